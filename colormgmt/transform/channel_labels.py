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
_MODELS = ("rgb", "cmy", "lab", "lch", "luv", "hsl", "hsv", "hsb", "hwb", "xyz")


def places_of(names: Sequence[str], labels: Sequence[object]) -> list[int | None]:
    """For each channel's name, the place of the label that means it, if any does."""
    texts = list(map(_text, labels))
    places: list[int | None] = [None] * len(names)
    for spelled in (str, _loosely):  # exactly first, since xyY has both y and Y
        for channel, name in enumerate(names):
            alike = (at for at, text in enumerate(texts) if spelled(text) == spelled(name))
            if places[channel] is None:
                places[channel] = next((at for at in alike if at not in places), None)
    return places


def are_doubtful(names: Sequence[str], labels: Sequence[object]) -> bool:
    """Whether they name only some of the channels, one of them twice, or another kind of color."""
    places, texts = places_of(names, labels), list(map(_text, labels))
    if None not in places:
        return len(set(texts)) < len(texts)
    words = set(map(_loosely, texts))
    return places.count(None) < len(names) or any(set(model) <= words for model in _MODELS)


def further_label(label: object, taken: Sequence[str]) -> str:
    """For a channel beyond the color's. It passes through, so it keeps any name of its own."""
    text = _text(label)
    is_own = isinstance(label, str | bytes) and _loosely(text) not in ("", "a", "alpha")
    return text if is_own and text not in taken else "alpha"


def _text(label: object) -> str:
    return label.decode("latin-1") if isinstance(label, bytes) else str(label)


def _loosely(label: str) -> str:
    word = label.strip().rstrip("*'").casefold()
    return _LONG_NAMES.get(word, word)
