"""Every use of Pillow that its documentation does not promise. A test watches each."""

import contextlib
import os
import weakref
from collections.abc import Iterator
from typing import IO, Any

from PIL import Image

from ...pipeline.codes import Array

_files: dict[int, IO[bytes]] = {}  # by the id of an image, which is not hashable


def view(pixels: Array, mode: str) -> Image.Image:
    """An image that Pillow may write to and save, on the array's own memory."""
    size = (pixels.shape[1], pixels.shape[0])
    image = Image.frombuffer(mode, size, pixels, "raw", mode, 0, 1)
    image.readonly = 0  # or Pillow would copy it first
    return image


def decode_jpeg(data: bytes, into: Array, mode: str, coded_as: str) -> None:
    """Decode with no copy and no guess at the coding. ValueError means too few data."""
    # Inks are inverted, as Photoshop stores them, and so everyone reads them.
    stored_as = "CMYK;I" if mode == "CMYK" else mode
    view(into, mode).frombytes(data, "jpeg", stored_as, coded_as)


def decode_gif(data: bytes, into: Array, code_size: int, is_interlaced: bool) -> None:
    """Decode a frame's indices, as far as they go. ValueError means too few data."""
    view(into, "L").frombytes(data, "gif", code_size, is_interlaced, -1)


def jpeg_payloads(image: Image.Image) -> list[bytes]:
    """What the application segments of a JPEG hold."""
    return [payload for _, payload in getattr(image, "applist", ())]


@contextlib.contextmanager
def file_of(image: Any) -> Iterator[IO[bytes] | str | bytes]:
    """The file that Pillow opened, at its start; else its path; else no bytes."""
    held = (_files.get(id(image)), getattr(image, "fp", None), getattr(image, "_fp", None))
    file, position = None, None
    with contextlib.suppress(OSError, ValueError):  # a closed file raises on any use
        if file := next((each for each in held if hasattr(each, "seek")), None):
            position = file.tell()
    if not file or position is None:
        path = image.filename or getattr(file, "name", None)
        yield os.fsdecode(path) if isinstance(path, str | bytes) and os.path.isfile(path) else b""
        return
    if id(image) not in _files:  # loading the pixels lets go of it
        _files[id(image)] = file
        weakref.finalize(image, _files.pop, id(image))
    try:
        file.seek(0)
        yield file
    finally:
        file.seek(position)
