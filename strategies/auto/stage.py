"""What `auto` asks of each method that it runs."""

from abc import ABC, abstractmethod
from typing import ClassVar

from swarmkit.arrays import Floats
from swarmkit.core.observations import Observations
from swarmkit.core.steady import SteadySearch


class Stage(ABC):
    """One run of a method, as an immutable value that a checkpoint can hold."""

    __slots__ = ()

    name: ClassVar[str]
    """The method, as `swarmkit status` shows it."""

    @abstractmethod
    def round_size(self, search: SteadySearch) -> int:
        """How many candidates it would like to have evaluated together; at least 1."""

    @abstractmethod
    def propose(self, count: int, search: SteadySearch) -> tuple[Floats, "Stage"]:
        """Up to `count` candidates, which become the proposals from `search.proposed` on."""

    @abstractmethod
    def update(self, results: Observations, best: Observations, search: SteadySearch) -> "Stage":
        """The stage once it has seen these results, among which are those of other stages.

        `best` is the best result of the whole run, these included.
        """

    @abstractmethod
    def is_over(self, search: SteadySearch) -> bool:
        """Has it done what it can?"""

    def hessian_shape(self, search: SteadySearch) -> Floats | None:
        """What it has learnt of the Hessian at the best result, up to a factor, for ranges of 1."""
        return None


def budget_left(search: SteadySearch) -> int:
    """How many more candidates the run will ask for."""
    assert search.max_evaluations is not None
    return search.max_evaluations - search.proposed


def workers_seen(search: SteadySearch) -> int:
    """How many candidates are out. It is 0 between rounds."""
    return search.proposed - search.evaluations
