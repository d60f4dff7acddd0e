"""Decide which space a page is in, and say what an output must carry to name its own."""

from typing import NamedTuple

from .. import curves
from ..colorimetry import cicp
from ..errors import ColorError, ImageError, ProfileError
from ..formats import catalog
from ..formats.interface import ImageFormat, abilities_of
from ..host.lookup import SpaceLike, get_space
from ..icc.profile import Profile
from ..icc.shaper import check_colorants, hdr_codes
from ..icc.tables import table_size, table_work
from ..picture import budget, diagnostics
from ..picture.abilities import Ability
from ..picture.evidence import registered_equivalent
from ..picture.model import Label, Page
from ..spaces import models
from ..spaces.base import Space
from ..spaces.profiled import space_of, weight_of
from ..spaces.shaped import GraySpace, RGBSpace
from ..system.caching import recent
from ..transform.equivalence import is_like

_DEFAULTS = {models.RGB: "srgb", models.GRAY: "gray", models.CMYK: "cmyk-coated", models.LAB: "lab"}


class Detection(NamedTuple):
    """An image's color space and what decided it, as `detect` returns them.

    Attributes
    ----------
    space : Space or Profile
        The color space. An embedded ICC profile comes as a `Profile`.
    origin : str
        The statement in the file that decided it, such as "ICC profile". It is "default" if the
        file says nothing, and "given" or "assumed" if the option `source` or `assume` decided.

    Examples
    --------
    >>> cm.detect("photo.jpg")
    Detection(space=<Profile 'Display P3'>, origin='ICC profile')
    """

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
            budget.spend(budget.TABLES, table_size(space.origin_profile))
            budget.spend(budget.TABLE_WORK, table_work(space.origin_profile).at_first)
            space.to_pcs(intent)  # tags are decoded only now
            if shaper := space.shaper():
                check_colorants(shaper.colorants)
        except ColorError as fault:
            diagnostics.warn(
                f"the {each.origin} was ignored: {str(fault).rstrip('.')}; if the colors "
                "look wrong, name the image's space with --from (source=)"
            )
        else:
            return space, each.origin
    if assumed:
        if _fits(assumed, page):
            return assumed, "assumed"
        diagnostics.caution(f"the assumed space was ignored: {misfit(assumed, page)}")
    if page.model not in _DEFAULTS:
        raise ImageError(f"its {page.model} pixels have no profile; give one with --from (source=)")
    if page.model == models.CMYK:
        diagnostics.warn(
            "the CMYK pixels have no profile, so cmyk-coated stands in for one and the colors "
            "may be off; "
            "give the printer's profile with --assume (assume=)"
        )
    name = _DEFAULTS[page.model]
    return get_space(f"{name}-linear" if page.is_scene_light else name), "default"


def decide_all(
    pages: list[Page], source: SpaceLike | None, assume: SpaceLike | None, intent: str
) -> list[tuple[Space, str]]:
    """As `decide`, but once for all pages that say the same, and for pixels to be converted."""
    decided: dict[object, tuple[Space, str]] = {}
    steps: dict[object, int] = {}
    keys = [(page.model, page.is_float, *(e.key or e for e in page.evidence)) for page in pages]
    for key, page in zip(keys, pages, strict=True):
        if key not in decided:
            budget.spend(budget.PROFILES)
            decided[key] = decide(page, source=source, assume=assume, intent=intent)
            steps[key] = _steps_for_each_pixel(*decided[key])
        budget.spend(budget.TABLE_WORK, steps[key] * page.width * page.height)
    return [decided[key] for key in keys]


def _steps_for_each_pixel(space: Space, origin: str) -> int:
    """Only the file's own profile counts: the caller's is trusted."""
    is_from_file = origin not in ("given", "assumed", "default")
    return table_work(space.origin_profile).for_each_pixel if is_from_file else 0


def as_detection(space: Space, origin: str) -> Detection:
    """What users are shown: an embedded profile as itself."""
    return Detection(space.origin_profile or space, origin)


def misfit(space: Space, page: Page) -> str:
    """Why a space does not fit a page."""
    return f"{space.name} describes {space.pixel_model}, but the pixels are {page.model}"


def as_stored(space: Space, format: ImageFormat) -> tuple[Space, Label]:
    """The space as a file of this format will hold it, and its label."""
    if Ability.PROFILE in abilities_of(format):
        return _unlabeled(space, format) if is_beyond_profiles(space) else as_embedded(space)
    if (
        Ability.SCENE_LIGHT in abilities_of(format)
        and (linear := without_curve(space)) is not space
    ):
        diagnostics.note(
            f"{format.name} holds linear light, so it has the primaries of {space.name} "
            "without the curve"
        )
        space = linear
    return space, bare_label(space)


def is_beyond_profiles(space: Space) -> bool:
    """Whether the space is a log whose curve no profile can hold."""
    if not space.is_log:
        return False
    try:
        space.icc_profile()
    except ProfileError:
        return True
    return False


def _unlabeled(space: Space, format: ImageFormat) -> tuple[Space, Label]:
    if Ability.UNLABELED not in abilities_of(format):
        raise ImageError(
            f"no profile can state {space.name}, and {format.name} is not written without one; "
            f"use {catalog.names_of_those_with(Ability.UNLABELED)}, or rec2100-pq"
        )
    diagnostics.warn(
        f"no profile states {space.name}, so programs will take the pixels for sRGB; "
        f"read them with --from {space.name} (source=)",
        lost=["the statement of its color space"],
    )
    return space, bare_label(space)


@recent(16, weight_of)
def as_embedded(space: Space) -> tuple[Space, Label]:
    """The space exactly as a file will state it, so that file and pixels agree, and its label."""
    if space.name == "lab" and not space.origin_profile:
        return space, bare_label(space)
    profile = space.icc_profile()
    embedded = space_of(profile)
    embedded.to_pcs()  # refuse to embed what no one could read
    codes = hdr_codes(profile)
    if codes and codes.primaries not in cicp.PRIMARIES:
        codes = None  # only the profile can state such primaries
    label = _label(space, profile.to_bytes(), codes)
    # Our own tables only sample a space, so there the space itself is the better way in.
    is_sampled = not space.shaper() and space.pixel_model == embedded.pixel_model
    stored = space if is_sampled and space.is_same_as(embedded) else embedded
    return stored, label._replace(description=profile.name, model=embedded.pixel_model)


def bare_label(space: Space) -> Label:
    """The label of pixels that carry no profile."""
    return _label(space, b"", None)


def _label(space: Space, icc: bytes, codes: cicp.Cicp | None) -> Label:
    is_srgb, is_adobe_rgb = (is_like(space, get_space(name)) for name in ("srgb", "adobe-rgb"))
    return Label(space, icc, space.pixel_model, space.description, codes, is_srgb, is_adobe_rgb)


def is_linear(space: Space) -> bool:
    """Whether the space has colorants and no curve."""
    shaper = space.shaper()
    return bool(shaper and shaper.is_linear)


@recent(16, weight_of)
def without_curve(space: Space) -> Space:
    """The linear space with the same primaries, by the name that people know, if it has one."""
    linear = unnamed_linear(space)
    if linear is not space and isinstance(linear, RGBSpace | GraySpace):
        return registered_equivalent(linear)
    return linear


@recent(16, weight_of)
def unnamed_linear(space: Space) -> Space:
    """Likewise, where no name is shown: the search for one loads every plugin."""
    if not (shaper := space.shaper("B2A")):
        raise ImageError(f"{space.name} has no primaries for linear light; use an RGB space")
    if shaper.is_linear and not space.origin_profile:
        return space
    if len(shaper.curves) == 1:
        return GraySpace("linear", trc=curves.LINEAR)
    matrix = shaper.own_matrix / shaper.own_matrix[1].sum()
    return RGBSpace("linear", matrix=matrix, trc=curves.LINEAR)


def _fits(space: Space, page: Page) -> bool:
    model = space.pixel_model
    return model == page.model or (model, page.model) == (models.RGB, models.GRAY)


def _can_reinterpret(space: Space, page: Page) -> bool:
    """Formats call any three channels RGB, though they may hold XYZ, say."""
    has_units = space.has_codes or page.is_float
    return page.model == models.RGB and len(space.channels) == 3 and has_units
