"""OpenEXR. The container is parsed here, and the OpenEXR package sees only pixels."""

import io
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

import colormgmt as cm
from colormgmt.picture import budget

from . import attributes, losses, storage, structure, trial
from .structure import Channel, Part


class OpenEXR(cm.ImageFormat):
    name, suffixes = "OpenEXR", (".exr",)
    depths, holds = (16, 32), ("alpha", "premultiplied", "scene light", "EXIF", "upright")

    def recognizes(self, head: bytes) -> bool:
        return head.startswith(structure.MAGIC)

    def read_header(self, file: IO[bytes]) -> cm.ImageFormat.Header:
        headers = structure.read(file)
        part = headers.parts[0]
        if part.is_deep:
            raise cm.ImageError("deep OpenEXR is not supported; flatten it first")
        budget.spend(budget.SEGMENTS, storage.picture_chunks(part))
        layer, stated = _layer(part), attributes.understood(part)
        is_gray = layer.keys() <= {"Y", "A"}
        is_half = all(channel.type == structure.HALF for channel in layer.values())
        return self.Header(
            width=part.display_window.width,
            height=part.display_window.height,
            model="gray" if is_gray else "RGB",
            depth=16 if is_half else 32,
            alpha="A" in layer,
            space=attributes.space(stated, is_gray),
            exif=attributes.exif(stated),
            premultiplied=True,
            scene_light=True,
            losses=tuple(losses.named(file, headers, list(layer.values()))),
            samples=storage.samples(part),
        )

    def read_pixels(self, file: IO[bytes], header: cm.ImageFormat.Header) -> Iterator[Any]:
        with budget.already_paid():
            headers = structure.read(file)
        part = headers.parts[0]
        layer = _layer(part)
        if any(channel.type == structure.UINT for channel in layer.values()):
            raise cm.ImageError("its color channels hold integers, which are not light")
        planes = _planes(file, headers, layer, header.threads)
        width, height = part.data_window.width, part.data_window.height
        with np.errstate(all="ignore"):  # any sample may be infinite, or not a number
            planes = {key: _spread(plane, height, width) for key, plane in planes.items()}
            if "RY" in planes:
                weights = attributes.luminance_weights(attributes.understood(part))
                planes |= _from_chroma(planes, weights)
            is_clear = "A" in planes and not planes["A"].any()
            if is_clear and any(map(np.any, planes.values())):
                header.warn("its alpha is zero everywhere, so it is taken to be unused, and opaque")
                planes["A"] = np.ones_like(planes["A"])
        keys = _channel_names(header)
        # What is shown is the display window. Beyond the data, it is black and clear.
        left = part.data_window.left - part.display_window.left
        top = part.data_window.top - part.display_window.top
        columns = slice(*np.clip([left, left + width], 0, header.width))
        for start in range(0, header.height, 64):
            band = np.zeros((min(64, header.height - start), header.width, len(keys)), np.float32)
            rows = slice(*np.clip([top - start, top + height - start], 0, len(band)))
            for index, key in enumerate(keys):
                data = planes[key][max(start - top, 0) :, max(-left, 0) :]
                target = band[rows, columns, index]
                target[...] = data[: len(target), : target.shape[1]]
            band[np.isnan(band)] = np.nan  # a signaling one would make NumPy warn
            yield band

    def write(self, file: IO[bytes], header: cm.ImageFormat.Header, bands: Iterator[Any]) -> None:
        library, dtype = _library(), np.float16 if header.depth == 16 else np.float32
        names = _channel_names(header)
        planes, top = np.empty((len(names), header.height, header.width), dtype), 0
        for band in bands:
            limit = np.where(np.isfinite(band), np.finfo(dtype).max, np.inf)
            planes[:, top : top + len(band)] = np.moveaxis(np.clip(band, -limit, limit), 2, 0)
            top += len(band)
        stated = {"compression": library.ZIP_COMPRESSION, "type": library.scanlineimage}
        stated |= attributes.stating(header.space, header.exif)
        image = library.File(stated, dict(zip(names, planes, strict=True)), header.threads)
        image.write(buffer := io.BytesIO())  # it seeks, which a pipe cannot
        file.write(buffer.getbuffer())


def _library() -> Any:
    try:
        import OpenEXR
    except ImportError:
        raise cm.ImageError(
            "OpenEXR needs the 'exr' extra: pip install \"colormgmt[exr]\""
        ) from None
    return OpenEXR


def _channel_names(header: cm.ImageFormat.Header) -> str:
    colors = "Y" if header.model == "gray" else "RGB"
    return colors + "A" if header.alpha else colors


def _planes(
    file: IO[bytes], headers: structure.Headers, layer: dict[str, Channel], threads: int
) -> dict[str, Any]:
    """The layer's samples. The package prints its complaints, so it must be given no cause."""
    library, part, plain = _library(), headers.parts[0], io.BytesIO()
    names = "".join(channel.name for channel in part.channels)
    if names.encode(errors="replace").decode() != names:
        raise cm.ImageError("a channel's name is not UTF-8, which is not supported; rename it")
    chunks = storage.plain_file(file, part, storage.locate(file, headers), plain)
    parts = []
    if trial.decompresses(library.__file__, plain.getvalue(), part, chunks, threads):
        parts = library.File(plain, separate_channels=True, num_threads=threads).parts
    if not parts:
        raise structure.corrupt("its pixels do not decompress")
    found = parts[0].channels
    return {key: found[channel.name].pixels for key, channel in layer.items()}


def _layer(part: Part) -> dict[str, Channel]:
    """The picture's channels: those of no layer, or else of the one that is plainly it."""
    layers: dict[str, dict[str, Channel]] = {}
    for channel in part.channels:
        layer, _, key = channel.name.rpartition(".")
        layers.setdefault(layer, {})[key.upper()] = channel
    pictures = {}
    for layer, names in layers.items():
        kinds = [("R", "G", "B"), ("Y", "RY", "BY"), ("Y",)]
        if "X" in names:  # then Y is a direction
            kinds.pop()
        if keys := next((kind for kind in kinds if names.keys() >= set(kind)), None):
            pictures[layer] = {key: names[key] for key in (*keys, "A") if key in names}
    main = [name for name in pictures if name.lower().endswith(("combined", "rgba", "beauty"))]
    if "" not in pictures and len(main or pictures) != 1:
        listed = ", ".join(repr(channel.name)[1:-1] for channel in part.channels[:12])
        raise cm.ImageError(f"none of its channels ({listed}) are plainly R, G and B, or Y")
    return pictures.get("") or pictures[next(iter(main or pictures))]


def _spread(plane: Any, height: int, width: int) -> Any:
    """A channel at full size. Its samples lie on every so many pixels, from the first."""
    for axis, size in enumerate((height, width)):
        if (count := plane.shape[axis]) != size:
            place = np.arange(size) * count / size
            low = place.astype(int)
            share = np.expand_dims(place - low, 1 - axis).astype(np.float32)
            after = plane.take(low + 1, axis, mode="clip")
            plane = plane.take(low, axis) * (1 - share) + after * share
    return plane


def _from_chroma(planes: dict[str, Any], weights: Any) -> dict[str, Any]:
    y = planes["Y"].astype(np.float32)
    r, b = ((planes[key] + np.float32(1)) * y for key in ("RY", "BY"))
    return {"R": r, "G": (y - weights[0] * r - weights[2] * b) / weights[1], "B": b}


@cm.hookimpl
def colormgmt_formats() -> list[cm.ImageFormat]:
    return [OpenEXR()]
