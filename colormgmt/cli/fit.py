"""colormgmt fit"""

from pathlib import Path

import click

from ..errors import ProfileError
from ..icc.separation import BLACKS
from ..profiling import patches
from ..profiling.fitting import KINDS, FittedProfile, fit_profile
from ..system import outputs, text
from . import arguments, printing

_INK_FLAGS = "--ink-limit and --black are for CMYK printers"


def _share(ctx: click.Context, option: click.Parameter, given: str | None) -> float | None:
    if given is None:
        return None
    percent = text.number(given.strip().removesuffix("%"))
    if percent is None or not 100 <= percent <= 400:
        raise click.BadParameter(f"{given!r} is not from 100 to 400 percent; write 300 for 300%")
    return percent / 100


@click.command("fit")
@click.argument("file", metavar="PATCHES")
@click.argument("second", metavar="[REFERENCE]", required=False)
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="OUT.icc",
    help="The ICC profile to write, or - for stdout.",
)
@click.option("--reference", metavar="FILE", help="Another way to give REFERENCE.")
@click.option(
    "--kind",
    type=click.Choice(list(KINDS), case_sensitive=False),
    help="The kind of profile. A lookup table follows a device more closely than a matrix, "
    "but needs more patches.  [default: printer if the file says OUTPUT or has CMYK, "
    "else matrix]",
)
@click.option(
    "--ink-limit",
    metavar="PERCENT",
    callback=_share,
    help="The highest total of C, M, Y and K that the printer may use.  [default: the file's "
    "TOTAL_INK_LIMIT, else 300 or the chart's highest total if that is less]",
)
@click.option(
    "--black",
    type=click.Choice(list(BLACKS), case_sensitive=False),
    help="Black generation: how much of a gray a CMYK printer prints with black ink in place "
    "of C, M and Y.  [default: medium]",
)
@click.option(
    "--rgb-max",
    type=click.FloatRange(0, min_open=True),
    metavar="N",
    help="The number that stands for a channel's maximum in the RGB or CMYK columns.  "
    "[default: 1, 100, 255 or 65535, whichever suits the values]",
)
@click.option(
    "--display",
    is_flag=True,
    help="The patches were measured on a display, so adapt them from its white point to D50.",
)
@click.option(
    "--description",
    metavar="TEXT",
    help="The profile's name.  [default: the name of the output file]",
)
@click.option(
    "--icc-version",
    type=click.Choice([2, 4]),
    default=2,
    show_default=True,
    help="The ICC version of the profile.",
)
@arguments.overwrite_flag
@arguments.json_flag
def command(
    file: str,
    second: str | None,
    output: str,
    reference: str | None,
    kind: str | None,
    ink_limit: float | None,
    black: str | None,
    rgb_max: float | None,
    display: bool,
    description: str | None,
    icc_version: int,
    overwrite: bool,
    as_json: bool,
) -> None:
    """Make a profile for a scanner, camera, display or printer.

    PATCHES is a CGATS file (IT8, Argyll's .ti3) or a CSV file with a row for each patch of a test
    chart: its RGB or CMYK values, and its measured color as a spectrum, or as XYZ or Lab under
    D50. The measurements may be in a second file, REFERENCE, whose rows are matched by the
    patches' names. The reported error is cross-validated: each patch is predicted by a fit that
    left it out.

    \b
      colormgmt fit chart.ti3 -o scanner.icc --kind table
      colormgmt fit scan.csv it8-reference.txt -o scanner.icc
      colormgmt fit press.ti3 -o press.icc --ink-limit 280 --black heavy
    """
    if second and reference:
        raise click.UsageError("there are two references; give REFERENCE or --reference, not both")
    reference = second or reference
    if file == reference == "-":
        raise click.UsageError("only one of the two files can be stdin; give the other's path")
    has_ink_flags = ink_limit is not None or black is not None
    if has_ink_flags and kind not in (None, "printer"):
        raise click.UsageError(f"{_INK_FLAGS}, not for --kind {kind}; leave them out")
    arguments.check_stdout(as_json, output)
    arguments.refuse_replacing(filter(None, [file, reference]), output)
    place = arguments.writable(output)
    if not overwrite:
        outputs.refuse_existing(place, ProfileError)
    found = patches.read(
        arguments.readable(file),
        arguments.readable(reference) if reference else None,
        rgb_max=rgb_max,
        display=display,
        printer=kind == "printer" if kind else None,
    )
    if has_ink_flags and found.device.shape[1] != 4:
        raise click.UsageError(f"{_INK_FLAGS}, and these patches are RGB; leave them out")
    for note in found.notes:
        printing.note(note)
    kind = kind or ("printer" if found.is_printer else "matrix")
    profile = fit_profile(
        found.device,
        found.xyz,
        kind=kind,
        ink_limit=ink_limit or found.ink_limit,
        black=black or "medium",
        description=description or Path(output).stem.strip("-"),
        version=icc_version,
    )
    profile.save(place, overwrite=overwrite)
    _report(profile, found.names, kind, black or "medium", output, as_json)


def _report(
    profile: FittedProfile, names: list[str], kind: str, black: str, output: str, as_json: bool
) -> None:
    errors, err = profile.held_out, output == "-"
    worst = names[int(errors.differences.argmax())]
    percent = profile.ink_limit and round(100 * profile.ink_limit, 1)
    if as_json:
        figures = {**printing.summary(errors), "worst_patch": worst}
        inks = {"ink_limit": percent, "black": black} if percent else {}
        printing.as_json({"kind": kind, "patches": len(names), **figures, **inks})
        return
    what = "printer profile" if kind == "printer" else kind
    title = f"{output}: a {what} from {len(names)} patches; left out of the fit, their "
    printing.differences(errors, title, as_json=False, err=err)
    printing.line(f"the worst patch is {worst}", err=err)
    if percent:
        printing.line(f"total ink is at most {percent:g}%, with {black} black", err=err)
