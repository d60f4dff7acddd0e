from typing import Any

from numpy.typing import NDArray

def paths() -> tuple[str, ...]: ...
def resample(
    path: str,
    source: NDArray[Any],
    tables: NDArray[Any] | None,
    windows: NDArray[Any],
    weights: NDArray[Any],
    out: NDArray[Any],
    is_limited: bool,
    /,
) -> None: ...
def run(
    path: str,
    decoders: tuple[NDArray[Any], ...],
    ops: tuple[tuple[str, tuple[int, ...], NDArray[Any]], ...],
    encoders: tuple[NDArray[Any], ...],
    mantissa_bits: int,
    octaves: int,
    source: NDArray[Any],
    out: NDArray[Any],
    alpha: bool,
    limit: float = ...,
    /,
) -> int: ...
