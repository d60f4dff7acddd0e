"""Describe an OpenEXR file from its headers and its tables of chunks."""

import math
from collections.abc import Iterator
from typing import Any

from numpy.typing import NDArray

import colormgmt as cm
from colormgmt import formats

from . import attributes, decoder, layers, parts, storage, structure


def read_picture(data: formats.LazyBytes) -> formats.Picture:
    """The display window of the first part."""
    headers = structure.read(data.as_file())
    part = headers.parts[0]
    if part.is_deep:
        raise cm.ImageError("deep OpenEXR is not supported; flatten it first")
    formats.spend("tiles", storage.picture_chunks(part))
    layer = layers.picture_layer(part)
    layers.check_readable(part, layer)
    stated = attributes.understood(part)
    page = _page(part, layer, stated)

    damage = None
    try:
        layout = storage.locate(data, headers)
    except cm.ImageError as error:
        layout, damage = storage.Layout(picture=[], accounted=[]), str(error)

    def decode() -> Iterator[Iterator[NDArray[Any]]]:
        planes = decoder.planes(data, part, layout.picture, layer, stated)
        yield decoder.bands(planes, part, page)

    return formats.Picture(
        [page],
        decode,
        accounted=layout.accounted,
        parts=list(parts.beside_picture(headers, layer, stated)),
        coded=[(math.ceil(storage.samples(part) / 4), 4)],  # as pixels of four samples
        damage=damage,
    )


def _page(part: structure.Part, layer: layers.Layer, stated: dict[str, Any]) -> formats.Page:
    is_gray = layer.keys() <= {"Y", "A"}
    is_half = all(channel.type == structure.HALF for channel in layer.values())
    model = formats.GRAY if is_gray else formats.RGB
    space, exif = attributes.space(stated, is_gray), attributes.exif(stated)
    return formats.Page(
        part.display_window.width,
        part.display_window.height,
        model,
        depth=16 if is_half else 32,
        alpha="A" in layer,
        evidence=formats.evidence_of(space, "OpenEXR header", model=model, exif=exif),
        metadata=formats.Metadata(exif=exif),
        premultiplied="A" in layer,
        is_scene_light=True,
    )
