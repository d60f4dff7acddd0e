"""Give a JPEG XL file another space, around the same frames."""

from colormgmt import formats

from . import BARE, color, container, encoder, headers, metadata
from .container import Box, Piece
from .headers import ImageHeader

_REWRITTEN = (*container.OPENING, container.LEVEL)


def can_tag(header: ImageHeader, boxes: list[Box]) -> bool:
    """XYB frames hold light, which no label changes. And a packed JPEG is restored from the very
    profile and metadata that it had, so a tag would destroy it."""
    restores_jpeg = any(box.inner_kind == metadata.JPEG_DATA for box in boxes)
    return not header.is_xyb and not restores_jpeg


def tagged(data: formats.LazyBytes, label: formats.Label) -> list[Piece]:
    """The file's pieces, with a new image header."""
    boxes = container.boxes(data)
    stream, needed_level = restated(container.codestream(boxes), label)
    level = max(needed_level, container.level(boxes))
    if data.startswith(BARE) and level == container.USUAL_LEVEL:
        return [stream]
    last_part = [box for box in boxes if box.holds_codestream][-1]
    pieces = []
    for box in boxes:
        if box is last_part:
            pieces += container.boxed(container.CODESTREAM, stream)
        elif box.inner_kind in metadata.COMMON:
            pieces += _relabeled(box, label)
        elif _is_copied(box):
            pieces += container.boxed(box.kind, box.body)
    trailer = data.window(boxes[-1].end)
    return [*container.assembled(level, pieces), trailer]


def _is_copied(box: Box) -> bool:
    is_stale = box.kind == container.INDEX  # it counts bytes from the old header's start
    return not (is_stale or box.holds_codestream or box.kind in _REWRITTEN)


def restated(stream: bytes, label: formats.Label) -> encoder.Encoded:
    """A codestream that is not in XYB, with the label's space in its header."""
    header = headers.read(stream)
    old_profile, start = headers.read_profile(stream, header)
    stated = encoder.statement_of(label.space, is_lossless=True)
    head = headers.restated(
        stream,
        header,
        depth=header.depth,
        encoding=stated.encoding,
        profile=stated.profile,
        nits=_nits(encoder.Statement(header.encoding, old_profile), stated),
    )
    return encoder.Encoded(head + stream[start:], stated.level)


def _nits(old: encoder.Statement, new: encoder.Statement) -> float | None:
    """The new bound on the light, or None if the old one still holds. No pixel is measured."""
    if new.hdr_transfer == old.hdr_transfer:
        return None
    if new.hdr_transfer == color.PQ:
        return encoder.PQ_PEAK
    if new.hdr_transfer == color.HLG:
        return encoder.USUAL_PEAK
    return headers.SDR_NITS


def _relabeled(box: Box, label: formats.Label) -> list[Piece]:
    """A box of EXIF or XMP that agrees with the label. One that does already stays as stored."""
    old = metadata.content_of(box) or b""
    if box.inner_kind == metadata.EXIF:
        prefix, exif = metadata.split_exif(old)
        new = prefix + formats.relabeled(formats.Metadata(exif=exif), label).exif
    else:
        new = formats.relabeled(formats.Metadata(xmp=old), label).xmp
    if new == old:
        return container.boxed(box.kind, box.body)
    return container.boxed(box.inner_kind, new)
