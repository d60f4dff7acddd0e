"""Make the generated part of api.md from the numpydoc docstrings of the public names."""

import inspect
import pkgutil
import re
import textwrap
from typing import Any, NamedTuple

import colormgmt as cm
from colormgmt.batch.options import BatchOptions
from colormgmt.host import hookspecs
from colormgmt.images.options import ConvertOptions
from colormgmt.system.keywords import declared_in
from colormgmt.transform.options import ColorOptions

# The names under `colormgmt` that get a heading, by task.
TASKS = {
    "Convert arrays": "convert convert_tensor Transform Transform.__call__ Transform.save",
    "Convert and tag files": "convert_file tag_file convert_files tag_files Record",
    "Read and write images": "read_image write_image ImageData convert_image tag_image",
    "Examine images and profiles": (
        "detect Detection inspect validate_profile Validation compare_images Differences plot_gamut"
    ),
    "Find spaces and profiles": (
        "get_space list_spaces Space Space.icc_profile Space.black_point Space.media_white "
        "Space.limiting_device Channel get_profile Profile Profile.open Profile.to_bytes "
        "Profile.save fit_profile FittedProfile"
    ),
    "Measure colors": (
        "parse_color TypedColor delta_e luminance in_gamut spectrum_to_xyz adaptation_matrix "
        "whites pcs pcs.encode pcs.decode"
    ),
    "Declare spaces": (
        "RGBSpace GraySpace DerivedSpace curves curves.gamma curves.parametric curves.table "
        "stages stages.Matrix stages.Curves stages.Clut stages.Formula testing.check_space "
        "hookimpl register"
    ),
    "Declare file formats": (
        "ImageFormat ImageFormat.read_header ImageFormat.read_pixels ImageFormat.write "
        "ImageFormat.read_picture ImageFormat.keeps_part ImageFormat.check_output "
        "ImageFormat.write_picture ImageFormat.tag_picture formats"
    ),
    "Errors and warnings": "ColorError ProfileError ImageError PluginError ColorWarning",
}
NAMES = " ".join(TASKS.values()).split()
# Each option goes in the first of these tables whose group has it.
OPTION_TABLES = {
    "Options for colors": ColorOptions,
    "Options for images": ConvertOptions,
    "Options for batches": BatchOptions,
}


class Entry(NamedTuple):
    """One parameter, attribute, result or error. The last two have no `kind`."""

    name: str
    kind: str
    meaning: str


class Docstring(NamedTuple):
    paragraphs: list[str]
    sections: dict[str, list[Entry]]
    examples: str


def lookup(name: str) -> Any:
    return pkgutil.resolve_name(f"colormgmt.{name}")


def docstring_of(name: str) -> Docstring:
    subject = hookspecs if name == "hookimpl" else lookup(name)  # pluggy's marker can hold none
    opening, *rest = re.split(r"\n\n(\w+)\n-+\n", inspect.cleandoc(subject.__doc__))
    bodies = dict(zip(rest[::2], rest[1::2], strict=True))
    examples = bodies.pop("Examples", "")
    sections = {title: entries_in(body) for title, body in bodies.items()}
    return Docstring(opening.split("\n\n"), sections, examples)


def entries_in(body: str) -> list[Entry]:
    entries = []
    for text in re.split(r"\n(?=\S)", body):
        head, _, meaning = text.partition("\n")
        name, _, kind = head.partition(" : ")
        entries.append(Entry(name, kind, meaning))
    return entries


def shared_options(name: str) -> list[str]:
    """The keywords that a call takes through `**options`."""
    subject = lookup(name)
    function = subject.__init__ if inspect.isclass(subject) else subject
    if not hasattr(function, "__signature__"):
        return []
    own = inspect.getargs(inspect.unwrap(function).__code__).args
    return [each for each in inspect.signature(subject).parameters if each not in (*own, "options")]


def as_code(value: object) -> str:
    return "cm.whites.D50" if value is cm.whites.D50 else repr(value).replace("'", '"')


def markdown(text: str) -> str:
    """Prose on one line, in which the pages of the manual and the public names are links."""

    def to_section(found: re.Match[str]) -> str:
        return f"[{found[1]}]({found[2]}#{anchor(found[1])})"

    def to_name(found: re.Match[str]) -> str:
        name = found[1].removeprefix("colormgmt.")
        return f"[{found[0]}](#{anchor('cm.' + name)})" if name in NAMES else found[0]

    text = re.sub(r'"([^"]+)" in docs/([\w-]+\.md)', to_section, " ".join(text.split()))
    text = re.sub(r"docs/([\w-]+\.md)", r"[\1](\1)", text)
    text = re.sub(r"\b([Lab])\*", r"\1\\*", text) if "L*" in text else text
    return re.sub(r"`([^`]+)`", to_name, text)


def anchor(heading: str) -> str:
    return re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")


def signature_block(name: str) -> str:
    shared, words = shared_options(name), []
    for each in inspect.signature(lookup(name)).parameters.values():
        if each.name == "self" or each.name in shared:
            continue
        if each.kind is each.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        default = "" if each.default is each.empty else f"={as_code(each.default)}"
        words.append(stars + each.name + default)
    call = "transform" if name == "Transform.__call__" else f"cm.{name}"
    text = textwrap.fill(f"{call}({', '.join(words)})", 88, subsequent_indent="    ")
    return f"```py\n{text}\n```"


def bullet(entry: Entry) -> str:
    if entry.kind:
        return f"- `{entry.name}` ({entry.kind}): {markdown(entry.meaning)}"
    return f"- {markdown(f'`{entry.name}`')}: {markdown(entry.meaning)}"


def option_bullet(name: str) -> str:
    """The shared options of a call by name, and each default that is its own."""
    parameters, left, sentences = (
        inspect.signature(lookup(name)).parameters,
        shared_options(name),
        [],
    )
    for title, group in OPTION_TABLES.items():
        declared = declared_in(group)
        if names := [each for each in left if each in declared]:
            listed = ", ".join(
                f"`{each}`"
                if parameters[each].default == declared[each].option.default
                else f"`{each}` (here `{as_code(parameters[each].default)}` by default)"
                for each in names
            )
            sentences.append(f"[{title}](#{anchor(title)}): {listed}.")
            left = [each for each in left if each not in names]
    return "- `**options`: " + " ".join(sentences)


def section(name: str) -> str:
    doc, shared = docstring_of(name), shared_options(name)
    blocks = [f"### `cm.{name}`"]
    if "Parameters" in doc.sections or inspect.isroutine(lookup(name)):
        blocks.append(signature_block(name))
    blocks += map(markdown, doc.paragraphs)
    for title, entries in doc.sections.items():
        lines = [bullet(entry) for entry in entries if entry.name not in shared]
        if shared and title == "Parameters":
            lines.append(option_bullet(name))
        if len(lines) == 1:
            blocks.append(f"**{title}** {lines[0].removeprefix('- ')}")
        else:
            blocks += [f"**{title}**", "\n".join(lines)]
    if name == "formats":
        listed = ", ".join(f"`{each}`" for each in cm.formats.__all__)
        blocks[-1] = f"The [plugin guide](plugins.md) describes each of its names: {listed}."
    if doc.examples:
        blocks.append(f"```pycon\n{doc.examples}\n```")
    return "\n\n".join(blocks)


def option_tables() -> str:
    blocks, seen = [], set()
    for title, group in OPTION_TABLES.items():
        rows = ["| Option | Type | Default | Meaning |", "|---|---|---|---|"]
        for name, (_, option) in declared_in(group).items():
            if name not in seen:
                default, meaning = as_code(option.default), markdown(option.meaning)
                rows.append(f"| `{name}` | {option.kind} | `{default}` | {meaning} |")
                seen.add(name)
        blocks += [f"### {title}", "\n".join(rows)]
    return "\n\n".join(blocks)


def contents() -> str:
    rows = ["| Task | Names |", "|---|---|"]
    for task, names in TASKS.items():
        links = ", ".join(markdown(f"`{name}`") for name in names.split() if "." not in name)
        rows.append(f"| [{task}](#{anchor(task)}) | {links} |")
    return "\n".join(rows)


def python_reference() -> str:
    blocks = [contents()]
    for task, names in TASKS.items():
        blocks += [f"## {task}", *map(section, names.split())]
    return "\n\n".join([*blocks, "## Shared options", option_tables()]) + "\n"
