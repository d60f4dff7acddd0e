"""Choose, for an intent, the stages between a profile's device values and the PCS."""

from functools import partial

import numpy as np

from .. import pcs
from ..colorimetry.numeric import Floats
from ..errors import ProfileError
from ..pipeline.stages import Curves, Matrix, Stages, inverse, scale
from . import float_tables, tables, tags
from .container import Container, damaged
from .encodings import LAB_TO_PCS, PCS_TO_LAB, table_units
from .shaper import COLORANT_TAGS, CURVE_TAGS, Shaper, has_shaper, hdr_codes, read_shaper

INTENTS = ("perceptual", "relative", "saturation", "absolute")
CLASSES = {
    "mntr": "display",
    "scnr": "input",
    "prtr": "output",
    "spac": "color space",
    "link": "device-link",
    "abst": "abstract",
    "nmcl": "named-color",
}

_CHANNEL_NAMES = {
    "GRAY": ("gray",),
    "Lab": ("L", "a", "b"),
    "Luv": ("L", "u", "v"),
    "YCbr": ("Y", "Cb", "Cr"),
    **{name: tuple(name) for name in ("RGB", "CMYK", "CMY", "XYZ", "Yxy", "HSV", "HLS")},
    **{
        spelling: tuple(f"ink {i + 1}" for i in range(count))
        for count in range(1, 16)
        for spelling in (f"{count:X}CLR", f"MCH{count:X}")
    },
}
_TABLE_NUMBERS = {"perceptual": 0, "relative": 1, "saturation": 2, "absolute": 1}
TABLE_TAGS = ("A2B0", "A2B1", "A2B2", "B2A0", "B2A1", "B2A2")
_FLOAT_KINDS = {"A2B": "D2B", "B2A": "B2D"}
FLOAT_TAGS = tuple(f"{kind}{number}" for kind in _FLOAT_KINDS.values() for number in range(4))
_USES = {
    "link": "give it as --link (link=)",
    "abst": "give it as --effect (effect=)",
    "nmcl": "look its colors up with 'colormgmt color NAME --from PROFILE' or cm.parse_color(name, "
    "profile)",
}
_COLOR_TAGS = (*TABLE_TAGS, *FLOAT_TAGS, *COLORANT_TAGS, *CURVE_TAGS, "kTRC", "wtpt", "cicp")


def refusal(profile: Container) -> str | None:
    """Why a profile of this kind converts nothing, if so."""
    if profile.version[0] == 5:
        return "this is an iccMAX (version 5) profile; use an ICC version 2 or 4 profile instead"
    if profile.device_class in _USES:
        return (
            f"{CLASSES[profile.device_class]} profiles describe no color space to convert from or "
            f"to; {_USES[profile.device_class]}"
        )
    return None


def channel_names(profile: Container) -> tuple[str, ...]:
    """The device's channels. Raises if the header rules out any conversion."""
    if reason := refusal(profile):
        raise ProfileError(reason)
    channel_count(profile.color_space)
    if profile.pcs not in ("XYZ", "Lab"):
        raise ProfileError(
            f"the header's PCS is '{profile.pcs}', and must be XYZ or Lab, so the profile is "
            "damaged; get a fresh copy"
        )
    return _CHANNEL_NAMES[profile.color_space]


def channel_count(signature: str) -> int:
    """Of a color space that a header names."""
    if signature not in _CHANNEL_NAMES:
        raise ProfileError(
            f"the header names an unknown color space, '{signature}', so the profile is damaged; "
            "get a fresh copy"
        )
    return len(_CHANNEL_NAMES[signature])


def is_ink(profile: Container) -> bool:
    """Whether more of each channel means darker."""
    return profile.color_space.startswith(("CMY", "MCH")) or profile.color_space.endswith("CLR")


def own_table(profile: Container, kind: str, intent: str) -> str | None:
    """The A2B or B2A tag made for this very intent, if there is one, or its twin in floats."""
    tag = f"{kind}{_TABLE_NUMBERS[intent]}"
    for number in (3, 1) if intent == "absolute" else (_TABLE_NUMBERS[intent],):
        twin = f"{_FLOAT_KINDS[kind]}{number}"
        is_known = twin in profile.tags and not float_tables.has_unknown_element(profile.tags[twin])
        if is_known and (tag not in profile.tags or _is_sound(profile, twin)):
            return twin
    return tag if tag in profile.tags else None


def _is_sound(profile: Container, tag: str) -> bool:
    try:
        read_table(profile, tag)
    except ProfileError:
        return False
    return True


def shaper_in_use(profile: Container, kind: str, intent: str) -> Shaper | None:
    """The curves and matrix, if they serve this direction and intent and give linear light."""
    if _table_for(profile, kind, intent) or _is_lightness_gray(profile):
        return None
    return read_shaper(profile) if has_shaper(profile) or hdr_codes(profile) else None


def served_by(profile: Container, kind: str, intent: str) -> str | None:
    """What serves this direction and intent, for people: a table's tag, "curves", or nothing."""
    by_curves = has_shaper(profile) or hdr_codes(profile)
    return _table_for(profile, kind, intent) or ("curves" if by_curves else None)


def to_pcs(profile: Container, intent: str) -> Stages:
    """Device values to relative XYZ."""
    if tag := _table_for(profile, "A2B", intent):
        relative = (scale(pcs.D50 / media_white(profile)),) if tag == "D2B3" else ()
        return (*read_table(profile, tag), *LAB_TO_PCS * (profile.pcs == "Lab"), *relative)
    if profile.color_space not in ("RGB", "GRAY"):
        raise ProfileError(
            "the profile lacks the 'A2B0' tag, so it cannot be a source; use it only as a "
            "destination, or get a complete copy"
        )
    shaper = read_shaper(profile)
    if _is_lightness_gray(profile):
        return (Curves(shaper.curves), Matrix([[100], [0], [0]]), *LAB_TO_PCS)
    return (*_expand_range(profile), *shaper.to_pcs())


def from_pcs(profile: Container, intent: str) -> Stages:
    """Relative XYZ to device values."""
    if tag := _table_for(profile, "B2A", intent):
        absolute = (scale(media_white(profile) / pcs.D50),) if tag == "B2D3" else ()
        return (*absolute, *PCS_TO_LAB * (profile.pcs == "Lab"), *read_table(profile, tag))
    only_tables = any(tag in profile.tags for tag in ("A2B0", "A2B1", "D2B0", "D2B1"))
    if not served_by(profile, "B2A", intent) and (
        only_tables or profile.color_space not in ("RGB", "GRAY")
    ):
        raise ProfileError(
            "this is a source-only profile: it lacks the 'B2A0' table, so it cannot be a "
            "destination; choose a display or printer profile"
        )
    shaper = read_shaper(profile)
    if _is_lightness_gray(profile):
        return (*PCS_TO_LAB, Matrix([[0.01, 0, 0]]), Curves(shaper.curves, encode=True))
    return (*shaper.from_pcs(), *(inverse(_expand_range(profile)) or ()))


def link_stages(profile: Container) -> Stages:
    """The one table of a device link or an abstract profile."""
    return read_table(profile, own_table(profile, "A2B", "perceptual") or "A2B0")


def read_table(profile: Container, tag: str) -> Stages:
    """A table tag, from and to real units."""
    forward, is_link = tag[0] != "B", profile.device_class in ("link", "abst")
    if not is_link:
        channel_names(profile)
    sides = [(each, channel_count(each)) for each in (profile.color_space, profile.pcs)]
    (source, inputs), (destination, outputs) = sides if forward else sides[::-1]
    if tag in FLOAT_TAGS:
        return tags.read(profile, tag, partial(float_tables.chain, inputs=inputs, outputs=outputs))
    # Tetrahedra follow the cube's diagonal, which in Lab is not the gray axis.
    tetrahedral = source != "Lab" or (forward and not is_link)
    decode = partial(
        tables.lut, inputs=inputs, outputs=outputs, to_pcs=forward, tetrahedral=tetrahedral
    )
    kind, stages = tags.read(profile, tag, decode)
    first = table_units(source, kind, encode=True)
    return (*first, *stages, *table_units(destination, kind, encode=False))


def media_white(profile: Container) -> Floats:
    """The white that the absolute intent keeps."""
    if "wtpt" not in profile.tags or (profile.version[0] < 4 and profile.device_class == "mntr"):
        return pcs.D50
    white = tags.read(profile, "wtpt", tags.xyz)
    if np.any(white <= 0):
        raise damaged("wtpt", "its XYZ is not that of a real color")
    return white


def same_color_data(first: Container, second: Container) -> bool:
    """Whether two profiles differ in nothing that a conversion reads."""
    headers = {(p.version[0], p.device_class, p.color_space, p.pcs) for p in (first, second)}
    return len(headers) == 1 and all(first.tags.get(t) == second.tags.get(t) for t in _COLOR_TAGS)


def _table_for(profile: Container, kind: str, intent: str) -> str | None:
    if hdr_codes(profile):
        return None
    tag = own_table(profile, kind, intent)
    if not tag and (f"{kind}0" in profile.tags or not has_shaper(profile)):
        tag = own_table(profile, kind, "perceptual")
    # A profile whose only table is colorimetric is better served by it than refused.
    return tag or (None if has_shaper(profile) else own_table(profile, kind, "relative"))


def _is_lightness_gray(profile: Container) -> bool:
    return profile.color_space == "GRAY" and profile.pcs == "Lab" and not hdr_codes(profile)


def _expand_range(profile: Container) -> Stages:
    """Video range to full range. A profile has no bit depth, so these are 16-bit levels."""
    codes = hdr_codes(profile)
    if not codes or codes.full_range:
        return ()
    return (scale([65535 / (219 * 256)] * len(channel_names(profile)), -16 / 219),)
