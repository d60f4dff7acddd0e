"""Make a command's flags from the declarations of its call's keywords."""

import re
from collections.abc import Callable
from typing import Any, Literal, TypeVar, get_args, get_origin

import click

from ..errors import ImageError
from ..formats import catalog
from ..images.options import Box
from ..system import keywords, text
from ..system.keywords import Declared

_Command = TypeVar("_Command", bound=Callable[..., Any])


def for_options(group: type, *names: str, **defaults: object) -> Callable[[_Command], _Command]:
    """A flag for each option of the group, or for those named. They reach the command by name."""

    def decorate(command: _Command) -> _Command:
        for name, declared in reversed(keywords.declared_in(group).items()):
            flags = declared.option.flags
            if flags is None:
                flags = ("--" + name.replace("_", "-"),)
            if flags and (name in names or not names):
                default = defaults.get(name, declared.option.default)
                settings = _settings(declared, default) | _SPECIAL.get(name, {})
                command = click.option(*flags, name, **settings)(command)
        return command

    return decorate


def _settings(declared: Declared, default: object) -> dict[str, Any]:
    option = declared.option
    if declared.type is bool:
        return {"is_flag": True, "help": option.help}
    return {
        "type": _click_type(declared),
        "default": default,
        "show_default": bool(default),
        "metavar": option.metavar,
        "help": option.help,
    }


def _click_type(declared: Declared) -> Any:
    is_plain = get_origin(declared.type) in (None, Literal)
    kinds = [declared.type] if is_plain else get_args(declared.type)
    kind, *others = (each for each in kinds if each is not type(None))
    bounds = declared.option.least, declared.option.most
    if get_origin(kind) is Literal and not others:
        return click.Choice(get_args(kind), case_sensitive=False)
    if kind is int:
        return click.IntRange(*bounds)
    if kind is float:
        return click.FLOAT if bounds == (None, None) else click.FloatRange(*bounds, min_open=True)
    return click.STRING


class _FormatOption(click.Option):
    """Its help lists the registry's formats, which are looked up only when help is asked for."""

    def get_help_record(self, ctx: click.Context) -> tuple[str, str] | None:
        *names, last = (each.name.lower() for each in catalog.writable())
        self.help = (
            f"The output's file format: {', '.join(names)} or {last}.  "
            "[default: by the output's suffix, else the input's format]"
        )
        return super().get_help_record(ctx)


def _format(ctx: click.Context, option: click.Parameter, name: str | None) -> str | None:
    try:
        return None if name is None else catalog.by_name(name).name
    except ImageError as error:
        raise click.BadParameter(str(error)) from None


def _size(ctx: click.Context, option: click.Parameter, given: str | None) -> int | None:
    """A number of bytes, with any of the units K, M, G and T, which count in 1024s."""
    if given is None:
        return None
    typed = text.plain(given).strip().upper()
    found = re.fullmatch(r"(\d{1,15}(?:\.\d{1,9})?) ?(?:([KMGT])I?)?B?", typed, re.ASCII)
    size = round(float(found[1]) * 1024 ** " KMGT".index(found[2] or " ")) if found else 0
    if size < 1 << 20:
        raise click.BadParameter(f"{given!r} is not a size of 1M or more; write 500M or 1.5G")
    return size


def _box(ctx: click.Context, option: click.Parameter, given: str | None) -> Box | None:
    """A width and a height, of which one may be left out, or one number for both."""
    if given is None:
        return None
    typed = text.plain(given).strip().lower().replace("\N{MULTIPLICATION SIGN}", "x")
    found = re.fullmatch(r"(\d{1,9})?(?: ?(x) ?(\d{1,9})?)?(?: ?px)?", typed, re.ASCII)
    sides = (found[1], found[3] if found[2] else found[1]) if found else (None, None)
    width, height = (int(side) if side else None for side in sides)
    if not (width or height) or 0 in (width, height):
        raise click.BadParameter(
            f"{given!r} is not a size in pixels; write 1024 or 1920x1080 for a box, 1600x for a "
            "width, or x1600 for a height"
        )
    return width, height


# The options that are typed otherwise than Python has them.
_SPECIAL: dict[str, dict[str, Any]] = {
    "format": {"cls": _FormatOption, "callback": _format},
    "max_memory": {"type": click.STRING, "callback": _size},
    "resize": {"type": click.STRING, "callback": _box},
}
