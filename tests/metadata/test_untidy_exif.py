"""Editing the color evidence in EXIF and XMP leaves every other tag as it was."""

import random
import struct
import warnings

import pytest

import colormgmt as cm
from image_builder import converted, gradient, opened, saved, segment, tagged, with_segments

JPEG = saved(gradient(), "JPEG")
CAMERA, GPS, INTEROP, COLOR_SPACE, GAMMA = 0x8769, 0x8825, 0xA005, 0xA001, 0xA500
SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 7: 1}
EVIDENCE = {(CAMERA, COLOR_SPACE), (CAMERA, GAMMA), (0, 318)}


def directory(order, rows, link=b"\0\0\0\0"):
    """Rows are (tag, type, count, an offset or four bytes)."""
    table = b"".join(
        struct.pack(f"{order}HHI", *row[:3])
        + (row[3] if isinstance(row[3], bytes) else struct.pack(f"{order}I", row[3]))
        for row in rows
    )
    return struct.pack(f"{order}H", len(rows)) + table + link


def read_tags(data):
    """Each tag's bytes by directory, as a plain reader finds them."""
    order, found = "<" if data[:2] == b"II" else ">", {}
    waiting, seen = [(0, struct.unpack_from(f"{order}I", data, 4)[0])], set()
    for role, at in waiting:
        if at in seen or not 8 <= at <= len(data) - 2:
            continue
        seen.add(at)
        count = struct.unpack_from(f"{order}H", data, at)[0]
        for row in range(at + 2, min(at + 2 + 12 * count, len(data) - 11), 12):
            tag, kind, count, offset = struct.unpack_from(f"{order}HHII", data, row)
            size = SIZES.get(kind, 0) * count
            start = offset if size > 4 else row + 8
            if tag in (CAMERA, GPS, INTEROP):
                waiting.append((tag, offset))
            elif start + size <= len(data):
                found.setdefault((role, tag), data[start : start + size])
    return found


def exif_of(jpeg):
    at = jpeg.index(b"Exif\0\0")
    return jpeg[at + 6 : at - 2 + int.from_bytes(jpeg[at - 2 : at])]


def with_exif(data):
    return with_segments(JPEG, segment(0xE1, b"Exif\0\0" + data))


def untidy(seed):
    """EXIF with loops, missing links, and values that lie over directories or each other."""
    chance = random.Random(seed)
    order = chance.choice("<>")
    counts = {0: 6, CAMERA: 6, INTEROP: 2, GPS: 2}
    links = {role: chance.choice([bytes(4), b"", b"\xff\xff\xff\x7f"]) for role in counts}
    places, at = {}, 8
    for role in chance.sample(list(counts), 4):
        gap = chance.choice([0, 8, 24])
        places[role], at = (at, gap), at + 2 + 12 * counts[role] + len(links[role]) + gap
    end = at + 40

    def value(tag, kind, count):
        after = [places[r][0] + 2 + 12 * counts[r] for r in counts]
        where = chance.choice([at, at + 16, chance.choice(after), chance.randrange(8, at)])
        return tag, kind, count, min(where, end - count * SIZES[kind])

    def pointer(tag):
        return tag, 4, 1, places[0 if tag == INTEROP and chance.random() < 0.3 else tag][0]

    short = struct.pack(f"{order}H2x", chance.choice([1, 0xFFFF]))
    rows = {
        0: [
            *(value(271, 2, 9), (272, 2, 3, b"M1\0\0"), value(315, 2, 20), value(318, 5, 2)),
            *(pointer(CAMERA), pointer(GPS)),
        ],
        CAMERA: [
            *(value(0x829A, 5, 1), value(0x9286, 7, 30), (COLOR_SPACE, 3, 1, short)),
            *(pointer(INTEROP), value(0xA434, 2, 12), value(GAMMA, 5, 1)),
        ],
        INTEROP: [(1, 2, 4, chance.choice([b"R98\0", b"R03\0"])), (2, 7, 4, b"0100")],
        GPS: [(1, 2, 2, b"N\0\0\0"), value(2, 5, 3)],
    }
    data = (b"II*\0" if order == "<" else b"MM\0*") + struct.pack(f"{order}I", places[0][0])
    for role, (_, gap) in places.items():
        data += directory(order, rows[role], links[role]) + chance.randbytes(gap)
    return data + chance.randbytes(40)


@pytest.mark.filterwarnings("ignore::colormgmt.ColorWarning")
@pytest.mark.parametrize("space", ["srgb", "adobe-rgb", "p3"])
def test_every_other_tag_reads_back_as_before(space):
    for seed in range(150):
        before = read_tags(data := untidy(seed))
        kept = {k: v for k, v in before.items() if k not in EVIDENCE and k[0] != INTEROP}
        for edit in (tagged, converted):
            after = read_tags(exif_of(edit(with_exif(data), space)))
            assert {key: after.get(key) for key in kept} == kept, seed
            assert any(after[CAMERA, COLOR_SPACE]) and (CAMERA, GAMMA) not in after
            assert (after[CAMERA, COLOR_SPACE] == b"\xff\xff") == (space != "srgb")


def camera_file(interop, link):
    first = directory("<", [(272, 2, 3, b"M1\0\0"), (CAMERA, 4, 1, 38)])
    rows = [(0x829A, 5, 1, 76 + len(link)), (COLOR_SPACE, 3, 1, 1), (INTEROP, 4, 1, interop)]
    rest = struct.pack("<II", 1, 640) + directory("<", [(1, 2, 4, b"R98\0")])
    return with_exif(b"II*\0\x08\0\0\0" + first + directory("<", rows, link) + rest)


@pytest.mark.parametrize(
    "data", [camera_file(8, bytes(4)), camera_file(84, b"")], ids=["loop", "link"]
)
def test_a_loop_or_a_missing_link_costs_nothing(data):
    tags = opened(tagged(data, "p3")).getexif()
    assert tags[272] == "M1" and tags.get_ifd(CAMERA)[0x829A] == 1 / 640


def test_the_safe_way_gets_a_warning():
    rows = [(271, 2, 12, 22), (COLOR_SPACE, 3, 1, 1)]  # the maker's name is the next entry
    with pytest.warns(cm.ColorWarning, match="written anew"):
        tagged(with_exif(b"II*\0\x08\0\0\0" + directory("<", rows)), "p3")


@pytest.mark.parametrize("prefix", ["hdrgm", "g"])
def test_a_pillow_image_stops_announcing_its_gain_map(prefix):
    packet = (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF><rdf:Description dc:title="Kept" '
        f'xmlns:{prefix}="http://ns.adobe.com/hdr-gain-map/1.0/" {prefix}:Version="1.0"/>'
        "</rdf:RDF></x:xmpmeta>"
    )
    with pytest.warns(cm.ColorWarning, match="gain map"):
        result = cm.convert_image(opened(saved(gradient(), "JPEG", xmp=packet.encode())), "p3")
    assert b"Kept" in result.info["xmp"] and b"gain-map" not in result.info["xmp"]
    with warnings.catch_warnings(action="error"):
        cm.convert_image(result)
