"""An open study file, as our own commands and loops use it."""

import contextlib
import sqlite3
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from swarmkit.checkpoint.envelope import reraise_as_input_error
from swarmkit.checkpoint.strategy import StrategyLike, describe_strategy, revive_strategy
from swarmkit.core.batch import Batch
from swarmkit.core.results import Trial
from swarmkit.errors import Finished, InputError, ResultsPending, StrategyError
from swarmkit.io.text import PathLike
from swarmkit.machine.queries import batch_of, trials_of
from swarmkit.machine.record.store import Progress
from swarmkit.machine.record.table import OUTSIDE
from swarmkit.machine.recording import end_round
from swarmkit.machine.run import Run
from swarmkit.machine.settings import Settings
from swarmkit.validation import check_float, check_int

from .database import Database
from .migration import Absent, migrate
from .rows import TrialRow
from .schema import VERSION, Damaged
from .store import SqliteStore, new_token

USER = "user"
"""The holder of what a plain `ask` hands out. Releases up to 0.2 stored no holder for it."""

_TRIALS_AT_A_TIME = 2000
_CHECKED_ON_OPENING = 100
_WAY_ON = (
    "All results are kept. To go on from them with a new state or another strategy, name one, as in "
    'revise(strategy="auto") or `swarmkit revise STUDY --strategy auto`'
)


class StudyFile:
    """The file itself is open only during a transaction.

    A file of an earlier version is read from a migrated copy in memory, until a writing transaction migrates
    it. In the same way, the strategy takes its step after a round that was told without it.

    Args:
        path: An existing study.
        strategy: The user's naming of its strategy, if that is their own.
        needs_strategy: If false, a strategy that is not at hand is no error: all but `ask` works without it.
    """

    key: str = ""
    """Tells this study from any other, even from one that takes over its file name."""
    revision: str
    """It changes with every write, by any process. This is the one that the last transaction saw."""
    strategy_name: str

    def __init__(
        self, path: PathLike, strategy: StrategyLike | None = None, needs_strategy: bool = True
    ) -> None:
        self.database, self._store, self._lock = Database(path), SqliteStore(), threading.RLock()
        self._strategy, self._needs_strategy = strategy, needs_strategy
        self._settings_revision: str | None = None
        self._stored_strategy: Any = None
        self._copy: tuple[str, sqlite3.Connection] | None = None
        self._run: Run | None = None
        self._writing = False
        self.database.check()
        with self.transaction() as run:  # the latest trials are the likeliest to have been edited
            self._store.rows(range(max(run.progress.trials - _CHECKED_ON_OPENING, 0), run.progress.trials))

    @staticmethod
    def create(path: PathLike, settings: Settings) -> None:
        """Make the file. It never overwrites one."""
        store = SqliteStore()
        with Database(path).creating() as connection:
            store.connection, store.settings, store.progress = connection, settings, Progress()
            connection.execute("INSERT INTO study VALUES (?, ?)", (new_token(), new_token()))
            store.write_part("settings", settings.to_data())
            Run(store).begin()
            store.write_part("progress", store.progress.to_data())

    @property
    def name(self) -> str:
        """The path as the user gave it."""
        return self.database.name

    @property
    def path(self) -> Path:
        return self.database.path

    @property
    def settings(self) -> Settings:
        """As the last transaction saw them."""
        return self._store.settings

    @contextlib.contextmanager
    def transaction(self, write: bool = False) -> Iterator[Run]:
        """The run, at one moment. What is written is on disk when the block ends, and is undone if it raises.

        Inside a writing transaction, a further one in the same thread is part of it.
        """
        with self._lock:
            if self._run is not None:
                assert self._writing or not write
                yield self._run
                return
            store, self._writing = self._store, write
            try:
                with self.database.transaction(write) as (connection, version):
                    self._identify(connection)
                    self._connect(connection, version, write)
                    before, self._run = attrs.evolve(store.progress), Run(store)
                    if store.progress.overdue and store.has_strategy:
                        end_round(store)
                    yield self._run
                    if store.progress != before:
                        store.write_part("progress", store.progress.to_data())
                    if connection.total_changes:
                        assert write
                        self.revision = new_token()
                        connection.execute("UPDATE study SET revision = ?", (self.revision,))
            except BaseException:
                store.forget()
                self._drop_copy()
                self._settings_revision = None
                raise
            finally:
                self._run, store.holder = None, None

    def _identify(self, connection: sqlite3.Connection) -> None:
        rows = connection.execute("SELECT key, revision FROM study").fetchmany(2)
        if len(rows) != 1 or not all(isinstance(cell, str) for cell in rows[0]):
            raise Damaged("its table study must have one row of text")
        if self.key not in ("", rows[0][0]):
            raise InputError(f"{self.name} was replaced by another study while it was open")
        self.key, self.revision = rows[0]

    def _connect(self, connection: sqlite3.Connection, version: int, write: bool) -> None:
        """Point the store at the file, or at a copy if a reader would have to change the file."""
        store = self._store
        if self._copy is not None and (write or self._copy[0] != self.revision):
            self._drop_copy()
        if version != VERSION and write:
            migrate(connection, version)
        elif version != VERSION and self._copy is None:
            migrate(self._make_copy(connection), version)
        store.connection = connection if self._copy is None else self._copy[1]
        self._load_settings()
        store.load_progress()
        if store.progress.overdue and store.has_strategy and not write and self._copy is None:
            store.connection = self._make_copy(connection)

    def _make_copy(self, connection: sqlite3.Connection) -> sqlite3.Connection:
        copy = sqlite3.connect(":memory:", isolation_level=None, check_same_thread=False)
        self._copy = self.revision, copy
        connection.backup(copy)
        copy.execute("PRAGMA trusted_schema = OFF")
        return copy

    def _drop_copy(self) -> None:
        if self._copy is not None:
            self._copy[1].close()
            self._copy = None

    def _load_settings(self) -> None:
        store = self._store
        if (revision := store.revision("settings")) is not None and revision == self._settings_revision:
            return
        data = store.read_part("settings")
        try:
            with reraise_as_input_error():
                stored = data["strategy"]
                self.strategy_name = str(stored["name"] or stored["class"])
                if self._stored_strategy not in (None, stored):  # a revision has changed it
                    is_ours = describe_strategy(store.settings.strategy) == stored
                    self._strategy = store.settings.strategy if is_ours else None
                self._stored_strategy = stored
                try:
                    # Kept, so that a user's file is run once, even if it is edited meanwhile.
                    self._strategy = revive_strategy(stored, data["requested_strategy"], self._strategy)
                except InputError:
                    if self._needs_strategy or self._strategy is not None:
                        raise
                    store.settings, store.has_strategy = Settings.with_strategy(data, Absent()), False
                else:
                    store.settings, store.has_strategy = Settings.from_data(data, self._strategy), True
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        self._settings_revision = revision

    def each_trial(self, start: int = 0) -> Iterator[Trial]:
        """The trials from that id on. They are read in parts, so that no writer is kept waiting."""
        while True:
            with self.transaction() as run:
                trials = trials_of(run.store, range(run.progress.trials)[start : start + _TRIALS_AT_A_TIME])
            yield from trials
            if len(trials) < _TRIALS_AT_A_TIME:
                return
            start += _TRIALS_AT_A_TIME

    def claim(
        self,
        n: int | None,
        reclaim: float | None = None,
        holder: str = USER,
        has_left: Callable[[str | None], bool] | None = None,
        *,
        fixed: Mapping[str, Any] | None = None,
        same: str | Sequence[str] = (),
    ) -> Batch:
        """An ask that first hands out again the pending candidates which nobody will tell.

        Any that a revision has excluded is passed over, and cancelled if the run would have to wait for it.

        Args:
            n: As for `ask`.
            reclaim: A candidate is abandoned once it has been out for so many seconds.
            holder: The name to hand the candidates out to. What it already holds is not abandoned.
            has_left: Says whether another holder is gone, so that its candidates are abandoned.
            fixed: As for `ask`.
            same: As for `ask`.
        """
        n = None if n is None else check_int("n", n, 1)
        if reclaim is not None and (fixed or same):
            raise InputError("reclaimed candidates need not keep fixed or same: reclaim in an ask of its own")
        reclaim = None if reclaim is None else check_float("reclaim, in seconds,", reclaim, 0)

        def is_abandoned(row: TrialRow) -> bool:
            if row.holder == holder != USER:
                return False
            overdue = reclaim is not None and max(now - row.asked_at, 0) >= reclaim
            return overdue or (has_left is not None and has_left(row.holder))

        store, refusal, rows = self._store, None, []
        with self.transaction(write=True) as run:
            now, store.holder = store.now(), holder
            n = n or (1 if store.settings.asynchronous else None)
            if (reclaim is not None or has_left is not None) and not run.has_reached_target():
                abandoned = list(filter(is_abandoned, store.rows(store.pending())))
                rows = [row for row in abandoned if not row.flags & OUTSIDE][:n]
                if not rows and abandoned and run.must_wait():  # for designs that a revision has excluded
                    run.cancel([row.id for row in abandoned])
                store.write_rows(row._replace(asked_at=now, holder=holder) for row in rows)
            batch = batch_of(store, [row.id for row in rows])
            if len(batch) != n:
                try:
                    new = run.ask(n and n - len(batch), fixed, same)
                    batch = batch_of(store, batch.ids + new.ids) if len(batch) else new
                except (ResultsPending, Finished) as error:
                    refusal = error  # the strategy may have moved on, which is worth keeping
                except StrategyError as error:
                    raise StrategyError(f"{error}. {_WAY_ON}") from error.__cause__
        if refusal and not len(batch):
            raise refusal
        return batch

    def attribute(self, name: str) -> Any:
        """What a command has stored about the study under that name, or `None`."""
        with self.transaction():
            return self._store.read_part("attributes", {}).get(name)

    def set_attribute(self, name: str, value: Any) -> None:
        """Store data that strict JSON can hold. Checkpoints do not have it."""
        with self.transaction(write=True):
            self._store.write_part("attributes", self._store.read_part("attributes", {}) | {name: value})
