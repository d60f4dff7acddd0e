"""HEIF, through the optional pillow-heif."""

import io
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import IO, Any

import numpy as np

from ...errors import ImageError
from ...picture import samples
from ...picture.bands import Pixels, Raster
from ...picture.gain_map import GainMap
from ...picture.model import Output, Picture
from ...picture.parts import Part
from ...pipeline.codes import Array
from ...system import threads
from ...system.lazy_bytes import LazyBytes, pieces_of
from . import (
    avif,
    coding,
    decoding,
    derivation,
    gain_maps,
    inventory,
    items,
    labeling,
    opening,
    presets,
    repacking,
    tracks,
    writing,
)
from .head_start import HeadStart
from .item_file import ItemFile

_LOSSLESS = -1  # as a quality
_BT601 = 6  # H.273's matrix
_CURVE = {0: 0.03, 20: 0.11, 40: 0.46, 50: 1.0, 60: 1.6, 70: 2.2, 80: 3.0, 90: 4.2}


def read_picture(data: LazyBytes) -> Picture:
    file = opening.parse(data)
    page = items.main_page(file, shown_as=1)  # viewers turn HEIF's pixels, so we do too
    orientation = items.orientation_of(file.items[file.primary])
    page = replace(page, stored_turn=orientation)
    if orientation >= 5:
        page = replace(page, width=page.height, height=page.width)

    head_start = HeadStart(_decoded, lambda: decoding.tile_files(file, orientation))

    def decode() -> Iterator[Pixels]:
        yield decoding.main_image(file, page, head_start.decode, orientation)

    read_map = gain_maps.reader(file, page.metadata.exif, _decoded, upright=True)
    parts = inventory.parts_of(file)
    if movie := inventory.movie_of(file):
        parts.append(Part("the image sequence"))
    return Picture(
        [page],
        decode,
        accounted=file.spans + tracks.chunks(movie),
        is_lossy=not items.is_lossless(file, file.primary),
        coding=coding.of(file),
        coded=items.coded_size(file, file.primary),
        can_tag=labeling.can_retag(file),
        parts=parts,
        gain_map=partial(_gain_map, file, read_map, head_start) if read_map else None,
        may_lack_pixels=any(item.is_cut for item in file.items.values()),
        is_stored_turned=orientation != 1 or items.has_turned_inputs(file),
        repack=None if movie else repacking.repacker(file),
    )


def _gain_map(file: ItemFile, read: Callable[[], GainMap], head_start: HeadStart) -> GainMap:
    found, place = read(), gain_maps.place_of(file)
    if place and derivation.is_derived(file.items[place.image]):  # its own tiles use the threads
        return found
    return found._replace(decode=partial(head_start.during, found.decode))


def _decoded(data: bytes) -> Array:
    if data[8:12] == b"avif":  # AV1 under HEIF's general brands, which pillow-heif lacks
        return avif.decoded(data)
    # A grid that is given whole takes its threads from a global, which is the host's to set.
    image = _library().open_heif(data, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    return np.array(image)  # a copy: older versions free their memory under a view


def write_picture(file: IO[bytes], output: Output, pixels: Iterator[Raster]) -> None:
    codec = writing.Codec(_encoded, _LOSSLESS, _CURVE, has_apple_form=True)
    file.writelines(pieces_of(writing.still(output, next(pixels).whole(), codec)))


tag_picture = avif.tag_picture  # their containers are one


def _encoded(plane: writing.Plane, quality: int) -> ItemFile:
    has_alpha = plane.pixels.shape[2] in (2, 4)
    if not has_alpha or quality == _LOSSLESS:
        return _by_library(plane, quality)
    # One quality serves color and alpha, so take alpha from a second go.
    coded, exact = _by_library(plane, quality), _by_library(plane, _LOSSLESS)
    for number in derivation.alpha_items(exact, exact.primary):
        for part in (number, *exact.targets(b"dimg", number)):
            coded.items[part] = exact.items[part]
    return coded


def _by_library(plane: writing.Plane, quality: int) -> ItemFile:
    height, width, channels = plane.pixels.shape
    mode = ("L", "LA", "RGB", "RGBA")[channels - 1]
    if plane.depth > 8:
        mode = f"{'I' if mode == 'L' else mode};{plane.depth}"
    is_exact = quality == _LOSSLESS
    # An odd side would be padded and cropped, which readers of 4:2:0 do not all do alike.
    is_subsampled = plane.may_subsample and not is_exact and width % 2 == height % 2 == 0
    preset = (
        presets.FOR_PHOTOGRAPHS if plane.is_photograph and not is_exact else presets.FOR_THE_REST
    )
    file = io.BytesIO()
    _library().encode(
        mode,
        (width, height),
        samples.narrow_to(plane.pixels, plane.depth).tobytes(),
        file,
        quality=quality,
        chroma=420 if is_subsampled else 444,
        enc_params={**preset, "x265:pools": str(threads.allowed()), "x265:frame-threads": "1"},
        save_nclx_profile=True,
        color_primaries=plane.primaries,
        transfer_characteristics=plane.transfer,
        # Y'CbCr would round the colors.
        matrix_coefficients=items.IDENTITY if is_exact and channels > 2 else _BT601,
        full_range_flag=1,
    )
    return writing.parsed(file.getvalue())


def _library() -> Any:
    try:
        import pillow_heif
    except ImportError:
        raise ImageError("HEIF needs the 'heif' extra: pip install \"colormgmt[heif]\"") from None
    return pillow_heif
