"""What an OpenEXR header says of color."""

from typing import Any, NamedTuple

import numpy as np

import colormgmt as cm
from colormgmt import formats

from .structure import Attribute, Headers, Part

# The Color Interop Forum's names are a curve, a gamut, and "scene" or "display". OpenColorIO's
# add those of cameras. Each gamut stands here with a space that has its primaries.
_GAMUTS = {
    "rec709": "srgb",
    "p3d65": "display-p3",
    "rec2020": "rec2020",
    "adobergb": "adobe-rgb",
    "ap0": "aces2065-1",
    "ap1": "acescg",
}
_CAMERA_GAMUTS = {
    "awg3": "arri-logc3",
    "awg4": "arri-logc4",
    "sgamut3cine": "slog3-sgamut3-cine",
    "vgamut": "vlog",
}
_XYZ_GAMUTS = ("ciexyzd65", "xyzd65")
_SDR_CURVES = {
    "srgb": cm.curves.SRGB,
    "itu709": cm.curves.BT709,
    "g18": cm.curves.gamma(1.8),
    "g22": cm.curves.gamma(2.2),
    "g24": cm.curves.gamma(2.4),
    "g26": cm.curves.gamma(2.6),
}
_CURVES = _SDR_CURVES | {
    "lin": cm.curves.LINEAR,
    "srgbe": cm.curves.SRGB,
    "pq": cm.curves.PQ,
    "hlg": cm.curves.HLG,
}
_OWN_CURVES = {
    ("g22", "adobergb"): cm.curves.gamma(563 / 256),
    ("g26", "xyzd65"): cm.curves.parametric(2.6, (52.37 / 48) ** (1 / 2.6)),  # SMPTE ST 428-1
}
_LOG_CURVES = {
    "acescc": "acescc",
    "acescct": "acescct",
    "applelog": "apple-log",
    "arrilogc3": "arri-logc3",
    "arrilogc4": "arri-logc4",
    "slog3": "slog3-sgamut3-cine",
    "vlog": "vlog",
}
_XYZ = (1, 0, 0, 1, 0, 0, 1 / 3, 1 / 3)
_NO_SPACE = ("", "unknown", "data")
_SDR_WHITE = 203.0  # cd/m2, by ITU-R BT.2408
_PQ_PEAK = 10000.0
_XYZ_CURVES = ("lin", "g26", "pq")
_ORIGIN = "OpenEXR header"
# The attributes that are read, and the types that each may have.
_UNDERSTOOD = {
    "chromaticities": ("chromaticities",),
    "adoptedNeutral": ("v2f", "v2d"),
    "acesImageContainerFlag": ("float", "double", "int", "rational"),
    "colorInteropID": ("string",),
}


class Stated(NamedTuple):
    """What is said of one part's color."""

    chromaticities: tuple[float, ...] | None
    neutral: tuple[float, float] | None
    interop_id: str  # the ACES flag counts as one

    @property
    def words(self) -> tuple[str, str]:
        """The curve and the gamut in its ID."""
        name = self.interop_id.rpartition(":")[2]  # after any namespace
        curve, _, gamut = name.removesuffix("_scene").removesuffix("_display").partition("_")
        return curve, gamut

    @property
    def peak(self) -> float:
        """Its brightest light in cd/m2, if its curve ends at white; else 0."""
        return _SDR_WHITE if self.words[0] in _SDR_CURVES and _curve(self) else 0


def stated_of(headers: Headers, number: int) -> Stated:
    """A part that says nothing is in the first part's space."""
    values, first = _understood(headers.parts[number]), _understood(headers.parts[0])
    if "colorInteropID" not in values and "chromaticities" not in values:
        values = first | values
    elif values.get("chromaticities") == first.get("chromaticities"):
        values.setdefault("colorInteropID", first.get("colorInteropID", ""))
    is_aces = values.get("acesImageContainerFlag")
    interop_id = "lin_ap0_scene" if is_aces else values.get("colorInteropID", "")[:80]
    return Stated(values.get("chromaticities"), values.get("adoptedNeutral"), interop_id)


def carried(part: Part, stated: Stated) -> set[str]:
    """The names of the attributes that live on in the space."""
    names = set(_understood(part))
    if stated.interop_id not in ("", "unknown") and not (_curve(stated) or _is_ours(stated)):
        names.discard("colorInteropID")
    return names


def _is_ours(stated: Stated) -> bool:
    """Whether the ID is the name of a registered space, and is honored as that."""
    (named,) = formats.evidence_of(stated.interop_id)
    try:
        named.space(formats.RGB)
    except cm.ColorError:
        return False
    return True


def evidence(stated: Stated, is_gray: bool, exif: bytes) -> tuple[formats.Evidence, ...]:
    """By the interop ID, the chromaticities, or the EXIF, in that order."""
    model = formats.GRAY if is_gray else formats.RGB
    if curve := _curve(stated):
        space = _gray(curve) if is_gray else _named(curve, stated.words[1])
        return formats.evidence_of(space, _ORIGIN, model=model, exif=exif)
    space = None
    if stated.chromaticities and not is_gray:
        space = _linear(stated.chromaticities, stated.neutral)
    found = formats.evidence_of(space, _ORIGIN, model=model, exif=exif)
    needs_no_id = stated.words[0] == "lin" and (space or is_gray)
    if stated.interop_id in _NO_SPACE or needs_no_id:
        return found
    # It may name a curve, so it must not be passed over in silence. This gets a warning.
    return formats.evidence_of(stated.interop_id, "colorInteropID") + found


def luminance_weights(chromaticities: tuple[float, ...] | None) -> list[float]:
    """Those by which a file's Y was made."""
    given = chromaticities or chromaticities_of(cm.get_space("srgb"))
    weights: list[float] = cm.luminance(np.eye(3), _linear(given, given[6:])).tolist()
    return weights


def stating(linear: cm.Space) -> dict[str, Attribute]:
    """The attributes for a linear space, by their names. Gray needs none."""
    if not isinstance(linear, cm.RGBSpace):
        return {}
    given = chromaticities_of(linear)
    gamuts = (name for name, known in _GAMUTS.items() if _has(cm.get_space(known), given))
    interop_id = next((f"lin_{gamut}_scene" for gamut in gamuts), "unknown")
    return {
        "chromaticities": Attribute.of("chromaticities", "chromaticities", *given),
        "colorInteropID": Attribute.of("colorInteropID", "string", interop_id),
    }


def chromaticities_of(rgb: Any) -> tuple[float, ...]:
    """The x and y of an RGB space's red, green, blue and white."""
    return (*rgb.primaries.ravel().tolist(), *(rgb.white[:2] / rgb.white.sum()).tolist())


def _understood(part: Part) -> dict[str, Any]:
    found = (part.by_name[name] for name in _UNDERSTOOD if name in part.by_name)
    typed = (each for each in found if each.type in _UNDERSTOOD[each.name])
    return {each.name: each.value for each in typed if each.value is not None}


def _curve(stated: Stated) -> cm.curves.Curve | None:
    """The curve of an ID that is known in both of its halves."""
    curve, gamut = stated.words
    is_xyz = gamut in _XYZ_GAMUTS and curve in _XYZ_CURVES
    if not is_xyz and gamut not in _GAMUTS | _CAMERA_GAMUTS:
        return None
    if curve in _LOG_CURVES:
        log: cm.curves.Curve | None = getattr(cm.get_space(_LOG_CURVES[curve]), "trc", None)
        return log
    return _OWN_CURVES.get((curve, gamut)) or _CURVES.get(curve)


def _gray(curve: cm.curves.Curve) -> cm.Space | None:
    if curve == cm.curves.LINEAR:
        return None  # which is the default
    known = (each for each in _with_curve(curve) if isinstance(each, cm.GraySpace))
    return next(known, None) or cm.GraySpace("exr-gray", trc=curve)


def _named(curve: cm.curves.Curve, gamut: str) -> cm.Space:
    if gamut not in _XYZ_GAMUTS:
        return _rgb(chromaticities_of(cm.get_space((_GAMUTS | _CAMERA_GAMUTS)[gamut])), curve)
    xyz = _linear(_XYZ)
    if curve == cm.curves.LINEAR:
        return xyz
    scale = _PQ_PEAK / _SDR_WHITE if curve == cm.curves.PQ else 1
    stages = [cm.stages.Curves([curve] * 3), cm.stages.Matrix(scale * np.eye(3))]
    return cm.DerivedSpace("exr-xyz", base=xyz, channels=xyz.channels, to_base=stages)


def _linear(given: Any, neutral: Any = None) -> cm.Space:
    if neutral is None and np.allclose(given, _XYZ, atol=1e-4):
        neutral = chromaticities_of(cm.get_space("srgb"))[6:]  # XYZ's own white is only its scale
    corners, linear = np.reshape(given[:6], (3, 2)), cm.curves.LINEAR
    if neutral is None or np.allclose(neutral, given[6:], atol=1e-4):
        return _rgb(given, linear)
    own = cm.RGBSpace("exr-rgb", primaries=corners, white=given[6:], trc=linear)
    seen = cm.RGBSpace("exr-adopted", primaries=corners, white=neutral, trc=linear)
    scale = cm.stages.Matrix(np.linalg.solve(seen.matrix, own.matrix))
    return cm.DerivedSpace("exr-rgb", base=seen, channels=own.channels, to_base=[scale])


def _rgb(given: Any, curve: cm.curves.Curve) -> cm.Space:
    """A registered space if there is one, since people know its name."""
    corners = np.reshape(given[:6], (3, 2))
    own = cm.RGBSpace("exr-rgb", primaries=corners, white=given[6:], trc=curve)
    return next((each for each in _with_curve(curve) if _has(each, given)), own)


def _with_curve(curve: cm.curves.Curve) -> list[cm.Space]:
    return [each for each in cm.list_spaces() if getattr(each, "trc", None) == curve]


def _has(rgb: Any, given: Any) -> bool:
    return isinstance(rgb, cm.RGBSpace) and np.allclose(chromaticities_of(rgb), given, atol=1e-4)
