"""AVIF, still and animated, at 8, 10 or 12 bits."""

import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import IO

import numpy as np

from ...errors import ImageError
from ...metadata import exif, orientation
from ...picture import diagnostics, samples
from ...picture.abilities import Ability
from ...picture.bands import Pixels, Raster
from ...picture.model import Label, Output, Picture
from ...picture.parts import Part
from ...pipeline.codes import Array
from ...spaces import models
from ...system import threads
from ...system.lazy_bytes import LazyBytes, Piece, pieces_of
from . import (
    coding,
    decoding,
    first_frame,
    gain_maps,
    inventory,
    items,
    labeling,
    opening,
    rates,
    repacking,
    tracks,
    writing,
)
from .item_file import ItemFile

_SPEED = 6
_LOSSLESS = 100  # as a quality
_CURVE = {0: 0.04, 20: 0.11, 40: 0.26, 60: 0.66, 70: 0.96, 80: 1.31, 90: 1.85}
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

    def decode() -> Iterator[Pixels]:
        if len(pages) == 1:
            yield decoding.main_image(file, page, decoded)
            return
        stored = whole = _tracks_alone(data)
        if decoding.narrow_weights(shown, shown.primary) is not None:
            narrow, full = (items.nclx_box(codes._replace(full_range=it)) for it in (False, True))
            whole = stored.replace(narrow.serialize(), full.serialize())
        for frame in decoded(whole):
            yield decoding.finish(frame, shown, shown.primary, is_expanded=whole == stored)

    chunks = tracks.chunks(movie)
    return Picture(
        pages,
        decode,
        accounted=file.spans + shown.spans + chunks,
        plays=tracks.plays(track) if track else 0,
        is_lossy=codes.matrix != items.IDENTITY and not items.is_lossless(shown, shown.primary),
        can_tag=labeling.can_retag(file),
        coding=coding.of(shown)._replace(frames_size=sum(end - start for start, end in chunks)),
        coded=items.coded_size(shown, shown.primary) * len(pages),
        parts=parts,
        gain_map=None if movie else gain_maps.reader(file, b"", decoded, upright=False),
        may_lack_pixels=any(item.is_cut for item in file.items.values()),
        is_stored_turned=items.has_turned_inputs(shown),
        repack=None if movie else repacking.repacker(file),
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
    is_exact = output.coding and output.coding.is_rgb and not output.quality
    if is_exact and len(output.pages) > 1 and page.model == models.RGB:
        diagnostics.warn(
            "a lossless AVIF animation is written as Y'CbCr, which rounds its colors; "
            "PNG or WebP would keep every bit"
        )


def write_picture(file: IO[bytes], output: Output, pixels: Iterator[Raster]) -> None:
    codec = writing.Codec(_encoded, _LOSSLESS, _CURVE)
    frames = (next(pixels).whole() for _ in output.pages)
    if len(output.pages) > 1:
        file.writelines(pieces_of(_animation(output, frames, codec)))
    else:
        file.writelines(pieces_of(writing.still(output, next(frames), codec)))


def _encoded(plane: writing.Plane, quality: int) -> ItemFile:
    """Never subsampled: at the same size, AV1's 4:4:4 is the nearer even to a 4:2:0 source."""
    import imagecodecs

    pixels, depth = plane.pixels, plane.depth
    is_gray = pixels.shape[2] < 3
    # imagecodecs codes gray input losslessly, whatever is asked.
    if is_gray and quality < _LOSSLESS:
        pixels = samples.gray_as_rgb(pixels)
    data = imagecodecs.avif_encode(
        np.ascontiguousarray(samples.narrow_to(pixels, depth)),
        quality,
        speed=_SPEED,
        bitspersample=depth,
        pixelformat="yuv400" if is_gray else "yuv444",
        primaries=plane.primaries,
        transfer=plane.transfer,
        numthreads=threads.allowed(),
    )
    return writing.parsed(bytes(data))


def tag_picture(data: LazyBytes, label: Label) -> Iterable[Piece]:
    file = opening.parse(data)
    gain_maps.relabel(file, label)
    return labeling.labeled(file, label)


def _animation(output: Output, frames: Iterator[Array], codec: writing.Codec) -> Sequence[Piece]:
    from PIL import Image

    page = output.pages[0]
    # A track has no place for a turn that its readers obey, and asking Pillow for one crashes it.
    turn = exif.orientation(page.metadata.exif)
    metadata = orientation.reset(page.metadata)
    turned = (samples.upright(pixels, turn) for pixels in frames)
    first, *others = (
        Image.fromarray(pixels if pixels.shape[2] > 1 else pixels[..., 0]) for pixels in turned
    )

    def attempt(quality: int) -> rates.Attempt:
        file = io.BytesIO()
        first.save(
            file,
            "AVIF",
            save_all=True,
            append_images=others,
            duration=[round(each.duration or 0) for each in output.pages],
            quality=quality,
            speed=_SPEED,
            max_threads=threads.allowed(),
            subsampling="4:4:4" if page.model == models.RGB else "4:0:0",
            advanced={"alpha:lossless": "1"} if page.alpha else None,
            icc_profile=output.label.icc,
            exif=exif.with_dpi(metadata.exif, metadata.dpi),
            xmp=metadata.xmp,
        )
        data = tracks.with_plays(file.getvalue(), output.plays)
        return rates.Attempt([data], tracks.color_size(inventory.movie_of(writing.parsed(data))))

    if allowance := rates.allowance_for(output):
        return rates.fitted(attempt, rates.BEST, allowance, codec.curve)
    return attempt(writing.plain_quality(output, codec)).pieces
