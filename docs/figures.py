"""Draw the introduction's pictures."""

import runpy
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

import colormgmt as cm

_INK = "#222222"


def draw(folder: Path) -> None:
    flower = runpy.run_path(str(folder / "flower.py"))["flower"]()
    _ignored(flower).savefig(folder / "ignored.png", bbox_inches="tight")
    _tag_or_convert().savefig(folder / "tag-or-convert.png", bbox_inches="tight")
    _pcs().savefig(folder / "pcs.png", bbox_inches="tight")
    _intents(folder / "sample.png").savefig(folder / "intents.png", bbox_inches="tight")


def _in_a_row(pictures: dict[str, np.ndarray]) -> Figure:
    figure = Figure(figsize=(9, 2.6), dpi=100, layout="constrained")
    for axes, (title, pixels) in zip(figure.subplots(1, 3), pictures.items(), strict=True):
        axes.imshow(pixels)
        axes.set_title(title)
        axes.set_axis_off()
    return figure


def _ignored(flower: np.ndarray) -> Figure:
    """The colors are toned down, so that an sRGB screen can show all three readings."""
    lch = cm.convert(flower, "rec2020", "oklch") * (1, 0.62, 1)
    numbers = cm.convert(lch, "oklch", "rec2020", dtype=np.uint16)
    readings = {
        "Read in its own space": "rec2020",
        "Profile ignored: read as sRGB": "srgb",
        "Read in too wide a space": "prophoto-rgb",
    }
    return _in_a_row(
        {title: cm.convert(numbers, it, "srgb", dtype=np.uint8) for title, it in readings.items()}
    )


def _intents(sample: Path) -> Figure:
    image = cm.read_image(sample)
    shown = {}
    for title, intent, bpc in (
        ("perceptual", "perceptual", False),
        ("relative", "relative", False),
        ("relative, with --bpc", "relative", True),
    ):
        inks = cm.convert(image.pixels, image.space, "cmyk", intent=intent, bpc=bpc)
        shown[title] = cm.convert(inks, "cmyk", "srgb")
    return _in_a_row(shown)


def _diagram(width: float, height: float) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(width, height), dpi=100)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(0, height))
    axes.set_axis_off()
    return figure, axes


def _box(axes: Axes, x: float, y: float, text: str, fill: object, height: float = 0.5) -> None:
    corner = (x - 1.1, y - height / 2)
    axes.add_patch(
        FancyBboxPatch(corner, 2.2, height, boxstyle="round,pad=0.05", fc=fill, ec="none")
    )
    is_dark = not isinstance(fill, str)
    axes.text(x, y, text, ha="center", va="center", size=12, color="white" if is_dark else _INK)


def _arrow(axes: Axes, start: tuple[float, float], end: tuple[float, float]) -> None:
    axes.annotate("", end, start, arrowprops={"arrowstyle": "-|>", "color": _INK, "lw": 1.5})


def _tag_or_convert() -> Figure:
    figure, axes = _diagram(9, 1.7)
    numbers = np.array([185, 85, 60], np.uint8)
    converted = cm.convert(numbers, "rec2020", "srgb")
    for x, codes, space, color, caption in (
        (1.2, numbers, "sRGB", numbers, "same numbers, another color"),
        (4.5, numbers, "Rec. 2020", converted, "the original pixel"),
        (7.8, converted, "sRGB", converted, "other numbers, same color"),
    ):
        _box(axes, x, 1.05, f"{', '.join(map(str, codes))}\nin {space}", color / 255, height=1)
        axes.text(x, 0.25, caption, ha="center", va="center", size=11, color=_INK)
    for start, end, word in ((3.3, 2.4, "tag"), (5.7, 6.6, "convert")):
        _arrow(axes, (start, 0.95), (end, 0.95))
        axes.text((start + end) / 2, 1.1, word, ha="center", size=12, weight="bold", color=_INK)
    return figure


def _pcs() -> Figure:
    figure, axes = _diagram(9, 2.3)
    sources = ("A phone's Display P3", "A scanner's profile", "Video's Rec. 2020")
    destinations = ("sRGB, for the web", "A press's CMYK", "Lab, for measuring")
    for row, (source, destination) in enumerate(zip(sources, destinations, strict=True)):
        y, middle = 1.9 - 0.75 * row, 1.4 - 0.25 * row
        _box(axes, 1.2, y, source, "#dce8f5")
        _box(axes, 7.8, y, destination, "#e2f0dc")
        _arrow(axes, (2.4, y), (3.3, middle))
        _arrow(axes, (5.7, middle), (6.6, y))
    _box(axes, 4.5, 1.15, "The PCS\ncolor as the eye sees it", "#f7e9c6", height=1)
    return figure
