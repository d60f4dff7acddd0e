"""Write an RGB or gray space as a small, reproducible display profile."""

import struct

import numpy as np
from numpy.typing import ArrayLike

from .. import pcs
from ..colorimetry import cicp
from ..colorimetry.adaptation import adaptation_matrix
from ..colorimetry.numeric import Floats
from ..colorimetry.transfer import Curve, Parametric, Table
from ..errors import ProfileError
from ..pipeline.codes import to_codes
from ..pipeline.stages import Curves, evaluate
from .container import assemble
from .encodings import linearize, peak
from .shaper import COLORANT_TAGS, CURVE_TAGS, Shaper

_COPYRIGHT = "No copyright, use freely"
_SAMPLES = 1024
_STAND_IN_SAMPLES = 160  # keeps an HDR profile under 1 KB


def check_version(version: int) -> None:
    """Raise unless profiles of this version can be written."""
    if version not in (2, 4):
        raise ProfileError(f"the ICC version must be 2 or 4, not {version!r}")


def common_tags(description: str, version: int) -> dict[str, bytes]:
    """The tags that every profile has."""
    check_version(version)
    return {
        "desc": text_of(description, version),
        "cprt": _localized(_COPYRIGHT) if version == 4 else _text(_COPYRIGHT),
        "wtpt": tag("XYZ ", fixed(pcs.D50)),
    }


def text_of(description: str, version: int) -> bytes:
    """A description, in the tag type of this version."""
    return _localized(description) if version == 4 else _description(description)


def write_profile(shaper: Shaper, description: str, version: int, kind: str = "mntr") -> bytes:
    """The bytes of an ICC version 2 or 4 profile. A display's white is kept exact."""
    tags = common_tags(description, version) | {"chad": tag("sf32", fixed(shaper.adaptation))}
    is_rgb = len(shaper.curves) == 3
    if is_rgb:
        colorants = _round_to_white(shaper.colorants) if kind == "mntr" else shaper.colorants
        for name, colorant in zip(COLORANT_TAGS, colorants.T, strict=True):
            tags[name] = tag("XYZ ", fixed(colorant))
    for name, curve in zip(CURVE_TAGS if is_rgb else ("kTRC",), shaper.curves, strict=True):
        tags[name] = _curve(curve, version)
    if transfer := shaper.hdr_transfer:
        # Readers adapt coded primaries by Bradford; any other method needs the colorant tags.
        bradford = adaptation_matrix(shaper.own_matrix.sum(axis=1), pcs.D50)
        is_coded = is_rgb and np.allclose(shaper.adaptation, bradford, atol=1e-6)
        primaries = cicp.primaries_code(shaper.own_matrix) if is_coded else cicp.UNSPECIFIED
        tags["cicp"] = tag("cicp", bytes(cicp.Cicp(primaries, transfer)))
    return assemble((version, 4), "RGB" if is_rgb else "GRAY", tags, kind)


def _round_to_white(colorants: Floats) -> Floats:
    """Round to s15Fixed16 so that each row still sums to the PCS white."""
    exact = colorants * 0x10000
    rounded = np.round(exact)
    for row, wanted, total in zip(rounded, exact, pcs.encode(pcs.D50), strict=True):
        while missing := np.sign(total - row.sum()):
            row[np.argmax((wanted - row) * missing)] += missing  # where it does least harm
    return pcs.decode(rounded)


def _curve(curve: Curve, version: int) -> bytes:
    if peak(curve) > 1:
        return _samples(_sdr_stand_in(curve))
    if isinstance(curve, Table):
        return _samples(curve.samples)
    if isinstance(curve, Parametric):
        is_power = curve == Parametric(curve.g, mirrored=curve.mirrored)
        if version == 4:
            return _parametric(curve, is_power)
        if is_power:
            return tag("curv", struct.pack(">IH", 1, round(curve.g * 256)))
    return _samples(evaluate([Curves([curve])], np.linspace(0, 1, _SAMPLES)[:, None])[:, 0])


def _parametric(curve: Parametric, is_power: bool) -> bytes:
    given = [curve.g, curve.a, curve.b, curve.c, curve.d, curve.e, curve.f]
    numbers = pcs.decode(pcs.encode(given))
    if abs(curve.a + curve.b - 1) < 1e-9:
        numbers[2] = 1 - numbers[1]  # so that white is still exactly 1
    kind, count = (0, 1) if is_power else (4, 7) if curve.e or curve.f else (3, 5)
    return tag("para", struct.pack(">H2x", kind) + fixed(numbers[:count]))


def _sdr_stand_in(curve: Curve) -> Floats:
    """For readers that ignore cicp: true up to half of SDR white, then a shoulder toward 1."""
    signal = np.linspace(0, 1, _STAND_IN_SAMPLES)[:, None]
    light = evaluate(linearize([curve], np.ones(1), encode=False), signal)[:, 0]
    excess, room = np.maximum(light - 0.5, 0), light[-1] - 0.5
    shoulder: Floats = excess / (1 + excess * (2 - 1 / room))
    return np.minimum(light, 0.5) + shoulder


def _samples(linear: Floats) -> bytes:
    if not np.all((linear > -1e-3) & (linear < 1 + 1e-3)):
        raise ProfileError(
            "the curve leaves the range 0 to 1, so an ICC profile cannot hold it; to store values "
            "above white, convert to rec2100-pq or write OpenEXR, or else write PNG or TIFF, "
            "which can be saved without a profile"
        )
    return tag("curv", len(linear).to_bytes(4) + to_codes(linear, ">u2").tobytes())


def tag(kind: str, body: bytes) -> bytes:
    """A tag of this type."""
    return kind.encode() + bytes(4) + body


def fixed(values: ArrayLike) -> bytes:
    """Numbers as s15Fixed16."""
    return pcs.encode(values).astype(">i4").tobytes()


def _text(text: str) -> bytes:
    return tag("text", text.encode("ascii") + b"\0")


def _localized(text: str) -> bytes:
    encoded = text.encode("utf-16-be")
    return tag("mluc", struct.pack(">II4sII", 1, 12, b"enUS", len(encoded), 28) + encoded)


def _description(text: str) -> bytes:
    plain = text.encode("ascii", "replace") + b"\0"
    wide = b"" if text.isascii() else (text + "\0").encode("utf-16-be")
    unicode = struct.pack(">4xI", len(wide) // 2) + wide
    return tag("desc", len(plain).to_bytes(4) + plain + unicode + bytes(70))  # no Macintosh text
