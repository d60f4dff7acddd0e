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
@click.option("--to", default="srgb", show_default=True, metavar="SPACE", help="The destination.")
@flags.for_options(ConvertBatchOptions, intent=IMAGE_INTENT)
@arguments.json_flag
def command(inputs: tuple[str, ...], output: str | None, to: str, **keywords: Any) -> None:
    """Convert images to another color space, and embed its profile.

    Each INPUT is a file, a folder, or - for stdin. Folders are mirrored into the output folder.
    Depth, alpha, frames and metadata are kept; whatever is lost gets a warning.

    \b
      colormgmt convert photo.jpg -o out.jpg --to display-p3
      colormgmt convert scans/ -o web/ --format jpeg --depth 8
    """
    running.run(convert_files, inputs, output, to, **keywords)
