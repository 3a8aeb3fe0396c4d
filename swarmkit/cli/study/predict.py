"""`swarmkit predict`."""

import math

import click
import numpy as np

from swarmkit.cli.options import echo_json, json_option
from swarmkit.study.formats.export import as_cell, columns_of
from swarmkit.study.formats.results_file import ReadOptions, read_designs
from swarmkit.study.study import open_study

from .options import (
    check_order,
    echo_remarks,
    echo_sheet,
    own_strategy_option,
    study_argument,
    table_options,
)


@click.command()
@study_argument
@click.argument("file")
@json_option
@table_options
@own_strategy_option
def predict(path: str, file: str, as_json: bool, reading: ReadOptions, strategy: str | None) -> None:
    """Estimate the outputs of designs from the results so far, and print them as CSV.

    FILE is CSV, .xlsx or JSON, with a column for each variable. Beside each output stands error.NAME, the
    standard error of its estimate. A single result scatters more than that. The file's other columns, such
    as a label, come last. --decimal holds for both tables.
    """
    check_order(path, file)
    study = open_study(path, strategy, needs_strategy=False)
    columns = columns_of(study)
    entries, remarks = read_designs(file, columns, reading)
    designs = [entry.params for entry in entries]
    prediction = study.predict(designs)
    means, errors = (
        [{name: one[place].tolist() for name, one in table.items()} for place in range(len(designs))]
        for table in (prediction.mean, prediction.error)
    )
    rows = list(zip(designs, means, errors, strict=True))
    if as_json:
        echo_json([{"params": params, "mean": mean, "error": error} for params, mean, error in rows])
    else:
        named = [columns.outputs.get(name, name) for name in prediction.mean]
        header = [*columns.variables.values(), *(one for name in named for one in (name, f"error.{name}"))]
        others = list(dict.fromkeys(name for entry in entries for name in entry.notes if name not in header))
        cells = (
            [
                *params.values(),
                *(as_cell(_rounded(one[name])) for name in mean for one in (mean, error)),
                *(as_cell(entry.notes.get(name)) for name in others),
            ]
            for entry, (params, mean, error) in zip(entries, rows, strict=True)
        )
        echo_sheet([*header, *others], cells, reading.decimal or ".")
    if unknown := [name for name, one in prediction.error.items() if not np.isfinite(one).any()]:
        remarks.append(
            f"There are too few results to predict {', '.join(unknown)}, so the error is infinite."
        )
    echo_remarks(*remarks)


def _rounded(estimate: float | list[float]) -> object:
    """To ten digits, which hides the noise of floating point."""
    if isinstance(estimate, list):
        return list(map(_rounded, estimate))
    return None if math.isnan(estimate) else float(f"{estimate:.10g}")
