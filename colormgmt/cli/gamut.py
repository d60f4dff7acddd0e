"""colormgmt gamut"""

from pathlib import Path
from typing import Any

import click

from ..errors import ImageError
from ..host.lookup import get_space
from ..images.files import read_image
from ..reports import compare
from ..reports.describe import names_a_space
from ..reports.plot import plot_gamut
from ..system import outputs
from . import arguments, printing


@click.command("gamut")
@click.argument("subjects", nargs=-1, required=True, metavar="SPACE_OR_IMAGE...")
@click.option("-o", "--output", metavar="PLOT", help="The diagram, as .png, .svg or .pdf.")
@click.option(
    "--against", metavar="SPACE", help="Print the share of each image outside this gamut."
)
@click.option("--mark", metavar="IMAGE", help="Write the image in gray, with those pixels magenta.")
@arguments.overwrite_flag
@arguments.max_pixels_option
@arguments.json_flag
def command(
    subjects: tuple[str, ...],
    output: str | None,
    against: str | None,
    mark: str | None,
    overwrite: bool,
    max_pixels: int,
    as_json: bool,
) -> None:
    """Plot gamuts and images' colors, or count pixels out of gamut.

    \b
      colormgmt gamut srgb display-p3 photo.jpg -o plot.png
      colormgmt gamut photo.jpg --against srgb --mark outside.png
    """
    names = [name for name in subjects if name == "-" or not names_a_space(name)]
    format = Path(output or "").suffix[1:].lower() or "png"
    _check_usage(len(names), output, format, against, mark)
    arguments.check_stdout(as_json, output, mark)
    arguments.refuse_replacing(subjects, output, mark)
    for path in filter(None, [] if overwrite else [output, mark]):
        outputs.refuse_existing(path, ImageError)
    spaces = [get_space(name) for name in (*subjects, against) if name and name not in names]
    images = {name: read_image(arguments.readable(name), max_pixels=max_pixels) for name in names}
    if output:
        drawn = [(Path(name).name, image) for name, image in images.items()]
        figure = plot_gamut(*spaces, *drawn)
        with outputs.writing(arguments.writable(output), ImageError, overwrite=overwrite) as file:
            figure.savefig(file, format=format, bbox_inches="tight")
    records: list[dict[str, Any]] = []
    for name, image in images.items() if against else ():
        mask, share = compare.outside(image, spaces[-1])
        if mark:
            arguments.write_picture(mark, compare.marked(image, mask), overwrite=overwrite)
        records.append({"file": name, "against": spaces[-1].name, "outside": share})
        if not as_json:
            text = f"{name}: {share:.2%} of the pixels lie outside {spaces[-1].name}"
            printing.line(text, err="-" in (output, mark))
    if as_json:
        printing.as_json(records)


def _check_usage(
    images: int, output: str | None, format: str, against: str | None, mark: str | None
) -> None:
    if not (output or against):
        raise click.UsageError("give -o PLOT for a diagram, --against SPACE for a count, or both")
    if format not in ("png", "svg", "pdf", "jpg", "jpeg"):
        raise click.UsageError(f"a plot is .png, .svg, .pdf or .jpg, not .{format}")
    if against and not images:
        raise click.UsageError("--against counts an image's pixels; give an image")
    if mark and not (against and images == 1):
        raise click.UsageError("--mark needs --against SPACE and exactly one image")
