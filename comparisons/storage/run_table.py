"""Runs that other tools made, from a CSV file or a workbook."""

import math
from collections import Counter
from collections.abc import Mapping

from swarmkit.errors import InputError, short_repr
from swarmkit.io.tables import MissingColumn, Row, Sheet, fold_case, read_sheet
from swarmkit.io.text import PathLike
from swarmkit.validation import check_float, check_int, check_keys, check_option

from ..records import (
    ExperimentSetup,
    ProblemRecord,
    RunRecord,
    StrategyRecord,
    check_size,
    checked_label,
    checked_seconds,
)
from .folder import in_order

REQUIRED = ("problem", "strategy", "value")
OPTIONAL = ("run", "violation", "evaluations", "seconds", "best_known")
_HYPERVOLUME = "hypervolume"


def read_runs(
    path: PathLike,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> tuple[ExperimentSetup, list[RunRecord]]:
    """The runs of a table, and what it shows of their setup. The arguments are those of `report`."""
    for ours, theirs in (columns or {}).items():
        if ours not in REQUIRED + OPTIONAL and theirs in REQUIRED + OPTIONAL:
            raise InputError(f"our name for a column comes first: write {theirs}={ours}")
    check_keys(columns or {}, REQUIRED + OPTIONAL, "the table of columns")
    names = {name: name for name in REQUIRED + OPTIONAL} | dict(columns or {})
    required = [names[name] for name in names if name in REQUIRED or name in (columns or {})]
    try:
        sheet = read_sheet(
            path,
            required,
            [name for name in (*names.values(), _HYPERVOLUME) if name not in required],
            decimal=decimal if decimal is None else check_option("decimal", decimal, (".", ",")),
            encoding=encoding,
            remedy="name the mark with --decimal . or --decimal ,",
        )
    except MissingColumn as error:
        raise InputError(f"{error}. Give other names as in --column strategy=algorithm") from None
    if not sheet.rows:
        raise InputError(f"{path} has a header but no runs: give each run a row")
    reader = _RunRows(sheet, names)
    runs = [reader.run(row) for row in sheet.rows]
    by_hypervolume = _holds_hypervolumes(sheet, names["value"])
    setup = ExperimentSetup(
        kind="csv",
        seed=None,
        by_hypervolume=by_hypervolume,
        strategies={label: StrategyRecord() for label in reader.labels["strategy"].values()},
        problems={
            label: ProblemRecord(best_known=None if by_hypervolume else reader.best_known.get(label))
            for label in reader.labels["problem"].values()
        },
    )
    return setup, in_order(runs, setup)


def _holds_hypervolumes(sheet: Sheet, value: str) -> bool:
    """Is the column of values called so, or has the table the same values again under that name, as ours?"""
    if fold_case(value) == _HYPERVOLUME:
        return True
    return _HYPERVOLUME in sheet.columns and all(
        row.cells.get(_HYPERVOLUME) == row.cells.get(value) for row in sheet.rows
    )


class _RunRows:
    """Turns rows into runs, and gathers the labels and best known values on the way."""

    def __init__(self, sheet: Sheet, names: dict[str, str]) -> None:
        self._sheet, self._names = sheet, names
        self.labels: dict[str, dict[str, str]] = {"problem": {}, "strategy": {}}
        self.best_known: dict[str, float] = {}
        self._counts: Counter[tuple[str, str]] = Counter()
        self._lines: dict[tuple[str, str, str], int] = {}

    def run(self, row: Row) -> RunRecord:
        numbers = {
            name: self._sheet.number(row, self._names[name])
            for name in ("value", "violation", "seconds", "best_known")
        }
        evaluations = self._evaluations(row)
        try:
            return self._checked(row, evaluations, **numbers)
        except InputError as error:
            raise self._sheet.error(row, error) from None

    def _evaluations(self, row: Row) -> int | None:
        column = self._names["evaluations"]
        if fold_case(row.cells.get(column, "nan")) in ("nan", "na", "n/a"):
            return None
        return self._sheet.whole(row, column)

    def _checked(
        self,
        row: Row,
        evaluations: int | None,
        value: float | None,
        violation: float | None,
        seconds: float | None,
        best_known: float | None,
    ) -> RunRecord:
        problem, strategy = self._label(row, "problem"), self._label(row, "strategy")
        if name := row.cells.get(self._names["run"]):
            first = self._lines.setdefault((problem, strategy, name), row.line)
            if first != row.line:
                raise InputError(
                    f"run {short_repr(name)} of {strategy} on {problem} is also on line {first}: "
                    "give each run one row, with its final value"
                )
        if violation is not None and violation < 0:
            raise InputError(f"violation must be 0 or more, not {violation:g}: for g(x) <= 0, give max(0, g)")
        if best_known is not None and not math.isnan(best_known):
            earlier = self.best_known.setdefault(problem, check_float("best_known", best_known))
            if earlier != best_known:
                raise InputError(f"best_known of {problem} is {best_known!r} here, and {earlier!r} above")
        self._counts[problem, strategy] += 1
        failed = value is None or math.isnan(value) or math.isnan(violation or 0)
        return RunRecord(
            problem,
            strategy,
            self._counts[problem, strategy],
            value=math.nan if value is None else value,
            violation=violation or 0.0,
            evaluations=None if evaluations is None else check_int("evaluations", evaluations),
            seconds=checked_seconds(None if seconds is None or math.isnan(seconds) else seconds),
            error="the file gives no result" if failed else None,
        )

    def _label(self, row: Row, what: str) -> str:
        """Spellings that differ only in letter case or spacing are one label, as it was first written."""
        text = row.cells.get(self._names[what])
        if text is None:
            raise InputError(f"the {what} is empty: name it in every row")
        known, key = self.labels[what], fold_case(text)
        if key not in known:
            known[key] = checked_label(text)
            check_size(len(self.labels["strategy"]), len(self.labels["problem"]), 0)
        return known[key]
