"""The ways to a press that is declared by its ink limit, and its profiles.

They are solved at first use, which takes a good part of a second. So the bundled press comes with a
file of them, which also makes the profile in its images the same on every machine.
"""

import importlib.util
import itertools
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..colorimetry.numeric import Floats
from ..errors import PluginError
from ..icc import container, table_archive
from ..icc.printer_writer import Printer, write_printer
from ..icc.profile import Profile
from ..icc.separation import QUICK, perceptual, separation
from ..icc.table_archive import Piece
from ..icc.table_writer import Side
from ..pipeline.inversion import grid
from ..pipeline.stages import Clut, Stages, evaluate
from .base import Space

FILES = {"cmyk-coated": ("colormgmt_spaces", "cmyk_coated.tables")}  # a package, and a file in it

_INKS, _FULL = 4, 65535
_EMBEDDED_VERSION = 4
_POINTS = QUICK.levels[-1][0]


class Press(NamedTuple):
    """A CMYK space and its ink limit."""

    space: Space
    ink_limit: float
    may_be_stored: bool = True


@lru_cache(maxsize=16)
def from_pcs(press: Press, is_pictorial: bool) -> Stages:
    """The separation. A pictorial one compresses the colors that the press cannot reach."""
    if stored := _stored(press, _table_name(is_pictorial)):
        codes = np.frombuffer(stored, ">u2").reshape(_POINTS, _POINTS, _POINTS, _INKS)
        return (*QUICK.to_grid, Clut(codes / _FULL, tetrahedral=False))
    if not is_pictorial:
        return separation(press.space.to_pcs(), _INKS, press.ink_limit)
    # Colors come with their black point already compensated, as for every declared space.
    _, back, compression, black, _ = _printer(press)
    return perceptual(back, compression, black, black)


@lru_cache(maxsize=8)
def profile(press: Press, version: int) -> Profile:
    """The press as an output profile."""
    if version == _EMBEDDED_VERSION and (stored := _stored(press, "profile")):
        return Profile(stored)
    device = Side("CMYK", _INKS)
    return Profile(write_printer(_printer(press), device, press.space.description, version))


def solved(space: Space, ink_limit: float) -> bytes:
    """A file of both separations, and of the profile that images carry, all solved afresh."""
    press = Press(space, ink_limit, may_be_stored=False)
    tables = {
        _table_name(is_pictorial): [_table_piece(from_pcs(press, is_pictorial), ink_limit)]
        for is_pictorial in (False, True)
    }
    embedded = _profile_pieces(profile(press, _EMBEDDED_VERSION))
    model = {
        "declaration": [Piece(_declaration(press), 1)],
        "proof": [Piece(_proof(press).astype(">f8").tobytes(), 1)],
    }
    return table_archive.write(tables | {"profile": embedded} | model)


@lru_cache(maxsize=8)
def _printer(press: Press) -> Printer:
    from ..gamuts.perceptual import compression_for  # which a stored press does not need

    there, back = press.space.to_pcs(), from_pcs(press, False)
    black = press.space.black_point("relative", as_destination=False)
    return Printer(there, back, compression_for(there, back, black), black)


def _stored(press: Press, name: str) -> bytes | None:
    path = _file_of(press)
    return _read(path, name) if path else None


@lru_cache(maxsize=8)
def _file_of(press: Press) -> Path | None:
    """The file that was solved for this very press. A frozen program may have left it out."""
    if not (press.may_be_stored and press.space.name in FILES):
        return None
    package, name = FILES[press.space.name]
    spec = importlib.util.find_spec(package)
    if not (spec and spec.origin and (path := Path(spec.origin).with_name(name)).is_file()):
        return None
    # A namesake, or another release's pickle, may be another press.
    if _read(path, "declaration") != _declaration(press):
        return None
    errors = np.frombuffer(_read(path, "proof"), ">f8") - _proof(press)
    return path if abs(errors).max() < 1e-9 else None


def _declaration(press: Press) -> bytes:
    return f"{float(press.ink_limit)} {press.space.description}".encode()


def _proof(press: Press) -> Floats:
    """The colors of every mix of no ink, half-tones and solids."""
    return evaluate(press.space.to_pcs(), grid(3, _INKS)).ravel()


def _read(path: Path, name: str) -> bytes:
    try:
        with path.open("rb") as archive:
            return table_archive.read(archive, name)
    except (OSError, ValueError) as error:
        raise PluginError(f"{path} cannot be read: {error}; install colormgmt again") from error


def _table_name(is_pictorial: bool) -> str:
    return "pictorial" if is_pictorial else "colorimetric"


def _table_piece(back: Stages, ink_limit: float) -> Piece:
    nodes = back[-1]
    assert isinstance(nodes, Clut)
    codes = np.rint(nodes.table * _FULL).reshape(-1, _INKS)
    # Rounding must not pass the limit. A solid ink stays solid, and an absent one absent.
    excess = np.ceil(np.maximum(codes.sum(axis=1) - ink_limit * _FULL, 0))
    codes[np.arange(len(codes)), abs(codes - _FULL / 2).argmin(axis=1)] -= excess
    return Piece(codes.astype(">u2").tobytes(), _INKS)


def _profile_pieces(whole: Profile) -> list[Piece]:
    """Cut at each tag, so that each table packs by its own channels."""
    data = whole.to_bytes()
    cuts = sorted({0, len(data), *(entry.offset for entry in container.entries(data))})
    parts = [data[start:stop] for start, stop in itertools.pairwise(cuts)]
    return [Piece(part, part[9] if part.startswith(b"mft2") else 1) for part in parts]
