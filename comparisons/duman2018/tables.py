"""Tables 5-14, with the paper's value beside each of ours. Algorithms are labelled in capitals, as there."""

from typing import Any

from swarmkit.documents.cells import as_printed, fixed, listed, number, text
from swarmkit.documents.model import Cell, ReportTable

from ..reporting import power
from ..reporting.problem_tables import data_sources, four_figures, partly_feasible_notes
from ..statistics.analysis import Analysis
from . import paper

_DIGITS = 5


def function_table(analysis: Analysis, table: int) -> ReportTable | None:
    """One of Tables 5-8, or `None` if none of its functions was run."""
    title, functions = paper.FUNCTION_TABLES[table]
    present = [function for function in functions if function in analysis.summaries]
    rows: list[list[Cell]] = []
    remarks: dict[str, list[str]] = {}
    for function in present:
        ours = analysis.summaries[function]
        printed = {name.upper(): one for name, one in paper.printed_statistics(function).items()}
        least = min((row.mean for row in ours.values() if row.mean is not None), default=None)
        digits = _DIGITS + 2 if function == "f8" else _DIGITS  # its values have five before the point
        for algorithm in dict.fromkeys([*ours, *printed]):
            row, theirs = ours.get(algorithm), printed.get(algorithm, paper.PrintedStatistics())
            own = [number(None)] * 4
            if row:
                own = four_figures(row, digits, number(row.mean, digits, row.mean == least))
            quoted = [*(as_printed(value, digits) for value in theirs[:3]), as_printed(theirs.std, 4)]
            unmatched = algorithm.startswith("COLUMN")
            name = algorithm.replace("COLUMN-", "column ")
            beside = [cell for pair in zip(own, quoted, strict=True) for cell in pair]
            rows.append([text(function), text(name), *beside, fixed(row.evaluations if row else None, 0)])
            if theirs.note:
                place = function if unmatched else f"{function}, {name}"
                remarks.setdefault(theirs.note, []).append(place)
    if not rows:
        return None
    notes = [
        "Bold: our least mean. Evaluations are the mean for one of our runs.",
        *data_sources(analysis, present),
    ]
    notes += [f"{listed(list(dict.fromkeys(places)))}: {note}" for note, places in remarks.items()]
    notes += partly_feasible_notes(row for one in present for row in analysis.summaries[one].values())
    figures = [name for statistic in paper.STATISTICS for name in (statistic, f"paper {statistic}")]
    columns = ["function", "algorithm", *figures, "evaluations"]
    return _captioned(table, title, columns, rows, notes=notes, labels=2, quoted=(3, 5, 7, 9))


def opf_table(analysis: Analysis, table: int) -> ReportTable | None:
    """One of Tables 9-14, or `None` if its problem was not run."""
    title, (problem,) = paper.OPF_TABLES[table]
    if problem not in analysis.cells:
        return None
    objective, printed = problem.partition("-")[2], paper.printed_solutions(table)
    best_known = analysis.setup.problems[problem].best_known
    columns: dict[str, power.Column] = {}
    for algorithm in analysis.summaries[problem]:
        run, theirs = analysis.best_run(problem, algorithm), printed.get(algorithm.lower(), {})
        outcome = power.best_run_column(analysis, problem, algorithm)
        columns[algorithm] = outcome | power.per_unit_column(run.details or {})
        columns[f"paper {algorithm}"] = {
            "objective": as_printed(theirs.get(objective), 9),
            "gap to best known (%)": power.gap(theirs.get(objective), best_known),
            **power.per_unit_column(theirs),
        }
    rows = power.rows_of(*columns.values())
    notes = [
        f"{power.BEST_RUN_NOTE} {power.PER_UNIT_NOTE.format(base=100)}, and generators are numbered in the "
        f"order of their buses. The best known value is {power.objective_number(best_known).text}. The "
        "paper's columns are as printed."
    ]
    if others := [
        f"{one[objective]} for {name.upper()}"
        for name, one in printed.items()
        if name not in paper.ALGORITHMS
    ]:
        notes.append(f"From other work the paper also quotes {listed(others)}.")
    if table in paper.MISPRINTS:
        notes.append(paper.MISPRINTS[table])
    quoted = range(2, len(columns) + 1, 2)
    return _captioned(table, title, ["variable", *columns], rows, notes=notes, quoted=quoted)


def _captioned(
    number: int, title: str, columns: list[str], rows: list[list[Cell]], **rest: Any
) -> ReportTable:
    caption = f"{title}, beside Table {number} of Duman (2018)"
    return ReportTable(f"table-{number}", f"Table {number}. {title}", columns, rows, caption=caption, **rest)
