"""The cells of a row, as spreadsheets save them and as people type them."""

import re
from functools import lru_cache

from ..errors import ColorError
from ..system.text import brief, plain
from .entries import Line

DELIMITERS = "\t;|,"  # a comma comes last, since beside another it marks decimals

_NUMBER = re.compile(r"[-+]?(?:\d++(?:[.,]\d*+)?|[.,]\d++)(?:[eE][-+]?\d++)? ?(?:%|°|deg)?")
_QUOTED = r'"(?:[^"]|"")*+"'
_BRACKETED = r"\((?:[^()]|\([^()]{0,200}+\)){0,200}+\)"
_OPEN_QUOTE = re.compile(r'(?:^|[\t;|,]) ?"(?:[^"]|"")*+$')
_CLOSING_QUOTE = re.compile(r'(?:[^"]|"")*+"(?:[\t;|,]|$)')
_COMMENT = re.compile(rf"{_QUOTED}|(?<=\s)(//|#\s(?!\s*\d+\s*[\t;|,]))")
_MOST_LINES_IN_A_CELL = 20


@lru_cache(maxsize=16)
def _cell_pattern(delimiter: str) -> re.Pattern[str]:
    mark = r"\s" if delimiter == " " else re.escape(delimiter)
    padding = "" if delimiter == " " else " *+"
    quoted = rf"{padding}(?:{_QUOTED}|'[^']{{0,200}}+'){padding}(?={mark}|$)"
    return re.compile(rf"(?:^|{mark})({quoted}|(?:{_BRACKETED}|[^{mark}])*+)")


def split(text: str, delimiter: str) -> list[str]:
    """The cells, with any quotes still on. A delimiter within quotes or brackets parts nothing."""
    if '"' in text or "(" in text or "'" in text:
        # The blank keeps an empty first cell from hiding the delimiter after it.
        cells = _cell_pattern(delimiter).findall(" " * text.startswith(delimiter) + text)
    else:
        cells = text.split(None if delimiter == " " else delimiter)
    return [cell.strip() for cell in cells if cell or delimiter != " "]


def unquoted(cell: str) -> str:
    """A cell's own text."""
    if len(cell) > 1 and cell[0] + cell[-1] in ('""', "''", "\u201c\u201d"):
        return cell[1:-1].replace('""', '"').strip()
    return cell


def is_number(text: str) -> bool:
    """Whether it is one number, with a decimal point or comma, and perhaps a unit."""
    return text.isdecimal() or bool(_NUMBER.fullmatch(plain(text)))


def number_word(text: str, scale: float | None) -> str:
    """A cell's number, with a decimal point."""
    if text.isdecimal():
        return text
    if not is_number(text):
        raise ColorError(
            f"{brief(text)!r} is not a number" if text else "a channel's cell is empty"
        )
    if scale and scale >= 1000 and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
        raise ColorError(f"{text!r} is ambiguous: save it without a mark between thousands")
    return plain(text).replace(",", ".").replace(" ", "").lower()


def without_comment(text: str) -> str:
    """Without a comment at its end, which starts with "//" or "# "."""
    if "//" not in text and "# " not in text:
        return text
    start = next((found.start() for found in _COMMENT.finditer(text) if found[1]), None)
    return text[:start].rstrip(" ")


def joined(lines: list[Line]) -> list[Line]:
    """The rows, some of which have line breaks within a quoted cell."""
    rows, at = [], 0
    while at < len(lines):
        number, text = lines[at]
        at += 1
        while text.count('"') % 2 and _OPEN_QUOTE.search(text):
            ahead = [line.text for line in lines[at : at + _MOST_LINES_IN_A_CELL]]
            last = next((index for index, each in enumerate(ahead) if '"' in each), None)
            if last is None or not _CLOSING_QUOTE.match(ahead[last]):
                break
            text, at = " ".join([text, *ahead[: last + 1]]), at + last + 1
        rows.append(Line(number, text))
    return rows
