"""Text takes time in proportion to its length, and messages do not repeat it all."""

import itertools
import re
import unicodedata

import pytest

import colormgmt as cm
from colormgmt.system import text
from support import python

# A quadratic parser would need hours for each, and the subprocess is given two minutes.
PROGRAM = """
import colormgmt as cm
from colormgmt.profiling import patches
from colormgmt.transform import cube

read = {reader}
for run in {runs!a}:
    try:
        read({template!a}.replace("@", run * (1_000_000 // len(run))))
    except cm.ColorError as error:
        assert len(str(error)) < 1000, (run, str(error)[:200])
"""
RUNS = ["1", " ", "\r", "a", "/* ", ".", "(", " %", "-", "color", '"', "\u0301\u0316"]
COLOR = "cm.parse_color"
CUBE = "lambda text: cube.read(text.encode())"
PATCHES = "lambda text: patches.read(text.encode())"
CGATS = "BEGIN_DATA_FORMAT\nR G B X Y Z\nEND_DATA_FORMAT\nBEGIN_DATA\n1@x 1 1 1 1 1\nEND_DATA"


@pytest.mark.parametrize(
    "reader, template",
    [
        (COLOR, "@x"),
        (COLOR, "r@x"),
        (COLOR, "r=1@x"),
        (COLOR, "rgb(1@x 2 3)"),
        (COLOR, "a@(1 2 3)"),
        (CUBE, "LUT_1D_SIZE 2\n1 1 1@x"),
        (PATCHES, "R,G,B,X,Y,Z\n1@x,1,1,1,1,1"),
        (PATCHES, CGATS),
    ],
)
def test_long_runs_are_read_in_time(reader, template):
    python(PROGRAM.format(reader=reader, template=template, runs=RUNS))


def test_a_long_color_is_still_read():
    padding = " " * 100_000
    written = f"color: /*{padding}*/ rgb(255.{'0' * 100_000}{padding}0 50{padding}%) !important"
    assert cm.parse_color(written).values == [1, 0, 0.5]


def test_lines_end_as_they_are_defined_to():
    for letters in itertools.product("\r\na", repeat=6):
        written = "".join(letters)
        assert text.lines(written.encode()) == re.split(r"\r*\n|\r", written)


def test_long_text_is_normalized_as_a_whole():
    written = "e\u0301\u0316\uff11 " * 1000
    assert text.plain(written) == unicodedata.normalize("NFKC", written)
