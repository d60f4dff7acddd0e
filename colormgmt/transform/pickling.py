"""Read the spaces and options that the first release stored."""

import io
import pickle
from collections.abc import Callable
from functools import partial
from types import FunctionType
from typing import Any

import numpy as np

from ..colorimetry.numeric import Floats
from .options import Options


def loads_version_1(data: bytes) -> Any:
    """Unpickle what was stored when options lay elsewhere, and bundled functions took arrays."""
    return _Version1(io.BytesIO(data)).load()


class _Version1(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if module == "colormgmt.options":
            return Options
        found = super().find_class(module, name)
        is_formula = module.startswith("colormgmt_spaces.") and isinstance(found, FunctionType)
        return partial(_on_rows, found) if is_formula else found


def _on_rows(formula: Callable[..., Any], values: Floats, **keywords: Any) -> Floats:
    return np.column_stack(formula(*values.T, **keywords))
