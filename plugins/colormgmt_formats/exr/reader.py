"""Describe an OpenEXR file from its headers and its tables of chunks."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

from numpy.typing import NDArray

import colormgmt as cm
from colormgmt import formats

from . import camera, color, decoder, geometry, layers, light, parts, structure, whole
from .choices import Choices
from .layers import Layer, listed, printable
from .package import Planes
from .storage import Layout


def read_picture(data: formats.LazyBytes) -> formats.Picture:
    """The main layer, with a way to each of the others, and to the whole file."""
    headers = structure.read(data.as_file())
    layout, found = Layout(data, headers), layers.of_file(headers)
    offered = [layer for layer in found if not headers.parts[layer.part].is_deep]
    if offered:
        picture = _picture(layout, offered, layers.main(offered), is_chosen=False)
    else:
        picture = _no_picture(layout)
    has_names = [layer.name for layer in offered] != [layers.UNNAMED]
    return replace(
        picture,
        layers=Choices(headers, offered, partial(_picture, layout, offered)) if has_names else {},
        in_full=partial(whole.picture, layout, found),
    )


def _picture(
    layout: Layout, offered: list[Layer], layer: Layer, is_chosen: bool = True
) -> formats.Picture:
    """One layer's display window."""
    part = layout.headers.parts[layer.part]
    stated, exif = color.stated_of(layout.headers, layer.part), camera.exif(part)
    page = replace(
        whole.page_of(layer, part.display_window, color.evidence(stated, layer.is_gray, exif)),
        metadata=formats.Metadata(exif=exif),
        peak=stated.peak,
    )
    fault, accounted = None, [(0, len(layout.data))]
    try:
        layout.chunks(layer.part)
        accounted = layout.accounted()
    except cm.ImageError as error:
        fault = str(error)
    if layer.has_integers:
        fault = (
            "its color channels hold integers, which OpenEXR uses for IDs and not for color; save "
            "them as half or float"
        )

    def decode() -> Iterator[Iterator[NDArray[Any]]]:
        if fault:
            raise cm.ImageError(fault)
        _warn_of_doubts(layer, offered, is_chosen)
        weights = color.luminance_weights(stated.chromaticities) if layer.has_chroma else []
        strips = light.without_unused_alpha(_strips_from(layout, layer, weights))
        yield light.bands(strips, part.data_window, part.display_window, page)

    carried = color.carried(part, stated) | camera.carried(part, exif)
    samples = geometry.samples(part) if geometry.is_known(part) else 0
    return formats.Picture(
        [page],
        decode,
        accounted=accounted,
        parts=list(parts.beside_layer(layout.headers, layer, offered, carried)),
        can_tag=False,
        coded=[(math.ceil(samples / 4), 4)],  # as pixels of four samples
        refusal=fault,
    )


def _strips_from(
    layout: Layout, layer: Layer, weights: list[float]
) -> Callable[[int], Iterator[Planes]]:
    """What gives a layer's light in strips, after passing over so many."""
    if any(channel.step_y > 1 for channel in layer.channels.values()):
        # Rows are made from their neighbors, which may lie in another strip.
        stored = decoder.shelved(layout, layer.part)
        window = layout.headers.parts[layer.part].data_window
        return lambda skip: islice(light.strips_of(layer, stored, window, weights), skip, None)

    def strips(skip: int) -> Iterator[Planes]:
        for strip, planes in decoder.strips(layout, layer.part, skip=skip):
            window = strip.data_window
            yield light.planes_of(layer, planes, window, weights, slice(0, window.height))

    return strips


def _no_picture(layout: Layout) -> formats.Picture:
    """A file of deep parts or of data, which can be described but not shown."""
    first = layout.headers.parts[0]
    names = listed([channel.name for channel in first.channels])
    refusal = f"none of its channels ({names}) are R, G and B, or Y; rename those that are color"
    if first.is_deep:
        refusal = whole.DEEP_REFUSAL

    def decode() -> Iterator[NDArray[Any]]:
        raise cm.ImageError(refusal)

    window = first.display_window
    page = formats.Page(window.width, window.height, formats.GRAY, depth=32, is_scene_light=True)
    held = formats.Part(f"the {'deep ' if first.is_deep else ''}channels {names}")
    accounted = [(0, len(layout.data))]
    return formats.Picture(
        [page], decode, accounted=accounted, parts=[held], can_tag=False, refusal=refusal
    )


def _warn_of_doubts(layer: Layer, offered: list[Layer], is_chosen: bool) -> None:
    name = printable(layer.name)
    if layer.is_data:
        formats.warn(f"the layer {name} holds data rather than color, but is converted as color")
    if is_chosen or layer.is_default:
        return
    rivals = [
        each.name
        for each in offered
        if each != layer and not each.is_data and each.is_named_as_main == layer.is_named_as_main
    ]
    if rivals:
        formats.warn(
            f"no layer is clearly the main image, so {name} is taken, and not {listed(rivals)}; "
            "choose one with --layer (layer=)"
        )
