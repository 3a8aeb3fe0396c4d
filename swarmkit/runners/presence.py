"""Which loops on a study are alive. Each holds a lock that the system lets go of when it dies."""

import contextlib
import os
import re
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

import filelock

_PREFIX = ".swarmkit-drive-"  # for `minimize` too, so that a drive of release 0.2 sees it


@contextlib.contextmanager
def present(study: Path, shared: Iterable[Path] = ()) -> Iterator[str]:
    """This loop's name, in which it holds candidates. `shared` are the files that all its programs get."""
    _sweep(study)
    holder = os.urandom(8).hex()
    path = _lock_file(study, holder)
    try:
        with filelock.FileLock(path):
            _list_file(path).write_bytes(b"\0".join(map(_real_name, shared)))
            yield holder
    finally:
        for file in (_list_file(path), path):
            with contextlib.suppress(OSError):  # on Windows, also while another loop looks at it
                file.unlink()


def has_left(study: Path, holder: str) -> bool:
    """Has the loop of that name ended? Then its files are removed."""
    if not re.fullmatch("[0-9a-f]{16}", holder):  # it comes from a file, and must not name any other path
        return True
    path = _lock_file(study, holder)
    if path.exists():
        try:
            with filelock.FileLock(path, timeout=0):
                pass
        except (filelock.Timeout, PermissionError):
            return False
        with contextlib.suppress(OSError):
            _list_file(path).unlink(missing_ok=True)
            path.unlink()
    return True


def _sweep(study: Path) -> None:
    """Remove the locks of loops that were killed while they held nothing. A new one may not be held yet."""
    for path in study.resolve().parent.glob(f"{_PREFIX}*"):
        with contextlib.suppress(OSError):
            if time.time() - path.stat().st_mtime > 60:
                has_left(study, path.name.removeprefix(_PREFIX))


def _lock_file(study: Path, holder: str) -> Path:
    return study.resolve().with_name(_PREFIX + holder)


def _list_file(lock_file: Path) -> Path:
    return lock_file.with_name(f"{lock_file.name}.shared")


def _real_name(path: Path) -> bytes:
    return os.fsencode(os.path.normcase(os.path.realpath(path)))


def others_share(study: Path, holder: str, shared: Path) -> bool:
    """Do the programs of another drive in the study's folder get this file or folder too?

    A drive that finds so removes the other's list. The other then knows it too, even if the first has left.
    """
    found = not _list_file(_lock_file(study, holder)).exists()
    for path in study.resolve().parent.glob(f"{_PREFIX}*"):
        name = path.name.removeprefix(_PREFIX)
        if name != holder and not has_left(study, name):
            with contextlib.suppress(OSError):
                if _real_name(shared) in _list_file(path).read_bytes().split(b"\0"):
                    found = True
                    _list_file(path).unlink()
    return found
