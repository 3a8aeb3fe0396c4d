"""Programs on a Dask cluster that shares no disk with us. Import it only if `distributed` is installed."""

import contextlib
import os
import socket
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import distributed
import psutil
from attrs import frozen

from swarmkit.drive.inputs.program import ERROR_FILE, OUTPUT_FILE, Launch
from swarmkit.drive.outputs.logs import MAX_TAIL_BYTES, tail
from swarmkit.drive.outputs.reader import UNWRITTEN_TIME
from swarmkit.errors import InputError, StorageError, SwarmkitError
from swarmkit.io.text import MEGABYTE
from swarmkit.runners.parallel.cluster import DaskPool, is_cancelled
from swarmkit.runners.parallel.pool import JobEnd, pickled

from .attempt import Attempt
from .folders import ProgramEnd, RunFolders, check_room, reraise_full_disk, write_inputs
from .supervisor import EXIT_FILE

MAX_COPIED_BYTES = 1024 * MEGABYTE
_SECONDS_BETWEEN_LOOKS = 0.25
_THREAD_COUNTS = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")


class _Returned(NamedTuple):
    end: tuple[Any, ...]
    """A `ProgramEnd` without its folder, since Windows cannot load the path of another system."""
    files: dict[str, bytes]


@frozen
class _RemoteProgram:
    """What a worker does for one candidate, in a folder that it removes afterwards."""

    copies: dict[str, tuple[bytes | None, int]]
    """Each file's content and mode. A folder has no content."""
    result_file: str | None
    timeout: float | None

    def __call__(self, launch: Launch) -> _Returned:
        root = Path(distributed.get_worker().local_directory)
        try:
            with (
                reraise_full_disk(root),
                tempfile.TemporaryDirectory(dir=root, ignore_cleanup_errors=True) as made,
            ):
                folder = Path(made).resolve() / str(launch.id)
                self._furnish(folder, launch)
                end = self._run(folder, launch)
                check_room(end, self.result_file)
                if not end.has_started:
                    raise SwarmkitError(
                        f"{end.trouble}. Each worker needs the program, "
                        "unless you give it as ./name to be copied"
                    )
                return _Returned(end[1:], self._logs(folder))
        except (SwarmkitError, OSError) as error:
            kind = StorageError if isinstance(error, StorageError) else SwarmkitError
            raise kind(f"on the worker at {socket.gethostname()}, {error}") from None

    def _furnish(self, folder: Path, launch: Launch) -> None:
        folder.mkdir()
        for name, (content, mode) in self.copies.items():
            path = folder / name
            (path if content is None else path.parent).mkdir(parents=True, exist_ok=True)
            if content is not None:
                path.write_bytes(content)
                path.chmod(mode)
        write_inputs(folder, launch, self.result_file)

    def _run(self, folder: Path, launch: Launch) -> ProgramEnd:
        attempt = Attempt.start(folder, launch, outlives_us=False, unset=_set_by_dask())
        while not (end := attempt.poll(self.timeout)):
            if is_cancelled():
                attempt.stop()
            attempt.wait(_SECONDS_BETWEEN_LOOKS)
        return end

    def _logs(self, folder: Path) -> dict[str, bytes]:
        files = {}
        for name in filter(None, (OUTPUT_FILE, ERROR_FILE, self.result_file, EXIT_FILE)):
            with contextlib.suppress(OSError):
                path = folder / name
                if (status := path.stat()).st_mtime != UNWRITTEN_TIME:
                    files[name] = (
                        path.read_bytes() if status.st_size <= MAX_TAIL_BYTES else tail(path).encode()
                    )
        return files


def _set_by_dask() -> list[str]:
    """The thread counts that the worker's nanny has set to 1, and the user has not."""
    if not distributed.get_worker().nanny:
        return []
    users: dict[str, str] = {}
    if sys.platform != "win32":  # Windows shows the nanny's present environment, and not its first
        with contextlib.suppress(psutil.Error):
            users = psutil.Process(os.getppid()).environ()
    return [name for name in _THREAD_COUNTS if name not in users and os.environ.get(name) == "1"]


class ClusterPrograms(DaskPool[Launch, Any]):
    """A pool that returns a `ProgramEnd` with a folder on this machine, as `LocalPrograms` does."""

    def __init__(self, folders: RunFolders, address: str, timeout: float | None) -> None:
        self._folders = folders
        self._found: list[JobEnd[Launch, ProgramEnd]] = []
        """Adopted jobs whose results had come back already."""
        result_file = folders.result_file and Path(folders.result_file).as_posix()
        work = pickled(_RemoteProgram(_loaded(folders), result_file, timeout), "the program")
        super().__init__(work, address, "the program", may_crash=False)

    def name_of(self, job: Launch) -> str | None:
        return None if job.is_check else f"swarmkit-{self._folders.fingerprint(job)}"

    def adopt(self, job: Launch) -> bool:
        if super().adopt(job):
            job.adopted_from = time.time()
        elif found := self._folders.left_behind(job):
            folder, job.adopted_from = found
            self._found.append(JobEnd(job, ProgramEnd.recorded(folder, 0.0)))
        return job.adopted_from is not None

    def wait(self, seconds: float) -> list[JobEnd[Launch, ProgramEnd]]:
        ended, self._found = self._found, []
        return ended + [self._unpacked(end) for end in super().wait(0 if ended else seconds)]

    def _unpacked(self, end: JobEnd[Launch, _Returned]) -> JobEnd[Launch, ProgramEnd]:
        if end.result is None:
            return JobEnd(end.job, error=SwarmkitError(str(end.error)))
        folder = self._folders.make(end.job, with_copies=False)
        with reraise_full_disk(self._folders.root):
            for name, content in end.result.files.items():  # the exit code comes last
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(content)
        return JobEnd(end.job, ProgramEnd(folder, *end.result.end))

    def close(self) -> None:
        self.detach()


def _loaded(folders: RunFolders) -> dict[str, tuple[bytes | None, int]]:
    files = {name: path for name, path in folders.copies.items() if path.is_file()}
    if sum(map(os.path.getsize, files.values())) > MAX_COPIED_BYTES:
        raise InputError(
            f"the files to send to the workers pass the limit of {MAX_COPIED_BYTES // MEGABYTE} MB: "
            "put the large ones on the workers' disks, and name them by their full paths"
        )
    runnable = 0o111 if sys.platform == "win32" else 0  # Windows has no such mode, and the workers may
    return {
        name: (path.read_bytes() if name in files else None, path.stat().st_mode & 0o777 | runnable)
        for name, path in folders.copies.items()
    }
