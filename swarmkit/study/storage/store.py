"""A run in the tables of a study file. A call reads and writes only the rows that it concerns."""

import json
import os
import sqlite3
import time
from collections.abc import Iterable
from typing import Any

import numpy as np

from swarmkit.arrays import Floats, Ints
from swarmkit.checkpoint.envelope import reraise_as_input_error
from swarmkit.core.results import Record
from swarmkit.errors import InputError, StrategyError
from swarmkit.machine.record.store import Engine, Progress, Store, StrategyAbsent
from swarmkit.machine.record.table import Ids, Results, TrialTable, design_bytes
from swarmkit.machine.settings import Settings
from swarmkit.machine.snapshots.checkpoint import ENGINES, engine_from_data

from .rows import TrialRow, as_table, checksum, design_hash, from_blobs, sealed, to_blob, verified
from .schema import Damaged

_WRITE_TRIAL = f"REPLACE INTO trials VALUES ({', '.join('?' * (len(TrialRow._fields) + 1))})"
_RANKED = "SELECT id FROM trials WHERE state = ? ORDER BY violation {0}, loss {0}, id {0} LIMIT ?"


class SqliteStore(Store):
    """It lasts as long as its study is open, and has a `connection` during each transaction.

    The settings, the counters and each engine are a *part*: JSON with a revision. An engine is read only when
    a strategy must run, and stays in memory for as long as its revision is the file's.
    """

    connection: sqlite3.Connection

    def __init__(self) -> None:
        self.cache = {}
        self.holder: str | None = None
        """In whose name new trials are handed out."""
        self._engines: dict[str, tuple[str, Engine]] = {}

    def forget(self) -> None:
        """Trust nothing in memory, as after a transaction that was undone."""
        self.cache, self._engines = {}, {}

    def now(self) -> float:
        return time.time()

    def revision(self, part: str) -> str | None:
        row = self.connection.execute("SELECT revision FROM parts WHERE name = ?", (part,)).fetchone()
        return None if row is None else str(row[0])

    def read_part(self, name: str, default: Any = None) -> Any:
        """A part's data. One without a default must be there."""
        row = self.connection.execute(
            "SELECT name, data, checksum FROM parts WHERE name = ?", (name,)
        ).fetchone()
        if row is None and default is not None:
            return default
        try:
            return json.loads(verified(row, "the part")[1])
        except (RecursionError, TypeError, ValueError):
            raise Damaged(f"its {name} cannot be read") from None

    def write_part(self, name: str, data: Any) -> str:
        """Returns the part's new revision."""
        text, revision = json.dumps(data, allow_nan=False), new_token()
        self.connection.execute(
            "REPLACE INTO parts VALUES (?, ?, ?, ?)", (name, revision, checksum((name, text)), text)
        )
        return revision

    def load_progress(self) -> None:
        try:
            with reraise_as_input_error():
                self.progress = Progress.from_data(self.read_part("progress"))
        except InputError as error:
            raise Damaged(error) from None
        if self._number("SELECT coalesce(max(id) + 1, 0) FROM trials") != self.progress.trials:
            raise Damaged("its trials do not fit its counters")

    def _number(self, query: str) -> Any:
        return self.connection.execute(query).fetchone()[0]

    def engine(self, name: str) -> Engine | None:
        if not self.has_strategy:
            raise StrategyAbsent
        if (revision := self.revision(name)) is None:
            return None
        if self._engines.get(name, ("",))[0] != revision:
            with reraise_as_input_error():
                self._engines[name] = revision, engine_from_data(self.settings, name, self.read_part(name))
        engine = self._engines[name][1]
        engine.settings = self.settings
        return engine

    def save_engine(self, name: str, engine: Engine) -> None:
        try:
            self._engines[name] = self.write_part(name, engine.to_data()), engine
        except StrategyError:
            self._engines.pop(name, None)
            raise

    def drop_engines(self) -> None:
        self.connection.executemany("DELETE FROM parts WHERE name = ?", [(name,) for name in ENGINES])
        self._engines = {}

    def save_settings(self, settings: Settings) -> None:
        data = settings.to_data()
        if settings.strategy is self.settings.strategy:  # it may be a stand-in
            stored = self.read_part("settings")
            data |= {name: stored[name] for name in ("strategy", "requested_strategy")}
        else:
            self.has_strategy = True
        self.write_part("settings", data)
        self.settings = settings

    def set_queue(self, rows: Floats) -> None:
        self.connection.execute("DELETE FROM queue")
        cells = map(sealed, enumerate(map(to_blob, rows)))
        self.connection.executemany("INSERT INTO queue VALUES (?, ?, ?)", cells)

    def queued(self, count: int | None = None) -> Floats:
        count = self.progress.waiting if count is None else count
        first = self._number("SELECT coalesce(max(place) + 1, 0) FROM queue") - self.progress.waiting
        found = self.connection.execute(
            "SELECT * FROM queue WHERE place >= ? AND place < ? ORDER BY place", (first, first + count)
        )
        rows = [verified(row, "the queued candidate") for row in found]
        if len(rows) != count:
            raise Damaged("queued candidates are missing")
        return from_blobs([row[1] for row in rows], len(self.settings.space))

    def append(
        self, ids: range, rows: Floats, origin: int, iteration: int, number: int | None = None, skip: int = 0
    ) -> None:
        blank = TrialRow(
            0, iteration, b"", "pending", None, None, None, self.now(), None, self.holder, origin
        )
        self.write_rows(
            blank._replace(
                id=id,
                x=to_blob(x),
                number=-1 if number is None or place < skip else number + place,
                design=design_hash(x),
            )
            for place, (id, x) in enumerate(zip(ids, rows, strict=True))
        )

    def write(self, ids: Ids, results: Results, iteration: int | None = None) -> None:
        now = self.now()
        rows = [row.told(self.settings, results, place, now) for place, row in enumerate(self.rows(ids))]
        self.write_rows(rows if iteration is None else (row._replace(iteration=iteration) for row in rows))

    def flag(self, ids: Ids, flag: int) -> None:
        self.write_rows([row.flagged(flag) for row in self.rows(ids)])

    def rewrite(self, table: TrialTable) -> None:
        now, rows = self.now(), self.rows(range(self.progress.trials))
        self.write_rows(
            row._replace(x=to_blob(x), design=design_hash(x), flags=flags).told(
                self.settings, table.results, row.id, now
            )
            for row, x, flags in zip(rows, table.x, table.flags.tolist(), strict=True)
        )

    def write_rows(self, rows: Iterable[TrialRow]) -> None:
        self.connection.executemany(_WRITE_TRIAL, map(sealed, rows))

    def rows(self, ids: Ids) -> list[TrialRow]:
        """The rows of these trials, all of which must be there."""
        if type(ids) is range and ids.step == 1:
            query = "SELECT * FROM trials WHERE id >= ? AND id < ? ORDER BY id"
            found = self.connection.execute(query, (ids.start, ids.stop)).fetchall()
        else:
            found = [
                row
                for id in ids
                for row in self.connection.execute("SELECT * FROM trials WHERE id = ?", (id,))
            ]
        if len(found) != len(ids):
            raise Damaged(f"trials between {min(ids)} and {max(ids)} are missing")
        return [TrialRow(*verified(row, "trial")) for row in found]

    def read(self, ids: Ids) -> TrialTable:
        return as_table(self.settings, self.rows(ids))

    def _ranked(self, state: str, count: int | None = None, order: str = "ASC") -> list[int]:
        return [id for (id,) in self.connection.execute(_RANKED.format(order), (state, count or -1))]

    def pending(self, latest: int | None = None) -> list[int]:
        return self._ranked("pending", latest, "DESC")[::-1]

    def failed(self) -> list[int]:
        return sorted(self._ranked("failed"))

    def outside(self, latest: int) -> list[int]:
        return sorted(self._ranked("outside"))[-latest:]

    def leading(self, count: int) -> list[int]:
        return self._ranked("complete", count)

    def feasible(self) -> tuple[Ints, Floats]:
        column = "objectives" if self.settings.several else "loss"
        query = f"SELECT id, {column} FROM trials NOT INDEXED WHERE state = 'complete' AND violation = 0"
        found = self.connection.execute(query).fetchall()
        ids, values = np.array([id for id, _ in found], dtype=np.int64), [cell for _, cell in found]
        try:
            if self.settings.several:
                return ids, from_blobs(values, len(self.settings.objectives))
            return ids, np.array(values, dtype=float)[:, None]
        except (TypeError, ValueError):
            raise Damaged("its values cannot be read") from None

    def find(self, rows: Floats) -> list[list[int]]:
        known: dict[bytes, list[int]] = {}
        for row in rows:
            if (design := design_bytes(row)) not in known:
                found = self.connection.execute(
                    "SELECT id, x FROM trials WHERE design = ? ORDER BY id", (design_hash(row),)
                )
                known[design] = [id for id, x in found if design_bytes(np.frombuffer(x, "<f8")) == design]
        return [known[design_bytes(row)] for row in rows]

    def post(self, ids: Ids) -> None:
        first = self._number("SELECT coalesce(max(place) + 1, 0) FROM inbox")
        self.connection.executemany("INSERT INTO inbox VALUES (?, ?, ?)", map(sealed, enumerate(ids, first)))

    def inbox(self) -> list[int]:
        return [
            verified(row, "the inbox's row")[1]
            for row in self.connection.execute("SELECT * FROM inbox ORDER BY place")
        ]

    def clear_inbox(self) -> None:
        self.connection.execute("DELETE FROM inbox")

    def add_record(self, record: Record) -> None:
        self.connection.execute("REPLACE INTO history VALUES (?, ?, ?, ?, ?)", sealed(record))

    def records(self) -> list[Record]:
        found = self.connection.execute("SELECT * FROM history ORDER BY iteration")
        return [Record(*verified(row, "iteration")) for row in found]


def new_token() -> str:
    return os.urandom(8).hex()
