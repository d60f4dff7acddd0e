"""Print the printers' table of docs/accuracy.md, from the measurements in icc-profiles-free."""

import resource
import tempfile
import time
from pathlib import Path

import numpy as np

import colormgmt as cm
from oracles import (
    BLUES,
    LCMS_XYZ,
    PRESSES,
    hue_turns,
    lcms,
    press_patches,
    round_trip_errors,
    xyz_difference,
)
from support import icc, run


def by_colormgmt(name, out):
    (inks, xyz), start = press_patches(name), time.process_time()
    profile = cm.fit_profile(inks[~out], xyz[~out], kind="printer", ink_limit=3)
    return profile.to_bytes(), time.process_time() - start


def by_colprof(name, out):
    head, _, rest = (PRESSES / f"{name}.ti3").read_text("latin-1").partition("NUMBER_OF_SETS")
    rows = np.array(rest.splitlines()[2 : 2 + len(out)])[~out]
    lines = [f"{head}NUMBER_OF_SETS {len(rows)}", "BEGIN_DATA", *rows, "END_DATA\n"]
    with tempfile.TemporaryDirectory() as folder:
        (chart := Path(folder, "chart.ti3")).write_text("\n".join(lines), "latin-1")
        start = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
        run("colprof", "-qm", "-l300", chart.with_suffix(""))
        seconds = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - start
        return chart.with_suffix(".icc").read_bytes(), seconds


def print_row(name, title, fit):
    inks, xyz = press_patches(name)
    out = np.arange(len(inks)) % 5 == 4
    data, seconds = fit(name, out)
    missed = xyz_difference(lcms(inks[out], data, LCMS_XYZ, "absolute"), xyz[out])
    trip = round_trip_errors(inks[out], data)
    blues = (lcms(BLUES, icc("srgb"), data, intent) for intent in ("relative", "perceptual"))
    wanted = lcms(BLUES, icc("srgb"), LCMS_XYZ)
    turn = max(hue_turns(lcms(each, data, LCMS_XYZ), wanted).max() for each in blues)
    errors = " | ".join(f"{each.mean():.2f} | {each.max():.1f}" for each in (missed, trip))
    print(f"| {name} | {title} | {errors} | {turn:.0f}° | {seconds:.0f} |")


print("\n| Press | Made by | Left out, mean | Worst | Round trip, mean | Worst | Blues | CPU s |")
print("|---" * 8 + "|")
print_row("FOGRA39L", "`colprof -qm -l300`", by_colprof)
for path in sorted(PRESSES.glob("*.ti3")):
    print_row(path.stem, "`colormgmt fit`", by_colormgmt)
