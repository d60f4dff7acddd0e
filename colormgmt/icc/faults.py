"""Say in plain words what is wrong with a profile."""

import contextlib
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from .. import pcs
from ..colorimetry.chromaticity import is_invertible
from ..colorimetry.transfer import Curve, Table
from ..errors import ProfileError
from . import container, conversion, float_tables, tags
from .container import Container
from .named_colors import named_colors
from .shaper import COLORANT_TAGS, CURVE_TAGS, has_shaper, read_shaper

_DECODERS: dict[str, Callable[[tags.Cursor], object]] = {
    **dict.fromkeys((*COLORANT_TAGS, "wtpt", "bkpt", "lumi"), tags.xyz),
    **dict.fromkeys((*CURVE_TAGS, "kTRC"), tags.curve),
    **dict.fromkeys(("desc", "cprt", "dmnd", "dmdd", "vued"), tags.text),
    "chad": tags.matrix,
    "cicp": tags.cicp,
}
_STANDARD_TAGS = (*_DECODERS, *conversion.TABLE_TAGS)


def faults(profile: Container) -> list[str]:
    """Where the profile breaks the standard's rules, whether or not it still converts."""
    data = container.raw_bytes(profile)
    found = [*_header_faults(profile, data), *_table_faults(data), *_content_faults(profile)]
    return list(dict.fromkeys(found))


def remarks(profile: Container) -> list[str]:
    """What is odd about a profile, without being damage."""
    if conversion.refusal(profile):
        return []
    found = [f"it has no '{t}' tag" for t in ("desc", "cprt", "wtpt") if t not in profile.tags]
    for name in (*CURVE_TAGS, "kTRC"):
        if curve := tags.read_if_sound(profile, name, tags.curve):
            found += _curve_remarks(name, curve)
    if profile.version[0] == 2:
        found += [
            f"the '{name}' tag's type is from version 4, so older software may not read it"
            for name, content in profile.tags.items()
            if content[:4] in (b"para", b"mluc", b"mAB ", b"mBA ") and name in _STANDARD_TAGS
        ]
    illuminant = pcs.decode(np.frombuffer(container.raw_bytes(profile)[68:80], ">i4"))
    if np.abs(illuminant - pcs.D50).max() > 0.002:
        found.append(f"the header's illuminant is {illuminant.round(4).tolist()}; D50 is used")
    if profile.pcs == "Lab" and "rXYZ" in profile.tags:
        found.append("it has colorant tags, which belong with an XYZ PCS, but its PCS is Lab")
    with contextlib.suppress(ProfileError):
        if has_shaper(profile):
            white = read_shaper(profile).colorants.sum(axis=1)
            if np.abs(white - pcs.D50).max() > 0.002:
                found.append(f"the colorants add up to {white.round(4).tolist()}, not to D50")
    try:
        conversion.from_pcs(profile, "relative")
    except ProfileError as error:
        found.append(str(error))
    broken = faults(profile)
    return [remark for remark in found if remark not in broken]


def _curve_remarks(name: str, curve: Curve) -> Iterator[str]:
    light = curve.samples if isinstance(curve, Table) else curve.decode(np.linspace(0, 1, 1024))
    steps = np.diff(light)
    if not steps.any():
        yield f"the '{name}' curve is level: every input gives the same output"
    elif steps.min() < -1e-5 and steps.max() > 1e-5:
        yield f"the '{name}' curve is not monotonic, so its inverse is ambiguous"


def _header_faults(profile: Container, data: bytes) -> Iterator[str]:
    declared = container.declared_size(data)
    if declared != len(data):
        yield f"the header declares a size of {declared} bytes, but there are {len(data)}"
    if profile.version[0] not in (2, 4, 5):
        yield f"the header's version is {profile.version[0]}, which is not 2 or 4"
    if profile.device_class not in conversion.CLASSES and profile.version[0] != 5:
        yield f"the header names an unknown device class, '{profile.device_class}'"
    if container.header_intent(data) > 3:
        yield f"the header's rendering intent is {container.header_intent(data)}, not 0 to 3"
    stored = data[container.PROFILE_ID]
    if profile.version[0] >= 4 and any(stored) and stored != container.profile_id(data[:declared]):
        yield "the profile ID does not match the contents, which have changed since it was set"


def _table_faults(data: bytes) -> Iterator[str]:
    entries = container.entries(data)
    for name, count in Counter(entry.signature for entry in entries).items():
        if count > 1:
            yield f"the '{name}' tag is a duplicate: of its {count} copies, the first is used"
    for name, offset, size in entries:
        if offset + size > len(data):
            yield f"the '{name}' tag runs past the end of the file, which is probably truncated"
        elif offset < container.TABLE_START + 12 * len(entries) or size < 8:
            yield f"the '{name}' tag is empty, or lies inside the header"
        elif offset % 4:
            yield f"the '{name}' tag is not aligned to four bytes"
    for first, second in pairwise(sorted(entries, key=lambda entry: entry[1:])):
        # Sharing all of their bytes is allowed.
        if first[1:] != second[1:] and first.offset + first.size > second.offset:
            yield f"the '{first.signature}' and '{second.signature}' tags overlap"


def _content_faults(profile: Container) -> Iterator[str]:
    if profile.version[0] == 5:  # iccMAX has tag types of its own
        yield "this is an iccMAX (version 5) profile, which can be neither checked nor used here"
        return
    for name in profile.tags:
        if name in _DECODERS:
            yield from _error_of(tags.read, profile, name, _DECODERS[name])
    chad = tags.read_if_sound(profile, "chad", tags.matrix)
    if chad is not None and not is_invertible(chad):
        yield "the 'chad' tag is a singular matrix, so it is ignored"
    for name in conversion.FLOAT_TAGS:
        if name in profile.tags and not float_tables.has_unknown_element(profile.tags[name]):
            yield from _error_of(conversion.read_table, profile, name)
    if conversion.refusal(profile):
        is_palette = profile.device_class == "nmcl"
        yield from _error_of(named_colors if is_palette else conversion.link_stages, profile)
        return
    yield from _error_of(conversion.channel_names, profile)
    yield from _error_of(conversion.to_pcs, profile, "relative")
    yield from _error_of(conversion.media_white, profile)
    for name in conversion.TABLE_TAGS:
        if name in profile.tags:
            yield from _error_of(conversion.read_table, profile, name)


def _error_of(check: Callable[..., object], *arguments: object) -> Iterator[str]:
    try:
        check(*arguments)
    except ProfileError as error:
        yield str(error)
