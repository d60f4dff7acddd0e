"""Large files pass in bands, and give what an independent reader makes of the whole."""

import io
import struct
import tempfile
import tracemalloc

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageSequence

import colormgmt as cm
from colormgmt.formats.jpeg2000 import decoding, tiles, windows
from colormgmt.picture import bands
from colormgmt_formats.exr import core, geometry, light, shelf
from colormgmt_formats.jxl import encoder, libjxl, piecewise


def noise(*shape, dtype=np.uint8):
    return np.random.default_rng(0).integers(0, np.iinfo(dtype).max, shape, dtype, endpoint=True)


def saved(image, format, **options):
    image.save(file := io.BytesIO(), format, **options)
    return file.getvalue()


def converted(data, to="display-p3", **options):
    cm.convert_file(data, out := io.BytesIO(), to, **options)
    return out.getvalue()


@pytest.fixture
def small_bands(monkeypatch):
    monkeypatch.setattr(bands, "BAND_BYTES", 1000)


@pytest.mark.parametrize("format", ["BMP", "PPM", "GIF", "JPEG2000"])
def test_little_is_held(format, tmp_path):
    image = Image.linear_gradient("L").resize((3000, 3000))
    image = image if format == "GIF" else image.convert("RGB")
    image.save(tmp_path / "in", format, tile_size=(256, 256))
    converted(saved(image.resize((8, 8)), format), format="tiff")  # so that all is imported
    tracemalloc.start()
    try:
        cm.convert_file(tmp_path / "in", tmp_path / "out.tif", "display-p3", threads=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2.5 * image.width * image.height


@pytest.mark.usefixtures("small_bands")
@pytest.mark.parametrize(
    "format, mode",
    [
        *(("BMP", mode) for mode in ("1", "L", "P", "RGB")),
        *(("PPM", mode) for mode in ("1", "L", "RGB")),
        *(("TGA", mode) for mode in ("P", "RGBA")),
    ],
)
def test_rows_come_in_order(format, mode):
    image = Image.fromarray(noise(41, 37, 3)).convert(mode)
    expected = np.atleast_3d(image.convert({"1": "L", "P": "RGB"}.get(mode, mode)))
    assert np.array_equal(cm.read_image(saved(image, format)).pixels, expected)


@pytest.mark.usefixtures("small_bands")
def test_deep_and_float_netpbm():
    codes = noise(41, 37, 3, dtype=np.uint16)
    data = b"P6 37 41 65535\n" + codes.astype(">u2").tobytes()
    assert np.array_equal(cm.read_image(data).pixels, codes)
    floats = codes[..., :1] / np.float32(65535)
    data = b"Pf\n37 41\n-1.0\n" + floats[::-1].astype("<f4").tobytes()
    assert np.array_equal(cm.read_image(data).pixels, floats)


@pytest.mark.usefixtures("small_bands")
@pytest.mark.parametrize("is_packed", [False, True])
def test_a_psds_channels_meet(is_packed):
    pixels = noise(41, 37, 3)
    rows = [row.tobytes() for plane in np.moveaxis(pixels, 2, 0) for row in plane]
    if is_packed:
        rows = [imagecodecs.packbits_encode(row) for row in rows]
        rows.insert(0, np.array([len(row) for row in rows], ">u2").tobytes())
    header = b"8BPS" + struct.pack(">H6xHIIHH12xH", 1, 3, 41, 37, 8, 3, is_packed)
    assert np.array_equal(cm.read_image(header + b"".join(rows)).pixels, pixels)


@pytest.mark.usefixtures("small_bands")
def test_a_bitmaps_last_row_can_show_that_its_alpha_is_used():
    pixels = noise(41, 37, 4)
    pixels[:-1, :, 3] = 0
    masks = (0xFF, 0xFF00, 0xFF0000, 0xFF000000)
    header = struct.pack("<2s8xIIiiHHI20x4I", b"BM", 70, 56, 37, -41, 1, 32, 3, *masks)
    assert np.array_equal(cm.read_image(header + pixels.tobytes()).pixels, pixels)


@pytest.mark.usefixtures("small_bands")
@pytest.mark.parametrize("disposal", [1, 3])
def test_frames_are_composed_across_bands(disposal):
    frames = [Image.fromarray(noise(41, 37, 3) // 64 * 64)]
    for box in [(3, 5, 20, 30), (10, 17, 37, 41), (0, 0, 9, 9)]:
        frames.append(frames[-1].copy())
        frames[-1].paste((255, 9 * box[1], 0), box)
    disposals = [1, disposal, 1, 1]
    data = saved(frames[0], "GIF", save_all=True, append_images=frames[1:], disposal=disposals)
    ours, theirs = (
        [np.asarray(each.convert("RGB")) for each in ImageSequence.Iterator(Image.open(file))]
        for file in map(io.BytesIO, (converted(data, "srgb", format="png"), data))
    )
    assert np.array_equal(ours, theirs)


@pytest.mark.parametrize("piece_pixels", [1, 2500, 9000])
@pytest.mark.parametrize("irreversible", [False, True])
def test_jpeg_2000s_tiles_decode_apart(irreversible, piece_pixels, monkeypatch):
    monkeypatch.setattr(tiles, "_PIECE_PIXELS", piece_pixels)
    grid = {"tile_size": (33, 35), "tile_offset": (1, 2), "offset": (5, 7), "num_resolutions": 3}
    image = Image.fromarray(noise(150, 110, 3))
    data = saved(image, "JPEG2000", irreversible=irreversible, no_jp2=True, plt=True, **grid)
    expected, sizes = imagecodecs.jpeg2k_decode(data), []
    whole = decoding._whole
    monkeypatch.setattr(decoding, "_whole", lambda each: sizes.append(each.rows) or whole(each))
    assert np.array_equal(cm.read_image(data).pixels, expected) and len(sizes) > 1


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("reversible", [False, True])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.int16])
def test_one_tile_decodes_in_windows(dtype, reversible, threads, monkeypatch):
    if not windows.library():
        pytest.skip("this build of imagecodecs hides OpenJPEG")
    monkeypatch.setattr(decoding, "_LARGE_TILE", 0)
    monkeypatch.setattr(decoding, "_WINDOW_PIXELS", 0)
    monkeypatch.setattr(decoding, "_SAMPLES_FOR_A_STEP", 0)
    codes = noise(401, 131, 3, dtype=dtype)
    options = {"reversible": reversible, "colorspace": imagecodecs.JPEG2K.CLRSPC.SRGB}
    data = imagecodecs.jpeg2k_encode(codes, 0 if reversible else 40, **options)
    expected = imagecodecs.jpeg2k_decode(data).astype(int) - np.iinfo(dtype).min
    monkeypatch.delattr(decoding, "_whole")
    written = converted(data, "srgb", source="srgb", format="tiff", threads=threads)
    assert np.array_equal(imagecodecs.tiff_decode(written), expected)


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("dtype, distance", [(np.uint8, 0), (np.uint16, 0), (np.uint8, 1)])
def test_jpeg_xl_is_encoded_piecewise_as_it_is_whole(dtype, distance, channels):
    if not (library := libjxl.load()):
        pytest.skip("this build of imagecodecs hides libjxl")
    pixels = noise(20, 2100, channels, dtype=dtype)
    options = {"distance": distance, "effort": 3}
    ours = piecewise.encoded(library, pixels, np.ascontiguousarray, threads=2, **options)
    theirs = imagecodecs.jpegxl_encode(pixels, lossless=not distance, **options)
    assert np.array_equal(imagecodecs.jpegxl_decode(ours), imagecodecs.jpegxl_decode(theirs))


@pytest.mark.parametrize("channels", [3, 4])
def test_light_is_made_for_each_piece(channels, monkeypatch):
    pixels, space = noise(20, 2100, channels), cm.get_space("display-p3")
    whole = encoder.encode(pixels, space, quality=90, threads=2)
    monkeypatch.setattr(encoder, "_LARGE", 0)
    pieced = encoder.encode(pixels, space, quality=90, threads=2)
    assert np.array_equal(*(imagecodecs.jpegxl_decode(each.stream) for each in (whole, pieced)))


class TestOpenExr:
    @pytest.fixture(autouse=True)
    def small_strips(self, monkeypatch):
        self.package = pytest.importorskip("OpenEXR")
        monkeypatch.setattr(geometry, "_STRIP_BYTES", 1)
        monkeypatch.setattr(light, "_BAND_PIXELS", 200)
        monkeypatch.setattr(shelf, "IN_MEMORY", 1)

    def written(self, channels, compression="ZIP", is_tiled=False):
        header = {"compression": getattr(self.package, f"{compression}_COMPRESSION")}
        header["type"] = self.package.tiledimage if is_tiled else self.package.scanlineimage
        if is_tiled:
            header["tiles"] = tiling = self.package.TileDescription()
            tiling.xSize, tiling.ySize = 16, 24
        self.package.File(header, channels).write(file := io.BytesIO())
        return file.getvalue()

    def unpacked(self, data):
        channels = self.package.File(io.BytesIO(data)).channels()
        return {name: channel.pixels for name, channel in channels.items()}

    def light(self, channels=3):
        return (noise(150, 37, channels) / 255).astype(np.float16)

    @pytest.mark.parametrize("has_core", [True, False])
    @pytest.mark.parametrize("is_tiled", [False, True])
    @pytest.mark.parametrize("compression", ["NO", "ZIPS", "ZIP", "PIZ", "B44", "DWAA"])
    def test_strips_are_read(self, compression, is_tiled, has_core, monkeypatch):
        if not has_core:
            monkeypatch.setattr(core, "load", lambda _: None)
        data = self.written({"RGB": self.light()}, compression, is_tiled)
        assert np.array_equal(cm.read_image(data).pixels, self.unpacked(data)["RGB"])

    def test_strips_are_written(self):
        pixels = self.light().astype(np.float32)
        cm.write_image(out := io.BytesIO(), pixels, "srgb-linear", format="exr")
        assert np.array_equal(self.unpacked(out.getvalue())["RGB"], pixels)

    def test_the_last_strip_can_show_that_alpha_is_used(self):
        pixels = self.light(4)
        pixels[:-1], pixels[-1, :, 3] = 0, 1
        found = cm.read_image(self.written({"RGBA": pixels})).pixels
        assert np.array_equal(found[..., 3], pixels[..., 3])

    @pytest.mark.parametrize("is_tiled", [False, True])
    @pytest.mark.parametrize("brightest, dtype", [(1, np.float16), (65000, np.float32)])
    def test_the_last_row_decides_the_type_of_all(self, brightest, dtype, is_tiled):
        pixels, depth = self.light(), noise(150, 37).astype(np.float32)
        pixels[-1, -1] = (brightest, 0, 0)
        data = self.written({"RGB": pixels, "Z": depth}, is_tiled=is_tiled)
        result = converted(data, "srgb-linear", source="acescg")
        found = self.package.File(io.BytesIO(result), separate_channels=True).channels()
        expected = cm.convert(pixels.astype(np.float32), "acescg", "srgb-linear")[..., 0]
        assert found["R"].pixels.dtype == dtype
        assert np.array_equal(found["R"].pixels, expected.astype(dtype))
        assert np.array_equal(found["Z"].pixels, depth)

    def test_a_full_temporary_folder_is_named(self, monkeypatch):
        class Full(io.BytesIO):
            def write(self, _):
                raise OSError(28, "No space left on device")

        monkeypatch.setattr(tempfile, "TemporaryFile", Full)
        with pytest.raises(cm.ImageError, match=r"No space left.*TMPDIR"):
            converted(self.written({"RGB": self.light()}), "acescg")
