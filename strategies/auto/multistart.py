"""Local refinement from random points, as a stage."""

from attrs import evolve, frozen

from swarmkit.arrays import Floats
from swarmkit.core.observations import Observations
from swarmkit.core.steady import SteadySearch

from ..local.refinement import Refinement
from ..local.strategy import Local, Multistart
from . import settings
from .stage import Stage, budget_left

_LOCAL = Local()


def last_digits(best: Observations) -> float:
    """A gain that is too small to matter for which basin is the best; 0 without separate constraints.

    Problems with those are mostly models of real things, whose values have a meaningful size.
    """
    return settings.NEARLY_CONVERGED * abs(float(best.values[0])) if best.constraints.size else 0.0


@frozen(eq=False)
class OtherStarts(Stage):
    """The strategy `local`, for a number of evaluations. It suits smooth basins with no trend among them."""

    name = "local refinement from other starts"

    state: Multistart
    left: int
    """How many more candidates it may propose."""
    rival: Observations
    """The best result before this stage."""

    @classmethod
    def against(cls, best: Observations, length: int) -> "OtherStarts":
        """A stage of `length` evaluations. It gives up each start that will not reach `best`."""
        return cls(Multistart(best=best, starts=1), length, best)

    def is_affordable(self, search: SteadySearch) -> bool:
        return budget_left(search) > settings.STARTS_SHARE * self.left

    def round_size(self, search: SteadySearch) -> int:
        return _LOCAL.round_size(self.state, search) if self.state.refinements else 1

    def propose(self, count: int, search: SteadySearch) -> tuple[Floats, Stage]:
        points, state = _LOCAL.propose(self.state, count, search)
        return points, evolve(self, state=state, left=self.left - count)

    def update(self, results: Observations, best: Observations, search: SteadySearch) -> Stage:
        state = _LOCAL.update(self.state, results, search)
        running = tuple(one for one in state.refinements if not self._has_found_nothing_new(one))
        return evolve(self, state=evolve(state, refinements=running))

    def _has_found_nothing_new(self, refinement: Refinement) -> bool:
        best, rival, margin = refinement.best, self.rival, last_digits(self.rival)
        if (
            best is None
            or rival.violations[0]
            or best.values[0] < rival.values[0] - settings.NEW_BASIN * margin
        ):
            return False
        return bool(refinement.stop_reason(None, min_gain=margin))

    def is_over(self, search: SteadySearch) -> bool:
        return self.left <= 0
