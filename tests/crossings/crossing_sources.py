"""One small picture in each format that is read, as other libraries write it."""

import io
import struct
from typing import NamedTuple

import imagecodecs
import numpy as np
import OpenEXR
import pillow_heif
import tifffile
from PIL import Image

import colormgmt as cm
from image_builder import chunk, converted, iccp, png, saved
from support import icc

SIDE = 24  # of each of the picture's six flat patches; codecs blur only their edges
COLORS = np.array(
    [
        [(0.70, 0.35, 0.30), (0.35, 0.60, 0.40), (0.30, 0.40, 0.70)],
        [(0.75, 0.70, 0.40), (0.25, 0.25, 0.25), (0.60, 0.40, 0.60)],
    ]
)
ALPHAS = np.array([[1, 0.6, 1], [0.2, 1, 1]])
P3 = (0.68, 0.32, 0.265, 0.69, 0.15, 0.06, 0.3127, 0.329)


class Picture(NamedTuple):
    format: str
    depth: int
    alpha: bool
    frames: int
    orientation: int
    light: str  # "sdr", "pq", "gain map" or "scene"


def can_be_built(picture):
    format, depth, alpha, frames, orientation, light = picture
    if light == "gain map":
        return format in ("jpeg", "avif") and (depth, alpha, frames) == (8, False, 1)
    if (light == "scene") != (format == "exr"):
        return False
    if light == "pq" and (format not in ("png", "tiff", "avif", "heif") or depth == 8):
        return False
    if frames > 1 and (format not in ("png", "tiff", "webp", "avif", "gif")):
        return False
    if frames > 1 and format != "tiff" and depth > 8:
        return False
    if alpha and format in ("jpeg", "gif", "bmp", "ppm", "psd"):
        return False
    if orientation > 1 and format not in ("jpeg", "png", "tiff", "webp", "avif"):
        return False
    if orientation > 1 and format == "avif" and (frames > 1 or depth > 8):
        return False
    return depth in WRITERS[format][1]


def space_of(picture):
    if picture.light in ("pq", "scene"):
        return "rec2100-pq" if picture.light == "pq" else "display-p3-linear"
    if (picture.format, picture.depth) == ("jxl", 16):
        return "srgb-linear"  # as imagecodecs labels it
    is_untagged = picture.format in ("gif", "bmp", "ppm", "jxl", "jpeg2000")
    is_untagged |= picture.format == "avif" and picture.depth > 8
    return "srgb" if is_untagged else "display-p3"


def patches(picture, frame):
    """Each patch's values in the picture's space, and then any alpha."""
    colors = np.roll(COLORS, frame, axis=1)
    if picture.light in ("pq", "scene"):  # up to 1.6 times SDR white
        colors = cm.convert(colors, "srgb", space_of(picture), exposure=1.6)
    return np.dstack([colors, ALPHAS]) if picture.alpha else colors


def hdr_patches():
    """The HDR rendition of a picture with a gain map, in PQ."""
    return cm.convert(COLORS, "srgb", "rec2100-pq", exposure=1.6)


def spread(values, depth):
    pixels = values.repeat(SIDE, 0).repeat(SIDE, 1)
    if depth == 32:
        return pixels.astype(np.float32)
    return (pixels * (2**depth - 1)).round().astype(np.uint8 if depth == 8 else np.uint16)


def build(picture):
    """The file's bytes."""
    if picture.light == "gain map":  # no other writer of these is at hand
        turn = chunk(b"eXIf", _exif(picture)[6:])
        hdr = png(spread(hdr_patches(), 16), iccp(icc("rec2100-pq")), turn)
        return converted(hdr, "display-p3", picture.format, gain_map="make", depth=8, quality=98)
    return WRITERS[picture.format][0](picture)


def _frames(picture):
    return [spread(patches(picture, index), picture.depth) for index in range(picture.frames)]


def _exif(picture):
    tags = Image.Exif()
    tags.update({274: picture.orientation, 315: "An Artist", 0x8825: {18: "Atlantis"}})
    return tags.tobytes()


def _by_pillow(**options):
    def write(picture):
        tags = {"icc_profile": icc(space_of(picture)), "exif": _exif(picture), "duration": 80}
        return saved(_frames(picture), picture.format.upper(), **tags, **options)

    return write


def _png(picture):
    if picture.depth == 8:
        return _by_pillow()(picture)
    turn = chunk(b"eXIf", _exif(picture)[6:])
    return png(_frames(picture)[0], iccp(icc(space_of(picture))), turn)


def _tiff(picture):
    options = {"photometric": "rgb", "iccprofile": icc(space_of(picture)), "metadata": None}
    with tifffile.TiffWriter(file := io.BytesIO()) as writer:
        for frame in _frames(picture):
            writer.write(frame, extratags=[(274, 3, 1, picture.orientation)], **options)
    return file.getvalue()


def _avif(picture):
    if picture.depth == 8:
        return _by_pillow(quality=100, subsampling="4:4:4", speed=10)(picture)
    codes = {"primaries": 9, "transfer": 16} if picture.light == "pq" else {}
    pixels = _frames(picture)[0]
    return imagecodecs.avif_encode(pixels, 98, speed=10, bitspersample=10, **codes)


def _heif(picture):
    pixels = _frames(picture)[0]
    mode = ("RGBA" if picture.alpha else "RGB") + (";10" if picture.depth == 10 else "")
    options = {"quality": -1, "chroma": 444, "icc_profile": icc(space_of(picture))}
    pillow_heif.encode(mode, pixels.shape[1::-1], pixels.tobytes(), file := io.BytesIO(), **options)
    return file.getvalue()


def _exr(picture):
    light = spread(patches(picture, 0), 32)
    if picture.alpha:
        light[..., :3] *= light[..., 3:]
    planes = np.moveaxis(light, 2, 0).astype(f"f{picture.depth // 8}", order="C")
    channels = dict(zip("RGBA", planes, strict=False))
    OpenEXR.File({"chromaticities": P3}, channels).write(file := io.BytesIO())
    return file.getvalue()


def _jxl(picture):
    return bytes(imagecodecs.jpegxl_encode(_frames(picture)[0], lossless=True, effort=1))


def _jpeg_2000(picture):
    return bytes(imagecodecs.jpeg2k_encode(_frames(picture)[0], codecformat="jp2", reversible=True))


def _psd(picture):
    pixels, profile = _frames(picture)[0], icc(space_of(picture))
    header = struct.pack(">4sH6xHIIHH4x", b"8BPS", 1, 3, *pixels.shape[:2], picture.depth, 3)
    resource = struct.pack(">4sH2xI", b"8BIM", 1039, len(profile)) + profile
    planes = np.moveaxis(pixels, 2, 0).astype(f">u{pixels.itemsize}")
    return header + len(resource).to_bytes(4) + resource + bytes(6) + planes.tobytes()


def _ppm(picture):
    pixels = _frames(picture)[0]
    header = b"P6 %d %d %d\n" % (*pixels.shape[1::-1], 2**picture.depth - 1)
    return header + pixels.astype(f">u{pixels.itemsize}").tobytes()


WRITERS = {
    "jpeg": (_by_pillow(quality=98, subsampling=0), (8,)),
    "png": (_png, (8, 16)),
    "tiff": (_tiff, (8, 16, 32)),
    "webp": (_by_pillow(lossless=True, exact=True), (8,)),
    "avif": (_avif, (8, 10)),
    "heif": (_heif, (8, 10)),
    "exr": (_exr, (16, 32)),
    "jxl": (_jxl, (8, 16)),
    "jpeg2000": (_jpeg_2000, (8, 16)),
    "psd": (_psd, (8, 16)),
    "bmp": (lambda picture: saved(_frames(picture), "BMP"), (8,)),
    "gif": (lambda picture: saved(_frames(picture), "GIF", duration=80), (8,)),
    "ppm": (_ppm, (8, 16)),
}
