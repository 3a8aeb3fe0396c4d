"""The tables and figures of power problems, from what `describe` said of each run's best point.

Those details come from a file that may have been edited, so whatever has another form is left out.
"""

import math
import re
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from swarmkit.arrays import Floats
from swarmkit.documents.cells import fixed, number, text
from swarmkit.documents.model import Cell, Panel, ReportFigure, ReportTable, Section

from ..records import RunRecord
from ..statistics.analysis import Analysis
from . import plots
from .figures import MAX_PANELS, panel_title

BEST_RUN_NOTE = (
    "Each algorithm's best run, solved again by PYPOWER with all its limits checked; an infeasible "
    "objective is in brackets."
)
PER_UNIT_NOTE = "Values are per unit on {base} MVA unless a unit is given"
# By the keys of `describe`. A list or a dict gives a row for each of its members.
_MEASURES = {
    "cost": "fuel cost ($/h)",
    "vd": "voltage deviation",
    "lindex": "L-index",
    "loss_mw": "losses (MW)",
    "emission": "emission",
}
_PER_UNIT = {
    "pg": "Pg",
    "qg": "Qg",
    "vm": "V",
    "taps": "tap ",
    "p_r": "Pr",
    "p_i": "Pi",
    "q_r": "Qr",
    "q_i": "Qi",
    "i_d": "Id",
    "t_r": "tr",
    "t_i": "ti",
    "alpha_deg": "α (degrees)",
    "gamma_deg": "γ (degrees)",
    "v_dr": "Vdr",
    "v_di": "Vdi",
}
_OBJECTIVES = _MEASURES | {"loss": "losses (MW)", "1000*loss": "losses (kW)", "vd": "voltage deviation (pu)"}

Column = dict[str, Cell]
"""A table's cells, by the name of their row."""


def power_sections(analysis: Analysis) -> list[Section]:
    """The best solutions, their voltage profiles and their convergence, if there are power problems."""
    problems = [one for one in analysis.cells if {"pg", "vm", "loss_mw"} <= _details(analysis, one).keys()]
    problems = problems[:MAX_PANELS]
    networks = [one for one in problems if len(_numbers(_details(analysis, one), "vm")) > 1]
    tables = []
    for problem, name in zip(problems, _file_names(problems), strict=True):
        tables.append(_solution_table(analysis, problem, f"solution-{name}"))
        if problem in networks:
            tables.append(_voltage_table(analysis, problem, f"voltages-{name}"))
    figures = [
        ReportFigure(
            "objectives",
            "Convergence of the objective",
            "Each algorithm's best run, from its first feasible point on. Early values may lie above the "
            "panel, and a grey line marks the best known value.",
            [_objective_panel(analysis, problem) for problem in problems],
            analysis.strategies,
        ),
        ReportFigure(
            "voltages",
            "Voltage profiles",
            "Each algorithm's best run, as PYPOWER solves it. Grey lines are the limits.",
            [_voltage_panel(analysis, problem) for problem in networks],
            analysis.strategies,
        ),
    ]
    return [Section("Power systems", (), tables, [one for one in figures if one.panels])] if problems else []


def best_run_column(analysis: Analysis, problem: str, strategy: str) -> Column:
    """How a strategy's best run ended."""
    run, summary = analysis.best_run(problem, strategy), analysis.summaries[problem][strategy]
    best_known = analysis.setup.problems[problem].best_known
    return {
        "objective": objective_cell(run, same_result(run, analysis.best_run(problem))),
        "feasible by PYPOWER": text(verdict(run)),
        "violation": number(None if run.crashed else run.violation),
        "gap to best known (%)": gap(run.value if run.feasible else None, best_known),
        "evaluations": fixed(run.evaluations, 0),
        "feasible runs": text(f"{summary.feasible} of {summary.runs}"),
    }


def per_unit_column(details: Mapping[str, Any], names: Mapping[str, str] = _MEASURES | _PER_UNIT) -> Column:
    """The numbers of an operating point, as `describe` has them."""
    cells = {}
    for key, name in names.items():
        given = details.get(key)
        if isinstance(given, list):
            given = dict(enumerate(given, 1))
        for member, value in (given if isinstance(given, dict) else {"": given}).items():
            if isinstance(value, float) and math.isfinite(value):
                cells[f"{name}{member}"] = fixed(value, 4)
    return cells


def rows_of(*columns: Column) -> list[list[Cell]]:
    """A row for each name that any column has, which starts with that name."""
    names = dict.fromkeys(name for column in columns for name in column)
    return [[text(name), *(column.get(name, number(None)) for column in columns)] for name in names]


def same_result(run: RunRecord, other: RunRecord) -> bool:
    """Did the two runs end with the same violation, and with values that print alike?"""
    return (objective_cell(run).text, run.violation) == (objective_cell(other).text, other.violation)


def objective_number(value: float | None, strong: bool = False) -> Cell:
    """A cost with four decimals, and a deviation or an L-index with six."""
    return fixed(value, 4 if value is not None and value > 100 else 6, strong)


def objective_cell(run: RunRecord, strong: bool = False) -> Cell:
    """A run's value, in brackets if it is infeasible."""
    if run.feasible:
        return objective_number(run.value, strong)
    return Cell("crashed", None) if run.crashed else text(f"({objective_number(run.value).text})")


def gap(value: float | None, best_known: float | None) -> Cell:
    """How far the value lies above the best known one, in per cent."""
    return fixed(100 * (value / best_known - 1) if value is not None and best_known else None, 4)


def verdict(run: RunRecord) -> str:
    """Is the run's best point feasible by PYPOWER?"""
    if run.crashed:
        return "crashed"
    if run.details is None:
        return "not checked"
    return "yes" if run.feasible else "NO"


def _solution_table(analysis: Analysis, problem: str, name: str) -> ReportTable:
    labels, best = _labels(analysis, problem), _details(analysis, problem)
    points = [_details(analysis, problem, label) for label in labels]
    notes = [f"{BEST_RUN_NOTE} The objective is {_objective_name(best)}. Bold: the best."]
    if all("quantities" in point for point in points if point):
        listed = [_quantities(point) for point in points]
        columns = [{key: _value_cell(one) for key, one in own.items()} for own in listed]
        measures = _MEASURES if len(_numbers(best, "vm")) > 1 else {"cost": _MEASURES["cost"]}
        columns = [own | per_unit_column(one, measures) for own, one in zip(columns, points, strict=True)]
        limits = {"min": _limit_column(listed, "low"), "max": _limit_column(listed, "high")}
        if any(cell.text.endswith("!") for column in columns for cell in column.values()):
            notes.append("! marks a value beyond its limits.")
    else:  # an earlier release stored no limits
        columns, limits = [per_unit_column(point) for point in points], {}
        notes.append(PER_UNIT_NOTE.format(base=_limit_cell(best.get("base_mva")).text) + ".")
    ends = [best_run_column(analysis, problem, label) for label in labels]
    rows = rows_of(*limits.values(), *(own | end for own, end in zip(columns, ends, strict=True)))
    rows = [row for row in rows if any(cell.value is not None for cell in row[1:])]
    return ReportTable(name, f"Best solutions of {problem}", ["variable", *limits, *labels], rows, notes)


def _quantities(details: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    given = details.get("quantities")
    entries = [one for one in given if isinstance(one, dict)] if isinstance(given, list) else []
    return {str(one.get("name")): one for one in entries}


def _value_cell(quantity: Mapping[str, Any]) -> Cell:
    value, low, high = map(quantity.get, ("value", "low", "high"))
    if not isinstance(value, float):
        return Cell(str(value), value) if isinstance(value, str | int) else number(None)
    cell = fixed(value, 4)
    is_low = isinstance(low, float) and round(value, 4) < round(low - 1e-4, 4)
    is_high = isinstance(high, float) and round(value, 4) > round(high + 1e-4, 4)
    return cell._replace(text=f"{cell.text} !") if is_low or is_high else cell


def _limit_column(listed: list[dict[str, dict[str, Any]]], side: str) -> Column:
    """A limit that depends on the solution, as a unit's Q does on its P, is left open."""
    cells: dict[str, set[Cell]] = {}
    for quantities in listed:
        for name, one in quantities.items():
            cells.setdefault(name, set()).add(_limit_cell(one.get(side)))
    return {name: own.pop() if len(own) == 1 else number(None) for name, own in cells.items()}


def _limit_cell(limit: object) -> Cell:
    return Cell(f"{limit:zg}", limit) if isinstance(limit, float) else number(None)


def _voltage_table(analysis: Analysis, problem: str, name: str) -> ReportTable:
    best, labels = _details(analysis, problem), _labels(analysis, problem)
    buses = [f"{bus:.0f}" for bus in _numbers(best, "buses")]
    columns = {
        title: dict(zip(buses, map(_limit_cell, limits.tolist()), strict=False))
        for title, key in (("min", "vm_low"), ("max", "vm_high"))
        if len(limits := _numbers(best, key))
    }
    voltages = [_numbers(_details(analysis, problem, label), "vm").tolist() for label in labels]
    own = [
        {bus: fixed(vm, 4) for bus, vm in zip(buses, one, strict=False) if not math.isnan(vm)}
        for one in voltages
    ]
    rows, title = rows_of(*columns.values(), *own), f"Voltages in the best solutions of {problem} (pu)"
    return ReportTable(name, title, ["bus", *columns, *labels], rows, folded=True)


def _voltage_panel(analysis: Analysis, problem: str) -> Panel:
    best = _details(analysis, problem)
    count = len(_numbers(best, "vm"))
    profiles = {
        place: vm
        for place, label in enumerate(analysis.strategies)
        if label in analysis.cells[problem]
        if len(vm := _numbers(_details(analysis, problem, label), "vm")) == count
    }
    limits = [one for key in ("vm_low", "vm_high") if len(one := _numbers(best, key)) == count]
    buses = [f"{bus:.0f}" for bus in _numbers(best, "buses")[:count]]
    draw = partial(plots.voltages, buses=buses, profiles=profiles, limits=limits)
    return Panel(panel_title(analysis, problem), draw)


def _objective_panel(analysis: Analysis, problem: str) -> Panel:
    record = analysis.setup.problems[problem]
    curves = {
        place: run.curve
        for place, label in enumerate(analysis.strategies)
        if label in analysis.cells[problem] and (run := analysis.best_run(problem, label)).feasible
    }
    draw = partial(
        plots.values,
        marks=np.array(record.marks, dtype=float),
        curves=curves,
        best_known=record.best_known,
        x=record.unit,
        y=_objective_name(_details(analysis, problem)),
    )
    return Panel(panel_title(analysis, problem), draw)


def _objective_name(details: Mapping[str, Any]) -> str:
    name = str(details.get("objective", "value"))
    return _OBJECTIVES.get(name, name)


def _labels(analysis: Analysis, problem: str) -> list[str]:
    return [label for label in analysis.columns if label in analysis.cells[problem]]


def _details(analysis: Analysis, problem: str, strategy: str | None = None) -> dict[str, Any]:
    return analysis.best_run(problem, strategy).details or {}


def _numbers(details: Mapping[str, Any], key: str) -> Floats:
    """A list of the details, with `NaN` for whatever is not a moderate number."""
    given = details.get(key)
    entries = given if isinstance(given, list) else []
    return np.array([one if isinstance(one, int | float) and abs(one) < 1e15 else np.nan for one in entries])


def _file_names(problems: list[str]) -> list[str]:
    """The labels in plain letters, or else numbers if those would not differ."""
    names = ["-".join(re.findall("[a-z0-9]+", problem.lower()))[:60] for problem in problems]
    if len(set(names)) == len(names) and all(names):
        return names
    return [f"{place}-{name}".rstrip("-") for place, name in enumerate(names, start=1)]
