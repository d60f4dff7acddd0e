"""The commands, apart from batches."""

import io
import json
import re
import sys

import numpy as np
import PyOpenColorIO
import pytest

import colormgmt as cm
import icc_builder
from image_builder import camera_exif, converted, decoded, gradient, iccp, opened, png, saved
from oracles import LCMS_XYZ, lcms, lcms_codes, xyz_difference
from support import NAMES, icc, noise, worst

P3_PNG = png(gradient(), iccp(icc("p3")))


@pytest.fixture
def photo(tmp_path):
    (tmp_path / "photo.png").write_bytes(P3_PNG)
    return "photo.png"


def test_convert_one_file(cli, photo, tmp_path):
    assert (
        "Display P3 (ICC profile) -> adobe-rgb"
        in cli("convert", photo, "-o", "out.tif", "--to", "Adobe RGB").stdout
    )
    assert (
        worst(
            decoded((tmp_path / "out.tif").read_bytes()),
            lcms_codes(gradient(), icc("p3"), icc("adobe-rgb")),
        )
        <= 1
    )
    assert "--overwrite" in cli("convert", photo, "-o", "out.tif", status=1).stderr
    cli("convert", photo, "-o", "out.tif", "--overwrite", "--depth", "16", "--exposure", "-1")
    expected = cm.convert(gradient(), icc("p3"), icc("srgb"), dtype=np.uint16, exposure=-1)
    assert np.array_equal(decoded((tmp_path / "out.tif").read_bytes()), expected)


def test_stdin_and_stdout(cli):
    assert cli("convert", "-", "-o", "-", input=P3_PNG).stdout_bytes == converted(P3_PNG)
    assert (
        opened(cli("convert", "-", "-o", "-", "--format", "JPG", input=P3_PNG).stdout_bytes).format
        == "JPEG"
    )
    result = cli("tag", "-", "--space", "prophoto", "-o", "-", input=P3_PNG)
    assert opened(result.stdout_bytes).info["icc_profile"] == icc("prophoto")
    assert cli("profile", "-", "-o", "-", input=P3_PNG).stdout_bytes == icc("p3")


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("convert missing.png -o x.png", 1, "missing.png: No such file"),
        ("convert photo.png -o x.png --to srbg", 1, "Did you mean srgb"),
        ("convert photo.png -o x.gif", 1, ".png"),
        ("convert photo.png -o x.png --format jpeg", 1, "suffix"),
        ("convert photo.png -o x", 2, "suffix"),
        ("convert photo.png", 2, "--output"),
        ("convert photo.png photo.png -o x.png", 2, "folder"),
        ("convert photo.png -o x.png --overwrite --skip-existing", 2, "contradict"),
        ("convert photo.png -o x.png --intent vivid", 2, "perceptual"),
        ("convert photo.png -o x.png --max-pixels 5", 1, "limit of 5"),
        ("tag photo.png --space p3", 2, "--in-place"),
        ("tag photo.png --space p3 -o x.jpg", 1, "use convert"),
        ("tag photo.png --space oklab --in-place", 1, "no ICC profile"),
        ("profile oklab -o x.icc", 1, "no ICC profile"),
        ("profile photo.png -o x.icc --icc-version 2", 1, "copied as it is"),
        ("profile nosuch.jpg -o x.icc", 1, "No such file"),
        ("validate photo.png", 1, "not an ICC profile"),
        ("inspect photo.png nosuch.png", 1, "nosuch.png"),
        ("gamut srgb", 2, "--against"),
        ("gamut lab -o x.png", 1, "no gamut"),
        ("lut --from srgb --to lab -o x.cube", 1, "RGB to RGB"),
        ("convrt photo.png", 2, "Did you mean 'convert'"),
        ("color", 2, "quote"),
        ("color 1 0 0 --too lab", 2, "Did you mean '--to'"),
    ],
)
def test_mistakes_are_explained_and_write_nothing(line, status, message, cli, photo, tmp_path):
    assert message in cli(*line.split(), status=status).output
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [P3_PNG]


def test_profile_and_spaces(cli, tmp_path):
    cli("profile", "p3", "-o", "p3.icc", "--icc-version", "2")
    assert (tmp_path / "p3.icc").read_bytes() == icc("p3", 2)
    assert [space["name"] for space in json.loads(cli("spaces", "--json").stdout)] == NAMES
    assert "romm-rgb" in cli("spaces").stdout and "display-p3-linear" in cli("plugins").stdout


ORANGE = [1, 0.5, 0]


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        *(
            ([text], [1, 0x88 / 255, 0])
            for text in ("#f80", "#FF8800", "ff8800", "0xFF8800", " #ff880080 ")
        ),
        *(
            ([text], ORANGE)
            for text in (
                "1 0.5 0",
                "1,0.5,0",
                "1, .5, 0",
                "[1.0, 0.5, 0.0]",
                "(1; 5e-1; 0)",
                "100% 50% 0%",
            )
        ),
        *(
            ([text], ORANGE)
            for text in (
                "rgb(100% 50% 0% / 0.5)",
                "hsl(30 100% 50%)",
                "hsl(30deg, 100, 50)",
                "color(srgb 1 0.5 0)",
            )
        ),
        *(
            ([text], [1, 128 / 255, 0])
            for text in (
                "rgb(255 128 0)",
                "RGB(255,128,0);",
                "rgba(255, 128, 0, 0.5)",
                "rgba(255,128,0,1)",
            )
        ),
        (["1", "0.5", "0"], ORANGE),
        (["1\u00a00.5\u00a00"], ORANGE),
        (["30", "1", "0.5", "--from", "hsl"], ORANGE),
        (["87.7355", "-86.1813", "83.1867", "--from", "lab-d65"], [0, 1, 0]),
        (["87.7355 \u221286.1813 83.1867", "--from", "lab-d65"], [0, 1, 0]),
        (["-0.1", "-1e-1", "-.1"], [-0.1] * 3),
        (["oklch(62.79554% 0.257683 29.2339)"], [1, 0, 0]),
        (["0.5", "--from", "gray"], [0.5] * 3),
    ],
    ids=str,
)
def test_colors_as_people_type_them(words, expected, cli):
    assert worst(json.loads(cli("color", *words, "--json").stdout)["values"], expected) < 1e-3


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("255 128 0", "ambiguous.*rgb\\(255 128 0\\)"),
        ("1 0,5 0", "ambiguous.*decimal"),
        ("1,0,5,0", "ambiguous.*decimal"),
        ("123456", "ambiguous.*#123456"),
        ("rgb(1 0.5 0)", "ambiguous.*fractions"),
        ("hsl(30 1 0.5)", "ambiguous.*percentages"),
        ("#ff888", "3, 4, 6 or 8"),
        ("#f80 --from lab", "RGB spaces"),
        ("lab(50 0 0) --from srgb", "drop one"),
        ("1 0", "3 values"),
        ("1 0 nan", "not a number"),
        ("1 0 1e999", "finite"),
        ("orang", "not a number"),
    ],
)
def test_unclear_colors_are_explained(line, message, cli):
    assert re.search(message, cli("color", *line.split(), status=1).stderr)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_color_from_stdin(encoding, cli):
    assert cli("color", "-", input="#FF0000\r\n".encode(encoding)).stdout == "1 0 0  #ff0000\n"


def test_color_reports_gamut(cli):
    assert "out of gamut" in cli("color", "#f00", "--from", "p3").stderr
    assert "out of gamut" in cli("color", "#f00", "--from", "p3", "--gamut-map", "oklch").stderr
    assert "out of gamut" in cli("color", "#ccc", "--exposure", "2").stderr
    inside = cli("color", "#f00", "--to", "p3")
    assert not inside.stderr and inside.stdout.split()[-1] == "#ea3323"


def test_gamut_counts_and_marks(cli, tmp_path):
    pixels = np.full((4, 5, 4), (128, 128, 128, 255), np.uint8)
    pixels[0, :4], pixels[3] = (255, 0, 0, 255), (0, 255, 0, 0)
    (tmp_path / "a.png").write_bytes(png(pixels, iccp(icc("p3"))))
    assert "26.67%" in cli("gamut", "a.png", "--against", "srgb", "--mark", "marks.png").stdout
    marks = decoded((tmp_path / "marks.png").read_bytes())
    assert marks[0, 0].tolist() == [255, 0, 255, 255] and marks[1, 0].tolist() == [
        128,
        128,
        128,
        255,
    ]
    assert json.loads(cli("gamut", "a.png", "--against", "p3", "--json").stdout)[0]["outside"] == 0


def test_gamut_plots(cli, photo, tmp_path, monkeypatch):
    (tmp_path / "press.icc").write_bytes(icc_builder.table_profile())
    cli("gamut", "srgb", "gray", "press.icc", photo, "-o", "plot.svg")
    drawing = (tmp_path / "plot.svg").read_text(encoding="utf-8")
    assert all(
        label in drawing for label in ("srgb", "test CMYK", "photo.png", "Display P3", "520")
    )
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert "colormgmt[plot]" in cli("gamut", "srgb", "-o", "other.png", status=1).stderr


def test_diff(cli, photo, tmp_path):
    (tmp_path / "misread.png").write_bytes(png(gradient()))
    expected = xyz_difference(
        *(lcms(gradient() / 255, icc(space), LCMS_XYZ) for space in ("p3", "srgb"))
    )
    got = json.loads(cli("diff", photo, "misread.png", "--json", "-o", "heat.png").stdout)
    assert (
        worst(list(got.values()), [expected.mean(), np.percentile(expected, 99), expected.max()])
        < 0.01
    )
    assert decoded((tmp_path / "heat.png").read_bytes()).shape == gradient().shape
    cli("diff", photo, "misread.png", "--threshold", "1", status=1)
    cm.convert_file(P3_PNG, tmp_path / "wide.tif", "prophoto", depth=16)
    cli("diff", photo, "wide.tif", "--threshold", "0.01")
    turned = saved(
        np.rot90(gradient()).copy(), "PNG", icc_profile=icc("p3"), exif=camera_exif(orientation=6)
    )
    cli("diff", photo, "-", "--threshold", "0", input=turned)
    assert "size" in cli("diff", photo, "-", input=png(gradient(5, 5)), status=1).stderr


@pytest.mark.parametrize("size", [17, 33])
def test_opencolorio_reads_our_cube_with_the_error_that_we_report(size, cli, tmp_path):
    arguments = (
        "--from",
        "p3",
        "--to",
        "adobe-rgb",
        "-o",
        f"{size}.cube",
        "--size",
        size,
        "--json",
    )
    reported = json.loads(cli("lut", *arguments).stdout)
    table = PyOpenColorIO.FileTransform(
        str(tmp_path / f"{size}.cube"), interpolation=PyOpenColorIO.INTERP_TETRAHEDRAL
    )
    values = noise(50_000, 3, dtype=np.float32, seed=5)
    baked = values.copy()
    PyOpenColorIO.Config.CreateRaw().getProcessor(table).getDefaultCPUProcessor().applyRGB(baked)
    exact = np.clip(lcms(values, icc("p3"), icc("adobe-rgb")), 0, 1)
    errors = xyz_difference(*(lcms(rgb, icc("adobe-rgb"), LCMS_XYZ) for rgb in (baked, exact)))
    assert errors.mean() == pytest.approx(reported["mean"], rel=0.1) and errors.mean() < 0.2


def test_a_cube_warns_when_it_cuts_hdr(cli):
    line = ("lut", "--from", "rec2100-pq", "--to", "rec709", "--size", "5", "-o", "-")
    assert "--tone-map" in cli(*line).stderr
    assert "warning" not in cli(*line, "--tone-map", "bt2390").stderr
    assert np.loadtxt(io.StringIO(cli(*line, "--no-clip").stdout), skiprows=2).max() > 5


def test_color_says_when_the_proof_cannot_hold_it(cli):
    said = cli("color", "1 0 0", "--from", "p3", "--to", "rec2020", "--proof", "srgb").stderr
    assert "out of gamut for srgb" in said


@pytest.mark.parametrize("line", ["diff a.png a.png -o -", "gamut a.png --against srgb --mark -"])
def test_pictures_go_to_stdout_as_png(line, cli, tmp_path):
    (tmp_path / "a.png").write_bytes(png(gradient()))
    written = cli(*line.split()).stdout_bytes
    assert decoded(written).shape == gradient().shape and written.endswith(b"IEND\xaeB`\x82")
