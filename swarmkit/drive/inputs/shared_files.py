"""Files that every candidate's program is given. If programs write one, they may read each other's values."""

import contextlib
import itertools
import math
import os
import re
import stat
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from .program import Program

_END_BYTES, _SEARCHED_BYTES = 256, 1 << 16
_MAX_IN_A_FOLDER = 200
_DECIMAL = re.compile(rb"-?\d++(?:\.\d++)?(?:[eE][+-]?\d++)?")


class _Snapshot(NamedTuple):
    stamp: tuple[int, int, int]
    size: int
    end: bytes


class SharedWrite(NamedTuple):
    """A file that all programs write."""

    path: Path
    named_as: Path
    """The file itself, or its folder if the command names only that."""
    is_bare: bool
    """Is it an argument such as `out.txt`, which became a full path only because the file existed?"""
    has_only_grown: bool

    @property
    def advice(self) -> str:
        """How the user would give each program a file of its own."""
        if not self.is_bare:
            return "Let each write in its own folder, or put {id} in the file's name"
        return (
            "An argument that names an existing file is passed as a full path. If it is the program's "
            "output, move it away, and each candidate writes its own. If the program changes its input, "
            f"add --copy {self.path.name}. If you edited it yourself, just start this command again"
        )


class SharedFiles:
    """Watches the files that the command and the templates name outside a candidate's folder.

    Args:
        program: The program.
        study: The study's file, which changes all the time.
        runs: The folder of the candidates' folders.
    """

    def __init__(self, program: Program, study: Path, runs: Path) -> None:
        self._given = {path for path in program.anchored if path.is_file()}
        self._folders = [path for path in program.anchored if path.is_dir()]
        self._fixed, self._ours = program.fixed_paths(runs), (str(study.resolve()), str(runs))
        self._wide = [path for path in self._fixed if os.path.isdir(path)]  # noqa: PTH112
        """Folders such as `{here}`, in which much may change that is none of the program's doing."""
        self._started = time.time()
        self._seen = {path: _snapshot(path) for path in self._paths()}
        self.named = self._fixed | set(program.anchored)
        """The files and folders that are watched."""
        self._new: set[Path] = set()
        """Files that programs have made, and that have not changed since."""

    def _paths(self) -> set[Path]:
        return self._given | self._fixed | set(self._inside(self._folders))

    def _inside(self, folders: list[Path]) -> Iterator[Path]:
        for folder in folders:
            with contextlib.suppress(OSError):
                inside = itertools.islice(folder.resolve().iterdir(), _MAX_IN_A_FOLDER)
                yield from (path for path in inside if not str(path).startswith(self._ours))

    def _fresh_lines(self) -> Iterator[Path]:
        """Files in the wide folders that were written during this run, hold one line, and have no id."""
        for path in self._inside(self._wide):
            now = None if re.search(r"\d", path.name) else _snapshot(path)
            if now and now.stamp[0] / 1e9 > self._started and b"\n" not in now.end.strip():
                yield path

    def changed_since(self, moment: float) -> bool:
        """Has a file that an argument names been written since then, by the clock of `time.time`?"""
        return any((one := _snapshot(path)) and one.stamp[0] / 1e9 > moment for path in self._given)

    def written(self, values: list[float], params: Mapping[str, Any]) -> SharedWrite | None:
        """After a program's end: a file that makes it unsafe to run programs at the same time, if any.

        A log that only grows is none, unless it is the file of a bare argument.
        """
        writes = []
        for path in self._paths():
            before = self._seen.get(path)
            now = self._seen[path] = _snapshot(path, before)
            if now is not None and now is not before and (write := self._unsafe_change(path, before, now)):
                writes.append(write)
        if writes:
            return min(writes, key=lambda one: one.has_only_grown)
        for path in itertools.chain(self._new, self._fresh_lines()):
            if _holds_only_the_value(path, values, params):
                return self._write(path, has_only_grown=False)
        return None

    def _unsafe_change(self, path: Path, before: _Snapshot | None, now: _Snapshot) -> SharedWrite | None:
        if before is None or not before.size:
            self._new.add(path)
            has_only_grown = True
        else:
            self._new.discard(path)
            has_only_grown = now.size > before.size and _end(path, before.size) == before.end
        is_unsafe = path in self._given or (now.size > 0 and not has_only_grown)
        return self._write(path, has_only_grown) if is_unsafe else None

    def _write(self, path: Path, has_only_grown: bool) -> SharedWrite:
        named_as = path if path in self.named else path.parent
        return SharedWrite(path, named_as, path in self._given, has_only_grown)


def _snapshot(path: Path, earlier: _Snapshot | None = None) -> _Snapshot | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    if not stat.S_ISREG(status.st_mode):
        return None
    stamp = status.st_mtime_ns, status.st_size, status.st_ino
    is_same = earlier is not None and earlier.stamp == stamp
    return earlier if is_same else _Snapshot(stamp, status.st_size, _end(path, status.st_size))


def _end(path: Path, size: int, most: int = _END_BYTES) -> bytes:
    with contextlib.suppress(OSError), path.open("rb") as file:
        file.seek(max(size - most, 0))
        return file.read(min(size, most))
    return b""


def _holds_only_the_value(path: Path, values: list[float], params: Mapping[str, Any]) -> bool:
    """A new file shows no overwriting yet. It is no log if it has the value, but not the design."""
    size = snapshot.size if (snapshot := _snapshot(path)) else 0
    numbers = {float(one) for one in _DECIMAL.findall(_end(path, size, _SEARCHED_BYTES))}

    def holds(wanted: Any) -> bool:
        return any(math.isclose(wanted, one, rel_tol=1e-4) for one in numbers)

    reals = [one for one in params.values() if isinstance(one, float)]
    return any(holds(one) for one in values if not float(one).is_integer()) and not any(map(holds, reals))
