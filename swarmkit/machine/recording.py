"""Checked results go into the record, and the counters, the best and the rounds follow.

A change may run twice (see `finishing`), so it sets a counter to a total, and never adds to it.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from swarmkit.arrays import Bools, Floats
from swarmkit.core.pareto import is_nondominated
from swarmkit.errors import StrategyError
from swarmkit.machine.record.store import NO_BEST, Store, StrategyAbsent
from swarmkit.machine.record.table import ADDED, ASKED, OUTSIDE, POLISH, Ids, Results, TrialTable
from swarmkit.machine.snapshots.lost_designs import with_designs

from .proposals import end_iteration, next_round


class Told(NamedTuple):
    """The ids for which a tell changed something."""

    new: Ids
    corrected: Ids = range(0)
    noted: Ids = range(0)
    """Those that got other notes, or some numbers with which they are still pending."""
    completed: Ids = range(0)
    """Those that had a result, and got further numbers."""
    warnings: tuple[str, ...] = ()


def finishing(store: Store, change: Callable[[], None], evaluated: Ids = range(0)) -> None:
    """Make all of a change even on Ctrl-C, since memory has no transaction to undo.

    Patience counts anew if the change brings another best result, or a new point of the front. Of the ids
    that it has `evaluated`, those after the last such gain count already.
    """
    before = _leaders(store) if store.settings.patience else None
    try:
        change()
    except KeyboardInterrupt:
        change()
        raise
    finally:
        if before is not None and (gains := [id for one, id in _leaders(store).items() if one not in before]):
            store.progress.last_gain = store.progress.evaluations - sum(id > max(gains) for id in evaluated)


def _leaders(store: Store) -> dict[Any, int]:
    """The best result and each point of the front, with the first trial that has it."""
    leaders: dict[Any, int] = {complex(*store.progress.best[:2]): store.progress.best_id}
    if store.settings.several:
        ids, objectives = store.feasible()
        for place in np.flatnonzero(is_nondominated(objectives)).tolist():
            leaders.setdefault(tuple(objectives[place].tolist()), ids.item(place))
    return leaders


def record_new(store: Store, ids: Ids, results: Results, outside: Bools | None = None) -> None:
    """First results of the search's own candidates, in the order of their ids."""
    settings, progress = store.settings, store.progress
    total = progress.evaluations + len(ids)

    def change() -> None:
        if settings.steady and total == progress.iteration_end:  # this is a repeat, and all was done
            return
        _write(store, ids, results, progress.iteration + 1 if settings.asynchronous else None, outside)
        progress.evaluations = total
        if settings.steady:
            asynchronous_end = progress.iteration_end + progress.iteration_size
            if total >= (asynchronous_end if settings.asynchronous else progress.proposed):
                end_iteration(store)
                progress.round_iteration = progress.iteration + 1

    finishing(store, change, ids)
    if total == progress.proposed and not settings.steady:
        end_round(store, results if len(ids) == progress.trials - progress.round_start else None)


def record_added(store: Store, rows: Floats, results: Results, inside: Bools) -> range:
    """New trials with their results. It returns their ids."""
    progress, iteration = store.progress, store.progress.present_iteration
    ids, total = range(progress.trials, progress.trials + len(rows)), progress.added + len(rows)

    def change() -> None:
        if progress.trials == ids.start:
            store.append(ids, rows, ADDED, iteration)
            progress.trials, progress.added = ids.stop, total
        progress.stale |= bool(inside.any()) and not store.settings.steady and not progress.handed_out
        store.flag((ids.start + np.flatnonzero(~inside)).tolist(), OUTSIDE)
        _write(store, ids, results, iteration, ~inside)

    finishing(store, change)
    return ids


def record_told(store: Store, told: Told, table: TrialTable) -> None:
    """Any changes to trials that exist. `table` has them by id, with their new results."""
    if told.noted:
        noted = table.take(np.isin(table.ids, told.noted))
        store.write(noted.ids.tolist(), noted.results)
    if edited := [*told.corrected, *told.completed]:
        _record_edits(store, table.take(np.isin(table.ids, edited)), len(told.corrected))
    is_new = np.isin(table.ids, told.new)
    if len((polished := table.take(is_new & (table.origins == POLISH))).ids):
        _record_polished(store, polished)
    if len((asked := table.take(is_new & (table.origins == ASKED))).ids):
        record_new(store, asked.ids.tolist(), asked.results, asked.outside)


def _record_edits(store: Store, table: TrialTable, corrections: int) -> None:
    progress, ids, least = store.progress, table.ids.tolist(), table.results.keys.min()
    totals = progress.corrections + corrections, progress.edits + 1

    def change() -> None:
        store.write(ids, table.results)
        progress.corrections, progress.edits = totals
        if store.settings.steady and not progress.stale:
            progress.stale = not set(ids) <= set(store.inbox())
        if progress.best_id in ids or (least.real, least.imag) <= progress.best[:2]:
            find_best(store)

    finishing(store, change)


def _record_polished(store: Store, table: TrialTable) -> None:
    progress, total = store.progress, store.progress.polish_evaluations + len(table.ids)

    def change() -> None:
        _write(store, table.ids.tolist(), table.results, progress.present_iteration, table.outside)
        progress.polish_evaluations = total

    finishing(store, change)


def _write(store: Store, ids: Ids, results: Results, iteration: int | None, outside: Bools | None) -> None:
    """Store first results."""
    keys = results.keys
    store.write(ids, results, iteration)
    if outside is not None and outside.any():
        ids, keys = np.array(ids)[~outside].tolist(), keys[~outside]
        if not ids:
            return
    place = int(keys.argmin())
    key = keys.item(place)
    if (rank := (key.real, key.imag, ids[place])) < store.progress.best:  # a tie goes to the earlier id
        store.progress.best = rank
    if store.settings.steady:
        store.post(ids)


def find_best(store: Store) -> None:
    """Look for the best in the whole record, among the results whose designs are known."""
    leader = store.leading(1)
    if leader and not with_designs(store, leader):
        leader = with_designs(store, store.leading(store.progress.trials), warn=False)[:1]
    keys = store.read(leader).results.keys.tolist()
    store.progress.best = (keys[0].real, keys[0].imag, leader[0]) if leader else NO_BEST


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
