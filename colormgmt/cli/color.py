"""colormgmt color"""

from typing import Any

import click

from ..errors import ColorError, unknown_choice
from ..host.adaptive import ADAPTIVE, needs_a_picture
from ..host.lookup import get_space
from ..notation import css
from ..notation.color_lists import read_list
from ..notation.color_text import read_color
from ..notation.entries import Entry, attempt
from ..spaces.base import Space
from ..system import files, text
from ..transform.options import check_options
from . import arguments, color_facts, color_printing, hints, inks, printing


def _scale(ctx: click.Context, option: click.Parameter, given: str | None) -> float | None:
    if given is None:
        return None
    scale = text.number(given.removeprefix("0-")) if "," not in given else None
    if scale is None or scale <= 0:
        raise click.BadParameter(
            f"{text.brief(given)!r} is not a positive number; give the one that stands for a "
            "channel's maximum, such as 1, 100, 255 or 65535"
        )
    return scale


# Unknown options are let through so that a negative number is a value.
@click.command(
    "color", context_settings={"ignore_unknown_options": True, "help_option_names": ["--help"]}
)
@click.argument("words", nargs=-1, metavar="VALUE")
@click.option(
    "--from",
    "source",
    metavar="SPACE",
    help="The color space that VALUE is in.  [default: the one that its notation implies, else "
    "srgb]",
)
@click.option(
    "--to",
    default="srgb",
    show_default=True,
    metavar="SPACE",
    help="The color space to convert to.",
)
@click.option(
    "--range",
    "scale",
    metavar="N",
    callback=_scale,
    help="The number that stands for a channel's maximum in VALUE, such as 255 for 8-bit "
    "values or 100 for percentages.",
)
@arguments.transform_options
@inks.limit_option
@click.option("--css", "as_css", is_flag=True, help="Print the result as a CSS color.")
@click.option(
    "--hex",
    "as_hex",
    is_flag=True,
    help="Print the result as #rrggbb, or as #rrggbbaa if it has alpha.",
)
@arguments.json_flag
@click.pass_context
def command(
    ctx: click.Context,
    /,
    words: tuple[str, ...],
    source: str | None,
    to: str,
    scale: float | None,
    ink_limit: float | None,
    as_css: bool,
    as_hex: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Convert colors, and say if they are out of gamut.

    VALUE is a CSS color, labeled values as design tools show them, numbers in the space's own
    units (RGB runs from 0 to 1), or a name from the named-color profile given as --from. Quote a
    VALUE that has a # or brackets, which shells treat specially.

    If VALUE is -, a list is read from stdin: one color on each line, a table such as CSV, a
    stylesheet or a GIMP palette. Any names in the list are printed beside the results.

    Whether a color is out of gamut depends on --intent and --bpc. For a CMYK destination, the
    total ink is reported too. In a terminal each color gets a swatch, unless NO_COLOR is set.

    \b
      colormgmt color '#f80' --to oklch --css
      colormgmt color 1 0.5 0 --from display-p3 --to srgb
      colormgmt color C=0 M=100 Y=100 K=0 --to lab
      colormgmt color 'rgb(255 128 0)' --to printer.icc
      colormgmt color - --range 255 --hex < colors.csv
    """
    if not words:
        raise click.UsageError(
            "give a color; quote a hex one, as in '#f80', or the shell takes it for a comment"
        )
    if "-h" in words:
        click.echo(ctx.get_help())
        return
    for word in words:
        if word.startswith("--"):
            flag, flags = word.partition("=")[0], hints.flags_of(ctx.command)
            if hint := hints.for_flag(flag, ctx):
                raise click.UsageError(f"unknown option {text.brief(flag)!r}. {hint}")
            raise click.UsageError(unknown_choice("option", text.brief(word), flags))
    if as_css and as_hex:
        raise click.UsageError("--css and --hex are two ways to print a color; keep one")
    destination = css.space_to_write(get_space(to)) if as_css else get_space(to)
    options = check_options(options)._asdict()  # so that any file is read once
    if options["tone_map"] == ADAPTIVE:
        raise needs_a_picture("a color")
    if ink_limit and not color_facts.press_of(destination, options):
        raise click.UsageError(
            f"--ink-limit needs inks, and {destination.name} has none; give --to a CMYK profile"
        )
    if as_hex:
        _check_hex(destination)
    if destination.caveat:
        printing.note(destination.caveat)
    entries = _entries(words, source, scale, as_hex)
    results = color_facts.converted(entries, destination, options, ink_limit)
    notation = "css" if as_css else "hex" if as_hex else "plain"
    if as_json:
        color_printing.as_json(color_printing.records(entries, results, destination, notation))
    else:
        color_printing.as_lines(entries, results, destination, notation)
    ctx.exit(int(any(isinstance(result, ColorError) for result in results)))


def _check_hex(destination: Space) -> None:
    if not color_facts.has_hex(destination):
        raise click.UsageError(
            f"--hex is for RGB spaces, and {destination.name} is not one; drop --hex, or give "
            "--to an RGB space such as srgb"
        )
    if not destination.is_same_as(get_space("srgb")):
        printing.note(f"the hex codes are those of {destination.name}; CSS reads hex as sRGB")


def _entries(
    words: tuple[str, ...], source: str | None, scale: float | None, as_hex: bool
) -> list[Entry]:
    if words != ("-",):
        return [attempt(0, "", read_color, " ".join(words), source, scale)]
    data = files.read(arguments.readable("-"), ColorError)
    entries, notes = read_list(data, source, scale, names_all=as_hex)
    for note in notes:
        printing.note(note)
    return entries
