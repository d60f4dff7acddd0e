"""The mini box, which is short for a meta box and its data: annex O of ISO 23008-12."""

import contextlib
import struct
from typing import NamedTuple

from ...colorimetry.cicp import UNSPECIFIED, Cicp
from ...errors import ImageError
from ...metadata import exif
from ...picture import budget
from ...picture.diagnostics import DamageError
from ...system.lazy_bytes import LazyBytes
from .. import boxes
from ..boxes import Box
from ..inflating import zlib
from . import item_file, items
from .bits import Bits
from .item_file import Item, ItemFile, Reference, TopBoxes

_MAIN, _ALPHA, _TONE_MAP, _GAIN_MAP, _GROUP, _EXIF, _XMP = range(1, 8)  # the items' numbers
_CODECS = {b"avif": b"av01av1C", b"heic": b"hvc1hvcC"}  # an item's and its configuration's type
_GRAY, _420, _422 = 0, 1, 2
_SRGB = Cicp(1, 13, 6, True)
_LIGHT_BYTES = {b"clli": 4, b"mdcv": 24, b"cclv": 1, b"amve": 8, b"reve": 16, b"ndwt": 4}
_HEADER_BYTES = 512
# What follows the header, in order.
_CHUNKS = (
    "main configuration",
    "alpha configuration",
    "map configuration",
    "profile",
    "other profile",
    "gains",
    "alpha",
    "map",
    "main",
    "exif",
    "xmp",
)


class _Flags(NamedTuple):
    names_codec: bool
    is_float: bool
    is_full_range: bool
    alpha: bool
    has_codes: bool
    is_hdr: bool
    has_profile: bool
    has_exif: bool
    has_xmp: bool


class _Map(NamedTuple):
    """What the header says of a gain map, and of the rendition that it makes."""

    properties: list[Box]
    other_properties: list[Box]
    has_other_profile: bool


class _Header(NamedTuple):
    codec: bytes
    properties: list[Box]  # of the main image, its size first
    turns: list[Box]
    is_premultiplied: bool
    gain_map: _Map | None
    sizes: dict[str, int]  # of the chunks
    is_deflated: bool  # of EXIF and XMP


def parse(data: LazyBytes, top: TopBoxes) -> ItemFile:
    """The items that the box stands for. Written again, they make an ordinary file."""
    body = dict(top)[b"mini"]
    bits = Bits(body[:_HEADER_BYTES])
    header = _header(bits, brand=top[0][1][4:8])
    chunks = {}
    at = -(-bits.at // 8)
    for name in _CHUNKS:
        chunks[name] = body.window(at, at + header.sizes.get(name, 0))
        at += header.sizes.get(name, 0)
    if at != len(body):
        raise _unsupported("that is cut short, or follows another draft of its standard,")
    brand = b"avif" if header.codec.startswith(b"av01") else b"heic"
    brands = brand + bytes(4) + brand + b"mif1miaf" + (b"tmap" if chunks["map"] else b"")
    file = ItemFile(
        _MAIN,
        items={},
        references=[],
        meta=[item_file.HANDLER],
        top=[(b"ftyp", brands), *(pair for pair in top[1:] if pair[1] is not body)],
        spans=boxes.framing(data, top, hollow=[]),
        trailer=data.window(data.span_of(top[-1][1])[1]),
    )
    _add_images(file, header, chunks)
    if header.gain_map and chunks["map"]:
        _add_gain_map(file, header, header.gain_map, chunks)
    _add_metadata(file, header, chunks)
    return file


def _unsupported(kind: str) -> ImageError:
    return ImageError(f"HEIF in a mini box {kind} is not supported; export the image as TIFF")


def _header(bits: Bits, brand: bytes) -> _Header:
    if bits.take(2):
        raise _unsupported("of a later version")
    flags = _Flags._make(bool(bits.take()) for _ in _Flags._fields)
    chroma = bits.take(2)
    turns = items.turn_boxes(bits.take(3) + 1)
    side_bits = 15 if bits.take() else 7
    size = item_file.size_box(bits.take(side_bits) + 1, bits.take(side_bits) + 1)
    _skip_siting(bits, chroma)
    _skip_depth(bits, is_float=flags.is_float)
    is_premultiplied = flags.alpha and bool(bits.take())
    codes = Cicp(UNSPECIFIED, UNSPECIFIED, _SRGB.matrix) if flags.has_profile else _SRGB
    if flags.has_codes:
        codes = Cicp(bits.take(8), bits.take(8), bits.take(8))
    elif chroma == _GRAY:
        codes = codes._replace(matrix=UNSPECIFIED)
    properties = [size, items.nclx_box(codes._replace(full_range=flags.is_full_range))]
    if not (codec := bits.take(64).to_bytes(8) if flags.names_codec else _CODECS.get(brand)):
        raise _unsupported("in another coding than AV1 or HEVC")
    gain_map = None
    if flags.is_hdr:
        gain_map = _map(bits, size, side_bits) if bits.take() else None
        properties += _light(bits)
        if gain_map:
            gain_map.other_properties.extend(_light(bits))
    sizes, is_deflated = _sizes(bits, flags, gain_map)
    return _Header(codec, properties, turns, is_premultiplied, gain_map, sizes, is_deflated)


def _skip_siting(bits: Bits, chroma: int) -> None:
    bits.take({_420: 2, _422: 1}.get(chroma, 0))


def _skip_depth(bits: Bits, *, is_float: bool) -> None:
    """The coded stream states it too."""
    if is_float:
        raise _unsupported("with floating-point samples")
    if bits.take():
        bits.take(3)


def _map(bits: Bits, main_size: Box, side_bits: int) -> _Map:
    size = main_size
    if not bits.take():
        size = item_file.size_box(bits.take(side_bits) + 1, bits.take(side_bits) + 1)
    codes = Cicp(UNSPECIFIED, UNSPECIFIED, bits.take(8), bool(bits.take()))
    _skip_siting(bits, chroma=bits.take(2))
    _skip_depth(bits, is_float=bool(bits.take()))
    has_profile = bool(bits.take())
    other = _SRGB
    if bits.take():
        other = Cicp(bits.take(8), bits.take(8), bits.take(8), bool(bits.take()))
    return _Map([size, items.nclx_box(codes)], [main_size, items.nclx_box(other)], has_profile)


def _light(bits: Bits) -> list[Box]:
    """The boxes about HDR's light, each of which has a flag."""
    found = []
    for kind in [kind for kind in _LIGHT_BYTES if bits.take()]:
        body = bits.take(8 * _LIGHT_BYTES[kind]).to_bytes(_LIGHT_BYTES[kind])
        if kind == b"cclv":  # flags for its primaries, and for three luminances
            size = (24 if body[0] & 0x20 else 0) + 4 * (body[0] & 0x1C).bit_count()
            body += bits.take(8 * size).to_bytes(size)
        version = bytes(4) if kind in (b"reve", b"ndwt") else b""
        found.append(Box(kind, version + body))
    return found


def _sizes(bits: Bits, flags: _Flags, gain_map: _Map | None) -> tuple[dict[str, int], bool]:
    """Each chunk's size, and whether EXIF and XMP are compressed."""
    has_metadata = flags.has_profile or flags.has_exif or flags.has_xmp or gain_map
    metadata_bits = 20 if has_metadata and bits.take() else 10
    configuration_bits = 12 if bits.take() else 3
    data_bits = 28 if bits.take() else 15
    sizes = {}
    if flags.has_profile:
        sizes["profile"] = bits.take(metadata_bits) + 1
    if gain_map:
        if gain_map.has_other_profile:
            sizes["other profile"] = bits.take(metadata_bits) + 1
        sizes["gains"] = bits.take(metadata_bits)
        sizes["map"] = bits.take(data_bits)
        if sizes["map"]:
            sizes["map configuration"] = bits.take(configuration_bits)
    sizes["main configuration"] = bits.take(configuration_bits)
    sizes["main"] = bits.take(data_bits) + 1
    if flags.alpha:
        sizes["alpha"] = bits.take(data_bits)
        if not sizes["alpha"]:
            raise _unsupported("whose alpha is coded with its color")
        sizes["alpha configuration"] = bits.take(configuration_bits)
    is_deflated = (flags.has_exif or flags.has_xmp) and bool(bits.take())
    if flags.has_exif:
        sizes["exif"] = bits.take(metadata_bits) + 1
    if flags.has_xmp:
        sizes["xmp"] = bits.take(metadata_bits) + 1
    return sizes, is_deflated


def _image(header: _Header, chunks: dict[str, LazyBytes], name: str, stated: list[Box]) -> Item:
    own = chunks[f"{name} configuration"] or chunks["main configuration"]
    configuration = Box(header.codec[4:], bytes(own))
    if configuration.kind == b"hvcC" and own[:1] != b"\1":
        raise _unsupported("with HEVC's compact configuration")
    properties = [(configuration, True), *((box, False) for box in stated)]
    properties += [(box, True) for box in header.turns]
    return Item(header.codec[:4], data=chunks[name], properties=properties)


def _profile(chunk: LazyBytes) -> list[Box]:
    return [Box(b"colr", b"prof" + boxes.loaded(chunk))] if chunk else []


def _add_images(file: ItemFile, header: _Header, chunks: dict[str, LazyBytes]) -> None:
    stated = header.properties + _profile(chunks["profile"])
    file.items[_MAIN] = _image(header, chunks, "main", stated)
    if chunks["alpha"]:
        stated = [header.properties[0], item_file.alpha_box(header.codec[:4])]
        file.items[_ALPHA] = _image(header, chunks, "alpha", stated)
        file.references.append(Reference(b"auxl", _ALPHA, [_MAIN]))
        if header.is_premultiplied:
            file.references.append(Reference(b"prem", _MAIN, [_ALPHA]))


def _add_gain_map(
    file: ItemFile, header: _Header, gain_map: _Map, chunks: dict[str, LazyBytes]
) -> None:
    file.items[_GAIN_MAP] = _image(header, chunks, "map", gain_map.properties)
    file.items[_GAIN_MAP].flags = item_file.HIDDEN
    stated = gain_map.other_properties + _profile(chunks["other profile"])
    file.items[_TONE_MAP] = Item(
        b"tmap", data=b"\0" + bytes(chunks["gains"]), properties=[(box, False) for box in stated]
    )
    file.references.append(Reference(b"dimg", _TONE_MAP, [_MAIN, _GAIN_MAP]))
    choices = Box(b"altr", struct.pack(">4x4I", _GROUP, 2, _TONE_MAP, _MAIN))
    file.meta.append(Box(b"grpl", choices.serialize()))


def _add_metadata(file: ItemFile, header: _Header, chunks: dict[str, LazyBytes]) -> None:
    read = _inflated if header.is_deflated else boxes.loaded
    if chunks["exif"]:
        camera = read(chunks["exif"])
        is_bare = camera.startswith((b"II", b"MM", exif.PREFIX))  # an item has an offset first
        file.items[_EXIF] = Item(b"Exif", data=bytes(4) + camera if is_bare else camera)
        file.references.append(Reference(b"cdsc", _EXIF, [_MAIN]))
    if chunks["xmp"]:
        file.items[_XMP] = Item(b"mime", b"\0" + items.XMP_TYPE + b"\0", data=read(chunks["xmp"]))
        file.references.append(Reference(b"cdsc", _XMP, [_MAIN]))


def _inflated(chunk: LazyBytes) -> bytes:
    """Writers differ on whether the stream has zlib's header."""
    for window_bits in (15, -15):
        with contextlib.suppress(zlib.error):
            stream = zlib.decompressobj(window_bits)
            content = stream.decompress(bytes(chunk), budget.left(budget.METADATA) + 1)
            budget.spend(budget.METADATA, len(content))
            return content
    raise DamageError("the file is corrupt: its compressed EXIF or XMP cannot be read")
