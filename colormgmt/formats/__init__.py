"""What a file format needs for pages, frames, metadata of its own and tagging.

The names in `__all__` are public. The modules here, one or a folder for each format, are not.
"""

from ..picture.abilities import Ability
from ..picture.bands import Raster
from ..picture.diagnostics import missing_pixels, warn
from ..picture.evidence import Evidence
from ..picture.model import Label, Output, Page, Picture
from ..picture.parts import Light, Metadata, Part
from ..spaces.models import CMYK, GRAY, LAB, RGB
from ..system.lazy_bytes import LazyBytes
from ..system.threads import allowed as threads_allowed
from .services import evidence_of, left, relabeled, spend

__all__ = [
    "CMYK",
    "GRAY",
    "LAB",
    "RGB",
    "Ability",
    "Evidence",
    "Label",
    "LazyBytes",
    "Light",
    "Metadata",
    "Output",
    "Page",
    "Part",
    "Picture",
    "Raster",
    "evidence_of",
    "left",
    "missing_pixels",
    "relabeled",
    "spend",
    "threads_allowed",
    "warn",
]
