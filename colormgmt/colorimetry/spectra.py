"""From spectra to XYZ, with the CIE 1931 2° observer. The tables beside this file are the CIE's."""

from __future__ import annotations

from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ColorError, unknown_choice
from .numeric import Floats, constant, floats

_ILLUMINANTS = ("D50", "D65")  # the table's columns


def spectrum_to_xyz(
    wavelengths: ArrayLike, values: ArrayLike, *, illuminant: str | None = None
) -> Floats:
    """Compute the XYZ colors of spectra, for the CIE 1931 2° observer.

    The samples are joined by straight lines. Beyond the first and last, a light is taken to be
    dark, and a reflectance to stay level.

    Parameters
    ----------
    wavelengths : array_like
        The wavelengths in nanometers, at any spacing.
    values : array_like
        The spectra, with one sample for each wavelength along the last axis.
    illuminant : {"D50", "D65"}, optional
        The light that falls on the samples, which are then reflectances from 0 to 1. By default
        the spectra are themselves lights.

    Returns
    -------
    ndarray
        X, Y and Z along the last axis. Each light is scaled to Y = 1. Reflectances are under
        the illuminant's white, where a perfect reflector has Y = 1.

    Raises
    ------
    ColorError
        If the shapes do not match, a wavelength is repeated, the wavelengths lie wholly outside
        360 to 830, or the illuminant is unknown.

    Examples
    --------
    >>> cm.spectrum_to_xyz([400, 700], [0.5, 0.5], illuminant="D65")[1].round(3).tolist()
    0.5
    """
    measured, spectra = np.atleast_1d(floats(wavelengths, "wavelengths"), floats(values))
    if measured.ndim != 1 or spectra.shape[-1] != len(measured):
        raise ColorError(
            f"the last axis of values needs one sample for each wavelength, "
            f"but the shapes are {spectra.shape} and {measured.shape}"
        )
    order = np.argsort(measured)
    measured, visible = measured[order], observer()[:, 0]
    if not np.all(np.isfinite(measured)) or np.any(np.diff(measured) == 0):
        raise ColorError("wavelengths must be finite, and none may be repeated")
    if not len(measured) or measured[0] > visible[-1] or measured[-1] < visible[0]:
        raise ColorError("no wavelength lies from 360 to 830; they must be in nanometers")

    grid = np.union1d(visible, np.clip(measured, visible[0], visible[-1]))
    if illuminant is None:
        grid = grid[(grid >= measured[0]) & (grid <= measured[-1])]
    power = 1.0 if illuminant is None else _illuminant(illuminant, grid)
    widths = np.gradient(grid) if len(grid) > 1 else 1.0  # a plain sum: the ends count in full
    response = [np.interp(grid, visible, cone) * power * widths for cone in observer().T[1:]]
    # Each point of the grid gives its response to the two samples that it lies between.
    place = np.interp(grid, measured, np.arange(len(measured)))
    weights = np.zeros((len(measured), 3))
    for sample, share in ((np.floor(place), 1 - place % 1), (np.ceil(place), place % 1)):
        np.add.at(weights, order[sample.astype(int)], np.transpose(response * share))
    xyz: Floats = spectra @ weights
    unit = xyz[..., 1:2] if illuminant is None else weights[:, 1].sum()
    return xyz / np.where(unit == 0, 1.0, unit)


@cache
def observer() -> Floats:
    """Rows of wavelength and the three color-matching functions, from 360 to 830 nm."""
    return _table("cie_1931_observer.csv")


def _illuminant(name: str, wavelengths: Floats) -> Floats:
    if str(name).strip().upper() not in _ILLUMINANTS:
        raise ColorError(unknown_choice("illuminant", name, _ILLUMINANTS))
    table = _table("cie_illuminants.csv")
    column = 1 + _ILLUMINANTS.index(name.strip().upper())
    return np.asarray(np.interp(wavelengths, table[:, 0], table[:, column]))


@cache
def _table(name: str) -> Floats:
    return constant(np.loadtxt(Path(__file__).with_name(name), delimiter=","))
