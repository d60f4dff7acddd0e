"""Decode and encode JPEG's pixels, sharing memory with Pillow's codec rather than copying."""

import contextlib
import io
import math
import struct
from typing import Any, NamedTuple

import numpy as np
from PIL import Image, JpegImagePlugin

from ....errors import ImageError
from ....pipeline.codes import Array
from ... import diagnostics, samples
from ...picture import Frame, Settings
from . import markers as jpeg
from . import scans as jpeg_scans
from .markers import Segment

DEFAULT_QUALITY = 95
_FULL_CHROMA_FROM = 90
_SUBSAMPLINGS = {(2, 1): "4:2:2", (2, 2): "4:2:0"}  # any other is written without loss, as 4:4:4
_MAX_SIDE = 65500
_SEQUENTIAL, _PROGRESSIVE, _LAST_HUFFMAN = (0xC0, 0xC1), (0xC2, 0xCA), 0xC3  # frame markers
_HIERARCHICAL = (0xC5, 0xC6, 0xC7, 0xCD, 0xCE, 0xCF)
_PADDING = bytes(range(1, 255)) * 4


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
    scans: jpeg_scans.Scans

    @property
    def model(self) -> str:
        return {"L": "gray", "CMYK": "CMYK", "YCbCrK": "CMYK"}.get(self.color, "RGB")


def read_coding(data: bytes, segments: list[Segment], scan: int) -> Coding:
    """What the frame header and its neighbors say of the coded data that start at `scan`."""
    frame = next((segment for segment in segments if segment.marker in jpeg.FRAME_MARKERS), None)
    if frame is None or len(frame.payload) < 6 or len(frame.payload) < 6 + 3 * frame.payload[5]:
        raise ImageError("the JPEG is corrupt: its frame header is missing or short")
    depth, height, width, count = struct.unpack_from(">BHHB", frame.payload)
    if count not in (1, 3, 4) or not 2 <= depth <= 16:
        raise ImageError(f"a JPEG with {count} components of {depth} bits is not supported")
    if frame.marker in _HIERARCHICAL or (width and not height):
        kind = "a hierarchical JPEG" if height else "a JPEG that states its height last (DNL)"
        raise ImageError(f"{kind} is not supported; export it as TIFF")
    names, factors, choices = (frame.payload[6 + i : 6 + 3 * count : 3] for i in range(3))
    adobe = jpeg.first(segments, jpeg.ADOBE)
    transform = adobe[6] if len(adobe) > 6 else None
    if count == 4:
        # Without Adobe's marker, only chroma that is coded more coarsely gives YCCK away.
        coarse = names != b"CMYK" and (factors[0], choices[0]) != (factors[1], choices[1])
        color = "YCbCrK" if transform or (transform is None and coarse) else "CMYK"
        if transform is None:
            diagnostics.warn(
                "the CMYK JPEG lacks Adobe's marker; its inks were taken as inverted all the "
                "same, as other programs take them, so check that it is not a negative"
            )
    else:
        plain = transform == 0 or (transform is None and names == b"RGB")
        is_rgb = plain and not jpeg.contents(segments, jpeg.JFIF)
        color = "L" if count == 1 else "RGB" if is_rgb else "YCbCr"
    luma, chroma = divmod(factors[0], 16), divmod(factors[min(1, count - 1)], 16)
    ratio = (luma[0] // max(chroma[0], 1), luma[1] // max(chroma[1], 1))
    defined = _quantization_tables(segments)
    tables = [defined[choice] for choice in choices] if set(choices) <= set(defined) else []
    scans = jpeg_scans.survey(data, scan, count, progressive=frame.marker in _PROGRESSIVE)
    subsampling = _SUBSAMPLINGS.get(ratio, "4:4:4")
    jfif = jpeg.first(segments, jpeg.JFIF)
    jfif = jfif[:7] + bytes(2) if len(jfif) >= 7 else b""
    return Coding(
        frame.marker,
        depth,
        height,
        width,
        color,
        subsampling,
        tables,
        scans.end - scan,
        jfif,
        scans,
    )


def decode(data: bytes, coding: Coding) -> Array:
    """The first image's pixels."""
    scans, total = coding.scans, coding.width * coding.height
    gone = math.ceil(scans.skipped * total)
    diagnostics.missing_pixels(gone, total, "the JPEG is corrupt, and lacks restart intervals")
    coded = memoryview(data)[: scans.data_end]
    if coding.marker in _SEQUENTIAL and coding.depth == 8 and scans.number == 1 and scans.is_whole:
        # With no end marker, libjpeg asks for more data rather than paint the rest gray.
        with contextlib.suppress(ValueError):
            return _decode(b"".join([coded, bytes(16)]), coding)  # it reads a little ahead
    pixels = _decoded_with(b"", coded, coding)
    # A cut in the last scan shows in that padding changes the picture. That test is spent only
    # where the loss could be large; arithmetic coding does read past its end.
    is_sure = scans.is_closed and scans.is_whole and coding.marker in _PROGRESSIVE
    if not (is_sure or gone or coding.marker > _LAST_HUFFMAN):
        rows = (pixels != _decoded_with(_PADDING, coded, coding)).any(axis=(1, 2))
        gone = (coding.height - int(rows.argmax())) * coding.width * bool(rows.any())
    if not scans.is_whole and (gone or not scans.is_closed or coding.marker not in _PROGRESSIVE):
        diagnostics.missing_pixels(total, total, "the JPEG is truncated, and lacks whole scans")
    elif not scans.is_whole:
        diagnostics.warn("its progressive scans stop short of the finest detail")
    elif not scans.skipped:
        diagnostics.missing_pixels(gone, total, "the JPEG is truncated or corrupt")
    return pixels


def encode(frame: Frame, settings: Settings) -> bytes:
    """A JPEG with no metadata but its resolution."""
    page, pixels = frame
    if max(pixels.shape[:2]) > _MAX_SIDE:
        raise ImageError(f"JPEG holds at most {_MAX_SIDE} pixels a side; use PNG or TIFF")
    whole = pixels.base
    if page.model != "RGB":
        image = _view(np.ascontiguousarray(pixels), "L" if page.model == "gray" else "CMYK")
    elif isinstance(whole, np.ndarray) and _is_padded(pixels, whole):
        image = _view(whole, "RGBX")
    else:
        image = Image.fromarray(pixels)
    options = _options(page.model, settings)
    # A resolution brings a JFIF segment, and to decoders that means Y'CbCr.
    if page.metadata.dpi and max(page.metadata.dpi) < 65535 and not options.get("keep_rgb"):
        options["dpi"] = page.metadata.dpi
    file = io.BytesIO()
    image.save(file, "JPEG", **options)
    return file.getvalue()


def _decoded_with(padding: bytes, coded: memoryview, coding: Coding) -> Array:
    data = b"".join([coded, padding, jpeg.EOI])
    try:
        if coding.depth == 8:
            return _decode(data, coding)
        import imagecodecs

        deep = samples.with_channel_axis(imagecodecs.jpeg8_decode(data))
    except (ValueError, RuntimeError) as error:
        raise ImageError(f"the JPEG is truncated or corrupt: {error}") from None
    deep = samples.fill_range(deep, 2**coding.depth - 1)
    return ~deep if coding.model == "CMYK" else deep


def _decode(data: bytes, coding: Coding) -> Array:
    mode = {"gray": "L", "RGB": "RGBX", "CMYK": "CMYK"}[coding.model]
    pixels = np.zeros((coding.height, coding.width, len(mode)), np.uint8)
    inverted = ";I" * (mode == "CMYK")  # as Photoshop stores it, and so everyone reads it
    _view(pixels, mode).frombytes(data, "jpeg", mode + inverted, coding.color)
    return pixels[..., : 3 if mode == "RGBX" else None]


def _options(model: str, settings: Settings) -> dict[str, Any]:
    source: Coding | None = settings.coding
    options: dict[str, Any] = {}
    if settings.quality is not None or not source or not source.tables or source.depth != 8:
        quality = settings.quality or DEFAULT_QUALITY
        coarse = model == "RGB" and quality < _FULL_CHROMA_FROM
        return options | {"quality": quality, "subsampling": "4:2:0" if coarse else "4:4:4"}
    if model == "RGB" and source.color in ("YCbCr", "YCbCrK"):
        tables, options["subsampling"] = source.tables[:3], source.subsampling
    else:  # no channel is chroma, so none may be treated more coarsely than the first was
        tables = source.tables if model == source.color else source.tables[:1]
        options |= {"subsampling": "4:4:4", "keep_rgb": model == source.color == "RGB"}
    # Pillow's buffer for progressive output is two bytes a pixel, which noise can outgrow.
    is_light = source.size < max(source.width * source.height, 16384)
    options["progressive"] = source.marker == 0xC2 and is_light
    while len(tables) > 1 and tables[-1] == tables[-2]:  # Pillow repeats the last by itself
        tables = tables[:-1]
    return options | {"qtables": tables}


def _view(pixels: Array, mode: str) -> Image.Image:
    """A Pillow image on the array's own memory."""
    size = (pixels.shape[1], pixels.shape[0])
    image = Image.frombuffer(mode, size, pixels, "raw", mode, 0, 1)
    image.readonly = 0  # or Pillow would copy it first
    return image


def _is_padded(pixels: Array, whole: Array) -> bool:
    """Whether `pixels` is whole[..., :3], as `decode` leaves it."""
    same_place = pixels.ctypes.data == whole.ctypes.data and pixels.strides == whole.strides
    return same_place and whole.flags.c_contiguous and whole.shape == (*pixels.shape[:2], 4)


def _quantization_tables(segments: list[Segment]) -> dict[int, list[int]]:
    tables = {}
    for rest in (segment.payload for segment in segments if segment.marker == jpeg.DQT):
        while rest and len(rest) > 64 * (size := 2 if rest[0] >> 4 else 1):
            zigzag = np.frombuffer(rest, f">u{size}", 64, offset=1)
            tables[rest[0] & 15] = zigzag[list(JpegImagePlugin.zigzag_index)].tolist()
            rest = rest[1 + 64 * size :]
    return tables
