"""Let plain pickle store a space that holds lambdas, or what a script or notebook defines."""

import copy
import io
import pickle
from collections.abc import Callable
from contextvars import ContextVar
from functools import lru_cache
from types import FunctionType
from typing import Any

_IS_PACKING = ContextVar("is_packing", default=False)
_CachedFunction: Any = type(lru_cache(print))


def dumps(parts: object) -> bytes:
    """Pickle anything that holds spaces, with whatever code cannot be imported."""
    import cloudpickle

    class Packer(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, value: Any) -> Any:
            if _is_cached_in_place(value):  # cloudpickle would store only its name
                return cached, (value.__wrapped__, value.cache_parameters())
            return super().reducer_override(value)

    file, token = io.BytesIO(), _IS_PACKING.set(True)
    try:
        Packer(file).dump(parts)
    finally:
        _IS_PACKING.reset(token)
    return file.getvalue()


def cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    """A function with an empty cache. Stored pickles name this function."""
    return lru_cache(**parameters)(function)


def _is_cached_in_place(value: Any) -> bool:
    """Whether it is a function under `lru_cache` that no other process could import."""
    return isinstance(value, _CachedFunction) and (
        value.__module__ == "__main__" or "<" in getattr(value, "__qualname__", "<")
    )


def portable(reduced: Any, family: type) -> Any:
    """What `__reduce_ex__` gave for a space, in a form that any pickler can store.

    Other members of the `family`, such as its base, are left to the caller's pickler, so that
    spaces that are stored together still share them.
    """
    if _IS_PACKING.get() or isinstance(reduced, str) or len(reduced) < 3:
        return reduced
    make, arguments, state, *rest = reduced
    if _holds_code((make, arguments), family):
        make, arguments = made, (_Parts({"make": make, "arguments": arguments}, family),)
    return make, arguments, _Parts(state, family) if isinstance(state, dict) else state, *rest


def made(parts: dict[str, Any]) -> Any:
    """A space whose class came with it. Stored pickles name this function."""
    return parts["make"](*parts["arguments"])


def unpacked(plain: dict[str, Any], packed: bytes) -> dict[str, Any]:
    """A space's attributes. Stored pickles name this function."""
    return {**plain, **pickle.loads(packed)}


class _Parts(dict[str, Any]):
    """A plain dictionary to the copy module. In a pickle, the values that hold code are packed."""

    def __init__(self, parts: dict[str, Any], family: type) -> None:
        super().__init__(parts)
        self.family = family

    def __deepcopy__(self, memo: dict[int, Any]) -> dict[str, Any]:
        return copy.deepcopy(dict(self), memo)

    def __reduce__(self) -> tuple[Any, ...]:
        # They go in one piece, since a way cancels with its inverse by the function's identity.
        with_code = {name: it for name, it in self.items() if _holds_code(it, self.family)}
        plain = {name: it for name, it in self.items() if name not in with_code}
        return (unpacked, (plain, dumps(with_code))) if with_code else (dict, (plain,))


class _Trial(pickle.Pickler):
    """Fails for whatever another process could not import."""

    def __init__(self, family: type) -> None:
        super().__init__(io.BytesIO())
        self.family = family

    def persistent_id(self, value: object) -> str | None:
        is_of_script = isinstance(value, type | FunctionType) and value.__module__ == "__main__"
        if is_of_script or _is_cached_in_place(value):
            raise pickle.PicklingError
        return "a space" if isinstance(value, self.family) else None


def _holds_code(value: object, family: type) -> bool:
    try:
        _Trial(family).dump(value)
    except (pickle.PicklingError, AttributeError, TypeError):
        return True
    return False
