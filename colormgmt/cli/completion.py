"""What a shell offers for a word that may be a space or a path."""

from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem


class _Word(click.types.StringParamType):
    """Click offers nothing for plain text, not even the shell's own file names."""

    def shell_complete(
        self, ctx: click.Context, param: click.Parameter, incomplete: str
    ) -> "list[CompletionItem]":
        from click.shell_completion import CompletionItem

        from ..host.lookup import list_spaces

        spaces = list_spaces() if "SPACE" in (param.metavar or "") else []
        names = [space.name for space in spaces if space.name.startswith(incomplete)]
        return [CompletionItem(incomplete, type="file"), *map(CompletionItem, names)]


def offer_names(command: click.Command) -> None:
    """Have each of the command's plain words completed."""
    for param in command.params:
        if param.type is click.STRING:
            param.type = _Word()
