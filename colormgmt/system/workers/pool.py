"""Workers that are started when they are needed, and used again. Threads may share a pool."""

import atexit
import os
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable
from typing import IO, Any, NamedTuple, TypeAlias, TypeVar

from ...errors import ColorWarning, warn
from .. import files, limits
from ..limits import Limits
from .messages import Call, Heard
from .worker import Worker

_Result = TypeVar("_Result")
Function: TypeAlias = Callable[[IO[bytes], IO[bytes]], _Result]

_WARM_UP_SECONDS = 120
_SPARE_SECONDS = 60  # how long a worker beyond the first is kept without work
_everyone: set[Worker] = set()


class _Member(NamedTuple):
    worker: Worker
    surroundings: object  # as they were when it started
    fresh_memory: int
    idle_since: float = 0.0


class Pool:
    """Each call gets a worker to itself. A new worker first runs `warm_up`, under no limit."""

    def __init__(self, warm_up: Function[Any]) -> None:
        self._warm_up = warm_up
        self._idle: deque[_Member] = deque()  # its ends are safe for threads, with no lock

    def call(
        self,
        function: Function[_Result],
        held_to: Limits,
        *,
        given: Iterable[bytes] = (),
        written: IO[bytes] | None = None,
        cancel: threading.Event | None = None,
    ) -> _Result:
        """What the function returns or raises in a worker, with its warnings; else StoppedError.

        It gets a file of the `given` pieces, and a file to write, which is copied to `written`.
        """
        cancel = cancel or threading.Event()
        member = self._take(held_to) or self._start(cancel)
        try:
            with files.spool() as unwanted:
                call = Call(function, held_to, _current_folder())
                reply = member.worker.run(call, given, written or unwanted, cancel)
        except BaseException:
            _stop(member.worker)
            raise
        self._put_back(member)
        for each in reply.warnings:
            _issue(each)
        if reply.error:
            raise reply.error
        value: _Result = reply.value
        return value

    def close(self) -> None:
        """Stop the workers that are idle."""
        while member := _popped(self._idle.pop):
            _stop(member.worker)

    def _take(self, held_to: Limits) -> _Member | None:
        surroundings = _surroundings()
        while member := _popped(self._idle.pop):
            if member.surroundings == surroundings and _is_fit(member, held_to):
                return member
            _stop(member.worker)
        return None

    def _put_back(self, member: _Member) -> None:
        now = time.monotonic()
        while oldest := _popped(self._idle.popleft):
            if now - oldest.idle_since < _SPARE_SECONDS:
                self._idle.appendleft(oldest)
                break
            _stop(oldest.worker)
        self._idle.append(member._replace(idle_since=now))

    def _start(self, cancel: threading.Event) -> _Member:
        surroundings, worker = _surroundings(), Worker()
        try:
            _everyone.add(worker)
            worker.await_greeting(cancel)
            call = Call(self._warm_up, Limits(timeout=_WARM_UP_SECONDS), _current_folder())
            with files.spool() as unwanted:
                # The caller has heard its warnings already, and the real call will meet any error.
                worker.run(call, (), unwanted, cancel)
            return _Member(worker, surroundings, worker.peak_memory)
        except BaseException:
            _stop(worker)
            raise


def _popped(pop: Callable[[], _Member]) -> _Member | None:
    try:
        return pop()
    except IndexError:
        return None


def _is_fit(member: _Member, held_to: Limits) -> bool:
    """Whether it is alive, and earlier files have left this one most of its room."""
    if not member.worker.is_alive:
        return False
    if not held_to.max_memory:
        return True
    grown = member.worker.peak_memory - member.fresh_memory
    return grown <= (held_to.max_memory - member.fresh_memory) / 2


def _surroundings() -> object:
    """What a worker inherits as it starts, and what would change its results or its rights."""
    user = (os.geteuid(), os.getegid()) if hasattr(os, "geteuid") else None
    backend = os.environ.get("COLORMGMT_BACKEND")
    return os.getpid(), user, limits.status_of("self", "Umask"), list(sys.path), backend


def _current_folder() -> str | None:
    try:
        return os.getcwd()
    except OSError:  # it has been deleted
        return None


def _issue(heard: Heard) -> None:
    if heard.category is ColorWarning:
        warn(heard.message)
    else:
        warnings.warn_explicit(heard.message, heard.category, heard.filename, heard.line)


def _stop(worker: Worker) -> None:
    worker.stop()
    _everyone.discard(worker)


@atexit.register
def _stop_everyone() -> None:
    for worker in _everyone.copy():
        _stop(worker)


def _disown_everyone() -> None:
    while _everyone:
        _everyone.pop().disown()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_everyone)
