"""Replacing an input never harms the only copy."""

import io
import os
import struct
from pathlib import Path

import numpy as np
import OpenEXR
import pytest
import tifffile

import colormgmt as cm
from image_builder import converted, gradient, png, saved, tiff
from support import corpus_files, icc

pytestmark = pytest.mark.filterwarnings("ignore::colormgmt.ColorWarning")
posix = pytest.mark.skipif(os.name != "posix", reason="it needs links")

PNG, NOTE = png(gradient()), b"a note that someone appended to the file"
RGB_TIFF = tiff(gradient(), photometric="rgb")


def written(space, format, depth=16):
    cm.write_image(file := io.BytesIO(), gradient(dtype="u2"), space, format=format, depth=depth)
    return file.getvalue()


def with_gain_map(format):
    return converted(written("rec2100-pq", "png"), format=format, gain_map="make")


def exr(names="RGB", **attributes):
    planes = {name: np.full((8, 8), 0.5, np.float32) for name in names}
    OpenEXR.File(attributes, planes).write(file := io.BytesIO())
    return file.getvalue()


def window(*corners):
    return tuple(np.array(corners, "i4").reshape(2, 2))


def layered():
    return tiff(gradient(), photometric="rgb", extratags=[(37724, 7, len(NOTE), NOTE)])


P3 = {"destination": "p3"}
LOSSY = {
    "layers.tif": (layered, P3),
    "trailer.tif": (lambda: RGB_TIFF + NOTE, P3),
    "trailer.png": (lambda: PNG + NOTE, P3),
    "trailer.jpg": (lambda: saved(gradient(), "JPEG") + NOTE, P3),
    "trailer.webp": (lambda: saved(gradient(), "WEBP") + NOTE, P3),
    "trailer.avif": (lambda: saved(gradient(), "AVIF") + NOTE, P3),
    "trailer.heic": (lambda: written("srgb", "heif", 8) + NOTE, P3),
    "one-layer.exr": (lambda: exr(["a.R", "a.G", "a.B", "b.Y"]), {"layer": "a"}),
    "pq.png": (lambda: written("rec2100-pq", "png"), {}),
    "pq-to-hlg.png": (lambda: written("rec2100-pq", "png"), {"destination": "rec2100-hlg"}),
    "map-dropped.jpg": (lambda: with_gain_map("jpeg"), {"gain_map": "drop"}),
    "map-applied.avif": (lambda: with_gain_map("avif"), {"destination": "rec2100-pq"}),
    "deep.png": (lambda: written("p3", "png"), {"depth": 8}),
    "to-gray.png": (lambda: PNG, {"destination": "gray"}),
    "inks.tif": (lambda: converted(RGB_TIFF, "cmyk"), {}),
    "mapped.exr": (exr, {"gamut_map": "clip"}),
    "proofed.png": (lambda: PNG, {"proof": "gray"}),
    "light-to-ink.tif": (lambda: written("srgb-linear", "tiff", 32), {"destination": "cmyk"}),
    "quality.webp": (lambda: written("p3", "webp", 8), {"quality": 30}),
}
WHOLE = {
    "a.png": (lambda: PNG, P3),
    "a.tif": (lambda: RGB_TIFF + bytes(100), P3),
    "a.jpg": (lambda: saved(gradient(), "JPEG", icc_profile=icc("p3")), {}),
    "a.exr": (exr, P3),
    "channels.exr": (lambda: exr("RGBZ"), P3),
    "overscan.exr": (lambda: exr(displayWindow=window(2, 2, 5, 5)), P3),
    "only-tagged.tif": (layered, {}),
    "map-carried.jpg": (lambda: with_gain_map("jpeg"), P3),
    "pq.png": (lambda: written("rec2100-pq", "png"), {"destination": "rec2100-pq", "exposure": -1}),
    "no-map-to-make.jpg": (lambda: saved(gradient(), "JPEG"), {"gain_map": "make"} | P3),
}


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.mark.parametrize("name", LOSSY)
@pytest.mark.parametrize("is_in_place", [True, False])
def test_a_loss_keeps_the_original(name, is_in_place, tmp_path):
    build, options = LOSSY[name]
    (path := tmp_path / name).write_bytes(data := build())
    if is_in_place:
        (record,) = cm.convert_files(path, None, **options)
    else:
        record = cm.convert_file(path, path, overwrite=True, **options)
    assert contents(tmp_path) == {name: converted(data, **options), f"{name}_original": data}
    assert record.original == f"{path}_original" and f"{name}_original" in record.notes[-1]


@pytest.mark.parametrize("name", WHOLE)
def test_no_loss_keeps_none(name, tmp_path):
    build, options = WHOLE[name]
    (tmp_path / name).write_bytes(data := build())
    (record,) = cm.convert_files(tmp_path, None, **options)
    assert contents(tmp_path) == {name: converted(data, **options)} and record.original is None


def test_allow_loss_keeps_none_and_strict_changes_nothing(cli):
    Path("a.png").write_bytes(PNG + NOTE)
    cli("convert", "a.png", "--in-place", "--to", "p3", "--strict", status=1)
    assert contents(".") == {"a.png": PNG + NOTE}
    assert "lost" in cli("convert", "a.png", "--in-place", "--to", "p3", "--allow-loss").stderr
    assert contents(".") == {"a.png": converted(PNG, "p3")}


def test_a_kept_original_is_ignored_and_never_overwritten(cli):
    Path("a.png").write_bytes(PNG + NOTE)
    assert "a.png_original" in cli("convert", ".", "--in-place", "--to", "p3").stderr
    for inputs in (["."], ["a.png", "a.png_original"]):
        said = cli("convert", *inputs, "--in-place", "--to", "adobe-rgb").stdout
        assert "1 ignored (kept originals)" in said
        cli("tag", *inputs, "--in-place", "--space", "srgb")
    cli("convert", "a.png", "-o", "a.png_original", "--format", "png", "--overwrite", status=1)
    Path("a.png").write_bytes(edited := png(gradient()[::-1]) + NOTE)
    refusal = cli("convert", "a.png", "--in-place", "--to", "p3", status=1).stderr
    assert "earlier original" in refusal
    assert contents(".") == {"a.png": edited, "a.png_original": PNG + NOTE}
    cli("convert", "a.png_original", "-o", "again.png")


def test_an_original_that_a_killed_run_left_is_accepted(tmp_path):
    for name in ("a.png", "a.png_original"):
        (tmp_path / name).write_bytes(PNG + NOTE)
    cm.convert_files(tmp_path, None, "p3")
    assert contents(tmp_path) == {"a.png": converted(PNG, "p3"), "a.png_original": PNG + NOTE}


@pytest.mark.parametrize("has_happened", [False, True])
def test_an_interrupt_at_the_rename_loses_nothing(has_happened, tmp_path, monkeypatch):
    def interrupted(*paths, replace=os.replace):
        if has_happened:
            replace(*paths)
        raise KeyboardInterrupt

    (path := tmp_path / "a.png").write_bytes(PNG + NOTE)
    monkeypatch.setattr(os, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        cm.convert_file(path, path, "p3", overwrite=True)
    assert contents(tmp_path)["a.png_original" if has_happened else "a.png"] == PNG + NOTE
    assert len(contents(tmp_path)) == 1 + has_happened


@pytest.mark.parametrize("limits", [{}, {"timeout": 60}])
def test_an_open_file_counts_as_its_path(limits, tmp_path):
    (path := tmp_path / "a.png").write_bytes(PNG + NOTE)
    with open(path, "rb") as file:
        cm.convert_file(file, path, "p3", overwrite=True, **limits)
    assert contents(tmp_path)["a.png_original"] == PNG + NOTE


def saved_quietly(path):
    """With the same size and time, as on a disk that counts in whole seconds."""
    status = path.stat()
    path.write_bytes(PNG[:-1] + b"!")
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def saved_by_renaming(path):
    path.with_name("new").write_bytes(b"newer")
    path.with_name("new").replace(path)


@pytest.mark.parametrize("meddle", [saved_quietly, saved_by_renaming, Path.unlink])
@pytest.mark.parametrize("call", [cm.convert_file, cm.tag_file])
def test_a_file_that_changes_meanwhile_is_not_overwritten(meddle, call, tmp_path, monkeypatch):
    def meanwhile(_):
        meddle(path)
        theirs.update({path.name: path.read_bytes()} if path.exists() else {})

    (path := tmp_path / "a.png").write_bytes(PNG)
    theirs = {}
    monkeypatch.setattr(os, "fsync", meanwhile)
    with pytest.raises(cm.ImageError, match=r"(changed|deleted) while it was being read"):
        call(path, path, "p3", overwrite=True)
    assert contents(tmp_path) == theirs


def test_a_write_protected_file_is_not_replaced(cli):
    Path("b.png").write_bytes(PNG)
    (path := Path("a.png")).write_bytes(PNG)
    path.chmod(0o444)
    for line in (
        "convert a.png --in-place --to p3",
        "tag a.png --in-place --space p3",
        "convert b.png -o a.png --overwrite --to p3",
    ):
        assert "write-protected" in cli(*line.split(), status=1).stderr
    assert contents(".") == {"a.png": PNG, "b.png": PNG}


@posix
def test_nothing_outside_the_folder_is_rewritten(cli):
    for folder in ("in", "out", "elsewhere"):
        Path(folder).mkdir()
        Path(folder, "a.png").write_bytes(PNG)
    Path("in/file.png").symlink_to("../elsewhere/a.png")
    Path("in/folder").symlink_to("../elsewhere")
    Path("in/twin.png").symlink_to("a.png")
    Path("out/twin.png").symlink_to("../elsewhere/a.png")
    os.link("elsewhere/a.png", "in/hard.png")
    result = cli("convert", "in", "--in-place", "--exposure", 1, "-j", 1)
    assert "2 converted, 1 skipped (outside the folder)" in result.stdout
    once = converted(PNG, exposure=1)
    assert Path("in/a.png").read_bytes() == Path("in/hard.png").read_bytes() == once
    assert "outside" in cli("convert", "in", "-o", "out", "--overwrite", "-j", 1, status=1).stderr
    assert contents("elsewhere") == {"a.png": PNG} and Path("in/twin.png").is_symlink()


@posix
def test_a_link_that_is_named_keeps_the_original_beside_its_file(tmp_path):
    (tmp_path / "store").mkdir()
    (tmp_path / "store/a.png").write_bytes(PNG + NOTE)
    (link := tmp_path / "link.png").symlink_to("store/a.png")
    cm.convert_files(link, None, "p3")
    assert link.is_symlink() and contents(tmp_path / "store")["a.png_original"] == PNG + NOTE


def test_an_input_is_not_both_replaced_and_read_for_another_output(cli):
    Path("in/sub").mkdir(parents=True)
    Path("in/sub/a.png").write_bytes(PNG)
    result = cli("convert", "in", "in/sub/a.png", "-o", "in", "--overwrite", status=1)
    assert "Nothing was written" in result.stderr


def raw_with_sensor_page():
    """A preview, and then the sensor's data in a SubIFD, as Nikon's and Sony's files have."""
    with tifffile.TiffWriter(file := io.BytesIO()) as writer:
        writer.write(gradient(), photometric="rgb", subifds=1)
        writer.write(np.zeros((48, 64), "u2"), photometric="minisblack")
    gray, sensor = (struct.pack("<HHIH", 262, 3, 1, code) for code in (1, 32803))
    return file.getvalue().replace(gray, sensor)


@pytest.mark.parametrize("name", ["a.NEF", "a.arw", "a.kdc", "a.rwl", "renamed.tif"])
def test_a_camera_raw_file_is_refused_even_if_named(name, cli):
    Path(name).write_bytes(data := raw_with_sensor_page() if ".tif" in name else RGB_TIFF)
    for line in ("convert --in-place", "tag --in-place --space p3", "convert -o out.png"):
        assert "camera raw" in cli(*line.split(), name, status=1).stderr
    assert contents(".") == {name: data}


@posix
def test_a_link_does_not_hide_a_camera_raw_file(cli):
    Path("a.NEF").write_bytes(RGB_TIFF)
    Path("a.tif").symlink_to("a.NEF")
    assert "camera raw" in cli("convert", "a.tif", "--in-place", "--to", "p3", status=1).stderr


@pytest.mark.parametrize(
    "line",
    [
        "gamut a.png --against srgb --mark a.png",
        "gamut a.png -o ./a.png",
        "profile a.png -o a.png",
        "diff a.png a.png -o a.png",
        "fit a.png -o a.png",
    ],
)
def test_no_other_command_writes_over_its_input(line, cli):
    Path("a.png").write_bytes(PNG)
    assert "also an input" in cli(*line.split(), "--overwrite", status=2).stderr
    assert contents(".") == {"a.png": PNG}


@pytest.mark.parametrize("path", corpus_files("gain-maps/*.[!m]*"))
def test_a_phones_photograph_in_place_under_hard_limits(path, tmp_path):
    (copy := tmp_path / path.name).write_bytes(data := path.read_bytes())
    (record,) = cm.convert_files(copy, None, "p3", timeout=120, max_memory=2**30)
    assert record.status == "converted"
    if record.original:
        assert Path(record.original).read_bytes() == data
    else:
        before, after = cm.inspect(data), cm.inspect(copy)
        assert not record.warnings and bool(after["gain_map"]) == bool(before["gain_map"])
