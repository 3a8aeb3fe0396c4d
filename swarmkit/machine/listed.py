"""With a list of candidates: the rows that may still be asked, and the end of the run when none is left.

A strategy need know nothing of this. A proposal whose row is taken is handed out as the nearest free row.
"""

import math

import numpy as np

from swarmkit.arrays import Bools, Floats
from swarmkit.errors import InputError
from swarmkit.machine.record.store import Store
from swarmkit.space.encoding import Encoding


def asks_rows_once(store: Store) -> bool:
    """Has the run a list whose rows do not repeat?"""
    return store.settings.candidates is not None and not store.settings.noisy


def budget_of(store: Store) -> int | None:
    """How many candidates the run can hand out in all: its budget, or fewer if its list ends before that."""
    settings, progress = store.settings, store.progress
    budget, listed = settings.max_evaluations, settings.encoding.listed
    if listed is None or settings.noisy:
        return budget
    if (budget or math.inf) <= progress.handed_out + len(listed.rows) - progress.trials:
        return budget
    free = int(np.count_nonzero(free_rows(store, settings.encoding)))
    end = progress.handed_out + progress.enqueued + free
    return min(end, budget or end)


def free_rows(store: Store, encoding: Encoding, reserved: Floats | None = None) -> Bools:
    """For each listed row of the encoding: is it neither tried, nor enqueued, nor reserved?"""
    whole, listed = store.settings.encoding.listed, encoding.listed
    assert whole is not None and listed is not None
    if store.settings.noisy:
        return np.ones(len(listed.rows), dtype=bool)
    free = _untried(store).copy()
    for rows in (store.queued(store.progress.enqueued) if store.progress.enqueued else None, reserved):
        if rows is not None:
            places = whole.places(rows)
            free[places[places >= 0]] = False
    return free if listed is whole else free[whole.places(listed.rows)]


def _untried(store: Store) -> Bools:
    """It reads only the trials that are new since the last call."""
    progress, listed = store.progress, store.settings.encoding.listed
    assert listed is not None
    key, read, untried = store.cache.pop("untried rows", (None, 0, None))
    if key != (listed, progress.cancelled) or read > progress.trials:
        read, untried = 0, np.ones(len(listed.rows), dtype=bool)
    if read < progress.trials:
        table = store.read(range(read, progress.trials))
        places = listed.places(table.x[~table.spoilt])
        untried[places[places >= 0]] = False
    store.cache["untried rows"] = (listed, progress.cancelled), progress.trials, untried
    return untried  # type: ignore[no-any-return]


def without_repeats(store: Store, rows: Floats, encoding: Encoding, reserved: Floats | None = None) -> Floats:
    """Proposals as distinct rows that are free; fewer, if not enough are left."""
    if encoding.listed is None or store.settings.noisy:
        return rows
    return encoding.listed.nearest_free(rows, free_rows(store, encoding, reserved))


def within_list(store: Store, count: int, encoding: Encoding, reserved: Floats) -> int:
    """How many of `count` candidates the list has left with the fixed settings of `encoding`.

    Raises:
        InputError: If that is none, and no row is reserved for this ask either.
    """
    if not asks_rows_once(store):
        return count
    left = int(np.count_nonzero(free_rows(store, encoding, reserved)))
    if not left and not len(reserved):
        raise InputError("every row of candidates that has the fixed settings has been asked already")
    return min(count, left)
