"""The record as one table of outputs, for models and reports."""

from functools import cached_property
from typing import Any

import numpy as np

from swarmkit.arrays import Bools, Floats, Ints
from swarmkit.core.fit import simulated
from swarmkit.core.padding import stack_padded
from swarmkit.core.population import Keys
from swarmkit.machine.record.store import Store
from swarmkit.machine.record.table import TOLD_VIOLATION, Details, Ids, Results, TrialTable

from .scoring import constraint_name, expanded, violation_apart
from .settings import Settings


class Measurements:
    """Told trials that are not cancelled: failed, partial and outside ones too. `NaN` is what is missing."""

    def __init__(self, store: Store, table: TrialTable) -> None:
        self._settings, self._names = store.settings, store.progress.constraint_names
        self.table = table = table.take(table.told)
        self.ids: Ints = table.ids
        self.x: Floats = table.x
        """It may lie beyond the bounds, and is `NaN` for an option that the space no longer has."""
        self.inside: Bools = ~table.outside
        self.keys: Keys = table.results.keys

    @cached_property
    def coordinates(self) -> Floats:
        """The designs as strategies see them, but not clipped to the box."""
        return self._settings.encoding.encode(self.x, clip=False)

    @cached_property
    def values(self) -> Floats:
        """A column for each objective, with the user's signs. A row is all `NaN` unless it is whole."""
        objectives = self.table.results.objectives
        minimised = self.keys.imag[:, None] if objectives is None else objectives
        return np.where(self.keys.real[:, None] < np.inf, minimised * self._settings.signs, np.nan)

    @cached_property
    def constraints(self) -> Floats:
        """A column of `g <= 0` for each side of each limit, and then for each constraint that was told."""
        return constraint_table(self._settings, self.table.results)

    @cached_property
    def residuals(self) -> Floats:
        rows = residual_rows(self._settings, self.table.results)
        return stack_padded(rows.tolist())

    @cached_property
    def outputs(self) -> dict[str, Floats]:
        """A number or a curve for each trial, by name. A fitted curve is at the measured points."""
        settings, results, count = self._settings, self.table.results, len(self.ids)
        columns = dict(zip(settings.objectives, self.values.T.copy(), strict=True))
        if results.details is None and not np.count_nonzero(self.keys.real[self.keys.real < np.inf]):
            return columns
        cells, apart = dict[str, list[Any]](), np.zeros(count)
        for place in range(count):
            trial = expanded(settings, results, place)
            apart[place] = violation_apart(trial)
            for name, output in self._comparable(trial).items():
                if name not in cells:
                    cells[name] = [None] * count
                cells[name][place] = np.atleast_1d(output)
        for name, column in cells.items():
            table = stack_padded(column)
            told = table[:, 0] if table.shape[1] == 1 else table
            is_derived = name in columns and told.ndim == 1
            columns[name] = np.where(np.isnan(columns[name]), told, columns[name]) if is_derived else told
        for number, levels in enumerate(self.constraints.T[len(settings.goal.sides) :]):
            columns[f"constraints.{constraint_name(self._names, number)}"] = levels
        if apart.any():
            columns.setdefault("violation", apart)
        return columns

    def _comparable(self, trial: Details) -> dict[str, Any]:
        outputs, fit = dict(trial.outputs or {}), self._settings.fit
        if fit is not None:
            outputs |= simulated(fit, outputs)
            outputs.pop(fit.along or TOLD_VIOLATION, None)
        outputs.pop(TOLD_VIOLATION, None)
        return outputs


def measurements(store: Store, ids: Ids | None = None) -> Measurements:
    """The results of these trials; by default, of all that the store keeps."""
    table = store.read(range(store.progress.trials) if ids is None else ids)
    if not store.keeps_all and (store.settings.steady or store.settings.noisy):
        table = store.read(store.remembered(table.ids.tolist()))
    return Measurements(store, table)


def constraint_table(settings: Settings, results: Results) -> Floats:
    """See `Measurements.constraints`."""
    goal, count = settings.goal, len(results.keys)
    told = stack_padded([one.constraints for one in results.details or ()])
    told = told.reshape(count, told.shape[1])
    if not goal.sides:
        return told
    levels = [goal.constraints(results.details_at(place).outputs or {}) for place in range(count)]
    return np.hstack((np.reshape(levels, (count, len(goal.sides))), told))


def residual_rows(settings: Settings, results: Results) -> Any:
    """An array of objects: each trial's residuals, or `None`."""
    rows = np.full(len(results.keys), None)
    for place, details in enumerate(results.details or ()):
        if details.outputs and results.keys.item(place).real < np.inf:
            rows[place] = settings.goal.residuals(details.outputs)
    return rows
