"""OpenEXR files for tests, and a second reader of their structure."""

import io
import struct
import zlib

import numpy as np
import OpenEXR

import colormgmt as cm
from support import noise

LIGHT = noise(12, 16, 3, dtype=np.float32) * 3
AP1 = (0.713, 0.293, 0.165, 0.830, 0.128, 0.044, 0.32168, 0.33767)


def exr(channels=None, **attributes):
    planes = channels or dict(zip("RGB", LIGHT.transpose(2, 0, 1), strict=True))
    planes = {name: np.ascontiguousarray(plane) for name, plane in planes.items()}
    OpenEXR.File(attributes, planes).write(file := io.BytesIO())
    return file.getvalue()


def window(*corners):
    return tuple(np.array(corners, "i4").reshape(2, 2))


def attribute(name, kind, data):
    return name + b"\0" + kind + b"\0" + struct.pack("<i", len(data)) + data


def by_hand(extra=b"", channels=((b"Y", "<f2"),), height=2, table=True, gap=b""):
    """One column of 0.5, uncompressed, as "OpenEXR File Layout" has it. A gap precedes each row."""
    listed = b"".join(
        name + struct.pack("<xi4xii", np.dtype(dtype).itemsize // 2, 1, 1)
        for name, dtype in channels
    )
    box = struct.pack("<4i", 0, 0, 0, height - 1)
    head = b"v/1\1\2\0\0\0" + extra + attribute(b"channels", b"chlist", listed + b"\0")
    head += attribute(b"compression", b"compression", b"\0")
    head += attribute(b"dataWindow", b"box2i", box) + attribute(b"displayWindow", b"box2i", box)
    row = b"".join(np.array(0.5, dtype).tobytes() for _, dtype in channels)
    offsets = len(head) + 1 + 8 * height + len(gap) + (len(gap) + 8 + len(row)) * np.arange(height)
    chunks = b"".join(gap + struct.pack("<ii", y, len(row)) + row for y in range(height))
    return head + b"\0" + (offsets.astype("<u8").tobytes() if table else bytes(8 * height)) + chunks


def ramp_file(compression, storage):
    """A ramp that every compression shrinks."""
    ramp = np.linspace(0, 1, 40 * 50).reshape(40, 50)
    header = {"compression": getattr(OpenEXR, f"{compression}_COMPRESSION")}
    if storage == "tiles":
        tiles = OpenEXR.TileDescription()
        tiles.xSize, tiles.ySize = 32, 24
        header |= {"type": OpenEXR.tiledimage, "tiles": tiles}
    parts = [
        OpenEXR.Part(dict(header), {key: ramp.astype("f2") for key in "RGB"}, name)
        for name in ("ab" if storage == "parts" else [""])
    ]
    OpenEXR.File(parts).write(file := io.BytesIO())
    return file.getvalue()


# From linear BT.709 to linear BT.2020, as ITU-R BT.2087 derives it, to six places.
TO_2020 = np.array(
    [
        [0.627404, 0.329283, 0.043313],
        [0.069097, 0.919540, 0.011362],
        [0.016391, 0.088013, 0.895595],
    ]
)


def layer(prefix="", dtype="f4", keys="RGB", light=LIGHT):
    """Three channels, by their names."""
    return {prefix + key: light[..., i].astype(dtype) for i, key in enumerate(keys)}


def multipart(**parts):
    """Each part is a pair of its header and its channels."""
    made = [OpenEXR.Part(dict(head), dict(planes), name) for name, (head, planes) in parts.items()]
    OpenEXR.File(made).write(file := io.BytesIO())
    return file.getvalue()


def rewritten(data, destination="rec2020-linear", **options):
    """The file as OpenEXR again, of which nothing may be lost."""
    cm.convert_file(data, out := io.BytesIO(), destination, strict=True, **options)
    return out.getvalue()


def planes_in(data, part=0):
    """Every channel, as the library reads it."""
    found = OpenEXR.File(io.BytesIO(data), separate_channels=True).parts[part].channels
    return {name: channel.pixels for name, channel in found.items()}


def rgb_in(data, prefix="", part=0, keys="RGB"):
    planes = planes_in(data, part)
    return np.dstack([planes[prefix + key] for key in keys])


def bits(planes):
    return {name: (plane.dtype, plane.tobytes()) for name, plane in planes.items()}


def headers_in(data):
    """Each header as a dict of types and bytes, and where the tables start."""
    found, at = [{}], 8
    while True:
        while data[at]:
            name, kind, _ = data[at : at + 600].split(b"\0", 2)
            at += len(name) + len(kind) + 6
            (size,) = struct.unpack_from("<i", data, at - 4)
            found[-1][name] = (kind, data[at : at + size])
            at += size
        at += 1
        if not data[5] & 0x10:
            return found, at
        if not data[at]:
            return found, at + 1
        found.append({})


def offsets_in(data):
    """A single part's table, which ends where its nearest chunk starts."""
    at, found = headers_in(data)[1], []
    while at < min(found, default=len(data)):
        found += struct.unpack_from("<Q", data, at)
        at += 8
    return found


def tiles_in(data):
    """The samples of each ZIP-compressed tile of halves, at every level, by its place."""
    found = {}
    for at in offsets_in(data):
        *place, size = struct.unpack_from("<5i", data, at)
        stored = data[at + 20 : at + 20 + size]
        try:
            steps = np.frombuffer(zlib.decompress(stored), "u1").astype(int) - 128
            stored = (steps.cumsum() + 128).astype("u1").reshape(2, -1).T.tobytes()
        except zlib.error:  # what would not shrink is stored as it is
            pass
        found[tuple(place)] = np.frombuffer(stored, "<f2")
    return found
