"""An OpenEXR file's headers: its parts, each with its channels and every attribute as stored."""

import struct
from typing import IO, Any, NamedTuple

import colormgmt as cm
from colormgmt import formats

VERSION = 2
IS_TILED, HAS_LONG_NAMES, _IS_DEEP, IS_MULTIPART = 0x200, 0x400, 0x800, 0x1000
UINT, HALF, FLOAT = range(3)
UNCOMPRESSED, ZIP, PXR24 = 0, 3, 5
_LONGEST_NAME = 255
_FARTHEST = 2**30 - 2  # of a window's corner from the origin
_NUMBERS = {
    "int": "<i",
    "float": "<f",
    "double": "<d",
    "compression": "B",
    "lineOrder": "B",
    "v2f": "<2f",
    "v2d": "<2d",
    "v2i": "<2i",
    "box2i": "<4i",
    "chromaticities": "<8f",
    "rational": "<iI",
    "tiledesc": "<IIB",
}


class Attribute(NamedTuple):
    """Bytes of its name or type that are not UTF-8 are held as surrogates."""

    name: str
    type: str
    data: bytes

    @classmethod
    def of(cls, name: str, kind: str, *values: Any) -> "Attribute":
        """One that holds a text, or the numbers of its type."""
        data = values[0].encode() if kind == "string" else struct.pack(_NUMBERS[kind], *values)
        return cls(name, kind, data)

    @property
    def value(self) -> Any:
        """Text, a number or a tuple of numbers; None for other types, or a wrong size."""
        if self.type == "string":
            return text_of(self.data)
        layout = _NUMBERS.get(self.type)
        if layout is None or struct.calcsize(layout) != len(self.data):
            return None
        numbers = struct.unpack(layout, self.data)
        if self.type == "rational":
            return numbers[0] / numbers[1] if numbers[1] else None
        return numbers if len(numbers) > 1 else numbers[0]

    def serialize(self) -> bytes:
        names = f"{self.name}\0{self.type}\0".encode(errors="surrogateescape")
        return names + struct.pack("<i", len(self.data)) + self.data


class Window(NamedTuple):
    """A rectangle that includes all four of its edges."""

    left: int
    top: int
    right: int
    bottom: int

    @property
    def width(self) -> int:
        return self.right - self.left + 1

    @property
    def height(self) -> int:
        return self.bottom - self.top + 1

    def holds(self, other: "Window") -> bool:
        across = self.left <= other.left and other.right <= self.right
        return across and self.top <= other.top and other.bottom <= self.bottom


class Channel(NamedTuple):
    """A plane with one sample for every `step_x` by `step_y` pixels."""

    name: str
    type: int
    step_x: int = 1
    step_y: int = 1
    is_perceptual: bool = False  # a hint to lossy compressions

    @property
    def stored_name(self) -> bytes:
        return self.name.encode(errors="surrogateescape")

    @property
    def is_subsampled(self) -> bool:
        return (self.step_x, self.step_y) != (1, 1)

    @property
    def sample_bytes(self) -> int:
        return 2 if self.type == HALF else 4


class Tiles(NamedTuple):
    """A part's tiles, and which smaller copies of the picture it holds."""

    width: int
    height: int
    levels: int  # 0 for the picture alone, 1 for a mip map, 2 for a rip map
    rounds_up: bool


class Part(NamedTuple):
    """One header."""

    attributes: list[Attribute]  # in the file's order, with any that are repeated
    by_name: dict[str, Attribute]  # the first of each name
    channels: list[Channel]
    compression: int
    data_window: Window
    display_window: Window
    tiles: Tiles | None
    is_deep: bool
    is_understood: bool = True  # if not, only the attributes are its own

    def text(self, name: str) -> str:
        """A string attribute, or nothing."""
        found = self.by_name.get(name)
        return text_of(found.data) if found and found.type == "string" else ""


class Headers(NamedTuple):
    """All that comes before the offset tables."""

    parts: list[Part]
    flags: int  # the version field
    end: int

    @property
    def is_multipart(self) -> bool:
        """Each chunk then starts with its part's number."""
        return bool(self.flags & IS_MULTIPART)


def text_of(data: bytes) -> str:
    """Text should be UTF-8, but older programs wrote Latin-1."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


def channel_list(channels: list[Channel]) -> Attribute:
    """The attribute that states these channels."""
    entries = (
        each.stored_name
        + struct.pack("<xI?3x2i", each.type, each.is_perceptual, each.step_x, each.step_y)
        for each in channels
    )
    return Attribute("channels", "chlist", b"".join(entries) + b"\0")


def plain_part(channels: list[Channel], window: Window, compression: int) -> Part:
    """A part of scan lines, with only the attributes that every file must have."""
    attributes = [
        channel_list(channels),
        Attribute.of("compression", "compression", compression),
        Attribute.of("dataWindow", "box2i", *window),
        Attribute.of("displayWindow", "box2i", *window),
        Attribute.of("lineOrder", "lineOrder", 0),
        Attribute.of("pixelAspectRatio", "float", 1),
        Attribute.of("screenWindowCenter", "v2f", 0, 0),
        Attribute.of("screenWindowWidth", "float", 1),
    ]
    by_name = _by_name(attributes)
    return Part(attributes, by_name, channels, compression, window, window, None, is_deep=False)


def corrupt(cause: str) -> cm.ImageError:
    """The error for a damaged file."""
    return cm.ImageError(f"the OpenEXR file is truncated or corrupt: {cause}; get a whole copy")


def unsupported(what: str) -> cm.ImageError:
    """The error for a file that may be sound."""
    return cm.ImageError(f"OpenEXR {what} is not supported; save it again with ZIP compression")


def read(file: IO[bytes]) -> Headers:
    """Parse a file that stands at its start."""
    flags = int.from_bytes(_take(file, 8)[4:], "little")
    if flags & ~(IS_TILED | HAS_LONG_NAMES | _IS_DEEP | IS_MULTIPART) != VERSION:
        raise unsupported(f"with the version field {flags:#x}")
    is_multipart = bool(flags & IS_MULTIPART)
    parts = [_part(_attributes(file), flags)]
    while is_multipart and (attributes := _attributes(file)):
        formats.spend("frames")
        try:
            parts.append(_part(attributes, flags))
        except cm.ImageError:  # the others can still be read; take this one to be stored alike
            alike = parts[0]._replace(attributes=attributes, by_name=_by_name(attributes))
            parts.append(alike._replace(is_understood=False))
    return Headers(parts, flags, file.tell())


def _take(file: IO[bytes], size: int) -> bytes:
    if len(data := file.read(size)) < size:
        raise corrupt("it ends within its header")
    return data


def _name(file: IO[bytes]) -> str:
    start = file.tell()
    name, end, _ = file.read(_LONGEST_NAME + 1).partition(b"\0")
    if not end:
        raise corrupt("a name in its header has no end")
    file.seek(start + len(name) + 1)
    return name.decode(errors="surrogateescape")


def _attributes(file: IO[bytes]) -> list[Attribute]:
    start = file.tell()
    file_size = file.seek(0, 2)
    file.seek(start)
    found = []
    while name := _name(file):
        kind, size = _name(file), int.from_bytes(_take(file, 4), "little")
        if size > file_size - file.tell():
            raise corrupt("it ends within its header")
        formats.spend("tags")
        formats.spend("metadata", len(name) + len(kind) + size)
        found.append(Attribute(name, kind, _take(file, size)))
    return found


def _by_name(attributes: list[Attribute]) -> dict[str, Attribute]:
    return {each.name: each for each in reversed(attributes)}


def _part(attributes: list[Attribute], flags: int) -> Part:
    by_name = _by_name(attributes)

    def required(name: str, kind: str, default: Any = None) -> Any:
        found = by_name.get(name)
        value = found.value if found and found.type == kind else default
        if value is None:
            raise corrupt(f"its header has no valid {name}")
        return value

    is_tiled, is_deep = bool(flags & IS_TILED), bool(flags & _IS_DEEP)
    if is_deep or flags & IS_MULTIPART:
        storage = required("type", "string")
        is_tiled, is_deep = "tile" in storage, storage.startswith("deep")
    if "channels" not in by_name or by_name["channels"].type != "chlist":
        raise corrupt("its header has no valid channels")
    data_window = _window(required("dataWindow", "box2i"))
    part = Part(
        attributes=attributes,
        by_name=by_name,
        channels=_channels(by_name["channels"].data),
        compression=required("compression", "compression", default=ZIP),  # as in the library
        data_window=data_window,
        display_window=_window(required("displayWindow", "box2i", default=data_window)),
        tiles=_tiles(*required("tiles", "tiledesc")) if is_tiled else None,
        is_deep=is_deep,
    )
    if not all(_fits(channel, part) for channel in part.channels):
        raise corrupt("a channel's sampling does not fit its data window")
    return part


def _window(corners: tuple[int, int, int, int]) -> Window:
    window = Window(*corners)
    if min(window.width, window.height) < 1 or max(map(abs, corners)) > _FARTHEST:
        raise corrupt("a window in its header is empty, or out of range")
    return window


def _tiles(width: int, height: int, mode: int) -> Tiles:
    rounding, levels = divmod(mode, 16)
    if min(width, height) < 1 or width * height >= 2**31 or levels > 2 or rounding > 1:
        raise corrupt("its header has no valid tiles")
    return Tiles(width, height, levels, rounds_up=rounding == 1)


def _channels(data: bytes) -> list[Channel]:
    """In the order of their names, which is that of their samples."""
    found: dict[bytes, Channel] = {}
    at = 0
    while (end := data.find(b"\0", at)) > at:
        formats.spend("channels")
        name, fields = data[at:end], data[end + 1 : end + 17]
        if len(fields) < 16 or len(name) > _LONGEST_NAME or name in found:
            raise corrupt("its header has no valid channels")
        kind, is_perceptual, step_x, step_y = struct.unpack("<I?3x2i", fields)
        if kind > FLOAT:
            raise corrupt("a channel is of no known type")
        text = name.decode(errors="surrogateescape")
        found[name] = Channel(text, kind, step_x, step_y, is_perceptual)
        at = end + 17
    if not found:
        raise corrupt("its header has no valid channels")
    return [found[name] for name in sorted(found)]


def _fits(channel: Channel, part: Part) -> bool:
    steps, window = (channel.step_x, channel.step_y), part.data_window
    if min(steps) < 1 or (part.tiles and steps != (1, 1)):
        return False
    across = window.left % channel.step_x == 0 and window.width % channel.step_x == 0
    return across and window.top % channel.step_y == 0 and window.height % channel.step_y == 0
