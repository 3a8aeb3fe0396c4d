"""Files that a command is about to write."""

from collections.abc import Sequence
from pathlib import Path

from swarmkit.errors import InputError

from .text import PathLike

PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def checked_target(given: PathLike, suffixes: Sequence[str]) -> Path:
    """The path of a file to write, checked before the work that fills it is done.

    Args:
        given: The path as the user gave it.
        suffixes: The endings that its name may have, in lower case.

    Raises:
        InputError: If the name ends otherwise, is that of a folder or of a file that cannot be written, or
            lies in no existing folder.
    """
    path = Path(given)
    if path.suffix.lower() not in suffixes:
        raise InputError(f"cannot write {path}: its name must end in {' or '.join(suffixes)}")
    if path.is_dir() or not path.parent.is_dir():
        reason = "it is a folder" if path.is_dir() else f"there is no folder {path.parent}"
        raise InputError(f"cannot write {path}: {reason}")
    try:
        if path.is_file() and ".html" not in suffixes:  # a page is replaced, which waits for its readers
            path.open("ab").close()
    except PermissionError as error:  # as Windows reports a file that another program holds
        advice = "If it is open in Excel or another program, close it there"
        raise InputError(f"cannot write {path}: {error.strerror}. {advice}") from None
    return path
