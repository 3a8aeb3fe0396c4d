"""`local`, which refines the best point and then other starts, and the form of it that polish runs."""

import logging

import numpy as np
from attrs import evolve, frozen

from swarmkit.arrays import Floats
from swarmkit.core.observations import Observations
from swarmkit.core.steady import SteadySearch, SteadyStrategy

from . import settings
from .refinement import Refinement

logger = logging.getLogger(__name__)


def with_finding(activity: str, finding: str) -> str:
    """A strategy's activity, with what a refinement has found out about an inexact simulator."""
    return f"{activity} ({finding})" if finding else activity


@frozen(eq=False)
class Multistart:
    """The state of `Local`."""

    refinements: tuple[Refinement, ...] = ()
    best: Observations | None = None
    starts: int = 0
    """How many refinements have begun."""
    cost: int = 0
    """The most evaluations that one of them took."""
    finding: str = ""
    """What the refinement of the best result has found out about an inexact simulator."""

    @property
    def waiting(self) -> int:
        """How many points the refinements can hand out now."""
        return sum(one.waiting for one in self.refinements)


@frozen
class Local(SteadyStrategy):
    """Goes downhill from the best point so far, along the constraints, and converges to the last digits.

    It is sequential quadratic programming on finite differences, so a step costs a little more than one
    evaluation for each real variable. It uses the separate constraints and the kinks where it is told them.
    Integers and stepped variables move by whole steps; a choice stays as it is at each start. Once it has
    converged, it goes on from random points. It measures how exact the results are, and works at that scale.

    Examples:
        >>> import swarmkit as sk
        >>> result = sk.minimize(
        ...     sum, [(-2, 2)] * 4, "local", constraints=lambda x: x @ x - 1, max_evaluations=200, seed=1
        ... )
        >>> result.feasible, round(result.fun, 6)
        (True, -2.0)
    """

    title = "Sequential Quadratic Programming on finite differences, with restarts"
    source = "Powell 1978; Nocedal and Wright 2006, chapter 18"
    uses_constraints = True

    def initial_state(self, search: SteadySearch) -> Multistart:
        """No refinement runs until there is a result to start from."""
        return Multistart()

    def update(self, state: Multistart, results: Observations, search: SteadySearch) -> Multistart:
        """Advance each refinement, and begin one if none is left or an added result is the best."""
        advanced = [one.update(results, search)[1] for one in state.refinements]
        running = [one for one in advanced if one.descent.suits(search) and not one.stop_reason(state.best)]
        best, starts = results.best, state.starts
        cost = max([state.cost, *(one.evaluations for one in advanced)])
        if state.best is not None and not best.beats(state.best)[0]:
            best = state.best
        elif not starts or best.proposals[0] < 0:
            logger.info("start %d begins at the best result", starts + 1)
            running = [Refinement.around(best, search), *running][: settings.MAX_REFINEMENTS]
            starts += 1
        finding = next(
            (one.finding for one in advanced if one.best and not best.beats(one.best)[0]), state.finding
        )
        running = [one for one in running if not one.finished]
        state = Multistart(tuple(running), best, starts, cost, finding)
        return state if state.refinements else self._with_another_start(state, search)

    def round_size(self, state: Multistart, search: SteadySearch) -> int:
        """As many points as the refinements need next."""
        return state.waiting or settings.FIRST_SAMPLE

    def propose(self, state: Multistart, count: int, search: SteadySearch) -> tuple[Floats, Multistart]:
        """What the refinements need. Other places go to spares, a new start and random points."""
        if state.best is not None and state.waiting < count:
            state = self._with_another_start(state, search)
        parts: list[Floats] = []
        refinements: list[Refinement] = []
        made = 0
        for refinement in state.refinements:
            points, refinement = refinement.propose(
                count - made, search, search.proposed + made, not refinements
            )
            parts.append(points)
            refinements.append(refinement)
            made += len(points)
        parts.append(search.uniform(count - made))
        return np.concatenate(parts), evolve(state, refinements=tuple(refinements))

    def activity(self, state: Multistart) -> str:
        """The number of the latest start, and how exact the results are."""
        if not state.starts:
            return "looking for a start"
        return with_finding(f"local refinement, start {state.starts}", state.finding)

    def _with_another_start(self, state: Multistart, search: SteadySearch) -> Multistart:
        x = self._next_start(state, search) if len(state.refinements) < settings.MAX_REFINEMENTS else None
        if x is None:
            return state
        logger.info("start %d begins at a random point", state.starts + 1)
        new = Refinement.start(x, search)
        refinements = state.refinements if new.finished else (*state.refinements, new)
        return evolve(state, refinements=refinements, starts=state.starts + 1)

    def _next_start(self, state: Multistart, search: SteadySearch) -> Floats | None:
        """Where the next refinement starts, if there is to be one."""
        x: Floats = search.uniform(1)[0]
        return x


@frozen
class Polish(Local):
    """The form of `Local` that `polish=True` runs. It ends, so it cannot be a whole run's strategy.

    It refines the best result, and then a few starts that are halfway from there to a random point.
    """

    def round_size(self, state: Multistart, search: SteadySearch) -> int:
        """As many points as the refinements need next. It is 0 once the last has converged."""
        return state.waiting

    def _next_start(self, state: Multistart, search: SteadySearch) -> Floats | None:
        assert state.best is not None
        left = (search.max_evaluations or np.inf) - search.proposed
        if state.starts > settings.POLISH_STARTS or settings.POLISH_RESERVE * state.cost > left:
            return None
        best = state.best.x[0]
        start: Floats = np.where(search.categorical, best, (search.uniform(1)[0] + best) / 2)
        return start
