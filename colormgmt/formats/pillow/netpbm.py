"""PGM and PPM of over 8 bits, which Pillow would cut short."""

import re
from collections.abc import Iterator

import numpy as np

from ...picture import bands, diagnostics, samples
from ...picture.model import Page
from ...pipeline.codes import Array
from ...system.lazy_bytes import LazyBytes


def decode(data: LazyBytes, header: re.Match[bytes], page: Page) -> Iterator[Iterator[Array]]:
    """The one page's bands."""
    body, total = data.window(header.end()), page.height * page.width
    if header[1] not in b"56":
        words = re.sub(rb"#[^\r\n]*", b"", bytes(body)).split()[: total * page.channels]
        body = LazyBytes.of(np.array(words, ">u2").tobytes())
    body = body.window(0, len(body) // 2 * 2)
    lacking = total - len(body) // (2 * page.channels)
    diagnostics.missing_pixels(lacking, total, "the file is truncated")
    yield _bands(body, page, top_code=int(header[2]))


def _bands(body: LazyBytes, page: Page, top_code: int) -> Iterator[Array]:
    stride = 2 * page.width * page.channels
    step = max(1, bands.BAND_BYTES // stride)
    for top in range(0, page.height, step):
        size = min(step, page.height - top) * stride
        stored = body[top * stride : top * stride + size].ljust(size, b"\0")
        codes = np.frombuffer(stored, ">u2").reshape(-1, page.width, page.channels)
        yield samples.fill_range(codes.astype(np.uint16), top_code)
