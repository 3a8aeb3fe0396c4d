"""Which formulas of a workbook are still waiting for their inputs.

A spreadsheet takes an empty cell for 0. So a formula that is filled down over unmeasured rows stores 0, an
error or some other number that is no result. Formulas are never run here: only their references are followed.
"""

import bisect
import itertools
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from openpyxl.formula.tokenizer import Token, Tokenizer, TokenizerError
from openpyxl.utils import get_column_letter, range_boundaries
from openpyxl.worksheet.formula import ArrayFormula

from .numbers import means_not_yet

MAX_DEPTH = 50
MAX_CELLS_OF_A_RANGE = 100

# These give a meaningful result as soon as one argument is there.
_TOLERANT = re.compile(
    r"(SUM|SUMSQ|AVERAGE|GEOMEAN|HARMEAN|MEDIAN|MIN|MAX|COUNT|STDEV|VAR|SUBTOTAL|AGGREGATE)[AP]?(\.[SP])?"
    r"|IFERROR|IFNA|OR"
)
_CONDITIONAL = {"IF": slice(0, 1), "CHOOSE": slice(0, 1), "SWITCH": slice(0, 1), "IFS": slice(0, None, 2)}
_LOOKUP = re.compile(r"\b([VHX]?LOOKUP|INDEX|INDIRECT|OFFSET|(SUM|AVERAGE|MIN|MAX)IFS?)\(", re.IGNORECASE)
_RANGE = re.compile(
    r"(?:(.+)!)?(\$?[A-Za-z]{1,3}\$?\d{1,7}(?::\$?[A-Za-z]{1,3}\$?\d{1,7})?|\$?[A-Z]{1,3}:\$?[A-Z]{1,3})"
)
_THIS_ROW = re.compile(r"([^\[]+)\[\[#This Row\], ?\[((?:'.|[^\]])+)\](?::\[((?:'.|[^\]])+)\])?\]")


class SheetCell(NamedTuple):
    """A cell that is not empty."""

    value: Any
    formula: Any = None
    """Its text, or openpyxl's object for a formula over a range."""


Grid = dict[tuple[int, int], SheetCell]
"""A sheet's cells by row and column, which count from 1."""


class SheetTable(NamedTuple):
    """A range that was formatted as a table, so that formulas name its columns."""

    cells: str
    headings: list[str]


class _Part(NamedTuple):
    """What a part of a formula rests on. With neither field set, it is a constant."""

    has_data: bool = False
    lacks: str = ""
    """Why it has no value yet."""


def _needing_all(parts: Iterable[_Part]) -> _Part:
    return max(parts, key=lambda part: (bool(part.lacks), part.has_data), default=_Part())


def _needing_one(parts: Iterable[_Part]) -> _Part:
    return max(parts, key=lambda part: (part.has_data, bool(part.lacks)), default=_Part())


def _called(function: str, arguments: list[_Part]) -> _Part:
    if tests := _CONDITIONAL.get(function):  # we can't tell which branch was taken
        conditions = _needing_one(arguments[tests])
        del arguments[tests]
        branches = _needing_one(arguments)
        return branches if any(branches) else conditions
    return _needing_one(arguments) if _TOLERANT.fullmatch(function) else _needing_all(arguments)


class Formulas:
    """The formulas of a workbook, from each sheet's cells by title, and its named tables."""

    def __init__(self, grids: Mapping[str, Grid], tables: Mapping[str, SheetTable]) -> None:
        self._grids, self._tables = grids, tables
        self._parts: dict[tuple[str, int, int], _Part] = {}
        self._rows: dict[str, dict[int, list[int]]] = {title: defaultdict(list) for title in grids}
        self._spills: dict[tuple[str, int, int], ArrayFormula] = {}
        for title, grid in grids.items():
            for (row, column), cell in grid.items():
                self._rows[title][column].append(row)
                above = self._spills.get((title, row - 1, column))
                if isinstance(cell.formula, ArrayFormula):
                    self._spills[title, row, column] = cell.formula
                elif above and row <= (range_boundaries(above.ref)[3] or 0):
                    self._spills[title, row, column] = above

    def lack(self, title: str, row: int, column: int) -> str:
        """Why the formula in this cell has no result yet. It is empty if it has one, or is no formula."""
        has_formula = self._grids[title][row, column].formula or (title, row, column) in self._spills
        return self._cell(title, row, column, 0).lacks if has_formula else ""

    def _cell(self, title: str, row: int, column: int, depth: int) -> _Part:
        place, (value, formula) = (title, row, column), self._grids[title][row, column]
        if isinstance(value, str) and (not value.strip() or means_not_yet(value)):
            return _Part(lacks=f"{get_column_letter(column)}{row} is empty")
        spill = self._spills.get(place)
        formula = spill.text if spill else formula
        is_error = isinstance(value, str) and value.startswith("#")
        if not isinstance(formula, str) or depth > MAX_DEPTH or not (is_error or type(value) in (int, float)):
            return _Part(has_data=True)
        if place not in self._parts:
            self._parts[place] = _Part(has_data=True)  # for a circular reference
            part = self._formula(formula, title, row, spill, depth + 1)
            if not part.lacks and (is_error or value == 0) and _LOOKUP.search(formula):
                part = _Part(lacks=f"the lookup in {get_column_letter(column)}{row} seems to find nothing")
            self._parts[place] = part if part.lacks else _Part(has_data=True)
        return self._parts[place]

    def _formula(self, formula: str, title: str, row: int, spill: ArrayFormula | None, depth: int) -> _Part:
        try:
            tokens = Tokenizer(formula).items
        except (TokenizerError, IndexError):
            return _Part(has_data=True)
        calls = [("", [_Part()])]  # the open brackets, each with its function and its arguments so far
        for token in tokens:
            part = _Part()
            if token.subtype == Token.OPEN:
                calls.append((token.value[:-1].upper().removeprefix("_XLFN."), [_Part()]))
            elif token.type == Token.SEP:
                calls[-1][1].append(_Part())
            elif token.subtype == Token.CLOSE and len(calls) > 1:
                part = _called(*calls.pop())
            elif token.subtype == Token.RANGE:
                part = self._reference(token.value, title, row, spill, depth)
            arguments = calls[-1][1]
            arguments[-1] = _needing_all((arguments[-1], part))
        return _needing_all(calls[0][1])

    def _reference(self, text: str, title: str, row: int, spill: ArrayFormula | None, depth: int) -> _Part:
        match = _RANGE.fullmatch(self._table_cells(text, row))
        if match and match[1]:
            title = match[1].removeprefix("'").removesuffix("'").replace("''", "'")
        if not match or title not in self._grids:  # a defined name, or another workbook
            return _Part()
        left, top, right, bottom = _corners(match[2])
        if spill:
            _, first, _, last = _corners(spill.ref)
            if last - first == bottom - top:  # each row of the result comes from one row of the input
                top = bottom = top + row - first
        part = _Part(lacks=f"{get_column_letter(left)}{top} is empty")
        cells = self._within(title, left, top, right, bottom)
        for place in itertools.islice(cells, MAX_CELLS_OF_A_RANGE):
            if (part := self._cell(title, *place, depth)).has_data:
                is_anchored = all(re.search(r"\$\d", corner) for corner in match[2].split(":"))
                return _Part(has_data=not is_anchored)  # $H$1 is a constant of the whole sheet
        return part

    def _within(self, title: str, left: int, top: int, right: int, bottom: int) -> Iterator[tuple[int, int]]:
        for column in range(left, min(right, left + MAX_CELLS_OF_A_RANGE) + 1):
            rows = self._rows[title].get(column, [])
            for place in range(bisect.bisect_left(rows, top), bisect.bisect_right(rows, bottom)):
                yield rows[place], column

    def _table_cells(self, text: str, row: int) -> str:
        """`Runs[[#This Row],[mass]]` as a range such as `B4:B4`. Other text stays as it is."""
        match = _THIS_ROW.fullmatch(text)
        if not match or not (table := self._tables.get(match[1])):
            return text
        columns = {name: place for place, name in enumerate(table.headings, _corners(table.cells)[0])}
        ends = [columns.get(re.sub("'(.)", r"\1", name)) for name in (match[2], match[3] or match[2])]
        return ":".join(f"{get_column_letter(column)}{row}" for column in ends if column) or text


def _corners(cells: str) -> tuple[int, int, int, int]:
    """The left, top, right and bottom of a range. `B:B` spans all rows."""
    left, top, right, bottom = range_boundaries(cells.upper())
    return left or 1, top or 1, right or 1, bottom or 2**20
