"""What `color` tells of each color: its values, its gamut and its ink. A list goes as arrays."""

from typing import Any, NamedTuple

import numpy as np

from ..errors import ColorError
from ..host.lookup import get_space
from ..notation.entries import Entry, TypedColor
from ..pipeline.codes import Array, to_codes
from ..reports.preflight import INK_SLACK, total_ink
from ..spaces import models
from ..spaces.base import Space
from ..transform.core import convert
from ..transform.measures import in_gamut
from ..transform.options import Intent

_EDITS = ("exposure", "tone_map", "effect")


class Converted(NamedTuple):
    """What --json prints, and a warning if the color is out of gamut."""

    facts: dict[str, Any]
    loss: str


def has_hex(space: Space) -> bool:
    """Whether hex can write the space's colors."""
    return space.pixel_model == models.RGB and space.has_codes


def press_of(destination: Space, options: Any) -> Space | None:
    """The space whose inks print the color: the destination, or else a proof."""
    spaces = (destination, options["proof"])
    return next((space for space in spaces if space and space.pixel_model.is_ink), None)


def converted(
    entries: list[Entry], destination: Space, options: Any, ink_limit: float | None
) -> list[Converted | ColorError]:
    """A result for each entry."""
    results: dict[int, Converted | ColorError] = {}
    by_space: dict[Space, dict[int, TypedColor]] = {}
    for at, (_, _, color) in enumerate(entries):
        if isinstance(color, TypedColor):
            by_space.setdefault(color.space, {})[at] = color
        elif isinstance(color, ColorError):
            results[at] = color
    for colors in by_space.values():
        try:
            found = _of_one_space(list(colors.values()), destination, options, ink_limit)
        except ColorError as error:
            found = [error] * len(colors)
        results.update(zip(colors, found, strict=True))
    return [results[at] for at in range(len(entries))]


def _of_one_space(
    colors: list[TypedColor], destination: Space, options: Any, ink_limit: float | None
) -> list[Converted | ColorError]:
    given, source = np.array([color.values for color in colors], float), colors[0].space
    values = convert(given, source, destination, **options)
    are_finite = np.asarray(np.isfinite(values).all(axis=-1))
    too_small = _too_small(given, source, destination, options)
    codes = to_codes(values, np.uint8).tobytes().hex() if has_hex(destination) else None
    totals = []
    if press := press_of(destination, options):
        inks = values if press is destination else _on_proof(given, source, options)
        totals = total_ink(inks, press).tolist()
    channels = [channel.name for channel in destination.channels]
    too_far = ColorError(f"it is too far out of range to have a value in {destination.name}")
    results: list[Converted | ColorError] = []
    for at, (color, row, small) in enumerate(zip(colors, values.tolist(), too_small, strict=True)):
        code = codes and "#" + codes[6 * at : 6 * at + 6]
        facts = {
            "space": destination.name,
            "channels": channels,
            "values": row,
            "alpha": color.alpha,
            "hex": code,
            "in_gamut": small is None,
        }
        if totals:
            is_over = totals[at] > ink_limit + INK_SLACK if ink_limit else None
            facts["ink"] = {
                "total": round(totals[at], 2),
                "limit": ink_limit,
                "over_limit": is_over,
            }
        clipped = f"; the nearest codes are {code}" if code and small is destination else ""
        loss = f"the color is out of gamut for {small.name}{clipped}" if small else ""
        results.append(Converted(facts, loss) if are_finite[at] else too_far)
    return results


def _too_small(given: Array, source: Space, destination: Space, options: Any) -> list[Space | None]:
    """The first space on each color's way that cannot hold it."""
    proof: Space | None = options["proof"]
    if options["link"]:
        return [None] * len(given)
    if not proof:
        return [
            None if fits else destination for fits in _fits(given, source, destination, options)
        ]
    # A print is shown as it measures. Its tables' roughness alone is no reason to warn.
    intent: Intent = "absolute" if options["intent"] == "absolute" else "relative"
    are_shown = _fits(given, source, destination, options | {"intent": intent, "bpc": False})
    if not are_shown.all():
        are_shown |= in_gamut(_on_proof(given, source, options), proof, destination, intent=intent)
    return [
        (None if is_shown else destination) if is_printed else proof
        for is_printed, is_shown in zip(
            _fits(given, source, proof, options), are_shown, strict=True
        )
    ]


def _fits(given: Array, source: Space, destination: Space, options: Any) -> Array:
    """Whether each color is in gamut once edited, but before a table or gamut map moves it."""
    how = {"intent": options["intent"], "bpc": options["bpc"]}
    if not (edits := {name: options[name] for name in _EDITS if options[name]}):
        return in_gamut(given, source, destination, **how)
    via = destination if destination.shaper("B2A") else get_space("pcs")
    return in_gamut(convert(given, source, via, **how, **edits), via, destination, **how)


def _on_proof(given: Array, source: Space, options: Any) -> Array:
    """The colors' values on the device that is simulated."""
    printing_options = options | {"proof": None}
    if options["proof"].pixel_model != models.CMYK:
        printing_options["preserve_black"] = None
    return convert(given, source, options["proof"], **printing_options)
