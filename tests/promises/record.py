"""Record what a release promises: python tests/promises/record.py FOLDER, with it installed.

version-1 was written by commit 54dd114, and version-2 by 93a4819. A folder, once recorded, never
changes.
"""

import inspect
import io
import json
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np

import colormgmt as cm
import colormgmt.testing

sys.path.append(str(Path(__file__).parent.parent))
import icc_builder

MODULES = ("curves", "pcs", "stages", "whites", "testing")
METHODS = [
    *(f"Profile.{name}" for name in ("open", "save", "to_bytes")),
    *(f"Transform.{name}" for name in ("__call__", "save")),
    *(f"Space.{name}" for name in ("icc_profile", "black_point", "media_white", "limiting_device")),
    *(f"ImageFormat.{name}" for name in ("recognizes", "read_header", "read_pixels", "write")),
    "ImageFormat.Header",
]
COMMANDS = "convert tag inspect profile validate color spaces plugins gamut diff lut fit"
IMAGES = {
    "a.jpg": "adobe-rgb",
    "a.png": "rec2100-pq",
    "a.tif": "prophoto-rgb",
    "lab.tif": "lab",
    "gray.png": "gray-gamma22",
    "a.webp": "display-p3",
    "a.avif": "rec2100-hlg",
    "a.heic": "display-p3",
    "a.exr": "acescg",
    "gray.exr": "gray-linear",
    "a.jxl": "srgb",
    "gray.jxl": "gray",
}
GAIN_MAPS = ("gain-map.jpg", "gain-map.avif")
COLORS = np.random.default_rng(0).uniform(0.05, 0.85, (6, 3))


def command(*words):
    line = [sys.executable, "-m", "colormgmt", *map(str, words)]
    return subprocess.run(line, capture_output=True, text=True, check=True).stdout


def lookup(name):
    value = cm
    for part in name.split("."):
        value = getattr(value, part)
    return value


def parameters(value):
    """Name, kind and default of each; None for what is not called."""
    if not callable(value) or (inspect.isclass(value) and issubclass(value, Exception)):
        return None
    plain = (str, int, float, tuple, type(None))
    return [
        [p.name, p.kind.name, repr(p.default) if isinstance(p.default, plain) else "?"]
        for p in inspect.signature(value).parameters.values()
    ]


def flags(name):
    options = command(name, "--help").partition("Options:")[2]
    lines = re.findall(r"^  (-\S+(?: -\S+)?)", options, re.MULTILINE)
    return sorted(" ".join(lines).replace(",", "").split())


def interface():
    inner = [f"{module}.{name}" for module in MODULES for name in lookup(module).__all__]
    return {
        "names": {name: parameters(lookup(name)) for name in (*cm.__all__, *inner, *METHODS)},
        "commands": {name: flags(name) for name in COMMANDS.split()},
        "spaces": {
            name: cm.convert([0.3] * len(space.channels), space, "pcs").tolist()
            for space in cm.list_spaces()
            for name in (space.name, *space.aliases)
        },
    }


def transforms(folder):
    """Every bundled space, tone map and gamut map, and each kind of profile and stage."""
    names = [space.name for space in cm.list_spaces() if space.name != "cmyk-coated"]
    printer = icc_builder.table_profile("mAB", version=4)
    own = cm.DerivedSpace(
        "own",
        base=cm.RGBSpace("base", matrix=np.eye(3), trc=cm.curves.table([0, 0.2, 1])),
        channels=[(name, (0, 1)) for name in "uvw"],
        to_base=[cm.stages.Clut(icc_builder.grid(np.sqrt, [3] * 3))],
    )
    return [
        *(cm.Transform(*pair) for name in names for pair in (("p3", name), (name, "p3"))),
        *(
            cm.Transform("rec2100-pq", "srgb", tone_map=name, exposure=-1, threads=1)
            for name in ("clamp", "reinhard", "aces", "agx", "bt2390")
        ),
        *(cm.Transform("rec2020", "srgb", gamut_map=m) for m in ("clip", "desaturate", "oklch")),
        cm.Transform("cmyk-coated", "srgb", intent="perceptual"),
        cm.Transform(printer, cm.get_profile("adobe-rgb", version=2)),
        cm.Transform("p3", "srgb", proof=printer, intent="absolute"),
        cm.Transform(own, cm.get_profile("gray"), bpc=True),
        cm.Transform("p3", "srgb", link=(folder / "link.icc").read_bytes()),
        cm.Transform("p3", "srgb", link=(folder / "p3-srgb.cube").read_bytes()),
        cm.Transform("srgb", printer, preserve_black="ink"),
        cm.Transform(cm.Profile.open(folder / "fitted-matrix.icc"), "srgb"),
    ]


def transforms_with_code():
    """What a script defines travels as bytecode, which only the same Python can load."""

    class Square(cm.curves.Curve):
        def decode(self, encoded):
            return encoded**2

        def encode(self, linear):
            return np.sqrt(linear)

    class Halved(cm.Space):
        def __init__(self):
            self.name, self.aliases, self.description = "halved", (), "Halved"
            self.channels, self.white = cm.get_space("pcs").channels, cm.whites.D50

        def to_pcs(self, intent="relative"):
            return (cm.stages.Matrix(np.eye(3) * 2),)

        def from_pcs(self, intent="relative"):
            return (cm.stages.Matrix(np.eye(3) / 2),)

    channels = [(name, (0, 1)) for name in "uvw"]
    swapped = cm.DerivedSpace(
        "swapped", base=cm.get_space("hsl"), channels=channels, to_base=lambda v: v[:, ::-1]
    )
    rooted = cm.DerivedSpace(
        "rooted",
        base=cm.get_space("srgb-linear"),
        channels=channels,
        to_base=cm.stages.Formula(lambda r, g, b: (r * r, g * g, np.where(b > 0, b * b, 0))),
        from_base=cm.stages.Formula(lambda *rgb: [np.sqrt(abs(x)) for x in rgb], inputs=3),
    )
    soft = cm.stages.Formula(lambda r, g, b, peak: (r / peak, np.tanh(g), np.clip(b, 0, 0.5)))
    return [
        cm.Transform(rooted, "oklch"),
        cm.Transform("p3", rooted, tone_map=soft),
        cm.Transform(cm.GraySpace("square", trc=Square()), "srgb"),
        cm.Transform(swapped, Halved(), intent="perceptual"),
        cm.Transform("p3", "srgb", tone_map=lambda rgb, peak: np.tanh(rgb / peak)),
    ]


def with_results(transform):
    source = transform.source
    try:
        values = cm.convert(COLORS, "srgb", source)
    except cm.ProfileError:  # a source only
        values = COLORS[:, [0, 1, 2, 0][: len(source.channels)]]
    if transform.source.name == "rec2020":
        values[:3] = np.eye(3)  # outside sRGB
    return transform, values.tolist(), transform(values).tolist()


def record_fitted_profiles(folder):
    device = np.random.default_rng(1).random((60, 3))
    profiles = {}
    for kind in ("matrix", "table"):
        path = folder / f"fitted-{kind}.icc"
        cm.fit_profile(device, cm.convert(device, "adobe-rgb", "pcs"), kind=kind).save(path)
        profiles[path.name] = [COLORS.tolist(), cm.convert(COLORS, path, "lab").tolist()]
    return profiles


def record_links(folder):
    command("lut", "--from", "p3", "--to", "srgb", "--size", 3, "-o", folder / "p3-srgb.cube")
    cm.Transform("p3", "srgb").save(folder / "link.icc", size=5)
    return {
        name: [COLORS.tolist(), cm.convert(COLORS, "p3", "srgb", link=folder / name).tolist()]
        for name in ("link.icc", "p3-srgb.cube")
    }


def record_gain_maps(folder):
    """The light in the middle of each file's HDR rendition."""
    signal = cm.convert(np.tile([3.0, 2.0, 1.0], (16, 16, 1)), "srgb-linear", "rec2100-pq")
    cm.write_image(hdr := io.BytesIO(), signal, "rec2100-pq", format="png", depth=16)
    lights = {}
    for name in GAIN_MAPS:
        cm.convert_file(hdr.getvalue(), folder / name, gain_map="make")
        image = cm.read_image(folder / name, gain_map="apply")
        lights[name] = cm.convert(image.pixels[8, 8], image.space, "pcs").tolist()
    return lights


def without_paths(pickled, folder):
    """Code and links remember where they were. Text of the same length leaves a pickle sound."""
    for path in map(bytes, (folder, Path(sys.prefix), Path(__file__).parents[2])):
        pickled = pickled.replace(path, b"." * len(path))
    return pickled


def record(folder):
    facts = interface() | {"python": list(sys.version_info[:2]), "profiles": {}, "images": {}}
    for name, version in (("p3", 4), ("srgb", 2), ("gray", 4), ("rec2100-pq", 4)):
        cm.get_profile(name, version=version).save(path := folder / f"{name}-v{version}.icc")
        values = COLORS[:, : len(cm.get_space(name).channels)]
        facts["profiles"][path.name] = [values.tolist(), cm.convert(values, path, "lab").tolist()]
    for name, space in IMAGES.items():
        pixels = cm.convert(np.tile(COLORS[0], (16, 16, 1)), "srgb", space)
        depth = 16 if name.endswith((".png", ".tif", ".avif", ".exr")) else 8
        cm.write_image(folder / name, pixels, space, depth=depth)
        image = cm.read_image(folder / name)
        lab = cm.convert(image.pixels[8, 8], image.space, "lab").tolist()
        facts["images"][name] = {"space": image.space.name, "origin": image.origin, "lab": lab}
    facts["profiles"] |= record_fitted_profiles(folder)
    facts |= {"links": record_links(folder), "gain maps": record_gain_maps(folder)}
    for name, made in (("transforms", transforms(folder)), ("with-code", transforms_with_code())):
        pickled = pickle.dumps(list(map(with_results, made)))
        (folder / f"{name}.pickle").write_bytes(without_paths(pickled, folder))
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in facts.items()]
    (folder / "facts.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]).absolute())
