"""Local refinement from random points, as a stage."""

from attrs import evolve, frozen

from swarmkit.arrays import Floats
from swarmkit.core.observations import Observations
from swarmkit.core.steady import SteadySearch

from ..local.strategy import Local, Multistart
from .stage import Stage

_LOCAL = Local()


@frozen(eq=False)
class OtherStarts(Stage):
    """The strategy `local`, for a number of evaluations. It suits smooth basins with no trend among them."""

    name = "local refinement from other starts"

    state: Multistart
    left: int
    """How many more candidates it may propose."""

    @classmethod
    def against(cls, best: Observations, length: int) -> "OtherStarts":
        """A stage of `length` evaluations. It gives up each start that will not reach `best`."""
        return cls(Multistart(best=best, starts=1), length)

    def round_size(self, search: SteadySearch) -> int:
        return _LOCAL.round_size(self.state, search) if self.state.refinements else 1

    def propose(self, count: int, search: SteadySearch) -> tuple[Floats, Stage]:
        points, state = _LOCAL.propose(self.state, count, search)
        return points, evolve(self, state=state, left=self.left - count)

    def update(self, results: Observations, search: SteadySearch) -> Stage:
        return evolve(self, state=_LOCAL.update(self.state, results, search))

    def is_over(self, best: Observations, search: SteadySearch) -> bool:
        return self.left <= 0
