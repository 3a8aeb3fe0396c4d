"""The one reader of tables, as people and spreadsheets save them: CSV and workbooks."""

import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from swarmkit.errors import InputError, short_repr

from .delimited import SEPARATORS, SPACES, cells_up_to, records, spills_over
from .headers import MAX_LINES_TO_GUESS_FROM, Header, guess_headings, guess_in_text
from .headers import MissingColumn as MissingColumn
from .sheets import Row as Row
from .sheets import Sheet as Sheet
from .text import MEGABYTE, PathLike, code_page_doubt, decode, file_name, read_bytes
from .text import fold_case as fold_case
from .workbook_files import is_zip
from .workbooks import MAX_CELLS, Line, read_workbook

MAX_BYTES = 64 * MEGABYTE
MAX_LINES = 1_000_000

_REMEDY = "write it with one more decimal, or without the thousands separator"
_RULE = re.compile(r"[-=:+]*+")  # an empty row, or a line that is drawn under the header


class TableFile:
    """A CSV file or a workbook, told apart by their content.

    Args:
        path: The file, or `-` for standard input.
        decimal: The decimal mark, which settles numbers such as `1,250`.
        encoding: The code page of a text file, if it is neither Unicode nor Windows-1252.
        remedy: How the message about a number such as `1,250` ends.
        refuse_garbled: Refuse text that seems to be in another code page, which else gets a `UnicodeWarning`.

    Raises:
        InputError: If the file cannot be read, or is past a limit.
    """

    def __init__(
        self,
        path: PathLike,
        decimal: str | None = None,
        encoding: str | None = None,
        remedy: str = _REMEDY,
        refuse_garbled: bool = False,
    ) -> None:
        self.name = file_name(path)
        if Path(path).name.startswith("~$"):
            raise InputError(f"{path} is Excel's mark of an open workbook: give the name without ~$")
        self._decimal, self._remedy, data = decimal, remedy, read_bytes(path, MAX_BYTES)
        self._worksheets = read_workbook(data, self.name) if is_zip(data) else None
        self.text = "" if is_zip(data) else decode(data, self.name, encoding)
        """The content of a text file."""
        if self.text and encoding is None and (doubt := code_page_doubt(data, self.text, self.name)):
            message = f"{doubt}: name it as in --encoding cp1251, or save it as UTF-8"
            if refuse_garbled:
                raise InputError(message)
            warnings.warn(message, UnicodeWarning, stacklevel=2)

    def sheets(
        self, required: Sequence[str] | Header, optional: Sequence[str] = (), title: str | None = None
    ) -> list[Sheet]:
        """The tables whose header has the `required` columns, in any letter case. There is at least one.

        Args:
            required: The columns by which a header is known, or a whole `Header`.
            optional: Further columns to find in any letter case.
            title: In a workbook, look only at the sheet of this name.

        Raises:
            MissingColumn: If there is no such table.
            InputError: If a row cannot be split into its cells, or a column is there twice.
        """
        wanted = required if isinstance(required, Header) else Header(required, optional)
        if self._worksheets is None:
            if title is not None:
                raise InputError(f"{self.name} is not a workbook, so it has no sheet {short_repr(title)}")
            with cells_up_to(len(self.text)):
                return [self._text_sheet(wanted)]
        worksheets = [
            one for one in self._worksheets if title is None or fold_case(one.title) == fold_case(title)
        ]
        if title is not None and not worksheets:
            titles = [one.title for one in self._worksheets]
            raise InputError(f"{self.name} has no sheet {short_repr(title)}, only {short_repr(titles, 200)}")
        found = {}
        for worksheet in worksheets:
            lines = worksheet.lines
            if (start := wanted.find(line.texts for line in lines)) is not None:
                name = f"{self.name}, sheet {short_repr(worksheet.title)}"
                sheet = self._sheet(name, lines[start], lines[start + 1 :], wanted, None)
                found[sheet] = worksheet.is_visible, bool(sheet.rows)
        if not found:
            raise wanted.error(self.name)
        best = max(found.values())  # hidden sheets and blank forms count only if there is nothing else
        return [sheet for sheet, rank in found.items() if rank == best][: None if best[1] else 1]

    def sheet(self, header: Header | None = None, title: str | None = None) -> Sheet:
        """The one table with this header, as `sheets` finds it. Without one, the file's layout shows it."""
        first, *others = self.sheets(header or self._guessed_header(title), title=title)
        if others:
            raise InputError(
                f"{first.name} and {others[0].name} both hold such a table: hide or remove all but one"
            )
        return first

    def _guessed_header(self, title: str | None) -> Header:
        if self._worksheets is None:
            first = self.text.split("\n", MAX_LINES_TO_GUESS_FROM)[:MAX_LINES_TO_GUESS_FROM]
            lines = [line + "\n" for line in first]
            with cells_up_to(len(self.text)):
                headings = guess_in_text(lines, self.name)
        else:
            chosen = (one for one in self._worksheets if fold_case(title or "") in ("", fold_case(one.title)))
            tables = (
                [line.texts for line in one.lines[:MAX_LINES_TO_GUESS_FROM]]
                for one in chosen
                if title or one.is_visible
            )
            headings = max(map(guess_headings, tables), key=len, default=[])
        if not headings and title is None:
            raise InputError(
                f"{self.name} holds no table with a header: give each column a name in its first row"
            )
        return Header(headings)

    def _text_sheet(self, wanted: Header) -> Sheet:
        text, name = self.text, self.name
        if text.count("\n") > MAX_LINES:
            raise InputError(f"{name} has more lines than the limit of {MAX_LINES:,}")
        if max(map(text.count, SEPARATORS)) > MAX_CELLS:
            raise InputError(f"{name} has more cells than the limit of {MAX_CELLS:,}")
        lines = [line + "\n" for line in text.split("\n")]
        start, separator, header = wanted.find_in_text(lines, name)
        if separator == SPACES and len(header) * len(lines) > MAX_CELLS:
            raise InputError(f"{name} has more cells than the limit of {MAX_CELLS:,}")
        rest = records(lines, start, separator, name)
        _, first = next(rest)

        def checked() -> Iterator[Line]:
            for line, cells in rest:
                if cells == first or _RULE.fullmatch("".join(cells)) or cells[0].startswith("```"):
                    continue
                if separator == SPACES and cells[0].startswith(("#", "%")):
                    continue
                if separator == SPACES and len(cells) != len(header):
                    raise InputError(
                        f"{name}, line {line}: the row has {len(cells)} cells, and the header {len(header)}: "
                        "between spaces, no cell may be empty, and text with a space needs quotes"
                    )
                if spills_over(cells, header, separator):
                    raise InputError(
                        f"{name}, line {line}: the row has more cells than the header has names: put quotes "
                        f"around text or numbers that hold {separator!r}, or name every column"
                    )
                yield Line(line, cells)

        return self._sheet(name, Line(start + 1, header), checked(), wanted, separator)

    def _sheet(
        self, name: str, header: Line, lines: Iterable[Line], wanted: Header, separator: str | None
    ) -> Sheet:
        # The header is repeated where files were joined.
        lines = [line for line in lines if line.texts != header.texts]
        width = max((len(line.texts) for line in lines), default=0) if separator is None else 0
        given = header.texts + [""] * (width - len(header.texts))
        columns = wanted.names(given)
        _check_doubled(columns, lines, f"{name}, {'line' if separator else 'row'} {header.number}")
        rows = [
            Row(
                line.number,
                {column: cell for column, cell in zip(columns, line.texts, strict=False) if cell},
                {columns[position]: number for position, number in line.numbers.items()},
                {columns[position]: lack for position, lack in line.waiting.items()},
                line.is_hidden,
            )
            for line in lines
        ]
        used = {column for row in rows for column in row.cells}
        unheaded = {column for column, text in zip(columns, given, strict=True) if not text}
        columns = [column for column in dict.fromkeys(columns) if column in used or column not in unheaded]
        return Sheet(name, columns, rows, separator, self._decimal, self._remedy, unheaded)


def _check_doubled(columns: list[str], lines: list[Line], place: str) -> None:
    """A program may append a column that its sheet has already. The two are one, unless a row differs."""
    for line in lines if len(set(columns)) < len(columns) else ():
        cells: dict[str, str] = {}
        for column, text in zip(columns, line.texts, strict=False):
            if text and cells.setdefault(column, text) != text:
                raise InputError(
                    f"{place}: there are two columns called {short_repr(column)}: remove or rename one"
                )


def read_sheet(
    path: PathLike,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    remedy: str = _REMEDY,
) -> Sheet:
    """The one table in a CSV file or a workbook that has the `required` columns. See `TableFile`."""
    return TableFile(path, decimal, encoding, remedy).sheet(Header(required, optional))


def printable(text: str) -> str:
    """Text from a file or a program, with no character that a terminal would obey."""
    return "".join(one if one.isprintable() else ascii(one)[1:-1] for one in text)
