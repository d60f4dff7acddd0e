"""Speed and error on 12 megapixel arrays, beside the peers."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

import colormgmt as cm
from common import MEGAPIXELS, Array, corpus_file, interleaved, photograph, print_table
from peers import ENGINES, Work

_ROUNDS = 5
_COPY = "Memory copy"
_WITH_COPY = (_COPY, *ENGINES)
_CHECKED_ROWS = slice(None, None, 12)  # a million pixels


def main() -> None:
    on_photo, on_noise, errors = [], [], []
    for title, *works in _workloads(photograph()):
        (photo_speeds, photo_errors), (noise_speeds, noise_errors) = map(_measure, works)
        on_photo.append(_row(title, photo_speeds, _WITH_COPY, _speed))
        on_noise.append(_row(title, noise_speeds, _WITH_COPY, _speed))
        worst = {name: max(error, noise_errors[name]) for name, error in photo_errors.items()}
        errors.append(_row(title, worst, ENGINES, _size))
    print_table("A photograph, Mpx/s", ("Work", *_WITH_COPY), on_photo)
    print_table("Noise, Mpx/s", ("Work", *_WITH_COPY), on_noise)
    print_table("Worst error", ("Work", *ENGINES), errors)


def _row(
    title: str, figures: dict[str, float], names: Iterable[str], text: Callable[[float], str]
) -> list[str]:
    return [title, *(text(figures[name]) if name in figures else "" for name in names)]


def _speed(value: float) -> str:
    return f"{value:.0f}" if value >= 10 else f"{value:.1f}"


def _size(value: float) -> str:
    return (
        f"{value:.0f}"
        if value >= 1 or not value
        else np.format_float_positional(value, 1, fractional=False)
    )


def _workloads(photo: Array) -> Iterator[tuple[str, Work, Work]]:
    p3, srgb = (cm.get_profile(name).to_bytes() for name in ("display-p3", "srgb"))
    swop = corpus_file("profiles/US_Web_Coated_SWOP_CMYK.icc").read_bytes()
    deep = cm.convert(photo, srgb, p3, dtype=np.uint16)  # so that the low bits are in use
    tabled = corpus_file("profiles/sRGB_HP.icc").read_bytes()
    reals = (photo / 255).astype(np.float32)
    cases = {
        "uint8 RGB": (p3, srgb, photo),
        "uint8 RGBA": (p3, srgb, np.dstack([photo, photo[..., 0]])),
        "uint16": (p3, srgb, deep),
        "uint16, table curves": (p3, tabled, deep),
        "float32": (p3, srgb, reals),
        "uint8 SWOP to sRGB": (swop, srgb, cm.convert(photo, srgb, swop)),
        "uint8 sRGB to SWOP": (srgb, swop, photo),
        "float32 sRGB to Lab": ("srgb", "lab-d65", reals),
        "float32 sRGB to OKLab": ("srgb", "oklab", reals),
    }
    for title, (source, destination, pixels) in cases.items():
        noise = np.random.default_rng(0).random(pixels.shape, np.float32)
        if pixels.dtype.kind == "u":
            noise = (noise * np.iinfo(pixels.dtype).max).round().astype(pixels.dtype)
        yield title, Work(source, destination, pixels), Work(source, destination, noise)


def _measure(work: Work) -> tuple[dict[str, float], dict[str, float]]:
    """Megapixels a second, and the worst error, by engine."""
    engines = {name: engine for name, make in ENGINES.items() if (engine := make(work))}
    errors = {name: _error(work, to_array(call())) for name, (call, to_array) in engines.items()}
    calls = {name: call for name, (call, _) in engines.items()} | {_COPY: work.pixels.copy}
    seconds = interleaved(calls, _ROUNDS)
    return {name: MEGAPIXELS / time for name, time in seconds.items()}, errors


def _error(work: Work, result: Array) -> float:
    """The distance from the float64 reference, on colors alone."""
    source, destination = cm.get_space(work.source), cm.get_space(work.destination)
    pixels = work.pixels[_CHECKED_ROWS, :, : len(source.channels)]
    got = result[_CHECKED_ROWS, :, : len(destination.channels)].astype(float)
    if pixels.dtype.kind == "u":
        exact = cm.convert(
            pixels / np.iinfo(pixels.dtype).max, source, destination, dtype=pixels.dtype
        )
        return float(np.abs(got - exact).max())
    exact = cm.convert(pixels.astype(float), source, destination)
    if not isinstance(work.destination, str):  # engines differ on what lies outside the gamut
        got, exact = np.clip(got, 0, 1), np.clip(exact, 0, 1)
    return float(cm.delta_e(*(cm.convert(v, destination, "lab") for v in (got, exact))).max())
