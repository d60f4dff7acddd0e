"""colormgmt tag"""

from typing import Any

import click

from ..batch.options import TagBatchOptions
from ..batch.runs import tag_files
from . import arguments, flags, running


@click.command("tag")
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@click.option(
    "--space",
    required=True,
    metavar="SPACE",
    help="The color space that the pixels are already in.",
)
@arguments.output_option
@arguments.in_place_flag
@flags.for_options(TagBatchOptions)
@arguments.json_flag
def command(inputs: tuple[str, ...], output: str | None, space: str, **keywords: Any) -> None:
    """Embed an ICC profile without changing the pixels.

    Use this when a file's profile is missing or wrong. The pixel values stay byte for byte, but
    programs interpret them differently, so the image may look different. To move an image to
    another color space and keep its look, use convert.

    \b
      colormgmt tag render.png --space display-p3 --in-place
    """
    running.run(tag_files, inputs, output, space, **keywords)
