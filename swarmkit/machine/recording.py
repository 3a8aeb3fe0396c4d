"""Checked results go into the record, and the counters, the best and the rounds follow."""

from collections.abc import Callable
from typing import Any

import numpy as np

from swarmkit.arrays import Bools, Floats
from swarmkit.errors import StrategyError
from swarmkit.machine.record.store import NO_BEST, Store, StrategyAbsent
from swarmkit.machine.record.table import ADDED, OUTSIDE, Ids, Results, TrialTable
from swarmkit.machine.snapshots.lost_designs import with_designs

from .proposals import end_iteration, next_round
from .queries import front_ids


def finishing(change: Callable[..., None], *arguments: Any) -> None:
    """Make a change that may be repeated, and all of it even on Ctrl-C: memory has no transaction to undo."""
    try:
        change(*arguments)
    except KeyboardInterrupt:
        change(*arguments)
        raise


def end_round(store: Store, results: Results | None = None) -> None:
    """Give a strategy by rounds the told round. If it fails, the next ask tries again and says why."""
    try:
        next_round(store, results)
    except StrategyError:
        pass
    except StrategyAbsent:
        store.progress.overdue = True


def end_round_if_told(store: Store) -> None:
    """Call it when candidates have been taken out of the present round."""
    settings, progress = store.settings, store.progress
    if progress.evaluations == progress.proposed and not settings.asynchronous:
        if not settings.steady:
            end_round(store)
        elif progress.evaluations > progress.iteration_end:
            end_iteration(store)


def find_best(store: Store) -> None:
    """Look for the best in the whole record, among the results whose designs are known."""
    leader = store.leading(1)
    if leader and not with_designs(store, leader):
        leader = with_designs(store, store.leading(store.progress.trials), warn=False)[:1]
    keys = store.read(leader).results.keys.tolist()
    best, progress = (keys[0].real, keys[0].imag, leader[0]) if leader else NO_BEST, store.progress
    if best != progress.best:  # patience was counted from another result
        progress.best, progress.last_gain = best, progress.evaluations


class Recorder:
    """Each private method may run twice, so it sets a counter to a `total` and never adds to it."""

    def __init__(self, store: Store) -> None:
        self._store, self._progress = store, store.progress

    def new(self, ids: Ids, results: Results, outside: Bools | None = None) -> None:
        """First results of the search's own candidates, in the order of their ids."""
        progress, count = self._progress, len(ids)
        finishing(self._new, ids, results, outside, progress.evaluations + count)
        if progress.evaluations == progress.proposed and not self._store.settings.steady:
            end_round(self._store, results if count == progress.trials - progress.round_start else None)

    def polished(self, table: TrialTable) -> None:
        """First results of polish's trials."""
        finishing(self._polished, table, self._progress.polish_evaluations + len(table.ids))

    def added(self, rows: Floats, results: Results, is_inside: bool) -> range:
        """New trials with their results. It returns their ids."""
        ids = range(self._progress.trials, self._progress.trials + len(rows))
        finishing(self._added, ids, rows, results, is_inside, self._progress.added + len(rows))
        return ids

    def edits(self, table: TrialTable, corrections: int) -> None:
        """Results that replace or complete earlier ones. So many of them are corrections."""
        finishing(self._edits, table, self._progress.corrections + corrections, self._progress.edits + 1)

    def _new(self, ids: Ids, results: Results, outside: Bools | None, total: int) -> None:
        settings, progress = self._store.settings, self._progress
        if settings.steady and total == progress.iteration_end:  # this is a repeat, and all was done
            return
        self._write(ids, results, progress.iteration + 1 if settings.asynchronous else None, outside, total)
        progress.evaluations = total
        if settings.steady:
            asynchronous_end = progress.iteration_end + progress.iteration_size
            if total >= (asynchronous_end if settings.asynchronous else progress.proposed):
                end_iteration(self._store)
                progress.round_iteration = progress.iteration + 1

    def _polished(self, table: TrialTable, total: int) -> None:
        self._write(table.ids.tolist(), table.results, self._progress.present_iteration, table.outside)
        self._progress.polish_evaluations = total

    def _added(self, ids: range, rows: Floats, results: Results, is_inside: bool, total: int) -> None:
        store, progress, iteration = self._store, self._progress, self._progress.present_iteration
        if progress.trials == ids.start:
            store.append(ids, rows, ADDED, iteration)
            progress.trials, progress.added = ids.stop, total
        if is_inside:
            progress.stale |= not store.settings.steady and not progress.handed_out
        else:
            store.flag(ids, OUTSIDE)
        self._write(ids, results, iteration, np.full(len(ids), not is_inside))

    def _edits(self, table: TrialTable, corrections: int, edits: int) -> None:
        store, progress, ids, least = (
            self._store,
            self._progress,
            table.ids.tolist(),
            table.results.keys.min(),
        )
        store.write(ids, table.results)
        progress.corrections, progress.edits = corrections, edits
        if store.settings.steady and not progress.stale:
            progress.stale = not set(ids) <= set(store.inbox())
        if progress.best_id in ids or (least.real, least.imag) <= progress.best[:2]:
            find_best(store)

    def _write(
        self,
        ids: Ids,
        results: Results,
        iteration: int | None,
        outside: Bools | None,
        total: int | None = None,
    ) -> None:
        """Store first results. `total` is the evaluations after them, if they spend any."""
        store, progress, keys, told = self._store, self._progress, results.keys, ids
        store.write(ids, results, iteration)
        if outside is not None and outside.any():
            ids, keys = np.array(ids)[~outside].tolist(), keys[~outside]
            if not ids:
                return
        place, before = int(keys.argmin()), progress.best
        key = keys.item(place)
        if (rank := (key.real, key.imag, ids[place])) < before:  # a tie goes to the earlier id
            progress.best = rank
        if store.settings.patience and (gain := self._last_gain(ids, before)) is not None:
            progress.last_gain = (
                progress.evaluations if total is None else total - sum(id > gain for id in told)
            )
        if store.settings.steady:
            store.post(ids)

    def _last_gain(self, ids: Ids, before: tuple[float, float, int]) -> int | None:
        """The last of these trials that has improved the best, or added a point to the front."""
        gains = [self._progress.best_id] if self._progress.best[:2] < before[:2] else []
        if self._store.settings.several:
            front, new = self._store.read(front_ids(self._store)), set(ids)
            points = {id: tuple(front.results.values_at(row)) for row, id in enumerate(front.ids.tolist())}
            old_points = {point for id, point in points.items() if id not in new}
            gains += [id for id, point in points.items() if point not in old_points]
        return max(gains, default=None)
