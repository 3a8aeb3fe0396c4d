"""From earlier versions of the study file to the present one."""

import sqlite3

import numpy as np
from attrs import frozen

from swarmkit.checkpoint.envelope import reraise_as_input_error, unseal
from swarmkit.core.strategy import Rounds, Search, Strategy
from swarmkit.errors import InputError, StrategyError
from swarmkit.machine.record.table import ADDED, OUTSIDE
from swarmkit.machine.settings import Settings
from swarmkit.machine.snapshots.version1 import present_round, progress_of, upgraded_engine, upgraded_settings
from swarmkit.machine.snapshots.version2 import OUTSIDE_ORIGIN, upgrade_trials, upgraded_progress

from .rows import TrialRow, as_table, design_hash, to_blob, verified
from .schema import Damaged, create_tables
from .store import SqliteStore


@frozen
class Absent(Strategy):
    """Stands in for a strategy that is not at hand."""

    def step(self, state: object, search: Search, /) -> Rounds[None]:
        raise StrategyError("the study's strategy was not named")


def migrate(connection: sqlite3.Connection, version: int) -> None:
    """Rewrite the tables of that version, inside the caller's transaction. It needs no strategy."""
    try:
        with reraise_as_input_error():
            {1: _from_version_1, 2: _from_version_2}[version](connection)
    except InputError as error:
        raise Damaged(error) from None


def _stored_rows(connection: sqlite3.Connection) -> list[TrialRow]:
    rows = [
        TrialRow(*verified(row, "trial")) for row in connection.execute("SELECT * FROM trials ORDER BY id")
    ]
    if [row.id for row in rows] != list(range(len(rows))):
        raise Damaged("trials are missing")
    return rows


def _from_version_2(connection: sqlite3.Connection) -> None:
    store, rows = SqliteStore(), _stored_rows(connection)
    store.connection = connection
    settings = Settings.with_strategy(store.read_part("settings"), Absent())
    outside = as_table(settings, [row for row in rows if row.origin == OUTSIDE_ORIGIN])
    upgrade_trials(settings, outside)
    for id, x in zip(outside.ids.tolist(), outside.x, strict=True):
        rows[id] = rows[id]._replace(origin=ADDED, flags=OUTSIDE, x=to_blob(x), design=design_hash(x))
    added = sum(row.origin == ADDED for row in rows)
    constraint_count = max((len(row.constraints or b"") // 8 for row in rows), default=0)

    connection.execute("DROP TABLE trials")
    create_tables(connection, but=("study", "history", "parts", "queue", "inbox"))
    store.write_rows(rows)
    store.write_part("progress", upgraded_progress(store.read_part("progress"), added, constraint_count))


def _from_version_1(connection: sqlite3.Connection) -> None:
    """That version held a checkpoint from the start of each round."""
    ((text,),) = connection.execute("SELECT data FROM checkpoint").fetchmany(2)
    content = unseal(text)
    data = upgraded_settings(content["settings"]) | {"history": True}
    settings, engine = Settings.with_strategy(data, Absent()), content["engine"]
    sign = settings.signs.item()
    rows = [
        row._replace(
            loss=None if row.value is None else sign * row.value,
            design=design_hash(np.frombuffer(row.x, "<f8")),
        )
        for row in _stored_rows(connection)
    ]
    progress = progress_of(settings, engine, len(rows), as_table(settings, rows))

    connection.execute("DROP TABLE checkpoint")
    connection.execute("DROP TABLE trials")
    create_tables(connection, but=("study", "history"))
    store = SqliteStore()
    store.connection, store.settings = connection, settings
    store.write_rows(rows)
    store.set_queue(present_round(settings, engine)[len(rows) - progress.round_start :])
    store.write_part("settings", data)
    store.write_part("search", upgraded_engine(settings, engine))
    store.write_part("progress", progress.to_data())
