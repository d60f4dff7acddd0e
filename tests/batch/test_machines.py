"""Other disks, systems and terminals, as far as they can be imitated here."""

import builtins
import ctypes
import errno
import io
import os
import runpy
import shlex
import signal
import subprocess
import sys
import sysconfig
import time
import tomllib
import types
from pathlib import Path
from xml.etree import ElementTree

import imagecodecs
import numpy as np
import pytest

import colormgmt as cm
import icc_builder
from colormgmt.cli import printing
from colormgmt.host import installed
from colormgmt.system import outputs, scratch
from image_builder import converted, decoded, gradient, png, saved
from oracles import lcms_codes
from support import ROOT, icc, noise, worst

posix = pytest.mark.skipif(os.name != "posix", reason="it needs signals, links or bytes in names")
PNG, PROGRAM = png(gradient()), [sys.executable, "-m", "colormgmt"]


@pytest.fixture
def card(tmp_path, monkeypatch):
    """A folder that ignores letter case and has no permissions or links, as exFAT does."""
    listdir, top = os.listdir, tmp_path / "card"
    top.mkdir()

    def found(path):
        if not isinstance(path, str | Path) or top not in Path(os.path.abspath(path)).parents:
            return path
        result = top
        for part in Path(os.path.abspath(path)).relative_to(top).parts:
            try:
                result /= next((n for n in listdir(result) if n.lower() == part.lower()), part)
            except OSError:
                result /= part
        return str(result)

    def folding(call, count=1):
        return lambda *given, **named: call(*map(found, given[:count]), *given[count:], **named)

    def refuse(*_, **__):
        raise PermissionError(errno.EPERM, "Operation not permitted")

    for name in ("stat", "lstat", "open", "mkdir", "listdir", "unlink"):
        monkeypatch.setattr(os, name, folding(getattr(os, name)))
    monkeypatch.setattr(os, "replace", folding(os.replace, 2))
    monkeypatch.setattr(builtins, "open", folding(open))
    monkeypatch.setattr(os, "chmod", refuse)
    monkeypatch.setattr(os, "link", refuse)
    return top


def test_an_input_in_another_case_is_not_destroyed(card):
    (card / "a.png").write_bytes(PNG)
    (card / "a.JPG").write_bytes(photo := saved(noise(8, 8, 3), "JPEG"))
    with pytest.raises(cm.ImageError, match="Nothing was written"):
        cm.convert_files(
            [card / "a.png", card / "a.JPG"], card, format="jpeg", overwrite=True, jobs=1
        )
    assert (card / "a.JPG").read_bytes() == photo


def test_names_collide_only_where_the_disk_says_so(card, tmp_path):
    inputs = [tmp_path / "one/IMG_1.PNG", tmp_path / "two/img_1.png"]
    for path in inputs:
        path.parent.mkdir()
        path.write_bytes(PNG)
    with pytest.raises(cm.ImageError, match="both be written"):
        cm.convert_files(inputs, card / "new", overwrite=True, jobs=1)
    assert not os.listdir(card)
    if not (tmp_path / "ONE").exists():
        assert len(cm.convert_files(inputs, tmp_path / "out", jobs=1)) == 2


def test_an_output_folder_in_another_case_is_not_read_back(card):
    (card / "out").mkdir()
    (card / "a.png").write_bytes(PNG)
    for _ in range(2):  # the second replaces a file, where chmod fails
        (record,) = cm.convert_files(card, card / "OUT", "p3", overwrite=True, jobs=1)
        assert record.status == "converted"
    assert os.listdir(card / "out") == ["a.png"]


@posix
def test_a_looping_link_fails_alone(tmp_path):
    (folder := tmp_path / "in").mkdir()
    (folder / "a.png").write_bytes(PNG)
    (folder / "loop.png").symlink_to("loop.png")
    records = cm.convert_files(folder, tmp_path / "out", jobs=1)
    assert [record.status for record in records] == ["converted", "failed"]


def test_two_runs_share_a_folder(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.png").write_bytes(PNG)
    inputs, out = sorted(tmp_path.glob("*.png")), tmp_path / "out"

    def other_run(record):
        cm.convert_files(inputs, out, skip_existing=True, jobs=1)

    records = cm.convert_files(inputs, out, skip_existing=True, jobs=1, progress=other_run)
    assert [record.status for record in records] == ["converted", "skipped"]
    with outputs.writing(out / "a.png", cm.ImageError, overwrite=True) as file:
        other_run(None)
        file.write(b"still mine")
    assert (out / "a.png").read_bytes() == b"still mine"


def test_a_missing_drive_fails_by_name(tmp_path, monkeypatch):
    (tmp_path / "a.png").write_bytes(PNG)

    def elsewhere(call):
        def guarded(path, *given, **named):
            if not str(path).startswith(str(tmp_path)) and not str(path).endswith(".py"):
                raise FileNotFoundError(errno.ENOENT, "The system cannot find the path specified")
            return call(path, *given, **named)

        return guarded

    cm.convert_file(PNG, io.BytesIO())
    with monkeypatch.context() as patch:
        for name in ("stat", "lstat", "mkdir", "open"):
            patch.setattr(os, name, elsewhere(getattr(os, name)))
        (record,) = cm.convert_files([tmp_path / "a.png"], "/no-such-drive/out/", jobs=1)
    assert record.status == "failed" and "no-such-drive" in record.error


def test_a_target_that_windows_holds_open_leaves_no_scratch_file(tmp_path, monkeypatch):
    (target := tmp_path / "a.png").write_bytes(b"old")

    def refuse(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(os, "replace", refuse)
    with pytest.raises(cm.ImageError, match="Access is denied"):
        cm.convert_file(PNG, target, overwrite=True)
    assert os.listdir(tmp_path) == ["a.png"]


def test_a_card_without_links_gets_a_copy_of_the_original(card):
    (card / "a.png").write_bytes(data := PNG + b"a note after the image")
    (record,) = cm.convert_files(card / "A.PNG", card / "a.png", "p3", overwrite=True)
    assert sorted(os.listdir(card)) == ["a.png", "a.png_original"] and record.original
    assert (card / "a.png_original").read_bytes() == data


def test_scratch_names_keep_within_the_path_limit(tmp_path):
    (folder := tmp_path / ("d" * (244 - len(str(tmp_path))))).mkdir()
    with outputs.writing(target := folder / "IMG_0001.JPG", cm.ImageError, overwrite=False):
        (partial,) = folder.iterdir()
        assert len(str(partial)) <= len(str(target)) <= 259
    partial.write_bytes(b"left by a kill")
    scratch.remove_leftovers([target])
    assert os.listdir(folder) == [target.name]


def test_macos_copies_extended_attributes(tmp_path, monkeypatch):
    (path := tmp_path / "a.png").write_bytes(PNG)
    calls = []
    monkeypatch.setattr(scratch, "sys", types.SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(
        ctypes, "CDLL", lambda _: types.SimpleNamespace(copyfile=lambda *given: calls.append(given))
    )
    cm.tag_files([path], None, "p3", jobs=1)
    ((old, new, _, flags),) = calls
    assert old == bytes(path.resolve()) and scratch.is_scratch(Path(os.fsdecode(new))) and flags & 4


def test_a_code_page_that_lacks_a_names_letters(tmp_path):
    (tmp_path / "写真.png").write_bytes(PNG)
    for words in (["convert", "写真.png", "-o", "写真.jpg"], ["inspect", "写真.png"]):
        environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
        done = subprocess.run(
            [*PROGRAM, *words], cwd=tmp_path, env=environment, capture_output=True
        )
        assert done.returncode == 0 and rb"\u5199" in done.stdout


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have no such names")
@pytest.mark.parametrize("name", [os.fsdecode(b"caf\xe9.png"), "a\x01\uffff.png"], ids=ascii)
def test_any_name_gives_a_sound_plot(name, cli):
    Path(name).write_bytes(PNG)
    cli("gamut", name, "--against", "srgb", "-o", "plot.svg")
    assert ElementTree.parse("plot.svg").getroot().tag.endswith("svg")


def test_any_description_gives_sound_xmp():
    profile = icc_builder.profile(icc_builder.matrix_tags(description="a\uffff\ufffe<b"))
    packet = b'<rdf:Description photoshop:ICCProfile="x"/>'
    data = converted(saved(gradient(), "JPEG", xmp=packet), profile)
    assert b'ICCProfile="a??&lt;b"' in data


@posix
@pytest.mark.parametrize("jobs", ["1", "2"])
@pytest.mark.parametrize("number, is_early", [(signal.SIGTERM, False), (signal.SIGINT, True)])
def test_signals_end_quietly(jobs, number, is_early, tmp_path):
    (folder := tmp_path / "in").mkdir()
    (folder / "0.png").write_bytes(png(noise(1200, 1200, 3)))
    for index in range(1, 40):
        (folder / f"{index}.png").symlink_to("0.png")
    line = [*PROGRAM, "convert", "in", "-o", "out", "--to", "p3", "--jobs", jobs]
    child = subprocess.Popen(line, cwd=tmp_path, stderr=subprocess.PIPE, start_new_session=True)
    while child.poll() is None and not (is_early or list(tmp_path.glob("out/.*"))):
        time.sleep(0.002)
    while is_early and child.poll() is None and not _has_numpy(child.pid):
        time.sleep(0.002)
    os.killpg(child.pid, number)
    assert b"Traceback" not in child.communicate(timeout=60)[1] and child.returncode
    assert not list(tmp_path.glob("out/.*"))


def _has_numpy(process):
    """Whether it has begun to load, which is as early as a program can answer for itself."""
    if not Path("/proc").is_dir():
        pytest.skip("this needs /proc")
    return b"numpy" in Path(f"/proc/{process}/maps").read_bytes()


def test_installed_profiles(tmp_path, monkeypatch, cli):
    (folder := tmp_path / "share/vendor").mkdir(parents=True)
    monkeypatch.setattr(installed, "folders", lambda: [tmp_path / "missing", folder.parent])
    press = icc_builder.profile(icc_builder.matrix_tags(description="My Press (v2.1)"))
    for name, data in {"press.ICM": press, "srgb.icc": icc("p3"), "broken.icc": b"?"}.items():
        (folder / name).write_bytes(data)
    for name in ("My Press (v2.1)", "press", "press.icm"):
        assert cm.get_profile(name).to_bytes() == press
    assert cm.get_space("srgb").name == "srgb"
    assert "My Press (v2.1)" in cli("spaces", "--installed").stdout
    other = icc_builder.matrix_tags(icc_builder.gamma(1), "My Press (v2.1)")
    (folder / "other.icc").write_bytes(icc_builder.profile(other))
    with pytest.raises(cm.ProfileError, match="both called"):
        cm.get_space("My Press (v2.1)")


@pytest.mark.parametrize(
    "platform, part", [("win32", "color"), ("darwin", "ColorSync"), ("linux", "icc")]
)
def test_each_system_has_its_folders(platform, part, monkeypatch):
    monkeypatch.setattr(installed, "sys", types.SimpleNamespace(platform=platform))
    assert part in installed.folders()[0].parts


def test_avif_obeys_quality_in_gray_and_keeps_to_what_can_be_read():
    rough, fine = (converted(png(noise(64, 64, 1)), "gray", "avif", quality=q) for q in (20, 95))
    assert len(rough) < len(fine) / 2 and imagecodecs.avif_decode(rough).ndim == 2
    with pytest.raises(cm.ImageError, match="32768"):
        cm.write_image(io.BytesIO(), np.zeros((1, 32769, 3), np.uint8), "srgb", format="avif")


def test_the_lowest_versions_tested_are_the_declared_floors():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = (each for group in project["optional-dependencies"].values() for each in group)
    floors = {each for each in (*project["dependencies"], *extras) if ">=" in each}
    assert floors == set(
        (ROOT / "tests/lowest.txt")
        .read_text()
        .replace("==", ">=")
        .replace("dask", "dask[array,distributed]")
        .split()
    )


@pytest.mark.parametrize(
    "words, offered",
    [
        ("conv", ["plain,convert"]),
        ("convert pho", ["file,pho"]),
        ("convert a.jpg --to display", ["file,display", "plain,display-p3"]),
    ],
)
def test_a_shell_completes_commands_files_and_spaces(words, offered):
    asked = {"COMP_WORDS": f"colormgmt {words}", "COMP_CWORD": str(len(words.split()))}
    environment = os.environ | asked | {"_COLORMGMT_COMPLETE": "bash_complete"}
    said = subprocess.run(PROGRAM, env=environment, capture_output=True, text=True, check=True)
    assert said.stdout.split()[: len(offered)] == offered


@pytest.mark.parametrize("is_free_threaded", [False, True])
def test_the_stable_abi_is_asked_for_only_where_there_is_one(is_free_threaded, monkeypatch):
    asked = {}
    tools = {"Extension": lambda _, **given: given, "find_packages": lambda *_, **__: []}
    monkeypatch.setitem(
        sys.modules, "setuptools", types.SimpleNamespace(setup=asked.update, **tools)
    )
    monkeypatch.setattr(sysconfig, "get_config_var", {"Py_GIL_DISABLED": is_free_threaded}.get)
    runpy.run_path(str(ROOT / "setup.py"))
    (kernel,) = asked["ext_modules"]
    claims = kernel["py_limited_api"], kernel["define_macros"], asked["options"]
    assert set(map(bool, claims)) == {not is_free_threaded}


def test_a_name_that_the_disk_refuses(tmp_path, monkeypatch):
    def refuse(*_):
        raise FileNotFoundError(errno.ENOENT, "No such file or directory")

    monkeypatch.setattr(os, "open", refuse)
    with pytest.raises(cm.ImageError, match="no such name"):
        cm.convert_file(PNG, tmp_path / "a?.png")


@pytest.mark.parametrize(
    "typed, suggested",
    [
        ("a.png b.jpg", "a.png -o b.jpg"),
        ("a.png b.jpg --to p3", "a.png -o b.jpg --to p3"),
        ("a.png c.png", "a.png c.png -o out/"),
    ],
)
def test_a_missing_output_flag_gets_a_command_that_works(typed, suggested, cli):
    for name in ("a.png", "c.png"):
        Path(name).write_bytes(PNG)
    assert cli("convert", *typed.split(), status=2).stderr.endswith(f" convert {suggested}\n")
    cli("convert", *suggested.split())


def test_convert_in_place(cli):
    Path("a.png").write_bytes(PNG)
    cli("convert", "a.png", "--to", "p3", "--in-place")
    assert os.listdir() == ["a.png"] and cm.detect("a.png").space.name == "Display P3"
    assert (
        worst(
            decoded(Path("a.png").read_bytes()), lcms_codes(gradient(), *map(icc, ("srgb", "p3")))
        )
        <= 1
    )


@posix
def test_a_link_into_a_missing_folder_is_not_blamed_on_its_name(tmp_path):
    (link := tmp_path / "a.png").symlink_to("gone/a.png")
    with pytest.raises(cm.ImageError, match="folder does not exist"):
        cm.convert_file(PNG, link, overwrite=True)


@posix
@pytest.mark.parametrize("name", ["$(touch x).png", "`touch x`.png", "a';touch x;'.png", "a;b.png"])
def test_a_suggested_command_runs_no_file_name(name, cli):
    Path("a.png").write_bytes(PNG)
    suggested = cli("convert", "a.png", name, status=2).stderr.partition(" convert a.png")[2]
    subprocess.run(["sh", "-c", f"{shlex.join(PROGRAM)} convert a.png{suggested}"], check=True)
    assert set(os.listdir()) == {"a.png", name}


@pytest.mark.parametrize(
    "platform, name",
    [("linux", "\\';touch x;'.png"), ("win32", "%PATH%&x.png"), ("win32", "$x.png")],
)
def test_a_name_that_no_quoting_suits_is_not_suggested(platform, name, cli, monkeypatch):
    monkeypatch.setattr(printing, "sys", types.SimpleNamespace(platform=platform))
    assert cli("convert", "a.png", name, status=2).stderr.endswith("convert INPUT... -o OUTPUT\n")


@pytest.mark.parametrize(
    "line",
    [
        *("convert a.png {}.png", "convert a.png -o {}", "convert . -o {}.png", "convert --{}"),
        *("--{}", "{}", "lut {}", "convert a.png -o b.png --format {}", "inspect {}"),
    ],
)
def test_errors_pass_no_escapes_to_the_terminal(line, tmp_path):
    (tmp_path / "a.png").write_bytes(PNG)
    words = line.format("\x1b]0;title\x07\x9b\u202e").split()
    done = subprocess.run([*PROGRAM, *words], cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert done.returncode and done.stderr.replace("\n", "").isprintable()
