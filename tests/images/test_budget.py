"""Small files that ask for much are refused by name, before the work is done."""

import io
import struct
import subprocess
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile

import colormgmt as cm
import icc_builder
from colormgmt.picture import budget
from colormgmt.system import caching
from image_builder import chunk, converted, gradient, iccp, png, saved, segment, tiff, with_segments
from support import run, worst

UPLOAD = 50_000_000
SMALL = gradient(8, 8)
JPEG = saved(SMALL, "JPEG")


def sized(data, **sizes):
    """A TIFF whose first page claims other sizes."""
    file = io.BytesIO(data)
    for name, value in sizes.items():
        file.seek(0)
        tifffile.TiffFile(file).pages[0].tags[name].overwrite(value)
    return file.getvalue()


def many_scans():
    data = saved(SMALL, "JPEG", progressive=True)
    at, last = data.index(b"\xff\xc2") + 5, data.rindex(b"\xff\xda")
    return (
        data[:at]
        + struct.pack(">HH", 7000, 7000)
        + data[at + 4 : -2]
        + data[last:-2] * 99
        + data[-2:]
    )


def cropped_avif():
    data = imagecodecs.avif_encode(np.zeros((2900, 2900), np.uint8), 1, speed=10)
    at = data.index(b"ispe") + 8
    return data[:at] + struct.pack(">II", 16, 16) + data[at + 8 :]


def big_tile():
    data = tiff(SMALL, tile=(16, 16), compression="jpeg")
    at = data.index(b"\xff\xc0") + 5
    return data[:at] + struct.pack(">HH", 30000, 30000) + data[at + 4 :]


def big_profile():
    table = icc_builder.mft(1, np.zeros((2, 2, 2, 3)))
    table = table[:10] + bytes([160]) + table[11:] + bytes(160**3 * 3)
    return png(SMALL, iccp(icc_builder.profile({"A2B0": table}, "RGB", "Lab")))


COSTLY = {
    "samples": lambda: sized(
        tiff(np.zeros((1, 1, 64), "u1"), planarconfig="contig"), ImageWidth=7000, ImageLength=7000
    ),
    "coded pixels": lambda: sized(tiff(SMALL, tile=(16, 16)), TileWidth=8192, TileLength=8192),
    "strips or tiles": lambda: sized(tiff(SMALL, tile=(16, 16)), ImageWidth=7000, ImageLength=7000),
    "larger than its place": big_tile,
    "JPEG scans": many_scans,
    "frames or pages": lambda: saved(SMALL, "GIF")[:-1] + b",\0\0\0\0\1\0\1\0\0\2\2D\1\0" * 2000,
    "inflated text": lambda: png(
        SMALL, *[chunk(b"zTXt", b"Comment\0\0" + zlib.compress(bytes(30 << 20)))] * 2
    ),
    "chunks": lambda: png(SMALL, chunk(b"tEXt", b"Comment\0x") * 70_000),
    "segments": lambda: with_segments(JPEG, segment(0xFE, b"x") * 70_000),
    "XMP": lambda: png(SMALL, chunk(b"iTXt", b"XML:com.adobe.xmp" + bytes(5) + b"<a>" * 500_000)),
    "tables": big_profile,
}


@pytest.mark.parametrize("name", COSTLY)
def test_each_cost_is_refused_by_name(name):
    with pytest.raises(cm.ImageError, match=name):
        converted(COSTLY[name](), "p3", max_pixels=UPLOAD)


def test_the_coded_size_counts_whatever_the_container_says():
    with pytest.raises(cm.ImageError, match="coded pixels"):
        converted(cropped_avif(), max_pixels=1000)


def test_a_small_limit_refuses_no_honest_file():
    for data in (tiff(SMALL, tile=(512, 512)), saved(SMALL, "JPEG", progressive=True)):
        assert converted(data, "p3", max_pixels=64)


def marker(code, body):
    return struct.pack(">BBH", 0xFF, code, len(body) + 2) + body


def style(levels=0, block=6, precincts=()):
    """The end of a COD or COC marker (ISO 15444-1 A.6). Sizes are powers of two."""
    return bytes([levels, block - 2, block - 2, 0, 1, *precincts])


def cod(layers=1, order=0, **coding):
    head = struct.pack(">BBHx", "precincts" in coding, order, layers)
    return marker(0x52, head + style(**coding))


def coc(component, **coding):
    return marker(0x53, bytes([component, "precincts" in coding]) + style(**coding))


def j2k(main=b"", parts=(b"",), side=2000, tile=None, packets=bytes(16)):
    """Three components with no data. `parts` are the headers of the first tile's parts."""
    grid = struct.pack(">2x8IH", side, side, 0, 0, *(tile or (side, side)), 0, 0, 3)
    data = b"\xff\x4f" + marker(0x51, grid + b"\7\1\1" * 3) + (main or cod())
    data += marker(0x5C, b"\x40" * 98)
    for index, header in enumerate(parts):
        body = header + b"\xff\x93" + packets
        data += marker(0x90, struct.pack(">HIBB", 0, 12 + len(body), index, len(parts))) + body
    return data + b"\xff\xd9"


def j2k_in_tiff(stream, side):
    """Every tile is the same codestream."""
    tiles = [stream] * (2048 // side) ** 2
    layout = {"shape": (2048, 2048, 3), "dtype": "u1", "tile": (side, side), "photometric": "rgb"}
    tifffile.imwrite(file := io.BytesIO(), iter(tiles), compression="jpeg2000", **layout)
    return file.getvalue()


TINY = {"precincts": [0x11]}
EVERY_PACKET = struct.pack(">BBHBBB", 0, 0, 65535, 33, 3, 0)
COSTLY_CODESTREAMS = {
    "precincts in COD": lambda: j2k(cod(**TINY)),
    "precincts in COC": lambda: j2k(cod() + coc(2, **TINY)),
    "precincts in a tile's COD": lambda: j2k(parts=[cod(**TINY)]),
    "precincts in a later part's COC": lambda: j2k(parts=[b"", coc(1, **TINY)]),
    "precincts at a low resolution": lambda: j2k(cod(levels=1, precincts=[0x00, 0xFF])),
    "precincts within an unknown marker": lambda: j2k(cod() + marker(0x6F, coc(0, **TINY))),
    "code blocks": lambda: j2k(cod(block=2), side=4000),
    "layers": lambda: j2k(cod(layers=65535, precincts=[0x44]), side=1000),
    "layers of a tile": lambda: j2k(parts=[cod(layers=65535, precincts=[0x44])], side=1000),
    "layers of code blocks": lambda: j2k(cod(layers=65535, block=4), packets=b"\x80" * 200_000),
    "progressions": lambda: j2k(
        cod(layers=900, precincts=[0x55]) + marker(0x5F, EVERY_PACKET * 31)
    ),
    "places": lambda: j2k(
        cod(order=3, levels=9) + coc(0, precincts=[0xF0]) + coc(1, precincts=[0x0F]), side=4000
    ),
    "thin tiles": lambda: j2k(side=2000, tile=(1, 63)),
    "tiles of a TIFF": lambda: j2k_in_tiff(j2k(cod(layers=65535), side=64), 64),
}


@pytest.mark.parametrize("max_pixels", [UPLOAD, 10 * UPLOAD])
@pytest.mark.parametrize("name", COSTLY_CODESTREAMS)
def test_costly_jpeg_2000_is_refused(name, max_pixels):
    with pytest.raises(cm.ImageError, match="over the limit"):
        cm.read_image(COSTLY_CODESTREAMS[name](), max_pixels=max_pixels)


def test_tiles_that_overhang_the_picture_count():
    data = bytearray(j2k(tile=(1, 4000)))
    data[8:16] = struct.pack(">II", 60_000, 1)
    with pytest.raises(cm.ImageError, match="over the limit"):
        cm.read_image(bytes(data))


@pytest.mark.parametrize(
    "options",
    [
        "-t 64,64 -TP R -r 80,40,20,10,5,1",
        "-c [32,32] -n 4 -b 16,16 -p RPCL -r 40,20,1 -SOP -EPH",
        "-b 4,4 -p CPRL -PLT -TLM",
    ],
)
def test_finely_divided_jpeg_2000_is_read(options, tmp_path):
    pixels = gradient(512, 512)
    (tmp_path / "in.ppm").write_bytes(saved(pixels, "PPM"))
    run("opj_compress", "-i", tmp_path / "in.ppm", "-o", tmp_path / "out.j2k", *options.split())
    assert (cm.read_image(tmp_path / "out.j2k", max_pixels=512 * 512).pixels == pixels).all()


def reals(numbers):
    return np.asarray(numbers, ">f4").tobytes()


def shared(head, parts):
    """A head and a table of places, in which equal parts are stored once."""
    start, places, body = len(head) + 8 * len(parts), {}, b""
    for part in dict.fromkeys(parts):
        places[part] = struct.pack(">II", start + len(body), len(part))
        body += part
    return head + b"".join(places[part] for part in parts) + body


def curve_set(count, channels=3):
    """Curves in `count` segments, which are by turns x squared and a straight line."""
    edges = np.linspace(0, 1, count - 1)
    segments = [b"parf" + bytes(8) + reals([2, 1, 0, 0])] * count
    for index in range(1, count - 1, 2):
        segments[index] = b"samf" + struct.pack(">4xI", 1) + reals([edges[index] ** 2])
    curve = b"curf" + struct.pack(">4xH2x", count) + reals(edges) + b"".join(segments)
    return shared(b"cvst" + struct.pack(">4xHH", channels, channels), [curve] * channels)


def matrix(inputs, outputs):
    numbers = reals(np.eye(outputs, inputs)) + reals(np.zeros(outputs))
    return b"matf" + struct.pack(">4xHH", inputs, outputs) + numbers


def clut(inputs, outputs):
    nodes = np.moveaxis(np.indices([2] * inputs), 0, -1)[..., :outputs]
    head = b"clut" + struct.pack(">4xHH", inputs, outputs)
    return head + bytes([2] * inputs).ljust(16, b"\0") + reals(nodes)


def with_float_table(elements, tag="D2B0"):
    table = shared(b"mpet" + struct.pack(">4xHHI", 3, 3, len(elements)), elements)
    # Elements may share their bytes only so far.
    padded = table + bytes(sum(map(len, elements)) * 2)
    return icc_builder.profile(icc_builder.matrix_tags() | {tag: padded})


COSTLY_TABLES = {
    "curves": (1000, lambda: [curve_set(64)] * 32),
    "pixels": (4000, lambda: [curve_set(2)] * 12),
    "channels": (8, lambda: [matrix(3, 15), *[curve_set(64, 15)] * 62, matrix(15, 3)]),
    "grids": (1000, lambda: [clut(3, 3)] * 64),
    "axes": (200, lambda: [matrix(3, 15), clut(15, 3)]),
}


@pytest.mark.parametrize("name", COSTLY_TABLES)
def test_the_work_of_a_float_table_is_refused_by_name(name):
    side, elements = COSTLY_TABLES[name]
    data = png(np.zeros((side, side, 3), "u1"), iccp(with_float_table(elements())))
    with pytest.raises(cm.ImageError, match="steps of work"):
        converted(data, "p3")


def test_an_ordinary_table_or_the_callers_own_draws_no_work(monkeypatch):
    monkeypatch.setattr(budget, "TABLE_WORK", budget.Account("steps of work", 10**8))
    pixels = np.zeros((600, 600, 3), "u1")
    ordinary = with_float_table([curve_set(3), clut(3, 3), curve_set(3), matrix(3, 3)])
    assert converted(png(pixels, iccp(ordinary)), "p3", max_pixels=UPLOAD)
    long = with_float_table([clut(3, 3)] * 20)
    assert converted(png(pixels), "p3", source=long, max_pixels=UPLOAD)
    with pytest.raises(cm.ImageError, match="steps of work"):
        converted(png(pixels, iccp(long)), "p3", max_pixels=UPLOAD)


@pytest.mark.parametrize("count", [3, 5, 64])
def test_each_value_follows_its_own_segment(count):
    edges = np.linspace(0, 1, count - 1).astype("f4").astype(float)
    x = np.concatenate([edges, np.linspace(-0.5, 1.5, 999)])
    segment = (x[:, None] > edges).sum(axis=1)
    is_line = (segment % 2 == 1) & (segment < count - 1)
    wanted = np.where(is_line, np.interp(x, edges, edges**2), np.maximum(x, 0) ** 2)
    found = cm.convert(
        np.stack([x] * 3, 1),
        with_float_table([curve_set(count)]),
        "pcs",
        intent="perceptual",
        bpc=False,
    )
    assert worst(found[:, 1], wanted) < 1e-6


def test_a_slide_scanners_profile_is_within_the_budget():
    table = icc_builder.mft(2, icc_builder.grid(lambda rgb: rgb, [129] * 3))
    profile = icc_builder.profile({"A2B0": table}, "RGB", "XYZ", "scnr")
    assert len(profile) > 12e6
    assert converted(tiff(SMALL, iccprofile=profile), strict=True, max_pixels=UPLOAD)


def test_only_a_path_that_ends_in_eps_starts_ghostscript(monkeypatch, tmp_path):
    started = []

    def refuse(command, *_, **__):
        started.append(command)
        raise OSError

    monkeypatch.setattr(subprocess, "Popen", refuse)
    program = b"%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 0 0 9 9\n%%EndComments\n{} loop\n"
    for name in ("a.png", "a.eps"):
        (tmp_path / name).write_bytes(program)
    with open(tmp_path / "a.eps", "rb") as file:
        for source in (program, tmp_path / "a.png", file):
            with pytest.raises(cm.ImageError, match="PostScript"):
                cm.read_image(source)
    assert cm.convert_files(tmp_path, tmp_path / "out")[0].status == "ignored" and not started
    assert cm.inspect(tmp_path / "a.eps")["format"] == "EPS"


def test_caches_are_bounded_in_bytes():
    built = []
    build = caching.recent(64, lambda _: caching.MOST_BYTES // 2)(built.append)
    for key in "abacab":
        build(key)
    assert built == list("abcb")
