"""Grids are decoded a tile at a time, and give just what the libraries give for the whole."""

import io
import struct
import threading

import imagecodecs
import numpy as np
import pillow_heif
import pytest

import colormgmt as cm
from heif_builder import ALPHA, Item, alpha, box, coded, heif, ispe, whole_box
from support import noise

WIDTH, HEIGHT = 181, 101  # of three tiles by two
CROP = box(b"clap", struct.pack(">8i", 100, 1, 60, 1, 53, 2, -11, 2))  # from 67, 15
TILES = [2, 3, 4, 5, 6, 7]


def grid(*properties, size=(WIDTH, HEIGHT)):
    return Item(b"grid", struct.pack(">2x2B2H", 1, 2, *size), (ispe(*size), *properties))


def lossy_tile(seed, chroma=420, depth=8, is_full=True):
    pixels = noise(64, 64, 3, seed=seed)
    mode, pixels = ("RGB", pixels) if depth == 8 else ("RGB;10", pixels.astype("<u2") * 4)
    options = {"chroma": chroma, "matrix_coefficients": 6, "full_range_flag": int(is_full)}
    options["enc_params"] = {"preset": "ultrafast"}
    pillow_heif.encode(mode, (64, 64), pixels.tobytes(), file := io.BytesIO(), **options)
    return item_of(file.getvalue(), b"hvc1", b"hvcC")


def item_of(data, kind, configuration):
    properties = (whole_box(data, configuration), ispe(64, 64), whole_box(data, b"colr"))
    return Item(kind, whole_box(data, b"mdat")[8:], properties)


def file_of(tiles, *properties, brand=b"heic", size=(WIDTH, HEIGHT)):
    main = grid(tiles[0].properties[2], *properties, size=size)
    return heif(brand, [main, *tiles], [(b"dimg", 1, TILES)])


def by_libheif(data):
    return np.array(pillow_heif.open_heif(data, convert_hdr_to_8bit=False, hdr_to_16bit=False))


def codes_of(data, depth=8, **options):
    pixels = cm.read_image(data, **options).pixels
    return pixels if depth == 8 else np.rint(pixels / 65535 * (2**depth - 1))


def joined(tiles):
    return np.vstack([np.hstack(tiles[:3]), np.hstack(tiles[3:])])[:HEIGHT, :WIDTH]


@pytest.mark.parametrize("chroma", [420, 422, 444])
@pytest.mark.parametrize("depth, is_full", [(8, True), (8, False), (10, True), (10, False)])
def test_every_turn_and_crop_of_a_grid_is_that_of_the_whole(chroma, depth, is_full):
    tiles = [lossy_tile(seed, chroma, depth, is_full) for seed in range(6)]
    whole = by_libheif(file_of(tiles))
    assert np.array_equal(codes_of(file_of(tiles), depth), whole)
    for turns in range(4):
        turn, expected = box(b"irot", bytes([turns])), np.rot90(whole[15:75, 67:167], turns)
        assert np.array_equal(codes_of(file_of(tiles, CROP, turn), depth), expected)
        mirrored = file_of(tiles, CROP, turn, box(b"imir", b"\1"))
        assert np.array_equal(codes_of(mirrored, depth), expected[:, ::-1])


@pytest.mark.parametrize("layout", ["yuv420", "yuv422", "yuv444"])
def test_an_avif_grid_has_no_seams(layout):
    pictures = (noise(64, 64, 3, seed=seed) for seed in range(6))
    files = (imagecodecs.avif_encode(each, 80, speed=10, pixelformat=layout) for each in pictures)
    tiles = [item_of(bytes(each), b"av01", b"av1C") for each in files]
    data = file_of(tiles, brand=b"avif", size=(180, 100))
    assert np.array_equal(codes_of(data), imagecodecs.avif_decode(data))


@pytest.mark.parametrize("brand", [b"heic", b"avif"])
@pytest.mark.parametrize("kind", ["a grid", "in each tile", "one image"])
def test_the_alpha_of_a_grid(brand, kind):
    colors = [noise(64, 64, 3, seed=seed) for seed in range(6)]
    masks = [noise(64, 64, seed=seed + 6) for seed in range(6)]
    items = [grid(box(b"irot", b"\1")), *(coded(each, brand) for each in colors)]
    references = [(b"dimg", 1, TILES)]
    if kind == "a grid":
        items += [grid(box(b"auxC", ALPHA)), *(coded(each, brand) for each in masks)]
        references += [(b"auxl", 8, [1]), (b"dimg", 8, [tile + 7 for tile in TILES])]
    elif kind == "in each tile":
        items += [alpha(each, brand) for each in masks]
        references += [(b"auxl", tile + 6, [tile]) for tile in TILES]
    else:
        items[0] = grid(box(b"irot", b"\1"), size=(176, 96))
        items.append(alpha(joined(masks)[:96, :176].copy(), brand))
        references.append((b"auxl", 8, [1]))
    expected = np.dstack([joined(colors), joined(masks)])
    expected = expected[:96, :176] if kind == "one image" else expected
    pixels = codes_of(heif(brand, items, references))
    assert np.array_equal(pixels, np.rot90(expected) if brand == b"heic" else expected)


def test_a_tile_that_is_damaged_or_of_another_size_is_an_error():
    tiles = [lossy_tile(seed) for seed in range(6)]
    larger = coded(noise(128, 64, 3), b"heic")
    misstated = larger._replace(properties=(larger.properties[0], *tiles[0].properties[1:]))
    for bad in tiles[4]._replace(data=bytes(40)), misstated:
        with pytest.raises(cm.ImageError, match="corrupt"):
            cm.read_image(file_of([*tiles[:4], bad, tiles[5]]))


@pytest.fixture
def decodes(monkeypatch):
    """The thread and the size of each image that libheif is given."""
    calls, real = [], pillow_heif.open_heif

    def recording(*arguments, **options):
        image = real(*arguments, **options)
        calls.append((threading.get_ident(), image.size))
        return image

    monkeypatch.setattr(pillow_heif, "open_heif", recording)
    return calls


def with_gain_map(tiles):
    packet = (
        b'<x:xmpmeta xmlns:x="adobe:ns:meta/">'
        b'<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        b'<rdf:Description xmlns:HDRGainMap="http://ns.apple.com/HDRGainMap/1.0/">'
        b"<HDRGainMap:HDRGainMapHeadroom>4</HDRGainMap:HDRGainMapHeadroom>"
        b"</rdf:Description></rdf:RDF></x:xmpmeta>"
    )
    codes = coded(noise(256, 256), b"heic")
    role = box(b"auxC", bytes(4) + b"urn:com:apple:photo:2020:aux:hdrgainmap\0")
    items = [grid(tiles[0].properties[2]), *tiles]
    items.append(codes._replace(properties=(*codes.properties, role)))
    items.append(Item(b"mime", packet, names=b"\0application/rdf+xml"))
    return heif(b"heic", items, [(b"dimg", 1, TILES), (b"auxl", 8, [1]), (b"cdsc", 9, [8])])


def test_each_image_is_decoded_once_on_the_threads_that_are_allowed(decodes):
    data, outputs = with_gain_map([lossy_tile(seed) for seed in range(6)]), set()
    for threads in 1, 2, 3:
        decodes.clear()
        record = cm.convert_file(data, out := io.BytesIO(), "p3", format="jpeg", threads=threads)
        assert not record.lost
        assert sorted(size for _, size in decodes) == [(64, 64)] * 6 + [(256, 256)]
        assert len({thread for thread, _ in decodes}) <= threads
        outputs.add(out.getvalue())
    assert len(outputs) == 1


def test_a_damaged_tile_is_not_blamed_on_the_gain_map():
    tiles = [lossy_tile(seed) for seed in range(6)]
    data = with_gain_map([tiles[0]._replace(data=bytes(40)), *tiles[1:]])
    with pytest.raises(cm.ImageError, match="corrupt") as raised:
        cm.convert_file(data, io.BytesIO(), "p3", format="jpeg", threads=2)
    assert "gain map" not in str(raised.value)
