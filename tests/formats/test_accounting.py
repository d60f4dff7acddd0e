"""Whatever is added to a file is kept or named. Padding and hints stay quiet."""

import io
import shutil
import struct
import subprocess
import time
import warnings

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageFile

import colormgmt as cm
from colormgmt.formats.heif import item_file, opening
from colormgmt.formats.heif.item_file import Item, Reference
from colormgmt.system.lazy_bytes import LazyBytes, pieces_of
from image_builder import (
    camera_exif,
    chunk,
    gradient,
    png,
    saved,
    segment,
    tagged,
    tiff,
    tiff_page,
    with_segments,
)
from support import noise

SECRET = b"Nobody thought of these bytes, and only this file has them."
PHOTO = gradient(64, 64)
FRAMES = [PHOTO, PHOTO[::-1].copy()]


def packet(text):
    return (
        b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-'
        b'syntax-ns#"><rdf:Description xmlns:dc="http://purl.org/dc/elements/1.1/" dc:source="%s" '
        b'xmlns:photoshop="http://ns.adobe.com/photoshop/1.0/" photoshop:ICCProfile="Old"/>'
        b"</rdf:RDF></x:xmpmeta>" % text
    )


def exif_with(text):
    exif = Image.Exif()
    exif[315] = text.decode()
    return exif.tobytes()


PLAIN_XMP, SECRET_XMP = packet(b"plain"), packet(SECRET)
PLAIN_EXIF, SECRET_EXIF = exif_with(b"An Artist"), exif_with(SECRET)


def outcome(data, format=None, destination="p3", **options):
    """The converted file, and all that its warnings say."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cm.ColorWarning)
        record = cm.convert_file(
            data, output := io.BytesIO(), destination, format=format, **options
        )
    assert bool(record.lost) >= any("lost" in each for each in record.warnings)
    return output.getvalue(), "; ".join(record.warnings)


# JPEG

JPEG = saved(PHOTO, "JPEG")
PROGRESSIVE = saved(PHOTO, "JPEG", progressive=True)
XMP_PREFIX = b"http://ns.adobe.com/xap/1.0/\0"


def between_scans(added):
    at = PROGRESSIVE.rindex(b"\xff\xc4")
    return PROGRESSIVE[:at] + added + PROGRESSIVE[at:]


def after_scans(added):
    return JPEG[:-2] + added + JPEG[-2:]


# WebP


def riff_chunk(kind, body):
    return struct.pack("<4sI", kind, len(body)) + body + bytes(len(body) % 2)


def in_riff(data, added):
    return b"RIFF" + struct.pack("<I", len(data) + len(added) - 8) + data[8:] + added


def in_last_frame(added):
    at = ANIMATED_WEBP.rindex(b"ANMF")
    return in_riff(ANIMATED_WEBP[:at], riff_chunk(b"ANMF", ANIMATED_WEBP[at + 8 :] + added))


WEBP = saved(PHOTO, "WEBP", lossless=True, exif=PLAIN_EXIF, xmp=PLAIN_XMP)
ANIMATED_WEBP = saved(FRAMES, "WEBP", lossless=True)

# TIFF

TIFF = tiff(PHOTO, metadata=None)


def with_directory(data, *rows, before=b""):
    """The TIFF with more bytes, and then a new first directory that has more rows."""
    at = int.from_bytes(data[4:8], "little")
    count = int.from_bytes(data[at : at + 2], "little")
    old = [data[at + 2 + 12 * i :][:12] for i in range(count)]
    new = sorted(old + [struct.pack("<HHII", *row) for row in rows], key=lambda row: row[1::-1])
    data += before + bytes(len(before) % 2)
    table = struct.pack("<H", len(new)) + b"".join(new) + bytes(4)
    return data[:4] + struct.pack("<I", len(data)) + data[8:] + table


def private_directory(at):
    return struct.pack("<HHHII4x", 1, 1, 7, len(SECRET), at + 18) + SECRET


def resource(number, content):
    return struct.pack(">4sH2xI", b"8BIM", number, len(content)) + content + bytes(len(content) % 2)


def iptc(text):
    return b"\x1c\2\x78" + len(text).to_bytes(2) + text


def with_two_records(first, second):
    tags = [(33723, 7, None, iptc(first)), (34377, 1, None, resource(1028, iptc(second)))]
    return tiff(PHOTO, metadata=None, extratags=tags)


def with_unlinked_page():
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        writer.write(PHOTO, metadata=None)
        writer.write(np.frombuffer(SECRET, np.uint8)[None], metadata=None)
    data = bytearray(file.getvalue())
    link = 10 + 12 * data[8]
    data[link : link + 4] = bytes(4)
    return bytes(data)


def with_imageless_directory():
    link = 10 + 12 * TIFF[8]
    return (
        TIFF[:link] + struct.pack("<I", len(TIFF)) + TIFF[link + 4 :] + private_directory(len(TIFF))
    )


# AVIF, HEIF and JPEG 2000


def box(kind, body):
    return struct.pack(">I4s", len(body) + 8, kind) + body


def in_box(data, kind, added):
    """The file with more bytes at the end of its first top-level box of a kind."""
    at = data.index(kind) - 4
    end = at + int.from_bytes(data[at : at + 4])
    return data[:at] + box(kind, data[at + 8 : end] + added) + data[end:]


def edited(data, edit):
    file = opening.parse(LazyBytes.of(data))
    edit(file)
    return b"".join(pieces_of(item_file.serialize(file)))


def with_property(data, kind, body):
    added = (item_file.Box(kind, body), False)
    return edited(data, lambda file: file.items[file.primary].properties.append(added))


def with_items(data, *items, describing=True):
    def edit(file):
        for number, item in enumerate(items, 50):
            file.items[number] = item
            if describing:
                file.references.append(Reference(b"cdsc", number, [file.primary]))

    return edited(data, edit)


def in_meta(data, kind, body):
    return edited(data, lambda file: file.meta.append(item_file.Box(kind, body)))


def exif_item(exif):
    return Item(b"Exif", data=bytes(4) + exif[6:])


def heic(pixels=PHOTO, **options):
    library = pytest.importorskip("pillow_heif")
    library.encode("RGB", pixels.shape[1::-1], pixels.tobytes(), file := io.BytesIO(), **options)
    return file.getvalue()


AVIF = saved(PHOTO, "AVIF")
JP2 = saved(PHOTO, "JPEG2000")
J2K = saved(PHOTO, "JPEG2000", no_jp2=True)
XMP_UUID = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")

# GIF, BMP and PSD

GIF = saved(PHOTO, "GIF")
BMP = saved(PHOTO, "BMP")


def in_gif(added):
    return GIF[:-1] + added + GIF[-1:]


def blocks(*contents):
    return b"".join(bytes([len(each)]) + each for each in contents) + b"\0"


def sized(content):
    return len(content).to_bytes(4) + content


def tagged_block(key, content):
    return b"8BIM" + key + sized(content + bytes(-len(content) % 4))


def psd(resources=b"", tagged_blocks=b"", layer=None, palette=b"", right=64):
    """A PSD of PHOTO. `layer` is the tagged blocks of its only layer, if it is to have one."""
    records = b""
    if layer is not None:
        extra = sized(b"") + sized(b"") + bytes(4) + layer
        records = struct.pack(">h4iH8sB3x", 1, 0, 0, 64, right, 0, b"8BIMnorm", 255) + sized(extra)
    header = struct.pack(">4sH6xHIIHH", b"8BPS", 1, 3, 64, 64, 8, 3)
    layers = sized(records) + sized(b"") + tagged_blocks
    merged = bytes(2) + np.moveaxis(PHOTO, 2, 0).tobytes()
    return header + sized(palette) + sized(resources) + sized(layers) + merged


PLAIN = {
    "JPEG": lambda: JPEG,
    "PNG": lambda: png(PHOTO),
    "WebP": lambda: WEBP,
    "animated WebP": lambda: ANIMATED_WEBP,
    "TIFF": lambda: TIFF,
    "tiled BigTIFF": lambda: tiff(PHOTO, bigtiff=True, tile=(16, 16), compression="zlib"),
    "ImageJ": lambda: tiff(np.stack(FRAMES), imagej=True, truncate=True),
    "AVIF": lambda: AVIF,
    "animated AVIF": lambda: saved([gradient(channels=4), gradient(channels=4)[::-1]], "AVIF"),
    "HEIF": heic,
    "GIF": lambda: GIF,
    "BMP": lambda: BMP,
    "PSD": psd,
    "JP2": lambda: JP2,
    "J2K": lambda: J2K,
    "PPM": lambda: saved(PHOTO, "PPM"),
    "PBM": lambda: b"P4 9 2\n\1\0\2\0",
    "deep PGM": lambda: b"P5 2 2 1023\n" + bytes(8),
    "TGA": lambda: saved(PHOTO, "TGA"),
    "SGI": lambda: saved(PHOTO, "SGI"),
}
LOOSE = "59 bytes that nothing in the file points to"
# Each file, and what a warning says where the output lacks the secret.
ADDED = {
    "JPEG segment": (with_segments(JPEG, segment(0xE7, SECRET)), "APP7"),
    "JPEG junk": (with_segments(JPEG, SECRET), LOOSE),
    "JPEG EXIF": (
        with_segments(JPEG, segment(0xE1, PLAIN_EXIF), segment(0xE1, SECRET_EXIF)),
        "second EXIF",
    ),
    "JPEG XMP": (
        with_segments(
            JPEG, *(segment(0xE1, XMP_PREFIX + each) for each in (PLAIN_XMP, SECRET_XMP))
        ),
        "second XMP",
    ),
    "JPEG segment between scans": (between_scans(segment(0xE7, SECRET)), "APP7"),
    "JPEG junk between scans": (between_scans(segment(0xFE, b"") + SECRET), LOOSE),
    "JPEG comment after scans": (after_scans(segment(0xFE, SECRET)), "comment"),
    "JPEG EXIF after scans": (after_scans(segment(0xE1, SECRET_EXIF)), "EXIF after the first scan"),
    "JPEG marker": (after_scans(segment(0xF3, SECRET)), "marker FFF3"),
    "PNG chunk": (png(PHOTO, chunk(b"abCd", SECRET)), "abCd"),
    "PNG unsafe chunk": (png(PHOTO, chunk(b"abCD", SECRET)), "abCD"),
    "PNG EXIF": (
        png(PHOTO, chunk(b"eXIf", SECRET_EXIF[6:]), chunk(b"eXIf", PLAIN_EXIF[6:])),
        "second EXIF",
    ),
    "PNG XMP": (
        png(
            PHOTO,
            *(
                chunk(b"iTXt", b"XML:com.adobe.xmp" + bytes(5) + each)
                for each in (SECRET_XMP, PLAIN_XMP)
            ),
        ),
        "second XMP",
    ),
    "PNG frame": (png(PHOTO, after=chunk(b"fdAT", SECRET)), "no acTL"),
    "PNG frame control": (png(PHOTO, chunk(b"fcTL", SECRET)), "fcTL"),
    "PNG end": (png(PHOTO)[:-12] + chunk(b"IEND", SECRET), "IEND"),
    "WebP chunk": (in_riff(WEBP, riff_chunk(b"abcd", SECRET)), "abcd"),
    "WebP EXIF": (in_riff(WEBP, riff_chunk(b"EXIF", SECRET_EXIF[6:])), "second EXIF"),
    "WebP XMP": (in_riff(WEBP, riff_chunk(b"XMP ", SECRET_XMP)), "second XMP"),
    "WebP leftovers": (in_riff(WEBP, SECRET), "59 unrecognized bytes"),
    "WebP header": (
        in_riff(WEBP[:12], riff_chunk(b"VP8X", WEBP[20:30] + SECRET) + WEBP[30:]),
        "bytes",
    ),
    "WebP chunk in a frame": (in_last_frame(riff_chunk(b"abcd", SECRET)), "frames' WebP abcd"),
    "TIFF tag": (tiff(PHOTO, extratags=[(65001, 7, None, SECRET)]), "65001"),
    "TIFF gap": (with_directory(TIFF, before=SECRET), "bytes that nothing"),
    "TIFF type": (with_directory(TIFF, (65001, 99, 1, len(TIFF)), before=SECRET), "unknown type"),
    "TIFF cut value": (
        with_directory(TIFF, (65001, 7, 99999, len(TIFF)), before=SECRET),
        "cut off",
    ),
    "TIFF second value": (
        with_directory(TIFF, (305, 2, len(SECRET), len(TIFF)), before=SECRET),
        "305 (its second value)",
    ),
    "TIFF private directory": (
        with_directory(TIFF, (65001, 13, 1, len(TIFF)), before=private_directory(len(TIFF))),
        "65001 (a private directory)",
    ),
    "TIFF IPTC": (with_two_records(b"plain", SECRET), "second IPTC"),
    "TIFF unlinked page": (with_unlinked_page(), "bytes"),
    "TIFF directory": (with_imageless_directory(), "outside its pages"),
    "TIFF XMP without a tag": (with_directory(TIFF, before=SECRET_XMP), "bytes that nothing"),
    "GIF application": (in_gif(b"!\xff" + blocks(b"UNKNOWN 1.0", SECRET)), "UNKNOWN 1.0"),
    "GIF extension": (in_gif(b"!\x42" + blocks(SECRET)), "extension 0x42"),
    "GIF strays": (in_gif(SECRET.replace(b",", b".")), LOOSE),
    "BMP gap": (BMP[:10] + struct.pack("<I", 54 + 59) + BMP[14:54] + SECRET + BMP[54:], LOOSE),
    "PSD resource": (psd(resource(1500, SECRET)), "resource 1500"),
    "PSD plug-in": (psd(resource(4000, SECRET)), "resource 4000"),
    "PSD spare resources": (psd(b"?" + SECRET), "60 bytes that nothing"),
    "PSD block": (psd(tagged_blocks=tagged_block(b"Anno", SECRET)), "Anno"),
    "PSD spare layers": (psd(tagged_blocks=SECRET), LOOSE),
    "PSD palette": (psd(palette=SECRET), LOOSE),
    "PSD type layer": (psd(layer=tagged_block(b"TySh", SECRET)), "layers"),
    "PSD overhanging layer": (psd(layer=b"", right=99), "layers"),
    "JP2 box": (JP2 + box(b"abcd", SECRET), "abcd box"),
    "JP2 header": (in_box(JP2, b"jp2h", box(b"abcd", SECRET)), "abcd box"),
    "JP2 resolution": (in_box(JP2, b"jp2h", box(b"res ", box(b"abcd", SECRET))), "abcd box"),
    "JP2 free": (JP2 + box(b"free", SECRET) + box(b"free", b""), LOOSE),
    "JP2 codestream": (in_box(JP2, b"jp2c", SECRET), "59 unrecognized bytes"),
    "JP2 comment": (saved(PHOTO, "JPEG2000", comment=SECRET), "comment"),
    "JP2 XMP": (
        JP2 + box(b"uuid", XMP_UUID + SECRET_XMP) + box(b"uuid", XMP_UUID + PLAIN_XMP),
        "second XMP",
    ),
    "PGM comment": (b"P5\n# " + SECRET + b"\n2 2 255\n" + bytes(4), "comment"),
    "TGA text": (saved(PHOTO, "TGA", id_section=SECRET), "comment"),
}
ADDED_TO_ITEMS = {
    "box": (lambda data: data + box(b"Abc1", SECRET), "Abc1 box"),
    "Samsung": (lambda data: data + box(b"sefd", SECRET), "Samsung's trailer (SEF)"),
    "free": (lambda data: data + box(b"free", SECRET) + box(b"free", b""), LOOSE),
    "mdat": (lambda data: in_box(data, b"mdat", SECRET), "59 unrecognized bytes"),
    "idat": (lambda data: in_meta(data, b"idat", SECRET), LOOSE),
    "meta": (lambda data: in_meta(data, b"xml ", SECRET), "xml box"),
    "group": (lambda data: in_meta(data, b"grpl", box(b"ster", SECRET)), "ster group"),
    "property": (lambda data: with_property(data, b"udes", SECRET), "udes property"),
    "spare property": (
        lambda data: edited(
            data, lambda file: file.spare_properties.append(item_file.Box(b"abcd", SECRET))
        ),
        "abcd property",
    ),
    "item": (lambda data: with_items(data, Item(b"abcd", data=SECRET)), "abcd item"),
    "text": (
        lambda data: with_items(data, Item(b"mime", b"\0text/plain\0", data=SECRET)),
        "text/plain item",
    ),
    "EXIF": (
        lambda data: with_items(data, exif_item(PLAIN_EXIF), exif_item(SECRET_EXIF)),
        "second EXIF",
    ),
    "loose EXIF": (
        lambda data: with_items(data, exif_item(SECRET_EXIF), describing=False),
        "describes no image",
    ),
}
TAGGED = ("JPEG", "PNG", "WebP", "animated WebP", "TIFF", "tiled BigTIFF", "AVIF", "HEIF")


def assert_kept_or_named(data, words):
    for format in (None, "tiff", "png"):
        result, said = outcome(data, format)
        assert words in said or (SECRET in result and not said), (format, said)


def assert_tagging_keeps_it(data, words):
    result = tagged(tagged(data, "adobe-rgb"), "p3")
    assert result.count(SECRET) == 1
    assert np.array_equal(cm.read_image(result).pixels, cm.read_image(data).pixels)
    assert_kept_or_named(result, words)


@pytest.mark.parametrize("name", ADDED)
def test_an_addition_is_kept_or_named(name):
    assert_kept_or_named(*ADDED[name])


@pytest.mark.parametrize("name", [name for name in ADDED if name.startswith(TAGGED)])
def test_tagging_keeps_an_addition(name):
    assert_tagging_keeps_it(*ADDED[name])


@pytest.mark.parametrize("format", ["AVIF", "HEIF"])
@pytest.mark.parametrize("name", ADDED_TO_ITEMS)
def test_an_addition_among_items(format, name):
    add, words = ADDED_TO_ITEMS[name]
    data = add(PLAIN[format]())
    assert_kept_or_named(data, words)
    assert_tagging_keeps_it(data, words)


@pytest.mark.parametrize("name", PLAIN)
def test_appended_bytes_are_named_and_padding_is_not(name):
    data = PLAIN[name]()
    assert outcome(data)[1] == outcome(data + bytes(300))[1] == ""
    assert "unrecognized bytes after the image" in outcome(data + SECRET)[1]
    if name in TAGGED:
        assert_tagging_keeps_it(data + SECRET, "bytes")


def test_an_appended_video_is_no_part_of_an_avif():
    video = box(b"ftyp", b"mp42\0\0\0\0") + box(b"moov", SECRET)
    assert outcome(AVIF + video)[1].endswith("the video after the image")
    assert tagged(AVIF + video, "p3").endswith(video)


QUIET = {
    "JPEG fill": with_segments(JPEG, b"\xff" * 99, segment(0xFE, b""), bytes(99)),
    "JPEG EXIF twice": with_segments(JPEG, segment(0xE1, PLAIN_EXIF) * 2),
    "PNG hints": png(
        PHOTO, chunk(b"sBIT", b"\7\7\7"), chunk(b"pHYs", struct.pack(">IIB", 1, 1, 0))
    ),
    "PNG EXIF twice": png(PHOTO, chunk(b"eXIf", PLAIN_EXIF[6:]) * 2),
    "WebP zeros": in_riff(WEBP, bytes(6)),
    "TIFF zeros": with_directory(TIFF, before=bytes(500)),
    "TIFF IPTC twice": with_two_records(b"plain", b"plain"),
    "TIFF empty tag": with_directory(TIFF, (65001, 2, 0, 0)),
    "GDAL's layout": with_directory(
        TIFF, before=b"GDAL_STRUCTURAL_METADATA_SIZE=000024 bytes\nLAYOUT=IFDS_BEFORE_DATA\n"
    ),
    "AVIF free": AVIF + box(b"free", bytes(500)),
    "AVIF square": with_property(AVIF, b"pasp", struct.pack(">II", 1, 1)),
    "GIF gamma": in_gif(b"!\xff" + blocks(b"ImageMagick", b"gamma=0.454545")),
    "PSD state": psd(
        resource(1032, SECRET), tagged_block(b"Patt", b""), tagged_block(b"luni", SECRET)
    ),
    "JP2 free": JP2 + box(b"free", bytes(500)),
}


@pytest.mark.parametrize("name", QUIET)
def test_padding_and_hints_are_quiet(name):
    assert outcome(QUIET[name])[1] == outcome(QUIET[name], "png")[1] == ""


OBLONG = {
    "JPEG": JPEG[:13] + struct.pack(">BHH", 0, 2, 1) + JPEG[18:],
    "PNG": png(PHOTO, chunk(b"pHYs", struct.pack(">IIB", 2, 1, 0))),
    "TIFF": tiff(PHOTO, resolution=(2, 1), resolutionunit=1),
    "AVIF": with_property(AVIF, b"pasp", struct.pack(">II", 2, 1)),
    "GIF": GIF[:12] + b"\x71" + GIF[13:],
    "PSD": psd(resource(1064, struct.pack(">Id", 2, 2))),
}


@pytest.mark.parametrize("name", OBLONG)
def test_pixels_that_are_not_square(name):
    data = OBLONG[name]
    if name in ("JPEG", "PNG", "TIFF"):
        data, said = outcome(data)
        assert not said
    assert "aspect ratio" in outcome(data, "webp")[1]


def test_a_cmyk_jpeg_has_no_place_for_an_aspect_ratio():
    assert "aspect ratio" in outcome(OBLONG["JPEG"], destination="cmyk-coated")[1]


def test_what_tagging_supersedes_in_a_tiff_is_quiet():
    table = tuple(range(0, 65536, 257))
    tags = [
        (301, 3, 768, table * 3),
        (318, 5, 2, (3127, 10000, 3290, 10000)),
        (319, 5, 6, (64, 100, 33, 100, 21, 100, 71, 100, 15, 100, 6, 100)),
        (700, 1, None, PLAIN_XMP),
        (34377, 1, None, resource(1035, SECRET) + resource(1041, b"\1")),
    ]
    slide = tiff(PHOTO, description="Aperio Image Library|ICC Profile = ScanScope", metadata=None)
    camera = outcome(saved(PHOTO, "JPEG", exif=camera_exif()), "tiff")[0]
    sources = [tiff(PHOTO, extratags=tags, byteorder=order) for order in "<>"]
    for data in (*sources, slide, camera, tiff(np.stack(FRAMES), bigtiff=True)):
        for space in ("adobe-rgb", "prophoto-rgb", "srgb"):
            data = tagged(data, space)
            assert outcome(data)[1] == ""


@pytest.mark.parametrize(
    "command",
    [["tiffset", "-s", "315", "Another Artist"], ["exiftool", "-q", "-XMP:Title=A title"]],
    ids=["libtiff", "ExifTool"],
)
def test_what_other_editors_supersede_is_quiet(command, tmp_path):
    if not shutil.which(command[0]):
        pytest.skip(f"needs {command[0]}")
    path = tmp_path / "a.tif"
    path.write_bytes(outcome(saved(PHOTO, "JPEG", exif=camera_exif(), xmp=PLAIN_XMP), "tiff")[0])
    for _ in range(2):
        subprocess.run([*command, path], check=True, capture_output=True)
        assert outcome(path.read_bytes(), destination="srgb")[1] == ""


def test_exif_that_a_tiff_cannot_take_is_named():
    damaged = b"Exif\0\0II*\0\x08\0\0\0" + struct.pack("<HHHII4x", 1, 315, 2, 99, 9999)
    assert "EXIF tag 315" in outcome(with_segments(JPEG, segment(0xE1, damaged)), "tiff")[1]
    unread = with_segments(JPEG, segment(0xE1, b"Exif\0\0" + SECRET))
    assert outcome(unread, "tiff")[1].endswith("EXIF")


def test_a_slide_of_very_many_tiles_is_accounted_for_quickly():
    data = tiff(np.zeros((16 * 316, 16 * 316), np.uint8), tile=(16, 16))
    start = time.process_time()
    assert cm.inspect(data)["also_holds"] == []
    assert time.process_time() - start < 2


def test_a_crop_is_named_and_an_encoders_padding_is_not():
    crop = struct.pack(">8i", 40, 1, 64, 1, -12, 1, 0, 1)
    assert "outside its crop" in outcome(with_property(AVIF, b"clap", crop))[1]
    assert outcome(heic(gradient(29, 101)))[1] == ""


def test_an_animations_other_tracks_are_named():
    data = saved(FRAMES, "AVIF")
    at = data.index(b"moov") - 4
    movie = data[at + 8 : at + int.from_bytes(data[at : at + 4])]
    sound = box(b"trak", box(b"mdia", box(b"hdlr", bytes(8) + b"soun" + bytes(13))))
    blanked = data[:at] + box(b"free", bytes(len(movie))) + data[at + 8 + len(movie) :]
    moved = blanked + box(b"moov", movie + sound + box(b"udta", SECRET))
    lost = cm.convert_file(moved, io.BytesIO(), "p3", dry_run=True).lost
    assert lost == ["the movie's udta box", "the sound track"]


def test_a_lossless_heic_stays_lossless():
    data = heic(noise(64, 64, 3), quality=-1, chroma=444, matrix_coefficients=0)
    result, said = outcome(data)
    assert not said
    assert np.array_equal(
        cm.read_image(result).pixels, cm.read_image(outcome(data, "png")[0]).pixels
    )
    assert len(outcome(data, quality=50)[0]) < len(result)
    assert len(outcome(heic(noise(64, 64, 3), quality=50))[0]) < len(result)


def test_a_lossless_jpeg_in_a_tiff_stays_lossless():
    pixels = noise(64, 64, 1)[..., 0]
    strip = imagecodecs.jpeg8_encode(pixels, lossless=True)
    data = tiff(iter([strip]), shape=pixels.shape, dtype="u1", compression="jpeg", rowsperstrip=64)
    result, said = outcome(data)
    assert not said and tiff_page(result).compression == tifffile.COMPRESSION.LZW


@pytest.mark.parametrize(
    "format, options",
    [("TGA", {}), ("TGA", {"rle": True}), ("PPM", {}), ("SGI", {}), ("PCX", {}), ("ICO", {})],
)
def test_the_hosts_leniency_hides_no_truncation(format, options, monkeypatch):
    monkeypatch.setattr(ImageFile, "LOAD_TRUNCATED_IMAGES", True)
    data = saved(noise(64, 64, 3), format, **options)
    assert outcome(data)[1] == ""
    with pytest.raises(cm.ImageError, match="truncated"):
        outcome(data[: len(data) * 3 // 4])
    assert ImageFile.LOAD_TRUNCATED_IMAGES


def test_photoshops_list_of_scans_is_only_a_hint():
    adobe = segment(0xEE, b"Adobe\0d\xc0\0\0\0\1" + bytes(range(1, 20)))
    assert not outcome(with_segments(saved(PHOTO, "JPEG"), adobe))[1]


def with_thumbnail_tag():
    first = struct.pack("<H", 1) + struct.pack("<HHII", 274, 3, 1, 1) + struct.pack("<I", 26)
    second = struct.pack("<H", 1) + struct.pack("<HHI4s", 33432, 2, 3, b"Jo") + bytes(4)
    return saved(PHOTO, "JPEG", exif=b"Exif\0\0II*\0\x08\0\0\0" + first + second)


def named_sgi():
    data = saved(PHOTO, "SGI")
    return data[:24] + SECRET + data[24 + len(SECRET) :]


def with_long_adobe_segment():
    return with_segments(saved(PHOTO, "JPEG"), segment(0xEE, b"Adobe\0d\0\0\0\0\1" + SECRET))


@pytest.mark.parametrize(
    "build, name",
    [
        (with_thumbnail_tag, "thumbnail's tag 33432"),
        (named_sgi, "image's name"),
        (with_long_adobe_segment, "spare bytes"),
        (lambda: png(PHOTO, chunk(b"pHYs", bytes(9) + SECRET)), "pHYs"),
    ],
)
def test_words_in_odd_corners_are_named(build, name):
    assert name in outcome(build(), "tiff")[1]
