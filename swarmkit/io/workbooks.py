"""Excel workbooks (.xlsx), read as people save them, and written so that text stays text."""

import contextlib
import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from swarmkit.errors import InputError, short_repr

from .text import MEGABYTE

MAX_UNPACKED = 64 * MEGABYTE
MAX_SHEETS = 250
MAX_ROWS = 2**20
MAX_CELLS = 10_000_000

_PICTURES = re.compile(r"xl/media/[^/]+\.(png|jpe?g|gif|tiff?|bmp|emf|wmf)", re.IGNORECASE)
_FORMULA_TAG = re.compile(rb"<(?:\w{1,20}:)?f[ >/]")
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"')
_LITERALS_OF_A_FORMAT = re.compile(r'"[^"]*+"|[\\_*].|\[[^\][]*+\]')
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

UNCALCULATED = "(a formula with no stored value)"
"""The text of a cell whose formula no spreadsheet has calculated yet."""


class Line(NamedTuple):
    """A row of a worksheet that is not empty."""

    number: int
    texts: list[str]
    numbers: dict[int, float]
    """By position, the cells that the workbook stores as numbers. No decimal mark is in doubt there."""


class Worksheet(NamedTuple):
    title: str
    is_visible: bool
    lines: list[Line]


def is_zip(data: bytes) -> bool:
    """Does it start as a workbook does?"""
    return data.startswith(b"PK\x03\x04")


def read_workbook(data: bytes, name: object) -> list[Worksheet]:
    """The cells of every sheet. A formula gives the value that was stored with it, and is never run.

    Raises:
        InputError: If it is no .xlsx file, is damaged, or is past a limit.
    """
    import openpyxl

    def load(values: bool) -> Any:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)
        return stack.enter_context(contextlib.closing(book))

    with warnings.catch_warnings(action="ignore"), contextlib.ExitStack() as stack:
        try:
            has_formulas, never_calculated = _look_inside(data, name)
            reader = _CellReader(name, never_calculated)
            sheets = load(values=True).worksheets
            twins = load(values=False).worksheets if has_formulas else [None] * len(sheets)
            return [reader.worksheet(*pair) for pair in zip(sheets, twins, strict=True)]
        except InputError:
            raise
        except Exception as error:  # openpyxl lets any kind of error out of a damaged file
            raise InputError(
                f"{name} cannot be read as a workbook ({short_repr(error)}): "
                "open it in a spreadsheet, and save it as CSV or .xlsx"
            ) from None


def _look_inside(data: bytes, name: object) -> tuple[bool, bool]:
    """Check the limits. Has it formulas, and was it written by a program that calculates none?"""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = [part for part in archive.infolist() if not _PICTURES.fullmatch(part.filename)]
        # zipfile never unpacks more than the size that is declared here.
        if sum(part.file_size for part in parts) > MAX_UNPACKED or any(
            part.file_size > MAX_UNPACKED for part in archive.infolist()
        ):
            raise InputError(
                f"{name} unpacks to more than the limit of {MAX_UNPACKED // MEGABYTE} MB: "
                "save the sheet that you need as CSV"
            )
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                f"{name} is an archive or a document, not an .xlsx file: save it as CSV or .xlsx"
            )
        book = archive.read("xl/workbook.xml")
        if len(re.findall(rb"[<:]sheet\s", book)) > MAX_SHEETS:
            raise InputError(f"{name} has more sheets than the limit of {MAX_SHEETS}")
        sheets = (part for part in parts if part.filename.startswith("xl/worksheets/"))
        has_formulas = any(_FORMULA_TAG.search(archive.read(part)) for part in sheets)
        return has_formulas, bool(_NEVER_CALCULATED.search(book))


class _CellReader:
    """It counts the cells of all sheets, gaps included."""

    def __init__(self, name: object, never_calculated: bool) -> None:
        self._name, self._never_calculated, self._cells = name, never_calculated, 0

    def worksheet(self, sheet: Any, twin: Any) -> Worksheet:
        """`twin` is the same sheet with formulas in place of their values, or `None`."""
        for one in filter(None, (sheet, twin)):
            one.reset_dimensions()  # some programs declare a wrong size
        lines, formula_rows = [], twin.rows if twin else None
        for number, row in enumerate(sheet.rows, 1):
            self._cells += len(row) + 1
            if number > MAX_ROWS or self._cells > MAX_CELLS:
                raise InputError(
                    f"{self._name} has more than the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells"
                )
            sources = next(formula_rows) if formula_rows else row
            # A formula with no stored value is filled only in the twin.
            filled = [position for position, source in enumerate(sources) if source.value is not None]
            if filled and any((line := self._line(number, row, sources, filled)).texts):
                lines.append(line)
        return Worksheet(sheet.title, sheet.sheet_state == "visible", lines)

    def _line(self, number: int, row: Sequence[Any], sources: Sequence[Any], filled: list[int]) -> Line:
        line = Line(number, [""] * (filled[-1] + 1), {})
        for position in filled:
            cell, source, value = row[position], sources[position], row[position].value
            # Programs that cannot calculate store nothing for a formula, or a 0.
            is_blank = cell.data_type == "n" and (value is None or (value == 0 and self._never_calculated))
            if is_blank and source.data_type == "f":
                line.texts[position] = UNCALCULATED
            elif isinstance(value, bool):
                line.texts[position] = str(value).lower()
            elif isinstance(value, int | float):
                line.numbers[position] = float(value)
                line.texts[position] = _as_shown(value, cell.number_format)
            elif value is not None:
                line.texts[position] = str(value).strip().removesuffix(" 00:00:00")
        return line


def _as_shown(number: float, style: str) -> str:
    """All the digits of a number, and as a percentage if that is its format."""
    if "%" in style and "%" in _LITERALS_OF_A_FORMAT.sub("", style):
        return f"{Decimal(repr(number)).scaleb(2):f}%"
    return repr(number).removesuffix(".0")


def workbook_bytes(
    title: str, columns: Sequence[str], rows: Iterable[Iterable[object]], to_fill: Collection[str] = ()
) -> bytes:
    """A workbook of one sheet, whose header stays in view. The columns in `to_fill` are shaded."""
    from openpyxl import Workbook
    from openpyxl.styles import Border, Font, PatternFill, Side
    from openpyxl.utils import get_column_letter

    if len(columns) > 16_384:
        raise InputError(f"a workbook holds 16,384 columns, not {len(columns):,}: write a .csv file")
    book, side = Workbook(), Side("thin", color="BFBFBF")
    shade, border = PatternFill("solid", fgColor="FFF8DC"), Border(side, side, side, side)
    sheet = book.worksheets[0]
    sheet.title, sheet.freeze_panes = title, "B2"
    for line, values in enumerate((columns, *rows), 1):
        for position, value in enumerate(values):
            cell: Any = sheet.cell(line, position + 1)
            if isinstance(value, str):
                cell.value = _NOT_IN_XML.sub("", value)
                cell.data_type = "s"  # openpyxl takes =A1 for a formula, and #N/A for an error
                cell.quotePrefix = True  # and so would a spreadsheet, once the cell is edited
            else:
                cell.value = value
            if line == 1:
                cell.font = Font(bold=True)
            elif columns[position] in to_fill:
                cell.fill, cell.border = shade, border
    for position, column in enumerate(columns, 1):
        sheet.column_dimensions[get_column_letter(position)].width = min(max(len(column) + 3, 13), 50)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
