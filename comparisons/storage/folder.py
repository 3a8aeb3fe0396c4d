"""The result folder: `experiment.json` holds the setup, and `runs.jsonl` gains a line as each run ends."""

import contextlib
import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import attrs
import filelock

from swarmkit.errors import InputError, StorageError
from swarmkit.io.json import json_ready
from swarmkit.io.locks import check_locks, replace_file
from swarmkit.io.text import MEGABYTE, check_nesting, read_text

from ..records import MAX_RUNS, ExperimentSetup, RunRecord
from .schema import FORMAT, VERSION, reraise_as_damaged, run_from, setup_from

SETUP = "experiment.json"
JOURNAL = "runs.jsonl"
OUTPUTS = ("runs.csv", "summary.csv", "tests.csv", "tables.md", "tables.tex", "report.html")

LARGEST_SETUP = 16 * MEGABYTE
LONGEST_LINE = 16 * MEGABYTE
LARGEST_JOURNAL = 4096 * MEGABYTE


def read_folder(folder: Path) -> tuple[ExperimentSetup, list[RunRecord]]:
    """The setup and the runs. It reads data only, and is safe while runs are being added."""
    if not (folder / SETUP).is_file():
        raise InputError(
            f"{folder} is not a result folder, since it has no {SETUP}: "
            "name a folder that compare or reproduce wrote, a table of runs, or a study"
        )
    text = read_text(folder / SETUP, LARGEST_SETUP)
    check_nesting(text, folder / SETUP)
    with reraise_as_damaged(folder / SETUP, "restore it from a copy, or use a new folder"):
        setup = setup_from(json.loads(text))
    runs = {}
    for number, line in _journal_lines(folder / JOURNAL):
        with reraise_as_damaged(
            f"{folder / JOURNAL}, line {number},", "delete the line, and that run is made again"
        ):
            run = run_from(json.loads(line), setup)
        runs[run.problem, run.strategy, run.run] = run  # a later try replaces a crash
    return setup, in_order(runs.values(), setup)


def in_order(runs: Iterable[RunRecord], setup: ExperimentSetup) -> list[RunRecord]:
    """By problem, strategy and number, with the labels in the setup's order."""
    problems = {label: place for place, label in enumerate(setup.problems)}
    strategies = {label: place for place, label in enumerate(setup.strategies)}
    return sorted(runs, key=lambda run: (problems[run.problem], strategies[run.strategy], run.run))


def _journal_lines(path: Path) -> Iterator[tuple[int, bytes]]:
    if not path.is_file():
        return
    if path.stat().st_size > LARGEST_JOURNAL:
        raise InputError(f"{path} is larger than the limit of {LARGEST_JOURNAL // MEGABYTE} MB")
    with path.open("rb") as file:
        for number, line in enumerate(iter(lambda: file.readline(LONGEST_LINE + 1), b""), start=1):
            if len(line) > LONGEST_LINE:
                raise InputError(f"{path}, line {number}, is longer than the limit of 16 MB")
            if number > 2 * MAX_RUNS:
                raise InputError(f"{path} has more lines than the limit of {2 * MAX_RUNS:,}")
            for part in line.splitlines(keepends=True):  # there are several if an editor ended them with CR
                if part.strip() and (part.endswith((b"\n", b"\r")) or _is_whole(part)):
                    yield number, part


def _is_whole(last_line: bytes) -> bool:
    """A kill can cut the last line short, and an editor can take away just its line end."""
    try:
        json.loads(last_line)
    except (ValueError, RecursionError):
        return False
    return True


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder if need be, and keep other writers out of it."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file: name a folder for the results")
    if not (folder / SETUP).exists():
        for name in (JOURNAL, *OUTPUTS):
            if (folder / name).exists():
                raise InputError(
                    f"{folder} is not a result folder, and its {name} would be lost: name another"
                )
    with reraise_as_storage_error(folder):
        folder.mkdir(parents=True, exist_ok=True)
        check_locks(folder)
        lock = filelock.FileLock(folder / ".lock")
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            raise StorageError(
                f"another run is writing to {folder}: wait for it, or use a new folder"
            ) from None
    try:
        yield
    finally:
        lock.release()


def write_setup(folder: Path, setup: ExperimentSetup) -> None:
    """Replace `experiment.json` in one step."""
    data = {"format": FORMAT, "version": VERSION if setup.by_hypervolume else 1, **attrs.asdict(setup)}
    _replace(folder / SETUP, [json.dumps(data, allow_nan=False).encode() + b"\n"])


def rewrite_runs(folder: Path, runs: Iterable[RunRecord]) -> None:
    """Replace `runs.jsonl` in one step."""
    _replace(folder / JOURNAL, map(_line, runs))


def repair_journal(folder: Path, runs: list[RunRecord]) -> None:
    """Make the journal end in a whole line, so that the next run starts a line of its own."""
    path = folder / JOURNAL
    if path.is_file() and path.stat().st_size:
        with path.open("rb") as file:
            file.seek(-1, os.SEEK_END)
            whole = file.read() == b"\n"
        if not whole:
            rewrite_runs(folder, runs)


def append_runs(folder: Path, runs: Iterable[RunRecord]) -> None:
    """Add runs to `runs.jsonl`. They are on disk when this returns."""
    with reraise_as_storage_error(folder / JOURNAL):
        _write(folder / JOURNAL, "ab", map(_line, runs))


def _line(run: RunRecord) -> bytes:
    data: dict[str, Any] = json_ready(attrs.asdict(run, recurse=False))
    for name in ("front", "designs"):
        if not data[name]:
            del data[name]
    return json.dumps(data, allow_nan=False, separators=(",", ":")).encode() + b"\n"


def _replace(path: Path, lines: Iterable[bytes]) -> None:
    draft = path.with_name(f".{path.name}.new")
    with reraise_as_storage_error(path):
        _write(draft, "wb", lines)
        replace_file(draft, path)


def _write(path: Path, mode: str, lines: Iterable[bytes]) -> None:
    with path.open(mode) as file:
        file.writelines(lines)
        file.flush()
        os.fsync(file.fileno())


@contextlib.contextmanager
def reraise_as_storage_error(path: Path) -> Iterator[None]:
    """Turn an error of the file system into ours."""
    try:
        yield
    except OSError as error:
        raise StorageError(
            f"cannot write {error.filename or path}: {error.strerror or error}. Stored runs are kept"
        ) from error
