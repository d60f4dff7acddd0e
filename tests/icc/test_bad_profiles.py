"""Untidy profiles work; damaged and unusable ones are refused by name."""

import json
import struct

import pytest

import colormgmt as cm
import icc_builder as build
from support import icc, worst

TAGS = build.matrix_tags()
TIDY = build.profile(TAGS)


def patched(data, at, content):
    return data[:at] + content + data[at + len(content) :]


UNTIDY = {
    "size of": patched(TIDY, 0, struct.pack(">I", len(TIDY) + 100)),
    "declares a size": patched(TIDY, 0, struct.pack(">I", 200)),
    "but there are": TIDY + b"junk",
    "not aligned": build.profile(TAGS, align=False),
    "version is 0": patched(TIDY, 8, b"\0\0\1\1"),
    "rendering intent": patched(TIDY, 64, b"\1\0\0\0"),
    "duplicate": build.profile([*TAGS.items(), ("rTRC", build.gamma(1))]),
    "'cprt' tag is damaged": build.profile({**TAGS, "cprt": b"mluc\0\0\0\0\xff\xff\xff\xff"}),
    "profile ID": patched(TIDY, 84, b"\1"),
}


@pytest.mark.parametrize("fault", UNTIDY)
def test_untidy_profiles_work_unless_strict(fault, cli, tmp_path):
    data = UNTIDY[fault]
    expected = cm.convert([0.2, 0.5, 0.7], TIDY, "lab")
    assert worst(cm.convert([0.2, 0.5, 0.7], data, "lab"), expected) == 0
    rewritten = cm.Profile.open(data).to_bytes()
    assert int.from_bytes(rewritten[:4]) == len(rewritten)
    assert worst(cm.convert([0.2, 0.5, 0.7], rewritten, "lab"), expected) == 0
    with pytest.raises(cm.ProfileError, match=fault):
        cm.Profile.open(data, strict=True)
    (tmp_path / "p.icc").write_bytes(data)
    assert fault in cli("validate", "p.icc", status=1).stdout


HUGE_GRID = b"mft2\0\0\0\0\3\3\xff\0" + build.fixed(1, 0, 0, 0, 1, 0, 0, 0, 1) + bytes(4)
DAMAGED = {
    "only 7 bytes": b"garbage",
    "acsp": bytes(300),
    "truncated inside its tag table": TIDY[:140],
    "limit is 1024": patched(TIDY, 128, b"\xff\xff\xff\xff"),
    "64 MiB": TIDY.ljust((64 << 20) + 1),
    "'bTRC' tag is damaged.*past the end": TIDY[:-16],
    "'gTRC' tag is damaged.*truncated": build.profile(
        {**TAGS, "gTRC": b"curv\0\0\0\0\0\0\xff\xff"}
    ),
    "'gTRC' tag is damaged.*gamma": build.profile({**TAGS, "gTRC": build.gamma(0)}),
    "'rTRC' tag is damaged.*type is 9": build.profile({**TAGS, "rTRC": build.para(9, 1)}),
    "'rXYZ' tag is damaged.*type is 'curv'": build.profile({**TAGS, "rXYZ": build.gamma(1)}),
    "lacks the 'bXYZ' tag": build.profile({k: v for k, v in TAGS.items() if k != "bXYZ"}),
    "'A2B0' tag is damaged.*truncated": build.profile({**TAGS, "A2B0": HUGE_GRID}),
    "'A2B0' tag is damaged.*channels": build.profile({"A2B0": HUGE_GRID}, "CMYK"),
    "unknown color space": build.profile(TAGS, "WHAT"),
    "iccMAX": build.profile(TAGS, version=5),
    "named-color": build.profile(TAGS, kind="nmcl"),
    "abstract": build.profile(TAGS, "Lab", "Lab", "abst"),
    "device-link": build.profile(TAGS, "RGB", "CMYK", "link"),
}


@pytest.mark.parametrize("message", DAMAGED)
def test_damage_is_named(message):
    with pytest.raises(cm.ProfileError, match=message):
        cm.Transform(DAMAGED[message], "srgb")


@pytest.mark.parametrize("kind", ["iccMAX", "named-color", "abstract", "device-link"])
def test_what_cannot_convert_can_be_inspected(kind, cli):
    assert kind in cli("inspect", "-", input=DAMAGED[kind]).stdout
    fault = {"iccMAX": kind, "named-color": "ncl2"}.get(kind, "A2B0")  # they have a display's tags
    assert fault in cli("validate", "-", input=DAMAGED[kind], status=1).stdout


def test_profiles_that_cannot_be_destinations():
    scanner = build.table_profile(space="RGB", both_ways=False)
    with pytest.raises(cm.ProfileError, match="source-only"):
        cm.Transform("srgb", scanner)
    with pytest.raises(cm.ProfileError, match="singular"):
        cm.Transform("srgb", build.profile({**TAGS, "gXYZ": TAGS["rXYZ"]}))


def test_text_cannot_reach_the_terminal_as_control_codes(cli):
    hostile = build.matrix_tags(description="a\x1b[2J\x07\x9b\u202eb")
    data = build.profile({**hostile, "\x1b[1m": b"\x1b[2J\0\0\0\0"}, align=False)
    shown = (
        cli("inspect", "-", input=data).output + cli("validate", "-", input=data, status=1).output
    )
    assert "[2J" in shown and not set(shown + cm.Profile.open(data).description) & set(
        "\x1b\x07\x9b\u202e"
    )


def test_inspect_goes_by_behavior_and_not_by_name(cli):
    liar = icc("adobe-rgb").replace("Adobe".encode("utf-16-be"), "sRGB ".encode("utf-16-be"))
    (facts,) = json.loads(cli("inspect", "-", "--json", input=liar).stdout)
    assert facts["description"].startswith("sRGB") and facts["behaves_like"] == "adobe-rgb"
    assert facts["primaries"]["green"] == [0.21, 0.71] and facts["white"] == "D65"
    assert facts["curves"] == ["gamma 2.19922"] * 3
    assert "valid" in cli("validate", "-", input=icc("srgb")).stdout


@pytest.mark.parametrize(
    ("name", "space"),
    [
        ("sRGB_HP", "srgb"),
        ("sRGB-v2-nano", "srgb"),
        ("Display_P3_LUT", "display-p3"),
        ("Gray_Gamma_22", "gray-gamma22"),
        ("Rec2020_PQ_cicp", "rec2100-pq"),
        ("sRGB-D2700", None),
        ("AdobeColorSpin", None),
    ],
)
def test_real_profiles_are_recognized(name, space, cli, corpus):
    (facts,) = json.loads(cli("inspect", "--json", corpus / f"profiles/{name}.icc").stdout)
    assert facts["behaves_like"] == space


@pytest.mark.parametrize(
    ("data", "said", "status"),
    [
        (build.profile({**TAGS, "chad": b"sf32" + bytes(40)}), "singular", 1),
        (patched(TIDY, 76, build.fixed(1.089)), "illuminant", 0),
        (build.profile({**TAGS, "gTRC": build.curv([0, 0, 0])}), "level", 0),
        (build.profile(TAGS, pcs="Lab"), "PCS is Lab", 0),
        (build.profile(TAGS, version=2), "from version 4", 0),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_validate_tells_of_oddities(data, said, status, cli):
    assert said in cli("validate", "-", input=data, status=status).stdout
