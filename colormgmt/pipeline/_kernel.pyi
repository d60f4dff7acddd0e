from typing import Any

from numpy.typing import NDArray

def paths() -> tuple[str, ...]: ...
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
