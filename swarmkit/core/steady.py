"""The contract of a steady strategy, which proposes candidates whatever is still being evaluated."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import Any, Protocol

import numpy as np
from attrs import define

from swarmkit.arrays import Bools, Floats
from swarmkit.errors import StrategyError

from .observations import Observations
from .strategy import Rounds, Search, Strategy


class TrialIndex(Protocol):
    """What our own steady strategies may look up in the record of trials. Points are in coordinates."""

    @property
    def residual_count(self) -> int:
        """How many residuals a result has. It is 0 unless the run is a fit, or was told residuals."""

    def pending(self) -> Floats:
        """See `SteadySearch.pending`."""

    def untried(self, X: Floats) -> Bools:
        """See `SteadySearch.untried`."""

    def listed(self) -> Floats | None:
        """The rows of the run's list of candidates that may be asked now, or `None` if it has no list.

        Propose them as they are. Any other point becomes the nearest of them, at the cost of a search.
        """

    def recall(self, ids: Iterable[int]) -> Observations:
        """Results read again by their `trial_ids`, with their residuals. Cancelled ones are left out."""

    def outside(self) -> Observations:
        """The latest 2,000 results that break today's bounds or rules. They never come through `update`.

        A model may learn from them, but none can be the answer. Their points may lie outside the box.
        """


@define(eq=False, kw_only=True)
class SteadySearch(Search):
    """A `Search` that also knows which candidates are out, and which designs were tried."""

    proposed: int
    """How many candidates the run has made so far. The next ones get this number and those after it."""
    noisy: bool
    """Do the results scatter, so that a design is worth repeating?"""
    _trials: TrialIndex

    @property
    def pending(self) -> Floats:
        """The candidates that are out, one in each row; of very many, the latest 1,000.

        Their full number is `proposed - evaluations`.
        """
        return self._trials.pending()

    def untried(self, X: Floats) -> Bools:
        """Would each point be a design that was neither asked nor added, and is in no earlier row?

        Args:
            X: One point in each row. Each costs a look-up, so ask about a few and not about thousands.
        """
        return self._trials.untried(np.atleast_2d(X))


def trial_index(search: SteadySearch) -> TrialIndex:
    """For our own strategies: the record of trials."""
    return search._trials


class SteadyStrategy(Strategy):
    """An algorithm that never waits. Decorate a subclass with `attrs.frozen`; write `propose` and `update`.

    With `asynchronous=True`, the core calls `propose` whenever candidates are wanted. Otherwise it runs the
    strategy in rounds of `round_size`, unless the subclass has a `step` of its own for that mode.

    The rules for the state are those of `Strategy`. Keep the state's size bounded, since a study stores it at
    every ask. After a correction, the core makes the state anew: it calls `initial_state`, and then `update`
    with the results so far, as though they had been added.

    Examples:
        >>> import attrs
        >>> import swarmkit as sk
        >>> @attrs.frozen
        ... class Climber(sk.SteadyStrategy):
        ...     def propose(self, best, count, search):
        ...         if best is None:
        ...             return search.uniform(count), best
        ...         return best.x + 0.02 * search.width * search.rng.normal(size=(count, search.dim)), best
        ...
        ...     def update(self, best, results, search):
        ...         return results.best if best is None else (best + results).best
        >>> optimizer = sk.Optimizer([(-5, 5)], Climber(), max_evaluations=100, asynchronous=True)
        >>> optimizer.ask(2).ids, optimizer.ask(3).ids
        ([0, 1], [2, 3, 4])
    """

    __slots__ = ()

    def initial_state(self, search: SteadySearch) -> Any:
        """The state before any result. By default it is `None`.

        Args:
            search: The box, the random generator and the budget.
        """
        return None

    @abstractmethod
    def propose(self, state: Any, count: int, search: SteadySearch, /) -> tuple[Floats, Any]:
        """Make new candidates. It may be called many times before any result comes.

        Args:
            state: The latest state.
            count: How many candidates are wanted, at least 1.
            search: The box, the random generator, the budget, and the candidates that are out.

        Returns:
            An array of exactly `count` rows, and the next state.
        """

    @abstractmethod
    def update(self, state: Any, results: Observations, search: SteadySearch, /) -> Any:
        """Take in the results that have come since the last proposal.

        Args:
            state: The latest state.
            results: One result or more, of any candidates. They include starting points and added results,
                and may include proposals that this state knows nothing of.
            search: As for `propose`.

        Returns:
            The next state.
        """

    def round_size(self, state: Any, search: SteadySearch, /) -> int:
        """How many candidates make the next round: by default `self.population`, or 4.

        With `asynchronous=True`, so many results count as an iteration.

        Args:
            state: The latest state.
            search: As for `propose`.
        """
        return getattr(self, "population", None) or 4

    def activity(self, state: Any, /) -> str:
        """A few words on what the strategy is doing, for `swarmkit status`. By default there are none.

        Args:
            state: The latest state.
        """
        return ""

    def step(self, state: Any, search: Search, /) -> Rounds[Any]:
        """A steady strategy needs no step. Override it to give the default mode a form by rounds.

        Args:
            state: As for `Strategy.step`.
            search: As for `Strategy.step`.
        """
        raise StrategyError(f"{type(self).__name__} is steady, and has no step")
