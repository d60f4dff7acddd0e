"""The manual's recipes and its plugin tutorial, run as written and judged by independent tools."""

import io
import re
import shlex
import shutil
import struct
import subprocess
from pathlib import Path

import imagecodecs
import numpy as np
import openslide
import PyOpenColorIO
import pytest
import pyvips
import tifffile
from PIL import Image, ImageCms

import colormgmt as cm
from colormgmt.pipeline.operations import traced_curve
from image_builder import chunk, gradient, iccp, png, saved, tiff
from oracles import D50, LCMS_XYZ, colour, device_difference, lcms, lcms_codes, xyz_difference
from support import ROOT, corpus_files, icc, noise, run, tool, worst

SRGB, P3, ADOBE = icc("srgb"), icc("p3"), icc("adobe-rgb")
COLOR_CHECKER = Path("/usr/share/color/argyll/ref/ColorChecker.cie")
IPHONE, PIXEL = "gain-maps/apple_gainmap_new.jpg", "gain-maps/pixel-6-pro-iso-thumbnail.jpg"
VIDEO, SHAPER = "A table for video tools", "A table from a linear space"

pytestmark = pytest.mark.usefixtures("cli")  # for its empty folder


def code_under(heading, language, page="recipes.md"):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    section = re.split(r"\n##+ ", text.partition(f"## {heading}\n")[2])[0]
    blocks = re.findall(rf"```{language}\n(.*?)```", section, re.DOTALL)
    assert blocks, heading
    return "".join(blocks)


def names_from(heading, page="recipes.md"):
    """Run a section's Python, and return what it defines."""
    names = {"io": io, "np": np, "cm": cm, "__name__": "example"}
    exec(code_under(heading, "python", page), names)
    return names


def follow(heading, cli, page="recipes.md"):
    """Run a section's commands, and return what ours print."""
    printed = []
    for line in code_under(heading, "sh", page).replace("\\\n", "").splitlines():
        program, *words = shlex.split(line)
        if program == "colormgmt":
            printed.append(cli(*words).output)
        elif shutil.which(program):
            subprocess.run(line, shell=True, check=True, stdin=subprocess.DEVNULL)
        else:
            pytest.skip(f"{program} is not installed")
    return printed


def pixels_and_profile(path):
    with Image.open(path) as image:
        return np.asarray(image), image.info.get("icc_profile")


@pytest.fixture
def photo(tmp_path):
    (tmp_path / "photo.jpg").write_bytes(saved(gradient(), "JPEG", icc_profile=P3))


@pytest.mark.filterwarnings("ignore:.*would no longer match the resized image")
@pytest.mark.usefixtures("photo")
@pytest.mark.parametrize(
    "path",
    [
        "photo.jpg",
        *corpus_files(IPHONE),
        *corpus_files("images/pillow/icc_profile*"),
        *corpus_files("images/pillow/rot1mir0.avif"),
        *corpus_files("images/pillow/hopper.gif"),
        *corpus_files("images/pillow/xmp_tags_orientation.png"),
    ],
)
def test_the_data_loader_agrees_with_libvips(path):
    loaded = names_from("A data loader")["load"](path)
    image = pyvips.Image.new_from_buffer(Path(path).read_bytes(), "").autorot()
    assert max(loaded.shape[:2]) == min(256, max(image.width, image.height))
    if image.get_typeof("icc-profile-data"):
        image = image.icc_transform("srgb", embedded=True, intent="perceptual")
    across, down = loaded.shape[1] / image.width, loaded.shape[0] / image.height
    small = image[:3].colourspace("scrgb").resize(across, vscale=down, gap=0).colourspace("srgb")
    assert loaded.dtype == np.uint8 and np.abs(loaded - small.numpy().astype(int)).mean() < 0.5


@pytest.mark.usefixtures("photo")
def test_the_data_loader_reads_cmyk_as_little_cms_does(corpus):
    press, inks = (corpus / "profiles/Coated_FOGRA39_CMYK.icc").read_bytes(), noise(20, 30, 4)
    Path("inks.tif").write_bytes(tiff(inks, photometric="separated", iccprofile=press))
    assert worst(names_from("A data loader")["load"]("inks.tif"), lcms_codes(inks, press, SRGB)) < 1


@pytest.mark.usefixtures("photo")
@pytest.mark.parametrize("path", ["photo.jpg", *corpus_files(IPHONE)])
def test_bgr_is_converted_as_little_cms_converts_rgb(path):
    rgb, profile = pixels_and_profile(path)
    bgr = rgb[..., ::-1].copy()
    names_from("OpenCV's BGR order")["to_srgb_in_place"](bgr, path)
    assert worst(bgr[..., ::-1], lcms_codes(rgb, profile, SRGB)) < 1


def test_a_phones_photograph_keeps_the_light_that_googles_decoder_sees(cli, corpus):
    def luminance(rgb, primaries):
        return rgb[..., :3].astype(float) @ colour.RGB_COLOURSPACES[primaries].matrix_RGB_to_XYZ[1]

    def decoded(path, primaries):
        return luminance(imagecodecs.ultrahdr_decode(Path(path).read_bytes()), primaries)

    shutil.copy(corpus / PIXEL, "phone.jpg")
    follow("Gain maps", cli, "hdr.md")
    array = names_from("Gain maps", "hdr.md")["light"]
    signal = imagecodecs.avif_decode(Path("bright.avif").read_bytes()) / 1023
    expected = decoded("phone.jpg", "Display P3")
    assert expected.max() > 4
    for found in (
        decoded("shared.jpg", "sRGB"),
        decoded("both.jpg", "Display P3"),
        luminance(colour.models.eotf_ST2084(signal) / 203, "ITU-R BT.2020"),
        luminance(array.pixels, "Display P3"),
    ):
        assert np.median(abs(found - expected) / (expected + 0.01)) < 0.02
        assert np.percentile(found, 99) == pytest.approx(np.percentile(expected, 99), rel=0.1)


def test_a_slide_and_its_tiles_agree_with_openslide_and_little_cms(cli):
    with tifffile.TiffWriter("slide.svs") as writer:
        for step in (1, 2):
            writer.write(
                gradient(384, 512)[::step, ::step],
                tile=(128, 128),
                compression="jpeg",
                description="Aperio Image Library\n|AppMag = 20|ICC Profile = ScanScope v1",
                iccprofile=ADOBE if step == 1 else None,
                metadata=None,
            )
    follow("Microscope slides", cli)
    to_screen = names_from("Microscope slides")["to_screen"]
    with openslide.OpenSlide("slide.svs") as old, openslide.OpenSlide("slide-srgb.svs") as new:
        assert new.properties["openslide.vendor"] == "aperio"
        assert new.level_dimensions == ((512, 384), (256, 192))
        assert "sRGB" in ImageCms.getProfileDescription(new.color_profile)
        for level, size in enumerate(old.level_dimensions):
            before, after = (np.asarray(s.read_region((0, 0), level, size)) for s in (old, new))
            expected = lcms_codes(before[..., :3], ADOBE, SRGB)
            assert worst(to_screen(before)[..., :3], expected) < 1
            assert np.abs(after[..., :3] - expected).mean() < 1.5  # JPEG's own loss


def test_the_print_and_its_proof_agree_with_little_cms(cli, corpus):
    rgb, profile = pixels_and_profile(corpus / IPHONE)
    Path("photo.jpg").write_bytes(saved(rgb[::4, ::4], "JPEG", icc_profile=profile))
    press = Path(shutil.copy(corpus / "profiles/Coated_FOGRA39_CMYK.icc", "printer.icc"))
    press = press.read_bytes()
    printed = follow("Prepare a picture for a print shop", cli, "print.md")

    inks = lcms(pixels_and_profile("photo.jpg")[0] / 255, profile, press, bpc=True)
    separated, embedded = pixels_and_profile("print.tif")
    assert embedded == press and worst(separated, 255 * inks) < 1
    assert worst(pixels_and_profile("preview.png")[0], 255 * lcms(inks, press, SRGB).clip(0, 1)) < 1

    total = 100 * inks.sum(axis=-1)
    most, share = re.search(
        r"(\S+)% at most.* (\S+)% of the pixels exceed", printed[0], re.S
    ).groups()
    assert float(most) == pytest.approx(total.max(), abs=0.1)
    assert float(share) == pytest.approx(100 * (total > 300).mean(), abs=0.2)

    follow("Preserving black", cli, "print.md")
    separated = pixels_and_profile("text.tif")[0]
    moved, other_press = pixels_and_profile("other-press.tif")
    before = lcms(separated / 255, press, LCMS_XYZ, bpc=True)
    assert xyz_difference(lcms(moved / 255, other_press, LCMS_XYZ, bpc=True), before).mean() < 1


@pytest.mark.skipif(not COLOR_CHECKER.exists(), reason="Argyll's reference files are absent")
def test_a_profiled_scanner_gives_the_charts_measured_colors(cli):
    rows = COLOR_CHECKER.read_text().rpartition("BEGIN_DATA")[2].partition("END_DATA")[0]
    lab = np.loadtxt(rows.strip().splitlines(), usecols=(1, 2, 3))
    xyz = colour.Lab_to_XYZ(lab, colour.XYZ_to_xy(D50))
    scanned = np.round(255 * lcms(xyz, LCMS_XYZ, icc("prophoto-rgb")))
    header = code_under("Profile a scanner or camera", "text", "profiles.md").splitlines()[0]
    patches = np.column_stack([np.arange(len(lab)), scanned, lab])
    np.savetxt("chart.csv", patches, ["A%d", *["%g"] * 6], ",", header=header, comments="")
    Path("scan.tif").write_bytes(tiff(scanned.astype(np.uint8)[None], photometric="rgb"))
    follow("Profile a scanner or camera", cli, "profiles.md")

    through_profile = lcms(scanned / 255, Path("my-scanner.icc").read_bytes(), LCMS_XYZ)
    assert xyz_difference(through_profile, xyz).max() < 1
    shown = lcms(tifffile.imread("scan-srgb.tif")[0] / 255, SRGB, LCMS_XYZ)
    nearest = lcms(lcms(xyz, LCMS_XYZ, SRGB).clip(0, 1), SRGB, LCMS_XYZ)  # sRGB lacks the cyan
    assert xyz_difference(shown, nearest).max() < 1


def through_opencolorio(path, colors):
    ocio, result = PyOpenColorIO, np.array(colors, np.float32, order="C")
    ocio.ClearAllCaches()
    file = ocio.FileTransform(str(Path(path).resolve()), interpolation=ocio.INTERP_TETRAHEDRAL)
    ocio.Config.CreateRaw().getProcessor(file).getDefaultCPUProcessor().applyRGB(result)
    return result


def frame_of(video, filters):
    """The first frame, as rows of RGB from 0 to 1."""
    raw = ("-frames:v", 1, "-f", "rawvideo", "-")
    planes = run("ffmpeg", "-i", video, "-vf", f"{filters},format=gbrpf32le", *raw)
    return np.frombuffer(planes, "<f4").reshape(3, -1)[[2, 0, 1]].T


def test_the_video_agrees_with_zscale_and_is_labeled_as_sdr(cli):
    if "zscale" not in tool("ffmpeg", "-filters"):
        pytest.skip("this ffmpeg has no zscale")
    # All are too dark for the tone map to change, as zscale has none.
    grays = np.outer([0.01, 0.002, 0.05, 0.18, 0.35], np.ones(3))
    light = np.vstack([grays, np.random.default_rng(0).uniform(0.02, 0.35, (11, 3))])
    wide = colour.RGB_to_RGB(light, "ITU-R BT.709", "ITU-R BT.2020")
    patches = colour.models.eotf_inverse_ST2084(203 * wide)[None].repeat(32, 0).repeat(32, 1)
    Path("pq.png").write_bytes(imagecodecs.png_encode(np.round(65535 * patches).astype(np.uint16)))
    labels = "-colorspace bt2020nc -color_primaries bt2020 -color_trc smpte2084 -crf 0"
    to_video = "zscale=m=bt2020nc:r=tv,format=yuv420p10le"
    run("ffmpeg", "-i", "pq.png", "-vf", to_video, *labels.split(), "hdr.mp4")
    (printed,) = follow(VIDEO, cli)
    assert "note" not in printed

    def centers(video, filters):
        return 255 * frame_of(video, filters).reshape(32, -1, 3)[16, 16::32]

    expected = centers("hdr.mp4", "zscale=t=bt709:p=bt709:npl=203:agamma=0")
    assert expected[0] == pytest.approx(255 * 0.01 ** (1 / 2.4), abs=0.5)  # BT.1886, from 10 bits
    signal = centers("hdr.mp4", "zscale") / 255
    exact = cm.convert(signal, "rec2100-pq", "rec709-bt1886", tone_map="bt2390")
    assert worst(255 * exact, expected) < 0.1
    tabled = through_opencolorio("sdr.cube", signal)
    reported = float(re.search(r"worst (\d+\.\d+)", printed)[1])
    assert device_difference(tabled, expected / 255, icc("rec709-bt1886")).max() < reported
    assert np.abs(centers("sdr.mp4", "zscale") - expected).mean() < 1.5  # 8-bit lossy video
    assert "yuv420p(tv, bt709, " in tool("ffprobe", "sdr.mp4")


@pytest.mark.parametrize("camera", ["rec709", "BT.709", "rec2020"])
def test_a_table_to_a_cameras_curve_gets_a_note(cli, camera):
    def said(source, destination):
        return cli("lut", "--from", source, "--to", destination, "--size", 2, "-o", "-").stderr

    display = f"{cm.get_space(camera).name}-bt1886"
    assert f"--to {display}" in said("srgb", camera)
    assert "note" not in said("srgb", display) + said("rec2020", camera)


def test_ffmpeg_and_opencolorio_agree_on_a_table_with_a_shaper(cli):
    pytest.importorskip("OpenEXR")
    light = 2 ** np.random.default_rng(0).uniform(-8, 5, (16, 16, 3)).astype(np.float32)
    cm.write_image("shot.exr", light, "acescg", depth=32)
    follow(SHAPER, cli)
    shown = imagecodecs.png_decode(Path("shot.png").read_bytes())
    assert worst(shown / 65535, through_opencolorio("agx.cube", light)) < 0.5 / 255


@pytest.mark.parametrize(
    ("paper", "ours"),
    [("RELATIVE_COLORIMETRIC", "perceptual"), ("ABSOLUTE_COLORIMETRIC", "absolute")],
)
def test_proofs_are_those_of_imagecms_as_the_manual_pairs_them(corpus, paper, ours):
    press, pixels = str(corpus / "profiles/Coated_FOGRA39_CMYK.icc"), gradient()
    intents = ImageCms.Intent.PERCEPTUAL if ours == "perceptual" else ImageCms.Intent[paper]
    theirs = ImageCms.buildProofTransform(
        io.BytesIO(P3), io.BytesIO(SRGB), press, "RGB", "RGB", intents, ImageCms.Intent[paper]
    )
    expected = np.asarray(ImageCms.applyTransform(Image.fromarray(pixels), theirs), int)
    assert np.abs(cm.Transform(P3, SRGB, proof=press, intent=ours)(pixels) - expected).mean() < 1


def test_the_tutorials_log_curve_is_fujifilms_and_suits_the_kernel():
    space = names_from("2. Write a transfer curve", "plugins.md")["F_LOG2"]
    assert traced_curve(space.trc, encode=True) and traced_curve(space.trc, encode=False)
    signal = noise(2000, 3, dtype=np.float64)
    light = colour.models.log_decoding_FLog2(signal)
    gamut = colour.RGB_COLOURSPACES["F-Gamut"]
    assert np.allclose(cm.convert(signal, space, "xyz-d65"), light @ gamut.matrix_RGB_to_XYZ.T)
    assert np.allclose(cm.convert(light, "rec2020-linear", space), signal, atol=1e-5)


@pytest.mark.parametrize("peak", [100, 1000, 4000])
def test_the_tutorials_tone_maps_are_given_a_files_peak(peak):
    names = names_from("4. Write a tone map", "plugins.md")
    light = np.linspace(0, peak / 203, 50)[None, :, None] * np.ones(3)
    codes = np.round(65535 * colour.models.eotf_inverse_ST2084(203 * light)).astype(np.uint16)
    levels = chunk(b"cLLI", struct.pack(">II", 10_000 * peak, 0))
    file = png(codes, iccp(icc("rec2100-pq")), levels)
    white = max(peak / 203, 1)
    reinhard = light * (1 + light / white**2) / (1 + light)  # equation 4 of Reinhard et al., 2002
    expected = {"SOFT": np.tanh(light), "soft_in_numpy": np.tanh(light)}
    expected |= {"to_peak": reinhard, "to_peak_in_numpy": reinhard}
    for name, wanted in expected.items():
        image = cm.read_image(file, "srgb-linear", tone_map=names[name], depth=32)
        assert worst(image.pixels, wanted) < 1e-3, name
