"""AVIF, still and animated, at 8, 10 or 12 bits."""

import io
from collections.abc import Iterator
from dataclasses import replace

from ....pipeline.codes import Array
from ....pipeline.runner import available_cores
from ... import samples
from ...metadata import exif, xmp
from ...picture import Frame, Label, Picture, Settings
from . import decoding, item_file, items, tracks

DEFAULT_QUALITY = 90
_SPEED = 6


def read(data: bytes) -> Picture:
    file = item_file.parse(data)
    main = file.items[file.primary]
    page = items.main_page(file, items.orientation_of(main))
    movie = dict(file.top).get(b"moov")
    pages = [replace(page, duration=time) for time in tracks.durations(movie)] if movie else [page]

    codes = items.codes_of(file, file.primary)

    def decode() -> Iterator[Array]:
        if len(pages) == 1:
            yield decoding.decode(file, file.primary, _decoded)
            return
        whole = data
        if decoding.narrow_weights(file, file.primary) is not None:
            narrow, full = (items.nclx_box(codes._replace(full_range=it)) for it in (False, True))
            whole = data.replace(narrow.serialize(), full.serialize())
        for frame in _decoded(whole):
            yield decoding.finish(frame, file, file.primary, is_expanded=whole == data)

    return Picture(
        "AVIF",
        pages,
        decode,
        plays=tracks.plays(movie) if movie else 0,
        is_lossy=codes.matrix != 0,  # only lossless files code RGB itself
        can_retag=items.can_retag(file),
        coding="av1",
        extras=items.extras_of(file),
        may_lack_pixels=any(item.is_cut for item in file.items.values()),
    )


def _decoded(data: bytes) -> Array:
    import imagecodecs

    return imagecodecs.avif_decode(data, numthreads=available_cores())


def encode(frames: list[Frame], label: Label, settings: Settings) -> bytes:
    import imagecodecs

    was_lossless = not settings.from_lossy and settings.coding is not None
    quality = settings.quality or (100 if was_lossless else DEFAULT_QUALITY)
    if len(frames) > 1:
        return tracks.with_plays(_encode_animation(frames, label, quality), settings.plays)
    page, pixels = frames[0]
    primaries, transfer = (label.cicp or (2, 2))[:2]
    data = imagecodecs.avif_encode(
        samples.narrow_to(pixels, page.depth),
        quality,
        speed=_SPEED,
        bitspersample=page.depth,
        pixelformat="yuv444" if page.model == "RGB" else None,
        primaries=primaries,
        transfer=transfer,
        numthreads=available_cores(),
    )
    return items.finish(item_file.parse(bytes(data)), page.metadata, label)


def retag(data: bytes, label: Label) -> bytes:
    return items.labeled(item_file.parse(data), label)


def _encode_animation(frames: list[Frame], label: Label, quality: int) -> bytes:
    from PIL import Image

    page = frames[0].page
    first, *others = (
        Image.fromarray(pixels if pixels.shape[2] > 1 else pixels[..., 0]) for _, pixels in frames
    )
    file = io.BytesIO()
    first.save(
        file,
        "AVIF",
        save_all=True,
        append_images=others,
        duration=[round(frame.page.duration or 0) for frame in frames],
        quality=quality,
        speed=_SPEED,
        subsampling="4:4:4" if page.model == "RGB" else "4:0:0",
        advanced={"alpha:lossless": "1"} if page.alpha else None,
        icc_profile=label.icc,
        exif=exif.relabel(exif.with_dpi(page.metadata.exif, page.metadata.dpi), label),
        xmp=xmp.relabel(page.metadata.xmp, label),
    )
    return file.getvalue()
