"""Read a color as people write it: as CSS, as design tools show it, or as plain numbers."""

from __future__ import annotations

import difflib
import math
import re

from ..errors import ColorError
from ..host.lookup import SpaceLike, get_space
from ..host.registry import REGISTRY
from ..spaces import models
from ..spaces.base import Channel, Space, lookup_key
from ..system import text as texts
from ..system.text import brief
from . import color_words as words_of
from . import css, palettes, scales
from .entries import Numbers, TypedColor

_SYNONYMS = {
    "hsla": "hsl",
    "hsb": "hsv",
    "hsba": "hsv",
    "hsva": "hsv",
    "srgba": "srgb",
    "cmyka": "cmyk",
}
_LABELED = re.compile(
    r"([a-z])[*']?\s*+[=:]?\s*+([-+]?[\d.]++(?:,\d++)?\s*+(?:%|°|deg)?)[\s,;/|]*+"
)
_PROPERTY = re.compile(r"\A\s*+[a-z-]*(color|fill|stroke|background)\s*+:")
_LONGEST_NAME = 1024  # of a space or its file; the error for an unknown one repeats it
_LABELS = ("rgb", "cmyk", "lab", "lch", "hsl", "hsb", "hsv", "hwb")
_FULL = Channel("a channel")
_CODE = Channel("code", 0, 255)


def parse_color(text: str, source: SpaceLike | None = None) -> TypedColor:
    """Read a color that is written as text.

    See "Written colors" in docs/colors.md.

    Parameters
    ----------
    text : str
        A color as CSS writes it, with labels as in "C=0 M=100 Y=100 K=0", or as plain numbers.
    source : str, Space, Profile or path, optional
        The color space of hex, RGB, CMYK and plain numbers. By default it is sRGB, or
        `cmyk-coated` for CMYK. If it is a named-color profile, the text is one of its names.

    Returns
    -------
    TypedColor
        The color's values, space and alpha.

    Raises
    ------
    ColorError
        If the text is not a color, could mean two things, or contradicts `source`.

    Examples
    --------
    >>> color = cm.parse_color("hsl(0.25turn 50% 40% / 50%)")
    >>> color.values, color.space.name, color.alpha
    ([90.0, 0.5, 0.4], 'hsl', 0.5)
    """
    if not isinstance(text, str):
        raise ColorError(f"a color to read must be text, not {type(text).__name__}")
    return read_color(text, source, None)


def read_color(text: str, source: SpaceLike | None, scale: float | None) -> TypedColor:
    """The same, where `scale` is the plain number that stands for a full channel."""
    if palette := palettes.palette_of(source):
        return palettes.color_of(text, palette)
    color = spelled(text, None if source is None else get_space(source), scale)
    if scale not in (None, 1) and color.alpha in (0, 1) and scales.has_unmarked_alpha(color):
        raise ColorError(
            f"{brief(text)!r} is ambiguous: its further number could be alpha on either scale. "
            "Put alpha, from 0 to 1, after a slash"
        )
    return scales.scaled(color, scale)


def spelled(text: str, given: Space | None, scale: float | None) -> TypedColor | Numbers:
    """The color, or its plain numbers, whose scale may depend on the rest of a list."""
    plain = without_comments(texts.plain(text).lower()).replace("!important", " ")
    plain = _PROPERTY.sub("", plain).strip("'\";, \t\r\n")
    space = given or get_space("srgb")
    if call := re.fullmatch(r"([a-z][\w-]*+)\s*+\((.*)\)", plain, re.DOTALL):
        return _function(call[1], call[2], given)
    if color := _labeled(plain, given, scale):
        return color
    if plain.startswith(("#", "0x")) or re.fullmatch(r"(?=.*[a-df])[\da-f]{3,8}", plain):
        return _hex(plain.removeprefix("#").removeprefix("0x"), space)
    if re.fullmatch(r"[\da-f]{3}|[\da-f]{6}", plain) and len(space.channels) == 3:
        raise ColorError(
            f"{brief(text)!r} is ambiguous: is it a number, or hex? For hex, write '#{plain}'"
        )
    if re.fullmatch(r"[a-z][a-z -]*", plain) and not plain.startswith(("none", "nan", "inf")):
        return _named(lookup_key(plain), given)
    words, alpha = words_of.split(plain.strip("()[]{}"), space, is_css=False)
    return Numbers(words, space, alpha, text)


def property_of(text: str) -> str:
    """The property that a single color is written after, as in "fill: red"; or else nothing."""
    plain = without_comments(texts.plain(text))
    return plain.partition(":")[0].strip() if _PROPERTY.match(plain.lower()) else ""


def is_function(name: str) -> bool:
    """Whether a call of this name, in lower case, is meant as a color."""
    known = ("rgb", "rgba", "color", "device-cmyk", *_SYNONYMS, *css.COMPUTED)
    return name in known or REGISTRY.find(name) is not None


def is_color_word(word: str) -> bool:
    """Whether CSS has a color of this name."""
    from PIL import ImageColor

    return (key := lookup_key(word)) == "transparent" or key in ImageColor.colormap


def without_comments(text: str) -> str:
    """With a space for each /* comment */. Lines keep their numbers."""
    kept, at = [], 0
    while (start := text.find("/*", at)) >= 0 and (end := text.find("*/", start + 2)) >= 0:
        kept.append(text[at:start] + "\n" * text.count("\n", start, end))
        at = end + 2
    return " ".join([*kept, text[at:]])


def _named(name: str, source: Space | None) -> TypedColor:
    from PIL import ImageColor

    if not is_color_word(name):
        near = difflib.get_close_matches(brief(name), ImageColor.colormap, 1, 0.75)
        hint = f"did you mean {near[0]!r}?" if near else f"write a color as {words_of.EXAMPLES}"
        raise ColorError(f"{brief(name)!r} is not a number, or the name of a CSS color; {hint}")
    digits = "0000" if name == "transparent" else bytes(ImageColor.getrgb(name)).hex()
    return _hex(digits, _agreed(get_space("srgb"), source))


def _hex(digits: str, space: Space) -> TypedColor:
    if not re.fullmatch(r"[\da-f]{3,4}|[\da-f]{6}|[\da-f]{8}", digits, re.ASCII):
        raise ColorError(
            f"a hex color has 3, 4, 6 or 8 of the digits 0-9 and a-f, not {brief(digits)!r}"
        )
    pairs = digits if len(digits) > 4 else "".join(digit * 2 for digit in digits)
    values = [code / 255 for code in bytes.fromhex(pairs)]
    return TypedColor(values[:3], _rgb(space, "hex"), values[3] if values[3:] else None)


def _labeled(plain: str, source: Space | None, scale: float | None) -> TypedColor | None:
    """As in "R:255 G:128 B:0", in any order, with any alpha as a further A."""
    body = plain.strip("()[]{} ").replace('"', "")
    found = _LABELED.findall(body)
    if len(found) < 3 or _LABELED.sub("", body) or not re.search(r"[\s=:]", body):
        return None
    stated = {label: value.replace(",", ".").replace(" ", "") for label, value in found}
    for name in _LABELS:
        if len(stated) == len(found) and set(name) in (set(stated), set(stated) - {"a"}):
            values = [stated.pop(label) for label in name]
            if scale and name in ("rgb", "cmyk"):
                values = [f"{100 * scales.fraction(value, _FULL, scale)}%" for value in values]
            if name == "cmyk" and all(re.fullmatch(r"\d+", value) for value in values):
                values = [value + "%" for value in values]
            return _function(name, " / ".join([" ".join(values), *stated.values()]), source)
    raise ColorError(
        f"the labels in {brief(plain)!r} are not those of {', '.join(_LABELS).upper()}; "
        "label each channel once, as in R:255 G:128 B:0"
    )


def _function(name: str, body: str, source: Space | None) -> TypedColor:
    css.refuse_computed(name, body)
    name = _SYNONYMS.get(name, name)
    if name in ("rgb", "rgba"):
        return _codes(body, _rgb(source or get_space("srgb"), "rgb()"))
    if name in ("cmyk", "device-cmyk"):
        return _inks(body, source, is_css=name != "cmyk")
    if is_predefined := name == "color":
        name, body = (*body.split(maxsplit=1), "", "")[:2]
        name = css.PREDEFINED.get(name, name)
    if len(name) > _LONGEST_NAME:
        raise ColorError(f"{brief(name)!r} is not a space; write a color as {words_of.EXAMPLES}")
    is_css = name in (*css.FUNCTIONS, *css.PREDEFINED.values())
    space = _agreed((is_css and REGISTRY.bundled(name)) or get_space(name), source)
    words, alpha = words_of.split(body, space)
    if space.name in ("hsl", "hsv", "hwb"):
        words[1:] = words_of.percentages(f"{name}({body})", words[1:], space)
    elif not is_predefined and words_of.look_like_codes(words, space):
        if space.name in ("srgb", "gray"):  # as ImageMagick writes them
            return _codes(body, space)
        if not scales.is_unbounded(space):
            words_of.refuse_codes(f"{name}({body})", words, space)
    values = words_of.numbers(words, space)
    if name in css.FUNCTIONS:  # CSS limits lightness, and lets no chroma or saturation be negative
        ranges = {"L": (0, space.channels[0].high), "C": (0, math.inf), "s": (0, math.inf)}
        limits = (ranges.get(each.name, (-math.inf, math.inf)) for each in space.channels)
        values = [
            min(max(v, low), high) + 0.0 for v, (low, high) in zip(values, limits, strict=True)
        ]
    return TypedColor(values, space, alpha)


def _codes(body: str, space: Space) -> TypedColor:
    words, alpha = words_of.split(body, space)
    values = [words_of.number(word, _CODE) / 255 for word in words]
    has_decimals = any("." in word and "%" not in word for word in words)
    if has_decimals and 0 < max(values) <= 1 / 255:
        raise ColorError(
            f"rgb({brief(body)}) is ambiguous: rgb() takes codes from 0 to 255, but these look "
            f"like fractions. For fractions, write '{brief(' '.join(words))}'"
        )
    return TypedColor([min(max(value, 0.0), 1.0) for value in values], space, alpha)


def _inks(body: str, source: Space | None, *, is_css: bool) -> TypedColor:
    space = source or get_space("cmyk-coated")
    if space.pixel_model != models.CMYK:
        raise ColorError(f"the value is CMYK, but --from says {space.name}; drop one")
    words, alpha = words_of.split(body, space)
    if not is_css and max(words_of.numbers(words, space)) > 1:
        words = [word.removesuffix("%") + "%" for word in words]
    values = words_of.numbers(words, space)
    if not all(0 <= value <= 1 for value in values):
        top = "1, or from 0% to 100%" if is_css else "100%"
        raise ColorError(f"inks run from 0 to {top}, and {brief(body)!r} goes beyond that")
    return TypedColor(values, space, alpha)


def _agreed(space: Space, source: Space | None) -> Space:
    if source not in (None, space):
        raise ColorError(f"the value is in {space.name}, but --from says {source.name}; drop one")
    return space


def _rgb(space: Space, notation: str) -> Space:
    if space.pixel_model != models.RGB:
        raise ColorError(f"{notation} is for RGB spaces, and {space.name} is not one; give numbers")
    return space
