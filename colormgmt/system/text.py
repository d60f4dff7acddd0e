"""Text as editors, spreadsheets and shells save it."""

import re
import unicodedata

_MARKS = (
    (b"\xff\xfe\0\0", "utf-32"),
    (b"\0\0\xfe\xff", "utf-32"),
    (b"\xff\xfe", "utf-16"),
    (b"\xfe\xff", "utf-16"),
)
_NUMBER = re.compile(r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?", re.IGNORECASE | re.ASCII)
# A run of carriage returns is one ending with a line feed after it, and else one for each.
_ENDING = re.compile(r"(?<!\r)\r*+\n|[\r\x85\u2028]")
_LONGEST_SHOWN = 120
_NORMALIZED_AT_ONCE = 256


def decode(data: bytes) -> str:
    """By its byte order mark or its zeros, else as UTF-8, else in Windows' Western code page."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:2].count(0) == 1:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return data.decode("cp1252" if encoding == "utf-8" else encoding, "replace")


def plain(text: str) -> str:
    """Without the typographer's dashes, quotes, spaces and wide forms, or invisible marks."""
    if text.isascii():
        return text.replace("\x1a", "")  # which ends a file from DOS
    text = re.sub("[\u2010-\u2015\u2212]", "-", _normalized(text))
    text = re.sub("[\u201c-\u201e]", '"', re.sub("[\u2018\u2019]", "'", text))
    return re.sub("[\x1a\xad\u200b-\u200f\u2060\ufeff]", "", text)


def _normalized(text: str) -> str:
    """NFKC. It sorts a run of accents in quadratic time, so a long run goes in pieces."""
    pieces, start = [], 0
    while start < len(text):
        end = start + _NORMALIZED_AT_ONCE
        # Nothing joins an ASCII character to what is before it, so a cut there changes nothing.
        ahead = text[end : end + _NORMALIZED_AT_ONCE]
        end += next((index for index, char in enumerate(ahead) if char.isascii()), len(ahead))
        pieces.append(unicodedata.normalize("NFKC", text[start:end]))
        start = end
    return "".join(pieces)


def brief(text: str) -> str:
    """As much of a text as a message should repeat."""
    return text if len(text) <= _LONGEST_SHOWN else text[: _LONGEST_SHOWN - 3] + "..."


def lines(data: bytes) -> list[str]:
    """The plain lines, whatever ends them."""
    return split_lines(plain(decode(data)))


def split_lines(text: str) -> list[str]:
    """The lines as they are written, whatever ends them."""
    return _ENDING.split(text)


def number(word: str) -> float | None:
    """A finite number, whose decimal mark may be a comma; None if the word is none."""
    found = _NUMBER.fullmatch(word.strip().replace(",", "."))
    return value if found and abs(value := float(found[0])) < 1e30 else None
