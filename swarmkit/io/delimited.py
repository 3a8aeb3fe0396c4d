"""The text of CSV files: how it splits into cells, and how cells are written so that text stays text."""

import contextlib
import csv
import io
import re
import threading
from collections.abc import Iterable, Iterator
from typing import TextIO

from swarmkit.errors import InputError

SEPARATORS = ",;\t|"
SPACES = " "
"""The separator of columns that are aligned by any number of spaces or tabs, as simulators write them."""

_FORMULA = re.compile(r"[\s']*+[=+\-@]")
_LIMIT_LOCK = threading.RLock()


@contextlib.contextmanager
def cells_up_to(length: int) -> Iterator[None]:
    """Lift the `csv` module's limit on a cell's length, which is the whole process's, for a while."""
    with _LIMIT_LOCK:
        before = csv.field_size_limit(max(length, csv.field_size_limit()))
        try:
            yield
        finally:
            csv.field_size_limit(before)


def records(lines: list[str], start: int, separator: str, name: object) -> Iterator[tuple[int, list[str]]]:
    """Each record's first line and trimmed cells."""
    lines = lines[start:]
    if separator == SPACES:
        lines = [line.replace("\t", " ").strip() + "\n" for line in lines]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    line = start + 1
    try:
        for cells in reader:
            if len(cells) == 1 and separator in cells[0] and "\n" not in cells[0]:
                # A spreadsheet that expects another separator saves each row as one quoted cell.
                cells = next(csv.reader(cells, delimiter=separator, skipinitialspace=True, strict=True))
            yield line, [_unguarded(cell.strip()) for cell in cells]
            line = start + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: a quoted cell is not closed ({error})") from None


def spills_over(cells: list[str], header: list[str], separator: str) -> bool:
    """Whether a row is too long, as it is when a decimal comma has split a number in two."""
    if any(cells[len(header) :]):
        return True
    if separator != "," or (len(cells) <= len(header) and header[-1]):
        return False
    splits = (
        position
        for position in range(2, min(len(cells), len(header)))
        if cells[position].isdecimal() and cells[position - 1].lstrip("+-").isdecimal()
    )
    return any(len(cells) > len(header) or not header[position] for position in splits)


def _unguarded(cell: str) -> str:
    return cell[1:].strip() if cell.startswith("'") and _FORMULA.match(cell) else cell


def cell_text(value: object, decimal: str = ".") -> str:
    """A value as a cell. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if hasattr(value, "item"):
        value = value.item()
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return repr(value).replace(".", decimal)
    text = str(value).replace("\r\n", "\n").replace("\r", "\n").replace("\0", "")
    return "'" + text if _FORMULA.match(text) else text


def write_sheet(
    file: TextIO, columns: Iterable[str], rows: Iterable[Iterable[object]], decimal: str = "."
) -> None:
    """Write CSV with every digit of each number. With a decimal comma, semicolons separate the cells."""
    writer = csv.writer(file, delimiter="," if decimal == "." else ";", lineterminator="\n")
    writer.writerow(map(cell_text, columns))
    writer.writerows([cell_text(value, decimal) for value in row] for row in rows)


def sheet_text(columns: Iterable[str], rows: Iterable[Iterable[object]], decimal: str = ".") -> str:
    """What `write_sheet` would write."""
    file = io.StringIO()
    write_sheet(file, columns, rows, decimal)
    return file.getvalue()
