"""Curves in files: a list in one cell, or a column with a row for each point."""

import math
import re
from collections.abc import Sequence
from typing import Any

from swarmkit.core.fit import Fit
from swarmkit.errors import InputError, short_repr
from swarmkit.io.headers import Header
from swarmkit.io.numbers import means_not_yet, plain_number, readings
from swarmkit.io.tables import Row, Sheet, TableFile
from swarmkit.io.text import fold_case

from .layout import data_columns, data_rows

_SIGMA = re.compile(r"sigma\s*[.:_]\s*(\S.*)", re.IGNORECASE | re.DOTALL)


def curve_in(text: str) -> list[float] | None:
    """The numbers of a list such as `[1.5, 2, null]` or `[1,5; 2]`, or `None` if the text is none."""
    if text[:1] + text[-1:] not in ("[]", "()"):
        return None
    inside = text[1:-1].strip()
    separator = next((mark for mark in ";," if mark in inside), None)
    numbers = [plain_number(one.strip(' "')) for one in inside.rstrip(",").split(separator)]
    curve = [number for number in numbers if number is not None]
    return curve if curve and len(curve) == len(numbers) else None


def fitted_curves(fit: Fit | None) -> list[str]:
    """The outputs of a fit that are curves, the one that they run along included."""
    return [name for name, numbers in fit.measured.items() if numbers.ndim] if fit else []


def column_numbers(sheet: Sheet, rows: Sequence[Row], column: str) -> list[float]:
    """A column as a curve, with `NaN` where nothing was measured."""
    numbers = (
        None if means_not_yet(row.cells.get(column, "")) else sheet.number(row, column) for row in rows
    )
    return [math.nan if number is None else number for number in numbers]


def read_measured(file: TableFile, along: str | None, title: str | None = None) -> dict[str, Any]:
    """The columns of numbers in a file of measurements, by heading. With one row, they are numbers.

    Raises:
        InputError: If the file holds no such table, or a cell among the numbers is none.
    """
    sheet = file.sheet(Header([along]) if along else None, title)
    rows = data_rows(sheet)
    columns = {
        column: column_numbers(sheet, rows, column)
        for column in data_columns(sheet)
        if any(math.isfinite(one) for row in rows for one in readings(row.cells.get(column, "")).values())
    }
    if not columns:
        raise InputError(f"{sheet.name} has no column of measured numbers under a heading")
    return {name: numbers[0] for name, numbers in columns.items()} if len(rows) == 1 else dict(columns)


def fit_of(columns: dict[str, Any], along: str | None, given_sigma: Any = None) -> Fit:
    """The fit to these measurements, among which `sigma.NAME` is the scatter of NAME. See `Fit`."""
    measured = {name: one for name, one in columns.items() if not _SIGMA.fullmatch(name)}
    usual, sigma = {fold_case(name): name for name in measured}, {}
    for column, numbers in columns.items():
        if match := _SIGMA.fullmatch(column):
            if name := usual.get(fold_case(match[1])):
                sigma[name] = numbers
            elif column[5] == "_":  # perhaps a stress or a conductivity, such as sigma_x
                measured[column] = numbers
            else:
                raise InputError(f"there is {short_repr(column)}, but no measured {short_repr(match[1])}")
    if sigma and isinstance(given_sigma, dict):
        sigma |= given_sigma
    return Fit(measured, sigma or given_sigma, along)
