"""Sizes and places in metadata stay true of resized and turned pixels."""

import io
import json
import struct
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from PIL import Image

import colormgmt as cm
from colormgmt.metadata import dimensions, exif
from colormgmt.picture import diagnostics
from colormgmt.picture.parts import Metadata
from image_builder import converted, decoded, opened, saved, tiff, tiff_page
from support import corpus_files, tool

TURNS = range(1, 9)
# A white box on black, 80 by 40 pixels, whose middle is at (100, 60).
SPOT = np.zeros((200, 400, 3), np.uint8)
SPOT[40:80, 60:140] = 255
BINDINGS = {
    "exif": "ns.adobe.com/exif/1.0/",
    "tiff": "ns.adobe.com/tiff/1.0/",
    "pano": "ns.google.com/photos/1.0/panorama/",
    "GDepth": "ns.google.com/photos/1.0/depthmap/",
    "mwg-rs": "www.metadataworkinggroup.com/schemas/regions/",
    "stArea": "ns.adobe.com/xmp/sType/Area#",
    "stDim": "ns.adobe.com/xap/1.0/sType/Dimensions#",
    "MP": "ns.microsoft.com/photo/1.2/",
    "MPRI": "ns.microsoft.com/photo/1.2/t/RegionInfo#",
    "MPReg": "ns.microsoft.com/photo/1.2/t/Region#",
    "ext": "iptc.org/std/Iptc4xmpExt/2008-02-29/",
    "xmpMM": "ns.adobe.com/xap/1.0/mm/",
}


def packet(attributes=None, elements=""):
    bindings = "".join(f' xmlns:{prefix}="http://{name}"' for prefix, name in BINDINGS.items())
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        f'<rdf:Description rdf:about=""{bindings}{as_attributes(attributes or {})}>{elements}'
        "</rdf:Description></rdf:RDF></x:xmpmeta>"
    ).encode()


def as_attributes(fields):
    return "".join(f' {name}="{value}"' for name, value in fields.items())


def as_elements(fields):
    return "".join(f"<{name}>{value}</{name}>" for name, value in fields.items())


def structure(name, fields, form=as_elements):
    if form is as_attributes:
        return f"<{name}{form(fields)}/>"
    return f'<{name} rdf:parseType="Resource">{form(fields)}</{name}>'


def bag(item):
    return f'<rdf:Bag><rdf:li rdf:parseType="Resource">{item}</rdf:li></rdf:Bag>'


def photograph(turn=1, camera=None, **options):
    tags = Image.Exif()
    tags.update({274: turn, 282: 300.0, 283: 150.0, 296: 2, 531: 1})
    required = {0x9000: b"0232", 0x9101: b"\1\2\3\0", 0xA000: b"0100", 0xA001: 1}
    tags[0x8769] = required | {0xA002: 400, 0xA003: 200} | (camera or {})
    return saved(SPOT, "JPEG", exif=tags.tobytes(), quality=95, **options)


def reshaped(data, **options):
    return converted(data, resize=100, upright=True, **options)


def spot_in(data):
    """The white box's middle and sides, and the picture's sides."""
    pixels = decoded(data)[..., 0]
    rows, columns = np.nonzero(pixels > 200)
    middle = (columns.mean() + 0.5, rows.mean() + 0.5)
    return np.array([*middle, np.ptp(columns) + 1, np.ptp(rows) + 1]), pixels.shape[::-1]


@pytest.fixture
def tags_of(tmp_path):
    def read(data, *arguments):
        (path := tmp_path / "image").write_bytes(data)
        text = tool("exiftool", "-j", "-n", "-G0", "-a", "-q", "-q", *arguments, path)
        return json.loads(text)[0]

    return read


def numbers(value):
    words = value if isinstance(value, list) else value.replace(",", " ").split()
    return [float(word) for word in words]


@pytest.mark.parametrize("turn", TURNS)
def test_exif_follows_the_pixels(turn, tags_of):
    camera = {0x9214: (100, 60, 80, 40), 0xA214: (100, 60), 0xA20E: 4000.0, 0xA20F: 2000.0}
    source = photograph(turn, camera)
    result = reshaped(source, strict=True)
    tags, (box, size) = tags_of(result), spot_in(result)
    assert (tags["EXIF:ExifImageWidth"], tags["EXIF:ExifImageHeight"]) == size
    assert numbers(tags["EXIF:SubjectArea"]) == pytest.approx(box, abs=1)
    assert numbers(tags["EXIF:SubjectLocation"]) == pytest.approx(box[:2], abs=1)
    order = -1 if turn >= 5 else 1
    assert [tags[f"EXIF:FocalPlane{axis}Resolution"] for axis in "XY"] == [1000, 500][::order]
    assert [tags[f"EXIF:{axis}Resolution"] for axis in "XY"] == [300, 150][::order]
    before, after = (tags_of(data, "-validate")["ExifTool:Validate"] for data in (source, result))
    assert numbers(after) <= numbers(before)


@pytest.mark.parametrize("form", [as_attributes, as_elements])
@pytest.mark.parametrize("turn", [1, 3, 6, 7])
def test_xmp_follows_the_pixels(turn, form, tags_of):
    fields = {"exif:PixelXDimension": 400, "exif:PixelYDimension": 200}
    fields |= {"tiff:ImageWidth": 400, "tiff:ImageLength": 200}
    fields |= {"tiff:XResolution": "300/1", "tiff:YResolution": "150/1"}
    fields |= {"exif:FocalPlaneXResolution": "4000/1", "exif:FocalPlaneYResolution": "4000/2"}
    items = "".join(f"<rdf:li>{number}</rdf:li>" for number in (100, 60, 80, 40))
    area = f"<exif:SubjectArea><rdf:Seq>{items}</rdf:Seq></exif:SubjectArea>"
    xmp = packet(fields, area) if form is as_attributes else packet({}, form(fields) + area)
    result = reshaped(photograph(turn, xmp=xmp), strict=True)
    tags, (box, size) = tags_of(result), spot_in(result)
    assert (tags["XMP:ExifImageWidth"], tags["XMP:ExifImageHeight"]) == size
    assert (tags["XMP:ImageWidth"], tags["XMP:ImageHeight"]) == size
    assert numbers(tags["XMP:SubjectArea"]) == pytest.approx(box, abs=1)
    order = -1 if turn >= 5 else 1
    assert [tags[f"XMP:FocalPlane{axis}Resolution"] for axis in "XY"] == [1000, 500][::order]
    assert [tags[f"XMP:{axis}Resolution"] for axis in "XY"] == [300, 150][::order]


@pytest.mark.parametrize("turn", TURNS)
def test_regions_stay_on_their_faces(turn, tags_of):
    form = as_attributes if turn % 2 else as_elements
    area = {"stArea:x": 0.25, "stArea:y": 0.3, "stArea:w": 0.2, "stArea:h": 0.2}
    applied = structure("mwg-rs:AppliedToDimensions", {"stDim:w": 400, "stDim:h": 200}, form)
    listed = as_elements({"mwg-rs:RegionList": bag(structure("mwg-rs:Area", area, form))})
    mwg = f'<mwg-rs:Regions rdf:parseType="Resource">{applied}{listed}</mwg-rs:Regions>'
    rectangle = as_elements({"MPReg:Rectangle": "0.15, 0.2, 0.2, 0.2"})
    microsoft = structure("MP:RegionInfo", {"MPRI:Regions": bag(rectangle)})
    boundary = {"ext:rbUnit": "pixel", "ext:rbX": 60, "ext:rbY": 40, "ext:rbW": 80, "ext:rbH": 40}
    iptc = as_elements({"ext:ImageRegion": bag(structure("ext:RegionBoundary", boundary, form))})
    result = reshaped(photograph(turn, xmp=packet({}, mwg + microsoft + iptc)), strict=True)
    tags, (box, size) = tags_of(result), spot_in(result)
    from_corner = np.array([*(box[:2] - box[2:] / 2), *box[2:]])
    assert tuple(tags[f"XMP:RegionAppliedToDimensions{side}"] for side in "WH") == size
    assert [tags[f"XMP:RegionArea{key}"] for key in "XYWH"] == pytest.approx(box / (size * 2))
    assert numbers(tags["XMP:RegionRectangle"]) == pytest.approx(from_corner / (size * 2))
    assert [tags[f"XMP:ImageRegionBoundary{key}"] for key in "XYWH"] == list(from_corner)


PANORAMA = {
    "pano:CroppedAreaImageWidthPixels": 400,
    "pano:CroppedAreaImageHeightPixels": 200,
    "pano:FullPanoWidthPixels": 1600,
    "pano:FullPanoHeightPixels": 800,
    "pano:CroppedAreaLeftPixels": 120,
    "pano:CroppedAreaTopPixels": 300,
}


def test_a_panorama_keeps_its_place_on_the_sphere(tags_of):
    tags = tags_of(reshaped(photograph(xmp=packet(PANORAMA)), strict=True))
    assert [tags[name.replace("pano", "XMP")] for name in PANORAMA] == [100, 50, 400, 200, 30, 75]


@pytest.mark.parametrize(
    "fields, name", [(PANORAMA, "panorama's geometry"), ({"GDepth:Data": "AAAA"}, "depth map")]
)
def test_what_a_turn_makes_false_is_named(fields, name):
    with pytest.warns(cm.ColorWarning, match=name):
        result = reshaped(photograph(6, xmp=packet(fields)))
    assert not any(key.encode() in result for key in fields)


def test_nothing_is_added_and_other_pictures_keep_their_sizes():
    xmp = packet({}, as_elements({"xmpMM:Pantry": bag(as_elements({"tiff:ImageWidth": 400}))}))
    metadata = Metadata(exif=exif.with_orientation(b"", 1), xmp=xmp, dpi=(72, 96))
    assert dimensions.restated(metadata, (400, 200), (100, 50), 1) == metadata
    assert dimensions.restated(metadata, (400, 200), (100, 50), 8) == replace(
        metadata, dpi=(96, 72)
    )


def test_a_subject_is_placed_in_the_size_that_exif_states():
    camera = {0xA002: 4000, 0xA003: 2000, 0x9214: (1000, 600, 800), 0xA20E: 4000.0}
    tags = opened(reshaped(photograph(1, camera))).getexif().get_ifd(0x8769)
    assert (tags[0x9214], tags[0xA20E], 0xA20F in tags) == ((25, 15, 20), 100, False)


def test_a_subject_in_a_picture_that_was_cropped_is_named():
    with pytest.warns(cm.ColorWarning, match="subject's place"):
        result = reshaped(photograph(1, {0xA003: 400, 0x9214: (10, 10)}))
    assert 0x9214 not in opened(result).getexif().get_ifd(0x8769)


@pytest.mark.parametrize("text", ["", "nan", "1e999", "1/0", "-4", "0", "a, b", "1e-320"])
def test_numbers_that_are_none_do_no_harm(text):
    names = [*PANORAMA, "exif:PixelXDimension", "exif:FocalPlaneXResolution", "exif:SubjectArea"]
    area = structure("mwg-rs:Area", {"stArea:x": text, "stArea:y": text})
    size = structure("mwg-rs:AppliedToDimensions", {"stDim:w": text, "stDim:h": text})
    regions = as_elements({"mwg-rs:Regions": area + size + as_elements({"MPReg:Rectangle": text})})
    metadata = Metadata(xmp=packet(dict.fromkeys(names, text), regions))
    assert dimensions.restated(metadata, (400, 200), (100, 50), 6).xmp.endswith(b"xmpmeta>")


@pytest.mark.parametrize("path", corpus_files("gain-maps/*.jpg"))
def test_real_exif_does_not_grow_and_keeps_its_maker_note(path):
    with Image.open(path) as image:
        old, size = image.info.get("exif", b"").removeprefix(exif.PREFIX), image.size
    new = dimensions.restated(Metadata(exif=old), size, (size[0] // 2, size[1] // 2), 6).exif
    note = exif.maker_note(old)
    assert len(new) <= len(old) + 32 and new.find(note) == old.find(note)


def resource(kind, content, name=b"\0\0"):
    return b"8BIM" + kind.to_bytes(2) + name + len(content).to_bytes(4) + content


def with_resources(resources, turn):
    with diagnostics.collecting() as heard:
        result = dimensions.restated(Metadata(photoshop=resources), (400, 200), (100, 50), turn)
    return result.photoshop, heard.findings.lost


@pytest.mark.parametrize("count, lost", [(1, ()), (2, ("Photoshop's slices",))])
def test_slices_go_and_are_named_if_somebody_drew_them(count, lost):
    slices = resource(0x041A, struct.pack(">7I", 6, 0, 0, 200, 400, 0, count))
    no_guides = resource(0x0408, struct.pack(">4I", 1, 576, 576, 0))
    assert with_resources(slices + no_guides, 1) == (no_guides, lost)


def test_guides_are_named_and_paths_are_turned():
    def path(down, across):
        knot = struct.pack(">H6i", 1, *[int(down * 2**24), int(across * 2**24)] * 3)
        return resource(0x07D0, struct.pack(">2H22x", 0, 1) + knot, b"\3Cut")

    guides = resource(0x0408, struct.pack(">5I2x", 1, 576, 576, 1, 3200))
    assert with_resources(guides + path(0.25, 0), 6) == (path(0, 0.75), ("Photoshop's guides",))


def on_earth(data, column, row):
    """Where a point of the raster lies, counting from its corner."""
    tags = {tag.code: tag.value for tag in tiff_page(data).tags}
    start = 0.5 if tags[34735][7] == 2 else 0
    column, row = column - start, row - start
    if 34264 in tags:
        return (np.reshape(tags[34264], (4, 4)) @ (column, row, 0, 1))[:2]
    i, j, _, x, y, _ = tags[33922]
    return x + (column - i) * tags[33550][0], y - (row - j) * tags[33550][1]


@pytest.mark.parametrize("turn", TURNS)
@pytest.mark.parametrize("raster_type", [1, 2])
@pytest.mark.parametrize(
    "ties",
    [
        {33550: (10, 20, 0), 33922: (3, 4, 0, 5e5, 4e6, 0)},
        {34264: (10, 1, 0, 5e5, 2, -20, 0, 4e6, 0, 0, 0, 0, 0, 0, 0, 1)},
    ],
)
def test_a_map_stays_where_it_is(ties, raster_type, turn):
    tags = [(tag, "d", len(values), values) for tag, values in ties.items()]
    tags += [(34735, "H", 8, (1, 1, 0, 1, 1025, 0, 1, raster_type)), (274, "H", 1, turn)]
    source = tiff(SPOT, extratags=tags, metadata=None)
    result = reshaped(source, strict=True)
    middle = spot_in(result)[0][:2]
    assert on_earth(result, *middle) == pytest.approx(on_earth(source, 100, 60), abs=1e-3)


@pytest.mark.parametrize("turn, expected", [(1, [100, 50, 2, 1]), (6, [50, 100, 1, 2])])
def test_ome_states_the_new_size_and_scale(turn, expected):
    scale = {"PhysicalSizeX": 0.5, "PhysicalSizeY": 0.25}
    source = tiff(SPOT, ome=True, metadata=scale, extratags=[(274, "H", 1, turn)])
    file = tifffile.TiffFile(io.BytesIO(reshaped(source, strict=True)))
    pixels = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"]
    names = ("SizeX", "SizeY", "PhysicalSizeX", "PhysicalSizeY")
    assert [pixels[name] for name in names] == expected
    assert file.asarray().shape == (expected[1], expected[0], 3)


def test_an_ome_description_of_other_sizes_is_named():
    with tifffile.TiffWriter(file := io.BytesIO(), ome=True) as writer:
        writer.write(SPOT)
        writer.write(SPOT[:, :300])
    with pytest.warns(cm.ColorWarning, match="OME description"):
        assert b"SizeX" not in reshaped(file.getvalue())


def test_imagej_keeps_its_calibration_on_every_slice():
    stated = {"unit": "um", "xorigin": 40, "axes": "ZYXS"}
    source = tiff(np.stack([SPOT] * 2), imagej=True, resolution=(2, 4), metadata=stated)
    file = tifffile.TiffFile(io.BytesIO(reshaped(source, strict=True)))
    assert [page.resolution for page in file.pages] == [(0.5, 1)] * 2
    assert (file.imagej_metadata["xorigin"], file.imagej_metadata["unit"]) == (10, "um")


def test_a_slide_states_its_new_scale():
    text = "Aperio Image Library v10\r\n420x210 [0,10 400x200] (256x256)|AppMag = 20|MPP = 0.5"
    result = reshaped(tiff(SPOT, description=text, metadata=None), strict=True)
    assert tiff_page(result).description.endswith(
        "100x50 [0,0 100x50] (256x256)|AppMag = 5|MPP = 2"
    )


def test_a_resolution_for_printing_stays():
    source = tiff(SPOT, resolution=(300, 150), resolutionunit=2, extratags=[(274, "H", 1, 6)])
    assert tiff_page(reshaped(source, strict=True)).resolution == (150, 300)
