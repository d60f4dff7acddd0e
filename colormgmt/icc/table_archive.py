"""A compact file of named 16-bit tables, any one of which unpacks in a millisecond or two.

It starts with an index, which has a line for each piece: the name that it belongs to, its channels,
its length, and its packed length. A blank line follows, and then the packed pieces.
"""

import io
import zlib
from collections.abc import Mapping, Sequence
from typing import BinaryIO, NamedTuple

import numpy as np


class Piece(NamedTuple):
    """Any bytes. They pack best if they are big-endian codes of so many smooth channels."""

    data: bytes
    channels: int


def write(contents: Mapping[str, Sequence[Piece]]) -> bytes:
    """An archive of each name's pieces."""
    index, body = "", b""
    for name, pieces in contents.items():
        for piece in pieces:
            packed = _packed(piece)
            index += f"{name} {piece.channels} {len(piece.data)} {len(packed)}\n"
            body += packed
    return f"{index}\n".encode() + body


def read(archive: BinaryIO, name: str) -> bytes:
    """The pieces of this name, joined. Raises ValueError if they are absent or damaged."""
    index, pieces = [], []
    while line := archive.readline().decode().split():
        index.append(line)
    for owner, *numbers in index:
        channels, length, packed_length = map(int, numbers)
        if owner == name:
            pieces.append(_unpacked(archive.read(packed_length), channels, length))
        else:
            archive.seek(packed_length, io.SEEK_CUR)
    if not pieces:
        raise ValueError(f"it holds nothing called {name}")
    return b"".join(pieces)


def _packed(piece: Piece) -> bytes:
    """Each code's step from the one before, with each channel's high and low bytes set apart."""
    padded = piece.data + bytes(-len(piece.data) % (2 * piece.channels))
    codes = np.frombuffer(padded, ">u2").reshape(-1, piece.channels).T
    steps = np.diff(codes, prepend=np.uint16(0))
    return zlib.compress(np.array([steps >> 8, steps & 255], np.uint8).tobytes(), 9)


def _unpacked(packed: bytes, channels: int, length: int) -> memoryview:
    """It works in place, since fresh memory costs as much as the arithmetic."""
    try:
        planes = zlib.decompress(packed, bufsize=length + 2 * channels)
    except zlib.error as error:
        raise ValueError(str(error)) from None
    high, low = np.frombuffer(planes, np.uint8).reshape(2, channels, -1)
    codes = np.empty(high.shape[::-1], ">u2")
    for channel in range(channels):
        steps = high[channel].astype(np.uint16)
        steps <<= 8
        steps |= low[channel]
        codes[:, channel] = np.cumsum(steps, dtype=np.uint16, out=steps)
    return codes.view(np.uint8).ravel()[:length].data
