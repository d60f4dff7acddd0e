"""Building blocks for a DerivedSpace. Unlike plain functions, they run in the kernel."""

from .pipeline.formula import Formula
from .pipeline.stages import Clut, Curves, Matrix

__all__ = ["Clut", "Curves", "Formula", "Matrix"]
