"""Decode an OpenEXR file's chunks in silence, with the C core that the package carries.

The package prints when a chunk will not decompress, and has no setting against that. Its core
takes an error handler for each file, and so changes nothing for anyone else.
"""

import ctypes
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import geometry
from .package import DTYPES
from .structure import Channel, Part

_MOST_THREADS = 8
_OPAQUE_WORDS = 512  # for a structure that only the core looks into; several times its size

_Pointer, _Size = ctypes.c_void_p, ctypes.c_uint64
_Report = ctypes.CFUNCTYPE(None, _Pointer, ctypes.c_int32, _Pointer)
_Read = ctypes.CFUNCTYPE(ctypes.c_int64, _Pointer, _Pointer, _Pointer, _Size, _Size, _Pointer)
_Measure = ctypes.CFUNCTYPE(ctypes.c_int64, _Pointer, _Pointer)
_FUNCTIONS = (
    "exr_get_library_version",
    "exr_start_read",
    "exr_finish",
    "exr_read_scanline_chunk_info",
    "exr_read_tile_chunk_info",
    "exr_decoding_initialize",
    "exr_decoding_update",
    "exr_decoding_choose_default_routines",
    "exr_decoding_run",
    "exr_decoding_destroy",
)
_KNOWN_MAJOR = 3  # the version whose structures these are


class _Initializer(ctypes.Structure):
    """The first version of exr_context_initializer_t. The core knows it by its size."""

    _fields_ = (
        ("size", ctypes.c_size_t),
        ("report", _Report),
        ("allocate", _Pointer),
        ("free", _Pointer),
        ("user_data", _Pointer),
        ("read", _Read),
        ("measure", _Measure),
        ("write", _Pointer),
        ("destroy", _Pointer),
        ("largest_sizes", ctypes.c_int * 4),
    )


class _Target(ctypes.Structure):
    """exr_coding_channel_info_t: what a chunk holds of a channel, and where that is to go."""

    _fields_ = (
        ("name", _Pointer),
        ("height", ctypes.c_int32),
        ("width", ctypes.c_int32),
        ("steps", ctypes.c_int32 * 2),
        ("is_perceptual", ctypes.c_uint8),
        ("sample_bytes", ctypes.c_int8),
        ("type", ctypes.c_uint16),
        ("wanted_sample_bytes", ctypes.c_int16),
        ("wanted_type", ctypes.c_uint16),
        ("pixel_stride", ctypes.c_int32),
        ("row_stride", ctypes.c_int32),
        ("address", _Pointer),
    )


class _Pipeline(ctypes.Structure):
    """exr_decode_pipeline_t, of which only the start concerns us."""

    _fields_ = (
        ("size", ctypes.c_size_t),
        ("targets", ctypes.POINTER(_Target)),
        ("count", ctypes.c_int16),
        ("rest", _Size * _OPAQUE_WORDS),
    )


@cache
def load(library: str) -> ctypes.CDLL | None:
    """The core in the package's module at this path, unless that build hides it."""
    try:
        core = ctypes.CDLL(library)
    except OSError:
        return None
    if not all(hasattr(core, name) for name in _FUNCTIONS):
        return None
    major = ctypes.c_int()
    core.exr_get_library_version(ctypes.byref(major), None, None, None)
    return core if major.value == _KNOWN_MAJOR else None


def decoded(core: ctypes.CDLL, data: bytes, part: Part, threads: int) -> list[NDArray[Any]] | None:
    """Each channel of a file of this one part and level. None if a chunk does not decompress."""
    address = ctypes.cast(ctypes.c_char_p(data), _Pointer).value or 0

    def read(_context: int, _user: int, target: int, size: int, at: int, _report: int) -> int:
        size = min(size, len(data) - at)
        if size > 0:
            ctypes.memmove(target, address + at, size)
        return max(size, 0)

    initializer = _Initializer(
        size=ctypes.sizeof(_Initializer),
        report=_Report(lambda *_: None),
        read=_Read(read),
        measure=_Measure(lambda *_: len(data)),
    )
    context = _Pointer()
    planes = [np.zeros(geometry.shape(part, each), DTYPES[each.type]) for each in part.channels]
    places = list(geometry.places(part, geometry.FULL_SIZE))
    threads = min(threads, _MOST_THREADS, len(places))
    shares = [places[first::threads] for first in range(threads)]
    # Not on the caller's thread, even if only one is allowed: a callback would swallow Ctrl-C.
    pool = ThreadPoolExecutor(threads)
    try:
        arguments = (ctypes.byref(context), b"strip", ctypes.byref(initializer))
        if not _succeeded(pool.submit(core.exr_start_read, *arguments).result()):
            return None
        outcomes = pool.map(partial(_all_decode, core, context, part, planes), shares)
        return planes if all(outcomes) else None
    finally:
        pool.shutdown(cancel_futures=True)
        core.exr_finish(ctypes.byref(context))


def _all_decode(
    core: ctypes.CDLL,
    context: ctypes.c_void_p,
    part: Part,
    planes: list[NDArray[Any]],
    places: list[geometry.Place],
) -> bool:
    """One pipeline serves all of these chunks, so that its buffers are used again."""
    info, pipeline = (_Size * _OPAQUE_WORDS)(), _Pipeline(size=ctypes.sizeof(_Pipeline))
    handle = ctypes.byref(pipeline)
    find = core.exr_read_tile_chunk_info if part.tiles else core.exr_read_scanline_chunk_info
    prepare = core.exr_decoding_initialize
    try:
        for place in places:
            if not (
                _succeeded(find(context, 0, *place, info))
                and _succeeded(prepare(context, 0, info, handle))
                and _aim_all(pipeline, part, planes, place)
                and _succeeded(core.exr_decoding_choose_default_routines(context, 0, handle))
                and _succeeded(core.exr_decoding_run(context, 0, handle))
            ):
                return False
            prepare = core.exr_decoding_update
        return True
    finally:
        core.exr_decoding_destroy(context, handle)


def _aim_all(
    pipeline: _Pipeline, part: Part, planes: list[NDArray[Any]], place: geometry.Place
) -> bool:
    corner = geometry.corner(part, place)
    return pipeline.count == len(planes) and all(
        _aim(pipeline.targets[index], channel, planes[index], corner)
        for index, channel in enumerate(part.channels)
    )


def _aim(target: _Target, channel: Channel, plane: NDArray[Any], corner: tuple[int, int]) -> bool:
    """Send a chunk's samples to their place in the plane, if they fit there."""
    left, top = corner[0] // channel.step_x, -(-corner[1] // channel.step_y)
    height, width = plane.shape
    fits = 0 <= target.height <= height - top and 0 <= target.width <= width - left
    if not fits or target.type != channel.type or width * plane.itemsize >= 2**31:
        return False
    target.wanted_type, target.wanted_sample_bytes = channel.type, plane.itemsize
    target.pixel_stride, target.row_stride = plane.itemsize, width * plane.itemsize
    start = plane.ctypes.data + (top * width + left) * plane.itemsize
    target.address = start if target.height else None
    return True


def _succeeded(code: int) -> bool:
    return code == 0
