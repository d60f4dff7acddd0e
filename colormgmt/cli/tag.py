"""colormgmt tag"""

from typing import Any

import click

from ..batch.work import Work
from ..host.lookup import get_space
from ..images.conversion import Request
from ..images.detection import as_embedded
from . import arguments, running


@click.command("tag")
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@click.option("--space", required=True, metavar="SPACE", help="The space that the pixels are in.")
@click.option("-o", "--output", metavar="PATH", help="A file, a folder, or -.")
@click.option("--in-place", is_flag=True, help="Replace each input, atomically.")
@arguments.jobs_option
@arguments.scheduler_option
@arguments.overwrite_flag
@arguments.skip_existing_flag
@arguments.max_pixels_option
@arguments.json_flag
def command(
    inputs: tuple[str, ...],
    space: str,
    output: str | None,
    in_place: bool,
    overwrite: bool,
    max_pixels: int,
    **how: Any,
) -> None:
    """Embed a profile, leaving the pixels byte for byte.

    Use this when a file's profile is missing or wrong. It changes how the numbers are read; to
    keep the look and change the numbers, use convert.

    \b
      colormgmt tag render.png --space display-p3 --in-place
    """
    if in_place == (output is not None):
        raise click.UsageError("give either -o PATH or --in-place")
    if in_place and how["skip_existing"]:
        raise click.UsageError("--skip-existing would skip every file of --in-place")
    request = Request(get_space(space))
    as_embedded(request.destination)  # a space with no profile fails once, not for every file
    work = Work(request, only_tag=True, overwrite=overwrite or in_place, max_pixels=max_pixels)
    running.run(work, inputs, output, **how)
