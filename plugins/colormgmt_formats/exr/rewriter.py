"""Write an OpenEXR file like its source, with the color layers converted and all else kept."""

import os
import tempfile
from collections.abc import Iterator
from typing import IO, NamedTuple

import colormgmt as cm
from colormgmt import formats

from . import (
    assembly,
    channels,
    color,
    encoder,
    geometry,
    labeling,
    layers,
    privacy,
    shelf,
    structure,
)
from .assembly import Chunks, Finished
from .channels import Converted
from .layers import Layer
from .repacking import chunks_of
from .shelf import Plane
from .structure import Attribute, Channel, Part
from .whole import Original

_LOSSY = (6, 7, 8, 9, 12)  # B44, B44A, DWAA, DWAB and lossy JPEG 2000
# These describe the old samples.
_STALE = ("preview", "oiio:SHA-1", "oiio:AverageColor", "oiio:ConstantColor")


class _Job(NamedTuple):
    """What is the same for every part."""

    original: Original
    label: formats.Label
    pages: Iterator[tuple[formats.Page, formats.Raster]]
    depth: int | None  # if one was asked for
    keeps_gray: bool  # gray layers beside colored ones get no new channels
    spool: IO[bytes]  # for the new chunks, until the headers are known


def check(output: formats.Output) -> None:
    """Raise if a converted layer would need the name of another channel."""
    original: Original = output.coding
    keys = "Y" if output.label.model == formats.GRAY else "RGB"
    for number, of_part in original.layers.items():
        taken = {channel.name for channel in original.headers.parts[number].channels}
        for layer in of_part:
            others = taken - {channel.name for channel in layer.channels.values()}
            if clashes := others & {channels.channel_for(layer, key).name for key in keys}:
                raise cm.ImageError(
                    f"as {output.label.model.name}, its color channels would take the names of "
                    f"its other channels ({layers.listed(sorted(clashes))}); rename those first"
                )
    if names := [layer.name for layer in original.deep_layers]:
        formats.warn(
            f"the deep color of {layers.listed(names)} is copied without being converted, so it "
            "stays in the source's space whatever the header says; flatten it to convert it"
        )


def write(file: IO[bytes], output: formats.Output, pixels: Iterator[formats.Raster]) -> None:
    """Each part's types are known only once it is converted, so the headers come last."""
    original: Original = output.coding
    sources = [layer for layer, _ in original.pages()]
    with tempfile.SpooledTemporaryFile(shelf.IN_MEMORY) as spool:
        job = _Job(
            original,
            output.label,
            zip(output.pages, pixels, strict=True),
            depth=output.depth,
            keeps_gray=not all(layer.is_gray for layer in sources),
            spool=spool,
        )
        parts = [
            _converted_part(job, number) if number in original.layers else _copied_part(job, number)
            for number in original.numbers
        ]
        stripped = [
            Finished(privacy.kept(each.attributes, output.strip), each.chunks) for each in parts
        ]
        assembly.write(file, original.headers.flags, stripped)


def _copied_part(job: _Job, number: int) -> Finished:
    part = job.original.headers.parts[number]
    attributes = labeling.of_copied(part, job.label) if job.original.layers else part.attributes
    return Finished(attributes, chunks_of(job.original.layout, number))


def _converted_part(job: _Job, number: int) -> Finished:
    part, of_part = job.original.headers.parts[number], job.original.layers[number]
    stored, results = _taken(job, number)
    kept = {channel.name: channel for channel in part.channels}
    is_changed = False
    for layer in of_part:
        # Each result is taken from the list, so that its floats are let go before compressing.
        if changes := _changes(job, layer, results.pop(0), stored):
            is_changed = True
            for channel in layer.channels.values():
                del kept[channel.name]
            for channel, samples in changes.items():
                kept[channel.name] = channel
                for planes, plane in zip(stored, samples, strict=True):
                    planes[channel.name] = plane
    if not is_changed:
        return Finished(labeling.of_color(part, job.label), chunks_of(job.original.layout, number))
    part = _with_channels(part, sorted(kept.values(), key=lambda each: each.stored_name))
    chunks: Chunks = {}
    for level, planes in zip(geometry.levels(part), stored, strict=True):
        encoded = _encoded(geometry.at_level(part, level), planes, job.spool)
        chunks.update(zip(geometry.places(part, level), encoded, strict=True))
    return Finished(labeling.of_color(part, job.label), chunks)


def _encoded(part: Part, planes: dict[str, Plane], spool: IO[bytes]) -> list[formats.LazyBytes]:
    """One level's chunks, which are added to the spool."""
    spans = []
    start, at = spool.seek(0, os.SEEK_END), 0
    for strip in geometry.strips(part, formats.threads_allowed()):
        rows = {
            each.name: planes[each.name][geometry.rows_of(strip, part, each)]
            for each in part.channels
        }
        for chunk in encoder.chunks(strip, rows):
            try:
                spool.write(chunk)
            except OSError as error:
                raise shelf.no_room(error) from error
            spans.append((at, at + len(chunk)))
            at += len(chunk)
    spool.seek(start)
    written = formats.LazyBytes.of(spool)
    return [written.window(*span) for span in spans]


def _taken(job: _Job, number: int) -> tuple[list[dict[str, Plane]], list[list[Converted]]]:
    """A part's stored channels at each level, and each of its layers' converted levels."""
    original, of_part = job.original, job.original.layers[number]
    stated = color.stating(job.label.space).get("chromaticities")
    stored: list[dict[str, Plane]] = []
    results: list[list[Converted]] = [[] for _ in of_part]
    for level in geometry.levels(original.headers.parts[number]):
        for layer, levels in zip(of_part, results, strict=True):
            page, raster = next(job.pages)
            before = original.light_of(layer, level, stated.value if stated else None)
            levels.append(channels.converted(raster, page, before, layer))
        stored.append(original.stored(number, level))
    original.held.clear()  # the planes are the writer's now, and will be replaced
    return stored, results


def _changes(
    job: _Job, layer: Layer, levels: list[Converted], stored: list[dict[str, Plane]]
) -> dict[Channel, channels.Samples]:
    if layer.is_gray and job.keeps_gray:
        levels = channels.as_gray_if_neutral(levels)
    return channels.changes(layer, levels, stored, job.depth)


def _with_channels(part: Part, new: list[Channel]) -> Part:
    """The part with new samples. A lossy compression would degrade them and its data again."""
    has_floats = any(channel.type == structure.FLOAT for channel in new)
    is_lossy = part.compression in _LOSSY or (part.compression == structure.PXR24 and has_floats)
    changes: dict[str, Attribute | None] = dict.fromkeys(_STALE)
    if new != part.channels:
        part = part._replace(channels=new)
        changes["channels"] = structure.channel_list(new)
    if is_lossy:
        part = part._replace(compression=structure.ZIP)
        changes["compression"] = Attribute.of("compression", "compression", structure.ZIP)
        if "chunkCount" in part.by_name:
            changes["chunkCount"] = Attribute.of("chunkCount", "int", geometry.all_chunks(part))
    return part._replace(attributes=labeling.replaced(part.attributes, changes))
