"""A TIFF page's own tags that state a size, a scale or a place, made true of reshaped pixels."""

from ..picture.parts import Part
from . import descriptions, exif, geotiff
from .exif_dimensions import rational, real_of
from .ifd import Field
from .reshaping import Reshaping

_DESCRIPTION = 270
_RESOLUTION = (exif.X_RESOLUTION, exif.Y_RESOLUTION)
_NO_UNIT = [1]
_IMAGEJ_COUNTS, _IMAGEJ_DATA = 50838, 50839
_IMAGEJ_SHAPES = (b"roi ", b"over", b" ior", b"revo")  # in either order of bytes
_TRANSFORMATION_NAME = f"TIFF tag {geotiff.TRANSFORMATION} (ModelTransformationTag)"


def is_calibrated(parts: tuple[Part, ...]) -> bool:
    """Whether the page's resolution measures what it shows, and so changes with its size."""
    description = _tags_in(parts).get(_DESCRIPTION)
    return description is not None and descriptions.is_calibrated(description.value)


def restated(parts: tuple[Part, ...], change: Reshaping, lost: list[str]) -> tuple[Part, ...]:
    """The page's parts. The name of whatever is removed is added to `lost`."""
    tags = _tags_in(parts)
    changes = geotiff.changes(tags, change, lost)
    changes |= _resolution(tags, change, is_calibrated(parts))
    if old := tags.get(_DESCRIPTION):
        text = descriptions.restated(old.value, change, lost)
        changes[_DESCRIPTION] = old._replace(value=text) if text else None
    if _has_shapes(tags):
        changes |= dict.fromkeys((_IMAGEJ_COUNTS, _IMAGEJ_DATA))
        lost.append("ImageJ's selection and overlay, with its labels and color tables")
    result = []
    for part in parts:
        tag = _tag_of(part)
        if tag is None or tag not in changes:
            result.append(part)
        elif new := changes[tag]:
            result.append(part._replace(content=(tag, new)))
    if geotiff.TRANSFORMATION not in tags and (new := changes.get(geotiff.TRANSFORMATION)):
        result.append(Part(_TRANSFORMATION_NAME, (geotiff.TRANSFORMATION, new)))
    return tuple(result)


def _tag_of(part: Part) -> int | None:
    """A TIFF's part holds a tag and its field. Those of other formats hold other things."""
    match part.content:
        case (int(tag), Field()):
            return tag
    return None


def _tags_in(parts: tuple[Part, ...]) -> dict[int, Field]:
    return {tag: part.content[1] for part in parts if (tag := _tag_of(part)) is not None}


def _resolution(tags: dict[int, Field], change: Reshaping, is_scale: bool) -> dict[int, Field]:
    across, down = (real_of(tags.get(tag)) for tag in _RESOLUTION)
    if not across or not down:
        return {}
    # The later slices of ImageJ's stack have no description to name their unit.
    unit = tags.get(exif.RESOLUTION_UNIT)
    is_unnamed = unit is not None and unit.numbers == _NO_UNIT and (across, down) != (1, 1)
    if is_scale or is_unnamed:
        return dict(zip(_RESOLUTION, map(rational, change.lengths(across, down)), strict=True))
    fields = change.ordered(tags[exif.X_RESOLUTION], tags[exif.Y_RESOLUTION])
    return dict(zip(_RESOLUTION, fields, strict=True))


def _has_shapes(tags: dict[int, Field]) -> bool:
    """ImageJ's data starts with a mark, and then the kind and count of each thing in it."""
    if _IMAGEJ_COUNTS not in tags or _IMAGEJ_DATA not in tags:
        return False
    head = tags[_IMAGEJ_DATA].value[: tags[_IMAGEJ_COUNTS].numbers[0]]
    return any(kind in head for kind in _IMAGEJ_SHAPES)
