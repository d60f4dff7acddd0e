"""EPS, which Pillow hands to Ghostscript. Only a path that ends in .eps leads here."""

from ...picture.model import Picture
from ...system.lazy_bytes import LazyBytes
from . import codec as other


def read_picture(data: LazyBytes) -> Picture:
    return other.read_picture(data, barred=other.INDIRECT)
