"""Keep the faults of a plugin's functions and curves from spreading, and name them."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import TypeAlias

import numpy as np

from ..colorimetry.numeric import Floats
from ..colorimetry.transfer import Curve
from ..errors import ColorError, PluginError

ArrayFunction: TypeAlias = Callable[[Floats], Floats]


def check_hashable(curves: Iterable[Curve]) -> None:
    """Raise for a curve that cannot be the key of a cache."""
    for curve in curves:
        try:
            hash(curve)
        except TypeError:
            remedy = "use @dataclass(frozen=True), with hashable fields"
            raise ColorError(f"the curve {curve} must be hashable; {remedy}") from None


def curve_function(curve: Curve, encode: bool) -> ArrayFunction:
    """One direction of a curve, guarded if it is a plugin's own."""
    function = curve.encode if encode else curve.decode
    is_ours = type(curve).__module__.startswith("colormgmt.")
    return function if is_ours else partial(guarded, function, f"the curve {curve}")


def advice_on_if(error: Exception) -> str | None:
    """What to say in place of NumPy's "Use a.any() or a.all()", which gives wrong colors."""
    if "truth value of an array" not in str(error):
        return None
    return (
        "a whole array was used as one truth value, as by `if`, `min` or `max`; choose for each "
        "value with np.where(condition, a, b), np.minimum or np.maximum"
    )


def guarded(function: ArrayFunction, name: str, values: Floats, outputs: int = 0) -> Floats:
    """Call a plugin's function, which is to give `outputs` channels or else as many as it gets."""
    try:
        # The copy keeps a function that works in place away from the caller's array.
        result = np.asarray(function(values.copy()), dtype=np.float64)
    except ColorError:
        raise
    except Exception as error:
        raise PluginError(f"{name} failed: {advice_on_if(error) or repr(error)}") from error
    wanted = (len(values), outputs) if outputs else values.shape
    if result.shape != wanted:
        raise PluginError(
            f"{name} returned shape {result.shape} for {values.shape}; "
            f"it must return {wanted}, with channels in the last axis"
        )
    return result
