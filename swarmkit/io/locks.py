"""File locks: those that let processes share a file, and those by which Windows guards an open one."""

import errno
import sys
import tempfile
import time
from pathlib import Path

from swarmkit.errors import StorageError

_SECONDS_TO_REPLACE = 2 if sys.platform == "win32" else 0


def check_locks(folder: Path) -> None:
    """Raise `StorageError` if files in the folder cannot be locked. A folder that cannot be tried passes."""
    if sys.platform == "win32":
        return
    import fcntl

    try:
        with tempfile.TemporaryFile(dir=folder) as probe:  # closing the real file would drop our locks on it
            fcntl.lockf(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP):
            raise StorageError(
                f"the file system of {folder} has no working file locks ({error.strerror}): work on a local "
                "disk, or have locks turned on for this one. Nothing was changed"
            ) from None


def replace_file(draft: Path, path: Path) -> None:
    """As `Path.replace`. Windows refuses while a browser or a virus scanner reads either file, so wait."""
    deadline = time.monotonic() + _SECONDS_TO_REPLACE
    while True:
        try:
            draft.replace(path)
            return
        except PermissionError:
            if time.monotonic() >= deadline:
                raise
            time.sleep(0.02)
