"""The tables that sum up all problems: a row for each strategy."""

from collections import Counter
from collections.abc import Container

from swarmkit.documents.cells import fixed, number, percent, text
from swarmkit.documents.model import Cell, ReportTable

from ..statistics.analysis import Analysis
from ..statistics.significance import FriedmanTest, problems_needed
from .findings import tolerance_notes

RANK_SUM_NOTE = (
    "Each problem’s test is Wilcoxon’s two-sided rank-sum test at 5%, with Holm’s correction for all the "
    "pairs of strategies on that problem. Runs within 1e-8 of the best known value (or, with none, the best "
    "found) tie."
)
_OUTCOMES = {"tie": "not significant"}


def ranking(analysis: Analysis) -> ReportTable:
    """Mean ranks, with the tally of the reference (or else of the first) against each strategy."""
    subject, leaders, rows = analysis.reference or analysis.ranked[0], analysis.overall_leaders(), []
    for label in analysis.ranked:
        own = [row for row in analysis.summary_rows() if row.strategy == label]
        known = [(row.success_rate, row.runs) for row in own if row.success_rate is not None]
        solved = sum(round(rate * runs) for rate, runs in known)
        rows.append(
            [
                text(label, label in leaders),
                fixed(analysis.friedman.mean_ranks.get(label), 2),
                tally(analysis, subject, label) if analysis.reference else tally(analysis, label, subject),
                percent(solved / sum(runs for _, runs in known) if known else None),
                percent(sum(row.feasible for row in own) / sum(row.runs for row in own)),
            ]
        )
    note = (
        "On each problem the strategies are placed by the mean rank of their runs. Bold: the least mean "
        "rank. W/T/L counts the problems where the rank-sum test finds a win, no significant difference and "
        "a loss."
    )
    duels = f"W/T/L of {subject} against it" if analysis.reference else f"W/T/L against {subject}"
    columns = ["strategy", "mean rank", duels, "solved", "feasible"]
    if analysis.setup.by_hypervolume:  # nothing is solved
        columns, rows = [*columns[:3], columns[4]], [[*row[:3], row[4]] for row in rows]
    else:
        note += " A run has solved a problem if it is feasible and within 1e-8 of the best known value."
    notes = [note, *tolerance_notes(analysis), *_friedman_notes(analysis.friedman)]
    return ReportTable("ranking", "Ranking", columns, rows, notes, caption="Mean ranks over all problems")


def _friedman_notes(test: FriedmanTest) -> list[str]:
    if test.chi_square is None:
        return []
    return [
        f"Friedman’s test: χ² = {test.chi_square:.2f} with {len(test.mean_ranks) - 1} degrees of freedom, "
        f"p = {test.p:.2g}. Nemenyi’s critical difference at 5%: {test.critical_difference:.2f}."
    ]


def win_tables(analysis: Analysis) -> list[ReportTable]:
    """Every strategy's tally against every other, if there are two."""
    if not analysis.tests:
        return []
    labels = analysis.ranked
    rows = [[text(label), *(tally(analysis, label, rival) for rival in labels)] for label in labels]
    title = "Wins, ties and losses of each row against each column"
    return [
        ReportTable("wins", title, ["strategy", *labels], rows, [RANK_SUM_NOTE, *tolerance_notes(analysis)])
    ]


def signed_rank_tables(analysis: Analysis) -> list[ReportTable]:
    """The reference against each rival across the problems, if there is a reference."""
    tests, reference = analysis.signed_rank_tests, analysis.reference
    if not tests:
        return []
    rows = [
        [
            text(test.rival),
            text(f"{test.ahead} / {test.level} / {test.behind}"),
            fixed(test.r_plus, 1),
            fixed(test.r_minus, 1),
            number(test.p, 3),
            number(test.p_holm, 3),
            text(_OUTCOMES.get(test.verdict, test.verdict), test.verdict in ("better", "worse")),
        ]
        for test in tests
    ]
    notes = [
        f"The test is two-sided, at 5%, on the differences between the means of {reference} and of the "
        f"rival. R+ sums the ranks of the problems where {reference} is ahead, and R− those where it is "
        "behind. Means within 1e-8 are level, and left out. A greater share of feasible runs counts as the "
        "largest lead. Problems with large values weigh most, since the differences are not scaled.",
        *tolerance_notes(analysis),
    ]
    if any(test.verdict == "too few problems" for test in tests):
        notes.append(f"With these rivals, the test needs at least {problems_needed(len(tests))} problems.")
    columns = ["rival", "ahead / level / behind", "R+", "R−", "p", "p (Holm)", f"verdict on {reference}"]
    title = f"Wilcoxon’s signed-rank test of {reference} across the problems"
    return [ReportTable("signed-rank", title, columns, rows, notes)]


def dimension_tables(analysis: Analysis) -> list[ReportTable]:
    """Mean ranks in each dimension, if some problem was run in several."""
    records = {problem: analysis.setup.problems[problem] for problem in analysis.complete}
    scalable = {record.name for record in records.values() if "dim" in record.options}  # unlike `opf`
    dims_of = Counter(name for name, _ in {(record.name, record.dim) for record in records.values()})
    by_dim: dict[int, list[str]] = {}
    for problem, record in records.items():
        if record.name and record.dim and record.name in scalable and dims_of[record.name] > 1:
            by_dim.setdefault(record.dim, []).append(problem)
    if not by_dim:
        return []
    means = {
        f"dim={dim}": {
            label: sum(analysis.summaries[problem][label].rank for problem in problems) / len(problems)
            for label in analysis.ranked
        }
        for dim, problems in sorted(by_dim.items())
    }
    rows = [
        [text(label), *(fixed(one[label], 2, one[label] == min(one.values())) for one in means.values())]
        for label in analysis.ranked
    ]
    note = "Only the problems that were run in more than one dimension count. Bold: the least mean rank."
    return [ReportTable("dimensions", "Mean rank in each dimension", ["strategy", *means], rows, [note])]


def tally(analysis: Analysis, strategy: str, rival: str, problems: Container[str] | None = None) -> Cell:
    """A strategy's wins, ties and losses against a rival, by default on all problems."""
    counts = analysis.tally(strategy, rival, problems)
    if not counts:
        return number(None)
    if (untested := counts["too few runs"]) == counts.total():
        return text("too few runs")
    tested = f"{counts['better']} / {counts['tie']} / {counts['worse']}"
    return text(tested + (f" ({untested} untested)" if untested else ""))
