"""Keyword options that are declared once, for type checkers, signatures and the command line.

A group of options is a TypedDict, whose every key is `Annotated[type, Option(...)]`.
"""

import inspect
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple, TypeVar, cast, get_args

from ..errors import unknown_choice

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Given = TypeVar("_Given", bound=Mapping[str, Any])


class Option(NamedTuple):
    """All that there is to say of a keyword, but its name and its type."""

    default: Any
    help: str
    metavar: str | None = None  # what to call a flag's value
    flags: tuple[str, ...] | None = None  # by default its own name; with none, it is only Python's
    least: int | None = None
    most: int | None = None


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
    """Show a function's `**options` one by one in its signature, for help() and for notebooks."""

    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)
        *named, rest = (
            each.replace(annotation=each.empty) for each in signature.parameters.values()
        )
        options = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
            for name, default in completed(group, defaults).items()
        ]
        vars(function)["__signature__"] = signature.replace(parameters=[*named, *options, rest])
        return function

    return decorate
