"""The spaces of the web, of appearance and of film, against ColorAide and colour-science."""

import io

import numpy as np
import pytest
from coloraide.everything import ColorAll

import colormgmt as cm
from colormgmt.pipeline import kernel_backend, runner
from colormgmt.transform.core import stages_of
from image_builder import png
from oracles import colour
from support import LOG_NAMES, noise, python, worst

CORNERS = np.indices((2, 2, 2)).reshape(3, -1).T[1:-1].astype(float)
RGB = np.vstack([noise(400, 3, dtype=float), CORNERS, CORNERS * 0.6])
BY_COLORAIDE = [
    "hwb",
    "okhsl",
    "okhsv",
    "hsluv",
    "jzazbz",
    "jzczhz",
    "acescc",
    "acescct",
    "cam16-ucs",
]
CAMERAS = {
    "arri-logc3": ("ARRI Wide Gamut 3", "ARRI LogC3"),
    "arri-logc4": ("ARRI Wide Gamut 4", "ARRI LogC4"),
    "slog3-sgamut3-cine": ("S-Gamut3.Cine", "S-Log3"),
    "vlog": ("V-Gamut", "V-Log"),
    "apple-log": ("ITU-R BT.2020", "Apple Log Profile"),
}


@pytest.mark.parametrize("name", [*BY_COLORAIDE, "rec2020-bt1886", "rec709-bt1886"])
def test_against_coloraide(name):
    theirs = name.removesuffix("-bt1886")
    wanted = np.array(
        [ColorAll("srgb", list(rgb)).convert(theirs).coords(nans=False) for rgb in RGB]
    )
    scale = np.maximum([channel.high for channel in cm.get_space(name).channels], 1)
    clear = slice(400 if "bt1886" in name else None)  # a pure gamma magnifies rounding at zero
    assert worst(cm.convert(RGB, "srgb", name)[clear] / scale, wanted[clear] / scale) < 1e-6
    assert (
        worst(*(cm.convert(*each, "srgb-linear") for each in ((wanted, name), (RGB, "srgb"))))
        < 1e-6
    )


@pytest.mark.parametrize("name", CAMERAS)
def test_camera_logs(name):
    gamut, curve = CAMERAS[name]
    space, signal = colour.RGB_COLOURSPACES[gamut], noise(5000, 3, dtype=float)
    matrix = colour.normalised_primary_matrix(space.primaries, space.whitepoint)
    xyz = colour.log_decoding(signal, curve) @ matrix.T
    assert worst(cm.convert(signal, name, "xyz-d65"), xyz) < 1e-6
    assert worst(cm.convert(xyz, "xyz-d65", name), signal) < 1e-6


def test_yuv_and_luma():
    xyz = cm.convert(RGB, "srgb", "xyz-d65")
    for name, uv in (("yuv-1960", colour.xy_to_UCS_uv), ("yuv-1976", colour.xy_to_Luv_uv)):
        wanted = np.column_stack([xyz[:, 1], uv(colour.XYZ_to_xy(xyz))])
        assert worst(cm.convert(xyz, "xyz-d65", name), wanted) < 1e-9
    wanted = colour.RGB_to_YCbCr(RGB, colour.WEIGHTS_YCBCR["ITU-R BT.2020"], out_legal=False)
    assert worst(cm.convert(RGB, "rec2020", "ycbcr-2020"), wanted) < 1e-9
    assert cm.convert([1, 1, 1], "rec709", "photo-ycc", dtype="u1").tolist() == [182, 156, 137]
    red = (0.299 / 1.402, (156 - 111.4 * 0.299) / 255, (137 + 135.64 * 0.701) / 255)
    assert worst(cm.convert([1, 0, 0], "rec709", "photo-ycc"), red) < 1e-9


@pytest.mark.parametrize("name", [*BY_COLORAIDE, *CAMERAS, "yuv-1960", "photo-ycc"])
def test_they_run_in_the_kernel_within_the_bounds(name):
    grays = np.outer([0, 0.01, 0.5, 1], [1, 1, 1])
    values = np.vstack([noise(30_000, 3, dtype=float) ** 2, CORNERS, grays]).astype("f4")
    there, exact = cm.convert(values, "srgb", name), cm.convert(values.astype(float), "srgb", "lab")
    assert cm.delta_e(cm.convert(there.astype(float), name, "lab"), exact).max() <= 0.01
    assert cm.delta_e(cm.convert(there, name, "lab"), exact).max() <= 0.01
    for ends in (("srgb", name), (name, "srgb")) if kernel_backend.chosen_path() else ():
        assert runner.prepare(
            stages_of(cm.Transform(*ends)), 3, 3, values.dtype, values.dtype
        ).program


@pytest.mark.parametrize("name", LOG_NAMES)
def test_log_footage_is_tone_mapped(name):
    light = np.outer([0, 0.18, 1, 4, 10], [1, 1, 1])[None]
    data = png(cm.convert(light, "srgb-linear", name, dtype="u2"))
    record = cm.convert_file(data, out := io.BytesIO(), source=name, depth=8)
    codes = cm.read_image(out.getvalue()).pixels[0, :, 1].astype(int)
    assert "tone-mapped" in record.notes[0] and (np.diff(codes) > 0).all()
    assert codes[0] <= 4 and abs(codes[1] - 118) <= 3


@pytest.mark.parametrize(
    "written, name",
    [
        ("AdobeRGB1998", "adobe-rgb"),
        ("Adobe RGB (1998)", "adobe-rgb"),
        ("sRGB IEC61966-2.1", "srgb"),
        ("ProPhoto RGB", "prophoto-rgb"),
        ("eciRGB v2", "eci-rgb-v2"),
        ("Gray Gamma 2.2", "gray-gamma22"),
        ("xyz", "xyz-d65"),
    ],
)
def test_the_names_on_profiles(written, name):
    assert cm.get_space(written).name == name


def test_a_plugin_keeps_a_name_that_was_free_in_the_first_release():
    python("""
import warnings, colormgmt as cm
warnings.simplefilter("error")
own = cm.GraySpace("hwb", trc=cm.curves.LINEAR, aliases=["cmyk"])
class Plugin:
    @cm.hookimpl
    def colormgmt_spaces(self):
        return [own]
cm.get_space("hwb")
cm.register(Plugin())
assert cm.get_space("hwb") is cm.get_space("cmyk") is own and cm.list_spaces().count(own) == 1
assert cm.parse_color("hwb(0 0% 0%)").space is not own
""")
