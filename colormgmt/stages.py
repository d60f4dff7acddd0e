"""The steps from which a `DerivedSpace` is built.

Unlike plain functions, they run in the C kernel and on tensors. Each has `apply(values)`, which
tries it on a `float64` array of (colors, channels).
"""

from .pipeline.formula import Formula
from .pipeline.stages import Clut, Curves, Matrix

__all__ = ["Clut", "Curves", "Formula", "Matrix"]
