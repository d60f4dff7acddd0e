"""colormgmt plugins"""

from dataclasses import asdict

import click

from ..host.registry import REGISTRY
from . import arguments, printing


@click.command("plugins")
@arguments.json_flag
def command(as_json: bool) -> None:
    """List the plugins, what each adds, and why any was skipped."""
    records = REGISTRY.plugins()
    if as_json:
        printing.as_json([asdict(record) for record in records])
        return
    rows = [
        (
            each.name,
            each.package,
            ", ".join([*each.spaces, *each.tone_maps, *each.formats, *each.problems]),
        )
        for each in records
    ]
    printing.table([("PLUGIN", "PACKAGE", "ADDS"), *rows])
