"""The record as a strategy sees it."""

from collections.abc import Iterable

import numpy as np
from attrs import frozen

from swarmkit.arrays import Bools, Floats, Ints
from swarmkit.core.fit import residual_count
from swarmkit.core.observations import Observations, observed
from swarmkit.core.padding import stack_padded
from swarmkit.core.population import FAILED, Keys, Population, keyed, make_keys, steering_keys
from swarmkit.machine.record.store import Store
from swarmkit.machine.record.table import Results, TrialTable, design_bytes, is_partial
from swarmkit.space.encoding import Encoding

from .listed import free_rows
from .measurements import constraint_table, residual_rows

MAX_PENDING_SHOWN = 1000
MAX_RECALLED = 2000
"""A strategy that begins from the record gets so many of the best results, and so many of the latest."""


def population_of(store: Store, x: Floats, results: Results) -> Population:
    """Results for a strategy by rounds."""
    if store.settings.wants_observations:
        return _observations(store, x, results, np.full(len(x), -1))
    return keyed(x, _strategy_keys(store, results))


def observations_of(store: Store, table: TrialTable, clip: bool = True) -> Observations:
    """Results for a steady strategy."""
    settings, results, rows = store.settings, table.results, None
    if _has_residuals(store):
        rows = residual_rows(settings, results)
    x = settings.encoding.encode(table.x, clip)
    return _observations(store, x, results, table.numbers, table.ids, rows)


def _has_residuals(store: Store) -> bool:
    """With a penalty, the value that a strategy sees is no longer their sum of squares."""
    settings = store.settings
    return bool(settings.fit or store.progress.residual_count) and settings.penalty is None


def split_awaited(store: Store, table: TrialTable) -> tuple[TrialTable, TrialTable | None]:
    """The results that a strategy can use, and any that await their value and break nothing so far.

    Those would pass for failures, so to a steady strategy they are still pending.
    """
    goal, details = store.settings.goal, table.results.details
    if not details:
        return table, None
    awaited = table.results.keys == FAILED
    for place in np.flatnonzero(awaited).tolist():
        awaited[place] = not details[place].violation and is_partial(goal, details[place])
    return (table.take(~awaited), table.take(awaited)) if awaited.any() else (table, None)


def _strategy_keys(store: Store, results: Results) -> Keys:
    """The keys that a strategy ranks by: with the penalty, or with the violations of failures."""
    keys, penalty = results.keys, store.settings.penalty
    if penalty is not None:
        with np.errstate(all="ignore"):
            values = keys.imag + (penalty * keys.real**2 if penalty else 0)
        return make_keys(np.where(keys == FAILED, np.nan, values), None)
    if results.details:
        return steering_keys(keys, np.array([one.violation for one in results.details]))
    return keys


def _observations(
    store: Store, x: Floats, results: Results, numbers: Ints, ids: Ints | None = None, rows: object = None
) -> Observations:
    keys, settings = _strategy_keys(store, results), store.settings
    constraints = pieces = np.empty((len(keys), 0))
    if results.details and settings.penalty is None:
        constraints = constraint_table(settings, results)
        pieces = stack_padded([one.pieces for one in results.details])
    groups = np.array(store.progress.groups, dtype=np.int64)
    if len(groups) != pieces.shape[1]:
        groups, pieces = groups[:0], pieces[:, :0]
    if len(groups):  # the negative of a maximum is no maximum
        minimised = settings.signs[groups % len(settings.signs)] > 0
        groups, pieces = groups[minimised], pieces[:, minimised]
    objectives = keys.imag[:, None].copy() if results.objectives is None else results.objectives
    return observed(x, keys, objectives, constraints, pieces, groups, numbers, ids, rows)


@frozen
class RecordIndex:
    """What a steady strategy may look up. `TrialIndex` describes the methods."""

    store: Store
    queued: Floats
    encoding: Encoding

    @property
    def residual_count(self) -> int:
        if not _has_residuals(self.store):
            return 0
        fit = self.store.settings.fit
        return self.store.progress.residual_count if fit is None else residual_count(fit)

    def pending(self) -> Floats:
        table = self.store.read(self.store.pending(MAX_PENDING_SHOWN))
        rows = np.concatenate((table.x[~table.outside], self.queued))
        return self.encoding.encode(rows[-MAX_PENDING_SHOWN:])

    def untried(self, X: Floats) -> Bools:
        rows, seen = self.encoding.decode(self.encoding.repair(X)), set(map(design_bytes, self.queued))
        untried, found = np.zeros(len(rows), dtype=bool), trials_with(self.store, rows)
        for place, design in enumerate(map(design_bytes, rows)):
            untried[place] = not found[place] and design not in seen
            seen.add(design)
        return untried

    def listed(self) -> Floats | None:
        listed = self.encoding.listed
        if listed is None:
            return None
        return listed.coordinates[free_rows(self.store, self.encoding, self.queued)]

    def recall(self, ids: Iterable[int]) -> Observations:
        store = self.store
        table = store.read(store.remembered([int(id) for id in ids if 0 <= id < store.progress.trials]))
        return self._unnumbered(table.take(table.told))

    def outside(self) -> Observations:
        return self._unnumbered(self.store.read(self.store.outside(MAX_RECALLED)))

    def _unnumbered(self, table: TrialTable) -> Observations:
        table.numbers[:] = -1
        results = observations_of(self.store, split_awaited(self.store, table)[0], clip=False)
        has_place = np.isfinite(results.x).all(axis=1)
        return results if has_place.all() else results[has_place]


def trials_with(store: Store, rows: Floats) -> list[list[int]]:
    """For each design, the trials that keep it from being asked again."""
    found = store.find(rows)
    if not store.progress.cancelled:
        return found
    table = store.read(sorted({id for ids in found for id in ids}))
    spoilt = set(table.ids[table.spoilt].tolist())
    return [[id for id in ids if id not in spoilt] for ids in found]
