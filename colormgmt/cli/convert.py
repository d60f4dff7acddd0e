"""colormgmt convert"""

from typing import Any

import click

from ..batch.runs import convert_files
from ..errors import ImageError
from ..formats import catalog
from ..images.requests import GAIN_MAP_MODES
from . import arguments, running


class _FormatOption(click.Option):
    """Its help lists the registry's formats, which are looked up only when help is asked for."""

    def get_help_record(self, ctx: click.Context) -> tuple[str, str] | None:
        *names, last = (each.name.lower() for each in catalog.writable())
        self.help = f"{', '.join(names)} or {last}."
        return super().get_help_record(ctx)


def _format(ctx: click.Context, option: click.Parameter, name: str | None) -> str | None:
    try:
        return None if name is None else catalog.by_name(name).name
    except ImageError as error:
        raise click.BadParameter(str(error)) from None


@click.command("convert")
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@arguments.output_option
@arguments.in_place_flag
@click.option(
    "--allow-loss",
    is_flag=True,
    help="Keep no NAME.EXT_original when a replaced input loses something.",
)
@click.option("--to", default="srgb", show_default=True, metavar="SPACE", help="The destination.")
@click.option("--from", "source", metavar="SPACE", help="The source, whatever the file says.")
@click.option("--assume", metavar="SPACE", help="The source, if the file says nothing.")
@arguments.transform_options
@click.option(
    "--gain-map",
    type=click.Choice(GAIN_MAP_MODES, case_sensitive=False),
    default="auto",
    help="A photograph's HDR gain map: by default it is carried, or applied if the output is HDR.",
)
@click.option("--depth", type=click.Choice([8, 16, 32]), help="Bits in a sample; 32 is float.")
@click.option("--quality", type=click.IntRange(1, 100), metavar="N", help="Of lossy output.")
@click.option("--format", cls=_FormatOption, callback=_format, metavar="NAME")
@arguments.jobs_option
@arguments.scheduler_option
@arguments.overwrite_flag
@arguments.skip_existing_flag
@click.option("--strict", is_flag=True, help="Fail on a file instead of warning about it.")
@click.option(
    "--allow-truncated", is_flag=True, help="Convert a file that lacks pixels, with a warning."
)
@arguments.max_pixels_option
@arguments.timeout_option
@arguments.max_memory_option
@arguments.json_flag
def command(inputs: tuple[str, ...], output: str | None, to: str, **keywords: Any) -> None:
    """Convert images to another color space, and embed its profile.

    Each INPUT is a file, a folder, or - for stdin. Folders are mirrored into the output folder.
    Depth, alpha, frames and metadata are kept; whatever is lost gets a warning.

    \b
      colormgmt convert photo.jpg -o out.jpg --to display-p3
      colormgmt convert scans/ -o web/ --format jpeg --depth 8
    """
    running.run(convert_files, inputs, output, to, **keywords)
