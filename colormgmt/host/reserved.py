"""The names of spaces that no plugin can take.

They are those of the first release. A plugin written for it may use any other name, so a bundled
space that came later gives that name up.
"""

from ..spaces.base import lookup_key

_NAMES = """
    a98-rgb aces2065-1 acescg adobe-rgb adobe-rgb-linear adobe-wide-gamut adobe-wide-gamut-rgb
    apple-rgb cmyk-coated colormatch colormatch-rgb dci-p3 display-p3 display-p3-linear eci-rgb
    eci-rgb-v2 gamma22-rgb gray gray-gamma22 gray-linear grey hsl hsv ictcp ictcp-hlg lab
    lab-d65 lch lchuv linear-rgb luv ntsc-1953 oklab oklch p3 pal pcs prophoto prophoto-rgb
    prophoto-rgb-linear rec2020 rec2020-linear rec2020-srgb rec2100-hlg rec2100-pq rec601-525
    rec601-625 rec709 romm-rgb smpte-c srgb srgb-iec srgb-linear wide-gamut-rgb xyy xyz-d50
    xyz-d65 ycbcr-601 ycbcr-709
"""
RESERVED = frozenset(map(lookup_key, _NAMES.split()))
