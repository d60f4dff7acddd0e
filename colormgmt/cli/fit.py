"""colormgmt fit"""

from pathlib import Path

import click

from ..errors import ProfileError
from ..profiling import patches
from ..profiling.fitting import KINDS, fit_profile
from ..system import outputs
from . import arguments, printing


@click.command("fit")
@click.argument("file", metavar="PATCHES")
@click.option("-o", "--output", required=True, metavar="OUT.icc", help="A file, or -.")
@click.option(
    "--kind",
    type=click.Choice(list(KINDS), case_sensitive=False),
    default="matrix",
    show_default=True,
    help="A table follows a device more closely, but needs more patches.",
)
@click.option(
    "--rgb-max",
    type=click.FloatRange(0, min_open=True),
    metavar="N",
    help="The full value of RGB.  [default: 1, 100, 255 or 65535, by the values]",
)
@click.option("--display", is_flag=True, help="The colors are under the device's own white.")
@click.option("--description", metavar="TEXT", help="The profile's name.  [default: the file's]")
@arguments.overwrite_flag
@arguments.json_flag
def command(
    file: str,
    output: str,
    kind: str,
    rgb_max: float | None,
    display: bool,
    description: str | None,
    overwrite: bool,
    as_json: bool,
) -> None:
    """Make a profile for a scanner, camera or display.

    PATCHES is CGATS (IT8, Argyll's .ti3) or CSV, with each patch's R, G and B, and its measured
    X, Y, Z or L, a, b under D50. The error is that of patches left out of the fit.

    \b
      colormgmt fit chart.ti3 -o scanner.icc --kind table
    """
    arguments.check_stdout(as_json, output)
    arguments.refuse_replacing([file], output)
    place = arguments.writable(output)
    if not overwrite:
        outputs.refuse_existing(place, ProfileError)
    found = patches.read(arguments.readable(file), rgb_max=rgb_max, display=display)
    for note in found.notes:
        printing.note(note)
    name = description or Path(output).stem.strip("-")
    profile = fit_profile(found.device, found.xyz, kind=kind, description=name)
    profile.save(place, overwrite=overwrite)
    errors, count = profile.held_out, len(found.names)
    worst = found.names[int(errors.differences.argmax())]
    if as_json:
        figures = printing.summary(errors)
        printing.as_json({"kind": kind, "patches": count, **figures, "worst_patch": worst})
        return
    title = f"{output}: a {kind} from {count} patches; left out of the fit, their "
    printing.differences(errors, title, as_json=False, err=output == "-")
    printing.line(f"the worst patch is {worst}", err=output == "-")
