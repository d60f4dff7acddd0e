"""The libjxl that imagecodecs carries, for what that cannot do: encoding in pieces."""

import contextlib
import ctypes
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

Pointer, Size, Int = ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int
SUCCESS = 0
_SAMPLE_TYPES = {np.dtype(np.float32): 0, np.dtype(np.uint8): 2, np.dtype(np.uint16): 3}
_KNOWN_VERSIONS = range(10_000, 13_000)  # 0.10 to 0.12, whose structures these are


class PixelFormat(ctypes.Structure):
    """JxlPixelFormat."""

    _fields_ = (("channels", ctypes.c_uint32), ("type", Int), ("byte_order", Int), ("align", Size))

    @classmethod
    def of(cls, channels: int, dtype: np.dtype[Any]) -> "PixelFormat":
        return cls(channels, _SAMPLE_TYPES[dtype])


class BasicInfo(ctypes.Structure):
    """JxlBasicInfo, as far as it concerns us."""

    _fields_ = (
        ("has_container", Int),
        ("size", ctypes.c_uint32 * 2),
        ("depth", ctypes.c_uint32 * 2),  # all bits, and the exponent's
        ("tone_mapping", ctypes.c_uint32 * 4),
        ("keeps_its_space", Int),
        ("preview_animation_orientation", Int * 3),
        ("color_channels", ctypes.c_uint32),
        ("extra_channels", ctypes.c_uint32),
        ("alpha_depth", ctypes.c_uint32 * 2),
        ("rest", ctypes.c_uint32 * 128),
    )


Describe = ctypes.CFUNCTYPE(None, Pointer, ctypes.POINTER(PixelFormat))
Lend = ctypes.CFUNCTYPE(Pointer, Pointer, Size, Size, Size, Size, ctypes.POINTER(Size))
DescribeExtra = ctypes.CFUNCTYPE(None, Pointer, Size, ctypes.POINTER(PixelFormat))
LendExtra = ctypes.CFUNCTYPE(Pointer, Pointer, Size, Size, Size, Size, Size, ctypes.POINTER(Size))
TakeBack = ctypes.CFUNCTYPE(None, Pointer, Pointer)
Offer = ctypes.CFUNCTYPE(Pointer, Pointer, ctypes.POINTER(Size))
Collect = ctypes.CFUNCTYPE(None, Pointer, Size)
Move = ctypes.CFUNCTYPE(None, Pointer, ctypes.c_uint64)


class Source(ctypes.Structure):
    """JxlChunkedFrameInputSource."""

    _fields_ = (
        ("user_data", Pointer),
        ("describe", Describe),
        ("lend", Lend),
        ("describe_extra", DescribeExtra),
        ("lend_extra", LendExtra),
        ("take_back", TakeBack),
    )


class Sink(ctypes.Structure):
    """JxlEncoderOutputProcessor."""

    _fields_ = (
        ("user_data", Pointer),
        ("offer", Offer),
        ("collect", Collect),
        ("seek", Move),
        ("settle", Move),
    )


_FUNCTIONS: dict[str, tuple[Any, ...]] = {  # the result, and then the arguments
    "JxlEncoderVersion": (ctypes.c_uint32,),
    "JxlThreadParallelRunner": (Int,),
    "JxlThreadParallelRunnerCreate": (Pointer, Pointer, Size),
    "JxlThreadParallelRunnerDestroy": (None, Pointer),
    "JxlEncoderCreate": (Pointer, Pointer),
    "JxlEncoderDestroy": (None, Pointer),
    "JxlEncoderSetParallelRunner": (Int, Pointer, Pointer, Pointer),
    "JxlEncoderInitBasicInfo": (None, Pointer),
    "JxlEncoderSetBasicInfo": (Int, Pointer, Pointer),
    "JxlColorEncodingSetToSRGB": (None, Pointer, Int),
    "JxlColorEncodingSetToLinearSRGB": (None, Pointer, Int),
    "JxlEncoderSetColorEncoding": (Int, Pointer, Pointer),
    "JxlEncoderFrameSettingsCreate": (Pointer, Pointer, Pointer),
    "JxlEncoderFrameSettingsSetOption": (Int, Pointer, Int, ctypes.c_int64),
    "JxlEncoderSetFrameLossless": (Int, Pointer, Int),
    "JxlEncoderSetFrameDistance": (Int, Pointer, ctypes.c_float),
    "JxlEncoderSetOutputProcessor": (Int, Pointer, Sink),
    "JxlEncoderAddChunkedFrame": (Int, Pointer, Int, Source),
    "JxlEncoderFlushInput": (Int, Pointer),
}


@cache
def load() -> ctypes.CDLL | None:
    """The library, where its functions can be reached through the module that links to it."""
    try:
        from imagecodecs import _jpegxl

        found = ctypes.CDLL(_jpegxl.__file__)
        for name, (result, *arguments) in _FUNCTIONS.items():
            function = getattr(found, name)
            function.restype, function.argtypes = result, arguments
    except (ImportError, OSError, AttributeError):
        return None
    return found if found.JxlEncoderVersion() in _KNOWN_VERSIONS else None


@contextlib.contextmanager
def encoder(library: ctypes.CDLL, threads: int) -> Iterator[int]:
    """One with so many threads."""
    with contextlib.ExitStack() as stack:
        if not (made := library.JxlEncoderCreate(None)):
            raise MemoryError
        runner = library.JxlThreadParallelRunnerCreate(None, threads) if threads > 1 else None
        if runner:
            stack.callback(library.JxlThreadParallelRunnerDestroy, runner)
            run = ctypes.cast(library.JxlThreadParallelRunner, Pointer)
            library.JxlEncoderSetParallelRunner(made, run, runner)
        stack.callback(library.JxlEncoderDestroy, made)
        yield made
