"""PSD, JPEG 2000, BMP and GIF: each variant is read right, or refused by name."""

import struct

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageSequence

import colormgmt as cm
import icc_builder
from image_builder import converted, decoded, gradient, opened, saved
from support import icc, noise, run, worst

PRINTER = icc_builder.table_profile("mAB", "CMYK")


def psd(planes, mode=3, *, layers=0, packed=False, resources=b""):
    count, height, width = planes.shape
    head = struct.pack(">4sH6xHIIHH", b"8BPS", 1, count, height, width, 8 * planes.itemsize, mode)
    layer_block = struct.pack(">IIhI", 10, 2, layers, 0) if layers else bytes(4)
    rows = [
        row.tobytes() for row in planes.astype(planes.dtype.newbyteorder(">")).reshape(-1, width)
    ]
    if packed:
        rows = [bytes(imagecodecs.packbits_encode(row)) for row in rows]
        rows.insert(0, np.array([len(row) for row in rows], ">u2").tobytes())
    middle = bytes(4) + len(resources).to_bytes(4) + resources + layer_block
    return head + middle + packed.to_bytes(2) + b"".join(rows)


def planes_of(pixels):
    return np.moveaxis(pixels, 2, 0)


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_psd(dtype, packed):
    for mode, channels in ((1, 1), (3, 3)):
        pixels = gradient(channels=channels, dtype=dtype)
        assert np.array_equal(
            cm.read_image(psd(planes_of(pixels), mode, packed=packed)).pixels, pixels
        )
    profile = b"8BIM\4\x0f\0\0" + len(PRINTER).to_bytes(4) + PRINTER + bytes(len(PRINTER) % 2)
    inks = gradient(channels=4, dtype=dtype)
    image = cm.read_image(psd(planes_of(~inks), 4, packed=packed, resources=profile))
    assert np.array_equal(image.pixels, inks) and image.origin == "ICC profile"


def test_psd_transparency_is_stored_over_white_and_other_channels_are_no_alpha():
    planes = planes_of(np.full((2, 2, 4), (227, 147, 137, 128), np.uint8))
    assert worst(decoded(converted(psd(planes, layers=-1)))[0, 0], (200, 40, 20, 128)) <= 2
    with pytest.warns(cm.ColorWarning, match="spot channel"):
        assert decoded(converted(psd(planes)))[0, 0].tolist() == [227, 147, 137]


@pytest.mark.parametrize(
    "dtype, mode, name", [("f4", 3, "32-bit"), ("u1", 8, "duotone"), ("u1", 7, "multichannel")]
)
def test_other_psd_is_refused_by_name(dtype, mode, name):
    with pytest.raises(cm.ImageError, match=f"{name} PSD is not supported; export"):
        cm.read_image(psd(np.zeros((3, 2, 2), dtype), mode))


def box(kind, body):
    return struct.pack(">I4s", len(body) + 8, kind) + body


def jp2(pixels, color, *boxes, depth=None):
    height, width, count = pixels.shape
    depth = depth or 8 * pixels.itemsize
    stream = imagecodecs.jpeg2k_encode(
        pixels.squeeze(), codecformat="j2k", bitspersample=depth, reversible=True, mct=False
    )
    colr = b"\2\0\0" + color if isinstance(color, bytes) else struct.pack(">B2xI", 1, color)
    ihdr = struct.pack(">IIHBB2x", height, width, count, depth - 1, 7)
    header = box(b"jp2h", box(b"ihdr", ihdr) + box(b"colr", colr) + b"".join(boxes))
    kind = box(b"jP  ", b"\r\n\x87\n") + box(b"ftyp", b"jp2 \0\0\0\0jp2 ")
    return kind + header + box(b"jp2c", stream)


def test_jpeg_2000_channel_order_and_alpha():
    rgba = gradient(channels=4)
    roles = struct.pack(">13H", 4, 0, 1, 0, 1, 0, 3, 2, 0, 2, 3, 0, 1)
    assert np.array_equal(
        cm.read_image(jp2(rgba[..., ::-1].copy(), 16, box(b"cdef", roles))).pixels, rgba
    )


def test_jpeg_2000_under_a_cmyk_profile():
    image = cm.read_image(jp2(inks := gradient(channels=4), PRINTER))
    assert np.array_equal(image.pixels, inks) and image.space.color_space == "CMYK"


@pytest.mark.parametrize("depth", [1, 4, 7, 12, 16])
def test_jpeg_2000_white_is_white_at_any_depth(depth):
    codes = np.full((8, 8, 1), 2**depth - 1, "u1" if depth <= 8 else "u2")
    assert (cm.read_image(jp2(codes, 17, depth=depth)).pixels == np.iinfo(codes.dtype).max).all()


def test_jpeg_2000_palette():
    colors, indices = noise(5, 3), noise(8, 8, 1) % 5
    palette = box(b"pclr", struct.pack(">HB3B", 5, 3, 7, 7, 7) + colors.tobytes())
    mapping = box(b"cmap", b"".join(struct.pack(">HBB", 0, 1, column) for column in range(3)))
    got = cm.read_image(jp2(indices, 16, palette, mapping)).pixels
    assert np.array_equal(got, colors[indices[..., 0]])


def test_jpeg_2000_with_subsampled_chroma_is_read_as_openjpeg_reads_it(tmp_path):
    y, cb, cr = planes_of(np.asarray(Image.fromarray(gradient(64, 64)).convert("YCbCr")))
    (tmp_path / "a.raw").write_bytes(y.tobytes() + cb[::2, ::2].tobytes() + cr[::2, ::2].tobytes())
    layout = "64,64,3,8,u@1x1:2x2:2x2"
    run("opj_compress", "-i", tmp_path / "a.raw", "-F", layout, "-o", tmp_path / "a.j2k")
    run("opj_decompress", "-i", tmp_path / "a.j2k", "-o", tmp_path / "a.png")
    assert worst(cm.read_image(tmp_path / "a.j2k").pixels, Image.open(tmp_path / "a.png")) <= 2


def test_other_jpeg_2000_is_refused_by_name():
    with pytest.raises(cm.ImageError, match="JPEG 2000 in YCCK is not supported"):
        cm.read_image(jp2(gradient(channels=4), 13))


@pytest.mark.parametrize(
    "coding", ["bgra", "bgr24", "rgb565le", "rgb555le", "pal8", "gray", "monob"]
)
def test_bmp_is_read_as_ffmpeg_reads_it(coding, tmp_path):
    Image.fromarray(gradient(9, 13)).save(tmp_path / "a.png")
    run("ffmpeg", "-i", tmp_path / "a.png", "-pix_fmt", coding, path := tmp_path / "a.bmp")
    theirs = run("ffmpeg", "-i", path, "-pix_fmt", "rgb24", "-f", "rawvideo", "-")
    ours = np.broadcast_to(cm.read_image(path).pixels[..., :3], (9, 13, 3))
    assert worst(ours, np.frombuffer(theirs, "u1").reshape(9, 13, 3)) <= 1


def bmp(header, body):
    return struct.pack("<2sI4xI", b"BM", 0, 14 + len(header)) + header + body


def test_run_length_bmp_is_read_as_pillow_reads_it():
    header = struct.pack("<IiiHHI12xI4x", 40, 6, 2, 1, 8, 1, 4) + noise(4, 4).tobytes()
    data = bmp(header, bytes([3, 1, 0, 3, 2, 3, 0, 0, 0, 0, 6, 2, 0, 1]))
    assert np.array_equal(cm.read_image(data).pixels, opened(data).convert("RGB"))


def test_bmp_primaries_are_evidence():
    corners = [(0.64, 0.33, 0.03), (0.21, 0.71, 0.08), (0.15, 0.06, 0.79)]
    stated = (np.array(corners) * 2**30).astype("<i4").tobytes() + struct.pack("<3I", *[144128] * 3)
    header = struct.pack("<IiiHH44x", 108, 1, 1, 1, 24) + stated
    data = bmp(header, bytes([170, 120, 200, 0]))
    assert worst(decoded(converted(data))[0, 0], (224, 121, 173)) <= 1


@pytest.mark.parametrize("disposal", [0, 1, 2, 3])
def test_gif_frames_are_composed_as_pillow_composes_them(disposal):
    frames = [np.zeros((12, 12, 4), np.uint8) for _ in range(3)]
    for index, frame in enumerate(frames):
        frame[index * 3 : index * 3 + 5, 2:9] = (80 * index, 200, 30, 255)
    data = saved(frames, "GIF", disposal=disposal, duration=50, loop=0)
    ours, theirs = (
        [np.asarray(frame.convert("RGBA")) for frame in ImageSequence.Iterator(opened(each))]
        for each in (converted(data, format="png"), data)
    )
    for a, b in zip(ours, theirs, strict=True):
        assert np.array_equal(a * (a[..., 3:] > 0), b * (b[..., 3:] > 0))


def test_a_gif_frame_larger_than_its_screen():
    data = saved(gradient(), "GIF")
    small = data[:6] + struct.pack("<HH", 5, 5) + data[10:]
    assert np.array_equal(cm.read_image(small).pixels, opened(data).convert("RGB"))


def test_a_profile_in_jpeg_2000():
    assert cm.detect(jp2(gradient(), icc("p3"))).space.to_bytes() == icc("p3")
