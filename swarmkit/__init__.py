"""Ask/tell population optimizers for benchmarks, optimal power flow and your own simulator.

The names in `__all__` are the public interface. The modules that hold them are not.
"""

import importlib as _importlib
import os as _os
import typing as _typing

__version__ = "0.1.0"

# In a checkout the three sibling packages lie beside this one, not inside it.
_checkout = _os.path.dirname(_os.path.dirname(_os.path.abspath(__file__)))  # noqa: PTH100, PTH120
if _os.path.isfile(_os.path.join(_checkout, "strategies", "msa_ac.py")):  # noqa: PTH113, PTH118
    __path__.append(_checkout)

if _typing.TYPE_CHECKING:
    from .batch import Batch
    from .errors import (
        Finished,
        InputError,
        MissingExtra,
        ResultsPending,
        StorageError,
        StrategyError,
        SwarmkitError,
    )
    from .optimizer import Optimizer
    from .population import Population
    from .problem import Evaluation, Problem
    from .registry import get_problem, get_strategy
    from .results import Best, Record
    from .runners.minimize import minimize
    from .space import Space
    from .strategy import Rounds, Search, Strategy
    from .study import Study
    from .variables import Choice, Integer, Real

__all__ = [
    "Batch",
    "Best",
    "Choice",
    "Evaluation",
    "Finished",
    "InputError",
    "Integer",
    "MissingExtra",
    "Optimizer",
    "Population",
    "Problem",
    "Real",
    "Record",
    "ResultsPending",
    "Rounds",
    "Search",
    "Space",
    "StorageError",
    "Strategy",
    "StrategyError",
    "Study",
    "SwarmkitError",
    "get_problem",
    "get_strategy",
    "minimize",
]

_HOMES = {
    "batch": "Batch",
    "errors": "Finished InputError MissingExtra ResultsPending StorageError StrategyError SwarmkitError",
    "optimizer": "Optimizer",
    "population": "Population",
    "problem": "Evaluation Problem",
    "registry": "get_problem get_strategy",
    "results": "Best Record",
    "runners.minimize": "minimize",
    "space": "Space",
    "strategy": "Rounds Search Strategy",
    "study": "Study",
    "variables": "Choice Integer Real",
}

if not _typing.TYPE_CHECKING:  # so that type checkers still report a misspelt name

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names.split():
                globals()[name] = getattr(_importlib.import_module(f"{__name__}.{module}"), name)
                return globals()[name]
        if name in ("strategies", "problems", "comparisons", "testing"):
            return _importlib.import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
