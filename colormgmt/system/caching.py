"""Caches that take no lock, so that neither a fork nor a plugin's code can find one held.

Two threads may both compute a value, to the same effect.
"""

import functools
from collections.abc import Callable
from typing import Any, Generic, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Value = TypeVar("_Value")
MOST_BYTES = 224 << 20  # room for one slide scanner's profile, decoded


def recent(count: int, weigh: Callable[..., int]) -> Callable[[_Function], _Function]:
    """Keep the latest `count` results, within MOST_BYTES as `weigh` judges by their arguments."""

    def decorate(function: _Function) -> _Function:
        entries: dict[tuple[Any, ...], tuple[Any, int]] = {}

        @functools.wraps(function)
        def cached(*arguments: Any) -> Any:
            if entry := entries.pop(arguments, None):
                entries[arguments] = entry  # now the latest
                return entry[0]
            result, weight = function(*arguments), weigh(*arguments)
            if weight <= MOST_BYTES:
                entries[arguments], total = (result, weight), 0
                for age, (key, (_, size)) in enumerate(reversed(entries.copy().items())):
                    if (total := total + size) > MOST_BYTES or age >= count:
                        entries.pop(key, None)
            return result

        return cast(_Function, cached)

    return decorate


class Remembered(Generic[_Value]):
    """As `functools.cached_property`, which in Python 3.11 holds one lock for a whole class."""

    def __init__(self, compute: Callable[[Any], _Value]) -> None:
        self._compute = compute

    def __get__(self, instance: object, owner: type | None = None) -> _Value:
        if instance is None:
            return cast(_Value, self)
        value: _Value = vars(instance).setdefault(self._compute.__name__, self._compute(instance))
        return value
