"""The panels of a study's page. Kinds of trial differ in their marker, and not only in colour."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from swarmkit.arrays import Floats, Ints
from swarmkit.documents.model import Panel
from swarmkit.documents.styles import make_room_for, shorten, shorten_all
from swarmkit.machine.record.table import ADDED
from swarmkit.space.variables import Choice, Integer, positions_by_rank

from .data import StudyData, early, spread_out
from .effects import ResponseTrace

BLUE, ORANGE, RED, GREY = "#0072b2", "#e69f00", "#c1272d", "#66707b"
_MAX_VALUE = 1e100  # an axis's own arithmetic overflows well before the largest float
_MAX_OF_A_FRONT = 1500
_MAX_VECTOR_POINTS = 300
_MAX_LINES = 150


class Axis(NamedTuple):
    """What one axis shows: a number for each trial."""

    label: str
    numbers: Floats
    log: bool = False
    whole: bool = False
    limits: tuple[float, float] | None = None
    options: Sequence[str] = ()
    beyond: Ints | None = None
    """The trials that are too bad for the axis, and are drawn at its edge."""
    bounds: Sequence[float] = ()
    """Where the output's declared limits are."""

    def holding(self, curves: Sequence[Floats]) -> "Axis":
        """With fixed limits, which hold the trials, the bounds and, within reason, these curves."""
        known = self.numbers[np.isfinite(self.numbers)]
        if self.log or self.beyond is not None:
            curves = ()
        else:
            known = np.append(known, self.bounds)
        if not len(known) or not (width := np.ptp(known)):
            return self
        if self.log:
            margin = known.max() ** 0.05 / known.min() ** 0.05
            return self._replace(limits=(known.min() / margin, known.max() * margin))
        reached = np.concatenate([known, *curves]).clip(known.min() - width / 2, known.max() + width / 2)
        return self._replace(limits=(np.nanmin(reached) - width / 14, np.nanmax(reached) + width / 14))

    def set_up(self, axes: Axes, which: str) -> None:
        """Give the axis "x" or "y" its label, scale and ticks."""
        axis = axes.xaxis if which == "x" else axes.yaxis
        axis.set_label_text(shorten(self.label, 40))
        if self.log:
            axes.set(**{f"{which}scale": "log"})
            decades = np.ptp(np.log10(axis.get_view_interval()))
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 2 else (1,), numticks=7))
            axis.set_major_formatter(FuncFormatter(lambda number, _: f"{number:g}"))
            axis.set_minor_formatter(NullFormatter())
        elif self.options:
            places = spread_out(np.arange(len(self.options)), 7).tolist()
            most = max(44 // len(places), 10) if which == "x" else 10
            axis.set_ticks(places, [shorten(self.options[place], most) for place in places])
            axis.set_tick_params(labelsize=8 if len(places) < 5 else 6.5)
        else:
            axis.set_major_locator(MaxNLocator(5, integer=self.whole, steps=[1, 2, 5, 10]))
        if self.limits:
            axes.set(**{f"{which}lim": self.limits})


def variable_axis(data: StudyData, column: int) -> Axis:
    """A variable over its whole range. The trials of one option are spread a little, so that each shows."""
    name, variable = data.names[column], data.space[data.names[column]]
    numbers = data.x_by_rank[:, column].clip(-_MAX_VALUE, _MAX_VALUE)
    low, high = data.space.bounds[column].clip(-_MAX_VALUE, _MAX_VALUE).tolist()
    if isinstance(variable, Choice):
        spread = 0.4 * (np.arange(len(data)) * 0.618 % 1 - 0.5)  # the golden ratio spreads them evenly
        options = [str(variable.options[position]) for position in positions_by_rank(variable)]
        return Axis(name, numbers + spread, limits=(-0.5, high + 0.5), options=options)
    log = variable.log
    margin = high**0.04 / low**0.04 if log else 0.04 * (high - low)
    limits = (low / margin, high * margin) if log else (low - margin, high + margin)
    return Axis(name, numbers, log, isinstance(variable, Integer), limits if low < high else None)


def objective_axis(data: StudyData, objective: int) -> Axis:
    """An objective, on a logarithmic axis if it spans decades, and else with its far outliers at the edge."""
    name, sign = data.objectives[objective], data.settings.signs[objective]
    losses = np.where(data.complete, data.losses[:, objective], np.nan).clip(-_MAX_VALUE, _MAX_VALUE)
    known = losses[data.complete]
    if not len(known):
        return Axis(name, losses)
    worst_answer = losses[data.best].max()  # of the whole front, whose shape a logarithm would bend
    if known.min() > 0 and 100 * (worst_answer if len(data.front) else known.min()) < known.max():
        return Axis(name, sign * losses, log=sign > 0)
    usual = np.quantile(early(known), 0.75)
    edge = max(usual + 3 * (usual - known.min()), worst_answer)
    if not usual > known.min() or known.max() - edge < edge - known.min():
        return Axis(name, sign * losses)
    return Axis(name, sign * np.minimum(losses, edge), beyond=np.flatnonzero(losses > edge))


def output_axis(data: StudyData, name: str) -> Axis:
    """Any output that is a number, with its limits."""
    bounds = [one.bound for one in data.constraints if one.output == name]
    if name in data.objectives:
        return objective_axis(data, data.objectives.index(name))._replace(bounds=bounds)
    numbers = np.where(data.complete, data.outputs[name], np.nan).clip(-_MAX_VALUE, _MAX_VALUE)
    return Axis(name, numbers, bounds=bounds)


def scatter_panel(data: StudyData, x: Axis, y: Axis, **options: Any) -> Panel:
    """The trials as points, which the reader can pick. `options` are those of `draw_trials`."""
    ids = data.shown[data.complete[data.shown]]
    points = np.column_stack([ids, x.numbers[ids], y.numbers[ids]])
    return Panel("", partial(draw_trials, data=data, x=x, y=y, **options), points)


def draw_trials(
    axes: Axes,
    data: StudyData,
    x: Axis,
    y: Axis,
    line: Floats | None = None,
    curve: ResponseTrace | None = None,
    legend: bool = False,
) -> None:
    """Each trial by its kind, and failures as ticks along the bottom. `line` is the best value so far."""
    beyond = np.zeros(len(data), dtype=bool)
    for axis in (x, y):
        beyond[[] if axis.beyond is None else axis.beyond] = True
    feasible, added = data.feasible & ~beyond, data.origins == ADDED
    infeasible = data.complete & ~data.feasible & ~beyond
    size = 5 if len(data) < 300 else 3 if len(data) < 3000 else 2
    kinds: list[tuple[str, Any, dict[str, Any]]] = [
        ("infeasible", infeasible & ~data.unmeasured, {"marker": "x", "color": ORANGE}),
        ("limit unmeasured", infeasible & data.unmeasured, {"marker": "1", "color": ORANGE}),
        ("result", feasible & ~added, {"marker": "o", "color": GREY, "markeredgewidth": 0, "alpha": 0.7}),
        ("added", feasible & added, {"marker": "s", "color": GREY, "markerfacecolor": "none"}),
        ("off the scale", beyond, {"marker": "v" if _falls_off(y) else "^", "color": GREY, "alpha": 0.5}),
    ]
    for label, which, style in kinds:
        _dots(axes, data.shown[which[data.shown]], x, y, label=label, markersize=size, **style)
    failed = x.numbers[spread_out(np.flatnonzero(data.failed), _MAX_VECTOR_POINTS)]
    if np.isfinite(failed).any():  # not where the other axis is an objective too
        foot, many = np.full(len(failed), 0.025), len(data) > _MAX_VECTOR_POINTS
        transform = axes.get_xaxis_transform()
        axes.plot(failed, foot, "|", color=RED, transform=transform, label="failed", rasterized=many)
    if line is not None and np.isfinite(line).any():
        steps = np.union1d(np.flatnonzero(np.diff(line, prepend=np.nan) != 0), len(line) - 1)
        steps = spread_out(steps[np.isfinite(line[steps])], 2000)
        axes.step(x.numbers[steps], line[steps], where="post", color=BLUE, label="best so far")
    if curve is not None:
        _draw_prediction(axes, curve, x)
    for place, bound in enumerate(y.bounds):
        axes.axhline(bound, color=RED, linestyle="--", linewidth=1, label="_" * bool(place) + "limit")
    _mark_best(axes, data, x, y)
    finish(axes, x, y, legend)


def _draw_prediction(axes: Axes, curve: ResponseTrace, x: Axis) -> None:
    settings, mean = curve.settings.clip(-_MAX_VALUE, _MAX_VALUE), curve.mean.clip(-_MAX_VALUE, _MAX_VALUE)
    margin = 2 * curve.error.clip(0, _MAX_VALUE)
    if x.options:  # a level piece for each option
        settings = (settings[:, None] + [-0.33, 0.33, np.nan]).ravel()
        mean, margin = mean.repeat(3), margin.repeat(3)
    axes.fill_between(settings, mean - margin, mean + margin, color=BLUE, alpha=0.18, linewidth=0)
    axes.plot(settings, mean, color=BLUE, linewidth=1.4, label="model")


def _falls_off(y: Axis) -> bool:
    """Are the trials that are off the scale drawn at its lower edge?"""
    return y.beyond is not None and bool(y.numbers[y.beyond[0]] == np.nanmin(y.numbers))


def _dots(axes: Axes, ids: Ints, x: Axis, y: Axis, **style: Any) -> None:
    if len(ids):
        many = len(ids) > _MAX_VECTOR_POINTS
        axes.plot(x.numbers[ids], y.numbers[ids], linestyle="", rasterized=many, **style)


def _mark_best(axes: Axes, data: StudyData, x: Axis, y: Axis) -> None:
    if not len(data.front):
        _dots(axes, data.best, x, y, label="best", marker="*", markersize=13, color=BLUE, markeredgecolor="w")
        for one in data.estimates:
            if y.label == data.objectives[0] and one.error is not None and one.error < _MAX_VALUE:
                style: dict[str, Any] = {"fmt": "_", "color": "black", "capsize": 3, "label": "its estimate"}
                axes.errorbar(x.numbers[one.id], one.estimate, 2 * one.error, **style)
        return
    ids, size = spread_out(data.front, _MAX_OF_A_FRONT), 5.5 if len(data.front) < 100 else 3
    _dots(axes, ids, x, y, label="front", marker="D", markersize=size, color=BLUE, markeredgewidth=0)


def finish(axes: Axes, x: Axis, y: Axis, legend: bool) -> None:
    """Set up both axes, the grid and any legend."""
    x.set_up(axes, "x")
    y.set_up(axes, "y")
    axes.grid(True)
    if not axes.lines and not axes.collections:
        axes.text(0.5, 0.5, "no result yet", ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
    elif legend and (entries := len(axes.get_legend_handles_labels()[1])):
        columns = math.ceil(entries / math.ceil(entries / 4))
        spacing: dict[str, Any] = {"handlelength": 1.1, "handletextpad": 0.3, "columnspacing": 0.9}
        spacing |= {"labelspacing": 0.1, "borderaxespad": 0, "borderpad": 0.1, "fontsize": 7.5}
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=columns, frameon=False, **spacing)


def map_panel(data: StudyData, x: Axis, y: Axis) -> Panel:
    """The trials over two variables, darker where the result is better."""

    def draw(axes: Axes) -> None:
        shown = data.shown
        ids = shown[data.feasible[shown]][::-1]
        size = 30 if len(ids) < 300 else 10
        behind: dict[str, Any] = {"markersize": size**0.5 - 0.5, "markeredgewidth": 0.7, "zorder": 0.9}
        _dots(axes, shown[(data.complete & ~data.feasible)[shown]], x, y, marker="x", color=ORANGE, **behind)
        _dots(axes, shown[data.failed[shown]], x, y, marker="+", color=RED, **behind)
        shades: dict[str, Any] = {"c": np.linspace(0, 1, len(ids)), "cmap": "viridis_r", "linewidths": 0}
        axes.scatter(x.numbers[ids], y.numbers[ids], size, rasterized=len(ids) > _MAX_VECTOR_POINTS, **shades)
        _mark_best(axes, data, x, y)
        finish(axes, x, y, legend=False)

    return Panel("", draw, scatter_panel(data, x, y).points)


def draw_profiles(axes: Axes, names: Sequence[str], rows: Floats, leading: int, ends: Sequence[str]) -> None:
    """Parallel coordinates from 0 to 1: a line for each row, which is stronger for the first `leading`."""
    for table, colour, width in ((rows[leading:], "0.78", 0.6), (rows[:leading], BLUE, 1.0)):
        lines = [np.column_stack([row, range(len(row))]) for row in spread_out(table, _MAX_LINES)]
        collection = LineCollection(lines, colors=colour, linewidths=width, alpha=0.6, rasterized=True)
        axes.add_collection(collection)
    axes.set_xticks([0, 1], ends)
    _name_rows(axes, names)
    axes.set(xlim=(-0.04, 1.04), ylim=(len(names) - 0.85, -0.15))


def draw_intervals(axes: Axes, names: Sequence[str], intervals: Floats, label: str) -> None:
    """A row for each name, with its low end, its estimate and its high end."""
    (low, middle, high), rows = intervals.clip(0, _MAX_VALUE).T, np.arange(len(names))
    colours = [BLUE if end > 0 else GREY for end in low]
    axes.hlines(rows, low, high, colors=colours, linewidth=5, alpha=0.35)
    axes.scatter(middle, rows, 22, colours, zorder=3, clip_on=False)
    _name_rows(axes, names)
    axes.set(xlim=(0, None), ylim=(len(names) - 0.4, -0.6), xlabel=shorten(label, 40))
    axes.grid(True, axis="x")


def draw_parity(axes: Axes, measured: Floats, mean: Floats, error: Floats) -> None:
    """Predictions against measurements, on axes of equal range."""
    measured, mean, error = (one.clip(-_MAX_VALUE, _MAX_VALUE) for one in (measured, mean, error))
    x = Axis("measured", np.append(measured, mean)).holding([])
    many, low, high = len(measured) > _MAX_LINES, mean - 2 * error, mean + 2 * error
    axes.vlines(measured, low, high, color=BLUE, alpha=0.25, linewidth=1, rasterized=many)
    axes.plot(measured, mean, "o", color=BLUE, markersize=2 if many else 3.5, rasterized=many)
    axes.plot(*[np.sort(x.numbers)[[0, -1]]] * 2, color=GREY, linewidth=0.8)
    finish(axes, x, x._replace(label="predicted without it"), legend=False)


def draw_line(axes: Axes, x: Axis, y: Axis, filled: bool = False) -> None:
    axes.step(x.numbers, y.numbers, where="post", color=BLUE, linewidth=1.2)
    if filled:
        axes.fill_between(x.numbers, y.numbers, step="post", color=BLUE, alpha=0.2, linewidth=0)
    finish(axes, x, y, legend=False)


def _name_rows(axes: Axes, names: Sequence[str]) -> None:
    labels = shorten_all(names, 20)
    axes.set_yticks(range(len(names)), labels)
    make_room_for(axes, labels)
