"""AVIF, still and animated, at 8, 10 or 12 bits."""

import io
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import IO

import numpy as np

from ...errors import ImageError
from ...metadata import exif, orientation
from ...picture import diagnostics, samples
from ...picture.abilities import Ability
from ...picture.bands import Raster
from ...picture.model import Label, Output, Page, Picture
from ...picture.parts import Part
from ...pipeline.codes import Array
from ...spaces import models
from ...system import threads
from ...system.lazy_bytes import LazyBytes, Piece, pieces_of
from . import decoding, first_frame, gain_maps, inventory, items, labeling, opening, tracks
from .item_file import ItemFile

DEFAULT_QUALITY = 90
_SPEED = 6
_IDENTITY = 0  # H.273's matrix for RGB itself, which only lossless files use
# libavif reads no more, and nearly all readers use it.
_MAX_SIDE = 32768
_MAX_PIXELS = 16384**2


def read_picture(data: LazyBytes) -> Picture:
    file = opening.parse(data)
    movie = inventory.movie_of(file)
    track, _ = tracks.picture_tracks(movie)
    times = tracks.durations(track) if track else []
    shown = _frames_file(file, data) if len(times) > 1 else file
    page = items.main_page(file, items.orientation_of(file.items[file.primary]))
    if shown is not file:
        frame = items.main_page(shown, 1)
        page = replace(frame, evidence=frame.evidence or page.evidence, metadata=page.metadata)
    pages = [replace(page, duration=time) for time in times] or [page]
    codes = items.codes_of(shown, shown.primary)
    parts = inventory.parts_of(file)
    if track:
        parts += inventory.parts_of_animation(file, data, movie, track)
    elif movie:
        parts += map(Part, tracks.extras(movie))

    def decode() -> Iterator[Array]:
        if len(pages) == 1:
            yield decoding.decode(file, file.primary, decoded)
            return
        stored = whole = _tracks_alone(data)
        if decoding.narrow_weights(shown, shown.primary) is not None:
            narrow, full = (items.nclx_box(codes._replace(full_range=it)) for it in (False, True))
            whole = stored.replace(narrow.serialize(), full.serialize())
        for frame in decoded(whole):
            yield decoding.finish(frame, shown, shown.primary, is_expanded=whole == stored)

    return Picture(
        pages,
        decode,
        accounted=file.spans + shown.spans + tracks.chunks(movie),
        plays=tracks.plays(track) if track else 0,
        is_lossy=codes.matrix != _IDENTITY and not items.is_lossless(shown, shown.primary),
        can_tag=labeling.can_retag(file),
        coding=codes,
        coded=items.coded_size(shown, shown.primary) * len(pages),
        parts=parts,
        gain_map=None if movie else gain_maps.reader(file, b"", decoded, upright=False),
        may_lack_pixels=any(item.is_cut for item in file.items.values()),
    )


def _frames_file(file: ItemFile, data: LazyBytes) -> ItemFile:
    """What describes an animation's frames: the still image, unless that is of another kind."""
    frame = first_frame.parse(data, opening.top_of(data))
    kinds = {
        (items.size_of(each, each.primary), items.form_of(each, each.primary))
        for each in (file, frame)
    }
    return file if len(kinds) == 1 else frame


def _tracks_alone(data: LazyBytes) -> bytes:
    """The file with its still image as free space, so that this cannot trouble the decoder."""
    whole = bytearray(bytes(data))
    at = 0
    for kind, body in opening.top_of(data):
        start, end = data.span_of(body)
        if kind == b"ftyp":
            whole[start:end] = b"avis" * (len(body) // 4) + bytes(len(body) % 4)
        elif kind == b"meta":
            whole[at + 4 : at + 8] = b"free"
        at = end
    return bytes(whole)


def decoded(data: bytes) -> Array:
    """The library's samples for a whole file."""
    import imagecodecs

    return imagecodecs.avif_decode(data, numthreads=threads.allowed())


def has_room_for(part: Part, output: Output) -> bool:
    return len(output.pages) == 1 or part.needs != Ability.LIGHT_LEVELS


def check_output(output: Output) -> None:
    page = output.pages[0]
    if max(page.width, page.height) > _MAX_SIDE or page.width * page.height > _MAX_PIXELS:
        raise ImageError(
            f"AVIF readers take at most {_MAX_SIDE} pixels a side, and {_MAX_PIXELS:,} in all; "
            "use PNG or TIFF"
        )
    is_exact = output.coding and output.coding.matrix == _IDENTITY and not output.quality
    if is_exact and len(output.pages) > 1 and page.model == models.RGB:
        diagnostics.warn(
            "a lossless AVIF animation is written as Y'CbCr, which rounds its colors; "
            "PNG or WebP would keep every bit"
        )


def write_picture(file: IO[bytes], output: Output, pixels: Iterator[Raster]) -> None:
    pages, label = output.pages, output.label
    page = pages[0]
    was_lossless = not output.from_lossy and output.coding is not None
    quality = output.quality or (100 if was_lossless else DEFAULT_QUALITY)
    frames = (next(pixels).whole() for _ in pages)
    if len(pages) > 1:
        file.write(tracks.with_plays(_animation(pages, frames, label, quality), output.plays))
        return
    encoded = _encoded(next(frames), page.depth, quality, *(label.cicp or (2, 2))[:2])
    labeling.describe(encoded, page.metadata)
    if found := output.gain_map:
        image = _encoded(samples.recast(found.decode(), np.uint8), 8, quality, 2, 2)
        gain_maps.add(encoded, image, found.gains, label)
    file.writelines(pieces_of(labeling.labeled(encoded, label)))


def _encoded(pixels: Array, depth: int, quality: int, primaries: int, transfer: int) -> ItemFile:
    import imagecodecs

    is_gray = pixels.shape[2] < 3
    if is_gray and quality < 100:  # imagecodecs codes gray input losslessly, whatever is asked
        pixels = samples.gray_as_rgb(pixels)
    data = imagecodecs.avif_encode(
        np.ascontiguousarray(samples.narrow_to(pixels, depth)),
        quality,
        speed=_SPEED,
        bitspersample=depth,
        pixelformat="yuv400" if is_gray else "yuv444",
        primaries=primaries,
        transfer=transfer,
        numthreads=threads.allowed(),
    )
    return opening.parse(LazyBytes.of(bytes(data)))


def tag_picture(data: LazyBytes, label: Label) -> Iterable[Piece]:
    file = opening.parse(data)
    gain_maps.relabel(file, label)
    return labeling.labeled(file, label)


def _animation(pages: list[Page], frames: Iterator[Array], label: Label, quality: int) -> bytes:
    from PIL import Image

    page = pages[0]
    # A track has no place for a turn that its readers obey, and asking Pillow for one crashes it.
    turn = exif.orientation(page.metadata.exif)
    metadata = orientation.reset(page.metadata)
    turned = (samples.upright(pixels, turn) for pixels in frames)
    first, *others = (
        Image.fromarray(pixels if pixels.shape[2] > 1 else pixels[..., 0]) for pixels in turned
    )
    file = io.BytesIO()
    first.save(
        file,
        "AVIF",
        save_all=True,
        append_images=others,
        duration=[round(each.duration or 0) for each in pages],
        quality=quality,
        speed=_SPEED,
        max_threads=threads.allowed(),
        subsampling="4:4:4" if page.model == models.RGB else "4:0:0",
        advanced={"alpha:lossless": "1"} if page.alpha else None,
        icc_profile=label.icc,
        exif=exif.with_dpi(metadata.exif, metadata.dpi),
        xmp=metadata.xmp,
    )
    return file.getvalue()
