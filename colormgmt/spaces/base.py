"""What every space has, and the questions that it answers."""

import contextlib
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, SupportsIndex

import numpy as np

from .. import pcs
from ..colorimetry.adaptation import adaptation_matrix
from ..colorimetry.numeric import Floats
from ..errors import ColorError, PluginError, ProfileError, printable
from ..icc.black_point import black_of
from ..icc.profile import Profile
from ..icc.shaper import Shaper
from ..icc.table_writer import Side
from ..pipeline.guards import advice_on_if
from ..pipeline.stages import Clut, Stages
from . import models, pickling
from .models import PixelModel


class Channel(NamedTuple):
    """One of the `channels` of a color space.

    Attributes
    ----------
    name : str
        The channel's name, such as "R".
    low : float
        The bottom of its usual range, in the space's own units.
    high : float
        The top of that range.

    Examples
    --------
    >>> cm.get_space("srgb").channels[0]
    Channel(name='R', low=0.0, high=1.0)
    """

    name: str
    low: float = 0.0
    high: float = 1.0


class Space(ABC):
    """An immutable color space, as `get_space` returns it.

    Declare your own with `RGBSpace`, `GraySpace` or `DerivedSpace`. A subclass of any of these
    may set `hdr_peak`, and override `icc_profile`, `black_point`, `media_white` and
    `limiting_device`. A direct subclass of `Space` must also give its stages, from `to_pcs` and
    `from_pcs`.

    Attributes
    ----------
    name : str
        The name that it is looked up by.
    aliases : tuple of str
        Its other names.
    description : str
        A few words on what it is.
    channels : tuple of Channel
        The name and range of each channel.
    white : ndarray
        Its white point, as XYZ with Y = 1.
    hdr_peak : float or None
        For an HDR space, the luminance of a full signal in cd/m², where SDR white is 203.

    Examples
    --------
    >>> [channel.name for channel in cm.get_space("cmyk-coated").channels]
    ['C', 'M', 'Y', 'K']
    """

    name: str
    aliases: tuple[str, ...]
    description: str
    channels: tuple[Channel, ...]
    white: Floats  # XYZ, before adaptation to D50
    caveat = ""  # a note for whoever converts to it

    @abstractmethod
    def to_pcs(self, intent: str = "relative") -> Stages:
        """The stages that take this space's values to the PCS."""

    @abstractmethod
    def from_pcs(self, intent: str = "relative") -> Stages:
        """The stages that bring them back."""

    @property
    def hdr_peak(self) -> float | None:
        """The light of a full signal in cd/m2, if that is well over SDR white's 203."""
        return None

    def icc_profile(self, version: int = 4) -> Profile:
        """Get the ICC profile that files in this space carry.

        Parameters
        ----------
        version : {2, 4}, default 4
            The version of the ICC standard to write.

        Returns
        -------
        Profile
            The profile.

        Raises
        ------
        ProfileError
            If no ICC profile can describe the space.

        Examples
        --------
        >>> cm.get_space("srgb").icc_profile().color_space
        'RGB'
        """
        raise ProfileError(
            f"{self.name} has no ICC profile: only lab, xyz-d50 and SDR spaces whose channels run "
            "from 0 to 1 have one. Use a space such as srgb or display-p3, or the path of a profile"
        )

    def black_point(self, intent: str, *, as_destination: bool) -> "Floats":
        """Get the space's darkest color, which black point compensation uses.

        Parameters
        ----------
        intent : {"perceptual", "relative", "saturation", "absolute"}
            The rendering intent of the conversion.
        as_destination : bool
            Whether the space is the conversion's destination, and not its source.

        Returns
        -------
        ndarray
            The color as XYZ under D50.

        Examples
        --------
        >>> cm.get_space("srgb").black_point("relative", as_destination=False).tolist()
        [0.0, 0.0, 0.0]
        """
        return black_of(self.to_pcs(intent), [0.0] * len(self.channels))

    def media_white(self) -> "Floats":
        """Get the color of the paper, which the absolute intent keeps.

        Returns
        -------
        ndarray
            The color as XYZ under D50. For a space with no paper, it is D50 itself.

        Examples
        --------
        >>> cm.get_space("srgb").media_white().round(4).tolist()
        [0.9642, 1.0, 0.8249]
        """
        return pcs.D50

    def limiting_device(self) -> "Space | None":
        """Get the space whose range of 0 to 1 sets this space's gamut.

        Returns
        -------
        Space or None
            That space, which may be this one, or None if this space can hold any color.

        Examples
        --------
        >>> cm.get_space("hsl").limiting_device()
        <RGBSpace 'srgb'>
        """
        return self if self.has_codes else None

    # The rest is for the package's own use.

    @property
    def has_codes(self) -> bool:
        """Whether uint8 and uint16 can stand for the values: every channel runs from 0 to 1."""
        return all(channel[1:] == (0, 1) for channel in self.channels)

    @property
    def is_log(self) -> bool:
        """Whether the space is HDR by a curve like a camera's, and not by PQ or HLG."""
        shaper = self.shaper()
        return bool(self.hdr_peak and shaper and not shaper.hdr_transfer)

    @property
    def pixel_model(self) -> PixelModel:
        """The kind of pixels that the space describes."""
        letters = "".join(channel.name for channel in self.channels)
        if letters == "Lab" and self.channels[0].high != 100:
            letters = self.name
        return models.BY_NAME.get(letters.upper(), PixelModel(letters, len(self.channels)))

    @property
    def icc_side(self) -> Side | None:
        """What a table profile or link calls the space; None if no table can hold its values."""
        model, count = self.pixel_model, len(self.channels)
        if self.origin_profile:
            return Side(self.origin_profile.color_space, count)
        if model.name in ("Lab", "XYZ") and not self.has_codes:
            return Side(model.name, 3) if np.allclose(self.white, pcs.D50, atol=1e-3) else None
        # Files call any three channels RGB.
        name = model.name if model.is_ink else {1: "GRAY", 3: "RGB"}.get(count, f"{count:X}CLR")
        return Side(name, count) if self.has_codes and count <= 15 else None

    @property
    def is_inverted_by_table(self) -> bool:
        """Whether the way from the PCS is a table, and so only nearly undoes the way to it."""
        return any(isinstance(stage, Clut) for stage in self.from_pcs())

    @property
    def bare_paper(self) -> float | None:
        """Every channel's value where there is no ink, if the space is a printer's."""
        return 0.0 if self.pixel_model.is_ink else None

    @property
    def defined_on(self) -> "Space | None":
        """The space that this one is derived from."""
        return None

    @property
    def root_space(self) -> "Space":
        """The first space down the chain of bases that is not derived from another."""
        return self.defined_on.root_space if self.defined_on else self

    @property
    def origin_profile(self) -> Profile | None:
        """The profile that the space was read from. Without one, its numbers are exact."""
        return None

    def shaper(self, direction: str = "A2B") -> Shaper | None:
        """The curves and colorants, if the space works by those in this direction."""
        return None

    def adaptation_to_pcs(self) -> Floats:
        """The matrix that took XYZ under the space's own white to the PCS."""
        shaper = self.shaper()
        return shaper.adaptation if shaper else adaptation_matrix(self.white, pcs.D50)

    def is_same_as(self, other: "Space") -> bool:
        """Whether the two are one space, or profiles with the same color data."""
        return self is other

    def __setattr__(self, name: str, value: object) -> None:
        if name in vars(self):
            raise AttributeError("a space cannot be changed; declare a new one")
        super().__setattr__(name, value)

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        return pickling.portable(super().__reduce_ex__(protocol), Space)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}>"


def lookup_key(name: str) -> str:
    """A name without the letter case, spaces and punctuation that users vary."""
    return re.sub(r"[\s_.()\-\u2010-\u2015\ufeff]+", "", name).casefold()


@contextlib.contextmanager
def declaring(space: Space, name: str, aliases: Iterable[str], description: str) -> Iterator[None]:
    """Name `space`, and blame it by name for whatever is wrong with its declaration."""
    try:
        names = (name, aliases) if isinstance(aliases, str) else (name, *aliases)
        for each in names:
            if not (isinstance(each, str) and re.fullmatch(r"\w[\w .+-]*", each)):
                raise ColorError(f"a name must be letters, digits and hyphens, not {each!r}")
        space.name, space.aliases = name, names[1:]
        space.description = printable(str(description or name))
        yield
    except (ColorError, TypeError, ValueError) as error:
        raise PluginError(f"space {name!r}: {advice_on_if(error) or error}") from error
