"""The contract of a strategy by rounds: frozen parameters, and one iteration written as a generator."""

from abc import ABC, abstractmethod
from collections.abc import Generator
from typing import Any, ClassVar, TypeAlias, TypeVar

import numpy as np
from attrs import define, field

from swarmkit.arrays import Bools, Floats
from swarmkit.space.encoding import Encoding
from swarmkit.space.space import Space

from .population import Population

State = TypeVar("State")

Rounds: TypeAlias = Generator[Floats, Population, State]
"""Yields candidates, one in each row, gets them back clipped and evaluated, and returns the next state."""


@define(eq=False, kw_only=True)
class Search:
    """What a strategy knows of the run. It reads these, and never sets them.

    A strategy moves real coordinates inside a box. The core turns them into integers, steps and options.
    """

    low: Floats
    """The low end of each coordinate. A log-scaled variable's coordinate is its logarithm."""
    high: Floats
    """The high end of each coordinate."""
    width: Floats
    """`high - low`."""
    rng: np.random.Generator
    """The only source of randomness that a strategy may use."""
    iteration: int
    """The number of this iteration, from 1. It is 0 in a `start` that is not an iteration."""
    evaluations: int
    """Evaluations spent before this iteration; for a steady strategy, those told so far."""
    max_iterations: int | None
    """The budget of iterations, if the run has one."""
    max_evaluations: int | None
    """The budget of evaluations, if the run has one."""
    objectives: int = 1
    """The number of objectives."""
    _encoding: Encoding = field()

    @_encoding.default
    def _plain_box(self) -> Encoding:
        return Encoding(Space(np.column_stack((self.low, self.high))))

    @property
    def dim(self) -> int:
        """The number of variables."""
        return len(self.low)

    @property
    def levels(self) -> Floats:
        """How many values each variable can take; `inf` for a real one without steps."""
        return self._encoding.levels

    @property
    def categorical(self) -> Bools:
        """Is each variable a choice without an order? Option `k` has the coordinate `k`."""
        return self._encoding.categorical

    @property
    def progress(self) -> float:
        """The share of the budget that was spent before this iteration, from 0 to 1."""
        return self._share(max(self.iteration - 1, 0), self.evaluations)

    def progress_after(self, evaluations: int) -> float:
        """The share of the budget that will be spent after this iteration.

        Args:
            evaluations: How many evaluations this iteration takes.
        """
        return self._share(self.iteration, self.evaluations + evaluations)

    def _share(self, iterations: int, evaluations: int) -> float:
        by_iterations = iterations / self.max_iterations if self.max_iterations else 0.0
        by_evaluations = evaluations / self.max_evaluations if self.max_evaluations else 0.0
        return min(max(by_iterations, by_evaluations), 1.0)

    def uniform(self, count: int) -> Floats:
        """Points drawn uniformly from the box, or from the part of it that the run's rules allow.

        Args:
            count: The number of points, which are returned one in each row.
        """
        return self._encoding.sample(self.rng, count)

    def linear_rules(self) -> tuple[Floats, Floats, Floats]:
        """The run's rules as `least <= matrix @ point <= most`, for a solver inside a strategy.

        Returns:
            `matrix`, `least` and `most`, with a row for each rule but those on log-scaled variables.
        """
        return self._encoding.linear_rules()

    def snap(self, X: Floats) -> Floats:
        """The points that would really be evaluated: inside the box, on the steps, and keeping the rules.

        Args:
            X: One point in each row.
        """
        encoding = self._encoding
        repaired = encoding.repair(X)
        return repaired if encoding.is_identity else encoding.encode(encoding.decode(repaired))


def encoding_of(search: Search) -> Encoding:
    """For our own strategies: the run's conditions, its rules, and the settings that this ask fixes."""
    return search._encoding


class Strategy(ABC):
    """An algorithm that works in rounds. Decorate a subclass with `attrs.frozen`, and write `step`.

    The fields of the subclass are the algorithm's parameters. The state is whatever `start` and `step`
    return: a `Population`, or attrs values, tuples and dicts of populations, arrays and numbers. A step must
    not change the state that it is given, and must keep nothing on `self`. The core then does clipping, ids,
    failures, constraints, budgets and checkpoints.

    Examples:
        >>> import attrs
        >>> import swarmkit as sk
        >>> @attrs.frozen
        ... class Jiggle(sk.Strategy):
        ...     population: int = 10
        ...
        ...     def step(self, agents, search):
        ...         trials = yield agents.x + 0.02 * search.width * search.rng.standard_normal(agents.x.shape)
        ...         return agents.keep_better(trials)
        >>> sk.minimize(lambda x: (x[0] - 1) ** 2, [(-5, 5)], Jiggle(), max_iterations=50, seed=1).fun < 1e-3
        True
    """

    __slots__ = ()

    title: ClassVar[str] = ""
    """The algorithm's full name."""
    source: ClassVar[str] = ""
    """Where it was published."""
    start_is_iteration: ClassVar[bool] = False
    """Does the first population count as iteration 1, as in programs that evaluate at the top of the loop?"""
    multi_objective: ClassVar[bool] = False
    """Can it take several objectives? In a run that has several, its results come as `Observations`."""
    uses_constraints: ClassVar[bool] = False
    """Does it read `Observations.constraints`? Its results then have them, if the objective gives any."""

    def resolve(self, dim: int, max_iterations: int | None, max_evaluations: int | None) -> "Strategy":
        """The strategy to run on a problem of this size. Override it to fit parameters to the budget.

        Args:
            dim: The number of variables.
            max_iterations: The budget of iterations, if the run has one.
            max_evaluations: The budget of evaluations, if the run has one.
        """
        return self

    def start(self, search: Search) -> Rounds[Any]:
        """Make the first state. By default it is `self.population` uniform points, or 30.

        Starting points, and results that were added before the first ask, take the first places of the
        first round. So read the points from the results, and not from what was yielded.

        Args:
            search: The box, the random generator and the budget.
        """
        return (yield search.uniform(getattr(self, "population", 30)))

    @abstractmethod
    def step(self, state: Any, search: Search, /) -> Rounds[Any]:
        """One iteration, as a generator that returns the next state.

        Each `results = yield candidates` is a round: it hands out an array with a candidate in each row, and
        gets them back as a `Population` once all are evaluated.

        Args:
            state: What `start` or the last step returned.
            search: The box, the random generator and the budget.
        """
