"""The XYZ of a measurement file's spectral columns."""

import numpy as np

from ..colorimetry.numeric import Floats
from ..colorimetry.spectra import observer, spectrum_to_xyz
from ..errors import ColorError
from ..system import text
from . import columns, sheets
from .sheets import Sheet

# Instruments cover 400 to 700 nm or more, in steps of 20 nm or less.
_LATEST_START, _EARLIEST_END, _WIDEST_STEP = 420, 680, 25
_DIMMEST_PEAK, _BRIGHTEST_PEAK = 0.1, 3  # of a chart's reflectance; fluorescence passes 1


def reflected(sheet: Sheet) -> Floats:
    """XYZ under D50, with Y = 1 for a perfect white."""
    wavelengths, spectra = _read(sheet)
    grid, curves = _interpolation(wavelengths)
    weights = spectrum_to_xyz(grid, curves, illuminant="D50")
    return np.asarray(spectra / _full_reflectance(sheet, spectra.max()) @ weights)


def emitted(sheet: Sheet) -> Floats:
    """The XYZ of lights, with Y = 1 for the brightest."""
    wavelengths, spectra = _read(sheet)
    grid, curves = _interpolation(wavelengths)
    xyz = spectra @ (curves @ observer()[np.isin(observer()[:, 0], grid), 1:])
    return np.asarray(xyz / (xyz[:, 1].max() or 1))


def _read(sheet: Sheet) -> tuple[Floats, Floats]:
    """Rising wavelengths, and each patch's values at them."""
    if columns.BAND in sheet.keys:
        places = [index for index, key in enumerate(sheet.keys) if key == columns.BAND]
        wavelengths = np.array([columns.wavelength(sheet.fields[each]) for each in places])
    else:
        wavelengths, places = _pairs(sheet)
    order = np.argsort(wavelengths)
    wavelengths = wavelengths[order]
    _check_coverage(wavelengths)
    return _unrounded(sheet, wavelengths), sheets.numbers(sheet, places, "measurements")[:, order]


def _pairs(sheet: Sheet) -> tuple[Floats, list[int]]:
    """The standard's own form, in which a column of wavelengths stands before each of values."""
    named = [index for index, key in enumerate(sheet.keys) if key == columns.PAIRED_WAVELENGTH]
    places = [index for index, key in enumerate(sheet.keys) if key in columns.PAIRED_VALUES]
    if len(named) != len(places):
        raise ColorError("each SPECTRAL_NM column needs one SPECTRAL_PCT or SPECTRAL_DEC beside it")
    wavelengths = sheets.numbers(sheet, named, "measurements")
    if (differs := (wavelengths != wavelengths[0]).any(axis=1)).any():
        raise ColorError(
            f"line {sheet.rows[differs.argmax()][0]} has other wavelengths than the first patch; "
            "give each patch one row, with the same wavelengths"
        )
    return wavelengths[0], places


def _check_coverage(wavelengths: Floats) -> None:
    if wavelengths[0] > _LATEST_START or wavelengths[-1] < _EARLIEST_END:
        raise ColorError(
            f"its spectra run from {wavelengths[0]:g} to {wavelengths[-1]:g} nm, which is too "
            "little to give a color; export them from 400 to 700 nm at least"
        )
    steps = np.diff(wavelengths)
    if not steps.all():
        raise ColorError(
            f"more than one column is {wavelengths[steps.argmin()]:g} nm; keep one set of spectra"
        )
    if steps.max() > _WIDEST_STEP:
        start, end = wavelengths[steps.argmax() :][:2]
        raise ColorError(
            f"its spectra have nothing between {start:g} and {end:g} nm; export them in steps "
            "of 20 nm or less"
        )


def _unrounded(sheet: Sheet, wavelengths: Floats) -> Floats:
    """Argyll rounds its headings, so that steps of 3.33 nm read 380, 383, 387."""
    start = text.number(sheet.keywords.get("SPECTRAL_START_NM", "")) or wavelengths[0]
    end = text.number(sheet.keywords.get("SPECTRAL_END_NM", "")) or wavelengths[-1]
    even = np.linspace(start, end, len(wavelengths))
    return even if np.abs(even - wavelengths).max() <= 0.5 else wavelengths


def _full_reflectance(sheet: Sheet, peak: float) -> float:
    """The value of a perfect white. Headings and keywords are often wrong, so it must suit."""
    stated = text.number(sheet.keywords.get("SPECTRAL_NORM", ""))
    if stated and _DIMMEST_PEAK < peak / stated <= _BRIGHTEST_PEAK:
        return stated
    full = 100 if peak > _BRIGHTEST_PEAK else 1
    if peak and not _DIMMEST_PEAK < peak / full <= _BRIGHTEST_PEAK:
        raise ColorError(
            f"its spectra peak at {peak:g}, which is implausible for reflectance, as fractions or "
            "as percent; scale them, or pass --display if they are a display's light"
        )
    return full


def _interpolation(wavelengths: Floats) -> tuple[Floats, Floats]:
    """Each whole nanometer, and each sample's share in it, by a cubic through the nearest four.

    Straight lines between samples 10 nm apart would dull every strong color.
    """
    visible = observer()[:, 0]
    grid = visible[(visible >= wavelengths[0]) & (visible <= wavelengths[-1])]
    if len(wavelengths) > len(grid):  # finer than the grid, so each sample must count
        shares = np.maximum(1 - np.abs(wavelengths[:, None] - grid), 0)
        if shares.any(axis=0).all():
            return grid, shares / shares.sum(axis=0)
    first = np.clip(np.searchsorted(wavelengths, grid) - 2, 0, len(wavelengths) - 4)
    nearest = first + np.arange(4)[:, None]
    curves = np.zeros((len(wavelengths), len(grid)))
    for index, samples in enumerate(nearest):
        others = wavelengths[np.delete(nearest, index, axis=0)]
        share = ((grid - others) / (wavelengths[samples] - others)).prod(axis=0)
        curves[samples, np.arange(len(grid))] = share
    return grid, curves
