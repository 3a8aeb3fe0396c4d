"""Excel workbooks (.xlsx), read as people save them, and written so that text stays text."""

import contextlib
import io
import re
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

from swarmkit.errors import InputError, short_repr

from .workbook_files import packed, unpacked

if TYPE_CHECKING:
    from .formulas import Formulas, Grid

MAX_ROWS = 2**20
MAX_CELLS = 10_000_000

_FORMULA_TAG = re.compile(rb"<(?:\w{1,20}:)?f[ >/]")
_TABLE_PART = re.compile(r"xl/tables/\w+\.xml")
_ROW_TAG = re.compile(rb"<(?:\w{1,20}:)?row\s[^<>]*+")
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"')
_LITERALS_OF_A_FORMAT = re.compile(r'"[^"]*+"|[\\_*].|\[[^\][]*+\]')
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# Excel writes a control character as _x000D_, and so the first _ of such a text as _x005F_.
_ESCAPE = re.compile(r"_x(00[01][0-9A-F]|005F)_", re.IGNORECASE)
_LIKE_AN_ESCAPE = re.compile(r"_(?=x[0-9A-F]{4}_)", re.IGNORECASE)

UNCALCULATED = "(a formula with no stored value)"
"""The text of a cell whose formula no spreadsheet has calculated yet."""


class Line(NamedTuple):
    """A row of a table that is not empty."""

    number: int
    texts: list[str]
    numbers: Mapping[int, float] = {}
    """By position, the cells that the workbook stores as numbers. No decimal mark is in doubt there."""
    waiting: Mapping[int, str] = {}
    """By position, why a formula has no result yet. Its text is then empty."""
    is_hidden: bool = False


class Worksheet(NamedTuple):
    title: str
    is_visible: bool
    lines: list[Line]


def read_workbook(data: bytes, name: object) -> list[Worksheet]:
    """The cells of every sheet. A formula gives the value that was stored with it, and is never run.

    Raises:
        InputError: If it is no .xlsx file, is damaged, or is past a limit.
    """
    with warnings.catch_warnings(action="ignore"):
        try:
            return _WorkbookReader(unpacked(data, name), name).worksheets()
        except InputError:
            raise
        except Exception as error:  # openpyxl lets any kind of error out of a damaged file
            raise InputError(
                f"{name} cannot be read as a workbook ({short_repr(error)}): "
                "open it in a spreadsheet, and save it as CSV or .xlsx"
            ) from None


class _WorkbookReader:
    def __init__(self, parts: dict[str, bytes], name: object) -> None:
        self._parts, self._name = parts, name
        self._never_calculated = bool(_NEVER_CALCULATED.search(parts["xl/workbook.xml"]))
        self._cells = 0  # of all sheets, gaps included

    def worksheets(self) -> list[Worksheet]:
        import openpyxl

        file, worksheets, grids = packed(self._parts), [], dict[str, "Grid"]()
        with contextlib.ExitStack() as stack:

            def load(values: bool) -> Any:
                book = openpyxl.load_workbook(file, read_only=True, data_only=values, keep_links=False)
                return stack.enter_context(contextlib.closing(book)).worksheets

            sheets = load(values=True)
            # openpyxl has no public way to a read-only sheet's hidden rows.
            sources = [self._parts[sheet._worksheet_path] for sheet in sheets]
            has_formulas = any(map(_FORMULA_TAG.search, sources))
            twins = load(values=False) if has_formulas else [None] * len(sheets)
            for sheet, twin, source in zip(sheets, twins, sources, strict=True):
                lines = list(
                    self._lines(sheet, twin, _hidden_rows(source), grids.setdefault(sheet.title, {}))
                )
                worksheets.append(Worksheet(sheet.title, sheet.sheet_state == "visible", lines))
        formulas = self._formulas(grids) if has_formulas else None
        for title, _, lines in worksheets:
            settled = (_settled(line, title, formulas) for line in lines) if formulas else lines
            lines[:] = [line for line in settled if any(line.texts)]
        return worksheets

    def _formulas(self, grids: Mapping[str, "Grid"]) -> "Formulas":
        from openpyxl.xml.functions import fromstring

        from .formulas import Formulas, SheetTable

        tables = {}
        for name in filter(_TABLE_PART.fullmatch, self._parts):  # openpyxl's own reader refuses some filters
            tree = fromstring(self._parts[name])
            headings = [one.get("name", "") for one in tree.iterfind("{*}tableColumns/{*}tableColumn")]
            tables[tree.get("displayName", "")] = SheetTable(tree.get("ref", "A1"), headings)
        return Formulas(grids, tables)

    def _lines(self, sheet: Any, twin: Any, hidden: set[int], grid: "Grid") -> Iterator[Line]:
        """`twin` is the same sheet with formulas in place of their values, or `None`. It fills `grid`."""
        from .formulas import SheetCell

        for one in filter(None, (sheet, twin)):
            one.reset_dimensions()  # some programs declare a wrong size
        formula_rows = twin.rows if twin else None
        for number, row in enumerate(sheet.rows, 1):
            self._cells += len(row) + 1
            if number > MAX_ROWS or self._cells > MAX_CELLS:
                raise InputError(
                    f"{self._name} has more than the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells"
                )
            sources = next(formula_rows) if formula_rows else row
            # A formula with no stored value is filled only in the twin.
            filled = [position for position, source in enumerate(sources) if source.value is not None]
            if not filled:
                continue
            texts, numbers = [""] * (filled[-1] + 1), {}
            for position in filled:
                cell, source = row[position], sources[position]
                formula = source.value if source.data_type == "f" else None
                texts[position] = self._text(cell, formula is not None)
                if type(cell.value) in (int, float) and texts[position] != UNCALCULATED:
                    numbers[position] = float(cell.value)
                if twin:
                    grid[number, position + 1] = SheetCell(numbers.get(position, texts[position]), formula)
            yield Line(number, texts, numbers, is_hidden=number in hidden)

    def _text(self, cell: Any, is_formula: bool) -> str:
        value = cell.value
        # Programs that cannot calculate store nothing for a formula, or a 0.
        if (
            is_formula
            and cell.data_type == "n"
            and (value is None or (value == 0 and self._never_calculated))
        ):
            return UNCALCULATED
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, int | float):
            return _as_shown(value, cell.number_format)
        if isinstance(value, str):
            text = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), value)
            return text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "").strip()
        return "" if value is None else str(value).removesuffix(" 00:00:00")


def _hidden_rows(source: bytes) -> set[int]:
    """The rows that are hidden, by hand or by a filter."""
    if b'hidden="' not in source:
        return set()
    tags = (tag for tag in _ROW_TAG.findall(source) if re.search(rb'\shidden="(1|true)"', tag))
    return {int(number) for tag in tags for number in re.findall(rb'\sr="(\d{1,7})"', tag)}


def _settled(line: Line, title: str, formulas: "Formulas") -> Line:
    """The line without the values of formulas that still wait for their inputs."""
    filled = (position for position, text in enumerate(line.texts) if text)
    waiting = {
        position: lack for position in filled if (lack := formulas.lack(title, line.number, position + 1))
    }
    return line._replace(
        texts=["" if position in waiting else text for position, text in enumerate(line.texts)],
        numbers={position: number for position, number in line.numbers.items() if position not in waiting},
        waiting=waiting,
    )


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
                cell.value = _LIKE_AN_ESCAPE.sub("_x005F_", _NOT_IN_XML.sub("", value))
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
