"""The one way in which loops are compiled. Importing this loads numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.registry import CPUDispatcher

from riskplan.solver.ahead import REHEARSAL
from riskplan.solver.code_cache import CodeCache
from riskplan.solver.pipeline import Pipeline

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])

_ALWAYS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "boundscheck": None}
_REORDERED = {"reassoc", "contract", "nsz"}

variable = cast(Callable[[int], int], np.int64)
"""Wraps a literal argument, for which numba would otherwise compile the callee once more."""


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    def _compile_for_args(self, *arguments: Any, **keywords: Any) -> Any:
        """What numba calls when Python passes types for which no code is loaded."""
        if (rehearsal := REHEARSAL.get()) and (stand_in := rehearsal.stand_in(self, arguments)):
            return stand_in
        if self.targetoptions.get("no_cpython_wrapper"):
            raise TypeError(f"Only compiled code can call {self.py_func.__qualname__}.")
        return super()._compile_for_args(*arguments, **keywords)

    def add_overload(self, result: Any) -> None:
        if self.targetoptions.get("no_cpython_wrapper"):
            # Kept out of the table for calls from Python, which would jump to a null address.
            self.overloads[tuple(result.signature.args)] = result
        else:
            super().add_overload(result)


def _compile(function: FunctionT, **options: Any) -> FunctionT:
    if numba.config.DISABLE_JIT:
        return function
    kernel = _Kernel(function, locals={}, targetoptions=_ALWAYS | options, pipeline_class=Pipeline)
    kernel._cache = CodeCache(function)
    return cast(FunctionT, kernel)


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
    """As `lean`, for a function that only compiled code calls. It compiles much faster."""
    return _compile(function, fastmath=_REORDERED, _nrt=False, no_cpython_wrapper=True)


def inlined(function: FunctionT) -> FunctionT:
    """As `inner`, for a small function that is called often."""
    return _compile(function, fastmath=_REORDERED, _nrt=False, no_cpython_wrapper=True, forceinline=True)
