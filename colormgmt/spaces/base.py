"""What every space has, and the two questions that it answers."""

import contextlib
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..colorimetry.numeric import Floats
from ..errors import ColorError, PluginError, printable
from ..pipeline.stages import Stages


class Channel(NamedTuple):
    """A channel's name and its usual range, in the space's own units."""

    name: str
    low: float = 0.0
    high: float = 1.0


class Space(ABC):
    """A color space. Declare one with RGBSpace, GraySpace or DerivedSpace. It is immutable."""

    name: str
    aliases: tuple[str, ...]
    description: str
    channels: tuple[Channel, ...]
    white: Floats  # XYZ, before adaptation to D50

    @abstractmethod
    def to_pcs(self, intent: str = "relative") -> Stages:
        """The stages that take this space's values to the PCS."""

    @abstractmethod
    def from_pcs(self, intent: str = "relative") -> Stages:
        """The stages that bring them back."""

    def __setattr__(self, name: str, value: object) -> None:
        if name in vars(self):
            raise AttributeError("a space cannot be changed; declare a new one")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}>"


def lookup_key(name: str) -> str:
    """A name without the letter case, spaces and punctuation that users vary."""
    return re.sub(r"[\s_.\-\u2010-\u2015\ufeff]+", "", name).casefold()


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
        raise PluginError(f"space {name!r}: {error}") from error
