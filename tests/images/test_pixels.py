"""Each kind of pixel, checked against Little CMS on the same values."""

import contextlib
import io
import struct

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import Image, ImageOps, ImageSequence

import colormgmt as cm
import icc_builder
from colormgmt.formats.heif import item_file, opening
from colormgmt.system.lazy_bytes import LazyBytes, pieces_of
from image_builder import (
    camera_exif,
    chunk,
    converted,
    decoded,
    gradient,
    iccp,
    opened,
    png,
    png_rows,
    saved,
    segment,
    tagged,
    tiff,
    tiff_page,
)
from oracles import D50, LCMS_XYZ, colour, lcms, lcms_codes
from support import icc, noise, python, worst

P3, SRGB, PROPHOTO, GRAY = icc("p3"), icc("srgb"), icc("prophoto"), icc("gray-gamma22")
PRINTER = icc_builder.table_profile()


def assert_converted(got, pixels, source=P3, codes=1):
    count = len(cm.get_space(source).channels)
    assert worst(got[..., :3], lcms_codes(pixels[..., :count], source, SRGB, got.dtype)) <= codes
    assert np.array_equal(got[..., 3:], pixels[..., count:])


@pytest.mark.parametrize("format", ["PNG", "TIFF", "WEBP"])
@pytest.mark.parametrize("channels", [3, 4])
def test_8_bit_lossless(format, channels):
    pixels = noise(9, 11, channels)
    result = converted(saved(pixels, format, icc_profile=P3, lossless=True, exact=True))
    assert_converted(decoded(result), pixels)
    assert opened(result).info["icc_profile"] == SRGB


@pytest.mark.parametrize("format", ["png", "tiff"])
@pytest.mark.parametrize("channels", [3, 4])
def test_16_bit_prophoto(format, channels):
    pixels = noise(40, 50, channels, dtype=np.uint16)
    files = {
        "png": png(pixels, iccp(PROPHOTO)),
        "tiff": tiff(pixels, photometric="rgb", iccprofile=PROPHOTO),
    }
    got = decoded(converted(files[format]))
    assert got.dtype == np.uint16
    assert_converted(got, pixels, PROPHOTO, codes=2)
    assert worst(got, cm.convert(pixels / 65535, PROPHOTO, SRGB, dtype=np.uint16)) <= 2


@pytest.mark.parametrize("depth", [1, 2, 4, 8, 16])
def test_gray_png(depth):
    dtype = np.uint16 if depth == 16 else np.uint8
    stored = (noise(5, 13, 1, dtype=np.uint16) >> (16 - depth)).astype(dtype)
    got = decoded(converted(png(stored, iccp(GRAY), depth=depth)))
    assert worst(got, lcms(stored / (2**depth - 1), GRAY, SRGB) * np.iinfo(dtype).max) <= 1


def test_gray_with_alpha_and_gray_as_the_destination():
    pixels = noise(6, 7, 2)
    assert_converted(decoded(converted(png(pixels, iccp(GRAY)))), pixels, GRAY)
    color = noise(6, 7, 4)
    got = decoded(converted(png(color, iccp(P3)), "gray-gamma22"))
    assert worst(got[..., :1], lcms_codes(color[..., :3], P3, GRAY)) <= 1
    assert np.array_equal(got[..., 1], color[..., 3])


def test_palette_with_transparency():
    palette, indices = noise(16, 4), noise(6, 7, 1) % 16
    extra = (
        iccp(P3),
        chunk(b"PLTE", palette[:, :3].tobytes()),
        chunk(b"tRNS", palette[:, 3].tobytes()),
    )
    data = png(indices, *extra, depth=4, color_type=3)
    assert_converted(decoded(converted(data)), palette[indices[..., 0]])
    assert_converted(np.asarray(cm.convert_image(opened(data))), palette[indices[..., 0]])


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_a_color_key_becomes_alpha(dtype):
    pixels = noise(6, 7, 3, dtype=dtype)
    got = decoded(
        converted(png(pixels, iccp(P3), chunk(b"tRNS", pixels[2, 3].astype(">u2").tobytes())))
    )
    assert_converted(got[..., :3], pixels, codes=2)
    assert np.argwhere(got[..., 3] < np.iinfo(dtype).max).tolist() == [[2, 3]] and got[2, 3, 3] == 0


@pytest.mark.parametrize(
    "options",
    [
        {"planarconfig": "separate"},
        {"tile": (16, 16), "compression": "lzw", "predictor": True},
        {"byteorder": ">", "compression": "packbits"},
        {"bigtiff": True, "compression": "zlib", "rowsperstrip": 3},
    ],
    ids=str,
)
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_tiff_layouts(options, dtype):
    pixels = noise(20, 35, 3, dtype=dtype)
    stored = np.moveaxis(pixels, 2, 0) if "planarconfig" in options else pixels
    data = tiff(stored, photometric="rgb", iccprofile=P3, **options)
    assert_converted(decoded(converted(data)), pixels, codes=2)


def test_tiff_white_is_zero_palette_and_12_bits():
    gray = noise(6, 8)
    data = tiff(gray, photometric="miniswhite", iccprofile=GRAY)
    assert_converted(decoded(converted(data)), 255 - gray[..., None], GRAY)
    assert np.array_equal(
        cm.read_image(tiff(gray > 127, photometric="miniswhite")).pixels[..., 0],
        (gray <= 127) * 255,
    )
    palette = noise(256, 3, dtype=np.uint16)
    data = tiff(gray, photometric="palette", colormap=palette.T, iccprofile=P3)
    assert_converted(decoded(converted(data)), palette[gray], codes=2)
    deep = noise(6, 8, 3, dtype=np.uint16) >> 4
    assert (
        worst(
            cm.read_image(tiff(deep, photometric="rgb", bitspersample=12)).pixels,
            deep / 4095 * 65535,
        )
        <= 0.5
    )


@pytest.mark.parametrize("compression", ["jpeg", "raw", "tiff_lzw"])
def test_ycbcr_tiff(compression):
    ycbcr = Image.fromarray(gradient()).convert("YCbCr")
    data = saved(np.asarray(ycbcr), "TIFF", "YCbCr", compression=compression, tiffinfo={274: 3})
    turned = np.asarray(opened(data).convert("RGB")) if compression == "jpeg" else None
    expected = np.asarray(ycbcr.convert("RGB")) if turned is None else turned[::-1, ::-1]
    assert worst(cm.read_image(data).pixels, expected) <= 2


def test_planar_jpeg_tiff():
    planes = np.moveaxis(gradient(32, 32), 2, 0)
    data = imagecodecs.tiff_encode(
        planes.copy(), photometric="rgb", planarconfig="separate", compression="jpeg"
    )
    assert worst(cm.read_image(data).pixels, np.asarray(opened(data))) <= 1


def test_a_converted_pillow_image_can_be_saved_again():
    fax = opened(saved(noise(8, 8) > 127, "TIFF", compression="group4"))
    cm.convert_image(fax, "p3").save(file := io.BytesIO(), "TIFF")
    assert np.array_equal(decoded(file.getvalue()), np.asarray(fax.convert("RGB")))


def test_float_tiff_is_not_clipped():
    pixels = noise(6, 7, 3, dtype=np.float32) * 4
    got = decoded(
        converted(tiff(pixels, photometric="rgb", iccprofile=icc("rec2020-linear")), "srgb-linear")
    )
    assert got.dtype == np.float32 and got.min() < 0
    assert worst(got, lcms(pixels, icc("rec2020-linear"), icc("srgb-linear"))) < 1e-5


def test_premultiplied_alpha_is_converted_as_straight():
    straight = gradient(channels=4, dtype=np.uint16)
    alpha = straight[..., 3:] / 65535
    stored = np.dstack([np.round(straight[..., :3] * alpha), straight[..., 3]]).astype(np.uint16)
    data = tiff(stored, photometric="rgb", extrasamples=["assocalpha"], iccprofile=P3)
    expected = lcms_codes(straight[..., :3], P3, SRGB)
    assert worst(decoded(converted(data, format="png"))[..., :3] * alpha, expected * alpha) < 8
    page = tiff_page(converted(data))
    assert page.extrasamples == (1,) and worst(page.asarray()[..., :3], expected * alpha) < 8


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_lab_tiff_in_and_out(dtype):
    codes, unit = noise(6, 7, 3, dtype=dtype), 1 if dtype == np.uint8 else 256
    lab = np.dstack(
        [
            codes[..., 0] / np.iinfo(dtype).max * 100,
            codes[..., 1:].astype(f"i{codes.itemsize}") / unit,
        ]
    )
    expected = np.clip(lcms(colour.Lab_to_XYZ(lab, colour.XYZ_to_xy(D50)), LCMS_XYZ, SRGB), 0, 1)
    data = tiff(codes, photometric="cielab")
    assert worst(decoded(converted(data)) / np.iinfo(dtype).max, expected) < 0.6 / 255
    assert "Lab" in cm.detect(data).origin
    red = tiff_page(converted(png(np.array([[[255, 0, 0]]], np.uint8)), "lab", "tiff"))
    assert red.photometric == 8 and red.asarray().ravel().tolist() == [138, 81, 70]


@pytest.mark.parametrize("coding", ["cmyk", "ycck"])
@pytest.mark.parametrize("adobe", [True, False])
def test_cmyk_jpeg(coding, adobe):
    inks = gradient(channels=4)
    data = imagecodecs.jpeg8_encode(~inks, 99, colorspace="cmyk", outcolorspace=coding)
    stored, at = imagecodecs.jpeg8_decode(data), data.index(b"Adobe") - 4
    data = data[:at] + segment(0xE2, b"ICC_PROFILE\0\1\1" + PRINTER) + data[at + 16 * (not adobe) :]
    with contextlib.nullcontext() if adobe else pytest.warns(cm.ColorWarning, match="Adobe"):
        assert np.array_equal(cm.read_image(data).pixels, ~stored)
        assert_converted(decoded(converted(data, format="png")), ~stored, PRINTER)


@pytest.mark.parametrize("format", ["jpeg", "tiff"])
def test_cmyk_as_the_destination(format):
    result = opened(converted(png(gradient()), PRINTER, format))
    assert result.mode == "CMYK" and result.info["icc_profile"] == PRINTER
    assert worst(np.asarray(result), lcms_codes(gradient(), SRGB, PRINTER)) <= (
        3 if format == "jpeg" else 1
    )


def test_n_ink_tiff_in_and_out():
    press = icc_builder.table_profile("mAB", "6CLR")
    data = converted(png(gradient(channels=4)), press, "tiff")
    inks = cm.convert(gradient(channels=4), "srgb", press, intent="perceptual")
    assert np.array_equal(decoded(data), inks) and tiff_page(data).extrasamples == (2,)
    assert np.array_equal(
        decoded(converted(data)), cm.convert(inks, press, SRGB, intent="perceptual")
    )


def test_10_bit_avif_in_and_out():
    codes = gradient(channels=4, dtype=np.uint16) >> 6
    data = imagecodecs.avif_encode(codes, 100, bitspersample=10, primaries=12, transfer=13)
    expected = np.clip(lcms(codes[..., :3] / 1023, P3, SRGB), 0, 1)
    assert worst(decoded(converted(data, format="png"))[..., :3] / 65535, expected) < 3e-4
    result = converted(data)
    got = imagecodecs.avif_decode(result)
    assert worst(got[..., :3], expected * 1023) <= 1 and np.array_equal(got[..., 3], codes[..., 3])
    assert opened(result).info["icc_profile"] == SRGB


@pytest.mark.parametrize("range_", ["full", "limited"])
def test_gray_avif(range_):
    gray = np.tile(np.arange(0, 256, 8, dtype=np.uint8), (16, 1))[..., None]
    assert (
        worst(
            cm.read_image(
                saved(gray, "AVIF", quality=100, range=range_, subsampling="4:0:0")
            ).pixels,
            gray,
        )
        <= 2
    )


@pytest.mark.parametrize("channels", [3, 4])
def test_10_bit_heif_in_and_out(channels):
    pixels, file = gradient(65, 67, channels, np.uint16), io.BytesIO()
    mode = "RGBA"[:channels] + ";16"
    pillow_heif.encode(
        mode, (67, 65), pixels.tobytes(), file, quality=-1, chroma=444, icc_profile=P3
    )
    stored = np.asarray(pillow_heif.open_heif(file.getvalue(), convert_hdr_to_8bit=False)) >> 6
    expected = np.clip(lcms(stored[..., :3] / 1023, P3, SRGB), 0, 1) * 65535
    assert worst(decoded(converted(file.getvalue(), format="png"))[..., :3], expected) < 20
    result = pillow_heif.open_heif(converted(file.getvalue()), convert_hdr_to_8bit=False)
    assert result.info["bit_depth"] == 10 and result.info["icc_profile"] == SRGB
    assert np.abs(np.asarray(result)[..., :3] - expected).mean() < 65535 / 255
    assert np.array_equal(np.asarray(result)[..., 3:] >> 6, pixels[..., 3:] >> 6)


@pytest.mark.parametrize("format", ["avif", "heif", "jpeg", "png", "tiff"])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize(("space", "channels"), [("gray", 1), ("gray", 2), ("p3", 3), ("p3", 4)])
@pytest.mark.filterwarnings("ignore:.*(depth|alpha)")
def test_write_then_read(format, dtype, space, channels):
    pixels, file = gradient(64, 64, channels, dtype), io.BytesIO()
    if format == "jpeg" and channels % 2 == 0:
        pixels = pixels[..., :-1]
    cm.write_image(file, pixels, space, format=format)
    image = cm.read_image(file.getvalue())
    assert image.space.to_bytes() == icc(space)
    shares = [each / np.iinfo(each.dtype).max for each in (image.pixels, pixels)]
    assert worst(*shares) <= (0 if format in ("png", "tiff") else 5 / 255)


def test_deep_color_in_other_formats():
    pixels = noise(6, 7, 3, dtype=np.uint16)
    netpbm = b"P6\n# note\n7 6\n65535\n" + pixels.astype(">u2").tobytes()
    for data in (netpbm, imagecodecs.jpeg2k_encode(pixels, codecformat="jp2")):
        assert np.array_equal(cm.read_image(data).pixels, pixels)
    twelve = gradient(dtype=np.uint16)
    assert (
        worst(
            cm.read_image(
                imagecodecs.jpeg8_encode(twelve >> 4, 100, subsampling="444", bitspersample=12)
            ).pixels,
            twelve,
        )
        < 100
    )
    assert_converted(decoded(converted(saved(gradient(), "BMP"), source=P3)), gradient())


def frames_of(data):
    shown = ImageSequence.Iterator(opened(data))
    return [(np.asarray(frame.convert("RGBA")), frame.info["duration"]) for frame in shown]


@pytest.mark.parametrize("source", ["PNG", "WEBP", "GIF", "AVIF"])
@pytest.mark.parametrize("format", ["png", "webp", "avif"])
def test_every_frame_keeps_its_timing(source, format):
    frames = [np.roll(gradient(), 5 * step, axis=1) for step in range(3)]
    data = saved(frames, source, duration=[30, 70, 250], loop=3, lossless=True, quality=100)
    result = converted(
        data, format=format, source=P3, quality=100 if "AVIF" in (source, format.upper()) else None
    )
    is_exact = "AVIF" not in (source, format.upper())
    for (before, was), (after, now) in zip(frames_of(data), frames_of(result), strict=True):
        assert np.abs(after[..., :3] - lcms_codes(before[..., :3], P3, SRGB)).mean() < (
            0.5 if is_exact else 3
        )
        assert now == was
    if is_exact:
        assert opened(result).info["loop"] == (4 if source == "GIF" else 3)


def test_apng_blending_disposal_and_poster_at_16_bits():
    poster, first, patch = (
        noise(*shape, 4, dtype=np.uint16, seed=s)
        for s, shape in enumerate([(4, 4), (4, 4), (2, 2)])
    )
    first[..., 3], patch[..., 3] = 65535, [[0, 65535], [32768, 65535]]

    def frame(number, pixels, at, dispose, blend):
        control = struct.pack(">5I2H2B", number, *pixels.shape[:2], at, at, 1, 3, dispose, blend)
        return chunk(b"fcTL", control) + chunk(
            b"fdAT", struct.pack(">I", number + 1) + png_rows(pixels, 16)
        )

    animation = frame(0, first, 0, 0, 0) + frame(2, patch, 1, 2, 1) + frame(4, patch, 2, 0, 0)
    data = png(poster, iccp(P3), chunk(b"acTL", struct.pack(">II", 3, 0)), after=animation)
    blended, replaced = first.copy(), first.copy()
    share = patch[..., 3:] / 65535
    blended[1:3, 1:3, :3] = np.round(patch[..., :3] * share + first[1:3, 1:3, :3] * (1 - share))
    replaced[2:, 2:] = patch
    with pytest.warns(cm.ColorWarning, match="timing"):
        pages = tifffile.TiffFile(io.BytesIO(converted(data, format="tiff"))).pages
    for page, expected in zip(pages, [poster, first, blended, replaced], strict=True):
        assert_converted(page.asarray(), expected, codes=2)
    again = opened(converted(data))
    again.seek(1)
    assert (
        again.default_image
        and again.n_frames == 4
        and again.info["duration"] == pytest.approx(1000 / 3)
    )


def test_each_tiff_page_has_its_own_size_depth_and_profile():
    pages = [
        (noise(5, 6, 3), P3),
        (noise(9, 4, 3, dtype=np.uint16), PROPHOTO),
        (noise(3, 7, 4), PRINTER),
    ]
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        for pixels, profile in pages:
            writer.write(
                pixels, photometric="separated" if profile is PRINTER else "rgb", iccprofile=profile
            )
    result = converted(file.getvalue())
    for index, (pixels, profile) in enumerate(pages):
        assert_converted(tiff_page(result, index).asarray(), pixels, profile, codes=2)
        assert tiff_page(result, index).iccprofile == SRGB


@pytest.mark.parametrize(("depth", "dtype"), [(8, np.uint8), (16, np.uint16), (32, np.float32)])
def test_depth_on_request(depth, dtype):
    got = decoded(converted(png(gradient(dtype=np.uint16)), format="tiff", depth=depth))
    assert got.dtype == dtype and worst(got, gradient(dtype=dtype)) <= (1 if depth < 32 else 1e-4)


@pytest.mark.parametrize(
    "mode", ["1", "L", "LA", "P", "PA", "RGB", "RGBA", "RGBa", "RGBX", "YCbCr", "HSV"]
)
def test_pillow_modes(mode):
    image = Image.fromarray(gradient(channels=4))
    image = (image if mode in ("LA", "PA", "RGBA", "RGBa") else image.convert("RGB")).convert(mode)
    before = image.tobytes()
    result = cm.convert_image(image, source=P3)
    assert_converted(np.asarray(result), np.asarray(image.convert(result.mode)))
    assert (
        result.info["icc_profile"] == SRGB
        and image.tobytes() == before
        and not image.info.get("icc_profile")
    )
    assert result.mode == ("RGBA" if mode in ("LA", "PA", "RGBA", "RGBa") else "RGB")


def test_pillow_cmyk_lab_and_deep_gray():
    inks = cm.convert_image(Image.fromarray(gradient()), PRINTER)
    assert inks.mode == "CMYK"
    assert_converted(np.asarray(cm.convert_image(inks)), np.asarray(inks), PRINTER)
    lab = cm.convert_image(Image.new("RGB", (1, 1), (0, 0, 255)), "lab")
    assert lab.mode == "LAB" and lab.getpixel((0, 0)) == (75, 128 + 68, 128 - 112)
    assert worst(cm.convert_image(lab).getpixel((0, 0)), (0, 0, 255)) <= 4
    deep = gradient(channels=1, dtype=np.uint16)
    result = cm.convert_image(Image.fromarray(deep[..., 0]), "gray-linear", source=GRAY)
    assert (
        result.mode == "I;16"
        and worst(np.asarray(result), (deep[..., 0] / 65535) ** 2.2 * 65535) <= 1
    )
    assert cm.tag_image(inks, PRINTER).tobytes() == inks.tobytes()
    with pytest.raises(cm.ImageError, match="pixels are CMYK"):
        cm.tag_image(inks, "srgb")
    with pytest.raises(cm.ImageError, match="convert_file"):
        cm.convert_image("photo.jpg")


def test_jpeg_compressed_lab_tiff():
    codes = gradient() // np.array([1, 3, 3], np.uint8)
    data = saved(codes, "TIFF", "LAB", compression="jpeg", quality=98)
    assert worst(cm.read_image(data).pixels, codes * [100 / 255, 1, 1]) < 3


@pytest.mark.parametrize("format", ["jpeg", "png", "tiff", "webp", "avif", "heif"])
@pytest.mark.parametrize("size", [(1, 1), (1, 5), (5, 1)])
def test_one_row_or_column(format, size):
    data = saved(np.full((*size, 3), (200, 120, 60), np.uint8), "JPEG", "RGB", icc_profile=P3)
    got = cm.read_image(converted(data, format=format)).pixels
    assert_converted(got, decoded(data), codes=4)


@pytest.mark.parametrize("preview_first", [False, True])
def test_a_tiffs_preview_shares_the_profile_and_is_no_frame(preview_first):
    main, file = gradient(), io.BytesIO()
    pages = [(main, {"iccprofile": P3}), (main[::2, ::2], {"subfiletype": 1})]
    with tifffile.TiffWriter(file) as writer:
        for pixels, options in pages[:: -1 if preview_first else 1]:
            writer.write(pixels, metadata=None, **options)
    data = file.getvalue()
    assert np.array_equal(cm.read_image(data).pixels, main)
    assert_converted(decoded(converted(data, format="png", strict=True)), main)
    small = tiff_page(converted(data), 1)
    assert small.subfiletype == 1
    assert_converted(small.asarray(), main[::2, ::2])


def test_an_opaque_webp_frame_leaves_the_rest_of_the_canvas_transparent():
    def riff(kind, body):
        return struct.pack("<4sI", kind, len(body)) + body + bytes(len(body) % 2)

    def triples(*numbers):
        return b"".join(number.to_bytes(3, "little") for number in numbers)

    tile = gradient(8, 8)
    image = saved(tile, "WEBP", lossless=True)[12:]
    body = riff(b"VP8X", b"\2\0\0\0" + triples(15, 7)) + riff(b"ANIM", bytes(6))
    body += b"".join(riff(b"ANMF", triples(x, 0, 7, 7, 50) + b"\1" + image) for x in (0, 4))
    result = converted(riff(b"RIFF", b"WEBP" + body), format="png", source=P3)
    (first, _), (second, _) = frames_of(result)
    assert_converted(first[:, :8, :3], tile)
    assert first[:, :8, 3].all() and not first[:, 8:, 3].any()
    assert second[:, 8:, 3].all() and not second[:, :8, 3].any()


@pytest.mark.parametrize("plays", [0, 1, 3])
def test_animated_avif_keeps_alpha_and_its_count_of_plays(plays):
    frames = [noise(16, 16, 4, seed=seed) for seed in range(2)]
    result = converted(saved(frames, "PNG", duration=40, loop=plays), "p3", "avif")
    for frame, (shown, _) in zip(frames, frames_of(result), strict=True):
        assert np.array_equal(shown[..., 3], frame[..., 3])
    assert opened(converted(result, format="png")).info["loop"] == plays


def test_avif_items_may_share_their_bytes():
    file = opening.parse(LazyBytes.of(saved(noise(64, 64, 3), "AVIF", icc_profile=P3)))
    file.items |= dict.fromkeys(range(10, 30), file.items[1])
    data = b"".join(pieces_of(item_file.serialize(file)))
    assert len(data) < 2 * len(file.items[1].data)
    assert np.array_equal(cm.read_image(tagged(data, "srgb")).pixels, decoded(data))


def test_an_rgb_coded_jpeg_with_a_resolution():
    data = saved(gradient(), "JPEG", keep_rgb=True, quality=98, exif=camera_exif(), icc_profile=P3)
    result = converted(data)
    assert_converted(decoded(result), decoded(data), codes=4)
    assert opened(result).info["dpi"] == (300, 300)


@pytest.mark.parametrize("depth", [2, 4, 8])
def test_the_color_key_of_a_shallow_gray_pillow_image(depth):
    codes = np.arange(8, dtype=np.uint8).reshape(1, 8, 1) % 4
    image = opened(png(codes, chunk(b"tRNS", b"\0\2"), depth=depth))
    assert np.array_equal(np.asarray(cm.convert_image(image))[..., 3:], 255 * (codes != 2))


@pytest.mark.parametrize("shape", [(3000, 1, 3), (3000, 2, 1), (1_000_001, 1, 1), (1, 3000, 3)])
def test_a_png_of_any_proportions(shape):
    pixels = noise(*shape)
    cm.write_image(file := io.BytesIO(), pixels, "srgb" if shape[2] == 3 else "gray", format="png")
    assert np.array_equal(np.asarray(opened(file.getvalue())).reshape(shape), pixels)


def test_a_png_too_wide_for_its_readers_is_refused():
    with pytest.raises(cm.ImageError, match="1,000,000 pixels a row"):
        cm.write_image(io.BytesIO(), np.zeros((1, 1_000_001), "u1"), "gray", format="png")


@pytest.mark.parametrize("code", range(2, 9))
def test_a_turned_animation_as_avif_is_shown_the_same_way(code, tmp_path):
    (turn := Image.Exif())[274] = code
    frames = [gradient(), gradient()[::-1].copy()]
    (tmp_path / "a.webp").write_bytes(saved(frames, "WEBP", exif=turn, lossless=True))
    python("import colormgmt as cm; cm.convert_file('a.webp', 'a.avif')", cwd=tmp_path)
    with Image.open(tmp_path / "a.webp") as old, Image.open(tmp_path / "a.avif") as new:
        assert new.n_frames == 2
        for index in range(2):
            old.seek(index), new.seek(index)
            assert worst(*(ImageOps.exif_transpose(it).convert("RGB") for it in (old, new))) <= 6
