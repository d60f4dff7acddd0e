"""TIFF's compression schemes. Each gives as much of one strip or tile as its bytes hold."""

import contextlib
import lzma
import struct
import zlib
from collections.abc import Callable
from functools import partial

import numpy as np

from ...metadata.ifd import LONG, SHORT, Directory, Field, Tiff, Tree
from ...picture import budget, samples
from ...picture.diagnostics import DamageError
from ...pipeline.codes import Array
from ...system.lazy_bytes import LazyBytes
from ..boxes import top_boxes
from ..jpeg import markers as jpeg
from ..jpeg2000 import codestream
from .layouts import JPEG_2000S, JPEGS, RGB, UNCOMPRESSED, YCBCR, Layout, unsupported

_LZW, _PACKBITS, _LZMA, _LERC = 5, 32773, 34925, 34887
DEFLATES = (8, 32946, 50013)
_ZSTDS = (34926, 50000)
_WEBPS = (34927, 50001)
BYTE_CODECS = (UNCOMPRESSED, _LZW, _PACKBITS, _LZMA, *DEFLATES, *_ZSTDS)
_FAX_RUNS, _GROUP_3 = 2, 3
_FAXES = (_FAX_RUNS, _GROUP_3, 4, 32771)
_LEGACY = (32766, 32809, 32909)  # NeXT, ThunderScan and PixarLog
_FILES = {22610: "jpegxr", 34933: "png", 34934: "jpegxr", 50002: "jpegxl", 52546: "jpegxl"}
_UNREAD = {9: "JBIG", 10: "MRC", 34661: "JBIG", 34676: "SGILog", 34677: "SGILog", 34715: "JBIG2"}
# Codes that draw something in every kind of fax: runs, an end of line, and more runs.
_RUNS_TAIL = b"\x3f\xff" * 8
_END_OF_BLOCK = (bytes(11) + b"\1") * 2  # with a byte for each bit
_FAX_TAIL = _RUNS_TAIL + b"\0\1\xff\xff\xff\xff" * 4
_END_OF_LINE_ZEROS = 11  # in a row, which no other codes add up to
_JPEG_TAIL = bytes(range(1, 255)) * 4
_SYCC = b"colr\1\0\0\0\0\0\x12"
_DAMAGE = (RuntimeError, ValueError, IndexError, zlib.error, lzma.LZMAError)


def decompress(data: bytes, compression: int, size: int, room: int) -> bytes | memoryview:
    """The first `size` bytes, or as many as there are. `room` is the size of a whole segment."""
    if compression == UNCOMPRESSED or not data:
        return data[:size]
    import imagecodecs

    with contextlib.suppress(*_DAMAGE):
        if compression == _LZW:
            return memoryview(imagecodecs.lzw_decode(data, out=size))
        if compression == _LZMA:
            return lzma.LZMADecompressor().decompress(data, size)
        if compression in _ZSTDS:  # it cannot stop early, so leave space for surplus rows
            return memoryview(imagecodecs.zstd_decode(data, out=2 * room))[:size]
        # These two are fast, but take neither a surplus nor a cut.
        fast = (
            imagecodecs.packbits_decode if compression == _PACKBITS else imagecodecs.deflate_decode
        )
        return memoryview(fast(data, out=room))[:size]
    if compression == _PACKBITS:
        return _unpack_bits(data, size)
    if compression in DEFLATES:
        with contextlib.suppress(zlib.error):
            stream = zlib.decompressobj()
            return stream.decompress(data, 2 * room)[:size]  # on to the checksum, if it is near
    return b""


def picture(data: bytes, layout: Layout, rows: int) -> Array:
    """(rows, columns, channels) from a codec that knows of pixels; only the rows that are there."""
    import imagecodecs

    compression = layout.compression
    if compression not in (*JPEGS, *JPEG_2000S, *_FAXES, *_LEGACY, *_WEBPS, _LERC, *_FILES):
        raise unsupported(f"with compression {_UNREAD.get(compression, compression)}")
    with contextlib.suppress(*_DAMAGE, jpeg.NoScanError):
        _check_size(data, layout)
        if compression in JPEGS:
            return _jpeg(data, layout)
        if compression in JPEG_2000S:
            return _jpeg_2000(data, layout)
        if compression in _FAXES:
            return _fax(data, layout, rows)
        if compression in _LEGACY:
            return _libtiff(data, layout, rows)
        if compression == _LERC:
            return _lerc(data, layout)
        if compression in _WEBPS:
            return _within(
                partial(imagecodecs.webp_decode, data, hasalpha=layout.samples == 4), layout, rows
            )
        return _within(
            partial(getattr(imagecodecs, f"{_FILES[compression]}_decode"), data), layout, rows
        )
    return np.zeros((0, 0, 0), np.uint8)


def old_jpeg(data: bytes, directory: Directory) -> Array:
    """A whole page as 8-bit RGBA."""
    import imagecodecs

    alone = Tiff(data)
    word = alone.first_link
    alone.put(word, directory.at.to_bytes(alone.word, alone.order))
    alone.amend(alone.directory(word), {274: None})  # or libtiff would apply the orientation
    return imagecodecs.tiff_decode(bytes(alone.data[:]), asrgb=True)


def _check_size(data: bytes, layout: Layout) -> None:
    """Raise for a segment whose own header asks for more than its place."""
    storage = layout.storage
    channels = layout.samples // storage.planes
    width = height = count = 0
    if layout.compression in JPEGS:
        header, _ = jpeg.header(LazyBytes.of(data))
        frames = (each.payload for each in header if each.marker in jpeg.FRAME_MARKERS)
        height, width, count = struct.unpack_from(">xHHB", next(frames, b"").ljust(6, b"\0"))
        budget.spend(budget.SCANNED, width * height * data.count(b"\xff\xda"))
    elif layout.compression in JPEG_2000S:
        stream = codestream.parse(_codestream_in(LazyBytes.of(data)))
        codestream.check_cost(stream)
        width, height, count = len(stream.columns), len(stream.rows), len(stream.components)
    elif layout.compression == _LERC and data.startswith(b"Lerc2 "):
        height, width, count = struct.unpack_from("<3I", data.ljust(26), 14)
    if width * height * count > 2 * (storage.width + 16) * (storage.height + 16) * channels:
        raise DamageError("the TIFF is corrupt: a strip or tile is larger than its place")


def _codestream_in(data: LazyBytes) -> LazyBytes:
    """The one that the decoder will read: the data themselves, or their first box of that kind."""
    if not data.startswith(codestream.SIGNATURE):
        return data
    return next((body for kind, body in top_boxes(data) if kind == b"jp2c"), data)


def _within(decode: Callable[..., Array], layout: Layout, rows: int) -> Array:
    """Decode into an array of the expected size, which the codec checks before it allocates."""
    storage = layout.storage
    channels = layout.samples // storage.planes
    kind = "f" if layout.is_float else "u"
    shape = (storage.height if storage.is_tiled else rows, storage.width, channels)
    out = np.empty(shape if channels > 1 else shape[:2], f"{kind}{-(-layout.bits // 8)}")
    return samples.with_channel_axis(decode(out=out))


def _unpack_bits(data: bytes, size: int) -> bytes:
    plain = bytearray()
    at = 0
    while at < len(data) and len(plain) < size:
        code = data[at]
        at += 1
        if code < 128:  # so many bytes as they are
            plain += data[at : at + code + 1]
            at += code + 1
        elif code > 128:  # a run of one
            plain += data[at : at + 1] * (257 - code)
            at += 1
    return bytes(plain[:size])


def _settled(decode: Callable[[bytes], Array], tail: bytes) -> Array:
    """The rows that do not depend on what follows the data, for a decoder that hides a cut."""
    bare = decode(b"")
    differs = (bare != decode(tail)).any(axis=(1, 2))
    return bare[: differs.argmax()] if differs.any() else bare


def _fax(data: bytes, layout: Layout, rows: int) -> Array:
    tail = _FAX_TAIL
    if layout.compression == _GROUP_3 and not _starts_with_line_end(data):
        if _has_aligned_rows(data, layout, rows):
            layout = layout._replace(compression=_FAX_RUNS)
        elif not _has_line_ends(data):
            tail = _RUNS_TAIL  # libtiff would skip everything up to the first end of a line

    def first_rows(count: int) -> Array:
        return _settled(lambda more: _libtiff(_continued(data, more), layout, count), tail)

    with contextlib.suppress(*_DAMAGE):
        return first_rows(rows)
    # libtiff gives nothing if it is asked for more rows than there are, so search for the most.
    found = np.zeros((0, 0, 0), np.uint8)
    enough, too_many = 0, rows
    while too_many - enough > 1:
        count = (enough + too_many) // 2
        budget.spend_coded(count * layout.storage.width // 8)
        try:
            found, enough = first_rows(count), count
        except _DAMAGE:
            too_many = count
    return found


def _continued(data: bytes, more: bytes) -> bytes:
    """With more codes in place of any end of block, after which libtiff 4.7.2 makes up rows."""
    ending = np.unpackbits(np.frombuffer(data[-4:], np.uint8)).tobytes().rstrip(b"\0")
    if not more or not ending.endswith(_END_OF_BLOCK):
        return data + more
    bits = (
        ending.removesuffix(_END_OF_BLOCK) + np.unpackbits(np.frombuffer(more, np.uint8)).tobytes()
    )
    return data[:-4] + np.packbits(np.frombuffer(bits, np.uint8)).tobytes()


def _starts_with_line_end(data: bytes) -> bool:
    return int.from_bytes(data[:2]) >> 16 - _END_OF_LINE_ZEROS == 0


def _has_line_ends(data: bytes) -> bool:
    bits = np.unpackbits(np.frombuffer(data[:65536], np.uint8)).tobytes()
    return bytes(_END_OF_LINE_ZEROS) + b"\1" in bits


def _has_aligned_rows(data: bytes, layout: Layout, rows: int) -> bool:
    """Whether each row starts on a byte. If so, what is decoded that way is encoded alike."""
    import imagecodecs

    with contextlib.suppress(*_DAMAGE):
        pixels = imagecodecs.ccittrle_decode(data, rows, layout.storage.width)
        again = imagecodecs.tiff_encode(pixels > 0, compression="ccittrle", rowsperstrip=rows)
        return data[: len(data) // 2] in again  # its end may be cut, or padded
    return False


def _libtiff(data: bytes, layout: Layout, rows: int) -> Array:
    """Decode a segment as the only strip of a TIFF of its own."""
    import imagecodecs

    storage = layout.storage
    alone = Tiff.blank(storage.order, {})
    shorts = {
        258: layout.bits,
        259: layout.compression,
        262: 1,
        277: layout.samples // storage.planes,
    }
    longs = {256: storage.width, 257: rows, 273: alone.append(data), 278: rows, 279: len(data)}
    if layout.compression == _GROUP_3:
        longs[292] = storage.fax_options
    tags: Tree = {tag: Field.of(SHORT, number) for tag, number in shorts.items()}
    alone.add_directory(alone.first_link, tags | {t: Field.of(LONG, n) for t, n in longs.items()})
    return imagecodecs.tiff_decode(bytes(alone.data[:])).reshape(rows, storage.width, -1)


def _jpeg(data: bytes, layout: Layout) -> Array:
    import imagecodecs

    # Left to guess, libjpeg takes any three channels for Y'CbCr. "RGB" leaves them as they are.
    coded = None
    wanted = {3: "RGB", 4: "CMYK"}.get(layout.samples // layout.storage.planes)
    if wanted == "RGB":
        is_ycbcr = layout.photometric == YCBCR or (layout.photometric == RGB and _says_ycbcr(data))
        coded = "YCbCr" if is_ycbcr else "RGB"

    def decode(stream: bytes) -> Array:
        tables = layout.storage.jpeg_tables or None
        pixels = imagecodecs.jpeg_decode(
            stream, tables=tables, colorspace=coded, outcolorspace=wanted
        )
        return samples.with_channel_axis(pixels)

    if data.rstrip(b"\0").endswith(jpeg.EOI):
        return decode(data)
    return _settled(lambda tail: decode(data.removesuffix(b"\xff") + tail + jpeg.EOI), _JPEG_TAIL)


def _says_ycbcr(data: bytes) -> bool:
    """Whether a JPEG has a JFIF or Adobe marker to that effect, or subsampled channels."""
    for segment in jpeg.header(LazyBytes.of(data))[0]:
        if segment.is_a(jpeg.ADOBE):
            return segment.payload[11:12] == b"\1"
        if segment.is_a(jpeg.JFIF):
            return True
        if segment.marker in jpeg.FRAME_MARKERS:
            return len(set(segment.payload[7::3])) > 1
    return False


def _jpeg_2000(data: bytes, layout: Layout) -> Array:
    import imagecodecs

    pixels = samples.with_channel_axis(imagecodecs.jpeg2k_decode(data, planar=False))
    if layout.photometric != YCBCR or layout.storage.planes > 1:
        return pixels
    # The decoder has made RGB of it already if chroma is subsampled, or if a JP2 box says sYCC.
    start = data.index(codestream.START)
    if data[start + 46] > 1 or _SYCC in data[:start]:  # the second component's step across
        return pixels
    return samples.from_ycbcr(pixels, layout.bits, layout.luma, layout.reference)


def _lerc(data: bytes, layout: Layout) -> Array:
    import imagecodecs

    values, valid = imagecodecs.lerc_decode(data, masks=True)
    pixels = samples.with_channel_axis(values)
    if pixels.shape[2] + 1 == layout.samples // layout.storage.planes:  # its mask is the alpha
        shown = np.ones(pixels.shape[:2], bool) if valid is None else valid
        pixels = np.dstack([pixels, shown * np.uint8(255)])
    return pixels
