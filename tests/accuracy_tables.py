"""Print the tables of docs/accuracy.md, from the profiles under COLORMGMT_CORPUS."""

import os
import tempfile
from pathlib import Path

import numpy as np

import colormgmt as cm
from colormgmt.profiling import patches
from oracles import (
    LCMS_XYZ,
    device_difference,
    device_samples,
    lcms,
    shaper_errors,
    table_errors,
    xyz_difference,
)
from support import SDR_NAMES, icc, noise, run

profiles = {
    p.name: p.read_bytes()
    for p in sorted(Path(os.environ["COLORMGMT_CORPUS"], "profiles").glob("*.icc"))
}
tags = {name: set(cm.Profile.open(data).tags) for name, data in profiles.items()}

print("| Table profile | To sRGB, mean | Worst | From sRGB, mean | Worst |\n" + "|---" * 5 + "|")
for name in (name for name in profiles if "A2B0" in tags[name]):
    errors, cells = table_errors(profiles[name], icc("srgb")), []
    for direction in ("to sRGB", "from sRGB"):
        cases = [each for case, each in errors.items() if case[0] == direction]
        figures = [
            max(getattr(each, kind)() for each in cases) for kind in ("mean", "max") if cases
        ]
        cells += [f"{figure:.3f}" for figure in figures] or ["source only", ""]
    print(f"| {name} | {' | '.join(cells)} |")

shapers = [
    shaper_errors(data)
    for name, data in profiles.items()
    if not tags[name] & {"A2B0", "A2B1", "cicp"}
]
rows = {}
for index, direction in enumerate(("device to PCS", "PCS to device")):
    worst = max(pair[index] for pair in shapers)
    rows[f"{len(shapers)} matrix and gray profiles, {direction}"] = f"worst {worst:.3f}"
for version in (2, 4):
    worst = 0
    for name in SDR_NAMES:
        values = device_samples(len(cm.get_space(name).channels))
        theirs = lcms(values, icc(name, version), LCMS_XYZ)
        worst = max(worst, xyz_difference(theirs, cm.convert(values, name, "pcs")).max())
    rows[f"Our {len(SDR_NAMES)} SDR profiles, version {version}"] = f"worst {worst:.3f}"
inks, swop = device_samples(4), profiles["US_Web_Coated_SWOP_CMYK.icc"]
for intent in ("relative", "perceptual"):
    ours = cm.convert(inks, "cmyk-coated", icc("srgb"), intent=intent)
    errors = device_difference(ours, lcms(inks, swop, icc("srgb"), intent), icc("srgb"))
    rows[f"`cmyk-coated` and SWOP, {intent}"] = (
        f"mean {errors.mean():.2f}, worst {errors.max():.1f}"
    )

print("\n| Comparison | ΔE2000 |\n|---|---|")
for title, result in rows.items():
    print(f"| {title} | {result} |")

print("\n| Device | Kind | `colormgmt fit` | Argyll's `colprof` |\n|---|---|---|---|")
devices = {"ThinkpadX1YogaV2": "matrix", "Apple_Wide_Color": "table", "Lexmark_X110": "table"}
with tempfile.TemporaryDirectory() as folder:
    run("targen", "-d3", "-f288", chart := Path(folder, "chart"))
    as_measured = chart.with_suffix(".ti1").read_bytes().replace(b"CTI1", b"CTI3")
    rgb, fresh = patches.read(as_measured, rgb_max=100).device, noise(20_000, 3, dtype=float)
    for name, kind in devices.items():
        grain = 1 + np.random.default_rng(0).normal(0, 0.002, rgb.shape)
        xyz = lcms(rgb, true := profiles[f"{name}.icc"], LCMS_XYZ) * grain
        role = 'DISPLAY"\nCOLOR_REP "RGB_XYZ' if kind == "matrix" else 'INPUT"\nCOLOR_REP "XYZ_RGB'
        head = (
            f'CTI3\nDEVICE_CLASS "{role}"\nNUMBER_OF_FIELDS 6\nBEGIN_DATA_FORMAT\n'
            "RGB_R RGB_G RGB_B XYZ_X XYZ_Y XYZ_Z\nEND_DATA_FORMAT\nNUMBER_OF_SETS 288\nBEGIN_DATA"
        )
        table = np.hstack([rgb, xyz]) * 100
        np.savetxt(
            chart.with_suffix(".ti3"), table, "%.5f", header=head, footer="END_DATA", comments=""
        )
        run("colprof", "-as" if kind == "matrix" else "-al", chart)
        fits = (cm.fit_profile(rgb, xyz, kind=kind), chart.with_suffix(".icc"))
        found = (cm.convert(fresh, fit, "pcs", intent="absolute") for fit in fits)
        means = (xyz_difference(each, lcms(fresh, true, LCMS_XYZ)).mean() for each in found)
        print(f"| {name}.icc | {kind} | " + " | ".join(f"{mean:.2f}" for mean in means) + " |")
