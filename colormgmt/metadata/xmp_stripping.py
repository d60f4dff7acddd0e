"""Write XMP anew from the properties that are known to tell no place.

This takes a true XML parser: what it refuses cannot be vouched for, and what it does not report,
such as comments and leftovers in the padding, is not written again.
"""

import contextlib
import html
import re
from dataclasses import dataclass, field
from xml.parsers import expat

from ..picture import budget
from . import places
from .xmp_text import text_of

_RDF = "www.w3.org/1999/02/22-rdf-syntax-ns#"
_STRUCTURE = (_RDF, "adobe:ns:meta/", "www.w3.org/XML/1998/namespace")
# How the namespaces start whose properties' names can be trusted to say what they hold.
_KNOWN = (
    *("ns.adobe.com/", "purl.org/dc/", "cipa.jp/exif/", "iptc.org/std/", "ns.useplus.org/"),
    *("creativecommons.org/ns", "web.resource.org/cc", "prismstandard.org/namespaces/"),
    *("www.metadataworkinggroup.com/schemas/", "ns.microsoft.com/photo/", "ns.apple.com/faceinfo/"),
    *("ns.google.com/photos/1.0/camera", "ns.google.com/photos/1.0/panorama"),
    *("ns.google.com/photos/1.0/creations", "ns.camerabits.com/photomechanic/"),
    *("www.digikam.org/ns/", "darktable.sf.net/", "www.gimp.org/xmp/", "ns.acdsee.com/iptc/"),
    *("ns.iview-multimedia.com/mediapro/", "ns.microsoft.com/expressionmedia/"),
    "xmp.gettyimages.com/gift/",
)
_PICTURES = "ns.adobe.com/xap/1.0/g/img/"
_BEGIN = '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>'
_END = '<?xpacket end="w"?>'
_ROOT = re.compile(r"<[^\s<>?!]*(?:x[am]pmeta|RDF)[\s>]")
_CONTROLS = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f]")
_DEEPEST = 64


@dataclass
class _Element:
    tag: str
    attributes: dict[str, str]
    children: list["_Element"] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)


def without_places(data: bytes) -> tuple[bytes, bool]:
    """The packet in UTF-8, and whether the old one held any more."""
    text = _CONTROLS.sub("", _as_text(data))
    if not (root := _parsed(text)):
        return b"", bool(text.strip())
    pruner = _Pruner()
    kept = pruner.written(root, {"xml": _STRUCTURE[2]})
    if kept and "<?xpacket" in text:
        kept = _BEGIN + kept + _END
    return kept.encode(), pruner.has_pruned or "<!--" in text


def _as_text(data: bytes) -> str:
    text = text_of(data)
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


def _parsed(text: str) -> _Element | None:
    """The outermost element, if it is whole. Starting there leaves no room to declare entities."""
    if not (found := _ROOT.search(text)):
        return None
    stack = [document := _Element("", {})]

    def start(tag: str, attributes: dict[str, str]) -> None:
        budget.spend(budget.XML, 1 + len(attributes))
        if len(stack) > _DEEPEST:
            raise expat.ExpatError
        stack.append(_Element(tag, attributes))

    def end(_: str) -> None:
        closed = stack.pop()
        stack[-1].children.append(closed)

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda content: stack[-1].texts.append(content)
    with contextlib.suppress(expat.ExpatError):  # what follows the element does not matter
        parser.Parse(text[found.start() :], True)
    return document.children[0] if document.children else None


class _Pruner:
    """Writes elements without what may tell a place, and remembers whether there was any."""

    def __init__(self) -> None:
        self.has_pruned = False

    def written(self, element: _Element, outer: dict[str, str]) -> str:
        """`outer` has the namespace of each prefix."""
        declared = {
            name: value
            for name, value in element.attributes.items()
            if name.partition(":")[0] == "xmlns"
        }
        scope = outer
        if declared:
            budget.spend(budget.XML, len(outer))
            scope = outer | {name[6:]: _address(value) for name, value in declared.items()}
        text = "".join(element.texts)
        if not self._stays(element.tag, text, scope):
            return ""
        head = element.tag
        for name, value in element.attributes.items():
            if name in declared:
                stays = _address(value).startswith((*_STRUCTURE, *_KNOWN))
            else:
                stays = name == "about" or self._stays(name, value, scope)
            if stays:
                head += f' {name}="{_escaped(value, is_attribute=True)}"'
        inside = "".join(self.written(child, scope) for child in element.children)
        if not element.children:
            inside = _escaped(text, is_attribute=False)
        return f"<{head}>{inside}</{element.tag}>" if inside else f"<{head}/>"

    def _stays(self, name: str, value: str, scope: dict[str, str]) -> bool:
        prefix, _, local = name.rpartition(":")
        namespace = scope.get(prefix, "")
        is_known = namespace.startswith(_KNOWN) and namespace != _PICTURES
        is_harmless = namespace.startswith(_STRUCTURE) or (
            is_known and not places.is_in_name(local)
        )
        stays = is_harmless and not places.is_in_text(value.encode())
        self.has_pruned |= not stays
        return stays


def _address(namespace: str) -> str:
    return namespace.split("://")[-1]


def _escaped(text: str, *, is_attribute: bool) -> str:
    """A parser would turn these characters into others."""
    text = html.escape(text, quote=False).replace("\r", "&#xD;")
    if is_attribute:
        return text.replace('"', "&quot;").replace("\n", "&#xA;").replace("\t", "&#x9;")
    return text
