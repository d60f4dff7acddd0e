"""What a TIFF directory's tags say of its samples, and where its strips or tiles lie."""

from typing import NamedTuple

import numpy as np

from ...errors import ImageError
from ...metadata.directories import RATIONAL, SIZES, Directory, Order, Reader
from ...picture.diagnostics import DamageError
from ...pipeline.codes import Array
from ...spaces import models
from ...spaces.models import PixelModel
from ...system.lazy_bytes import LazyBytes
from ..jpeg import markers as jpeg
from ..jpeg.coding import LOSSLESS

WHITE_IS_ZERO, BLACK_IS_ZERO, RGB, PALETTE, INKS, YCBCR, CIELAB, ICCLAB = 0, 1, 2, 3, 5, 6, 8, 9
ASSOCIATED, UNASSOCIATED = 1, 2
UNCOMPRESSED, OLD_JPEG, APERIO_YCBCR = 1, 6, 33003
JPEGS = (7, 33007, 34892)
JPEG_2000S = (APERIO_YCBCR, 33004, 33005, 34712)
_MODELS = {
    **dict.fromkeys((WHITE_IS_ZERO, BLACK_IS_ZERO), (models.GRAY, 1)),
    **dict.fromkeys((RGB, YCBCR), (models.RGB, 3)),
    **dict.fromkeys((CIELAB, ICCLAB), (models.LAB, 3)),
    PALETTE: (models.RGB, 1),
}
_UNREAD = {10: "ITU Lab", 32803: "camera raw", 34892: "camera raw", 32844: "LogL", 32845: "LogLuv"}
_BT601 = (0.299, 0.587, 0.114)
_BITS = (1 << 61) - 1  # so that no sum of an offset and a size overflows


class Storage(NamedTuple):
    """How samples are cut into strips or tiles, and coded."""

    width: int  # of one strip or tile
    height: int
    is_tiled: bool
    planes: int
    order: Order
    lowest_bit_first: bool
    predictor: int
    subsampling: tuple[int, int]  # of chroma, across and down
    fax_options: int
    jpeg_tables: bytes


class Layout(NamedTuple):
    """How a page's samples lie, and what they mean."""

    width: int
    height: int
    model: PixelModel
    photometric: int
    colors: int  # samples before any extra ones
    samples: int
    bits: int
    is_float: bool
    alpha: int | None  # which sample it is
    premultiplied: bool
    compression: int
    is_lossy: bool  # a JPEG that is not lossless
    palette: Array | None
    luma: tuple[float, ...]  # the shares of red, green and blue in Y'
    reference: tuple[float, ...]  # the codes for zero and for full scale of Y', Cb and Cr
    storage: Storage

    @property
    def depth(self) -> int:
        if self.palette is not None:
            return 8 * self.palette.itemsize
        return 32 if self.is_float or self.bits > 16 else self.bits

    @property
    def grid(self) -> tuple[int, int]:
        """How many strips or tiles there are across, and down."""
        return -(-self.width // self.storage.width), -(-self.height // self.storage.height)

    @property
    def shown_samples(self) -> list[int]:
        """Which samples are color, and then any that is alpha."""
        colors = list(range(self.colors))
        return colors if self.alpha is None else [*colors, self.alpha]


def read_layout(tiff: Reader, page: Directory) -> Layout:
    """The layout that a page's tags describe; an error if it is not one that we can read."""
    width, height = (tiff.number(page, tag) or 0 for tag in (256, 257))
    depths = _numbers(tiff, page, 258) or [1]
    photometric = tiff.number(page, 262)
    compression = tiff.number(page, 259) or UNCOMPRESSED
    if compression == OLD_JPEG and _has_whole_jpegs(tiff, page):
        compression = JPEGS[0]
    count = tiff.number(page, 277) or (max(3, len(depths)) if photometric in (RGB, YCBCR) else 1)
    if photometric is None:
        photometric = _usual_photometric(count, compression)
    if compression == APERIO_YCBCR and count >= 3:
        photometric = YCBCR
    bits = depths[0]
    sample_format = tiff.number(page, 339) or 1
    extra = _numbers(tiff, page, 338)
    model, colors = _model(photometric, inks=count - len(extra))
    if sample_format not in (1, 3, 4) and model != models.LAB:
        raise ImageError("its samples are signed or complex; save them as unsigned or float")
    if len(set(depths[:count])) > 1:
        raise unsupported(f"with channels of unequal depth {tuple(depths[:count])}")
    is_float = sample_format == 3
    if not 1 <= colors <= count <= 64 or not _is_known_depth(bits, model, is_float=is_float):
        raise unsupported(f"in {model} with {count} samples of {bits} bits")
    if (tiff.number(page, 32997) or 1) > 1:
        raise unsupported("that holds a volume in one page")
    extra = (extra or [UNASSOCIATED])[: count - colors]  # an undeclared extra sample is alpha
    alpha = next((i for i, kind in enumerate(extra) if kind in (ASSOCIATED, UNASSOCIATED)), None)
    top, middle = 2**bits - 1, 2 ** (bits - 1)
    reference = (0, top, middle, top, middle, top)
    is_tagged = photometric == YCBCR and compression != APERIO_YCBCR
    return Layout(
        width=width,
        height=height,
        model=model,
        photometric=photometric,
        colors=colors,
        samples=count,
        bits=bits,
        is_float=is_float,
        alpha=None if alpha is None else colors + alpha,
        premultiplied=alpha is not None and extra[alpha] == ASSOCIATED,
        compression=compression,
        is_lossy=compression == OLD_JPEG or (compression in JPEGS and not _is_lossless(tiff, page)),
        palette=_palette(_numbers(tiff, page, 320)) if photometric == PALETTE else None,
        luma=_reals_or(tiff, page, 529, _BT601) if is_tagged else _BT601,
        reference=_reals_or(tiff, page, 532, reference) if is_tagged else reference,
        storage=_storage(tiff, page, (width, height), count, is_ycbcr=is_tagged),
    )


def _is_lossless(tiff: Reader, page: Directory) -> bool:
    """Whether a page's JPEG is, by the frame header of its last strip or tile."""
    segments = jpeg.walk(_head_at(tiff, _last_start(tiff, page)), 0)
    frames = (each.marker for each in segments if each.marker in jpeg.FRAME_MARKERS)
    return next(frames, None) in LOSSLESS


def _has_whole_jpegs(tiff: Reader, page: Directory) -> bool:
    """Whether old-style JPEG's strips need no tables, and its pointer to those would mislead."""
    start = _last_start(tiff, page)
    head = _head_at(tiff, start)
    if start == tiff.number(page, 513) or not head.startswith(jpeg.SOI):
        return False
    try:
        markers = {segment.marker for segment in jpeg.header(head)[0]}
    except jpeg.NoScanError:
        return False
    return jpeg.DQT in markers and not markers.isdisjoint(jpeg.FRAME_MARKERS)


def _last_start(tiff: Reader, page: Directory) -> int:
    return int(stated_places(tiff, page)[0].max(initial=0))


def _head_at(tiff: Reader, start: int) -> LazyBytes:
    return LazyBytes.of(bytes(tiff.data[start : start + jpeg.MAX_PAYLOAD]))


def _usual_photometric(samples: int, compression: int) -> int:
    if samples >= 3:
        return RGB
    return WHITE_IS_ZERO if compression in (2, 3, 4) else BLACK_IS_ZERO  # a fax is on white


def _model(photometric: int, inks: int) -> tuple[PixelModel, int]:
    """The pixels' model, and how many samples hold it."""
    if photometric == INKS:
        return models.inks(inks), inks
    if photometric not in _MODELS:
        raise unsupported(f"in {_UNREAD.get(photometric, f'photometric {photometric}')} color")
    return _MODELS[photometric]


def _is_known_depth(bits: int, model: PixelModel, *, is_float: bool) -> bool:
    if is_float:
        return bits in (16, 24, 32, 64)
    if model == models.LAB:
        return bits in (8, 16)
    return 1 <= bits <= 32 or bits == 64


def unsupported(kind: str) -> ImageError:
    """The refusal of a sound file."""
    return ImageError(f"a TIFF {kind} is not supported; save it as a plain TIFF with LZW or ZIP")


def stated_places(tiff: Reader, page: Directory) -> tuple[Array, Array]:
    """The offsets of the strips or tiles, and as many sizes: zero where none is stated."""
    starts, sizes = (
        np.frombuffer(field.value, f"<u{SIZES[field.type][0]}") if field else np.zeros(0, "u1")
        for field in (
            tiff.field(page, a) or tiff.field(page, b) for a, b in ((324, 273), (325, 279))
        )
    )
    sizes = np.pad(sizes[: len(starts)], (0, max(len(starts) - len(sizes), 0)))
    return starts.astype(np.int64) & _BITS, sizes.astype(np.int64) & _BITS


def stored_rows(layout: Layout, plane: int) -> tuple[int, int]:
    """The samples in a row as it is stored, and how many rows of pixels that row serves."""
    storage = layout.storage
    across, down = storage.subsampling
    blocks = -(-storage.width // across)
    if storage.planes > 1:
        return (blocks, down) if plane in (1, 2) else (storage.width, 1)
    return blocks * (across * down + layout.samples - 1), down


def stored_size(layout: Layout, plane: int, rows: int) -> int:
    """The bytes that `rows` rows of a strip or tile take before compression."""
    count, down = stored_rows(layout, plane)
    return -(-count * layout.bits // 8) * -(-rows // down)


def page_size(layout: Layout) -> int:
    """The bytes that all of a page's strips take before compression."""
    return sum(stored_size(layout, plane, layout.height) for plane in range(layout.storage.planes))


def _storage(
    tiff: Reader, page: Directory, size: tuple[int, int], samples: int, *, is_ycbcr: bool
) -> Storage:
    width, height = (max(side, 1) for side in size)
    tile_width, tile_height = tiff.number(page, 322), tiff.number(page, 323)
    planes = samples if tiff.number(page, 284) == 2 else 1
    rows = tiff.number(page, 278)
    strips = (tiff.integer(page.entries[273] + 4) if 273 in page.entries else 0) // planes
    if not rows:  # one strip, says the standard, but some writers forget the tag
        rows = -(-height // max(strips, 1))
    across, down = [*_numbers(tiff, page, 530), 2, 2][:2] if is_ycbcr else (1, 1)
    if not {across, down} <= {1, 2, 4}:
        raise unsupported(f"with chroma subsampled {across} by {down}")
    return Storage(
        tile_width or width,
        (tile_height or rows) if tile_width else min(rows, height),
        is_tiled=bool(tile_width),
        planes=planes,
        order=tiff.order,
        lowest_bit_first=tiff.number(page, 266) == 2,
        predictor=tiff.number(page, 317) or 1,
        subsampling=(across, down),
        fax_options=tiff.number(page, 292) or 0,
        jpeg_tables=tiff.content(page, 347),
    )


def _numbers(tiff: Reader, page: Directory, tag: int) -> list[int]:
    field = tiff.field(page, tag)
    return field._replace(value=field.value[: 3 << 17]).numbers if field else []


def reals(tiff: Reader, page: Directory, tag: int) -> tuple[float, ...]:
    """A tag's numbers, whatever their type."""
    field = tiff.field(page, tag)
    numbers = field.numbers if field else []
    if field and field.type in (RATIONAL, 10):
        return tuple(a / (b or 1) for a, b in zip(numbers[::2], numbers[1::2], strict=True))
    if field and field.type in (11, 12):
        return tuple(np.frombuffer(field.value, "<f4" if field.type == 11 else "<f8").tolist())
    return tuple(numbers)


def _reals_or(
    tiff: Reader, page: Directory, tag: int, default: tuple[float, ...]
) -> tuple[float, ...]:
    values = reals(tiff, page, tag)
    return values if len(values) == len(default) and all(values[1::2]) else default


def _palette(entries: list[int]) -> Array:
    if not entries or len(entries) % 3:
        raise DamageError("the TIFF is corrupt: its palette is missing")
    palette: Array = np.array(entries).astype(np.uint16).reshape(3, -1).T
    if palette.max() < 256:  # against the standard, but common
        return palette.astype(np.uint8)
    is_8_bit = not (palette % 257).any() or not (palette % 256).any()
    return (palette >> 8).astype(np.uint8) if is_8_bit else palette
