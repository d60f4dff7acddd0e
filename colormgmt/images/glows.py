"""Premultiplied light that exceeds its alpha, such as a glow or a flame.

Divided by its alpha, it would be cut down by codes, tables and tone maps. So it is divided by a
larger share, its cover, and multiplied by that again.
"""

import math

import numpy as np

from ..colorimetry.hdr import REFERENCE_WHITE
from ..host.lookup import get_space
from ..picture.model import Page
from ..pipeline.codes import Array
from ..spaces.base import Space
from ..transform.core import Transform, cached_transform, convert
from ..transform.options import Options
from .detection import is_linear, without_curve


def gauge_for(source: Space, after: Page, destination: Space, options: Options) -> Transform | None:
    """What takes linear floats to shares of the most light that gets through, if any limits it."""
    is_mapped = options.tone_map is not None
    is_limited = is_mapped or options.gamut_map or options.proof or options.effect or options.link
    if not (after.premultiplied and is_linear(source)) or (after.is_float and not is_limited):
        return None
    if options.link:
        return cached_transform(source, source, Options())
    linear = without_curve(destination) if destination.shaper("B2A") else get_space("srgb-linear")
    headroom = destination.hdr_peak / REFERENCE_WHITE if destination.hdr_peak else 1
    stops = options.exposure - (0 if is_mapped else math.log2(headroom))
    return cached_transform(source, linear, Options(exposure=stops))


def of_codes(color: Array, alpha: Array, transform: Transform) -> Array:
    """Convert what codes held. Outside of their range, curves and tables say nothing."""
    cover = np.where(alpha > 0, color.max(axis=1, keepdims=True), 1)
    return _under(cover, color, transform)


def of_floats(
    color: Array, alpha: Array, transform: Transform, after: Page, gauge: Transform | None
) -> Array:
    """Convert floats, so that they can be read back from the pixels of `after`."""
    usual = np.where(alpha > 0, alpha, 1)
    if not gauge:
        return _under(usual, color, transform)
    destination = transform.destination
    share = np.maximum(np.nan_to_num(gauge(color)).max(axis=1, keepdims=True), alpha)
    if not (destination.shaper("B2A") and (after.is_float or is_linear(destination))):
        # Only the least cover can be told from codes with a curve, and `of_codes` takes that.
        is_clear = alpha < 0.5 / (2**after.depth - 1)
        return _under(np.where(is_clear, 1, share.clip(max=1)), color, transform)
    # The cover rises to 1 as alpha vanishes, so that the edge of a flame has no seam.
    cover = np.where(alpha > 0, np.maximum(share, 1 - (1 - alpha) * alpha / share.clip(1e-30)), 1)
    cover = cover.clip(max=1)
    linear = without_curve(destination)
    light = convert(transform(color / cover), destination, linear) * cover
    stored: Array = convert(light / usual, linear, destination) * usual
    return stored


def _under(cover: Array, color: Array, transform: Transform) -> Array:
    converted: Array = transform(color / cover) * cover
    return converted
