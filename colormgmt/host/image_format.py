"""What the host needs to know of a file format. `formats/interface` adds reading and writing."""

from collections.abc import Collection

from ..errors import PluginError


class DeclaredFormat:
    """A format's names, and the pixels that it can write."""

    name: str
    suffixes: tuple[str, ...] = ()  # in lower case, with their dots, the usual one first
    models: Collection[str] = ("RGB", "gray")
    depths: tuple[int, ...] = (8,)

    def recognizes(self, head: bytes) -> bool:
        """Whether a file that starts with these 256 bytes is in this format."""
        raise PluginError(f"the format {self.name} needs a recognizes method")

    @property
    def can_write(self) -> bool:
        return False

    def __repr__(self) -> str:
        return f"<ImageFormat {self.name!r}>"
