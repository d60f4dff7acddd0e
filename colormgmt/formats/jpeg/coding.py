"""How a JPEG is compressed, as its headers say."""

import struct
from typing import NamedTuple

import numpy as np

from ...errors import ImageError
from ...picture import diagnostics
from ...picture.diagnostics import DamageError
from ...spaces import models
from ...spaces.models import PixelModel
from ...system.lazy_bytes import LazyBytes
from . import markers as jpeg
from . import scans as jpeg_scans
from .markers import Segment

_SUBSAMPLINGS = {(2, 1): "4:2:2", (2, 2): "4:2:0"}  # any other is written without loss, as 4:4:4
_TALLEST_BLOCK = 16  # of those that are written
_BAND_PIXELS = (1 << 18, 1 << 20)  # smaller ones cost more to hand over; larger leave the cache
_BANDS = 8  # in a picture, if that is within those bounds
# Frame markers.
PROGRESSIVE = (0xC2, 0xCA)
LOSSLESS = (0xC3, 0xCB)
_HIERARCHICAL = (0xC5, 0xC6, 0xC7, 0xCD, 0xCE, 0xCF)
# Where each cell of a block, row by row, comes in the zigzag order.
_ZIGZAG = np.argsort(
    sorted(range(64), key=lambda i: (diagonal := sum(divmod(i, 8)), i if diagonal % 2 else -i))
)
# The luminance table in annex K of T.81, which libjpeg calls quality 50.
_STANDARD = (
    (16, 11, 10, 16, 24, 40, 51, 61),
    (12, 12, 14, 19, 26, 58, 60, 55),
    (14, 13, 16, 24, 40, 57, 69, 56),
    (14, 17, 22, 29, 51, 87, 80, 62),
    (18, 22, 37, 56, 68, 109, 103, 77),
    (24, 35, 55, 64, 81, 104, 113, 92),
    (49, 64, 78, 87, 103, 121, 120, 101),
    (72, 92, 95, 98, 112, 100, 103, 99),
)


class Coding(NamedTuple):
    """How a JPEG is compressed."""

    marker: int  # of the frame: 0xC0 is baseline, 0xC2 progressive
    depth: int
    height: int
    width: int
    color: str  # what is coded: L, YCbCr, RGB, CMYK or YCbCrK
    subsampling: str
    tables: list[list[int]]  # each component's quantization
    size: int
    jfif: bytes  # without its preview; it may hold the pixels' aspect ratio
    header: bytes  # all that a decoder needs before the scans
    scans: jpeg_scans.Scans

    @property
    def is_lossless(self) -> bool:
        return self.marker in LOSSLESS

    @property
    def model(self) -> PixelModel:
        return {"L": models.GRAY, "CMYK": models.CMYK, "YCbCrK": models.CMYK}.get(
            self.color, models.RGB
        )


class _Frame(NamedTuple):
    """The frame header. The last three have a byte for each component."""

    marker: int
    depth: int
    height: int
    width: int
    names: bytes
    factors: bytes  # of sampling, across and down
    choices: bytes  # of a quantization table


def read_coding(data: LazyBytes, segments: list[Segment], scan: int) -> Coding:
    """What the frame header and its neighbors say of the coded data that start at `scan`."""
    frame = _frame(segments)
    color = _color(frame, segments)
    defined = _quantization_tables(segments)
    are_defined = set(frame.choices) <= set(defined)
    scans = jpeg_scans.survey(
        data,
        scan,
        len(frame.names),
        progressive=frame.marker in PROGRESSIVE,
        has_restarts=any(s.marker == jpeg.DRI for s in segments),
    )
    jfif = jpeg.first(segments, jpeg.JFIF)
    return Coding(
        marker=frame.marker,
        depth=frame.depth,
        height=frame.height,
        width=frame.width,
        color=color,
        subsampling=_subsampling(frame.factors),
        tables=[defined[choice] for choice in frame.choices] if are_defined else [],
        size=scans.end - scan,
        jfif=jfif[:7] + bytes(2) if len(jfif) >= 7 else b"",
        header=jpeg.SOI + jpeg.serialize(filter(_is_for_decoders, segments)),
        scans=scans,
    )


def band_height(width: int, height: int) -> int:
    """The rows that are decoded or encoded at a time: whole blocks, in one restart interval."""
    least, most = _BAND_PIXELS
    pixels = min(max(width * height // _BANDS, least), most)
    return _TALLEST_BLOCK * max(1, pixels // (width * _TALLEST_BLOCK))


def _is_for_decoders(segment: Segment) -> bool:
    return segment.marker in jpeg.CODING_MARKERS or segment.is_a(jpeg.JFIF, jpeg.ADOBE)


def _frame(segments: list[Segment]) -> _Frame:
    frame = next((segment for segment in segments if segment.marker in jpeg.FRAME_MARKERS), None)
    if frame is None or len(frame.payload) < 6 or len(frame.payload) < 6 + 3 * frame.payload[5]:
        raise DamageError("the JPEG is corrupt: its frame header is missing or short")
    depth, height, width, count = struct.unpack_from(">BHHB", frame.payload)
    if count not in (1, 3, 4) or not 2 <= depth <= 16:
        raise ImageError(
            f"a JPEG with {count} components of {depth} bits is not supported; export it as TIFF"
        )
    if frame.marker in _HIERARCHICAL or (width and not height):
        kind = "a hierarchical JPEG" if height else "a JPEG that states its height last (DNL)"
        raise ImageError(f"{kind} is not supported; export it as TIFF")
    names, factors, choices = (frame.payload[6 + i : 6 + 3 * count : 3] for i in range(3))
    return _Frame(frame.marker, depth, height, width, names, factors, choices)


def _color(frame: _Frame, segments: list[Segment]) -> str:
    """What the components are."""
    if len(frame.names) == 1:
        return "L"
    adobe = jpeg.first(segments, jpeg.ADOBE)
    transform = adobe[6] if len(adobe) > 6 else None
    if len(frame.names) == 3:
        # With no marker, a lossless file is RGB: Y'CbCr would have rounded its colors.
        is_likely_plain = frame.names == b"RGB" or frame.marker in LOSSLESS
        is_plain = transform == 0 or (transform is None and is_likely_plain)
        return "RGB" if is_plain and not jpeg.contents(segments, jpeg.JFIF) else "YCbCr"
    if transform is not None:
        return "YCbCrK" if transform else "CMYK"
    diagnostics.warn(
        "the CMYK JPEG lacks Adobe's marker; its ink values were read as inverted anyway, as "
        "other programs read them, so check that the result does not look like a negative"
    )
    # Without Adobe's marker, only chroma that is coded more coarsely gives YCCK away.
    is_coarser = frame.factors[0] != frame.factors[1] or frame.choices[0] != frame.choices[1]
    return "YCbCrK" if is_coarser and frame.names != b"CMYK" else "CMYK"


def _subsampling(factors: bytes) -> str:
    luma = divmod(factors[0], 16)
    chroma = divmod(factors[1], 16) if len(factors) > 1 else luma
    ratio = (luma[0] // max(chroma[0], 1), luma[1] // max(chroma[1], 1))
    return _SUBSAMPLINGS.get(ratio, "4:4:4")


def quality_of(start: bytes) -> int | None:
    """The quality, on libjpeg's scale, of the first quantization table in the start of a JPEG."""
    tables = _quantization_tables(list(jpeg.walk(LazyBytes.of(start), 0))) if start else {}
    if 0 not in tables:
        return None
    scales = np.array([5000 // q if q < 50 else 200 - 2 * q for q in range(1, 101)])
    sums = np.clip((np.outer(scales, _STANDARD) + 50) // 100, 1, 255).sum(axis=1)
    return 1 + int(np.abs(sums - sum(tables[0])).argmin())


def _quantization_tables(segments: list[Segment]) -> dict[int, list[int]]:
    latest = {}
    for rest in (memoryview(segment.payload) for segment in segments if segment.marker == jpeg.DQT):
        while rest and len(rest) > (size := 128 if rest[0] >> 4 else 64):
            latest[rest[0] & 15], rest = rest[1 : 1 + size], rest[1 + size :]
    return {
        number: np.frombuffer(table, f">u{len(table) // 64}")[_ZIGZAG].tolist()
        for number, table in latest.items()
    }
