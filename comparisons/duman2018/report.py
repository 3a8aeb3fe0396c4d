"""The report of the paper's study."""

import shlex

from swarmkit.documents.cells import as_printed, fixed, listed, text
from swarmkit.documents.model import Document, ReportFigure, ReportTable, Section

from ..records import ProblemRecord
from ..reporting import figures, findings
from ..reporting.appendix import crash_sections, settings_sections
from ..reporting.power import gap, objective_cell, objective_number, same_result, verdict
from ..reporting.problem_tables import time_tables
from ..reporting.ranking_tables import signed_rank_tables, win_tables
from ..statistics.analysis import Analysis
from ..statistics.summary import TOLERANCE
from . import paper
from .tables import function_table, opf_table

_PRINTED_PRECISION = 5e-5  # most cells have five digits


def paper_document(analysis: Analysis) -> Document:
    """The report of `reproduce`, which writes the algorithms' names in capitals, as the paper does."""
    analysis = analysis.relabelled(str.upper)
    quick = analysis.setup.kind == "quick"
    warnings = findings.warnings(analysis)
    if quick:
        warnings.insert(
            0,
            "This is the quick study, with a fifth of the paper's iterations and by default 3 runs. "
            "It shows that everything works; its numbers are not comparable with the paper's.",
        )
    elif analysis.setup.runs != paper.RUNS:
        warnings.insert(0, f"The paper makes {paper.RUNS} runs, and this study {analysis.setup.runs}.")
    functions = [table for one in paper.FUNCTION_TABLES if (table := function_table(analysis, one))]
    flows = [table for one in paper.OPF_TABLES if (table := opf_table(analysis, one))]
    overview = [table for table in (_algorithms(analysis), _best_solutions(analysis)) if table.rows]
    curves = _figures(analysis)
    opening = figures.rank_figures(analysis) or curves[:1]
    parts = [
        Section("Benchmark functions", (), functions),
        Section("Optimal power flow", (), flows),
        Section("Convergence", figures=[figure for figure in curves if figure not in opening]),
        Section("Significance", (), [*signed_rank_tables(analysis), *win_tables(analysis)]),
        Section("Computing time", (), time_tables(analysis)),
    ]
    sections = [
        Section("Summary", _summary(analysis), overview, opening),
        *(part for part in parts if part.tables or part.figures),
        *crash_sections(analysis),
        *settings_sections(analysis, _command(analysis)),
    ]
    title = f"{'Quick reproduction' if quick else 'Reproduction'} of Duman (2018)"
    return Document(title, f"{paper.CITATION}. {findings.scope(analysis)}", warnings, sections)


def _summary(analysis: Analysis) -> list[str]:
    paragraphs = findings.answer(analysis)
    if analysis.complete and analysis.tally("MSA-AC", "MSA"):
        paragraphs[-1] = findings.duel(analysis, "MSA-AC", "MSA")  # the paper's own claim
    paragraphs.append(
        "The protocol gives all algorithms the same iterations, in which they spend very unequal numbers of "
        "evaluations, and most of f1-f13 have their optimum at or near the origin. For a fair ranking, use "
        "swarmkit compare with the shifted functions."
    )
    return [*paragraphs, *findings.full_names(analysis)]


def _algorithms(analysis: Analysis) -> ReportTable:
    rows = []
    for label in analysis.ranked:
        own = [row for row in analysis.summary_rows() if row.strategy == label]
        spent = [row.evaluations for row in own if row.evaluations is not None]
        compared = [
            (row.mean, printed)
            for row in own
            if _same_function_as_the_papers(analysis.setup.problems[row.problem]) and row.mean is not None
            if (printed := paper.printed_statistics(row.problem).get(label.lower()))
        ]
        counts = [sum(in_printed_range(*pair, slack) for pair in compared) for slack in (0.0, TOLERANCE)]
        rows.append(
            [
                text(label, label in analysis.overall_leaders()),
                fixed(analysis.friedman.mean_ranks.get(label), 2),
                fixed(sum(spent) / len(spent) if spent else None, 0),
                *(text(f"{count} of {len(compared)}" if compared else "-") for count in counts),
            ]
        )
    note = (
        "The last two columns count the functions on which our mean lies between the paper's best and worst "
        "run. The strict count allows only for the paper's rounding. The other allows 1e-8 more, so that "
        "1e-60 matches 1e-300. Composite functions count only with the official data."
    )
    columns = [
        "algorithm",
        "mean rank",
        "evaluations a run",
        "in the paper's range, strictly",
        "within 1e-8 of it",
    ]
    return ReportTable("algorithms", "The algorithms", columns, rows, [note])


def _same_function_as_the_papers(record: ProblemRecord) -> bool:
    return not record.data_source or "data" in record.options


def in_printed_range(mean: float, printed: paper.PrintedStatistics, slack: float) -> bool:
    """Does our mean lie between the paper's best and worst run, give or take its rounding and the slack?"""
    assert printed.best is not None and printed.worst is not None
    slack += _PRINTED_PRECISION * abs(mean)
    return printed.best - slack <= mean <= printed.worst + slack


def _best_solutions(analysis: Analysis) -> ReportTable:
    rows = []
    for table, (_, (problem,)) in paper.OPF_TABLES.items():
        if problem in analysis.cells:
            run, best_known = analysis.best_run(problem), analysis.setup.problems[problem].best_known
            winners = [
                label
                for label in sorted(analysis.cells[problem])
                if same_result(analysis.best_run(problem, label), run)
            ]
            theirs = min(one[problem.partition("-")[2]] for one in paper.printed_solutions(table).values())
            rows.append(
                [
                    text(problem),
                    text(listed(winners)),
                    objective_cell(run),
                    text(verdict(run)),
                    as_printed(theirs, 9),
                    objective_number(best_known),
                    gap(run.value if run.feasible else None, best_known),
                ]
            )
    columns = ["problem", "by", "our best", "feasible", "paper's best", "best known", "our gap (%)"]
    notes = [
        "Feasibility is by PYPOWER. The networks are recovered from the paper's solutions, as it prints none."
    ]
    return ReportTable("best-solutions", "The best power flows", columns, rows, notes, labels=2, quoted=[4])


def _command(analysis: Analysis) -> str:
    setup = analysis.setup
    words = ["swarmkit", "reproduce"]
    if setup.kind == "quick":
        words.append("--quick")
    tables = [str(number) for number, one in paper.TABLES.items() if one.problems[0] in setup.problems]
    if len(tables) < len(paper.TABLES):
        words += ["--tables", ",".join(tables)]
    if "f24" in setup.problems and (data := setup.problems["f24"].options.get("data")):
        words += ["--composite-data", str(data)]
    return shlex.join([*words, "--runs", str(setup.runs), "--seed", str(setup.seed)])


def _figures(analysis: Analysis) -> list[ReportFigure]:
    drawn = []
    for number, (title, problems) in paper.FIGURES.items():
        best_only = problems[0].startswith("hvdc")
        caption = (
            "Each algorithm's best run, the one in the table, from its first feasible point on."
            if best_only
            else "The median of the runs. An error of exactly 0 is drawn at the bottom."
        )
        if panels := [
            figures.convergence_panel(analysis, one, best_only) for one in problems if one in analysis.cells
        ]:
            drawn.append(
                ReportFigure(
                    f"figure-{number}", f"Figure {number}. {title}", caption, panels, analysis.strategies
                )
            )
    return drawn
