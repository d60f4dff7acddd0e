"""XMP's properties with their fields, and the edits that are gathered for them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ..system.lazy_bytes import Span
from . import reshaping, xmp_text

# Namespaces that speak of places in the picture, less their scheme and their last sign.
_PREFIXES = {
    b"ns.adobe.com/xap/1.0": b"xmp",
    b"ns.google.com/photos/1.0/panorama": b"GPano",
    b"www.metadataworkinggroup.com/schemas/regions": b"mwg-rs",
    b"ns.adobe.com/xmp/sType/Area": b"stArea",
    b"ns.adobe.com/xap/1.0/sType/Dimensions": b"stDim",
    b"ns.microsoft.com/photo/1.2/t/Region": b"MPReg",
    b"iptc.org/std/Iptc4xmpExt/2008-02-29": b"Iptc4xmpExt",
}
_BINDING = re.compile(rb"""xmlns:([^\s="':]++)\s*+=\s*+["']\w++://([^"']*+)""")


class Node(NamedTuple):
    """A property, with those that it holds. RDF's wrappers other than items are left out."""

    name: bytes
    whole: Span
    value: Span | None
    text: bytes
    fields: list["Node"]

    @property
    def number(self) -> float | None:
        return reshaping.number_in(self.text)

    def field(self, name: bytes) -> "Node | None":
        return next((each for each in self.fields if each.name == name), None)

    def within(self, name: bytes) -> Iterator["Node"]:
        """Those of a name at any depth."""
        waiting = list(self.fields)
        while waiting:
            node = waiting.pop()
            if node.name == name:
                yield node
            else:
                waiting += node.fields


class Edits:
    """What is to change in a packet."""

    def __init__(self) -> None:
        self.spans: list[tuple[Span, bytes]] = []

    def put(self, node: Node | None, value: bytes | float) -> None:
        """Give a property another value, if it is there."""
        if node and node.value:
            text = value if isinstance(value, bytes) else reshaping.text_of(value)
            self.spans.append((node.value, text))

    def remove(self, node: Node) -> None:
        self.spans.append((node.whole, b""))


def parsed(data: bytes) -> Node:
    """The packet, whose fields are the picture's own properties."""
    text = xmp_text.text_of(data)
    bound = {found[1]: _PREFIXES.get(found[2].rstrip(b"/#")) for found in _BINDING.finditer(text)}
    nodes: list[Node] = []
    for each in xmp_text.properties(text):  # an element comes after all that it holds
        prefix, _, local = each.name.partition(b":")
        if prefix.startswith(b"?"):
            prefix = bound.get(prefix[1:]) or prefix
        is_wrapper = prefix.lstrip(b"?") in (b"rdf", b"x", b"xmlns") and local != b"li"
        if is_wrapper or not local:
            continue
        fields = []
        while nodes and nodes[-1].whole[0] > each.whole[0]:
            fields.append(nodes.pop())
        name, value = prefix + b":" + local, each.value
        if own := next((field for field in fields if field.name == name != b"rdf:li"), None):
            value = own.value  # that of a property with qualifiers
        content = text[slice(*value)].strip() if value else b""
        nodes.append(Node(name, each.whole, value, content, fields[::-1]))
    return Node(b"", (0, len(text)), None, b"", nodes)
