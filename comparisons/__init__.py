"""Many runs of many strategies on many problems, with their statistics, tables and figures.

The names in `__all__` are the public interface. The modules that hold them are not.
"""

import importlib as _importlib
import typing as _typing

__all__ = ["Comparison", "compare", "report", "reproduce"]

if _typing.TYPE_CHECKING:
    from .api import Comparison, compare, report, reproduce
else:

    def __getattr__(name: str) -> object:  # the command line's start imports this package
        if name in __all__:
            return getattr(_importlib.import_module(f"{__name__}.api"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
