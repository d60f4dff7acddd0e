"""What to say of a command or a flag that does not exist, but that a newcomer would guess."""

import click

from ..system import guesses

COMMAND_FOR = {
    "assign": "tag",
    "embed": "tag",
    "info": "inspect",
    "identify": "inspect",
    "show": "inspect",
    "extract": "profile",
    "check": "validate",
    "list": "spaces",
    "compare": "diff",
    "help": "--help",
    "version": "--version",
}
_INPUT_FLAGS = ("-i", "--in", "--input", "--file", "--image")
_RECURSIVE_FLAGS = ("-r", "-R", "--recursive")


def flags_of(command: click.Command) -> list[str]:
    """The command's long flags."""
    return [flag for each in command.params for flag in each.opts if flag.startswith("--")]


def as_typed(flag: str, ctx: click.Context) -> str:
    """The whole word, where click has taken ImageMagick's -profile for the short flag -p."""
    if flag.startswith("--"):
        return flag
    return next((word for word in ctx.meta.get("words", ()) if word.startswith(flag)), flag)


def for_flag(flag: str, ctx: click.Context) -> str | None:
    """What to type in place of a flag that the command lacks, if its purpose can be guessed."""
    flags = flags_of(ctx.command)
    if f"-{flag}" in flags:
        return f"Write it with two dashes: -{flag}."
    takes_input = any(isinstance(each, click.Argument) for each in ctx.command.params)
    if flag in _INPUT_FLAGS and takes_input:
        return "Give the input with no flag before it, as the usage line shows."
    if flag in _RECURSIVE_FLAGS and "--in-place" in flags:
        return "Leave it out: a folder is always read with all its subfolders."
    if flag == "--ink-limit" and ctx.command.name == "convert":
        return (
            "The press's profile decides how much ink is used. Check the ink with 'colormgmt "
            "gamut --ink-limit', or make a profile for a limit with 'colormgmt fit --ink-limit'."
        )
    return guesses.hint(flag, flags)
