"""The figures of a report: which runs go into each, and what its caption says."""

import itertools
import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from swarmkit.arrays import Floats
from swarmkit.documents.cells import counted
from swarmkit.documents.model import Panel, ReportFigure

from ..records import RunRecord
from ..statistics.analysis import Analysis
from . import plots
from .findings import rank_test_name

MAX_PANELS = 120
TARGETS = np.logspace(2, -8, 51)
"""The errors that the anytime curves count, as in COCO."""


def convergence_figures(analysis: Analysis) -> list[ReportFigure]:
    """A panel for each problem, if the runs have curves."""
    if not _has_curves(analysis):
        return []
    caption = (
        "The median of the best feasible value so far, with a band from the first to the third quartile. "
        "A line starts once more than half of the runs are feasible."
    )
    panels = [convergence_panel(analysis, problem) for problem in list(analysis.cells)[:MAX_PANELS]]
    caption += _note_if_cut(analysis)
    return [ReportFigure("convergence", "Convergence", caption, panels, analysis.strategies)]


def front_figures(analysis: Analysis) -> list[ReportFigure]:
    """The front of each strategy's median run, on each problem with several objectives."""
    if not analysis.setup.by_hypervolume or analysis.setup.kind == "csv":
        return []
    panels = []
    for problem, cells in analysis.cells.items():
        names = analysis.setup.problems[problem].objectives
        fronts = {
            place: front
            for place, label in enumerate(analysis.strategies)
            if label in cells and len(front := _median_run(cells[label]).front)
        }
        title = panel_title(analysis, problem)
        if len(names) > 3:
            panels.append(Panel(title, partial(plots.front_profiles, fronts=fronts, names=names)))
        else:
            pairs = itertools.combinations(range(len(names)), 2)
            panels += [
                Panel(title, partial(plots.fronts, fronts=fronts, names=names, pair=pair)) for pair in pairs
            ]
    caption = (
        "The front of each strategy’s run of median hypervolume. Three objectives are drawn in pairs, and "
        "more as a line for each point. A large front is thinned."
    )
    if len(panels) > MAX_PANELS:
        caption += f" Only the first {MAX_PANELS} panels are drawn."
    return [ReportFigure("fronts", "Fronts", caption, panels[:MAX_PANELS], analysis.strategies)]


def _median_run(runs: Sequence[RunRecord]) -> RunRecord:
    return sorted(runs, key=lambda run: run.value if run.feasible else math.inf)[len(runs) // 2]


def _has_curves(analysis: Analysis) -> bool:
    return analysis.setup.kind != "csv" and not analysis.setup.by_hypervolume


def box_figures(analysis: Analysis) -> list[ReportFigure]:
    """A box plot of the final values on each problem."""
    panels = [_box_panel(analysis, problem) for problem in list(analysis.cells)[:MAX_PANELS]]
    title = "Hypervolumes" if analysis.setup.by_hypervolume else "Final values"
    caption = (
        "The least value, the quartiles and the greatest of the feasible runs. "
        "Where some runs are infeasible or crashed, the name shows how many are drawn."
    )
    size = 4.2, max(1.1 + 0.22 * len(analysis.strategies), 1.8)
    return [ReportFigure("boxes", title, caption + _note_if_cut(analysis), panels, size=size)]


def _box_panel(analysis: Analysis, problem: str) -> Panel:
    if analysis.setup.by_hypervolume:
        baseline, least, x = 0.0, None, "hypervolume"
    else:
        baseline, name = analysis.baseline(problem)
        least, x = analysis.tolerance(problem), f"final value − {name}"
    errors = {}
    for label in analysis.strategies:
        values = [run.value if run.feasible else np.nan for run in analysis.cells[problem].get(label, [])]
        errors[label] = np.array([analysis.sign * value - baseline for value in values])
    return Panel(panel_title(analysis, problem), partial(plots.boxes, errors=errors, least=least, x=x))


def anytime_figures(analysis: Analysis) -> list[ReportFigure]:
    """COCO's empirical distribution of the targets reached, over all problems."""
    if not analysis.complete or not _has_curves(analysis):
        return []
    budget = max(analysis.setup.problems[problem].marks[-1] for problem in analysis.complete)
    evaluations = np.unique(np.geomspace(1, max(budget, 2), 100).round())
    shares = [anytime_shares(analysis, label, evaluations) for label in analysis.strategies]
    caption = (
        f"The share of {len(TARGETS)} targets, from 100 down to 1e-8 above the best known value (or the best "
        f"found), that a run has reached, averaged over {counted(len(analysis.complete), 'problem')}."
    )
    panel = Panel("", partial(plots.anytime, evaluations=evaluations, shares=shares))
    title = "Anytime performance (ECDF)"
    return [ReportFigure("anytime", title, caption, [panel], analysis.strategies, (4.8, 3.2))]


def anytime_shares(analysis: Analysis, strategy: str, evaluations: Floats) -> Floats:
    """The share of the targets that a strategy has reached after each of these numbers of evaluations."""
    shares = []
    for problem in analysis.complete:
        errors = _errors(analysis, problem, analysis.cells[problem][strategy])
        reached = (errors[..., None] <= TARGETS).mean(axis=(0, 2))
        passed = np.searchsorted(analysis.setup.problems[problem].marks, evaluations, side="right")
        shares.append(np.append(0, reached)[passed])
    return np.asarray(np.mean(shares, axis=0))


def rank_figures(analysis: Analysis) -> list[ReportFigure]:
    """The critical-difference diagram, if there are enough problems for Friedman's test."""
    if analysis.friedman.p is None:
        return []
    caption = (
        f"Mean ranks over {counted(len(analysis.complete), 'problem')}, with the best on the right (Demšar "
        "2006). A thick bar joins strategies that do not differ significantly by "
        f"{rank_test_name(analysis)} and then Nemenyi’s, at 5%. CD is Nemenyi’s critical difference."
    )
    draw = partial(plots.critical_difference, friedman=analysis.friedman, reference=analysis.reference)
    title, size = "Critical-difference diagram", plots.critical_difference_size(analysis.friedman)
    return [ReportFigure("critical-difference", title, caption, [Panel("", draw)], size=size)]


def convergence_panel(analysis: Analysis, problem: str, best_only: bool = False) -> Panel:
    """Each strategy's median error on one problem, or the error of its best run."""
    record, cells = analysis.setup.problems[problem], analysis.cells[problem]
    errors = {
        place: _errors(analysis, problem, [analysis.best_run(problem, label)] if best_only else cells[label])
        for place, label in enumerate(analysis.strategies)
        if label in cells
    }
    compared = analysis.setup.kind == "compare"
    draw = partial(
        plots.convergence,
        marks=np.array(record.marks, dtype=float),
        errors=errors,
        least=analysis.tolerance(problem) if compared else 0.0,
        bands=compared,
        x=record.unit,
        y=f"value − {analysis.baseline(problem)[1]}",
    )
    return Panel(panel_title(analysis, problem), draw)


@np.errstate(all="ignore")
def _errors(analysis: Analysis, problem: str, runs: Sequence[RunRecord]) -> Floats:
    nothing = np.full(len(analysis.setup.problems[problem].marks), np.nan)
    return np.array([run.curve if run.feasible else nothing for run in runs]) - analysis.baseline(problem)[0]


def panel_title(analysis: Analysis, problem: str) -> str:
    """A problem's label, and its full name if there is room."""
    title = analysis.setup.problems[problem].title
    return f"{problem}: {title}" if title.isprintable() and 0 < len(title) <= 40 - len(problem) else problem


def _note_if_cut(analysis: Analysis) -> str:
    return f" Only the first {MAX_PANELS} problems are drawn." if len(analysis.cells) > MAX_PANELS else ""
