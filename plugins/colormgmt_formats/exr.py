"""OpenEXR, through the OpenEXR package."""

import contextlib
import io
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

import colormgmt as cm

from . import exr_attributes as attributes


class OpenEXR(cm.ImageFormat):
    name, suffixes = "OpenEXR", (".exr",)
    depths, holds = (16, 32), ("alpha", "premultiplied", "scene light", "EXIF", "upright")

    def recognizes(self, head: bytes) -> bool:
        return head.startswith(b"v/1\x01")

    def read_header(self, file: IO[bytes]) -> cm.ImageFormat.Header:
        parts = [part.header for part in _open(file, header_only=True).parts]
        if "deep" in str(parts[0].get("type")):
            raise cm.ImageError("deep OpenEXR is not supported; flatten it first")
        names = _layer(parts[0])
        others = [each.name for each in parts[0]["channels"] if each.name not in names.values()]
        losses = [f"the channels {', '.join(others[:8])}"] * bool(others)
        losses += ["the other parts"] * (len(parts) > 1)
        losses += attributes.losses(parts[0])
        is_gray = names.keys() <= {"Y", "A"}
        return self.Header(
            *_size(parts[0]["displayWindow"]),
            model="gray" if is_gray else "RGB",
            depth=16 if _is_half(file, names.values()) else 32,
            alpha="A" in names,
            space=attributes.space(parts[0], is_gray),
            exif=attributes.exif(parts[0]),
            premultiplied=True,
            scene_light=True,
            losses=tuple(losses),
            samples=sum(len(p["channels"]) * int(np.prod(_size(p["dataWindow"]))) for p in parts),
        )

    def read_pixels(self, file: IO[bytes], header: cm.ImageFormat.Header) -> Iterator[Any]:
        stated = _open(file, header_only=True).parts[0].header
        file.seek(0)
        parts = _open(file, separate_channels=True, num_threads=header.threads).parts
        found = parts[0].channels if parts and parts[0].part_index == 0 else {}
        planes = {key: found[name].pixels for key, name in _layer(stated).items() if name in found}
        if not planes:
            raise cm.ImageError("the OpenEXR file is truncated or corrupt; get a whole copy")
        if any(plane.dtype.kind != "f" for plane in planes.values()):
            raise cm.ImageError("its color channels hold integers, which are not light")
        width, height = _size(stated["dataWindow"])
        planes = {key: _spread(plane, height, width) for key, plane in planes.items()}
        if "RY" in planes:
            planes |= _from_chroma(planes, attributes.luminance_weights(stated))
        if "A" in planes and not planes["A"].any() and any(map(np.any, planes.values())):
            header.warn("its alpha is zero everywhere, so it is taken to be unused, and opaque")
            planes["A"] = np.ones_like(planes["A"])
        keys = ("Y" if header.model == "gray" else "RGB") + "A" * header.alpha
        # What is shown is the display window. Beyond the data, it is black and clear.
        left, top = np.subtract(stated["dataWindow"][0], stated["displayWindow"][0], dtype=int)
        columns = slice(*np.clip([left, left + width], 0, header.width))
        for start in range(0, header.height, 64):
            band = np.zeros((min(64, header.height - start), header.width, len(keys)), np.float32)
            rows = slice(*np.clip([top - start, top + height - start], 0, len(band)))
            for index, key in enumerate(keys):
                data = planes[key][max(start - top, 0) :, max(-left, 0) :]
                target = band[rows, columns, index]
                target[...] = data[: len(target), : target.shape[1]]
            yield band

    def write(self, file: IO[bytes], header: cm.ImageFormat.Header, bands: Iterator[Any]) -> None:
        library, dtype = _library(), np.float16 if header.depth == 16 else np.float32
        names = ("Y" if header.model == "gray" else "RGB") + "A" * header.alpha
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


def _open(file: IO[bytes], **options: Any) -> Any:
    with contextlib.redirect_stdout(io.StringIO()):  # where it reports a part that it skips
        return _library().File(file, **options)


def _size(window: Any) -> tuple[int, int]:
    width, height = np.subtract(window[1], window[0], dtype=int) + 1
    return int(width), int(height)


def _layer(stated: Any) -> dict[str, str]:
    """The picture's channels: those of no layer, or else of the one that is plainly it."""
    layers: dict[str, dict[str, str]] = {}
    for channel in stated["channels"]:
        layer, _, key = channel.name.rpartition(".")
        layers.setdefault(layer, {})[key.upper()] = channel.name
    pictures = {}
    for layer, names in layers.items():
        kinds = (("R", "G", "B"), ("Y", "RY", "BY"), *[("Y",)] * ("X" not in names))
        if keys := next((kind for kind in kinds if names.keys() >= set(kind)), None):
            pictures[layer] = {key: names[key] for key in (*keys, "A") if key in names}
    main = [name for name in pictures if name.lower().endswith(("combined", "rgba", "beauty"))]
    if "" not in pictures and len(main or pictures) != 1:
        listed = ", ".join(channel.name for channel in stated["channels"][:12])
        raise cm.ImageError(f"none of its channels ({listed}) are plainly R, G and B, or Y")
    return pictures.get("") or pictures[next(iter(main or pictures))]


def _is_half(file: IO[bytes], names: Any) -> bool:
    """The package tells a type only with the pixels. In the header, it follows the name."""
    file.seek(0)
    listed = file.read(1 << 20).partition(b"channels\0chlist\0")[2]
    return all(name.encode() + b"\0\1\0\0\0" in listed for name in names)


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
