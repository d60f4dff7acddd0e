"""Build AVIF and HEIF files box by box, by ISO 23008-12, sharing no code with the package."""

import io
import re
import struct
import zlib
from typing import NamedTuple

import imagecodecs
import numpy as np
import pillow_heif

from support import run

ALPHA = b"\0\0\0\0urn:mpeg:mpegB:cicp:systems:auxiliary:alpha\0"


class Item(NamedTuple):
    kind: bytes
    data: bytes
    properties: tuple = ()
    names: bytes = b""  # its name and any content type


def box(kind, body):
    return struct.pack(">I4s", len(body) + 8, kind) + body


def whole_box(data, kind):
    at = data.index(kind) - 4
    return data[at : at + int.from_bytes(data[at : at + 4])]


def ispe(width, height):
    return box(b"ispe", struct.pack(">4xII", width, height))


def nclx(matrix):
    return box(b"colr", struct.pack(">4s3HB", b"nclx", 1, 13, matrix, 0x80))


def coded(pixels, brand):
    """The item of a lossless picture: (height, width) for gray, or RGB."""
    matrix = 6 if pixels.ndim == 2 else 0
    if brand == b"avif":
        data = bytes(imagecodecs.avif_encode(pixels, 100, speed=10))
        kind, configuration = b"av01", b"av1C"
    else:
        mode, size = "L" if pixels.ndim == 2 else "RGB", pixels.shape[1::-1]
        options = {"chroma": 444, "matrix_coefficients": matrix, "full_range_flag": 1}
        file = io.BytesIO()
        pillow_heif.encode(mode, size, pixels.tobytes(), file, quality=-1, **options)
        data, kind, configuration = file.getvalue(), b"hvc1", b"hvcC"
    properties = (whole_box(data, configuration), ispe(*pixels.shape[1::-1]), nclx(matrix))
    return Item(kind, whole_box(data, b"mdat")[8:], properties)


def alpha(pixels, brand):
    item = coded(pixels, brand)
    return item._replace(properties=(*item.properties[:2], box(b"auxC", ALPHA)))


def heif(brand, items, references=(), primary=1):
    """Items are numbered from 1. Each reference is a kind, a source and its targets."""
    count = len(items).to_bytes(2)
    infos, places, links, properties, at = b"", b"", b"", [], 0
    for number, item in enumerate(items, 1):
        infos += box(b"infe", struct.pack(">B3xH2x4s", 2, number, item.kind) + item.names + b"\0")
        extent = struct.pack(">HII", 1, at, len(item.data)) if item.data else bytes(2)
        places += struct.pack(">HH2x", number, 1) + extent
        at += len(item.data)
        links += struct.pack(">HB", number, len(item.properties))
        for each in item.properties:
            properties.append(each)
            is_essential = each[4:8] in (b"av1C", b"hvcC", b"irot", b"imir", b"clap")
            links += bytes([len(properties) | (0x80 if is_essential else 0)])
    relations = b"".join(
        box(kind, struct.pack(f">{len(targets) + 2}H", source, len(targets), *targets))
        for kind, source, targets in references
    )
    described = box(b"ipco", b"".join(properties)) + box(b"ipma", bytes(6) + count + links)
    children = [
        box(b"hdlr", bytes(8) + b"pict" + bytes(13)),
        box(b"pitm", bytes(4) + primary.to_bytes(2)),
        box(b"iloc", b"\1\0\0\0\x44\0" + count + places),
        box(b"iinf", bytes(4) + count + infos),
        box(b"iref", bytes(4) + relations) if relations else b"",
        box(b"iprp", described),
        box(b"idat", b"".join(item.data for item in items)),
    ]
    head = box(b"ftyp", brand + bytes(4) + brand + b"mif1miaf")
    return head + box(b"meta", bytes(4) + b"".join(children))


def hevc_frames(frames, folder, parameters=""):
    """A lossless video whose first frame alone stands by itself, and an item for each frame."""
    height, width = frames[0].shape[:2]
    (raw := folder / "frames.rgb").write_bytes(b"".join(frame.tobytes() for frame in frames))
    source = ["-f", "rawvideo", "-pix_fmt", "rgb24", "-s", f"{width}x{height}", "-i", raw]
    coding = ["-c:v", "libx265", "-pix_fmt", "gbrp", "-color_range", "pc", "-tag:v", "hvc1"]
    tuning = f"lossless=1:bframes=0:scenecut=0:info=0:pools=1{parameters}"
    run("ffmpeg", "-y", *source, *coding, "-x265-params", tuning, path := folder / "a.mp4")
    video = path.read_bytes()
    properties = (whole_box(video, b"hvcC"), ispe(width, height), nclx(0))
    samples, items = whole_box(video, b"mdat")[8:], []
    for size in re.findall(b"....", whole_box(video, b"stsz")[20:], re.DOTALL):
        items.append(Item(b"hvc1", samples[: int.from_bytes(size)], properties))
        samples = samples[int.from_bytes(size) :]
    return video, items


def overlay(fill, size, *corners):
    numbers = [number for corner in corners for number in corner]
    body = struct.pack(f">2x6H{len(numbers)}h", *(257 * code for code in fill), *size, *numbers)
    return Item(b"iovl", body, (ispe(*size),))


def without_still(data):
    at = data.index(b"meta") - 4
    size = len(whole_box(data, b"meta"))
    return data[:at].replace(b"avif", b"avis") + box(b"free", bytes(size - 8)) + data[at + size :]


def mini(pixels, brand, *, mask=None, profile=b"", camera=b"", turn=1, deflates=False, version=0):
    """A mini box of 64 by 64 pixels, with large fields throughout."""
    main = coded(pixels, brand)
    images = [main] if mask is None else [main, alpha(mask, brand)]
    settings = [image.properties[0][8:] for image in images]
    camera = zlib.compress(camera) if deflates else camera
    flags = [0, 0, 1, mask is not None, 1, 0, bool(profile), bool(camera), 0]
    fields = [(version, 2), *((flag, 1) for flag in flags), (3, 2), (turn - 1, 3)]
    fields += [(1, 1), (63, 15), (63, 15), (0, 1)]
    fields += [] if mask is None else [(0, 1)]
    fields += [(1, 8), (13, 8), (0, 8)]
    fields += [(1, 1)] * (3 if profile or camera else 2)
    fields += [(len(profile) - 1, 20)] if profile else []
    fields += [(len(settings[0]), 12), (len(main.data) - 1, 28)]
    fields += [] if mask is None else [(len(images[1].data), 28), (len(settings[1]), 12)]
    fields += [(deflates, 1), (len(camera) - 1, 20)] if camera else []
    digits = "".join(f"{number:0{size}b}" for number, size in fields)
    header = np.packbits([int(digit) for digit in digits]).tobytes()
    body = b"".join([header, *settings, profile, *(each.data for each in images[::-1]), camera])
    return box(b"ftyp", b"mif3" + brand) + box(b"mini", body)
