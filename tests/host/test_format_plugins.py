"""Formats and spaces from strangers, and pluggy's conventions."""

import ast
import inspect
import io
import json
import math
import re
import struct
import textwrap
from dataclasses import dataclass

import numpy as np
import pytest
from PIL import Image, ImageSequence

import colormgmt as cm
from colormgmt.testing import check_space
from image_builder import converted, decoded, gradient, png, saved
from support import ROOT, noise, python

EXAMPLE = f"""
import sys, io, warnings, numpy as np, colormgmt as cm
sys.path.insert(0, {str(ROOT / "plugins/example")!r})
import colormgmt_example
cm.register(colormgmt_example)
"""


def test_a_plugins_format_serves_every_call(tmp_path):
    (tmp_path / "in").mkdir()
    for name in "ab":
        (tmp_path / f"in/{name}.png").write_bytes(png(gradient(200, 30, dtype=np.uint16)))
    code = """
there = cm.convert_files("in", "out", "p3", format="tiny", jobs=2)
back = cm.convert_files("out", "back", format="png", jobs=2)
assert [record.status for record in there + back] == ["converted"] * 4, there + back
assert cm.inspect("out/a.tiny")["space"] == "display-p3"
assert cm.compare_images("in/a.png", "back/a.png").worst < 0.05
for call in (lambda: cm.read_image("out/a.tiny", max_pixels=5999),
             lambda: cm.read_image(open("out/a.tiny", "rb").read()[:-180]),
             lambda: cm.write_image("g.tiny", np.zeros((2, 2)), "gray")):
    try:
        call()
    except cm.ImageError as error:
        print(error)
"""
    over, short, gray = python(EXAMPLE + code, cwd=tmp_path).stdout.splitlines()
    assert "over the limit" in over and "not 30x200" in short and "cannot hold gray" in gray


def test_pluggys_conventions():
    code = """
import colormgmt as cm
gray = lambda name: [cm.GraySpace(name, trc=cm.curves.LINEAR)]
class Plugin:
    @cm.hookimpl
    def colormgmt_spaces(self): return gray("one")
    @cm.hookimpl(specname="colormgmt_spaces")
    def colormgmt_more(self): return gray("two")
    @cm.hookimpl(specname="colormgmt_spaces", wrapper=True)
    def colormgmt_around(self): return [*(yield), gray("three")]
    @cm.hookimpl(optionalhook=True)
    def colormgmt_of_the_future(self, argument): raise SystemExit
cm.register(Plugin())
[cm.get_space(name) for name in ("one", "two", "three")]
"""
    assert not python(code).stderr


@dataclass(frozen=True)
class AcesCct(cm.curves.Curve):
    def decode(self, encoded):
        toe = (encoded - 0.0729055341958355) / 10.5402377416545
        return np.where(encoded <= 0.155251141552511, toe, 2 ** (encoded * 17.52 - 9.72))

    def encode(self, linear):
        log = (np.log2(np.maximum(linear, 1e-9)) + 9.72) / 17.52
        return np.where(linear <= 0.0078125, 10.5402377416545 * linear + 0.0729055341958355, log)


def test_a_scene_referred_curve_passes_and_is_tone_mapped():
    space = cm.RGBSpace("log", matrix=cm.get_space("acescg").matrix, trc=AcesCct())
    check_space(space)
    assert math.isclose(space.hdr_peak, 203 * 2**7.8, rel_tol=1e-6)
    lights = AcesCct().encode(np.array([1.5, 3.0]))[None, :, None].repeat(3, 2)
    output = io.BytesIO()
    record = cm.convert_file(png((lights * 65535).astype("u2")), output, source=space)
    assert "tone-mapped" in record.notes[0] and np.diff(decoded(output.getvalue())[0, :, 0]) > 500


def test_a_subclass_may_have_a_profile():
    class Twin(cm.DerivedSpace):
        def icc_profile(self, version=4):
            return cm.get_profile("p3", version=version)

    space = Twin("twin", base=(p3 := cm.get_space("p3")), channels=p3.channels, to_base=[])
    assert converted(png(gradient()), space) == converted(png(gradient()), "p3")


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_batch_from_an_unguarded_script(jobs, tmp_path):
    for name, data in (("a", png(gradient())), ("b", png(gradient())), ("c", b"junk")):
        (tmp_path / f"{name}.png").write_bytes(data)
    (tmp_path / "script.py").write_text(
        "import colormgmt as cm\nseen = []\n"
        f"records = cm.convert_files('.', 'out', 'p3', jobs={jobs}, progress=seen.append)\n"
        "print(len(seen), *(record.status for record in records))"
    )
    done = python("import runpy; runpy.run_path('script.py', run_name='__main__')", cwd=tmp_path)
    assert done.stdout == "4 converted converted failed ignored\n"


def test_python_still_tells_which_module_is_being_imported(tmp_path):
    (tmp_path / "slow.py").write_text("during = __spec__._initializing")
    python("import slow; assert slow.during and not slow.__spec__._initializing", cwd=tmp_path)


def run_with(plugin, code, folder):
    """The lines that code prints where a plugin is registered."""
    return python(plugin + textwrap.dedent(code), cwd=folder).stdout.splitlines()


FRAMES = [noise(6, 8, 3, seed=seed) for seed in range(2)]


def animation():
    first, second = map(Image.fromarray, FRAMES)
    first.save(
        file := io.BytesIO(),
        "PNG",
        save_all=True,
        append_images=[second],
        duration=[40, 70],
        loop=3,
    )
    return file.getvalue()


def frames_of(path):
    """Each frame's pixels and duration, as Pillow reads them."""
    with Image.open(path) as image:
        return [
            (np.array(frame).tolist(), frame.info.get("duration"))
            for frame in ImageSequence.Iterator(image)
        ]


def tiny(caption=b""):
    head = struct.pack(">4sII32sIII", b"TIN2", 8, 6, b"srgb", 1, 0, len(caption))
    return head + caption + bytes(8) + (FRAMES[0].astype("u2") * 257).astype(">u2").tobytes()


def test_the_example_keeps_frames_and_its_caption_and_tags(tmp_path):
    (tmp_path / "a.png").write_bytes(animation())
    (tmp_path / "b.tiny").write_bytes(captioned := tiny(b"A caption"))
    code = """
    cm.convert_file("a.png", "a.tiny", strict=True)
    cm.convert_file("a.tiny", "back.png", depth=8, strict=True)
    cm.convert_file("b.tiny", "p3.tiny", "p3", strict=True)
    cm.tag_file("b.tiny", "tagged.tiny", "beta-rgb")
    print(cm.convert_file("b.tiny", "b.png", dry_run=True).lost)
    """
    assert run_with(EXAMPLE, code, tmp_path) == ["['the caption']"]
    assert frames_of(tmp_path / "back.png") == frames_of(tmp_path / "a.png")
    assert b"A caption" in (tmp_path / "p3.tiny").read_bytes()
    assert (tmp_path / "tagged.tiny").read_bytes() == captioned.replace(
        b"srgb\0\0\0\0", b"beta-rgb"
    )


def test_the_example_opens_its_first_layout(tmp_path):
    pixels = noise(6, 8, 3, dtype=np.uint16)
    head = struct.pack(">4sII32s", b"TINY", 8, 6, b"display-p3")
    (tmp_path / "a.tiny").write_bytes(head + pixels.astype(">u2").tobytes())
    code = """
    image = cm.read_image("a.tiny")
    print(image.space.name, image.pixels.tolist())
    """
    assert run_with(EXAMPLE, code, tmp_path) == [f"display-p3 {pixels.tolist()}"]


def test_the_manuals_full_format_works(tmp_path):
    page = (ROOT / "docs/plugins.md").read_text(encoding="utf-8")
    (tmp_path / "mine.py").write_text(
        "\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    )
    (tmp_path / "photo.jpg").write_bytes(saved(gradient(), "JPEG"))
    code = r"""
    cm.convert_file("photo.jpg", "a.album", "p3")
    noted = open("a.album", "rb").read() + b"NOTE\0\0\0\2hi"
    cm.convert_file(noted, "b.album", "srgb", strict=True)
    cm.tag_file("b.album", "c.album", "adobe-rgb")
    print(cm.inspect("c.album")["also_holds"], cm.detect("c.album").space.name)
    print(cm.compare_images("photo.jpg", "b.album").mean < 0.5)
    """
    held, is_alike = run_with("import mine, colormgmt as cm; cm.register(mine)", code, tmp_path)
    assert "NOTE" in held and "Adobe RGB" in held and is_alike == "True"


def test_the_manual_lists_all_of_the_full_interface():
    page = (ROOT / "docs/plugins.md").read_text(encoding="utf-8")
    quoted = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", page))))
    wanted = {*cm.formats.__all__, *(ability.name for ability in cm.formats.Ability)}
    for name in ("Picture", "Page", "Metadata", "Light", "Part", "Output", "Label"):
        wanted |= set(inspect.signature(getattr(cm.formats, name)).parameters)
    assert wanted - quoted == set()


# A stranger's format on the full interface: a line of JSON, and then each page's 8-bit RGB.
DECK = r"""
import json
import numpy as np
import colormgmt as cm
from colormgmt import formats

class Deck(cm.ImageFormat):
    name, suffixes, models = "deck", (".deck",), ("RGB",)
    holds = ("pages", "frames")

    def recognizes(self, head):
        return head.startswith(b'{"deck"')

    def read_picture(self, data):
        line = data.as_file().readline()
        said = json.loads(line)
        formats.spend("tags", said.get("tags", 0))
        evidence = formats.evidence_of(said["deck"], "deck's first line")
        pages, spans, at = [], [], len(line)
        for width, height, duration in said["pages"]:
            at += said.get("gap", 0)
            pages.append(
                formats.Page(width, height, formats.RGB, evidence=evidence, duration=duration)
            )
            spans.append((at, at + 3 * width * height))
            at = spans[-1][1]

        def decode():
            for page, (start, end) in zip(pages, spans):
                yield np.frombuffer(data[start:end], np.uint8).reshape(page.height, page.width, 3)

        notes = [formats.Part(f"the note {note!r}", note) for note in said["notes"]]
        return formats.Picture(
            pages, decode, accounted=[(0, len(line)), *spans], parts=notes, plays=said["plays"]
        )

    def keeps_part(self, part, output):
        return super().keeps_part(part, output) and len(part.content) < 10

    def check_output(self, output):
        if len(output.pages) > 2:
            raise cm.ImageError("a deck has at most two pages")

    def write_picture(self, file, output, pixels):
        said = {
            "deck": output.label.space.name,
            "pages": [(page.width, page.height, page.duration) for page in output.pages],
            "notes": [part.content for part in output.parts],
            "plays": output.plays,
        }
        file.write(json.dumps(said).encode() + b"\n")
        for raster in pixels:
            file.write(raster.whole().tobytes())

    def tag_picture(self, data, label):
        line = data.as_file().readline()
        said = json.loads(line) | {"deck": label.space.name}
        return [json.dumps(said).encode() + b"\n", data.window(len(line))]

@cm.hookimpl
def colormgmt_formats():
    return [Deck()]
"""
PAGES = [noise(6, 8, 3), noise(5, 4, 3)]


def deck(pages=PAGES, gap=b"", **said):
    sizes = [(page.shape[1], page.shape[0], None) for page in pages]
    head = {"deck": "srgb", "pages": sizes, "notes": [], "plays": 0, "gap": len(gap), **said}
    return json.dumps(head).encode() + b"\n" + b"".join(gap + page.tobytes() for page in pages)


def first_line(path):
    return json.loads(path.read_bytes().partition(b"\n")[0])


@pytest.fixture
def with_deck(tmp_path):
    """Runs code beside these files, where the format is registered."""
    (tmp_path / "decks.py").write_text(DECK)

    def run(code, files):
        for name, data in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_bytes(data)
        return run_with("import decks, colormgmt as cm; cm.register(decks)", code, tmp_path)

    return run


def test_a_full_formats_pages_go_to_tiff_and_back(with_deck, tmp_path):
    code = """
    print(cm.convert_file("a.deck", "a.tif", strict=True).origin)
    cm.convert_file("a.tif", "b.deck", strict=True)
    print(cm.convert_file("a.deck", "a.png", dry_run=True).lost)
    """
    assert with_deck(code, {"a.deck": deck()}) == ["deck's first line", "['1 of 2 frames']"]
    assert [pixels for pixels, _ in frames_of(tmp_path / "a.tif")] == [p.tolist() for p in PAGES]
    assert (tmp_path / "b.deck").read_bytes().endswith(b"".join(p.tobytes() for p in PAGES))


def test_a_full_formats_frames_come_from_apng_and_go_back(with_deck, tmp_path):
    code = """
    cm.convert_file("a.png", "a.deck", strict=True)
    cm.convert_file("a.deck", "b.png", strict=True)
    """
    with_deck(code, {"a.png": animation()})
    assert first_line(tmp_path / "a.deck")["pages"] == [[8, 6, 40], [8, 6, 70]]
    assert frames_of(tmp_path / "b.png") == frames_of(tmp_path / "a.png")
    with Image.open(tmp_path / "b.png") as image:
        assert image.info["loop"] == 3


def test_a_full_formats_parts_are_kept_or_named(with_deck, tmp_path):
    code = """
    print(cm.convert_file("a.deck", "b.deck", "p3").lost)
    print(cm.convert_file("a.deck", "b.tif", "p3").lost)
    print(cm.convert_file("loose.deck", "c.deck", "p3").lost)
    """
    files = {
        "a.deck": deck(notes=["short", "far too long"]),
        "loose.deck": deck(gap=b"x" * 20) + b"y" * 50,
    }
    assert list(map(ast.literal_eval, with_deck(code, files))) == [
        ["the note 'far too long'"],
        ["the note 'short'", "the note 'far too long'"],
        ["40 bytes that nothing in the file points to", "50 unrecognized bytes after the image"],
    ]
    assert first_line(tmp_path / "b.deck")["notes"] == ["short"]


@pytest.mark.parametrize(
    "data, reason",
    [
        (deck(tags=200_000), "200,000 tags, over the limit"),
        (deck([noise(40, 40, 3)]), "1,600 pixels, over the limit"),
        (deck(PAGES * 2), "at most two pages"),
    ],
    ids=["its own spending", "its pixels", "check_output"],
)
def test_a_full_format_refuses_in_a_dry_run_too(data, reason, with_deck, tmp_path):
    code = """
    for dry_run in (True, False):
        try:
            cm.convert_file("a.deck", "b.deck", "p3", max_pixels=1000, dry_run=dry_run)
        except cm.ImageError as error:
            print(error)
    """
    planned, done = with_deck(code, {"a.deck": data})
    assert planned == done and reason in done and not (tmp_path / "b.deck").exists()


def test_a_full_format_tags(with_deck, tmp_path):
    data = deck(notes=["far too long"]) + b"y" * 50
    code = """
    cm.tag_file("a.deck", "b.deck", "adobe-rgb")
    print(cm.convert_file("a.deck", "c.deck", "srgb", strict=True).retagged)
    """
    assert with_deck(code, {"a.deck": data}) == ["True"]
    assert (tmp_path / "b.deck").read_bytes() == data.replace(b'"srgb"', b'"adobe-rgb"')
    assert (tmp_path / "c.deck").read_bytes() == data


@pytest.mark.parametrize("options", ["jobs=2", "jobs=1, timeout=60"])
def test_a_full_format_works_in_other_processes(options, with_deck, tmp_path):
    files = {"in/a.deck": deck(notes=["short", "far too long"]), "in/b.deck": deck(PAGES * 2)}
    code = f"""
    for record in cm.convert_files("in", "out", "p3", {options}):
        print(record.status, record.error or record.lost)
    cm.convert_file("in/a.deck", "here.deck", "p3")
    """
    done, failed = with_deck(code, files)
    assert done.startswith("converted") and "far too long" in done
    assert failed.startswith("failed") and "at most two pages" in failed
    assert (tmp_path / "out/a.deck").read_bytes() == (tmp_path / "here.deck").read_bytes()


BUGGY = """import numpy as np, colormgmt as cm
class Buggy(cm.ImageFormat):
    name, suffixes = "buggy", (".bug",)
    def recognizes(self, head): return head.startswith(b"BUG")
    def read_header(self, file):
        if b"read_header" in file.read(): raise KeyError("oops")
        return self.Header(2, 2)
    def read_pixels(self, file, header):
        if b"read_pixels" in file.read(): raise KeyError("oops")
        if file.tell() == 3: raise cm.ImageError("it has no pixels")
        yield np.zeros((2, 2, 3), np.uint8)
    def write(self, file, header, bands):
        list(bands)
        raise KeyError("oops")
@cm.hookimpl
def colormgmt_formats(): return [Buggy()]
"""
WITH_BUGS = "import bugs, colormgmt as cm; cm.register(bugs)"


@pytest.mark.parametrize("method, line", [("read_header", 6), ("read_pixels", 9), ("write", 14)])
def test_a_bug_is_blamed_on_its_plugin(method, line, tmp_path):
    (tmp_path / "bugs.py").write_text(BUGGY)
    (tmp_path / "a.bug").write_text(f"BUG in {method}")
    code = """
    for timeout in (None, 60):
        try:
            cm.convert_file("a.bug", "b.bug", timeout=timeout)
        except cm.PluginError as error:
            assert isinstance(error, cm.ImageError)
            print(error)
    (record,) = cm.convert_files(["a.bug"], "out")
    print(record.error)
    print(record.traceback)
    """
    here, isolated, in_batch, *traceback = run_with(WITH_BUGS, code, tmp_path)
    for report in (here, isolated, in_batch):
        assert "the plugin 'bugs' failed with KeyError: 'oops'" in report
        assert f"bugs.py, line {line}, in Buggy.{method}" in report and "corrupt" not in report
    assert traceback[0].startswith("Traceback") and "KeyError: 'oops'" in traceback


def test_a_plugins_own_word_on_a_damaged_file_stands(tmp_path):
    (tmp_path / "bugs.py").write_text(BUGGY)
    code = """
    try:
        cm.read_image(b"BUG")
    except cm.ImageError as error:
        print(isinstance(error, cm.PluginError), error)
    """
    assert run_with(WITH_BUGS, code, tmp_path) == ["False the image: it has no pixels"]


def outcome_with(mistake, call, tmp_path):
    """What a call on a.deck raises, where the format has this mistake. The file must stay."""
    assert mistake[0] in DECK
    (tmp_path / "decks.py").write_text(DECK.replace(*mistake))
    (tmp_path / "a.deck").write_bytes(deck())
    code = f"try: cm.{call}\nexcept cm.PluginError as error: print(error)"
    (error,) = run_with("import decks, colormgmt as cm; cm.register(decks)\n", code, tmp_path)
    assert (tmp_path / "a.deck").read_bytes() == deck()
    return error


@pytest.mark.parametrize(
    "mistake, message",
    [
        (("for raster in pixels:", "for raster in []:"), "cannot read back what it wrote"),
        (("page in output.pages]", "page in output.pages[:1]]"), "cannot read back what it wrote"),
        (("file.write(raster.whole().tobytes())", "yield raster"), "and not yield"),
        (("""startswith(b'{""", """startswith('{"""), "'decks' failed with TypeError"),
        (("pages, decode,", "pages, decode(),"), "decode must be a function"),
        (("height, formats.RGB", "height, 'RGB'"), "model must be formats.RGB"),
        (("evidence=evidence", "evidence=b'icc'"), "must come from formats.evidence_of"),
        (("duration=duration", "metadata=formats.Metadata(xmp='<x/>')"), "xmp cannot be"),
    ],
)
def test_a_formats_mistake_is_named_and_costs_no_file(mistake, message, tmp_path):
    call = "convert_file('a.deck', 'a.deck', 'p3', overwrite=True, allow_loss=True)"
    assert message in outcome_with(mistake, call, tmp_path)


def test_a_tag_that_drops_the_pixels_does_not_replace_its_input(tmp_path):
    call = "tag_file('a.deck', 'a.deck', 'p3', overwrite=True)"
    assert "left as it is" in outcome_with((", data.window(len(line))]", "]"), call, tmp_path)
