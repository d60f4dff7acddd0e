"""All that an AVIF or HEIF file holds beside its main image, previews and metadata."""

from ...errors import printable
from ...picture.gain_map import NAME as GAIN_MAP
from ...picture.parts import Part
from ...system.lazy_bytes import LazyBytes, Piece
from .. import boxes, common_parts, trailers
from ..boxes import Box
from ..common_parts import code
from . import derivation, items, tracks
from .item_file import Item, ItemFile

_MOST_PREVIEWS = 16
_TELLING_BYTES = 16  # at the end of a coded picture, enough to tell it from another
# Boxes beside the images, by type or by UUID.
_BESIDE = {
    b"mpvd": "the motion photo's video",
    b"sefd": trailers.SAMSUNG,
    b"META": "the second meta box",
    bytes.fromhex("d8fec3d61b0e483c92975828877ec481"): "the content credentials",
}
_META_STRUCTURE = (b"hdlr", b"dinf")
_GROUPS = (b"altr", b"pymd")  # they only rank images, each of which is kept or named
_CODING = (b"ispe", b"pixi", b"av1C", b"hvcC", b"auxC", b"a1op", b"a1lx", b"lsel")
_OBEYED = (b"colr", b"clli", b"mdcv", b"clap", b"irot", b"imir")
_LEAST_HEVC_SIDE = 64  # libheif pads a smaller picture to this


def parts_of(file: ItemFile) -> list[Part]:
    """What a new encoding lacks. A movie box is left to the caller."""
    shown = _with_parts(file, {file.primary})
    previews = _with_parts(file, set(file.sources(b"thmb", file.primary)[:_MOST_PREVIEWS]))
    names = _other_images(file, shown | previews)
    names += _other_items(file, shown | previews)
    names += [name for kind, body in file.top[1:] for name in _beside(kind, body)]
    names += [name for box in file.meta for name in _in_meta(box)]
    properties = [box for number in sorted(shown) for box, _ in file.items[number].properties]
    names += [name for box in properties + file.spare_properties for name in _property(box)]
    colors = dict.fromkeys(derivation.images_in(file, file.primary))
    if any(_hides_pixels(file, number) for number in colors):
        names.append("the pixels outside its crop")
    if any(file.items[number].kind == derivation.OVERLAY for number in colors):
        names.append("the overlay's separate images")
    return [Part(name) for name in dict.fromkeys(names)]


def movie_of(file: ItemFile) -> bytes:
    """The body of the movie box, or nothing."""
    body = dict(file.top).get(b"moov")
    return boxes.loaded(body) if isinstance(body, LazyBytes) else b""


def parts_of_animation(
    file: ItemFile, data: LazyBytes, movie: bytes, track: tracks.Track
) -> list[Part]:
    """What is lost when this track is taken for the picture."""
    names = tracks.extras(movie)
    # As a rule the still image is the first frame, though perhaps with other headers.
    first = data.window(*tracks.first_sample(track))
    if first[-_TELLING_BYTES:] != file.items[file.primary].data[-_TELLING_BYTES:]:
        names.append("the still image beside the animation")
    return [Part(name) for name in names]


def _with_parts(file: ItemFile, images: set[int]) -> set[int]:
    """The images, with their alpha and tiles."""
    return {each for image in images for each in derivation.images_in(file, image, with_alpha=True)}


def _other_images(file: ItemFile, used: set[int]) -> list[str]:
    inputs = _inputs(file)
    return [
        _role(item)
        for number, item in file.items.items()
        if number not in used
        and item.find(b"ispe")
        and (number not in inputs or item.find(b"auxC"))
    ]


def _inputs(file: ItemFile) -> set[int]:
    """The items that others are derived from, and that are named with those."""
    return {target for ref in file.references if ref.kind == b"dimg" for target in ref.targets}


def _role(item: Item) -> str:
    kind = item.find(b"auxC") or b""
    if item.kind == b"tmap" or b"gainmap" in kind:
        return GAIN_MAP
    is_depth = b"auxiliary:depth" in kind or b"auxid:2" in kind
    return trailers.DEPTH_MAP if is_depth else "the file's extra images"


def _other_items(file: ItemFile, used: set[int]) -> list[str]:
    """The items that are no images. Another image's EXIF and XMP go with that image."""
    own = items.descriptions(file)
    names = ["the truncated metadata"] if any(item.is_cut for item in own) else []
    cameras = [item.data[items.exif_start(item) :] for item in own if item.kind == b"Exif"]
    packets = [item.data[:] for item in own if items.XMP_TYPE in item.names]
    for name, stated in (("EXIF", cameras), ("XMP", packets)):
        if stated:
            names += [part.name for part in common_parts.repeated(name, stated, stated[0])]
    describing = {
        ref.source
        for ref in file.references
        if ref.kind == b"cdsc" and any(target in file.items for target in ref.targets)
    }
    elsewhere = used | _inputs(file)
    for number, item in file.items.items():
        if number in elsewhere or item.find(b"ispe"):
            continue
        if item.kind != b"Exif" and items.XMP_TYPE not in item.names:
            names.append(_name_of(item))
        elif number not in describing:
            names.append(f"the {'EXIF' if item.kind == b'Exif' else 'XMP'} that describes no image")
    return names


def _name_of(item: Item) -> str:
    _, content_type, *_ = (item.names + b"\0").split(b"\0", 2)
    if item.kind in (b"mime", b"uri ") and content_type:
        return f"the {printable(content_type[:80].decode('latin-1'))} item"
    return GAIN_MAP if item.kind == b"tmap" else f"the {code(item.kind)} item"


def _beside(kind: bytes, body: Piece) -> list[str]:
    if name := _BESIDE.get(kind) or _BESIDE.get(body[:16]):
        return [name]
    # What lies in free space is not accounted for, and so is named by its size.
    return [] if kind in (b"moov", *boxes.FREE) else [f"the {code(kind)} box"]


def _in_meta(box: Box) -> list[str]:
    if box.kind == b"grpl":
        groups = (group.kind for group in boxes.boxes(box.body))
        return [f"the {code(kind)} group" for kind in groups if kind not in _GROUPS]
    if box.kind in _META_STRUCTURE or _is_blank(box):
        return []
    return [f"the {code(box.kind)} box"]


def _property(box: Box) -> list[str]:
    if box.kind == b"pasp":
        return [] if box.body[:4] == box.body[4:8] else [common_parts.ASPECT_RATIO]
    if box.kind in _CODING or box.kind in _OBEYED or _is_blank(box):
        return []
    return [f"the {code(box.kind)} property"]


def _is_blank(box: Box) -> bool:
    return box.kind in boxes.FREE and trailers.is_padding(LazyBytes.of(box.body))


def _hides_pixels(file: ItemFile, number: int) -> bool:
    """Whether the crop cuts more than what encoders add to reach a size that they can code."""
    if not file.items[number].find(b"clap"):
        return False
    left, top, *shown = items.crop_of(file, number)
    is_hevc = file.items[derivation.tiles_of(file, number)[0]].kind == b"hvc1"
    for stored, side in zip(items.size_of(file, number), shown, strict=True):
        padded = [side, side + side % 2]
        if is_hevc:
            padded += [side + -side % 8, max(side, _LEAST_HEVC_SIDE)]
        if stored not in padded:
            return True
    return bool(left or top)
