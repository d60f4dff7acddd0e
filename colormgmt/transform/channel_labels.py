"""Which of a space's channels the labels along an array's axis name."""

from collections.abc import Sequence

_LONG_NAMES = {
    **{name: name[0] for name in ("red", "green", "blue", "cyan", "magenta", "yellow")},
    **{name: name[0] for name in ("hue", "saturation", "lightness", "value", "chroma")},
    "black": "k",
    "key": "k",
    "whiteness": "w",
    "blackness": "b",
    "grey": "gray",
}


def places_of(names: Sequence[str], labels: Sequence[object]) -> list[int | None]:
    """For each channel's name, the place of the label that means it, if any does."""
    texts = [each.decode("latin-1") if isinstance(each, bytes) else str(each) for each in labels]
    places: list[int | None] = [None] * len(names)
    for spelled in (str, _loosely):  # exactly first, since xyY has both y and Y
        for channel, name in enumerate(names):
            alike = (at for at, text in enumerate(texts) if spelled(text) == spelled(name))
            if places[channel] is None:
                places[channel] = next((at for at in alike if at not in places), None)
    return places


def _loosely(label: str) -> str:
    word = label.strip().rstrip("*'").casefold()
    return _LONG_NAMES.get(word, word)
