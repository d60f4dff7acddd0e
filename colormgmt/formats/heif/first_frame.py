"""The first frame of an image sequence, as the items that a still picture would have."""

import struct

from ...errors import ImageError
from ...picture import diagnostics
from ...picture.diagnostics import DamageError
from ...system.lazy_bytes import LazyBytes
from .. import boxes
from . import item_file, tracks
from .item_file import Item, ItemFile, Reference, TopBoxes

_COLOR, _ALPHA = 1, 2  # the items' numbers
_ENTRY_HEADER = 78  # the bytes of a visual sample entry before its boxes
# They speak of the track, not of its pictures.
_OF_THE_TRACK = (b"ccst", b"auxi", b"btrt", b"fiel")


def parse(data: LazyBytes, top: TopBoxes) -> ItemFile:
    """The frame, its alpha and the track's metadata. The other samples are left to the caller."""
    body = dict(top)[b"moov"]
    movie = boxes.loaded(body)
    if b"moof" in dict(top):
        raise ImageError("an image sequence in fragments is not supported; export it as APNG")
    color, alpha = tracks.picture_tracks(movie)
    if not color:
        raise DamageError("the file is truncated or corrupt: it describes no image")
    items = {_COLOR: _item(data, color)}
    references = []
    if alpha:
        items[_ALPHA] = item = _item(data, alpha)
        item.properties.append((item_file.alpha_box(item.kind), False))
        references.append(Reference(b"auxl", _ALPHA, [_COLOR]))
        if tracks.is_premultiplied(color):
            references.append(Reference(b"prem", _COLOR, [_ALPHA]))
    stored = [track for kind, track in boxes.top_boxes(body) if kind == b"trak"][color.place]
    meta = dict(boxes.top_boxes(stored)).get(b"meta", data.window(0, 0))
    metadata, spans = item_file.items_in(data, meta)
    for number, item in enumerate(metadata, _ALPHA + 1):
        items[number] = item
        references.append(Reference(b"cdsc", number, [_COLOR]))
    return ItemFile(
        _COLOR,
        items,
        references,
        meta=[item_file.HANDLER],
        top=[(kind, body) for kind, body in top if kind != b"mdat"],
        spans=boxes.framing(data, top, hollow=[b"mdat"]) + spans,
    )


def _item(data: LazyBytes, track: tracks.Track) -> Item:
    kind, entry = tracks.sample_entry(track)
    start, end = tracks.first_sample(track)
    if len(entry) < _ENTRY_HEADER or not start < end <= len(data):
        raise ImageError(diagnostics.NO_PIXELS)
    stated = [box for box in boxes.boxes(entry[_ENTRY_HEADER:]) if box.kind not in _OF_THE_TRACK]
    size = item_file.size_box(*struct.unpack_from(">24xHH", entry))
    return Item(
        b"hvc1" if kind == b"hev1" else kind,
        data=data.window(start, end),
        properties=[(box, box.kind in (b"av1C", b"hvcC")) for box in (size, *stated)],
    )
