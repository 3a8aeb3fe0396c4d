"""A run in memory."""

import itertools
from typing import Any

import numpy as np

from swarmkit.arrays import Bools, Floats, Ints
from swarmkit.core.pareto import is_nondominated
from swarmkit.core.population import FAILED
from swarmkit.core.results import Record
from swarmkit.machine.settings import Settings

from .store import Engine, Progress, Store
from .table import (
    ADDED,
    ASKED,
    CANCELLED,
    NO_DETAILS,
    OUTSIDE,
    PENDING,
    Ids,
    Results,
    TrialTable,
    design_bytes,
    is_complete,
    is_partial,
)

MAX_NUMBERS = 2**26
"""Once designs and curves hold so many numbers (512 MB), old trials are forgotten as with `history=False`."""
RECENT_TRIALS = 2048
"""A store that forgets still keeps so many for a steady strategy or for noise, and else the added ones."""
_MIN_ROOM = 2**15  # in numbers


class MemoryStore(Store):
    """The trials are rows of arrays: first the old ones that were kept, then all from the id `_recent` on."""

    def __init__(self, settings: Settings, progress: Progress | None = None) -> None:
        self.settings, self.progress, self.cache = settings, progress or Progress(), {}
        self.engines: dict[str, Engine] = {}
        self._queue: Floats = np.empty((0, len(settings.space)))
        self._inbox: dict[int, None] = {}  # an ordered set
        self._records: list[Record] = []
        objectives = np.empty((0, len(settings.signs))) if settings.several else None
        none = np.empty(0, dtype=np.int64)
        results = Results(none.astype(complex), objectives)
        self.load(TrialTable(none, self._queue, none, none, none, none, results))

    def load(self, table: TrialTable, room: int = 0) -> None:
        """Hold these trials and no others, with room for so many more."""
        results, count = table.results, len(table.ids)
        size = 2 * (count + room) + _MIN_ROOM // len(self.settings.space)

        def grown(column: Any, blank: Any) -> Any:
            larger = np.empty((size, *column.shape[1:]), column.dtype)
            larger[:count] = column
            if blank is not None:
                larger[count:] = blank
            return larger

        x, keys = grown(table.x, None), grown(results.keys, PENDING)
        labels = grown(table.origins, ASKED), grown(table.numbers, -1), grown(table.iterations, 0)
        flags = grown(table.flags, 0)
        objectives = None if results.objectives is None else grown(results.objectives, np.inf)
        pairs = zip(table.ids.tolist(), results.details, strict=True) if results.details else ()
        details, out = {id: one for id, one in pairs if one is not NO_DETAILS}, table.ids[table.pending]
        # No call from here on, at which Ctrl-C could strike.
        self._x, self._keys, self._objectives, self._details = x, keys, objectives, details
        (self._origins, self._numbers, self._iterations), self._flags = labels, flags
        self._old_ids, self._recent = table.ids, self.progress.trials
        self._shift = self._recent - count  # a recent trial's id, less its row
        self._out, self._out_until = out, self._recent  # the ids below the second that were last seen pending
        self._designs: dict[bytes, list[int]] = {}
        self._indexed = 0

    @property
    def keeps_all(self) -> bool:
        progress = self.progress
        curves = max(progress.trials - RECENT_TRIALS, 0) * progress.curve_length  # recent ones stay anyway
        return self.settings.history and progress.trials * self._x.shape[1] + curves <= MAX_NUMBERS

    @property
    def _count(self) -> int:
        return self.progress.trials - self._shift

    def _ids(self) -> Ints:
        return np.concatenate((self._old_ids, np.arange(self._recent, self.progress.trials)))

    def _places(self, ids: Ids | Ints) -> Any:
        """The rows of these trials, as a slice or an array."""
        if type(ids) is range and ids.start >= self._recent and ids.step == 1:
            return slice(ids.start - self._shift, ids.stop - self._shift)
        wanted = np.asarray(ids, dtype=np.int64)
        return np.where(wanted < self._recent, self._old_ids.searchsorted(wanted), wanted - self._shift)

    def needed(self) -> TrialTable:
        """All trials or, if it does not keep all, those that the run still needs."""
        ids = self._ids()
        return self._table(ids, slice(len(ids))) if self.keeps_all else self._table_of(ids[self._is_needed()])

    def _is_needed(self) -> Bools:
        progress, settings, ids = self.progress, self.settings, self._ids()
        first = min((progress.trials if settings.steady else progress.round_start, *progress.polish_round))
        needed: Bools = (ids >= first) | self._is_remembered(ids)
        needed |= self._is_pending(slice(len(ids))) | (self._iterations[: len(ids)] >= progress.iteration)
        needed[self._places(self.inbox())] = True
        if settings.several:
            feasible, objectives = self.feasible()
            needed[self._places(feasible[is_nondominated(objectives)])] = True
        return needed

    def _is_pending(self, places: Any) -> Bools:
        pending: Bools = np.isnan(self._keys[places])
        if self.progress.cancelled:
            pending &= self._flags[places] & CANCELLED == 0
        return pending

    def _is_remembered(self, ids: Ints) -> Bools:
        recent: Bools = ids >= self.progress.trials - RECENT_TRIALS
        if not (self.settings.steady or self.settings.noisy):
            recent &= self._origins[self._places(ids)] == ADDED
        recent |= ids == self.progress.best_id
        return recent

    def remembered(self, ids: list[int]) -> list[int]:
        if self.keeps_all or not ids:
            return ids
        return list(itertools.compress(ids, self._is_remembered(np.array(ids))))

    def engine(self, name: str) -> Engine | None:
        return self.engines.get(name)

    def save_engine(self, name: str, engine: Engine) -> None:
        self.engines[name] = engine

    def drop_engines(self) -> None:
        self.engines = {}

    def save_settings(self, settings: Settings) -> None:
        self.settings = settings
        for engine in self.engines.values():
            engine.settings = settings

    def set_queue(self, rows: Floats) -> None:
        self._queue = rows

    def queued(self, count: int | None = None) -> Floats:
        first = len(self._queue) - self.progress.waiting
        return self._queue[first : None if count is None else first + count]

    def append(
        self, ids: range, rows: Floats, origin: int, iteration: int, number: int | None = None, skip: int = 0
    ) -> None:
        if ids.stop - self._shift > len(self._keys):
            self.load(self.needed(), len(ids))
        places = slice(ids.start - self._shift, ids.stop - self._shift)
        self._x[places], self._iterations[places] = rows, iteration
        if origin != ASKED:
            self._origins[places] = origin
        if number is not None:
            self._numbers[places] = np.arange(number, number + len(ids))
            if skip:
                self._numbers[places][:skip] = -1

    def write(self, ids: Ids, results: Results, iteration: int | None = None) -> None:
        places = self._places(ids)
        self._keys[places] = results.keys
        if iteration is not None:
            self._iterations[places] = iteration
        if self._objectives is not None:
            self._objectives[places] = results.objectives
        if results.details:
            self._details.update(zip(ids, results.details, strict=True))

    def flag(self, ids: Ids, flag: int) -> None:
        self._flags[self._places(ids)] |= flag

    def rewrite(self, table: TrialTable) -> None:
        self.load(table)

    def read(self, ids: Ids) -> TrialTable:
        wanted = np.arange(ids.start, ids.stop, ids.step) if type(ids) is range else np.array(ids, np.int64)
        if self._shift:  # some are forgotten
            wanted = wanted[self._is_kept(wanted)]
        return self._table_of(wanted)

    def _is_kept(self, ids: Ints) -> Bools:
        kept: Bools = ids >= self._recent
        if len(self._old_ids):
            kept |= self._old_ids.take(self._old_ids.searchsorted(ids), mode="clip") == ids
        return kept

    def _table_of(self, ids: Ints) -> TrialTable:
        return self._table(ids, self._places(ids))

    def _table(self, ids: Ints, places: Any) -> TrialTable:
        objectives = None if self._objectives is None else self._objectives[places]
        details = [self._details.get(id, NO_DETAILS) for id in ids.tolist()] if self._details else None
        labels = self._origins[places], self._flags[places], self._numbers[places], self._iterations[places]
        return TrialTable(ids, self._x[places], *labels, Results(self._keys[places], objectives, details))

    def pending(self, latest: int | None = None) -> list[int]:
        out = np.concatenate((self._out, np.arange(self._out_until, self.progress.trials)))
        self._out, self._out_until = out[self._is_pending(self._places(out))], self.progress.trials
        ids: list[int] = self._out[-(latest or 0) :].tolist()
        return ids

    def failed(self) -> list[int]:
        failed = (self._keys[: self._count] == FAILED) & (self._flags[: self._count] == 0)
        if not self.keeps_all:  # the answer must not depend on when old trials were last dropped
            failed &= self._iterations[: self._count] >= self.progress.iteration
        goal, details = self.settings.goal, self._details
        return [
            id for id in self._ids()[failed].tolist() if not is_partial(goal, details.get(id, NO_DETAILS))
        ]

    def outside(self, latest: int) -> list[int]:
        ids = self._ids()[(self._flags[: self._count] == OUTSIDE) & ~np.isnan(self._keys[: self._count])]
        return self.remembered(ids.tolist())[-latest:]

    def _complete(self) -> Ints:
        return np.flatnonzero(is_complete(self._keys[: self._count], self._flags[: self._count]))

    def leading(self, count: int) -> list[int]:
        places = self._complete()
        keys = self._keys[places]
        order = keys.argmin(keepdims=True) if count == 1 < len(keys) else keys.argsort(kind="stable")[:count]
        ids: list[int] = self._ids()[places[order]].tolist()
        return ids

    def feasible(self) -> tuple[Ints, Floats]:
        places = self._complete()
        places = places[self._keys[places].real == 0]
        values = self._keys[places].imag[:, None] if self._objectives is None else self._objectives[places]
        return self._ids()[places], values

    def find(self, rows: Floats) -> list[list[int]]:
        # The index is made only now, so that a run which never looks a design up pays nothing.
        for place in range(self._indexed, self._count):
            id = int(self._old_ids[place]) if place < len(self._old_ids) else place + self._shift
            self._designs.setdefault(design_bytes(self._x[place]), []).append(id)
        self._indexed = self._count
        found = [self._designs.get(design_bytes(row), []) for row in rows]
        return found if self.keeps_all else list(map(self.remembered, found))

    def post(self, ids: Ids) -> None:
        self._inbox.update(dict.fromkeys(ids))

    def inbox(self) -> list[int]:
        return list(self._inbox)

    def clear_inbox(self) -> None:
        self._inbox = {}

    def add_record(self, record: Record) -> None:
        if self.settings.history:
            self._records[record.iteration - 1 :] = [record]

    def records(self) -> list[Record]:
        return list(self._records)

    def set_designs(self, ids: Ids, rows: Floats) -> None:
        """Fill in designs that were not known."""
        self._x[self._places(ids)] = rows
        self._designs, self._indexed = {}, 0
