"""Points for a host that wants one now, while the strategy waits for the rest of its round."""

from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from swarmkit.arrays import Floats

Item = TypeVar("Item")

ELITE_SIZE = 15


class HostResult(NamedTuple):
    """A host's result. The values are to be minimised, and `NaN` marks a failure."""

    values: tuple[float, ...]
    violation: float

    @property
    def failed(self) -> bool:
        return bool(np.isnan([*self.values, self.violation]).any())

    def beats(self, other: "HostResult") -> bool:
        """Has it the smaller violation or, with the same one, does it dominate the other?"""
        if self.violation != other.violation:
            return self.violation < other.violation
        pairs = zip(self.values, other.values, strict=True)
        return self.values != other.values and all(ours <= theirs for ours, theirs in pairs)


Outcome = HostResult  # its name in the pickled generators of release 0.2


class Elite(Generic[Item]):
    """The items with the best few outcomes. Each stands ahead of all that it beats; a tie keeps its order."""

    def __init__(self) -> None:
        self.items: list[Item] = []
        self._outcomes: list[HostResult] = []

    def consider(self, item: Item, outcome: HostResult) -> None:
        """Take the item in if it is good enough. A failure is left out."""
        if not outcome.failed:
            beaten = (place for place, other in enumerate(self._outcomes) if outcome.beats(other))
            place = next(beaten, len(self.items))
            self._outcomes.insert(place, outcome)
            self.items.insert(place, item)
            del self._outcomes[ELITE_SIZE:], self.items[ELITE_SIZE:]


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
