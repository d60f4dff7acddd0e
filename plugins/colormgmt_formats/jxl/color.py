"""The spaces that JPEG XL can state without a profile, and their match with ours."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

import colormgmt as cm

from .bits import ENUM, Reader, Writer, damaged, signed, unsigned

Points = tuple[tuple[float, float], ...]

RGB, GRAY, XYB = 0, 1, 2
BT709, UNKNOWN, LINEAR, SRGB, PQ, DCI, HLG = 1, 2, 8, 13, 16, 17, 18
GAMMA = -1  # it has a flag, and no code
WHITE_NITS = 203  # where our HDR spaces have Y = 1

_CUSTOM, _RELATIVE = 2, 1
_COORDINATE = ((0, 19), (1 << 19, 19), (1 << 20, 20), (1 << 21, 21))
_WHITES: dict[int, Points] = {
    1: ((0.3127, 0.329),),
    10: ((1 / 3, 1 / 3),),
    11: ((0.314, 0.351),),
}
_PRIMARIES: dict[int, Points] = {
    1: ((0.64, 0.33), (0.3, 0.6), (0.15, 0.06)),
    9: ((0.708, 0.292), (0.17, 0.797), (0.131, 0.046)),
    11: ((0.68, 0.32), (0.265, 0.69), (0.15, 0.06)),
}
_CURVES = {
    BT709: ("BT.709", cm.curves.BT709),
    LINEAR: ("linear", cm.curves.LINEAR),
    SRGB: ("sRGB", cm.curves.SRGB),
    PQ: ("PQ", cm.curves.PQ),
    HLG: ("HLG", cm.curves.HLG),
}


@dataclass(frozen=True)
class Encoding:
    """The color of a codestream, by default sRGB. With a profile, only the model counts."""

    model: int = RGB
    white: Points = _WHITES[1]
    primaries: Points = _PRIMARIES[1]
    transfer: int = SRGB
    gamma: float = 0.0  # the exponent that encodes, so under 1
    has_profile: bool = False

    @property
    def is_complete(self) -> bool:
        """Whether it states a space by itself."""
        return not self.has_profile and self.model in (RGB, GRAY) and self.transfer != UNKNOWN


# What a profile is most often a copy of.
_COMMON = [
    Encoding(primaries=primaries, transfer=transfer)
    for transfer in (SRGB, PQ, HLG)
    for primaries in _PRIMARIES.values()
] + [Encoding(GRAY, transfer=transfer) for transfer in (SRGB, PQ, HLG)]


def read(bits: Reader) -> Encoding:
    if bits.flag():
        return Encoding()
    has_profile = bits.flag()
    found = Encoding(bits.field(ENUM), has_profile=has_profile)
    if has_profile:
        return found
    if found.model != XYB:
        found = replace(found, white=_read_points(bits, _WHITES, 1))
        if found.model != GRAY:
            found = replace(found, primaries=_read_points(bits, _PRIMARIES, 3))
        if bits.flag():
            found = replace(found, transfer=GAMMA, gamma=bits.take(24) / 1e7)
        else:
            found = replace(found, transfer=bits.field(ENUM))
    bits.field(ENUM)  # the rendering intent
    if found.transfer == DCI:  # never written, since H.273 scales the curve of this code
        found = replace(found, transfer=GAMMA, gamma=round(1e7 / 2.6) / 1e7)
    if found.transfer not in (*_CURVES, UNKNOWN) and not 0 < found.gamma <= 1:
        raise damaged("its transfer function is invalid")
    return found


def write(bits: Writer, encoding: Encoding) -> None:
    bits.flag(encoding == Encoding())
    if encoding == Encoding():
        return
    bits.flag(encoding.has_profile)
    bits.field(encoding.model, ENUM)
    if encoding.has_profile:
        return
    _write_points(bits, _WHITES, encoding.white)
    if encoding.model != GRAY:
        _write_points(bits, _PRIMARIES, encoding.primaries)
    bits.flag(encoding.transfer == GAMMA)
    if encoding.transfer == GAMMA:
        bits.put(round(encoding.gamma * 1e7), 24)
    else:
        bits.field(encoding.transfer, ENUM)
    bits.field(_RELATIVE, ENUM)


def to_space(encoding: Encoding) -> cm.Space:
    """The registered space that a complete encoding states, or else one declared for it."""
    for known in cm.list_spaces():
        if _declared_encoding(known) == encoding:
            return known
    return _declared_space(encoding)


@lru_cache(maxsize=2)
def srgb_profile(model: int) -> bytes:
    """sRGB or its gray, as a profile with the name that libjxl gives it."""
    if model == GRAY:
        gray = cm.GraySpace("gray", trc=cm.curves.SRGB, description="Gra_D65_Rel_SRG")
        return cm.get_profile(gray).to_bytes()
    return cm.get_profile("srgb").to_bytes()


def from_space(space: cm.Space, *, is_lossless: bool) -> Encoding | None:
    """The encoding to write for a space, or None if it is to have its profile."""
    if isinstance(space, cm.RGBSpace | cm.GraySpace):
        return _declared_encoding(space)
    if is_lossless and not space.hdr_peak:
        return None
    # Many decoders ignore the profile of a lossy file, and HDR that only a profile states.
    return next((each for each in _COMMON if _are_alike(space, _declared_space(each))), None)


def hdr_transfer(profile: bytes) -> int | None:
    """PQ or HLG, if a profile's code points say so."""
    try:
        code = cm.Profile.open(profile).tags.get("cicp", b"")[9:10]
    except cm.ColorError:  # a damaged profile is a good reason to tag a file
        return None
    return code[0] if code and code[0] in (PQ, HLG) else None


def is_reversible(profile: bytes, color_space: str) -> bool:
    """Whether this is a sound profile of curves and colorants. Tables invert only roughly."""
    try:
        opened = cm.Profile.open(profile)
        if opened.color_space != color_space:
            return False
        cm.Transform("pcs", profile)
    except cm.ColorError:
        return False
    has_tables = any(tag.startswith(("A2B", "D2B")) for tag in opened.tags)
    return hdr_transfer(profile) is not None or not has_tables


def _read_points(bits: Reader, named: dict[int, Points], count: int) -> Points:
    code = bits.field(ENUM)
    if code in named:
        return named[code]
    if code != _CUSTOM:
        raise damaged("its white or its primaries are invalid")
    numbers = [signed(bits.field(_COORDINATE)) / 1e6 for _ in range(2 * count)]
    return tuple(zip(numbers[::2], numbers[1::2], strict=True))


def _write_points(bits: Writer, named: dict[int, Points], points: Points) -> None:
    code = next((code for code in named if named[code] == points), _CUSTOM)
    bits.field(code, ENUM)
    if code == _CUSTOM:
        for number in np.ravel(points):
            bits.field(unsigned(round(number * 1e6)), _COORDINATE)


@lru_cache(maxsize=32)
def _declared_space(encoding: Encoding) -> cm.Space:
    if encoding.transfer == GAMMA:
        label, curve = f"gamma {1 / encoding.gamma:.3g}", cm.curves.gamma(1 / encoding.gamma)
    else:
        label, curve = _CURVES[encoding.transfer]
    suffix = label.lower().replace(" ", "-")
    if encoding.model == GRAY:
        return cm.GraySpace(f"gray-{suffix}", trc=curve)
    return cm.RGBSpace(
        f"stated-primaries-{suffix}",
        primaries=encoding.primaries,
        white=encoding.white[0],
        trc=curve,
        description=f"Stated primaries, {label} curve",
    )


def _declared_encoding(space: cm.Space) -> Encoding | None:
    if not isinstance(space, cm.RGBSpace | cm.GraySpace) or isinstance(space.trc, tuple):
        return None
    encoding = _with_curve(space.trc)
    if encoding is None:
        return None
    if isinstance(space, cm.GraySpace):  # its white shows only under the absolute intent
        return replace(encoding, model=GRAY)
    white = [space.white[:2] / space.white.sum()]
    white_xy, primaries = _stored(white, _WHITES), _stored(space.primaries, _PRIMARIES)
    # Decoders adapt by Bradford's method, and some refuse a coordinate of zero or less.
    if str(space.adaptation) != "bradford" or not all(0 < n < 1 for n in np.ravel(primaries)):
        return None
    return replace(encoding, white=white_xy, primaries=primaries)


@lru_cache(maxsize=64)
def _with_curve(curve: cm.curves.Curve) -> Encoding | None:
    for code, (_, known) in _CURVES.items():
        if curve == known:
            return Encoding(transfer=code)
    signal = np.linspace(0, 1, 257)
    light = curve.decode(signal)
    if not 0 < light[128] < 0.5:
        return None
    exponent = -float(np.log2(light[128]))
    if np.abs(light - signal**exponent).max() > 1e-9:
        return None
    return Encoding(transfer=GAMMA, gamma=round(1e7 / exponent) / 1e7)


def _stored(points: np.typing.ArrayLike, named: dict[int, Points]) -> Points:
    """Chromaticities as they would be read back."""
    for known in named.values():
        if np.allclose(points, known, rtol=0, atol=1e-6):
            return known
    return tuple((round(x * 1e6) / 1e6, round(y * 1e6) / 1e6) for x, y in np.asarray(points))


def _are_alike(space: cm.Space, other: cm.Space) -> bool:
    """Whether the same values mean the same light, but for a profile's rounding."""
    count = len(space.channels)
    if count != len(other.channels) or space.hdr_peak != other.hdr_peak:
        return False
    steps = [np.array([0, 0.03, 0.1, 0.3, 0.5, 0.7, 0.9, 1])] * count
    values = np.stack(np.meshgrid(*steps), axis=-1).reshape(-1, count)
    light, wanted = cm.convert(values, space, "pcs"), cm.convert(values, other, "pcs")
    allowed = 2e-5 + 1e-3 * wanted.max(axis=1, keepdims=True)
    return bool((np.abs(light - wanted) <= allowed).all())
