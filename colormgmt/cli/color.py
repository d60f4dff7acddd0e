"""colormgmt color"""

import os
import sys
from typing import Any

import click
import numpy as np

from ..errors import ColorError, unknown_choice
from ..host.adaptive import ADAPTIVE, needs_a_picture
from ..host.lookup import get_space
from ..notation import css
from ..notation.color_text import TypedColor, parse_color
from ..pipeline.codes import Array, to_codes
from ..reports.preflight import INK_SLACK, total_ink
from ..spaces import models
from ..spaces.base import Space
from ..system import files, text
from ..transform.core import convert
from ..transform.measures import in_gamut
from ..transform.options import Intent, check_options
from . import arguments, inks, printing

_EDITS = ("exposure", "tone_map", "effect")


# Unknown options are let through so that a negative number is a value.
@click.command(
    "color", context_settings={"ignore_unknown_options": True, "help_option_names": ["--help"]}
)
@click.argument("words", nargs=-1, metavar="VALUE")
@click.option("--from", "source", metavar="SPACE", help="[default: the value's own, else srgb]")
@click.option("--to", default="srgb", show_default=True, metavar="SPACE", help="The destination.")
@arguments.transform_options
@inks.limit_option
@click.option("--css", "as_css", is_flag=True, help="Print CSS.")
@arguments.json_flag
@click.pass_context
def command(
    ctx: click.Context,
    /,
    words: tuple[str, ...],
    source: str | None,
    to: str,
    ink_limit: float | None,
    as_css: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Convert colors, and say if they are out of gamut.

    VALUE is a CSS color, labeled values as design tools show them, numbers in the space's own
    units (RGB runs from 0 to 1), or a name from the named-color profile that --from gives. With -,
    a list is read from stdin, one color to a line. Quote a # or brackets, which shells treat
    specially. A terminal gets a swatch, unless NO_COLOR is set. The gamut is judged by --intent
    and --bpc, and a press gets a note of total ink.

    \b
      colormgmt color '#f80' --to oklch --css
      colormgmt color 1 0.5 0 --from display-p3 --to srgb
      colormgmt color C=0 M=100 Y=100 K=0 --to lab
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
            raise click.UsageError(unknown_choice("option", text.brief(word), flags))
    destination = css.space_to_write(get_space(to)) if as_css else get_space(to)
    options = check_options(options)._asdict()  # so that any file is read once
    if options["tone_map"] == ADAPTIVE:
        raise needs_a_picture("a color")
    if ink_limit and not _press(destination, options):
        raise click.UsageError(
            f"--ink-limit needs inks, and {destination.name} has none; give --to a CMYK profile"
        )
    if destination.caveat:
        printing.note(destination.caveat)
    entries = _listed(source) if words == ("-",) else {"": " ".join(words)}
    records = []
    for place, written in entries.items():
        try:
            color = parse_color(written, source)
            facts, loss = _converted(color, destination, options)
            facts |= _ink_facts(color, destination, options, ink_limit)
        except ColorError as error:
            printing.error(f"{place}{error}")
            records.append({"error": f"{place}{error}"})
            continue
        if as_css:
            facts["css"] = css.write(facts["values"], facts["alpha"], destination)
        records.append(facts)
        if not as_json:
            click.echo(_swatch(facts["values"], destination) + _line(facts))
        if loss and not as_json:
            printing.warning(place + loss)
        if "ink" in facts and not as_json:
            _tell_of_ink(place, facts["ink"])
    has_failed = any("error" in record for record in records)
    if as_json and (len(records) > 1 or not has_failed):
        printing.as_json(records if len(records) > 1 else records[0])
    ctx.exit(int(has_failed))


def _listed(source: str | None) -> dict[str, str]:
    """Each color on stdin, by the words that say where it is."""
    lines = text.lines(files.read(arguments.readable("-"), ColorError))
    filled = {
        f"line {number}: ": line
        for number, line in enumerate(lines, 1)
        if line.strip(' \t,;"') and not line.lstrip().startswith(("# ", "//"))
    }
    if not filled:
        raise ColorError("stdin holds no color")
    is_spread = not _is_color(next(iter(filled.values())), source) and len(filled) < 20
    return {"": whole} if is_spread and _is_color(whole := "\n".join(lines), source) else filled


def _is_color(written: str, source: str | None) -> bool:
    try:
        parse_color(written, source)
    except ColorError:
        return False
    return True


def _converted(color: TypedColor, destination: Space, options: Any) -> tuple[dict[str, Any], str]:
    """What --json prints, and a warning if the color is out of gamut."""
    values = convert(color.values, color.space, destination, **options)
    if not np.isfinite(values).all():
        raise ColorError(f"it is too far out of range to have a value in {destination.name}")
    too_small = None if options["link"] else _too_small(color, destination, options)
    is_rgb = destination.pixel_model == models.RGB and destination.has_codes
    code = "#" + to_codes(values, np.uint8).tobytes().hex() if is_rgb else None
    facts = {
        "space": destination.name,
        "channels": [channel.name for channel in destination.channels],
        "values": values.tolist(),
        "alpha": color.alpha,
        "hex": code,
        "in_gamut": too_small is None,
    }
    clipped = f"; the nearest codes are {code}" if code and too_small is destination else ""
    return facts, f"the color is out of gamut for {too_small.name}{clipped}" if too_small else ""


def _too_small(color: TypedColor, destination: Space, options: Any) -> Space | None:
    """The first space on the color's way that cannot hold it."""
    proof: Space | None = options["proof"]
    if not proof:
        return None if _fits(color, destination, options) else destination
    if not _fits(color, proof, options):
        return proof
    # A print is shown as it measures. Its tables' roughness alone is no reason to warn.
    intent: Intent = "absolute" if options["intent"] == "absolute" else "relative"
    if _fits(color, destination, options | {"intent": intent, "bpc": False}):
        return None
    printed = _on_proof(color, options)
    return None if in_gamut(printed, proof, destination, intent=intent) else destination


def _fits(color: TypedColor, destination: Space, options: Any) -> bool:
    """Whether the color is in gamut once edited, but before a table or gamut map moves it."""
    how = {"intent": options["intent"], "bpc": options["bpc"]}
    if not (edits := {name: options[name] for name in _EDITS if options[name]}):
        return bool(in_gamut(color.values, color.space, destination, **how))
    via = destination if destination.shaper("B2A") else get_space("pcs")
    edited = convert(color.values, color.space, via, **how, **edits)
    return bool(in_gamut(edited, via, destination, **how))


def _on_proof(color: TypedColor, options: Any) -> Array:
    """The color's values on the device that is simulated."""
    printing_options = options | {"proof": None}
    if options["proof"].pixel_model != models.CMYK:
        printing_options["preserve_black"] = None
    return convert(color.values, color.space, options["proof"], **printing_options)


def _press(destination: Space, options: Any) -> Space | None:
    """The space whose inks print the color: the destination, or else a proof."""
    spaces = (destination, options["proof"])
    return next((space for space in spaces if space and space.pixel_model.is_ink), None)


def _ink_facts(
    color: TypedColor, destination: Space, options: Any, limit: float | None
) -> dict[str, Any]:
    if not (press := _press(destination, options)):
        return {}
    if press is destination:
        values = convert(color.values, color.space, press, **options)
    else:
        values = _on_proof(color, options)
    total = float(total_ink(values, press))
    is_over = total > limit + INK_SLACK if limit else None
    return {"ink": {"total": round(total, 2), "limit": limit, "over_limit": is_over}}


def _tell_of_ink(place: str, ink: dict[str, Any]) -> None:
    said = f"{place}total ink is {ink['total']:.1f}%"
    if ink["over_limit"]:
        printing.warning(f"{said}, over the limit of {ink['limit']:g}%")
    else:
        printing.note(said)


def _line(facts: dict[str, Any]) -> str:
    alpha = "" if facts["alpha"] is None else f" / {facts['alpha']:.6g}"
    code = f"  {facts['hex']}" if facts["hex"] and facts["in_gamut"] else ""
    return facts.get("css") or " ".join(map(css.number, facts["values"])) + alpha + code


def _swatch(values: list[float], space: Space) -> str:
    if os.environ.get("NO_COLOR") or not (sys.stdout and sys.stdout.isatty()):
        return ""
    red, green, blue = convert(values, space, "srgb", dtype=np.uint8).tolist()
    return click.style("    ", bg=(red, green, blue)) + " "
