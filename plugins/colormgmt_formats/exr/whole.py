"""A whole OpenEXR file on its way to OpenEXR: a page for each color layer at each level."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

import colormgmt as cm
from colormgmt import formats

from . import camera, color, decoder, geometry, layers, light, privacy, repacking, structure
from .geometry import Level
from .layers import Layer
from .package import Planes
from .shelf import Plane
from .storage import Layout
from .structure import Window

DEEP_REFUSAL = "deep OpenEXR is not supported; flatten it first"
# A picture must have a page, so a file of data alone is given this one, which is never written.
_STAND_IN = formats.Page(1, 1, formats.GRAY, depth=16, is_layer=True, is_scene_light=True)


class Original:
    """The source file, which the reader and the writer go through side by side."""

    def __init__(self, layout: Layout, found: list[Layer]) -> None:
        self.layout, self.headers = layout, layout.headers
        parts = self.headers.parts
        self.numbers = [number for number, part in enumerate(parts) if geometry.is_known(part)]
        self.layers: dict[int, list[Layer]] = {}  # those to convert, for each part that has any
        self.deep_layers: list[Layer] = []
        for layer in found:
            if layer.is_data or not geometry.is_known(parts[layer.part]):
                continue
            if parts[layer.part].is_deep:
                self.deep_layers.append(layer)
            else:
                self.layers.setdefault(layer.part, []).append(layer)
        self.held: dict[tuple[int, Level], dict[str, Plane]] = {}

    def pages(self) -> Iterator[tuple[Layer, Level]]:
        """What each page stands for."""
        for number, of_part in self.layers.items():
            for level in geometry.levels(self.headers.parts[number]):
                yield from ((layer, level) for layer in of_part)

    def window(self, number: int, level: Level) -> Window:
        return geometry.at_level(self.headers.parts[number], level).data_window

    def stored(self, number: int, level: Level) -> dict[str, Plane]:
        """Every channel of a part's level. The latest is held, so that it is decoded only once."""
        if (number, level) not in self.held:
            self.held.clear()
            self.held[number, level] = decoder.shelved(self.layout, number, level)
        return self.held[number, level]

    def light_of(
        self, layer: Layer, level: Level, chromaticities: tuple[float, ...] | None
    ) -> Callable[[slice], Planes]:
        """What gives rows of a layer's light, as a header with these chromaticities means it."""
        weights = color.luminance_weights(chromaticities) if layer.has_chroma else []
        stored, window = self.stored(layer.part, level), self.window(layer.part, level)
        return partial(light.planes_of, layer, stored, window, weights)


def page_of(layer: Layer, window: Window, evidence: tuple[formats.Evidence, ...]) -> formats.Page:
    """A page that shows so much of a layer."""
    return formats.Page(
        window.width,
        window.height,
        formats.GRAY if layer.is_gray else formats.RGB,
        depth=layer.depth,
        alpha="A" in layer.channels,
        evidence=evidence,
        premultiplied="A" in layer.channels,
        is_scene_light=True,
    )


def picture(layout: Layout, found: list[Layer]) -> formats.Picture:
    """All else in the file reaches the writer as the picture's `coding`."""
    original, parts = Original(layout, found), layout.headers.parts
    _check(original)
    pages = _pages(original) or [_STAND_IN]

    def decode() -> Iterator[Any]:
        if not original.layers:
            yield np.zeros((1, 1, 1), np.float32)
        for (layer, level), page in zip(original.pages(), pages, strict=False):
            yield _bands(original, layer, level, page)

    samples = sum(
        geometry.samples(geometry.at_level(parts[number], level))
        for number in original.layers
        for level in geometry.levels(parts[number])
    )
    unknown = [number for number, part in enumerate(parts) if not geometry.is_known(part)]
    has_chroma = any(layer.has_chroma for layer in found)  # whose meaning a label would change
    can_tag = not unknown and not has_chroma and not original.deep_layers
    beside = [formats.Part(f"part {number + 1}, of an unknown kind") for number in unknown]
    return formats.Picture(
        pages,
        decode,
        accounted=layout.accounted(),
        parts=[*beside, *privacy.as_parts([parts[number] for number in original.numbers])],
        can_tag=can_tag,
        coding=original,
        coded=[(math.ceil(samples / 4), 4)],  # as pixels of four samples
        repack=partial(repacking.repacked, layout, set(original.layers)) if can_tag else None,
    )


def _check(original: Original) -> None:
    """Raise unless every chunk is there to be converted or copied."""
    layout, parts = original.layout, original.headers.parts
    if not geometry.is_known(parts[0]) and not original.layers:
        raise structure.unsupported(f"with compression number {parts[0].compression}")
    if original.deep_layers and not original.layers:
        raise cm.ImageError(DEEP_REFUSAL)
    chunks = []
    for number in original.numbers:
        for level in geometry.levels(parts[number]):
            chunks += layout.chunks(number, level)
    layout.check_apart(chunks)
    if not original.layers and any(part.text("colorInteropID") != "data" for part in parts):
        names = layers.listed([each.name for part in parts for each in part.channels])
        formats.warn(f"its channels ({names}) hold data and no color, so they are only copied")


def _pages(original: Original) -> list[formats.Page]:
    evidence: dict[object, tuple[formats.Evidence, ...]] = {}
    pages: list[formats.Page] = []
    for layer, level in original.pages():
        if len(pages) > formats.left("frames"):
            formats.spend("frames", len(pages))  # which refuses the file before more are made
        stated = color.stated_of(original.headers, layer.part)
        if (key := (layer.part, layer.is_gray)) not in evidence:
            exif = camera.stored_exif(original.headers.parts[layer.part])
            evidence[key] = color.evidence(stated, layer.is_gray, exif)
        page = page_of(layer, original.window(layer.part, level), evidence[key])
        pages.append(replace(page, is_layer=True, peak=stated.peak))
    return pages


def _bands(
    original: Original, layer: Layer, level: Level, page: formats.Page
) -> Iterator[NDArray[Any]]:
    stated = color.stated_of(original.headers, layer.part)
    window = original.window(layer.part, level)
    rows_of = original.light_of(layer, level, stated.chromaticities)
    return light.bands(
        map(rows_of, light.divided(0, page.height, page.width)), window, window, page
    )
