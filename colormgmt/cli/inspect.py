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

    For an image: its space, and under 'origin' the evidence that decided it. For a profile: its
    header, tags, primaries, white, curves and intents, and the space that it behaves like.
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
