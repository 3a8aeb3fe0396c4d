"""How the kernels are compiled. There is no fast-math, so vector and scalar code give the same bits."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function, **options: Any) -> _Function:
    """For a function that Python calls. Its cache holds all that it calls in turn."""
    options |= {"error_model": "numpy", "nogil": True}
    kernel: _Function
    try:
        kernel = numba.njit(function, cache=True, **options)
    except RuntimeError:  # no folder can be written, so each process compiles for itself
        kernel = numba.njit(function, **options)
    return kernel


def inlined(function: _Function) -> _Function:
    """For a helper of an inner loop, where a call would prevent vector instructions."""
    helper: _Function = numba.njit(function, error_model="numpy", forceinline=True)
    return helper
