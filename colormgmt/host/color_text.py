"""Read a color as people type it: hex, plain numbers, or a CSS function."""

import math
import re
import unicodedata
from typing import NamedTuple

from ..errors import ColorError
from ..spaces import models
from ..spaces.base import Channel, Space
from .lookup import get_space

_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(%|deg|°|turn|rad|grad)?")
_DEGREES = {"deg": 1.0, "°": 1.0, "turn": 360.0, "rad": 180 / math.pi, "grad": 0.9}
_CSS_NAMES = {"xyz": "xyz-d65", "hsla": "hsl", "hsb": "hsv"}
_EXAMPLES = "'#f80', '1 0.5 0', 'rgb(255 128 0)' or 'lab(50 -20 30)'"


class TypedColor(NamedTuple):
    """A color in its space's own units."""

    values: list[float]
    alpha: float | None
    space: Space


def decode_text(data: bytes) -> str:
    """Piped text, which PowerShell sends as UTF-16."""
    return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8", "replace")


def parse_color(text: str, source: Space | None) -> TypedColor:
    """The color that `text` spells, in `source` if given, else in its own space or sRGB."""
    plain = re.sub("[\u2010-\u2015\u2212]", "-", unicodedata.normalize("NFKC", text))
    plain = plain.strip().strip("\ufeff\u200b'\"\u2018\u2019\u201c\u201d; \t\r\n").lower()
    space = source or get_space("srgb")
    if call := re.fullmatch(r"([a-z][\w-]*)\s*\((.*)\)", plain, re.DOTALL):
        return _function(call[1], call[2], source)
    if plain.startswith(("#", "0x")) or re.fullmatch(r"(?=.*[a-df])[\da-f]{3,8}", plain):
        return _hex(plain.removeprefix("#").removeprefix("0x"), space)
    if re.fullmatch(r"[\da-f]{3}|[\da-f]{6}", plain) and len(space.channels) == 3:
        raise ColorError(
            f"{text!r} is ambiguous: is it a number, or hex? For hex, write '#{plain}'"
        )
    words, alpha = _split(plain.strip("()[]{}"), space, is_css=False)
    for word, channel in zip(words, space.channels, strict=True):
        if channel[1:] == (0, 1) and word.lstrip("+").isdecimal() and int(word) > 1:
            is_rgb = space.pixel_model == models.RGB
            codes = f"'rgb({' '.join(words)})' for 8-bit codes, " if is_rgb else ""
            raise ColorError(
                f"{text!r} is ambiguous: {channel.name} runs from 0 to 1 in {space.name}, so "
                f"{word} looks like a code or a percentage. Write {codes}{word}% for a "
                f"percentage, or {word}.0 for that very value"
            )
    values = [_number(word, channel) for word, channel in zip(words, space.channels, strict=True)]
    return TypedColor(values, alpha, space)


def _hex(digits: str, space: Space) -> TypedColor:
    if not re.fullmatch(r"[\da-f]{3,4}|[\da-f]{6}|[\da-f]{8}", digits):
        raise ColorError(f"a hex color has 3, 4, 6 or 8 of the digits 0-9 and a-f, not {digits!r}")
    pairs = digits if len(digits) > 4 else "".join(digit * 2 for digit in digits)
    values = [code / 255 for code in bytes.fromhex(pairs)]
    return TypedColor(values[:3], values[3] if values[3:] else None, _rgb(space, "hex"))


def _function(name: str, body: str, source: Space | None) -> TypedColor:
    if name in ("rgb", "rgba"):
        space = _rgb(source or get_space("srgb"), "rgb()")
        words, alpha = _split(body, space)
        values = [_number(word, Channel("code", 0, 255)) / 255 for word in words]
        has_decimals = any("." in word and "%" not in word for word in words)
        if has_decimals and 0 < max(values) <= 1 / 255:
            raise ColorError(
                f"rgb({body}) is ambiguous: rgb() takes codes from 0 to 255, but these look like "
                f"fractions. For fractions, write '{' '.join(words)}'"
            )
        return TypedColor(values, alpha, space)
    if name == "color":
        name, _, body = body.strip().partition(" ")
    space = get_space(_CSS_NAMES.get(name, name))
    if source not in (None, space):
        raise ColorError(f"the value is in {space.name}, but --from says {source.name}; drop one")
    words, alpha = _split(body, space)
    if space.name in ("hsl", "hsv"):  # CSS reads these as percentages, sign or no sign
        if any("%" not in word and 0 < _number(word, Channel("")) <= 1 for word in words[1:]):
            raise ColorError(
                f"{name}({body}) is ambiguous: CSS means percentages there, but these look like "
                f"fractions. Add % signs, or give plain fractions with --from {space.name}"
            )
        words[1:] = [word.removesuffix("%") + "%" for word in words[1:]]
    values = [_number(word, channel) for word, channel in zip(words, space.channels, strict=True)]
    return TypedColor(values, alpha, space)


def _rgb(space: Space, notation: str) -> Space:
    if space.pixel_model != models.RGB:
        raise ColorError(f"{notation} is for RGB spaces, and {space.name} is not one; give numbers")
    return space


def _split(body: str, space: Space, *, is_css: bool = True) -> tuple[list[str], float | None]:
    """The word for each channel, and any alpha."""
    has_other_separators = re.search(r"[^,\s]\s+[^,\s/]|;", body.strip())
    if re.search(r"\d,\d", body) and has_other_separators:
        raise ColorError(
            f"{body!r} is ambiguous: its commas could separate the values or mark decimals. "
            "Write decimals with a point"
        )
    words = re.sub(r"[,;/]", " ", re.sub(r"\s+%", "%", body)).split()
    for word in words:
        if word != "none" and not _NUMBER.fullmatch(word):
            raise ColorError(f"{word!r} is not a number; write a color as {_EXAMPLES}")
    count = len(space.channels)
    if len(words) == count + 1:
        alpha = _number(words.pop(), Channel("alpha"))
        could_be_decimal = not is_css and "." not in body and re.search(r"\d,\d", body)
        if 0 <= alpha <= 1 and not could_be_decimal:
            return words, alpha
        raise ColorError(
            f"{body!r} is ambiguous: {space.name} has {count} channels, and a further number could "
            "be alpha or a decimal. Put alpha, from 0 to 1, after a slash; use decimal points"
        )
    if len(words) != count:
        names = " ".join(channel.name for channel in space.channels)
        raise ColorError(
            f"{space.name} takes {count} values ({names}), but {body!r} has {len(words)}"
        )
    return words, None


def _number(word: str, channel: Channel) -> float:
    found = _NUMBER.fullmatch("0" if word == "none" else word)
    if not found or not math.isfinite(value := float(found[1])):
        raise ColorError(f"{word!r} is not a finite number")
    is_hue = channel.high == 360
    if found[2] and (found[2] == "%") == is_hue:
        raise ColorError(f"{word!r} has the wrong unit for the channel {channel.name}")
    if found[2] == "%":
        return value / 100 * (125 if channel.high == 127 else channel.high)  # CSS: a* 100% is 125
    return value * _DEGREES.get(found[2], 1.0)
