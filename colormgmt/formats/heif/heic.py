"""HEIF, through the optional pillow-heif."""

import io
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any

import numpy as np

from ...errors import ImageError
from ...picture import samples
from ...picture.bands import Raster
from ...picture.model import Frame, Label, Output, Picture
from ...picture.parts import Part
from ...pipeline.codes import Array
from ...spaces import models
from ...system import threads
from ...system.lazy_bytes import LazyBytes, pieces_of
from . import avif, decoding, derivation, gain_maps, inventory, items, labeling, opening, tracks
from .item_file import ItemFile

DEFAULT_QUALITY = 90
_LOSSLESS = -1  # as a quality
_IDENTITY, _BT601 = 0, 6  # H.273's matrices


def read_picture(data: LazyBytes) -> Picture:
    file = opening.parse(data)
    page = items.main_page(file, shown_as=1)  # viewers turn HEIF's pixels, so we do too
    if (orientation := items.orientation_of(file.items[file.primary])) >= 5:
        page = replace(page, width=page.height, height=page.width)

    def decode() -> Iterator[Array]:
        yield samples.upright(decoding.decode(file, file.primary, _decoded), orientation)

    parts = inventory.parts_of(file)
    if movie := inventory.movie_of(file):
        parts.append(Part("the image sequence"))
    return Picture(
        [page],
        decode,
        accounted=file.spans + tracks.chunks(movie),
        is_lossy=not items.is_lossless(file, file.primary),
        coding="hevc",
        coded=items.coded_size(file, file.primary),
        can_tag=labeling.can_retag(file),
        parts=parts,
        gain_map=gain_maps.reader(file, page.metadata.exif, _decoded, upright=True),
        may_lack_pixels=any(item.is_cut for item in file.items.values()),
    )


def _decoded(data: bytes) -> Array:
    if data[8:12] == b"avif":  # AV1 under HEIF's general brands, which pillow-heif lacks
        return avif.decoded(data)
    # It takes its number of threads only from a global, which is the host program's to set.
    image = _library().open_heif(data, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    return np.array(image)  # a copy: older versions free their memory under a view


def write_picture(file: IO[bytes], output: Output, pixels: Iterator[Raster]) -> None:
    frame = Frame(output.pages[0], next(pixels).whole())
    label = output.label
    was_lossless = not output.from_lossy and output.coding is not None
    quality = output.quality or (_LOSSLESS if was_lossless else DEFAULT_QUALITY)
    coded = _encode_image(frame, label, quality)
    # One quality serves color and alpha, so take alpha from a second go.
    if frame.page.alpha and quality != _LOSSLESS:
        exact = _encode_image(frame, label, _LOSSLESS)
        for number in derivation.alpha_items(exact, exact.primary):
            for part in (number, *exact.targets(b"dimg", number)):
                coded.items[part] = exact.items[part]
    labeling.describe(coded, frame.page.metadata)
    file.writelines(pieces_of(labeling.labeled(coded, label)))


tag_picture = avif.tag_picture  # their containers are one


def _encode_image(frame: Frame, label: Label, quality: int) -> ItemFile:
    page, pixels = frame
    mode = "RGB" if page.model == models.RGB else "L"
    if page.alpha:
        mode += "A"
    if page.depth > 8:
        mode = f"{'I' if mode == 'L' else mode};{page.depth}"
    primaries, transfer = (label.cicp or (2, 2))[:2]
    file = io.BytesIO()
    _library().encode(
        mode,
        (page.width, page.height),
        samples.narrow_to(pixels, page.depth).tobytes(),
        file,
        quality=quality,
        chroma=444,
        enc_params={"x265:pools": str(threads.allowed()), "x265:frame-threads": "1"},
        save_nclx_profile=True,
        color_primaries=primaries,
        transfer_characteristics=transfer,
        # Y'CbCr would round the colors.
        matrix_coefficients=_IDENTITY
        if quality == _LOSSLESS and page.model == models.RGB
        else _BT601,
        full_range_flag=1,
    )
    return opening.parse(LazyBytes.of(file.getvalue()))


def _library() -> Any:
    try:
        import pillow_heif
    except ImportError:
        raise ImageError("HEIF needs the 'heif' extra: pip install \"colormgmt[heif]\"") from None
    return pillow_heif
