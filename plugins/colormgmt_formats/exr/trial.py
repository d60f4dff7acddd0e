"""Try an OpenEXR file's compressed data in silence, before the package decodes it.

The package prints when a chunk will not decompress, and has no setting against that. Its C core,
which it carries, takes an error handler for each file, and so changes nothing for anyone else.
Where a build hides the core's functions, only what is deflated can be tried.
"""

import ctypes
import zlib
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial

from . import geometry
from .storage import Chunk
from .structure import PXR24, Part

_DEFLATED = (2, 3, 5)  # ZIPS, ZIP and PXR24
_BATCH = 8  # chunks for a thread at a time
_MOST_THREADS = 8
_OPAQUE_WORDS = 512  # for a structure that only the core looks into; several times its size

_Pointer, _Size = ctypes.c_void_p, ctypes.c_uint64
_Report = ctypes.CFUNCTYPE(None, _Pointer, ctypes.c_int32, _Pointer)
_Read = ctypes.CFUNCTYPE(ctypes.c_int64, _Pointer, _Pointer, _Pointer, _Size, _Size, _Pointer)
_Measure = ctypes.CFUNCTYPE(ctypes.c_int64, _Pointer, _Pointer)
_FUNCTIONS = (
    "exr_start_read",
    "exr_finish",
    "exr_read_scanline_chunk_info",
    "exr_read_tile_chunk_info",
    "exr_decoding_initialize",
    "exr_decoding_choose_default_routines",
    "exr_decoding_run",
    "exr_decoding_destroy",
)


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


def decompresses(library: str, data: bytes, part: Part, chunks: list[Chunk], threads: int) -> bool:
    """Whether every chunk of a plain file does. `library` is the path of the package's module."""
    if core := _core(library):
        return _core_accepts(core, data, chunks, threads)
    if part.compression not in _DEFLATED:
        return True
    raw_sizes = geometry.unpacked_sizes(part)
    sizes = geometry.unpacked_sizes(part, float_bytes=3 if part.compression == PXR24 else 4)
    return all(
        chunk.size == raw_size or _inflates(data[chunk.start : chunk.start + chunk.size], size)
        for chunk, raw_size, size in zip(chunks, raw_sizes, sizes, strict=True)
    )


@cache
def _core(library: str) -> ctypes.CDLL | None:
    try:
        core = ctypes.CDLL(library)
    except OSError:
        return None
    return core if all(hasattr(core, name) for name in _FUNCTIONS) else None


def _core_accepts(core: ctypes.CDLL, data: bytes, chunks: list[Chunk], threads: int) -> bool:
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
    batches = [chunks[at : at + _BATCH] for at in range(0, len(chunks), _BATCH)]
    # Not on the caller's thread, even if only one is allowed: a callback would swallow Ctrl-C.
    pool = ThreadPoolExecutor(min(threads, _MOST_THREADS))
    try:
        arguments = (ctypes.byref(context), b"trial", ctypes.byref(initializer))
        if not _succeeded(pool.submit(core.exr_start_read, *arguments).result()):
            return False
        return all(pool.map(partial(_all_decode, core, context), batches))
    finally:
        pool.shutdown(cancel_futures=True)
        core.exr_finish(ctypes.byref(context))


def _all_decode(core: ctypes.CDLL, context: ctypes.c_void_p, chunks: list[Chunk]) -> bool:
    return all(_decodes(core, context, chunk) for chunk in chunks)


def _decodes(core: ctypes.CDLL, context: ctypes.c_void_p, chunk: Chunk) -> bool:
    """No channel is given a place to go, so the chunk is only decompressed."""
    info, pipeline = (_Size * _OPAQUE_WORDS)(), (_Size * _OPAQUE_WORDS)()
    is_tile = len(chunk.place) > 1
    find = core.exr_read_tile_chunk_info if is_tile else core.exr_read_scanline_chunk_info
    if not _succeeded(find(context, 0, *chunk.place, info)):
        return False
    try:
        return (
            _succeeded(core.exr_decoding_initialize(context, 0, info, pipeline))
            and _succeeded(core.exr_decoding_choose_default_routines(context, 0, pipeline))
            and _succeeded(core.exr_decoding_run(context, 0, pipeline))
        )
    finally:
        core.exr_decoding_destroy(context, pipeline)


def _succeeded(code: int) -> bool:
    return code == 0


def _inflates(packed: bytes, size: int) -> bool:
    stream = zlib.decompressobj()
    try:
        found = len(stream.decompress(packed, size + 1))
    except zlib.error:
        return False
    return found == size and stream.eof and not stream.unused_data
