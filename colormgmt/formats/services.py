"""What a format may ask of the job that it is working for."""

from dataclasses import replace
from functools import partial
from typing import Literal, TypeAlias

from ..errors import ImageError, PluginError, printable, unknown_choice
from ..host.lookup import get_space
from ..host.registry import REGISTRY
from ..metadata import exif as exif_data
from ..metadata import photoshop, xmp
from ..picture import budget, evidence
from ..picture.evidence import Evidence
from ..picture.model import Label
from ..picture.parts import Metadata
from ..spaces import models
from ..spaces.base import Space
from ..spaces.models import PixelModel

Cost: TypeAlias = Literal["samples", "tiles", "frames", "parts", "tags", "channels", "metadata"]
_ACCOUNTS = {
    "samples": budget.SAMPLES,
    "tiles": budget.SEGMENTS,
    "frames": budget.FRAMES,
    "parts": budget.PARTS,
    "tags": budget.TAGS,
    "channels": budget.CHANNELS,
    "metadata": budget.METADATA,
}


def spend(cost: Cost, amount: int = 1) -> None:
    """Draw on the file's budget, before the work is done. An excess refuses the file by name.

    "metadata" is in bytes, and the others are counts. A picture's pages are paid for already.
    """
    budget.spend(_account(cost), amount)


def left(cost: Cost) -> int:
    """How much can still be spent, such as the most bytes that are worth inflating."""
    return budget.left(_account(cost))


def evidence_of(
    space: Space | str | bytes | None,
    origin: str = "header",
    *,
    model: PixelModel = models.RGB,
    exif: bytes = b"",
) -> tuple[Evidence, ...]:
    """A page's evidence: a space, its name or an ICC profile, and then whatever its EXIF says.

    `origin` is what users are told decided the space. A profile's is always "ICC profile".
    """
    if space is None or isinstance(space, bytes):
        stated = evidence.from_icc(space)
    else:
        stated = (Evidence(origin, partial(_declared, space), key=(origin, space)),)
    return stated + exif_data.evidence_in(exif, model)


def relabeled(metadata: Metadata, label: Label) -> Metadata:
    """The metadata, with whatever it says of color made to agree with the label."""
    return replace(
        metadata,
        exif=exif_data.relabel(metadata.exif, label),
        xmp=xmp.relabel(metadata.xmp, label),
        photoshop=photoshop.without_color(metadata.photoshop),
    )


def _account(cost: str) -> budget.Account:
    if cost not in _ACCOUNTS:
        raise PluginError(unknown_choice("cost", cost, _ACCOUNTS))
    return _ACCOUNTS[cost]


def _declared(space: Space | str, model: PixelModel) -> Space:
    """A name may come from the file, so it is never taken for a path."""
    found = REGISTRY.find(space) if isinstance(space, str) else get_space(space)
    if found is None:
        raise ImageError(f"{printable(str(space))!r} is not a known space")
    return found
