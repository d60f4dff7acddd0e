"""colormgmt inspect"""

import os
import sys
from typing import Any

import click

from ..errors import ColorError
from ..host.registry import REGISTRY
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
            message = _explained(name, error)
            printing.error(message)
            facts = {"error": message}
        if not as_json and "error" not in facts:
            printing.line(name)
            printing.facts(_in_words(facts))
        records.append({"file": name, **facts})
    if as_json:
        printing.as_json(records)
    if any("error" in record for record in records):
        sys.exit(1)


def _explained(name: str, error: ColorError) -> str:
    """A folder and a space's name each get the command that was probably meant."""
    if os.path.isdir(name):
        files = os.path.join(name, "*")
        return (
            f"cannot read {name}: it is a folder; give its files, as in: colormgmt inspect {files}"
        )
    if name != "-" and not os.path.lexists(name) and (space := REGISTRY.find(name)):
        return (
            f"cannot read {name}: it is a color space, and not a file; 'colormgmt spaces' "
            f"describes the spaces, and 'colormgmt profile {space.name} -o FILE.icc' writes an "
            "ICC profile that you can inspect"
        )
    return str(error) if name in str(error) else f"{name}: {error}"


def _in_words(facts: dict[str, Any]) -> dict[str, Any]:
    if facts.get("origin") != "default":
        return facts
    return facts | {"origin": f"default (untagged, so it is taken as {facts['space']})"}
