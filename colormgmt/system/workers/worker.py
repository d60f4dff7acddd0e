"""One worker as its caller sees it: start it, give it a call, watch it, stop it."""

import contextlib
import math
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from multiprocessing.spawn import get_executable
from typing import IO, cast

from ...errors import ColorError, printable
from .. import limits
from ..limits import Limits
from . import messages
from .messages import Call, Reply

# Unlike multiprocessing, this never runs the caller's script again, and works from a daemon.
_PROGRAM = (
    f"import sys; sys.path[:] = sys.argv[1:]; from {__package__}.serving import serve; serve()"
)
_START_SECONDS = 120
_WATCH_SECONDS = 0.004


class StoppedError(Exception):
    """A call did not end by itself. Its worker is gone."""


class TooSlowError(StoppedError):
    """It passed its timeout."""


class TooLargeError(StoppedError):
    """It passed its limit on memory."""


class DiedError(StoppedError):
    """It crashed, or something else killed it. The message says how."""


class CancelledError(StoppedError):
    """Its caller no longer wants it."""


class Worker:
    """A process that serves one thread at a time."""

    def __init__(self) -> None:
        paths = [path for path in sys.path if isinstance(path, str)]
        python, variables = _interpreter()
        try:
            self._process = subprocess.Popen(
                [
                    python,
                    "-X",
                    f"utf8={sys.flags.utf8_mode}",
                    "-c",
                    _PROGRAM,
                    *paths,
                ],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                # Our matrices are tiny, and the threads that OpenBLAS would start only spin.
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ, **variables},
                start_new_session=True,  # so that whatever it starts can be stopped with it
            )
        except (FileNotFoundError, PermissionError) as cause:
            raise _cannot_start(str(cause)) from cause
        except OSError as cause:  # the system is short of memory, processes or open files
            raise ColorError(
                f"cannot start a worker process ({cause}); convert fewer files at once"
            ) from cause
        self._requests = cast(IO[bytes], self._process.stdin)
        self._replies = cast(IO[bytes], self._process.stdout)
        self._verdict: StoppedError | None = None

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    @property
    def peak_memory(self) -> int:
        return limits.peak_memory(self._process.pid)

    def await_greeting(self, cancel: threading.Event) -> None:
        """Wait until it has started. Whatever it says first tells why it did not."""
        last = b"it ended at once"
        with self._watched(Limits(timeout=_START_SECONDS), cancel):
            while (line := self._replies.readline()) != messages.GREETING:
                if not line:
                    break
                last = line.strip() or last
            else:
                return
        raise _cannot_start(last.decode(errors="replace"))

    def run(
        self, call: Call, given: Iterable[bytes], written: IO[bytes], cancel: threading.Event
    ) -> Reply:
        """What came of the call. After any exception, the worker must be stopped."""
        with self._watched(call.limits, cancel), contextlib.suppress(EOFError, BrokenPipeError):
            messages.send(self._requests, pickle.dumps(call))
            messages.send_stream(self._requests, given)
            messages.receive_stream(self._replies, written)
            reply: Reply = pickle.loads(messages.receive(self._replies))
            if call.limits.max_memory and self.peak_memory > call.limits.max_memory:
                raise TooLargeError  # between two looks
            return reply
        self.stop()
        raise DiedError(_how_it_ended(self._process.returncode))

    def stop(self) -> None:
        """Kill it, and wait until it is gone."""
        self._kill()
        self._process.wait()
        self.disown()

    def disown(self) -> None:
        """Let go of it. A forked child does so, as the worker is still its parent's."""
        self._requests.close()
        self._replies.close()
        if self._process.returncode is None:
            self._process.returncode = 0

    def _kill(self) -> None:
        if self._process.returncode is not None:  # its number may be another's by now
            return
        with contextlib.suppress(OSError):
            if sys.platform == "win32":
                self._process.kill()
            else:
                os.killpg(self._process.pid, signal.SIGKILL)

    @contextlib.contextmanager
    def _watched(self, held_to: Limits, cancel: threading.Event) -> Iterator[None]:
        """Kill it if the work inside passes a limit. That ends any wait on its pipes."""
        done = threading.Event()
        watcher = threading.Thread(target=self._watch, args=(held_to, cancel, done), daemon=True)
        watcher.start()
        try:
            yield
        finally:
            done.set()
            watcher.join()
        if self._verdict:
            raise self._verdict

    def _watch(self, held_to: Limits, cancel: threading.Event, done: threading.Event) -> None:
        deadline = time.monotonic() + (held_to.timeout or math.inf)
        pause = _WATCH_SECONDS if held_to.max_memory else 5 * _WATCH_SECONDS
        while not (self._verdict or done.wait(min(pause, deadline - time.monotonic()))):
            if cancel.is_set():
                self._verdict = CancelledError()
            elif held_to.max_memory and self.peak_memory > held_to.max_memory:
                self._verdict = TooLargeError()
            elif time.monotonic() >= deadline:
                self._verdict = TooSlowError()
        if self._verdict:
            self._kill()


def _interpreter() -> tuple[str, dict[str, str]]:
    """The Python to start, and what to add to its environment."""
    python = os.fsdecode(get_executable() or "")
    if sys.platform == "win32" and python == sys.executable and sys.prefix != sys.base_prefix:
        # A virtual environment's python.exe only starts the real one, which is the one to watch.
        return getattr(sys, "_base_executable", python), {"__PYVENV_LAUNCHER__": python}
    return python, {}


def _cannot_start(cause: str) -> ColorError:
    return ColorError(
        f"cannot start a worker process ({printable(cause)}); if {sys.executable} is not Python, "
        "name one with multiprocessing.set_executable, or use jobs=1 with no timeout or max_memory"
    )


def _how_it_ended(status: int) -> str:
    if status < 0 and -status in set(signal.Signals):
        return signal.Signals(-status).name
    return f"exit status {status}"
