"""JPEG 2000, as input only: bare codestreams, and the JP2 and JPX boxes that give them meaning."""

import math
import struct
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import ImageError
from ...metadata import exif, photoshop
from ...picture import bands, diagnostics, samples
from ...picture.diagnostics import DamageError
from ...picture.model import Page, Picture
from ...picture.parts import Metadata, Part
from ...pipeline.codes import Array
from ...spaces import models
from ...system.lazy_bytes import LazyBytes, Span
from .. import accounting, common_parts
from ..boxes import FREE, Box, boxes, framing, loaded, own_boxes
from . import codestream, color, decoding
from .codestream import Codestream

_COLOR, _OPACITY, _PREMULTIPLIED = 0, 1, 2
_SUBSAMPLED_CHROMA = ([(1, 1), (2, 1), (2, 1)], [(1, 1), (2, 2), (2, 2)])
_XMP = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
_EXIF = (b"JpgTiffExif->JP2", bytes.fromhex("0537cdab9d0c4431a72afa561f2a113e"))
_IPTC = (
    bytes.fromhex("33c7a4d2b81d4723a0baf1a3e097ad38"),
    bytes.fromhex("09a14e97c0b442e0bebf36df6f0ce36f"),
)
_PHOTOSHOP = bytes.fromhex("2c4c0100850440b9a03e562148d6dfeb")
_GEOTIFF = bytes.fromhex("b14bf8bd083d4b43a5ae8cd7d5a6ce03")
_MAY_BE_CUT = (b"jp2c", b"jp2h", b"xml ", b"uuid", b"asoc", b"mdat", b"moov")
_STRUCTURE = (b"jP  ", b"ftyp", b"rreq", b"jp2c", b"mdat", *FREE)
_HEADERS = (b"jp2h", b"jpch", b"jplh")
_IN_HEADERS = (b"ihdr", b"bpcc", b"colr", b"pclr", b"cmap", b"cdef", b"opct", b"resc", b"resd")
_UNKEPT = {
    b"xml ": "XML box",
    b"asoc": "labeled metadata",
    b"jp2i": "rights box",
    b"uuid": "vendor box",
}


class _Channel(NamedTuple):
    component: int
    depth: int
    palette: Array | None = None


def read_picture(data: LazyBytes) -> Picture:
    is_bare = data.startswith(codestream.START)
    stored = [(b"jp2c", data)] if is_bare else own_boxes(data, _MAY_BE_CUT)
    streams = [body for kind, body in stored if kind == b"jp2c"]
    top = [Box(kind, b"" if kind in _STRUCTURE else loaded(body)) for kind, body in stored]
    if not streams:
        if b"ftbl" in dict(top) or b"moov" in dict(top):
            raise color.unsupported("in fragments or as a movie")
        raise ImageError(diagnostics.NO_PIXELS)
    stated = codestream.parse(streams[0])
    if not (stream := codestream.on_coarsest_grid(stated)):
        raise color.unsupported("with subsampling that does not divide its tiles")
    inner = _header(top)
    header = dict(reversed(inner))
    channels = _channels(header, stream)
    coding = _coding(inner, stream, len(channels))
    shown, alpha = _roles(header, channels, coding.model.channels)
    if coding.model == models.RGB and len(shown) == 1:  # gray samples under an RGB label
        coding = coding._replace(model=models.GRAY, is_ycc=False)
    depth = max(each.depth for each in shown)
    if (deepest := max(each.depth for each in stream.components)) > 16:
        raise color.unsupported(f"with {deepest}-bit samples")
    inventory = codestream.inventory_of(stated.data)
    metadata, extras = _metadata(top, header)
    metadata = replace(metadata, comments=tuple(inventory.comments))
    extras += [f"the JPEG 2000 marker {marker:04X}" for marker in inventory.unknown_markers]
    if (spare := len(channels) - len(set(map(id, shown)))) > 0:
        extras.append(f"{spare} extra {'channels' if spare > 1 else 'channel'}")
    if len(streams) > 1:
        extras.append("every JPEG 2000 codestream but the first")
    found = coding.evidence + exif.evidence_in(metadata.exif, coding.model)
    # Samples that are not square are repeated, so that the picture keeps its proportions.
    step_x, step_y = codestream.common_steps(stated)
    scale = math.gcd(step_x, step_y)
    wide, high = step_x // scale, step_y // scale
    width, height = wide * len(stream.columns), high * len(stream.rows)
    if metadata.dpi and b"res " in header:  # it counts the points of the stated grid
        metadata = replace(metadata, dpi=(metadata.dpi[0] / scale, metadata.dpi[1] / scale))
    page = Page(
        width,
        height,
        coding.model,
        depth=depth,
        alpha=bool(alpha),
        evidence=found,
        metadata=metadata,
    )
    coded = [(width * height, max(len(stream.components) * stream.passes, len(channels)))]

    def decode() -> Iterator[bands.Pixels]:
        columns = len(stream.columns)
        rows = max(1, bands.BAND_BYTES // (4 * columns * wide * high))
        pixels = map(pixels_of, bands.rows(decoding.bands_of(stream), columns, rows))
        # To renew a thumbnail, bands would be decoded twice, and that is slow here.
        yield bands.whole(pixels, width, height) if exif.has_thumbnail(metadata.exif) else pixels

    def pixels_of(band: Array) -> Array:
        planes = np.moveaxis(band, 2, 0)
        codes = [
            planes[component] if palette is None else palette.take(planes[component], mode="clip")
            for component, _, palette in shown
        ]
        pixels = color.pixels_of(codes, [each.depth for each in shown], coding)
        if wide != high:
            pixels = pixels.repeat(high, axis=0).repeat(wide, axis=1)
        return samples.unpremultiply(pixels) if alpha == _PREMULTIPLIED else pixels

    return Picture(
        [page],
        decode,
        accounted=_accounted(data, stored, stated.data.window(inventory.end)),
        parts=[Part(name) for name in dict.fromkeys(extras)],
        coded=coded,
    )


def _accounted(
    data: LazyBytes, stored: list[tuple[bytes, LazyBytes]], spare: LazyBytes
) -> list[Span]:
    """The boxes, less free space and what is `spare` after the codestream."""
    unread = accounting.gaps(framing(data, stored, hollow=[b"mdat"]), len(data))
    return list(accounting.gaps([*unread, data.span_of(spare)], len(data)))


def _header(top: list[Box]) -> list[Box]:
    """The boxes that describe the first picture. JPX's own override the file's defaults."""
    first = dict(reversed(top))
    own = [*boxes(first.get(b"jpch", b"")), *boxes(first.get(b"jplh", b""))]
    own += boxes(dict(own).get(b"cgrp", b""))
    return own + [box for box in boxes(first.get(b"jp2h", b"")) if box.kind not in dict(own)]


def _coding(header: list[Box], stream: Codestream, channels: int) -> color.Coding:
    """What the color channels hold as they leave the decoder."""
    if specified := [box.body for box in header if box.kind == b"colr"]:
        coding = color.chosen(specified)
    else:
        coding = color.Coding(models.GRAY if channels < 3 else models.RGB)
    if stream.steps in _SUBSAMPLED_CHROMA:
        return coding._replace(is_ycc=False)  # the decoder takes it for Y'CbCr by itself
    if set(stream.steps) != {(1, 1)}:
        raise color.unsupported("with subsampling other than 4:2:2 or 4:2:0 Y'CbCr")
    return coding


def _channels(header: dict[bytes, bytes], stream: Codestream) -> list[_Channel]:
    """The components, after any palette."""
    direct = [_Channel(index, each.depth) for index, each in enumerate(stream.components)]
    if not (table := header.get(b"pclr")):
        return direct
    entries, count = struct.unpack_from(">HB", table)
    depths = [(kind & 0x7F) + 1 for kind in table[3 : 3 + count]]
    if max(table[3 : 3 + count]) >= 16:
        raise color.unsupported("with a signed palette, or one of over 16 bits,")
    row = np.dtype([("", ">u2" if depth > 8 else "u1") for depth in depths])
    rows = np.frombuffer(table, row, entries, 3 + count)
    mapping = list(struct.iter_unpack(">HBB", header.get(b"cmap", b"")))
    return [
        _Channel(component, depths[column], rows[f"f{column}"]) if is_mapped else direct[component]
        for component, is_mapped, column in mapping or [(0, 1, each) for each in range(count)]
    ]


def _roles(
    header: dict[bytes, bytes], channels: list[_Channel], count: int
) -> tuple[list[_Channel], int]:
    """The color channels in order and then any alpha, and that alpha's kind."""
    stated = list(struct.iter_unpack(">3H", header.get(b"cdef", b"")[2:]))
    if count == 3 and len(channels) < 3:
        count = 1
    if len(channels) < count:
        raise DamageError(
            f"the image is corrupt: its color space needs {count} channels, but it has "
            f"{len(channels)}"
        )
    if opacity := header.get(b"opct"):
        if opacity[0] > 1:
            raise color.unsupported("with a chroma key")
        stated = [(count, _OPACITY + opacity[0], 0)]
    elif not stated and len(channels) == count + 1:  # as every other reader takes it
        stated = [(count, _OPACITY, 0)]
    alphas = {(index, kind) for index, kind, _ in stated if kind in (_OPACITY, _PREMULTIPLIED)}
    if len(alphas) > 1:
        raise color.unsupported("with an opacity for each color")
    places = {place: index for index, kind, place in stated if kind == _COLOR}
    order = [places.get(place + 1, place) for place in range(count)]
    order += [index for index, _ in alphas]
    if len(set(order)) < len(order) or max(order) >= len(channels):
        diagnostics.warn("the channel definitions were ignored: they do not fit the channels")
        return channels[:count], 0
    return [channels[index] for index in order], sum(kind for _, kind in alphas)


def _metadata(top: list[Box], header: dict[bytes, bytes]) -> tuple[Metadata, list[str]]:
    """What can be kept, and the names of what cannot."""
    # Of each kind, the last is the one that is used.
    cameras, packets, records, resources = [b""], [b""], [b""], [b""]
    lost = []
    for kind, body in top:
        owner = body[:16] if kind == b"uuid" else b""
        if owner in _EXIF:
            cameras.append(body[16:].removeprefix(exif.PREFIX))
        elif owner == _XMP:
            packets.append(body[16:])
        elif owner in _IPTC:
            records.append(body[16:])
        elif owner == _PHOTOSHOP:
            within, others = photoshop.split(body[16:])
            records.insert(0 if records[-1] else len(records), within)
            resources.append(others)
        elif kind == b"xml " and b"<x:xmpmeta" in body[:256] and not packets[-1]:
            packets.append(body)
        elif kind in _UNKEPT:
            lost.append(f"the JPEG 2000 {'georeference' if owner == _GEOTIFF else _UNKEPT[kind]}")
        elif kind in _HEADERS:
            lost += map(_name_of, _unknown_in(body))
        elif kind not in _STRUCTURE:
            lost.append(_name_of(kind))
    common = {
        "EXIF": cameras,
        "XMP": packets,
        "IPTC": records,
        "set of Photoshop resources": resources,
    }
    for name, stated in common.items():
        lost += [part.name for part in common_parts.repeated(name, stated, stated[-1])]
    metadata = Metadata(
        exif=cameras[-1],
        xmp=packets[-1],
        iptc=records[-1],
        photoshop=resources[-1],
        dpi=_dpi(dict(boxes(header.get(b"res ", b"")))) or exif.dpi(cameras[-1]),
    )
    return metadata, lost


def _unknown_in(header: bytes) -> Iterator[bytes]:
    """The kinds of box in a header box, or in its groups, that are not read."""
    for box in boxes(header):
        for kind, body in boxes(box.body) if box.kind in (b"res ", b"cgrp") else [box]:
            if kind not in _IN_HEADERS and not (kind in FREE and not any(body)):
                yield kind


def _name_of(kind: bytes) -> str:
    return f"the JPEG 2000 {common_parts.code(kind)} box"


def _dpi(stated: dict[bytes, bytes]) -> tuple[float, float] | None:
    """The resolution of capture, or else of display. Both count points in a meter."""
    for body in (stated.get(b"resc", b""), stated.get(b"resd", b"")):
        if len(body) == 10:
            down, down_per, across, across_per, down_power, across_power = struct.unpack(
                ">4H2b", body
            )
            if down_per and across_per:
                x = across / across_per * 10.0**across_power * 0.0254
                y = down / down_per * 10.0**down_power * 0.0254
                if 0 < min(x, y) <= max(x, y) < 1e9:
                    return x, y
    return None
