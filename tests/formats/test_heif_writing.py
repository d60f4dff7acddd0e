"""What the AVIF and HEIF writers do with gain maps, sizes, turns, and files that are repacked."""

import io
import struct
import warnings
from dataclasses import replace

import imagecodecs
import numpy as np
import pillow_heif
import pytest
from PIL import Image

import colormgmt as cm
import heif_builder as build
from colormgmt.formats import bundled
from colormgmt.formats.heif import opening, presets
from colormgmt.formats.heif.sequence_headers import parameter_sets
from colormgmt.images import detection
from colormgmt.picture import bands
from colormgmt.picture.model import Output
from colormgmt.picture.parts import Metadata
from colormgmt.system.lazy_bytes import LazyBytes, pieces_of
from heif_builder import Item, box, ispe
from support import corpus_files, icc, noise, run, worst

BRANDS = [b"avif", b"heic"]
FORMATS = {b"avif": bundled.AVIF, b"heic": bundled.HEIF}
APPLE = "urn:com:apple:photo:2020:aux:hdrgainmap"
XMP = b"application/rdf+xml"
SECRET = b"48.8584N"
RAMP = np.add.outer(np.arange(64), np.arange(128) * 1.5).astype(np.uint8)


def photograph(height, width):
    """Soft shapes with some grain."""
    shapes = Image.fromarray(noise(height // 16, width // 16, 3))
    smooth = np.asarray(shapes.resize((width, height), Image.Resampling.BICUBIC))
    return (smooth * 0.8 + noise(height, width, 1) * 0.15).astype(np.uint8)


def lossy(pixels, brand, quality=50):
    if brand == b"avif":
        return bytes(imagecodecs.avif_encode(pixels, quality, speed=8, pixelformat="yuv420"))
    file = io.BytesIO()
    pillow_heif.encode("RGB", pixels.shape[1::-1], pixels.tobytes(), file, quality=quality)
    return file.getvalue()


def converted(folder, data, brand, destination="display-p3", **options):
    (source := folder / "source").write_bytes(data)
    output = folder / f"output.{brand.decode()}"
    cm.convert_file(source, output, destination, overwrite=True, **options)
    return output.read_bytes()


def picture_of(data):
    return FORMATS[b"avif" if data[8:12] == b"avif" else b"heic"].read_picture(LazyBytes.of(data))


def pixels_of(data):
    picture = picture_of(data)
    return bands.whole(next(picture.decode()), picture.pages[0].width, picture.pages[0].height)


def items_of(data):
    return opening.parse(LazyBytes.of(data)).items


def stops_of(data):
    found = picture_of(data).gain_map()
    least, most, gamma, _, _ = found.gains.channels[0]
    codes = found.decode()[..., 0]
    return least + (most - least) * (codes / np.iinfo(codes.dtype).max) ** (1 / gamma)


def stops_by_libheif(data):
    """ISO's reading of a map of one channel, which libheif decodes as if it were the main image."""
    (derived,) = (item for item in items_of(data).values() if item.kind == b"tmap")
    fields = struct.unpack_from(">6i", derived.data[:], 22)
    least, most, gamma = np.divide(fields[::2], fields[1::2])
    links = build.whole_box(data, b"iref")
    last = links.rindex(b"dimg")
    main = build.whole_box(data, b"pitm")
    alone = data.replace(main, main[:-2] + links[last + 10 : last + 12], 1)
    entry = b"infe\2\0\0\1" + links[last + 10 : last + 12]
    alone = alone.replace(entry, b"infe\2\0\0\0" + entry[-2:], 1)
    alone = alone.replace(links, links.replace(b"auxl", b"none"), 1)
    codes = np.atleast_3d(np.array(pillow_heif.open_heif(alone)))[..., 0]
    return least + (most - least) * (codes / 255) ** (1 / gamma)


def repacked(data, *, keeps_map=True, metadata=None):
    picture = picture_of(data)
    _, label = detection.as_stored(cm.get_space("srgb"), bundled.HEIF)
    page = replace(picture.pages[0], metadata=metadata or Metadata())
    found = picture.gain_map() if picture.gain_map and keeps_map else None
    return b"".join(pieces_of(picture.repack(Output([page], label, gain_map=found))))


def with_properties(item, *properties):
    return item._replace(properties=(*item.properties, *properties))


def apple_file(brand=b"heic", turns=0):
    """A lossless picture whose map has two stops, and a secret in its XMP."""
    turn = [box(b"irot", bytes([turns]))] if turns else []
    base = with_properties(build.coded(photograph(128, 256), brand), *turn)
    kind = box(b"auxC", bytes(4) + APPLE.encode() + b"\0")
    gain = with_properties(build.coded(RAMP, brand), kind, *turn)
    packet = (
        b'<x:xmpmeta xmlns:x="adobe:ns:meta/">'
        b'<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        b'<rdf:Description xmlns:HDRGainMap="http://ns.apple.com/HDRGainMap/1.0/" '
        b'xmlns:dc="http://purl.org/dc/elements/1.1/" HDRGainMap:HDRGainMapHeadroom="4" '
        b'dc:coverage="' + SECRET + b'"/></rdf:RDF></x:xmpmeta>'
    )
    words = Item(b"mime", packet, names=b"\0" + XMP)
    return build.heif(brand, [base, gain, words], [(b"auxl", 2, [1]), (b"cdsc", 3, [2])])


@pytest.mark.parametrize("turns", [0, 3])
def test_apples_map_is_written_in_both_forms(tmp_path, turns):
    source = apple_file(turns=turns)
    output = converted(tmp_path, source, b"heic")
    assert worst(stops_by_libheif(output), stops_of(source)) < 0.01
    opened = pillow_heif.open_heif(output)
    assert worst(np.array(opened), pixels_of(output)) == 0
    (number,) = opened.info["aux"][APPLE]
    light = cm.curves.BT709.decode(np.array(opened.get_aux_image(number)) / 255)
    assert worst(np.log2(1 + 3 * light), stops_of(source)) < 0.1


@pytest.mark.parametrize("size", [(128, 128), (33, 47)])
def test_a_map_is_made_for_heif(tmp_path, size):
    light = np.linspace(0.05, 4, size[0] * size[1], dtype=np.float32).reshape(*size, 1)
    cm.write_image(source := tmp_path / "a.tif", np.repeat(light, 3, axis=2), "srgb-linear")
    output = converted(tmp_path, source.read_bytes(), b"heic", "srgb", gain_map="make")
    assert pillow_heif.open_heif(output).size == size[::-1]
    (made := tmp_path / "made.heic").write_bytes(output)
    cm.convert_file(made, back := tmp_path / "b.tif", "srgb-linear", depth=32)
    assert np.abs(imagecodecs.imread(back) / light - 1).mean() < 0.02


@pytest.mark.parametrize(
    "path",
    corpus_files("gain-maps/paris_exif_xmp_icc*.jpg")
    + corpus_files("gain-maps/seine_sdr_gainmap_srgb.avif")
    + corpus_files("gain-maps/apple_gainmap_old.jpg"),
)
@pytest.mark.filterwarnings("ignore:.*cannot hold")
def test_other_formats_maps_reach_heif(tmp_path, path):
    output = converted(tmp_path, path.read_bytes(), b"heic", "srgb")
    assert pillow_heif.open_heif(output).size == Image.open(path).size
    assert worst(stops_by_libheif(output), stops_of(output)) < 0.03
    light = []
    for each in (path, tmp_path / "output.heic"):
        with warnings.catch_warnings(action="ignore"):
            cm.convert_file(each, tmp_path / "a.tif", "srgb-linear", depth=32, overwrite=True)
        light.append(imagecodecs.imread(tmp_path / "a.tif"))
    assert np.abs(light[0] - light[1]).mean() < 0.03 * light[0].mean()


@pytest.mark.parametrize("brand", BRANDS)
@pytest.mark.parametrize("size", [(320, 400), (512, 640)])
@pytest.mark.parametrize("options", [{}, {"destination": "rec2020", "depth": 16}])
@pytest.mark.filterwarnings("ignore:.*depth of 12 bits")
def test_a_lossy_file_grows_by_at_most_half(tmp_path, brand, size, options):
    source = lossy(photograph(*size), brand, 40)
    assert len(source) < len(converted(tmp_path, source, brand, **options)) <= 1.5 * len(source)


@pytest.mark.parametrize("brand", BRANDS)
def test_the_allowance_follows_the_pixels_and_yields_to_a_quality(tmp_path, brand):
    source = lossy(photograph(512, 640), brand)
    assert len(converted(tmp_path, source, brand, resize=(320, 320))) < 0.45 * len(source)
    assert len(converted(tmp_path, source, brand, quality=95)) > 1.5 * len(source)


def test_a_lossy_animation_grows_by_at_most_half(tmp_path):
    first, *others = map(Image.fromarray, np.split(photograph(768, 256), 3))
    first.save(file := io.BytesIO(), "AVIF", save_all=True, append_images=others, quality=40)
    source = file.getvalue()
    assert len(converted(tmp_path, source, b"avif")) <= 1.5 * len(source)
    assert picture_of(source).repack is None


@pytest.mark.parametrize("brand", BRANDS)
def test_a_tiny_file_is_not_spoiled_to_make_room_for_its_profile(tmp_path, brand):
    source = lossy(photograph(32, 32), brand, 30)
    best = converted(tmp_path, source, brand, quality=90)
    difference = pixels_of(converted(tmp_path, source, brand)).astype(int) - pixels_of(best)
    assert np.abs(difference).mean() < 2


@pytest.mark.parametrize("brand", BRANDS)
def test_a_lossless_file_stays_lossless(tmp_path, brand):
    source = build.heif(brand, [build.coded(photograph(64, 64), brand)])
    assert not picture_of(converted(tmp_path, source, brand)).is_lossy


def cluttered(brand):
    """A turned and cropped grid with alpha, and a secret in every other place."""
    tiles = [build.coded(noise(64, 64, 3, seed=seed), brand) for seed in (1, 2)]
    tiles[0] = with_properties(tiles[0], box(b"udes", bytes(4) + SECRET))._replace(names=SECRET)
    crop = box(b"clap", struct.pack(">8i", 120, 1, 60, 1, 0, 1, 0, 1))
    steps = (crop, box(b"irot", b"\1" + SECRET), box(b"imir", b"\1"))
    described = (ispe(128, 64), build.nclx(0), box(b"uuid", SECRET * 3), *steps)
    grid = Item(b"grid", struct.pack(">4B2H", 0, 0, 0, 1, 128, 64), described)
    mask = with_properties(build.alpha(RAMP, brand), *steps)
    preview = build.coded(noise(64, 64, 3, seed=3), brand)
    items = [grid, *tiles, mask, preview, Item(b"uri ", SECRET), Item(b"Exif", bytes(4) + SECRET)]
    links = [(b"dimg", 1, [2, 3]), (b"auxl", 4, [1]), (b"thmb", 5, [1]), (b"cdsc", 7, [5])]
    beside = b"".join(box(kind, SECRET) for kind in (b"free", b"mdat", b"mpvd", b"uuid"))
    return build.heif(brand, items, links) + beside + SECRET, tiles, preview


@pytest.mark.parametrize("brand", BRANDS)
def test_repacking_takes_only_what_is_shown(brand):
    source, tiles, preview = cluttered(brand)
    output = repacked(source, metadata=Metadata(xmp=b"<kept/>"))
    assert SECRET not in output and preview.data not in output
    assert all(tile.data in output for tile in tiles)
    assert worst(pixels_of(output), pixels_of(source)) == 0
    assert picture_of(output).pages[0].metadata.xmp == b"<kept/>"
    if brand == b"heic":
        assert worst(np.array(pillow_heif.open_heif(output)), pixels_of(source)) == 0
    else:
        assert imagecodecs.avif_decode(output).shape[2] == 4


@pytest.mark.parametrize("brand", BRANDS)
@pytest.mark.parametrize("mode", ["location", "all"])
def test_stripping_does_not_compress_again(tmp_path, brand, mode):
    source, tiles, _ = cluttered(brand)
    output = converted(tmp_path, source, brand, "srgb", strip=mode)
    assert SECRET not in output
    assert all(tile.data in output for tile in tiles)


@pytest.mark.parametrize("brand", BRANDS)
def test_repacking_keeps_overlays_and_mini_boxes(brand):
    tile = build.coded(pixels := noise(64, 64, 3), brand)
    canvas = build.overlay((9, 9, 9, 255), (80, 80), (4, 8))
    overlaid = build.heif(brand, [canvas, tile], [(b"dimg", 1, [2])])
    for source in (overlaid, build.mini(pixels, brand, mask=RAMP[:, :64].copy())):
        picture = FORMATS[brand].read_picture(LazyBytes.of(source))
        _, label = detection.as_stored(cm.get_space("srgb"), FORMATS[brand])
        output = b"".join(pieces_of(picture.repack(Output(picture.pages, label))))
        assert worst(pixels_of(output), next(picture.decode())) == 0


def test_repacking_keeps_what_an_image_is_predicted_from(tmp_path):
    frames = [noise(64, 64, 3), np.roll(noise(64, 64, 3), 2, axis=1)]
    _, items = build.hevc_frames(frames, tmp_path)
    source = build.heif(b"heic", items, [(b"pred", 2, [1])], primary=2)
    assert worst(pixels_of(repacked(source)), frames[1]) == 0


@pytest.mark.parametrize("turns", [0, 3])
def test_repacking_states_apples_map_in_isos_form(turns):
    source = apple_file(turns=turns)
    output = repacked(source)
    assert SECRET not in output
    assert worst(stops_by_libheif(output), stops_of(source)) < 0.1
    assert APPLE in pillow_heif.open_heif(output).info["aux"]
    assert len(items_of(repacked(source, keeps_map=False))) == 1


@pytest.mark.parametrize(
    "path",
    corpus_files("gain-maps/*.avif")
    + corpus_files("gain-maps/*.heic")
    + corpus_files("gain-maps/*.HEIC"),
)
def test_real_files_are_repacked_with_their_maps(path):
    source = path.read_bytes()
    output = repacked(source)
    assert not {b"thmb", b"Exif", b"sefd"} & {output[at : at + 4] for at in range(4096)}
    if picture_of(source).gain_map:
        assert worst(stops_of(output), stops_of(source)) < 0.1
    if path.suffix == ".avif":
        assert worst(imagecodecs.avif_decode(output), imagecodecs.avif_decode(source)) == 0
    else:
        assert pillow_heif.open_heif(output).size == pillow_heif.open_heif(source).size


@pytest.mark.parametrize("brand", BRANDS)
@pytest.mark.parametrize("turns", [1, 2, 3])
def test_upright_turns_the_pixels_and_the_map(tmp_path, brand, turns):
    source = apple_file(brand, turns)
    output = converted(tmp_path, source, brand, "srgb", upright=True)
    assert not any(item.find(b"irot") or item.find(b"imir") for item in items_of(output).values())
    assert worst(pixels_of(output), np.rot90(photograph(128, 256), turns)) == 0
    assert worst(stops_of(output), np.rot90(stops_of(apple_file(brand)), turns)) < 0.01


@pytest.mark.parametrize("brand", BRANDS)
def test_upright_undoes_the_turn_of_an_image_within(tmp_path, brand):
    inner = with_properties(build.coded(pixels := noise(64, 64, 3), brand), box(b"imir", b"\1"))
    source = build.heif(brand, [Item(b"iden", b"", (ispe(64, 64),)), inner], [(b"dimg", 1, [2])])
    output = converted(tmp_path, source, brand, "srgb", upright=True)
    assert b"imir" not in output
    assert worst(pixels_of(output), pixels[:, ::-1]) == 0


@pytest.mark.parametrize("brand", BRANDS)
@pytest.mark.parametrize("upright", [False, True])
def test_a_turned_picture_is_resized_with_its_map(tmp_path, brand, upright):
    source = apple_file(brand, turns=3)
    output = converted(tmp_path, source, brand, "srgb", resize=(40, 80), upright=upright)
    is_stored_turned = brand == b"avif" and not upright
    assert pixels_of(output).shape[:2] == ((40, 80) if is_stored_turned else (80, 40))
    wanted = np.rot90(stops_of(apple_file(brand)), 0 if is_stored_turned else 3)
    stops = stops_of(output)
    wanted = Image.fromarray(wanted.astype(np.float32)).resize(stops.shape[::-1])
    assert np.abs(stops - np.asarray(wanted)).mean() < 0.1


def by_ffmpeg(data, folder):
    """The main image's pixels, from its bare stream, which any version of ffmpeg reads."""
    item = next(iter(items_of(data).values()))
    units, rest = list(parameter_sets(item.find(b"hvcC"))), item.data[:]
    while rest:
        end = 4 + int.from_bytes(rest[:4])
        units, rest = [*units, rest[4:end]], rest[end:]
    (stream := folder / "a.hevc").write_bytes(b"".join(b"\0\0\0\1" + unit for unit in units))
    run("ffmpeg", "-y", "-i", stream, path := folder / "a.ppm")
    return np.asarray(Image.open(path))


def test_a_photograph_is_encoded_quickly_and_as_well_as_by_the_slow_preset(tmp_path):
    pixels, files = photograph(512, 576), set()
    Image.fromarray(pixels).save(source := io.BytesIO(), "TIFF", icc_profile=icc("display-p3"))
    for threads in 1, 2:
        files.add(converted(tmp_path, source.getvalue(), b"heic", quality=60, threads=threads))
    (ours,) = files
    options = {"quality": 60, "chroma": 444, "enc_params": {"preset": "slow"}}
    pillow_heif.encode("RGB", (576, 512), pixels.tobytes(), slow := io.BytesIO(), **options)
    decodings = [np.array(pillow_heif.open_heif(each)) for each in (ours, slow)]
    error, slow_error = (np.abs(each - pixels.astype(int)).mean() for each in decodings)
    assert error < 1.1 * slow_error
    assert len(ours) < 1.1 * len(slow.getvalue())
    assert worst(by_ffmpeg(ours, tmp_path), decodings[0]) <= 2


def test_a_screenshot_or_a_small_picture_keeps_the_slow_preset():
    page = np.full((512, 576, 3), 255, np.uint8)
    page[::3, ::7] = 0
    assert presets.is_large_photograph(photograph(512, 576))
    assert not presets.is_large_photograph(page)
    assert not presets.is_large_photograph(photograph(256, 256))
