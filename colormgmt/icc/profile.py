"""The Profile class that users hold."""

from __future__ import annotations

from typing import Self

from ..errors import ProfileError
from ..system import files, outputs
from . import tags
from .container import MAX_BYTES, Container, with_true_size
from .faults import faults


class Profile(Container):
    """An immutable ICC profile. Get one from `Profile.open` or `get_profile`.

    It can be passed wherever a color space is expected. Its tags are decoded only when a
    conversion needs them. See docs/profiles.md.

    Attributes
    ----------
    description : str
        The profile's own name for itself, made safe to print. It is empty if there is none.
    name : str
        The description, or a stand-in such as "unnamed RGB profile".
    version : (int, int)
        The major and minor version of the ICC standard that it follows.
    device_class : str
        The kind of profile, such as "mntr" for a display, "prtr" for a printer or "scnr" for a
        scanner or camera.
    color_space : str
        The kind of values that it describes, such as "RGB", "GRAY" or "CMYK".
    pcs : str
        The profile connection space that it converts them to, "XYZ" or "Lab".
    tags : mapping of str to bytes
        The bytes of each tag, by its signature.

    Examples
    --------
    >>> cm.Profile.open("printer.icc").color_space
    'CMYK'
    """

    @classmethod
    def open(cls, path_or_bytes: files.Readable, *, strict: bool = False) -> Self:
        """Read an ICC profile.

        Parameters
        ----------
        path_or_bytes : path, bytes or binary file
            The profile to read.
        strict : bool, default False
            Refuse a profile that breaks the standard's rules, even if it would work. See
            "Untidy and damaged profiles" in docs/profiles.md.

        Returns
        -------
        Profile
            The profile.

        Raises
        ------
        ProfileError
            If the file cannot be read or is not an ICC profile, or if `strict` refuses it.

        Examples
        --------
        >>> cm.Profile.open("printer.icc").device_class
        'prtr'
        """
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
        """Get the profile as bytes, to embed in an image or hand to another library.

        Returns
        -------
        bytes
            The profile with every tag as it was read. Only a wrong declared size is corrected.

        Examples
        --------
        >>> cm.get_profile("srgb").to_bytes()[36:40]
        b'acsp'
        """
        return with_true_size(self._data)

    def save(self, path: files.Writable, *, overwrite: bool = False) -> None:
        """Write the profile to a file. A path gets the whole profile or nothing.

        Parameters
        ----------
        path : path or binary file
            Where to write.
        overwrite : bool, default False
            Replace a file that already exists.

        Raises
        ------
        ProfileError
            If the file exists or cannot be written.

        Examples
        --------
        >>> cm.get_profile("display-p3").save("p3.icc")
        """
        outputs.write(path, self.to_bytes(), ProfileError, overwrite=overwrite)

    def __repr__(self) -> str:
        return f"<Profile {self.name!r}>"
