"""The user's program, with the pool that runs it and the reader of its results."""

from pathlib import Path
from typing import Any, NamedTuple

from swarmkit.drive.inputs.program import ERROR_FILE, INPUT_FILE, OUTPUT_FILE, Launch, Program
from swarmkit.drive.launching.folders import ProgramEnd, RunFolders, check_room
from swarmkit.drive.launching.local import LocalPrograms
from swarmkit.drive.outputs.logs import error_line
from swarmkit.drive.outputs.reader import OutputReader, ProgramResult
from swarmkit.errors import InputError, import_extra
from swarmkit.io.tables import printable
from swarmkit.runners.parallel.opening import worker_count
from swarmkit.runners.parallel.pool import Pool
from swarmkit.validation import check_seconds


class Simulator(NamedTuple):
    """All that it takes to evaluate a candidate."""

    program: Program
    reader: OutputReader
    folders: RunFolders
    pool: Pool[Launch, ProgramEnd]

    def result_of(self, end: ProgramEnd) -> ProgramResult:
        """What an ended program gave, or why it gave nothing.

        Raises:
            StorageError: If the disk is full.
            AmbiguousResult: If the pattern catches a part of a number.
        """
        check_room(end, self.reader.file)
        try:
            result = ProgramResult(None, error=end.trouble) if end.trouble else self.reader.read(end.folder)
        except InputError as error:
            result = ProgramResult(None, error=str(error))
        if result.error and not end.timed_out:
            line = error_line(end.folder, or_last=bool(end.trouble))
            if line and line not in result.error:
                return result._replace(error=f"{result.error}: {line}")
        return result

    def advice_on_reading(self, folder: Path) -> list[str]:
        """For a program that has ended well and yet gave no result: a line on where that may be."""
        if ProgramEnd.recorded(folder, 0).trouble:
            return []
        given = {INPUT_FILE, OUTPUT_FILE, ERROR_FILE, *self.program.texts, *self.program.copies}
        written = sorted(one.name for one in folder.glob("[!.]*") if one.name not in given)
        files = f" The program wrote {printable(', '.join(written[:5]))}." if written else ""
        return [f"If the result stands elsewhere, say where with --pattern or --result.{files}"]

    def notes_on(self, end: ProgramEnd) -> dict[str, Any]:
        """Where a program ran. On a cluster it may have waited to start, so its own time is noted too."""
        seconds = {"seconds": round(end.seconds, 3)} if self.pool.is_remote else {}
        return {"folder": end.folder.name, **seconds}

    def description(self) -> dict[str, str]:
        """What makes the results, as text by the name of each part."""
        reading = {"--pattern": self.reader.pattern or "", "--result": self.reader.file or ""}
        return self.program.description() | reading

    def changes_since(self, first: dict[str, str]) -> str | None:
        """What differs from an earlier description, if anything does."""
        now = self.description()
        if not (changed := [name for name in now | first if first.get(name) != now.get(name)]):
            return None
        was = f" It was: {first.get('the command')}" if "the command" in changed else ""
        return (
            f"{', '.join(changed[:5])} {'has' if len(changed) == 1 else 'have'} changed "
            f"since the study began, so new results may not be comparable with the old.{was}"
        )


def open_programs(
    folders: RunFolders, workers: int | None, scheduler: str | None, timeout: float | None
) -> Pool[Launch, ProgramEnd]:
    """The pool on this machine, or on the cluster at that address."""
    timeout = check_seconds("--timeout", timeout)
    if not scheduler:
        return LocalPrograms(folders, worker_count(1 if workers is None else workers, "--workers"), timeout)
    if workers is not None:
        raise InputError("give --workers or --scheduler, not both: a scheduler brings its own workers")
    import_extra("distributed", "dask")
    from swarmkit.drive.launching.cluster import ClusterPrograms

    return ClusterPrograms(folders, scheduler, timeout)
