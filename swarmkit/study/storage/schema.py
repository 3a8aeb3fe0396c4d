"""The tables of a study file. A file's must have this very text, so any change is a new version."""

import sqlite3

from swarmkit.errors import InputError, short_repr

APPLICATION_ID = int.from_bytes(b"SWKT")
VERSION = 3

_STUDY = "CREATE TABLE study (key TEXT NOT NULL, revision TEXT NOT NULL)"
_HISTORY = (
    "CREATE TABLE history (iteration INTEGER PRIMARY KEY, evaluations INTEGER NOT NULL, "
    "value REAL, violation REAL, checksum INTEGER NOT NULL)"
)
_TRIALS = (
    "CREATE TABLE trials (id INTEGER PRIMARY KEY, iteration INTEGER NOT NULL, x BLOB NOT NULL, "
    "state TEXT NOT NULL, value REAL, violation REAL, notes TEXT, asked_at REAL NOT NULL, "
    "told_at REAL, holder TEXT, {}checksum INTEGER NOT NULL)"
)
_COLUMNS_2 = (
    "origin INTEGER NOT NULL, number INTEGER NOT NULL, loss REAL, objectives BLOB, constraints BLOB, "
    "pieces BLOB, corrections TEXT, params TEXT, design INTEGER NOT NULL, "
)
SCHEMAS = {
    1: {
        "study": _STUDY,
        "checkpoint": "CREATE TABLE checkpoint (revision TEXT NOT NULL, data TEXT NOT NULL)",
        "trials": _TRIALS.format(""),
        "history": _HISTORY,
    },
    2: {
        "study": _STUDY,
        "history": _HISTORY,
        "parts": (
            "CREATE TABLE parts (name TEXT PRIMARY KEY, revision TEXT NOT NULL, checksum INTEGER NOT NULL, "
            "data TEXT NOT NULL)"
        ),
        "trials": _TRIALS.format(_COLUMNS_2),
        "trials_by_rank": "CREATE INDEX trials_by_rank ON trials (state, violation, loss)",
        "trials_by_design": "CREATE INDEX trials_by_design ON trials (design)",
        "queue": "CREATE TABLE queue (place INTEGER PRIMARY KEY, x BLOB NOT NULL, checksum INTEGER NOT NULL)",
        "inbox": "CREATE TABLE inbox (place INTEGER PRIMARY KEY, id INTEGER NOT NULL, "
        "checksum INTEGER NOT NULL)",
    },
}
SCHEMAS[3] = SCHEMAS[2] | {
    "trials": _TRIALS.format(_COLUMNS_2 + "flags INTEGER NOT NULL, outputs TEXT, curves BLOB, ")
}


class Damaged(Exception):
    """Raised inside a transaction, which adds the file's name."""


def create_tables(connection: sqlite3.Connection, but: tuple[str, ...] = ()) -> None:
    """Make the present version's tables, except those named."""
    for name, statement in SCHEMAS[VERSION].items():
        if name not in but:
            connection.execute(statement)
    connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    connection.execute(f"PRAGMA user_version = {VERSION}")


def check_tables(connection: sqlite3.Connection, version: int, name: str) -> None:
    """Users may add tables and views. A trigger, or an index on an expression, is code that we would run."""
    if version not in SCHEMAS:
        raise Damaged(f"there is no format version {version}")
    entries = connection.execute("SELECT name, sql, type FROM sqlite_master").fetchall()
    if missing := SCHEMAS[version].items() - {entry[:2] for entry in entries}:
        raise Damaged(f"its table {min(missing)[0]} is missing or was changed")
    for entry, sql, kind in entries:
        if entry not in SCHEMAS[version] and not str(sql).startswith(
            ("CREATE VIEW ", "CREATE TABLE ", "None")
        ):
            word = "index" if kind == "index" else "trigger"
            raise InputError(
                f"{name} has the {word} {short_repr(entry)}, which is not part of a study: "
                f"remove it with DROP {word.upper()} {entry} in an SQLite tool, "
                "and keep such things in a copy"
            )
