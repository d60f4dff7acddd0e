"""Faces and other regions in XMP, which are stated for the pixels as they are stored."""

from .reshaping import Reshaping, are_alike, number_in, text_of
from .xmp_fields import Edits, Node

_NAME = "a region of the picture"


def move(packet: Node, change: Reshaping, edits: Edits, lost: list[str]) -> None:
    """Edit the regions of the Metadata Working Group, of Microsoft and of the IPTC."""
    for node in packet.fields:
        if node.name.endswith(b"Pantry"):  # those of the pictures that this one was made from
            continue
        for size in node.within(b"mwg-rs:AppliedToDimensions"):
            _restate_size(size, change, edits)
        movers = {
            b"mwg-rs:Area": _move_area,
            b"MPReg:Rectangle": _move_rectangle,
            b"Iptc4xmpExt:RegionBoundary": _move_boundary,
        }
        for name, mover in movers.items():
            for region in node.within(name):
                if not mover(region, change, edits):
                    edits.remove(region)
                    lost.append(_NAME)


def _numbers(node: Node, *names: bytes) -> list[float]:
    """The fields' numbers, or none unless all are there."""
    fields = [node.field(name) for name in names]
    numbers = [field.number for field in fields if field and field.number is not None]
    return numbers if len(numbers) == len(names) else []


def _put(node: Node, names: tuple[bytes, ...], numbers: tuple[float, ...], edits: Edits) -> None:
    for name, number in zip(names, numbers, strict=True):
        edits.put(node.field(name), number)


def _restate_size(node: Node, change: Reshaping, edits: Edits) -> None:
    """Proportions that were wrong stay so: they tell readers not to trust the regions."""
    names = (b"stDim:w", b"stDim:h")
    if not (stated := _numbers(node, *names)):
        return
    size = change.size
    if not are_alike((int(stated[0]), int(stated[1])), change.old):
        width, height = change.lengths(*stated)
        size = (round(width), round(height))
    _put(node, names, size, edits)


def _move_area(node: Node, change: Reshaping, edits: Edits) -> bool:
    """Its middle, with any sides. A circle's diameter is a share of the shorter side, and stays."""
    middle, sides = (b"stArea:x", b"stArea:y"), (b"stArea:w", b"stArea:h")
    unit = node.field(b"stArea:unit")
    in_pixels = unit is not None and unit.text == b"pixel"
    if change.turn == 1 and not in_pixels:
        return True
    if not (place := _numbers(node, *middle)):
        return False
    _put(node, middle, change.point(*place) if in_pixels else change.relative(*place), edits)
    if extent := _numbers(node, *sides):
        _put(node, sides, change.lengths(*extent) if in_pixels else change.ordered(*extent), edits)
    if in_pixels and (diameter := _numbers(node, b"stArea:d")):
        edits.put(node.field(b"stArea:d"), diameter[0] * max(change.factors))
    return True


def _move_rectangle(node: Node, change: Reshaping, edits: Edits) -> bool:
    """Its left, top, width and height, as shares of the picture's."""
    if change.turn == 1:
        return True
    numbers = [number_in(each) for each in node.text.split(b",")]
    box = [number for number in numbers if number is not None]
    if not len(box) == len(numbers) == 4:
        return False
    edits.put(node, b", ".join(map(text_of, _moved_box(box, _of_shares(change)))))
    return True


def _move_boundary(node: Node, change: Reshaping, edits: Edits) -> bool:
    """A rectangle from its top left corner, a circle, or a polygon."""
    point = (b"Iptc4xmpExt:rbX", b"Iptc4xmpExt:rbY")
    box = (*point, b"Iptc4xmpExt:rbW", b"Iptc4xmpExt:rbH")
    unit = node.field(b"Iptc4xmpExt:rbUnit")
    in_pixels = unit is not None and unit.text == b"pixel"
    if change.turn == 1 and not in_pixels:
        return True
    own = change if in_pixels else _of_shares(change)

    def in_unit(numbers: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(map(round, numbers)) if in_pixels else numbers

    if numbers := _numbers(node, *box):
        _put(node, box, in_unit(_moved_box(numbers, own)), edits)
        return True
    holders = list(node.within(b"rdf:li")) or [node]
    places = [_numbers(holder, *point) for holder in holders]
    if not all(places):
        return False
    for holder, place in zip(holders, places, strict=True):
        _put(holder, point, in_unit(own.point(*place)), edits)
    if radius := _numbers(node, b"Iptc4xmpExt:rbRx"):  # if relative, it is a share of the width
        factor = change.factors[0] if in_pixels else change.new[0] / change.size[0]
        _put(node, (b"Iptc4xmpExt:rbRx",), in_unit((radius[0] * factor,)), edits)
    return True


def _of_shares(change: Reshaping) -> Reshaping:
    """The same turn, for coordinates that run from 0 to 1."""
    return Reshaping((1, 1), (1, 1), change.turn)


def _moved_box(box: list[float], change: Reshaping) -> tuple[float, ...]:
    left, top, width, height = box
    first, second = change.point(left, top), change.point(left + width, top + height)
    return min(first[0], second[0]), min(first[1], second[1]), *change.lengths(width, height)
