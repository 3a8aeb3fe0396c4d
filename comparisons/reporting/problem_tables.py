"""The tables with a row for each problem."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from swarmkit.documents.cells import digits_to_tell_apart, fixed, listed, number, number_text, percent, text
from swarmkit.documents.model import Cell, ReportTable

from ..statistics.analysis import Analysis
from ..statistics.summary import TOLERANCE, RunSummary
from .findings import hypervolume_notes, tolerance_notes
from .ranking_tables import RANK_SUM_NOTE, tally

# In brackets, so that a row does not read as an equation.
_SIGNS = {"better": "(+)", "tie": "(=)", "worse": "(−)", "too few runs": "(?)"}
_MAX_DIGITS = 10
_TIED_DIGITS = 7  # of a value that every run reached


def quantity(analysis: Analysis) -> str:
    """What a run's value is."""
    return "hypervolume" if analysis.setup.by_hypervolume else "final value"


def mean_tables(analysis: Analysis) -> list[ReportTable]:
    """Mean ± std of the final values; and of the errors too, where those are other numbers."""
    known = {problem: analysis.setup.problems[problem].best_known for problem in analysis.cells}
    optima = {problem: value for problem, value in known.items() if value is not None}
    tables = [_means(analysis, "means", quantity(analysis), dict.fromkeys(known, 0.0))]
    if any(optima.values()):
        tables.append(_means(analysis, "errors", "final error (value − best known)", optima))
    return tables


def _means(analysis: Analysis, name: str, what: str, origins: dict[str, float]) -> ReportTable:
    """`origins` has the problems to show, each with the value that its means are measured from."""
    reference, labels = analysis.reference, analysis.columns
    rows, csv_rows = [], []
    for problem, origin in origins.items():
        cells = _mean_cells(analysis, problem, origin, name == "errors")
        rows.append([text(problem), *(cells.get(label, number(None)) for label in labels)])
        for label in filter(cells.get, labels):
            std, verdict = analysis.summaries[problem][label].std, _verdict(analysis, problem, label)
            csv_rows.append([text(problem), text(label), cells[label], number(std), text(verdict)])
    notes = [
        "Bold: the best mean among the strategies with the most feasible runs. A mean is rounded to the "
        "second digit of its standard deviation."
    ]
    if name == "errors":
        notes[0] += " It is given as 0 if the error of every run is within 1e-8."
    if left_out := [problem for problem in analysis.cells if problem not in origins]:
        notes.append(f"With no best known value, and so left out: {listed(left_out)}.")
    if reference:
        rows.append([text("+ / = / −"), *(tally(analysis, reference, label, origins) for label in labels)])
        signs = (
            f"+: {reference} is significantly better than this rival. −: it is significantly worse. =: no "
            "significant difference."
        )
        if any(test.verdict == "too few runs" for test in analysis.tests):
            signs += " ?: too few runs to test."
        notes.append(f"{signs} {RANK_SUM_NOTE}")
    csv_columns = ["problem", "strategy", "mean", "std", f"verdict on {reference or 'the reference'}"]
    notes += [
        *tolerance_notes(analysis),
        *partly_feasible_notes(analysis.summary_rows()),
        *_sources(analysis),
    ]
    title, csv_form = f"Mean ± standard deviation of the {what}", ReportTable(name, "", csv_columns, csv_rows)
    return ReportTable(name, title, ["problem", *labels], rows, notes, csv_form=csv_form)


def _mean_cells(analysis: Analysis, problem: str, origin: float, are_errors: bool) -> dict[str, Cell]:
    """By strategy, a cell such as `3.0 ± 1.6 (+)`. Those that are level with the best mean are bold."""
    summaries = dict(analysis.summaries[problem])
    exact = {label: row.mean - origin for label, row in summaries.items() if row.mean is not None}
    means = dict(exact)
    for label, row in summaries.items() if are_errors else ():
        ends = row.best, row.worst
        if all(end is not None and abs(end - origin) < analysis.tolerance(problem) for end in ends):
            means[label], summaries[label] = 0.0, row._replace(std=row.std and 0.0)
    digits = digits_to_tell_apart(means.values(), least=3)
    shown = {label: (summaries[label].feasibility_rate, number_text(means[label], digits)) for label in means}
    best = min(means, key=lambda label: (-shown[label][0], analysis.sign * means[label]), default="")
    cells = {}
    for label, row in summaries.items():
        words = _mean_and_std(means[label], row, digits) if label in means else _no_value(row)
        if verdict := _verdict(analysis, problem, label):
            words += f" {_SIGNS[verdict]}"
        cells[label] = Cell(words, exact.get(label), label in means and shown[label] == shown[best])
    return cells


def _verdict(analysis: Analysis, problem: str, rival: str) -> str:
    """Of the rank-sum test of the reference against this rival; empty if there is no such test."""
    reference = analysis.reference
    if reference is None or reference == rival or reference not in analysis.summaries[problem]:
        return ""
    return analysis.test(problem, reference, rival).verdict


def _mean_and_std(mean: float, row: RunSummary, digits: int) -> str:
    words = number_text(*_supported(mean, row.std, digits))
    if row.std is not None:
        is_plain = "e" not in words and 1e-7 <= row.std < 1e-3  # so that both are written alike
        words += " ± " + (
            f"{row.std:.{1 - _exponent(row.std, 2)}f}" if is_plain else number_text(_rounded(row.std, 2), 2)
        )
    return words + "†" * (row.feasible < row.runs)


def _supported(mean: float, std: float | None, digits: int) -> tuple[float, int]:
    """The mean down to the second digit of the standard deviation, and how many digits that makes.

    `digits` is for a mean with no scatter.
    """
    if std is not None and std <= TOLERANCE and abs(mean) > 1e-3:
        digits = max(digits, _TIED_DIGITS)
    if not std or not mean or not math.isfinite(std + mean):
        return mean, digits
    last_place = _exponent(std, 2) - 1
    if abs(mean) < 1e300:  # a larger one might round to infinity
        mean = round(mean, -last_place)
    digits = max(min(_exponent(mean, 15) - last_place + 1, _MAX_DIGITS if std > TOLERANCE else digits), 1)
    return _rounded(mean, digits), digits


def _exponent(value: float, digits: int) -> int:
    """The power of ten of a value that is rounded to so many digits."""
    return int(f"{value:.{digits - 1}e}".partition("e")[2])


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits - 1}e}")


def _no_value(row: RunSummary) -> str:
    return "crashed" if 2 * row.crashed >= row.runs else "infeasible"


def medians(analysis: Analysis) -> ReportTable:
    """The median of each strategy on each problem."""
    rows = []
    for problem, summaries in analysis.summaries.items():
        digits = digits_to_tell_apart(row.median for row in summaries.values())
        leaders, cells = analysis.leaders(problem), [text(problem)]
        for label in analysis.ranked:
            if (row := summaries.get(label)) is None:
                cells.append(number(None))
            elif row.median is None:
                cells.append(Cell(_no_value(row), None))
            else:
                level = label in leaders or analysis.test(problem, label, leaders[0]).verdict == "tie"
                cells.append(number(row.median, digits, level))
        rows.append(cells)
    note = (
        "Bold: the best placed strategies, and those that the rank-sum test does not find different from "
        "them. Runs within 1e-8 of the best known value (or, with none, "
        "the best found) tie. Infeasible and crashed runs count as the worst."
    )
    notes = [note, *tolerance_notes(analysis)]
    return ReportTable("medians", f"Median {quantity(analysis)}", ["problem", *analysis.ranked], rows, notes)


def statistics(analysis: Analysis) -> ReportTable:
    """Every figure of every strategy on every problem."""
    rows, solvable = [], not analysis.setup.by_hypervolume
    for problem, summaries in analysis.summaries.items():
        digits = digits_to_tell_apart(row.median for row in summaries.values())
        means = {label: _supported(row.mean or 0, row.std, digits) for label, row in summaries.items()}
        digits = max(digits, *(own for _, own in means.values()))  # or a mean could seem to beat the best
        leaders = analysis.leaders(problem)
        against = analysis.reference if analysis.reference in summaries else leaders[0]
        for label in analysis.standings(problem):
            row = summaries[label]
            test = None if label == against else analysis.test(problem, label, against)
            mean = number(None if row.mean is None else means[label][0], means[label][1])
            untested = test is not None and test.verdict == "too few runs"
            rows.append(
                [
                    text(problem),
                    text(label, label in leaders),
                    *four_figures(row, digits, mean),
                    *(number(value, digits) for value in (row.q1, row.median, row.q3)),
                    text(f"{row.feasible} of {row.runs}"),
                    *([percent(row.success_rate)] if solvable else []),
                    Cell("too few runs", None) if untested else number(test.p_holm if test else None, 2),
                    fixed(test.a12 if test else None, 2),
                ]
            )
    columns = ["problem", "strategy", "best", "mean", "worst", "std", "q1", "median", "q3"]
    columns += ["feasible", *(["solved"] if solvable else []), "p", "A12"]
    other = analysis.reference or "the problem’s first strategy"
    note = (
        f"Bold: the first place. p is of the rank-sum test against {other}, with Holm’s correction. A12 is "
        f"the chance that a run beats a run of {other}: 0.5 is no effect, and below 0.29 or above 0.71 a "
        "large one."
    )
    notes = [note, *partly_feasible_notes(analysis.summary_rows())]
    return ReportTable("statistics", "All statistics", columns, rows, notes, labels=2, folded=len(rows) > 40)


def time_tables(analysis: Analysis) -> list[ReportTable]:
    """The median seconds of a run, if any run has a time."""
    seconds = {
        (problem, label): float(np.median(times))
        for problem, cells in analysis.cells.items()
        for label, runs in cells.items()
        if (times := [run.seconds for run in runs if run.seconds is not None and not run.crashed])
    }
    if not seconds:
        return []
    labels = analysis.ranked
    rows = [
        [text(problem), *(number(seconds.get((problem, label)), 2) for label in labels)]
        for problem in analysis.cells
    ]
    note = "The median of the runs that did not crash."
    if analysis.setup.kind != "csv":
        note += (
            " It is time on the clock, with the evaluations, so it depends on the machine and on its load. "
            "Short runs of a built-in strategy are made together, which saves time, and each gets an equal "
            "share."
        )
    return [ReportTable("time", "Computing time of a run (seconds)", ["problem", *labels], rows, [note])]


def four_figures(row: RunSummary, digits: int, mean: Cell) -> list[Cell]:
    """Best, mean, worst and std, marked where they leave runs out."""
    cells = [
        number(row.best, digits),
        mean._replace(value=row.mean),
        number(row.worst, digits),
        number(row.std),
    ]
    if row.feasible == row.runs:
        return cells
    return [cell if cell.value is None else cell._replace(text=cell.text + "†") for cell in cells]


def data_sources(analysis: Analysis, problems: Sequence[str]) -> list[str]:
    """A sentence for each source of data that some of these problems name."""
    users: dict[str, list[str]] = {}
    for problem in problems:
        users.setdefault(analysis.setup.problems[problem].data_source, []).append(problem)
    return [f"{listed(names)}: {source}" for source, names in users.items() if source]


def partly_feasible_notes(rows: Iterable[RunSummary]) -> list[str]:
    """What the dagger means, if any of these rows has one."""
    if any(0 < row.feasible < row.runs for row in rows):
        return ["† Of the feasible runs alone: the others ended infeasible or crashed."]
    return []


def _sources(analysis: Analysis) -> list[str]:
    verified = list(dict.fromkeys(run.problem for run in analysis.runs if run.details is not None))
    remark = (
        f"On {listed(verified)}, each run's value and feasibility come from solving its best point "
        "again by the problem's reference method (PYPOWER for a power flow)."
    )
    return [
        *data_sources(analysis, list(analysis.cells)),
        *([remark] if verified else []),
        *hypervolume_notes(analysis),
    ]
