"""Open an AVIF or HEIF file as items, whichever way it describes its picture."""

from ...system.lazy_bytes import LazyBytes
from ..boxes import own_boxes, top_boxes
from . import first_frame, item_file, mini
from .item_file import ItemFile, TopBoxes


def parse(data: LazyBytes) -> ItemFile:
    """From its meta box, or else from a mini box or the first frame of its track."""
    top = top_of(data)
    bodies = dict(top)
    if b"mini" in bodies and b"meta" not in bodies:
        return mini.parse(data, top)
    if b"moov" in bodies and not _has_main_item(bodies.get(b"meta", data.window(0, 0))):
        return first_frame.parse(data, top)
    return item_file.parse(data, top)


def top_of(data: LazyBytes) -> TopBoxes:
    """The file's own boxes."""
    return own_boxes(data, may_be_cut=(b"meta", b"mini", b"mdat", b"moov", b"mpvd"))


def _has_main_item(meta: LazyBytes) -> bool:
    return b"pitm" in dict(top_boxes(meta.window(4)))
