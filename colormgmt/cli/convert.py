"""colormgmt convert"""

from typing import Any

import click

from ..batch.work import Work
from ..errors import ImageError
from ..images import formats
from ..images.files import make_request
from . import arguments, running


def _format(ctx: click.Context, option: click.Parameter, name: str | None) -> formats.Format | None:
    try:
        return None if name is None else formats.by_name(name)
    except ImageError as error:
        raise click.BadParameter(str(error)) from None


@click.command("convert")
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@click.option("-o", "--output", required=True, metavar="PATH", help="A file, a folder, or -.")
@click.option("--to", default="srgb", show_default=True, metavar="SPACE", help="The destination.")
@click.option("--from", "source", metavar="SPACE", help="The source, whatever the file says.")
@click.option("--assume", metavar="SPACE", help="The source, if the file says nothing.")
@arguments.transform_options
@click.option("--depth", type=click.Choice([8, 16, 32]), help="Bits in a sample; 32 is float.")
@click.option("--quality", type=click.IntRange(1, 100), metavar="N", help="Of lossy output.")
@click.option(
    "--format", callback=_format, metavar="NAME", help="jpeg, png, tiff, webp, avif or heif."
)
@arguments.jobs_option
@arguments.scheduler_option
@arguments.overwrite_flag
@arguments.skip_existing_flag
@click.option("--strict", is_flag=True, help="Fail on a file instead of warning about it.")
@click.option(
    "--allow-truncated", is_flag=True, help="Convert a file that lacks pixels, with a warning."
)
@arguments.max_pixels_option
@arguments.json_flag
def command(
    inputs: tuple[str, ...],
    output: str,
    to: str,
    source: str | None,
    assume: str | None,
    depth: int | None,
    quality: int | None,
    format: formats.Format | None,
    overwrite: bool,
    strict: bool,
    allow_truncated: bool,
    max_pixels: int,
    **rest: Any,
) -> None:
    """Convert images to another color space, and embed its profile.

    Each INPUT is a file, a folder, or - for stdin. Folders are mirrored into the output folder.
    Depth, alpha, frames and metadata are kept; whatever is lost gets a warning.

    \b
      colormgmt convert photo.jpg -o out.jpg --to display-p3
      colormgmt convert scans/ -o web/ --format jpeg --depth 8
    """
    how = {name: rest.pop(name) for name in ("jobs", "scheduler", "skip_existing", "as_json")}
    request = make_request(to, source, assume, depth, quality, rest)
    work = Work(
        request,
        format=format,
        strict=strict,
        overwrite=overwrite,
        max_pixels=max_pixels,
        allow_truncated=allow_truncated,
    )
    running.run(work, inputs, output, **how)
