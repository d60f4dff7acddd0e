"""The names by which a caller chooses a layer."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

from colormgmt import formats

from . import layers
from .layers import Layer
from .structure import Headers


class Choices(Mapping[str, Callable[[], formats.Picture]]):
    """It lists each layer once, but also knows it by its part's name, or by a prefix."""

    def __init__(
        self, headers: Headers, offered: list[Layer], picture_of: Callable[[Layer], formats.Picture]
    ) -> None:
        self.headers, self.offered, self.picture_of = headers, offered, picture_of

    def __iter__(self) -> Iterator[str]:
        return (layer.name for layer in self.offered)

    def __len__(self) -> int:
        return len(self.offered)

    def __getitem__(self, name: str) -> Callable[[], formats.Picture]:
        if layer := self.meant_by(str(name)):
            return partial(self.picture_of, layer)
        raise KeyError(name)

    def meant_by(self, name: str) -> Layer | None:
        if exact := [layer for layer in self.offered if layer.name == name]:
            return exact[0]
        folded = name.casefold()
        if alike := [layer for layer in self.offered if layer.name.casefold() == folded]:
            return _only(alike)
        if not name:
            return None
        if in_part := [layer for layer in self.offered if self.part_name(layer) == folded]:
            return layers.main(in_part)
        # "Front" means "Front.Combined", even beside "Front.Diffuse" and "Frontier.Combined".
        if within := self.starting(f"{folded}."):
            return _only(within) or _only([layer for layer in within if layer.is_named_as_main])
        return _only(self.starting(folded))

    def starting(self, start: str) -> list[Layer]:
        return [layer for layer in self.offered if layer.name.casefold().startswith(start)]

    def part_name(self, layer: Layer) -> str:
        return self.headers.parts[layer.part].text("name").casefold()


def _only(found: list[Layer]) -> Layer | None:
    return found[0] if len(found) == 1 else None
