"""Take from a picture what is not to be published, before anything is planned for it."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from ..errors import ImageError, printable
from ..formats import accounting
from ..formats.reading import Source
from ..metadata import (
    exif,
    exif_stripping,
    extended_xmp,
    iptc,
    photoshop,
    places,
    xmp,
    xmp_stripping,
)
from ..picture import diagnostics
from ..picture.gain_map import NAME as GAIN_MAP
from ..picture.parts import ASPECT_RATIO, Metadata, Part


def stripped(file: Source, mode: str) -> Source:
    """The file as if it held only what this mode leaves. What goes is counted, with no warning."""
    strip = _for_showing if mode == "all" else _without_places
    picture = file.picture
    done: dict[int, Metadata] = {}  # an animation's frames share theirs
    pages = []
    for page in picture.pages:
        if id(page.metadata) not in done:
            done[id(page.metadata)] = strip(page.metadata)
        pages.append(replace(page, metadata=done[id(page.metadata)]))
    parts = _parts_left(accounting.parts_of(picture, file.data), mode)
    left = replace(picture, pages=pages, parts=parts, accounted=[(0, len(file.data))])
    return file._replace(picture=left)


def without_likenesses(metadata: Metadata) -> Metadata:
    """The metadata with no thumbnail, preview, depth map or other picture of the old pixels."""
    nested = {
        **dict.fromkeys(photoshop.EXIF, exif_stripping.without_likenesses),
        photoshop.XMP: xmp.without_likenesses,
    }
    metadata = _with_xmp_edited(metadata, xmp.without_likenesses)
    records = iptc.without_preview(metadata.iptc)
    resources = _with_digest(metadata, records)
    return replace(
        metadata,
        exif=exif_stripping.without_likenesses(metadata.exif),
        iptc=records,
        photoshop=photoshop.edited(resources, lambda kind: kind not in photoshop.PREVIEWS, nested),
        parts=tuple(part for part in metadata.parts if not part.is_likeness),
    )


def _for_showing(metadata: Metadata) -> Metadata:
    is_oblong = metadata.dpi and metadata.dpi[0] != metadata.dpi[1]
    camera = exif_stripping.for_showing(metadata.exif)
    # Some programs turn a picture by its XMP, where EXIF does not say how.
    is_turned_by_exif = exif.states_orientation(metadata.exif)
    left = Metadata(
        exif=camera,
        xmp=b"" if is_turned_by_exif else xmp.only_orientation(metadata.xmp),
        photoshop=photoshop.only_aspect_ratio(metadata.photoshop),
        dpi=metadata.dpi if is_oblong else None,
        light=metadata.light,
        parts=_parts_left(metadata.parts, "all"),
    )
    packet = xmp.without_appendices(metadata.xmp)
    _count("EXIF", metadata.exif != left.exif)
    _count("XMP", packet != left.xmp and not xmp.is_blank(packet))
    _count("IPTC", bool(metadata.iptc))
    _count("Photoshop resources", metadata.photoshop != left.photoshop)
    _count("comment", bool(metadata.comments))
    _count("the resolution", metadata.dpi != left.dpi)
    return left


def _without_places(metadata: Metadata) -> Metadata:
    records = iptc.without_places(metadata.iptc)
    nested = {
        **dict.fromkeys(photoshop.EXIF, _exif_without_places),
        photoshop.XMP: _xmp_without_places,
    }
    resources = _with_digest(metadata, records)
    known = photoshop.edited(resources, photoshop.is_placeless, {})
    comments = tuple(text for text in metadata.comments if not places.is_in_text(text))
    _count("any place in IPTC", records != metadata.iptc)
    _count("the unknown Photoshop resources", known != resources)
    _count("any place in a comment", comments != metadata.comments)
    edited = _with_xmp_edited(metadata, _xmp_without_places)
    packet = edited.xmp
    if records != metadata.iptc:
        digest = photoshop.digest_of(records).hex().upper()
        packet = xmp.with_values(packet, {b"photoshop:LegacyIPTCDigest": digest})
    pieces = [part for part in edited.parts if part.name == extended_xmp.NAME]
    others = [part for part in edited.parts if part.name != extended_xmp.NAME]
    _count(extended_xmp.NAME, not pieces and len(others) < len(metadata.parts))
    return replace(
        metadata,
        exif=_exif_without_places(metadata.exif),
        xmp=packet,
        iptc=records,
        photoshop=photoshop.edited(known, photoshop.is_placeless, nested),
        comments=comments,
        parts=(*pieces, *_parts_left(others, "location")),
    )


def _exif_without_places(data: bytes) -> bytes:
    left, held_more = exif_stripping.without_places(data)
    _count("any place, maker note or unknown data in EXIF", held_more)
    return left


def _xmp_without_places(data: bytes) -> bytes:
    left, held_more = xmp_stripping.without_places(xmp.without_appendices(data))
    _count("any place or unknown data in XMP", held_more)
    return left


def _with_digest(metadata: Metadata, records: bytes) -> bytes:
    """Photoshop's resources, made true of new IPTC."""
    if records == metadata.iptc:
        return metadata.photoshop
    return photoshop.with_digest(metadata.photoshop, records)


def _with_xmp_edited(metadata: Metadata, edit: Callable[[bytes], bytes]) -> Metadata:
    """The metadata after an edit of its XMP, and of any extended XMP among its parts."""
    old = [part.content for part in metadata.parts if part.name == extended_xmp.NAME]
    main = edit(metadata.xmp)
    if not old:
        return replace(metadata, xmp=main)
    main, pieces = extended_xmp.split(main, edit(extended_xmp.joined(main, old)))
    others = (part for part in metadata.parts if part.name != extended_xmp.NAME)
    parts = (*(Part(extended_xmp.NAME, piece) for piece in pieces), *others)
    return replace(metadata, xmp=main, parts=parts)


def _parts_left(parts: Iterable[Part], mode: str) -> tuple[Part, ...]:
    """One rule for every format: a part stays only if something vouches for it."""
    left = []
    for part in parts:
        if part.name == GAIN_MAP:  # it travels by itself, and not as any content
            left.append(Part(GAIN_MAP))
        elif part.is_needed or part.name == ASPECT_RATIO or (mode != "all" and _is_placeless(part)):
            left.append(part)
        else:
            _count(printable(part.name), not part.is_hint)
    return tuple(left)


def _is_placeless(part: Part) -> bool:
    if not part.words:
        return part.is_placeless
    try:
        name, text = part.words()
    except ImageError:
        return False
    return not (places.is_in_name(name) or places.is_in_text(text))


def _count(name: str, is_lost: bool) -> None:
    if is_lost:
        diagnostics.lose(name)
