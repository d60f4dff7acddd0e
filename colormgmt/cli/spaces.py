"""colormgmt spaces"""

import click

from ..host.installed import folders, profiles
from ..host.lookup import list_spaces
from ..reports.describe import describe_space
from . import arguments, printing


@click.command("spaces")
@click.option("--installed", is_flag=True, help="List this machine's ICC profiles instead.")
@arguments.json_flag
def command(installed: bool, as_json: bool) -> None:
    """List the color spaces.

    An installed profile can be given as a SPACE too, by its description or its file name.
    """
    if installed:
        _list_installed(as_json)
        return
    spaces = [describe_space(space) for space in list_spaces()]
    if as_json:
        printing.as_json(spaces)
        return
    rows = [
        (
            space["name"],
            " ".join(channel["name"] for channel in space["channels"]),
            space["description"]
            + (f" (also {', '.join(space['aliases'])})" if space["aliases"] else ""),
        )
        for space in spaces
    ]
    printing.table([("NAME", "CHANNELS", "DESCRIPTION"), *rows])


def _list_installed(as_json: bool) -> None:
    rows = [(each.description, each.color_space, str(path)) for path, each in profiles()]
    if as_json:
        keys = ("description", "color_space", "path")
        printing.as_json([dict(zip(keys, row, strict=True)) for row in rows])
    elif rows:
        printing.table([("DESCRIPTION", "CHANNELS", "FILE"), *rows])
    else:
        printing.note(f"no profiles are installed in {', '.join(map(str, folders()))}")
