"""Checks a parsed formula against the variables, and resolves its choices, counts and lists.

A *statement* is true or false, and a *quantity* is a number. After `bind`, these nodes are left:

| `kind` | `parts` | `value` |
| --- | --- | --- |
| number | | the number |
| name | | the name of a real or an integer |
| lookup | | the name of a choice, and a number for each option |
| sum, product, `**`, a function | as parsed; those of `count` are statements | as parsed |
| member | | the name of a choice, and whether each option makes the statement true |
| active | | the name of a conditional variable |
| `<=`, `==` | two quantities | |
| not, and, or | statements | |
| at least | statements | how many of them must be true |
"""

import math
import operator
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from swarmkit.errors import InputError, did_you_mean, short_repr

from .linear import linear_terms
from .syntax import Node, checked_size
from .variables import Choice, Variable, is_number, position_of

_COMPARE = {"==": operator.eq, "!=": operator.ne, "<=": operator.le, "<": operator.lt}
_COMPARE |= {">=": operator.ge, ">": operator.gt}
_MIRRORED = {"==": "==", "!=": "!=", "<=": ">=", "<": ">", ">=": "<=", ">": "<"}
_STATEMENTS = (*_COMPARE, "in", "not", "and", "or")


class Scope(NamedTuple):
    """What a formula may name."""

    variables: Mapping[str, Variable]
    conditional: Collection[str]
    former: Mapping[str, Choice]
    """For a choice that a revision has narrowed, all the options that it has had."""


def bind(parsed: Node, scope: Scope) -> Node:
    """The statement that a parsed formula makes about the variables.

    Raises:
        InputError: If it is no statement, mixes texts and numbers, or has an equality that is not linear.
    """
    statement = _Binder(scope).statement(parsed)
    if not names_in(statement):
        raise InputError("it compares two sides that differ in no variable")
    return statement


def names_in(node: Node) -> list[str]:
    """The variables of a bound formula, each once."""
    names = []
    for part in node.walk():
        if part.kind in ("name", "active"):
            names.append(part.value)
        elif part.kind in ("lookup", "member"):
            names.append(part.value[0])
    return list(dict.fromkeys(names))


def negated(statement: Node) -> Node:
    """The opposite statement."""
    return Node("not", (statement,))


class _Binder:
    def __init__(self, scope: Scope) -> None:
        self._variables, self._conditional, self._former = scope

    def _choice(self, node: Node) -> Choice | None:
        variable = self._variables[node.value] if node.kind == "name" else None
        return variable if isinstance(variable, Choice) else None

    def _is_statement(self, node: Node) -> bool:
        choice = self._choice(node)
        is_flag = choice is not None and all(isinstance(option, bool) for option in choice.options)
        return is_flag or node.kind in _STATEMENTS

    def statement(self, node: Node) -> Node:
        if not self._is_statement(node):
            raise InputError("it needs ==, <= or >= and a second side, as in a + 2*b <= 1")
        if choice := self._choice(node):
            return Node("member", (), (node.value, choice.options))
        if node.kind == "in":
            wanted, *items = node.parts
            if wanted.kind != "name":
                raise InputError("write the name of a variable before 'in'")
            return Node("or", tuple(self._comparison("==", wanted, item) for item in items))
        if node.kind in _COMPARE:
            return self._comparison(node.kind, *node.parts)
        return Node(node.kind, tuple(map(self.statement, node.parts)))

    def _comparison(self, sign: str, left: Node, right: Node) -> Node:
        if _constant(left) and not _constant(right):
            sign, left, right = _MIRRORED[sign], right, left
        if sign in ("==", "!="):
            equality = self._equality(left, right)
            if sign == "==" and equality.kind == "==" and not all(map(_is_linear, equality.parts)):
                raise InputError("it is an equality that is not linear: give a range, as in 31 <= a*b <= 33")
            return equality if sign == "==" else negated(equality)
        return self._relation(sign, left, right)

    def _equality(self, left: Node, right: Node) -> Node:
        if left.kind == "name" and left.value in self._conditional and right == Node("option"):
            return self._is_none(left)
        if self._choice(left) and self._choice(right):
            return self._same_option(left, right)
        return self._relation("==", left, right)

    def _relation(self, sign: str, left: Node, right: Node) -> Node:
        if (choice := self._choice(left)) and (constant := _constant(right)):
            known = choice
            if position_of(choice, constant.value) is None:  # a revision may have taken the option away
                known = self._former.get(left.value, choice)
            matches = _matches(left.value, known, sign, constant.value)
            places = (position_of(known, option) for option in choice.options)
            return Node("member", (), (left.value, tuple(matches[place or 0] for place in places)))
        left, right = self._quantity(left), self._quantity(right)
        if left.kind == "count" and right.kind == "number":
            return _counted(left.parts, sign, right.value)
        if sign in (">=", "<"):
            left, right = right, left
        comparison = Node("==" if sign == "==" else "<=", (left, right))
        return negated(comparison) if sign in ("<", ">") else comparison

    def _is_none(self, name: Node) -> Node:
        """`params` has `None` for an inactive variable, and for the option `None`."""
        has_value = Node("active", (), name.value)
        if choice := self._choice(name):
            is_other = Node("member", (), (name.value, tuple(one is not None for one in choice.options)))
            has_value = Node("and", (has_value, is_other))
        return negated(has_value)

    def _same_option(self, *names: Node) -> Node:
        codes: dict[tuple[bool, Any], int] = {}
        sides = []
        for name in names:
            choice = self._choice(name)
            assert choice is not None
            numbers = [codes.setdefault((isinstance(one, bool), one), len(codes)) for one in choice.options]
            sides.append(Node("lookup", (), (name.value, tuple(numbers))))
        return Node("==", tuple(sides))

    def _quantity(self, node: Node) -> Node:
        if self._is_statement(node):  # it counts as 1 or 0
            return Node("count", (self.statement(node),))
        if choice := self._choice(node):
            if not all(map(is_number, choice.options)):
                example = f"{node.value} == {short_repr(choice.options[0])}"
                raise InputError(f"{node.value} is a choice, and no number: compare it as in {example}")
            numbers = tuple(min(max(one, -1e308), 1e308) for one in choice.options)  # an int has no limit
            return Node("lookup", (), (node.value, numbers))
        if node.kind == "option":
            raise InputError(f"it has {short_repr(node.value)} in place of a number or a variable")
        if constant := _constant(node):
            return constant
        if node.kind == "count":
            if not all(map(self._is_statement, node.parts)):
                raise InputError("count takes comparisons, as in count(a > 0, b > 0) <= 1")
            return Node("count", tuple(map(self.statement, node.parts)))
        parts = tuple(map(self._quantity, node.parts))
        if node.kind == "sum" and -1 not in node.value and all(part.kind == "count" for part in parts):
            return Node("count", tuple(statement for part in parts for statement in part.parts))
        if node.kind == "product" and "%" in node.value:
            self._check_remainder(node)
        return node._replace(parts=parts)

    def _check_remainder(self, product: Node) -> None:
        for part in product.walk():
            if part.kind == "name" and getattr(self._variables[part.value], "step", 1) is None:
                raise InputError(f"% is the remainder, which needs steps, and {part.value} has none")


def _constant(node: Node) -> Node | None:
    """The node as one option or one number, if it has no variable."""
    if node.kind == "option":
        return node
    terms = linear_terms(node)
    if terms is None or any(terms):
        return None
    if not math.isfinite(terms[""]):
        raise InputError("a number in it is too large")
    return Node("number", (), terms[""])


def _matches(name: str, choice: Choice, sign: str, value: Any) -> tuple[bool, ...]:
    """Whether each option compares so with the value."""
    options = choice.options
    if sign != "==" and is_number(value) and any(map(is_number, options)):
        return tuple(is_number(option) and _COMPARE[sign](option, value) for option in options)
    if (position := position_of(choice, value)) is None:
        hint = did_you_mean(str(value), [option for option in options if isinstance(option, str)])
        shown = f"{value:g}" if is_number(value) else short_repr(value)
        raise InputError(f"{name} is a choice of {short_repr(list(options))}, not {shown}{hint}")
    if sign != "==" and not choice.ordered:
        raise InputError(f"the options of {name} have no order: use == or 'in', or make the choice ordered")
    return tuple(_COMPARE[sign](place, position) for place in range(len(options)))


def _counted(statements: tuple[Node, ...], sign: str, number: float) -> Node:
    enough = Node("at least", statements, math.ceil(number))
    too_many = Node("at least", statements, math.floor(number) + 1)
    if sign == "==":
        return checked_size(Node("and", (enough, negated(too_many))))
    return {">=": enough, ">": too_many, "<=": negated(too_many), "<": negated(enough)}[sign]


def _is_linear(quantity: Node) -> bool:
    """Counts and remainders pass too, as they take separate values, and can be met exactly."""
    if not names_in(quantity) or quantity.kind in ("name", "lookup", "count"):
        return True
    if quantity.kind == "product" and "%" not in quantity.value:
        varying = [pair for pair in zip(quantity.value, quantity.parts, strict=True) if names_in(pair[1])]
        return len(varying) == 1 and varying[0][0] == "*" and _is_linear(varying[0][1])
    return quantity.kind == "product" or (quantity.kind == "sum" and all(map(_is_linear, quantity.parts)))
