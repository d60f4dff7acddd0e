"""Decide which space a page is in, and say what an output must carry to name its own."""

from functools import lru_cache
from typing import NamedTuple

from ..colorimetry import cicp
from ..errors import ColorError, ImageError
from ..host.lookup import SpaceLike, get_space
from ..icc.profile import Profile
from ..icc.shaper import hdr_codes
from ..spaces import traits
from ..spaces.base import Space
from ..spaces.derived import DerivedSpace
from ..spaces.profiled import ProfileSpace, profile_of, space_of
from ..transform.equivalence import is_like
from . import diagnostics
from .picture import Label, Page

_DEFAULTS = {"RGB": "srgb", "gray": "gray", "CMYK": "cmyk-coated", "Lab": "lab"}


class Detection(NamedTuple):
    """An image's space, and the evidence that decided it."""

    space: Space | Profile
    origin: str


def decide(
    page: Page,
    *,
    source: SpaceLike | None = None,
    assume: SpaceLike | None = None,
    intent: str = "perceptual",
) -> tuple[Space, str]:
    """The page's space and its origin: `source`, else the file's word, `assume` or a default."""
    assumed = None if assume is None else get_space(assume)
    if source is not None:
        given = get_space(source)
        if not _fits(given, page) and not _can_reinterpret(given, page):
            raise ImageError(f"{misfit(given, page)}; give a {page.model} space as the source")
        return given, "given"
    for each in page.evidence:
        try:
            space = each.space(page.model)
            if not _fits(space, page):
                raise ColorError(misfit(space, page))
            space.to_pcs(intent)  # tags are decoded only now
        except ColorError as fault:
            diagnostics.warn(f"the {each.origin} was ignored: {fault}")
        else:
            return space, each.origin
    if assumed:
        if _fits(assumed, page):
            return assumed, "assumed"
        diagnostics.warn(f"the assumed space was ignored: {misfit(assumed, page)}")
    if page.model not in _DEFAULTS:
        raise ImageError(f"its {page.model} pixels have no profile; give one with --from (source=)")
    if page.model == "CMYK":
        diagnostics.warn(
            "the CMYK pixels have no profile, so cmyk-coated stands in; "
            "give the printer's profile with --assume (assume=)"
        )
    return get_space(_DEFAULTS[page.model]), "default"


def as_detection(space: Space, origin: str) -> Detection:
    """What users are shown: an embedded profile as itself."""
    return Detection(space.profile if isinstance(space, ProfileSpace) else space, origin)


def misfit(space: Space, page: Page) -> str:
    """Why a space does not fit a page."""
    return f"{space.name} describes {traits.model_of(space)}, but the pixels are {page.model}"


@lru_cache(maxsize=16)
def as_embedded(space: Space) -> tuple[Space, Label]:
    """The space exactly as a file will state it, so that file and pixels agree, and its label."""
    if isinstance(space, DerivedSpace) and space.name == "lab":
        return space, Label(b"", "Lab", space.description, None, False, False)
    profile = profile_of(space)
    embedded = space_of(profile)
    embedded.to_pcs()  # refuse to embed what no one could read
    codes = hdr_codes(profile)
    if codes and codes.primaries not in cicp.PRIMARIES:
        codes = None  # only the profile can state such primaries
    is_srgb, is_adobe_rgb = (is_like(space, get_space(name)) for name in ("srgb", "adobe-rgb"))
    model = traits.model_of(embedded)
    return embedded, Label(profile.to_bytes(), model, profile.name, codes, is_srgb, is_adobe_rgb)


def _fits(space: Space, page: Page) -> bool:
    model = traits.model_of(space)
    return model == page.model or (model, page.model) == ("RGB", "gray")


def _can_reinterpret(space: Space, page: Page) -> bool:
    """Formats call any three channels RGB, though they may hold XYZ, say."""
    has_units = traits.has_codes(space) or page.depth == 32
    return page.model == "RGB" and len(space.channels) == 3 and has_units
