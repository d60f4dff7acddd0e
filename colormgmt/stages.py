"""Building blocks for a DerivedSpace. Unlike functions, they are merged and run in the kernel."""

from .pipeline.stages import Clut, Curves, Matrix

__all__ = ["Clut", "Curves", "Matrix"]
