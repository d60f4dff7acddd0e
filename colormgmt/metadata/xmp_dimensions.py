"""The sizes, places and resolutions in XMP, made true of reshaped pixels."""

from . import camera_dimensions, xmp_fields, xmp_regions, xmp_text
from .reshaping import Reshaping, Size, are_alike
from .xmp_fields import Edits, Node

_PIXEL_SIZE = (b"exif:PixelXDimension", b"exif:PixelYDimension")
_IMAGE_SIZE = (b"tiff:ImageWidth", b"tiff:ImageLength")
_RESOLUTION = (b"tiff:XResolution", b"tiff:YResolution")
_FOCAL_PLANE = (b"exif:FocalPlaneXResolution", b"exif:FocalPlaneYResolution")
_SUBJECTS = (b"exif:SubjectArea", b"exif:SubjectLocation")
_OTHER_PICTURES = (b"GDepth:", b"GImage:")  # readers stretch these over the picture
_PANORAMA_SIZE = (b"GPano:CroppedAreaImageWidthPixels", b"GPano:CroppedAreaImageHeightPixels")
# For each side: that of the whole sphere, where the picture starts in it, and its valid part.
_PANORAMA = (
    (
        b"GPano:FullPanoWidthPixels",
        b"GPano:CroppedAreaLeftPixels",
        b"GPano:LargestValidInteriorRectLeft",
        b"GPano:LargestValidInteriorRectWidth",
    ),
    (
        b"GPano:FullPanoHeightPixels",
        b"GPano:CroppedAreaTopPixels",
        b"GPano:LargestValidInteriorRectTop",
        b"GPano:LargestValidInteriorRectHeight",
    ),
)


def restated(data: bytes, change: Reshaping, lost: list[str]) -> bytes:
    """The XMP. The name of whatever is removed is added to `lost`."""
    packet, edits = xmp_fields.parsed(data), Edits()
    sides = dict(zip(_PIXEL_SIZE + _IMAGE_SIZE, change.size * 2, strict=True))
    stated = _size(packet, _PIXEL_SIZE)
    for node in packet.fields:
        if node.name in sides:
            edits.put(node, sides[node.name])
        elif node.name in _SUBJECTS:
            _move_subject(node, change, stated, edits, lost)
        elif node.name == b"xmp:Thumbnails" and change.turn != 1:
            edits.remove(node)  # a preview is a hint, and this one would lie the old way
        elif node.name.startswith(_OTHER_PICTURES) and change.turn != 1:
            edits.remove(node)
            lost.append("the depth map or second picture in XMP")
    across, down = map(packet.field, _RESOLUTION)
    if change.swaps_sides and across and down:
        edits.put(across, down.text)
        edits.put(down, across.text)
    _scale_focal_plane(packet, change, stated, edits)
    _scale_panorama(packet, change, edits, lost)
    xmp_regions.move(packet, change, edits, lost)
    return xmp_text.edited(data, edits.spans) if edits.spans else data


def _number(packet: Node, name: bytes) -> float | None:
    node = packet.field(name)
    return node.number if node else None


def _size(packet: Node, names: tuple[bytes, bytes]) -> Size | None:
    width, height = (int(_number(packet, name) or 0) for name in names)
    return (width, height) if min(width, height) > 0 else None


def _move_subject(
    node: Node, change: Reshaping, stated: Size | None, edits: Edits, lost: list[str]
) -> None:
    numbers = [number for item in node.fields if (number := item.number) is not None]
    place = camera_dimensions.subject(numbers, change, stated)
    if place is None or len(place) != len(node.fields):
        edits.remove(node)
        lost.append(camera_dimensions.SUBJECT)
        return
    for item, number in zip(node.fields, place, strict=True):
        edits.put(item, number)


def _scale_focal_plane(packet: Node, change: Reshaping, stated: Size | None, edits: Edits) -> None:
    across, down = (_number(packet, name) for name in _FOCAL_PLANE)
    if either := across or down:
        new = camera_dimensions.focal_plane(across or either, down or either, change, stated)
        for name, number in zip(_FOCAL_PLANE, new, strict=True):
            edits.put(packet.field(name), b"%d/%d" % camera_dimensions.ratio(number))


def _scale_panorama(packet: Node, change: Reshaping, edits: Edits, lost: list[str]) -> None:
    """A panorama's numbers are of the picture with its horizon level, which is as it is shown."""
    nodes = [node for node in packet.fields if node.name.startswith(b"GPano:")]
    stated = _size(packet, _PANORAMA_SIZE)
    if stated and are_alike(stated, change.size):
        factors = (change.size[0] / stated[0], change.size[1] / stated[1])
    elif stated and change.swaps_sides:
        for node in nodes:
            edits.remove(node)
        lost.append("the panorama's geometry")
        return
    else:
        factors = change.ordered(*change.factors)
    for own, others, factor in zip(_PANORAMA_SIZE, _PANORAMA, factors, strict=True):
        old = {node.name: node.number for node in nodes if node.name in (own, *others)}
        new = {name: round(number * factor) for name, number in old.items() if number is not None}
        whole, start = others[:2]
        if {own, whole, start} <= new.keys():
            excess = new[start] + new[own] - new[whole]
            if excess == 1 and new[start] > 0:  # rounding must not push it off the sphere
                new[start] -= 1
        for node in nodes:
            if node.name in new:
                edits.put(node, new[node.name])
