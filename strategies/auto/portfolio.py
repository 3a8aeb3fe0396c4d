"""The portfolio for one objective. Stages explore in turn, and between them the best result is refined.

While a refinement runs, its points are handed out first, and the next stage fills any places that are left.
"""

import logging

import numpy as np
from attrs import evolve, frozen

from swarmkit.arrays import Floats
from swarmkit.core.observations import Observations
from swarmkit.core.steady import SteadySearch
from swarmkit.core.strategy import encoding_of

from ..local.refinement import Refinement
from ..local.strategy import with_finding
from . import settings
from .fitting import Fitting, suits_fitting
from .multistart import OtherStarts, last_digits
from .opening import first_stage
from .repeats import without_repeats
from .resuming import was_refined
from .schedule import can_refine, final_reserve, next_stage, refinement_allowance
from .stage import Stage, budget_left

logger = logging.getLogger(__name__)


@frozen(eq=False)
class Portfolio:
    """The state of `Auto`."""

    stage: Stage
    history: tuple[str, ...] = ()
    """The names of the stages that have begun since the opening."""
    stage_proposals: int = 0
    """How many candidates the stage has made."""
    best: Observations | None = None
    """The best result of the whole run."""
    refinement: Refinement | None = None
    """The refinement that is running, if any."""
    refined: bool = False
    """Has a refinement converged on the best result?"""
    noise_floor: float = 0.0
    """A smaller gain may be luck, and is no reason to refine again."""
    finding: str = ""
    """What the latest refinement has found out about an inexact simulator."""
    repeats: int = 0
    """It rises with each tried design that the stage proposes, and falls, to 0, with each untried one."""
    exhausted: bool = False
    """Has every design been tried?"""

    @classmethod
    def opening(cls, search: SteadySearch) -> "Portfolio":
        stage = Fitting.beginning(search) if suits_fitting(search) else first_stage(search)
        logger.info("%s opens the run", stage.name)
        return cls(stage)

    @property
    def activity(self) -> str:
        if self.exhausted:
            return "repeating designs, since all were tried"
        return with_finding(self.stage.name if self.refinement is None else "local refinement", self.finding)

    def round_size(self, search: SteadySearch) -> int:
        if self.refinement is not None and self.refinement.waiting:
            return self.refinement.waiting
        return self.stage.round_size(search)

    def propose(self, count: int, search: SteadySearch) -> tuple[Floats, "Portfolio"]:
        """What the refinement needs, and the stage's candidates for the places that are left."""
        if self.exhausted:
            return search.uniform(count), self
        points, stage, refinement = np.empty((0, search.dim)), self.stage, self.refinement
        if refinement is not None:
            points, refinement = refinement.propose(count, search, search.proposed)
        stage_proposals = self.stage_proposals + count - len(points)
        if len(points) < count:
            later = evolve(search, proposed=search.proposed + len(points)) if len(points) else search
            more, stage = stage.propose(count - len(points), later)
            points = np.concatenate((points, more))
        if len(points) < count:
            points = np.concatenate((points, search.uniform(count - len(points))))
        repeated, exhausted = 0, False
        if not search.noisy:
            points, repeated, exhausted = without_repeats(points, search)
        untried = count - repeated
        is_fixed = encoding_of(search).has_fixed  # then other settings may have designs left
        return points, evolve(
            self,
            stage=stage,
            stage_proposals=stage_proposals,
            refinement=refinement,
            repeats=max(self.repeats + repeated - untried, 0),
            exhausted=exhausted and not is_fixed,
        )

    def update(self, results: Observations, search: SteadySearch) -> "Portfolio":
        """Pass the results on, and then end and begin what is due."""
        best, refined = self.best, self.refined
        if best is None or results.best.beats(best)[0]:
            best = results.best
            if self.best is None:
                refined = was_refined(results, search)
            elif _is_clear_gain(best, self.best, self.noise_floor):
                refined &= bool((np.abs(best.x - self.best.x) <= settings.SAME_POINT * search.width).all())
        if self.exhausted:
            return evolve(self, best=best)
        stage = self.stage
        if not self.history and not isinstance(stage, Fitting) and suits_fitting(search):
            stage = Fitting.beginning(search)
            logger.info("%s takes over, since the results have residuals", stage.name)
        state = evolve(self, stage=stage.update(results, best, search), best=best, refined=refined)
        if state.refinement is not None:
            state = state._after_refining(state.refinement.update(results, search)[1], search)
        return state._after_results(search, best_is_added=best is not self.best and best.proposals[0] < 0)

    def _after_results(self, search: SteadySearch, best_is_added: bool) -> "Portfolio":
        """Begin the next stage, or a refinement, if one is due."""
        assert self.best is not None
        is_opening = not self.history
        if is_opening and np.isinf(self.best.violations[0]):  # all have failed: nothing to build on
            return self
        if self.stage.is_over(search) or (self.repeats > settings.MAX_REPEATS and not is_opening):
            reason = "it repeats designs" if self.repeats > settings.MAX_REPEATS else "it is complete"
            logger.info("%s ends after %d candidates: %s", self.stage.name, self.stage_proposals, reason)
            shape = self.stage.hessian_shape(search)
            return self._with_next_stage(self.history, search)._refining(search, shape)
        is_ending = self.refinement is None and budget_left(search) <= final_reserve(search, is_opening)
        return self._refining(search) if is_ending or (best_is_added and not is_opening) else self

    def _after_refining(self, refinement: Refinement, search: SteadySearch) -> "Portfolio":
        """Keep the refinement running, or end it."""
        assert self.best is not None
        state = evolve(
            self, refinement=refinement, noise_floor=refinement.noise_floor, finding=refinement.finding
        )
        stage, allowance, min_gain = self.stage, refinement_allowance(search), 0.0
        is_first = len(self.history) == 1
        if is_first and isinstance(stage, OtherStarts) and stage.is_affordable(search):
            min_gain = last_digits(self.best)  # they can wait until other basins have been tried
        if not refinement.stop_reason(self.best, max_evaluations=allowance, min_gain=min_gain):
            return state
        refined = refinement.finished and not _has_lost_lead(refinement, self.best)
        state = evolve(state, refinement=None, refined=refined)
        if self.history and self.stage_proposals < settings.MIN_STAGE_LENGTH * search.dim:
            return state._with_next_stage(self.history[:-1], search)  # it begins anew, from the new best
        return state

    def _with_next_stage(self, history: tuple[str, ...], search: SteadySearch) -> "Portfolio":
        assert self.best is not None
        stage = next_stage(history, self.best, search)
        logger.info("%s is the next stage, after %d evaluations", stage.name, search.evaluations)
        return evolve(self, stage=stage, history=(*history, stage.name), repeats=0, stage_proposals=0)

    def _refining(self, search: SteadySearch, shape: Floats | None = None) -> "Portfolio":
        """Begin to refine the best result, unless that is done or under way."""
        assert self.best is not None
        running = self.refinement
        is_under_way = running and running.descent.suits(search) and not _has_lost_lead(running, self.best)
        if self.refined or is_under_way or not can_refine(search):
            return self
        refinement = Refinement.around(self.best, search, shape)
        if refinement.finished:
            return evolve(self, refined=True, refinement=None)
        logger.info("the best result is not refined yet, so refinement goes first")
        return evolve(self, refinement=refinement)


def _has_lost_lead(refinement: Refinement, best: Observations) -> bool:
    """Is the run's best result clearly better than the refinement's?"""
    own = refinement.best
    return own is None or _is_clear_gain(best, own, refinement.noise_floor)


def _is_clear_gain(new: Observations, old: Observations, noise_floor: float) -> bool:
    """Is `new` better by more than rounding and noise?"""
    if new.violations[0] != old.violations[0]:
        return bool(new.violations[0] < old.violations[0])
    return bool(old.values[0] - new.values[0] > max(1e-12 * abs(new.values[0]), noise_floor))
