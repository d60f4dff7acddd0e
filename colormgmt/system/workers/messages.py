"""What passes between a caller and its worker: messages, each after its length.

A request is a pickled `Call`, and then a stream for it to read. The answer is the stream that it
wrote, and then a pickled `Reply`. A stream is any number of messages, and an empty one.
"""

from collections.abc import Callable, Iterable
from typing import IO, Any, NamedTuple

from ..limits import Limits

GREETING = b"colormgmt's worker is ready\n"
PIECE = 1 << 20


class Call(NamedTuple):
    """A function of a file to read and a file to write, and how to run it."""

    function: Callable[[IO[bytes], IO[bytes]], Any]
    limits: Limits
    folder: str | None  # the caller's current one


class Heard(NamedTuple):
    """A warning that was issued during a call."""

    message: str
    category: type[Warning]
    filename: str
    line: int


class Reply(NamedTuple):
    """What came of a call."""

    value: Any
    error: Exception | None
    warnings: list[Heard]


def send(pipe: IO[bytes], message: bytes) -> None:
    """Write to an unbuffered pipe, which may take only a part at a time."""
    rest = memoryview(len(message).to_bytes(8) + message)
    while rest:
        rest = rest[pipe.write(rest) :]


def receive(pipe: IO[bytes]) -> bytes:
    """The next message. EOFError means that the other end is gone."""
    return _exactly(pipe, int.from_bytes(_exactly(pipe, 8)))


def send_stream(pipe: IO[bytes], pieces: Iterable[bytes]) -> None:
    """Write the pieces, none of which is empty."""
    for piece in pieces:
        send(pipe, piece)
    send(pipe, b"")


def receive_stream(pipe: IO[bytes], file: IO[bytes]) -> None:
    """Copy a stream into a file."""
    while piece := receive(pipe):
        file.write(piece)


def _exactly(pipe: IO[bytes], size: int) -> bytes:
    parts = []
    while size:
        if not (part := pipe.read(min(size, PIECE))):
            raise EOFError
        parts.append(part)
        size -= len(part)
    return b"".join(parts)
