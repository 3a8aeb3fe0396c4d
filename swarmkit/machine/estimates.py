"""What the model of the outputs says of a run: predictions, and the best designs when results scatter."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from swarmkit.arrays import Bools, Floats, Ints
from swarmkit.core.pareto import is_nondominated
from swarmkit.errors import InputError, did_you_mean, short_repr
from swarmkit.machine.record.store import Store
from swarmkit.models import selection
from swarmkit.models.chances import Limited, chances_feasible
from swarmkit.models.features import Features, is_within_reach
from swarmkit.models.outputs import MIN_RESULTS, OutputModel, quietly
from swarmkit.space.points import rows_anywhere
from swarmkit.space.variables import Choice

from .measurements import Measurements, measurements
from .settings import Settings

T = TypeVar("T")

MAX_CONSIDERED = 2000
"""The noisy best is sought among so many of the latest trials, and so many around the lowest result."""
MAX_KEPT = 24
"""The models of further outputs are fitted anew each time, since each can take 20 MB."""
CLEAR_LEAD = 2
"""The lowest result's own neighbourhood wins if its estimate is ahead by so many standard errors."""


class Estimate(NamedTuple):
    """A tried design, with the expected value of its first objective in the user's sign."""

    id: int
    value: float
    error: float
    """The standard error of `value`. It is infinite while there are too few results to tell."""
    chance_feasible: float


class Prediction(NamedTuple):
    """What designs are expected to give. Each dict has an array by output, with an entry for each design."""

    mean: dict[str, Floats]
    error: dict[str, Floats]
    """The standard error of `mean`, without the noise. It is infinite where the results are too few."""


class RecordModels:
    """A model of each output, which is fitted when it is first wanted.

    Args:
        settings: The run's.
        told: The results.
        rows: Which of them to learn from; by default all but those far outside the space.
    """

    def __init__(self, settings: Settings, told: Measurements, rows: Ints | None = None) -> None:
        self._settings, self._told, self._models = settings, told, dict[str, OutputModel]()
        if rows is None:
            rows = np.flatnonzero(is_within_reach(told.coordinates, settings.encoding))
        self._rows, self.features = rows, Features(settings.encoding, told.coordinates[rows])
        self.ids: Ints = told.ids[rows]
        """The trial behind each row of the models."""
        self.violations: Floats = told.keys.real[rows]
        self.points: Floats = self.features(told.coordinates[rows])
        self.outputs: Mapping[str, Floats] = {name: one[rows] for name, one in told.outputs.items()}

    def __getitem__(self, name: str) -> OutputModel:
        if name in self._models:
            return self._models[name]
        model = OutputModel(self.points, self.outputs[name], noisy=self._settings.noisy)
        if len(self._models) < MAX_KEPT:
            self._models[name] = model
        return model

    def inputs(self, x: Floats) -> Floats:
        """Rows of `x` as the models' points."""
        return self.features(self._settings.encoding.encode(x, clip=False))

    def among(self, rows: Ints) -> "RecordModels":
        """Models of these rows alone."""
        if len(rows) == len(self.ids):
            return self
        return RecordModels(self._settings, self._told, self._rows[rows])

    @cached_property
    def values(self) -> Floats:
        """The objectives as they were told, but all to be minimised."""
        return np.asarray(self._told.values[self._rows] * self._settings.signs)

    @cached_property
    def eligible(self) -> Bools:
        """The results in the space that were measured to keep the limits, or else to break them least."""
        usable = self._told.inside[self._rows] & ~np.isnan(self.values).any(axis=1)
        return np.asarray(usable & (self.violations == self.violations[usable].min(initial=np.inf)))

    def estimates(self, rows: Ints) -> tuple[Floats, Floats]:
        """The objectives to minimise and their errors, in columns. Without a model they are as told."""
        means, errors = self.values[rows], np.full(self.values[rows].shape, np.inf)
        for column, name in enumerate(self._settings.objectives):
            if self[name].count >= MIN_RESULTS:
                known = np.isfinite(means[:, column])
                mean, errors[known, column] = self[name].predict(self.points[rows[known]])
                means[known, column] = self._settings.signs[column] * mean
        return means, errors

    @cached_property
    def chances(self) -> Floats:
        """For each result, the chance that its design truly keeps all limits and constraints."""
        ranges = dict[str, tuple[float, float]]()
        for limit in self._settings.goal.limits:
            low, high = ranges.get(limit.name, (-np.inf, np.inf))
            ranges[limit.name] = max(low, limit.low), min(high, limit.high)
        limited = [one for name, ends in ranges.items() for one in self._limited(name, *ends)]
        for name, values in self.outputs.items():
            if name == "violation":  # that of a failure is 0 only for want of one
                values = np.where((self.violations < np.inf) | (values > 0), values, np.nan)
            elif not name.startswith("constraints."):
                continue
            elif not (values <= 0).any():  # it may have been told only where it is broken
                values = np.where(np.isnan(values) & (self.violations == 0), 0, values)
            limited.append(Limited(values, -np.inf, 0, partial(self.__getitem__, name)))
        return chances_feasible(self.points, limited)

    def _limited(self, name: str, low: float, high: float) -> list[Limited]:
        """A curve keeps a limit if its worst point does."""
        values = self.outputs.get(name, np.full(len(self.ids), np.nan))
        if values.ndim == 1:
            return [Limited(values, low, high, partial(self.__getitem__, name))]
        sides = (np.fmax.reduce(values, axis=1), high), (-np.fmin.reduce(values, axis=1), -low)
        return [
            Limited(worst, -np.inf, end, partial(OutputModel, self.points, worst, noisy=True))
            for worst, end in sides
            if end < np.inf
        ]


def _cached(store: Store, key: str, make: Callable[[], T]) -> T:
    """What `make` gives, which is kept until the record changes."""
    if store.cache.get(key, (None,))[0] != store.progress.moment:
        store.cache[key] = store.progress.moment, make()
    return cast(T, store.cache[key][1])


def _all_models(store: Store) -> RecordModels:
    return _cached(store, "models", lambda: RecordModels(store.settings, measurements(store)))


def predict(store: Store, points: Any) -> Prediction:
    """What these designs would give. They may lie outside the bounds and the rules."""
    x, outside = rows_anywhere(store.settings.space, points, "points")
    coordinates = store.settings.encoding.encode(x, clip=False)
    for row, column in np.argwhere(~np.isfinite(coordinates))[:1].tolist():
        name, variable = list(store.settings.space.items())[column]
        value, reason = outside[row][name], "its log scale has only positive numbers"
        if isinstance(variable, Choice):
            reason = f"it is not an option{did_you_mean(str(value), map(str, variable.options))}"
        raise InputError(f"nothing can be predicted for {name} = {short_repr(value)}: {reason}")
    models = _all_models(store)
    if not (names := [name for name, one in models.outputs.items() if np.isfinite(one).any()]):
        raise InputError("there is no result to predict from yet: tell or add some first")
    mean, error, inputs = {}, {}, models.features(coordinates)
    for name in names:
        mean[name], error[name] = models[name].predict(inputs)
        error[name][models.features.is_lossy(coordinates)] = np.inf  # no result shows what that variable does
    return Prediction(mean, error)


def noisy_best(store: Store) -> Estimate:
    """The tried design that is estimated best, among those that very likely keep the limits."""
    best = _cached(store, "estimate", lambda: _estimated_best(_considered(store)))
    return best._replace(value=best.value * store.settings.signs.item() + 0.0)


def _estimated_best(models: RecordModels) -> Estimate:
    with quietly():
        regions = selection.neighbourhoods(models.points, models.values[:, 0], models.eligible)
    best, *rivals = (_best_among(models.among(rows)) for rows in regions)
    for rival in rivals:  # the lowest result may be far better than its neighbours, and not by luck
        is_safe = rival.chance_feasible >= min(best.chance_feasible, selection.MIN_CHANCE)
        if is_safe and rival.value + CLEAR_LEAD * rival.error < best.value:
            best = rival
    return best


def _considered(store: Store) -> RecordModels:
    """The latest trials lie around the optimum, unless the strategy has moved on from a better place."""
    trials = store.progress.trials
    if trials <= MAX_CONSIDERED:
        return _all_models(store)
    latest, first = trials - MAX_CONSIDERED, max(store.progress.best_id - MAX_CONSIDERED // 2, 0)
    ids = [*range(first, min(first + MAX_CONSIDERED, latest)), *range(latest, trials)]
    return RecordModels(store.settings, measurements(store, ids))


def _best_among(models: RecordModels) -> Estimate:
    """Its value is one to minimise."""
    rows = np.flatnonzero(selection.likely_feasible(models.chances, models.eligible))
    means, errors = (one[:, 0] for one in models.estimates(rows))
    # Of two designs that look equal, the better known is the safer advice.
    best = (means + np.where(errors < math.inf, errors, 0)).argmin()
    row = rows[best]
    return Estimate(models.ids.item(row), means.item(best), errors.item(best), models.chances.item(row))


def noisy_front(store: Store) -> list[Estimate]:
    """The designs that very likely keep the limits, and whose estimates no other dominates.

    They go from the best in the first objective to the worst.
    """
    models = _all_models(store)
    rows = np.flatnonzero(selection.likely_feasible(models.chances, models.eligible))
    rows = rows[(models.violations[rows] == 0) & (models.chances[rows] >= 0.5)]
    if not len(rows):
        return []
    rows = rows[np.sort(np.unique(models.points[rows], axis=0, return_index=True)[1])]
    means, errors = models.estimates(rows)
    order = np.lexsort(means.T[::-1])
    values = store.settings.signs[0] * means[:, 0] + 0.0
    columns: tuple[Any, ...] = models.ids[rows], values, errors[:, 0], models.chances[rows]
    return [Estimate(*(one.item(row) for one in columns)) for row in order[is_nondominated(means)[order]]]
