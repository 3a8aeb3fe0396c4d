"""`compare`, `reproduce` and `report`, and what they return."""

import os
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from pathlib import Path

from swarmkit.documents.model import Document
from swarmkit.documents.text_formats import terminal_text
from swarmkit.errors import InputError, short_repr
from swarmkit.io.text import PathLike
from swarmkit.study.report import is_study

from .duman2018 import paper
from .duman2018.report import paper_document
from .execution.runner import run_experiment
from .experiment.entries import Entries
from .experiment.planning import plan
from .records import RunRecord
from .reporting.files import write_report
from .reporting.names import usual_names
from .reporting.report import comparison_document, with_csv_of
from .statistics.analysis import Analysis
from .statistics.significance import PairTest
from .statistics.summary import RunSummary
from .storage.folder import OUTPUTS, SETUP, read_folder
from .storage.run_table import read_runs


class Comparison:
    """The results of a comparison. Printing it gives the answer in a few lines.

    Attributes:
        runs: The rows of `runs.csv`, with its columns as attributes. A run also has its best point `x`,
            `feasible`, `crashed` and `error`. With several objectives it has, in place of `x`, the values of
            its `front` and their `designs`, with a row for each point.
        summary: The rows of `summary.csv`: the figures of each strategy on each problem.
        tests: The rows of `tests.csv`: the rank-sum test of each pair of strategies on each problem.
        ranking: Each strategy's mean rank, best first.
        folder: Where the report was written, if it was.
    """

    runs: list[RunRecord]
    summary: list[RunSummary]
    tests: list[PairTest]
    ranking: dict[str, float]
    folder: Path | None

    def __init__(self, analysis: Analysis, folder: Path | None) -> None:
        self.runs, self.summary, self.tests = analysis.runs, analysis.summary_rows(), analysis.tests
        self.ranking, self.folder = analysis.friedman.mean_ranks, folder
        self._analysis = analysis

    def __str__(self) -> str:
        return terminal_text(document_of(self._analysis, by_label=True))

    def __repr__(self) -> str:
        return f"<Comparison of {len(self.runs)} runs, ranking {self.ranking}>"


def compare(
    strategies: Entries,
    problems: Entries,
    *,
    evaluations: int | str | None = None,
    runs: int = 30,
    seed: int | None = None,
    dim: int | Iterable[int] | None = None,
    polish: bool = False,
    out: PathLike | None = None,
    redo: str | Iterable[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
    reference: str | None = None,
    timeout: float | None = None,
) -> Comparison:
    """Run every strategy on every problem with the same budget, and test the differences.

    Args:
        strategies: Names, objects or the entries of an experiment file, in a list or in a dict by label.
            A rival that runs its own loop is `scipy:NAME`, `minion:NAME`, or a function
            `solve(objective, bounds, max_evaluations, seed)`, as an object or as `file.py:solve`.
        problems: In the same forms. The name of a suite stands for its problems.
        evaluations: The budget of each run: a number, or so many for each variable, as in `"1000*dim"`.
        runs: How many runs each strategy makes on each problem.
        seed: The master seed. By default it is the folder's, or else 1.
        dim: The dimension of those problems where it can vary. With a list, each is run in each dimension.
        polish: Refine each run's best point with a local solver, within the budget.
        out: A folder for the runs and the report; only runs that it lacks are made. By default none is kept.
        redo: Labels of strategies or problems whose stored runs are to be discarded and made again.
        workers: The number of processes; by default one for each core. With 1, runs are made in this process.
        scheduler: The address of a Dask scheduler, instead of `workers`.
        progress: Show progress on standard error; by default only on a terminal.
        reference: The label of the strategy that all others are tested against. By default it is the one that
            the folder names, or else the only strategy that is not built in.
        timeout: The seconds after which a run is ended and listed as crashed. Runs are then made in worker
            processes, even with `workers=1`.

    Returns:
        The runs and their statistics. With `out`, they cover all the runs in that folder.

    Raises:
        InputError: An argument is wrong, or `out` holds runs that were made with other settings.
        StorageError: The folder cannot be written, or another comparison is writing to it.

    Examples:
        >>> from swarmkit.comparisons import compare
        >>> result = compare(["random", "tlbo"], ["f1-shifted"], dim=2, evaluations=600, runs=5, workers=1)
        >>> result.ranking
        {'tlbo': 1.0, 'random': 2.0}
        >>> result.tests[0].strategy, result.tests[0].verdict
        ('random', 'worse')
    """
    experiment = plan(
        "compare",
        strategies,
        problems,
        runs=runs,
        seed=seed,
        evaluations=evaluations,
        dim=dim,
        polish=polish,
        reference=reference,
    )
    labels = [redo] if isinstance(redo, str) else list(redo)
    with tempfile.TemporaryDirectory(prefix="swarmkit-") if out is None else nullcontext(out) as place:
        folder = _path("out", place)
        run_experiment(experiment, folder, workers, scheduler, progress, labels, timeout)
        return Comparison(Analysis(*read_folder(folder)), None) if out is None else report(folder)


def reproduce(
    out: PathLike | None = None,
    *,
    quick: bool = False,
    tables: Iterable[int] | None = None,
    runs: int | None = None,
    seed: int | None = None,
    composite_data: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Comparison:
    """Run the study of Duman (2018) by its own protocol, and write its tables beside the paper's.

    Args:
        out: The folder; by default `reproduction`, or `reproduction-quick`.
        quick: Make 3 runs rather than 30, with a fifth of the iterations.
        tables: Some of the numbers 5 to 14; by default all.
        runs: How many runs each algorithm makes on each problem; by default 30, or 3 if `quick`.
        seed: The master seed. By default it is the folder's, or else 1.
        composite_data: The folder with the official files of f24-f29.
        workers: The number of processes; by default one for each core.
        scheduler: The address of a Dask scheduler, instead of `workers`.
        progress: Show progress on standard error; by default only on a terminal.

    Returns:
        The runs and their statistics.

    Raises:
        InputError: An argument is wrong, or `out` holds another experiment.
        StorageError: The folder cannot be written, or another comparison is writing to it.
    """
    experiment = paper.experiment(quick, tables, runs, seed, composite_data)
    folder = _path("out", ("reproduction-quick" if quick else "reproduction") if out is None else out)
    run_experiment(experiment, folder, workers, scheduler, progress)
    return report(folder)


def report(
    source: PathLike,
    out: PathLike | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    reference: str | None = None,
) -> Comparison:
    """Write the tables, tests and figures of a result folder, or of a table of runs.

    Args:
        source: A folder that `compare` or `reproduce` wrote, or a CSV file or workbook with a row for each
            run.
        out: By default the folder itself, or `NAME-report` beside `NAME.csv`.
        columns: The table's own names for our columns, as in `{"strategy": "algorithm"}`.
        decimal: `.` or `,`, for a CSV file whose numbers do not show it.
        encoding: That of a CSV file which is neither Unicode nor Windows-1252, such as `cp1251`.
        reference: The label of the strategy that all others are tested against, for this report.

    Returns:
        The runs and their statistics.

    Raises:
        InputError: The source cannot be read or holds no run, or the report would replace other results.
        StorageError: The report cannot be written.
    """
    path = _path("source", source)
    if is_study(path):
        raise InputError(
            f"{path} is a study, not the runs of a comparison: "
            f"`swarmkit report {path}` or `Study.report` writes its page"
        )
    if path.is_dir():
        if columns or decimal or encoding:
            raise InputError(f"columns, decimal and encoding go with a table of runs, but {path} is a folder")
        (setup, runs), usual = read_folder(path), path
    else:
        setup, runs = read_runs(path, columns, decimal, encoding)
        usual = path.with_name(f"{'runs' if path.name == '-' else path.stem}-report")
    if not runs:
        raise InputError(f"{path} holds no finished run yet: give the command that made it again")
    folder = usual if out is None else _path("out", out)
    _check_nothing_is_lost(path, folder)
    analysis = Analysis(setup.with_reference(reference), runs)
    write_report(analysis, document_of(analysis), folder)
    return Comparison(analysis, folder)


def document_of(analysis: Analysis, by_label: bool = False) -> Document:
    """The report that fits the kind of experiment. `by_label` keeps the labels that commands take."""
    if analysis.setup.kind in ("reproduce", "quick"):
        return paper_document(analysis)
    labelled, names = comparison_document(analysis), usual_names(analysis.setup)
    if by_label or all(label == name for label, name in names.items()):
        return labelled
    return with_csv_of(comparison_document(analysis.relabelled(names.__getitem__)), labelled)


def _path(name: str, given: object) -> Path:
    text = os.fspath(given) if isinstance(given, str | os.PathLike) else ""
    if not isinstance(text, str) or not text or "\0" in text:
        raise InputError(f"{name} must be a path, not {short_repr(given)}")
    return Path(os.path.expanduser(text))  # noqa: PTH111  (pathlib's raises on a name such as ~draft)


def _check_nothing_is_lost(source: Path, folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file: name a folder for the report")
    if (folder / SETUP).exists() and folder.resolve() != source.resolve():
        raise InputError(f"{folder} holds the results of another experiment: name a new folder")
    if source.resolve() in [(folder / name).resolve() for name in OUTPUTS]:
        raise InputError(f"a report in {folder} would replace {source}: name another folder")
