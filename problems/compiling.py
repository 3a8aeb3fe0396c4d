"""How the kernels are compiled. There is no fast-math, so vector and scalar code give the same bits."""

# mypy: disable-error-code="no-untyped-call"

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Code that allocates nothing needs no reference counts, which would cost more than its arithmetic.
NO_ALLOCATION: dict[str, Any] = {"_nrt": False, "no_cfunc_wrapper": True}
_INTERNAL: dict[str, Any] = NO_ALLOCATION | {"error_model": "numpy", "no_cpython_wrapper": True}


class _OutsideThePackage(CompileResultCacheImpl):
    """The cache lies in the user's cache folder, since pip would not uninstall files beside the source."""

    _locator_classes = [  # noqa: RUF012
        locator for locator in CompileResultCacheImpl._locator_classes if "InTree" not in locator.__name__
    ]


class _OptionalCache(FunctionCache):
    """Numba's cache of machine code, but a full disk or a damaged file costs only a compilation."""

    _impl_class = _OutsideThePackage

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            self._forget()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:
            self._forget()  # the index is written first, and may now name an older function's code

    def _forget(self) -> None:
        with contextlib.suppress(OSError):
            self.flush()


def compiled(function: _Function, **options: Any) -> _Function:
    """Compile a function that Python calls. Its cache holds all that it calls in turn."""
    dispatcher: Any = numba.njit(function, error_model="numpy", nogil=True, **options)
    with contextlib.suppress(RuntimeError):  # no folder can be written, so each process compiles for itself
        dispatcher._cache = _OptionalCache(function)  # Numba has no public way to choose the cache's class
    kernel: _Function = dispatcher
    return kernel


def subroutine(function: _Function) -> _Function:
    """Compile a function that allocates nothing, and that only compiled code calls."""
    kernel: _Function = numba.njit(function, **_INTERNAL)
    return kernel


def inlined(function: _Function) -> _Function:
    """Compile a `subroutine` of an inner loop, where a call would prevent vector instructions."""
    helper: _Function = numba.njit(function, forceinline=True, **_INTERNAL)
    return helper
