"""Results in a table: the sheet from `ask` filled in, earlier results to add, or a study's export."""

import difflib
import itertools
import re
import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property

from swarmkit.errors import InputError, short_repr
from swarmkit.io.headers import Header, MissingColumn
from swarmkit.io.numbers import readings
from swarmkit.io.tables import Row, Sheet, TableFile
from swarmkit.io.text import fold_case
from swarmkit.io.workbooks import UNCALCULATED
from swarmkit.space.space import conditions_of

from .columns import OWN_COLUMNS, Columns, constraint_column, constraint_in
from .curves import column_numbers, curve_in, fitted_curves
from .designs import SettingReader
from .entries import Purpose, ResultEntry, is_word
from .export import LIMITS_COLUMN, OWN_VIOLATION, STATES, is_bookkeeping
from .layout import SUMMARY_WORDS, data_rows, label_of
from .other_tools import (
    FIRST_RESIDUAL,
    aliases,
    apply_state,
    foreign_constraint_in,
    foreign_state,
    take_foreign_outputs,
)

_ID = re.compile(r"\d+([.,]0+)?")
_EXTREMES = {"min", "max", "minimum", "maximum", "best"}
_MAX_GUESSES, _MAX_ERRORS = 50, 10
_NO_RESULT = ". If the run was spoilt, leave the cell empty, and drop the id with `swarmkit cancel`"


def sheet_entries(
    file: TableFile,
    columns: Columns,
    purpose: Purpose,
    headings: Mapping[str, str],
    title: str | None,
    remarks: list[str],
) -> Iterator[ResultEntry]:
    """An entry for each row that is about a trial. What else is worth saying is appended to `remarks`."""
    variables, outputs = list(columns.variables.values()), [*columns.to_fill, *columns.outputs.values()]
    results = {"tell": [*outputs, "residuals"], "add": [*outputs, "residuals", FIRST_RESIDUAL], "designs": []}
    header = Header(
        required=["id"] if purpose == "tell" else variables,
        optional=["id", "violation", *variables, *outputs],
        one_of=results[purpose],
        aliases=aliases(columns),
        headings=headings,
    )
    sheets = _sheets(file, header, title, [*variables, *columns.to_fill] if purpose != "tell" else outputs)
    if len(sheets) > 1 and purpose != "tell":  # one may be a copy of the other, and no id would show it
        raise InputError(f"{sheets[0].name} and {sheets[1].name} both hold results: choose one with --sheet")
    for sheet in sheets:
        reader, rows = _RowReader(sheet, columns, purpose), []
        for row in sheet.rows:
            if word := reader.summary_word(row):
                remarks.append(f"{sheet.place(row)}: the row {short_repr(word)} was skipped.")
            elif reader.is_about_a_trial(row):
                rows.append(row)
        yield from _all_entries(reader, rows)
        remarks += reader.missing_columns()


def sheet_curves(
    file: TableFile, columns: Columns, headings: Mapping[str, str], title: str | None
) -> dict[str, list[float]]:
    """The curves of one candidate, from a table with no ids."""
    curves = {name: columns.outputs[name] for name in fitted_curves(columns.goal.fit)}
    sheet = _sheets(file, Header([*curves.values()], headings=headings), title, curves.values())[0]
    rows = data_rows(sheet)
    return {name: column_numbers(sheet, rows, column) for name, column in curves.items()}


def _sheets(file: TableFile, header: Header, title: str | None, wanted: Iterable[str]) -> list[Sheet]:
    """The tables with this header. If there is none, the error guesses the headings of the wanted columns."""
    try:
        return file.sheets(header, title=title)
    except MissingColumn as error:
        free, guesses = list(error.headings), {}
        for column in itertools.islice(dict.fromkeys([error.column, *wanted]), _MAX_GUESSES):
            if column not in error.found and (heading := _like(column, free)):
                guesses[column] = free.pop(free.index(heading))
        guesses.setdefault(error.column, free[0] if len(free) == 1 else "HEADING")
        raise InputError(f"{error}. {_how_to_map(guesses)}") from None


def _all_entries(reader: "_RowReader", rows: list[Row]) -> list[ResultEntry]:
    """The error names several bad rows, so that people need not mend them one at a time."""
    entries, errors = [], list[str]()
    for group in reader.by_trial(rows):
        try:
            entries.append(reader.entry(group))
        except InputError as error:
            if len(errors) == _MAX_ERRORS:
                break
            errors.append(str(error))
    if errors:
        raise InputError("\n".join(dict.fromkeys(errors)))
    return entries


def _like(column: str, headings: Sequence[str]) -> str | None:
    """The heading that seems to stand for the column, as "Heat (°C)" does for heat."""
    folded, name = {fold_case(one): one for one in headings}, fold_case(column)
    containing = [one for one in folded if re.search(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", one)]
    close = containing or difflib.get_close_matches(name[:100], [one for one in folded if len(one) < 100], 1)
    return folded[close[0]] if close else None


def _how_to_map(headings: Mapping[str, str]) -> str:
    mappings = (f"{column}={' '.join(heading.split())}" for column, heading in headings.items())
    typed = (one if shlex.quote(one) == one else f'"{one}"' for one in mappings)  # as every shell takes it
    return f"If it has another heading, give --column {' --column '.join(typed)}"


class _RowReader:
    """The rows of one table."""

    def __init__(self, sheet: Sheet, columns: Columns, purpose: Purpose) -> None:
        self._sheet, self._columns, self._purpose = sheet, columns, purpose
        conditions = conditions_of(columns.space)
        self._settings = {
            name: SettingReader(sheet, column, columns.space[name], name in conditions)
            for name, column in columns.variables.items()
        }
        self._is_export = set(OWN_COLUMNS) <= set(sheet.columns) and all(
            row.cells.get("state", "pending") in STATES for row in sheet.rows
        )
        self._outputs = self._output_columns()
        self._known = {"violation", *self._outputs.values(), *columns.variables.values()}
        if self._is_export or purpose == "tell":
            self._known.add("id")

    def _output_columns(self) -> dict[str, str]:
        """By output, its column in this table."""
        sheet, columns = self._sheet, self._columns
        found = columns.outputs | {"violation": "violation"}
        if "residuals" not in columns.variables.values():
            found.setdefault("residuals", "residuals")
        if self._is_export and LIMITS_COLUMN in sheet.columns:  # its violation includes that study's limits
            found["violation"] = OWN_VIOLATION
        taken = {*found.values(), *columns.variables.values()}
        for column in sheet.columns:
            name = constraint_in(column) or (self._purpose == "add" and foreign_constraint_in(column))
            if name and column not in taken and found.setdefault(constraint_column(name), column) != column:
                raise InputError(f"{sheet.name}: two columns hold the constraint {short_repr(name)}")
        present = set(sheet.columns)
        return {name: column for name, column in found.items() if column in present}

    def missing_columns(self) -> Iterator[str]:
        """A warning for each output that the goal needs, and that seems to stand under another heading."""
        others = [column for column in self._sheet.headed_columns if column not in self._known]
        for name in self._columns.goal.names if self._purpose != "designs" else ():
            column = self._columns.outputs[name]
            if name not in self._outputs and (heading := _like(column, others)):
                yield f"Warning: {self._sheet.name} has no column {column}. {_how_to_map({column: heading})}"

    def summary_word(self, row: Row) -> str | None:
        """The label of a row such as "Total". The sums or means in it are no result."""
        if _ID.fullmatch(row.cells.get("id", "")):
            return None
        column, text = next(iter(row.cells.items()), ("", ""))
        word = label_of(row)
        if word not in SUMMARY_WORDS and not (word in _EXTREMES and self._repeats_a_result(row)):
            return None
        names = (name for name, one in self._columns.variables.items() if one == column)
        return None if any(self._settings[name].is_readable(row) for name in names) else text

    def _repeats_a_result(self, row: Row) -> bool:
        """A row "Max" below the results does. One that a person called Max has filled in hardly does."""
        return self._first_lines[self._first_value(row)] < row.line

    def _first_value(self, row: Row) -> str | None:
        return row.cells.get(next(iter(self._outputs.values()), ""))

    @cached_property
    def _first_lines(self) -> dict[str | None, int]:
        """The line on which each value stands first."""
        return {self._first_value(row): row.line for row in reversed(self._sheet.rows)}

    def is_about_a_trial(self, row: Row) -> bool:
        """It is not, if it is a remark or a row of units."""
        needed = (self._outputs.get(name, "") for name in self._columns.goal.names)
        results = [row.cells[column] for column in needed if column in row.cells]
        if self._purpose == "tell":
            has_design = "id" in row.cells
        else:
            has_design = any(setting.is_readable(row) for setting in self._settings.values())
        is_first = row is self._sheet.rows[0]
        if self._purpose == "designs":  # a design that cannot be read must not be dropped
            return has_design or (not is_first and row.cells.keys() >= set(self._columns.variables.values()))
        if has_design or not results:
            return has_design
        return not is_first or any(map(readings, results))

    def by_trial(self, rows: list[Row]) -> list[list[Row]]:
        """The rows of each trial. A fitted curve may have a row for each of its points."""
        fit = self._columns.goal.fit
        curves = [self._outputs[name] for name in fitted_curves(fit) if name in self._outputs]
        keys = ["id"] if self._purpose == "tell" else ["id", *self._columns.variables.values()]
        groups: dict[object, list[Row]] = {}
        for row in rows:
            is_point = self._purpose != "designs" and any(readings(row.cells.get(one, "")) for one in curves)
            groups.setdefault(tuple(map(row.cells.get, keys)) if is_point else row.line, []).append(row)
        return list(groups.values())

    def entry(self, rows: list[Row]) -> ResultEntry:
        """The entry of one trial's rows."""
        row, variables = rows[0], self._columns.variables
        entry = ResultEntry(self._sheet.place(row), self._id(row), is_exported=self._is_export)
        entry.cells = {name: row.cells[column] for name, column in variables.items() if column in row.cells}
        for column, text in (cell for one in rows for cell in one.cells.items()):
            if column not in self._known and not (self._is_export and is_bookkeeping(column, text)):
                entry.notes[column.removeprefix("notes.") if self._is_export else column] = text
        if self._purpose != "designs" and not (self._is_export and row.cells.get("state") == "cancelled"):
            self._take_outputs(entry, rows)
        if self._purpose == "designs" or (self._purpose == "add" and entry.outputs):
            self._take_design(entry, row)
        if row.is_hidden and (entry.outputs or entry.params):
            entry.remarks["hidden"] = "the row is hidden or filtered out, and was read like the others."
        return entry

    def _take_outputs(self, entry: ResultEntry, rows: list[Row]) -> None:
        curves = fitted_curves(self._columns.goal.fit) if len(rows) > 1 else ()
        for name, column in self._outputs.items():
            filled = [row for row in rows if column in row.cells]
            if filled and name in curves:
                entry.outputs[name] = column_numbers(self._sheet, rows, column)
            elif len({row.cells[column] for row in filled}) > 1:
                raise self._sheet.error(filled[-1], f"{column} differs between the rows of one candidate")
            else:
                self._take_cell(entry, name, column, (filled or rows)[0])
        fit = self._columns.goal.fit
        if self._is_export and entry.outputs.keys() & (fit.measured if fit else ["residuals"]):
            # The value follows from those outputs.
            entry.outputs.pop(next(iter(self._columns.objectives)), None)
        if self._purpose == "add":
            take_foreign_outputs(entry)
            apply_state(entry, self._columns.objectives)
        entry.empty_constraints = [
            one for one in self._outputs if constraint_in(one) and one not in entry.outputs
        ]
        entry.settle_violation(may_be_total=self._outputs.get("violation") == "violation")

    def _take_cell(self, entry: ResultEntry, name: str, column: str, row: Row) -> None:
        text = row.cells.get(column)
        has_value = name == "residuals" and entry.outputs.keys() & self._columns.objectives.keys()
        if text is not None and has_value and not curve_in(text):  # such as a solver's, beside the value
            entry.notes[column] = text
        elif text is None:
            if lack := row.waiting.get(column):
                entry.remarks[column] = f"{column} is a formula, but {lack}, so it counts as not measured."
        elif column in row.numbers or readings(text):
            entry.outputs[name], entry.written[name] = self._sheet.number(row, column), text
            if text.startswith(("#", "Err:")):
                entry.notes.setdefault("error", f"the {name} was {text}")
        elif not (name == "violation" or constraint_in(name)) and (curve := curve_in(text)):
            entry.outputs[name] = curve
        elif text == UNCALCULATED or not entry.take_word(name, text, any_word=self._purpose == "add"):
            try:
                self._sheet.number(row, column)  # it says what is wrong
            except InputError as error:
                raise InputError(f"{error}{_NO_RESULT * is_word(text)}") from None

    def _take_design(self, entry: ResultEntry, row: Row) -> None:
        try:
            entry.params = {name: setting.value(row) for name, setting in self._settings.items()}
        except InputError:
            if self._purpose == "designs" or entry.written or not foreign_state(entry.notes):
                raise
            entry.outputs = {}
            entry.remarks = {
                "no design": "the trial failed before it had all its settings, so it is left out."
            }

    def _id(self, row: Row) -> int | None:
        if self._purpose != "tell" or "id" not in row.cells:
            text = row.cells.get("id", "")
            return int(text) if text.isdecimal() and len(text) < 20 else None
        try:
            return self._sheet.whole(row, "id")
        except InputError as error:
            raise InputError(
                f"{error}: give the id from `ask`, or delete the row. "
                "A result that was not asked for goes in with `swarmkit add`"
            ) from None
