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
from .stage import Stage, workers_seen

# When the models are used, for d variables

MAX_MODELLED = 20  # variables; with more, they are used only if the budget allows few gradients:
FEW_GRADIENTS, MAX_WIDE_BUDGET, MAX_WIDE = 8, 300, 60  # evaluations, times d and in all; variables
SMALL_BUDGET, MAX_SMALL_BUDGET = 50, 500  # times d + 1, and at most: so small a budget is all theirs
OPENING_LENGTH = 20  # times d: their share of a larger budget,
MAX_OPENING_WORK = 1200  # but at most this over d, which keeps their computing time to about a second
HANDOVER = 2.5  # of a budget B just above the small one, S, they get the less of S and this times S, minus B
MANY_WORKERS = 2  # times d: the models use so many better than refinement does, which is a chain of steps.
PARALLEL_LENGTH, MAX_PARALLEL_LENGTH = 75, 750  # So they then get this times d, but at most so many,
MAX_PARALLEL_SHARE = 0.25  # and this share of the budget
RESULTS_FOR_A_SHAPE = 30  # times d: after so many results, refinement starts from the models' curvature
SAMPLE_SIZE = 8  # random points open a run that uses no models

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
    if size > MAX_MODELLED:
        return min(FEW_GRADIENTS * size, MAX_WIDE_BUDGET) if size <= MAX_WIDE else 0
    return MAX_SMALL_BUDGET if search.noisy else min(SMALL_BUDGET * (size + 1), MAX_SMALL_BUDGET)


def is_small_budget(search: SteadySearch) -> bool:
    assert search.max_evaluations is not None
    return search.max_evaluations <= small_budget(search)


def opening_length(search: SteadySearch) -> int:
    """How many results the models get of a larger budget. It falls gradually, so that more never hurts."""
    assert search.max_evaluations is not None
    size, small = max(int(np.count_nonzero(search.levels > 1)), 1), small_budget(search)
    usual = 0 if size > MAX_MODELLED else min(OPENING_LENGTH * size, MAX_OPENING_WORK // size)
    if usual and workers_seen(search) > MANY_WORKERS * size:
        affordable = int(MAX_PARALLEL_SHARE * search.max_evaluations)
        usual = max(usual, min(PARALLEL_LENGTH * size, MAX_PARALLEL_LENGTH, affordable))
    return max(usual, min(small, int(HANDOVER * small) - search.max_evaluations))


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

    def is_over(self, best: Observations, search: SteadySearch) -> bool:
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
        if self.state.results < RESULTS_FOR_A_SHAPE * size or self.state.restarts:
            return None
        if not self.state.archive or self.state.archive.constraints.size:
            return None
        metric, shape = self.state.metric(features)[:size, :size], np.eye(search.dim)
        shape[np.ix_(numeric, numeric)] = metric @ metric.T
        return shape

    def _stays(self, search: SteadySearch) -> bool:
        return self.is_listed or self.was_fixed or is_small_budget(search)


@frozen(eq=False)
class Sample(Stage):
    """Random points. Half of them leave out the box's rim, where most of its volume lies but few optima."""

    name = "random sample"

    results: int = 0

    def round_size(self, search: SteadySearch) -> int:
        return SAMPLE_SIZE

    def propose(self, count: int, search: SteadySearch) -> tuple[Floats, Stage]:
        points, middle = search.uniform(count), search.low + search.width / 2
        inner = (search.rng.random((count, 1)) < 0.5) & (search.levels > FEW_LEVELS) & ~search.categorical
        return np.where(inner, (points + middle) / 2, points), self

    def update(self, results: Observations, best: Observations, search: SteadySearch) -> Stage:
        return evolve(self, results=self.results + len(results))

    def is_over(self, best: Observations, search: SteadySearch) -> bool:
        return self.results >= SAMPLE_SIZE
