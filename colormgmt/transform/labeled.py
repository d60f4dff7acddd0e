"""xarray's DataArrays: the numbers are taken out, and the labels that stay true are put back.

xarray is never imported here. Whoever has a DataArray has done that.
"""

import importlib.util
import numbers
import sys
import warnings
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from ..errors import ColorError, ColorWarning
from ..spaces.base import Space
from .channel_labels import are_doubtful, further_label, places_of

# Attributes that describe the old numbers, in the CF conventions and in GDAL's.
_OF_THE_NUMBERS = {
    *("scale_factor", "add_offset", "scales", "offsets", "units", "_Unsigned"),
    *("_FillValue", "missing_value", "fill_value", "nodata", "nodatavals"),
    *("valid_range", "valid_min", "valid_max", "actual_range", "colorinterp", "descriptions"),
    *("flag_values", "flag_masks", "flag_meanings"),
}


def is_labeled(values: object) -> bool:
    """Whether it is a DataArray."""
    return isinstance(values, getattr(sys.modules.get("xarray"), "DataArray", ()))


def converted(
    array: Any,
    source: Space,
    destination: Space,
    channel_axis: Hashable,
    convert: Callable[[Any, int | None], Any],
) -> Any:
    """A DataArray of what `convert(data, channel_axis)` makes of the array's own data."""
    array, dimension = _in_order(array, _names_in(source), channel_axis)
    axis = None if dimension is None else array.get_axis_num(dimension)
    result, dims, labels = convert(_data(array), axis), array.dims, _names_in(destination)
    coords = _coords_without(array, dimension)
    if result.ndim > array.ndim:  # gray had no axis for its channel
        dimension = "channel"
        while dimension in (*dims, *coords):
            dimension += "_"
        dims, coords = (*dims, dimension), coords.assign({dimension: labels})
    elif len(coords) < len(array.coords):
        given = _labels(array, dimension, _names_in(source)) or [None]
        further = [further_label(given[-1], labels)] * (result.shape[axis] - len(labels))
        coords = coords.assign({dimension: [*labels, *further]})
    return _like(array, result, dims, coords)


def memory_of(out: Any, values: Any) -> Any:
    """The NumPy array in a DataArray that is to be written, with its axes as in `values`."""
    if not isinstance(getattr(out.variable, "_data", None), np.ndarray):
        raise ColorError("a DataArray as out must hold a NumPy array; call its load() first")
    return out.transpose(*_dims_as_in(out, values)).data


def _dims_as_in(out: Any, values: Any) -> list[Hashable]:
    first = values.dims if is_labeled(values) else ()
    if not set(first) <= set(out.dims):
        raise ColorError(f"out must have the dimensions {first}, not {out.dims}")
    return [*first, *(each for each in out.dims if each not in first)]


def relabel(out: Any, values: Any, result: Any, channel_axis: Any, destination: Space) -> None:
    """Make the labels of `out` true of the `result`, which was written into its memory."""
    out.attrs, out.encoding = _lasting_attrs(out), _lasting_encoding(out)
    dims = _dims_as_in(out, values)
    if not dims or (channel_axis is None and len(dims) == np.ndim(values)):
        return
    is_named = channel_axis is not None and channel_axis in dims
    dimension = channel_axis if is_named else dims[-1 if channel_axis is None else channel_axis]
    stale = [name for name, each in out.coords.items() if dimension in each.dims]
    for name in stale:
        del out.coords[name]
    if is_labeled(result) and dimension in result.coords:
        out.coords[dimension] = result.coords[dimension].values
    elif stale:
        out.coords[dimension] = [*_names_in(destination), "alpha"][: out.sizes[dimension]]


def _in_order(array: Any, names: Sequence[str], channel_axis: Hashable) -> tuple[Any, Hashable]:
    """The array with these channels in their order and alpha last, and the channels' dimension."""
    if channel_axis is None or (channel_axis == -1 and not array.ndim):
        return array, None
    dimension = _dimension(array, channel_axis)
    places, size = _places(array, dimension, names), array.sizes[dimension]
    if channel_axis == -1 and None in places:
        for other in array.dims[:-1]:
            if None not in _places(array, other, names):
                raise ColorError(
                    f"the channels are along {other!r}, not {dimension!r}; put them last with "
                    f"transpose(..., {other!r}), or convert with channel_axis={other!r}"
                )
    if size - len(names) not in (0, 1):
        remedy = (
            "pass channel_axis=None for gray with no channel dimension"
            if len(names) == 1
            else "pass its name as channel_axis"
        )
        raise ColorError(
            f"{dimension!r} has size {size}, so it cannot hold the channels {', '.join(names)}; "
            f"the dimensions are {dict(array.sizes)}, so put the one with the channels last, or "
            f"{remedy}"
        )
    if are_doubtful(names, labels := _labels(array, dimension, names)):
        how = "in their present order" if None in places else "by the first label for each"
        warnings.warn(
            f"the labels along {dimension!r} are {', '.join(map(str, labels))}, but the source's "
            f"channels are {', '.join(names)}, so they are taken {how}; check the source, or "
            "relabel them with assign_coords",
            ColorWarning,
            stacklevel=2,
        )
    if None in places or places == list(range(len(names))):
        return array, dimension
    alpha = [place for place in range(size) if place not in places]
    return array.isel({dimension: [*places, *alpha]}), dimension


def _names_in(space: Space) -> list[str]:
    """The names of a space's channels."""
    return [channel.name for channel in space.channels]


def _dimension(array: Any, channel_axis: Hashable) -> Hashable:
    if isinstance(channel_axis, numbers.Integral) and -array.ndim <= channel_axis < array.ndim:
        channel_axis = array.dims[channel_axis]
    elif channel_axis not in array.dims:
        raise ColorError(f"channel_axis={channel_axis!r} is none of the dimensions {array.dims}")
    return channel_axis


def _places(array: Any, dimension: Hashable, names: Sequence[str]) -> list[int | None]:
    return places_of(names, _labels(array, dimension, names))


def _labels(array: Any, dimension: Hashable, names: Sequence[str]) -> list[object]:
    """Whichever labels along the dimension name the most channels, or else cast doubt on them."""
    if array.sizes[dimension] - len(names) not in (0, 1):
        return []
    along = [each for each in array.coords.values() if each.dims == (dimension,)]
    choices = [each.values.tolist() for each in sorted(along, key=lambda it: it.name != dimension)]

    def rank(labels: list[object]) -> tuple[int, bool]:
        missing = places_of(names, labels).count(None)
        return missing, bool(missing) and not are_doubtful(names, labels)

    return min(choices, key=rank, default=[])


def _data(array: Any) -> Any:
    """The numbers. Those that are still in a file stay there, if Dask is at hand to read them."""
    variable = array.variable
    is_in_file = hasattr(getattr(variable, "_data", None), "get_duck_array") and not getattr(
        variable, "_in_memory", True
    )
    if is_in_file and array.size and importlib.util.find_spec("dask"):
        return array.chunk("auto").data
    return array.data


def _coords_without(array: Any, dimension: Hashable) -> Any:
    along = [name for name, each in array.coords.items() if dimension in each.dims]
    return array.drop_vars(along).coords


def _like(array: Any, data: Any, dims: tuple[Hashable, ...], coords: Any) -> Any:
    result = sys.modules["xarray"].DataArray(data, coords, dims, attrs=_lasting_attrs(array))
    result.name = array.name  # given None, the constructor would take Dask's
    result.encoding = _lasting_encoding(array)
    return result


def _lasting_attrs(array: Any) -> dict[Hashable, Any]:
    return {name: it for name, it in array.attrs.items() if not _is_stale(name, it)}


def _lasting_encoding(array: Any) -> dict[Hashable, Any]:
    """The name of the map's projection. The rest of the encoding packs the old numbers."""
    return {name: it for name, it in array.encoding.items() if name == "grid_mapping"}


def _is_stale(name: Hashable, value: object) -> bool:
    is_for_each_band = name == "long_name" and not isinstance(value, str)
    return name in _OF_THE_NUMBERS or str(name).startswith("STATISTICS_") or is_for_each_band
