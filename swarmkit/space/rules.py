"""The rules of `require`. Those that are linear become coefficients, and the others stay formulas."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from swarmkit.errors import InputError, short_repr

from .formulas import bind
from .linear import linear_difference
from .space import Space, conditions_of, scope_of
from .syntax import Node, parse
from .variables import Choice, Integer


class LinearRule(NamedTuple):
    """The sum of coefficient times variable is at most `limit`, or equals it."""

    text: str
    coefficients: dict[str, float]
    limit: float
    is_equality: bool


class Rule(NamedTuple):
    """A statement that every candidate keeps, and the text of which it is a part."""

    text: str
    statement: Node
    linear: LinearRule | None = None
    """The same rule, if it is linear in real and integer variables that always exist."""


def read_rules(text: str, space: Space) -> list[Rule]:
    """The rules in one text: one for `a + b <= 1`, and two for `0.2 <= a + b <= 1` or `a <= 1 and b <= 1`.

    Raises:
        InputError: If the text is not a statement about the variables of the space.
    """
    scope = scope_of(space)
    try:
        return [
            Rule(text, bind(part, scope), _linear_rule(text, part, space))
            for part in _conjuncts(parse(text, space))
        ]
    except InputError as error:
        raise InputError(f"the rule {short_repr(text)}: {error}") from None


def parse_rule(text: str, space: Space) -> list[LinearRule]:
    """Those of the rules in one text that are linear."""
    return [rule.linear for rule in read_rules(text, space) if rule.linear]


def _conjuncts(node: Node) -> Iterator[Node]:
    if node.kind == "and":
        for part in node.parts:
            yield from _conjuncts(part)
    else:
        yield node


def _linear_rule(text: str, node: Node, space: Space) -> LinearRule | None:
    if node.kind not in ("==", "<=", ">=", "<", ">") or (terms := linear_difference(node)) is None:
        return None
    if not all(1e-50 <= abs(one) <= 1e50 for one in terms.values() if one):
        raise InputError("a number in it is too large or too small: the limits are 1e-50 and 1e50")
    limit, coefficients = -terms.pop("", 0.0), {name: one for name, one in terms.items() if one}
    if not coefficients:
        raise InputError("it compares two sides that differ in no variable")
    if any(isinstance(space[name], Choice) for name in terms) or conditions_of(space).keys() & terms:
        return None
    if node.kind in ("<", ">"):  # between whole numbers, less is less by 1 at least
        if not all(isinstance(space[name], Integer) and one % 1 == 0 for name, one in coefficients.items()):
            return None
        limit = math.ceil(limit) - 1.0
    return LinearRule(text, coefficients, limit, node.kind == "==")
