"""Keyword options that are declared once, for type checkers, signatures, docstrings and flags.

A group of options is a TypedDict, whose every key is `Annotated[type, Option(...)]`.
"""

import inspect
from collections.abc import Callable, Mapping
from functools import cache, wraps
from typing import Any, NamedTuple, TypeVar, cast, get_args

from ..errors import unknown_choice
from . import guesses

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Documented = TypeVar("_Documented")
_Given = TypeVar("_Given", bound=Mapping[str, Any])

_PLACE = "**options\n"  # the line of a docstring that stands for the options


class Option(NamedTuple):
    """All that there is to say of a keyword, but its name and its type."""

    default: Any
    help: str  # a few words, for its flag
    metavar: str | None = None  # what to call a flag's value
    flags: tuple[str, ...] | None = None  # by default its own name; with none, it is only Python's
    least: int | None = None
    most: int | None = None
    kind: str = ""  # its type in words, for docstrings
    meaning: str = ""  # full sentences for docstrings, already wrapped into lines


class Declared(NamedTuple):
    """One option of a group."""

    type: Any
    option: Option


@cache
def declared_in(group: type) -> dict[str, Declared]:
    """Each option of the group, and of those that it inherits."""
    return {name: Declared(*get_args(hint)) for name, hint in group.__annotations__.items()}


def completed(group: type, given: _Given, **defaults: object) -> _Given:
    """Every option of the group: as given, else as in `defaults`, else as declared."""
    declared = declared_in(group)
    for name in given.keys() - declared.keys():
        raise TypeError(unknown_choice("keyword", name, declared))
    usual = {name: each.option.default for name, each in declared.items()}
    return cast(_Given, {**usual, **defaults, **given})


def only(group: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the given options that belong to the group."""
    return {name: given[name] for name in declared_in(group) if name in given}


def accepting(group: type, **defaults: object) -> Callable[[_Function], _Function]:
    """Show a function's `**options` one by one in its signature and in its docstring."""

    def decorate(function: _Function) -> _Function:
        parameters = inspect.signature(function).parameters.values()
        *named, rest = (each.replace(annotation=each.empty) for each in parameters)
        options = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
            for name, default in completed(group, defaults).items()
        ]
        checked = _with_hints(function, [each.name for each in (*named, *options)])
        vars(checked)["__signature__"] = inspect.Signature([*named, *options, rest])
        return describing(group, **defaults)(checked)

    return decorate


def _with_hints(function: _Function, names: list[str]) -> _Function:
    """Answer a guessed keyword, before Python can complain that the real one is missing."""
    known = frozenset(names)

    @wraps(function)
    def checked(*arguments: Any, **given: Any) -> Any:
        for name in given:
            if name not in known and (hint := guesses.hint(name, [f"{each}=" for each in names])):
                raise TypeError(f"unknown keyword {name!r}. {hint}")
        return function(*arguments, **given)

    return cast(_Function, checked)


def describing(group: type, **defaults: object) -> Callable[[_Documented], _Documented]:
    """Put each option's numpydoc entry in place of the line `**options` in a docstring."""

    def decorate(subject: _Documented) -> _Documented:
        before, found, after = (subject.__doc__ or "").partition(_PLACE)  # python -OO leaves none
        if found:
            margin = before.rpartition("\n")[2]
            lines = []
            for name, (_, option) in declared_in(group).items():
                lines += _entry(name, option, defaults.get(name, option.default))
            subject.__doc__ = before + f"\n{margin}".join(lines) + "\n" + after
        return subject

    return decorate


def _entry(name: str, option: Option, default: object) -> list[str]:
    usual = "optional" if default is None else f"default {default!r}".replace("'", '"')
    meaning = [f"    {line.strip()}" for line in option.meaning.splitlines()]
    return [f"{name} : {option.kind}, {usual}", *meaning]
