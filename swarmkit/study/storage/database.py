"""The study file: how it comes to be, and transactions on it.

It uses SQLite's rollback journal, which needs file locks alone. A write-ahead log needs shared memory,
which a network file system does not give, and keeps told results in a second file.
"""

import contextlib
import itertools
import os
import sqlite3
import time
from collections.abc import Iterator
from pathlib import Path

from swarmkit.errors import InputError, StorageError, short_repr
from swarmkit.io.locks import check_locks
from swarmkit.io.text import MEGABYTE, PathLike

from .schema import APPLICATION_ID, VERSION, Damaged, check_tables, create_tables

MAX_WAIT_SECONDS = 600
MAX_BYTES_CHECKED_WHOLE = MEGABYTE // 2

_TROUBLE_WITH_STORAGE = {
    sqlite3.SQLITE_FULL: "free some space, and try again",
    sqlite3.SQLITE_IOERR: "check the disk and its free space, and try again",
    sqlite3.SQLITE_BUSY: f"another process has held it for {MAX_WAIT_SECONDS} s",
    sqlite3.SQLITE_READONLY: "both the file and its folder must be writable",
    sqlite3.SQLITE_CANTOPEN: "check that it is still there, and that it and its folder are writable",
    sqlite3.SQLITE_PERM: "check its permissions",
    sqlite3.SQLITE_TOOBIG: "the optimizer's state is past SQLite's limit of 1 GB",
}


class AlreadyThere(InputError):
    """A new study would overwrite something."""


class Database:
    """Each transaction has a connection of its own, so threads and forked processes need no care."""

    def __init__(self, path: PathLike) -> None:
        if not isinstance(path, str | os.PathLike) or "\0" in os.fsdecode(path):
            raise InputError(f"a study's path must be a file name, not {short_repr(path)}")
        self.name = os.fsdecode(path)
        self.path = Path(os.path.expanduser(self.name)).absolute()  # noqa: PTH111 (pathlib raises for ~typo)

    @contextlib.contextmanager
    def creating(self) -> Iterator[sqlite3.Connection]:
        """A new file's first transaction. The file gets its name only once it is whole."""
        self._check_place_is_free()
        draft = self.path.with_name(f".swarmkit-{os.urandom(8).hex()}.part")
        try:
            with self._translating(), contextlib.closing(_connect(draft, "mode=rwc")) as connection:
                connection.execute("PRAGMA journal_mode = MEMORY")
                _begin(connection, True, self.path.parent)
                create_tables(connection)
                yield connection
                connection.execute("COMMIT")
            _publish(draft, self.path)
        except FileExistsError:
            raise self._already_there() from None
        except OSError as error:
            raise StorageError(f"cannot create {self.name}: {error.strerror}") from error
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()

    def _check_place_is_free(self) -> None:
        has_journal = os.path.lexists(f"{self.path}-journal")  # first, as another process may be creating it
        if os.path.lexists(self.path):
            raise self._already_there()
        if has_journal:  # SQLite would play it back into the new file
            raise InputError(
                f"{self.name}-journal belongs to an earlier study of this name: keep it beside that "
                "study, or delete it if the study is gone"
            )
        if not os.path.isdir(self.path.parent):  # noqa: PTH112
            raise InputError(f"cannot create {self.name}: there is no folder {self.path.parent}")

    def _already_there(self) -> AlreadyThere:
        return AlreadyThere(f"{self.name} already exists, and is never overwritten: choose another name")

    def check(self, whole: bool = False) -> None:
        """Refuse what is not a study. A large file has all its pages checked only on request."""
        if not os.path.isfile(self.path):  # noqa: PTH113
            if os.path.exists(self.path):  # noqa: PTH110
                raise self._foreign()
            raise InputError(f"there is no study {self.name}: make it with `swarmkit new` or Study.create")
        # An ordinary connection would play back the journal of somebody else's database.
        with (
            contextlib.suppress(sqlite3.Error, UnicodeError),  # perhaps half written: look again under a lock
            contextlib.closing(_connect(self.path, "mode=ro&immutable=1")) as connection,
        ):
            self._check_header(connection)
        with self.transaction() as (connection, _):
            if whole or self.path.stat().st_size <= MAX_BYTES_CHECKED_WHOLE:
                (verdict,) = connection.execute("PRAGMA integrity_check(1)").fetchone()
                if verdict != "ok":
                    raise Damaged(verdict.splitlines()[-1])

    @contextlib.contextmanager
    def transaction(self, write: bool = False) -> Iterator[tuple[sqlite3.Connection, int]]:
        """A connection, and the file's version. What is written is undone if the block raises."""
        with self._translating(), contextlib.closing(_connect(self.path, "mode=rw")) as connection:
            _begin(connection, write, self.path.parent)
            version = self._check_header(connection)
            check_tables(connection, version, self.name)
            yield connection, version
            connection.execute("COMMIT")

    def _check_header(self, connection: sqlite3.Connection) -> int:
        if connection.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
            raise self._foreign()
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        if version > VERSION:
            raise InputError(
                f"{self.name} is from a newer release: it has format version {version}, and this release "
                f"reads up to {VERSION}: upgrade swarmkit"
            )
        return int(version)

    def _foreign(self) -> InputError:
        return InputError(f"{self.name} is not a swarmkit study: name a file that `swarmkit new` made")

    @contextlib.contextmanager
    def _translating(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, Damaged, UnicodeDecodeError) as error:
            code = _code(error)
            if code == sqlite3.SQLITE_NOTADB:
                raise self._foreign() from None
            if advice := _TROUBLE_WITH_STORAGE.get(code):
                check_locks(self.path.parent)
                raise StorageError(
                    f"cannot use {self.name} ({error}): {advice}. What it held before is intact"
                ) from error
            raise InputError(
                f"{self.name} is damaged ({str(error)[:200]}), and was left as it is: go back to a copy"
            ) from error


def _code(error: Exception) -> int:
    return (getattr(error, "sqlite_errorcode", None) or 0) & 0xFF


def sqlite_uri(uri: str) -> str:
    """SQLite takes no server in a URI's usual place, so a network share's goes into the path."""
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def _connect(path: Path, options: str) -> sqlite3.Connection:
    # SQLite's own waiting is deaf to Ctrl-C, and backs off until busier processes starve this one.
    return sqlite3.connect(
        f"{sqlite_uri(path.as_uri())}?{options}", uri=True, timeout=0.05, isolation_level=None
    )


def _begin(connection: sqlite3.Connection, write: bool, folder: Path) -> None:
    """Take every lock that the transaction will need, so that nothing later has to wait."""
    deadline = time.monotonic() + MAX_WAIT_SECONDS
    for attempt in itertools.count():
        try:
            if not connection.in_transaction:
                connection.execute("PRAGMA trusted_schema = OFF")
                connection.execute("PRAGMA cell_size_check = ON")
                connection.execute("PRAGMA fullfsync = ON")
                connection.execute("PRAGMA synchronous = EXTRA")  # a commit is the journal's removal
                connection.execute("BEGIN EXCLUSIVE" if write else "BEGIN")
            connection.execute("PRAGMA schema_version").fetchone()
            return
        except sqlite3.OperationalError as error:
            if _code(error) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            if attempt == 20:  # SQLite takes a file system without locks for a busy one
                check_locks(folder)


def _publish(draft: Path, path: Path) -> None:
    try:
        os.link(draft, path)
    except FileExistsError:
        raise
    except OSError:  # a file system without hard links
        path.touch(exist_ok=False)
        draft.replace(path)
    with contextlib.suppress(OSError):  # Windows cannot open a folder
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
