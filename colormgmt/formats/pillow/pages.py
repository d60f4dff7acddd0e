"""Pillow images as pages and pixels."""

import contextlib
from collections.abc import Callable

import numpy as np
from PIL import Image

from ...colorimetry.cicp import Cicp
from ...errors import ImageError, warn
from ...metadata import exif, photoshop, xmp
from ...metadata.ifd import EXIF_IFD, GPS_IFD, INTEROP_IFD
from ...picture import diagnostics, evidence, samples
from ...picture.evidence import Evidence
from ...picture.model import Label, Page
from ...picture.parts import Metadata
from ...pipeline.codes import Array
from ...spaces import models
from ...spaces.models import PixelModel
from .. import trailers
from ..jpeg import markers as jpeg
from . import internals

_GRAY_DEPTHS = {"1": 1, "L": 8, "LA": 8, "La": 8, "I": 16, "F": 32}
_STALE_INFO = ("gamma", "chromaticity", "srgb", "cicp", "nclx_profile", "icc_profile_type")
_XMP_KEYS = ("xmp", "XML:com.adobe.xmp")
_RAW_EXIF = "Raw profile type exif"  # ImageMagick's, in a PNG
_RAW_ICC = ("Raw profile type icc", "Raw profile type icm")
_OTHER_IMAGES = ("mp", "mpoffset", "aux")  # where they lie in an MPO or HEIF file


def page_of(image: Image.Image) -> Page:
    """What Pillow knows of the image's current frame."""
    info = image.info
    mode = image.mode.partition(";")[0]
    model = (
        models.GRAY
        if mode in _GRAY_DEPTHS
        else {"CMYK": models.CMYK, "LAB": models.LAB}.get(mode, models.RGB)
    )
    depth = _GRAY_DEPTHS.get(mode, 8)
    camera = _exif_of(image).removeprefix(exif.PREFIX)
    found = _evidence(image, model, depth, camera)
    dpi = tuple(map(float, info.get("dpi", ())))
    comment = _as_bytes(info.get("comment"))
    metadata = Metadata(
        exif=camera,
        xmp=_as_bytes(info.get("xmp")),
        comments=(comment,) if comment else (),
        dpi=(dpi[0], dpi[1]) if len(dpi) == 2 and 0 < min(dpi) <= max(dpi) < 1e9 else None,
    )
    alpha = image.has_transparency_data and model in (models.GRAY, models.RGB)
    return Page(
        image.width,
        image.height,
        model,
        depth=depth,
        alpha=alpha,
        evidence=found,
        metadata=metadata,
    )


def _evidence(
    image: Image.Image, model: PixelModel, depth: int, camera: bytes
) -> tuple[Evidence, ...]:
    info = image.info
    found = evidence.from_icc(_as_bytes(info.get("icc_profile")), model)
    if raw := next((info[key] for key in _RAW_ICC if key in info), None):
        found += evidence.from_packed_icc(lambda: _raw_profile(raw))
    if nclx := info.get("nclx_profile"):
        codes = Cicp(nclx["color_primaries"], nclx["transfer_characteristics"])
        found += evidence.from_cicp("nclx box", codes, depth)
    if "srgb" in info:
        found += evidence.named("sRGB chunk", "srgb")
    if image.format in ("PNG", None):
        found += evidence.from_gamma(info.get("gamma"), info.get("chromaticity"))
    if image.format != "PNG":
        found += exif.evidence_in(camera, model)
    return found


def pixels_of(image: Image.Image, page: Page) -> Array:
    """The current frame's pixels, laid out as `page` says."""
    if page.model == models.LAB:
        return samples.decode_lab(np.asarray(image))
    key = image.info.get("transparency")
    if image.mode == "L" and page.depth < 8 and isinstance(key, int) and key < 2**page.depth:
        image = image.copy()  # Pillow stretches such a PNG's pixels to 8 bits, but not its key
        image.info["transparency"] = key * 255 // (2**page.depth - 1)
    if page.depth <= 8:
        mode = "L" if page.model == models.GRAY else page.model.name
        if page.alpha:
            mode += "A"
        return samples.with_channel_axis(
            np.asarray(image if image.mode == mode else image.convert(mode))
        )
    gray = np.asarray(image)[..., None]
    if page.depth == 16 and gray.size and not 0 <= gray.min() <= gray.max() <= 65535:
        raise ImageError(
            "its 32-bit integers have no known scale; convert them to 16 bits or float"
        )
    gray = gray.astype(samples.dtype_for(page.depth))
    if not page.alpha:
        return gray
    shown = gray != image.info["transparency"]
    return np.concatenate([gray, samples.recast(shown.astype(np.float32), gray.dtype)], axis=2)


def image_of(pixels: Array, model: PixelModel) -> Image.Image:
    """The Pillow image of these pixels."""
    size = (pixels.shape[1], pixels.shape[0])
    if model == models.LAB:
        return Image.frombytes("LAB", size, samples.encode_lab(pixels, 8).tobytes())
    if model == models.CMYK:
        return Image.frombytes("CMYK", size, pixels.tobytes())
    return Image.fromarray(pixels if pixels.shape[2] > 1 else pixels[..., 0])


def relabel(image: Image.Image, page: Page, label: Label) -> None:
    """Give `image.info` the EXIF of `page`, and color evidence that agrees with `label`."""
    info = image.info
    for key in (*_STALE_INFO, *_RAW_ICC, "icc_profile"):
        info.pop(key, None)
    if label.icc:
        info["icc_profile"] = label.icc
    if page.metadata.exif:
        info.pop(_RAW_EXIF, None)
        info["exif"] = exif.PREFIX + exif.relabel(page.metadata.exif, label)
    if isinstance(resources := info.get("photoshop"), dict):
        info["photoshop"] = {k: value for k, value in resources.items() if k not in photoshop.COLOR}
    _edit_xmp(image, lambda packet: xmp.relabel(packet, label))


def drop_appendices(image: Image.Image, original: Image.Image) -> None:
    """Stop `image.info` announcing what only the file of `original` holds, and warn of the loss."""
    packets = [_as_bytes(image.info.get(key)) for key in _XMP_KEYS]
    segments = internals.jpeg_payloads(original)
    present = {
        trailers.GAIN_MAP: any(map(xmp.mentions_gain_map, packets))
        or any(payload.startswith(jpeg.GAIN_MAP.prefix) for payload in segments)
        or "hdrgainmap" in str(image.info.get("aux")),
        "the motion photo's video": any(map(xmp.mentions_video, packets)),
    }
    if lost := [name for name, is_there in present.items() if is_there]:
        diagnostics.warn(f"lost, as a Pillow image cannot hold it: {', '.join(lost)}")
    for key in _OTHER_IMAGES:
        image.info.pop(key, None)
    _edit_xmp(image, xmp.without_appendices)


def _edit_xmp(image: Image.Image, edit: Callable[[bytes], bytes]) -> None:
    for key in _XMP_KEYS:
        if packet := image.info.get(key):
            fixed = edit(_as_bytes(packet))
            image.info[key] = fixed.decode() if isinstance(packet, str) else fixed


def _exif_of(image: Image.Image) -> bytes:
    if image.format != "TIFF":
        if "exif" not in image.info and _RAW_EXIF in image.info:
            with contextlib.suppress(ImageError):
                return _raw_profile(image.info[_RAW_EXIF])
        return _as_bytes(image.info.get("exif"))
    # A TIFF has these among its own tags. Pillow applies its orientation as it loads.
    camera = Image.Exif()
    try:
        tags = image.getexif()
        for tag in exif.DESCRIPTIVE & set(tags) - {exif.ORIENTATION}:
            camera[tag] = dict(tags.get_ifd(tag)) if tag in (EXIF_IFD, GPS_IFD) else tags[tag]
        if camera.get(EXIF_IFD, {}).pop(INTEROP_IFD, None):
            with contextlib.suppress(ValueError):  # the file is closed once it has been loaded
                camera[EXIF_IFD][INTEROP_IFD] = tags.get_ifd(INTEROP_IFD)
        return camera.tobytes() if camera else b""
    except Exception as error:  # Pillow raises nearly anything on a mistyped tag
        warn(f"the image: its EXIF is lost, as Pillow cannot copy it ({error}); use convert_file")
        return b""


def _raw_profile(text: object) -> bytes:
    """ImageMagick writes its name, its length, and then hexadecimal."""
    try:
        return bytes.fromhex("".join(str(text).split()[2:]))
    except ValueError:
        raise ImageError("its text is not hexadecimal") from None


def _as_bytes(value: object) -> bytes:
    if isinstance(value, Image.Exif):
        return value.tobytes()
    return value.encode() if isinstance(value, str) else value if isinstance(value, bytes) else b""
