"""The arguments that several commands share."""

import os
import re
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import IO, Any, TypeVar

import click

from ..icc.conversion import INTENTS
from ..images.files import write_image
from ..picture.budget import MAX_PIXELS
from ..pipeline.codes import Array
from ..system import sameness, text
from ..transform.black import MODES
from ..transform.gamut_maps import GAMUT_MAPS

_Command = TypeVar("_Command", bound=Callable[..., Any])


def _size(ctx: click.Context, option: click.Parameter, given: str | None) -> int | None:
    """A number of bytes, with any of the units K, M, G and T, which count in 1024s."""
    if given is None:
        return None
    typed = text.plain(given).strip().upper()
    found = re.fullmatch(r"(\d{1,15}(?:\.\d{1,9})?) ?(?:([KMGT])I?)?B?", typed, re.ASCII)
    size = round(float(found[1]) * 1024 ** " KMGT".index(found[2] or " ")) if found else 0
    if size < 1 << 20:
        raise click.BadParameter(f"{given!r} is not a size of 1M or more; write 500M or 1.5G")
    return size


json_flag = click.option("--json", "as_json", is_flag=True, help="Report in JSON.")
overwrite_flag = click.option("--overwrite", is_flag=True, help="Replace outputs that exist.")
output_option = click.option("-o", "--output", metavar="PATH", help="A file, a folder, or -.")
in_place_flag = click.option("--in-place", is_flag=True, help="Replace each input, atomically.")
timeout_option = click.option(
    "--timeout",
    type=click.FloatRange(min=0, min_open=True),
    metavar="SECONDS",
    help="Give up on a file that takes longer.",
)
max_memory_option = click.option(
    "--max-memory",
    callback=_size,
    metavar="SIZE",
    help="Give up on a file whose process takes more, such as 500M or 2G.",
)
jobs_option = click.option(
    "--jobs",
    "-j",
    type=click.IntRange(min=1),
    metavar="N",
    help="How many cores to use.  [default: all]",
)
skip_existing_flag = click.option(
    "--skip-existing", is_flag=True, help="Leave outputs that exist; this resumes a run."
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, which shares the storage."
)
max_pixels_option = click.option(
    "--max-pixels",
    type=click.IntRange(min=1),
    default=MAX_PIXELS,
    metavar="N",
    help=f"Refuse images with more pixels, over all frames.  [default: {MAX_PIXELS}]",
)


def intent_option(default: str) -> Callable[[_Command], _Command]:
    """--intent, whose default depends on the command."""
    choice = click.Choice(INTENTS, case_sensitive=False)
    return click.option(
        "--intent", type=choice, default=default, show_default=True, help="The rendering intent."
    )


def transform_options(command: _Command) -> _Command:
    """The flags for Transform's keywords, which reach the command under the same names."""
    options = [
        intent_option("perceptual"),
        click.option("--bpc", is_flag=True, help="Compensate black points."),
        click.option("--proof", metavar="SPACE", help="Simulate this device on the way."),
        click.option("--exposure", default=0.0, metavar="EV", help="Brighten by this many stops."),
        click.option(
            "--tone-map", metavar="NAME", help="clamp, reinhard, aces, agx, bt2390, or a plugin's."
        ),
        click.option(
            "--gamut-map",
            type=click.Choice(list(GAMUT_MAPS), case_sensitive=False),
            help="How to bring in colors that the destination cannot hold.",
        ),
        click.option("--link", metavar="FILE", help="A device link or .cube, in place of the PCS."),
        click.option("--effect", metavar="FILE", help="An abstract profile, applied on the way."),
        click.option(
            "--preserve-black",
            type=click.Choice(MODES, case_sensitive=False),
            help="To CMYK: keep black and gray in K alone, or keep the whole K plane.",
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command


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
        raise click.UsageError("--json and each output named - would share stdout; keep one")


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
