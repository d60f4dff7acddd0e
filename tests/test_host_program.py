"""The library leaves the program that it runs in alone, on threads and across a fork."""

import os

import pytest

from image_builder import converted, gradient, saved
from support import python

EVERY_FORMAT = """
import io, numpy as np, colormgmt as cm

FORMATS = ("jpeg", "png", "tiff", "webp", "avif", "heif", "exr", "jxl")

def there_and_back(format):
    cm.write_image(first := io.BytesIO(), np.full((40, 40, 3), 90, "u1"), "srgb", format=format)
    cm.convert_file(first.getvalue(), second := io.BytesIO(), exposure=1)
    return cm.read_image(second.getvalue()).pixels.shape
"""


def test_threads_leave_streams_filters_and_settings_as_they_were(tmp_path):
    (tmp_path / "notes.txt").write_text("not a picture")
    code = """
import os, signal, sys, warnings, pillow_heif
from concurrent.futures import ThreadPoolExecutor

def state():
    heif = pillow_heif.options.DECODE_THREADS
    handlers = signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)
    return sys.stdout, sys.stderr, sys.modules["__main__"], id(warnings.filters), heif, handlers

def work(number):
    assert there_and_back(FORMATS[number % len(FORMATS)]) == (40, 40, 3)
    if number % 16 == 0:
        cm.convert_files(".", f"../{os.path.basename(os.getcwd())}-{number}", jobs=2)

for name in ("a.png", "b.png"):
    cm.write_image(name, np.zeros((4, 4, 3), "u1"), "srgb")
before = state()
sys.setswitchinterval(1e-5)
with ThreadPoolExecutor(4) as pool:
    tasks = [pool.submit(work, number) for number in range(48)]
    while not all(task.done() for task in tasks):
        assert state() == before
[task.result() for task in tasks]
"""
    done = python(EVERY_FORMAT + code, cwd=tmp_path)
    assert (done.stdout, done.stderr) == ("", "")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it needs fork")
def test_a_forked_child_can_use_every_format():
    code = """
import os, signal
list(map(there_and_back, FORMATS))
if not (child := os.fork()):
    signal.alarm(60)
    os._exit(set(map(there_and_back, FORMATS)) != {(40, 40, 3)})
assert os.waitpid(child, 0)[1] == 0
"""
    python(EVERY_FORMAT + code)


def test_no_lock_is_held_while_a_plugins_code_runs():
    code = """
import threading, colormgmt as cm

class Plugin:
    @cm.hookimpl
    def colormgmt_spaces(self):
        other = threading.Thread(target=cm.list_spaces, daemon=True)
        other.start()
        other.join(60)
        assert not other.is_alive()
        return [cm.GraySpace("patient", trc=cm.curves.LINEAR)]

cm.register(Plugin())
cm.get_space("patient")
"""
    assert not python(code).stderr


def test_threads_that_start_together_all_find_every_space():
    code = """
import sys, colormgmt as cm
from concurrent.futures import ThreadPoolExecutor
sys.setswitchinterval(1e-5)
names = ["oklch", "p3", "hsl", "acescg", "cmyk", "jzazbz", "srgb", "okhsl"]
with ThreadPoolExecutor(8) as pool:
    found = list(pool.map(cm.get_space, names))
assert found == [cm.get_space(name) for name in names] and set(found) < set(cm.list_spaces())
"""
    for _ in range(3):
        assert not python(code).stderr


def test_a_jpeg_with_very_coarse_tables_prints_nothing(capfd):
    data = saved(gradient(), "JPEG", qtables=[[4] * 32 + [300] * 32])
    capfd.readouterr()
    converted(data, "p3")
    assert capfd.readouterr() == ("", "")
