"""Transform and convert: source -> PCS -> destination, on arrays."""

import pickle
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..colorimetry.difference import Differences
from ..errors import ColorError
from ..host.hookspecs import ToneMap
from ..host.lookup import SpaceLike, get_space
from ..pipeline import runner
from ..pipeline.codes import Array
from ..pipeline.stages import Stages
from ..spaces.base import Space
from ..spaces.profiled import weight_of
from ..system import outputs
from ..system.caching import recent
from ..system.files import Writable
from . import arrays, cube
from .connection import connect
from .options import Options, check_options, portable
from .pickling import dumps, loads_version_1

_DEFAULTS = Options()


class Transform:
    """A conversion between two spaces. It is immutable, thread-safe and picklable.

    `intent` is perceptual, relative, saturation or absolute. `bpc` compensates black points.
    `proof` is a space to simulate on the way. `exposure` is in stops, and comes before
    `tone_map` and `gamut_map`. `threads` is at most how many to use; None means every core.

    >>> to_lab = cm.Transform("srgb", "lab")
    >>> to_lab([1, 0, 0]).round(1).tolist()
    [54.3, 80.8, 69.9]
    """

    __slots__ = ("_destination", "_jobs", "_options", "_source", "_stages")

    def __init__(
        self,
        source: SpaceLike,
        destination: SpaceLike,
        *,
        intent: str = "relative",
        bpc: bool = False,
        proof: SpaceLike | None = None,
        exposure: float = 0.0,
        tone_map: str | ToneMap | None = None,
        gamut_map: str | None = None,
        threads: int | None = None,
    ) -> None:
        self._source, self._destination = get_space(source), get_space(destination)
        given = (intent, bpc, proof, exposure, tone_map, gamut_map, threads)
        self._options = check_options(dict(zip(Options._fields, given, strict=True)))
        self._stages = connect(self._source, self._destination, self._options)
        self._jobs: dict[tuple[str, str], runner.Job] = {}

    @property
    def source(self) -> Space:
        return self._source

    @property
    def destination(self) -> Space:
        return self._destination

    def __call__(
        self, values: ArrayLike, *, dtype: DTypeLike | None = None, out: Array | None = None
    ) -> Array:
        """Convert colors, whose channels are the last axis. One extra channel is alpha."""
        if hasattr(values, "__dask_graph__") and hasattr(values, "rechunk"):
            return self._lazily(values, dtype, out)
        array = arrays.as_colors(values, self._source)
        if out is not None and not isinstance(out, np.ndarray):
            raise ColorError(f"out must be a NumPy array, not {type(out).__name__}")
        asked = out.dtype if dtype is None and out is not None else dtype
        shape, result_dtype = self._result_for(array, asked)
        if out is None:
            out = np.empty(shape, result_dtype)
        else:
            arrays.check_out(out, shape, result_dtype)
            array = arrays.apart_from(array, out)
        if array.size:
            runner.run(self._job(array.dtype, out.dtype), array, out, self._options.threads)
        return out

    def save(
        self, path: Writable, *, size: int = 33, overwrite: bool = False, clip: bool = True
    ) -> Differences:
        """Bake the conversion into a .cube table of `size` points a side, and return its error.

        The error is in delta E 2000. `clip=False` keeps values outside 0 to 1.

        >>> cm.Transform("srgb", "display-p3").save("to-p3.cube").worst < 0.5
        True
        """
        data, errors = cube.bake(self._stages, self._source, self._destination, size, clip=clip)
        outputs.write(path, data, ColorError, overwrite=overwrite)
        return errors

    def __str__(self) -> str:
        steps = [f"  {number}. {stage}" for number, stage in enumerate(self._stages, 1)]
        title = f"{self._source.name} -> {self._destination.name} ({self._options.intent})"
        return "\n".join([title, *(steps or ["  no change"])])

    def __repr__(self) -> str:
        return f"<Transform {self._source.name!r} -> {self._destination.name!r}>"

    def __reduce__(self) -> tuple[Any, ...]:
        parts = self._source, self._destination, portable(self._options)._asdict()
        return restore, (dumps(parts), 2)

    def _result_for(
        self, array: Any, dtype: DTypeLike | None
    ) -> tuple[tuple[int, ...], np.dtype[Any]]:
        channels = array.shape[-1] - len(self._source.channels) + len(self._destination.channels)
        shape = (*array.shape[:-1], channels)
        return shape, arrays.result_dtype(array.dtype, dtype, self._destination)

    def _job(self, source: np.dtype[Any], destination: np.dtype[Any]) -> runner.Job:
        key = (source.char, destination.char)
        if key not in self._jobs:  # two threads may both prepare it, to the same effect
            counts = len(self._source.channels), len(self._destination.channels)
            self._jobs[key] = runner.prepare(self._stages, *counts, *map(np.dtype, key))
        return self._jobs[key]

    def _lazily(self, values: Any, dtype: DTypeLike | None, out: Array | None) -> Array:
        """A Dask array that converts each chunk of `values` when it is computed."""
        if out is not None:
            raise ColorError("out cannot be used with a Dask array; use dask.array.store")
        values = values if values.ndim else values[None]
        arrays.check_colors(values.shape, values.dtype, self._source)
        shape, dtype = self._result_for(values, dtype)
        whole_pixels = values.rechunk({values.ndim - 1: -1})
        lazy: Array = whole_pixels.map_blocks(
            _convert_chunk,
            self,
            dtype,
            chunks=(*whole_pixels.chunks[:-1], shape[-1:]),
            meta=np.empty((0,) * values.ndim, dtype),
        )
        return lazy


def convert(
    values: ArrayLike,
    source: SpaceLike,
    destination: SpaceLike,
    *,
    dtype: DTypeLike | None = None,
    **options: Any,
) -> Array:
    """Convert colors from one space to another. `options` are Transform's keywords.

    uint8 and uint16 arrays are pixel codes; all else is in the space's own units.

    >>> cm.convert(np.array([255, 128, 0], np.uint8), "srgb", "display-p3").tolist()
    [239, 135, 51]
    """
    checked = check_options(options) if options else _DEFAULTS
    return cached_transform(get_space(source), get_space(destination), checked)(values, dtype=dtype)


@recent(64, lambda source, destination, options: weight_of(source, destination, *options))
def cached_transform(source: Space, destination: Space, options: Options) -> Transform:
    """The transform for these arguments, reused while it is among the most recent."""
    return Transform(source, destination, **options._asdict())


def stages_of(transform: Transform) -> Stages:
    """The optimized stages that a transform runs."""
    return transform._stages


def _convert_chunk(chunk: Array, transform: Transform, dtype: np.dtype[Any]) -> Array:
    return transform(chunk, dtype=dtype)


@lru_cache(maxsize=2)  # a worker is sent the same transform with every task
def restore(data: bytes, version: int) -> Transform:
    """A pickled transform. Stored pickles name this function, so it must stay here."""
    source, destination, options = (loads_version_1 if version == 1 else pickle.loads)(data)
    return Transform(source, destination, **(options._asdict() if version == 1 else options))
