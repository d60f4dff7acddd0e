"""Read a list of colors as people save it: tell which kind it is, and hand it on."""

import json
import re

from ..errors import ColorError, printable
from ..host.lookup import SpaceLike, get_space
from ..spaces.base import Space
from ..system import text as texts
from ..system.text import brief
from . import cells, color_text, gimp, headers, loose_rows, palettes, scales, stylesheets, tables
from .color_text import spelled
from .entries import Entry, Line, Listing, Numbers, attempt, some_lines

_MOST_TITLE_LINES = 20
_MOST_LINES_IN_A_COLOR = 20
# Names keep their own letters and signs, so only what could part or begin a cell is made plain.
_PLAIN_MARKS = str.maketrans("\xa0\u202f\u3000\u2212\uff0c\uff1b", "   -,;", "\ufeff\u200b\x1a")
_NO_DATA = re.compile(
    r"""[-\s,;|:="]*+$|\s*+(?://|```|!\s|\#(?:$|[\s#!=*-]|(?=[a-z]*[g-z])[a-z]++[ :]))""", re.I
)
_TERMINAL_STYLE = re.compile(r"\x1b\[[\d;]*+m")
_SEPARATOR = re.compile(r'"?sep=(.)"?[,;\t ]*+', re.IGNORECASE)


def read_list(
    data: bytes, source: SpaceLike | None, scale: float | None, *, names_all: bool = False
) -> Listing:
    """Each color, or what is wrong with its line. Raises if the list as a whole is unclear.

    `scale` is the plain number that stands for a full channel. Names are safe to print.
    A list of single colors such as `--text-color: red;` has names only with `names_all`.
    """
    decoded = texts.decode(data)
    written = texts.split_lines(decoded)
    if palette := palettes.palette_of(source):
        entries, notes = _from_palette(_filled(written), palette), list[str]()
    else:
        entries, notes = _read(written, None if source is None else get_space(source), scale)
        if names_all:
            entries = [_with_property(each, written) for each in entries]
    is_read = entries and not any(isinstance(each.color, ColorError) for each in entries)
    if not is_read and _is_json(decoded):
        raise ColorError(
            "stdin holds JSON, which is not read; give one color on each line, or a table such as "
            "CSV"
        )
    if not entries:
        raise ColorError("; ".join(["stdin holds no color; give one color on each line", *notes]))
    safe = [each._replace(name=_safe(each.name)) if each.name else each for each in entries]
    if _is_in_a_code_page(data, decoded) and not all(each.name.isascii() for each in safe):
        notes = [*notes, "the list is read as Windows-1252; if names look wrong, save it as UTF-8"]
    return Listing(safe, notes)


def _with_property(entry: Entry, written: list[str]) -> Entry:
    if entry.name:
        return entry
    text = written[entry.line - 1] if entry.line else " ".join(written)
    return entry._replace(name=color_text.property_of(text))


def _is_json(text: str) -> bool:
    """Whether it is an array or object that holds more than the numbers of one color."""
    try:
        data = json.loads(text.lstrip("\ufeff"))
    except (ValueError, RecursionError):
        return False
    items = list(data.values()) if isinstance(data, dict) else data
    return isinstance(items, list) and not all(isinstance(each, int | float) for each in items)


def _safe(name: str) -> str:
    """With no control codes. The joiners stay, since Persian and emoji are spelled with them."""
    if name.isprintable():
        return name.strip()
    pieces = re.split("([\u200c\u200d])", _TERMINAL_STYLE.sub("", name).rstrip("\0"))
    pieces[::2] = map(printable, pieces[::2])
    return "".join(pieces)


def _is_in_a_code_page(data: bytes, decoded: str) -> bool:
    return len(decoded) == len(data) and not data.isascii()


def _filled(written: list[str]) -> list[Line]:
    lines = (Line(number, texts.plain(text)) for number, text in enumerate(written, 1))
    return [
        line
        for line in lines
        if line.text.strip(' \t,;"') and not line.text.lstrip().startswith(("# ", "//"))
    ]


def _read(written: list[str], source: Space | None, scale: float | None) -> Listing:
    filled = _filled(written)
    if filled and gimp.is_one(filled[0].text):
        lines = [Line(number, text) for number, text in enumerate(written, 1)]
        return Listing(gimp.read(lines[filled[0].number :], source, scale), [])
    if (entries := _colors_alone(filled, source, scale)) is not None:
        return scales.settled(Listing(entries, []), scale)
    if len(filled) < _MOST_LINES_IN_A_COLOR and not _is_color(filled[0].text, source):
        whole = attempt(0, "", color_text.read_color, "\n".join(written), source, scale)
        if not isinstance(whole.color, ColorError):
            return Listing([whole], [])
    text = color_text.without_comments("\n".join(written).translate(_PLAIN_MARKS))
    lines = [Line(number, each) for number, each in enumerate(text.split("\n"), 1)]
    uncommented = "\n".join("" if each.lstrip().startswith("# ") else each for _, each in lines)
    if not stylesheets.is_one(uncommented):
        return _rows(lines, source, scale)
    (entries, notes), others = stylesheets.read(uncommented, source, scale)
    entries += loose_rows.read(others, cells.DELIMITERS, source, scale)
    return scales.settled(Listing(sorted(entries, key=lambda each: each.line), notes), scale)


def _colors_alone(
    lines: list[Line], source: Space | None, scale: float | None
) -> list[Entry] | None:
    """The entries, if every line is a color and nothing more."""
    entries = []
    for number, text in lines:
        try:
            color = spelled(text, source, scale)
            if scales.has_unmarked_alpha(color):  # beside codes, it may be a name or an index
                if scale:
                    return None
                scales.scaled(color, None)
        except ColorError:
            return None
        entries.append(Entry(number, "", color))
    return entries


def _is_color(text: str, source: Space | None) -> bool:
    return not isinstance(attempt(0, "", spelled, text, source, None).color, ColorError)


def _rows(lines: list[Line], source: Space | None, scale: float | None) -> Listing:
    """A table with a header, or rows with none."""
    lines = [line for line in lines if not _NO_DATA.match(line.text) or _is_numbered(line.text)]
    delimiters = cells.DELIMITERS + " "
    if lines and (stated := _SEPARATOR.fullmatch(lines[0].text)):
        delimiters, lines = stated[1], lines[1:]
    lines = cells.joined(lines)
    titles: list[int] = []
    for at, line in enumerate(lines[:_MOST_TITLE_LINES]):
        if header := headers.read(line.text, delimiters, source, scale):
            if at + 1 < len(lines) and _has_richer_header(lines[at + 1], header, source, scale):
                titles.append(line.number)
                continue
            entries, notes = tables.read(header, _uncommented(lines[at + 1 :]), scale)
            skipped = [f"the lines above the header are skipped: {some_lines(titles)}"]
            return Listing(entries, skipped + notes if titles else notes)
        first = loose_rows.read(_uncommented([line]), delimiters.strip(" "), source, scale)[0]
        if not isinstance(first.color, ColorError):
            break
        titles.append(line.number)
    entries = loose_rows.read(_uncommented(lines), delimiters.strip(" "), source, scale)
    if len(entries) > 1 and titles and isinstance(entries[1].color, Numbers):
        _refuse_unknown_header(lines[0], len(entries[1].color.words))
    return scales.settled(Listing(entries, []), scale)


def _is_numbered(text: str) -> bool:
    """Whether it is a header whose index column is called #."""
    return bool(re.match(r"#\t\w", text) and headers.read(text, "\t", None, None))


def _has_richer_header(
    line: Line, header: headers.Header, source: Space | None, scale: float | None
) -> bool:
    """Whether the header, a lone word such as "Color", is only the title of the next."""
    is_lone = sum(map(bool, header.titles)) == 1
    return is_lone and bool(headers.read(line.text, cells.DELIMITERS + " ", source, scale))


def _uncommented(lines: list[Line]) -> list[Line]:
    return [Line(number, cells.without_comment(text)) for number, text in lines]


def _refuse_unknown_header(line: Line, count: int) -> None:
    """Its columns could be in any order, and of any space."""
    for delimiter in cells.DELIMITERS:
        titles = [cells.unquoted(cell) for cell in cells.split(line.text, delimiter) if cell]
        if len(titles) >= max(count, 2) and not any(map(cells.is_number, titles)):
            raise ColorError(
                f"line {line.number}: the header {brief(line.text)!r} names no channels that are "
                "known. Name them as in R,G,B or L,a,b or C,M,Y,K, or remove the line"
            )


def _from_palette(lines: list[Line], palette: palettes.Palette) -> list[Entry]:
    """A line is a name, or a row whose column of names a header marks."""
    if lines and not palettes.find(lines[0].text, palette):
        if _SEPARATOR.fullmatch(lines[0].text):
            return _from_palette(lines[1:], palette)
        for delimiter in cells.DELIMITERS:
            titles = [
                cells.unquoted(cell).lower() for cell in cells.split(lines[0].text, delimiter)
            ]
            if "name" in titles and (len(titles) > 1 or delimiter == ","):
                at = titles.index("name")
                rows = ((number, cells.split(text, delimiter)) for number, text in lines[1:])
                lines = [Line(number, "".join(row[at : at + 1])) for number, row in rows]
                break
    entries = []
    for number, text in lines:
        name = text if palettes.find(text, palette) else cells.unquoted(text.strip(" \t,;"))
        entries.append(attempt(number, "", palettes.color_of, name, palette))
    return entries
