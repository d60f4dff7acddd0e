"""colormgmt lut"""

import sys
from typing import Any

import click

from ..transform.core import Transform
from . import arguments, printing


@click.command("lut")
@click.option("--from", "source", required=True, metavar="SPACE", help="The table's input.")
@click.option("--to", required=True, metavar="SPACE", help="The table's output.")
@click.option("-o", "--output", required=True, metavar="OUT.cube", help="A file, or -.")
@click.option(
    "--size",
    type=click.IntRange(2, 129),
    default=33,
    show_default=True,
    help="Points on each axis.",
)
@click.option("--no-clip", is_flag=True, help="Keep values outside 0 to 1, for float pipelines.")
@arguments.transform_options
@arguments.overwrite_flag
@arguments.json_flag
def command(
    source: str,
    to: str,
    output: str,
    size: int,
    no_clip: bool,
    overwrite: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Bake an RGB conversion into a .cube table.

    ffmpeg, Resolve and OpenColorIO read it. The table's error against the exact conversion is
    reported; a larger --size lowers it.

    \b
      colormgmt lut --from rec2100-pq --to rec709 --tone-map bt2390 -o sdr.cube
    """
    arguments.check_stdout(as_json, output)
    transform, place = (
        Transform(source, to, **options),
        sys.stdout.buffer if output == "-" else output,
    )
    errors = transform.save(place, size=size, overwrite=overwrite, clip=not no_clip)
    title = f"{output}: {size}x{size}x{size} points; error in "
    printing.differences(errors, title, as_json=as_json, err=output == "-")
