"""The one way in which loops are compiled. Importing this loads numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])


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
    return _compile(function, fastmath={"reassoc", "contract", "nsz"})


def lean(function: FunctionT) -> FunctionT:
    """As `vectorised`, for code that allocates no array. Without reference counts, its views cost nothing."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz"}, _nrt=False)


def inlined(function: FunctionT) -> FunctionT:
    """As `lean`, for a small function that only compiled code calls, and often."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return _compile(function, fastmath={"reassoc", "contract", "nsz"}, _nrt=False, **options)
