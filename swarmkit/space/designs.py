"""The values of bound formulas, for many designs at once.

Logic has three values, as in SQL. A comparison with an inactive variable is `UNKNOWN`, which keeps a rule,
and does not fulfil a condition. A sum, a minimum and a maximum leave their inactive terms out.
"""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from swarmkit.arrays import Bools, Floats

from .conditions import Condition
from .polytope import ROUNDING
from .syntax import Node

FALSE, UNKNOWN, TRUE = 0.0, 0.5, 1.0

_ELEMENTWISE: dict[str, Any] = {"abs": np.abs, "sqrt": np.sqrt, "exp": np.exp, "log": np.log}
_ELEMENTWISE |= {"log10": np.log10, "**": np.power}


class Quantity(NamedTuple):
    """Each field is an array with an entry for each design, or one entry for all."""

    value: Any
    size: Any
    """That of the terms, to which rounding errors are proportional."""
    absent: Any = np.False_
    """Has an inactive variable left it without a value?"""


class Designs:
    """Some designs, and which variables are inactive in them.

    Args:
        columns: The column of `x` for each variable. All have the same shape.
        conditions: Each comes after those of its parents.
    """

    def __init__(self, columns: Mapping[str, Floats], conditions: Mapping[str, Condition]) -> None:
        self.columns, self.conditions = columns, conditions
        self.inactive: dict[str, Bools] = {}
        for name, condition in conditions.items():
            self.inactive[name] = self.truth(condition.statement) < TRUE

    def moved(self, columns: Mapping[str, Floats]) -> "Designs":
        """Other values for some variables, with the same ones inactive. Their last axis is the design."""
        moved = Designs({**self.columns, **columns}, {})
        moved.inactive = self.inactive
        return moved

    @np.errstate(all="ignore")
    def truth(self, statement: Node, tolerance: float = ROUNDING) -> Floats:
        """`FALSE`, `UNKNOWN` or `TRUE` for each design. Two sides within the tolerance are equal."""
        return self._truth(statement, tolerance) + np.zeros(next(iter(self.columns.values())).shape)  # type: ignore[no-any-return]

    @np.errstate(all="ignore")
    def difference(self, comparison: Node) -> Quantity:
        """The left side less the right side."""
        left, right = map(self._quantity, comparison.parts)
        return Quantity(left.value - right.value, left.size + right.size, left.absent | right.absent)

    def _truth(self, node: Node, tolerance: float, when_negated: float = ROUNDING) -> Any:
        """A negation swaps the two tolerances, so that a larger `tolerance` never makes a rule harder."""
        if node.kind == "active":
            return ~self.inactive[node.value] * TRUE
        if node.kind == "member":
            member = self._quantity(node._replace(kind="lookup"))
            return np.where(member.absent, UNKNOWN, member.value == 1)
        if node.kind in ("<=", "=="):
            gap, size, absent = self.difference(node)
            if node.kind == "==":  # floats cannot keep an equality exactly
                gap, tolerance = abs(gap), max(tolerance, ROUNDING / 4)
            holds = gap <= tolerance * size
            return np.where(absent, UNKNOWN, holds & np.isfinite(gap))
        if node.kind == "not" and node.parts[0].kind == "<=":  # a side without a value makes `<` false too
            gap, size, absent = self.difference(node.parts[0])
            return np.where(absent, UNKNOWN, (gap > when_negated * size) & np.isfinite(gap))
        if node.kind == "not":
            return TRUE - self._truth(node.parts[0], when_negated, tolerance)
        parts = [self._truth(part, tolerance, when_negated) for part in node.parts]
        if node.kind == "at least":
            return (sum(part == TRUE for part in parts) >= node.value) * TRUE
        return functools.reduce(np.minimum if node.kind == "and" else np.maximum, parts)

    def _quantity(self, node: Node) -> Quantity:
        if node.kind == "number":
            return Quantity(np.float64(node.value), abs(node.value))
        if node.kind in ("name", "lookup"):
            name = node.value if node.kind == "name" else node.value[0]
            value = self.columns[name]
            if node.kind == "lookup":  # an option that the space does not have is NaN
                numbers = np.array([*node.value[1], np.nan], dtype=float)
                value = numbers[
                    np.where(np.isnan(value), -1, np.clip(value + 0.5, 0, len(numbers) - 2)).astype(int)
                ]
            return Quantity(value, abs(value), self.inactive.get(name, np.False_))
        if node.kind == "count":
            count = sum((self._truth(part, ROUNDING) == TRUE) * 1.0 for part in node.parts)
            return Quantity(count, count)
        parts = [self._quantity(part) for part in node.parts]
        if node.kind in ("sum", "min", "max"):
            return _aggregate(node, parts)
        absent = functools.reduce(np.logical_or, (part.absent for part in parts))
        if node.kind == "product":
            return _product(node, parts)._replace(absent=absent)
        value = _ELEMENTWISE[node.kind](*(part.value for part in parts))
        return Quantity(value, parts[0].size if node.kind == "abs" else abs(value), absent)


def _aggregate(node: Node, parts: list[Quantity]) -> Quantity:
    """A sum, minimum or maximum. It is absent if all its terms are, but for plain numbers."""

    def present(part: Quantity, values: Any, neutral: float) -> Any:
        return values if part.absent is np.False_ else np.where(part.absent, neutral, values)

    varying = [part.absent for part, one in zip(parts, node.parts, strict=True) if one.kind != "number"]
    absent = functools.reduce(np.logical_and, varying or [np.False_])
    if node.kind == "sum":
        value = sum(sign * present(part, part.value, 0) for sign, part in zip(node.value, parts, strict=True))
        return Quantity(value, sum(present(part, part.size, 0) for part in parts), absent)
    extreme, neutral = (np.minimum, np.inf) if node.kind == "min" else (np.maximum, -np.inf)
    value = functools.reduce(extreme, (present(part, part.value, neutral) for part in parts))
    return Quantity(value, abs(value), absent)


def _product(node: Node, parts: list[Quantity]) -> Quantity:
    value, size, _ = parts[0]
    for sign, factor in zip(node.value[1:], parts[1:], strict=True):
        if sign == "*":
            value, size = value * factor.value, size * factor.size
        elif sign == "/":
            value, size = value / factor.value, size / abs(factor.value)
        else:  # 0.3 % 0.1 is 0, though the floats leave 0.0999...
            value = value - np.floor(value / factor.value + 1e-9) * factor.value
    return Quantity(value, size)
