"""Whether plain numbers are fractions, codes or percentages."""

from .. import curves
from ..errors import ColorError
from ..spaces.base import Channel, Space
from ..system.text import brief
from . import color_words as words_of
from .entries import Entry, Listing, Numbers, TypedColor, attempt, some_lines

_MOST_OVERSHOOT = 4  # no fraction of an encoded SDR space is larger, however far out of gamut


def is_scaled(channel: Channel) -> bool:
    """Whether a stated range applies. Hues and Lab have units of their own."""
    return channel[1:] == (0, 1) or (channel.name in ("X", "Z") and channel.high < 2)


def is_hue(channel: Channel) -> bool:
    """Whether it is an angle, in degrees."""
    return channel.high == 360


def is_unbounded(space: Space) -> bool:
    """Whether values far over 1 are usual."""
    return bool(space.hdr_peak) or curves.LINEAR in getattr(space.shaper(), "curves", ())


def scaled(color: TypedColor | Numbers, scale: float | None) -> TypedColor:
    """The color, where `scale` is the plain number that stands for a full channel."""
    if isinstance(color, TypedColor):
        return color
    words, space, alpha, text = color
    if scale is None:
        words_of.refuse_codes(text, words, space)
    if scale is None or scale == 1:
        return TypedColor(words_of.numbers(words, space), space, alpha)
    if scale != space.channels[0].high and not any(map(is_scaled, space.channels)):
        raise ColorError(f"{space.name} has units of its own, so --range cannot apply; drop it")
    values = [fraction(*each, scale) for each in zip(words, space.channels, strict=True)]
    return TypedColor(values, space, alpha)


def fraction(word: str, channel: Channel, scale: float) -> float:
    """One number in its channel's own units."""
    value = words_of.number(word, channel)
    if word.endswith("%") or not is_scaled(channel):
        return value
    if not 0 <= value <= scale * (1 if channel.high == 1 else 2):  # a white's Z may pass Y
        raise ColorError(f"{channel.name} is {brief(word)}, outside the range 0 to {scale:g}")
    return value / scale


def has_unmarked_alpha(color: TypedColor | Numbers) -> bool:
    """Whether a further number was taken for alpha, though no slash says so."""
    return isinstance(color, Numbers) and color.alpha is not None and "/" not in color.text


def settled(listing: Listing, scale: float | None, *, has_header: bool = False) -> Listing:
    """The list with one scale for all its plain numbers. Raises if that must be guessed."""
    entries, notes = listing
    if scale is None and (scale := _implied(entries, has_header)):
        notes = [*notes, "the numbers are read as percentages; --range states another scale"]
    if lines := _hues_like_fractions(entries):
        doubt = f"no hue is over 1 ({some_lines(lines)}), so they look like fractions of a turn"
        if has_header:
            raise ColorError(
                f"{doubt}. State their range in the header, as in 'H (0-1)' or 'H (0-360)', or "
                "write each in degrees, as in 180deg"
            )
        notes = [*notes, f"{doubt}, but are read as degrees; a header 'H (0-1)' states a range"]
    return Listing(
        [
            attempt(line, name, scaled, color, scale)
            if isinstance(color, Numbers)
            else Entry(line, name, color)
            for line, name, color in entries
        ],
        notes,
    )


def _hues_like_fractions(entries: list[Entry]) -> list[int]:
    """The lines with a hue between 0 and 1, unless another shows that hues are in degrees."""
    hues = [
        (line, float(word))
        for line, _, color in entries
        if isinstance(color, Numbers)
        for word, channel in zip(color.words, color.space.channels, strict=True)
        if is_hue(channel) and word[-1].isdecimal()
    ]
    return [] if any(abs(hue) > 1 for _, hue in hues) else [line for line, hue in hues if hue % 1]


def _implied(entries: list[Entry], has_header: bool) -> float | None:
    """None for fractions, or 100 under a header of inks or HSL, which are kept in percent."""
    rows = [(line, color) for line, _, color in entries if isinstance(color, Numbers)]
    if not rows:
        return None
    space = rows[0][1].space
    is_percent = has_header and (space.pixel_model.is_ink or space.name in ("hsl", "hsv", "hwb"))
    most = 1 if is_percent else _MOST_OVERSHOOT
    may_pass = is_unbounded(space) or not (has_header or space.has_codes)
    places = [at for at, channel in enumerate(space.channels) if is_scaled(channel)]
    if has_header and space.pixel_model.name == "XYZ":
        may_pass = False
    codes, fractions, unclear, largest = [], [], [], 0.0
    for line, color in rows:
        words = [color.words[at] for at in places if color.words[at][-1].isdecimal()]
        top = max(map(float, words), default=0)
        largest = max(largest, top)
        if top > 1 and (
            words_of.look_like_codes(color.words, space) or (top > most and not may_pass)
        ):
            codes.append(line)
        elif any(float(word) % 1 for word in words):
            fractions.append(line)
        elif top:
            unclear.append(line)
    if not codes:
        return None
    if is_percent and largest <= 100 and not fractions:
        return 100
    raise _unknown_scale(codes, fractions, unclear, largest)


def _unknown_scale(
    codes: list[int], fractions: list[int], unclear: list[int], largest: float
) -> ColorError:
    if fractions:
        return ColorError(
            f"the list mixes code values ({some_lines(codes)}) and fractions "
            f"({some_lines(fractions)}). Write them all on one scale, and state it, as with "
            "--range 255 or --range 1"
        )
    mixed = f", and numbers that could be code values or fractions ({some_lines(unclear)})"
    wide = "--range 65535 for 16-bit values" if largest > 255 else "--range 255 for 8-bit values"
    return ColorError(
        "the list's scale is ambiguous: it holds code values or percentages "
        f"({some_lines(codes)}){mixed if unclear else ''}. Give {wide}, --range 100 for "
        "percentages, or whichever number stands for a channel's maximum"
    )
