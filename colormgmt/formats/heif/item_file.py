"""A still AVIF or HEIF file as its items: read from its boxes, and written back."""

import itertools
import struct
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from ...errors import ImageError
from ...picture import budget
from ...picture.diagnostics import DamageError
from ...system.caching import Remembered
from ...system.lazy_bytes import LazyBytes, Piece, Span, pieces_of
from .. import accounting
from ..boxes import Box, boxes, framing, loaded, spans, top_boxes

_REBUILT = (b"pitm", b"iloc", b"iinf", b"iref", b"iprp", b"idat")
HIDDEN = 1  # an item's flag
TURNS = (b"irot", b"imir")
TRANSFORMS = (b"clap", *TURNS)
HANDLER = Box(b"hdlr", bytes(8) + b"pict" + bytes(13))

TopBoxes: TypeAlias = list[tuple[bytes, LazyBytes]]


class Reference(NamedTuple):
    """One item's relation to others: its tiles, or the image that it describes."""

    kind: bytes
    source: int
    targets: list[int]


@dataclass
class Item:
    """An image, a tile or a block of metadata."""

    kind: bytes
    names: bytes = b"\0"  # its name and any content type, each ending in a zero
    flags: int = 0
    data: Piece = b""
    is_inline: bool = False  # stored in the meta box, not in mdat
    is_cut: bool = False  # the file ends before its data do
    properties: list[tuple[Box, bool]] = field(default_factory=list)  # True if essential

    def find(self, kind: bytes, prefix: bytes | tuple[bytes, ...] = b"") -> bytes | None:
        """The body of its first such property."""
        boxes = (box for box, _ in self.properties if box.kind == kind)
        return next((box.body for box in boxes if box.body.startswith(prefix)), None)

    def add_property(self, box: Box, *, is_essential: bool = False) -> None:
        """Add one that describes the image. Those come before any that transform it."""
        entries = [*self.properties, (box, is_essential)]
        self.properties = sorted(entries, key=lambda entry: entry[0].kind in TRANSFORMS)

    def set_turns(self, turns: list[tuple[Box, bool]]) -> None:
        """Replace the properties that turn and mirror it."""
        self.properties = [each for each in self.properties if each[0].kind not in TURNS] + turns


@dataclass
class ItemFile:
    """A whole file, in a form that can be edited and written again."""

    primary: int
    items: dict[int, Item]
    references: list[Reference]
    meta: list[Box]  # the other boxes inside meta
    top: list[tuple[bytes, Piece]]  # the boxes beside meta and mdat, ftyp first
    spans: list[Span] = field(default_factory=list)  # of the boxes and items that it was read from
    # What nothing refers to, but an edit must keep:
    spare_properties: list[Box] = field(default_factory=list)
    spare_inline: list[Piece] = field(default_factory=list)  # in idat
    spare_stored: list[Piece] = field(default_factory=list)  # in mdat
    trailer: Piece = b""

    def add(self, item: Item) -> int:
        """Give an item the next number, and return that."""
        number = max(self.items) + 1
        self.items[number] = item
        return number

    def targets(self, kind: bytes, source: int) -> list[int]:
        """The items to which `source` has a reference of this kind."""
        return [target for target in self._index.get((kind, source), ()) if target in self.items]

    @Remembered
    def _index(self) -> dict[tuple[bytes, int], list[int]]:
        index: dict[tuple[bytes, int], list[int]] = {}
        for kind, source, targets in self.references:
            index.setdefault((kind, source), []).extend(targets)
        return index

    def auxiliaries(self, target: int) -> list[int]:
        """The images that go with `target`, such as its alpha."""
        return self._auxiliaries.get(target, [])

    @Remembered
    def _auxiliaries(self) -> dict[int, list[int]]:
        index: dict[int, list[int]] = {}
        for kind, source, targets in self.references:
            if kind == b"auxl" and source in self.items:
                for target in targets:
                    index.setdefault(target, []).append(source)
        return index

    def sources(self, kind: bytes, target: int) -> list[int]:
        """The items that have a reference of this kind to `target`."""
        found = (
            ref.source for ref in self.references if ref.kind == kind and target in ref.targets
        )
        return [source for source in found if source in self.items]


class _Extents(NamedTuple):
    """Where in the file the items' data lie."""

    whole: list[Span]
    cut: list[Span]


class _Reader:
    def __init__(self, body: bytes) -> None:
        self.body = body
        self.at = 0

    def number(self, size: int) -> int:
        self.at += size
        if self.at > len(self.body):
            raise DamageError("the file is truncated or corrupt: a box is too short")
        return int.from_bytes(self.body[self.at - size : self.at])

    def version(self) -> tuple[int, int]:
        return self.number(1), self.number(3)

    def rest(self) -> bytes:
        return self.body[self.at :]


def parse(data: LazyBytes, top: TopBoxes) -> ItemFile:
    """Read the items, with their data and properties."""
    meta = dict(top).get(b"meta", data.window(0, 0))
    content = loaded(meta)[4:]
    places = list(spans(content))
    children = [Box(kind, content[start:end]) for kind, start, end in places]
    inner = dict(children)
    if not inner.keys() >= {b"pitm", b"iinf", b"iloc", b"iprp"}:
        raise DamageError("the file is truncated or corrupt: it describes no image")
    reader = _Reader(inner[b"pitm"])
    primary = reader.number(4 if reader.version()[0] else 2)
    items = _read_items(_Reader(inner[b"iinf"]))
    if primary not in items:
        raise DamageError("the file is corrupt: its main image is missing")
    bodies = {kind: meta.window(4 + start, 4 + end) for kind, start, end in places}
    inline = bodies.get(b"idat", data.window(0, 0))
    extents = _read_locations(_Reader(inner[b"iloc"]), items, data, inline)
    described = list(boxes(inner[b"iprp"]))
    spare_properties = _read_properties(described, items)
    references = _read_references(_Reader(inner.get(b"iref", bytes(4))))
    others = _other_children(children) + [
        box for box in described if box.kind not in (b"ipco", b"ipma")
    ]
    unframed = accounting.gaps(framing(data, top, hollow=[b"mdat"]), len(data))
    framed = accounting.gaps([*unframed, data.span_of(inline)], len(data))
    stores = [body for kind, body in top if kind == b"mdat"]
    return ItemFile(
        primary,
        items,
        references,
        meta=others,
        top=_other_boxes(top, meta),
        spans=[*framed, *extents.whole, *extents.cut],
        spare_properties=spare_properties,
        spare_inline=_unused(data, [inline], extents.whole),
        spare_stored=_unused(data, stores, extents.whole),
        trailer=data.window(data.span_of(top[-1][1])[1]),
    )


def items_in(data: LazyBytes, meta: LazyBytes) -> tuple[list[Item], list[Span]]:
    """The items of a meta box that has no image, as a track's, and where their data lie."""
    inner = dict(top_boxes(meta.window(4)))
    if not inner.keys() >= {b"iinf", b"iloc"}:
        return [], []
    items = _read_items(_Reader(loaded(inner[b"iinf"])))
    inline = inner.get(b"idat", data.window(0, 0))
    extents = _read_locations(_Reader(loaded(inner[b"iloc"])), items, data, inline)
    return list(items.values()), extents.whole + extents.cut


def size_box(width: int, height: int) -> Box:
    return Box(b"ispe", struct.pack(">4xII", width, height))


def alpha_box(kind: bytes) -> Box:
    """What marks an item of this kind as alpha."""
    name = b"hevc:2015:auxid:1" if kind == b"hvc1" else b"mpegB:cicp:systems:auxiliary:alpha"
    return Box(b"auxC", bytes(4) + b"urn:mpeg:" + name + b"\0")


def _other_children(children: list[Box]) -> list[Box]:
    """Those that are not rebuilt. One that a later box overrides is kept as free space."""
    last = {box.kind: index for index, box in enumerate(children)}
    return [
        Box(b"free", box.body) if box.kind in _REBUILT else box
        for index, box in enumerate(children)
        if box.kind not in _REBUILT or index != last[box.kind]
    ]


def _other_boxes(top: TopBoxes, meta: LazyBytes) -> list[tuple[bytes, Piece]]:
    """Those that are not rebuilt. An overridden meta box gets a type that no reader obeys."""
    kept = ((kind, body) for kind, body in top if kind != b"mdat" and body is not meta)
    return [(b"META" if kind == b"meta" else kind, body) for kind, body in kept]


def _unused(data: LazyBytes, stores: list[LazyBytes], used: list[Span]) -> list[Piece]:
    """The parts of these boxes' bodies that lie in no item."""
    outside = accounting.gaps(map(data.span_of, stores), len(data))
    return [data.window(*gap) for gap in accounting.gaps([*outside, *used], len(data))]


def serialize(file: ItemFile) -> list[Piece]:
    """Write the file anew; every item's data stay as they are."""
    numbers = [*file.items, *(n for ref in file.references for n in (ref.source, *ref.targets))]
    counts = [len(item.properties) for item in file.items.values()]
    if max(numbers) >= 0xFFFF or max(counts) > 0xFF or sum(counts) > 0x7FFF:
        raise ImageError(
            "the file has too many items or properties to be rewritten; convert it to another "
            "format, such as PNG or TIFF"
        )
    head = Box(file.top[0][0], file.top[0][1][:]).serialize()
    start = len(head) + len(_meta(file, 0)) + 8
    parts: list[Piece] = [head, _meta(file, start)]
    stored = [*_places(file, 0, inline=False), *file.spare_stored]
    rest = [(b"mdat", stored), *((kind, [body]) for kind, body in file.top[1:])]
    for kind, bodies in rest:
        parts += [struct.pack(">I4s", 8 + sum(map(len, bodies)), kind), *bodies]
    return [*parts, file.trailer]


def _read_items(reader: _Reader) -> dict[int, Item]:
    reader.number(4 if reader.version()[0] else 2)
    items = {}
    for box in boxes(reader.rest()):
        entry = _Reader(box.body)
        version, flags = entry.version()
        number, _protection = entry.number(4 if version > 2 else 2), entry.number(2)
        items[number] = Item(entry.number(4).to_bytes(4), entry.rest(), flags)
    return items


def _read_locations(
    reader: _Reader, items: dict[int, Item], data: LazyBytes, inline: LazyBytes
) -> _Extents:
    found = _Extents([], [])
    version, _ = reader.version()
    offset_size, length_size = divmod(reader.number(1), 16)
    base_size, index_size = divmod(reader.number(1), 16)
    room = 2 * len(data)  # extents may overlap without end
    known: dict[tuple[object, ...], Piece] = {}  # identical tiles are stored once
    for _ in range(reader.number(4 if version > 1 else 2)):
        budget.spend(budget.PARTS)
        number = reader.number(4 if version > 1 else 2)
        item = items.get(number, Item(b""))
        item.is_inline = bool(version and reader.number(2) & 15)
        source = inline if item.is_inline else data
        reader.number(2)
        base = reader.number(base_size)
        extents = []
        for _ in range(reader.number(2)):
            reader.number(index_size if version else 0)
            start = base + reader.number(offset_size)
            end = start + (reader.number(length_size) or len(source) - start)
            budget.spend(budget.PARTS)
            item.is_cut |= not start <= end <= len(source)
            if not item.is_cut:
                extents.append((start, end))
            if number in items:
                span = data.span_of(source.window(start, max(end, 0)))
                (found.cut if item.is_cut else found.whole).append(span)
        if (place := (item.is_inline, *extents)) not in known:
            if (room := room - sum(end - start for start, end in extents)) < 0:
                raise DamageError("the file is corrupt: its items overlap")
            parts = [source.window(*extent) for extent in extents]
            known[place] = parts[0] if len(parts) == 1 else b"".join(pieces_of(parts))
        item.data = known[place]
    return found


def _read_properties(children: list[Box], items: dict[int, Item]) -> list[Box]:
    """Give the items their properties, and return those that no item has."""
    properties = list(boxes(dict(children).get(b"ipco", b"")))
    for reader in (_Reader(box.body) for box in children if box.kind == b"ipma"):
        version, flags = reader.version()
        size = 1 + (flags & 1)
        for _ in range(reader.number(4)):
            item = items.get(reader.number(4 if version else 2), Item(b""))
            budget.spend(budget.TAGS, 1 + (count := reader.number(1)))
            for _ in range(count):
                essential, index = divmod(reader.number(size), 256**size // 2)
                item.properties += [(box, essential > 0) for box in properties[index - 1 : index]]
    used = {box for item in items.values() for box, _ in item.properties}
    return [box for box in properties if box not in used]


def _read_references(reader: _Reader) -> list[Reference]:
    size = 4 if reader.version()[0] else 2
    references = []
    for kind, body in boxes(reader.rest()):
        entry = _Reader(body)
        source = entry.number(size)
        targets = [entry.number(size) for _ in range(entry.number(2))]
        budget.spend(budget.TAGS, len(targets))
        references.append(Reference(kind, source, targets))
    return references


def _places(file: ItemFile, start: int, *, inline: bool) -> dict[Piece, int]:
    """Where each distinct block of data goes, in the meta box or else in mdat."""
    blocks = dict.fromkeys(item.data for item in file.items.values() if item.is_inline == inline)
    offsets = itertools.accumulate(map(len, blocks), initial=start)
    return dict(zip(blocks, offsets, strict=False))


def _meta(file: ItemFile, start: int) -> bytes:
    """The meta box, for item data that begin at offset `start`."""
    count = len(file.items).to_bytes(2)
    locations = bytearray(b"\1\0\0\0\x44\0" + count)
    infos = bytearray(4) + count
    inline, stored = _places(file, 0, inline=True), _places(file, start, inline=False)
    for number, item in file.items.items():
        at = (inline if item.is_inline else stored)[item.data]
        extents = [struct.pack(">II", at, len(item.data))] if item.data else []
        method = 1 if item.is_inline else 0
        locations += struct.pack(">HH2xH", number, method, len(extents)) + b"".join(extents)
        entry = struct.pack(">IH2x4s", 2 << 24 | item.flags, number, item.kind) + item.names
        infos += Box(b"infe", entry).serialize()
    links = b"".join(
        Box(kind, struct.pack(f">{len(targets) + 2}H", source, len(targets), *targets)).serialize()
        for kind, source, targets in file.references
    )
    children = [
        *file.meta[:1],  # the handler comes first
        Box(b"pitm", bytes(4) + file.primary.to_bytes(2)),
        Box(b"iloc", bytes(locations)),
        Box(b"iinf", bytes(infos)),
    ]
    if links:
        children.append(Box(b"iref", bytes(4) + links))
    children.append(_properties(file.items, file.spare_properties))
    if content := b"".join(pieces_of([*inline, *file.spare_inline])):
        children.append(Box(b"idat", content))
    children += file.meta[1:]
    return Box(b"meta", bytes(4) + b"".join(box.serialize() for box in children)).serialize()


def _properties(items: dict[int, Item], spare: list[Box]) -> Box:
    distinct = dict.fromkeys(box for item in items.values() for box, _ in item.properties)
    indices = {box: index for index, box in enumerate(distinct, 1)}
    size = 1 if len(indices) < 128 else 2
    top_bit = 256**size // 2
    rows = [
        struct.pack(">HB", number, len(item.properties))
        + b"".join(
            (indices[box] | (top_bit if essential else 0)).to_bytes(size)
            for box, essential in item.properties
        )
        for number, item in sorted(items.items())
        if item.properties
    ]
    unused = [box for box in spare if box.kind != b"colr"]  # that would be stale evidence
    store = Box(b"ipco", b"".join(box.serialize() for box in [*distinct, *unused]))
    links = Box(b"ipma", struct.pack(">II", size - 1, len(rows)) + b"".join(rows))
    return Box(b"iprp", store.serialize() + links.serialize())
