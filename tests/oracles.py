"""Independent implementations that tests and accuracy tables compare against."""

import contextlib
import ctypes.util
import shutil
import subprocess
import warnings
from pathlib import Path

import imagecodecs
import numpy as np
import pytest

import colormgmt as cm

with warnings.catch_warnings(action="ignore"):
    import colour

INTENTS = ("perceptual", "relative", "saturation", "absolute")
D50 = np.array([0.9642, 1.0, 0.8249])
LCMS_XYZ = bytes(imagecodecs.cms_profile("xyz"))
PRESSES = Path("/usr/share/color/icc")
BLUES = np.array([[0, 0, 1], [0, 0, 0.5], [0.2, 0.2, 1], [0, 0.3, 1], [0.3, 0.5, 1]])

_NO_OPTIMIZATION, _BLACK_POINT = 0x100, 0x2000
_LAYOUTS = {b"RGB ": "rgb", b"GRAY": "gray", b"CMYK": "cmyk", b"XYZ ": "xyz", b"Lab ": "lab"}


_TINTS_BLACK = ("2.18", "2.19")  # by a slip that its author has since undone
_FLOAT_TYPES = {"rgb": (4, 3), "gray": (3, 1), "cmyk": (6, 4), "xyz": (9, 3), "lab": (10, 3)}


def _system_lcms():
    """The system's Little CMS and its version, if it finds black points rightly."""
    if not (name := ctypes.util.find_library("lcms2")):
        return None, None
    library = ctypes.CDLL(name)
    library.cmsOpenProfileFromMem.restype = library.cmsCreateTransform.restype = ctypes.c_void_p
    version = f"2.{library.cmsGetEncodedCMMversion() % 1000 // 10}"
    return (None, None) if version in _TINTS_BLACK else (library, version)


_SYSTEM, SYSTEM_VERSION = _system_lcms()
BUNDLED_VERSION = ".".join(imagecodecs.cms_version().split()[-1].split(".")[:2])


def _through_system(rows, profiles, layouts, intent, flags):
    ends, arguments = [], []
    for data, (kind, channels) in zip(profiles, map(_FLOAT_TYPES.get, layouts), strict=True):
        ends.append(ctypes.c_void_p(_SYSTEM.cmsOpenProfileFromMem(data, len(data))))
        arguments += [ends[-1], 1 << 22 | kind << 16 | channels << 3 | 4]
    transform = ctypes.c_void_p(_SYSTEM.cmsCreateTransform(*arguments, intent, flags))
    for end in ends:
        _SYSTEM.cmsCloseProfile(end)
    if not transform:
        raise ValueError("Little CMS cannot join these profiles")
    rows, out = np.ascontiguousarray(rows), np.empty((rows.shape[1], channels), np.float32)
    _SYSTEM.cmsDoTransform(transform, rows.ctypes, out.ctypes, len(out))
    _SYSTEM.cmsDeleteTransform(transform)
    return out


def _has_plain_black(profile):
    """Whether the profile's darkest value is no light at all, which has no tint to get wrong."""
    tags = cm.Profile.open(profile).tags
    if profile[16:20] not in (b"RGB ", b"GRAY") or "A2B0" in tags:
        return profile[16:20] in (b"XYZ ", b"Lab ") and profile[12:16] == b"abst"
    return not lcms([[0] * (3 if "rXYZ" in tags else 1)], profile, LCMS_XYZ).any()


def lcms(values, source, destination, intent="relative", bpc=False):
    """Little CMS with no optimization, on floats. Profiles are bytes; CMYK runs from 0 to 1."""
    given, wanted = _LAYOUTS[source[16:20]], _LAYOUTS[destination[16:20]]
    values = np.asarray(values, np.float32)
    rows = values.reshape(1, -1, values.shape[-1]) * np.float32(100 if given == "cmyk" else 1)
    how = {"intent": INTENTS.index(intent), "flags": _NO_OPTIMIZATION | _BLACK_POINT * bpc}
    compensates = intent != "absolute" and (bpc or (intent != "relative" and destination[8] >= 4))
    if (
        compensates
        and BUNDLED_VERSION in _TINTS_BLACK
        and not all(map(_has_plain_black, (source, destination)))
    ):
        if _SYSTEM is None:
            pytest.skip("black points need a Little CMS other than 2.18 or 2.19")
        result = _through_system(rows, (source, destination), (given, wanted), **how)
    else:
        result = imagecodecs.cms_transform(
            rows[..., 0] if given == "gray" else rows,
            source,
            destination,
            colorspace=given,
            outcolorspace=wanted,
            outdtype="float32",
            **how,
        )
    return result.reshape(*values.shape[:-1], -1).astype(float) / (100 if wanted == "cmyk" else 1)


def lab(xyz):
    """CIELAB under D50, by colour-science."""
    return colour.XYZ_to_Lab(xyz, colour.XYZ_to_xy(D50))


def xyz_difference(first, second):
    """Delta E 2000 between PCS values, by colour-science."""
    return colour.delta_E(lab(first), lab(second), method="CIE 2000")


def device_difference(first, second, profile):
    """Delta E 2000 between two sets of device values, as Little CMS reads them."""
    return xyz_difference(*(lcms(np.clip(v, 0, 1), profile, LCMS_XYZ) for v in (first, second)))


def lcms_codes(pixels, source, destination, dtype=None, intent="perceptual"):
    """What Little CMS makes of integer pixels, as unrounded codes."""
    result = lcms(pixels / np.iinfo(pixels.dtype).max, source, destination, intent)
    return np.clip(result, 0, 1) * np.iinfo(dtype or pixels.dtype).max


def device_samples(channels, count=3000):
    """Seeded colors with the cube's corners and a gray ramp, all of them exact 16-bit codes."""
    random = np.random.default_rng(1).random((count, channels))
    corners = np.indices((2,) * channels).reshape(channels, -1).T
    ramp = np.outer(np.linspace(0, 1, 256), np.ones(channels))
    return np.round(np.vstack([random, corners, ramp]) * 65535) / 65535


def table_errors(profile, srgb):
    """Our delta E 2000 from Little CMS, by direction, intent and compensation."""
    directions = {"to sRGB": (profile, srgb)}
    with contextlib.suppress(imagecodecs.CmsError):  # unless it is a source only
        lcms([[0.5] * 3], srgb, profile)
        directions["from sRGB"] = (srgb, profile)
    errors = {}
    for direction, (source, destination) in directions.items():
        values = device_samples(len(cm.get_space(source).channels))
        for intent in INTENTS:
            for bpc in (False, True):
                ours = cm.convert(values, source, destination, intent=intent, bpc=bpc)
                theirs = lcms(values, source, destination, intent, bpc)
                errors[direction, intent, bpc] = device_difference(ours, theirs, destination)
    return errors


def shaper_errors(profile):
    """Our worst delta E 2000 from Little CMS, to the PCS and back."""
    values = device_samples(len(cm.get_space(profile).channels))
    xyz = lcms(values, profile, LCMS_XYZ)
    there = xyz_difference(cm.convert(values, profile, "pcs"), xyz)
    back = device_difference(cm.convert(xyz, "pcs", profile), lcms(xyz, LCMS_XYZ, profile), profile)
    return there.max(), back.max()


def transicc(values, *flags):
    """Little CMS's own program, unoptimized. Device values run from 0 to 1."""
    if not shutil.which("transicc"):
        pytest.skip("transicc is not installed")
    ends = [Path(flag[2:]).read_bytes() for flag in flags if flag[:2] in ("-i", "-o", "-l")]
    spaces = ends[0][16:20], ends[1][16:20] if ends[1:] else ends[0][20:24]
    given, wanted = ({b"CMYK": 100, b"Lab ": 1}.get(space, 255) for space in spaces)
    text = "".join(" ".join(f"{each * given:.6f}" for each in row) + "\n" for row in values)
    line = ["transicc", "-n", "-c0", *flags]
    done = subprocess.run(line, input=text, capture_output=True, text=True, check=True)
    return np.loadtxt(done.stdout.splitlines(), ndmin=2) / wanted


def hue_turns(first, second):
    """The degrees between the hues of PCS values, in colour-science's OKLab."""
    whites = colour.XYZ_to_xy(D50), (0.3127, 0.3290)
    to_d65 = colour.adaptation.matrix_chromatic_adaptation_VonKries(
        *map(colour.xy_to_XYZ, whites), transform="Bradford"
    )
    one, other = (colour.XYZ_to_Oklab(xyz @ to_d65.T) @ (0, 1, 1j) for xyz in (first, second))
    return np.abs(np.angle(one / other, deg=True))


def round_trip_errors(values, profile):
    """Delta E 2000 when Little CMS takes a device's own colors to the device and back."""
    xyz = lcms(values, profile, LCMS_XYZ)
    return xyz_difference(lcms(lcms(xyz, LCMS_XYZ, profile), profile, LCMS_XYZ), xyz)


def press_patches(name):
    """The inks and XYZ of a press that Debian's icc-profiles-free has measurements of."""
    text = (PRESSES / f"{name}.ti3").read_text("latin-1")
    rows = text.rpartition("BEGIN_DATA")[2].partition("END_DATA")[0].strip().splitlines()
    numbers = np.loadtxt(rows, usecols=range(1, 8)) / 100
    return numbers[:, :4], numbers[:, 4:]
