"""The section on a fit: the best simulation on the measurements, the residuals and the standard errors."""

import itertools
import math
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from swarmkit.arrays import Floats
from swarmkit.core.fit import Fit, fitted_names, simulated
from swarmkit.documents.cells import counted, listed, number, text
from swarmkit.documents.model import Cell, Panel, ReportFigure, ReportTable, Section
from swarmkit.machine.uncertainty import Uncertainty

from .data import StudyData, spread_out
from .plots import BLUE, GREY, Axis, finish
from .trials import short_number

_MAX_CURVES, _MAX_ROWS = 12, 100
_MAX_POINTS, _MAX_ERROR_BARS = 20_000, 200
_STRONG_CORRELATION = 0.95
_SIZE = 4.0, 2.7
_HINT = "A pattern in the residuals means that the model misses something, and that the errors are too small."


def fit_sections(data: StudyData) -> list[Section]:
    """How the best result matches the measurements, if it has residuals."""
    if data.uncertainty is None or not len(data.best):
        return []
    fit, outputs = data.settings.fit, data.details[data.centre].outputs or {}
    residuals = data.settings.goal.residuals(outputs)
    if residuals is None:
        return []
    unit = " times sigma" if fit is not None and set(fit.sigma) == set(fitted_names(fit)) else ""
    words = (
        f"Trial {data.centre} misses {counted(len(residuals), 'measurement')} by "
        f"{short_number(np.sqrt(np.mean(residuals**2)), 3)}{unit}, as a root mean square."
    )
    paragraphs = [words, *data.uncertainty.remarks, *_correlations(data.uncertainty)]
    tables, figures = [_error_table(data, data.uncertainty)], []
    if fit is None:
        x = Axis("number of the residual", np.arange(1.0, len(residuals) + 1), whole=True)
        panel = Panel("", partial(_draw_residuals, x=x, y=Axis("residual", residuals)))
        figures.append(ReportFigure("residuals", "Residuals", _HINT, [panel], size=_SIZE))
    else:
        best = simulated(fit, outputs)
        curves = [name for name in best if best[name].size > 1]
        for place, name in enumerate(curves[:_MAX_CURVES]):
            figures.append(_curve_figure(place, name, best[name], fit))
        if len(curves) > _MAX_CURVES:
            paragraphs.append(f"The figures show {_MAX_CURVES} of the {len(curves):,} curves.")
        if numbers := {name: one.item() for name, one in best.items() if one.size == 1}:
            tables.append(_number_table(numbers, fit))
    return [Section("The fit", paragraphs, tables, figures)]


def _correlations(uncertainty: Uncertainty) -> list[str]:
    names = list(uncertainty.errors)
    pairs = [
        f"{names[first]} with {names[second]} ({correlation:.3f})"
        for first, second in itertools.combinations(range(len(names)), 2)
        if abs(correlation := uncertainty.correlation[first, second]) > _STRONG_CORRELATION
    ]
    words = "These are strongly correlated, so a change of one can be made up by the other"
    return [f"{words}: {listed(pairs, 6)}."] if pairs else []


def _error_table(data: StudyData, uncertainty: Uncertainty) -> ReportTable:
    params, rows = data.space.params(data.x[data.centre]), []
    for name in [data.names[column] for column in data.free[:_MAX_ROWS]]:
        value, error = params[name], uncertainty.errors[name]
        if isinstance(value, int | float):
            rows.append([text(name), text(short_number(value)), _error_cell(error)])
    note = "The errors are those of the usual linear approximation at the best design."
    columns = ["variable", "best value", "standard error"]
    return ReportTable("errors", "Standard errors", columns, rows, [note])


def _error_cell(error: float) -> Cell:
    if math.isnan(error):
        return text("cannot be told")
    return number(error, 2) if error < math.inf else text("not determined", strong=True)


def _number_table(numbers: dict[str, float], fit: Fit) -> ReportTable:
    rows = []
    for name, value in itertools.islice(numbers.items(), _MAX_ROWS):
        if not math.isnan(measured := fit.measured[name].item()):
            sigma = fit.sigma[name].item() if name in fit.sigma else None
            cells = [short_number(measured), short_number(value), short_number(value - measured, 3)]
            rows.append([text(name), *map(text, cells), number(sigma, 2)])
    columns = ["output", "measured", "simulated", "difference", "sigma"]
    return ReportTable("fitted-numbers", "The fitted numbers", columns, rows)


def _curve_figure(place: int, name: str, curve: Floats, fit: Fit) -> ReportFigure:
    measured = fit.measured[name]
    axis = np.arange(1.0, len(curve) + 1) if fit.along is None else fit.measured[fit.along]
    used = np.flatnonzero(~np.isnan(measured))
    used = spread_out(used[axis[used].argsort(kind="stable")], _MAX_POINTS)
    sigma = np.broadcast_to(fit.sigma.get(name, 1.0), measured.shape)[used]
    log = fit.along is not None and _spans_decades(axis[used])
    x = Axis(fit.along or "number of the measurement", axis[used], log, whole=fit.along is None)
    y = Axis(name, measured[used], _spans_decades(measured[used]))
    label = "(simulated − measured) / sigma" if name in fit.sigma else "simulated − measured"
    residuals = Axis(label, (curve - measured)[used] / sigma)
    bars = sigma if name in fit.sigma and len(used) <= _MAX_ERROR_BARS else None
    panels = [
        Panel("", partial(_draw_curve, x=x, y=y, curve=curve[used], sigma=bars)),
        Panel("", partial(_draw_residuals, x=x, y=residuals)),
    ]
    caption = f"The line joins the best trial’s simulated values at the measured points. {_HINT}"
    return ReportFigure(f"fit-{place + 1}", f"{name} and its residuals", caption, panels, size=_SIZE)


def _spans_decades(numbers: Floats) -> bool:
    """Are they spread more evenly on a logarithmic axis?"""
    return bool(len(numbers) and numbers.min() > 0 and 20 * np.median(numbers) < numbers.max())


def _points(axes: Axes, x: Axis, y: Axis, label: str) -> None:
    many = len(x.numbers) > _MAX_ERROR_BARS
    style = {"markersize": 1.5 if many else 4, "markeredgewidth": 0, "color": GREY, "rasterized": many}
    axes.plot(x.numbers, y.numbers, "o", label=label, **style)  # type: ignore[arg-type]


def _draw_curve(axes: Axes, x: Axis, y: Axis, curve: Floats, sigma: Floats | None) -> None:
    if sigma is not None:
        axes.vlines(x.numbers, y.numbers - sigma, y.numbers + sigma, color=GREY, linewidth=0.7)
    _points(axes, x, y, "measured" if sigma is None else "measured ± sigma")
    axes.plot(x.numbers, curve, color=BLUE, linewidth=1.2, label="simulated")
    finish(axes, x, y, legend=True)


def _draw_residuals(axes: Axes, x: Axis, y: Axis) -> None:
    axes.axhline(0, color=BLUE, linewidth=1)
    _points(axes, x, y, "residual")
    finish(axes, x, y, legend=False)
