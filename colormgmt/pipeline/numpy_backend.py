"""Run a plan on one block of pixels with NumPy."""

from collections.abc import Sequence

import numpy as np

from .codes import Array, store, to_reals
from .stages import Matrix, evaluate
from .tabulate import Plan, is_plain_matrix, slots


def run(plan: Plan, source: Array, out: Array) -> None:
    """Convert the (N, channels) array `source` into `out`."""
    values = _look_up(plan.decoders, source) if plan.decoders else to_reals(source)
    if plan.encoders is None:
        store(evaluate(plan.stages, values), out)
        return
    if is_plain_matrix(plan) and isinstance(stage := plan.stages[0], Matrix):
        values = values @ stage.matrix.T.copy()  # finite, and its noise is far below one slot
    else:
        values = np.fmax(evaluate(plan.stages, values), 0.0)  # NaN becomes 0
    out[...] = _look_up(plan.encoders, slots(values))


def _look_up(tables: Sequence[Array], indices: Array) -> Array:
    if all(table is tables[0] for table in tables):
        return tables[0].take(indices, mode="clip")
    columns = [table.take(indices[:, i], mode="clip") for i, table in enumerate(tables)]
    return np.stack(columns, axis=-1)
