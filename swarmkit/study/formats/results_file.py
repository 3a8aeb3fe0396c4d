"""Results and designs as they come from outside: in a CSV file, a workbook or JSON."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from swarmkit.errors import InputError, did_you_mean, short_repr
from swarmkit.io.json import starts_as_json
from swarmkit.io.tables import TableFile
from swarmkit.io.text import PathLike, fold_case, unfenced
from swarmkit.io.workbook_files import is_open_in_a_spreadsheet

from .cells import decimals_in
from .columns import Columns, constraint_column, constraint_in
from .entries import Purpose, ResultEntry
from .percentages import check_percent_settings
from .results_json import json_entries
from .results_sheet import sheet_curves, sheet_entries

_MAX_PLACES = 12


class ReadOptions(NamedTuple):
    """How to read a file, where it does not show that itself."""

    decimal: str | None = None
    encoding: str | None = None
    """The code page, if it is neither Unicode nor Windows-1252."""
    sheet: str | None = None
    """The one sheet of a workbook to read."""
    headings: Mapping[str, str] = {}
    """By the name of a variable or an output, the heading that it has in the file."""

    def open(self, path: PathLike, refuse_garbled: bool = True) -> TableFile:
        remedy = "say which with --decimal . or --decimal ,"
        return TableFile(path, self.decimal, self.encoding, remedy, refuse_garbled)

    def headings_by_column(self, columns: Columns) -> dict[str, str]:
        return {_column_of(name, columns): heading for name, heading in self.headings.items()}


def read_results(
    path: PathLike, columns: Columns, purpose: Purpose = "tell", reading: ReadOptions | None = None
) -> tuple[list[ResultEntry], list[str]]:
    """Read a file of results, or of designs.

    Args:
        path: The file, or `-` for standard input.
        columns: Those of the study that the file is for.
        purpose: Whether the rows are known by their ids or their variables, and whether they have results.
        reading: The user's flags.

    Returns:
        The entries, and remarks on how they were read.

    Raises:
        InputError: If the file or one of its rows cannot be read.
    """
    reading = reading or ReadOptions()
    # A garbled remark does no harm to a told result, but a garbled option would make a design wrong.
    file = reading.open(path, refuse_garbled=purpose != "tell")
    headings = reading.headings_by_column(columns)
    remarks: list[str] = []
    if starts_as_json(bare := unfenced(file.text)):
        entries = list(json_entries(bare, file.name, columns, purpose, headings))
    else:
        entries = list(sheet_entries(file, columns, purpose, headings, reading.sheet, remarks))
    decimals: dict[str, int] = {}
    for entry in entries:
        entry.decimals = decimals
        for name, cell in entry.cells.items():
            decimals[name] = max(decimals.get(name, 0), decimals_in(cell))
    check_percent_settings(entries, columns.space)
    if is_open_in_a_spreadsheet(path):
        remarks.append(f"{path} seems to be open in a spreadsheet. It was read as it was last saved.")
    return entries, [*_grouped_remarks(entries), *remarks]


def read_designs(
    path: PathLike, columns: Columns, reading: ReadOptions
) -> tuple[list[ResultEntry], list[str]]:
    """The designs in a file, of which there is at least one, and remarks on how they were read."""
    entries, remarks = read_results(path, columns, "designs", reading)
    if not entries:
        raise InputError(f"{path} lists no design")
    return entries, remarks


def read_curves(path: PathLike, columns: Columns, reading: ReadOptions) -> dict[str, list[float]]:
    """The curves of one candidate of a fit, from a table with a row for each point."""
    headings = reading.headings_by_column(columns)
    return sheet_curves(reading.open(path, refuse_garbled=False), columns, headings, reading.sheet)


def _column_of(name: str, columns: Columns) -> str:
    """The column that a name in `--column` stands for."""
    known = columns.variables | columns.outputs
    known |= {
        column: column
        for column in ("id", "violation", *columns.variables.values(), *columns.outputs.values())
    }
    if constraint := constraint_in(name):
        return constraint_column(constraint)
    if column := known.get(name) or {fold_case(one): known[one] for one in known}.get(fold_case(name)):
        return column
    raise InputError(
        f"the study has no variable or output {short_repr(name)}{did_you_mean(name, known)}: "
        "write --column NAME=HEADING, with the study's name first"
    )


def _grouped_remarks(entries: Sequence[ResultEntry]) -> Iterator[str]:
    """Each remark once, with all the places that it holds for."""
    groups: dict[str, list[ResultEntry]] = {}
    for entry in entries:
        for key in entry.remarks:
            groups.setdefault(key, []).append(entry)
    for key, (first, *others) in groups.items():
        places = [one.place.removeprefix(first.place.rpartition(", ")[0] + ", ") for one in others]
        if len(places) > _MAX_PLACES:
            places[_MAX_PLACES:] = [f"and {len(places) - _MAX_PLACES:,} more"]
        likewise = f" Likewise {', '.join(places)}." if places else ""
        yield f"{first.place}: {first.remarks[key]}{likewise}"
