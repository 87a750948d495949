"""The one way in which loops are compiled. Importing this loads numba."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache

from riskplan.solver.sources import source_digest

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])

_REORDERED = {"reassoc", "contract", "nsz"}
_NO_ENTRY = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}

variable = cast(Callable[[int], int], np.int64)
"""Wraps a literal argument, for which numba would otherwise compile the callee once more."""


def _compile(function: FunctionT, **options: Any) -> FunctionT:
    dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
    # Without a folder for the cache, or a stamp that can be replaced, each process compiles for itself.
    with suppress(RuntimeError, AttributeError, OSError):
        stored = FunctionCache(function)
        # numba's own stamp covers one file, and would keep the machine code of a callee that changed in another.
        if stored._cache_file._source_stamp is not None:
            stored._cache_file._source_stamp = source_digest(function.__module__)
            dispatcher._cache = stored
    return cast(FunctionT, dispatcher)


def compiled(function: FunctionT) -> FunctionT:
    """Compile on first use, release the GIL, and cache on disk until a source that the module imports changes."""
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
