"""convert_tensor: the rules for arrays of PyTorch, JAX and other libraries with the array API."""

from __future__ import annotations

import math
from functools import partial
from typing import Any, TypeVar, Unpack, cast

import numpy as np

from ..errors import ColorError
from ..host.adaptive import needs_a_picture
from ..host.lookup import SpaceLike, get_space
from ..pipeline.codes import Array, are_codes
from ..pipeline.extremes import LARGEST_HALF
from ..pipeline.tensors import adjoint, interpreter
from ..pipeline.tensors.frameworks import Framework, Planes, Tensor, Ways, framework_of, uncompiled
from ..pipeline.tensors.workspace import Workspace
from ..spaces.base import Space
from ..system.keywords import accepting
from . import arrays, labeled
from .core import (
    Transform,
    adapted_to,
    cached_transform,
    is_adaptive,
    stages_of,
    with_labels,
)
from .options import ColorOptions, check_options

_Tensor = TypeVar("_Tensor")
_DTYPES = ("float32", "float64", "float16", "bfloat16", "uint8", "uint16")
_ALIGNMENT = 64  # JAX copies memory that is aligned any less


@accepting(ColorOptions)
def convert_tensor(
    tensor: _Tensor,
    source: SpaceLike,
    destination: SpaceLike,
    *,
    channel_axis: int | str | None = -1,
    **options: Unpack[ColorOptions],
) -> _Tensor:
    """Convert a PyTorch, JAX or array API tensor of colors, so that gradients flow through.

    See "Tensors" in docs/arrays.md.

    Parameters
    ----------
    tensor : tensor
        The colors, as floats in the space's own units, or as `uint8` or `uint16` code values.
        One extra channel is taken as alpha, and is copied.
    source : str, Space, Profile or path
        The color space that the values are in, in any form that `get_space` takes.
    destination : str, Space, Profile or path
        The color space to convert to.
    channel_axis : int, str or None, default -1
        The axis that holds the channels, such as 1 for a batch of PyTorch images. None is for
        gray values with no such axis, and a name is for an xarray `DataArray`.
    **options

    Returns
    -------
    tensor
        The converted colors, as the same kind of array, on the same device and in the same
        float type.

    Raises
    ------
    ColorError
        For the same reasons as `convert`, or if a step cannot run on this tensor, such as a
        plugin's plain NumPy function where gradients are needed.

    Warns
    -----
    ColorWarning
        If the channel labels of an xarray `DataArray` do not match the source space.

    Examples
    --------
    >>> images = np.ones((8, 3, 32, 32), np.float32)  # or a tensor
    >>> cm.convert_tensor(images, "srgb", "cmyk-coated", channel_axis=1).shape
    (8, 4, 32, 32)
    """
    return cast(_Tensor, uncompiled(_convert)(tensor, source, destination, channel_axis, options))


def _convert(
    tensor: Tensor, source: SpaceLike, destination: SpaceLike, axis: Any, options: Any
) -> Tensor:
    checked = check_options(options)
    transform = cached_transform(get_space(source), get_space(destination), checked)
    if labeled.is_labeled(tensor):
        return with_labels(transform, tensor, axis)
    if isinstance(tensor, np.ndarray | np.generic) or hasattr(tensor, "__dask_graph__"):
        return transform(tensor, channel_axis=axis)
    framework = framework_of(tensor)
    xp, name = framework.xp, _dtype_name(tensor, framework)
    if name == "bfloat16":  # which NumPy lacks
        result = _convert(xp.astype(tensor, xp.float32), source, destination, axis, options)
        return xp.astype(result, tensor.dtype)

    # An array of the same shape that takes no memory meets the same checks as any other.
    outline = np.broadcast_to(np.zeros((), name), tuple(map(int, tensor.shape)))
    if axis == -1 and not outline.ndim:
        tensor, outline = tensor[None], outline[None]
    outline = arrays.channels_last(outline, axis)
    arrays.check_colors(outline.shape, outline.dtype, transform.source)
    dtype = arrays.result_dtype(outline.dtype, None, transform.destination)
    convert = partial(
        _converted, transform, dtype=dtype, framework=framework, threads=checked.threads
    )
    if axis is None:
        result = convert(tensor[..., None], -1)
        return result[..., 0] if result.shape[-1] == 1 else result
    return convert(tensor, int(axis))


def _dtype_name(tensor: Tensor, framework: Framework) -> str:
    for name in _DTYPES:
        if hasattr(framework.xp, name) and tensor.dtype == getattr(framework.xp, name):
            return name
    raise ColorError(
        f"a tensor must hold floats of 16 bits or more, or uint8 or uint16 pixel codes, "
        f"not {tensor.dtype}; cast it to one of those"
    )


def _converted(
    transform: Transform,
    tensor: Tensor,
    axis: int,
    dtype: np.dtype[Any],
    framework: Framework,
    threads: int | None,
) -> Tensor:
    """By the quickest way that serves this tensor."""
    forward = partial(_in_numpy, transform, axis=axis, dtype=dtype)
    if framework.is_concrete and framework.is_on_cpu and not framework.tracks_gradients:
        return framework.from_numpy(forward(framework.to_numpy(tensor)))
    if is_adaptive(transform):
        transform = _adapted(transform, tensor, axis, framework)
    general = partial(_in_framework, transform, axis=axis, dtype=dtype)
    if framework.takes_own_gradient and dtype == np.float32:
        job, xp = adjoint.prepare(stages_of(transform)), framework.xp
        has_alpha = tensor.shape[axis] > len(transform.source.channels)
        is_usual = math.prod(tensor.shape) and xp.isfinite(xp.sum(framework.detach(tensor)))
        if job and is_usual and not has_alpha:
            backward = partial(adjoint.pull_back, job, axis=axis, threads=threads)
            return framework.with_own_gradient(tensor, Ways(forward, backward, general))
    return general(tensor)


def _in_numpy(transform: Transform, array: Array, axis: int, dtype: np.dtype[Any]) -> Array:
    """The result from the kernel. If the channels lie last in memory, they still do."""
    colors = np.moveaxis(array, axis, -1)
    is_interleaved = colors.flags.c_contiguous and not array.flags.c_contiguous
    given, place = (colors, -1) if is_interleaved else (array, axis)
    shape = list(given.shape)
    shape[place] += len(transform.destination.channels) - len(transform.source.channels)
    size = math.prod(shape) * dtype.itemsize
    memory = np.empty(size + _ALIGNMENT, np.uint8)
    start = -memory.ctypes.data % _ALIGNMENT
    out = memory[start : start + size].view(dtype).reshape(shape)
    transform(given, out=out, channel_axis=place)
    return np.moveaxis(out, place, axis)


def _adapted(transform: Transform, tensor: Tensor, axis: int, framework: Framework) -> Transform:
    """The conversion with a curve chosen for this picture. To gradients, that curve is fixed."""
    if not framework.is_concrete:
        raise needs_a_picture("a traced or meta tensor", "convert outside jit, vmap and grad")
    colors = np.moveaxis(framework.to_numpy(tensor), axis, -1)
    return adapted_to(transform, colors) if colors.size else transform


def _in_framework(transform: Transform, tensor: Tensor, axis: int, dtype: np.dtype[Any]) -> Tensor:
    framework = framework_of(tensor)
    xp, stages, count = framework.xp, stages_of(transform), len(transform.source.channels)
    is_delicate = any(map(interpreter.needs_float64, stages)) and framework.has_float64()
    work = Workspace(framework, "float64" if is_delicate or dtype == np.float64 else "float32")
    reals = xp.astype(tensor, work.dtype, copy=False)
    given = np.dtype(_dtype_name(tensor, framework))
    if are_codes(given):
        reals = reals / np.iinfo(given).max
    planes = framework.unstack(reals, axis)
    colors, alpha = planes[:count], planes[count:]
    with np.errstate(all="ignore"):  # some libraries compute in NumPy
        if stages and not are_codes(given):
            colors = _finite(colors, transform.source, work)
        result = xp.stack(interpreter.run(stages, colors, work) + alpha, axis=axis)
    result = framework.attach(result, reals)
    if are_codes(dtype):
        clipped = xp.clip(xp.where(xp.isnan(result), 0.0, result), 0.0, 1.0)
        result = xp.floor(clipped * np.iinfo(dtype).max + 0.5)
    return xp.astype(result, getattr(xp, dtype.name), copy=False)


def _finite(colors: Planes, source: Space, work: Workspace) -> Planes:
    """Infinity as the largest half, and its negative as the low end of its channel's range."""
    xp = work.xp
    if work.can_look() and all(xp.isfinite(xp.sum(work.detach(x))) for x in colors):
        return colors
    return [
        xp.where(x == math.inf, LARGEST_HALF, xp.where(x == -math.inf, float(channel[1]), x))
        for x, channel in zip(colors, source.channels, strict=True)
    ]
