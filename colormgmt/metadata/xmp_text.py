"""Find XMP's properties in its text, by namespace, whatever their prefix, form or encoding.

An XML parser would refuse the sloppy packets of real files, and could not keep their bytes.
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..picture import budget
from ..system.lazy_bytes import Span

# Each namespace, less its scheme and last slash, and its usual prefix.
_NAMESPACES = {
    b"adobe:ns:meta": b"x",
    b"www.w3.org/1999/02/22-rdf-syntax-ns#": b"rdf",
    b"ns.adobe.com/photoshop/1.0": b"photoshop",
    b"ns.adobe.com/exif/1.0": b"exif",
    b"ns.adobe.com/tiff/1.0": b"tiff",
    b"cipa.jp/exif/1.0": b"exifEX",
    b"ns.adobe.com/hdr-gain-map/1.0": b"hdrgm",
    b"ns.apple.com/HDRGainMap/1.0": b"HDRGainMap",
    b"ns.apple.com/pixeldatainfo/1.0": b"apdi",
    b"ns.google.com/photos/1.0/camera": b"GCamera",
    b"ns.google.com/photos/1.0/container": b"Container",
    b"ns.google.com/photos/1.0/container/item": b"Item",
    b"ns.adobe.com/xmp/note": b"xmpNote",
    b"ns.google.com/photos/1.0/depthmap": b"GDepth",
    b"ns.google.com/photos/1.0/image": b"GImage",
    b"ns.google.com/photos/dd/1.0/device": b"Device",
    b"ns.xdm.org/photos/1.0/device": b"Device",
}
_TAG = re.compile(
    rb"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:]]>|\Z)"
    rb"""|<(/?)([^\s<>/!?"']++)((?:[^<>"']++|"[^"<]*+"|'[^'<]*+')*+)>""",
    re.DOTALL,
)
_ATTRIBUTE = re.compile(rb"""(\s)([^\s="']++)\s*+=\s*+(?:"([^"]*+)"|'([^']*+)')""")
_WRAPPERS = (b"rdf:", b"x:")
_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")


class Property(NamedTuple):
    """An attribute or an element. A namespace's declaration counts as one with no local name."""

    name: bytes  # with the usual prefix; one that is bound to something else gets a "?" first
    whole: Span
    value: Span | None  # if it is plain text
    is_nested: bool  # in another property, so that it may speak of another picture


class _Open(NamedTuple):
    tag: bytes
    name: bytes
    span: Span
    bound: list[bytes]
    owners: tuple[bytes, ...]  # the outermost two properties that it is, or is in


def properties(text: bytes) -> Iterator[Property]:
    """Every property in UTF-8 text."""
    scopes: dict[bytes, list[bytes]] = {}
    stack: list[_Open] = []
    newest = None

    def usual(name: bytes) -> bytes:
        prefix, _, local = name.rpartition(b":")
        return (scopes.get(prefix) or [prefix])[-1] + b":" + local

    for tag in _TAG.finditer(text):
        budget.spend(budget.XML, 1 + text.count(b"=", *tag.span()))
        if tag[2] and not tag[1]:
            attributes = list(_ATTRIBUTE.finditer(text, *tag.span(3)))
            bound = []
            for each in attributes:
                if each[2].partition(b":")[0] == b"xmlns":
                    bound.append(prefix := each[2][6:])
                    address = (each[3] or each[4] or b"").split(b"://")[-1].rstrip(b"/")
                    known = _NAMESPACES.get(address, b"?" + prefix)
                    scopes.setdefault(prefix, []).append(known)
                    yield Property(known + b":", each.span(), None, False)
            name = usual(tag[2])
            owners = stack[-1].owners if stack else ()
            if not name.lstrip(b"?").startswith(_WRAPPERS):
                owners = (*owners, name)[:2]
            for each in attributes:
                if b":" in each[2]:
                    value = each.span(3 if each[3] is not None else 4)
                    yield _property(usual(each[2]), each.span(), value, owners)
            stack.append(newest := _Open(tag[2], name, tag.span(), bound, owners))
        is_empty = bool(tag[2] and not tag[1] and tag[3].endswith(b"/"))
        if is_empty or (tag[1] and stack and stack[-1].tag == tag[2]):
            closed = stack.pop()
            inside = (closed.span[1], tag.start()) if closed is newest and not is_empty else None
            whole = (closed.span[0], tag.end())
            yield _property(closed.name, whole, inside, stack[-1].owners if stack else ())
            for prefix in closed.bound:
                scopes[prefix].pop()


def _property(name: bytes, whole: Span, value: Span | None, owners: tuple[bytes, ...]) -> Property:
    if name == b"rdf:value" and len(owners) == 1:  # the value of a property that has qualifiers
        return Property(owners[0], whole, value, False)
    return Property(name, whole, value, bool(owners))


def text_of(data: bytes) -> bytes:
    """A packet in UTF-8, whether it was in that, UTF-16 or UTF-32."""
    return _decoded(data)[0]


def edited(data: bytes, edits: Iterable[tuple[Span, bytes]]) -> bytes:
    """The packet with spans of its text replaced. An edit within another is moot."""
    text, encoding, rest = _decoded(data)
    parts = []
    at = 0
    for (start, end), new in sorted(edits):
        if start >= at:
            parts += [text[at:start], new]
            at = end
    text = b"".join(parts) + text[at:]
    if not encoding:
        return text
    return text.decode(errors="surrogatepass").encode(encoding, "surrogatepass") + rest


def _decoded(data: bytes) -> tuple[bytes, str | None, bytes]:
    """The UTF-8 text, any wider encoding that it had, and bytes too few for a character."""
    for encoding in _WIDE:
        if data.startswith(tuple(first.encode(encoding) for first in "\ufeff< \t\r\n")):
            end = len(data) - len(data) % len("<".encode(encoding))
            try:
                text = data[:end].decode(encoding, "surrogatepass")
            except UnicodeDecodeError:
                continue
            return text.encode(errors="surrogatepass"), encoding, data[end:]
    return data, None, b""
