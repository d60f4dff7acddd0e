"""JPEG XL. Its boxes and headers are handled here, and its frames by libjxl in imagecodecs."""

from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any

import numpy as np

import colormgmt as cm

from . import color, container, decoder, encoder, framing, headers, limits
from .framing import Frame
from .headers import ImageHeader


class JpegXl(cm.ImageFormat):
    name, suffixes = "JPEG-XL", (".jxl",)
    depths, holds = (8, 16), ("alpha", "EXIF", "XMP", "upright")

    def recognizes(self, head: bytes) -> bool:
        return head.startswith((container.BARE, container.SIGNATURE))

    def read_header(self, file: IO[bytes]) -> cm.ImageFormat.Header:
        data = file.read()
        metadata = container.metadata(container.counted(data))
        stream = container.codestream(data)
        header = headers.read(stream)
        _check_kind(header)
        profile, start = headers.read_profile(stream, header)
        limits.spend_metadata(len(profile))
        frames = []
        for frame in framing.frames(stream, header, start):
            limits.spend_frame()
            frames.append(frame)
        decoder.check_depth(header, frames)
        losses = metadata.losses + _losses(stream, header, frames)
        pixels = sum(framing.pixels_worked(frame, header) for frame in frames)
        return self.Header(
            width=header.shown.width,
            height=header.shown.height,
            model="gray" if header.encoding.model == color.GRAY else "RGB",
            depth=_depth(header),
            alpha=header.alpha is not None,
            space=_space(header, profile),
            exif=metadata.exif,
            xmp=metadata.xmp,
            premultiplied=header.alpha is not None and header.alpha.premultiplies,
            losses=tuple(dict.fromkeys(losses)),
            upright=True,
            peak=header.nits if header.encoding.transfer == color.PQ else 0,
            samples=pixels * (3 + len(header.channels)),
        )

    def read_pixels(self, file: IO[bytes], header: cm.ImageFormat.Header) -> Iterator[Any]:
        return decoder.bands(container.codestream(file.read()), header)

    def write(self, file: IO[bytes], header: cm.ImageFormat.Header, bands: Iterator[Any]) -> None:
        stream, level = encoder.encode(
            np.concatenate(list(bands)),
            cm.get_space(header.space or "srgb"),
            quality=header.quality,
            threads=header.threads,
        )
        for part in container.file_parts(stream, level=level, exif=header.exif, xmp=header.xmp):
            file.write(part)


def _check_kind(header: ImageHeader) -> None:
    if header.is_animated:
        kind = "animated JPEG XL"
    elif any(channel.kind == headers.BLACK for channel in header.channels):
        kind = "CMYK JPEG XL"
    elif not (header.is_xyb or header.encoding.is_complete or header.encoding.has_profile):
        kind = "JPEG XL whose samples are in XYB or in an unknown space"
    else:
        return
    raise cm.ImageError(f"{kind} is not supported; unpack it with djxl")


def _depth(header: ImageHeader) -> int:
    if header.depth.exponent_bits or header.depth.bits > 16:
        return 32
    if decoder.comes_as_light(header):
        return 16  # it is converted on its way, and must not be rounded coarsely twice
    return header.depth.bits


def _space(header: ImageHeader, profile: bytes) -> cm.Space | bytes:
    encoding = header.encoding
    if decoder.comes_as_light(header):
        return _space_for_light(header, profile)
    if encoding.has_profile:
        return profile
    if encoding.model == color.GRAY:
        encoding = replace(encoding, white=color.Encoding().white)
    if encoding == color.Encoding(encoding.model):
        return color.srgb_profile(encoding.model)
    return color.to_space(encoding)


def _space_for_light(header: ImageHeader, profile: bytes) -> cm.Space | bytes:
    """The profile, if light can be brought to it and back unchanged; or else a wide space."""
    is_gray = header.encoding.model == color.GRAY
    if color.is_reversible(profile, "GRAY" if is_gray else "RGB"):
        return profile
    if header.alpha and header.alpha.premultiplies:
        raise cm.ImageError(
            "lossy, premultiplied JPEG XL is not supported with this kind of profile; "
            "unpack it with djxl"
        )
    return cm.get_space("gray" if is_gray else "prophoto-rgb")


def _losses(stream: bytes, header: ImageHeader, frames: list[Frame]) -> list[str]:
    losses = []
    if len(header.channels) > (1 if header.alpha else 0):
        losses.append("the extra channels")
    if header.preview:
        losses.append("the preview")
    layers = [frame for frame in frames if frame.is_layer]
    width, height = layers[0].size
    if len(layers) > 1:
        losses.append("the layers")
    elif width > header.size.width or height > header.size.height:
        losses.append("the pixels outside the picture")
    if stream[frames[-1].end :].strip(b"\0"):
        losses.append(container.TRAILER)
    return losses


@cm.hookimpl
def colormgmt_formats() -> list[cm.ImageFormat]:
    return [JpegXl()]
