"""Give a file's headers another space, and leave their other attributes byte for byte."""

from collections.abc import Iterator, Mapping

import numpy as np

from colormgmt import formats

from . import assembly, camera, color, layers, structure
from .storage import Layout
from .structure import Attribute, Part

_ACES_FLAG, _NEUTRAL, _ID = "acesImageContainerFlag", "adoptedNeutral", "colorInteropID"
_CHROMATICITIES = "chromaticities"
# Programs' own attributes that name the pixels' space, in lower case.
SPACE_NAMES = ("oiio:colorspace", "ocio:colorspace", "ociocolorspace", "arnold/color_space")


def replaced(
    attributes: list[Attribute], changes: Mapping[str, Attribute | None]
) -> list[Attribute]:
    """Each change takes the place of its name's attribute, or comes last. None removes it."""
    pending, result = dict(changes), []
    for each in attributes:
        new = pending.pop(each.name, None) if each.name in changes else each
        if new:
            result.append(new)
    return result + [new for new in pending.values() if new]


def of_color(part: Part, label: formats.Label) -> list[Attribute]:
    """The attributes of a part whose color is now in the label's space."""
    stating = color.stating(label.space)
    changes: dict[str, Attribute | None] = {_CHROMATICITIES: None, _ID: None, **stating}
    interop_id = stating[_ID].value if stating else "unknown"
    if _NEUTRAL in part.by_name:
        white = stating[_CHROMATICITIES].value[6:] if stating else None
        changes[_NEUTRAL] = Attribute.of(_NEUTRAL, "v2f", *white) if white else None
    is_all_half = all(channel.type == structure.HALF for channel in part.channels)
    if interop_id != "lin_ap0_scene" or not is_all_half:  # as SMPTE ST 2065-4 demands
        changes[_ACES_FLAG] = None
    for name in part.by_name:
        if name.lower() in SPACE_NAMES:
            changes[name] = Attribute.of(name, "string", interop_id)
    if exif := camera.stored_exif(part):
        relabeled = formats.relabeled(formats.Metadata(exif=exif), label).exif
        if relabeled != exif:
            changes[camera.WHOLE_EXIF] = Attribute.of(camera.WHOLE_EXIF, "string", relabeled.hex())
    return replaced(part.attributes, changes)


def of_copied(part: Part, label: formats.Label) -> list[Attribute]:
    """The attributes of a part that is copied beside converted ones.

    The format demands that all parts have the same chromaticities, and no other space's ID.
    """
    stating = color.stating(label.space)
    changes = {_CHROMATICITIES: stating.get(_CHROMATICITIES)}
    if part.text(_ID) not in ("", "data"):
        changes[_ID] = stating.get(_ID)
    return replaced(part.attributes, changes)


def tagged(data: formats.LazyBytes, label: formats.Label) -> Iterator[bytes | formats.LazyBytes]:
    """The same chunks behind new headers, for a conversion that changes no sample."""
    headers = structure.read(data.as_file())
    with_color = {layer.part for layer in layers.of_file(headers) if not layer.is_data}
    if not with_color:
        yield data
        return
    labeled = [
        of_color(part, label) if number in with_color else of_copied(part, label)
        for number, part in enumerate(headers.parts)
    ]
    head, layout = assembly.head(headers.flags, labeled), Layout(data, headers)
    offsets = layout.offsets().astype(np.int64)
    is_filled = (offsets >= headers.end) & (offsets < len(data))
    offsets[is_filled] += len(head) - headers.end
    yield head + offsets.astype("<u8").tobytes()
    yield data.window(layout.tables_end)
