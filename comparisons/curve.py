"""A run's convergence curve, taken while the run is made."""

import math
from collections.abc import Sequence

import numpy as np

from swarmkit.arrays import Floats


class Curve:
    """The best feasible value at each mark."""

    def __init__(self, marks: Sequence[int]) -> None:
        self._marks = iter(marks)
        self._length = len(marks)
        self._values: list[float] = []
        self.due: float = next(self._marks)

    def reach(self, count: float, best: float) -> None:
        """Give this value to each mark that is still open, up to so many evaluations or iterations."""
        while self.due <= count and len(self._values) < self._length:
            self._values.append(best)
            self.due = next(self._marks, math.inf)

    def pass_through(self, spent: int, best: float, values: Floats, violations: Floats) -> float:
        """Take a mark inside a batch at its very evaluation, so that batch sizes don't blur the curve."""
        running = np.fmin(best, np.fmin.accumulate(np.where(violations == 0, values, np.nan)))
        while self.due <= spent + len(values):
            self.reach(self.due, float(running[int(self.due) - spent - 1]))
        return float(running[-1])

    def closed(self, best: float) -> Floats:
        self.reach(math.inf, best)
        return np.array(self._values)
