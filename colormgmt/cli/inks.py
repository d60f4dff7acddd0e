"""The flag that checks total ink."""

import math

import click

_LOWEST_LIMIT = 20  # percent; anything less is a fraction given by mistake, such as 3 for 300


def _percent(ctx: click.Context, option: click.Parameter, given: str | None) -> float | None:
    if given is None:
        return None
    try:
        limit = float(given.strip().removesuffix("%"))
    except ValueError:
        limit = math.nan
    if not _LOWEST_LIMIT <= limit < math.inf:
        raise click.BadParameter(f"{given!r} is not a sum of inks in percent; write 300 for 300%")
    return limit


limit_option = click.option(
    "--ink-limit",
    metavar="PERCENT",
    callback=_percent,
    help="Report colors whose inks add up to more than this, such as 300.",
)
