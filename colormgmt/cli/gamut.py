"""colormgmt gamut"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from ..errors import ImageError
from ..host.lookup import get_space
from ..images.files import read_image
from ..images.image_data import ImageData
from ..reports import preflight
from ..reports.describe import names_a_space
from ..reports.plot import plot_gamut
from ..spaces.base import Space
from ..system import outputs
from ..transform.options import ColorOptions, Intent
from . import arguments, flags, inks, printing

_NO_TASK = "give -o PLOT for a diagram, --against SPACE for a count, or both"


@click.command("gamut")
@click.argument("subjects", nargs=-1, required=True, metavar="SPACE_OR_IMAGE...")
@click.option(
    "-o", "--output", metavar="PLOT", help="Write a chromaticity diagram, as .png, .svg or .pdf."
)
@click.option(
    "--against",
    metavar="SPACE",
    help="Print the percentage of each image's pixels that this space cannot reproduce.",
)
@flags.for_options(ColorOptions, "intent", "bpc")
@inks.limit_option
@click.option(
    "--mark",
    metavar="IMAGE",
    help="Write a gray copy of the image, with pixels marked magenta if out of gamut, cyan if "
    "over the ink limit, and yellow if both.",
)
@arguments.overwrite_flag
@arguments.max_pixels_option
@arguments.json_flag
def command(
    subjects: tuple[str, ...],
    output: str | None,
    against: str | None,
    intent: Intent,
    bpc: bool,
    ink_limit: float | None,
    mark: str | None,
    overwrite: bool,
    max_pixels: int,
    as_json: bool,
) -> None:
    """Plot gamuts and images' colors, or check gamut and total ink.

    A gamut is the range of colors that a space or device can reproduce. With --against, give the
    same --intent and --bpc that you will convert with. Total ink is the sum of a pixel's inks. It
    is measured after converting to a CMYK space given as --against, or else on a CMYK image itself.

    \b
      colormgmt gamut srgb display-p3 photo.jpg -o plot.png
      colormgmt gamut photo.jpg --against srgb --mark outside.png
      colormgmt gamut photo.jpg --against printer.icc --bpc --ink-limit 300
      colormgmt gamut print.tif --ink-limit 300 --mark heavy.png
    """
    names = [name for name in subjects if name == "-" or not names_a_space(name)]
    format = Path(output or "").suffix[1:].lower() or "png"
    _check_usage(len(names), output, format, against, ink_limit, mark)
    arguments.check_stdout(as_json, output, mark)
    arguments.refuse_replacing(subjects, output, mark)
    for path in filter(None, [] if overwrite else [output, mark]):
        outputs.refuse_existing(path, ImageError)
    spaces = [get_space(name) for name in (*subjects, against) if name and name not in names]
    images = {name: read_image(arguments.readable(name), max_pixels=max_pixels) for name in names}
    target = spaces[-1] if against else None
    inkless = [name for name, image in images.items() if not preflight.press_for(image, target)]
    if inkless and ink_limit:
        raise click.UsageError(
            f"--ink-limit needs inks, and {inkless[0]} has none; give --against a CMYK profile"
        )
    if inkless and not (output or against):
        raise click.UsageError(_NO_TASK)
    if output:
        drawn = [(Path(name).name, image) for name, image in images.items()]
        figure = plot_gamut(*spaces, *drawn)
        with outputs.writing(arguments.writable(output), ImageError, overwrite=overwrite) as file:
            figure.savefig(file, format=format, bbox_inches="tight")
    records: list[dict[str, Any]] = []
    for name, image in images.items() if against or ink_limit or not output else ():
        record: dict[str, Any] = {"file": name}
        lacking = over_limit = None
        if target:
            lacking = preflight.outside(image, target, intent, bpc)
            record.update(against=target.name, outside=lacking.share, intent=intent, bpc=bpc)
        if press := preflight.press_for(image, target):
            ink = preflight.ink_of(image, press, intent, bpc, ink_limit)
            record["ink"], over_limit = _ink_facts(ink, image, press, ink_limit), ink.over_limit
        if mark:
            picture = preflight.marked(image, lacking, over_limit)
            arguments.write_picture(mark, picture, overwrite=overwrite)
        records.append(record)
        for text in () if as_json else _lines(record):
            printing.line(f"{name}: {text}", err="-" in (output, mark))
    if as_json:
        printing.as_json(records)


def _ink_facts(
    ink: preflight.Ink, image: ImageData, press: Space, limit: float | None
) -> dict[str, Any]:
    return {
        "space": press.name,
        "converted": not get_space(image.space).is_same_as(press),
        "mean": round(ink.mean, 2),
        "max": round(ink.most, 2),
        "limit": limit,
        "over_limit": ink.over_limit.share if ink.over_limit else None,
    }


def _lines(record: dict[str, Any]) -> Iterator[str]:
    if "against" in record:
        yield f"{record['outside']:.2%} of the pixels lie outside {record['against']}"
    if ink := record.get("ink"):
        when = f" once converted to {ink['space']}" if ink["converted"] else ""
        yield f"total ink{when} is {ink['max']:.1f}% at most, and {ink['mean']:.1f}% on average"
    if ink and ink["limit"]:
        is_tiny = 0 < ink["over_limit"] < 1e-4  # a few pixels must not read as none
        share = "under 0.01%" if is_tiny else f"{ink['over_limit']:.2%}"
        yield f"{share} of the pixels exceed the ink limit of {ink['limit']:g}%"


def _check_usage(
    images: int,
    output: str | None,
    format: str,
    against: str | None,
    ink_limit: float | None,
    mark: str | None,
) -> None:
    if not (output or against or images):
        raise click.UsageError(_NO_TASK)
    if format not in ("png", "svg", "pdf", "jpg", "jpeg"):
        raise click.UsageError(f"a plot is .png, .svg, .pdf or .jpg, not .{format}")
    if (against or ink_limit) and not images:
        flag = "--against" if against else "--ink-limit"
        raise click.UsageError(f"{flag} counts an image's pixels; give an image")
    if mark and not ((against or ink_limit) and images == 1):
        raise click.UsageError("--mark needs --against SPACE or --ink-limit, and exactly one image")
