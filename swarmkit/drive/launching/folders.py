"""A candidate's folder: what is put in it, and what it shows of the program's end."""

import contextlib
import hashlib
import itertools
import os
import shutil
import signal
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from swarmkit.drive.inputs.program import INPUT_FILE, OUTPUT_FILE, Launch
from swarmkit.drive.outputs.logs import LITTLE_ROOM
from swarmkit.drive.outputs.reader import UNWRITTEN_TIME
from swarmkit.errors import StorageError
from swarmkit.runners.jobs import DISK_FULL
from swarmkit.runners.parallel.pool import POLITE_SIGNALS

from .supervisor import EXIT_FILE

JOB_FILE = ".swarmkit-job"
# Grid Engine and LSF announce a job's end with SIGUSR1 and SIGUSR2.
_OUTSIDE_SIGNALS = (
    *POLITE_SIGNALS,
    *(one for one in signal.Signals if one.name in ("SIGKILL", "SIGUSR1", "SIGUSR2")),
)
_BLOCK = 4096
_CONTROL_C_EXIT = 0xC000013A
_WINDOWS_STATUSES = {
    0xC0000005: "ACCESS_VIOLATION, a crash",
    0xC0000017: "NO_MEMORY",
    0xC000001D: "ILLEGAL_INSTRUCTION: it was built for another processor",
    0xC000007B: "INVALID_IMAGE_FORMAT: it mixes DLLs of 32 and 64 bits",
    0xC000008E: "FLOAT_DIVIDE_BY_ZERO",
    0xC0000090: "FLOAT_INVALID_OPERATION",
    0xC0000091: "FLOAT_OVERFLOW",
    0xC0000094: "INTEGER_DIVIDE_BY_ZERO",
    0xC00000FD: "STACK_OVERFLOW",
    0xC0000135: "DLL_NOT_FOUND: a DLL that it needs is not on the PATH",
    0xC0000139: "ENTRYPOINT_NOT_FOUND: a DLL on the PATH is of another version",
    _CONTROL_C_EXIT: "CONTROL_C_EXIT",
    0xC0000142: "DLL_INIT_FAILED",
    0xC0000374: "HEAP_CORRUPTION",
    0xC0000409: "STACK_BUFFER_OVERRUN, as from abort()",
}


class ProgramEnd(NamedTuple):
    """How a program has ended."""

    folder: Path
    seconds: float
    trouble: str | None = None
    """`None` after the exit code 0."""
    was_signalled: bool = False
    """Was it ended by a signal that usually comes from a person or a batch system?"""
    timed_out: bool = False
    has_started: bool = True
    catches_sigterm: bool = False
    """Had the program a handler for SIGTERM, with which it may have ended early and with exit code 0?"""

    @classmethod
    def recorded(cls, folder: Path, seconds: float) -> "ProgramEnd":
        """The end as the supervisor wrote it down."""
        try:
            ending = (folder / EXIT_FILE).read_text(encoding="utf-8")
            code = int(ending)
        except OSError:
            return cls(folder, seconds, "the program was killed", was_signalled=True)
        except ValueError:
            return cls(folder, seconds, ending, has_started=False)
        if code < 0:
            name = next((one.name for one in signal.Signals if one == -code), -code)
            return cls(folder, seconds, f"the program was ended by signal {name}", -code in _OUTSIDE_SIGNALS)
        if code >= 2**31:  # only on Windows; a program's own -1 arrives so too
            status = f"STATUS_{_WINDOWS_STATUSES[code]}" if code in _WINDOWS_STATUSES else code - 2**32
            ending = f"the program ended with exit code 0x{code:X} ({status})"
            return cls(folder, seconds, ending, code == _CONTROL_C_EXIT)
        trouble = f"the program ended with exit code {code}" if code else None
        return cls(folder, seconds, trouble, code - 128 in _OUTSIDE_SIGNALS)  # as a shell reports a signal


class RunFolders:
    """The folders `7`, `7.2`, `7.3` and so on of a study's candidates.

    Args:
        root: Where they are.
        study_key: Tells this study's folders from those of an earlier one with the same name.
        copies: The files to copy into each, by their name there.
        result_file: The file that the program is to write, if any.
    """

    def __init__(
        self, root: Path, study_key: str, copies: Mapping[str, Path], result_file: str | None
    ) -> None:
        self.root, self.copies, self.result_file = root.resolve(), copies, result_file
        self._study_key = study_key
        self._stamps = [(name, path.stat().st_mtime_ns) for name, path in copies.items() if path.is_file()]

    def fingerprint(self, launch: Launch) -> str:
        """It is the same only for the very same job."""
        parts: tuple[object, ...] = (self._study_key, launch.command, launch.files)
        if self._stamps or launch.stdin != INPUT_FILE:
            parts += (self._stamps, launch.stdin)
        return hashlib.sha256(ascii(parts).encode()).hexdigest()

    def make(self, launch: Launch, with_copies: bool = True) -> Path:
        """A new folder with the program's files."""
        with reraise_full_disk(self.root):
            self.root.mkdir(parents=True, exist_ok=True)
            for folder in self._folders(launch.folder_name):
                with contextlib.suppress(FileExistsError):
                    folder.mkdir()
                    break
            for inside, source in self.copies.items() if with_copies else ():
                copy = folder / inside
                (copy if source.is_dir() else copy.parent).mkdir(parents=True, exist_ok=True)
                if source.is_file():
                    shutil.copy2(source, copy)
            write_inputs(folder, launch, self.result_file)
            (folder / JOB_FILE).write_text(self.fingerprint(launch), encoding="ascii")
        return folder

    def left_behind(self, launch: Launch) -> tuple[Path, float] | None:
        """The last folder of this very job, if there is one, and when it was made."""
        for folder in reversed(list(itertools.takewhile(Path.is_dir, self._folders(launch.folder_name)))):
            with contextlib.suppress(OSError):
                if (folder / JOB_FILE).read_bytes() == self.fingerprint(launch).encode():
                    return folder, (folder / JOB_FILE).stat().st_mtime
        return None

    def _folders(self, name: str) -> Iterator[Path]:
        return (self.root / (name if attempt == 1 else f"{name}.{attempt}") for attempt in itertools.count(1))


def disown(folder: Path) -> None:
    """See to it that no later `drive` takes a result from this folder."""
    (folder / JOB_FILE).unlink(missing_ok=True)


def write_inputs(folder: Path, launch: Launch, result_file: str | None) -> None:
    """Write the filled templates. A result file that is there already must not pass for this run's."""
    for name, content in launch.files.items():
        (folder / name).write_bytes(content)
    if result_file and (folder / result_file).is_file():
        os.utime(folder / result_file, (UNWRITTEN_TIME, UNWRITTEN_TIME))


@contextlib.contextmanager
def reraise_full_disk(folder: Path) -> Iterator[None]:
    """Name the folder in which there was no room."""
    try:
        yield
    except OSError as error:
        if error.errno in DISK_FULL:
            raise _full(folder) from None
        raise


def check_room(end: ProgramEnd, result_file: str | None) -> None:
    """Raise `StorageError` if a full disk may be why the program failed, or may have cut its result short."""
    folder = end.folder
    # A program that has removed its scratch files since leaves a disk that is only nearly full.
    is_nearly_full = folder.is_dir() and shutil.disk_usage(folder).free <= LITTLE_ROOM
    try:
        if is_nearly_full and not end.trouble and _ends_with_a_block(folder / (result_file or OUTPUT_FILE)):
            raise _full(folder.parent)
        with reraise_full_disk(folder.parent), tempfile.TemporaryFile(dir=folder.parent) as probe:
            probe.write(bytes(_BLOCK))  # a quota shows only when it is tried
            probe.flush()
    except StorageError:
        disown(folder)
        raise


def _ends_with_a_block(path: Path) -> bool:
    with contextlib.suppress(OSError), path.open("rb") as file:
        size = file.seek(0, os.SEEK_END)
        return size > 0 and size % _BLOCK == 0
    return False


def _full(folder: Path) -> StorageError:
    return StorageError(
        f"the disk of {folder} is full. No budget was spent on the candidates that it cut short: "
        "make room there, and run this again"
    )
