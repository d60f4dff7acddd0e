"""Lists of colors as people save them."""

import json

import pytest
from coloraide import Color

import colormgmt as cm
import icc_builder
from colormgmt.notation import palettes

CODES = ("--range", 255)
NAMED = ["#ff8000  red", "#010101  500", "#e4002b  Pantone 185"]
ROWS = [("red", 255, 128, 0), ("500", 1, 1, 1), ("Pantone 185", 228, 0, 43)]


def table(header, row):
    lines = [
        row.format(n=name, r=r, g=g, b=b, i=index, x=bytes([r, g, b]).hex())
        for index, (name, r, g, b) in enumerate(ROWS, 1)
    ]
    return "\r\n".join([header, *lines, ""])


@pytest.fixture
def listed(cli):
    def run(text, *flags, status=0):
        data = text if isinstance(text, bytes) else text.encode()
        return cli("color", "-", *flags, input=data, status=status)

    return run


@pytest.mark.parametrize(
    "header, row",
    [
        ("name,R,G,B", "{n},{r},{g},{b}"),
        ("Blue,Green,Red,Colour", "{b},{g},{r},{n}"),
        (",id,Color name,R,G,B,price", "{i},7{i},{n},{r},{g},{b},9.5"),
        ("#\tName\tR\tG\tB", "{i}\t{n}\t{r}\t{g}\t{b}"),
        ('"Name","R","G","B"', '"{n}","{r}","{g}","{b}"'),
        ("sep=;\nSpring palette;;;\n;;;\nName;R;G;B", "{n};{r},0;{g};{b}"),
        ("Name R G B", "{n} {r} {g} {b}"),
        ("name,hex", "{n},{x}"),
        ("name,color", "{n},rgb({r}, {g}, {b})"),
        ("name,RGB", '{n},"{r}, {g}, {b}"'),
        ("name,L,a,b,R,G,B,note", '{n},5,0,0,{r},{g},{b},"two\nlines"'),
        ("```\n| Name | Hex |\n|---|---|", "| {n} | #{x} |"),
        ("# a comment\n\n// another", "{n},{r},{g},{b}"),
        ("", "{r},{g},{b},{n}"),
        ("", "{r} {g} {b}\t\t{n}"),
        ("", "{r} {g} {b} {n}"),
        ("", "{r}, {g}, {b} {n}"),
        ("", "{n} {r} {g} {b}  # a remark"),
        ("", "{n}: ({r}, {g}, {b})"),
        ("", '{n},"{r},{g},{b}"'),
        ("", '"{n}" {r} {g} {b}'),
        ("", "{n};{r};{g};{b};"),
        ("", "#{x} {n}"),
        ("", "{n},#{x}"),
        ("", "{n},#{x},{r},{g},{b}"),
        ("", "{n} = rgb({r}, {g}, {b})"),
        ("", "{n} R:{r} G:{g} B:{b}"),
        ("GIMP Palette\nName: 1 2 3\nColumns: 4\n#", "{r:3} {g:3} {b:3}\t{n}"),
    ],
)
def test_layouts(header, row, listed):
    assert listed(table(header, row), "--hex", *CODES).stdout.splitlines() == NAMED


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings_and_decimal_commas(encoding, listed):
    text = 'sep=;\r\nName;R;G;B\r\n"Crème™; ""½"" \u2013 1";1;0,2;0\r\n'
    assert listed(text.encode(encoding)).stdout == '1 0.2 0  #ff3300  Crème™; "½" \u2013 1\n'


@pytest.mark.parametrize(
    "text, space, values, alpha",
    [
        ("b*;L*;a*\n30;50,5;\u221220", "lab", [50.5, -20, 30], None),
        ("SAMPLE_ID\tLAB_L\tLAB_A\tLAB_B\n1\t50\t1\t2", "lab", [50, 1, 2], None),
        ("C,M,Y,K\n0,100,50,1", "cmyk", [0, 1, 0.5, 0.01], None),
        ("C %,M %,Y %,K %\n0,0,0,1", "cmyk", [0, 0, 0, 0.01], None),
        ("H (0-1),S,L\n0.5,1,0.5", "hsl", [180, 1, 0.5], None),
        ("H (0-360),S,L\n0.5,1,0.5", "hsl", [0.5, 1, 0.5], None),
        ("H,S,L\n30,100,50", "hsl", [30, 1, 0.5], None),
        ("R (0-255),G (0-255),B (0-255),A\n255,51,0,51", "srgb", [1, 0.2, 0], 0.2),
        ("R (0-255),G (0-255),B (0-255),A\n255,51,0,0.5", "srgb", [1, 0.2, 0], 0.5),
        ("GIMP Palette\nChannels: RGBA\n255 51 0 51 x", "srgb", [1, 0.2, 0], 0.2),
        ("red 1 0 0 / 0.5", "srgb", [1, 0, 0], 0.5),
        ("7,red,1,0,0,0.5", "srgb", [1, 0, 0], 0.5),
        ("HTML,ff3300", "srgb", [1, 0.2, 0], None),
        ("Pantone 185 1 0 0.5", "srgb", [1, 0, 0.5], None),
        ("Sky,1,0,0,\uff10.5", "srgb", [1, 0, 0], 0.5),
        ("brand,blue", "srgb", [0, 0, 1], None),
        ("red,0000ff", "srgb", [0, 0, 1], None),
    ],
)
def test_spaces_and_alpha(text, space, values, alpha, listed):
    record = json.loads(listed(text, "--to", space, "--json").stdout)
    assert record["values"] == pytest.approx(values, abs=1e-9) and record["alpha"] == alpha


@pytest.mark.parametrize(
    "text, flags, message",
    [
        ("255,128,0\n0.5,0.5,0.5", (), "mixes code values (line 1) and fractions (line 2)"),
        ("1,1,1\n#fff\n255,128,0", (), "code values or fractions (line 1). Give --range 255"),
        ("R,G,B\n255,128,0", (), "--range 255"),
        ("1.0,1.0,1.0\n255.0,128.0,0.0", (), "--range 255"),
        ("C,M,Y,K\n0,100,0,0\n0,0.5,0,0", (), "mixes"),
        ("X,Y,Z\n41.2,21.3,1.9", (), "--range 100"),
        ("L,a,b\n50,0,0", ("--from", "p3"), "--from says display-p3"),
        ("L,a,b\n50,0,0", CODES, "units of its own"),
        ("Blau;Grün;Rot\n1;0;0", (), "names no channels"),
        ("100,255,0,0", CODES, "Add a header"),
        ("red 255 0 0 128", CODES, "Add a header"),
        ("red 1 0,5 0", CODES, "ambiguous"),
        ("Gray 1 0.5 0.5 0.5", (), "ambiguous"),
        ("red,255,0", CODES, "too few"),
        ("red,blue", (), "either part"),
        ("256,0,0", CODES, "outside the range"),
        ("R;G;B\n65.535;0;0", ("--range", 65535), "thousands"),
        ("R,G,B\n0,5,0,1", CODES, "4 cells"),
        ("name,hex\nred,", (), "empty"),
        ("name,hex\ngreen,8000", (), "leading zeros"),
        ("#f00 #0f0", (), "more than one"),
        ("R,G,B", (), "no color"),
        ("name,H,S,L\na,0.5,1,0.5\nb,0.667,1,0.5", (), "'H (0-1)'"),
        ("name,hex\na,1E+05", (), "spreadsheet"),
        ('{\n  "a": "#f00",\n  "b": "#00f"\n}', (), "JSON"),
        ("[[1, 0, 0], [0, 1, 0]]", (), "JSON"),
    ],
)
def test_what_is_unclear_prints_nothing(text, flags, message, listed):
    done = listed(text, *flags, status=1)
    assert not done.stdout and message in done.stderr


@pytest.mark.parametrize("row", ["red,,,", "red,n/a", "Gray 1,0,0"])
def test_a_name_without_its_numbers_is_no_color(row, listed):
    done = listed(f"sky,0,0,1\n{row}", "--hex", status=1)
    assert done.stdout == "#0000ff  sky\n" and "line 2" in done.stderr


def test_an_index_without_a_header(listed):
    done = listed("0,1.0,0.0,0.0\n1,0.0,1.0,0.0\n2,0.0,0.0,1.0", "--hex")
    assert done.stdout.splitlines() == ["#ff0000  0", "#00ff00  1", "#0000ff  2"]


@pytest.mark.parametrize("scale", [1, 100, 255, 1023, 65535, 2.5])
def test_range(scale, cli, listed):
    words = (scale, scale / 5, 0)
    assert cli("color", *words, "--range", scale, "--hex").stdout == "#ff3300\n"
    text = f"{scale} {scale / 5} 0\nrgb(255 51 0)\n100% 20% 0%"
    assert listed(text, "--range", scale, "--hex").stdout == "#ff3300\n" * 3


@pytest.mark.parametrize("flags", ["--range 0", "--range nan", "--hex --css", "--hex --to lab"])
def test_bad_flags(flags, cli):
    assert flags.split()[0] in cli("color", "red", *flags.split(), status=2).stderr


def test_stylesheets(listed):
    text = """@import url("//example.org/a;b.css");
    /* --old: #000;
       gone */
    $red: #00f !default; // a remark
    @accent: hsl(120, 100%, 50%);
    $theme: ("tan": #111, navy: white);
    :root{--gap:calc(4px * 2);--500:orange!important;--link-rgb: 1, 1, 1}
    #abc, a:hover
    {
      font-family: Tan; margin: 0 0 0; color: inherit;
      border: 1px solid rgb(
        1 2 3);
    }"""
    assert listed(text, "--hex").stdout.splitlines() == [
        "#0000ff  $red",
        "#00ff00  @accent",
        "#111111  $theme tan",
        "#ffffff  $theme navy",
        "#ffa500  --500",
        "#010101  --link-rgb",
        "#010203  #abc, a:hover border",
    ]
    assert listed("--a: red;", "--css").stdout == "--a: rgb(255 0 0);\n"


@pytest.mark.parametrize(
    "value, name",
    [
        ("color-mix(in srgb, red 50%, blue)", "color-mix()"),
        ("color-mix(in srgb, rgb(1 2 3), #fff)", "color-mix()"),
        ("rgb(calc(1 + 2) 0 0)", "calc()"),
        ("calc(1 + 2)", "calc()"),
        ("var(--red, #f00)", "var()"),
        ("light-dark(white, black)", "light-dark()"),
        ("oklch(from red l c h)", "relative color"),
        ("darken(#f00, 10%)", "darken()"),
    ],
)
def test_computed_colors_are_refused_by_name(value, name, cli, listed):
    assert name in cli("color", value, status=1).stderr
    for text in (
        f"--a: {value};",
        f"a {{ color: {value} }}",
        f"red,{value}",
        f"name,css\na,{value}",
    ):
        done = listed(text, status=1)
        assert name in done.stderr and not done.stdout


def test_hex(cli):
    assert cli("color", "rgb(255 128 0 / 50%)", "--hex").stdout == "#ff800080\n"
    clipped = cli("color", "color(display-p3 1 0 0)", "--hex")
    assert clipped.stdout == "#ff0000\n" and "out of gamut" in clipped.stderr
    wide = cli("color", "red", "--to", "p3", "--hex")
    codes = bytes(round(255 * each) for each in Color("red").convert("display-p3").coords())
    assert wide.stdout == f"#{codes.hex()}\n" and "display-p3" in wide.stderr


@pytest.mark.parametrize("flags", [(), ("--css",), ("--hex",), ("--json",)])
def test_names_stay_text(flags, listed):
    done = listed(
        "name,hex\na\x1b]0;b\x07\x9b\u202e*/c,#f00\n\x1b[2J,\x1b\nNaN,#00f", *flags, status=1
    )
    assert done.output.replace("\n", "").isprintable()
    if "--css" in flags:
        assert done.stdout.splitlines()[0].count("*/") == 1
    if "--json" in flags:
        assert [each["name"] for each in json.loads(done.stdout)] == ["a?]0;b???*/c", "?[2J", "NaN"]


def test_names_keep_their_joiners_and_lose_their_styles(listed):
    done = listed("\x1b[32ma\u200db\x1b[0m\0,#f00", "--hex")
    assert done.stdout == "#ff0000  a\u200db\n"
    assert "Windows-1252" in listed("Crème,#f00".encode("cp1252")).stderr


def test_a_list_gives_what_each_color_does_alone(cli, listed):
    colors = ["red", "lab(50 90 -90)", "0.1 0.2 0.3 0.5", "color: #123;", "oklch(0.7 0.1 20)"]
    flags = ("--proof", "cmyk", "--to", "p3")
    alone = [cli("color", color, *flags).stdout for color in colors]
    assert listed("\n".join(colors), *flags).stdout == "".join(alone)


def test_a_palette_is_decoded_once(listed, tmp_path, monkeypatch):
    (path := tmp_path / "inks.icc").write_bytes(icc_builder.palette({"186": (50, 60, 40)}))
    calls, decode = [], palettes.named_colors
    monkeypatch.setattr(palettes, "named_colors", lambda each: calls.append(1) or decode(each))
    done = listed('id,name\n1,186\n2,"Ink 186 C"', "--from", path, "--to", "lab")
    cm.parse_color("186", path)
    assert done.stdout == "50 60 40\n" * 2 and len(calls) == 1


@pytest.mark.parametrize("text", ["Red,#f00\nTan,", "#f00;Red\n;Tan", "Red\t#f00\nTan\t"])
def test_a_name_beside_an_empty_cell_is_no_color(text, listed):
    done = listed(text, "--hex", status=1)
    assert done.stdout == "#ff0000  Red\n" and "line 2" in done.stderr


@pytest.mark.parametrize("other", ["--font-body: Tan, serif", "--font: Tan", "$body: Tan, Arial"])
def test_a_font_is_no_color(other, listed):
    done = listed(f"{other};\n--edge: 1px solid red;\n--font-color: blue;", "--hex")
    assert done.stdout == "#ff0000  --edge\n#0000ff  --font-color\n" and "line 1" in done.stderr


@pytest.mark.parametrize("title, alpha, scale", [("Opacity", "", 100), ("A", "64", 255)])
def test_a_guess_at_the_scale_of_alpha_is_noted(title, alpha, scale, listed):
    done = listed(f"R,G,B,{title}\n255,0,0,100", "--hex", *CODES)
    assert done.stdout == f"#ff0000{alpha}\n" and f"0 to {scale}" in done.stderr


def test_hues_like_fractions_with_no_header_are_noted(listed):
    assert "degrees" in listed("0.5 1 0.5\n0.667 1 0.5", "--from", "hsl").stderr
    assert not listed("0.5 1 0.5\n240 1 0.5", "--from", "hsl").stderr


def test_single_declarations_are_named_in_hex(listed):
    text = "--text-color: red;\nfill: #00f;"
    assert listed(text, "--hex").stdout == "#ff0000  --text-color\n#0000ff  fill\n"
    assert listed(text).stdout == "1 0 0  #ff0000\n0 0 1  #0000ff\n"
