"""What colormgmt raises and warns of."""

import sys
import unicodedata
import warnings
from collections.abc import Iterable


class ColorError(Exception):
    """The base class of every error that colormgmt raises for bad input."""


class ProfileError(ColorError):
    """An ICC profile is damaged, missing, or of a kind that cannot do what was asked."""


class ImageError(ColorError):
    """An image cannot be read or written. It is raised in place of `OSError` too."""


class PluginError(ColorError):
    """A plugin declares something that makes no sense, or its code fails."""


class ColorWarning(UserWarning):
    """The work was done, but something was assumed, skipped or lost."""


def warn(message: str) -> None:
    """Issue a ColorWarning that points at the caller's code rather than ours."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("colormgmt."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ColorWarning, stacklevel=level)


def traceback_of(error: Exception) -> str | None:
    """Where a plugin or a bug raised it; None if it is only about bad input."""
    if text := getattr(error, "traceback", ""):  # as it was in a worker process
        return str(text)
    if isinstance(error, ColorError) and not isinstance(error, PluginError):
        return None
    import traceback

    return "".join(traceback.format_exception(error.__cause__ or error))


def printable(text: str) -> str:
    """Make text from a file safe for a terminal: one line, with no control or format codes."""
    hidden = ("Cc", "Cf", "Cs")
    line = " ".join(text.split())
    line = line.replace("\ufffe", "?").replace("\uffff", "?")  # which XML cannot hold
    return "".join("?" if unicodedata.category(char) in hidden else char for char in line)


def unknown_choice(kind: str, given: object, choices: Iterable[str]) -> str:
    """The message for a name that is not in a short list."""
    import difflib

    names = list(choices)
    nearest = difflib.get_close_matches(str(given).lower(), names, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return f"unknown {kind} {given!r}.{hint} Choose from: {', '.join(names)}."
