"""Device links, .cube tables, effects and float tables, against Little CMS and OpenColorIO."""

import json
import pickle

import numpy as np
import PyOpenColorIO
import pytest
from click.testing import CliRunner

import colormgmt as cm
import icc_builder as build
from colormgmt.cli import main
from image_builder import converted, gradient, png
from oracles import LCMS_XYZ, device_difference, device_samples, lcms, transicc, xyz_difference
from support import corpus_files, icc, noise, run, tool, worst

PRESS = build.table_profile()
RGB = device_samples(3, 500)


@pytest.fixture
def saved(tmp_path):
    def save(name, data):
        (tmp_path / name).write_bytes(data)
        return tmp_path / name

    return save


@pytest.mark.parametrize("version", ["2.4", "4.3"])
@pytest.mark.parametrize("ends", [(icc("p3"), PRESS), (PRESS, icc("srgb"))], ids=["to", "from"])
def test_a_link_by_linkicc(ends, version, saved, tmp_path):
    link = tmp_path / "link.icc"
    run("linkicc", f"-r{version}", "-t1", f"-o{link}", saved("a", ends[0]), saved("b", ends[1]))
    transform = cm.Transform(*ends, link=link)
    values = device_samples(len(transform.source.channels), 500)
    errors = device_difference(transform(values), transicc(values, f"-l{link}"), ends[1])
    assert errors.mean() <= 0.05 and errors.max() <= 0.5
    link.unlink()
    assert worst(pickle.loads(pickle.dumps(transform))(values), transform(values)) == 0


@pytest.mark.parametrize(
    "source, destination",
    [
        ("p3", "srgb"),
        ("srgb-linear", "adobe-rgb"),
        ("srgb", "cmyk"),
        ("cmyk", "srgb"),
        ("gray", "p3"),
    ],
)
def test_little_cms_reads_our_links(source, destination, tmp_path):
    transform, link = cm.Transform(source, destination), tmp_path / "link.icc"
    reported = transform.save(link, size=17 if source == "cmyk" else 33)
    values = device_samples(len(transform.source.channels), 1000)[:1000]
    got = transicc(values, f"-l{link}")
    errors = device_difference(got, transform(values), icc(destination))
    assert errors.mean() <= 0.3 and errors.mean() == pytest.approx(reported.mean, abs=0.05)
    assert cm.validate_profile(link) == ([], [])
    assert "rror" not in tool("iccdump", "-v3", "-tpseq", "-tdesc", link)
    assert "Warning" not in tool("exiftool", "-validate", "-warning", "-a", link)


def test_a_link_must_fit_and_stand_alone(tmp_path):
    cm.Transform("srgb", PRESS).save(link := tmp_path / "link.icm", size=5)
    with pytest.raises(cm.ProfileError, match="RGB to CMYK, but srgb is RGB"):
        cm.Transform("srgb", "srgb", link=link)
    with pytest.raises(cm.ColorError, match="exposure"):
        cm.Transform("srgb", PRESS, link=link, exposure=1)
    with pytest.raises(cm.ProfileError, match="--link"):
        cm.Transform("srgb", PRESS, effect=link)
    with pytest.raises(cm.ProfileError, match="not a device link"):
        cm.Transform("srgb", PRESS, link=PRESS)
    with pytest.raises(cm.ColorError, match="cannot hold oklch"):
        cm.Transform("srgb", "oklch").save(tmp_path / "other.icc")


def rows(values):
    return "".join(f"{r:.6f} {g:.6f} {b:.6f}\n" for r, g, b in values)


LINE, CUBE = rows(np.sort(noise(9, 3, dtype=float), 0)), rows(noise(64, 3, dtype=float))
TABLES = {
    "1D": f"LUT_1D_SIZE 9\nDOMAIN_MIN 0 -1 0\nDOMAIN_MAX 1 1 2\n{LINE}",
    "3D": f'# Café\nTITLE "a # b"\nLUT_3D_SIZE 4\nDOMAIN_MIN 0 0 -1\nDOMAIN_MAX 2 1 1\n\n{CUBE}',
    "both": "LUT_1D_SIZE 9\nLUT_1D_INPUT_RANGE -1 2\nLUT_3D_SIZE 4\nLUT_3D_INPUT_RANGE 0 1.5\n"
    + (LINE + CUBE),
}


@pytest.mark.parametrize("kind", TABLES)
def test_cube_tables(kind, saved):
    path, ocio = saved("a.cube", TABLES[kind].encode()), PyOpenColorIO
    file = ocio.FileTransform(str(path), interpolation=ocio.INTERP_BEST)
    ocio.ClearAllCaches()
    wanted = RGB.astype(np.float32)
    ocio.Config.CreateRaw().getProcessor(file).getDefaultCPUProcessor().applyRGB(wanted)
    assert worst(cm.convert(RGB, "srgb", "p3", link=path), wanted) < 1e-5
    text = TABLES[kind]
    for data in (
        text.replace("\n", "\r\n").encode("utf-16"),
        text.replace("\n", "\r").encode("cp1252"),
        text.replace(".", ",").replace(" ", "\t").lower().encode("utf-8-sig"),
    ):
        assert worst(cm.convert(RGB, "srgb", "p3", link=data), wanted) < 1e-5


@pytest.mark.parametrize(
    "text, message",
    [
        (TABLES["3D"][:-30], "line|64 rows"),
        (TABLES["3D"].replace("MAX 2", "MAX 0"), "domain"),
        (TABLES["3D"] + "0 nan 0", "line 71"),
        ("LUT_3D_SIZE 1e9\n0 0 0", "rows"),
        ("", "neither"),
    ],
)
def test_bad_cube_tables(text, message):
    with pytest.raises(cm.ColorError, match=message):
        cm.Transform("srgb", "srgb", link=text.encode())


def by_opencolorio(path, values):
    ocio, result = PyOpenColorIO, values.astype(np.float32)
    ocio.ClearAllCaches()
    file = ocio.FileTransform(str(path), interpolation=ocio.INTERP_TETRAHEDRAL)
    ocio.Config.CreateRaw().getProcessor(file).getDefaultCPUProcessor().applyRGB(result)
    return result


def srgb_encoded(light):
    """IEC 61966-2-1."""
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


GRAYS = np.outer([0, *np.geomspace(1e-4, 60, 200)], np.ones(3))
LIGHT = 0.004 * np.expm1(noise(20_000, 3, dtype=float) * np.log1p(64 / 0.004))


@pytest.mark.parametrize("exposure", [0, -3, 2.5])
@pytest.mark.parametrize(
    "source", ["acescg", "aces2065-1", "srgb-linear", icc("rec2020-linear")], ids=range(4)
)
def test_a_shaper_keeps_highlights_and_shadows(source, exposure, tmp_path):
    transform = cm.Transform(source, "srgb", tone_map="reinhard", exposure=exposure)
    transform.save(path := tmp_path / "a.cube", size=17)
    light = GRAYS * 4
    got = by_opencolorio(path, light / 2**exposure)
    assert worst(got, srgb_encoded(light / (1 + light))) < 1 / 255


def test_a_shaped_table_has_the_error_that_is_reported_and_is_read_back(tmp_path):
    path, transform = tmp_path / "a.cube", cm.Transform("acescg", "srgb", tone_map="agx")
    line = f"lut --from acescg --to srgb --tone-map agx --json -o {path}"
    done = CliRunner().invoke(main, line.split())
    assert all(word in done.stderr for word in ("0 to 64", "OpenColorIO", "ffmpeg", "acescct"))
    got = by_opencolorio(path, LIGHT)
    errors = device_difference(got, transform(LIGHT), icc("srgb"))
    assert errors.mean() == pytest.approx(json.loads(done.stdout)["mean"], rel=0.1)
    assert errors.mean() < 0.1
    assert worst(by_opencolorio(path, GRAYS), transform(GRAYS)) < 0.5 / 255
    assert worst(cm.convert(LIGHT, "acescg", "srgb", link=path), got) < 1e-4


def test_a_shaper_leaves_a_matrix_exact_and_white_white(tmp_path):
    cm.Transform("acescg", "srgb-linear").save(path := tmp_path / "a.cube", size=9, clip=False)
    wanted = lcms(LIGHT, icc("acescg"), icc("srgb-linear"))
    assert worst(by_opencolorio(path, LIGHT), wanted) < 0.01
    cm.Transform("srgb-linear", "srgb").save(path, overwrite=True)
    light = np.vstack([LIGHT, np.ones(3)])
    assert worst(by_opencolorio(path, light), srgb_encoded(np.minimum(light, 1))) < 0.5 / 255


def test_ffmpeg_refuses_a_shaper_but_reads_its_two_halves(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cm.Transform("acescg", "srgb", tone_map="agx").save("a.cube")
    light = LIGHT[:64]
    light[:, [1, 2, 0]].T.astype("<f4").tofile("light.raw")
    line = "-v error -f rawvideo -pix_fmt gbrpf32le -s 8x8 -i light.raw -f rawvideo -vf"
    start = line.split()
    assert "lut3d" in tool("ffmpeg", *start, "lut3d=a.cube", "-")
    lines = (tmp_path / "a.cube").read_text().splitlines(keepends=True)
    (tmp_path / "1d.cube").write_text("".join(lines[1:3] + lines[5:65541]))
    (tmp_path / "3d.cube").write_text("".join(lines[3:4] + lines[65541:]))
    planes = np.frombuffer(run("ffmpeg", *start, "lut1d=1d.cube,lut3d=3d.cube", "-"), "<f4")
    assert worst(planes.reshape(3, -1)[[2, 0, 1]].T, by_opencolorio("a.cube", light)) < 1e-4


@pytest.mark.parametrize("source", ["srgb", "acescct", "rec2100-pq"])
def test_other_sources_get_no_shaper(source):
    line = f"lut --from {source} --to srgb --tone-map agx --size 2 -o -"
    done = CliRunner().invoke(main, line.split())
    assert done.stdout.splitlines()[1] == "LUT_3D_SIZE 2" and "shaper" not in done.stderr


@pytest.mark.parametrize(
    "source, destination, options",
    [
        ("acescg", "srgb", {"tone_map": "agx"}),
        ("srgb-linear", "srgb", {"exposure": -1}),
        ("gray-linear", "gray", {"tone_map": "reinhard"}),
        ("xyz-d50", "rec2100-pq", {}),
    ],
)
def test_a_device_link_says_that_it_cuts_light(source, destination, options, tmp_path):
    with pytest.warns(cm.ColorWarning, match="cuts its input"):
        cm.Transform(source, destination, **options).save(tmp_path / "a.icc", size=5)


@pytest.mark.parametrize(
    "intent, number", [("perceptual", 0), ("relative", 1), ("saturation", 2), ("absolute", 3)]
)
def test_a_device_link_states_its_intent(intent, number, tmp_path):
    first, second = tmp_path / "a.icc", tmp_path / "b.icc"
    cm.Transform("p3", "srgb", intent=intent).save(first, size=3)
    cm.Transform("p3", "srgb", link=first).save(second, size=3)
    for link in (first, second):
        assert link.read_bytes()[64:68] == number.to_bytes(4)  # ICC.1, 7.2.15


# S-Log3's full signal is 38.42 times white by Sony's formula; ACEScct's is far over PQ's 10000.
@pytest.mark.parametrize(
    "source, nits",
    [
        ("slog3-sgamut3-cine", 38.42 * 203),
        ("acescct", 10000),
        ("rec2100-pq", 1000),
        ("acescg", 1000),
    ],
)
def test_a_tone_map_gets_the_sources_peak(source, nits):
    transform = cm.Transform(source, "srgb-linear", tone_map=lambda rgb, peak: rgb * 0 + peak)
    for each in (transform, pickle.loads(pickle.dumps(transform))):
        assert each([0.5, 0.5, 0.5]) == pytest.approx([nits / 203] * 3, rel=1e-3)


def test_a_table_from_a_log_agrees_with_a_converted_file(tmp_path):
    source, path = "slog3-sgamut3-cine", tmp_path / "a.cube"
    cm.Transform(source, "srgb", tone_map="bt2390").save(path, size=18)
    nodes = np.arange(0, 256, 15, dtype=np.uint8)[None, :, None].repeat(3, axis=2)
    wanted = cm.read_image(converted(png(nodes), "srgb", source=source, tone_map="bt2390")).pixels
    assert worst(by_opencolorio(path, nodes[0] / 255) * 255, wanted[0]) <= 0.51


def test_an_image_goes_through_a_link_and_gets_the_destinations_profile():
    link = ("LUT_1D_SIZE 2\n" + rows([(1, 1, 1), (0, 0, 0)])).encode()
    for space in ("srgb", "p3"):
        image = cm.read_image(converted(png(gradient()), space, link=link))
        assert worst(image.pixels, 255 - gradient()) == 0 and image.space.to_bytes() == icc(space)


@pytest.mark.parametrize("layout", ["mft2", "mAB"])
def test_an_effect(layout, saved):
    table = build.grid(lambda lab: lab * (0.9, 0.6, 0.6) + (0.05, 0.23, 0.26), [9] * 3)
    tag = build.mab("mAB ", table) if layout == "mAB" else build.mft(2, table)
    effect = saved("e.icc", build.profile({"A2B0": tag}, "Lab", "Lab", "abst"))
    there = transicc(cm.convert(RGB, "srgb", "lab"), f"-l{effect}")
    errors = cm.delta_e(cm.convert(RGB, "srgb", "lab", effect=effect), there)
    assert errors.mean() <= 0.05 and errors.max() <= 0.5
    assert worst(cm.read_image(converted(png(gradient()), effect=effect)).pixels, gradient()) > 9


def with_floats(**tags):
    return build.profile(build.matrix_tags() | tags, kind="scnr")


def test_float_tables_win_and_are_not_clipped():
    data = with_floats(D2B1=build.float_table(), A2B1=build.mft(2, noise(2, 2, 2, 3, dtype=float)))
    errors = xyz_difference(cm.convert(RGB, data, "pcs"), lcms(RGB, data, LCMS_XYZ))
    assert errors.max() <= 0.01 and not cm.validate_profile(data).problems
    plain = with_floats(D2B1=build.float_table(grid=False), B2D1=build.float_table(grid=False))
    wide = RGB * 3 - 1
    for ends, spaces in (((plain, LCMS_XYZ), (plain, "pcs")), ((LCMS_XYZ, plain), ("pcs", plain))):
        assert worst(cm.convert(wide, *spaces), lcms(wide, *ends)) < 1e-4
    assert cm.convert([2.0, 2, 2], plain, "pcs").max() > 1


def test_an_unknown_or_damaged_float_table_gives_way():
    integers = build.mft(2, noise(2, 2, 2, 3, dtype=float))
    wanted = cm.convert(RGB, with_floats(A2B1=integers), "pcs")
    for table in (build.float_table().replace(b"matf", b"calc"), build.float_table()[:-9]):
        assert worst(cm.convert(RGB, with_floats(A2B1=integers, D2B1=table), "pcs"), wanted) == 0
    with pytest.raises(cm.ProfileError, match="D2B1"):
        cm.convert(RGB, with_floats(D2B1=table), "pcs")


def test_an_absolute_float_table_is_not_scaled_again():
    table = build.float_table(grid=False)
    data = with_floats(D2B3=table, D2B1=table, wtpt=build.xyz(0.8, 0.85, 0.7))
    assert (
        worst(cm.convert(RGB, data, "pcs", intent="absolute"), cm.convert(RGB, data, "pcs")) < 1e-9
    )


@pytest.mark.parametrize("swop", corpus_files("profiles/US_Web*.icc"))
@pytest.mark.parametrize("intent, number", [("perceptual", 10), ("relative", 11)])
def test_black_stays_black_as_in_little_cms(swop, intent, number):
    fogra = swop.with_name("Coated_FOGRA39_CMYK.icc")
    ramp = np.outer(np.linspace(0, 1, 41), (0, 0, 0, 1))
    got = cm.convert(ramp, swop, fogra, preserve_black="ink", intent=intent)
    assert not got[:, :3].any()
    assert worst(got, transicc(ramp, f"-i{swop}", f"-o{fogra}", f"-t{number}")) <= 0.02


@pytest.mark.parametrize("fogra", corpus_files("profiles/Coated*.icc"))
def test_the_black_plane(fogra):
    inks, transform = (
        noise(2000, 4, dtype=float),
        cm.Transform("cmyk", fogra, preserve_black="plane"),
    )
    got, alone = transform(inks), transform(inks * (0, 0, 0, 1))
    assert worst(got[:, 3], alone[:, 3]) < 1e-9 and not alone[:, :3].any()
    assert got.sum(axis=1).max() <= 3.3
    assert device_difference(got, cm.convert(inks, "cmyk", fogra), fogra.read_bytes()).mean() <= 1


@pytest.mark.parametrize("source", ["srgb", "gray"])
def test_grays_go_to_black_alone(source):
    ramp = np.arange(256, dtype=np.uint8)[:, None].repeat(3 if source == "srgb" else 1, axis=1)
    got = cm.convert(ramp, source, "cmyk", preserve_black="ink", intent="perceptual")
    assert not got[:, :3].any() and (got[0, 3], got[-1, 3]) == (255, 0)
    assert (np.diff(got[:, 3].astype(int)) <= 0).all()
    light = cm.convert(
        cm.convert(ramp[80:], source, "cmyk", preserve_black="ink", dtype=float), "cmyk", "lab"
    )
    assert worst(light[:, 0], cm.convert(ramp[80:], source, "lab")[:, 0]) < 0.05


def test_colors_are_separated_as_usual_and_other_pairs_are_refused():
    colors = [[1, 0.5, 0.2], [0.5, 0.52, 0.5]]
    assert (
        worst(
            cm.convert(colors, "srgb", "cmyk", preserve_black="ink"),
            cm.convert(colors, "srgb", "cmyk"),
        )
        < 1e-9
    )
    with pytest.raises(cm.ColorError, match="CMYK"):
        cm.Transform("cmyk", "srgb", preserve_black="ink")
    with pytest.raises(cm.ColorError, match="'ink'"):
        cm.Transform("srgb", "cmyk", preserve_black="plane")
