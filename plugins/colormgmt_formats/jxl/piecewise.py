"""Encode a large picture that libjxl asks for a square at a time, so that it makes no copy."""

import ctypes
import io
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import libjxl
from .libjxl import SUCCESS, PixelFormat

# Makes the samples that the library gets for some of the pixels.
Prepare: TypeAlias = Callable[[NDArray[Any]], NDArray[Any]]

_EFFORT_SETTING = 0
_ENCODING_BYTES = 512  # for a structure that only the library looks into; several times its size
_BUFFER_BYTES = 1 << 20


def encoded(
    library: ctypes.CDLL,
    pixels: NDArray[Any],
    prepare: Prepare,
    *,
    distance: float,
    effort: int,
    threads: int,
) -> bytes | None:
    """What imagecodecs makes of the prepared pixels; or None if the library fails."""
    lender, collector = _Lender(pixels, prepare), _Collector()

    def encode() -> bool:
        with libjxl.encoder(library, threads) as encoder:
            if not _describe(library, encoder, pixels.shape, lender.dtype, not distance):
                return False
            settings = library.JxlEncoderFrameSettingsCreate(encoder, None)
            if distance:
                is_set = library.JxlEncoderSetFrameDistance(settings, distance) == SUCCESS
            else:
                is_set = library.JxlEncoderSetFrameLossless(settings, True) == SUCCESS
            sink, source = collector.sink(), lender.source()
            return bool(
                is_set
                and library.JxlEncoderFrameSettingsSetOption(settings, _EFFORT_SETTING, effort)
                == SUCCESS
                and library.JxlEncoderSetOutputProcessor(encoder, sink) == SUCCESS
                and library.JxlEncoderAddChunkedFrame(settings, True, source) == SUCCESS
                and library.JxlEncoderFlushInput(encoder) == SUCCESS
            )

    # Not on the caller's thread, even if only one is allowed: a callback would swallow Ctrl-C.
    with ThreadPoolExecutor(1) as pool:
        try:
            is_done = pool.submit(encode).result()
        finally:
            lender.is_stopped = True
    if fault := lender.fault or collector.fault:
        raise fault
    return collector.file.getvalue() if is_done else None


def _describe(
    library: ctypes.CDLL,
    encoder: int,
    shape: tuple[int, ...],
    dtype: np.dtype[Any],
    is_lossless: bool,
) -> bool:
    """Bytes are said to be sRGB, and all else linear sRGB."""
    height, width, channels = shape
    info = libjxl.BasicInfo()
    library.JxlEncoderInitBasicInfo(ctypes.byref(info))
    info.size = (width, height)
    info.depth = (8 * dtype.itemsize, 8 if dtype.kind == "f" else 0)
    info.keeps_its_space = is_lossless
    info.color_channels = 1 if channels < 3 else 3
    info.extra_channels = channels - info.color_channels
    if info.extra_channels:
        info.alpha_depth = info.depth
    encoding = ctypes.create_string_buffer(_ENCODING_BYTES)
    if dtype == np.uint8:
        library.JxlColorEncodingSetToSRGB(encoding, channels < 3)
    else:
        library.JxlColorEncodingSetToLinearSRGB(encoding, channels < 3)
    return bool(
        library.JxlEncoderSetBasicInfo(encoder, ctypes.byref(info)) == SUCCESS
        and library.JxlEncoderSetColorEncoding(encoder, encoding) == SUCCESS
    )


class _Lender:
    """Lends the library the samples that it asks for. No exception can pass through C."""

    def __init__(self, pixels: NDArray[Any], prepare: Prepare) -> None:
        self.pixels, self.prepare = pixels, prepare
        self.dtype = prepare(pixels[:1, :1]).dtype
        self.lent: dict[int, NDArray[Any]] = {}  # by address
        self.fault: Exception | None = None
        self.is_stopped = False

    def source(self) -> libjxl.Source:
        channels = self.pixels.shape[2]
        return libjxl.Source(
            describe=libjxl.Describe(lambda _, out: self.describe(channels, out)),
            lend=libjxl.Lend(lambda _, *area: self.lend(slice(None), *area)),
            describe_extra=libjxl.DescribeExtra(lambda _, _index, out: self.describe(1, out)),
            lend_extra=libjxl.LendExtra(lambda _, _index, *area: self.lend(-1, *area)),
            take_back=libjxl.TakeBack(lambda _, address: self.lent.pop(address, None)),
        )

    def describe(self, channels: int, out: Any) -> None:
        out[0] = PixelFormat.of(channels, self.dtype)

    def lend(
        self, channels: slice | int, left: int, top: int, width: int, height: int, stride: Any
    ) -> int | None:
        if self.is_stopped:
            return None
        try:
            prepared = self.prepare(self.pixels[top : top + height, left : left + width])
            samples = np.require(prepared[..., channels], requirements="C")
            if np.may_share_memory(samples, self.pixels):  # each loan needs its own address
                samples = samples.copy()
        except Exception as error:
            self.fault = error
            return None
        stride[0] = samples.nbytes // len(samples)
        self.lent[samples.ctypes.data] = samples
        return int(samples.ctypes.data)


class _Collector:
    """Gathers what the library writes."""

    def __init__(self) -> None:
        self.file, self.buffer = io.BytesIO(), ctypes.create_string_buffer(_BUFFER_BYTES)
        self.fault: Exception | None = None

    def sink(self) -> libjxl.Sink:
        return libjxl.Sink(
            offer=libjxl.Offer(self.offer),
            collect=libjxl.Collect(self.collect),
            seek=libjxl.Move(lambda _, at: self.file.seek(at)),
            settle=libjxl.Move(lambda *_: None),
        )

    def offer(self, _user: int, size: Any) -> int:
        size[0] = len(self.buffer)
        return ctypes.addressof(self.buffer)

    def collect(self, _user: int, size: int) -> None:
        try:
            self.file.write(memoryview(self.buffer)[:size])
        except MemoryError as error:
            self.fault = error
