"""Local refinement from random points, as a stage."""

from attrs import evolve, frozen

from swarmkit.arrays import Floats
from swarmkit.core.observations import Observations
from swarmkit.core.steady import SteadySearch

from ..local.refinement import Refinement
from ..local.strategy import Local, Multistart
from . import settings
from .stage import Stage

_LOCAL = Local()


def has_nearly_converged(refinement: Refinement) -> bool:
    """Has a descent under separate constraints come so far that only the last digits are left?

    Such problems are mostly models of real things, whose values have a meaningful size, and few basins.
    """
    best = refinement.best
    if best is None or not best.constraints.size:
        return False
    return refinement.gains_less_than(settings.NEARLY_CONVERGED * abs(best.values[0]))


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

    def round_size(self, search: SteadySearch) -> int:
        return _LOCAL.round_size(self.state, search) if self.state.refinements else 1

    def propose(self, count: int, search: SteadySearch) -> tuple[Floats, Stage]:
        points, state = _LOCAL.propose(self.state, count, search)
        return points, evolve(self, state=state, left=self.left - count)

    def update(self, results: Observations, search: SteadySearch) -> Stage:
        state = _LOCAL.update(self.state, results, search)
        kept = tuple(one for one in state.refinements if not self._has_found_nothing_new(one))
        return evolve(self, state=evolve(state, refinements=kept))

    def _has_found_nothing_new(self, refinement: Refinement) -> bool:
        best, rival = refinement.best, self.rival
        if best is None or rival.violations[0] or not has_nearly_converged(refinement):
            return False
        return bool(best.values[0] > rival.values[0] - settings.NEARLY_CONVERGED * abs(rival.values[0]))

    def is_over(self, best: Observations, search: SteadySearch) -> bool:
        return self.left <= 0
