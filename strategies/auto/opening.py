"""The first stage: model-based search where its computing time pays, and else a small sample."""

import numpy as np
from attrs import evolve, frozen

from swarmkit.arrays import Floats
from swarmkit.core.observations import Observations
from swarmkit.core.steady import SteadySearch
from swarmkit.core.strategy import encoding_of
from swarmkit.models.features import Features

from ..surrogate.settings import FEW_LEVELS
from ..surrogate.state import SurrogateState
from ..surrogate.strategy import Surrogate
from . import settings
from .stage import Stage, workers_seen

_SURROGATE = Surrogate()


def first_stage(search: SteadySearch) -> Stage:
    """The stage that opens a run."""
    is_listed = encoding_of(search).listed is not None
    if is_listed or is_small_budget(search) or opening_length(search):
        return ModelBased(_SURROGATE.initial_state(search), is_listed)
    return Sample()


def small_budget(search: SteadySearch) -> int:
    """The largest budget that is best spent wholly by the models."""
    size = int(np.count_nonzero(search.levels > 1))
    if size > settings.MAX_WIDE:
        return 0
    if size > settings.MAX_MODELLED:
        return min(settings.WIDE_BUDGET * size, settings.MAX_WIDE_BUDGET)
    if search.noisy:
        return settings.MAX_SMALL_BUDGET
    return min(settings.SMALL_BUDGET * (size + 1), settings.MAX_SMALL_BUDGET)


def is_small_budget(search: SteadySearch) -> bool:
    assert search.max_evaluations is not None
    return search.max_evaluations <= small_budget(search)


def opening_length(search: SteadySearch) -> int:
    """How many results the models get of a larger budget. Just above the small budget, they keep as many."""
    assert search.max_evaluations is not None
    size, small = max(int(np.count_nonzero(search.levels > 1)), 1), small_budget(search)
    usual = 0
    if size <= settings.MAX_MODELLED:
        usual = min(settings.OPENING_LENGTH * size, settings.MAX_OPENING_WORK // size)
    if usual and workers_seen(search) > settings.MANY_WORKERS * size:
        affordable = int(settings.MAX_PARALLEL_SHARE * search.max_evaluations)
        usual = max(usual, min(settings.PARALLEL_LENGTH * size, settings.MAX_PARALLEL_LENGTH, affordable))
    return max(usual, min(small, int(settings.HANDOVER * small) - search.max_evaluations))


@frozen(eq=False)
class ModelBased(Stage):
    """The strategy `surrogate`. No other method can score a list, or use results at other fixed settings."""

    name = "model-based search"

    state: SurrogateState
    is_listed: bool = False
    """Has the run a list of candidates?"""
    was_fixed: bool = False
    """Did the latest ask fix a setting?"""

    def round_size(self, search: SteadySearch) -> int:
        return _SURROGATE.round_size(self.state, search)

    def propose(self, count: int, search: SteadySearch) -> tuple[Floats, Stage]:
        stage = evolve(self, was_fixed=encoding_of(search).has_fixed)
        if not stage._stays(search):  # the places past the opening go to random points
            count = min(count, max(opening_length(search) - search.proposed, 1))
        points, state = _SURROGATE.propose(self.state, count, search)
        return points, evolve(stage, state=state)

    def update(self, results: Observations, best: Observations, search: SteadySearch) -> Stage:
        return evolve(self, state=_SURROGATE.update(self.state, results, search))

    def is_over(self, search: SteadySearch) -> bool:
        if self._stays(search):
            return False
        length, results = opening_length(search), self.state.results
        # With many workers, it does not wait for the second half of its results.
        has_had_its_share = max(results, search.proposed) >= length and 2 * results >= length
        return has_had_its_share or self.state.restarts > 0

    def hessian_shape(self, search: SteadySearch) -> Floats | None:
        features = Features(search)
        numeric, size = features.numeric, len(features.numeric)
        # After a restart the metric is another basin's; under constraints, it is not the Lagrangian's.
        if self.state.results < settings.RESULTS_FOR_A_SHAPE * size or self.state.restarts:
            return None
        if not self.state.archive or self.state.archive.constraints.size:
            return None
        metric, shape = self.state.metric(features)[:size, :size], np.eye(search.dim)
        shape[np.ix_(numeric, numeric)] = metric @ metric.T
        return shape

    def _stays(self, search: SteadySearch) -> bool:
        """Does it keep the whole budget?"""
        return self.is_listed or self.was_fixed or is_small_budget(search)


@frozen(eq=False)
class Sample(Stage):
    """Random points. Half of them leave out the box's rim, where most of its volume lies but few optima."""

    name = "random sample"

    results: int = 0

    def round_size(self, search: SteadySearch) -> int:
        return settings.SAMPLE_SIZE

    def propose(self, count: int, search: SteadySearch) -> tuple[Floats, Stage]:
        points, middle = search.uniform(count), search.low + search.width / 2
        inner = (search.rng.random((count, 1)) < 0.5) & (search.levels > FEW_LEVELS) & ~search.categorical
        return np.where(inner, (points + middle) / 2, points), self

    def update(self, results: Observations, best: Observations, search: SteadySearch) -> Stage:
        return evolve(self, results=self.results + len(results))

    def is_over(self, search: SteadySearch) -> bool:
        return self.results >= settings.SAMPLE_SIZE
