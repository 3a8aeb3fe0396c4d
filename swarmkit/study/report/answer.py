"""The first section: the best design or the front, and whether the search is still improving."""

import itertools
from functools import partial

import numpy as np

from swarmkit.arrays import Floats
from swarmkit.documents.cells import counted, digits_to_tell_apart, listed, percent, text
from swarmkit.documents.model import Cell, Panel, ReportFigure, ReportTable, Section
from swarmkit.space.space import conditions_of
from swarmkit.space.variables import Choice, Integer, Real, nearest_step
from swarmkit.study.report import plots

from .data import StudyData, spread_out
from .trends import front_trend, hypervolumes, scaled_to_front, trend
from .trials import short_number, trial_table, with_error

_AT_BOUND = 0.002  # a distance, as a share of the variable's range
_MAX_LISTED = 200
_MAX_NAMED = 6
_SIZE = 4.8, 3.1
_PICKING = "Point at a trial, or tap it, to see its settings and to find it in the other figures."


def answer_sections(data: StudyData) -> list[Section]:
    """The best design with its progress; or the front, and then its progress."""
    if not data.settings.several:
        caption = f"{'Higher' if data.settings.maximize else 'Lower'} is better. {_PICKING}"
        if len(data.shown) < len(data):
            caption += " The figures show a sample of the trials, with more of the best and the latest."
        figure = ReportFigure("progress", "Progress", caption, [progress_panel(data)], size=_SIZE)
        tables = [_best_design(data)] if len(data.best) else []
        return [Section("The best design", [*_best_in_words(data), trend(data)], tables, [figure])]
    if not len(data.front):
        return [Section("The front", [*_best_in_words(data), trend(data)], (), _front_figures(data))]
    ids, notes = spread_out(data.front, _MAX_LISTED), []
    if len(ids) < len(data.front):
        notes.append(f"These are {len(ids)} of the {len(data.front):,}, evenly spaced.")
    table = trial_table(data, ids, "front-designs", "The designs on the front", notes)
    words = f"The front has {counted(len(data.front), 'design')}. "
    if data.settings.noisy:
        words += (
            "Results scatter, so these are the designs whose estimates no other’s dominate. The figure and "
            "the table show what was measured."
        )
        return [Section("The front", [words], [table], _front_figures(data))]
    words += "No other feasible result is as good as one of them in every objective and better in one."
    growth = hypervolumes(data)
    front = Section("The front", [words, front_trend(data, growth)], [table], _front_figures(data))
    return [front] if growth is None else [front, Section("Progress", figures=[_hypervolume_figure(*growth)])]


def _hypervolume_figure(ids: Floats, volumes: Floats) -> ReportFigure:
    x, y = plots.Axis("trial", ids, whole=True), plots.Axis("hypervolume", volumes)
    caption = (
        "The volume that the results so far dominate; more is better. Each objective is scaled from its best "
        "(0) to its worst (1) on the present front, and the volume is measured up to 1.1."
    )
    panel = Panel("", partial(plots.draw_line, x=x, y=y))
    return ReportFigure("progress", "Hypervolume", caption, [panel], size=_SIZE)


def progress_panel(data: StudyData) -> Panel:
    """Each result by its id, and the best feasible one so far. With several objectives, the first two."""
    if data.settings.several:
        return _pair_panel(data, 0, 1, legend=True)
    y, sign = plots.objective_axis(data, 0), data.settings.signs[0]
    line = sign * np.fmin.accumulate(np.where(data.feasible, sign * y.numbers, np.nan))
    shown = None if data.settings.noisy else line  # a record among noisy results is mostly luck
    x = plots.Axis("trial", np.arange(len(data), dtype=float), whole=True)
    return plots.scatter_panel(data, x, y, line=shown, legend=True)


def _pair_panel(data: StudyData, first: int, second: int, legend: bool) -> Panel:
    x, y = (plots.objective_axis(data, one) for one in (first, second))
    return plots.scatter_panel(data, x, y, legend=legend)


def _front_figures(data: StudyData) -> list[ReportFigure]:
    count = len(data.objectives)
    aims = ", ".join(f"{name} is {aim}imised" for name, aim in data.settings.objectives.items())
    caption = f"The front among all results; {aims}. {_PICKING}"
    if count <= 3 or not len(data.front):
        pairs = list(itertools.combinations(range(min(count, 3)), 2))
        panels = [_pair_panel(data, *pair, legend=pair == (0, 1)) for pair in pairs]
        return [ReportFigure("front", "Trade-offs", caption, panels, size=_SIZE)]
    scaled = scaled_to_front(data)[data.front]
    ends = "best", "worst"
    draw = partial(plots.draw_profiles, names=data.objectives, rows=scaled, leading=len(scaled), ends=ends)
    caption = (
        "Each line is a design on the front, from the best to the worst value that the front has of each."
    )
    return [ReportFigure("front", "Trade-offs", caption, [Panel("", draw)], size=(4.8, 1.2 + 0.4 * count))]


def _best_in_words(data: StudyData) -> list[str]:
    if not len(data.best):
        return []
    id, name = int(data.best[0]), data.objectives[0]
    if data.unmeasured[id]:
        return [f"No result is known to be feasible yet. Trial {id} is the best, but lacks a limited output."]
    if not data.feasible[id]:
        violation = short_number(data.violations[id])
        return [f"No result is feasible yet. Trial {id} comes nearest, with a violation of {violation}."]
    if data.settings.noisy:
        return _estimate_in_words(data)
    words = f"The best {name} is {short_number(data.outputs[name][id], 8)}, from trial {id}."
    if others := [one for one in data.settings.goal.names if one in data.outputs and one != name]:
        values = [f"{one} {short_number(data.outputs[one][id])}" for one in others[:_MAX_NAMED]]
        words += f" It has {listed(values)}."
    if (target := data.settings.target) is not None:
        reached = data.losses[id, 0] <= target * data.settings.signs[0]
        words += f" The target of {target:g} is {'reached' if reached else 'not reached'}."
    return [words]


def _estimate_in_words(data: StudyData) -> list[str]:
    if not data.estimates or data.settings.several:
        return ["Results scatter, and no design is likely enough to be feasible yet."]
    best, name = data.estimates[0], data.objectives[0]
    words = f"Results scatter, so the best design is an estimate: that of trial {best.id}"
    if best.error is None or not best.error < np.inf:
        return [f"{words}. There are too few results to tell its true {name}."]
    words += f", whose true {name} is put at {with_error(best.estimate, best.error)} (one standard error)."
    words += f" That trial measured {short_number(data.outputs[name][best.id])}."
    if data.constraints or (data.complete & ~data.feasible).any():
        chance = percent(float(np.clip(best.chance_feasible, 0.01, 0.99))).text
        words += f" The chance that it truly keeps all limits is put at {chance}."
    return [words]


def _span(numbers: Floats) -> Cell:
    ends = numbers.min(), numbers.max()
    return text(" to ".join(dict.fromkeys(short_number(end, digits_to_tell_apart(ends)) for end in ends)))


def _bounds(variable: Real | Integer, value: float, place: float) -> Cell:
    """The variable's range, or the bound that the value is at. `place` runs from 0 to 1 over the range."""
    if variable.low < variable.high:
        if place < _AT_BOUND:
            return text("at lower bound", True)
        if place > 1 - _AT_BOUND or value == nearest_step(variable, variable.high):
            return text("at upper bound", True)
    return text(f"{short_number(variable.low)} to {short_number(variable.high)}")


def _best_design(data: StudyData) -> ReportTable:
    id, space = int(data.best[0]), data.space
    leading = np.append(id, data.ranked[data.ranked != id])[: min(max(len(data.ranked) // 10, 3), 10)]
    places, rows = data.unit_coordinates(data.best)[0], []
    for column, (name, value) in enumerate(space.params(data.x[id]).items()):
        variable, place = space[name], places[column]
        own = data.x[leading, column][~np.isnan(data.x_by_rank[leading, column])]
        if value is None:
            cells = [text("inactive"), text(""), text(f"only if {conditions_of(space)[name]}")]
        elif isinstance(variable, Choice):
            cells = [text(str(value)), text(f"the same in {(own == data.x[id, column]).sum()}"), text("")]
        else:
            cells = [Cell(short_number(value, 8), value), _span(own), _bounds(variable, value, place)]
        rows.append([text(name), cells[0]._replace(strong=True), *cells[1:]])
    notes = []
    if any(row[-1].strong for row in rows) and data.settings.encoding.listed is None:
        notes.append("Where the best design is at a bound, a wider range might give a better result.")
    columns = ["variable", "setting", f"in the best {len(leading)}", "allowed"]
    return ReportTable("best-design", f"The settings of trial {id}", columns, rows, notes)
