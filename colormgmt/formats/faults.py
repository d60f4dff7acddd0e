"""Turn whatever a format raises into an ImageError that blames the right party."""

import contextlib
import logging
import traceback
from collections.abc import Iterator
from contextvars import ContextVar

from ..errors import ColorError, ImageError, PluginError, printable
from ..host.registry import REGISTRY
from ..picture import budget
from ..picture.diagnostics import DamageError

CORRUPT = "it is corrupt, or of an unsupported kind"
_IF_DAMAGED = "get a fresh copy, or if another program opens it, save it again from there"
_is_ours: ContextVar[bool] = ContextVar("colormgmt is decoding", default=False)


class FormatPluginError(ImageError, PluginError):
    """A plugin's format raised something of its own: a bug, or a file that it did not expect."""

    traceback = ""  # as text, which also reaches the caller from a worker process


@contextlib.contextmanager
def naming_errors(name: str) -> Iterator[None]:
    """Name the file in any error about it, whichever codec raised it, and keep codecs quiet."""
    logging.getLogger("imagecodecs").addFilter(_is_not_ours)
    token = _is_ours.set(True)
    try:
        with translating(CORRUPT):
            yield
    except FormatPluginError as error:
        error.args = (f"{name}: {error}",)
        raise
    except DamageError as error:
        raise ImageError(f"{name}: {error}; {_IF_DAMAGED}") from error.__cause__
    except ImageError as error:
        raise ImageError(f"{name}: {error}") from error.__cause__
    finally:
        _is_ours.reset(token)


@contextlib.contextmanager
def translating(meaning: str) -> Iterator[None]:
    """Turn whatever a codec raises on bad data into an ImageError. The disk's errors pass."""
    try:
        yield
    except (ColorError, Warning):
        raise
    except budget.OverBudgetError as error:
        raise ImageError(str(error)) from None
    except MemoryError as error:
        raise ImageError(
            "there is not enough memory for it; close other programs, or work on fewer files at "
            "once"
        ) from error
    except Exception as error:
        if isinstance(error, OSError) and error.errno:
            raise
        reason = printable(str(error)) or type(error).__name__
        kind = DamageError if meaning == CORRUPT else ImageError
        raise _plugins_fault(error) or kind(f"{meaning} ({reason})") from error


def _plugins_fault(error: Exception) -> FormatPluginError | None:
    """The error for the last line of a third party's format that the exception passed through."""
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        if plugin := REGISTRY.format_plugin_of(frame.f_globals.get("__name__", "")):
            raised = printable("".join(traceback.format_exception_only(error)))
            place = f"{frame.f_code.co_filename}, line {line}, in {frame.f_code.co_qualname}"
            fault = FormatPluginError(
                f"the plugin {plugin!r} failed with {raised} ({place}). The file may be "
                "undamaged; tell the plugin's author, and add what --traceback prints"
            )
            fault.traceback = "".join(traceback.format_exception(error))
            return fault
    return None


def _is_not_ours(record: logging.LogRecord) -> bool:
    return not _is_ours.get()
