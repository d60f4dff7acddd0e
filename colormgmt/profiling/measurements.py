"""Each patch's color as XYZ under D50, from a file's XYZ, Lab or spectra."""

import re

import numpy as np

from .. import pcs, whites
from ..colorimetry.adaptation import adaptation_matrix
from ..colorimetry.difference import delta_e
from ..colorimetry.numeric import Floats
from ..errors import ColorError, warn
from ..icc.encodings import LAB_TO_PCS, PCS_TO_LAB
from ..pipeline.stages import evaluate
from ..system import text
from . import columns, sheets, spectral
from .sheets import Sheet

_DISAGREEMENT = 1.0  # mean delta E 2000; ways of summing a spectrum differ by far less
_NEAR_D65 = 0.06  # in X/Y and Z/Y; the bluest papers are twice as far from it


def read(sheet: Sheet, notes: list[str], *, is_light: bool) -> Floats:
    """XYZ with Y = 1. The file's own XYZ or Lab come before its spectra, if they are under D50."""
    keys = next((each for each in (columns.XYZ, columns.LAB) if columns.has(sheet.keys, each)), ())
    has_spectra = columns.has_spectra(sheet.keys)
    if has_spectra and (not keys or _are_blank(sheet, keys)):
        return _from_spectra(sheet, notes, is_light)
    values = sheets.numbers(sheet, sheets.places(sheet, keys), "measurements")
    if keys == columns.LAB:
        xyz = evaluate(LAB_TO_PCS, values)
    else:
        xyz = values / (100 if values[:, 1].max() > 3 else 1)
    if is_light:
        return xyz
    looks_d65 = keys == columns.XYZ and _looks_like_d65(xyz)
    illuminant, degrees = _conditions(sheet, looks_d65)
    if has_spectra and (illuminant, degrees) != ("D50", 2):
        notes.append(f"the file's own colors are for {illuminant} and {degrees}°, and go unused")
        return _from_spectra(sheet, notes, is_light)
    if has_spectra:
        _compare_with_spectra(sheet, xyz)
        notes.append(f"the {'Lab' if keys == columns.LAB else 'XYZ'} are used, not the spectra")
    if degrees != 2 or illuminant not in ("D50", "D65"):
        warn(
            f"{sheet.label}: its colors are for {illuminant} and the {degrees}° observer, but a "
            "profile needs D50 and 2°; export them for D50 and 2°, or export spectra"
        )
    # XYZ that is for D65 looks it. If it does not, the keyword names the instrument's lamp.
    if illuminant == "D65" and (keys == columns.LAB or _is_nearer_d65(xyz)):
        notes.append(f"{sheet.label} says that its colors are under D65; they are adapted to D50")
        xyz = xyz * whites.D65 / pcs.D50 if keys == columns.LAB else xyz
        return np.asarray(xyz @ adaptation_matrix(whites.D65, pcs.D50).T)
    if looks_d65:
        warn(
            f"{sheet.label}: its lightest patch is as blue as D65, but is taken to be under D50; "
            'pass --display for a display, or add ILLUMINANT "D65" to a chart\'s CGATS file'
        )
    return xyz


def under_d50(xyz: Floats, device: Floats) -> Floats:
    """A display's colors, adapted from its own white."""
    full = xyz[(device > 0.999).all(axis=1)]
    if not len(full) or full.min() <= 0:
        raise ColorError(
            "a display's patches must include its full white; measure a patch with R, G and B at "
            "their maximum"
        )
    white = full.mean(axis=0)
    if delta_e(evaluate(PCS_TO_LAB, [white]), [100, 0, 0])[0] < 1:
        return xyz  # they have been adapted, and doing so again would add one patch's noise to all
    return np.asarray(xyz / white[1] @ adaptation_matrix(white / white[1], pcs.D50).T)


def _are_blank(sheet: Sheet, keys: tuple[str, ...]) -> bool:
    places = sheets.places(sheet, keys)
    return not any(text.number(cell) for place in places for cell in sheets.cells(sheet, place))


def _from_spectra(sheet: Sheet, notes: list[str], is_light: bool) -> Floats:
    if is_light:
        notes.append("the spectra are taken as emitted light")
        return spectral.emitted(sheet)
    notes.append(
        "the spectra are taken as reflectance, under D50; pass --display if they are a display's "
        "emitted light"
    )
    return spectral.reflected(sheet)


def _compare_with_spectra(sheet: Sheet, xyz: Floats) -> None:
    try:
        summed = spectral.reflected(sheet)
    except ColorError:
        return  # spectra that are not used need not be sound
    apart = delta_e(evaluate(PCS_TO_LAB, xyz), evaluate(PCS_TO_LAB, summed)).mean()
    if apart > _DISAGREEMENT:
        warn(
            f"{sheet.label}: its colors differ from its spectra under D50 by a mean delta E of "
            f"{apart:.1f}; to use the spectra, remove the XYZ and Lab columns"
        )


def _conditions(sheet: Sheet, looks_d65: bool) -> tuple[str, int]:
    """The illuminant, and the observer's field in degrees, that the file states."""
    said = sheet.keywords
    illuminant = (said.get("ILLUMINANT") or said.get("ILLUMINATION_NAME") or "").upper()
    if looks_d65 and not illuminant and any("D65" in value for value in said.values()):
        illuminant = "D65"
    known = re.search(r"\b(D\d\d|F\d\d?|[AC])\b", illuminant)
    observer = said.get("OBSERVER") or said.get("OBSERVER_ANGLE") or ""
    degrees = 10 if re.search(r"(?<!\d)(10|1964)(?!\d)", observer) else 2
    return known[1] if known else "D50", degrees


def _distance(xyz: Floats, white: Floats) -> float:
    """How far the lightest patch's chromaticity is from a white's."""
    lightest = xyz[xyz[:, 1].argmax()]
    return float(np.abs(lightest / max(lightest[1], 1e-9) - white).max())


def _looks_like_d65(xyz: Floats) -> bool:
    return _distance(xyz, whites.D65) < _NEAR_D65


def _is_nearer_d65(xyz: Floats) -> bool:
    return _distance(xyz, whites.D65) < _distance(xyz, pcs.D50)
