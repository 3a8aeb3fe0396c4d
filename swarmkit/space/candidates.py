"""A list of the only designs that can be asked, such as the molecules in stock."""

import base64
import functools
from collections.abc import Mapping, Sequence, Sized
from typing import Any

import numpy as np
from attrs import frozen

from swarmkit.arrays import Bools, Floats, Ints
from swarmkit.errors import InputError, short_repr
from swarmkit.validation import LARGEST_INTEGER

from .coordinates import Coordinates
from .points import convert_rows, rows_inside
from .polytope import NUMBERS_AT_A_TIME
from .space import Space, is_sequence, space_from_data, space_to_data
from .variables import Choice, Integer, Real, Variable, is_number

MAX_CANDIDATES, MAX_CELLS = 1_000_000, 20_000_000

_MAX_ONE_HOT = 32
_OPTION_DISTANCE = 0.5  # between two options, where a whole range is 1
_MIN_LOG_RATIO = 100


@frozen(eq=False, repr=False)
class CandidateList:
    """The different rows that were given, and the space in which they were, which may since be revised."""

    space: Space
    rows: Floats

    @classmethod
    def read(cls, space: Space, table: Any) -> "CandidateList":
        """The list for a table as `x0` takes it, or for a dict of columns.

        Raises:
            InputError: If it is empty or too large, or a row is off the bounds or the steps.
        """
        if isinstance(table, CandidateList):
            return table
        if isinstance(table, Mapping) and table and all(map(is_sequence, table.values())):
            columns = [list(column) for column in table.values()]
            if len(set(map(len, columns))) > 1:
                raise InputError("the columns of candidates differ in length")
            table = [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]
        count = len(table) if is_sequence(table) and isinstance(table, Sized) else 0
        if count > min(MAX_CANDIDATES, MAX_CELLS // len(space)):
            raise InputError(f"candidates may have {MAX_CANDIDATES:,} rows and {MAX_CELLS:,} cells at most")
        if isinstance(table, str | bytes) or hasattr(table, "__fspath__"):
            raise InputError(
                f"candidates takes the table itself, such as a list of dicts, not {short_repr(table)}"
            )
        rows = rows_inside(space, table, "candidates") + 0.0  # -0.0 is the same design as 0.0
        if not len(rows):
            raise InputError("candidates has no rows")
        return cls(space, rows[np.sort(np.unique(_as_keys(rows), return_index=True)[1])])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, CandidateList):
            return NotImplemented
        return other is self or (
            list(self.space) == list(other.space) and np.array_equal(self.rows, other.rows_in(self.space))
        )

    def __hash__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return f"<{len(self.rows):,} rows>"

    def rows_in(self, space: Space) -> Floats:
        """The rows as a later form of the space has them, with `NaN` for an option that has gone."""
        return convert_rows(self.space, space, self.rows)

    def to_data(self) -> dict[str, Any]:
        """The rows are little-endian doubles in Base64, which load ten times as fast as JSON numbers."""
        rows = base64.b64encode(self.rows.astype("<f8").tobytes()).decode("ascii")
        return {"space": space_to_data(self.space), "rows": rows}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> "CandidateList":
        space = space_from_data(data["space"])
        rows = np.frombuffer(base64.b64decode(data["rows"], validate=True), "<f8").reshape(-1, len(space))
        low, high = space.bounds.T
        if not ((low <= rows) & (rows <= high)).all():
            raise InputError("the stored list of candidates is damaged")
        return cls(space, rows.astype(float))


class ListedDesigns:
    """The usable rows of a list, and the look-up of the one that is nearest to a point.

    Args:
        rows: Different rows of `x`.
        box: Their coordinates.
    """

    def __init__(self, rows: Floats, box: Coordinates) -> None:
        self.rows, self.coordinates, self._box = rows, box.encode(rows), box
        self.rows.setflags(write=False)
        self.coordinates.setflags(write=False)

    def places(self, rows: Floats) -> Ints:
        """The place of each row of `x` in the list, or -1."""
        return _find(self._by_row, rows)

    def nearest(self, points: Floats) -> Ints:
        """The place of the row that is nearest to each point."""
        flat = points.reshape(-1, points.shape[-1])
        places = _find(self._by_coordinates, flat)
        others, size = np.flatnonzero(places < 0), max(NUMBERS_AT_A_TIME // len(self.rows), 1)
        for start in range(0, len(others), size):
            part = others[start : start + size]
            places[part] = self._distances(flat[part]).argmin(axis=1)
        return places.reshape(points.shape[:-1])

    def nearest_free(self, rows: Floats, free: Bools) -> Floats:
        """The rows, with the nearest free one in place of each that is not; fewer, if none is left.

        Args:
            rows: Rows of `x`.
            free: Whether each listed row may be asked. It is updated.
        """
        chosen = []
        for row, place in zip(rows[: np.count_nonzero(free)], self.places(rows).tolist(), strict=False):
            if place < 0 or not free[place]:
                place = int(np.where(free, self._distances(self._box.encode(row[None]))[0], np.inf).argmin())
            free[place] = False
            chosen.append(place)
        return self.rows[chosen]

    def _distances(self, points: Floats) -> Floats:
        """The squared distance to each row, but for a term that is the same for all of them."""
        rows, norms = self._embedded_rows
        distances: Floats = (-2 * self._embedded(points)) @ rows.T
        distances += norms
        return distances

    def _embedded(self, points: Floats) -> Floats:
        """In the unit cube, with a column for each option. Very many options only break ties."""
        box = self._box
        one_hot = box.categorical & (box.levels > 1) & (box.levels <= _MAX_ONE_HOT)
        weights = np.where(box.categorical, 0.01, 1) / np.where(box.width > 0, box.width, 1)
        columns = [((points - box.low - box.width / 2) * weights)[:, ~one_hot]]
        for column in np.flatnonzero(one_hot):
            options = np.floor(points[:, column, None] + 0.5).clip(0, box.levels[column] - 1)
            columns.append((options == np.arange(box.levels[column])) * (_OPTION_DISTANCE / 2**0.5))
        return np.hstack(columns)

    @functools.cached_property
    def _embedded_rows(self) -> tuple[Floats, Floats]:
        rows = self._embedded(self.coordinates)
        return rows, np.einsum("nd,nd->n", rows, rows)

    @functools.cached_property
    def _by_row(self) -> dict[bytes, int]:
        return _index(self.rows)

    @functools.cached_property
    def _by_coordinates(self) -> dict[bytes, int]:
        return _index(self.coordinates)


def _index(rows: Floats) -> dict[bytes, int]:
    return dict(zip(_as_keys(rows).tolist(), range(len(rows)), strict=True))


def _find(index: dict[bytes, int], rows: Floats) -> Ints:
    return np.array([index.get(key, -1) for key in _as_keys(rows).tolist()], dtype=np.int64)


def _as_keys(rows: Floats) -> np.ndarray:
    return np.ascontiguousarray(rows + 0.0).view(f"V{8 * rows.shape[1]}")[:, 0]


def space_of_columns(columns: Mapping[str, Sequence[Any]]) -> dict[str, Variable]:
    """A variable for each column of a table, which just covers its values."""
    variables = {}
    for name, values in columns.items():
        try:
            variables[name] = _variable_of(values)
        except InputError as error:
            raise InputError(f"the column {short_repr(name)}: {error}") from None
    return variables


def _variable_of(values: Sequence[Any]) -> Variable:
    numbers = [value for value in values if value is not None]
    if not numbers or not all(map(is_number, numbers)):
        return Choice(option for _, option in dict.fromkeys((isinstance(one, bool), one) for one in values))
    low, high = min(numbers), max(numbers)
    # A log scale suits values that span decades, and of which most are near the low end.
    log = 0 < low * _MIN_LOG_RATIO <= high and float(np.median(np.unique(numbers))) < high / 8
    if all(isinstance(number, int) for number in numbers) and max(-low, high) < LARGEST_INTEGER // 4:
        return Integer(low, high, log)
    return Real(low, high, log)
