"""ICC-aware color management: convert arrays and images between any two color spaces.

The names in `__all__`, and `colormgmt.testing`, are the public interface. Other modules are not.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import curves, formats, pcs, stages, whites
    from .batch.runs import convert_files, tag_files
    from .colorimetry.adaptation import adaptation_matrix
    from .colorimetry.difference import Differences
    from .colorimetry.spectra import spectrum_to_xyz
    from .errors import ColorError, ColorWarning, ImageError, PluginError, ProfileError
    from .formats.interface import ImageFormat
    from .host.hookspecs import hookimpl
    from .host.lookup import get_profile, get_space, list_spaces, register
    from .icc.profile import Profile
    from .images.detection import Detection
    from .images.files import convert_file, read_image, tag_file, write_image
    from .images.image_data import ImageData
    from .images.in_memory import convert_image, detect, tag_image
    from .images.record import Record
    from .notation.color_text import parse_color
    from .notation.entries import TypedColor
    from .profiling.fitting import FittedProfile, fit_profile
    from .reports.compare import compare_images
    from .reports.describe import inspect
    from .reports.plot import plot_gamut
    from .reports.validate import Validation, validate_profile
    from .spaces.base import Channel, Space
    from .spaces.derived import DerivedSpace
    from .spaces.shaped import GraySpace, RGBSpace
    from .transform.core import Transform, convert
    from .transform.measures import delta_e, in_gamut, luminance
    from .transform.tensors import convert_tensor


__version__ = "0.1.0"

__all__ = [
    "Channel",
    "ColorError",
    "ColorWarning",
    "DerivedSpace",
    "Detection",
    "Differences",
    "FittedProfile",
    "GraySpace",
    "ImageData",
    "ImageError",
    "ImageFormat",
    "PluginError",
    "Profile",
    "ProfileError",
    "RGBSpace",
    "Record",
    "Space",
    "Transform",
    "TypedColor",
    "Validation",
    "adaptation_matrix",
    "compare_images",
    "convert",
    "convert_file",
    "convert_files",
    "convert_image",
    "convert_tensor",
    "curves",
    "delta_e",
    "detect",
    "fit_profile",
    "formats",
    "get_profile",
    "get_space",
    "hookimpl",
    "in_gamut",
    "inspect",
    "list_spaces",
    "luminance",
    "parse_color",
    "pcs",
    "plot_gamut",
    "read_image",
    "register",
    "spectrum_to_xyz",
    "stages",
    "tag_file",
    "tag_files",
    "tag_image",
    "validate_profile",
    "whites",
    "write_image",
]

# Each is imported when it is first used, so that a program pays only for what it needs.
_HOMES = {
    "batch.runs": "convert_files tag_files",
    "colorimetry.adaptation": "adaptation_matrix",
    "colorimetry.difference": "Differences",
    "colorimetry.spectra": "spectrum_to_xyz",
    "errors": "ColorError ColorWarning ImageError PluginError ProfileError",
    "formats.interface": "ImageFormat",
    "host.hookspecs": "hookimpl",
    "host.lookup": "get_profile get_space list_spaces register",
    "icc.profile": "Profile",
    "images.detection": "Detection",
    "images.files": "convert_file read_image tag_file write_image",
    "images.image_data": "ImageData",
    "images.in_memory": "convert_image detect tag_image",
    "images.record": "Record",
    "notation.color_text": "parse_color",
    "notation.entries": "TypedColor",
    "profiling.fitting": "FittedProfile fit_profile",
    "reports.compare": "compare_images",
    "reports.describe": "inspect",
    "reports.plot": "plot_gamut",
    "reports.validate": "Validation validate_profile",
    "spaces.base": "Channel Space",
    "spaces.derived": "DerivedSpace",
    "spaces.shaped": "GraySpace RGBSpace",
    "transform.core": "Transform convert",
    "transform.measures": "delta_e in_gamut luminance",
    "transform.tensors": "convert_tensor",
}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        home = next((module for module, names in _HOMES.items() if name in names.split()), None)
        if name not in __all__ and name != "errors":
            raise AttributeError(f"module 'colormgmt' has no attribute {name!r}")
        module = importlib.import_module(f"{__name__}.{home or name}")
        return globals().setdefault(name, getattr(module, name) if home else module)
