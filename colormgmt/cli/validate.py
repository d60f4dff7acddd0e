"""colormgmt validate"""

import sys
from typing import Any

import click

from ..reports.validate import validate_profile
from . import arguments, printing


@click.command("validate")
@click.argument("files", nargs=-1, required=True, metavar="PROFILE...")
@arguments.json_flag
def command(files: tuple[str, ...], as_json: bool) -> None:
    """List what is wrong with ICC profiles.

    A problem is a breach of the ICC standard. It makes the exit status 1, though the profile may
    still be usable. A note is for information, and does not change the exit status.
    """
    records = [_check(name) for name in files]
    if as_json:
        printing.as_json(records)
    for record in [] if as_json else records:
        printing.line(f"{record['file']}: {'valid' if record['valid'] else 'not valid'}")
        for kind in ("problem", "note"):
            for text in record[f"{kind}s"]:
                printing.line(f"  {kind}: {text}")
    if not all(record["valid"] for record in records):
        sys.exit(1)


def _check(name: str) -> dict[str, Any]:
    problems, notes = validate_profile(arguments.readable(name))
    return {"file": name, "valid": not problems, "problems": problems, "notes": notes}
