"""What a rival minimises: it counts the evaluations, keeps the best by our ranking, and ends the run."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from swarmkit.arrays import Floats
from swarmkit.core.evaluation import Evaluation
from swarmkit.core.population import make_keys, told_violation
from swarmkit.core.problem import Problem, as_rows, evaluate_for_run
from swarmkit.space.encoding import Encoding
from swarmkit.space.space import Space

from ..curve import Curve

INFEASIBLE = 1e20
"""An infeasible point counts as this times 1 + its violation, so that a rival orders points as we do."""
FAILED = 1e100
"""Finite, since many optimizers cannot compute with `inf` or `NaN`."""
_MAX_VIOLATION = 1e50


class BudgetSpent(BaseException):
    """Ends a rival's loop. It is no `Exception`, since a rival may catch those to survive a failed point."""


class CountedObjective:
    """A problem as a function of the coordinates that strategies move, but without the fixed variables.

    Args:
        problem: It has one objective.
        marks: The numbers of evaluations at which the curve is taken. The last is the budget.
        seed: The run's seed, from which a noisy problem draws.
    """

    def __init__(self, problem: Problem, marks: Sequence[int], seed: int) -> None:
        self._problem, self._encoding = problem, Encoding(Space(problem.space))
        self._free = self._encoding.high > self._encoding.low
        self._curve, self._best = Curve(marks), (math.inf, math.inf)
        self.bounds: Floats = np.column_stack((self._encoding.low, self._encoding.high))[self._free]
        self.budget, self.seed, self.spent = marks[-1], seed, 0
        self.x: Floats | None = None
        """The best design; `None` while every evaluation has failed."""
        self.ending: BaseException | None = None
        """`BudgetSpent` or what the problem raised, once it has been. No later point is evaluated."""

    @property
    def value(self) -> float:
        return self._best[1]

    @property
    def violation(self) -> float:
        return told_violation(self._best[0])

    def curve(self) -> Floats:
        """The best feasible value at each mark. It is for the end of the run."""
        return self._curve.closed(self._best_feasible())

    def uniform(self, rng: np.random.Generator) -> Floats:
        """A random point of the box."""
        return rng.uniform(self.bounds[:, 0], self.bounds[:, 1])

    def __call__(self, x: ArrayLike) -> float | Floats:
        """One finite number for a point, or an array of them for a table with a point in each row."""
        scores = barrier_values(self.evaluate(x, constraints=False))
        return scores if np.ndim(x) == 2 else scores.item()

    def evaluate(self, X: ArrayLike, constraints: bool = True) -> Evaluation:
        """The results of some points as they are, for a rival that handles constraints itself.

        Raises:
            BudgetSpent: Not all the points fit in the budget. Those that do were evaluated.
        """
        points = as_rows(np.atleast_1d(X), len(self.bounds))
        if not len(points):
            return Evaluation(np.empty(0))
        if self.ending is not None:
            raise BudgetSpent
        try:
            left = self.budget - self.spent
            if len(points) <= left:
                return self._recorded(points, constraints)
            if left:
                self._recorded(points[:left], constraints)
            raise BudgetSpent
        except BaseException as error:
            self.ending = error
            raise

    def _recorded(self, points: Floats, constraints: bool) -> Evaluation:
        count = len(points)
        coordinates = np.empty((count, len(self._free)))
        coordinates[:], coordinates[:, self._free] = self._encoding.low, points
        rows = self._encoding.decode(self._encoding.repair(coordinates))
        ids = np.arange(self.spent, self.spent + count)
        results = evaluate_for_run(self._problem, rows.copy(), np.full(count, self.seed), ids, constraints)
        if self.spent + count >= self._curve.due:
            self._curve.pass_through(self.spent, self._best_feasible(), results.values, results.violations)
        self.spent += count
        keys = make_keys(results.values, results.violations)
        key = keys.item(place := keys.argmin())
        if (key.real, key.imag) < self._best:
            self._best, self.x = (key.real, key.imag), rows[place].copy()
        return results

    def _best_feasible(self) -> float:
        return math.nan if self.violation else self.value


def finite(values: Floats) -> Floats:
    """A copy with `FAILED` in place of `NaN`, and within plus and minus that."""
    return np.fmax(np.fmin(values, FAILED), -FAILED)


def barrier_values(results: Evaluation) -> Floats:
    """Finite numbers in the order of our ranking, provided that feasible values are below `INFEASIBLE`."""
    values, violations = results.values, results.violations
    scores = finite(values)
    if violations.any():
        scores = np.where(violations > 0, INFEASIBLE * (1 + np.minimum(violations, _MAX_VIOLATION)), scores)
        scores[np.isnan(values) | np.isnan(violations)] = FAILED
    return scores
