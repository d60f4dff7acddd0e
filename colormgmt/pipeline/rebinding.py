"""A copy of a function to which NumPy also shows the channels that are in lists.

NumPy asks an argument what a call means, but not the items of a list, so `np.array([r, g, b])` and
`np.max([r, g, b], axis=0)` cannot be traced as they stand. The copy has the same code, and finds
stand-ins under its names for NumPy. Neither NumPy nor the function's module is changed.
"""

from functools import partial
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from .stacks import holds_stack
from .stand_ins import call_function


def seeing_lists(function: Any) -> Any:
    """The copy; or the function itself, if it is not written in Python."""
    if isinstance(function, partial):
        keywords = {name: _replaced(value) for name, value in function.keywords.items()}
        return partial(seeing_lists(function.func), *map(_replaced, function.args), **keywords)
    if isinstance(function, MethodType):
        return MethodType(seeing_lists(function.__func__), function.__self__)
    if not isinstance(function, FunctionType):
        call = type(function).__call__
        return partial(seeing_lists(call), function) if isinstance(call, FunctionType) else function
    names = dict(function.__globals__)
    names |= {name: _replaced(names[name]) for name in _names_in(function.__code__) & set(names)}
    defaults = tuple(map(_replaced, function.__defaults__ or ()))
    closure = tuple(map(_replaced_cell, function.__closure__ or ()))
    twin = FunctionType(function.__code__, names, function.__name__, defaults, closure)
    twin.__kwdefaults__ = function.__kwdefaults__
    return twin


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


def _replaced_cell(cell: CellType) -> CellType:
    try:
        return CellType(_replaced(cell.cell_contents))
    except ValueError:  # its variable has no value yet
        return cell


def _replaced(value: Any) -> Any:
    if value is np or value is np.linalg:
        return _Module(value)
    if isinstance(value, np.ufunc):
        return _Ufunc(value)
    if type(value) is np.ndarray:
        return value.view(_Constant)
    if isinstance(value, type | ModuleType) or not callable(value):
        return value
    if getattr(value, "__module__", "") in ("numpy", "numpy.linalg") and hasattr(value, "__name__"):
        return partial(_call, value)
    if isinstance(value, FunctionType | partial):  # copied only when called, since it may recur
        return lambda *arguments, **options: seeing_lists(value)(*arguments, **options)
    return value


def _call(function: Any, *arguments: Any, **options: Any) -> Any:
    if holds_stack([*arguments, *options.values()]):
        return call_function(function.__name__, *arguments, **options)
    return _replaced(function(*arguments, **options))


class _Module:
    def __init__(self, module: ModuleType) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        return _replaced(getattr(self._module, name))


class _Ufunc:
    def __init__(self, ufunc: np.ufunc) -> None:
        self._ufunc = ufunc

    def __call__(self, *inputs: Any, **options: Any) -> Any:
        return self._ufunc(*map(_stacked, inputs), **options)

    def reduce(self, array: Any, *arguments: Any, **options: Any) -> Any:
        return self._ufunc.reduce(_stacked(array), *arguments, **options)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._ufunc, name)


class _Constant(np.ndarray[Any, Any]):
    """An array of plain numbers, whose products take stand-ins too."""

    def dot(self, other: Any) -> Any:  # type: ignore[override]
        return _call(np.dot, self, other)

    def __matmul__(self, other: Any) -> Any:
        return np.matmul(self, _stacked(other))

    def __rmatmul__(self, other: Any) -> Any:
        return np.matmul(_stacked(other), self)


def _stacked(value: Any) -> Any:
    return call_function("asarray", value) if holds_stack(value) else value
