"""Put an OpenEXR file together from headers and compressed chunks."""

import struct
from collections.abc import Iterable, Iterator
from typing import IO, NamedTuple, TypeAlias

import numpy as np

from colormgmt import formats

from . import MAGIC, structure
from .geometry import Place
from .structure import Attribute

# Each chunk's sizes and data, in the order of its part's table.
Chunks: TypeAlias = dict[Place, bytes | formats.LazyBytes]

_BOTTOM_UP = Attribute.of("lineOrder", "lineOrder", 1)


class Finished(NamedTuple):
    """A part that is ready to be written."""

    attributes: list[Attribute]
    chunks: Chunks


def head(flags: int, headers: list[list[Attribute]]) -> bytes:
    """All that comes before the offset tables."""
    fields = [MAGIC, struct.pack("<I", flags)]
    for attributes in headers:
        fields += [each.serialize() for each in attributes]
        fields.append(b"\0")
    if flags & structure.IS_MULTIPART:
        fields.append(b"\0")
    return b"".join(fields)


def write(file: IO[bytes], flags: int, parts: list[Finished]) -> None:
    """Write the whole file."""
    file.writelines(pieces(flags, parts))


def write_lines(
    file: IO[bytes], attributes: list[Attribute], places: Iterable[Place], chunks: Iterable[bytes]
) -> None:
    """Write a file of one part of scan lines as its chunks come, and then fill in its table."""
    start, listed = file.tell(), list(places)
    file.write(head(structure.VERSION, [attributes]))
    table_at = file.tell()
    file.write(bytes(8 * len(listed)))
    offsets = []
    for place, chunk in zip(listed, chunks, strict=True):
        offsets.append(file.tell() - start)
        file.write(struct.pack("<i", *place) + chunk)
    end = file.tell()
    file.seek(table_at)
    file.write(np.array(offsets, "<u8").tobytes())
    file.seek(end)


def pieces(flags: int, parts: list[Finished]) -> Iterator[bytes]:
    """The headers, the tables and the chunks."""
    start = head(flags, [part.attributes for part in parts])
    at = len(start) + 8 * sum(len(part.chunks) for part in parts)
    offsets = {}
    for number, place, numbers in _in_file_order(flags, parts):
        offsets[number, place] = at
        at += len(numbers) + len(parts[number].chunks[place])
    tables = [offsets[number, place] for number, part in enumerate(parts) for place in part.chunks]
    yield start + np.array(tables, "<u8").tobytes()
    for number, place, numbers in _in_file_order(flags, parts):
        yield numbers + bytes(parts[number].chunks[place])


def _in_file_order(flags: int, parts: list[Finished]) -> Iterator[tuple[int, Place, bytes]]:
    """Each chunk's part and place, and the numbers that start it."""
    for number, part in enumerate(parts):
        prefix = struct.pack("<i", number) if flags & structure.IS_MULTIPART else b""
        is_bottom_up = _BOTTOM_UP in part.attributes
        for place in sorted(part.chunks, key=_from_the_bottom) if is_bottom_up else part.chunks:
            yield number, place, prefix + struct.pack(f"<{len(place)}i", *place)


def _from_the_bottom(place: Place) -> tuple[int, ...]:
    if len(place) == 1:
        return (-place[0],)
    column, row, across, down = place
    return down, across, -row, column
