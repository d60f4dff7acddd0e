"""Each undocumented part of Pillow that is used still works as it did."""

import io

import numpy as np
import pytest
from PIL import Image, ImageFile

from colormgmt.formats.pillow import internals
from image_builder import decoded, gradient, opened, saved


def test_a_view_shares_memory_both_ways():
    pixels = np.zeros((2, 2, 4), np.uint8)
    internals.view(pixels, "RGBX").putpixel((1, 0), (1, 2, 3))
    assert pixels[0, 1, :3].tolist() == [1, 2, 3]


@pytest.mark.parametrize("mode, coded_as, channels", [("RGBX", "YCbCr", 3), ("CMYK", "CMYK", 4)])
def test_the_jpeg_decoders_arguments(mode, coded_as, channels):
    data = saved(gradient(channels=channels), "JPEG", mode.rstrip("X"))
    internals.decode_jpeg(data, pixels := np.zeros((24, 32, 4), np.uint8), mode, coded_as)
    assert np.array_equal(pixels[..., :channels], decoded(data))
    with pytest.raises(ValueError, match="not enough"):
        internals.decode_jpeg(data[:-40], pixels, mode, coded_as)


def test_the_jpeg_decoder_writes_whole_rows_as_its_data_come():
    data, pixels = saved(gradient(200, 300), "JPEG"), np.zeros((200, 300, 4), np.uint8)
    with internals.jpeg_decoder(pixels, "RGBX", "YCbCr") as feed:
        rest = feed(data[: len(data) // 2])
        rows = np.count_nonzero(pixels[:, 0, 3])
        assert 0 < rows < 200 and not pixels[rows:].any()
        assert np.array_equal(pixels[:rows, :, :3], decoded(data)[:rows])
        assert feed(rest + data[len(data) // 2 :]) is None
    assert np.array_equal(pixels[..., :3], decoded(data))


def test_the_gif_decoders_arguments():
    data = saved(gradient(), "GIF", interlace=False)
    start = opened(data).tile[0].offset
    internals.decode_gif(
        data[start:], indices := np.zeros((24, 32), np.uint8), data[start - 1], False
    )
    assert np.array_equal(indices, opened(data))


def test_a_loaded_png_still_leads_to_its_file():
    image = Image.open(io.BytesIO(data := saved(gradient(), "PNG")))
    image.load()
    with internals.file_of(image) as file:
        assert file.read() == data


def test_a_jpegs_segments_are_listed():
    assert internals.jpeg_payloads(opened(saved(gradient(), "JPEG")))[0].startswith(b"JFIF")


@pytest.mark.parametrize("mode", ["1", "L", "RGB"])
def test_tiles_tell_where_plain_pixels_end(mode):
    Image.new(mode, (13, 5)).save(file := io.BytesIO(), "PPM")
    assert internals.raw_end(opened(file.getvalue() + b"more")) == len(file.getvalue())


def test_tiles_tell_how_plain_rows_lie():
    assert internals.raw_rows(opened(b"P6 5 2 255\n" + bytes(30))) == (11, "RGB", 15, 1)
    assert internals.raw_rows(opened(b"Pf 5 2 -1\n" + bytes(40))) == (10, "F;32F", 20, -1)


def test_loading_reads_through_our_hook(monkeypatch):
    monkeypatch.setattr(ImageFile, "LOAD_TRUNCATED_IMAGES", True)
    with pytest.raises(OSError, match="truncated"):
        internals.load_whole(opened(saved(gradient(), "PPM")[:-40]))
