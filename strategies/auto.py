"""The default: a choice among the baselines, by dimension and budget."""

from typing import Any

from attrs import frozen

from swarmkit.errors import StrategyError
from swarmkit.strategy import Rounds, Search, Strategy


@frozen
class Auto(Strategy):
    """Resolves to the strategy that did best at this size. A run stores the choice, not `auto`."""

    title = "The best general choice measured for this release"
    source = "see the guide to choosing a strategy"

    def resolve(self, dim: int, max_iterations: int | None, max_evaluations: int | None) -> Strategy:
        from .lshade import LShade

        return LShade().resolve(dim, max_iterations, max_evaluations)

    def step(self, state: Any, search: Search) -> Rounds[Any]:
        raise StrategyError("auto only chooses a strategy: run the one that `resolve` returns")
