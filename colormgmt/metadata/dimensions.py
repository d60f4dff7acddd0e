"""Keep metadata true of pixels that have been resized or turned."""

from collections.abc import Iterator
from dataclasses import replace

from ..picture import diagnostics
from ..picture.parts import ASPECT_RATIO, Metadata, Part
from . import exif_dimensions, extended_xmp, photoshop_dimensions, tiff_dimensions, xmp_dimensions
from .reshaping import Reshaping


def restated(metadata: Metadata, old: tuple[int, int], new: tuple[int, int], turn: int) -> Metadata:
    """For pixels resized from `old` to `new`, and then turned as this EXIF orientation says.

    Only what is there is changed. What cannot be made true is removed, with a warning.
    """
    if old == new and turn == 1:
        return metadata
    change = Reshaping(old, new, turn)
    lost: list[str] = []
    dpi = metadata.dpi
    if dpi:
        is_scale = tiff_dimensions.is_calibrated(metadata.parts)
        dpi = change.lengths(*dpi) if is_scale else change.ordered(*dpi)
    result = replace(
        metadata,
        exif=exif_dimensions.restated(metadata.exif, change, lost),
        xmp=xmp_dimensions.restated(metadata.xmp, change, lost),
        photoshop=photoshop_dimensions.restated(metadata.photoshop, change, lost),
        parts=tiff_dimensions.restated(metadata.parts, change, lost),
        dpi=dpi,
    )
    result = _with_extended_xmp(result, change, lost)
    if change.swaps_sides:
        result = replace(result, parts=tuple(_with_ratio_turned(result.parts, lost)))
    if names := list(dict.fromkeys(lost)):
        how = "resized" if turn == 1 else "turned" if old == new else "resized and turned"
        diagnostics.warn(
            f"lost, as it would no longer match the {how} image: {', '.join(names)}", lost=names
        )
    return result


def _with_ratio_turned(parts: tuple[Part, ...], lost: list[str]) -> Iterator[Part]:
    for part in parts:
        if part.name != ASPECT_RATIO:
            yield part
            continue
        match part.content:
            case (int(across), int(down)):
                yield part._replace(content=(down, across))
            case _:
                lost.append(ASPECT_RATIO)


def _with_extended_xmp(metadata: Metadata, change: Reshaping, lost: list[str]) -> Metadata:
    """A JPEG's XMP may go on in further segments, which are among the parts."""
    pieces = [part.content for part in metadata.parts if part.name == extended_xmp.NAME]
    old = extended_xmp.joined(metadata.xmp, pieces) if pieces else b""
    new = xmp_dimensions.restated(old, change, lost)
    if new == old:
        return metadata
    main, pieces = extended_xmp.split(metadata.xmp, new)
    others = (part for part in metadata.parts if part.name != extended_xmp.NAME)
    parts = (*(Part(extended_xmp.NAME, piece) for piece in pieces), *others)
    return replace(metadata, xmp=main, parts=parts)
