"""Every use of Pillow that its documentation does not promise. A test watches each."""

import contextlib
import os
import weakref
from collections.abc import Callable, Iterator
from typing import IO, Any, NamedTuple, TypeAlias

from PIL import Image

from ...pipeline.codes import Array

# It takes data, and gives back those to be given again with more, or None once it is done.
Feed: TypeAlias = Callable[[bytes], bytes | None]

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


@contextlib.contextmanager
def jpeg_decoder(into: Array, mode: str, coded_as: str) -> Iterator[Feed]:
    """Decode a piece at a time, leaving inks as they are stored. ValueError means bad data."""
    decoder: Any = Image._getdecoder(mode, "jpeg", (mode, coded_as))

    def feed(data: bytes) -> bytes | None:
        taken, fault = decoder.decode(data)
        if fault < 0:
            raise ValueError("cannot decode image data")
        return data[taken:] if taken >= 0 else None

    image = view(into, mode)
    try:
        decoder.setimage(image.im, (0, 0, *image.size))
        yield feed
    finally:
        decoder.cleanup()


def decode_gif(data: bytes, into: Array, code_size: int, is_interlaced: bool) -> None:
    """Decode a frame's indices, as far as they go. ValueError means too few data."""
    view(into, "L").frombytes(data, "gif", code_size, is_interlaced, -1)


def raw_end(image: Any) -> int | None:
    """Where the pixels of an image that is not loaded yet end, if they are stored plainly."""
    ends = []
    for codec, area, start, arguments in image.tile:
        if codec != "raw" or not area or not arguments:
            return None
        left, top, right, bottom = area
        if isinstance(arguments, str):
            arguments = (arguments,)
        stored_as = arguments[0]
        stride = arguments[1] if len(arguments) > 1 else 0
        if not stride:
            if not (bits := _bits_in_a_pixel(image.mode, stored_as)):
                return None
            stride = ((right - left) * bits + 7) // 8
        ends.append(start + abs(stride) * (bottom - top))
    return max(ends, default=None)


class RawRows(NamedTuple):
    """Where plain rows start, and what Pillow's raw decoder is told of them."""

    start: int
    stored_as: str
    stride: int
    direction: int  # -1 if the last row comes first


def raw_rows(image: Any) -> RawRows | None:
    """Those of an image that is not loaded yet, if they are stored plainly and in one piece."""
    if len(image.tile) != 1 or not (end := raw_end(image)):
        return None
    _, area, start, arguments = image.tile[0]
    if tuple(area) != (0, 0, *image.size):
        return None
    stored_as, *others = [arguments] if isinstance(arguments, str) else arguments
    direction = int(others[1]) if len(others) > 1 else 1
    return RawRows(start, stored_as, (end - start) // image.height, direction)


def _bits_in_a_pixel(mode: str, stored_as: str) -> int | None:
    """As many as the fewest bytes that Pillow takes for eight pixels."""
    for bits in (1, 2, 4, 8, 16, 24, 32, 48, 64):
        with contextlib.suppress(ValueError):
            Image.frombytes(mode, (8, 1), bytes(bits), "raw", stored_as)
            return bits
    return None


def load_whole(image: Any) -> None:
    """Load the pixels. A file that ends early raises OSError, whatever the host has set."""
    own = getattr(image, "load_read", None)

    def read(size: int) -> bytes:
        content: bytes = own(size) if own else image.fp.read(size)
        if not content:  # with LOAD_TRUNCATED_IMAGES, Pillow would leave the rest black
            raise OSError("image file is truncated")
        return content

    image.load_read = read
    try:
        image.load()
    finally:
        del image.load_read


def jpeg_payloads(image: Image.Image) -> list[bytes]:
    """What the application segments of a JPEG hold."""
    return [payload for _, payload in getattr(image, "applist", ())]


def are_one_avif(image: Any, other: Any) -> bool:
    """Whether two AVIF images were opened from one picture, whatever was done to them since."""
    first, second = image._decoder, other._decoder
    is_described_alike = first.get_info() == second.get_info()
    return bool(is_described_alike and first.get_frame(0) == second.get_frame(0))


@contextlib.contextmanager
def file_of(image: Any) -> Iterator[IO[bytes] | str | bytes]:
    """The file that Pillow opened, at its start; else its path; else no bytes."""
    held = (_files.get(id(image)), getattr(image, "fp", None), getattr(image, "_fp", None))
    if image.format == "AVIF" and image.fp is not None and "timestamp" in image.info:
        held = (held[0], None, None)  # loading has put the decoded pixels in the file's place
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
