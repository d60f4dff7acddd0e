"""The arguments that several commands share."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import IO

import click

from ..images.files import write_image
from ..images.options import IMAGE_INTENT, BudgetOption, OverwriteOption
from ..pipeline.codes import Array
from ..system import sameness
from ..transform.options import ColorOptions
from . import flags

json_flag = click.option("--json", "as_json", is_flag=True, help="Print the results as JSON.")
output_option = click.option(
    "-o", "--output", metavar="PATH", help="The file or folder to write, or - for stdout."
)
in_place_flag = click.option(
    "--in-place", is_flag=True, help="Replace each input file, once its result is complete."
)
overwrite_flag = flags.for_options(OverwriteOption)
max_pixels_option = flags.for_options(BudgetOption)
transform_options = flags.for_options(ColorOptions, intent=IMAGE_INTENT)


def readable(name: str) -> str | IO[bytes]:
    """A path, or stdin for "-"."""
    if name == "-" and sys.stdin is None:
        raise click.UsageError("stdin is closed; give a path")
    return sys.stdin.buffer if name == "-" else name


def writable(name: str) -> str | IO[bytes]:
    """A path, or stdout for "-"."""
    if name == "-" and (sys.stdout is None or sys.stdout.isatty()):
        raise click.UsageError("the output is binary; redirect it to a file or a pipe")
    return sys.stdout.buffer if name == "-" else name


def check_stdout(as_json: bool, *outputs: str | None) -> None:
    """Raise if more than one result would go to stdout."""
    if as_json + outputs.count("-") > 1:
        raise click.UsageError(
            "only one result can go to stdout, but --json and each output named - would share "
            "stdout; write the others to files"
        )


def refuse_replacing(inputs: Iterable[str], *outputs: str | None) -> None:
    """Raise if an output is an input too. It is no version of that input, so all would be lost."""
    for source in filter(os.path.isfile, inputs):
        for output in filter(None, outputs):
            if sameness.are_one_file(Path(source), Path(output)):
                raise click.UsageError(f"{output} is also an input; choose another output")


def write_picture(name: str, pixels: Array, *, overwrite: bool) -> None:
    """Write sRGB pixels in the format of the name's suffix, or else as PNG."""
    format = None if os.path.splitext(name)[1] else "png"
    write_image(writable(name), pixels, "srgb", overwrite=overwrite, format=format)
