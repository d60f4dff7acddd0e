"""With a timeout or a limit on memory, a file's hang, crash or excess is only that file's."""

import io
import os
import signal
import sys
import time
import types
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path

import psutil
import pytest

import colormgmt as cm
from colormgmt.system import limits
from image_builder import converted, gradient, png, saved
from support import icc, python

posix = pytest.mark.skipif(os.name != "posix", reason="it needs fork, signals or named pipes")
PNG, LIMITS = png(gradient(channels=4)), {"timeout": 60, "max_memory": 400 << 20}

# A format whose files hold one statement, which runs once the output has been begun.
UNRULY = """
import ctypes, io, os, subprocess, sys, time, warnings, numpy as np, psutil, colormgmt as cm

class Unruly(cm.ImageFormat):
    name, suffixes = "unruly", (".unruly",)
    def recognizes(self, head): return head.startswith(b"#unruly")
    def read_header(self, file): return self.Header(2, 2, space="mine")
    def read_pixels(self, file, header):
        exec(file.read(), {"ctypes": ctypes, "np": np, "os": os, "time": time,
                           "subprocess": subprocess, "warnings": warnings})
        yield np.zeros((2, 2, 3), np.uint8)

class Plugin:
    @cm.hookimpl
    def colormgmt_formats(self): return [Unruly()]
    @cm.hookimpl
    def colormgmt_spaces(self):
        return [cm.RGBSpace("mine", matrix=cm.get_space("p3").matrix, trc=cm.curves.SRGB)]

cm.register(Plugin())
def upload(statement): return b"#unruly\\n" + statement.encode()
"""
FAULTS = {
    "time.sleep(999)": "limit of 3 s",
    "ctypes.PyDLL(None).sleep(999)": "limit of 3 s",
    "subprocess.run(['sleep', '999'])": "limit of 3 s",
    "ctypes.string_at(0)": "died (SIGSEGV)",
    "os._exit(3)": "died (exit status 3)",
    "np.ones(300 << 20, 'u1')": "limit of 200 MiB",
    "np.ones(1 << 40, 'u1')": "limit of 200 MiB",
    "held = [np.ones(1 << 20, 'u1') for _ in range(9999)]": "limit of 200 MiB",
}


@posix
@pytest.mark.parametrize("statement", FAULTS)
def test_a_fault_is_an_error_that_leaves_nothing_and_the_next_call_works(statement, tmp_path):
    code = f"""
limits = dict(timeout=3, max_memory=200 << 20)
try:
    cm.convert_file(upload({statement!r}), "out.png", **limits)
except cm.ImageError as error:
    print(error)
assert os.listdir() == []
assert cm.convert_file(upload("print('noise')"), "out.png", **limits).source == "mine"
assert len(psutil.Process().children(recursive=True)) == 1
"""
    done = python(UNRULY + code, cwd=tmp_path)
    assert FAULTS[statement] in done.stdout and "noise" not in done.stdout and not done.stderr


@posix
@pytest.mark.parametrize("jobs", [1, 2])
def test_a_batch_goes_on(jobs, tmp_path):
    code = f"""
os.makedirs("in/deep")
for name, statement in dict(a="", b="time.sleep(999)", c="os.abort()", d="").items():
    open(f"in/{{'deep/' if statement else ''}}{{name}}.unruly", "wb").write(upload(statement))
records = cm.convert_files("in", "out", jobs={jobs}, timeout=3)
print(*(record.status for record in records), *sorted(os.listdir("out")))
"""
    said = python(UNRULY + code, cwd=tmp_path).stdout
    assert said == "converted converted failed failed a.png d.png\n"


def outcome(call, source, output, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as heard:
        try:
            result = asdict(call(source, output, *arguments, **options))
        except cm.ColorError as error:
            result = type(error), str(error)
    return result, [(str(each.message), each.category, each.filename) for each in heard]


@pytest.mark.parametrize("data", [PNG, PNG[:-40], b"junk", saved(gradient(), "JPEG") + b"x" * 99])
@pytest.mark.parametrize("kind", [bytes, io.BytesIO, str, "open"])
def test_results_warnings_and_errors_are_the_same(data, kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a").write_bytes(data)
    found = []
    for options in ({}, LIMITS):
        for call, more in ((cm.convert_file, {"format": "jpeg"}), (cm.tag_file, {})):
            with open("a", "rb") as file:
                source = {str: "a", "open": file}.get(kind) or kind(data)
                said = outcome(call, source, out := io.BytesIO(), icc("p3"), **more, **options)
            found.append((said, out.getvalue()))
    assert found[:2] == found[2:]


def test_a_warning_that_is_an_error_leaves_nothing(tmp_path):
    with pytest.raises(cm.ColorWarning, match="alpha"):
        cm.convert_file(PNG, tmp_path / "a.jpg", **LIMITS)
    assert not os.listdir(tmp_path)


def test_a_plugins_own_warnings_come_through():
    code = "cm.convert_file(upload('warnings.warn(\"mind\")'), io.BytesIO(), timeout=60)"
    assert "UserWarning: mind" in python(UNRULY + code).stderr


def test_workers_are_reused_and_shared_by_threads():
    def work(exposure):
        return converted(PNG, exposure=exposure, **LIMITS) == converted(PNG, exposure=exposure)

    before = set(psutil.Process().children())
    with ThreadPoolExecutor(3) as pool:
        assert all(pool.map(work, [step / 30 for step in range(60)]))
    assert len(set(psutil.Process().children()) - before) <= 3


def test_a_worker_that_died_while_idle_is_replaced():
    code = """
cm.convert_file(upload(""), io.BytesIO(), timeout=60)
(worker,) = psutil.Process().children()
worker.kill()
while worker.status() != psutil.STATUS_ZOMBIE or worker.num_threads() > 1:
    time.sleep(0.01)
cm.convert_file(upload(""), io.BytesIO(), timeout=60)
"""
    python(UNRULY + code)


def test_one_files_memory_is_not_held_against_the_next():
    code = """
cm.convert_file(upload("np.kept = np.ones(300 << 20, 'u1')"), io.BytesIO(), max_memory=500 << 20)
cm.convert_file(upload("np.ones(300 << 20, 'u1')"), io.BytesIO(), max_memory=500 << 20)
cm.convert_file(upload(""), io.BytesIO(), max_memory=150 << 20)
"""
    python(UNRULY + code)


@posix
def test_a_forked_child_and_a_daemon_get_workers_of_their_own():
    code = """
import multiprocessing
def convert(): cm.convert_file(upload(""), io.BytesIO(), timeout=60)
convert()
(worker,) = psutil.Process().children()
child = multiprocessing.get_context("fork").Process(target=convert, daemon=True)
child.start(), child.join(), convert()
assert child.exitcode == 0 and psutil.Process().children() == [worker]
"""
    assert not python(UNRULY + code).stderr


@posix
def test_a_worker_ends_with_a_caller_that_is_killed(tmp_path):
    statement = (
        "open('pid', 'w').write(str(os.getpid())); os.kill(os.getppid(), 9); time.sleep(999)"
    )
    code = f"cm.convert_file(upload({statement!r}), 'a.png', timeout=999)"
    assert python(UNRULY + code, cwd=tmp_path, check=False).returncode == -signal.SIGKILL
    deadline = time.monotonic() + 60
    while is_running(int((tmp_path / "pid").read_text())):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    assert os.listdir(tmp_path) == ["pid"]


def is_running(process):
    try:
        return psutil.Process(process).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@posix
def test_a_descriptors_path_and_the_current_umask_are_the_callers(tmp_path):
    (tmp_path / "a.png").write_bytes(PNG)
    converted(PNG, **LIMITS)
    usual = os.umask(0o077)
    try:
        with open(tmp_path / "a.png", "rb") as file:
            cm.convert_file(f"/dev/fd/{file.fileno()}", tmp_path / "b.png", **LIMITS)
    finally:
        os.umask(usual)
    assert (tmp_path / "b.png").read_bytes() == converted(PNG)
    assert sys.platform != "linux" or not (tmp_path / "b.png").stat().st_mode & 0o077


def test_other_systems_ask_psutil_for_memory(monkeypatch):
    monkeypatch.setattr(limits, "sys", types.SimpleNamespace(platform="darwin"))
    with pytest.raises(cm.ImageError, match="limit of 2 MiB"):
        converted(PNG, max_memory=2 << 20)
    assert converted(PNG, **LIMITS) == converted(PNG)


@pytest.mark.parametrize("name", LIMITS)
@pytest.mark.parametrize("value", [0, -1, float("nan"), "500M", True])
def test_limits_are_checked(name, value):
    with pytest.raises(cm.ColorError, match=f"{name} must be a positive number"):
        converted(PNG, **{name: value})


@pytest.mark.parametrize("size", ["2M", "2m", "2 MiB", "2MB", "2048K", "2097152", "0.001953125G"])
def test_sizes_as_people_type_them(size, cli):
    Path("a.png").write_bytes(PNG)
    said = cli("convert", "a.png", "-o", "b.png", "--max-memory", size, status=1).stderr
    assert "limit of 2 MiB" in said
    for wrong in ("500", "1,5G", "lots"):
        assert "500M" in cli("tag", "a.png", "--max-memory", wrong, status=2).stderr
