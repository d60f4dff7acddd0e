"""A new JPEG XL file of the same frames, and of nothing else but what the output holds."""

import itertools

import numpy as np

import colormgmt as cm
from colormgmt import formats

from . import framing, headers, tagging, writer
from .codestream import Codestream
from .container import Piece

_SAME_CODE = 0.01  # makers' variants of one space differ by less


def repacked(
    stream: Codestream, level: int, space: cm.Space | bytes, output: formats.Output
) -> list[Piece]:
    """The file's pieces, with no preview and no frame's name. `space` is the one it states."""
    head = stream.data[: stream.start]
    if stream.header.preview:
        head = headers.without_preview(stream.data, stream.header)
    data = head + b"".join(framing.nameless(stream.data, frame) for frame in stream.frames)
    if stream.header.is_xyb:  # its frames hold light, which no label changes
        _check_alike(cm.get_space(space), output.label.space)
    else:
        data, needed_level = tagging.restated(data, output.label)
        level = max(level, needed_level)
    return writer.wrapped(data, level, output)


def _check_alike(stated: cm.Space, wanted: cm.Space) -> None:
    """They differ only if the caller has overruled the header."""
    codes = np.array(list(itertools.product((0.25, 0.5, 0.75), repeat=len(stated.channels))))
    if np.abs(cm.convert(codes, stated, wanted) - codes).max() > _SAME_CODE:
        raise cm.ImageError(
            f"a lossy JPEG XL cannot be tagged as {wanted.name} without encoding it anew; give "
            "--quality (quality=), or leave out --from (source=)"
        )
