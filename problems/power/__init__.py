"""The optimal power flow of MATPOWER cases, with HVDC links, taps and shunts."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .objectives import Flow
    from .problem import OptimalPowerFlow
    from .solving import Solution, solve_opf, verify_opf

__all__ = ["Flow", "OptimalPowerFlow", "Solution", "solve_opf", "verify_opf"]

_MODULES = {"Flow": "objectives", "OptimalPowerFlow": "problem"}


def __getattr__(name: str) -> Any:
    """Loaded on first use, so that the catalogue and the command line start quickly."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_MODULES.get(name, 'solving')}", __name__), name)
