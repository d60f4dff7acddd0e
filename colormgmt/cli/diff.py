"""colormgmt diff"""

import sys

import click

from ..reports import compare
from ..transform.options import ColorOptions, Intent
from . import arguments, flags, printing


@click.command("diff")
@click.argument("first", metavar="A")
@click.argument("second", metavar="B")
@click.option(
    "-o",
    "--heat-map",
    metavar="IMAGE",
    help="Write a heat map: black 0, violet 1, red 2, yellow 5, white 10.",
)
@click.option(
    "--threshold",
    type=click.FloatRange(min=0),
    metavar="DELTA_E",
    help="Exit with 1 if the worst difference is larger.",
)
@flags.for_options(ColorOptions, "intent")
@arguments.overwrite_flag
@arguments.max_pixels_option
@arguments.json_flag
def command(
    first: str,
    second: str,
    heat_map: str | None,
    threshold: float | None,
    intent: Intent,
    overwrite: bool,
    max_pixels: int,
    as_json: bool,
) -> None:
    """Measure the color difference between two images.

    Each is read through its own profile. The figures are in delta E 2000, where about 1 is just
    noticeable. Of several frames, the first is compared.

    \b
      colormgmt diff before.tif after.jpg -o heat.png --threshold 2
    """
    arguments.check_stdout(as_json, heat_map)
    arguments.refuse_replacing((first, second), heat_map)
    files = map(arguments.readable, (first, second))
    result = compare.compare_images(*files, intent=intent, max_pixels=max_pixels)
    if heat_map:
        arguments.write_picture(heat_map, compare.heat_map(result.differences), overwrite=overwrite)
    printing.differences(result, as_json=as_json, err=heat_map == "-")
    if threshold is not None and not result.worst <= threshold:
        printing.error(f"the worst difference is over the threshold of {threshold:g}")
        sys.exit(1)
