"""Decode one large tile a few rows at a time, with the OpenJPEG that imagecodecs carries.

imagecodecs decodes only whole pictures, for which the library holds four bytes for every sample.
"""

import ctypes
import weakref
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import numpy as np

from ...picture import samples
from ...pipeline.codes import Array
from ...system.lazy_bytes import PIECE, LazyBytes
from .codestream import Codestream

_Pointer, _Size, _Offset = ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int64
_Int, _Unsigned = ctypes.c_int32, ctypes.c_uint32
_Read = ctypes.CFUNCTYPE(_Size, _Pointer, _Size, _Pointer)
_Skip = ctypes.CFUNCTYPE(_Offset, _Offset, _Pointer)
_Seek = ctypes.CFUNCTYPE(_Int, _Offset, _Pointer)
_FUNCTIONS: dict[str, tuple[Any, ...]] = {  # the result, and then the arguments
    "opj_version": (ctypes.c_char_p,),
    "opj_create_decompress": (_Pointer, _Int),
    "opj_set_default_decoder_parameters": (None, _Pointer),
    "opj_setup_decoder": (_Int, _Pointer, _Pointer),
    "opj_codec_set_threads": (_Int, _Pointer, _Int),
    "opj_stream_create": (_Pointer, _Size, _Int),
    "opj_stream_set_read_function": (None, _Pointer, _Read),
    "opj_stream_set_skip_function": (None, _Pointer, _Skip),
    "opj_stream_set_seek_function": (None, _Pointer, _Seek),
    "opj_stream_set_user_data_length": (None, _Pointer, ctypes.c_uint64),
    "opj_read_header": (_Int, _Pointer, _Pointer, _Pointer),
    "opj_set_decode_area": (_Int, _Pointer, _Pointer, _Int, _Int, _Int, _Int),
    "opj_decode": (_Int, _Pointer, _Pointer, _Pointer),
    "opj_image_destroy": (None, _Pointer),
    "opj_stream_destroy": (None, _Pointer),
    "opj_destroy_codec": (None, _Pointer),
}
_KNOWN_VERSIONS = b"2."  # whose structures these are
_BARE_CODESTREAM = 0
_PARAMETER_BYTES = 1 << 15  # for a structure that only the library looks into; several times it
_NO_MORE = _Size(-1).value


class _Component(ctypes.Structure):
    """opj_image_comp_t."""

    _fields_ = (
        ("steps", _Unsigned * 2),
        ("width", _Unsigned),
        ("height", _Unsigned),
        ("coding", _Unsigned * 7),
        ("samples", ctypes.POINTER(_Int)),
        ("alpha", ctypes.c_uint16),
    )


class _Image(ctypes.Structure):
    """The start of opj_image_t."""

    _fields_ = (
        ("area", _Unsigned * 4),
        ("count", _Unsigned),
        ("color_space", _Int),
        ("components", ctypes.POINTER(_Component)),
    )


@cache
def library() -> ctypes.CDLL | None:
    """OpenJPEG, where its functions can be reached through the module that links to it."""
    try:
        from imagecodecs import _jpeg2k

        found = ctypes.CDLL(_jpeg2k.__file__)
        for name, (result, *arguments) in _FUNCTIONS.items():
            function = getattr(found, name)
            function.restype, function.argtypes = result, arguments
    except (ImportError, OSError, AttributeError):
        return None
    return found if found.opj_version().startswith(_KNOWN_VERSIONS) else None


def decoded(opj: ctypes.CDLL, stream: Codestream, step: int, threads: int) -> Iterator[Array]:
    """Bands of `step` rows of a tile of like components. They stop early if the library fails."""
    decoder = _Decoder(opj, stream)
    first, *others = (stream.rows[top : top + step] for top in range(0, len(stream.rows), step))
    # Not on the caller's thread, even if only one is allowed: a callback would swallow Ctrl-C.
    pool = ThreadPoolExecutor(1)
    try:
        band = pool.submit(decoder.start, threads, first).result()
        for rows in others:
            if band is None:
                break
            ahead = pool.submit(decoder.window, rows) if threads > 1 else None
            yield band
            band = (ahead or pool.submit(decoder.window, rows)).result()
        pool.shutdown()
    finally:  # if it is given up, this may run on any thread, even the pool's
        pool.shutdown(wait=False)
    if band is not None:
        yield band


class _Decoder:
    def __init__(self, opj: ctypes.CDLL, stream: Codestream) -> None:
        self.opj, self.stream = opj, stream
        file = _File(stream.data)
        self.callbacks = (_Read(file.read), _Skip(file.skip), _Seek(file.seek))
        self.codec = opj.opj_create_decompress(_BARE_CODESTREAM)
        self.source = opj.opj_stream_create(PIECE, True)
        self.image = ctypes.POINTER(_Image)()
        weakref.finalize(self, _free, opj, self.image, self.source, self.codec)

    def start(self, threads: int, rows: range) -> Array | None:
        """Read the header, and decode the first rows."""
        opj, (read, skip, seek) = self.opj, self.callbacks
        if not (self.codec and self.source):
            return None
        opj.opj_stream_set_read_function(self.source, read)
        opj.opj_stream_set_skip_function(self.source, skip)
        opj.opj_stream_set_seek_function(self.source, seek)
        opj.opj_stream_set_user_data_length(self.source, len(self.stream.data))
        parameters = ctypes.create_string_buffer(_PARAMETER_BYTES)
        opj.opj_set_default_decoder_parameters(parameters)
        if not opj.opj_setup_decoder(self.codec, parameters):
            return None
        opj.opj_codec_set_threads(self.codec, threads if threads > 1 else 0)
        is_read = opj.opj_read_header(self.source, self.codec, ctypes.byref(self.image))
        return self.window(rows) if is_read else None

    def window(self, rows: range) -> Array | None:
        """The samples in these rows of the grid, with signed ones moved up."""
        opj, columns, components = self.opj, self.stream.columns, self.stream.components
        area = (columns.start, rows.start, columns.stop, rows.stop)
        if not (
            opj.opj_set_decode_area(self.codec, self.image, *area)
            and opj.opj_decode(self.codec, self.source, self.image)
            and self.image.contents.count == len(components)
        ):
            return None
        shape, depth = (len(rows), len(columns)), components[0].depth
        band = np.empty((*shape, len(components)), samples.dtype_for(depth))
        for index, component in enumerate(components):
            found = self.image.contents.components[index]
            if (found.height, found.width) != shape or not found.samples:
                return None
            plane = np.ctypeslib.as_array(found.samples, shape)
            band[..., index] = plane + (1 << depth - 1) if component.is_signed else plane
        return band


def _free(opj: ctypes.CDLL, image: Any, source: int, codec: int) -> None:
    opj.opj_image_destroy(image)
    opj.opj_stream_destroy(source)
    opj.opj_destroy_codec(codec)


class _File:
    """The codestream, as the library reads it."""

    def __init__(self, data: LazyBytes) -> None:
        self.data, self.at = data, 0

    def read(self, target: int, size: int, _user: int) -> int:
        try:
            content = self.data[self.at : self.at + min(size, PIECE)]
        except Exception:  # it cannot pass through C; the caller meets it again without us
            return _NO_MORE
        ctypes.memmove(target, content, len(content))
        self.at += len(content)
        return len(content) or _NO_MORE

    def skip(self, size: int, _user: int) -> int:
        return size if self.seek(self.at + size, _user) else -1

    def seek(self, at: int, _user: int) -> bool:
        if is_within := 0 <= at <= len(self.data):
            self.at = at
        return is_within
