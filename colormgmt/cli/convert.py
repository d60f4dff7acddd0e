"""colormgmt convert"""

from typing import Any

import click

from ..batch.options import ConvertBatchOptions
from ..batch.runs import convert_files
from ..images.options import IMAGE_INTENT
from . import arguments, flags, running


@click.command("convert")
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@arguments.output_option
@arguments.in_place_flag
@click.option(
    "--to",
    default="srgb",
    show_default=True,
    metavar="SPACE",
    help="The color space to convert to.",
)
@flags.for_options(ConvertBatchOptions, intent=IMAGE_INTENT)
@arguments.json_flag
def command(inputs: tuple[str, ...], output: str | None, to: str, **keywords: Any) -> None:
    """Convert images to another color space, and embed its profile.

    Each INPUT is a file, a folder, or - for stdin. A folder's images and subfolders are written
    to the output folder under the same names. The source color space is read from each file. Bit
    depth, alpha, frames and metadata are kept, and a warning names anything that is lost.

    \b
      colormgmt convert photo.jpg -o out.jpg --to display-p3
      colormgmt convert scans/ -o web/ --format jpeg --depth 8
    """
    running.run(convert_files, inputs, output, to, **keywords)
