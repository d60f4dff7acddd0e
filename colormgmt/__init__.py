"""ICC-aware color management: convert arrays and images between any two color spaces.

The names in `__all__`, and `colormgmt.testing`, are the public interface. Other modules are not.
"""

from . import curves, pcs, stages, whites
from .colorimetry.adaptation import adaptation_matrix
from .colorimetry.difference import delta_e
from .errors import ColorError, ColorWarning, ImageError, PluginError, ProfileError
from .hookspecs import hookimpl
from .icc.profile import Profile
from .lookup import get_profile, get_space, list_spaces, register
from .measures import in_gamut, luminance
from .spaces.base import Space
from .spaces.derived import DerivedSpace
from .spaces.shaped import GraySpace, RGBSpace
from .transform import Transform, convert

__version__ = "0.1.0"
