"""Hard limits on a process's time and memory, and what each system offers to enforce them."""

import contextlib
import math
import numbers
import re
import signal
import sys
from collections.abc import Iterator
from typing import NamedTuple

from ..errors import ColorError
from .threads import available_cores

_GRACE_SECONDS = 5
_LONGEST_ALARM = 2**31 - 1
# Address space that is reserved but hardly touched: libraries, and each thread's stack and heap.
_RESERVE, _RESERVE_FOR_A_CORE = 1 << 30, 64 << 20


class Limits(NamedTuple):
    """Seconds for one file, and bytes for the process that works on it. None is no limit."""

    timeout: float | None = None
    max_memory: int | None = None


def checked(timeout: object, max_memory: object) -> Limits:
    """Limits from a caller's keywords."""
    seconds = _positive(timeout, "timeout", "seconds, such as 10")
    size = _positive(max_memory, "max_memory", "bytes, such as 500 * 2**20")
    if size is not None and size < 1 << 20:
        raise ColorError(f"max_memory is in bytes, and {max_memory} is too few; try 500 * 2**20")
    return Limits(seconds, None if size is None else math.ceil(size))


def _positive(given: object, name: str, unit: str) -> float | None:
    if given is None:
        return None
    if isinstance(given, bool) or not isinstance(given, numbers.Real) or not float(given) > 0:
        raise ColorError(f"{name} must be a positive number of {unit}, not {given!r}")
    return None if given == math.inf else float(given)


def peak_memory(process: int) -> int:
    """The most bytes that a process has had in memory. macOS tells only what it has now."""
    if sys.platform == "linux":
        return int(status_of(process, "VmHWM") or 0) << 10
    import psutil

    try:
        memory = psutil.Process(process).memory_info()
    except psutil.NoSuchProcess:
        return 0
    return int(getattr(memory, "peak_wset", memory.rss))


def status_of(process: int | str, name: str) -> str | None:
    """A number that Linux tells of a process, if this is Linux and the process is there."""
    try:
        with open(f"/proc/{process}/status", "rb") as file:
            found = re.search(rf"^{name}:\s*(\d+)", file.read().decode("latin-1"), re.MULTILINE)
    except OSError:
        return None
    return found[1] if found else None


@contextlib.contextmanager
def backstop(limits: Limits) -> Iterator[None]:
    """Have the system stop this process well past the limits, should its watcher be held up.

    The system counts memory that is only reserved, so it cannot enforce the limit itself.
    """
    with contextlib.ExitStack() as stack:
        if limits.timeout and hasattr(signal, "alarm"):
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(min(math.ceil(limits.timeout) + _GRACE_SECONDS, _LONGEST_ALARM))
            stack.callback(signal.alarm, 0)
        if limits.max_memory and sys.platform == "linux":
            import resource

            usual = soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
            most = 2 * limits.max_memory + _RESERVE + _RESERVE_FOR_A_CORE * available_cores()
            if most < (sys.maxsize if soft == resource.RLIM_INFINITY else soft):
                resource.setrlimit(resource.RLIMIT_DATA, (most, hard))
                stack.callback(resource.setrlimit, resource.RLIMIT_DATA, usual)
        yield
