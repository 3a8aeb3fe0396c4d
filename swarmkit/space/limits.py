"""Limits on measured outputs, such as `5 <= ph <= 7`."""

import math
import re
from typing import NamedTuple

from swarmkit.errors import InputError, short_repr

from .linear import linear_terms
from .syntax import COMPARISONS, MAX_LENGTH, Node, parse

_COMPARISON = re.compile("|".join(sorted(COMPARISONS, key=len, reverse=True)))
_NUMERIC = re.compile(r"(?:[0-9][eE]|[\W0-9])*")
_ARITHMETIC = re.compile(r"\s(?:[-−/]|and|or)\s|[*×^+]\s*\w|^[-−+'\"]|^(?:not\s|abs\()|^[^(\[]*/\s*[0-9.]+$")
_FORM = "write one output and plain numbers, as in haze <= 3 or 5 <= ph <= 7"


class Limit(NamedTuple):
    """An output may lie from `low` to `high`. A missing side is infinite, and `<` is one float less."""

    name: str
    low: float
    high: float
    text: str


def parse_limit(text: str) -> Limit:
    """Read a limit. The output's name may hold spaces and units, or be in quotes.

    Raises:
        InputError: If the text is anything but one output that is compared with one or two numbers.
    """
    if not isinstance(text, str):
        raise InputError(f'a limit is a text such as "haze <= 3", not {short_repr(text)}')
    try:
        return _limit(parse(text, _names(text[:MAX_LENGTH])), text)
    except InputError as error:
        raise InputError(f"the limit {short_repr(text)}: {error}") from None


def _names(text: str) -> set[str]:
    """Outputs are not declared, so a side that is no number is a name, unless it is in quotes."""
    sides = (side.strip() for side in _COMPARISON.split(re.sub(r"""(['"]).*\1\s*(?=[<>=≤≥]|$)""", "", text)))
    names = {side for side in sides if not _NUMERIC.fullmatch(side)}
    if len(names) > 1 or any(map(_ARITHMETIC.search, names)):
        raise InputError(f"{_FORM}; a name with signs in it needs quotes")
    return names


def _limit(formula: Node, text: str) -> Limit:
    names, sides = set(), {}
    for link in formula.parts if formula.kind == "and" else (formula,):
        if link.kind == "==":
            raise InputError("a measurement is never exactly equal: give a range, as in 6.9 <= ph <= 7.1")
        if link.kind not in ("<=", "<", ">=", ">"):
            raise InputError(_FORM)
        smaller, larger = link.parts if "<" in link.kind else link.parts[::-1]
        side, output, number = ("high", smaller, larger) if _is_name(smaller) else ("low", larger, smaller)
        terms = linear_terms(number)
        if not _is_name(output) or terms is None or any(terms) or side in sides:
            raise InputError(_FORM)
        if not math.isfinite(terms[""]):
            raise InputError("a number in it is too large")
        names.add(output.value.strip())
        inwards = math.inf if side == "low" else -math.inf
        sides[side] = terms[""] if "=" in link.kind else math.nextafter(terms[""], inwards)
    low, high = sides.get("low", -math.inf), sides.get("high", math.inf)
    if len(names) > 1:
        raise InputError(_FORM)
    if low > high:
        raise InputError(f"no number is at least {low:g} and at most {high:g}")
    return Limit(names.pop(), low, high, text)


def _is_name(node: Node) -> bool:
    return isinstance(node.value, str) and bool(node.value.strip())
