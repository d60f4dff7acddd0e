"""Stages that the kernel can run though it has never seen them: formulas, and ways to join them."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from ..colorimetry.hdr import DEFAULT_PEAK, REFERENCE_WHITE
from ..colorimetry.numeric import Floats, floats
from ..errors import ColorError, PluginError
from .graphs import Graph, graph_of
from .guards import guarded
from .interpolation import has_long_table
from .primitives import Node
from .rebinding import seeing_lists
from .refusals import UntraceableError, explained, refuse
from .stacks import Stack, described
from .stages import Stage, evaluate
from .stand_ins import HiddenFromNumPyError, channel
from .tracing import Traced, node_of

_USUAL_PEAK = DEFAULT_PEAK / REFERENCE_WHITE


class Formula(Stage):
    """A stage that is written as a Python function of each pixel, and runs in the C kernel.

    It keeps the values that the function's variables have when the stage is made. See
    docs/plugins.md.

    Parameters
    ----------
    function : callable
        It takes one argument for each channel, and returns a tuple or a stack of channels. It
        may use operators, NumPy's ufuncs, and functions such as `np.where`, `np.interp` and
        `np.stack`. As a tone map it may also take `peak`, the content's brightest value.
    inputs : int, optional
        The number of channels, for a function that takes `*channels`.

    Raises
    ------
    ColorError
        If the function does something that a formula cannot, such as an `if` on a channel. The
        message says what to write instead.

    Examples
    --------
    >>> swap = cm.stages.Formula(lambda r, g, b: (b, np.sqrt(g), r))
    >>> swap.apply(np.array([[1, 0.25, 0]])).tolist()
    [[0.0, 0.5, 1.0]]
    """

    undone_by: Formula | None = None
    _of_peak: Callable[..., Any] | None = None  # the function as given, if it takes `peak`
    _stacked_along: int | None = None

    def __init__(self, function: Callable[..., Any], *, inputs: int | None = None) -> None:
        if not callable(function):
            raise ColorError(f"a Formula needs a function, not {type(function).__name__}")
        named, self.takes_peak = _signature(function)
        self.inputs = inputs or named
        if self.takes_peak:
            if "peak" not in getattr(function, "keywords", ()):
                function = partial(function, peak=_USUAL_PEAK)
            self._of_peak = function
        self.function = function
        if isinstance(function, Graph):
            self.inputs, self.results = function.inputs, function.results()
        elif _is_bundled(function):
            self.results, self._stacked_along = _traced(function, self.inputs, str(self))
        else:
            # Its variables may change later, so only what it did just now is kept.
            self.results, _ = _traced(function, self.inputs, str(self))
            self.function = graph_of(self.results, self.inputs, _name_of(function))
        self.outputs = len(self.results)

    def apply(self, values: Floats) -> Floats:
        return guarded(self._on_rows, str(self), floats(values), self.outputs)

    def _on_rows(self, values: Floats) -> Floats:
        results = self.function(*np.ascontiguousarray(values.T))
        if self._stacked_along is not None:
            results = list(np.moveaxis(results, self._stacked_along, 0))
        out = np.empty((len(values), self.outputs))
        for index, result in enumerate(results if isinstance(results, tuple | list) else [results]):
            out[:, index] = result
        return out

    def __str__(self) -> str:
        return f"formula {_name_of(self.function)}"

    def __copy__(self) -> Formula:
        twin = object.__new__(Formula)
        vars(twin).update(vars(self))
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        return (
            partial(Formula, inputs=self.inputs),
            (self.function,),
            {"undone_by": self.undone_by, "takes_peak": self.takes_peak, "_of_peak": self._of_peak},
        )


def with_peak(formula: Formula, peak: float) -> Formula:
    """A tone map for content that reaches `peak` times SDR white. It takes no other peak."""
    if not formula.takes_peak:
        return formula
    function = formula._of_peak or formula.function
    if getattr(function, "keywords", {}).get("peak") == peak:
        bound = copy.copy(formula)
    elif _has_changed(formula, function):
        raise PluginError(
            f"{formula} must be called again for this source's peak, but a variable that it reads "
            "has changed since it was made; bind the value, as in lambda r, g, b, peak, k=k: ..."
        )
    else:
        bound = Formula(partial(function, peak=peak), inputs=formula.inputs)
    bound.takes_peak, bound._of_peak = False, None
    return bound


def _has_changed(formula: Formula, function: Callable[..., Any]) -> bool:
    if not isinstance(formula.function, Graph):
        return False
    return Formula(function, inputs=formula.inputs).function != formula.function


def _is_bundled(function: Callable[..., Any]) -> bool:
    """Whether it is ours, and so reads only constants. It then stays as a check on its graph."""
    module = getattr(getattr(function, "func", function), "__module__", None)
    return str(module).startswith(("colormgmt.", "colormgmt_spaces."))


def _name_of(function: Callable[..., Any]) -> str:
    if isinstance(function, Graph):
        return function.name
    function = getattr(function, "func", function)
    return str(getattr(function, "__name__", type(function).__name__)).lstrip("_")


class Appended(Stage):
    """Keeps every channel, and adds what `stages` make of the first few."""

    def __init__(self, channels: int, stages: Iterable[Stage]) -> None:
        self.stages = tuple(stages)
        self.inputs, self.outputs = channels, channels + self.stages[-1].outputs

    def apply(self, values: Floats) -> Floats:
        return np.hstack([values, evaluate(self.stages, values[:, : self.stages[0].inputs])])

    def __str__(self) -> str:
        return f"append ({'; '.join(map(str, self.stages))})"


class While(Stage):
    """Repeats `stages`, at most `limit` times, on the pixels whose last channel is over zero.

    A search that `is_delicate` can take another turn in float32, which shows beyond 8 bits.
    """

    def __init__(
        self, stages: Iterable[Stage], limit: int, name: str, *, is_delicate: bool = False
    ) -> None:
        self.stages, self.limit, self.name = tuple(stages), limit, name
        self.is_delicate = is_delicate
        self.inputs = self.outputs = self.stages[0].inputs

    def apply(self, values: Floats) -> Floats:
        result = values.copy()
        for _ in range(self.limit):
            if not (chosen := result[:, -1] > 0).any():
                break
            result[chosen] = evaluate(self.stages, result[chosen])
        return result

    def __str__(self) -> str:
        return self.name


def pick(count: int, *chosen: int) -> Formula:
    """The stage that keeps these of so many channels."""
    return Formula(lambda *channels: [channels[index] for index in chosen], inputs=count)


def trace(function: Callable[..., Any], inputs: int, name: str) -> tuple[Node, ...]:
    """What a function that was not declared as a formula, such as a curve, makes of channels."""
    results, _ = _traced(function, inputs, name)
    if has_long_table(results):
        raise UntraceableError(f"{name} has a long np.interp table; use cm.curves.table")
    return results


def _traced(
    function: Callable[..., Any], inputs: int, name: str
) -> tuple[tuple[Node, ...], int | None]:
    """The results, and the axis that they lie along if they came as one stack."""

    def call(function: Callable[..., Any]) -> Any:
        return function(*(channel(Traced(Node("input", value=index))) for index in range(inputs)))

    try:
        try:
            results = call(function)
        except HiddenFromNumPyError:
            results = call(seeing_lists(function))
        if isinstance(results, Stack) and results.cells.ndim == 2:
            found, axis = tuple(map(node_of, results.cells.flat)), 1 - results.pixel_axis
        else:
            listed = results if isinstance(results, tuple | list) else [results]
            found, axis = tuple(map(_result, listed)), None
    except UntraceableError as error:
        raise UntraceableError(f"{name}: {explained(error)}") from None
    except Exception as error:
        raise UntraceableError(
            f"{name} cannot be traced: {error!r}. A formula is called once with stand-ins for its "
            "channels; fix that error, or give a plain function in place of the Formula"
        ) from error
    if not (inputs and found):
        raise PluginError(f"{name} must take one argument for each channel, and return channels")
    return found, axis


def _result(value: Any) -> Node:
    if not isinstance(value, Stack):
        return node_of(value)
    if value.cells.ndim > 1:
        refuse(f"{described(value)} as one channel", "return one stack, or unpack it: (*stack, x)")
    return node_of(value.cells[0])


def _signature(function: Callable[..., Any]) -> tuple[int, bool]:
    """How many channels a function takes, and whether it takes `peak` too."""
    if isinstance(function, np.ufunc):
        return function.nin, False
    try:
        parameters = inspect.signature(function).parameters
    except ValueError:
        return 1, False
    channels = [
        each
        for name, each in parameters.items()
        if each.kind <= each.POSITIONAL_OR_KEYWORD and each.default is each.empty and name != "peak"
    ]
    return len(channels), "peak" in parameters
