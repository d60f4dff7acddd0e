"""What a TIFF directory's tags say beside the pixels: color evidence and metadata."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ... import curves
from ...colorimetry import cicp
from ...colorimetry.transfer import Curve
from ...errors import ColorError
from ...metadata import exif, exif_stripping, ifd, photoshop, strays, xmp
from ...metadata.directories import ICC_PROFILE, SUB_IFDS
from ...metadata.ifd import Directory, Field, Tiff, Tree
from ...picture import evidence
from ...picture.evidence import Evidence
from ...picture.model import Label
from ...picture.parts import Metadata, Part
from ...spaces import models
from .. import common_parts
from . import dialects, layouts
from .dialects import Dialect
from .layouts import WHITE_IS_ZERO, Layout
from .structure import DESCRIPTION, METAMORPH_PLANES, SUBFILE_TYPE

LAYERS = 37724
METAMORPH = (33628, METAMORPH_PLANES, 33630, 33631)  # they hold offsets, which a copy would break
# TIFF 6 requires a resolution; this one has no unit, and so says nothing.
BASELINE = exif.resolution_tags((1, 1)) | {exif.RESOLUTION_UNIT: Field.of(ifd.SHORT, 1)}

_XMP, _IPTC, _PHOTOSHOP = 700, 33723, 34377
_TRANSFER, _WHITE, _PRIMARIES = 301, 318, 319
_COLORIMETRY = "TIFF colorimetry tags"
# Tags about how the old pixels were stored.
_STORAGE = {
    *range(255, 260),  # the old subfile type, size, depth and compression
    *range(262, 267),  # photometric, dithering and fill order
    273,  # strips' offsets
    *range(277, 282),  # samples, strips' sizes, and the range of values
    284,  # planes
    *range(288, 294),  # free space, gray response and fax options
    317,  # predictor
    *range(320, 329),  # palette, halftone hints, tiles and bad fax lines
    *range(332, 335),  # inks
    336,  # dot range
    *range(338, 342),  # extra samples, and their format and range
    346,  # whether samples are indices
    347,  # JPEG's tables
    *range(400, 406),  # a fax's profile and coding methods
    *range(433, 436),  # its range of values, default color and JBIG options
    *range(512, 522),  # old-style JPEG
    *range(529, 533),  # Y'CbCr
    559,  # the rows in each strip
    *range(32995, 32999),  # SGI's matte, type and depths
    50674,  # LERC's parameters
    *range(52553, 52556),  # JPEG XL's distance, effort and speed
    65426,  # where Hamamatsu's JPEG restarts
    65432,  # the high bytes of those offsets
    SUB_IFDS,
    LAYERS,
    *METAMORPH,
    *exif.COLOR_TAGS,
}
# The page's kind, position, number and resolution.
_UNREMARKABLE = (SUBFILE_TYPE, 286, 287, 297, 282, 283, 296)
# GeoTIFF's and GDAL's, which are common, and which Pillow has no names for.
_MAP_TAGS = {
    33550: "ModelPixelScaleTag",
    33922: "ModelTiepointTag",
    34264: "ModelTransformationTag",
    34735: "GeoKeyDirectoryTag",
    34736: "GeoDoubleParamsTag",
    34737: "GeoAsciiParamsTag",
    42112: "GDAL_METADATA",
    42113: "GDAL_NODATA",
}
# Hints that EXIF forbids in TIFF: the components, bits in a pixel, size and interoperability.
_ONLY_FOR_JPEG = (0x9101, 0x9102, *exif.PIXEL_SIZE, ifd.INTEROP_IFD)


def evidence_of(
    tiff: Tiff, directory: Directory, layout: Layout, camera: bytes
) -> tuple[Evidence, ...]:
    """The directory's own color evidence, strongest first."""
    profile = tiff.content(directory, ICC_PROFILE)
    found = evidence.from_icc(profile, layout.model)
    if not profile and ICC_PROFILE in directory.entries:
        found = evidence.unreadable(evidence.ICC, "it lies past the end of the file")
    if layout.model == models.LAB:
        return found + evidence.named("TIFF Lab photometric", "lab")
    if layout.model not in (models.RGB, models.GRAY):
        return found
    return found + exif.evidence_in(camera, layout.model) + _colorimetry(tiff, directory, layout)


def metadata_of(tiff: Tiff, directory: Directory, dialect: Dialect | None) -> Metadata:
    """The directory's metadata. A dialect's description is true of this TIFF alone."""
    tree = tiff.tree(directory, skipping=_STORAGE | {_XMP, _IPTC, _PHOTOSHOP})
    description = tiff.content(directory, DESCRIPTION)
    if (rest := dialects.without_shape(description)) != description:
        del tree[DESCRIPTION]
        tree |= {DESCRIPTION: Field(ifd.ASCII, rest)} if rest else {}
    within, resources = photoshop.split(tiff.content(directory, _PHOTOSHOP))
    iptc = tiff.content(directory, _IPTC) or within
    dpi = exif.resolution(tiff, directory)
    shared = exif.DESCRIPTIVE - {DESCRIPTION} if dialect else exif.DESCRIPTIVE
    names = {DESCRIPTION: f"the {dialect.name} description"} if dialect else {}
    needed = {SUBFILE_TYPE}
    if not dpi and _is_oblong(tiff, directory):
        names[exif.X_RESOLUTION] = common_parts.ASPECT_RATIO
        needed |= {exif.Y_RESOLUTION, exif.RESOLUTION_UNIT}
    parts = [
        Part(
            names.get(tag) or _name(tag),
            (tag, value),
            is_hint=tag in _UNREMARKABLE and tag not in names,
            is_needed=tag in needed,
            is_placeless=tag in exif_stripping.PLACELESS,
            words=partial(_words_of, description) if tag == DESCRIPTION else None,
        )
        for tag, value in tree.items()
        if tag not in shared
    ]
    parts += [Part(each.name) for each in strays.strays_of(tiff, directory, "TIFF", _STORAGE)]
    for second in common_parts.repeated("IPTC", [within], iptc):  # it stays among the resources
        whole = Field(ifd.BYTE, photoshop.join(within, resources))
        parts.append(second._replace(content=(_PHOTOSHOP, whole)))
    return Metadata(
        exif=exif.from_tree({tag: tree[tag] for tag in shared & set(tree)}, tiff.order),
        xmp=tiff.content(directory, _XMP).rstrip(b"\0"),
        iptc=iptc,
        photoshop=resources,
        dpi=dpi,
        parts=tuple(parts),
    )


def _words_of(description: bytes) -> tuple[str, bytes]:
    return "ImageDescription", description


def _is_oblong(tiff: Tiff, directory: Directory) -> bool:
    """Whether the resolutions across and down differ."""
    across = layouts.reals(tiff, directory, exif.X_RESOLUTION)[:1]
    down = layouts.reals(tiff, directory, exif.Y_RESOLUTION)[:1]
    return any(across) and any(down) and across != down


def uncopied(camera: bytes) -> list[str]:
    """The names of the EXIF tags that `tags_for` cannot copy."""
    if not (found := exif.opened(camera)):
        return []
    names = [each.name for each in strays.strays_of(*found, "EXIF", _STORAGE)]
    of_thumbnail = exif.thumbnail_tags(camera).keys() - _STORAGE - {SUBFILE_TYPE}
    return names + [f"the EXIF thumbnail's tag {tag}" for tag in sorted(of_thumbnail)]


def tags_for(metadata: Metadata, order: ifd.Order) -> Tree:
    """The tags that hold the metadata."""
    found = exif.opened(metadata.exif)
    camera = found[0].tree(found[1]) if found else {}
    tree = {tag: value for tag, value in camera.items() if tag not in _STORAGE | {SUBFILE_TYPE}}
    if details := ifd.subtree(tree, ifd.EXIF_IFD):
        kept = {tag: value for tag, value in details.items() if tag not in _ONLY_FOR_JPEG}
        tree[ifd.EXIF_IFD] = {**exif.REQUIRED, **kept}
    if metadata.dpi:
        tree |= exif.resolution_tags(metadata.dpi)
    blobs = {_XMP: metadata.xmp, _PHOTOSHOP: metadata.photoshop}
    tree |= {tag: Field(ifd.BYTE, blob) for tag, blob in blobs.items() if blob}
    if metadata.iptc:
        tree[_IPTC] = _iptc_field(metadata.iptc, order)
    return tree | dict(part.content for part in metadata.parts)


def add_pages(tiff: Tiff, chain: list[tuple[Tree, list[Tree]]]) -> None:
    """Append the directory of each page, and those of its sub-images."""
    link = tiff.first_link
    for tags, children in chain:
        if children:
            kind = ifd.LONG8 if tiff.word == 8 else ifd.LONG
            tags[SUB_IFDS] = Field.of(kind, *map(tiff.append_tree, children))
        link = tiff.add_directory(link, tags)


def _iptc_field(iptc: bytes, order: ifd.Order) -> Field:
    """Custom types these bytes as longs, but padding them would falsify Photoshop's digest."""
    if len(iptc) % 4:
        return Field(ifd.UNDEFINED, iptc)
    longs = np.frombuffer(iptc, "<u4" if order == "little" else ">u4")
    return Field.of(ifd.LONG, *longs.tolist())


def relabel(tiff: Tiff, directory: Directory, label: Label) -> None:
    """Give the directory the label's profile, and make its other tags agree."""
    edits: dict[int, tuple[int, Callable[[bytes], bytes]]] = {
        _XMP: (ifd.BYTE, lambda old: xmp.relabel(old, label)),
        _PHOTOSHOP: (ifd.BYTE, photoshop.without_color),
        DESCRIPTION: (
            ifd.ASCII,
            lambda old: dialects.with_profile_name(old, label.description),
        ),
    }
    changes = {ICC_PROFILE: Field(ifd.UNDEFINED, label.icc) if label.icc else None}
    for tag, (kind, edit) in edits.items():
        if (old := tiff.content(tiff.current(directory), tag)) and (new := edit(old)) != old:
            changes[tag] = Field(kind, new) if new else None
    exif.relabel_directory(tiff, directory, label, changes)


def _name(tag: int) -> str:
    from PIL import TiffTags

    known = _MAP_TAGS.get(tag) or TiffTags.TAGS.get(tag)
    return f"TIFF tag {tag} ({known})" if known else f"TIFF tag {tag}"


def _colorimetry(tiff: Tiff, directory: Directory, layout: Layout) -> tuple[Evidence, ...]:
    """Section 20 of TIFF 6. Writers store the numbers through float32, or as zeros for none."""
    white, primaries = (
        [round(number, 5) for number in numbers] if any(numbers) else None
        for numbers in (layouts.reals(tiff, directory, tag) for tag in (_WHITE, _PRIMARIES))
    )
    if layout.model == models.GRAY:
        white = primaries = None
    if (white and len(white) != 2) or (primaries and len(primaries) != 6):
        return evidence.unreadable(_COLORIMETRY, "they hold the wrong count of numbers")
    try:
        tones = _transfer_curves(tiff.field(directory, _TRANSFER), layout)
    except ColorError as fault:
        return evidence.unreadable(_COLORIMETRY, str(fault))
    # The standard's default is gamma 2.2, but those who state sRGB's primaries mean sRGB.
    if not tones and primaries and not np.allclose(primaries, np.ravel(cicp.PRIMARIES[1][0])):
        tones = [curves.gamma(2.2)]
    return evidence.from_primaries(_COLORIMETRY, white, primaries, tones or None)


def _transfer_curves(field: Field | None, layout: Layout) -> list[Curve]:
    if not field or layout.is_float or layout.photometric == WHITE_IS_ZERO:
        return []
    table = np.array(field.numbers) / 65535
    count = 3 if len(table) % 3 == 0 else 1  # each has a power of two of entries
    rows = table.reshape(count, -1)
    return [curves.table(row) for row in (rows[:1] if (rows == rows[0]).all() else rows)]
