"""The one way in which loops are compiled. Importing this loads numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])

_REORDERED = {"reassoc", "contract", "nsz"}
_NO_ENTRY = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}

variable = cast(Callable[[int], int], np.int64)
"""Wraps a literal argument, for which numba would otherwise compile the callee once more."""


def _compile(function: FunctionT, **options: Any) -> FunctionT:
    try:
        return cast(FunctionT, numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function))
    except RuntimeError:
        # No folder can hold the cache, so each process compiles for itself.
        return cast(FunctionT, numba.njit(nogil=True, error_model="numpy", **options)(function))


def compiled(function: FunctionT) -> FunctionT:
    """Compile on first use, cache on disk, and release the GIL.

    The cache watches only the function's own file: clear `__pycache__` after changing a callee elsewhere.
    """
    return _compile(function)


def vectorised(function: FunctionT) -> FunctionT:
    """As `compiled`, with sums reordered so that they use SIMD. Infinities keep their meaning."""
    return _compile(function, fastmath=_REORDERED)


def lean(function: FunctionT) -> FunctionT:
    """As `vectorised`, for code that allocates no array. Without reference counts, its views cost nothing."""
    return _compile(function, fastmath=_REORDERED, _nrt=False)


def inner(function: FunctionT) -> FunctionT:
    """As `lean`, for a function that only compiled code calls, which saves compiling an entry for Python."""
    return _compile(function, fastmath=_REORDERED, _nrt=False, **_NO_ENTRY)


def inlined(function: FunctionT) -> FunctionT:
    """As `inner`, for a small function that is called often."""
    return _compile(function, fastmath=_REORDERED, _nrt=False, forceinline=True, **_NO_ENTRY)
