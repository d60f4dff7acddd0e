"""Tell whether a name or a text may state a place."""

import re

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
# Whole words, since "city" is in "opacity" too.
_WORDS = {
    *("lat", "lon", "lng", "geo", "utm", "coordinates", "coverage", "spatial"),
    *("place", "places", "city", "town", "state", "county", "street", "address", "adr", "postal"),
}
_STEMS = re.compile(
    r"gps|gnss|latitude|longt?itude|altitude|(?<!subject)location|country|province|landmark"
    r"|geo(?:tag|hash|code|name|ref)"
    # These hold what cannot be read here, or lead to it.
    r"|maker_?note|shot_log|thumbnail|provenance|c2pa|raw profile|^(?:iptc|8bim)\b",
    re.IGNORECASE,
)
_DEGREES = rb"\d{1,3}\.\d{3}"  # fewer decimals would be a price or a size as often as a place
_NOTATIONS = (
    # After a label.
    rb"(?:gps[a-z ]{0,16}|latitude|longitude|(?<![a-z])m?(?:lat|lon|lng|geo))"
    rb"[^a-z0-9]{0,6}(?:[nsew] ?)?\d{1,4}(?:[.,/]\d|\xc2?\xb0| deg\b)",
    # A pair of decimal degrees, as in links to maps, ISO 6709, or with compass letters.
    _DEGREES + rb"\d{0,20}(?:\xc2?\xb0)? ?[ns]?(?:[,;/ +-]|%2c){1,4}[ew]? ?" + _DEGREES,
    # Degrees and minutes.
    rb"\d ?(?:\xc2?\xb0|deg) ?\d{1,2}(?:[.,]\d{1,9})? ?(?:'|\xe2\x80[\x99\xb2])",
    # A receiver's NMEA sentence.
    rb"\$g[a-z](?:gga|rmc|gll|gns),",
    # A branch of a tree of keywords, as Lightroom and digiKam file places.
    rb"^\s{0,9}(?:places?|locations?|where)[|/]",
)
_COORDINATE = re.compile(b"|".join(_NOTATIONS), re.IGNORECASE)
_PACKED = re.compile(
    rb"[\x01-\x08\x0e-\x1a]|<x:xmpmeta|<rdf:RDF"
    rb"|/9j/[\w+/]{16}|iVBORw0KGgo"  # JPEG and PNG, in base 64
)


def is_in_name(name: str) -> bool:
    """Whether a property of this name states a place, or holds something that could."""
    words = {word.lower() for word in _WORD.findall(name)}
    return bool(words & _WORDS or _STEMS.search(name))


def is_in_text(text: bytes) -> bool:
    """Whether it gives coordinates or a branch of places, or is no plain text."""
    narrow = text.replace(b"\0", b"")
    is_wide = len(narrow) < len(text.rstrip(b"\0"))  # any byte can be half of a wide character
    return bool(_COORDINATE.search(narrow) or (not is_wide and _PACKED.search(narrow)))
