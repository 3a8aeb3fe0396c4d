"""A table that has been read: its rows, and the numbers in its cells."""

import itertools
from collections.abc import Collection
from typing import NamedTuple

from swarmkit.errors import InputError, short_repr

from .numbers import is_ambiguous, readings
from .workbooks import UNCALCULATED


class Row(NamedTuple):
    line: int
    cells: dict[str, str]  # by column, trimmed; an empty cell is left out
    numbers: dict[str, float]  # the cells that a workbook stores as numbers
    waiting: dict[str, str]  # why a workbook's formula has no result yet; it is not among the cells
    is_hidden: bool


class Sheet:
    """A table's columns and rows. Columns that were asked for have the spelling that they were asked by."""

    def __init__(
        self,
        name: object,
        columns: list[str],
        rows: list[Row],
        separator: str | None,
        decimal: str | None,
        remedy: str,
        unheaded: Collection[str] = (),
    ) -> None:
        self.headed_columns = [column for column in columns if column not in unheaded]
        """Those whose heading is not empty."""
        self.name, self.columns, self.rows = name, columns, rows
        self._separator, self._decimal, self._remedy = separator, decimal, remedy
        self._marks: dict[str | None, set[str]] = {}
        self._remark_after = {
            column: following
            for column, following in itertools.pairwise(columns)
            if following.lower().removesuffix("s") in ("remark", "note", "comment")
        }

    def place(self, row: Row) -> str:
        """Where the row stands, for a message."""
        return f"{self.name}, {'line' if self._separator else 'row'} {row.line}"

    def error(self, row: Row, message: object) -> InputError:
        return InputError(f"{self.place(row)}: {message}")

    def number(self, row: Row, column: str) -> float | None:
        """A cell's number: `None` if it is empty, and NaN for `nan`, `failed` or a spreadsheet's error."""
        text = row.cells.get(column)
        if text is None or column in row.numbers:
            return row.numbers.get(column)
        if text == UNCALCULATED:
            raise self.error(
                row,
                f"{column} is a formula with no stored value: open the file in a spreadsheet, and save it",
            )
        self._check_not_split(row, column, text)
        found = readings(text)
        if not found:
            raise self.error(
                row, f"{column} must be a plain number such as -1.5 or 2e-3, not {short_repr(text)}"
            )
        if not is_ambiguous(found):
            return next(iter(found.values()))
        mark = self._decimal or self._decimal_mark(column, "," if "," in text or "，" in text else ".")
        if mark is None:
            low, high = sorted(found.values(), key=abs)
            raise self.error(
                row,
                f"{column} {short_repr(text)} could be {low:g} or {high:g}, since the file does not show "
                f"which is its decimal mark: {self._remedy}",
            )
        return found[mark]

    def _check_not_split(self, row: Row, column: str, text: str) -> None:
        """Between commas, `12,5` is two cells. That shows where the second would be a remark."""
        if self._separator != "," or self._decimal == "." or not text.lstrip("+-").isdecimal():
            return
        following = self._remark_after.get(column, "")
        if (digits := row.cells.get(following, "")).isdecimal() and "." not in self._marks_in(column):
            raise self.error(
                row,
                f"{short_repr(f'{text},{digits}')} may be one number with a decimal comma, or a {column} "
                f"and a {following}: write the {column} with a decimal point, or give --decimal .",
            )

    def whole(self, row: Row, column: str) -> int:
        """A cell that must hold a whole number, such as `12` or `12.0`."""
        text = row.cells.get(column, "")
        if text.isdecimal() and len(text) < 100:
            return int(text)
        is_exact = column in row.numbers or text == UNCALCULATED
        numbers = [self.number(row, column) or 0.0] if is_exact else readings(text).values()
        wholes = {number for number in numbers if number.is_integer()}
        if not wholes:
            raise self.error(
                row, f"{column} must be a whole number, not {short_repr(text) if text else 'empty'}"
            )
        return int(wholes.pop() if len(wholes) == 1 else self.number(row, column) or 0)

    def _decimal_mark(self, column: str, written: str) -> str | None:
        """The decimal mark for a cell such as `1,250`, whose sign `written` may also group thousands."""
        if own := self._marks_in(column):
            return next(iter(own)) if len(own) == 1 else None
        # Other columns never make a sign a thousands separator: a spreadsheet that writes commas
        # leaves the points in the columns that it took for text.
        others = self._marks_in(None)
        if others == {written} or (not others and written == "." and self._separator == ","):
            return written
        return None

    def _marks_in(self, column: str | None) -> set[str]:
        """The decimal marks that the cells of a column, or of all, show beyond doubt."""
        if column not in self._marks:
            texts = {
                row.cells[one]
                for row in self.rows
                for one in (row.cells if column is None else [column])
                if one in row.cells and one not in row.numbers
            }
            self._marks[column] = {
                mark for found in map(readings, texts) if len(found) == 1 for mark in found
            }
        return self._marks[column]
