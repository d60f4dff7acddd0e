"""OpenEXR."""

from .codec import colormgmt_formats

__all__ = ["colormgmt_formats"]
