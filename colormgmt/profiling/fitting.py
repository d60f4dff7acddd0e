"""Make a profile for a device from its values and their measured colors."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .. import curves, pcs
from ..colorimetry.difference import Differences, delta_e, summarize
from ..colorimetry.numeric import Floats, floats
from ..errors import ColorError, unknown_choice, warn
from ..icc import table_writer, writer
from ..icc.black_point import NO_LIGHT
from ..icc.encodings import LAB_TO_PCS, PCS_TO_LAB
from ..icc.profile import Profile
from ..icc.separation import BLACKS, separation
from ..icc.shaper import Shaper
from ..pipeline.inversion import grid
from ..pipeline.stages import Clut, Curves, evaluate
from . import headroom, printers, regression

KINDS = {"matrix": 12, "table": 24, "printer": 24}  # and the fewest patches; twice that for CMYK

_FOLDS, _POINTS = 6, 33
_FLAT = 0.02  # the patches' spread in their thinnest direction, over that in their widest
_POOR = 8.0  # mean delta E 2000
_WHITE = 0.5  # delta E 2000; a white this near is a display's, and is made exact
_MOST_LIGHTNESS = 100 * 0xFFFF / 0xFF00  # that a table's Lab can hold


class FittedProfile(Profile):
    """A `Profile` that also says how well it fits its measurements, as `fit_profile` returns it.

    Attributes
    ----------
    held_out : Differences
        How far each patch is from a fit that left that patch out, in delta E 2000.
    ink_limit : float or None
        The total ink that a CMYK profile keeps to, such as 3 for 300%.

    Examples
    --------
    >>> rgb = np.random.default_rng(0).random((30, 3))
    >>> cm.fit_profile(rgb, cm.convert(rgb, "srgb", "pcs")).held_out.differences.shape
    (30,)
    """

    held_out: Differences
    ink_limit: float | None = None  # that a CMYK profile keeps to, such as 3 for 300%


def fit_profile(
    device: ArrayLike,
    xyz: ArrayLike,
    *,
    kind: str = "matrix",
    ink_limit: float | None = None,
    black: str = "medium",
    description: str = "",
    version: int = 2,
) -> FittedProfile:
    """Make an ICC profile for a scanner, camera, display or printer from measured patches.

    See "Profiles from measurements" in docs/profiles.md.

    Parameters
    ----------
    device : array_like
        A row of RGB values for each patch, or of CMYK values for a printer. They run from 0 to
        1, unless they are `uint8` or `uint16` code values.
    xyz : array_like
        A row of measured XYZ for each patch, under D50 and with Y = 1 for a perfect white.
    kind : {"matrix", "table", "printer"}, default "matrix"
        The model: a curve for each channel and a matrix, the same corrected by a lookup table,
        or a model of ink on paper. They need at least 12, 24 and 24 different patches, or 48
        for CMYK.
    ink_limit : float, optional
        For CMYK, the most ink on one spot, such as 3 for 300%. By default it is 3, or the most
        that any patch has if that is less.
    black : {"minimum", "light", "medium", "heavy", "maximum"}, default "medium"
        For CMYK, how much of a gray is printed with black ink instead of the other three.
    description : str, default ""
        The name that programs show for the profile. If it is empty, a name is made from `kind`.
    version : {2, 4}, default 2
        The version of the ICC standard to write.

    Returns
    -------
    FittedProfile
        The profile, with its errors in `held_out`.

    Raises
    ------
    ColorError
        If the patches are too few, too alike or out of range, or an argument does not suit
        them.

    Warns
    -----
    ColorWarning
        If the patches fit poorly, or some of a printer's are doubtful or missing.

    Examples
    --------
    >>> rgb = np.random.default_rng(0).random((100, 3))
    >>> cm.fit_profile(rgb, cm.convert(rgb, "adobe-rgb", "pcs")).held_out.mean < 0.1
    True
    """
    if kind not in KINDS:
        raise ColorError(unknown_choice("kind of profile", kind, KINDS))
    if black not in BLACKS:
        raise ColorError(unknown_choice("black generation", black, BLACKS))
    writer.check_version(version)
    values, measured = _checked(device, xyz, kind)
    is_cmyk = values.shape[1] == 4
    if not is_cmyk and (ink_limit is not None or black != "medium"):
        raise ColorError(
            "an ink limit and black generation are for CMYK printers, and these patches are RGB; "
            "drop --ink-limit (ink_limit=) and --black (black=)"
        )
    name = description or f"Fitted {'CMYK' if is_cmyk else 'RGB'} {kind} profile"
    if kind == "printer":
        ink_limit = printers.ink_limit_for(values, ink_limit) if is_cmyk else None
        there, paper, errors = printers.fit_printer(values, measured, _folds(values))
        data = printers.write_profile(there, paper, ink_limit, black, name, version)
    else:
        data, errors = _fit_rgb(values, measured, kind, name, version)
    if errors.mean() > _POOR:
        warn(
            f"the patches fit poorly, by a mean delta E of {errors.mean():.1f}; check that both "
            "lists are in one order, and that the colors are under D50"
        )
    vars(profile := FittedProfile(data)).update(held_out=summarize(errors), ink_limit=ink_limit)
    return profile


def _fit_rgb(
    rgb: Floats, measured: Floats, kind: str, name: str, version: int
) -> tuple[bytes, Floats]:
    """A scanner's, camera's or display's profile, and each patch's error when it is left out."""
    numbers = regression.fit_matrix(rgb, measured)
    way = None
    if kind == "table":
        way = regression.choose_kriging(rgb, _remainder(numbers, rgb, measured))
    errors, folds = np.empty(len(rgb)), _folds(rgb)
    for out in (folds == fold for fold in range(_FOLDS)):
        rest = rgb[~out], measured[~out]
        model = _to_lab(regression.fit_matrix(*rest, numbers), *rest, way)
        errors[out] = delta_e(model(rgb[out]), evaluate(PCS_TO_LAB, measured[out]))
    shaping, matrix = regression.matrix_stages(numbers)
    if kind == "table":
        data = _table_profile(_to_lab(numbers, rgb, measured, way), matrix.matrix, name, version)
    else:
        is_display = _is_white(evaluate((matrix, *PCS_TO_LAB), np.ones((1, 3))))
        colorants = matrix.matrix
        if is_display:
            colorants = colorants * np.linalg.solve(colorants, pcs.D50)
        shaper = Shaper(shaping.curves, colorants, np.eye(3))
        data = writer.write_profile(shaper, name, version, "mntr" if is_display else "scnr")
    return data, errors


def _checked(device: ArrayLike, xyz: ArrayLike, kind: str) -> tuple[Floats, Floats]:
    values, measured = floats(device, "device"), floats(xyz, "xyz")
    if (dtype := getattr(device, "dtype", None)) in (np.uint8, np.uint16):
        values = values / np.iinfo(dtype).max
    is_cmyk = values.shape[-1:] == (4,)
    if is_cmyk and kind != "printer":
        raise ColorError(
            f"device has four channels, but a {kind} is for RGB; leave out any alpha, or for CMYK "
            'pass --kind printer (kind="printer")'
        )
    model = "CMYK" if is_cmyk else "RGB"
    if values.shape != (*measured.shape[:-1], len(model)) or measured.shape[-1:] != (3,):
        wanted = (
            "only RGB and CMYK printers can be fitted: device must be (patches, 3) or (patches, 4) "
            "and xyz (patches, 3)"
            if kind == "printer"
            else "device and xyz must both be (patches, 3)"
        )
        raise ColorError(f"{wanted}, not {values.shape} and {measured.shape}")
    values, measured = values.reshape(-1, len(model)), measured.reshape(-1, 3)
    if not np.isfinite(np.hstack([values, measured])).all():
        raise ColorError("some patches are NaN or infinite; leave them out")
    if (count := len(np.unique(values, axis=0))) < (fewest := KINDS[kind] * (1 + is_cmyk)):
        raise ColorError(
            f"too few patches: a {kind} needs {fewest} different ones, not {count}; "
            "measure a larger chart"
        )
    if not measured.any():
        raise ColorError("every XYZ is zero, so the chart has not been measured; measure it first")
    if values.min() < -0.02 or values.max() > 1.02:
        raise ColorError(
            f"{model} must run from 0 to 1, not {values.min():g} to {values.max():g}; scale it"
        )
    if measured.min() < -0.05 or not 0.05 < measured[:, 1].max() < 2:
        raise ColorError(
            f"XYZ must have Y = 1 for white, but runs from {measured.min():g} to "
            f"{measured.max():g}; divide it by white's Y, which `fit --display` does for a file"
        )
    if unused := [name for name, each in zip(model, values.T, strict=True) if not np.ptp(each)]:
        raise ColorError(
            f"the patches are degenerate: {' and '.join(unused)} is the same in all of them; "
            f"measure a chart in which each of {', '.join(model)} varies"
        )
    for name, points in ((f"{model} values", values), ("colors", evaluate(PCS_TO_LAB, measured))):
        spread = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
        if spread[-1] <= _FLAT * spread[0] + 1e-9:
            raise ColorError(
                f"the patches are degenerate: their {name} lie on one line or plane, as grays do; "
                "measure a chart with colors of every hue"
            )
    return np.clip(values, 0, 1), measured


def _folds(device: Floats) -> Floats:
    """Each patch's fold. Repeats share one, or they would vouch for each other."""
    distinct, which = np.unique(device, axis=0, return_inverse=True)
    return np.asarray(np.random.default_rng(0).permutation(len(distinct))[which.ravel()] % _FOLDS)


def _to_lab(
    numbers: Floats, rgb: Floats, measured: Floats, way: regression.Kriging | None
) -> Callable[[Floats], Floats]:
    stages = (*regression.matrix_stages(numbers), *PCS_TO_LAB)
    if way is None:
        return lambda values: evaluate(stages, values)
    rest = regression.fit_remainder(rgb, _remainder(numbers, rgb, measured), way)
    return lambda values: evaluate(stages, values) + rest(values)


def _remainder(numbers: Floats, rgb: Floats, measured: Floats) -> Floats:
    modeled = evaluate(regression.matrix_stages(numbers), rgb)
    return evaluate(PCS_TO_LAB, measured) - evaluate(PCS_TO_LAB, modeled)


def _is_white(lab: Floats) -> bool:
    return bool(delta_e(lab, [100, 0, 0])[0] < _WHITE)


def _table_profile(
    to_lab: Callable[[Floats], Floats], colorants: Floats, name: str, version: int
) -> bytes:
    # The grid is closer in the shadows, where a linear camera's lightness is steep.
    table = to_lab(grid(_POINTS, 3) ** 2)
    if _is_white(table[-1:]):
        table[-1] = (100, 0, 0)
    root = Curves([curves.gamma(2)] * 3, encode=True)
    there = (root, Clut(table.reshape(_POINTS, _POINTS, _POINTS, 3)), *LAB_TO_PCS)
    if table[:, 0].max() > _MOST_LIGHTNESS:
        return headroom.write_profile(there, colorants, name, version)
    side = table_writer.Side("RGB", 3)
    return table_writer.write_tables((there, separation(there, 3)), side, NO_LIGHT, name, version)
