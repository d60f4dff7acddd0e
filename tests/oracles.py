"""Independent implementations that tests and accuracy tables compare against."""

import contextlib
import warnings

import imagecodecs
import numpy as np

import colormgmt as cm

with warnings.catch_warnings(action="ignore"):
    import colour

INTENTS = ("perceptual", "relative", "saturation", "absolute")
D50 = np.array([0.9642, 1.0, 0.8249])
LCMS_XYZ = bytes(imagecodecs.cms_profile("xyz"))

_NO_OPTIMIZATION, _BLACK_POINT = 0x100, 0x2000
_LAYOUTS = {b"RGB ": "rgb", b"GRAY": "gray", b"CMYK": "cmyk", b"XYZ ": "xyz", b"Lab ": "lab"}


def lcms(values, source, destination, intent="relative", bpc=False):
    """Little CMS with no optimization, on floats. Profiles are bytes; CMYK runs from 0 to 1."""
    given, wanted = _LAYOUTS[source[16:20]], _LAYOUTS[destination[16:20]]
    values = np.asarray(values, np.float32)
    rows = values.reshape(1, -1, values.shape[-1]) * np.float32(100 if given == "cmyk" else 1)
    result = imagecodecs.cms_transform(
        rows[..., 0] if given == "gray" else rows,
        source,
        destination,
        colorspace=given,
        outcolorspace=wanted,
        outdtype="float32",
        intent=INTENTS.index(intent),
        flags=_NO_OPTIMIZATION | _BLACK_POINT * bpc,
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
