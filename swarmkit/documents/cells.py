"""Numbers and lists as a report writes them: in a table's cells, and in sentences."""

import itertools
import math
from collections.abc import Iterable

from .model import Cell

NOTHING = "-"


def text(words: str, strong: bool = False) -> Cell:
    """A cell of words, bold if `strong`."""
    return Cell(words, words, strong)


def number(value: float | None, digits: int = 4, strong: bool = False) -> Cell:
    """A cell with so many significant digits. `None` gives a dash."""
    return Cell(NOTHING if value is None else number_text(value, digits), value, strong)


def as_printed(value: float | None, most_digits: int) -> Cell:
    """A quoted number, with no more digits than its source prints."""
    digits = len(repr(value).partition("e")[0].replace(".", "").strip("-0"))
    return number(value, max(min(digits, most_digits), 1))


def fixed(value: float | None, decimals: int, strong: bool = False) -> Cell:
    """A cell with so many digits after the point. What rounds to 0 has no minus sign."""
    if value is None or not abs(value) < 1e12:
        return number(value, strong=strong)
    return Cell(f"{value:z.{decimals}f}", value, strong)


def percent(share: float | None) -> Cell:
    """A share as a whole percentage. Only a share of 1 gives 100%, and only 0 gives 0%."""
    if share is None:
        return number(None)
    shown = share if share in (0, 1) else min(max(share, 0.01), 0.99)
    return Cell(f"{shown:.0%}", share)


def number_text(value: float, digits: int = 4) -> str:
    """So many significant digits, with an exponent below 0.001 and from 10 million on."""
    if value == 0 or not math.isfinite(value):
        return f"{value:zg}"
    if not 1e-3 <= abs(value) < 1e7:
        return f"{value:.{digits - 1}e}"
    return f"{value:.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def digits_to_tell_apart(values: Iterable[float | None], least: int = 4, most: int = 10) -> int:
    """The significant digits with which values that differ by more than 1e-8 print differently."""
    ordered = sorted(value for value in values if value is not None)
    pairs = [(low, high) for low, high in itertools.pairwise(ordered) if high - low > 1e-8]
    for digits in range(least, most):
        if all(number_text(low, digits) != number_text(high, digits) for low, high in pairs):
            return digits
    return most


def counted(count: int, noun: str, plural: str = "") -> str:
    """As in "1 run" and "1,200 runs"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(things: Iterable[object], most: int = 12) -> str:
    """As in "a, b and c", or "a, b and 20 more"."""
    words = list(map(str, things))
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))
