"""The numbers in a written color: where they part, their units, and when they could mislead."""

import math
import re

from ..errors import ColorError
from ..spaces import models
from ..spaces.base import Channel, Space
from ..system.text import brief

EXAMPLES = "'#f80', 'orange', '1 0.5 0', 'rgb(255 128 0)' or 'lab(50 -20 30)'"

_NUMBER = re.compile(r"([-+]?(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?)(%|deg|°|turn|rad|grad)?")
_DEGREES = {"deg": 1.0, "°": 1.0, "turn": 360.0, "rad": 180 / math.pi, "grad": 0.9}


def split(body: str, space: Space, *, is_css: bool = True) -> tuple[list[str], float | None]:
    """The word for each channel, and any alpha."""
    has_other_separators = re.search(r"[^,\s]\s++[^,\s/%]|;", body.strip())
    if re.search(r"\d,\d", body) and has_other_separators:
        raise ColorError(
            f"{brief(body)!r} is ambiguous: its commas could separate the values or mark decimals. "
            "Write decimals with a point"
        )
    signs_joined = "% ".join(piece.rstrip() for piece in body.split("%"))
    words = re.sub(r"[,;/]", " ", signs_joined).split()
    for word in words:
        if word != "none" and not _NUMBER.fullmatch(word):
            raise ColorError(f"{brief(word)!r} is not a number; write a color as {EXAMPLES}")
    count = len(space.channels)
    if len(words) == count + 1:
        alpha = number(words.pop(), Channel("alpha"))
        could_be_decimal = not is_css and "." not in body and re.search(r"\d,\d", body)
        if (0 <= alpha <= 1 and not could_be_decimal) or (is_css and body.count("/") == 1):
            return words, min(max(alpha, 0.0), 1.0)
        raise ColorError(
            f"{brief(body)!r} is ambiguous: {space.name} has {count} channels, and the extra "
            "number could be alpha or a decimal. Put alpha, from 0 to 1, after a slash; use "
            "decimal points"
        )
    if len(words) != count or body.count("/") == 1 < count - 1:
        names = " ".join(channel.name for channel in space.channels)
        found = len(words) - (body.count("/") == 1)
        raise ColorError(
            f"{space.name} takes {count} values ({names}), but {brief(body)!r} has {found}"
        )
    return words, None


def numbers(words: list[str], space: Space) -> list[float]:
    """Each channel's value."""
    return [number(word, channel) for word, channel in zip(words, space.channels, strict=True)]


def number(word: str, channel: Channel) -> float:
    """A value in the channel's own units."""
    found = _NUMBER.fullmatch("0" if word.startswith("none") else word)
    if not found or not math.isfinite(value := float(found[1])):
        raise ColorError(f"{brief(word)!r} is not a finite number")
    is_hue = channel.high == 360
    if found[2] and (found[2] == "%") == is_hue:
        raise ColorError(f"{brief(word)!r} has the wrong unit for the channel {channel.name}")
    if found[2] != "%":
        return value * _DEGREES.get(found[2], 1.0)
    # As in CSS, 100% of X or Z is 1, whatever the white, and 100% of a* or b* is 125.
    return (
        value
        / 100
        * (1 if channel.name in ("X", "Z") else 125 if channel.high == 127 else channel.high)
    )


def percentages(text: str, words: list[str], space: Space) -> list[str]:
    """Words that CSS reads as percentages, sign or no sign."""
    are_bare = not any("%" in word or word == "none" for word in words)
    if are_bare and 0 < max(number(word, Channel("")) for word in words) <= 1:
        raise ColorError(
            f"{brief(text)} is ambiguous: CSS means percentages there, but these look like "
            f"fractions. Add % signs, or give plain fractions with --from {space.name} (source=)"
        )
    return [word.removesuffix("%") + "%" for word in words]


def look_like_codes(words: list[str], space: Space) -> list[tuple[str, Channel]]:
    """The whole numbers over 1 in channels that run from 0 to 1."""
    return [
        (word, channel)
        for word, channel in zip(words, space.channels, strict=True)
        if channel[1:] == (0, 1) and word.lstrip("+").isdecimal() and float(word) > 1
    ]


def refuse_codes(text: str, words: list[str], space: Space) -> None:
    """Raise if there are any such."""
    for word, channel in look_like_codes(words, space):
        shown = brief(word)
        is_rgb = space.pixel_model == models.RGB
        codes = f"'rgb({brief(' '.join(words))})' for 8-bit values, " if is_rgb else ""
        raise ColorError(
            f"{brief(text)!r} is ambiguous: {channel.name} runs from 0 to 1 in {space.name}, so "
            f"{shown} looks like an 8-bit value or a percentage. Write {codes}{shown}% for a "
            f"percentage, or {shown}.0 if you mean exactly that number. At the command line, "
            "--range 255 also states the scale"
        )
