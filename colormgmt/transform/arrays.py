"""The rules for arrays: what their numbers mean, and what type and shape the result has."""

import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..errors import ColorError
from ..pipeline.codes import Array, are_codes
from ..spaces.base import Space

_IF_NOT_NUMBERS = {
    "U": "; read a written color with cm.parse_color, or an image file with cm.read_image",
    "O": "; pass an array, such as the .pixels of what cm.read_image returns",
}


def as_colors(values: ArrayLike, space: Space) -> Array:
    """`values` as an array of colors in `space`, checked but not copied."""
    array = _as_array(values)
    if array.ndim == 0:
        array = array.reshape(1)
    check_colors(array.shape, array.dtype, space)
    if array.dtype.kind != "f" and not are_codes(array.dtype) and array.size:
        _refuse_plain_codes(array, space)
    return array


def _as_array(values: Any) -> Array:
    try:
        return np.asarray(values)
    except (TypeError, ValueError, RuntimeError) as error:
        if hasattr(values, "__dlpack__") or hasattr(values, "__array_namespace__"):
            raise ColorError(
                "NumPy cannot read a tensor that needs gradients, is traced, is off the CPU or has "
                "a dtype that NumPy lacks; convert it with cm.convert_tensor"
            ) from error
        raise ColorError(f"values must be a regular array of numbers: {error}") from None


def is_masked(values: object) -> bool:
    """Whether it is a masked array, without the cost of importing their module."""
    return isinstance(values, np.ndarray) and hasattr(values, "filled")


def is_lazy(values: object) -> bool:
    """Whether it is a Dask array."""
    return hasattr(values, "__dask_graph__") and hasattr(values, "rechunk")


def masked_like(result: Array, *inputs: tuple[Any, int]) -> Any:
    """One number for each color, masked wherever one of an input's first so many channels is."""
    masks = [
        np.ma.getmaskarray(each)[..., :count].any(-1) for each, count in inputs if is_masked(each)
    ]
    if not masks:
        return result[()]
    return np.ma.MaskedArray(result, np.any([np.broadcast_to(m, result.shape) for m in masks], 0))


def channels_last(values: Any, axis: int | str | None, space: Space | None = None) -> Any:
    """A view with the channels last. With no axis it gets one, unless `space` needs its own."""
    if isinstance(axis, str):
        raise ColorError(f"channel_axis={axis!r} is a name, which needs a DataArray; give a number")
    array = values if hasattr(values, "__array_function__") else _as_array(values)
    try:
        if axis is None:
            return array if space and len(space.channels) > 1 else array[..., None]
        return np.moveaxis(array, operator.index(axis), -1)
    except (TypeError, ValueError, IndexError) as error:
        raise ColorError(f"channel_axis={axis!r} does not fit the array: {error}") from None


def check_colors(shape: tuple[int, ...], dtype: np.dtype[Any], space: Space) -> None:
    """Raise unless an array of this shape and dtype can hold colors of `space`."""
    if dtype.kind not in "fiub":
        remedy = _IF_NOT_NUMBERS.get(dtype.kind, "")
        raise ColorError(f"values must be real numbers, but their dtype is {dtype}{remedy}")
    count = len(space.channels)
    if shape[-1] - count not in (0, 1):
        remedy = (
            "add one with values[..., None]"
            if count == 1
            else "put the channels last, or name their channel_axis, such as channel_axis=0"
        )
        raise ColorError(
            f"{space.name} needs a last axis of {count} channel{'s' * (count > 1)} "
            f"({count + 1} with alpha), but the shape is {shape}; {remedy}"
        )
    if are_codes(dtype) and not space.has_codes:
        raise ColorError(
            f"{space.name} has no integer encoding, so {dtype} values mean nothing in it; pass "
            "floats in its own units"
        )


def result_dtype(given: np.dtype[Any], asked: DTypeLike | None, space: Space) -> np.dtype[Any]:
    """The dtype for colors of `space` that were converted from the dtype `given`."""
    if asked is None:
        if given.kind == "f" or (are_codes(given) and space.has_codes):
            return given
        return np.dtype(np.float32 if are_codes(given) else np.float64)
    try:
        dtype = np.dtype(asked)
    except TypeError:
        raise ColorError(
            f'{asked!r} is not a dtype; use one such as "uint8", "uint16" or "float32"'
        ) from None
    if dtype.kind != "f" and not are_codes(dtype):
        raise ColorError(f"the result's dtype must be uint8, uint16 or a float, not {dtype}")
    if are_codes(dtype) and not space.has_codes:
        raise ColorError(f"{space.name} has no integer encoding; ask for a float dtype")
    return dtype


def check_out(out: Array, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    """Raise unless `out` can take a result of this shape and dtype."""
    if out.shape != shape or out.dtype != dtype:
        raise ColorError(f"out must be {dtype} of shape {shape}, not {out.dtype} of {out.shape}")
    if not out.flags.writeable:
        raise ColorError("out is read-only; pass a writable array")


def apart_from(array: Array, out: Array) -> Array:
    """`array`, copied if writing `out` could change pixels that have not been read yet."""
    same_pixels = array.ctypes.data == out.ctypes.data and (
        (array.shape, array.strides, array.itemsize) == (out.shape, out.strides, out.itemsize)
    )
    return array if same_pixels or not np.may_share_memory(array, out) else array.copy()


def _refuse_plain_codes(array: Array, space: Space) -> None:
    for index, channel in enumerate(space.channels):
        if channel[1:] == (0, 1) and (highest := array[..., index].max()) > 1:
            codes = (
                " For 8-bit or 16-bit values, pass np.array(values, dtype=np.uint8) or np.uint16."
            )
            raise ColorError(
                f"{channel.name} runs from 0 to 1 in {space.name}, but got the integer "
                f"{highest}.{codes * space.has_codes} If you mean exactly that number, pass it as "
                "a float."
            )
