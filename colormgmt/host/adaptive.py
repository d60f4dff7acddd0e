"""The one tone map that is no plugin's, as it needs more than each pixel."""

from dataclasses import dataclass
from typing import NoReturn

from ..errors import ColorError


@dataclass(frozen=True)
class Adaptive:
    """Stands for a curve that is yet to be chosen. Stored pickles name it, so it must stay here."""

    def __call__(self, light: object) -> NoReturn:
        raise needs_a_picture("a block of pixels")

    def __str__(self) -> str:
        return "adaptive"


ADAPTIVE = Adaptive()


def needs_a_picture(given: str, remedy: str = "convert the picture itself") -> ColorError:
    """The error for what has no picture to measure."""
    return ColorError(
        f"the adaptive tone map chooses its curve from a whole picture, which {given} is not; "
        f"{remedy}, or use a tone map with a fixed curve, such as bt2390"
    )
