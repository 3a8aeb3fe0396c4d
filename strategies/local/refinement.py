"""Refining one start: a descent, and then moves in the stepped variables, each with a descent of its own."""

import logging

import numpy as np
from attrs import evolve, frozen

from swarmkit.arrays import Bools, Floats
from swarmkit.core.observations import Observations
from swarmkit.core.steady import SteadySearch

from ..stagnation import stagnation
from . import settings
from .descent import Descent

logger = logging.getLogger(__name__)


@frozen(eq=False)
class Refinement:
    """A local search that another strategy can embed. A result that never comes counts as a failure."""

    dim: int
    descent: Descent
    settled: Observations | None = None
    """The best result of the descents that have ended."""
    settled_by: Descent | None = None
    """The descent that found it."""
    moves: tuple[tuple[int, int], ...] = ()
    """The moves from `settled` that are left, as a variable and its steps. The first is being tried."""
    earlier_evaluations: int = 0
    """Those of the descents that have ended."""

    @classmethod
    def start(cls, x: Floats, search: SteadySearch) -> "Refinement":
        """A refinement from the point `x`."""
        return cls(search.dim, Descent.start(x, search))._moved_on(search)

    @classmethod
    def around(cls, point: Observations, search: SteadySearch, shape: Floats | None = None) -> "Refinement":
        """A refinement from a result that is known. `shape` is as for `Descent.start`."""
        return cls(search.dim, Descent.start(point.x[0], search, shape=shape), point)._moved_on(search)

    @property
    def finished(self) -> bool:
        """Has it converged?"""
        return self.descent.request is None

    @property
    def waiting(self) -> int:
        """How many points it can hand out now. It is 0 while it waits for results, and at its end."""
        return 0 if self.descent.request is None else len(self.descent.request.queue)

    @property
    def evaluations(self) -> int:
        """How many points it has handed out."""
        return self.earlier_evaluations + self.descent.evaluations

    @property
    def best(self) -> Observations | None:
        """Its best result so far."""
        latest = self.descent.best
        if latest is None or self.settled is None:
            return self.settled if latest is None else latest
        return latest if latest.beats(self.settled)[0] else self.settled

    @property
    def noise_floor(self) -> float:
        """The least gain that the noise of the objective does not explain."""
        return settings.NOISE_FLOOR * (self.settled_by or self.descent).deviation

    @property
    def finding(self) -> str:
        """What it has found out about an inexact simulator, in words; else ""."""
        descent = self.settled_by or self.descent
        if descent.noise is None or descent.noise.is_exact or descent.stencil is None:
            return ""
        inexact = descent.noise.inexact
        if len(inexact) > 2 and not inexact[1:].any() and descent.request is not None:
            return ""  # beside exact constraints it is more likely a kink, as the last probe will show
        what = "the constraints scatter"
        if inexact[0]:
            what = f"values scatter by about {descent.deviation:.1g}"
        percent = float(f"{100 * np.median(descent.stencil.spacings):.1g}")
        return f"{what} between nearly equal designs, so slopes are taken over {percent:g}% of a range"

    def propose(
        self, most: int, search: SteadySearch, first_number: int, spares: bool = True
    ) -> tuple[Floats, "Refinement"]:
        """Up to `most` points, which must become the run's proposals from `first_number` on.

        While other candidates are out, `spares` fill the places that it does not need. It then goes on as
        soon as enough results are in, whichever they are, and does not wait for the slowest. It sits
        out an ask that fixes a variable elsewhere.
        """
        descent = self.descent
        if not descent.suits(search):
            return np.empty((0, self.dim)), self
        if spares and search.proposed > search.evaluations and self.waiting < most:
            descent = descent.with_spares(most - self.waiting, search)
        if most < 1 or descent.request is None or not len(descent.request.queue):
            return np.empty((0, self.dim)), self
        points, descent = descent.hand_out(most, first_number)
        return points, evolve(self, descent=descent)

    def update(self, results: Observations, search: SteadySearch) -> tuple[Bools, "Refinement"]:
        """A mask of its own among the run's latest results, and the refinement once it has seen them."""
        own, descent = self.descent.take_in(results, search)
        state = evolve(self, descent=descent)
        return own, state._moved_on(search) if not self.finished and self.descent.suits(search) else state

    def stop_reason(
        self, rival: Observations | None, *, max_evaluations: float = np.inf, min_gain: float = 0.0
    ) -> str:
        """Why it is not worth going on with, which is also logged; or "" if it is.

        Args:
            rival: The result that it must beat to be of use.
            max_evaluations: Its allowance. The results that are out are still awaited.
            min_gain: What its recent steps must gain together, once it is feasible.
        """
        request, best, reason = self.descent.request, self.best, ""
        if request is None:
            reason = f"it has reached the noise floor; {self.finding}" if self.finding else "it has converged"
        elif self.evaluations >= max_evaluations and not len(request.outstanding):
            reason = "its evaluations are spent"
        elif best is not None and not best.violations[0] and not self.moves:
            gap = 0.0 if rival is None or rival.violations[0] else float(best.values[0] - rival.values[0])
            reason = stagnation(self.descent.gains, settings.STAGNATION_WINDOW, gap, min_gain)
        if reason:
            logger.info("a refinement ends after %d evaluations: %s", self.evaluations, reason)
        return reason

    def _moved_on(self, search: SteadySearch) -> "Refinement":
        """Begin the next move, if the descent has ended or is not worth going on with."""
        state = self
        while state.finished or state._move_is_decided():
            best, nearby, moves = state.best, state.settled_by, state.moves[1:]
            if best is not None and (not state.moves or state._gained()):
                nearby, moves = state.descent.ended(), _moves_after(state.moves[:1], search)
            if best is None or not moves:
                return evolve(state, descent=state.descent.ended(), moves=())
            (variable, steps), x = moves[0], best.x[0].copy()
            x[variable] += steps * search.width[variable] / search.levels[variable]
            x = search.snap(x[None])[0]
            if np.array_equal(x, best.x[0]):  # a bound or a rule is in the way
                descent = evolve(state.descent, request=None, best=None, evaluations=0, steps=0)
            else:
                descent = Descent.start(x, search, nearby)
            state = Refinement(state.dim, descent, best, nearby, moves, state.evaluations)
        return state

    def _move_is_decided(self) -> bool:
        """Is it plain whether the move that is being tried gains? The last digits would cost too much."""
        descent = self.descent
        if not self.moves or descent.best is None or self.settled is None:
            return False
        if descent.stalls or self._gained():
            return descent.stalls > 0
        if descent.steps >= settings.STEPS_AFTER_A_MOVE:
            return True
        if descent.line is None or descent.hessian is None or descent.best.violations[0]:
            return False
        gap = descent.best.values[0] - self.settled.values[0]
        return bool(
            not self.settled.violations[0]
            and gap > settings.MAX_GAP_AFTER_A_MOVE * descent.line.direction.predicted_gain
        )

    def _gained(self) -> bool:
        """Is the descent's best clearly better than `settled`?"""
        new, old = self.descent.best, self.settled
        if new is None or old is None:
            return new is not None
        if new.violations[0] or old.violations[0]:
            return bool(new.violations[0] < 0.999 * old.violations[0])
        return bool(new.values[0] < old.values[0] - max(1e-9 * abs(old.values[0]), self.noise_floor))


def _moves_after(success: tuple[tuple[int, int], ...], search: SteadySearch) -> tuple[tuple[int, int], ...]:
    """Twice the move that has just gained, and then one step each way in every variable that has an order."""
    stepped = (np.isfinite(search.levels) & (search.levels > 1) & ~search.categorical).nonzero()[0]
    if success:  # begin after the variable that was moved, so that each gets its turn
        stepped = np.roll(stepped, -stepped.searchsorted(success[0][0], side="right"))
    doubled = tuple((variable, 2 * steps) for variable, steps in success)
    return doubled + tuple((variable, steps) for variable in stepped.tolist() for steps in (1, -1))
