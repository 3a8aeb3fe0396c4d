"""`swarmkit predict`."""

import math
from collections.abc import Mapping

import click
import numpy as np

from swarmkit.cli.options import echo_json, json_option
from swarmkit.io.tables import printable
from swarmkit.study.formats.export import as_cell, columns_of
from swarmkit.study.formats.results_file import ReadOptions, read_designs
from swarmkit.study.study import open_study

from .options import (
    check_order,
    column_option,
    echo_sheet,
    own_strategy_option,
    reading_options,
    study_argument,
)


@click.command()
@study_argument
@click.argument("file")
@json_option
@column_option
@reading_options
@own_strategy_option
def predict(
    path: str,
    file: str,
    as_json: bool,
    headings: Mapping[str, str],
    reading: ReadOptions,
    strategy: str | None,
) -> None:
    """Estimate the outputs of designs from the results so far, and print them as CSV.

    FILE is CSV, .xlsx or JSON, with a column for each variable. Beside each output stands error.NAME, the
    standard error of its estimate. A single result scatters more than that. --decimal holds for both tables.
    """
    check_order(path, file)
    study = open_study(path, strategy, needs_strategy=False)
    columns = columns_of(study)
    designs, remarks = read_designs(file, columns, reading._replace(headings=headings))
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
        cells = (
            [*params.values(), *(as_cell(_rounded(one[name])) for name in mean for one in (mean, error))]
            for params, mean, error in rows
        )
        echo_sheet(header, cells, reading.decimal or ".")
    if unknown := [name for name, one in prediction.error.items() if not np.isfinite(one).any()]:
        remarks.append(
            f"There are too few results to predict {', '.join(unknown)}, so the error is infinite."
        )
    for line in remarks:
        click.echo(printable(line), err=True)


def _rounded(estimate: float | list[float]) -> object:
    """To ten digits, which hides the noise of floating point."""
    if isinstance(estimate, list):
        return list(map(_rounded, estimate))
    return None if math.isnan(estimate) else float(f"{estimate:.10g}")
