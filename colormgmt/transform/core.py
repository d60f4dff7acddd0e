"""Transform and convert: source -> PCS -> destination, on arrays."""

from __future__ import annotations

import numbers
import pickle
from functools import lru_cache
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..colorimetry.difference import Differences
from ..colorimetry.numeric import Floats
from ..errors import ColorError
from ..host.adaptive import Adaptive, needs_a_picture
from ..host.lookup import SpaceLike, get_space
from ..pipeline import runner
from ..pipeline.codes import Array
from ..pipeline.formula import Formula
from ..pipeline.stages import Stages
from ..spaces.base import Space
from ..spaces.pickling import dumps
from ..spaces.profiled import weight_of
from ..system import files, outputs
from ..system.caching import recent
from ..system.files import Writable
from ..system.keywords import accepting, describing
from . import arrays, compressing, cube, labeled, links, metering
from .connection import connect, first_device, up_to_compression, up_to_tone_map
from .options import ColorOptions, Options, check_options, portable, with_source_peak
from .pickling import loads_version_1

_DEFAULTS = Options()


@describing(ColorOptions)
class Transform:
    """A conversion between two color spaces, prepared once to be used many times.

    Call it with an array to convert that array. `str(transform)` lists its stages. It is
    immutable, thread-safe and picklable. A pickle that holds your own lambdas, or an earlier
    release's `hsluv` or Jzazbz, needs the same version of Python to load.

    Parameters
    ----------
    source : str, Space, Profile or path
        The color space to convert from, in any form that `get_space` takes.
    destination : str, Space, Profile or path
        The color space to convert to.
    **options

    Attributes
    ----------
    source : Space
        The color space that it converts from.
    destination : Space
        The color space that it converts to.

    Raises
    ------
    ColorError
        If a space is unknown, or an option's value is not valid.
    ProfileError
        If an ICC profile is missing or damaged, or the destination can only be a source.

    Examples
    --------
    >>> to_lab = cm.Transform("srgb", "lab")
    >>> to_lab([1, 0, 0]).round(1).tolist()
    [54.3, 80.8, 69.9]
    """

    __slots__ = ("_destination", "_jobs", "_options", "_source", "_stages")

    @accepting(ColorOptions)
    def __init__(
        self, source: SpaceLike, destination: SpaceLike, **options: Unpack[ColorOptions]
    ) -> None:
        self._source, self._destination = get_space(source), get_space(destination)
        self._options = check_options(options)
        resolved = with_source_peak(self._options, self._source)
        self._stages = connect(self._source, self._destination, resolved)
        self._jobs: dict[tuple[str, str], runner.Job] = {}

    @property
    def source(self) -> Space:
        return self._source

    @property
    def destination(self) -> Space:
        return self._destination

    def __call__(
        self,
        values: ArrayLike,
        *,
        dtype: DTypeLike | None = None,
        out: Array | None = None,
        channel_axis: int | str | None = -1,
    ) -> Array:
        """Convert an array of colors, by the same rules as `convert`.

        Parameters
        ----------
        values : array_like
            The colors, in the source space. `uint8` and `uint16` arrays hold code values, and
            all else is in the space's own units.
        dtype : data type, optional
            The type of the result: `uint8`, `uint16` or a float. By default it is that of
            `out`, or else as for `convert`.
        out : ndarray, optional
            An array of the result's shape to write into. It may be `values` itself.
        channel_axis : int, str or None, default -1
            The axis that holds the channels, as for `convert`.

        Returns
        -------
        ndarray
            The converted colors. This is `out`, if that was given.

        Raises
        ------
        ColorError
            If the shape or type of `values` or `out` does not suit its space.

        Warns
        -----
        ColorWarning
            If the channel labels of an xarray `DataArray` do not match the source space.

        Examples
        --------
        >>> pixels = np.array([[255, 128, 0]], np.uint8)
        >>> cm.Transform("srgb", "display-p3")(pixels, out=pixels).tolist()
        [[239, 135, 51]]
        """
        if out is not None and labeled.is_labeled(out):
            memory = labeled.memory_of(out, values)
            if labeled.is_labeled(values):
                result = with_labels(self, values, channel_axis, dtype=dtype, out=memory)
            else:
                result = self(values, dtype=dtype, out=memory, channel_axis=channel_axis)
            labeled.relabel(out, values, result, channel_axis, self._destination)
            return out
        if labeled.is_labeled(values):
            result = with_labels(self, values, channel_axis, dtype=dtype, out=out)
            if out is not None and out is getattr(values, "data", None):  # converted in place
                labeled.relabel(values, values, result, channel_axis, self._destination)
            if isinstance(channel_axis, str):
                return result
            return np.asarray(result) if out is None else out
        if channel_axis != -1:
            return self._along(channel_axis, values, dtype, out)
        if arrays.is_masked(values):
            return self._masked(values, dtype, out)
        if arrays.is_lazy(values):
            return self._lazily(values, dtype, out)
        array = arrays.as_colors(values, self._source)
        if out is not None and not isinstance(out, np.ndarray):
            raise ColorError(
                f"out must be a NumPy array, not {type(out).__name__}; "
                "leave it out to get a new array"
            )
        asked = out.dtype if dtype is None and out is not None else dtype
        shape, result_dtype = self._result_for(array, asked)
        if out is None:
            out = np.empty(shape, result_dtype)
        else:
            arrays.check_out(out, shape, result_dtype)
            array = arrays.apart_from(array, out)
        if array.size:
            job = adapted_to(self, array)._job(array.dtype, out.dtype)
            runner.run(job, array, out, self._options.threads)
        return out

    def save(
        self, path: Writable, *, size: int = 33, overwrite: bool = False, clip: bool = True
    ) -> Differences:
        """Save the conversion as a lookup table that other programs can apply.

        A .cube table from a linear space begins with a one-dimensional shaper table, so that it
        accepts values far above 1. See "Links and effects" in docs/profiles.md.

        Parameters
        ----------
        path : path or binary file
            Where to write. A path that ends in .icc or .icm gets a device link profile, and
            anything else gets a .cube table.
        size : int, default 33
            The number of grid points along each axis, from 2 to 129.
        overwrite : bool, default False
            Replace a file that already exists.
        clip : bool, default True
            Limit the table's results to the range 0 to 1. Only a .cube table can do without.

        Returns
        -------
        Differences
            How far the table is from the exact conversion, in delta E 2000.

        Raises
        ------
        ColorError
            If the file exists or cannot be written, if `size` is out of range, or if no table
            can hold the conversion, as with the "adaptive" tone map.

        Warns
        -----
        ColorWarning
            If the table cuts off values above its range, or has room for fewer points than `size`.

        Examples
        --------
        >>> cm.Transform("srgb", "display-p3").save("to-p3.cube").worst < 0.5
        True
        """
        if not (isinstance(size, numbers.Integral) and 2 <= size <= 129):
            raise ColorError(f"a lookup table's size must be from 2 to 129 points, not {size!r}")
        if is_adaptive(self):
            raise needs_a_picture("a table")
        what = self._stages, self._source, self._destination, size
        if not links.is_device_link(files.label(path, "")):
            data, errors = cube.bake(*what, clip=clip, exposure=self._options.exposure)
        elif clip:
            link = self._options.link
            intent = (link.intent if link else None) or self._options.intent
            data, errors = links.bake(*what, intent=intent)
        else:
            raise ColorError("a device link cannot keep values outside 0 to 1; use a .cube table")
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

    def _along(self, axis: Any, values: Any, dtype: DTypeLike | None, out: Any) -> Array:
        """Convert views that have their channels last, so that nothing is copied."""
        moved = arrays.channels_last(values, axis)
        result: Array
        if out is None and type(moved) is np.ndarray and axis is not None:
            shape, dtype = self._result_for(arrays.as_colors(moved, self._source), dtype)
            sizes = list(shape[:-1])
            sizes.insert(axis % len(shape), shape[-1])
            out = np.empty(sizes, dtype)
        result = self(
            moved,
            dtype=dtype,
            out=None if out is None else arrays.channels_last(out, axis, self._destination),
        )
        if out is not None and not arrays.is_masked(result):
            result = out
        elif axis is not None:
            result = np.moveaxis(result, -1, axis)
        elif result.shape[-1] == 1:
            result = result[..., 0]
        return result

    def _masked(self, values: Any, dtype: DTypeLike | None, out: Any) -> Array:
        """A color with any channel masked is masked whole. Alpha keeps its own mask."""
        colors = arrays.as_colors(values.filled(0), self._source)
        count, given = len(self._source.channels), np.atleast_1d(np.ma.getmaskarray(values))
        fixed = adapted_to(self, colors, given) if colors.size else self
        result = fixed(colors, dtype=dtype, out=None if out is None else np.ma.getdata(out))
        mask = (
            given[..., :count]
            .any(axis=-1, keepdims=True)
            .repeat(len(self._destination.channels), -1)
        )
        mask = np.concatenate([mask, given[..., count:]], axis=-1)
        if arrays.is_masked(out):
            out.mask = mask
        return np.ma.MaskedArray(result, mask)

    def _lazily(self, values: Any, dtype: DTypeLike | None, out: Array | None) -> Array:
        """A Dask array that converts each chunk of `values` when it is computed."""
        if out is not None:
            raise ColorError("out cannot be used with a Dask array; use dask.array.store")
        if is_adaptive(self):
            raise needs_a_picture("a chunk of a Dask array", "compute the array first")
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


@accepting(ColorOptions)
def convert(
    values: ArrayLike,
    source: SpaceLike,
    destination: SpaceLike,
    *,
    dtype: DTypeLike | None = None,
    channel_axis: int | str | None = -1,
    **options: Unpack[ColorOptions],
) -> Array:
    """Convert an array of colors from one color space to another.

    The 64 most recent conversions are cached, so repeated calls are cheap. See "Convert an
    array" in docs/arrays.md.

    Parameters
    ----------
    values : array_like
        The colors, in any shape. `uint8` and `uint16` arrays hold code values, from 0 to 255 or
        65535. All else, lists included, is in the space's own units, such as 0 to 1 for RGB.
        One extra channel is taken as alpha, and is copied.
    source : str, Space, Profile or path
        The color space that the values are in, in any form that `get_space` takes.
    destination : str, Space, Profile or path
        The color space to convert to.
    dtype : data type, optional
        The type of the result: `uint8`, `uint16` or a float. By default it is the type of
        `values`, except that lists give `float64`, and code values give `float32` in a space
        such as Lab that has no integer encoding.
    channel_axis : int, str or None, default -1
        The axis that holds the channels, or None for gray values with no such axis. For an
        xarray `DataArray`, give a dimension's name to get a `DataArray` back.
    **options

    Returns
    -------
    ndarray
        The converted colors. Integers are rounded and clipped, and floats are not. A Dask array
        stays lazy, and a masked array keeps its mask.

    Raises
    ------
    ColorError
        If a space is unknown, the values do not suit the source space, or an option's value is
        not valid.
    ProfileError
        If an ICC profile is missing or damaged, or the destination can only be a source.

    Warns
    -----
    ColorWarning
        If the channel labels of an xarray `DataArray` do not match the source space.

    Examples
    --------
    >>> cm.convert(np.array([255, 128, 0], np.uint8), "srgb", "display-p3").tolist()
    [239, 135, 51]
    """
    if isinstance(values, (str, Space)) and (
        isinstance(destination, (list, tuple)) or hasattr(destination, "dtype")
    ):
        raise ColorError("the colors come first; the order is convert(values, source, destination)")
    checked = check_options(options) if options else _DEFAULTS
    transform = cached_transform(get_space(source), get_space(destination), checked)
    return transform(values, dtype=dtype, channel_axis=channel_axis)


def _weight(source: Space, destination: Space, options: Options) -> int:
    tables = (options.link and options.link.data, options.effect and options.effect.to_bytes())
    return weight_of(source, destination, *options) + sum(8 * len(each) for each in tables if each)


@recent(64, _weight)
def cached_transform(source: Space, destination: Space, options: Options) -> Transform:
    """The transform for these arguments, reused while it is among the most recent."""
    return Transform(source, destination, **options._asdict())


def with_labels(
    transform: Transform,
    values: Any,
    axis: int | str | None,
    *,
    dtype: DTypeLike | None = None,
    out: Array | None = None,
) -> Array:
    """Convert a DataArray to a DataArray, whose numbers are in `out` if that is given."""

    def convert_data(data: Any, axis: int | None) -> Array:
        needs_all_now = out is not None or is_adaptive(transform)
        data = np.asarray(data) if needs_all_now else data
        return transform(data, dtype=dtype, out=out, channel_axis=axis)

    spaces = transform.source, transform.destination
    result: Array = labeled.converted(values, *spaces, axis, convert_data)
    return result


def is_adaptive(transform: Transform) -> bool:
    """Whether its tone map has yet to choose a curve."""
    return isinstance(transform._options.tone_map, Adaptive)


def adapted_to(transform: Transform, colors: Array, mask: Array | None = None) -> Transform:
    """The conversion, with a curve chosen for these colors if its tone map is adaptive."""
    if not is_adaptive(transform):
        return transform
    reading = measured(transform, metering.sample_of(colors, mask))
    return with_curve(transform, metering.curve_for([reading]))


def measured(transform: Transform, sample: Array) -> metering.Reading:
    """Rows of the source's colors, as the transform's tone map would meet them."""
    to_light = up_to_tone_map(transform.source, transform.destination, transform._options)
    return metering.read(sample, len(transform.source.channels), to_light)


def with_curve(transform: Transform, curve: Formula) -> Transform:
    """The same conversion with this tone map."""
    options = transform._options._replace(tone_map=curve)
    return cached_transform(transform.source, transform.destination, options)


def locator_of(transform: Transform) -> Stages | None:
    """The stages that show what room its colors need, if it compresses for all of its source."""
    if transform._options.gamut_map != compressing.COMPRESS:
        return None
    options = with_source_peak(transform._options, transform.source)
    return up_to_compression(transform.source, transform.destination, options)


def with_room_for(
    transform: Transform, places: Floats, tolerance: float, *, into_floats: bool
) -> Transform:
    """The same conversion, compressing only for the colors at these places."""
    options = transform._options
    needs = compressing.needs_at(places, tolerance, first_device(transform.destination, options))
    if len(needs.places):  # no other picture will want it, so it is not cached
        options = options._replace(gamut_map=needs)
        return Transform(transform.source, transform.destination, **options._asdict())
    options = options._replace(gamut_map="clip" if into_floats else None)
    return cached_transform(transform.source, transform.destination, options)


def stages_of(transform: Transform) -> Stages:
    """The optimized stages that a transform runs. If it is adaptive, their curve is a stand-in."""
    return transform._stages


def shaper_reach(transform: Transform, *, clip: bool = True) -> float | None:
    """The largest input of the transform's .cube table, if that table has a shaper."""
    if not cube.is_scene_linear(transform.source):
        return None
    return cube.reach_of(transform._stages, clip=clip, exposure=transform._options.exposure)


def _convert_chunk(chunk: Array, transform: Transform, dtype: np.dtype[Any]) -> Array:
    return transform(chunk, dtype=dtype)


@lru_cache(maxsize=2)  # a worker is sent the same transform with every task
def restore(data: bytes, version: int) -> Transform:
    """A pickled transform. Stored pickles name this function, so it must stay here."""
    source, destination, options = (loads_version_1 if version == 1 else pickle.loads)(data)
    return Transform(source, destination, **(options._asdict() if version == 1 else options))
