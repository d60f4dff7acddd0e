"""Photoshop's PSD and PSB, as input only: the merged picture that follows the layers."""

import struct
from collections.abc import Iterator

import numpy as np

from ..errors import ImageError
from ..metadata import exif
from ..picture import budget, evidence, samples
from ..picture.diagnostics import DamageError
from ..picture.model import Page, Picture
from ..picture.parts import Part
from ..pipeline.codes import Array, store, to_reals
from ..spaces import models
from ..spaces.models import PixelModel
from ..system.lazy_bytes import LazyBytes
from . import accounting, psd_contents, psd_planes
from .psd_contents import CLEAR_INDEX, PROFILE, VERSION
from .psd_planes import CUT_HEADER, Header

_BITMAP, _INDEXED, _CMYK, _LAB = 0, 2, 4, 9
_MODES = {
    _BITMAP: (models.GRAY, 1),
    1: (models.GRAY, 1),
    _INDEXED: (models.RGB, 1),
    3: (models.RGB, 3),
    _CMYK: (models.CMYK, 4),
    _LAB: (models.LAB, 3),
}
_HEADER_SIZE = 26
_PALETTE_SIZE = 768


def read_picture(data: LazyBytes) -> Picture:
    palette, rest = _section(data.window(_HEADER_SIZE), 4)
    header = Header(*struct.unpack_from(">H6xHIIHH", data[4:26]))
    model, colors = _model(header)
    block, rest = _section(rest, 4)
    layer_block, merged = _section(rest, 4 * header.version)
    budget.spend(budget.METADATA, len(block))
    listed = list(psd_contents.resources_in(bytes(block)))
    resources = {each.number: each.content for each in listed}
    layers = psd_contents.layers_in(layer_block, header.version, header.width, header.height)
    if layers.number and resources.get(VERSION, b"")[4:5] == b"\0":
        raise ImageError(
            "a PSD without a merged picture is not supported; "
            "save it with Maximize Compatibility, or export it as TIFF"
        )
    has_alpha = (
        layers.has_alpha and header.channels > colors and header.mode not in (_BITMAP, _INDEXED)
    )
    clear = resources.get(CLEAR_INDEX, b"") if header.mode == _INDEXED else b""
    metadata = psd_contents.metadata_of(listed)
    found = evidence.from_icc(resources.get(PROFILE)) if model != models.LAB else ()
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
    extras = list(layers.lost)
    used = colors + 1 if has_alpha else colors
    if spare := header.channels - used:
        extras.append(f"{spare} alpha or spot {'channels' if spare > 1 else 'channel'}")

    def decode() -> Iterator[Iterator[Array]]:
        yield map(shown, psd_planes.bands_of(merged, header, used))

    def shown(pixels: Array) -> Array:
        if header.mode == _INDEXED:
            pixels = _palette(palette, clear)[pixels[..., 0]]
        if has_alpha:
            _remove_matte(pixels, header.mode)
        if header.mode == _CMYK:
            pixels[..., :4] = ~pixels[..., :4]
        return _lab(pixels) if header.mode == _LAB else pixels

    # Each section may have bytes to spare at its end.
    unread = [
        palette.window(_PALETTE_SIZE if header.mode == _INDEXED else 0),
        block.window(sum(len(each.whole) for each in listed)),
        layer_block.window(layers.end),
        merged.window(psd_planes.size_of(merged, header)),
    ]
    return Picture(
        [page],
        decode,
        accounted=list(accounting.gaps(map(data.span_of, unread), len(data))),
        parts=[*map(Part, extras), *psd_contents.parts_of(listed)],
    )


def _model(header: Header) -> tuple[PixelModel, int]:
    """The pixels' model and how many channels hold it, or a refusal."""
    if header.mode not in _MODES:
        name = {7: "multichannel", 8: "duotone"}.get(header.mode, f"mode {header.mode}")
        raise ImageError(f"{name} PSD is not supported; export it as RGB or CMYK TIFF")
    if header.depth not in {_BITMAP: (1,), _INDEXED: (8,)}.get(header.mode, (8, 16)):
        raise ImageError(f"{header.depth}-bit PSD is not supported; export it as TIFF")
    model, colors = _MODES[header.mode]
    if header.channels < colors:
        raise DamageError(f"the image is corrupt: {header.channels} channels cannot hold {model}")
    return model, colors


def _palette(stored: LazyBytes, clear: bytes) -> Array:
    """The 256 colors, with alpha if one of them is stated to be clear."""
    table = np.full((256, 4 if clear else 3), 255, np.uint8)
    table[:, :3] = np.frombuffer(stored[:_PALETTE_SIZE], np.uint8, _PALETTE_SIZE).reshape(3, 256).T
    table[np.arange(256) == int.from_bytes(clear), 3:] = 0
    return table


def _section(data: LazyBytes, width: int) -> tuple[LazyBytes, LazyBytes]:
    """What a length of `width` bytes announces, and the rest."""
    end = width + int.from_bytes(data[:width])
    if end > len(data):
        raise ImageError(CUT_HEADER)
    return data.window(width, end), data.window(end)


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
