"""Photoshop's PSD and PSB, as input only: the merged picture that follows the layers."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..errors import ImageError
from ..metadata import exif
from ..picture import budget, diagnostics, evidence, samples
from ..picture.model import Page, Picture
from ..picture.parts import Metadata, Part
from ..pipeline.codes import Array, store, to_reals
from ..spaces import models
from ..spaces.models import PixelModel
from ..system.lazy_bytes import LazyBytes
from .inflating import Inflater

_BITMAP, _INDEXED, _CMYK, _LAB = 0, 2, 4, 9
_MODES = {
    _BITMAP: (models.GRAY, 1),
    1: (models.GRAY, 1),
    _INDEXED: (models.RGB, 1),
    3: (models.RGB, 3),
    _CMYK: (models.CMYK, 4),
    _LAB: (models.LAB, 3),
}
_RAW, _PACKBITS, _ZIP, _PREDICTED_ZIP = range(4)
_RESOLUTION, _IPTC, _PROFILE, _CLEAR_INDEX = 1005, 1028, 1039, 1047
_VERSION, _EXIF, _XMP = 1057, 1058, 1060
_CARRIED = {1034, 1035, *range(2000, 3000)}  # the copyright flag and address, and paths
_DEEP_LAYERS = (b"Layr", b"Lr16", b"Lr32")
_MERGED_ALPHA = (b"Mtrn", b"Mt16", b"Mt32")
_WIDE_IN_PSB = (
    *_DEEP_LAYERS,
    *_MERGED_ALPHA,
    b"LMsk",
    b"Alph",
    b"FMsk",
    b"lnk2",
    b"FEid",
    b"FXid",
    b"PxSD",
)
_CUT_HEADER = "the file is truncated: it ends before its merged picture; get a whole copy"


class _Header(NamedTuple):
    version: int  # 2 is PSB, whose lengths are twice as wide
    channels: int
    height: int
    width: int
    depth: int
    mode: int


def read_picture(data: LazyBytes) -> Picture:
    palette, rest = _section(data.window(26), 4)
    header = _Header(*struct.unpack_from(">H6xHIIHH", data[4:26]))
    model, colors = _model(header)
    block, rest = _section(rest, 4)
    layer_block, merged = _section(rest, 4 * header.version)
    budget.spend(budget.METADATA, len(block))
    listed = list(_resources(memoryview(bytes(block))))
    resources = {kind: content for kind, content, _ in listed}
    layers, has_alpha = _layers(layer_block, header.version)
    if layers and resources.get(_VERSION, b"")[4:5] == b"\0":
        raise ImageError(
            "a PSD without a merged picture is not supported; "
            "save it with Maximize Compatibility, or export it as TIFF"
        )
    has_alpha = has_alpha and header.channels > colors and header.mode not in (_BITMAP, _INDEXED)
    clear = resources.get(_CLEAR_INDEX, b"") if header.mode == _INDEXED else b""
    metadata = _metadata(
        resources, b"".join(whole for kind, _, whole in listed if kind in _CARRIED)
    )
    found = evidence.from_icc(resources.get(_PROFILE)) if model != models.LAB else ()
    found += exif.evidence_in(metadata.exif, model)
    alpha = has_alpha or bool(clear)
    page = Page(
        header.width,
        header.height,
        model,
        depth=header.depth,
        alpha=alpha,
        evidence=found,
        metadata=metadata,
    )
    extras = ["the Photoshop layers"] if layers > 1 else []
    used = colors + 1 if has_alpha else colors
    if spare := header.channels - used:
        extras.append(f"{spare} alpha or spot {'channels' if spare > 1 else 'channel'}")

    def decode() -> Iterator[Array]:
        pixels = _stored(merged, header, used)
        if header.mode == _INDEXED:
            pixels = _palette(palette, clear)[pixels[..., 0]]
        if has_alpha:
            _remove_matte(pixels, header.mode)
        if header.mode == _CMYK:
            pixels[..., :4] = ~pixels[..., :4]
        yield _lab(pixels) if header.mode == _LAB else pixels

    return Picture(
        [page], decode, accounted=[(0, len(data))], parts=[Part(name) for name in extras]
    )


def _model(header: _Header) -> tuple[PixelModel, int]:
    """The pixels' model and how many channels hold it, or a refusal."""
    if header.mode not in _MODES:
        name = {7: "multichannel", 8: "duotone"}.get(header.mode, f"mode {header.mode}")
        raise ImageError(f"{name} PSD is not supported; export it as RGB or CMYK TIFF")
    if header.depth not in {_BITMAP: (1,), _INDEXED: (8,)}.get(header.mode, (8, 16)):
        raise ImageError(f"{header.depth}-bit PSD is not supported; export it as TIFF")
    model, colors = _MODES[header.mode]
    if header.channels < colors:
        raise ImageError(f"the image is corrupt: {header.channels} channels cannot hold {model}")
    return model, colors


def _palette(stored: LazyBytes, clear: bytes) -> Array:
    """The 256 colors, with alpha if one of them is stated to be clear."""
    table = np.full((256, 4 if clear else 3), 255, np.uint8)
    table[:, :3] = np.frombuffer(stored[:768], np.uint8, 768).reshape(3, 256).T
    table[np.arange(256) == int.from_bytes(clear), 3:] = 0
    return table


def _section(data: LazyBytes, width: int) -> tuple[LazyBytes, LazyBytes]:
    """What a length of `width` bytes announces, and the rest."""
    end = width + int.from_bytes(data[:width])
    if end > len(data):
        raise ImageError(_CUT_HEADER)
    return data.window(width, end), data.window(end)


def _resources(block: memoryview) -> Iterator[tuple[int, bytes, bytes]]:
    """Each resource's number, content and whole bytes. Those of other makers have number 0."""
    while len(block) >= 12:
        maker, number, name_size = struct.unpack_from(">4sHB", block)
        body = 12 + name_size // 2 * 2
        length = int.from_bytes(block[body - 4 : body])
        end = body + length + length % 2
        whole, block = block[:end], block[end:]
        budget.spend(budget.PARTS)
        if not maker.isalnum():
            return
        yield number if maker == b"8BIM" else 0, bytes(whole[body : body + length]), bytes(whole)


def _metadata(resources: dict[int, bytes], carried: bytes) -> Metadata:
    dpi = None
    if len(stated := resources.get(_RESOLUTION, b"")) == 16:
        across, down = struct.unpack(">I4xI4x", stated)  # per inch, whatever unit is shown
        dpi = (across / 65536, down / 65536) if across and down else None
    camera, packet, iptc = (resources.get(kind, b"") for kind in (_EXIF, _XMP, _IPTC))
    return Metadata(
        exif=camera.removeprefix(exif.PREFIX), xmp=packet, iptc=iptc, photoshop=carried, dpi=dpi
    )


def _layers(block: LazyBytes, version: int) -> tuple[int, bool]:
    """How many layers there are, and whether the first extra channel is their transparency."""
    width = 4 * version
    size = int.from_bytes(block[:width])
    count = int.from_bytes(block[width : width + min(size, 2)], signed=True)
    is_marked = False
    at = width + size
    at += 4 + int.from_bytes(block[at : at + 4])  # the global mask
    while bytes(block[at : at + 4]) in (b"8BIM", b"8B64"):
        budget.spend(budget.PARTS)
        key = bytes(block[at + 4 : at + 8])
        start = at + 8 + (width if key in _WIDE_IN_PSB else 4)
        size = int.from_bytes(block[at + 8 : start])
        if key in _DEEP_LAYERS and size:
            count = int.from_bytes(block[start : start + 2], signed=True)
        is_marked |= key in _MERGED_ALPHA
        at = start + size
        at += 4 - len(bytes(block[at : at + 4]).ljust(4, b"\0").lstrip(b"\0"))  # padding varies
    return abs(count), count < 0 or is_marked


def _stored(merged: LazyBytes, header: _Header, count: int) -> Array:
    """The first `count` channels of the merged picture."""
    if len(merged) < 2:
        raise ImageError(_CUT_HEADER)
    height, width = header.height, header.width
    compression = int.from_bytes(merged[:2])
    row_size = (width * header.depth + 7) // 8
    size = count * height * row_size
    if compression == _RAW:
        raw = bytes(merged[2 : 2 + size])
    elif compression == _PACKBITS:
        raw = b"".join(_unpacked_rows(merged.window(2), header, count * height, row_size))
    elif compression in (_ZIP, _PREDICTED_ZIP):
        raw = Inflater(merged.window(2).pieces()).read(size)
    else:
        raise ImageError(f"PSD compression {compression} is not supported; export it as TIFF")
    lacking = -((len(raw) - size) * 8 // header.depth)  # samples; each channel follows the last
    diagnostics.missing_pixels(
        min(lacking, width * height), width * height, "the file is truncated"
    )
    stored = np.frombuffer(raw.ljust(size, b"\xff"), ">u2" if header.depth == 16 else "u1")
    planes = stored.reshape(count, height, -1)
    if compression == _PREDICTED_ZIP:
        planes = planes.cumsum(axis=2, dtype=samples.dtype_for(header.depth))
    if header.depth == 1:
        planes = np.unpackbits(~planes, axis=2, count=width) * np.uint8(255)
    return np.moveaxis(planes, 0, 2).astype(samples.dtype_for(header.depth), order="C")


def _unpacked_rows(data: LazyBytes, header: _Header, count: int, size: int) -> Iterator[bytes]:
    import imagecodecs

    width = 2 * header.version
    at = header.channels * header.height * width
    if at > len(data):
        raise ImageError(_CUT_HEADER)
    for length in np.frombuffer(data[: width * count], f">u{width}").tolist():
        if at + length > len(data):
            return
        row = bytes(imagecodecs.packbits_decode(data[at : at + min(length, 2 * size + 2)]))
        if len(row) < size:
            raise ImageError("the image is corrupt: one of its rows is too short")
        yield row[:size]
        at += length


def _remove_matte(pixels: Array, mode: int) -> None:
    """Photoshop stores the merged colors already laid over white."""
    top = np.iinfo(pixels.dtype).max
    white = np.array([1, 0.5 + 0.5 / top, 0.5 + 0.5 / top]) if mode == _LAB else 1
    for row in pixels:
        values = to_reals(row)
        alpha = values[:, -1:]
        store(white + (values[:, :-1] - white) / np.where(alpha > 0, alpha, 1), row[:, :-1])


def _lab(codes: Array) -> Array:
    """Photoshop's a* and b* are TIFF's, but for the sign bit."""
    codes[..., 1:3] ^= 1 << 8 * codes.itemsize - 1
    return samples.decode_lab(codes)
