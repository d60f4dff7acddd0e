"""Speed of the work that runs as formulas: HDR, polar spaces, gamut maps and differences."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import cv2
import numpy as np
import skimage.color

import colormgmt as cm
from colormgmt.system import threads
from common import Array, corpus_file, interleaved, photograph, print_table
from peers import Work, little_cms

_ROWS = slice(None, None, 4)  # three megapixels
_Call = partial[Any]  # whose first argument is the pixels


def main() -> None:
    cv2.setNumThreads(1)
    photo = np.ascontiguousarray(photograph()[_ROWS])
    profiles = (cm.get_profile(name).to_bytes() for name in ("display-p3", "srgb"))
    yardstick, _ = little_cms(Work(*profiles, photo))
    rows = []
    for title, call, peers in _workloads(photo):
        copy = call.args[0].copy
        seconds = interleaved({"": call, "copy": copy, "Little CMS": yardstick} | peers, 5)
        speeds = {name: photo[..., 0].size / 1e6 / each for name, each in seconds.items()}
        others = ", ".join(f"{name} {speeds[name]:.3g}" for name in peers)
        rows.append(
            (title, *(f"{speeds[name]:.0f}" for name in ("", "copy", "Little CMS")), others)
        )
    print_table(
        "Formulas, Mpx/s", ("Work", "Ours", "Memory copy", "Little CMS, plain uint8", "Peers"), rows
    )


def _workloads(photo: Array) -> Iterator[tuple[str, _Call, dict[str, _Call]]]:
    def converting(pixels: Array, *spaces: Any, **options: Any) -> _Call:
        return partial(cm.Transform(*spaces, threads=1, **options), pixels)

    reals = (photo / 255).astype(np.float32)
    bright = cm.convert(reals, "srgb", "srgb-linear") * 4
    for name in ("pq", "hlg"):
        codes = cm.convert(bright, "srgb-linear", f"rec2100-{name}", dtype=np.uint16)
        call = converting(codes, f"rec2100-{name}", "srgb", tone_map="bt2390")
        yield f"uint16 {name.upper()} to sRGB, bt2390", call, {}
    yield "float32, agx", converting(bright, "srgb-linear", "srgb", tone_map="agx"), {}
    codes = {"luv": cv2.COLOR_RGB2Luv, "hsv": cv2.COLOR_RGB2HSV, "hsl": cv2.COLOR_RGB2HLS}
    for name in ("oklch", "lch", *codes):
        peers = {"OpenCV": partial(cv2.cvtColor, reals, codes[name])} if name in codes else {}
        yield f"float32 sRGB to {name}", converting(reals, "srgb", name), peers
    yield "float32 sRGB to a plugin's formula", converting(reals, "srgb", _plugin_space()), {}
    for dtype in ("float16", "float64"):
        yield f"{dtype} Display P3 to sRGB", converting(reals.astype(dtype), "p3", "srgb"), {}
    press = corpus_file("profiles/US_Web_Coated_SWOP_CMYK.icc")
    maps = [("srgb", "desaturate"), *product(("srgb", press), ("oklch", "compress"))]
    for destination, method in maps:
        call = converting(photo, "rec2020", destination, gamut_map=method)
        yield f"uint8 Rec. 2020 to {'SWOP' if destination is press else 'sRGB'}, {method}", call, {}
    yield "`in_gamut` against SWOP", _alone(partial(cm.in_gamut, photo, "srgb", press)), {}
    labs = [cm.convert(reals, name, "lab") for name in ("srgb", "p3")]
    peers = {"scikit-image": partial(skimage.color.deltaE_ciede2000, *labs)}
    yield "`delta_e` 2000, float32", _alone(partial(cm.delta_e, *labs)), peers


def _alone(call: _Call) -> _Call:
    def on_one_thread(*arguments: Any) -> None:
        with threads.limited_to(1):
            call.func(*arguments)

    return partial(on_one_thread, *call.args)


def _plugin_space() -> cm.Space:
    def opponent(r: Any, g: Any, b: Any) -> Any:
        light, red, blue = np.sqrt((r * r + g * g + b * b) / 3), r - g, (r + g) / 2 - b
        return light, np.hypot(red, blue), np.where(light > 0, np.arctan2(blue, red), 0)

    channels = [("L", (0, 1)), ("C", (0, 2)), ("h", (-4, 4))]
    ways = dict.fromkeys(("to_base", "from_base"), cm.stages.Formula(opponent))
    return cm.DerivedSpace("opponent", base=cm.get_space("srgb"), channels=channels, **ways)
