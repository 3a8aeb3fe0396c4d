"""Whether a cell still shows what the study holds, after a trip through a spreadsheet."""

import math
import re
from collections.abc import Callable
from decimal import ROUND_DOWN, ROUND_HALF_EVEN, Context, Decimal
from typing import Any

from swarmkit.io.numbers import readings
from swarmkit.io.text import fold_case
from swarmkit.space.variables import Choice, Variable

_DECIMALS = re.compile(r"[.,](\d{1,99})$")
_MAX_ROUNDING = 0.05  # to a whole number, as a share of the variable's range
# Spreadsheets keep 15 digits, which they round or cut off, and openpyxl keeps 16.
_SHORTENINGS = [Context(digits, way) for digits in (15, 16) for way in (ROUND_HALF_EVEN, ROUND_DOWN)]


def is_shortened(number: float, stored: float) -> bool:
    """Is the number the stored one, with all the digits that a spreadsheet keeps?"""
    if number == stored or not math.isclose(number, stored, rel_tol=1e-13):
        return number == stored
    exact = Decimal(stored), Decimal(repr(stored))
    return any(number == float(context.plus(one)) for context in _SHORTENINGS for one in exact)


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
    """The options that a cell names: exactly, or else in another letter case, as a number, or nearly."""
    numbers = [number for number in readings(cell).values() if not math.isnan(number)]
    tests: tuple[Callable[[Any], bool], ...] = (
        lambda option: str(option).strip() == cell,
        lambda option: fold_case(str(option)) == fold_case(cell) or (option is None and cell in ("null", "")),
        lambda option: option in numbers or any(one in numbers for one in readings(str(option)).values()),
        lambda option: not numbers and _bare(str(option)) == _bare(cell),
    )
    return next((found for test in tests if (found := list(filter(test, options)))), [])


def _bare(text: str) -> str:
    """Without spaces and a final full stop."""
    return fold_case(text).replace(" ", "").removesuffix(".")


def _shows_option(cell: str, value: Any, options: tuple[Any, ...]) -> bool:
    if named := options_shown(cell, options if value in options else (*options, value)):
        return any(option is value or (type(option) is type(value) and option == value) for option in named)
    if isinstance(value, int | float) and not isinstance(value, bool):
        return any(_is_rounded(number, value, "e" in cell.lower()) for number in readings(cell).values())
    # The cell names no option. Spreadsheets translate booleans, make dates of 1-2, and garble other scripts.
    return isinstance(value, bool) or not str(value).isascii() or str(value)[:1].isdigit()
