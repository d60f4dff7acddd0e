"""EPS, which Pillow hands to Ghostscript. Only a path that ends in .eps leads here."""

from ...system.lazy_bytes import LazyBytes
from ..picture import Picture
from . import other


def read(data: LazyBytes) -> Picture:
    return other.read(data, barred=other.INDIRECT)
