"""Tables of numbers as simulators write them.

Unlike a sheet of results, such a table may stand in the middle of a log, be broken into pages, repeat its
first column, or have no header.
"""

import csv
import itertools
import math
import re
from collections.abc import Sequence

import numpy as np
from attrs import Factory, define

from swarmkit.arrays import Floats
from swarmkit.errors import InputError, short_repr
from swarmkit.io.text import fold_case

from .matches import read_number

_SEPARATORS = (";", ",", "|", "\t", None)  # None is any run of spaces
_RULE = re.compile(r"[-=+|:,;\s]*+")  # an empty line, or one that is drawn under the header
_STARTS_AS_A_NUMBER = re.compile(r"[-+−]?(?:\.?\d|(?:nan|inf|infinity)\b)|\*{3}", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[-+]?\d++,\d++(?:[eE][-+]?\d++)?")
_MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_COMPLEX = re.compile(r"[-+]?\d*+\.[^,]++,[-+]?\d*+\.[^,]++")
_MAX_HEADER_LENGTH, _MAX_HEADER_LINES = 100_000, 4


@define(eq=False)
class Table:
    """A header, and the cells below it."""

    header: list[str]
    separator: str | None
    rows: list[list[str]] = Factory(list)

    def column(self, name: str, what: str) -> Floats:
        """The numbers under that heading. An empty cell, or Fortran's `*****`, is `NaN`."""
        places = [place for place, heading in enumerate(self.header) if heading == name]
        first, *others = ([row[place] for row in self.rows] for place in places)
        if any(other != first for other in others) or _COMPLEX.fullmatch(first[0]):
            raise InputError(
                f"{what} has two numbers for each {short_repr(name)}, as for a complex one: "
                "write its magnitude or its real part"
            )
        return _numbers(first, f"{short_repr(name)} in {what}")

    def last_row(self) -> dict[str, float]:
        """The cells of the last row that are plain numbers."""
        cells = zip(self.header, self.rows[-1], strict=True)
        return {name: read_number(cell, name) for name, cell in cells if name and _is_number(cell)}


def tables_with(text: str, names: Sequence[str], what: str) -> dict[str, Table]:
    """For each name that heads a column, in any letter case, the last table that has it.

    Raises:
        InputError: If a row of such a table has too few or too many cells.
    """
    spellings = {fold_case(name): name for name in names}
    words = (max(name.split(), key=len) for name in names)
    may_be_header = re.compile("|".join(map(re.escape, words)), re.IGNORECASE).search
    found: dict[str, Table] = {}
    table, is_open, is_new_page = None, False, False
    for line in text.split("\n"):
        if _RULE.fullmatch(line):
            continue
        cells = _cells(line, table.separator) if table and is_open else []
        if table and cells and _is_row(cells, table, names):
            _fit_to_header(cells, table, line, what)
            if is_new_page and table.rows and table.rows[0][0] == cells[0]:  # it is printed anew
                table = Table(table.header, table.separator)
            if not table.rows:
                found |= dict.fromkeys(set(names) & set(table.header), table)
            table.rows.append(cells)
            is_new_page = False
        elif may_be_header(line) and (headed := _headed(line, spellings)):
            if not table or headed.header != table.header:
                table = headed
            is_open = is_new_page = True
        elif table and not is_new_page:  # text ends a table, but units may stand under its header
            is_open = False
    return found


def _headed(line: str, spellings: dict[str, str]) -> Table | None:
    """The empty table that begins with this line, if it is a header with one of the names."""
    best, most = None, 0
    for separator in _SEPARATORS if len(line) <= _MAX_HEADER_LENGTH else ():
        cells = _cells(line.lstrip("#%! \f"), separator)
        header = [spellings.get(fold_case(cell), cell) for cell in cells]
        count = len(set(header) & set(spellings.values()))
        is_split = separator is None or separator in line.strip()
        if count > most and is_split and not any(cell == "=" or _is_number(cell) for cell in cells):
            best, most = Table(header, separator), count
    return best


def _cells(line: str, separator: str | None) -> list[str]:
    if separator is None:
        if '"' in line:
            return [word.strip('"') for word in re.findall(r'"[^"]*+"|\S++', line)]
        return line.replace(",\t", ",").split()  # SPICE puts a tab inside a complex number
    cells = line.split(separator)
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return []
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_row(cells: list[str], table: Table, names: Sequence[str]) -> bool:
    """Does it begin with a number, or have numbers under the wanted headings?"""
    starts = _STARTS_AS_A_NUMBER.match
    if len(cells) != len(table.header) and not all(map(starts, filter(None, cells))):
        return False
    wanted = [cell for heading, cell in zip(table.header, cells, strict=False) if cell and heading in names]
    may_be_a_footer = table.separator is None and bool(table.rows) and not all(map(starts, wanted))
    return _is_number(cells[0]) or (any(map(starts, wanted)) and not may_be_a_footer)


def _fit_to_header(cells: list[str], table: Table, line: str, what: str) -> None:
    missing = len(table.header) - len(cells)
    if missing > 0 and table.separator and line.count(table.separator) >= len(table.header) - 1:
        cells += [""] * missing
    elif missing:
        raise InputError(
            f"a row of {what} has {len(cells)} cells, and its header {len(table.header)}: "
            f"{short_repr(line.strip()[:200])}"
        )


def _is_number(cell: str) -> bool:
    try:
        read_number(cell, "")
    except InputError:
        return False
    return True


def _numbers(cells: Sequence[str], what: str) -> Floats:
    with_commas = [cell for cell in cells if "," in cell]
    is_decimal = all(map(_DECIMAL_COMMA.fullmatch, with_commas)) and not any("." in cell for cell in cells)
    if is_decimal and not all(map(_MAY_BE_THOUSANDS.fullmatch, with_commas)):
        cells = [cell.replace(",", ".") for cell in cells]
    return np.array([read_number(cell, what) if cell.strip("*") else math.nan for cell in cells])


def last_table(text: str) -> str:
    """The rows of numbers that the text ends with, and the few lines above them that may be their header."""
    lines = text.split("\n")
    rows = itertools.takewhile(lambda line: _STARTS_AS_A_NUMBER.match(line.lstrip()), reversed(lines))
    return "\n".join(lines[-sum(1 for _ in rows) - _MAX_HEADER_LINES :])


def bare_columns(text: str, what: str) -> list[Floats]:
    """The columns of a table without a header that ends the text. A first column that recurs is given once.

    Raises:
        InputError: If the rows differ in length.
    """
    rows: list[list[str]] = []
    for cells in map(_bare_cells, filter(str.strip, reversed(text.split("\n")))):
        if not all(map(_STARTS_AS_A_NUMBER.match, cells)):
            if rows and len(cells) == len(rows[0]) > 1:  # a header with other names, in who knows what order
                return []
            break
        rows.append(cells)
    if len({len(row) for row in rows}) > 1:
        raise InputError(f"the rows of numbers at the end of {what} differ in length: give them a header")
    columns = list(zip(*reversed(rows), strict=True))
    if len(rows) > 1 and not len(columns) % 2 and len(set(columns[::2])) == 1:  # as from ngspice's wrdata
        columns = [columns[0], *columns[1::2]]
    return [_numbers(cells, f"a cell of {what}") for cells in columns]


def _bare_cells(line: str) -> list[str]:
    line = line.strip("[]()#% ")
    if ";" in line:
        return _cells(line, ";") or [""]
    return _cells(line, None if re.search(r"[^\s,]\s++[^\s,]", line) else ",") or [""]
