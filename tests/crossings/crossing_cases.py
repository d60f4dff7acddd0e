"""The features to cross, what the manual says of each output, and the check of one case.

To add a feature, give it a value in FACTORS, and say in `expected` what it does.
"""

import io
import itertools
import random
import tempfile
import warnings
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import tifffile
from crossing_sources import SIDE, WRITERS, Picture, build, can_be_built, hdr_patches, patches
from crossing_sources import space_of as source_space

import colormgmt as cm


class Output(NamedTuple):
    suffix: str
    deepest: int
    models: tuple = ("RGB", "gray")
    alpha: bool = True
    deepest_frames: int = 0
    is_lossy: bool = False


OUTPUTS = {
    "jpeg": Output(".jpg", 8, ("RGB", "gray", "CMYK"), alpha=False, is_lossy=True),
    "png": Output(".png", 16, deepest_frames=16),
    "tiff": Output(".tif", 32, ("RGB", "gray", "CMYK", "Lab"), deepest_frames=32),
    "webp": Output(".webp", 8, ("RGB",), deepest_frames=8, is_lossy=True),
    "avif": Output(".avif", 12, deepest_frames=8, is_lossy=True),
    "heif": Output(".heic", 12, is_lossy=True),
    "exr": Output(".exr", 32),
    "jxl": Output(".jxl", 16),
}
MODELS = {
    **dict.fromkeys(("srgb", "display-p3", "prophoto-rgb", "rec2100-pq"), "RGB"),
    "gray": "gray",
    "cmyk": "CMYK",
    "lab": "Lab",
}
OPTIONS = {
    "none": {},
    "exposure": {"exposure": -1},
    "tone map": {"tone_map": "reinhard"},
    "adaptive": {"tone_map": "adaptive"},
    "gamut map": {"gamut_map": "oklch"},
    "compress": {"gamut_map": "compress"},
    "bpc": {"intent": "relative", "bpc": True},
    "depth 8": {"depth": 8},
    "depth 16": {"depth": 16},
    "quality": {"quality": 92},
    "drop the map": {"gain_map": "drop"},
    "strict": {"strict": True},
    "resize": {"resize": 54},  # three quarters
    "upright": {"upright": True},
    "strip places": {"strip": "location"},
    "strip all": {"strip": "all"},
    "for the web": {"resize": 54, "upright": True, "strip": "all"},
    "one thread": {"threads": 1},
    "hard limits": {"timeout": 100, "max_memory": 2**30},
    "replacing": {"overwrite": True},
}
FACTORS = {
    "format": list(WRITERS),
    "depth": [8, 10, 16, 32],
    "alpha": [False, True],
    "frames": [1, 2],
    "orientation": [1, 3, 6, 7],
    "light": ["sdr", "pq", "gain map", "scene"],
    "output": list(OUTPUTS),
    "destination": list(MODELS),
    "option": list(OPTIONS),
}
PAGED = ("tiff", "heif", "exr")  # whose pictures are no frames of an animation
_COLOR_OPTIONS = ("exposure", "tone_map", "gamut_map", "intent", "bpc")


class Case(NamedTuple):
    picture: Picture
    output: str
    destination: str
    option: str

    def __str__(self):
        return " ".join(map(str, (*self.picture, "to", *self[1:])))


class Expected(NamedTuple):
    is_refused: bool
    warns: bool
    frames: int
    applies_map: bool
    carries_map: bool


def cases(seed=0):
    """Every pair of values that can meet, in a case that converts if there is any such."""
    chance = random.Random(seed)
    values = list(FACTORS.values())
    pictures = filter(can_be_built, map(Picture._make, itertools.product(*values[:6])))
    everything = [Case(*each) for each in itertools.product(pictures, *values[6:])]
    chance.shuffle(everything)
    everything.sort(key=lambda case: expected(case).is_refused)
    covered, chosen = set(), []
    # Cases that cover many new pairs go first, so that few are needed.
    for least in (30, 20, 12, 7, 4, 2, 1):
        for case in everything if least == 1 else everything[:4000]:
            pairs = set(itertools.combinations(enumerate((*case.picture, *case[1:])), 2))
            if len(pairs - covered) >= least:
                covered |= pairs
                chosen.append(case)
    return chosen


def expected(case):
    picture, output, options = case.picture, OUTPUTS[case.output], OPTIONS[case.option]
    model, asked = MODELS[case.destination], options.get("depth")
    is_light = case.output == "exr"
    is_refused = model not in output.models
    is_refused |= (asked == 8 and is_light) or (asked == 16 and output.deepest == 8)

    has_map = picture.light == "gain map" and options.get("gain_map") != "drop"
    applies_map = has_map and (case.destination == "rec2100-pq" or is_light)
    holds_map = case.output in ("jpeg", "avif", "heif") and model == "RGB"
    carries_map = has_map and not applies_map and holds_map
    frames = picture.frames if output.deepest_frames else 1
    needed = 32 if picture.light == "scene" else picture.depth
    needed = asked or max(needed, 10 if case.destination == "rec2100-pq" else 0)
    losses = [
        picture.alpha and not output.alpha,
        frames < picture.frames,
        frames > 1 and case.output == "tiff" and picture.format != "tiff",  # their timing
        needed > (output.deepest_frames if frames > 1 else output.deepest),
        has_map and not (applies_map or carries_map),
    ]
    is_refused |= any(losses) and "strict" in options
    return Expected(is_refused, any(losses), frames, applies_map, carries_map)


def check(case):
    """Raise unless the case ends as the manual says."""
    data, wanted = build(case.picture), expected(case)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        source = output = Path(folder, "a").with_suffix(OUTPUTS[case.output].suffix)
        if case.option != "replacing":
            source = Path(folder, "source")
        source.write_bytes(data)
        convert = partial(cm.convert_file, source, output, case.destination, **OPTIONS[case.option])
        try:
            plan = convert(dry_run=True)
            assert [path.read_bytes() for path in Path(folder).iterdir()] == [data]
            record = convert()
        except cm.ImageError as error:
            assert wanted.is_refused and "corrupt" not in str(error), error
            assert "; " in str(error), f"no remedy: {error}"
            assert [path.read_bytes() for path in Path(folder).iterdir()] == [data]
            return
        assert not wanted.is_refused
        assert bool(record.warnings) == wanted.warns, record.warnings
        if source == output and wanted.warns:
            assert Path(record.original).read_bytes() == data
        _check_plan(plan, record, cm.inspect(output))
        _check_result(case, wanted, data, output.read_bytes())


def _check_plan(plan, record, facts):
    """A dry run tells what the run does. Only pixels can tell if there is transparency."""
    assert (plan.format, plan.depth) == (facts["format"], facts["depth"])
    assert (plan.source, plan.origin, plan.retagged) == (
        record.source,
        record.origin,
        record.retagged,
    )
    assert [name.removesuffix(", if there is any") for name in plan.lost] == record.lost
    assert len(plan.warnings) == len(record.warnings)


def _check_result(case, wanted, data, result):
    facts, image = cm.inspect(result), cm.read_image(result)
    assert facts["frames"] == wanted.frames
    assert bool(facts["gain_map"]) == wanted.carries_map
    options = OPTIONS[case.option]
    assert max(image.pixels.shape[:2]) == options.get("resize", 3 * SIDE)
    assert image.orientation == 1 or not options.get("upright")
    assert b"An Artist" not in result or options.get("strip") != "all"
    assert b"Atlantis" not in result or not options.get("strip")
    frames = [image.pixels]
    if wanted.frames > 1 and case.destination != "lab":
        cm.convert_file(result, pages := io.BytesIO(), image.space, format="tiff")
        frames.append(tifffile.imread(io.BytesIO(pages.getvalue()), key=1))
    for index, pixels in enumerate(frames):
        got = _shown(_middles(pixels), image.orientation)
        _compare(case, got, image.space, facts["depth"], _converted(case, wanted, data, index))
    if wanted.carries_map and case.option != "exposure":
        light = cm.read_image(result, gain_map="apply")
        got = cm.convert(_shown(_middles(light.pixels), light.orientation), light.space, "lab")
        hdr = cm.convert(_shown(hdr_patches(), case.picture.orientation), "rec2100-pq", "lab")
        assert cm.delta_e(got, hdr).max() < 3


def _converted(case, wanted, data, frame):
    """Each patch as `cm.convert` has it, and the space of those values."""
    picture, destination = case.picture, case.destination
    values, space = patches(picture, frame), source_space(picture)
    if wanted.applies_map:
        values, space = hdr_patches(), "rec2100-pq"
    elif picture.light == "gain map":
        values = cm.convert(hdr_patches(), "rec2100-pq", space, tone_map="adaptive")
    options = {name: it for name, it in OPTIONS[case.option].items() if name in _COLOR_OPTIONS}
    has_floats = picture.depth == 32 or picture.light == "scene"
    is_float = case.output == "tiff" and has_floats and "depth" not in OPTIONS[case.option]
    is_float |= case.output == "exr"
    if picture.light in ("pq", "scene") and destination != "rec2100-pq" and not is_float:
        options = {"tone_map": "bt2390"} | options
    if case.output == "exr":
        destination = "rec2020-linear" if destination == "rec2100-pq" else f"{destination}-linear"
    options = {"intent": "perceptual"} | options
    if case.option == "adaptive" and wanted.frames > 1 and picture.format not in PAGED:
        frames = [patches(picture, index) for index in range(wanted.frames)]
        values = cm.convert(frames, space, destination, **options)[frame]
    else:
        values = cm.convert(values, space, destination, **options)
    if not is_float and destination != "lab":
        values = values.clip(0, 1)
    if picture.alpha and not OUTPUTS[case.output].alpha:
        white = {"cmyk": 0, "rec2100-pq": 0.5807}.get(destination, 1)
        values = white + (values[..., :-1] - white) * values[..., -1:]
    return _shown(values, picture.orientation), destination


def _compare(case, got, space, depth, wanted):
    got, lab = cm.convert(got, space, "lab", dtype=float), cm.convert(*wanted, "lab")
    assert got.shape == lab.shape
    assert np.abs(got[..., 3:] - lab[..., 3:]).max(initial=0) < 0.01
    # A lossless output is within a code in each channel, and a lossy one within three.
    is_lossy = OUTPUTS[case.output].is_lossy or case.option == "quality"
    code = 1 / 255 if is_lossy else 1 / (2 ** min(depth, 11) - 1)  # half floats have 11 bits
    tolerance = difference_of(code, *wanted) * (3 if is_lossy else 1)
    tolerance += 1.2 if case.picture.format in ("jpeg", "avif", "heif") else 0.4  # the source's own
    error = cm.delta_e(got[..., :3], lab[..., :3]).max()
    assert error < tolerance, f"delta E {error:.2f}, over {tolerance:.2f}"


def difference_of(code, values, space):
    """The most delta E that one code in one channel makes to any of the colors."""
    channels = cm.get_space(space).channels
    values = values[..., : len(channels)]
    steps = np.diag([code * (each.high - each.low) for each in channels])
    moved = cm.convert(values[..., None, :] + steps, space, "lab")
    return cm.delta_e(moved, cm.convert(values, space, "lab")[..., None, :]).max()


def _middles(pixels):
    side = min(pixels.shape[:2]) // 2
    return np.atleast_3d(pixels)[side // 2 :: side, side // 2 :: side]


def _shown(values, orientation):
    """By the table of orientations in the EXIF standard."""
    turns = {1: 0, 3: 2, 6: -1, 7: -1}[orientation]
    return np.rot90(values[:, ::-1] if orientation == 7 else values, turns)
