"""What a column of a measurement file holds, by the headings that programs and people give it."""

import re

from ..system import text

RGB, CMYK = ("r", "g", "b"), ("c", "m", "yellow", "k")
XYZ, LAB = ("x", "y", "z"), ("l", "a", "b*")
# The columns that can name a patch, the most telling first.
NAMES = (
    *("sampleloc", "samplename", "name", "patch", "sample", "patchname", "colorname", "label"),
    *("loc", "location", "position", "sampleid", "patchid", "id", "patchnumber", "number", "no"),
)
BAND = "band"  # the key of each column that is headed by a wavelength
PAIRED_WAVELENGTH, PAIRED_VALUES = "spectralnm", ("spectralpct", "spectraldec")

_SPELLED = {"red": "r", "green": "g", "blue": "b", "cyan": "c", "magenta": "m", "black": "k"}
_MORE_INKS = {"o", "orange", "g", "v", "violet", "lc", "lm", "lk"}
_WAVELENGTH = re.compile(
    r"(?:spectral|spectrum|spec|reflectance|refl|wavelength|wl|[rtxλ])?[\W_]*+"
    r"(?:nm|pct|dec)?[\W_]*+([3-9]\d\d(?:[.,]\d++)?)[\W_]*+(?:nm)?[\W_]*+"
)


def wavelength(field: str) -> float | None:
    """The nanometers in a heading such as SPEC_380, SPECTRAL_NM380, nm380, R_380 or 380."""
    found = _WAVELENGTH.fullmatch(field.strip().lower())
    number = text.number(found[1] if found else field)
    return number if number and 300 <= number < 1000 else None


def keys_of(fields: list[str]) -> list[str]:
    """Each column's plain name. Its neighbors tell blue from b*, and yellow from Y."""
    keys: list[str] = []
    for field in fields:
        keys.append(_key(field, keys[-2:]))
    has_inks, is_b_twice = {"c", "m"} <= set(keys), keys.count("b") == 2
    is_only_lab = has(keys, ("l", "a")) and not has(keys, ("r", "g"))
    for index, field in enumerate(fields):
        before, after = keys[index - 1 : index], keys[index + 1 : index + 2]
        is_lower_b = is_b_twice and field.strip() == "b"  # in another order, only case can tell
        if is_lower_b or (keys[index] == "b" and is_only_lab and "rgb" not in field.lower()):
            keys[index] = "b*"
        elif keys[index] == "c" and after == ["h"]:
            keys[index] = "c*"
        elif keys[index] == "y" and has_inks and before != ["x"] and "xyz" not in field.lower():
            keys[index] = "yellow"
    return keys


def _key(field: str, before: list[str]) -> str:
    if wavelength(field):
        return BAND
    key = re.sub(r"[\W_]", "", re.sub(r"[(\[].*", "", field.lower()))
    if key == "labb" or (key == "b" and ("*" in field or before == ["l", "a"])):
        return "b*"
    if key == "labc" or (key == "c" and "*" in field):
        return "c*"
    key = re.sub("^(rgb|cmyk|cmy|xyz|lab|device)(?=.$)", "", key)
    return _SPELLED.get(key, key)


def has(keys: list[str], wanted: tuple[str, ...]) -> bool:
    return set(keys).issuperset(wanted)


def has_spectra(keys: list[str]) -> bool:
    return keys.count(BAND) > 1 or PAIRED_WAVELENGTH in keys


def has_colors(keys: list[str]) -> bool:
    return has(keys, XYZ) or has(keys, LAB) or has_spectra(keys)


def has_device(keys: list[str]) -> bool:
    return has(keys, RGB) or has(keys, CMYK)


def other_inks(fields: list[str], keys: list[str]) -> str | None:
    """What to call the device values, if they are inks and not the usual four."""
    if has(keys, RGB):
        return None
    if any(re.match(r"(?i)(\w+CLR|CMYK[^\W_]+)_", field) for field in fields):
        return "inks other than CMYK"
    if has(keys, CMYK):
        return "more inks than CMYK" if _MORE_INKS.intersection(keys) else None
    return "CMY" if has(keys, CMYK[:3]) else None
