"""Names for the array types that inner loops see, and the matching of vectors that have labels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskplan.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def aligned(name: str, values: Any, leader: Any) -> Any:
    """`values` in the order of `leader`, if both are Series or DataArrays with labels. Otherwise as they are."""
    own, wanted = _index(values), _index(leader)
    if own is None or wanted is None or own.equals(wanted):
        return values
    if (is_default_index(own) or is_default_index(wanted)) and not (is_numbering(own) and is_numbering(wanted)):
        return values
    order = own.get_indexer(wanted) if own.is_unique and wanted.is_unique and len(own) == len(wanted) else None
    if order is None or (order < 0).any():
        raise InputError(f"The labels of {name} differ from those of the other table. Give both the same, each once.")
    return np.asarray(values)[order]


def is_default_index(index: Any) -> bool:
    """Whether an index of pandas is the numbering that a table gets by itself, which is no label."""
    return getattr(index, "start", None) == 0 and index.step == 1


def is_numbering(index: Any) -> bool:
    """Whether an index has the numbers from 0 up in any order, as a table that was sorted has."""
    return bool(index.dtype.kind in "iu" and np.array_equal(np.sort(index), np.arange(len(index))))


def _index(values: Any) -> Any:
    if getattr(values, "ndim", None) != 1:
        return None
    return values.indexes.get(values.dims[0]) if hasattr(values, "indexes") else getattr(values, "index", None)
