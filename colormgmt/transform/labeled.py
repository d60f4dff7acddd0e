"""xarray's DataArrays: the numbers are taken out, and the labels that stay true are put back.

xarray is never imported here. Whoever has a DataArray has done that.
"""

import importlib.util
import numbers
import sys
import warnings
from collections.abc import Callable, Hashable, Sequence
from typing import Any

from ..errors import ColorError, ColorWarning
from ..spaces.base import Space
from .channel_labels import places_of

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
        alpha = ["alpha"] * (result.shape[axis] - len(labels))
        coords = coords.assign({dimension: [*labels, *alpha]})
    return _like(array, result, dims, coords)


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
        remedy = "None for gray that has no such dimension" if len(names) == 1 else "its name"
        raise ColorError(
            f"{dimension!r} has size {size}, so it cannot hold the channels {', '.join(names)}; "
            f"of {dict(array.sizes)}, put theirs last, or give as channel_axis {remedy}"
        )
    if all(place in (None, channel) for channel, place in enumerate(places)):
        return array, dimension
    if None in places:
        warnings.warn(
            f"the labels along {dimension!r} name only some of {', '.join(names)}, and in other "
            "places, so the channels are taken as they lie; relabel them with assign_coords",
            ColorWarning,
            stacklevel=2,
        )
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
    """Where each channel is, by whichever labels along the dimension name the most."""
    size = array.sizes[dimension]
    if size - len(names) not in (0, 1):
        return [None] * len(names)
    along = [each for each in array.coords.values() if each.dims == (dimension,)]
    choices = [each.values.tolist() for each in sorted(along, key=lambda it: it.name != dimension)]
    return min(
        (places_of(names, labels) for labels in [*choices, []]), key=lambda it: it.count(None)
    )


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
    attrs = {name: it for name, it in array.attrs.items() if not _is_stale(name, it)}
    result = sys.modules["xarray"].DataArray(data, coords, dims, attrs=attrs)
    result.name = array.name  # given None, the constructor would take Dask's
    # The rest of the encoding packs the old numbers. This names the map's projection.
    result.encoding = {name: it for name, it in array.encoding.items() if name == "grid_mapping"}
    return result


def _is_stale(name: Hashable, value: object) -> bool:
    is_for_each_band = name == "long_name" and not isinstance(value, str)
    return name in _OF_THE_NUMBERS or str(name).startswith("STATISTICS_") or is_for_each_band
