"""The CIE xy chromaticity diagram, with gamuts and the colors of images."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import pcs
from ..colorimetry.adaptation import adaptation_matrix
from ..colorimetry.chromaticity import chromaticity
from ..colorimetry.numeric import Floats
from ..colorimetry.spectra import observer
from ..errors import ColorError, printable
from ..host.lookup import get_space
from ..images.image_data import ImageData
from ..picture.budget import MAX_PIXELS
from ..spaces.base import Space
from ..system import files
from ..transform.core import convert
from ..whites import D65
from .compare import as_image, visible
from .describe import names_a_space

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_INKS = ("#000000", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_DASHES = ("dashed", "dashdot", "dotted")
_LABELED = (460, 480, 490, 500, 510, 520, 540, 560, 580, 600, 620, 700)  # nanometers
_MOST_DOTS = 30_000
_SAME_WHITE = 1e-3  # in x and y; profiles round their whites apart


def plot_gamut(*spaces_or_images: Any, max_pixels: int = MAX_PIXELS) -> Figure:
    """Draw the gamuts of color spaces and the colors of images on a CIE xy diagram.

    If their white points differ, all are adapted to D65, as a conversion by the relative intent
    would match them. It needs the `plot` extra.

    Parameters
    ----------
    *spaces_or_images : spaces or images
        Each is a color space, an image file, a result of `read_image`, or a pair of a label and
        an image.
    max_pixels : int, default 500000000
        Refuse a file with more pixels than this.

    Returns
    -------
    matplotlib.figure.Figure
        The diagram.

    Raises
    ------
    ColorError
        If matplotlib is not installed, a space is unknown or has no gamut, or a file cannot be
        read.

    Warns
    -----
    ColorWarning
        If something was assumed in reading a file.

    Examples
    --------
    >>> cm.plot_gamut("srgb", "display-p3", "photo.jpg").savefig("gamuts.png", bbox_inches="tight")
    """
    spaces, images = [], []
    for subject in spaces_or_images:
        if not isinstance(subject, tuple) and names_a_space(subject):
            spaces.append(get_space(subject))
            continue
        label = Path(files.label(subject, "image")).name
        label, image = subject if isinstance(subject, tuple) else (label, subject)
        images.append((label, as_image(image, max_pixels)))
    own = (get_space(image.space) for _, image in images)
    spaces += [space for space in own if space.limiting_device()]
    return _diagram(list(dict.fromkeys(spaces)), images)


def _diagram(spaces: Sequence[Space], images: Sequence[tuple[str, ImageData]]) -> Figure:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise ColorError("plots need the 'plot' extra: pip install \"colormgmt[plot]\"") from None
    figure = Figure(figsize=(6.4, 6.4), dpi=130)
    axes = figure.add_subplot()
    _draw_locus(axes)
    whites = [space.white for space in (*spaces, *(get_space(each.space) for _, each in images))]
    is_shared = all(_is_same_white(each, whites[0]) for each in whites)
    white = whites[0] if whites and is_shared else D65
    for (name, image), marker in zip(images, itertools.cycle("osD^")):
        _draw_colors(axes, name, image, marker, white)
    styles = itertools.chain(["solid"], itertools.cycle(_DASHES))  # none hides one beneath it
    for space, ink, dashes in zip(spaces, itertools.cycle(_INKS), styles):
        outline = _outline(space, white)
        axes.plot(*outline.T, color=ink, linestyle=dashes, linewidth=1.6, label=_plain(space.name))
    title = "CIE 1931 chromaticity" + ("" if is_shared else ", adapted to D65")
    axes.set(xlabel="x", ylabel="y", title=title, aspect="equal")
    axes.update_datalim([(-0.05, -0.01), (0.78, 0.87)])
    axes.autoscale_view()
    axes.grid(color="0.92", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.plot(*chromaticity(white), "o", color="0", fillstyle="none", zorder=4, label="white point")
    # Under the axes, no number or length of names can cover the data.
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.09), ncols=3, frameon=False)
    return figure


def _draw_locus(axes: Axes) -> None:
    table = observer()[observer()[:, 0] <= 700]
    locus = chromaticity(table[:, 1:])
    axes.fill(*locus.T, facecolor="0.96", edgecolor="0.45", linewidth=1)
    for wavelength in _LABELED:
        at = int(wavelength - table[0, 0])
        along = locus[min(at + 2, len(locus) - 1)] - locus[at - 2]
        outward = np.array([-along[1], along[0]]) / np.hypot(*along)
        axes.plot(
            *np.transpose([locus[at], locus[at] + 0.012 * outward]), color="0.45", linewidth=1
        )
        x, y = locus[at] + 0.038 * outward
        axes.text(x, y, str(wavelength), ha="center", va="center", fontsize=8, color="0.3")


def _draw_colors(axes: Axes, name: str, image: ImageData, marker: str, white: Floats) -> None:
    space = get_space(image.space)
    pixels = image.pixels.reshape(-1, image.pixels.shape[-1])
    if len(pixels) > _MOST_DOTS:
        pixels = pixels[np.random.default_rng(0).integers(len(pixels), size=_MOST_DOTS)]
    pixels = pixels[visible(pixels, space), : len(space.channels)]
    xyz = convert(pixels, space, "pcs", dtype=np.float64)
    xyz = xyz[np.isfinite(xyz).all(axis=1) & (xyz[:, 1] > 0.002)]  # near black, xy is noise
    linear = np.maximum(convert(xyz, "pcs", "srgb-linear"), 1e-9)
    tints = convert(0.75 * linear / linear.max(axis=1, keepdims=True), "srgb-linear", "srgb")
    x, y = _xy_under(white, xyz, space).T
    axes.scatter(x, y, s=3, c=tints, marker=marker, linewidths=0, rasterized=True, zorder=1.5)
    axes.plot([], [], marker, color="0.5", markersize=3, label=_plain(name))


def _outline(space: Space, white: Floats) -> Floats:
    """The ring of the device's purest colors: primaries, secondaries and the mixes between."""
    device = space.limiting_device()
    if device is None or len(device.channels) not in (1, 3, 4):
        raise ColorError(f"{space.name} has no gamut to draw; give an RGB, gray or CMYK space")
    if len(device.channels) == 1:
        return chromaticity(white)[None]
    corners = np.array(
        [(1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 1, 1), (0, 0, 1), (1, 0, 1), (1, 0, 0)]
    )
    ring = np.vstack([np.linspace(a, b, 32) for a, b in itertools.pairwise(corners)])
    values = np.pad(ring, ((0, 0), (0, len(device.channels) - 3)))
    return _xy_under(white, convert(values, device, "pcs"), device)


def _xy_under(white: Floats, xyz: Floats, space: Space) -> Floats:
    """The chromaticity of PCS colors from `space`, when seen under `white`."""
    is_own = _is_same_white(space.white, white)
    to_pcs = space.adaptation_to_pcs() if is_own else adaptation_matrix(white, pcs.D50)
    return chromaticity(xyz @ np.linalg.inv(to_pcs).T)


def _is_same_white(first: Floats, second: Floats) -> bool:
    return bool(np.abs(chromaticity(first) - chromaticity(second)).max() <= _SAME_WHITE)


def _plain(name: str) -> str:
    """A label that fits the legend, and that matplotlib neither hides nor reads as mathematics."""
    name = printable(name)
    short = name if len(name) <= 28 else name[:27] + "…"
    return (" " * short.startswith("_") + short).replace("$", r"\$")
