"""JPEG 2000's color specification boxes, and the codings of samples that they name."""

import struct
from typing import NamedTuple

import numpy as np

from ...errors import ImageError
from ...picture import diagnostics, evidence, samples
from ...picture.evidence import Evidence
from ...pipeline.codes import Array, store
from ...spaces import models
from ...spaces.models import PixelModel

_ORIGIN = "colr box"
# Methods of specification.
_ENUMERATED = 1
_PROFILES = (2, 3)
_PROFILE_MODELS = {b"GRAY": models.GRAY, b"RGB ": models.RGB, b"CMYK": models.CMYK}
_LAB = 14
_D50 = b"\0D50"
_UNSUPPORTED = {
    **dict.fromkeys((1, 3, 4), "video YCbCr"),
    9: "PhotoYCC",
    11: "CMY",
    13: "YCCK",
    _LAB: "Lab under an illuminant other than D50",
    19: "CIEJab",
    20: "e-sRGB",
    **dict.fromkeys((22, 23), "YPbPr"),
    24: "e-sYCC",
}


class Coding(NamedTuple):
    """What the color channels hold."""

    model: PixelModel
    evidence: tuple[Evidence, ...] = ()
    is_ycc: bool = False
    is_inverted: bool = False
    lab_scales: tuple[int, ...] = ()  # the range and offset of L*, a* and b*, if stated


_CODINGS = {
    0: Coding(models.GRAY, is_inverted=True),  # bi-level, where 1 is black
    12: Coding(models.CMYK),
    15: Coding(models.GRAY),
    16: Coding(models.RGB, evidence.named(_ORIGIN, "srgb")),
    17: Coding(models.GRAY, evidence.named(_ORIGIN, "srgb")),
    18: Coding(models.RGB, evidence.named(_ORIGIN, "srgb"), is_ycc=True),
    21: Coding(models.RGB, evidence.named(_ORIGIN, "prophoto-rgb")),
}


def unsupported(what: str) -> ImageError:
    """The refusal of a sound file."""
    return ImageError(f"JPEG 2000 {what} is not supported; export it as TIFF")


def chosen(specifications: list[bytes]) -> Coding:
    """The usable box of highest precedence. Among equals a profile says most, then the first."""
    ranked = sorted(
        (body for body in specifications if len(body) >= 7),
        key=lambda body: (-int.from_bytes(body[1:2], signed=True), body[0] not in _PROFILES),
    )
    codings = [_coding(body) for body in ranked]
    usable = [each for each in codings if isinstance(each, Coding)]
    if not usable:
        raise unsupported(f"in {codings[0] if codings else 'an unnamed color space'}")
    if isinstance(codings[0], str):
        diagnostics.warn(f"the {_ORIGIN} for {codings[0]} was ignored in favor of the next")
    best = usable[0]
    alike = (each for each in usable if each.model == best.model)
    return best._replace(
        evidence=tuple(one for each in alike for one in each.evidence),
        is_ycc=any(each.is_ycc for each in usable),  # a profile then describes the decoded RGB
    )


def _coding(body: bytes) -> Coding | str:
    """What one box says, or the name of what is not supported."""
    if body[0] in _PROFILES:
        profile = body[3:]
        if profile[16:20] == b"Lab " or profile[16:20] == b"YCbr" or profile[17:20] == b"CLR":
            return f"a profile's {profile[16:20].decode('latin-1').strip()} space"
        return Coding(_PROFILE_MODELS.get(profile[16:20], models.RGB), evidence.from_icc(profile))
    if body[0] != _ENUMERATED:
        return "a vendor's or parameterized color space"
    number = int.from_bytes(body[3:7])
    if number == _LAB and body[31:35] in (b"", _D50, bytes(4)):
        scales = struct.unpack_from(">6I", body, 7) if len(body) >= 31 else ()
        return Coding(
            models.LAB, evidence.named(_ORIGIN, "lab"), lab_scales=scales if any(scales) else ()
        )
    return _CODINGS.get(number) or _UNSUPPORTED.get(number, f"color space {number}")


def pixels_of(planes: list[Array], depths: list[int], coding: Coding) -> Array:
    """Planes of codes, any alpha last, as a frame's pixels."""
    if coding.model == models.LAB:
        return _lab(planes, depths, coding.lab_scales)
    dtype = samples.dtype_for(max(depths))
    pixels = np.empty((*planes[0].shape, len(planes)), dtype)
    for index, (plane, depth) in enumerate(zip(planes, depths, strict=True)):
        pixels[..., index] = samples.recast(samples.fill_range(plane, 2**depth - 1), dtype)
    if coding.is_ycc:
        luma = planes[0] / np.float32(2 ** depths[0] - 1)
        blue, red = (
            (planes[at] - np.float32(2 ** (depths[at] - 1))) / (2 ** depths[at] - 1)
            for at in (1, 2)
        )
        for index, (of_blue, of_red) in enumerate([(0, 1.402), (-0.344136, -0.714136), (1.772, 0)]):
            store(luma + of_blue * blue + of_red * red, pixels[..., index])
    if coding.is_inverted:
        pixels[..., 0] = ~pixels[..., 0]
    return pixels


def _lab(planes: list[Array], depths: list[int], scales: tuple[int, ...]) -> Array:
    """ISO 15444-2 M.11.7.4.1, whose defaults are those of color fax."""
    scales = scales or (100, 0, 170, 2 ** depths[1] // 2, 200, 2 ** depths[2] * 3 // 8)
    spans, offsets = (*scales[::2], 1), (*scales[1::2], 0)  # the last are for alpha
    values = [
        (plane.astype(np.float32) - offset) * (span / (2**depth - 1))
        for plane, depth, span, offset in zip(planes, depths, spans, offsets, strict=False)
    ]
    return np.stack(values, axis=-1)
