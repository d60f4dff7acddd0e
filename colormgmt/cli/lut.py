"""colormgmt lut"""

import sys
from typing import Any

import click

from ..icc.table_writer import points_for
from ..transform.core import Transform, shaper_reach
from ..transform.links import is_device_link
from . import arguments, printing

# Video's spaces that have the camera's curve, and the same spaces as a display shows them.
_AS_DISPLAYED = {"rec709": "rec709-bt1886", "rec2020": "rec2020-bt1886"}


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
    """Save a conversion as a .cube lookup table or an ICC device link.

    A .cube file converts RGB to RGB in ffmpeg, Resolve and OpenColorIO. An output whose name ends
    in .icc is a device link instead. The command reports how far the table is from the exact
    conversion, and a larger --size lowers that error.

    For HD video, use --to rec709-bt1886, which has the curve of a display. Plain rec709 has the
    curve of a camera, so a display would show its shadows too dark.

    A .cube file from a linear space begins with a 1D table, called a shaper, so that it can take
    values over 1. ffmpeg's lut3d filter refuses such a file.

    \b
      colormgmt lut --from rec2100-pq --to rec709-bt1886 --tone-map bt2390 -o sdr.cube
      colormgmt lut --from srgb --to cmyk --preserve-black ink -o press.icc
    """
    arguments.check_stdout(as_json, output)
    transform = Transform(source, to, **options)
    place = sys.stdout.buffer if output == "-" else output
    errors = transform.save(place, size=size, overwrite=overwrite, clip=not no_clip)
    count = len(transform.source.channels)
    title = f"{output}: {'x'.join([str(points_for(size, count))] * count)} points; error in "
    printing.differences(errors, title, as_json=as_json, err=output == "-")
    _note_camera_curve(transform)
    if not is_device_link(output) and (reach := shaper_reach(transform, clip=not no_clip)):
        printing.note(
            f"the table begins with a 1D shaper, which takes input from 0 to {reach:g}; the "
            "reported error covers that range. OpenColorIO and --link read such a file, and "
            "Resolve's documentation describes it, but ffmpeg's lut3d refuses it. For a program "
            "that reads only 3D tables, convert the pixels to a log space such as acescct, and "
            "make the table --from that space"
        )


def _note_camera_curve(transform: Transform) -> None:
    """A table's output has no profile, so nothing later makes up for the wrong curve."""
    name = transform.destination.name
    if name in _AS_DISPLAYED and transform.source.name not in _AS_DISPLAYED:
        printing.note(
            f"{name} has the transfer curve of a camera, so a video display will show this "
            f"table's shadows too dark; for video that will be watched, use --to "
            f"{_AS_DISPLAYED[name]}"
        )
