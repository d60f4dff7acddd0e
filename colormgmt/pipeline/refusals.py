"""What a formula cannot use, and what to write instead."""

import traceback
from typing import NoReturn

import numpy as np

from ..errors import PluginError

OVER_CHANNELS = "go over the channels, as in np.max(np.stack([r, g, b]), axis=0)"
_PRODUCT = "write matrix @ np.stack([r, g, b])"
_PLAIN_FUNCTION = (
    "write it with operators, NumPy's ufuncs and np.where, or give a plain function of a "
    "(colors, channels) array in place of the Formula"
)
_REMEDIES = {
    "argmax argmin argsort": "compare the channels, as in np.where(r >= np.maximum(g, b), 0, 1)",
    "sort partition median": (
        "of s = np.stack([r, g, b]), take s.min(axis=0) and s.max(axis=0); the middle one is "
        "np.clip(b, np.minimum(r, g), np.maximum(r, g))"
    ),
    "std var": "the variance of a stack s is ((s - s.mean(axis=0)) ** 2).mean(axis=0)",
    "average": "write weights @ np.stack([r, g, b]) / sum(weights)",
    "nanmax nanmin": "write np.fmax(r, g) or np.fmin(r, g)",
    "nansum nanmean nan_to_num": "write np.where(np.isnan(x), 0, x)",
    "cumsum cumprod accumulate diff cross outer": "write each channel out, as in (r, r + g, b - g)",
    "count_nonzero": "write (np.stack([r, g, b]) != 0).sum(axis=0)",
    "einsum tensordot inner vdot vecdot matvec vecmat multi_dot": _PRODUCT,
    "solve": "write np.linalg.inv(matrix) @ np.stack([r, g, b])",
    "piecewise choose": "write np.select([x < 0, x < 1], [a, b], c)",
    "place putmask put copyto at nonzero": "write x = np.where(condition, new, x)",
    "searchsorted digitize": "write np.interp(x, xp, fp), or sum(x >= edge for edge in edges)",
    "isclose allclose": "write abs(a - b) <= tolerance",
    "isposinf isneginf": "write x == np.inf or x == -np.inf",
    "divmod modf": "write a // b and a % b",
    "ldexp frexp": "write x * 2.0 ** n, or np.floor(np.log2(abs(x))) for the exponent",
    "nextafter spacing": "add a small number, such as 1e-7",
    "fix": "write np.trunc(x)",
    "sinc": "write np.where(x == 0, 1, np.sin(np.pi * x) / (np.pi * x))",
    "angle real imag conjugate conj": "stay in real numbers, with np.hypot and np.arctan2",
    "shape size broadcast_to broadcast_arrays": (
        "write np.zeros_like(x) or np.full_like(x, value), since the number of pixels varies"
    ),
    "squeeze": "index the axis away, as in s[0] or s[:, 0]",
    "split hsplit vsplit unstack": "unpack it, as in r, g, b = s, or s.T if the channels are last",
    "append insert delete": "make a new stack, as in np.stack([*s, x])",
    "item tolist flat apply_along_axis": "work on whole channels, as in np.where(r > g, r, g)",
    "fill": "write x = np.full_like(x, value)",
}


class UntraceableError(PluginError):
    """A function does something that is not an operation on each pixel by itself."""


def refuse(what: str, remedy: str) -> NoReturn:
    """Stop the tracing of a formula."""
    raise UntraceableError(f"a formula cannot use {what}; {remedy}")


def explained(error: UntraceableError) -> str:
    """Its message, unless it arose within NumPy's polynomials, whose code is not the author's."""
    frames = traceback.walk_tb(error.__traceback__)
    if any(frame.f_globals.get("__package__") == "numpy.polynomial" for frame, _ in frames):
        return (
            "a formula cannot use np.polynomial; write np.polyval(coefficients, x), with the "
            "highest power first, as in p.convert(kind=np.polynomial.Polynomial).coef[::-1]"
        )
    return str(error)


def full_name(name: str) -> str:
    """NumPy's function of this name, as it is written."""
    if name not in np.__all__:
        for module in ("linalg", "fft"):
            if hasattr(getattr(np, module), name):
                return f"np.{module}.{name}"
    return f"np.{name}"


def remedy_for(name: str) -> str:
    """What to write for NumPy's function, method or attribute of this name."""
    found = (remedy for names, remedy in _REMEDIES.items() if name in names.split())
    return next(found, _PLAIN_FUNCTION)
