"""The OpenEXR package, which is an extra."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

import colormgmt as cm

from .structure import Channel

Planes: TypeAlias = dict[str, NDArray[Any]]  # each channel's samples, by its name
DTYPES = (np.uint32, np.float16, np.float32)  # for each type of channel


def load() -> Any:
    """The package's module, or an error that says how to get it."""
    try:
        import OpenEXR
    except ImportError:
        raise cm.ImageError(
            "OpenEXR needs the 'exr' extra: pip install \"colormgmt[exr]\""
        ) from None
    return OpenEXR


def names_for(channels: list[Channel]) -> list[str]:
    """The package takes only UTF-8. Other names are read as Latin-1, which keeps their order."""
    try:
        return [channel.stored_name.decode() for channel in channels]
    except UnicodeDecodeError:
        return [channel.stored_name.decode("latin-1") for channel in channels]
