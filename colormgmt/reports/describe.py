"""Facts about spaces, profiles and images, as plain data."""

from __future__ import annotations

import contextlib
import math
from typing import Any

import numpy as np

from .. import curves, whites
from ..colorimetry.chromaticity import chromaticity
from ..colorimetry.numeric import Floats
from ..colorimetry.transfer import Curve, Parametric
from ..errors import ColorError
from ..formats import accounting, catalog, reading
from ..formats.faults import naming_errors
from ..formats.reading import Source
from ..host import installed
from ..host.registry import REGISTRY
from ..icc import container, conversion, tags
from ..icc.named_colors import named_colors
from ..icc.profile import Profile
from ..icc.shaper import Shaper, has_shaper, hdr_codes, read_shaper
from ..images import detection
from ..images.gain_maps import renditions
from ..images.jobs import issue_warnings
from ..metadata import exif
from ..picture import budget, diagnostics
from ..picture.gain_map import GainMap
from ..spaces.base import Space
from ..spaces.profiled import space_of
from ..system import files, lazy_bytes
from ..transform.equivalence import behaves_like

_CURVE_NAMES = {
    "sRGB": curves.SRGB,
    "BT.709": curves.BT709,
    "ROMM": curves.ROMM,
    "L*": curves.LSTAR,
}


def inspect(path: files.Readable) -> dict[str, Any]:
    """Report what an image or an ICC profile says about color, without decoding any pixels.

    Parameters
    ----------
    path : path, bytes or binary file
        The image or profile.

    Returns
    -------
    dict
        The facts that `colormgmt inspect --json` prints. An image's include "format", "width",
        "height", "depth", "space", "origin" and "profile". A profile's include "description",
        "version", "class" and "tags". In both, "behaves_like" names the registered space that
        gives the same colors, or is None.

    Raises
    ------
    ColorError
        If the file cannot be read, or is neither an image nor a profile.

    Warns
    -----
    ColorWarning
        If a statement of color was ignored, or CMYK pixels have no profile.

    Examples
    --------
    >>> facts = cm.inspect("photo.jpg")
    >>> facts["width"], facts["origin"], facts["behaves_like"]
    (32, 'ICC profile', 'display-p3')
    """
    name = files.label(path, "-")
    with lazy_bytes.opened(path, ColorError) as data, diagnostics.collecting() as found:
        head = data[: catalog.HEAD_BYTES]
        is_named = name.lower().endswith((".icc", ".icm"))
        if (container.is_profile(head) or is_named) and not catalog.sniff(head):
            facts = describe_profile(Profile.open(data[: container.MAX_BYTES + 1]))
        else:
            with budget.limited_to(math.inf):
                facts = _describe_image(reading.parse(name, data, files.as_path(path)))
    issue_warnings(name, found.findings.warnings)
    return {"file": name, **facts}


def names_a_space(subject: object) -> bool:
    """Whether something that is a space or an image is the former."""
    if isinstance(subject, str) and "." not in subject and REGISTRY.find(subject):
        return True
    if path := files.as_path(subject):
        if path.is_file():
            return container.is_profile(files.read(path, ColorError, 64))
        return path.suffix.lower() in installed.SUFFIXES or not path.suffix[1:2].isalpha()
    if isinstance(subject, bytes | bytearray | memoryview):
        return container.is_profile(bytes(subject[:64]))
    return not (hasattr(subject, "read") or hasattr(subject, "pixels"))


def describe_space(space: Space) -> dict[str, Any]:
    """A registered space."""
    shaper = space.shaper()
    return {
        "name": space.name,
        "aliases": list(space.aliases),
        "description": space.description,
        "channels": [{"name": name, "range": [low, high]} for name, low, high in space.channels],
        "white": _white_name(space.white),
        "curve": ", ".join(dict.fromkeys(map(_curve_name, shaper.curves))) if shaper else None,
        "base": space.defined_on.name if space.defined_on else None,
    }


def describe_profile(profile: Profile) -> dict[str, Any]:
    """A profile of any kind, as far as it can be read."""
    data = container.raw_bytes(profile)
    intent = container.header_intent(data)
    white = tags.read_if_sound(profile, "wtpt", tags.xyz)
    codes = tags.read_if_sound(profile, "cicp", tags.cicp)
    facts: dict[str, Any] = {
        "description": profile.description,
        "copyright": tags.read_if_sound(profile, "cprt", tags.text),
        "version": "{}.{}".format(*profile.version)
        + (" (iccMAX)" if profile.version[0] == 5 else ""),
        "class": conversion.CLASSES.get(profile.device_class, profile.device_class),
        "color_space": profile.color_space,
        "pcs": profile.pcs,
        "size": len(data),
        "id": data[container.PROFILE_ID].hex() if any(data[container.PROFILE_ID]) else None,
        "header_intent": conversion.INTENTS[intent] if intent < 4 else f"invalid ({intent})",
        "media_white": None if white is None else _rounded(white),
        "cicp": codes._asdict() if codes else None,
        "behaves_like": None,
    }
    try:
        facts |= _behavior(profile)
    except ColorError as error:
        facts["cannot_convert"] = str(error)
    if profile.device_class == "nmcl":
        with contextlib.suppress(ColorError):  # `validate` says what is wrong
            facts["named_colors"] = [name for name, _, _ in named_colors(profile)]
    facts["tags"] = [
        {"signature": name, "type": container.signature(data[at : at + 4]), "size": size}
        for name, at, size in container.entries(data)
    ]
    return facts


def _describe_image(file: Source) -> dict[str, Any]:
    """An image's headers, its space, and the evidence that decided that."""
    page = file.picture.pages[0]
    with naming_errors(file.name):
        space, origin = detection.decide(page)
        found = renditions.find(file.picture)
        parts = accounting.parts_of(file.picture, file.data)
    like = behaves_like(space)
    held = [name for name in ("exif", "xmp", "iptc") if getattr(page.metadata, name)]
    return {
        "format": file.picture.kind,
        "width": page.width,
        "height": page.height,
        "model": page.model.name,
        "depth": page.depth,
        "alpha": page.alpha,
        "frames": len(file.picture.pages),
        "layers": list(file.picture.layers),
        "orientation": exif.orientation(page.metadata.exif),
        "metadata": [name.upper() for name in held],
        "also_holds": [part.name for part in parts if not part.is_hint],
        "gain_map": _gain_map_facts(found) if found else None,
        "space": space.name,
        "origin": origin,
        "evidence": [each.origin for each in page.evidence],
        "behaves_like": like.name if like else None,
        "profile": describe_profile(space.origin_profile) if space.origin_profile else None,
    }


def _gain_map_facts(found: GainMap) -> dict[str, Any]:
    base = "HDR" if found.gains.base_is_hdr else "SDR"
    return {"kind": found.kind, "headroom": round(found.gains.headroom, 4), "base": base}


def _behavior(profile: Profile) -> dict[str, Any]:
    space = space_of(profile)
    like = behaves_like(space)
    facts: dict[str, Any] = {"behaves_like": like.name if like else None}
    facts["white"] = _white_name(space.white)
    if has_shaper(profile) or hdr_codes(profile):
        facts |= _shaper_facts(read_shaper(profile))
    for role, kind in (("source", "A2B"), ("destination", "B2A")):
        ways = {
            intent: conversion.served_by(profile, kind, intent) for intent in conversion.INTENTS
        }
        facts[f"intents_as_{role}"] = ways if any(ways.values()) else "none"
    return facts


def _shaper_facts(shaper: Shaper) -> dict[str, Any]:
    facts: dict[str, Any] = {"curves": [_curve_name(curve) for curve in shaper.curves]}
    if len(shaper.curves) == 3:
        corners = map(_rounded, chromaticity(shaper.own_matrix.T))
        facts["primaries"] = dict(zip(("red", "green", "blue"), corners, strict=True))
    return facts


def _curve_name(curve: Curve) -> str:
    ramp = np.linspace(0, 1, 256)
    for name, known in _CURVE_NAMES.items():
        if curve == known:
            return name
        if np.abs(known.encode(curve.decode(ramp)) - ramp).max() < 1e-3:
            return name if isinstance(curve, Parametric) else f"{curve}, like {name}"
    return str(curve)


def _white_name(white: Floats) -> str:
    xy = chromaticity(white)
    distances = {
        name: np.abs(chromaticity(getattr(whites, name)) - xy).max() for name in whites.__all__
    }
    for tolerance in (1e-9, 2e-4):  # a profile's rounded white still earns the plain name
        if near := [name for name, distance in distances.items() if distance < tolerance]:
            return min(near, key=len)
    return f"x {xy[0]:.5g}, y {xy[1]:.5g}"


def _rounded(values: Floats) -> list[float]:
    return [round(float(value), 4) + 0.0 for value in values]
