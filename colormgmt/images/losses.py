"""Loss by subtraction: what a file holds, less what its output keeps, is named."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ..errors import printable
from ..formats import catalog, relabeled
from ..formats.interface import ImageFormat, abilities_of, takes_pages
from ..formats.reading import Source
from ..metadata import xmp
from ..picture import diagnostics
from ..picture.abilities import Ability
from ..picture.diagnostics import Findings
from ..picture.gain_map import NAME as GAIN_MAP
from ..picture.model import Output, Page, Picture
from ..picture.parts import Metadata, Part
from .plan import Plan, Step

BRIGHTEST_LIGHT, TRANSPARENCY = "the brightest light", "the transparency"
HALF_FLOATS = "the half floats"
# The fields of Metadata that formats share: what each is called, and the ability that holds it.
_COMMON = {
    "exif": ("EXIF", Ability.EXIF),
    "xmp": ("XMP", Ability.XMP),
    "iptc": ("IPTC", Ability.IPTC),
    "photoshop": ("Photoshop resources", Ability.IPTC),
    "comments": ("comment", Ability.COMMENTS),
    "light": ("HDR light levels", Ability.LIGHT_LEVELS),
}
_NOTHING = Metadata()


class _Ledger:
    """Offers each part to the output's format, and remembers those that it does not keep."""

    def __init__(self, format: ImageFormat, offered: Output, *, is_native: bool) -> None:
        self._format, self._offered, self._is_native = format, offered, is_native
        self.lost: list[Part] = []

    def keeps(self, part: Part) -> bool:
        may_keep = self._is_native or part.needs is not None
        is_kept = may_keep and self._format.keeps_part(part, self._offered)
        if not is_kept:
            self.lost.append(part)
        return is_kept

    def kept_of(self, metadata: Metadata) -> Metadata:
        dropped: dict[str, Any] = {
            field: getattr(_NOTHING, field)
            for field, part in _common_parts(metadata).items()
            if not self.keeps(part)
        }
        return replace(metadata, parts=tuple(filter(self.keeps, metadata.parts)), **dropped)


def subtract(file: Source, format: ImageFormat, offered: Output) -> Output:
    """The output with only what its format keeps, made true of its label. The rest is named."""
    ledger = _Ledger(format, offered, is_native=format.name == file.format.name)
    first = offered.pages[0]
    pages: list[Page] = []
    for page in offered.pages:
        if not pages or takes_pages(format, offered.pages):
            metadata = replace(page.metadata, xmp=xmp.without_appendices(page.metadata.xmp))
            metadata = relabeled(ledger.kept_of(metadata), offered.label)
        else:  # an animation has its first frame's metadata for all
            metadata = pages[0].metadata
            ledger.lost += _not_shared(page.metadata, first.metadata)
        pages.append(replace(page, metadata=metadata))
    if not takes_pages(format, offered.pages):  # a preview's pixels are a hint, but not its words
        for preview in (page for page in file.picture.pages if page.is_preview):
            ledger.lost += _not_shared(preview.metadata, file.picture.pages[0].metadata)
    kept = tuple(filter(ledger.keeps, offered.parts))
    named = [part._replace(name=printable(part.name)) for part in ledger.lost if not part.is_hint]
    _name(named, file.picture, format)
    return replace(offered, pages=pages, parts=kept)


def count_what_was_asked(file: Source, plan: Plan, asked_away: Iterable[str]) -> None:
    """Name what the options give up. It gets no warning, but only the original still has it."""
    options, quality = plan.options, plan.output.quality
    for name in asked_away:
        diagnostics.lose(name)
    if is_compressed_to_quality(file.picture, plan.format, quality):
        diagnostics.lose(f"the detail beyond quality {quality}")
    if options.proof or options.link or options.effect:
        diagnostics.lose("the colors before the proof, link or effect")
    for step in plan.steps:
        page = file.picture.pages[step.number]
        if step.is_resized:
            diagnostics.lose("the full size")
        if page.is_float and page.depth == 16 and not step.after.is_float:
            diagnostics.lose(HALF_FLOATS)
        elif step.after.depth < page.depth:
            diagnostics.lose(f"the {page.depth}-bit depth")
        if step.after.model.channels < page.model.channels:
            diagnostics.lose("the inks" if page.model.is_ink else "the color")
        if options.tone_map is not None or _may_clip(step, is_mapped=bool(options.gamut_map)):
            diagnostics.lose(BRIGHTEST_LIGHT)


def is_compressed_to_quality(picture: Picture, format: ImageFormat, quality: int | None) -> bool:
    """Whether a quality was asked for that the format will use."""
    if not quality:
        return False
    is_imitated = picture.is_lossy and picture.kind == format.name  # as TIFF keeps its JPEG
    return is_imitated or Ability.QUALITY in abilities_of(format)


def risks(format: ImageFormat, steps: list[Step]) -> Findings:
    """What the pixels may turn out to lose."""
    with diagnostics.collecting() as heard:
        if any(step.before.alpha and not step.after.alpha for step in steps):
            diagnostics.warn(
                f"{format.name} cannot hold alpha, so any transparency will be lost",
                lost=[f"{TRANSPARENCY}, if there is any"],
            )
    return heard.findings


def _may_clip(step: Step, *, is_mapped: bool) -> bool:
    """Whether the page can hold light that its result cannot."""
    source, destination = step.transform.source, step.transform.destination
    if step.after.is_float and not is_mapped and not destination.is_inverted_by_table:
        return False
    if step.before.is_float and not source.hdr_peak:
        return True
    return (source.hdr_peak or 0) > 1.001 * (destination.hdr_peak or 0)


def _common_parts(metadata: Metadata) -> dict[str, Part]:
    """Each common kind that is there, by its field."""
    parts = {}
    for field, (name, ability) in _COMMON.items():
        content = getattr(metadata, field)
        if content != getattr(_NOTHING, field):
            is_blank = field == "xmp" and xmp.is_blank(content)
            parts[field] = Part(name, content, is_hint=is_blank, needs=ability)
    return parts


def _not_shared(metadata: Metadata, first: Metadata) -> list[Part]:
    if metadata == first:
        return []
    parts, kept = ([*_common_parts(each).values(), *each.parts] for each in (metadata, first))
    names = {part.name for part in kept if part.needs is None}  # those are lost with the first's
    return [
        part._replace(name=f"the other pages' {part.name}")
        for part in parts
        if part.name not in names and part not in kept
    ]


def _name(lost: list[Part], picture: Picture, format: ImageFormat) -> None:
    """Warn apart of what no format could keep, and of what this one cannot."""
    names = list(dict.fromkeys(part.name for part in lost if part.content is None))
    if picture.gain_map and GAIN_MAP in names and Ability.GAIN_MAP not in abilities_of(format):
        for name in names:  # the record lists them in the file's order
            diagnostics.lose(name)
        names.remove(GAIN_MAP)
        able = catalog.names_of_all_with(Ability.GAIN_MAP)
        diagnostics.warn(
            f"lost, as {format.name} cannot hold it: {GAIN_MAP}; a {able} in an SDR RGB space "
            "would keep the gain map",
            lost=[GAIN_MAP],
        )
    if names:
        diagnostics.warn(f"lost, as it cannot be converted: {', '.join(names)}", lost=names)
    diagnostics.cannot_hold(format.name, (part.name for part in lost if part.content is not None))
