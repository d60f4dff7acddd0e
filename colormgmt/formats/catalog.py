"""Find a format, by a file's first bytes, a suffix or a name."""

import contextlib
import struct
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import cast

from ..errors import ImageError, PluginError, unknown_choice
from ..host.registry import REGISTRY
from ..picture.abilities import Ability
from . import bundled
from .interface import ImageFormat, abilities_of

HEAD_BYTES = 256
RAW_REFUSAL = (
    "this is a camera raw file, of which only a preview could be read; develop it first, with a "
    "raw converter such as darktable"
)
# Many of these start like TIFF, with a preview as their first page.
_RAW_SUFFIXES = (
    ".3fr .ari .arq .arw .bay .cap .cr2 .cr3 .crw .dcr .dcs .dng .drf .eip .erf .fff .gpr .iiq "
    ".k25 .kdc .mdc .mef .mos .mrw .nef .nrw .orf .ori .pef .ptx .raf .raw .rw2 .rwl .rwz .sr2 "
    ".srf .srw .x3f"
)


def registered() -> list[ImageFormat]:
    """Every format, in the order in which they are tried."""
    return cast(list[ImageFormat], REGISTRY.formats())


def _find(test: Callable[[ImageFormat], bool]) -> ImageFormat | None:
    found = REGISTRY.find_format(lambda each: test(cast(ImageFormat, each)))
    return cast(ImageFormat | None, found)


def sniff(head: bytes) -> ImageFormat | None:
    """The registered format that a file starts like."""

    def recognizes(format: ImageFormat) -> bool:
        try:
            return bool(format.recognizes(head[:HEAD_BYTES]))
        except PluginError:
            raise
        except Exception:  # a file too short for one plugin may yet be another's
            return False

    return _find(recognizes)


def raise_hidden_bug(head: bytes) -> None:
    """For a file that nothing could read: raise what `sniff` passed over, if that is a bug."""
    for format in filter(is_third_party, registered()):
        with contextlib.suppress(LookupError, ValueError, struct.error):  # as short data raises
            format.recognizes(head[:HEAD_BYTES])


def is_third_party(format: ImageFormat) -> bool:
    """Whether it comes from a plugin that is not bundled."""
    return REGISTRY.format_plugin_of(type(format).__module__) is not None


def of_file(head: bytes, path: Path | None) -> ImageFormat:
    """The format to read a file as. PostScript is a program, so it must be asked for by name."""
    is_postscript = path is not None and path.suffix.lower() == ".eps"
    format = sniff(head) or (bundled.POSTSCRIPT if is_postscript else bundled.OTHER)
    if path and format in (bundled.TIFF, bundled.OTHER) and is_named_as_raw(path):
        raise ImageError(RAW_REFUSAL)
    return format


def is_named_as_raw(path: Path) -> bool:
    """Whether its suffix is a camera's, and no plugin has a format for that."""
    return path.suffix.lower() in _RAW_SUFFIXES.split() and not by_suffix(path.suffix)


def by_suffix(suffix: str) -> ImageFormat | None:
    """The format that a file name's suffix stands for."""
    return _find(lambda each: suffix.lower() in each.suffixes) if suffix else None


def by_name(name: str) -> ImageFormat:
    """The format to write for a name or suffix such as "jpeg", "JPG" or ".tif"."""
    plain = str(name).strip().lstrip(".").lower()
    found = by_suffix(f".{plain}") or _find(lambda each: each.name.lower() == plain)
    if found is None or (found in bundled.colormgmt_formats() and not found.can_write):
        raise ImageError(
            unknown_choice("output format", name, (f.name.lower() for f in writable()))
        )
    return checked_for_writing(found)


def checked_for_writing(format: ImageFormat) -> ImageFormat:
    """The format, unless it is only read."""
    if not format.can_write:
        suffixes = ", ".join(each.suffixes[0] for each in writable())
        raise ImageError(
            f"cannot write {format.name} files: {format.why_not_written}; use one of {suffixes}"
        )
    return format


def writable(test: Callable[[ImageFormat], bool] = bool) -> list[ImageFormat]:
    """The formats that can be written, and pass the test."""
    return [each for each in registered() if each.can_write and test(each)]


def names_of(formats: Sequence[ImageFormat]) -> str:
    """As "PNG or TIFF", for a remedy. The first two will do."""
    return " or ".join(each.name for each in formats[:2]) or "another format"


def names_of_those_with(*abilities: Ability) -> str:
    """The formats that can be written with all of these."""
    return names_of(writable(lambda each: abilities_of(each).issuperset(abilities)))


def names_of_all_with(ability: Ability) -> str:
    """As "JPEG, AVIF or HEIF", where a shorter list would read as the whole of it."""
    able = writable(lambda each: ability in abilities_of(each))
    return ", ".join([*(each.name for each in able[:-2]), names_of(able[-2:])])


def can_imitate(output: ImageFormat, source: ImageFormat) -> bool:
    """Whether one format's writer understands the other's `Picture.coding`."""
    names = {output.name, source.name}
    return len(names) == 1 or names == {bundled.AVIF.name, bundled.HEIF.name}


def for_output(source: ImageFormat | None) -> ImageFormat:
    """What a file becomes when no format is asked for."""
    return source if source and source.can_write else bundled.FALLBACK
