"""The section on how well the model predicts results that it has not seen."""

from functools import partial

import numpy as np

from swarmkit.documents.cells import listed, number, percent, text
from swarmkit.documents.model import Cell, Panel, ReportFigure, ReportTable, Section
from swarmkit.models.penalties import is_ordinary
from swarmkit.study.report import plots

from .data import StudyData
from .effects import is_predictive

_MIN_COVERAGE = 0.8


def validation_sections(data: StudyData) -> list[Section]:
    """The cross-validation of each output that has a model."""
    if not data.modelled:
        return []
    paragraphs = [
        "Each result is predicted from the results of all other designs. That tests the model near the "
        "designs that were tried: far from them, its bands assume that the outputs are smooth."
    ]
    if poor := [name for name in data.held_out if not is_predictive(name, data)]:
        paragraphs.append(f"The model is of little use for {listed(poor)}.")
    if narrow := [name for name, held in data.held_out.items() if held.coverage < _MIN_COVERAGE]:
        paragraphs.append(f"Its errors are too small for {listed(narrow)}, so the bands are too narrow.")
    if penalised := [name for name in data.modelled if _has_penalties(name, data)]:
        paragraphs.append(
            f"One extreme value of {listed(penalised)} recurs. The model leaves it out, as a failure."
        )
    columns = ["output", "results", "variance explained", "median miss", "within ± 2 errors"]
    notes = ["If the errors are right, about 95% of the results lie within two of them."]
    rows = [_row(name, data) for name in data.modelled]
    if data.settings.noisy:
        columns.append("scatter of one result")
    table = ReportTable("validation", "Predictions of unseen results", columns, rows, notes)
    panels = [
        Panel(name, partial(plots.draw_parity, measured=held.values, mean=held.mean, error=held.error))
        for name, held in data.held_out.items()
    ]
    caption = "A perfect prediction lies on the line. The bars are ± 2 standard errors, scatter included."
    figure = ReportFigure("parity", "Predicted against measured", caption, panels, size=(4.0, 2.9))
    return [Section("How well the model predicts", paragraphs, [table], [figure])]


def _has_penalties(name: str, data: StudyData) -> bool:
    return not (is_ordinary(data.measured(name)) & is_ordinary(-data.measured(name))).all()


def _row(name: str, data: StudyData) -> list[Cell]:
    held = data.held_out[name]
    explained, miss = float(np.fmax(held.explained, 0)), float(np.median(np.abs(held.values - held.mean)))
    count = text(f"{len(held.values):,}")
    row = [text(name), count, percent(explained), number(miss, 2), percent(held.coverage)]
    return [*row, number(data.models[name].noise, 2)] if data.settings.noisy else row
