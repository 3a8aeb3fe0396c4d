"""The coefficients of a formula that is linear."""

from typing import TypeAlias

from swarmkit.errors import InputError

from .syntax import Node

Terms: TypeAlias = dict[str, float]
"""Coefficients by name. The constant has the empty name, which no variable can have."""


def linear_terms(node: Node) -> Terms | None:
    """The terms of an arithmetic expression, or `None` if it is not linear.

    Raises:
        InputError: If it divides by 0.
    """
    if node.kind == "number":
        return {"": node.value}
    if node.kind == "name":
        return {node.value: 1.0}
    if node.kind not in ("sum", "product"):
        return None
    total: Terms | None = {} if node.kind == "sum" else {"": 1.0}
    for sign, part in zip(node.value, node.parts, strict=True):
        if total is None or (terms := linear_terms(part)) is None:
            return None
        total = _added(total, terms, sign) if node.kind == "sum" else _multiplied(total, terms, sign)
    return total


def linear_difference(comparison: Node) -> Terms | None:
    """The side of a comparison that must be smaller, less the other; `None` if that is not linear."""
    left, right = map(linear_terms, comparison.parts)
    if left is None or right is None:
        return None
    return _added(right, left, -1) if comparison.kind in (">=", ">") else _added(left, right, -1)


def _multiplied(product: Terms, factor: Terms, sign: str) -> Terms | None:
    if sign == "*" and not any(product):
        return _added({}, factor, product[""])
    if any(factor):
        return None
    if sign == "*":
        return _added({}, product, factor[""])
    if not factor[""]:
        raise InputError("it divides by 0")
    return {name: one / factor[""] for name, one in product.items()} if sign == "/" else None


def _added(total: Terms, terms: Terms, factor: float) -> Terms:
    """Add a multiple of `terms` to `total`, in place."""
    for name, coefficient in terms.items():
        total[name] = total.get(name, 0.0) + factor * coefficient
    return total
