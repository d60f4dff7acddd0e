"""colormgmt inspect"""

import sys

import click

from ..errors import ColorError
from ..reports.describe import inspect
from . import arguments, printing


@click.command("inspect")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@arguments.json_flag
def command(files: tuple[str, ...], as_json: bool) -> None:
    """Show what images and ICC profiles say about color.

    For an image, this shows its color space, and under 'origin' where in the file that was found.
    For a profile, it shows the header, tags, primaries, white point, transfer curves and rendering
    intents, and any named space that the profile matches.
    """
    records = []
    for name in files:
        try:
            facts = inspect(arguments.readable(name))
            del facts["file"]
        except ColorError as error:
            message = str(error) if name in str(error) else f"{name}: {error}"
            printing.error(message)
            facts = {"error": message}
        if not as_json and "error" not in facts:
            printing.line(name)
            printing.facts(facts)
        records.append({"file": name, **facts})
    if as_json:
        printing.as_json(records)
    if any("error" in record for record in records):
        sys.exit(1)
