"""Color differences as a picture, and the legend that explains it."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont, features

from ..pipeline.codes import Array

_HEAT = np.array([(0, 0, 0), (60, 20, 140), (220, 50, 50), (255, 190, 0), (255, 255, 255)])
_LEVELS = (0, 1, 2, 5, 10)  # the delta E of each of those
KEY = "black 0, violet 1, red 2, yellow 5, white 10"
_NARROWEST = 256  # pixels, for the legend's numbers to stand apart
_PAPER = (208, 208, 208)  # no color of the scale, so that both its ends show


def heat_map(errors: Array) -> Array:
    """sRGB pixels for differences, on a fixed scale."""
    levels = np.linspace(0, _LEVELS[-1], 10001)
    tones = np.transpose([np.interp(levels, _LEVELS, tone).round() for tone in _HEAT.T])
    steps = (np.fmin(errors, levels[-1]) * 1000 + 0.5).astype(np.uint16)
    picture: Array = tones.astype(np.uint8).take(steps, axis=0)
    return picture


def with_legend(picture: Array) -> Array:
    """A heat map with its scale beneath. Each pixel stays where it was."""
    height, width = picture.shape[:2]
    legend = _legend(max(width, _NARROWEST), height)
    whole = np.full((height + len(legend), legend.shape[1], 3), _PAPER, np.uint8)
    whole[:height, :width], whole[height:] = picture, legend
    return whole


def _legend(width: int, map_height: int) -> Array:
    # The text grows with the map, so that it can be read when the whole is fitted to a screen.
    em = max(12, min(max(width, map_height) // 50, width // 22, map_height // 4))
    font = ImageFont.load_default(em if features.check("freetype2") else None)
    left, length = 3 * em // 2, min(width - 3 * em, 60 * em)
    top, bottom = 2 * em, 3 * em
    strip = Image.new("RGB", (width, 5 * em), _PAPER)
    scale = heat_map(np.linspace(0, _LEVELS[-1], length)[None])
    strip.paste(Image.fromarray(scale.repeat(bottom - top, axis=0)), (left, top))
    draw = ImageDraw.Draw(strip)
    draw.text((left, em // 2), "delta E 2000 (1 is just noticeable)", "black", font)
    for level in _LEVELS:
        x = left + round((length - 1) * level / _LEVELS[-1])
        label = f"{level}+" if level == _LEVELS[-1] else str(level)
        draw.line([(x, bottom), (x, bottom + em // 3)], "black", max(1, em // 12))
        draw.text((x - draw.textlength(label, font) / 2, bottom + em // 2), label, "black", font)
    return np.asarray(strip)
