"""How the flow is compiled. There is no fast-math, so every processor does the same arithmetic."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

# The kernel allocates nothing, so it needs no reference counts, which would cost more than its arithmetic.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INTERNAL: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}


def entry(function: _Function) -> _Function:
    """For the function that Python calls. Its cache holds all that it calls in turn."""
    kernel: _Function
    try:
        kernel = numba.njit(function, cache=True, nogil=True, **_OPTIONS)
    except RuntimeError:  # no folder can be written, so each process compiles for itself
        kernel = numba.njit(function, nogil=True, **_OPTIONS)
    return kernel


def stage(function: _Function) -> _Function:
    """For a function that only compiled code calls."""
    compiled: _Function = numba.njit(function, **_INTERNAL)
    return compiled


def formula(function: _Function) -> _Function:
    """For a few operations inside a loop, where a call would cost more than they do."""
    compiled: _Function = numba.njit(function, forceinline=True, **_INTERNAL)
    return compiled
