"""Gradients from the kernel, for conversions that are only matrices and power laws.

That covers RGB spaces, XYZ, Lab and OKLab. The whole backward pass is then one formula, which
reads each pixel once, where a framework would make a hundred passes over the image.
"""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any, TypeAlias

import numpy as np

from ...colorimetry.transfer import PowerLaw
from .. import runner
from ..codes import Array
from ..formula import Formula
from ..stages import Curves, Matrix, Stages
from .curves import law_with_toe

_Step: TypeAlias = Matrix | tuple[PowerLaw, ...]
_FLOAT32 = np.dtype(np.float32)


def prepare(stages: Stages) -> runner.Job | None:
    """The job that `pull_back` runs in float32; None if the kernel cannot serve these stages."""
    steps: list[_Step] = []
    for stage in stages:
        if isinstance(stage, Matrix):
            steps.append(stage)
        elif isinstance(stage, Curves) and (laws := _laws(stage)):
            steps.append(laws)
        else:
            return None
    return _job(tuple(steps), stages[0].inputs, stages[-1].outputs) if steps else None


def pull_back(
    job: runner.Job, colors: Array, gradient: Array, axis: int, threads: int | None
) -> Array:
    """The gradient with respect to `colors`, given that with respect to their results."""
    out = np.empty_like(colors)
    planes = [np.moveaxis(each, axis, 0) for each in (colors, gradient)]
    both = np.concatenate(planes, out=np.empty((job.inputs, *planes[0].shape[1:]), _FLOAT32))
    runner.run(job, np.moveaxis(both, 0, -1), np.moveaxis(out, axis, -1), threads)
    return out


@lru_cache(maxsize=64)
def _laws(stage: Curves) -> tuple[PowerLaw, ...] | None:
    smallest = float(np.finfo(_FLOAT32).tiny)
    laws = [law for curve in stage.curves if (law := law_with_toe(curve, stage.encode, smallest))]
    return tuple(laws) if len(laws) == stage.inputs else None


@lru_cache(maxsize=64)
def _job(steps: tuple[_Step, ...], inputs: int, outputs: int) -> runner.Job | None:
    formula = Formula(partial(_backward, steps=steps, count=inputs), inputs=inputs + outputs)
    job = runner.prepare((formula,), formula.inputs, inputs, _FLOAT32, _FLOAT32)
    return job if job.program else None


def _backward(*channels: Any, steps: Sequence[_Step], count: int) -> Sequence[Any]:
    color, gradient = channels[:count], channels[count:]
    if not steps:
        return gradient
    step, later = steps[0], partial(_backward, steps=steps[1:])
    if isinstance(step, Matrix):
        mixed = [
            each + shift for each, shift in zip(_mix(step.matrix, color), step.offset, strict=True)
        ]
        return _mix(step.matrix.T, later(*mixed, *gradient, count=step.outputs))
    values, slopes = zip(*map(_value_and_slope, step, color), strict=True)
    onward = later(*values, *gradient, count=count)
    return [each * slope for each, slope in zip(onward, slopes, strict=True)]


def _mix(matrix: Array, channels: Sequence[Any]) -> list[Any]:
    rows = ([w * each for w, each in zip(row, channels, strict=True) if w] for row in matrix)
    return [sum(terms[1:], terms[0]) if terms else 0.0 for terms in rows]


def _value_and_slope(law: PowerLaw, x: Any) -> tuple[Any, Any]:
    x = x - law.x0 if law.x0 else x
    size = abs(x) if law.mirrored else x
    base = np.maximum(size, law.toe_end) * law.scale + law.shift
    lower_power = np.exp2(np.log2(base) * (law.exponent - 1)) * law.gain
    toe_slope: Any = law.toe_slope
    toe = size * toe_slope
    if law.toe_top < np.inf:
        toe, toe_slope = np.minimum(toe, law.toe_top), np.where(toe > law.toe_top, 0, toe_slope)
    is_toe = size <= law.toe_end
    rise = np.where(is_toe, toe, lower_power * base + law.lift)
    slope = np.where(is_toe, toe_slope, lower_power * (law.exponent * law.scale))
    value = np.copysign(rise, x) if law.mirrored else rise
    return value + law.y0 if law.y0 else value, slope
