"""Fuzz targets and their seeds. Only ColorError may come out of a target.

As a script, this is a coverage-guided search: python tests/fuzz.py profiles|images|text [SECONDS]
"""

import contextlib
import importlib
import io
import pkgutil
import struct
import sys
import tempfile
import time
import warnings
import zlib
from pathlib import Path

if __name__ == "__main__":
    import atheris

    with atheris.instrument_imports(include=["colormgmt", "colormgmt_formats"]):
        import colormgmt

        for module in pkgutil.walk_packages(colormgmt.__path__, "colormgmt."):
            importlib.import_module(module.name)

import numpy as np

import colormgmt as cm
import icc_builder
import image_builder as build
from colormgmt.formats import accounting, catalog, interface
from colormgmt.icc import faults
from colormgmt.images import detection
from colormgmt.images.gain_maps import renditions
from colormgmt.picture import budget
from colormgmt.profiling import patches
from colormgmt.reports.describe import describe_profile
from colormgmt.system.lazy_bytes import LazyBytes, pieces_of


def profile_seeds():
    curves = [icc_builder.curv([0, 0.2, 0.2, 1]), icc_builder.para(2, 2.2, 1.1, -0.1, 0.02)]
    cube = icc_builder.grid(lambda values: values, [2] * 3)
    return [
        *(
            cm.get_profile(name, version=v).to_bytes()
            for name, v in (("p3", 4), ("adobe-rgb", 2), ("gray", 4), ("rec2100-hlg", 4))
        ),
        *(icc_builder.profile(icc_builder.matrix_tags(curve)) for curve in curves),
        icc_builder.profile({"D2B1": icc_builder.float_table(), "B2D1": icc_builder.float_table()}),
        icc_builder.palette({"Red": (50, 70, 40), "Sky": (70, -20, -30)}),
        icc_builder.profile({"A2B0": icc_builder.mft(2, cube)}, "Lab", "Lab", "abst"),
        icc_builder.profile({"A2B0": icc_builder.mab("mAB ", cube)}, "RGB", "RGB", "link"),
        icc_builder.profile({"kTRC": curves[0]}, "GRAY", "Lab"),
        *(
            _small_tables(layout, space)
            for layout in ("mft1", "mft2", "mAB")
            for space in ("RGB", "CMYK")
        ),
    ]


def _small_tables(layout, space):
    there = icc_builder.grid(lambda device: device[..., :3], [2] * len(space))
    back = icc_builder.grid(lambda lab: 1 - lab[..., [0, 1, 2, 0][: len(space)]], [2] * 3)
    if layout == "mAB":
        pair = icc_builder.mab("mAB ", there), icc_builder.mab("mBA ", back)
    else:
        pair = (icc_builder.mft(int(layout[-1]), table) for table in (there, back))
    tags = dict(zip(("A2B0", "B2A0"), pair, strict=True))
    tags |= {"B2A1": tags["B2A0"], "wtpt": icc_builder.xyz(0.8, 0.85, 0.7)}
    return icc_builder.profile(
        tags, space, "Lab" if space == "CMYK" else "XYZ", "prtr", 2 + 2 * (layout == "mAB")
    )


def use_profile(data):
    """Parse, describe and convert."""
    try:
        profile = cm.Profile.open(data)
    except cm.ColorError:
        return
    faults.remarks(profile)
    describe_profile(profile)
    cm.Profile.open(profile.to_bytes())
    for option in ("link", "effect"):
        with contextlib.suppress(cm.ColorError):
            cm.Transform("srgb", "srgb", **{option: data})(np.ones(3, np.float32))
    with contextlib.suppress(cm.ColorError):
        cm.parse_color("red", data)
    intent = ("perceptual", "relative", "saturation", "absolute")[len(data) + sum(data[-40:]) & 3]
    for pair in ((profile, "srgb"), ("srgb", profile)):
        with contextlib.suppress(cm.ColorError):
            transform = cm.Transform(*pair, intent=intent, bpc=True)
            ramp = np.outer([0, 0.3, 1], np.ones(len(transform.source.channels)))
            transform(ramp)
            transform(ramp.astype(np.float32))
            transform((ramp * 255).astype(np.uint8), dtype=np.uint16)
    with contextlib.suppress(cm.ColorError):
        cm.in_gamut([0.2, 0.5, 0.9], "srgb", profile)
        cm.luminance(np.ones(len(cm.get_space(profile).channels)), profile)


def text_seeds():
    rows = "0 0.5 1\n" * 10
    return [
        f"LUT_1D_SIZE 2\nLUT_3D_SIZE 2\nDOMAIN_MAX 1 2 1\nLUT_IN_VIDEO_RANGE\n{rows}".encode(),
        b'CTI3\nDEVICE_CLASS "DISPLAY"\nBEGIN_DATA_FORMAT\nRGB_R RGB_G RGB_B XYZ_X XYZ_Y XYZ_Z\n'
        b"END_DATA_FORMAT\nNUMBER_OF_SETS 1\nBEGIN_DATA\n100 100 100 95 100 108\nEND_DATA",
        'Name;R;G;B;L*;a*;b*\r\n"A;1";255;0;0;50,5;70;60\r\n'.encode("utf-16"),
        *(b"color(xyz 30% none .3 / 5%)", b"hwb(1turn 5 9)", b"C=0 M=9 Y=1 K=0", b"#f80", b"red"),
    ]


def read_text(data):
    """As a table, as patches and as a color."""
    with contextlib.suppress(cm.ColorError):
        cm.Transform("srgb", "srgb", link=data)(np.ones(3, np.float32))
    with contextlib.suppress(cm.ColorError):
        patches.read(data)
    with contextlib.suppress(cm.ColorError):
        cm.parse_color(data.decode(errors="replace"))


def image_seeds():
    pixels, profile = build.gradient(8, 8), cm.get_profile("p3").to_bytes()
    xmp = b'<a photoshop:ICCProfile="x" hdrgm:V="1"><exif:ColorSpace>1</exif:ColorSpace></a>'
    metadata = {"icc_profile": profile, "exif": build.camera_exif(orientation=6), "xmp": xmp}
    resources = build.segment(0xED, b"Photoshop 3.0\0" + b"8BIM\4\4\0\0\0\0\0\5\x1c\2\0\0\0\0")
    camera = build.with_segments(build.saved(pixels, "JPEG", **metadata), resources)
    frames = [pixels, pixels[::-1].copy()]
    with warnings.catch_warnings(action="ignore"):
        hdr = build.converted(camera, "rec2100-pq", "png")
        made = [build.converted(hdr, "p3", name, gain_map="make") for name in ("jpeg", "avif")]
        return [
            camera,
            *(*made, made[0].replace(b"21496", b"XXXXX") + b"\0\0\0\x10ftypmp42" + b"1" * 24),
            *(build.converted(camera, "srgb", name) for name in ("exr", "jxl")),
            *(
                build.converted(camera, "rec2100-pq", name)
                for name in ("png", "tiff", "webp", "avif", "heif")
            ),
            *(
                build.saved(frames, name, icc_profile=profile)
                for name in ("MPO", "PNG", "WEBP", "TIFF", "AVIF", "GIF")
            ),
            *(build.saved(pixels, name) for name in ("BMP", "JPEG2000")),
            *(build.saved(pixels, "TIFF", compression=c) for c in ("jpeg", "tiff_lzw", "packbits")),
            build.saved(pixels, "JPEG", progressive=True, restart_marker_blocks=1)
            + b"\0\0\0\x10ftypmp42",
            build.tiff(np.stack(frames), imagej=True, truncate=True),
            b"8BPS\0\1" + struct.pack(">6xHIIHH14x", 3, 8, 8, 8, 3) + pixels.tobytes(),
            build.tiff(
                build.gradient(8, 8, 4, np.uint16), photometric="rgb", bigtiff=True, tile=(16, 16)
            ),
        ]


def with_sound_checksums(data):
    """A PNG whose changed chunks pass their checksums, so that the parser sees the changes."""
    fixed, at = bytearray(data), 8
    while data[1:4] == b"PNG" and (end := at + 8 + int.from_bytes(data[at : at + 4])) + 4 <= len(
        data
    ):
        fixed[end : end + 4] = struct.pack(">I", zlib.crc32(data[at + 4 : end]))
        at = end + 4
    return bytes(fixed)


def parse_image(data):
    """Our own parsers and editors, without the net that turns any exception into ImageError."""
    data = with_sound_checksums(data)
    if not (format := catalog.sniff(data)) or not format.can_write:
        return
    with contextlib.suppress(cm.ColorError, budget.OverBudgetError), budget.limited_to(100_000):
        picture = format.read_picture(lazy := LazyBytes.of(data))
        if picture.damage or sum(p.width * p.height for p in picture.pages) > 100_000:
            return
        detection.decide_all(picture.pages, None, None, "perceptual")
        renditions.find(picture)
        accounting.parts_of(picture, lazy)
        if interface.can_tag(format, picture):
            label = detection.as_embedded(cm.get_space("srgb"))[1]
            b"".join(pieces_of(format.tag_picture(lazy, label)))


def within_budget(data):
    """Every reader. Too much time is a failure here, as too much memory is to libFuzzer."""
    start = time.process_time()
    parse_image(data)
    with contextlib.suppress(cm.ColorError), warnings.catch_warnings(action="ignore"):
        options = {"max_pixels": 100_000, "allow_truncated": True, "gain_map": "apply"}
        cm.read_image(with_sound_checksums(data), **options)
    assert time.process_time() - start < 4, "the budget is blown"


def convert_image(data):
    """The whole way, codecs included."""
    for format in ("jpeg", "tiff"):
        with contextlib.suppress(cm.ColorError), warnings.catch_warnings(action="ignore"):
            cm.convert_file(
                with_sound_checksums(data), io.BytesIO(), format=format, max_pixels=100_000
            )


if __name__ == "__main__":
    target, seeds = {
        "profiles": (use_profile, profile_seeds),
        "text": (read_text, text_seeds),
        "images": (within_budget, image_seeds),
    }[sys.argv[1]]
    warnings.simplefilter("error", RuntimeWarning)
    with tempfile.TemporaryDirectory() as folder:
        for number, seed in enumerate(seeds()):
            Path(folder, str(number)).write_bytes(seed)
        seconds = sys.argv[2] if sys.argv[2:] else 600
        flags = [
            f"-max_total_time={seconds}",
            "-timeout=20",
            "-rss_limit_mb=1500",
            "-malloc_limit_mb=400",
        ]
        atheris.Setup([sys.argv[0], folder, *flags], target)
        atheris.Fuzz()
