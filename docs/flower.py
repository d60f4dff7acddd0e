"""Draw the picture of gamut compression: a red flower under a blue sky, in Rec. 2020."""

import io
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import colormgmt as cm


def flower(height: int = 300, width: int = 400) -> np.ndarray:
    """16-bit Rec. 2020 codes. The veins of the petals and the thin clouds differ in chroma."""
    y, x = np.mgrid[0 : 1 : height * 1j, 0 : width / height : width * 1j]
    clouds = np.sin(9 * x + 26 * y + 2 * np.sin(5 * x)) * np.sin(3 * x - 11 * y)
    haze = (0.55 * y**1.5 + 0.06 * (1 + clouds))[..., None]
    light = (1 - haze) * (0.035, 0.13, 0.8) + haze * (0.45, 0.65, 0.95)
    radius, angle = np.hypot(x - 0.67, y - 0.55), np.arctan2(y - 0.55, x - 0.67)
    for size, petals, turn in ((0.42, 7, 0.0), (0.3, 6, 0.4), (0.18, 5, 0.9)):
        across = np.abs(np.sin(petals * (angle + turn) / 2))
        outward = radius / (size * (0.6 + 0.4 * across**0.6))
        veins = 0.5 + 0.5 * np.sin(70 * angle + 5 * np.sin(3 * outward))
        sheen = 0.075 * (0.6 * veins * outward + 0.4 * (1 - across))
        red = 0.62 + 0.33 * outward * across
        petal = np.dstack([red, 0.004 + sheen, 0.004 + 0.7 * sheen])
        light += (petal - light) * np.clip((1 - outward) * size * 250, 0, 1)[..., None]
    light += ((0.8, 0.5, 0.02) - light) * np.clip((0.045 - radius) * 250, 0, 1)[..., None]
    return cm.convert(light, "rec2020-linear", "rec2020", dtype=np.uint16)


def draw(path: Path) -> None:
    cm.write_image(wide := io.BytesIO(), flower(), "rec2020", format="png")
    figure = Figure(figsize=(8, 3.2), dpi=100, layout="constrained")
    for axes, method in zip(figure.subplots(1, 2), ("clip", "compress"), strict=True):
        cm.convert_file(wide.getvalue(), result := io.BytesIO(), depth=8, gamut_map=method)
        axes.imshow(cm.read_image(result.getvalue()).pixels)
        axes.set_title(f"--gamut-map {method}")
        axes.set_axis_off()
    figure.savefig(path, bbox_inches="tight")
