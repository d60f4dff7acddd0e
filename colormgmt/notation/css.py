"""What CSS Color 4 calls our spaces, and how it writes a color."""

import re
from collections.abc import Sequence

from ..errors import ColorError
from ..host.registry import REGISTRY
from ..spaces import models
from ..spaces.base import Space
from ..system.text import brief

FUNCTIONS = ("hsl", "hwb", "lab", "lch", "oklab", "oklch")
# The names within color(). CSS's rec2020 has gamma 2.4, where ours has the camera's curve.
PREDEFINED = {
    **{name: name for name in ("srgb", "srgb-linear", "display-p3", "display-p3-linear")},
    **{name: name for name in ("prophoto-rgb", "xyz-d50", "xyz-d65", "rec2100-pq", "rec2100-hlg")},
    "a98-rgb": "adobe-rgb",
    "rec2020": "rec2020-bt1886",
    "rec2100-linear": "rec2020-linear",
    "xyz": "xyz-d65",
}
# Functions that compute: values of any kind, then colors in CSS, Sass and Less.
GENERAL_FUNCTIONS = ("var", "env", "attr", "if", "calc", "min", "max", "clamp", "round", "abs")
COMPUTED = (
    *GENERAL_FUNCTIONS,
    *("color-mix", "light-dark", "contrast-color", "color-contrast", "color-layers", "color-mod"),
    *("mix", "lighten", "darken", "saturate", "desaturate", "adjust-hue", "tint", "shade"),
    *("fade", "fadein", "fadeout", "spin", "transparentize", "opacify", "invert", "complement"),
)


def not_computed(what: str) -> ColorError:
    """The error for a color that only a browser or a preprocessor can work out."""
    return ColorError(f"{what} is not supported; write the color that results, as in '#f80'")


def refuse_computed(function: str, body: str) -> None:
    """Raise if the call, in lower case, makes its color from other values."""
    if function in COMPUTED:
        raise not_computed(f"{function}()")
    if body.lstrip().startswith("from "):
        raise not_computed(f"a relative color, {brief(function)}(from ...),")
    if inner := re.search(r"(?<![\w-])([\w-]*+)\(", body):
        raise not_computed(f"{brief(inner[1])}()")
    if variable := re.search(r"[$@][\w-]++", body):
        raise not_computed(f"the variable {brief(variable[0])}")


def is_variable(name: str) -> bool:
    """Whether it names a custom property, or a variable of SCSS or Less."""
    return bool(re.fullmatch(r"(?:--|\$|@)[\w-]++", name))


def space_to_write(space: Space) -> Space:
    """The space itself, or its twin if CSS means another by its name. Raises if CSS has neither."""
    found = REGISTRY.bundled(PREDEFINED.get(space.name, space.name)) or space
    is_named = found.name in (*FUNCTIONS, *PREDEFINED.values()) and not space.origin_profile
    if not (is_named or space.pixel_model == models.CMYK):
        names = ", ".join((*FUNCTIONS, *PREDEFINED))
        raise ColorError(f"CSS has no way to write {space.name}; convert to one of {names}")
    return found if is_named else space


def write(values: Sequence[float], alpha: float | None, space: Space) -> str:
    """A color of a space that `space_to_write` gave."""
    words, codes = list(map(number, values)), [255 * each for each in values]
    if space.pixel_model == models.CMYK:
        head, words = "device-cmyk(", [f"{number(100 * each)}%" for each in values]
    elif space.name == "srgb" and all(abs(c - min(max(round(c), 0), 255)) < 1e-3 for c in codes):
        head, words = "rgb(", [str(round(code)) for code in codes]
    elif space.name in FUNCTIONS:
        head = f"{space.name}("
        if space.name in ("hsl", "hwb"):
            words[1:] = [f"{number(100 * each)}%" for each in values[1:]]
    else:
        head = f"color({next(css for css, ours in PREDEFINED.items() if ours == space.name)} "
    return head + " ".join(words) + ("" if alpha is None else f" / {number(alpha)}") + ")"


def with_name(color: str, name: str) -> str:
    """A variable's declaration, or else the color and a comment that no name can end early."""
    if is_variable(name):
        return f"{name}: {color};"
    comment = name.replace("*/", "* /").replace("</", "< /")
    return f"{color}  /* {comment} */" if name else color


def hex_alpha(alpha: float | None) -> str:
    """The two digits that end a hex color; none if it is opaque."""
    code = 255 if alpha is None else int(alpha * 255 + 0.5)
    return "" if code == 255 else f"{code:02x}"


def number(value: float) -> str:
    """Six digits, and no rounding noise."""
    return f"{round(value, 6) + 0.0:.6g}"
