"""Build and take apart small image files, sharing no code with the package."""

import io
import struct
import zlib

import imagecodecs
import numpy as np
import tifffile
from PIL import Image

import colormgmt as cm


def gradient(height=24, width=32, channels=3, dtype=np.uint8):
    """Smooth, asymmetric and colorful, so that it survives lossy codecs."""
    y, x = np.mgrid[0 : 1 : height * 1j, 0 : 1 : width * 1j]
    planes = [0.25 + 0.6 * x, 0.3 + 0.4 * y, 0.6 - 0.3 * x * y, 0.1 + 0.8 * x * y, 0.2 + 0.7 * y]
    top = np.iinfo(dtype).max if np.dtype(dtype).kind == "u" else 1
    return (np.stack(planes[:channels], axis=-1) * top).astype(dtype)


def chunk(kind, body):
    return struct.pack(">I4s", len(body), kind) + body + struct.pack(">I", zlib.crc32(kind + body))


def iccp(profile):
    return chunk(b"iCCP", b"p\0\0" + zlib.compress(profile))


def png_rows(pixels, depth):
    rows = pixels.reshape(len(pixels), -1)
    if depth < 8:
        rows = np.packbits(
            np.unpackbits(rows[..., None], axis=2)[..., -depth:].reshape(len(rows), -1), axis=1
        )
    return zlib.compress(
        b"".join(b"\0" + row.astype(row.dtype.newbyteorder(">")).tobytes() for row in rows)
    )


def png(pixels, *chunks, depth=None, color_type=None, after=b""):
    height, width, channels = pixels.shape
    depth = depth or 8 * pixels.itemsize
    kind = {1: 0, 2: 4, 3: 2, 4: 6}[channels] if color_type is None else color_type
    header = chunk(b"IHDR", struct.pack(">IIBB3x", width, height, depth, kind))
    body = b"".join(chunks) + chunk(b"IDAT", png_rows(pixels, depth)) + after
    return b"\x89PNG\r\n\x1a\n" + header + body + chunk(b"IEND", b"")


def png_chunks(data):
    """Each chunk's body by kind; those of one kind are joined."""
    found, at = {}, 8
    while at < len(data):
        size, kind = struct.unpack_from(">I4s", data, at)
        found[kind] = found.get(kind, b"") + data[at + 8 : at + 8 + size]
        at += size + 12
    return found


def segment(marker, payload):
    return struct.pack(">BBH", 0xFF, marker, len(payload) + 2) + payload


def with_segments(jpeg, *segments):
    """A JPEG with more segments after its first."""
    at = 4 + int.from_bytes(jpeg[4:6])
    return jpeg[:at] + b"".join(segments) + jpeg[at:]


def saved(pixels, format, mode=None, **options):
    """The file that Pillow writes, of one array or a list of frames."""
    frames = pixels if isinstance(pixels, list) else [pixels]
    first, *others = (
        Image.frombytes(mode, frame.shape[1::-1], frame.tobytes())
        if mode
        else Image.fromarray(frame.squeeze())
        for frame in frames
    )
    file = io.BytesIO()
    first.save(
        file, format, **({"save_all": True, "append_images": others} if others else {}), **options
    )
    return file.getvalue()


def tiff(pixels, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, pixels, **options)
    return file.getvalue()


def opened(data):
    return Image.open(io.BytesIO(data))


def tiff_page(data, index=0):
    return tifffile.TiffFile(io.BytesIO(data)).pages[index]


def _interleaved(page):
    return np.moveaxis(page.asarray(), 0, 2) if page.axes == "SYX" else page.asarray()


def decoded(data):
    """Pixels at full depth, as (height, width, channels)."""
    if data[1:4] == b"PNG":
        pixels = imagecodecs.png_decode(data)
    else:
        pixels = (
            _interleaved(tiff_page(data))
            if data[:2] in (b"II", b"MM")
            else np.asarray(opened(data))
        )
    return pixels.reshape(*pixels.shape[:2], -1)


def converted(data, destination="srgb", format=None, **options):
    """The bytes that convert_file makes of these."""
    output = io.BytesIO()
    cm.convert_file(data, output, destination, format=format, **options)
    return output.getvalue()


def tagged(data, space):
    output = io.BytesIO()
    cm.tag_file(data, output, space)
    return output.getvalue()


def camera_exif(color_space=0xFFFF, index="R03", orientation=1):
    exif = Image.Exif()
    exif.update(
        {271: "Maker", 274: orientation, 315: "An Artist", 282: 300.0, 283: 300.0, 296: 2, 531: 1}
    )
    camera = {0x9000: b"0232", 0x9003: "2020:01:02 03:04:05", 0xA001: color_space, 0x829A: 0.004}
    exif[0x8769] = camera | ({0xA005: {1: index}} if index else {})
    exif[0x8825] = {0: b"\2\3\0\0", 1: "N", 2: (48.0, 51.0, 30.0)}
    return exif.tobytes()


def one_strip(strip, width, height, tags):
    """A TIFF of one strip, whose tags are all longs."""
    tags = tags | {256: width, 257: height, 273: 8, 278: height, 279: len(strip)}
    strip += bytes(len(strip) % 2)
    rows = b"".join(struct.pack("<HHII", tag, 4, 1, tags[tag]) for tag in sorted(tags))
    head = b"II*\0" + struct.pack("<I", 8 + len(strip))
    return head + strip + struct.pack("<H", len(tags)) + rows + bytes(4)


def lossless_jpeg(pixels, space="RGB", **options):
    options |= {"colorspace": space, "outcolorspace": space, "lossless": True}
    return bytes(imagecodecs.jpeg8_encode(pixels, **options))


def unmarked(data):
    """With no Adobe segment, and with numbers for the components' names."""
    data = data[:2] + data[data.index(b"\xff\xc3") :]
    data = data.replace(b"R\x11\0G\x11\0B\x11", b"\1\x11\0\2\x11\0\3\x11", 1)
    return data.replace(b"\3R\0G\0B\0", b"\3\1\0\2\0\3\0", 1)
