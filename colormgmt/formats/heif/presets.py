"""How hard x265 searches, by the kind of picture."""

from ...pipeline.codes import Array
from . import rates

# The slower presets spend most of their time on blocks under 16 pixels, which text and line art
# need, but photographs hardly do. What else the quickest preset turns off is cheap, and comes back.
FOR_PHOTOGRAPHS = {
    "preset": "ultrafast",
    "tu-intra-depth": "3",
    "x265:aq-strength": "1",  # so that a quality means what it does in the other presets
    "x265:psy-rd": "0",  # it keeps the look of grain, at a cost in error
    "x265:sao": "1",
    "x265:signhide": "1",
}
FOR_THE_REST = {"preset": "slow"}

_ROWS = 64  # that are looked at
_MOST_REPEATS = 0.6


def is_large_photograph(pixels: Array) -> bool:
    """In a screenshot or a drawing, most pixels repeat the one to their left."""
    if not rates.is_worth_sampling(pixels):
        return False
    rows = pixels[:: max(len(pixels) // _ROWS, 1)]
    return bool((rows[:, 1:] == rows[:, :-1]).all(axis=-1).mean() < _MOST_REPEATS)
