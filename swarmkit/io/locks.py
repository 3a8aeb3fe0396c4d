"""Whether a file system has the locks that let processes share a file."""

import errno
import sys
import tempfile
from pathlib import Path

from swarmkit.errors import StorageError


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
