"""The kinds of pixel: what a file's channels are, whatever space they are in."""

from typing import NamedTuple


class PixelModel(NamedTuple):
    """A name for people, and how many channels there are without alpha."""

    name: str
    channels: int
    is_ink: bool = False  # more of a channel is darker

    def __str__(self) -> str:
        return self.name


GRAY = PixelModel("gray", 1)
RGB = PixelModel("RGB", 3)
LAB = PixelModel("Lab", 3)
CMY = PixelModel("CMY", 3, is_ink=True)
CMYK = PixelModel("CMYK", 4, is_ink=True)

BY_NAME = {model.name.upper(): model for model in (GRAY, RGB, LAB, CMY, CMYK)}


def inks(count: int) -> PixelModel:
    """The model of a press with so many inks."""
    return CMYK if count == 4 else PixelModel(f"{count}-ink", count, is_ink=True)
