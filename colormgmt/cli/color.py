"""colormgmt color"""

import sys
from typing import Any

import click
import numpy as np

from ..errors import ColorError, unknown_choice
from ..host.color_text import TypedColor, decode_text, parse_color
from ..host.lookup import get_space
from ..pipeline.codes import to_codes
from ..spaces import models
from ..spaces.base import Space
from ..transform.core import convert
from ..transform.measures import in_gamut
from . import arguments, printing


# Unknown options are let through so that a negative number is a value.
@click.command(
    "color", context_settings={"ignore_unknown_options": True, "help_option_names": ["--help"]}
)
@click.argument("words", nargs=-1, metavar="VALUE")
@click.option("--from", "source", metavar="SPACE", help="[default: the value's own, else srgb]")
@click.option("--to", default="srgb", show_default=True, metavar="SPACE", help="The destination.")
@arguments.transform_options
@arguments.json_flag
@click.pass_context
def command(
    ctx: click.Context,
    /,
    words: tuple[str, ...],
    source: str | None,
    to: str,
    as_json: bool,
    **options: Any,
) -> None:
    """Convert one color, and say if it is out of gamut.

    VALUE is hex, numbers in the space's own units (RGB runs from 0 to 1), or a CSS function.
    Quote a # or brackets, which shells treat specially.

    \b
      colormgmt color '#f80' --to oklch
      colormgmt color 1 0.5 0 --from display-p3 --to srgb
      colormgmt color 50 -20 30 --from lab --to srgb
      colormgmt color 'rgb(255 128 0)' --to printer.icc
    """
    if not words:
        raise click.UsageError("give a color; quote a hex one, as in '#f80', or the shell drops it")
    if "-h" in words:
        click.echo(ctx.get_help())
        return
    for word in words:
        if word.startswith("--"):
            flags = [flag for each in ctx.command.params for flag in each.opts if "--" in flag]
            raise click.UsageError(unknown_choice("option", word, flags))
    text = decode_text(sys.stdin.buffer.read(4096)) if words == ("-",) else " ".join(words)
    color = parse_color(text, None if source is None else get_space(source))
    destination = get_space(to)
    values = convert(color.values, color.space, destination, **options)
    if not np.isfinite(values).all():
        raise ColorError(f"{text!r} is too far out of range to have a value in {destination.name}")
    holders = [get_space(space) for space in (options["proof"], destination) if space]
    edits = options["exposure"], options["tone_map"]
    too_small = next((space for space in holders if not _fits(color, space, *edits)), None)
    inside = too_small is None
    hex_code = (
        "#" + to_codes(values, np.uint8).tobytes().hex()
        if destination.pixel_model == models.RGB
        else None
    )
    if as_json:
        printing.as_json(
            {
                "space": destination.name,
                "channels": [channel.name for channel in destination.channels],
                "values": values.tolist(),
                "alpha": color.alpha,
                "hex": hex_code,
                "in_gamut": bool(inside),
            }
        )
        return
    numbers = " ".join(f"{round(value, 6) + 0.0:.6g}" for value in values.tolist())
    alpha = "" if color.alpha is None else f" / {color.alpha:.6g}"
    printing.line(numbers + alpha + (f"  {hex_code}" if hex_code and inside else ""))
    if too_small:
        clipped = (
            f"; the nearest codes are {hex_code}" if hex_code and too_small is destination else ""
        )
        printing.warning(f"the color is out of gamut for {too_small.name}{clipped}")


def _fits(color: TypedColor, destination: Space, exposure: float, tone_map: str | None) -> bool:
    """Whether the color is in gamut once edited, but before a table or gamut map moves it."""
    if not exposure and not tone_map:
        return bool(in_gamut(color.values, color.space, destination))
    via = destination if destination.shaper("B2A") else get_space("pcs")
    edited = convert(color.values, color.space, via, exposure=exposure, tone_map=tone_map)
    return bool(in_gamut(edited, via, destination))
