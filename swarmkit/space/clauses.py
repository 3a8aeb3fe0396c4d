"""Which comparisons a design must fulfil to keep a formula, where `or` and `count` leave a choice."""

from typing import NamedTuple

import numpy as np

from swarmkit.arrays import Bools, Floats

from .designs import FALSE, TRUE, UNKNOWN, Designs
from .polytope import ROUNDING
from .syntax import Node

TOLERANCE = ROUNDING / 4
"""The rest of a rule's tolerance is left for the way through the logarithm of a coordinate and back."""

_OPTION_COST = 1.0
"""Another option is as far away as one standard deviation of a comparison over the box."""
_MIN_COST, _UNDEFINED_COST = 1e-6, 1e6


class Literal(NamedTuple):
    """A comparison or a membership, the truth that it must have, and in which designs."""

    node: Node
    is_wanted: bool
    needed: Bools


class Plan(NamedTuple):
    """The cheapest way for each design to keep a statement. Its cost is 0 where the design does already."""

    cost: Floats
    literals: list[Literal]


class Planner:
    """Makes plans. Comparisons in different units are weighed by how much they vary over the box.

    Args:
        sample: Designs from all over the box.
    """

    def __init__(self, sample: Designs) -> None:
        self._sample = sample
        self._spreads: dict[Node, float] = {}

    def spread(self, comparison: Node) -> float:
        """The typical distance of a comparison's difference from its median."""
        if comparison not in self._spreads:
            gaps = np.atleast_1d(self._sample.difference(comparison).value)
            gaps = gaps[abs(gaps) < 1e300]
            spread = float(abs(gaps - np.median(gaps)).mean()) if len(gaps) else 0.0
            self._spreads[comparison] = spread or 1.0
        return self._spreads[comparison]

    def plan(
        self, designs: Designs, node: Node, is_wanted: bool = True, unknown_will_do: bool = True
    ) -> Plan:
        """The plan for a statement to be true, or else false."""
        if node.kind == "not":
            return self.plan(designs, node.parts[0], not is_wanted, unknown_will_do)
        if node.kind == "active":
            if node.value not in designs.conditions:
                return Plan((designs.inactive[node.value] == is_wanted) * _OPTION_COST, [])
            # A copy has no conditions, so a long chain of them is followed for one link only.
            statement = designs.conditions[node.value].statement
            return self.plan(designs.moved({}), statement, is_wanted, not is_wanted)
        if node.kind not in ("and", "or", "at least"):
            return self._literal(designs, node, is_wanted, unknown_will_do)
        count = {"and": len(node.parts), "or": 1}.get(node.kind, node.value)
        count = count if is_wanted else len(node.parts) - count + 1
        if node.kind == "at least":
            unknown_will_do = not is_wanted
        plans = [self.plan(designs, part, is_wanted, unknown_will_do) for part in node.parts]
        costs = np.array([plan.cost for plan in plans])
        if count >= len(plans):
            literals = [literal for plan in plans for literal in plan.literals]
            return Plan(costs.sum(axis=0) + _UNDEFINED_COST * (count > len(plans)), literals)
        chosen = costs.argsort(axis=0, kind="stable").argsort(axis=0) < count
        literals = [
            literal._replace(needed=literal.needed & needed)
            for plan, needed in zip(plans, chosen, strict=True)
            for literal in plan.literals
        ]
        return Plan((costs * chosen).sum(axis=0), literals)

    @np.errstate(all="ignore")
    def _literal(self, designs: Designs, node: Node, is_wanted: bool, unknown_will_do: bool) -> Plan:
        truth = designs.truth(node if is_wanted else Node("not", (node,)), TOLERANCE)
        distance: Floats | float = _OPTION_COST
        if node.kind != "member":
            distance = np.fmin(abs(designs.difference(node).value) / self.spread(node), _UNDEFINED_COST)
        cost = np.where(truth == FALSE, distance + _MIN_COST, (TRUE - truth) * (not unknown_will_do))
        return Plan(cost, [Literal(node, is_wanted, truth != UNKNOWN)])
