"""The command line: arguments and printing only, with one module for each command."""

import contextlib
import importlib
import io
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import click

from .. import __version__
from ..errors import ColorError, ColorWarning, traceback_of, unknown_choice
from ..pipeline.runner import backend_name
from . import completion, hints, printing

_COMMANDS = (
    "convert",
    "tag",
    "inspect",
    "profile",
    "validate",
    "color",
    "spaces",
    "plugins",
    "gamut",
    "diff",
    "lut",
    "fit",
)


def _note_traceback(ctx: click.Context, _: click.Parameter, asked: bool) -> None:
    ctx.meta[printing.WANTS_TRACEBACK] = asked


_TRACEBACK = click.Option(
    ["--traceback"],
    is_flag=True,
    expose_value=False,
    callback=_note_traceback,
    help="If a plugin fails, print its Python traceback.",
)


class _Commands(click.Group):
    """Imports only the command that is run, and turns our errors into messages."""

    def main(self, *arguments: Any, **options: Any) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):  # a code page may lack a name's letters
            sys.stdout.reconfigure(errors="backslashreplace")
        return super().main(*arguments, **options)

    def make_context(self, *arguments: Any, **options: Any) -> click.Context:
        with _harmless_errors():
            return super().make_context(*arguments, **options)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"{__name__}.{cmd_name}").command
        if _TRACEBACK not in command.params:
            command.params.append(_TRACEBACK)
        if ctx.resilient_parsing:
            completion.offer_names(command)
        return command

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if args[0] not in _COMMANDS and not ctx.resilient_parsing:
            if meant := hints.COMMAND_FOR.get(args[0]):
                raise click.UsageError(f"unknown command {args[0]!r}. Did you mean {meant!r}?", ctx)
            raise click.UsageError(unknown_choice("command", args[0], _COMMANDS), ctx)
        ctx.meta["words"] = list(args)  # as typed, for a hint to repeat
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings(), _harmless_errors():
            warnings.showwarning = lambda message, *_, **__: printing.warning(str(message))
            warnings.simplefilter("always", ColorWarning)
            try:
                return super().invoke(ctx)
            except ColorError as error:
                printing.error(str(error))
                printing.traceback_if_asked(traceback_of(error))
            except MemoryError:
                printing.error(
                    "there is not enough memory; close other programs, or use a smaller input"
                )
            except BrokenPipeError:
                raise  # click ends quietly on this one
            except OSError as error:
                printing.error(str(error))
        raise click.exceptions.Exit(1)


@contextlib.contextmanager
def _harmless_errors() -> Iterator[None]:
    """Click prints its errors as they are, and they may quote a file's name."""
    try:
        yield
    except click.exceptions.NoArgsIsHelpError:
        raise
    except click.UsageError as error:
        raise click.UsageError(printing.harmless(_explained(error)), error.ctx) from None
    except click.ClickException as error:
        raise click.ClickException(printing.harmless(error.format_message())) from None


def _explained(error: click.UsageError) -> str:
    """Click suggests flags that are spelled alike. One that means the same is a better guess."""
    if isinstance(error, click.NoSuchOption) and error.ctx:
        flag = hints.as_typed(error.option_name, error.ctx)
        if hint := hints.for_flag(flag, error.ctx):
            return f"No such option {flag!r}. {hint}"
    return error.format_message()


def _show_version(ctx: click.Context, _: click.Parameter, asked: bool) -> None:
    if asked:
        try:
            click.echo(f"colormgmt {__version__} (back end: {backend_name()})")
        except ColorError as error:
            raise click.ClickException(str(error)) from None
        ctx.exit()


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version and the back end in use.",
)
def main() -> None:
    """Convert, tag and inspect images, ICC profiles and colors.

    A SPACE is a name such as srgb or display-p3 (see 'colormgmt spaces'), or the path of an ICC
    profile. The exit status is 0 for success, 1 for failure and 2 for wrong usage.
    """
