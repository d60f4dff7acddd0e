"""GIMP's palettes, which Inkscape, Krita and Aseprite save too."""

import re

from ..errors import ColorError
from ..host.lookup import get_space
from ..spaces import models
from ..spaces.base import Space
from ..system.text import brief, plain
from .entries import Entry, Line, TypedColor, attempt

_SETTING = re.compile(r"(name|columns|channels)\s*+:(.*)", re.IGNORECASE)


def is_one(first_line: str) -> bool:
    """Whether a file that starts so is a palette."""
    return plain(first_line).lower().split()[:2] == ["gimp", "palette"]


def read(lines: list[Line], source: Space | None, scale: float | None) -> list[Entry]:
    """The colors in the lines after the first."""
    space = source or get_space("srgb")
    if space.pixel_model != models.RGB:
        raise ColorError(f"a GIMP palette is RGB, but --from says {space.name}; drop it")
    if scale not in (None, 255):
        raise ColorError(f"a GIMP palette runs to 255, but --range says {scale:g}; drop it")
    entries, count = [], 3
    for number, text in lines:
        if setting := _SETTING.match(text.strip()):
            if setting[1].lower() == "channels":
                count = 4 if setting[2].strip().upper() == "RGBA" else 3
        elif text.strip() and not text.lstrip().startswith("#"):
            words = text.split(maxsplit=count)
            name = "".join(words[count:])
            entries.append(attempt(number, name, _color, words[:count], count, space))
    return entries


def _color(words: list[str], count: int, space: Space) -> TypedColor:
    if len(words) < count or not all(word.isdecimal() and float(word) <= 255 for word in words):
        raise ColorError(
            f"a palette's row must start with {count} whole numbers from 0 to 255, not "
            f"{brief(' '.join(words))!r}"
        )
    values = [float(word) / 255 for word in words]
    return TypedColor(values[:3], space, values[3] if count == 4 else None)
