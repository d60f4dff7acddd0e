"""The Profile class that users hold."""

from typing import Self

from ..errors import ProfileError
from ..system import files, outputs
from . import tags
from .container import MAX_BYTES, Container, with_true_size
from .faults import faults


class Profile(Container):
    """An immutable ICC profile. Tags are decoded when a conversion needs them.

    >>> cm.Profile.open("printer.icc").color_space
    'CMYK'
    """

    @classmethod
    def open(cls, path_or_bytes: files.Readable, *, strict: bool = False) -> Self:
        """Read a profile. With `strict`, refuse one that is untidy but would work."""
        data = files.read(path_or_bytes, ProfileError, MAX_BYTES + 1)
        try:
            profile = cls(data)
            if strict and (found := faults(profile)):
                raise ProfileError("; ".join(found))
        except ProfileError as error:
            path = files.as_path(path_or_bytes)
            raise ProfileError(f"{path}: {error}" if path else str(error)) from None
        return profile

    @property
    def description(self) -> str:
        """The profile's own name for itself, safe to print; empty if it has none."""
        return tags.read_if_sound(self, "desc", tags.text) or ""

    @property
    def name(self) -> str:
        """What messages call the profile."""
        return self.description or f"unnamed {self.color_space} profile"

    def to_bytes(self) -> bytes:
        """The profile with every tag as it was read. Only a wrong declared size is corrected."""
        return with_true_size(self._data)

    def save(self, path: files.Writable, *, overwrite: bool = False) -> None:
        """Write the profile, atomically."""
        outputs.write(path, self.to_bytes(), ProfileError, overwrite=overwrite)

    def __repr__(self) -> str:
        return f"<Profile {self.name!r}>"
