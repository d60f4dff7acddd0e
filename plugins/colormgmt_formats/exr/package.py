"""The OpenEXR package, which is an extra."""

from typing import Any

import colormgmt as cm


def load() -> Any:
    """The package's module, or an error that says how to get it."""
    try:
        import OpenEXR
    except ImportError:
        raise cm.ImageError(
            "OpenEXR needs the 'exr' extra: pip install \"colormgmt[exr]\""
        ) from None
    return OpenEXR
