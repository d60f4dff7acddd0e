"""Channels on any axis, and masks."""

import tracemalloc

import dask.array as da
import numpy as np
import pytest

import colormgmt as cm
from support import noise, worst


@pytest.mark.parametrize("axis", [0, 1, 2, 3, -3])
@pytest.mark.parametrize("destination", ["p3", "gray", "cmyk"])
def test_channel_axis(axis, destination):
    last = noise(2, 5, 7, 4)
    moved, wanted = (
        np.moveaxis(last, -1, axis).copy(),
        np.moveaxis(cm.convert(last, "srgb", destination), -1, axis),
    )
    got = cm.convert(moved, "srgb", destination, channel_axis=axis)
    assert worst(got, wanted) == 0 and got.flags.c_contiguous
    transform, out = cm.Transform("srgb", destination), np.zeros_like(got)
    assert transform(moved, out=out, channel_axis=axis) is out and worst(out, wanted) == 0
    assert worst(transform(da.from_array(moved, 2), channel_axis=axis).compute(), wanted) == 0


def test_a_batch_is_not_copied():
    batch, transform = (
        noise(8, 3, 512, 512, dtype=np.float32),
        cm.Transform("srgb", "p3", threads=1),
    )
    tracemalloc.start()
    transform(batch, out=batch, channel_axis=1)
    assert tracemalloc.get_traced_memory()[1] < batch.nbytes / 8
    tracemalloc.stop()


def test_no_axis_and_a_wrong_one():
    gray = noise(4, 5)
    assert worst(cm.convert(gray, "gray", "gray", channel_axis=None), gray) == 0
    assert cm.convert(gray, "gray", "srgb", channel_axis=None).shape == (4, 5, 3)
    with pytest.raises(cm.ColorError, match="channel_axis=2"):
        cm.convert(gray, "gray", "srgb", channel_axis=2)


def test_a_mask_is_kept():
    values = np.ma.MaskedArray(noise(3, 4, dtype=float), [[0, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 1]])
    got = cm.convert(values, "srgb", "gray")
    assert got.mask.tolist() == [[0, 0], [1, 0], [0, 1]]
    assert worst(got.data[0], cm.convert(values.data[0], "srgb", "gray")) == 0
    assert (cm.convert(values.T, "srgb", "gray", channel_axis=0).mask == got.mask.T).all()
    measures = (
        cm.luminance(values, "srgb"),
        cm.in_gamut(values, "p3", "srgb"),
        cm.delta_e(values[:, :3], [0, 0, 0]),
    )
    assert [each.mask.tolist() for each in measures] == [[0, 1, 0]] * 3
