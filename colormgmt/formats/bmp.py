"""Windows and OS/2 bitmaps, as input only."""

import struct
from collections.abc import Iterator

import numpy as np

from .. import curves
from ..colorimetry.transfer import Curve
from ..errors import ImageError
from ..picture import budget, diagnostics, evidence
from ..picture.diagnostics import DamageError
from ..picture.evidence import Evidence
from ..picture.model import Page, Picture
from ..picture.parts import Metadata
from ..pipeline.codes import Array
from ..spaces import models
from ..system.lazy_bytes import LazyBytes, Span
from . import bmp_pixels
from .bmp_pixels import Layout

_ORIGIN = "BMP header"
_FILE_HEADER = 14
_CORE, _V4, _V5 = 12, 108, 124  # sizes of the header that follows it
_WINDOWS_SIZES = (40, 52, 56, _V4, _V5)
_WINDOWS_CODINGS = ("plain", "RLE", "RLE", "fields", "JPEG", "PNG", "fields")
_OS2_CODINGS = ("plain", "RLE", "RLE", "Huffman", "RLE")
_DEPTHS = {"plain": (1, 2, 4, 8, 16, 24, 32), "RLE": (4, 8, 24), "fields": (16, 24, 32)}
_D65 = (0.3127, 0.3290)


def read_picture(data: LazyBytes) -> Picture:
    size = int.from_bytes(data[14:18], "little")
    if len(data) < _FILE_HEADER + size:
        raise ImageError(diagnostics.NO_PIXELS)
    header = data[_FILE_HEADER : _FILE_HEADER + size].ljust(_V5, b"\0")
    layout = _layout(data, header, size)
    found = _evidence(data, header) if size >= _V4 else ()
    across, down = struct.unpack_from("<2i", header, 24)
    metadata = Metadata(dpi=(across * 0.0254, down * 0.0254) if min(across, down) > 0 else None)
    is_gray = layout.palette is not None and layout.palette.shape[1] == 1
    depth = 1 if is_gray and layout.bits == 1 else max([8, *map(int.bit_count, layout.masks)])
    if depth > 16:
        raise ImageError(f"BMP with {depth}-bit fields is not supported; export it as TIFF")
    page = Page(
        layout.width,
        layout.height,
        models.GRAY if is_gray else models.RGB,
        depth=depth,
        alpha=len(layout.masks) == 4,
        evidence=found,
        metadata=metadata,
    )

    def decode() -> Iterator[Iterator[Array]]:
        yield bmp_pixels.bands_of(data.window(layout.start), layout, depth)

    return Picture([page], decode, accounted=_accounted(data, header, layout))


def _accounted(data: LazyBytes, header: bytes, layout: Layout) -> list[Span]:
    """The headers, the pixels and any profile."""
    if layout.coding != "RLE":
        end = layout.start + layout.stride * layout.height
    elif size := int.from_bytes(header[20:24], "little"):
        end = layout.start + size
    else:  # only decoding could tell
        end = len(data)
    spans = [(0, min(layout.headers_end, layout.start)), (layout.start, end)]
    if header[56:60][::-1] in (b"MBED", b"LINK"):
        at, size = struct.unpack_from("<II", header, 112)
        spans.append((_FILE_HEADER + at, _FILE_HEADER + at + size))
    return spans


def _layout(data: LazyBytes, header: bytes, size: int) -> Layout:
    width, height, bits, number, used = struct.unpack_from("<ii2xHI12xI", header, 4)
    if size == _CORE:
        width, height, bits = struct.unpack_from("<HH2xH", header, 4)
    is_os2 = size not in _WINDOWS_SIZES or (number, bits) in ((3, 1), (4, 24))
    coding = dict(enumerate(_OS2_CODINGS if is_os2 else _WINDOWS_CODINGS)).get(number)
    if bits not in _DEPTHS.get(coding or "", ()):
        what = f"{bits}-bit" if coding in _DEPTHS else f"{coding or f'type {number}'}-compressed"
        raise ImageError(f"{what} BMP is not supported; export it as PNG or TIFF")
    if width < 0:
        raise DamageError("the image is corrupt: its width is negative")
    end = _FILE_HEADER + size
    entry = 3 if size == _CORE else 4  # bytes for a color of the palette
    masks: tuple[int, ...] = (0x7C00, 0x3E0, 0x1F) if bits == 16 else (0xFF0000, 0xFF00, 0xFF)
    if coding == "fields":  # where the header is too short for them, they follow it
        count = 4 if size >= 56 or number == 6 else 3
        end = max(end, 54 + 4 * count)
        masks = struct.unpack(f"<{count}I", data[54 : 54 + 4 * count].ljust(4 * count, b"\0"))
    elif bits == 32 and not is_os2 and header[52:56] == b"\0\0\0\xff":
        masks += (0xFF000000,)
    masks = masks if masks[-1] & (1 << bits) - 1 else masks[:3]
    entries = min(used or 256, 1 << bits) if bits <= 8 else 0
    start = int.from_bytes(data[10:14], "little")
    if start <= end:  # some writers leave it out, or forget the palette
        start = end + entries * entry
    if start > len(data):
        raise ImageError(diagnostics.NO_PIXELS)
    palette = None
    if entries:
        count = min(entries, (start - end) // entry)
        masks = ()
        palette = _palette(data[end : min(start, end + 1024)], count, entry)
    # Writers store a whole palette though they use less, or suggest one for true color.
    table = max(used, 1 << bits if bits <= 8 else 0) * entry
    return Layout(
        width=width,
        height=abs(height),
        is_top_down=height < 0,
        bits=bits,
        coding=coding or "",
        headers_end=end + table,
        start=start,
        masks=masks,
        palette=palette,
    )


def _palette(table: bytes, count: int, entry: int) -> Array:
    """256 colors, of one channel if they are only black and white or a ramp of grays."""
    palette = np.zeros((256, 3), np.uint8)
    palette[:count] = np.frombuffer(table, np.uint8, count * entry).reshape(-1, entry)[:, 2::-1]
    ramp = np.array([0, 255]) if count == 2 else np.arange(count)
    return palette[:, :1] if (palette[:count] == ramp[:, None]).all() else palette


def _evidence(data: LazyBytes, header: bytes) -> tuple[Evidence, ...]:
    kind = header[56:60][::-1]
    if kind == b"MBED":
        at, size = struct.unpack_from("<II", header, 112)
        budget.spend(budget.METADATA, min(size, len(data)))
        profile = data[_FILE_HEADER + at : _FILE_HEADER + at + size]
        return evidence.from_icc(profile) or evidence.unreadable(
            evidence.ICC, "the header announces it, but the file does not hold it"
        )
    if kind == b"LINK":  # a path that a file names is never followed
        return evidence.unreadable(
            evidence.ICC,
            "the file only names a profile, and does not embed it; give that profile with --from "
            "(source=)",
        )
    if kind in (b"sRGB", b"Win "):
        return evidence.named(_ORIGIN, "srgb")
    endpoints = np.frombuffer(header, "<i4", 9, 60).reshape(3, 3) / 2**30
    if any(kind) or not endpoints.any():
        return ()
    sums = endpoints.sum(axis=1, keepdims=True)
    if sums.min() <= 0:
        return evidence.unreadable(_ORIGIN, "its endpoints (the primaries) are not valid colors")
    # They should be XYZ, which add up to white. Most writers store x, y and z, which name none.
    white = _D65 if np.abs(sums - 1).max() < 0.005 else endpoints.sum(axis=0)[:2] / sums.sum()
    gammas = struct.unpack_from("<3I", header, 96)
    tones = [_curve(gamma / 65536) for gamma in gammas]
    return evidence.from_primaries(_ORIGIN, tuple(white), (endpoints / sums)[:, :2].tolist(), tones)


def _curve(gamma: float) -> Curve:
    """No display has a gamma under 1, so such a one is the encoding exponent, as PNG states it."""
    return curves.gamma(round(max(gamma, 1 / gamma), 4)) if gamma else curves.SRGB
