"""Rare kinds of file, to every output and with every option. Each shows one flat color."""

import io
import itertools
import struct
import warnings
from pathlib import Path

import numpy as np
import pytest
from crossing_cases import OUTPUTS, difference_of

import colormgmt as cm
import exr_builder
import icc_builder
from heif_builder import alpha, coded, heif, hevc_frames, mini, overlay, without_still
from image_builder import (
    chunk,
    iccp,
    lossless_jpeg,
    one_strip,
    png,
    saved,
    tiff,
    unmarked,
)
from oracles import colour

ORANGE, GRAY, WHITE = (170, 120, 80), (129, 129, 129), (255, 255, 255)
FLAT, OPAQUE = np.full((64, 64, 3), ORANGE, np.uint8), np.full((64, 64), 255, np.uint8)
LIGHT = colour.cctf_decoding(FLAT / 255, "sRGB")
DEPTH = np.full((64, 64), 900, np.float32)


def exr(light=LIGHT, others=(), prefix="", **attributes):
    return exr_builder.exr(exr_builder.layer(prefix, light=light) | dict(others), **attributes)


def layers(_):
    return exr(prefix="Front.", others=exr_builder.layer("Back.", light=1 - LIGHT))


def parts(_):
    return exr_builder.multipart(
        depth=({}, {"Z": DEPTH}), beauty=({}, exr_builder.layer(light=LIGHT))
    )


def predicted(folder):
    _, items = hevc_frames([~FLAT, FLAT], folder)
    return heif(b"heic", items, [(b"pred", 2, [1])], primary=2)


def overlaid(_):
    items = [overlay((0, 0, 255, 255), (64, 64), (0, 0)), coded(FLAT, b"avif")]
    return heif(b"avif", [*items, alpha(OPAQUE, b"avif")], [(b"dimg", 1, [2]), (b"auxl", 3, [2])])


def sizeless_alpha(_):
    item = alpha(OPAQUE, b"heic")
    sizeless = item._replace(properties=item.properties[::2])
    return heif(b"heic", [coded(FLAT, b"heic"), sizeless], [(b"auxl", 2, [1])])


def junk_first(_):
    sound = saved(FLAT, "JPEG", quality=100)
    return sound[:2] + b"junk" + sound[2:]


def old_jpeg(_):
    strip = saved(FLAT, "JPEG", quality=100)
    return one_strip(strip, 64, 64, {258: 8, 259: 6, 262: 6, 277: 3, 513: 14, 514: len(strip)})


def fax_without_ends(_):
    row = "11011" + "00110101"  # 64 white pixels, and no more, by T.4
    strip = np.packbits([int(digit) for digit in row * 64]).tobytes()
    return one_strip(strip, 64, 64, {259: 3, 262: 0})


def sparse(_):
    tiles = iter([FLAT[:32, :32], None, None, FLAT[:32, :32]])
    return tiff(tiles, shape=(64, 64, 3), dtype="u1", tile=(32, 32))


def degenerate(_):
    same = dict.fromkeys(("rXYZ", "gXYZ", "bXYZ"), icc_builder.xyz(0.32, 0.33, 0.27))
    return png(FLAT, iccp(icc_builder.profile(icc_builder.matrix_tags() | same)))


def bmp_with_encoding_gamma(_):
    points = (0.64, 0.33, 0.03, 0.3, 0.6, 0.1, 0.15, 0.06, 0.79)
    color = struct.pack("<9i3I", *(round(n * 2**30) for n in points), *[round(0.4545 * 65536)] * 3)
    header = struct.pack("<IiiHH44x", 108, 64, 64, 1, 24) + color
    return b"BM" + struct.pack("<I4xI", 122 + FLAT.size, 122) + header + b"\x80" * FLAT.size


def gif_background(_):
    screen = b"GIF89a" + struct.pack("<HHBBx", 64, 64, 0x80, 1) + bytes([0, 0, 0, *ORANGE])
    return screen + b"," + struct.pack("<4HB", 0, 0, 1, 1, 0) + b"\2\2\x44\1\0;"


CLAMP = {"tone_map": "clamp"}  # so that scene light under white keeps its color
# How to build each kind, its color in sRGB, and the options that it needs.
KINDS = {
    "data channel": (lambda _: exr(others={"Z": DEPTH}), ORANGE, CLAMP),
    "overscan": (lambda _: exr(displayWindow=exr_builder.window(8, 8, 55, 55)), ORANGE, CLAMP),
    "layers": (layers, ORANGE, CLAMP | {"layer": "Front"}),
    "parts": (parts, ORANGE, CLAMP),
    "named curve": (lambda _: exr(FLAT / 255, colorInteropID="srgb_rec709_scene"), ORANGE, CLAMP),
    "infinity": (lambda _: exr(np.full((64, 64, 3), (np.inf, np.inf, 3e4))), WHITE, CLAMP),
    "predicted": (predicted, ORANGE, {}),
    "overlay": (overlaid, ORANGE, {}),
    "sizeless alpha": (sizeless_alpha, ORANGE, {}),
    "track": (lambda _: without_still(saved([FLAT, FLAT], "AVIF", quality=100)), ORANGE, {}),
    "mini": (lambda _: mini(FLAT, b"avif"), ORANGE, {}),
    "junk first": (junk_first, ORANGE, {}),
    "lossless jpeg": (lambda _: unmarked(lossless_jpeg(FLAT)), ORANGE, {}),
    "old jpeg": (old_jpeg, ORANGE, {}),
    "fax": (fax_without_ends, WHITE, {}),
    "sparse": (sparse, ORANGE, {}),
    "degenerate": (degenerate, ORANGE, {}),
    "late chunk": (lambda _: png(FLAT, after=chunk(b"prVb", b"late")), ORANGE, {}),
    "bmp gamma": (bmp_with_encoding_gamma, GRAY, {}),
    "gif background": (gif_background, ORANGE, {}),
}
OPTIONS = [
    {"destination": "srgb"},
    {"destination": "display-p3", "timeout": 100},
    {"destination": "rec2100-pq"},
    {"destination": "adobe-rgb", "resize": 44},
    {"destination": "display-p3", "quality": 95},
    {"destination": "srgb", "strip": "all", "upright": True},
    {"destination": "display-p3", "overwrite": True},
]
# Eight outputs and seven options, so that every kind meets all of both, in other pairs each time.
CASES = [
    pytest.param(kind, output, options, id=f"{kind} to {output}")
    for (kind, output), options in zip(
        itertools.product(KINDS, OUTPUTS), itertools.cycle(OPTIONS), strict=False
    )
]


def shown(data, **options):
    """The Lab of a pixel near the lower right corner."""
    image = cm.read_image(data, **options)
    return cm.convert(image.pixels[-8, -8], image.space, "lab")[:3]


def lab_of(codes):
    return cm.convert(np.array(codes, np.uint8), "srgb", "lab")


@pytest.fixture(autouse=True)
def quiet():
    with warnings.catch_warnings(action="ignore"):
        yield


@pytest.mark.parametrize("kind, output, options", CASES)
def test_a_rare_kind_keeps_its_color(kind, output, options, tmp_path):
    build, color, needed = KINDS[kind]
    source = result = (tmp_path / "a").with_suffix(OUTPUTS[output].suffix)
    if "overwrite" not in options:
        source = tmp_path / "source"
    source.write_bytes(data := build(tmp_path))
    plan = cm.convert_file(source, result, dry_run=True, **needed, **options)
    record = cm.convert_file(source, result, **needed, **options)
    assert (plan.format, plan.depth, plan.source) == (record.format, record.depth, record.source)
    if source == result and record.warnings:
        assert Path(record.original).read_bytes() == data
    values = cm.convert(np.array(color) / 255, "srgb", options["destination"])
    three_codes = 3 * difference_of(1 / 255, values, options["destination"])  # for a lossy output
    assert cm.delta_e(shown(result), lab_of(color)) < three_codes


@pytest.mark.parametrize("output", OUTPUTS)
def test_a_link_gives_its_color_in_every_output(output, tmp_path):
    corners = [f"{b} {g} {r}" for b in (0, 1) for g in (0, 1) for r in (0, 1)]
    (link := tmp_path / "swap.cube").write_text("\n".join(["LUT_3D_SIZE 2", *corners]))
    cm.convert_file(png(FLAT), result := io.BytesIO(), format=output, link=link)
    assert cm.delta_e(shown(result.getvalue()), lab_of(ORANGE[::-1])) < 1.5


@pytest.mark.parametrize("output", OUTPUTS)
def test_a_log_is_written_or_refused_with_a_remedy(output):
    result = io.BytesIO()
    if output not in ("png", "tiff", "exr"):
        with pytest.raises(cm.ColorError, match="PNG or TIFF"):
            cm.convert_file(png(FLAT), result, "acescct", format=output)
        return
    record = cm.convert_file(png(FLAT), result, "acescct", format=output)
    assert bool(record.warnings) == (output != "exr")
    source = "acescct" if record.warnings else None
    assert cm.delta_e(shown(result.getvalue(), source=source), lab_of(ORANGE)) < 0.1


@pytest.mark.parametrize("output", OUTPUTS)
def test_a_glow_is_kept_or_named(output):
    data = exr(others={"A": np.full((64, 64), 0.01, np.float32)})
    record = cm.convert_file(data, result := io.BytesIO(), "srgb", format=output, **CLAMP)
    is_kept = output in ("tiff", "exr")
    assert ("the light beyond its alpha" in record.lost) != is_kept
    if is_kept:
        cm.convert_file(result.getvalue(), back := io.BytesIO(), "srgb-linear", format="exr")
        assert np.abs(exr_builder.rgb_in(back.getvalue()) - LIGHT).max() < 0.002
