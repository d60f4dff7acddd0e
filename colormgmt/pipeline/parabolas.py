"""An encoder to 8 bits as a few parabolas, which fit in the registers of a CPU with AVX-512.

Each parabola covers 1024 slots of the encoder's table. Its three terms are 16-bit integers, in
128ths of a code, for a place that runs from 0 to 1 along those slots.
"""

import numpy as np
from numpy.typing import NDArray

from ..colorimetry.numeric import Floats

_COUNT, _TERMS = 64, 3  # as in c/kernel.h
_SLOTS, _PARTS = 1024, 128
_TOLERANCE = 0.1  # of a code


def fitted(codes: Floats) -> NDArray[np.uint16] | None:
    """The terms for the unrounded code of each slot, highest first; None if they are too rough."""
    spans, last = codes[:-1].reshape(-1, _SLOTS), codes[-1]
    powers = np.vander(np.arange(_SLOTS) / _SLOTS, _TERMS)
    terms = np.linalg.pinv(powers) @ spans.T
    if not np.abs(powers @ terms - spans.T).max() <= _TOLERANCE:
        return None
    table = np.zeros((_TERMS, _COUNT))
    table[:, : len(spans)], table[-1, len(spans)] = terms, last
    table[-1] += 0.5  # so that cutting off the fraction rounds
    whole = np.rint(table * _PARTS)
    return whole.astype(np.int16).view(np.uint16) if np.abs(whole).max() < 2**15 else None
