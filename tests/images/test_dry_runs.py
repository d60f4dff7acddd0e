"""A dry run reports the plan, from the headers alone, and writes nothing."""

import io
import json
import os
from pathlib import Path

import numpy as np
import pytest
import tifffile

import colormgmt as cm
from image_builder import chunk, converted, gradient, iccp, png
from support import icc

NOTED = png(gradient(dtype=np.uint16), iccp(icc("p3")), chunk(b"tEXt", b"Author\0Me"))


def everything(folder):
    return {path: (path.stat().st_mtime_ns, path.stat().st_size) for path in folder.rglob("*")}


@pytest.mark.parametrize("limits", [{}, {"timeout": 60}])
def test_the_plan_of_a_file(limits, tmp_path):
    plan = cm.convert_file(NOTED, tmp_path / "a.jpg", dry_run=True, **limits)
    assert (plan.status, plan.source, plan.origin) == ("planned", "Display P3", "ICC profile")
    assert (plan.output, plan.format, plan.depth) == (str(tmp_path / "a.jpg"), "JPEG", 8)
    assert plan.lost == ["the 16-bit depth", "PNG text 'Author'"] and len(plan.warnings) == 2
    cm.convert_file(NOTED, output := io.BytesIO(), dry_run=True, **limits)
    assert not os.listdir(tmp_path) and not output.getvalue()


def test_no_pixel_is_decoded(monkeypatch):
    cm.write_image(hdr := io.BytesIO(), gradient(dtype="u2"), "rec2100-pq", format="png")
    photograph = converted(hdr.getvalue(), format="jpeg", gain_map="make")
    monkeypatch.setattr("colormgmt.formats.jpeg.decoding.decode", pytest.fail)
    for destination in ("srgb", "p3", "rec2100-pq"):
        cm.convert_file(photograph, io.BytesIO(), destination, format="avif", dry_run=True)
    assert cm.convert_file(photograph, io.BytesIO(), dry_run=True).retagged


@pytest.mark.parametrize("flags", ["-o out/deep", "-o out/deep -j 1", "--in-place"])
def test_a_batch_makes_no_folder_and_removes_no_leftover(flags, cli, tmp_path):
    (folder := tmp_path / "in").mkdir()
    files = {"a.png": NOTED + b"x" * 50, "b.png": NOTED, "bad.png": b"junk"}
    for name, data in (files | {".a.png.01234567.colormgmt-part": b""}).items():
        (folder / name).write_bytes(data)
    before = everything(tmp_path)
    line = ("convert", "in", *flags.split(), "--dry-run")
    first, second, bad = json.loads(cli(*line, "--json", status=1).stdout)
    assert [each["status"] for each in (first, second, bad)] == ["planned", "planned", "failed"]
    assert first["lost"] == ["50 unrecognized bytes after the image"] and second["lost"] == []
    assert bool(first["original"]) == (flags == "--in-place") and not second["original"]
    text = cli(*line, status=1).stdout
    assert all(word in text for word in ("Display P3", "ICC profile", "PNG, 16 bits", "50 unrec"))
    assert text.endswith("nothing was written\n") and everything(tmp_path) == before


def test_tagging_has_a_dry_run(cli):
    Path("a.png").write_bytes(NOTED)
    assert (
        "copied as they are"
        in cli(*["tag", "a.png", "--in-place", "--space", "srgb", "--dry-run"]).stdout
    )
    assert Path("a.png").read_bytes() == NOTED


@pytest.mark.parametrize(
    "data, name, options, message",
    [
        (NOTED, "a.jpg", {"strict": True}, "--strict"),
        (NOTED, "there.png", {}, "already exists"),
        (NOTED, "missing/a.png", {}, "folder does not exist"),
        (png(np.zeros((1, 20000, 3), "u1")), "a.webp", {}, "16383"),
    ],
    ids=["strict", "exists", "no folder", "too wide"],
)
def test_it_fails_as_the_run_would(data, name, options, message, tmp_path):
    (tmp_path / "there.png").write_bytes(b"")
    for dry_run in (True, False):
        with pytest.raises(cm.ImageError, match=message):
            cm.convert_file(data, tmp_path / name, dry_run=dry_run, **options)


def test_a_later_pages_own_metadata_is_named_when_pages_become_frames():
    with tifffile.TiffWriter(file := io.BytesIO()) as writer:
        for text in ("first", "second"):
            writer.write(gradient(), photometric="rgb", description=text, metadata=None)
    plan = cm.convert_file(file.getvalue(), io.BytesIO(), format="png", dry_run=True)
    assert plan.lost == ["the other pages' EXIF"]


@pytest.mark.parametrize("dry_run", [True, False])
def test_a_file_or_folder_in_the_way_fails_a_batch_alike(dry_run, tmp_path):
    (source := tmp_path / "a.png").write_bytes(NOTED)
    (tmp_path / "out/a.png").mkdir(parents=True)
    for folder in (source / "under", tmp_path / "out"):
        (record,) = cm.convert_files([source], f"{folder}/", overwrite=True, dry_run=dry_run)
        assert record.status == "failed"


def test_a_previews_own_metadata_is_named_when_the_preview_is_dropped():
    with tifffile.TiffWriter(file := io.BytesIO()) as writer:
        writer.write(gradient(), photometric="rgb", metadata=None)
        small = gradient()[::2, ::2]
        writer.write(small, photometric="rgb", subfiletype=1, description="Jo", metadata=None)
    plan = cm.convert_file(file.getvalue(), io.BytesIO(), format="png", dry_run=True)
    assert plan.lost == ["the other pages' EXIF"]
