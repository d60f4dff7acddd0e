"""What a header row says of each column."""

import re
from typing import NamedTuple

from ..errors import ColorError
from ..host.lookup import get_space
from ..spaces.base import Space
from ..system.text import brief, plain
from . import cells
from .color_text import is_color_word

# The channels' letters, and the space that they mean unless --from says otherwise.
_SPACES = {
    "rgb": "srgb",
    "lab": "lab",
    "cmyk": "cmyk-coated",
    "lch": "lch",
    "hsl": "hsl",
    "hsv": "hsv",
    "hsb": "hsv",
    "hwb": "hwb",
    "xyz": "xyz-d65",
    "luv": "luv",
}
_SPELLED_OUT = {
    "r": "red",
    "g": "green",
    "b": "blue brightness blackness",
    "c": "cyan chroma",
    "m": "magenta",
    "y": "yellow",
    "k": "black key",
    "h": "hue",
    "s": "saturation sat",
    "l": "lightness",
    "v": "value",
    "w": "whiteness",
}
_LETTERS = {word: letter for letter, words in _SPELLED_OUT.items() for word in words.split()}
_NAMES = ("name", "label", "title", "token", "swatch", "variable", "sample", "patch", "color", "id")
_WRITTEN = ("css", "value", "colorvalue", "colorcode", "color", "code")
_A_COLOR = re.compile(r"#[\da-f]{3}|^[\da-f]{6}$|\w\( ?(?:from\b|[\d.]++%?[ ,]++\d)", re.IGNORECASE)
_STATED_RANGE = re.compile(r"(?<![\d.])0 ?(?:-|\.\.|to) ?([1-9]\d{0,9})\b|(%)")


class Header(NamedTuple):
    """Where a row's parts are. `color` has a column for each channel, or one for them all."""

    titles: list[str]
    delimiter: str
    color: list[int]
    space: Space | None  # None if the cells spell their own
    is_hex: bool
    name: int | None
    alpha: int | None
    has_others: bool  # more columns give the color in another way


class _Choice(NamedTuple):
    columns: list[int]
    letters: str  # empty for a column of written colors
    space: str = ""


def read(text: str, delimiters: str, source: Space | None, scale: float | None) -> Header | None:
    """The header that this row is, if it is one."""
    for delimiter in delimiters:
        titles = [cells.unquoted(cell) for cell in cells.split(text, delimiter)]
        keys = [_key(title) for title in titles]
        if _is_data(titles) or (len(titles) == 1 and delimiter != delimiters[-1]):
            continue
        if choices := _choices(titles, keys, source):
            if delimiter == " " and len(choices[0].columns) == 1 and _is_prose(keys):
                continue
            return _header(titles, keys, delimiter, choices, source, scale)
    return None


def stated_range(title: str) -> float | None:
    """The scale in a title such as "R (0-255)" or "C %"."""
    found = _STATED_RANGE.search(plain(title))
    return float(found[1] or 100) if found else None


def _key(title: str) -> str:
    bare = re.sub(r"\([^()]*+\)|\[[^\[\]]*+\]", "", _STATED_RANGE.sub("", plain(title).lower()))
    return re.sub(r"[\W_]", "", bare).replace("colour", "color")


def _is_data(titles: list[str]) -> bool:
    """Whether the row has a color, though its name, such as "Lab" or "HTML", could be a title."""
    numbers = [title for title in titles if cells.is_number(title)]
    are_wavelengths = len(numbers) > 10 and all(
        re.fullmatch(r"[3-8]\d\d", each) for each in numbers
    )
    return (
        (bool(numbers) and not are_wavelengths)
        or any(_A_COLOR.search(title) for title in titles)
        or (len(titles) == 2 and any(map(is_color_word, titles)))
    )


def _is_prose(keys: list[str]) -> bool:
    """Whether words such as "Brand color" are a title or a name, though one could head a column."""
    return not all(key in (*_NAMES, *_WRITTEN, *_SPACES, "hex", "index", "") for key in keys)


def _letter(key: str) -> str:
    """The channel in a title such as "Red", "LAB_L" or "b star"."""
    key = re.sub(r"^(?:s?rgb|(?:cie|ok)?(?:lab|lch)|cmyk|hs[lvb]|xyz|cie|color)(?=.)", "", key)
    key = re.sub(r"(?<=.)(?:star|value|channel|255|8bit|16bit)$|(?<=^[ch])ab$", "", key)
    return _LETTERS.get(key, key)


def _choices(titles: list[str], keys: list[str], source: Space | None) -> list[_Choice]:
    """Each set of columns that gives the color."""
    letters, choices = [_letter(key) for key in keys], []
    own = [channel.name for channel in source.channels] if source else []
    own_letters = "".join(own).lower()
    if own and own_letters not in _SPACES:
        for known, wanted in ((titles, own), (keys, [name.lower() for name in own])):
            if len(set(wanted)) == len(own) and set(wanted) <= set(known):
                choices.append(_Choice([known.index(name) for name in wanted], own_letters))
                break
    for group, space in _SPACES.items():
        if columns := _columns(group, letters):
            is_ok = group in ("lab", "lch") and keys[columns[0]].startswith("ok")
            choices.append(_Choice(columns, group.replace("hsb", "hsv"), "ok" * is_ok + space))
    choices.sort(key=lambda choice: min(choice.columns))
    for at, key in enumerate(keys):
        group = key.removeprefix("ok").removeprefix("cie").replace("srgb", "rgb")
        if re.fullmatch(
            r"(?:color|rgb|srgb)?(?:hex|hexadecimal|html)(?:code|color|value|rgb)*", key
        ):
            choices.append(_Choice([at], "hex"))
        elif group in _SPACES:
            space = key if key.startswith("ok") else _SPACES[group]
            choices.append(_Choice([at], group.replace("hsb", "hsv"), space))
    return choices or [_Choice([keys.index(key)], "") for key in _WRITTEN if key in keys][:1]


def _columns(group: str, letters: list[str]) -> list[int] | None:
    """A letter may head two columns, as B does in R,G,B,L,a,b. The closest set is meant."""
    if not set(group) <= set(letters):
        return None
    for start in range(len(letters)):
        if "".join(letters[start : start + len(group)]) == group:
            return list(range(start, start + len(group)))
    places = [[at for at, each in enumerate(letters) if each == letter] for letter in group]
    anchor = min(places, key=len)[0]
    return [min(each, key=lambda at: abs(at - anchor)) for each in places]


def _header(
    titles: list[str],
    keys: list[str],
    delimiter: str,
    choices: list[_Choice],
    source: Space | None,
    scale: float | None,
) -> Header:
    fitting = [choice for choice in choices if _fits(choice, source)]
    if source and not fitting:
        named = brief(", ".join(titles[at] for at in choices[0].columns))
        raise ColorError(f"the header names {named}, but --from says {source.name}; drop one")
    # Hex needs no scale, so it is the best, unless a scale is given for other columns.
    best = ("rgb", "cmyk", "xyz", "hsl", "hsv", "hwb") if scale else ()
    chosen = min(fitting, key=lambda choice: (choice.letters not in best, choice.letters != "hex"))
    taken = {at for choice in choices for at in choice.columns}
    free = {at: key for at, key in enumerate(keys) if at not in taken}
    names = [at for word in _NAMES for at, key in free.items() if key == word]
    names += [at for at, key in free.items() if key.endswith("id") and len(key) > 5]
    names[:0] = sorted(
        (at for at, key in free.items() if "name" in key), key=lambda at: keys[at] != "name"
    )
    alphas = [at for at, key in free.items() if key in ("a", "alpha", "opacity")]
    is_written = chosen.letters in ("", "hex")
    return Header(
        titles,
        delimiter,
        chosen.columns,
        source or (None if is_written else get_space(chosen.space)),
        is_hex=chosen.letters == "hex",
        name=names[0] if names else None,
        alpha=alphas[0] if alphas else None,
        has_others=len(choices) > 1,
    )


def _fits(choice: _Choice, source: Space | None) -> bool:
    if not source or not choice.letters:
        return True
    own = "".join(channel.name for channel in source.channels).lower()
    return own == choice.letters.replace("hex", "rgb")
