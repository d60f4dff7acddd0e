"""The manual's recipe for a thumbnail, checked with Google's decoder and ExifTool."""

import io
import re

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageOps

import colormgmt as cm
from image_builder import camera_exif, chunk, converted, iccp, png
from support import ROOT, corpus_files, icc, tool


def by_the_recipe(upload):
    page = (ROOT / "docs/recipes.md").read_text(encoding="utf-8")
    names = {"io": io, "cm": cm}
    exec(re.search(r"def thumbnail\(.*?\n\n\n", page, re.DOTALL)[0], names)
    return names["thumbnail"](upload)


def check(upload, folder):
    (path := folder / "small.jpg").write_bytes(small := by_the_recipe(upload))
    said = tool("exiftool", "-a", "-G1", "-ee", "-u", "-s", path)
    assert not re.search(r"GPS|MakerNote|\] +(Make|Model|Artist|DateTimeOriginal) ", said)
    assert not re.search("Orientation +: (?!Horizontal)", said)

    full = cm.read_image(upload, gain_map="apply")
    luminance = Image.fromarray(cm.luminance(full.pixels, full.space).astype(np.float32))
    luminance.getexif()[274] = full.orientation
    (shown := ImageOps.exif_transpose(luminance)).thumbnail((1024, 1024), reducing_gap=None)
    light = imagecodecs.ultrahdr_decode(small)[..., :3].astype(float) @ [0.2126, 0.7152, 0.0722]
    expected = np.asarray(shown)
    assert light.shape == expected.shape and light.max() > 1.2
    assert np.median(abs(light - expected) / (expected + 0.01)) < 0.04


def test_a_turned_photograph_with_a_position(tmp_path):
    light = (
        np.linspace(0.05, 4, 1200)[:, None] * np.linspace(1, 0.5, 300)[:, None, None] * [1, 1, 1]
    )
    codes = cm.convert(light, "srgb-linear", "rec2100-pq", dtype="u2")
    hdr = png(codes, iccp(icc("rec2100-pq")), chunk(b"eXIf", camera_exif(1, None, 6)[6:]))
    check(converted(hdr, "p3", "jpeg", gain_map="make"), tmp_path)


@pytest.mark.parametrize("path", corpus_files("gain-maps/pixel-6-pro.jpg"))
def test_a_phones_photograph(path, tmp_path):
    check(path.read_bytes(), tmp_path)
