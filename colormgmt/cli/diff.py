"""colormgmt diff"""

import sys

import click

from ..reports import compare, heat_map
from ..transform.options import ColorOptions, Intent
from . import arguments, flags, printing


@click.command("diff")
@click.argument("first", metavar="A")
@click.argument("second", metavar="B")
@click.option(
    "-o",
    "--heat-map",
    "output",
    metavar="IMAGE",
    help=f"Write an image whose colors show each pixel's delta E: {heat_map.KEY}.",
)
@click.option("--legend", is_flag=True, help="Draw that scale in a strip beneath the heat map.")
@click.option(
    "--threshold",
    type=click.FloatRange(min=0),
    metavar="DELTA_E",
    help="Exit with status 1 if the worst difference is larger than this.",
)
@flags.for_options(ColorOptions, "intent")
@arguments.overwrite_flag
@arguments.max_pixels_option
@arguments.json_flag
def command(
    first: str,
    second: str,
    output: str | None,
    legend: bool,
    threshold: float | None,
    intent: Intent,
    overwrite: bool,
    max_pixels: int,
    as_json: bool,
) -> None:
    """Measure the color difference between two images.

    Each image is read in its own color space. Differences are in delta E 2000, where about 1 is
    just noticeable. If an image has several frames, only the first is compared.

    \b
      colormgmt diff before.tif after.jpg -o heat.png --legend --threshold 2
    """
    if legend and not output:
        raise click.UsageError("--legend is drawn beneath the heat map; give -o IMAGE")
    arguments.check_stdout(as_json, output)
    arguments.refuse_replacing((first, second), output)
    files = map(arguments.readable, (first, second))
    result = compare.compare_images(*files, intent=intent, max_pixels=max_pixels)
    if output:
        picture = heat_map.heat_map(result.differences)
        picture = heat_map.with_legend(picture) if legend else picture
        arguments.write_picture(output, picture, overwrite=overwrite)
    printing.differences(result, as_json=as_json, err=output == "-")
    if output and not (legend or as_json):
        printing.note(f"the heat map's scale is {heat_map.KEY}; --legend draws it")
    if threshold is not None and not result.worst <= threshold:
        printing.error(f"the worst difference is over the threshold of {threshold:g}")
        sys.exit(1)
