"""The tables of our TOML file, read with messages that say which table is wrong."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from swarmkit.arrays import Ints
from swarmkit.errors import InputError, short_repr
from swarmkit.validation import check_bool, check_float, check_int, check_keys

from ..model import case as c
from ..model.links import Range
from .fields import LARGEST

MAX_ENTRIES = 10_000
MAX_PLACED = 100  # units in all tables together


class TomlEntry:
    """One `[[table]]`, whose errors say which."""

    def __init__(self, values: dict[str, Any], where: str) -> None:
        self.values, self.where = values, where

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def error(self, complaint: str) -> InputError:
        return InputError(f"{self.where}: {complaint}")

    def get(self, key: str) -> Any:
        if key not in self.values:
            raise self.error(f"{key} is missing")
        return self.values[key]

    def whole(self, key: str) -> int:
        return check_int(f"{self.where}: {key}", self.get(key))

    def flag(self, key: str) -> bool:
        return check_bool(f"{self.where}: {key}", self.get(key))

    def number(self, key: str) -> float:
        return check_float(f"{self.where}: {key}", self.get(key), -LARGEST, LARGEST)

    def size(self, key: str) -> float:
        return check_float(f"{self.where}: {key}", self.get(key), 0, LARGEST)

    def numbers(self, key: str, given: Any, form: str, least: int, most: int) -> list[float]:
        if not isinstance(given, list) or not least <= len(given) <= most:
            raise self.error(f"{key} must be {form}, not {short_repr(self.get(key))}")
        return [check_float(f"{self.where}: each number of {key}", one, -LARGEST, LARGEST) for one in given]

    def range(self, key: str, least: float = -LARGEST, most: float = LARGEST) -> Range:
        low, high = self.numbers(key, self.get(key), "[low, high]", 2, 2)
        if low > high:
            raise self.error(f"{key} has reversed limits: {low:g} is above {high:g}")
        if low < least or high > most:
            rule = f"at least {least:g}" if low < least else f"at most {most:g}"
            raise self.error(f"{key} must be {rule}, not [{low:g}, {high:g}]")
        return low, high

    def step(self, key: str, limits: Range) -> float:
        step, width = self.size(key) if key in self else 0.0, limits[1] - limits[0]
        if step and width and not 1 - 1e-6 <= width / step <= 1e9:
            raise self.error(f"{key} {step:g} does not fit the range from {limits[0]:g} to {limits[1]:g}")
        return step

    def choose(self, rows: Ints, key: str, what: str) -> Ints:
        """One of several parallel things. `key` counts them from 1, in the order of their table."""
        if key in self:
            if not 1 <= self.whole(key) <= len(rows):
                raise self.error(
                    f"{key} must be from 1 to {len(rows)}, the number of {what}, not {self.whole(key)}"
                )
            return rows[[self.whole(key) - 1]]
        if len(rows) > 1:
            raise self.error(f"there are {len(rows)} {what}: say which with {key} = 1 to {len(rows)}")
        return rows

    def bus_row(self, case: c.Case, key: str, live: bool = False, number: int | None = None) -> int:
        """The row of the bus under `key`, or of `number` from its list. A `live` one is not isolated."""
        said = f"{key} is" if number is None else f"{key} has"
        number = self.whole(key) if number is None else number
        rows = np.flatnonzero(case.bus[:, c.BUS_I] == number)
        if not len(rows):
            raise self.error(f"{said} {number}, and the case has no bus {number}")
        if live and case.bus[rows[0], c.BUS_TYPE] == c.ISOLATED:
            raise self.error(f"bus {number} is isolated (type 4)")
        return int(rows[0])

    def circuits(self, case: c.Case, start: int, end: int) -> Ints:
        """The rows of the branches between two buses, in either order of those unless both orders occur."""
        for ends in ((start, end), (end, start)):
            if len(rows := np.flatnonzero((case.branch[:, :2] == ends).all(axis=1))):
                return rows
        raise self.error(f"the case has no branch between buses {start} and {end}")

    def branch_row(self, case: c.Case, start: int, end: int) -> int:
        """One of the `circuits`."""
        rows = self.circuits(case, start, end)
        name = "branches {:.0f}-{:.0f}".format(*case.branch[rows[0]])
        return int(self.choose(rows, "circuit", name)[0])

    def says(self, key: str, word: str) -> bool:
        """Does the key have this word in place of a list?"""
        given = self.get(key)
        return isinstance(given, str) and given.strip().lower() == word

    def placement(self, case: c.Case) -> c.Placement:
        """From `buses` and `count`; or from `bus`, which leaves no choice."""
        count = check_int(f"{self.where}: count", self.values.get("count", 1), 1, MAX_PLACED)
        if "buses" not in self:
            if "count" in self:
                raise self.error('count needs buses, as in buses = "any", in place of bus')
            return c.Placement((int(case.bus[self.bus_row(case, "bus", live=True), c.BUS_I]),), 1)
        if "bus" in self:
            raise self.error("give bus or buses, not both")
        if self.says("buses", "any"):
            return c.Placement((), count)
        if not isinstance(given := self.get("buses"), list) or not given:
            raise self.error(f'buses must be "any" or a list of their numbers, not {short_repr(given)}')
        numbers = dict.fromkeys(check_int(f"{self.where}: each of buses", one) for one in given)
        for number in numbers:
            self.bus_row(case, "buses", True, number)
        return c.Placement(tuple(numbers), count)


def entries(document: dict[str, Any], table: str, keys: tuple[str, ...], name: str) -> Iterator[TomlEntry]:
    """Each `[[table]]` of the file called `name`. It may have the given keys."""
    given = document.get(table, [])
    given = [given] if isinstance(given, dict) else given
    if not isinstance(given, list) or not all(isinstance(one, dict) for one in given):
        raise InputError(f"{name}: write each {table} as a [[{table}]] table, not as {short_repr(given)}")
    if len(given) > MAX_ENTRIES:
        raise InputError(f"{name} has {len(given)} [[{table}]] tables, and the limit is {MAX_ENTRIES:,}")
    for number, values in enumerate(given, 1):
        check_keys(values, keys, where := f"{name}, [[{table}]] {number}")
        yield TomlEntry(values, where)
