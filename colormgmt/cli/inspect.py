"""colormgmt inspect"""

import sys
from typing import Any

import click

from ..errors import ColorError
from ..icc.container import is_profile
from ..icc.profile import Profile
from ..images import diagnostics, formats
from ..images.loading import parse
from ..reports.describe import describe_image, describe_profile
from ..system import files as _files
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
            facts = _describe(name)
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


def _describe(name: str) -> dict[str, Any]:
    data = _files.read(arguments.readable(name), ColorError)
    if not formats.sniff(data) and (is_profile(data) or name.lower().endswith((".icc", ".icm"))):
        return describe_profile(Profile.open(data))
    with diagnostics.collecting() as warnings:
        facts = describe_image(parse(name, data, max_pixels=float("inf")))
    for message in warnings:
        printing.warning(f"{name}: {message}")
    return facts
