"""Stripping, against ExifTool, a search of the bytes, and Google's decoder."""

import hashlib
import io
import re
import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

import colormgmt as cm
from colormgmt.formats import Metadata, reading
from colormgmt.images import stripping
from colormgmt.metadata import exif, photoshop
from colormgmt.metadata.ifd import ASCII, EXIF_IFD, GPS_IFD, MAKER_NOTE, UNDEFINED, Field
from image_builder import chunk, converted, gradient, png, png_chunks, saved, segment, with_segments
from support import corpus_files, icc, tool

MODES = ("location", "all")
SECRET = b"Zanzibar"
PIXELS = gradient(48, 64)
PLAIN = saved(PIXELS, "JPEG")
XMP = b"http://ns.adobe.com/xap/1.0/\0"
EXTENSION = b"http://ns.adobe.com/xmp/extension/\0"
VIDEO = b"\0\0\0\x10ftypmp42\0\0\0\0\0\0\0\x30mdat" + SECRET * 5
PLACES = re.compile(r"^\[(?!System|ICC).*(GPS|Zanzibar|City|Country|Location|MakerNote)", re.M)
WRITTEN = (
    *("-GPSLatitude=6.1", "-GPSLatitudeRef=S", "-GPSLongitude=39.2", "-GPSMapDatum=Zanzibar"),
    *("-XMP:GPSLatitude=6.1", "-XMP:City=Zanzibar", "-XMP:State=Zanzibar"),
    *("-XMP:Country=Zanzibar", "-XMP:Location=Zanzibar", "-XMP:LocationShownCity=Zanzibar"),
    *("-XMP-drone-dji:AbsoluteAltitude=12", "-XMP:CreatorCity=Zanzibar", "-IPTC:City=Zanzibar"),
    *("-IPTC:Sub-location=Zanzibar", "-IPTC:ContentLocationName=Zanzibar"),
    *("-EXIF:Make=Acme", "-EXIF:Copyright=Ann", "-EXIF:DateTimeOriginal=2020:01:02 03:04:05"),
    *("-XMP:Description=A <door> & more", "-IPTC:By-line=Bea", "-EXIF:Orientation#=6"),
)


def stripped(data, mode, space="srgb", **options):
    return converted(data, space, strip=mode, strict=True, **options)


@pytest.fixture
def listed(tmp_path):
    def run(data, *arguments):
        (path := tmp_path / "listed").write_bytes(data)
        return tool("exiftool", "-a", "-G1", "-ee", "-u", "-s", *arguments, path)

    return run


@pytest.fixture
def located(tmp_path):
    def run(data, suffix, *arguments):
        (path := tmp_path / f"located.{suffix}").write_bytes(data)
        tool("exiftool", "-m", "-overwrite_original", *WRITTEN, *arguments, path)
        assert SECRET in path.read_bytes()
        return path.read_bytes()

    return run


def packet(attributes="", elements=""):
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-'
        'syntax-ns#"><rdf:Description xmlns:p="http://ns.adobe.com/photoshop/1.0/" '
        f'p:Credit="Ann" {attributes}>{elements}</rdf:Description></rdf:RDF></x:xmpmeta>'
    ).encode()


def with_gps(**more):
    tree = {271: Field(ASCII, b"Acme\0"), GPS_IFD: {18: Field(ASCII, SECRET + b"\0")}}
    return exif.from_tree(tree | ({EXIF_IFD: {MAKER_NOTE: more["note"]}} if more else {}))


def resource(kind, content):
    return struct.pack(">4sH2xI", b"8BIM", kind, len(content)) + content + bytes(len(content) % 2)


def extended(second):
    digest = hashlib.md5(second).hexdigest().upper()
    main = packet(f'xmlns:n="http://ns.adobe.com/xmp/note/" n:HasExtendedXMP="{digest}"')
    head = EXTENSION + digest.encode() + len(second).to_bytes(4)
    starts = range(0, len(second), 60000)
    pieces = (segment(0xE1, head + at.to_bytes(4) + second[at : at + 60000]) for at in starts)
    return with_segments(PLAIN, segment(0xE1, XMP + main), *pieces)


def scans(data):
    start = data.index(b"\xff\xda", data.rindex(b"\xff\xdb"))
    return data[start : data.index(b"\xff\xd9", start)]


def segments_of(data):
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        pages = [each for page in file.pages for each in (page, *(page.pages or ()))]
        spans = [zip(page.dataoffsets, page.databytecounts, strict=True) for page in pages]
        return [[data[at : at + size] for at, size in page] for page in spans]


def compressed(data, suffix):
    if suffix == "jpg":
        return scans(data)
    if suffix == "png":
        return [png_chunks(data).get(kind) for kind in (b"IDAT", b"fdAT", b"fcTL", b"PLTE")]
    if suffix == "tif":
        return segments_of(data)
    found = re.finditer(rb"(?:VP8[ L]|ALPH)(....)", data, re.DOTALL)
    return [data[each.end() :][: int.from_bytes(each[1], "little")] for each in found]


FRAMES = [PIXELS, PIXELS[::-1].copy()]
FILES = {
    "baseline.jpg": PLAIN,
    "progressive.jpg": saved(PIXELS, "JPEG", progressive=True),
    "still.png": saved(PIXELS, "PNG"),
    "animated.png": saved(FRAMES, "PNG", duration=[30, 70]),
    "lossy.webp": saved(gradient(48, 64, 4), "WEBP"),
    "animated.webp": saved(FRAMES, "WEBP", duration=[30, 70]),
    "pages.tif": saved(FRAMES, "TIFF", compression="tiff_lzw"),
    "jpeg.tif": saved(PIXELS, "TIFF", compression="jpeg"),
}


@pytest.mark.parametrize("space", ["srgb", "display-p3"])
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("name", FILES)
def test_no_place_is_left(name, mode, space, located, listed):
    suffix = name.partition(".")[2]
    source = located(FILES[name], suffix)
    data = stripped(source, mode, space)
    said = listed(data)
    assert SECRET not in data
    assert not PLACES.search(said)
    assert not re.search("Warning +: (?!ICC_Profile pointer)", said)  # pages share one profile
    assert "Rotate 90 CW" in said
    kept = ["Acme", ": Ann", "2020:01:02", "A <door> & more", *(["Bea"] * (suffix != "webp"))]
    assert [each in said for each in kept] == [mode == "location"] * len(kept)
    if space == "srgb":
        assert compressed(data, suffix) == compressed(source, suffix)
        assert np.array_equal(cm.read_image(data).pixels, cm.read_image(source).pixels)


@pytest.mark.parametrize("format", ["png", "tiff", "webp", "avif"])
def test_no_place_reaches_another_format(format, located, listed):
    source = located(PLAIN, "jpg", "-IPTC:all=")
    data = stripped(source, "location", format=format)
    assert SECRET not in data
    assert not PLACES.search(said := listed(data))
    assert "Acme" in said


def with_thumbnail(jpeg):
    camera = with_gps()
    tiff, first = exif.opened(camera)
    place = {513: Field.of(4, tiff.append(jpeg)), 514: Field.of(4, len(jpeg))}
    tiff.add_directory(first.next_link, place | {GPS_IFD: {18: Field(ASCII, SECRET)}})
    return bytes(tiff.data[:])


def in_exif(camera):
    return with_segments(PLAIN, segment(0xE1, exif.PREFIX + camera))


def in_xmp(text):
    return with_segments(PLAIN, segment(0xE1, XMP + text))


def in_resources(*resources):
    return with_segments(PLAIN, segment(0xED, b"Photoshop 3.0\0" + b"".join(resources)))


def between_scans():
    data = FILES["progressive.jpg"]
    at = data.rindex(b"\xff\xda")
    return data[:at] + segment(0xE1, exif.PREFIX + with_gps()) + data[at:]


def in_frame():
    data = FILES["animated.webp"]
    at = data.rindex(b"ANMF") + 4
    extra = b"note\x08\0\0\0" + SECRET
    size = (int.from_bytes(data[at : at + 4], "little") + len(extra)).to_bytes(4, "little")
    body = data[8:at] + size + data[at + 4 :] + extra
    return b"RIFF" + len(body).to_bytes(4, "little") + body


def by_tifffile(pixels=PIXELS, **options):
    tifffile.imwrite(file := io.BytesIO(), pixels, metadata=None, **options)
    return file.getvalue()


LOCATED = in_exif(with_gps())
CITY = packet('p:City="Zanzibar"')
HIDDEN = {
    "dead bytes in EXIF": in_exif(exif.from_tree({271: Field(ASCII, b"Acme\0")}) + SECRET * 3),
    "the rest of a text": in_exif(exif.from_tree({270: Field(ASCII, b"A\0" + SECRET)})),
    "an unknown tag": in_exif(exif.from_tree({60123: Field(ASCII, SECRET)})),
    "a maker note": in_exif(with_gps(note=Field(UNDEFINED, SECRET))),
    "unreadable EXIF": in_exif(SECRET),
    "a thumbnail": in_exif(with_thumbnail(LOCATED)),
    "a second EXIF": with_segments(LOCATED, segment(0xE1, exif.PREFIX + with_gps() + b"1")),
    "an attribute": in_xmp(CITY),
    "an element": in_xmp(packet("", "<p:State><![CDATA[Zanzibar]]></p:State>")),
    "no prefix": in_xmp(
        packet("", '<City xmlns="http://ns.adobe.com/photoshop/1.0/">Zanzibar</City>')
    ),
    "an unknown namespace": in_xmp(packet('xmlns:q="urn:Zanzibar" q:at="Zanzibar"')),
    "an XML comment": in_xmp(packet("", "<!-- Zanzibar -->")),
    "XMP that is cut": in_xmp(CITY[:-30]),
    "wide XMP": in_xmp(CITY.decode().encode("utf-16")),
    "extended XMP": extended(CITY),
    "nested EXIF": in_resources(resource(0x0422, with_gps())),
    "nested XMP": in_resources(resource(0x0424, CITY)),
    "a plug-in's resource": in_resources(resource(0x0FA0, SECRET)),
    "a comment": with_segments(PLAIN, segment(0xFE, b"Zanzibar, lat=-6.16 lon=39.2")),
    "credentials": with_segments(PLAIN, segment(0xEB, b"JP" + SECRET)),
    "an unknown segment": with_segments(PLAIN, segment(0xE5, SECRET)),
    "between scans": between_scans(),
    "between segments": with_segments(PLAIN, SECRET * 3),
    "a video": PLAIN + VIDEO,
    "another picture": PLAIN + LOCATED,
    "PNG text": png(PIXELS, chunk(b"tEXt", b"exif:GPSMapDatum\0" + SECRET)),
    "a raw profile": png(PIXELS, chunk(b"tEXt", b"Raw profile type app5\0" + SECRET)),
    "a PNG chunk": png(PIXELS, chunk(b"caBX", SECRET), chunk(b"prVt", SECRET)),
    "after a PNG": png(PIXELS) + SECRET * 3,
    "a WebP frame": in_frame(),
    "after a WebP": FILES["lossy.webp"] + SECRET * 3,
    "GeoTIFF": by_tifffile(extratags=[(34737, 2, 0, SECRET), (42112, 2, 0, SECRET)]),
    "after a TIFF": by_tifffile() + SECRET * 3,
}


@pytest.mark.parametrize("space", ["srgb", "display-p3"])
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("where", HIDDEN)
def test_hidden_bytes_are_gone_and_counted(where, mode, space):
    output = io.BytesIO()
    record = cm.convert_file(HIDDEN[where], output, space, strip=mode, strict=True)
    assert SECRET not in output.getvalue().replace(b"\0", b"")
    assert record.lost
    assert record.retagged == (space == "srgb")


@pytest.mark.parametrize("space", ["srgb", "display-p3"])
def test_a_jfif_thumbnail_goes(space):
    jfif = segment(0xE0, b"JFIF\0\1\1\0\0\2\0\1\x08\1" + SECRET * 3)
    data = stripped(
        PLAIN[:2] + jfif + segment(0xE0, b"JFXX\0\x10" + LOCATED) + PLAIN[20:], "all", space
    )
    assert SECRET not in data
    assert Image.open(io.BytesIO(data)).info["jfif_density"] == (2, 1)


@pytest.mark.parametrize("where", ["an attribute", "wide XMP", "no prefix", "nested XMP"])
def test_the_rest_of_the_xmp_stays(where):
    assert b'p:Credit="Ann"' in stripped(HIDDEN[where], "location")


def test_a_thumbnail_stays_without_its_own_exif(listed):
    data = stripped(HIDDEN["a thumbnail"], "location")
    assert "ThumbnailImage" in listed(data)
    assert data.count(scans(PLAIN)) == 2


def test_extended_xmp_keeps_the_rest(listed):
    long = packet('p:City="Zanzibar" p:Headline="Door"', f"<p:History>{'a ' * 50000}</p:History>")
    said = listed(stripped(extended(long), "location"))
    assert "Door" in said
    assert "Warning" not in said


def test_the_digest_of_iptc_stays_true(located, listed):
    data = stripped(located(PLAIN, "jpg", "-IPTCDigest=new"), "location")
    stated, current = listed(data, "-s3", "-IPTCDigest", "-CurrentIPTCDigest").splitlines()
    assert stated.split()[-1] == current.split()[-1]


def test_png_text_is_judged_even_if_compressed():
    told = chunk(b"zTXt", b"Note\0\0" + zlib.compress(b"GPS: 6.16 S"))
    data = stripped(png(PIXELS, told, chunk(b"tEXt", b"Title\0Opacity")), "location")
    assert b"zTXt" not in data
    assert b"Title\0Opacity" in data


def test_a_palette_and_its_key_stay():
    Image.fromarray(PIXELS).quantize(9).save(file := io.BytesIO(), "PNG", transparency=2)
    before, after = png_chunks(file.getvalue()), png_chunks(stripped(file.getvalue(), "all"))
    assert before.items() <= after.items()


@pytest.mark.parametrize("format", ["JPEG", "PNG", "TIFF"])
def test_all_leaves_the_shape_of_pixels(format):
    data = stripped(saved(PIXELS, format, dpi=(200, 100)), "all")
    assert np.allclose(Image.open(io.BytesIO(data)).info["dpi"], (200, 100), atol=0.1)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    "options",
    [{}, {"bigtiff": True, "byteorder": ">"}, {"compression": "jpeg"}, {"compression": "zlib"}],
)
def test_a_pyramid_keeps_its_tiles(mode, options):
    tags = [(700, 1, len(CITY), CITY), (34737, 2, 0, SECRET)]
    layout = {"tile": (16, 16), "extratags": tags, "compression": options.get("compression")}
    of_file = {key: value for key, value in options.items() if key != "compression"}
    with tifffile.TiffWriter(file := io.BytesIO(), **of_file) as writer:
        writer.write(PIXELS, subifds=1, **layout)
        writer.write(PIXELS[::2, ::2], subfiletype=1, **layout)
    data = stripped(file.getvalue(), mode)
    assert SECRET not in data
    assert data[:4] == file.getvalue()[:4]
    assert segments_of(data) == segments_of(file.getvalue())
    assert len(tifffile.TiffFile(io.BytesIO(data)).series[0].levels) == 2


def test_tiles_that_are_left_out_stay_so():
    tiles = iter([PIXELS[:16, :16], None] * 6)
    source = by_tifffile(tiles, shape=PIXELS.shape, dtype="u1", tile=(16, 16), compression="zlib")
    assert segments_of(stripped(source, "all")) == segments_of(source)


def test_a_tile_loses_its_own_exif():
    layout = {"shape": PIXELS.shape, "dtype": "u1", "tile": (48, 64), "compression": "jpeg"}
    data = stripped(by_tifffile(iter([LOCATED + SECRET]), **layout), "location")
    assert segments_of(data) == [[PLAIN]]


def test_a_tile_with_a_false_marker_still_ends():
    layout = {"shape": PIXELS.shape, "dtype": "u1", "tile": (48, 64), "compression": "jpeg"}
    source = by_tifffile(iter([PLAIN[:-60] + b"\xff\xe1\x7f\x7f" + PLAIN[-56:]]), **layout)
    assert segments_of(stripped(source, "all")) == [[PLAIN[:-60] + PLAIN[-2:]]]


def test_a_replaced_input_keeps_its_original_only_if_something_goes(tmp_path):
    (path := tmp_path / "a.jpg").write_bytes(HIDDEN["a thumbnail"])
    for is_kept in (True, False):
        record = cm.convert_file(path, path, "srgb", strip="location", overwrite=True)
        assert bool(record.original) == is_kept


def by_google(data):
    return imagecodecs.ultrahdr_decode(data)[..., :3].astype(float)


def with_map(said, **options):
    namespace = 'xmlns:g="http://ns.adobe.com/hdr-gain-map/1.0/" g:Version="1.0" '
    numbers = packet(f'{namespace} g:GainMapMax="2" g:HDRCapacityMax="2" p:City="Zanzibar" {said}')
    codes = saved(PIXELS[..., 0], "JPEG", xmp=numbers, exif=exif.PREFIX + with_gps(), **options)
    return saved(PIXELS, "JPEG", xmp=packet(namespace), icc_profile=icc("srgb")), codes


@pytest.mark.parametrize("space", ["srgb", "display-p3"])
@pytest.mark.parametrize("mode", MODES)
def test_a_map_stays_without_its_own_metadata(mode, space):
    base, codes = with_map("", comment=SECRET)
    data = stripped(base + codes + VIDEO, mode, space)
    assert SECRET not in data
    assert scans(codes) in data
    assert np.array_equal(by_google(data), by_google(converted(base + codes, space)))


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("path", corpus_files("gain-maps/*.jpg"))
def test_phones_photographs(path, mode, listed):
    space = cm.read_image(path).space
    data = stripped(path.read_bytes(), mode, space)
    assert not PLACES.search(listed(data))
    assert np.array_equal(cm.read_image(data).pixels, cm.read_image(path).pixels)
    before, after = (cm.read_image(each, gain_map="apply").pixels for each in (path, data))
    assert np.abs(after - before)[::7, ::7].mean() < 0.01
    assert by_google(data).max() > 1


def metadata_in(data):
    with reading.opened(data) as file:
        return file.picture.pages[0].metadata


def test_likenesses_go_and_the_rest_stays():
    note = Field(UNDEFINED, b"Maker's words" + PLAIN + b"and more")
    thumbnails = 'xmlns:t="http://ns.adobe.com/xap/1.0/"', "<t:Thumbnails>/9j/</t:Thumbnails>"
    resources = resource(0x040C, PLAIN) + resource(0x0422, with_thumbnail(PLAIN))
    for camera in (with_thumbnail(PLAIN), with_gps(note=note)):
        old = Metadata(exif=camera, xmp=packet(*thumbnails), photoshop=resources)
        new = stripping.without_likenesses(old)
        assert scans(PLAIN) not in new.exif + new.photoshop
        assert not exif.has_thumbnail(new.exif)
        assert SECRET in new.exif
        assert SECRET in photoshop.split(new.photoshop)[1]
        assert new.xmp == packet(thumbnails[0])
    assert exif.maker_note(new.exif).endswith(b"and more")


def test_a_depth_map_leaves_extended_xmp():
    depth = f'xmlns:d="http://ns.google.com/photos/1.0/depthmap/" d:Data="{"A" * 70000}"'
    new = stripping.without_likenesses(metadata_in(extended(packet(depth))))
    (piece,) = (part.content for part in new.parts)
    assert b"Ann" in piece
    assert b"d:Data" not in piece
    assert piece[:32] in new.xmp


def test_empty_exif_takes_an_orientation():
    assert exif.orientation(exif.with_orientation(b"", 6)) == 6
    assert exif.with_orientation(b"", 1) == b""


@pytest.mark.parametrize(
    "text, stays",
    [
        ("GPS Position : 48 deg 51' 29.88\" N, 2 deg 17' 40.13\" E", False),
        ("https://maps.example/?mlat=48.8583&mlon=2.29448", False),
        ("https://maps.example/?q=48.8583,-2.29448", False),
        ("https://maps.example/?ll=48.8583%2C2.29448", False),
        ("$GPGGA,123519,4851.498,N,00217.669,E", False),
        ("48\N{DEGREE SIGN}51'29.9\"N 2\N{DEGREE SIGN}17'40.1\"E", False),
        ("48.8583\N{DEGREE SIGN} N, 2.29448\N{DEGREE SIGN} E", False),
        ("48.8583N 2.29448E", False),
        ("N48.8583 E2.29448", False),
        ("+48.8583+002.29448/", False),
        ("Places|France|Paris", False),
        ("Latitude: 2 degrees of freedom", True),
        ("50.0 mm, f/1.8, 21.5\N{DEGREE SIGN} in the shade, version 10.12.3", True),
    ],
)
def test_coordinates_in_text_go_in_any_usual_notation(text, stays):
    Image.new("RGB", (8, 8)).save(file := io.BytesIO(), "JPEG", comment=text.encode())
    cm.convert_file(file.getvalue(), result := io.BytesIO(), strip="location")
    assert (text.encode() in result.getvalue()) == stays
