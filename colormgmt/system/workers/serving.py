"""The worker's side: run one call after another, until the caller is gone."""

import os
import pickle
import queue
import signal
import sys
import threading
import warnings
from functools import partial
from typing import IO, TypeAlias

from ...errors import traceback_of
from .. import files, limits, scratch
from . import messages
from .messages import Call, Heard, Reply

_Requests: TypeAlias = "queue.SimpleQueue[tuple[bytes, IO[bytes]]]"


def serve() -> None:
    """The whole life of a worker."""
    incoming, outgoing = _take_pipes()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C, the caller decides
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a crash leaves no file
    outgoing.write(b"\n" + messages.GREETING)
    requests: _Requests = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, requests), daemon=True).start()
    while True:
        request, given = requests.get()
        with given, files.spool() as written:
            reply = _run(request, given, written)
            written.seek(0)
            pieces = iter(partial(written.read, messages.PIECE), b"")
            messages.send_stream(outgoing, () if reply.error else pieces)
        messages.send(outgoing, pickle.dumps(reply))


def _take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the pipes off the standard streams, so that nothing that a codec prints enters them."""
    incoming, outgoing = os.fdopen(os.dup(0), "rb", 0), os.fdopen(os.dup(1), "wb", 0)
    nowhere = os.open(os.devnull, os.O_RDWR)
    for stream in (0, 1, 2):
        os.dup2(nowhere, stream)
    return incoming, outgoing


def _listen(incoming: IO[bytes], requests: _Requests) -> None:
    """On a thread of its own, so that the caller's end is noticed during a call too."""
    try:
        while True:
            request = messages.receive(incoming)
            messages.receive_stream(incoming, given := files.spool())
            given.seek(0)
            requests.put((request, given))
    finally:
        scratch.abandon_all()
        os._exit(1)


def _run(request: bytes, given: IO[bytes], written: IO[bytes]) -> Reply:
    value, error = None, None
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            call: Call = pickle.loads(request)
            if call.folder:
                os.chdir(call.folder)
            with limits.backstop(call.limits):
                value = call.function(given, written)
        except Exception as raised:
            error = _portable(raised)
    os.chdir(os.path.abspath(os.sep))  # an idle worker keeps no folder busy
    heard = (
        Heard(str(each.message), _known_kind(each.category), each.filename, each.lineno)
        for each in caught
    )
    return Reply(value, error, list(dict.fromkeys(heard)))


def _portable(error: Exception) -> Exception:
    """The error with its traceback as text, or one with its words if it cannot be pickled."""
    if text := traceback_of(error):
        vars(error)["traceback"] = text
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
    return error


def _known_kind(category: type[Warning]) -> type[Warning]:
    """The nearest class of warning that the caller is sure to have."""
    return next(
        each for each in category.__mro__ if each.__module__ in ("builtins", "colormgmt.errors")
    )
