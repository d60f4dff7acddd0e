"""A cache that is bounded in bytes, for what is built from profiles of any size."""

import functools
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])
MOST_BYTES = 224 << 20  # room for one slide scanner's profile, decoded


def recent(count: int, weigh: Callable[..., int]) -> Callable[[_Function], _Function]:
    """Keep the latest `count` results, within MOST_BYTES as `weigh` judges by their arguments."""

    def decorate(function: _Function) -> _Function:
        entries: dict[tuple[Any, ...], tuple[Any, int]] = {}
        lock = threading.Lock()

        @functools.wraps(function)
        def cached(*arguments: Any) -> Any:
            if entry := entries.pop(arguments, None):
                entries[arguments] = entry  # now the latest
                return entry[0]
            result, weight = function(*arguments), weigh(*arguments)
            if weight <= MOST_BYTES:
                with lock:
                    entries[arguments], total = (result, weight), 0
                    for age, (key, (_, size)) in enumerate(reversed(entries.copy().items())):
                        if (total := total + size) > MOST_BYTES or age >= count:
                            entries.pop(key, None)
            return result

        return cast(_Function, cached)

    return decorate
