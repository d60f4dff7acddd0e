"""colormgmt spaces"""

import click

from ..host.lookup import list_spaces
from ..reports.describe import describe_space
from . import arguments, printing


@click.command("spaces")
@arguments.json_flag
def command(as_json: bool) -> None:
    """List the color spaces."""
    spaces = [describe_space(space) for space in list_spaces()]
    if as_json:
        printing.as_json(spaces)
        return
    rows = [
        (
            space["name"],
            " ".join(channel["name"] for channel in space["channels"]),
            space["description"]
            + (f" (also {', '.join(space['aliases'])})" * bool(space["aliases"])),
        )
        for space in spaces
    ]
    printing.table([("NAME", "CHANNELS", "DESCRIPTION"), *rows])
