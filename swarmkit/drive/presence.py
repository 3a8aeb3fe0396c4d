"""Which drives of a study are alive. Each holds a lock that the system lets go of when it dies."""

import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path

import filelock


@contextlib.contextmanager
def present(study: Path) -> Iterator[str]:
    """This drive's name, in which it holds candidates."""
    holder = os.urandom(8).hex()
    path = _lock_file(study, holder)
    try:
        with filelock.FileLock(path):
            yield holder
    finally:
        path.unlink(missing_ok=True)


def has_left(study: Path, holder: str) -> bool:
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
            path.unlink()
    return True


def _lock_file(study: Path, holder: str) -> Path:
    return study.resolve().with_name(f".swarmkit-drive-{holder}")
