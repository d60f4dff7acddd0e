"""Score a gamut map. Run it, and it prints the table of docs/accuracy.md, beside Argyll's link."""

import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import colormgmt as cm
from support import run

# From a ColorChecker, in sRGB: dark skin, light skin, sky, foliage, a blue flower, and a gray.
EVERYDAY = ("#735244", "#c29682", "#627a9d", "#576c43", "#8580b1", "#808080")
COLORS = np.random.default_rng(0).uniform(0.03, 0.97, (4000, 3))


class Scores(NamedTuple):
    flat: float  # the share of colors around which some direction keeps under 5% of its length
    hue: float  # the 99th percentile of the turn in OKLCh, in degrees
    mean: float  # delta E 2000, over all colors
    core: float  # delta E 2000, the worst over the everyday colors


def everyday(space):
    codes = np.array([list(bytes.fromhex(color[1:])) for color in EVERYDAY])
    return cm.convert(codes / 255, "srgb", space)


def scores(mapping, source, destination="srgb"):
    def both(colors, space):
        return cm.convert(colors, source, space), cm.convert(mapping(colors), destination, space)

    steps = 0.01 * np.eye(3)
    ahead, behind = (np.array(both(COLORS[:, None] + each, "oklab")) for each in (steps, -steps))
    before, after = ahead - behind
    least_stretch = np.linalg.svd(np.linalg.solve(before, after), compute_uv=False).min(axis=1)
    was, now = both(COLORS, "oklch")
    turns = np.abs((now[:, 2] - was[:, 2] + 180) % 360 - 180)
    return Scores(
        flat=np.mean(least_stretch < 0.05),
        hue=np.quantile(turns[was[:, 1] > 0.05], 0.99),
        mean=cm.delta_e(*both(COLORS, "lab")).mean(),
        core=cm.delta_e(*both(everyday(source), "lab")).max(),
    )


def argyll_link(source, folder):
    paths = [Path(folder, f"{name}.icc") for name in (source, "srgb", "link")]
    for name, path in zip((source, "srgb"), paths, strict=False):
        cm.get_profile(name, version=2).save(path, overwrite=True)
    run("collink", "-qm", "-G", "-ip", *paths)
    return cm.Transform(source, "srgb", link=paths[2])


if __name__ == "__main__":
    print("| Source | Map | Flat | Hue | Mean | Core |\n" + "|---" * 6 + "|")
    for source in ("display-p3", "rec2020", "adobe-rgb", "prophoto-rgb"):
        maps = {
            f"`{name}`": cm.Transform(source, "srgb", gamut_map=name)
            for name in ("clip", "compress")
        }
        with tempfile.TemporaryDirectory() as folder:
            maps["Argyll"] = argyll_link(source, folder)
        for name, mapping in maps.items():
            flat, hue, mean, core = scores(mapping, source)
            print(f"| {source} | {name} | {flat:.1%} | {hue:.1f}° | {mean:.2f} | {core:.2f} |")
