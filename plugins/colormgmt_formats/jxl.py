"""JPEG XL, through pyjpegxl."""

import contextlib
import threading
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

import colormgmt as cm

from . import jxl_header

_HDR_CURVES = {16: cm.curves.PQ, 18: cm.curves.HLG}
_LOST_BOXES = {b"jhgm": "the HDR gain map", b"jumb": "the content credentials"}
_lock = threading.Lock()


class JpegXl(cm.ImageFormat):
    name, suffixes = "JPEG-XL", (".jxl",)
    depths, holds = (8, 16), ("alpha", "EXIF", "XMP", "upright")

    def recognizes(self, head: bytes) -> bool:
        return head.startswith((b"\xff\x0a", b"\0\0\0\x0cJXL \r\n\x87\n"))

    def read_header(self, file: IO[bytes]) -> cm.ImageFormat.Header:
        facts = jxl_header.read(data := file.read())
        kinds = [kind for kind, _ in facts.extra_channels]
        if facts.is_animated or jxl_header.BLACK in kinds:
            kind = "animated" if facts.is_animated else "CMYK"
            raise cm.ImageError(f"{kind} JPEG XL is not supported; unpack it with djxl")
        stated = _library().probe(data)
        space, depth = _space(stated, facts), 32 if facts.is_float else stated.bits_per_sample
        losses = [_LOST_BOXES[kind] for kind, _ in jxl_header.boxes(data) if kind in _LOST_BOXES]
        camera = stated.exif or b""
        if camera[:2] not in (b"II", b"MM"):  # it starts with the offset of its header
            camera = camera[4 + int.from_bytes(camera[:4]) :]
        return self.Header(
            *(stated.width, stated.height, "gray" if stated.num_color_channels == 1 else "RGB"),
            depth=32 if depth > 16 else 16 if space == "prophoto-rgb" else depth,
            alpha=stated.has_alpha,
            space=space,
            exif=camera,
            xmp=stated.xmp or b"",
            premultiplied=dict(reversed(facts.extra_channels)).get(jxl_header.ALPHA, False),
            losses=(*losses, *["the extra channels"] * (len(kinds) > stated.has_alpha)),
            upright=True,
            peak=stated.intensity_target if facts.transfer == 16 else 0,
            samples=stated.width * stated.height * (3 + len(kinds)),
        )

    def read_pixels(self, file: IO[bytes], header: cm.ImageFormat.Header) -> Iterator[Any]:
        dtype = "uint8" if header.depth <= 8 else "uint16" if header.depth <= 16 else "float32"
        is_light = isinstance(header.space, str)
        if is_light and header.premultiplied:
            raise cm.ImageError("lossy, premultiplied JPEG XL with a profile is not supported")
        with _threads(header.threads) as library:
            stated, pixels = library.decode_to_numpy(
                file.read(), dtype="float32" if is_light else dtype
            )
        yield (
            cm.convert(pixels, stated.icc, header.space or "", dtype=dtype) if is_light else pixels
        )

    def write(self, file: IO[bytes], header: cm.ImageFormat.Header, bands: Iterator[Any]) -> None:
        if header.space not in (cm.get_space("srgb"), cm.get_space("gray")):
            raise cm.ImageError(
                "JPEG XL can be written only in srgb or gray, since its encoder hides any other "
                "space from other programs; write PNG, and pack that with cjxl"
            )
        is_lossless = header.quality in (None, 100)
        with _threads(header.threads) as library:
            data = library.encode_from_numpy(
                np.concatenate(list(bands)),
                lossless=is_lossless,
                quality=0.1 + 0.09 * (100 - (header.quality or 100)),  # cjxl's distance
                exif=bytes(4) + header.exif if header.exif else None,
                xmp=header.xmp or None,
            )
        file.write(data)


def _space(stated: Any, facts: jxl_header.Facts) -> cm.Space | str | bytes:
    is_gray = stated.num_color_channels == 1
    if facts.is_xyb and facts.has_profile:
        # The decoder then gives linear sRGB, whose codes would band, and would clip wide colors.
        return "gray" if is_gray else "prophoto-rgb"
    profile: bytes = stated.icc
    if (curve := _HDR_CURVES.get(facts.transfer)) and "cicp" not in cm.Profile.open(profile).tags:
        if not is_gray:
            raise cm.ImageError("PQ or HLG JPEG XL with uncommon primaries is not supported")
        return cm.GraySpace(f"gray-{curve}".lower(), trc=curve)
    return profile


@contextlib.contextmanager
def _threads(count: int) -> Iterator[Any]:
    """The package, which takes this setting only from a global."""
    with _lock:
        library = _library()
        usual = library.get_num_threads()
        library.set_num_threads(count)
        try:
            yield library
        finally:
            library.set_num_threads(usual)


def _library() -> Any:
    try:
        import pyjpegxl
    except ImportError:
        raise cm.ImageError(
            "JPEG XL needs the 'jxl' extra: pip install \"colormgmt[jxl]\""
        ) from None
    return pyjpegxl


@cm.hookimpl
def colormgmt_formats() -> list[cm.ImageFormat]:
    return [JpegXl()]
