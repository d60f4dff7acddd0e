"""Make the generated files: profiles/, the generic press's tables, and the docs' generated parts.

python docs/generate.py    (needs the plot extra)
"""

import io
import re
import runpy
from pathlib import Path

import click
import numpy as np
from matplotlib.figure import Figure

import colormgmt as cm
from colormgmt.cli import main
from colormgmt.reports.describe import describe_space
from colormgmt.spaces import presses

DOCS = Path(__file__).parent
_GENERATED = re.compile(r"(?<=<!-- generated -->\n).*(?=<!-- end -->)", re.DOTALL)


LOGS = ["acescc", "acescct", "apple-log", "arri-logc3", "arri-logc4", "slog3-sgamut3-cine", "vlog"]
# Each use, and a pattern for the names of its spaces. The first that matches counts.
USES = {
    "Gray and print": "gray|cmyk",
    "Film and camera logs": "|".join(["aces", *LOGS]),
    "Linear light": ".*-linear",
    "Video and HDR": "rec|dci|ntsc|ycbcr|ictcp|photo-ycc",
    "Color pickers": "hs|hwb|okhs",
    "Perceptual": "lab|lch|luv|ok|jz|cam16",
    "Colorimetry": "xy|yuv",
    "Screens and photographs": "",
}


def spaces_tables() -> str:
    groups: dict[str, list[cm.Space]] = {use: [] for use in (*USES,)[-1:] + (*USES,)[:-1]}
    for space in cm.list_spaces():
        groups[next(use for use in USES if re.match(USES[use], space.name))].append(space)
    return "\n".join(f"## {use}\n\n{spaces_table(spaces)}" for use, spaces in groups.items())


def spaces_table(spaces: list[cm.Space]) -> str:
    rows = ["| Name | What it is | Channels | White | Curve, or base | Aliases |", "|---" * 6 + "|"]
    for space in map(describe_space, spaces):
        channels = ", ".join(
            "{} {:.4g} to {:.4g}".format(c["name"], *c["range"]) for c in space["channels"]
        )
        cells = [
            f"`{space['name']}`",
            space["description"],
            channels.replace("R 0 to 1, G 0 to 1, B", "R, G, B"),
            space["white"],
            space["curve"] or (f"`{space['base']}`" if space["base"] else ""),
            ", ".join(f"`{alias}`" for alias in space["aliases"]),
        ]
        rows.append(f"| {' | '.join(cells)} |")
    return "\n".join(rows) + "\n"


def command_reference() -> str:
    root = click.Context(main, info_name="colormgmt", terminal_width=96, **main.context_settings)
    sections = []
    for name in main.list_commands(root):
        command = main.get_command(root, name)
        context = click.Context(command, root, name, **command.context_settings)
        sections.append(f"## {name}\n\n```text\n{command.get_help(context)}\n```\n")
    return "\n".join(sections)


def pages() -> dict[Path, str]:
    """Each page that has a generated part, as it should be."""
    parts = {
        DOCS / "spaces.md": spaces_tables(),
        DOCS / "commands.md": command_reference(),
        DOCS / "api.md": runpy.run_path(str(DOCS / "reference.py"))["python_reference"](),
    }
    return {
        path: _GENERATED.sub(lambda _, part=part: part, path.read_text(encoding="utf-8"))
        for path, part in parts.items()
    }


def solve_press() -> None:
    """Write the tables and profile that the generic press would otherwise solve at first use."""
    press = cm.get_space("cmyk-coated")
    path = DOCS.parent.joinpath("plugins", *presses.FILES[press.name])
    path.write_bytes(presses.solved(press, press._ink_limit))


def sunset(height: int = 240, width: int = 400) -> np.ndarray:
    """Linear Display P3 light, up to 4.9 times SDR white: a low sun, water and five lamps."""
    y, x = np.mgrid[0 : 1 : height * 1j, 0 : width / height : width * 1j]
    horizon = 0.6
    ripples = 0.012 * np.sin(y * 170 + 3 * np.sin(x * 9)) * (y > horizon)
    up = np.abs(horizon - y + ripples) / horizon
    stops = np.array([(1.5, 0.28, 0.0), (0.75, 0.05, 0.1), (0.1, 0.02, 0.3), (0.0, 0.04, 0.2)])
    light = np.dstack([np.interp(up, (0, 0.25, 0.65, 1), channel) for channel in stops.T])
    from_sun = np.hypot(x - 1.1 + 3 * ripples, up * horizon - 0.16)[..., None]
    light += (2.6, 1.1, 0.05) * np.exp(-from_sun * 6) + (2.5, 3, 2) / (
        1 + np.exp((from_sun - 0.07) * 250)
    )
    light *= np.where(y > horizon, 0.3, 1)[..., None]
    hills = horizon - 0.2 * np.exp(-((x - 0.15) ** 2) * 9) - 0.012 * np.sin(x * 23) * (x < 0.6)
    light[(y > hills) & (y <= horizon)] = (0.012, 0.008, 0.03)
    colors = [(1, 0, 0), (1, 0.7, 0), (0, 1, 0), (0, 0.8, 1), (1, 0, 0.8)]
    for index, color in enumerate(colors):
        distance = np.hypot(x - 0.23 - 0.3 * index, y - 0.86)[..., None] / 0.075
        ball = np.multiply(color, 0.5 + 3.5 * np.exp(-3 * distance**2)) + np.exp(-14 * distance**2)
        cover = np.clip((1 - distance) * 18, 0, 1)
        light += (ball - light) * cover
    return np.minimum(light, 1000 / 203)


def before_and_after(light: np.ndarray) -> None:
    hdr = io.BytesIO()
    signal = cm.convert(light, "display-p3-linear", "rec2100-pq", dtype=np.uint16)
    cm.write_image(hdr, signal, "rec2100-pq", format="png")
    ways = {
        "A PQ file, its tag ignored": {"source": "srgb"},
        "Converted, highlights clipped": {"tone_map": "clamp"},
        "colormgmt convert": {},
    }
    figure = Figure(figsize=(10, 2.3), dpi=100, layout="constrained")
    for axes, (title, options) in zip(figure.subplots(1, 3), ways.items(), strict=True):
        cm.convert_file(hdr.getvalue(), result := io.BytesIO(), depth=8, **options)
        axes.imshow(cm.read_image(result.getvalue()).pixels)
        axes.set_title(title)
        axes.set_axis_off()
    figure.savefig(DOCS / "before-after.png", bbox_inches="tight")


if __name__ == "__main__":
    solve_press()
    for space in cm.list_spaces():
        if isinstance(space, cm.RGBSpace | cm.GraySpace) and space.name not in LOGS:
            cm.get_profile(space).save(DOCS.parent / f"profiles/{space.name}.icc", overwrite=True)
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
    sample = DOCS / "sample.png"
    pixels = cm.convert(
        sunset(), "display-p3-linear", "display-p3", tone_map="bt2390", dtype=np.uint8
    )
    cm.write_image(sample, pixels, "display-p3", overwrite=True)
    before_and_after(sunset())
    runpy.run_path(str(DOCS / "figures.py"))["draw"](DOCS)
    runpy.run_path(str(DOCS / "flower.py"))["draw"](DOCS / "compress.png")
    main(
        [
            "gamut",
            "srgb",
            "adobe-rgb",
            "rec2020",
            str(sample),
            "-o",
            str(DOCS / "gamut.png"),
            "--overwrite",
        ]
    )
