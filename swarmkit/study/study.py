"""A run in a file that processes share."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, Self, Unpack

from swarmkit.checkpoint.strategy import StrategyLike
from swarmkit.core.batch import Batch
from swarmkit.core.results import Trial
from swarmkit.errors import InputError
from swarmkit.io.text import PathLike
from swarmkit.machine.interface import AskTell
from swarmkit.machine.options import Options
from swarmkit.machine.run import Run
from swarmkit.machine.settings import Settings
from swarmkit.space.space import SpaceLike
from swarmkit.study.storage.file import StudyFile


class Study(AskTell):
    """An `Optimizer` kept in one SQLite file. Make one with `Study.create`, or `Study.open`.

    A tell that has returned is on disk. Any number of threads, processes and commands may use the file at
    once, and no candidate goes to two of them. The file is open only during a call. Any call raises
    `StorageError` if the file cannot be locked or written; what it held is then intact.

    Examples:
        >>> import swarmkit as sk
        >>> study = sk.Study.create("oven.db", {"heat": (20, 80)}, max_evaluations=30, asynchronous=True)
        >>> study.ask(6).ids
        [0, 1, 2, 3, 4, 5]
        >>> sk.Study.open("oven.db").tell([4], [71.2], notes={"by": "night shift"})
        >>> study.best.id, study.pending.ids
        (4, [0, 1, 2, 3, 5])
    """

    _file: StudyFile

    def __init__(self, *arguments: object, **options: object) -> None:
        raise InputError(
            "make a study with Study.create(path, space, ...), or open one with Study.open(path)"
        )

    @classmethod
    def create(
        cls, path: PathLike, space: SpaceLike, strategy: StrategyLike = "auto", **options: Unpack[Options]
    ) -> Self:
        """Make a new study.

        Args:
            path: The file to make. It is never overwritten.
            space: As for `Optimizer`.
            strategy: As for `Optimizer`.
            **options: Those of `Optimizer`. A study always keeps its history.

        Raises:
            InputError: If the file exists, or an argument is not acceptable.
        """
        settings = Settings.checked(space, strategy, **{**options, "history": True})
        StudyFile.create(path, settings)
        return cls.open(path, settings.strategy)

    @classmethod
    def open(cls, path: PathLike, strategy: StrategyLike | None = None) -> Self:
        """Open an existing study. It never runs code that the file names.

        Args:
            path: The study's file.
            strategy: A strategy of your own, named again. It is not needed if its class is defined.

        Raises:
            InputError: If the file is no study, is damaged, or is from a newer release.
        """
        study = object.__new__(cls)
        study._file = StudyFile(path, strategy)
        return study

    def _open_run(self, write: bool) -> AbstractContextManager[Run]:
        return self._file.transaction(write)

    @property
    def _settings(self) -> Settings:
        return self._file.settings

    @property
    def path(self) -> Path:
        """The study's file."""
        return self._file.path

    @property
    def trials(self) -> list[Trial]:
        """Every trial by id, with its result, notes, corrections and times."""
        return list(self._file.each_trial())

    def ask(
        self,
        n: int | None = None,
        *,
        reclaim: float | None = None,
        fixed: Mapping[str, Any] | None = None,
        same: str | Sequence[str] = (),
    ) -> Batch:
        """Hand out candidates, as `Optimizer.ask` does.

        Args:
            n: As for `Optimizer.ask`.
            reclaim: Those that have been out for so many seconds are handed out again, ahead of new ones.
            fixed: As for `Optimizer.ask`.
            same: As for `Optimizer.ask`.

        Raises:
            ResultsPending: If none is ready until more is told.
            Finished: If the study is done.
            StrategyError: If the strategy failed. What was told is kept.
        """
        return self._file.claim(n, reclaim, fixed=fixed, same=same)

    def report(self, out: PathLike | None = None) -> Path:
        """Write the page about the study, as `swarmkit report` does, and return its path.

        Args:
            out: The HTML file. By default it is `NAME-report.html` beside `NAME.db`.

        Raises:
            InputError: If `out` does not end in `.html`, or its folder does not exist.
            StorageError: If the file cannot be written.
        """
        from .report.page import page_path, write_page  # Matplotlib takes long to load

        write_page(self._file, path := page_path(self._file, out))
        return path

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """Nothing is left to close or to write."""

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).open, (self.path, self._settings.strategy)

    def __repr__(self) -> str:
        return f"<Study {self._file.name!r}, {self._settings.strategy!r}>"


def file_of(study: Study) -> StudyFile:
    """The file behind a study, for our own commands and loops."""
    return study._file


def open_study(path: PathLike, strategy: StrategyLike | None = None, needs_strategy: bool = True) -> Study:
    """As `Study.open`. Without `needs_strategy`, the study may only be read, told, added to and extended."""
    study = object.__new__(Study)
    study._file = StudyFile(path, strategy, needs_strategy)
    return study
