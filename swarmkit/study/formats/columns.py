"""How a study stands in a table: its columns' names, and whether a cell still shows a variable's value."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from typing import Any

from swarmkit.io.numbers import readings
from swarmkit.io.tables import fold_case
from swarmkit.machine.settings import Settings
from swarmkit.space.variables import Choice, Variable

OWN_COLUMNS = ("id", "violation", "state", "iteration")

_CONSTRAINT = re.compile(r"constraints?\s*[.:]\s*(\S.*)", re.IGNORECASE | re.DOTALL)
_POSITION = re.compile(r"[1-9][0-9]{0,8}")
_MAX_MISSING = 100
_DECIMALS = re.compile(r"[.,](\d{1,99})$")
_MAX_ROUNDING = 0.05  # to a whole number, as a share of the variable's range


class Columns:
    """The column of each objective and variable: its name, unless that is taken, as `id` is."""

    def __init__(self, settings: Settings) -> None:
        self.objectives = _columns(settings.objectives, "values", OWN_COLUMNS)
        self.variables = _columns(
            settings.space, "params", [*OWN_COLUMNS, "value", *self.objectives.values()]
        )


def _columns(names: Iterable[str], prefix: str, taken: Iterable[str]) -> dict[str, str]:
    columns, reserved = dict.fromkeys(names, ""), set(map(fold_case, taken))
    for name in columns:
        column = name.strip()
        while fold_case(column) in reserved or (column != name and column in columns):
            column = f"{prefix}.{column}"
        columns[name] = column
    return columns


def constraint_column(name: str) -> str:
    """The column of a separate constraint."""
    return f"constraints.{name}"


def constraint_in(column: str) -> str | None:
    """The name of the constraint that a column holds, if it holds one."""
    match = _CONSTRAINT.fullmatch(column)
    return match[1] if match else None


def by_name(constraints: Iterable[float], names: tuple[str, ...]) -> dict[str, float]:
    """A trial's constraints by name. Those without one are numbered from 1, and `NaN` is left out."""
    return {
        names[place] if place < len(names) else str(place + 1): level
        for place, level in enumerate(constraints)
        if not math.isnan(level)
    }


def by_position(levels: Mapping[str, float], names: tuple[str, ...]) -> list[float] | None:
    """The reverse of `by_name`, if all these constraints have a number in place of a name."""
    if not all(_POSITION.fullmatch(key) and key not in names for key in levels):
        return None
    last = max(map(int, levels))
    if last > len(levels) + _MAX_MISSING:  # then 450 and 550 are names, perhaps of wavelengths
        return None
    return [levels.get(str(position), math.nan) for position in range(1, last + 1)]


def decimals_in(cell: str) -> int:
    """How many decimals a number is written with."""
    match = _DECIMALS.search(cell)
    return len(match[1]) if match else 0


def shows(cell: str, value: Any, variable: Variable, column_decimals: int = 0) -> bool:
    """Whether the cell may be the value after a trip through a spreadsheet.

    Args:
        cell: The text that came back.
        value: The value that was asked.
        variable: Its variable.
        column_decimals: The most decimals in the cell's column. Where that is 1, `2` stands for `2.0`.
    """
    if isinstance(variable, Choice):
        return _shows_option(cell, value, variable.options)
    numbers = [number for number in readings(cell).values() if math.isfinite(number)]
    if cell.endswith("%"):
        numbers += readings(cell[:-1]).values()
    if value in numbers:
        return True
    is_scientific = "e" in cell.lower()
    if isinstance(value, int) and not is_scientific:
        return False
    if variable.step and not is_scientific and float(f"{value:.6g}") == value:
        return any(math.isclose(number, value, rel_tol=1e-7) for number in numbers)  # it needs no rounding
    # A spreadsheet that groups thousands with points takes 1.2345 for 12345.
    if re.search(r"\.\d{3}", repr(value)):
        without_point = float(repr(value).replace(".", ""))
        if any(math.isclose(number, without_point, rel_tol=1e-5) for number in numbers):
            return True
    rounded = [number for number in numbers if _is_rounded(number, value, is_scientific)]
    if is_scientific or not rounded:
        return bool(rounded)
    # In a narrow range, such as 0 to 1 or 1549 to 1551, a round number is another setting.
    distance = min(abs(number - value) for number in rounded)
    if distance <= _MAX_ROUNDING * (variable.high - variable.low):
        return True
    decimals = decimals_in(cell) or column_decimals
    return decimals > 0 and distance <= 10.0**-decimals


def _is_rounded(number: float, value: float, is_scientific: bool) -> bool:
    """81 and 8.1E+01 are 80.95 as a spreadsheet shows it, but 80 is another setting."""
    if not math.isfinite(number):
        return False
    _, digits, exponent = Decimal(repr(number)).normalize().as_tuple()
    last_place = 10.0 ** min(int(exponent), 0)
    if (is_scientific or len(digits) > 2) and number == float(f"{value:.{len(digits) - 1}e}"):
        return True
    may_be_cut_off = last_place < 1 and len(digits) > 1 and abs(number) < abs(value)
    return abs(number - value) <= max(last_place * (1 if may_be_cut_off else 0.5001), abs(value) * 1e-3)


def options_shown(cell: str, options: tuple[Any, ...]) -> list[Any]:
    """The options that a cell names: exactly, or else in another letter case, or else as a number."""
    numbers = [number for number in readings(cell).values() if not math.isnan(number)]
    tests: tuple[Callable[[Any], bool], ...] = (
        lambda option: str(option).strip() == cell,
        lambda option: fold_case(str(option)) == fold_case(cell) or (option is None and cell in ("null", "")),
        lambda option: option in numbers or any(one in numbers for one in readings(str(option)).values()),
    )
    return next((found for test in tests if (found := list(filter(test, options)))), [])


def _shows_option(cell: str, value: Any, options: tuple[Any, ...]) -> bool:
    if named := options_shown(cell, options):
        return any(option is value or (type(option) is type(value) and option == value) for option in named)
    if isinstance(value, int | float) and not isinstance(value, bool):
        return any(_is_rounded(number, value, "e" in cell.lower()) for number in readings(cell).values())
    # The cell names no option. Spreadsheets translate booleans, make dates of 1-2, and garble other scripts.
    return isinstance(value, bool) or not str(value).isascii() or str(value)[:1].isdigit()
