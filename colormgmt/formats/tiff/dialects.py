"""TIFF's dialects, which say in a description how the pages belong together."""

import json
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from ...picture.model import Page

_SHAPED = re.compile(rb'\{.*?"shape": \[([\d, ]{0,256})\]', re.DOTALL)  # its keys have no order
_LONGEST_NOTE = 1 << 20  # JSON costs many times its size to read
_NAMES = {
    rb"Aperio": "Aperio",
    rb"ImageJ=": "ImageJ",
    _SHAPED.pattern: "tifffile",
    rb"\s*<.{0,4096}?<(\w+:)?OME[\s>]|<(\w+:)?OME[\s>]": "OME",
    rb"<\?xml.{0,256}?(DPUfsImport|<scn[\s>])": "slide",
}
_PHOTOGRAPH = re.compile(rb"[\r\n](label|macro)\b|^(label|macro)\b", re.IGNORECASE)
_OME_PIXELS = re.compile(rb"<(?:\w+:)?Pixels\s[^<>]*+>")
_OME_CHANNEL = re.compile(rb"<(?:\w+:)?Channel\s[^<>]*+>")


class Dialect(NamedTuple):
    """What a file's first description announces. Its pages share their color evidence."""

    name: str
    slices: int = 0  # how many pictures there are, if it says


def recognize(description: bytes, width: int, height: int, samples: int) -> Dialect | None:
    """The dialect of a file whose first page has this description and size."""
    name = next((n for mark, n in _NAMES.items() if re.match(mark, description, re.DOTALL)), None)
    if name == "ImageJ" and (count := re.search(rb"\nimages=(\d{1,9})", description)):
        return Dialect(name, int(count[1]))
    if name and (shape := _SHAPED.match(description)) and b'"truncated": true' in description:
        total = math.prod(map(int, re.findall(rb"\d{1,9}", shape[1])))
        return Dialect(name, total // max(width * height * samples, 1))
    return Dialect(name) if name else None


def without_shape(description: bytes) -> bytes:
    """What else tifffile's note says: the array whose shape it gives is about to change."""
    if len(description) > _LONGEST_NOTE or not _SHAPED.match(description):
        return description
    try:
        note = json.loads(description.rstrip(b"\0"))
    except (ValueError, RecursionError):
        return description
    if "shape" not in note:
        return description
    rest = {key: note[key] for key in note if key not in ("shape", "axes", "truncated")}
    return json.dumps(rest).encode() + b"\0" if rest else b""


def is_photograph(description: bytes) -> bool:
    """Whether a slide's page shows its label or the whole glass, and so is no smaller copy."""
    return _PHOTOGRAPH.search(description) is not None


def with_profile_name(description: bytes, name: str) -> bytes:
    """A slide's description, naming this profile if it names one."""
    if not description.startswith(b"Aperio"):
        return description
    plain = name.replace("|", " ").encode("ascii", "replace")
    return re.sub(rb"(?<=\|ICC Profile = )[^|\0]*", lambda _: plain, description)


def for_pages(
    description: bytes, pages: Sequence[Page], samples: int, *, is_planar: bool, is_big_endian: bool
) -> bytes:
    """The description, made true of pages with `samples` samples in each pixel."""
    if description.startswith(b"ImageJ="):  # the display range was of the old numbers
        return re.sub(rb"\n(min|max)=[^\n]*", b"", description)
    depths = {page.depth for page in pages}
    storage = {b"BigEndian": str(is_big_endian).lower()}
    if samples > 1:
        storage[b"Interleaved"] = str(not is_planar).lower()
    if len(depths) == 1:
        (depth,) = depths
        storage[b"Type"] = {8: "uint8", 16: "uint16", 32: "float"}[depth]
        storage[b"SignificantBits"] = str(depth)
    starts = [found.start() for found in _OME_PIXELS.finditer(description)]
    parts = [description[a:b] for a, b in zip([0, *starts], [*starts, None], strict=True)]
    return parts[0] + b"".join(_ome_image(part, samples, storage) for part in parts[1:])


def _ome_image(text: bytes, samples: int, storage: dict[bytes, str]) -> bytes:
    """From one Pixels element up to the next. Each of its channels is a page."""
    head, end, rest = text.partition(b">")
    channel = _OME_CHANNEL.search(rest)
    before = _number(channel[0] if channel else b"", b"SamplesPerPixel")
    size = str(max(_number(head, b"SizeC") // before, 1) * samples)
    for name, value in (storage | {b"SizeC": size}).items():
        head = _with(head, name, value)

    def with_samples(found: re.Match[bytes]) -> bytes:
        if b"SamplesPerPixel" in found[0] or samples == 1:
            return _with(found[0], b"SamplesPerPixel", str(samples))
        return re.sub(rb"\s", b' SamplesPerPixel="%d" ' % samples, found[0], count=1)

    return head + end + _OME_CHANNEL.sub(with_samples, rest)


def _number(tag: bytes, name: bytes) -> int:
    found = re.search(rb"\s%s\s*=\s*[\"'](\d{1,9})" % name, tag)
    return max(int(found[1]), 1) if found else 1


def _with(tag: bytes, name: bytes, value: str) -> bytes:
    return re.sub(rb"(\s%s\s*=\s*[\"'])[^\"']*" % name, rb"\g<1>" + value.encode(), tag)
