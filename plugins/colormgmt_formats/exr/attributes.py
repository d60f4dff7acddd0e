"""What an OpenEXR header says of color, and of the camera."""

import contextlib
import struct
from typing import Any

import numpy as np

import colormgmt as cm

from .structure import Part

# The Color Interop Forum's names, less their "_scene" or "_display".
_INTEROP = {
    "lin_rec709": "srgb",
    "lin_p3d65": "display-p3",
    "lin_rec2020": "rec2020",
    "lin_adobergb": "adobe-rgb",
    "lin_ap0": "aces2065-1",
    "lin_ap1": "acescg",
}
_ENCODED = {
    "srgb_rec709": "srgb",
    "srgb_p3d65": "display-p3",
    "g22_rec709": "gamma22-rgb",
    "g22_adobergb": "adobe-rgb",
    "pq_rec2020": "rec2100-pq",
    "hlg_rec2020": "rec2100-hlg",
}
_XYZ = (1, 0, 0, 1, 0, 0, 1 / 3, 1 / 3)
_EXIF_TEXT = {"comments": 270, "cameraMake": 271, "cameraModel": 272, "owner": 33432}
_EXIF_CAMERA = {"expTime": 33434, "aperture": 33437, "isoSpeed": 34855, "lensModel": 42036}
_CAMERA_DIRECTORY = 0x8769
_WHOLE_EXIF = "exifHex"
_JPEG_PREFIX = b"Exif\0\0"  # which Pillow puts before the TIFF header
_TEXT, _NUMBER = ("string",), ("float", "double", "int", "rational")
# The attributes that are read, and the types that each may have.
_UNDERSTOOD = {
    "chromaticities": ("chromaticities",),
    "adoptedNeutral": ("v2f", "v2d"),
    "acesImageContainerFlag": _NUMBER,
    "colorInteropID": _TEXT,
    _WHOLE_EXIF: _TEXT,
    **dict.fromkeys(_EXIF_TEXT, _TEXT),
    **dict.fromkeys(("expTime", "aperture", "isoSpeed"), _NUMBER),
    "lensModel": _TEXT,
}


def understood(part: Part) -> dict[str, Any]:
    """The values of the attributes that are read, if they make sense."""
    stated = {}
    for name, types in _UNDERSTOOD.items():
        found = part.by_name.get(name)
        if found and found.type in types and (value := found.value) is not None:
            is_bad_number = types is _NUMBER and not 0 <= value < 2**32
            if not is_bad_number:
                stated[name] = value
    if _WHOLE_EXIF in stated:
        try:
            stated[_WHOLE_EXIF] = bytes.fromhex(stated[_WHOLE_EXIF])
        except ValueError:
            del stated[_WHOLE_EXIF]
    return stated


def carried(stated: dict[str, Any]) -> set[str]:
    """The names of those that live on, in the space or in the EXIF."""
    names, camera = set(stated), exif(stated)
    for name in stated.keys() & {*_EXIF_TEXT, *_EXIF_CAMERA}:
        if isinstance(value := stated[name], str):
            # Pillow reads EXIF's text as Latin-1, and writes only ASCII.
            is_latin = all(ord(char) < 256 for char in set(value))
            is_kept = value.encode("latin-1" if is_latin else "utf-8") in camera
        else:
            is_kept = _WHOLE_EXIF not in stated
        if not is_kept:
            names.remove(name)
    if _interop_name(stated) not in (*_INTEROP, *_ENCODED, "lin_ciexyzd65", "unknown"):
        names.remove("colorInteropID")
    return names


def _interop_name(stated: dict[str, Any]) -> str:
    name: str = stated.get("colorInteropID", "unknown")
    return name.removesuffix("_scene").removesuffix("_display")


def space(stated: Any, is_gray: bool) -> cm.Space | str | None:
    """By the ACES flag, the interop name, or the chromaticities, in that order."""
    name = _interop_name(stated)
    if stated.get("acesImageContainerFlag"):
        name = "lin_ap0"
    if name in _ENCODED:
        return _ENCODED[name]
    if is_gray:
        return None
    if name in _INTEROP:
        return _linear(_chromaticities(cm.get_space(_INTEROP[name])))
    if name == "lin_ciexyzd65":
        return _linear(_XYZ)
    if "chromaticities" in stated:
        return _linear(stated["chromaticities"], stated.get("adoptedNeutral"))
    return None if name == "unknown" else stated["colorInteropID"][:80]  # which gets a warning


def _linear(given: Any, neutral: Any = None) -> cm.Space:
    if neutral is None and np.allclose(given, _XYZ, atol=1e-4):
        neutral = _chromaticities(cm.get_space("srgb"))[6:]  # XYZ's own white is only its scale
    corners, linear = np.reshape(given[:6], (3, 2)), cm.curves.LINEAR
    own = cm.RGBSpace("exr-rgb", primaries=corners, white=given[6:], trc=linear)
    if neutral is not None and not np.allclose(neutral, given[6:], atol=1e-4):
        seen = cm.RGBSpace("exr-adopted", primaries=corners, white=neutral, trc=linear)
        scale = cm.stages.Matrix(np.linalg.solve(seen.matrix, own.matrix))
        return cm.DerivedSpace("exr-rgb", base=seen, channels=own.channels, to_base=[scale])
    known = (each for each in cm.list_spaces() if getattr(each, "trc", None) == linear)
    return next((each for each in known if _has(each, given)), own)


def _chromaticities(rgb: Any) -> tuple[float, ...]:
    return (*rgb.primaries.ravel().tolist(), *(rgb.white[:2] / rgb.white.sum()).tolist())


def _has(rgb: Any, given: Any) -> bool:
    return isinstance(rgb, cm.RGBSpace) and np.allclose(_chromaticities(rgb), given, atol=1e-4)


def luminance_weights(stated: Any) -> list[float]:
    """Those by which the file's Y was made."""
    given = stated.get("chromaticities") or _chromaticities(cm.get_space("srgb"))
    weights: list[float] = cm.luminance(np.eye(3), _linear(given, given[6:])).tolist()
    return weights


def exif(stated: Any) -> bytes:
    """The EXIF that we stored, or else EXIF made of the standard attributes."""
    from PIL import Image

    if _WHOLE_EXIF in stated:
        return bytes(stated[_WHOLE_EXIF]).removeprefix(_JPEG_PREFIX)
    made = Image.Exif()
    made.update({tag: stated[name] for name, tag in _EXIF_TEXT.items() if name in stated})
    if camera := {tag: stated[name] for name, tag in _EXIF_CAMERA.items() if name in stated}:
        if speed := camera.get(_EXIF_CAMERA["isoSpeed"]):
            camera[_EXIF_CAMERA["isoSpeed"]] = min(round(abs(speed)), 0xFFFF)
        made[_CAMERA_DIRECTORY] = camera
    return made.tobytes().removeprefix(_JPEG_PREFIX) if made else b""


def stating(linear: Any, camera: bytes) -> dict[str, Any]:
    """The attributes for a linear space, and for EXIF."""
    from PIL import Image

    stated: dict[str, Any] = {}
    if isinstance(linear, cm.RGBSpace):
        stated["chromaticities"] = given = _chromaticities(linear)
        names = (name for name, known in _INTEROP.items() if _has(cm.get_space(known), given))
        stated["colorInteropID"] = next((f"{name}_scene" for name in names), "unknown")
    if camera:
        stated[_WHOLE_EXIF] = camera.hex()
        with contextlib.suppress(SyntaxError, struct.error):  # damaged EXIF is passed on as it is
            (tags := Image.Exif()).load(camera)
            texts = ((name, tags.get(tag)) for name, tag in _EXIF_TEXT.items())
            stated |= {name: text for name, text in texts if isinstance(text, str) and text}
    return stated
