"""How a table's header is found, and what its columns are then called."""

import itertools
import statistics
from collections.abc import Collection, Iterable, Mapping, Sequence

from swarmkit.errors import InputError, short_repr

from .delimited import SEPARATORS, SPACES, records
from .numbers import readings
from .text import fold_case

MAX_COLUMNS = 110_000
MAX_LINES_ABOVE_HEADER = 100
MAX_LINES_TO_GUESS_FROM = 2 * MAX_LINES_ABOVE_HEADER


class MissingColumn(InputError):
    """No row of the file has all the columns that are needed."""

    column: str = ""
    """One that is missing from the row that came closest."""
    found: Collection[str] = ()
    """The columns that that row has."""
    headings: Sequence[str] = ()
    """The cells of that row that stand for no other column."""


class Header:
    """The columns to look for. Letter case and spacing make no difference.

    Args:
        required: The columns by which the header is known.
        optional: Further columns.
        one_of: Columns of which the header needs at least one.
        aliases: By column, other headings that it may have. The first that is there counts.
        headings: By column, the heading that the user says it has. The header must have it.
    """

    def __init__(
        self,
        required: Sequence[str],
        optional: Sequence[str] = (),
        one_of: Sequence[str] = (),
        aliases: Mapping[str, Sequence[str]] = {},
        headings: Mapping[str, str] = {},
    ) -> None:
        self._required, self._one_of, self._headings = [*required, *headings], one_of, headings
        self._known = dict.fromkeys([*headings, *required, *one_of, *optional])
        self._aliases = aliases
        # The row that came closest, so that the message names a column that is really missing.
        self._closest: list[str] = []
        self._closest_score = (0, False)

    def find(self, rows: Iterable[list[str]]) -> int | None:
        """The position of the header among the first of these rows."""
        first = itertools.islice(rows, MAX_LINES_ABOVE_HEADER + 1)
        return next((position for position, cells in enumerate(first) if self._fits(cells)), None)

    def find_in_text(self, lines: list[str], name: object) -> tuple[int, str, list[str]]:
        """The header's position, the separator, and the header's cells.

        Raises:
            MissingColumn: If no line is the header.
        """
        starts = range(min(len(lines), MAX_LINES_ABOVE_HEADER + 1))
        separated = (
            (one, mark) for one in starts for mark in sorted(SEPARATORS, key=lines[one].count, reverse=True)
        )
        for start, separator in itertools.chain(separated, ((one, SPACES) for one in starts)):
            count = len(lines[start].split()) if separator == SPACES else lines[start].count(separator)
            if count > MAX_COLUMNS:
                raise InputError(f"{name} has more columns than the limit of {MAX_COLUMNS:,}")
            first = lines[start : start + 20]
            if separator == SPACES:  # programs write the header as a comment
                first[0] = first[0].lstrip("%# ")
            try:
                _, cells = next(records(first, 0, separator, name))
            except InputError:
                continue  # a title may hold a stray quote
            if self._fits(cells, may_be_closest=separator != SPACES or not set(first[0]) & set(",;|")):
                return start, separator, cells
        raise self.error(name)

    def names(self, cells: list[str]) -> list[str]:
        """A name for each of the header's cells. Only a known column's name may come twice."""
        found = self._positions(cells)
        by_position = {position: column for column, position in found.items()}
        # A column that the user maps leaves its usual heading free, for notes.
        doubled = {fold_case(column): column for column in found if column not in self._headings}
        names, taken = [], set(found)
        for position, given in enumerate(cells):
            if not (name := by_position.get(position) or doubled.get(fold_case(given))):
                name = given or f"column {position + 1}"
                while name in taken:
                    name = f"{name} ({position + 1})"
            names.append(name)
            taken.add(name)
        return names

    def error(self, name: object) -> InputError:
        """What to raise if no header was found."""
        needed = [self._headings.get(one, one) for one in dict.fromkeys([*self._required, *self._one_of[:1]])]
        advice = f"it needs a header with the columns {', '.join(needed)}"
        if not any(self._closest):
            return InputError(f"{name} is empty: {advice}")
        found = self._positions(self._closest)
        column, used = self._missing(found)[0], set(found.values())
        error = MissingColumn(
            f"{name} has no column {short_repr(self._headings.get(column, column))}: {advice}, each in a "
            f"cell of its own, and the closest line has {short_repr(list(filter(None, self._closest)), 300)}"
        )
        error.column, error.found = column, found.keys()
        error.headings = [one for position, one in enumerate(self._closest) if one and position not in used]
        return error

    def _fits(self, cells: list[str], may_be_closest: bool = True) -> bool:
        if not any(cells):
            return False
        found = self._positions(cells)
        score = len(found), len(cells) > 1
        if not self._closest or (may_be_closest and score > self._closest_score):
            self._closest, self._closest_score = cells, score
        return not self._missing(found)

    def _missing(self, found: Mapping[str, int]) -> list[str]:
        missing = [column for column in self._required if column not in found]
        return missing if any(column in found for column in self._one_of) else [*missing, *self._one_of[:1]]

    def _positions(self, cells: list[str]) -> dict[str, int]:
        """Where each known column stands. The user's headings go first, then exact names, then the rest."""
        exact = {cell: position for position, cell in reversed(list(enumerate(cells)))}
        loose = {
            fold_case(cell): position for cell, position in sorted(exact.items(), key=lambda one: -one[1])
        }
        unmapped = [column for column in self._known if column not in self._headings]
        guesses = itertools.chain(
            ((column, exact.get(one, loose.get(fold_case(one)))) for column, one in self._headings.items()),
            ((column, exact.get(column)) for column in unmapped),
            ((column, loose.get(fold_case(column))) for column in unmapped),
            (
                (column, exact.get(alias, loose.get(fold_case(alias))))
                for column in unmapped
                for alias in self._aliases.get(column, ())
            ),
        )
        found: dict[str, int] = {}
        taken = set()
        for column, position in guesses:
            if position is not None and column not in found and position not in taken:
                found[column] = position
                taken.add(position)
        return found


def guess_headings(rows: Sequence[list[str]]) -> list[str]:
    """The headings of a table whose columns are not known, or none.

    The header has no number, and is as wide as most rows. It is the first such row after any titles, which
    are narrower, and so it may have a row of units under it.
    """
    filled = [cells for cells in ([cell for cell in row if cell] for row in rows) if cells]
    if len(filled) < 2:
        return []
    width = statistics.median_low(map(len, filled[len(filled) // 2 :]))
    headings: list[str] = []
    for cells in filled:
        if any(map(readings, cells)) and len(cells) >= width:
            return headings
        # One heading may be missing: that of the row numbers, which pandas writes.
        if len(cells) >= max(width - 1, min(width, 2)) and len(cells) > len(headings):
            headings = cells
    return headings


def guess_in_text(lines: list[str], name: object) -> list[str]:
    """As `guess_headings`, with the separator that makes most rows as wide as the header."""
    lines = [line for line in lines if line.strip() and not line.startswith(("sep=", "```"))]
    while len(lines) > 1 and lines[0].startswith(("#", "%")) and lines[1].startswith(("#", "%")):
        del lines[0]  # of the comments at the top, only the last may be the header
    best_count, best = 0, guess_headings([_cells(line, ";", name) for line in lines])
    for separator in (*"\t;|,", SPACES):
        bare = [line.lstrip("%# ") for line in lines] if separator == SPACES else lines
        rows = [_cells(line, separator, name) for line in bare]
        headings = guess_headings(rows)
        if separator == SPACES and (best_count or not any(map(readings, rows[-1] if rows else []))):
            break  # the spaces are inside the cells
        count = sum(len(row) >= len(headings) for row in rows) if len(headings) > 1 else 0
        if count > best_count:
            best_count, best = count, headings
    return best


def _cells(line: str, separator: str, name: object) -> list[str]:
    try:
        return next(records([line], 0, separator, name))[1]
    except InputError:  # a title may hold a stray quote
        return []
