"""Designs in a table: the settings in a row, and a list of candidates."""

import math
from collections.abc import Mapping
from typing import Any

from swarmkit.errors import InputError, short_repr
from swarmkit.io.headers import Header
from swarmkit.io.numbers import means_not_yet, readings
from swarmkit.io.tables import Row, Sheet, TableFile
from swarmkit.io.text import fold_case
from swarmkit.space.candidates import space_of_columns
from swarmkit.space.variables import Choice, Integer, Variable

from .cells import options_shown
from .layout import data_columns, data_rows


class SettingReader:
    """Reads one variable's column. That of a conditional variable may be left out, and is then `None`."""

    def __init__(self, sheet: Sheet, column: str, variable: Variable, is_conditional: bool) -> None:
        self._sheet, self._column = sheet, column
        self._variable, self._is_conditional = variable, is_conditional
        self._named: dict[str, list[Any]] = {}  # so that a choice among many names costs one look-up
        for option in variable.options if isinstance(variable, Choice) else ():
            self._named.setdefault(str(option).strip(), []).append(option)

    def is_readable(self, row: Row) -> bool:
        """Does its cell hold a number, or name an option?"""
        text = row.cells.get(self._column)
        if text is None:
            return False
        return bool(self._options(text) if isinstance(self._variable, Choice) else readings(text))

    def value(self, row: Row) -> Any:
        """The setting in this row. It may lie outside the variable's range or options."""
        sheet, column, variable = self._sheet, self._column, self._variable
        text = row.cells.get(column, "")
        if options := self._options(text):
            if len(options) > 1:
                raise sheet.error(row, f"{column} {short_repr(text)} could be any of {short_repr(options)}")
            return options[0]
        if self._is_conditional and _is_blank(text):
            return None
        if isinstance(variable, Choice):
            if text:
                return _foreign_option(sheet, row, column, variable)
        elif (number := _number(sheet, row, column, variable)) is not None and math.isfinite(number):
            return int(number) if isinstance(variable, Integer) and number.is_integer() else number
        if column in row.waiting:
            raise sheet.error(row, f"{column} is a formula, but {row.waiting[column]}: fill that in")
        raise sheet.error(row, f"{column} needs the value that was used: fill it in, or delete the row")

    def _options(self, text: str) -> list[Any]:
        if not isinstance(self._variable, Choice):
            return []
        if text not in self._named:
            self._named[text] = options_shown(text, self._variable.options)
        return self._named[text]


def _is_blank(text: str) -> bool:
    return not text or means_not_yet(text) or math.isnan(readings(text).get(".", 0))


def _foreign_option(sheet: Sheet, row: Row, column: str, variable: Choice) -> Any:
    """Beside options that are numbers, another number is a number too."""
    text = row.cells[column]
    if (
        _is_blank(text)
        or not readings(text)
        or any(type(one) not in (int, float) for one in variable.options)
    ):
        return text
    number = sheet.number(row, column) or 0.0
    return int(number) if number.is_integer() else number


def _number(sheet: Sheet, row: Row, column: str, variable: Variable) -> float | None:
    try:
        return sheet.number(row, column)
    except InputError:
        if not isinstance(variable, Integer):
            raise
        return float(sheet.whole(row, column))  # of the readings of 1,200, only one is whole


def read_candidates(
    file: TableFile,
    given: Mapping[str, Variable],
    outputs: list[str],
    conditional: list[str],
    title: str | None = None,
) -> tuple[dict[str, Variable], list[dict[str, Any]]]:
    """The variables and the designs of a list of candidates.

    Args:
        file: The list.
        given: The variables. If there are none, each column that is not an output gives one.
        outputs: The names of the study's outputs.
        conditional: The variables whose cells may be empty.
        title: The one sheet of a workbook to read.
    """
    sheet = file.sheet(Header(list(given)) if given else None, title)
    rows = data_rows(sheet)
    if not rows:
        raise InputError(f"{sheet.name} lists no candidate under its header")
    variables = dict(given)
    if not given:
        skipped = set(map(fold_case, outputs))
        names = [one for one in data_columns(sheet) if fold_case(one) not in skipped]
        values = {name: _column_values(sheet, rows, name) for name in names}
        variables = space_of_columns({name: filled for name, filled in values.items() if filled})
    readers = {name: SettingReader(sheet, name, one, name in conditional) for name, one in variables.items()}
    return variables, [{name: reader.value(row) for name, reader in readers.items()} for row in rows]


def _column_values(sheet: Sheet, rows: list[Row], column: str) -> list[Any]:
    """The different numbers in a column if it has only numbers, and else its texts."""
    by_text = {row.cells[column]: row for row in rows if column in row.cells}
    numeric = [row for text, row in by_text.items() if not _is_blank(text)]
    if not numeric or not all(readings(row.cells[column]) for row in numeric):
        return list(by_text)
    numbers = [sheet.number(row, column) or 0.0 for row in numeric]
    return list(map(int, numbers)) if all(number.is_integer() for number in numbers) else numbers
