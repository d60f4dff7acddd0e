"""The colors in declarations of CSS, SCSS and Less."""

import re
from collections.abc import Iterator

from ..errors import ColorError
from ..spaces.base import Space
from ..system.text import brief
from . import color_text, css
from .color_text import spelled
from .entries import Entry, Line, Listing, attempt, some_lines

_SIGN = re.compile(
    r"""^[ \t]*+(?:(?:--|\$|@)[\w-]++[ \t]*+:|[a-z-]++[ \t]*+:[^;\n]*+;[ \t]*+$)
    | ^[^{"\n]*+(?:"[^"\n]*+"[^{"\n]*+)*+\{[ \t]*+(?:$|//|[-$@\w][\w-]++[ \t]*+:)""",
    re.MULTILINE | re.VERBOSE,
)
_TOKEN = re.compile(
    r"""url\([^)\n]{0,100000}+\) | "[^"\n]*+" | '[^'\n]*+' | //[^\n]*+ | [#@]\{[^{}\n]*+\}
    | \n\s*+\{ | [(){};\n] | [^(){};\n"'/u#@]++ | .""",
    re.VERBOSE,
)
_DECLARATION = re.compile(r"([$@]?[\w-]++)\s*+:(.*)", re.DOTALL)
_PART = re.compile(
    r"""url\([^)]*+\)? | "[^"]*+" | '[^']*+' | [#$@]?[\w.%-]++(?:(?P<call>\()|(?P<key>\s*+:))?""",
    re.VERBOSE,
)
_TAKES_A_COLOR = re.compile(r"(?:^|-)(?:color|fill|stroke|background)$")
_MAY_HOLD_COLORS = re.compile(r"color|fill|stroke|background|border|outline|shadow|decoration|rule")
_LENGTH = re.compile(r"\d(?:px|r?em|pt|ch|v[wh]|m?s)\b")
_NAMES_OTHER_THINGS = re.compile(r"font|family|typeface|animation")
_WORD = re.compile(r"""(?<![\w#$@.%-])[a-z][\w-]*+(?!\()|["']""")
_BESIDE_COLORS = (
    *("solid", "dashed", "dotted", "double", "groove", "ridge", "inset", "outset", "wavy"),
    *("thin", "medium", "thick", "underline", "overline", "line-through"),
    *("to", "top", "right", "bottom", "left", "center"),
)
_KEYWORDS = ("inherit", "initial", "unset", "revert", "currentcolor", "none", "auto")


def is_one(text: str) -> bool:
    """Whether the text has a rule, a variable or a declaration."""
    return bool(_SIGN.search(text))


def read(text: str, source: Space | None, scale: float | None) -> tuple[Listing, list[Line]]:
    """The declared colors, and any lines outside rules that declare nothing."""
    entries: list[Entry] = []
    others, skipped, colorless = [], [], set()
    for number, selector, statement in _statements(text):
        if not (declared := _DECLARATION.fullmatch(statement)):
            if not selector and not statement.startswith("@"):
                others.append(Line(number, statement))
            continue
        key = declared[1]
        value = re.sub(r"!\s*+(?:important|default|global)", "", declared[2], flags=re.I).strip()
        name = key if css.is_variable(key) else f"{selector} {key}".strip()
        is_alias = value.removeprefix("var(").removesuffix(")") in colorless
        colors = [] if is_alias else _colors(key.lower(), value, bool(source or scale), selector)
        for label, color in colors:
            if isinstance(color, ColorError):
                entries.append(Entry(number, name + label, color))
            else:
                entries.append(attempt(number, name + label, spelled, color, source, scale))
        if not colors and css.is_variable(key):
            skipped.append(number)
            colorless.add(key)
    notes = [f"variables that hold no color are skipped: {some_lines(skipped)}"] if skipped else []
    return Listing(entries, notes), others


def _statements(text: str) -> Iterator[tuple[int, str, str]]:
    """Each one's line, the selector that it is under, and its text."""
    selectors: list[str] = []
    pieces: list[str] = []
    line = start = 1
    depth, last = 0, ""
    for token in _TOKEN.findall(text + "\n;"):
        mark = token.strip()
        if token.startswith("//"):
            continue
        depth = max(depth + (mark == "(") - (mark == ")"), 0)
        # A semicolon is often left out at the end of a line.
        is_cut = token == "\n" and not depth and last not in (",", ":")
        if is_cut or mark in ("{", "}", ";"):
            statement = " ".join("".join(pieces).split())
            if mark == "{":
                selectors.append(brief(statement) or "*")
            elif statement:
                yield start, selectors[-1] if selectors else "", statement
            if mark == "}" and selectors:
                selectors.pop()
            pieces, depth, last = [], 0, ""
        elif mark or pieces:
            start = start if pieces else line
            pieces.append(token)
            last = mark[-1:] or last
        line += token.count("\n")


def _colors(
    key: str, value: str, has_units: bool, selector: str
) -> list[tuple[str, str | ColorError]]:
    """Each color in the value, and what to add to its name."""
    is_variable, takes_a_color = css.is_variable(key), bool(_TAKES_A_COLOR.search(key))
    is_own_name = not selector and re.match(r"#|[\w-]++\(|[a-zA-Z]++$", value)  # "brand: red;"
    if not (is_variable or is_own_name or _MAY_HOLD_COLORS.search(key)):
        return []
    if (is_variable or takes_a_color) and re.fullmatch(r"[\d.%]++(?:[\s,/]++[\d.%]++){2,3}", value):
        if key.endswith(("rgb", "hsl")):
            return [("", f"{key[-3:]}({value})")]
        if has_units or not is_variable:
            return [("", value)]
        advice = "wrap them in rgb() or hsl(), or give --range or --from"
        return [("", ColorError(f"the numbers {brief(value)!r} name no space; {advice}"))]
    is_surely_color = takes_a_color or (is_variable and not _LENGTH.search(value))
    found = list(_parts(value, is_surely_color, _has_color_words(key, value)))
    is_misspelled = key.endswith("color") and value.isalpha() and value.lower() not in _KEYWORDS
    return found or [("", value)] * is_misspelled


def _has_color_words(key: str, value: str) -> bool:
    """Whether a word such as Tan is a color here, as it is not in a list of fonts."""
    if _MAY_HOLD_COLORS.search(key):
        return True
    before, bracket, _ = value.lower().partition("(")
    return not _NAMES_OTHER_THINGS.search(key) and all(
        word in (*_BESIDE_COLORS, *_KEYWORDS) or color_text.is_color_word(word)
        for word in _WORD.findall(before + bracket)
    )


def _parts(
    value: str, is_surely_color: bool, has_words: bool
) -> Iterator[tuple[str, str | ColorError]]:
    at, label = 0, ""
    while found := _PART.search(value, at):
        word, at = found[0].lower(), found.end()
        if found["key"] or value.startswith(":", at):  # of an SCSS map
            label = " " + found[0].strip("\"': ")
        elif found["call"]:
            function = word[:-1]
            if color_text.is_function(function):
                at = _end_of_call(value, at)
                if is_surely_color or function not in css.GENERAL_FUNCTIONS:
                    yield label, value[found.start() : at]
            elif not function.endswith(("gradient", "shadow")):
                at = _end_of_call(value, at)
                call = value[found.start() : at]
                if re.search(r"[#$@]|rgb|hsl", call) and is_surely_color:
                    yield label, css.not_computed(f"{brief(function)}()")
        elif word.startswith(("$", "@")):
            if is_surely_color:
                yield label, css.not_computed(f"the variable {brief(found[0])}")
        elif word.startswith("#") or (
            has_words and word.isalpha() and color_text.is_color_word(word)
        ):
            if re.match(r"\s*+[-+*]\s", value[at : at + 20]):
                yield label, css.not_computed("arithmetic on colors")
                return
            yield label, word


def _end_of_call(value: str, start: int) -> int:
    depth = 1
    for at in range(start, len(value)):
        depth += (value[at] == "(") - (value[at] == ")")
        if not depth:
            return at + 1
    return len(value)
