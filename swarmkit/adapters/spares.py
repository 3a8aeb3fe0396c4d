"""Points for a host that wants one now, while the strategy waits for the rest of its round."""

import bisect
from collections.abc import Sequence
from typing import Generic, TypeVar

import numpy as np

from swarmkit.arrays import Floats

Result = TypeVar("Result")

ELITE_SIZE = 15


class Elite(Generic[Result]):
    """The best few results seen, the best first. Ties keep the order in which they came."""

    def __init__(self) -> None:
        self.results: list[Result] = []
        self._ranks: list[tuple[float, float]] = []

    def consider(self, result: Result, value: float, violation: float) -> None:
        """`value` is to be minimised. A failure is left out."""
        if not (np.isnan(value) or np.isnan(violation)):
            place = bisect.bisect(self._ranks, (violation, value))
            self._ranks.insert(place, (violation, value))
            self.results.insert(place, result)
            del self._ranks[ELITE_SIZE:], self.results[ELITE_SIZE:]


def seems_lost(overtaken_by: int, running: int) -> bool:
    """Have so many later evaluations ended that this one's worker is probably dead?"""
    return overtaken_by >= 3 * running


def spare_point(elite: Sequence[Floats], low: Floats, high: Floats, rng: np.random.Generator) -> Floats:
    """The best point plus a share of the difference of two good ones, so steps shrink with the search."""
    if len(elite) >= 3:
        one, other = rng.choice(len(elite), 2, replace=False)
        point: Floats = np.clip(
            elite[0] + rng.uniform(0.3, 1, len(low)) * (elite[one] - elite[other]), low, high
        )
        if (point != elite[0]).any():
            return point
    return rng.uniform(low, high)
