"""Descents from one start after another, or side by side if there are workers for them."""

import logging

import numpy as np
from attrs import evolve, frozen

from swarmkit.arrays import Bools, Floats, Ints
from swarmkit.core.observations import Observations, replace_columns, residuals_of, trial_ids
from swarmkit.core.population import FAILED, rank_keys
from swarmkit.core.steady import SteadySearch, trial_index
from swarmkit.core.strategy import encoding_of
from swarmkit.models.threads import one_thread

from ..stage import Stage
from . import settings
from .descent import FitDescent
from .neighbourhood import movable

logger = logging.getLogger(__name__)


def suits_fitting(search: SteadySearch) -> bool:
    """Do the results have residuals, and can a descent move freely?"""
    if not trial_index(search).residual_count:
        return False
    return 0 < movable(search).sum() <= settings.MAX_VARIABLES and encoding_of(search).listed is None


@frozen(eq=False)
class Fitting(Stage):
    """A descent starts at any result that is the best so far and that no descent made, such as the first.

    Otherwise the next one starts at the best of a further sample, which also tries each choice's options.
    """

    name = "model-based least squares"

    ids: Ints
    """The results that have residuals."""
    x: Floats
    starts: Observations | None = None
    """The best results that no descent has made or used, best first."""
    descents: tuple[FitDescent, ...] = ()
    minima: Observations | None = None
    """Where descents have ended."""
    best_id: int = -1
    """The trial of the run's best result."""
    planned: Floats | None = None
    """Points to propose before the next descent begins. `None` until a first sample is made."""
    sampled: int = 0
    """The results that no descent made, since the last descent began."""
    results: int = 0
    bare: int = 0
    """The latest results in a row that had a value but no residuals."""

    @classmethod
    def beginning(cls, search: SteadySearch) -> "Fitting":
        """A stage that knows the results outside today's space, and first tries their best, moved inside."""
        outside = trial_index(search).outside()
        outside = outside[np.isfinite(outside.values) & np.isfinite(outside.x).all(axis=1)]
        if not len(outside):
            return cls(trial_ids(outside), outside.x)
        moved, latest = search.snap(outside.best.x), outside[-settings.MAX_REMEMBERED // 2 :]
        return cls(trial_ids(latest), latest.x, planned=moved[search.untried(moved)])

    def round_size(self, search: SteadySearch) -> int:
        stage = self if self.descents else self._with_next_descent(search)
        if stage.descents:
            return max(len(stage.descents[0].probes), 1)
        return max(_sample_size(search) - self.sampled, 1) if self.results else 1

    def propose(self, count: int, search: SteadySearch) -> tuple[Floats, Stage]:
        points, stage, place = np.empty((0, search.dim)), self, 0
        with one_thread():
            while len(points) < count:
                if place == len(stage.descents):
                    stage = stage._with_next_descent(search)
                if place == len(stage.descents):
                    break
                later, before = evolve(search, proposed=search.proposed + len(points)), stage.descents[place]
                more, descent = before.propose(count - len(points), stage.ids, stage.x, later)
                points = np.concatenate((points, more))
                descents = (*stage.descents[:place], descent, *stage.descents[place + 1 :])
                stage = evolve(stage, descents=descents)._without_ended(search)
                place += len(stage.descents) == len(descents) and not len(before.probes)
        sample, stage = stage._sample(count - len(points), search)
        return np.concatenate((points, sample)), stage

    def _sample(self, count: int, search: SteadySearch) -> tuple[Floats, "Fitting"]:
        """The planned points, and then random ones. The very first is the middle of the box."""
        planned = self.planned
        if planned is None:
            planned = (search.low + search.width / 2)[None][: not self.results and not search.proposed]
        points = np.concatenate((planned[:count], search.uniform(max(count - len(planned), 0))))
        return points, evolve(self, planned=planned[count:])

    def _with_next_descent(self, search: SteadySearch) -> "Fitting":
        if self.starts is None or not len(self.starts) or len(self.descents) == settings.MAX_DESCENTS:
            return self
        start = self.starts[0]
        is_best = trial_ids(start)[0] == self.best_id
        is_planning = self.planned is not None and len(self.planned) > 0
        if is_planning or (not is_best and self.sampled < _sample_size(search)):
            return self
        descent = FitDescent.around(start, self.x, search)
        descents = (descent, *self.descents) if is_best else (*self.descents, descent)
        return evolve(self, descents=descents, starts=self.starts[1:], sampled=0)

    def update(self, results: Observations, best: Observations, search: SteadySearch) -> "Fitting":
        has_value, is_own = _has_residuals(results), np.zeros(len(results), dtype=bool)
        is_bare = np.isfinite(results.values) & ~has_value
        # A bare value can neither teach the model nor be its centre, so here it is as good as a failure.
        results = replace_columns(results, keys=np.where(is_bare, FAILED, rank_keys(results)))
        descents = []
        for descent in self.descents:
            own, advanced = descent.update(results, best, search)
            is_own |= own
            descents.append(advanced)
        starts = results[has_value & ~is_own]
        if self.starts is not None:
            starts = self.starts + starts
        ids = np.concatenate((self.ids, trial_ids(results)[has_value]))
        x = np.concatenate((self.x, results.x[has_value]))
        kept = _worth_keeping(x, best, search)
        stage = evolve(
            self,
            ids=ids[kept],
            x=x[kept],
            starts=starts.sorted()[: 4 * _sample_size(search)],
            descents=tuple(descents),
            best_id=int(trial_ids(best)[0]),
            sampled=self.sampled + int(np.count_nonzero(~is_own)),
            results=self.results + len(results),
            bare=0 if has_value.any() else self.bare + int(is_bare.sum()),
        )._without_ended(search)
        if stage.descents and stage._is_foreign(best):
            return evolve(stage, descents=())  # they would only follow it
        return stage

    def _is_foreign(self, result: Observations) -> bool:
        """Is it a result that the user brought, and that no descent has started from?"""
        return (
            result.proposals[0] < 0
            and self.starts is not None
            and trial_ids(result)[0] in trial_ids(self.starts)
        )

    def _without_ended(self, search: SteadySearch) -> "Fitting":
        stage = evolve(self, descents=())
        for descent in self.descents:
            reason, centre = descent.stop_reason, descent.centre
            if self.minima is not None:
                is_near = _distances(self.minima.x, centre, search) < settings.SAME_BASIN
                if (is_near & ~centre.beats(self.minima)).any():
                    reason = "it has come to a known minimum"
            if reason:
                logger.info("a least-squares descent ends at %.6g: %s", centre.values[0], reason)
                stage = stage._with_minimum(centre, search)
            else:
                stage = evolve(stage, descents=(*stage.descents, descent))
        return stage

    def _with_minimum(self, minimum: Observations, search: SteadySearch) -> "Fitting":
        """If it is the best one, plan to try it with the other options of each choice."""
        minima = minimum if self.minima is None else self.minima + minimum
        planned = self.planned
        if minima.order()[0] == len(minima) - 1:
            planned = _other_options(minimum.x[0], search)
        return evolve(self, minima=minima.sorted()[: settings.MAX_REMEMBERED // 10], planned=planned)

    def is_over(self, search: SteadySearch) -> bool:
        if self.bare > _sample_size(search):
            return True
        is_leading = any(trial_ids(descent.centre)[0] == self.best_id for descent in self.descents)
        return self.results >= settings.STAGE_LENGTH * _sample_size(search) and not is_leading


def _has_residuals(results: Observations) -> Bools:
    """One result at a time, since a table of all their curves could be huge."""
    return np.isfinite(results.values) & [residuals_of(results[row]).size > 0 for row in range(len(results))]


def _sample_size(search: SteadySearch) -> int:
    return int(np.count_nonzero(search.levels > 1)) + 1


def _distances(x: Floats, result: Observations, search: SteadySearch) -> Floats:
    """As shares of the ranges. Another option of a choice is a whole range away."""
    offsets = (x - result.x[0]) / np.where(search.width > 0, search.width, 1)
    return np.asarray(np.linalg.norm(np.where(search.categorical, offsets != 0, offsets), axis=1))


def _worth_keeping(x: Floats, best: Observations, search: SteadySearch) -> Ints:
    """The latest results, and those nearest to the best."""
    rows, half = np.arange(len(x)), settings.MAX_REMEMBERED // 2
    if len(x) <= settings.MAX_REMEMBERED:
        return rows
    return np.union1d(np.argsort(_distances(x, best, search), kind="stable")[:half], rows[-half:])


def _other_options(point: Floats, search: SteadySearch) -> Floats:
    """The untried designs that differ from the point in one choice."""
    others = [
        np.where(np.arange(search.dim) == variable, option, point)
        for variable in np.flatnonzero(search.categorical)
        for option in range(int(search.levels[variable]))
    ]
    points = search.snap(np.array(others).reshape(-1, search.dim))
    return points[search.untried(points)]
