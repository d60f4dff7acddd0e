"""colormgmt lut"""

import sys
from typing import Any

import click

from ..icc.table_writer import points_for
from ..transform.core import Transform, shaper_reach
from ..transform.links import is_device_link
from . import arguments, printing


@click.command("lut")
@click.option("--from", "source", required=True, metavar="SPACE", help="The table's input.")
@click.option("--to", required=True, metavar="SPACE", help="The table's output.")
@click.option("-o", "--output", required=True, metavar="PATH", help="A .cube or .icc file, or -.")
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
    """Bake a conversion into a .cube table or a device link.

    A .cube is from RGB to RGB, for ffmpeg, Resolve and OpenColorIO. An output that ends in .icc is
    a device link. The error against the exact conversion is reported; a larger --size lowers it.
    A .cube from a linear space begins with a 1D shaper for light over 1, which ffmpeg refuses.

    \b
      colormgmt lut --from rec2100-pq --to rec709 --tone-map bt2390 -o sdr.cube
      colormgmt lut --from srgb --to cmyk --preserve-black ink -o press.icc
    """
    arguments.check_stdout(as_json, output)
    transform = Transform(source, to, **options)
    place = sys.stdout.buffer if output == "-" else output
    errors = transform.save(place, size=size, overwrite=overwrite, clip=not no_clip)
    count = len(transform.source.channels)
    title = f"{output}: {'x'.join([str(points_for(size, count))] * count)} points; error in "
    printing.differences(errors, title, as_json=as_json, err=output == "-")
    if not is_device_link(output) and (reach := shaper_reach(transform, clip=not no_clip)):
        printing.note(
            f"the table begins with a 1D shaper for input from 0 to {reach:g}, and the error is "
            "over that range. OpenColorIO and --link read it, and Resolve's documentation "
            "describes it. ffmpeg's lut3d does not: for that and other programs, convert the "
            "pixels to a log space such as acescct, and make the table --from that"
        )
