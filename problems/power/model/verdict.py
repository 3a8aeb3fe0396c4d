"""Which limits one solution keeps, in the intact network and in each outage."""

from typing import Any, NamedTuple

import numpy as np

from swarmkit.arrays import Floats

from .flows import Flows
from .limits import TOLERANCE, LimitGroup, flow_limits, reached, violations


class Verdict(NamedTuple):
    """`flows` and `violations` have a row for the intact network, and then one for each outage."""

    flows: Flows
    values: Floats
    """Of each objective."""
    violations: Floats
    broken: list[dict[str, Any]]
    binding: list[dict[str, Any]]

    @classmethod
    def of(cls, flows: Flows, values: Floats, intact_limits: list[LimitGroup]) -> "Verdict":
        """The limits on the flow are checked in every state, and `intact_limits` only in the first."""
        network, on_flow = flows.network, flow_limits(flows.network)
        intact, groups = flows.only(slice(1)), intact_limits + on_flow
        excess = violations(on_flow, flows, TOLERANCE)
        excess[0] = violations(groups, intact, TOLERANCE)[0]
        broken, binding = reached(groups, intact)
        for row, branch in enumerate(network.breakers.branches[network.breakers.outages], 1):
            when = f" after the loss of {network.branch_labels[branch]}"
            more_broken, more_binding = reached(on_flow, flows.only(slice(row, row + 1)), when)
            if flows.converged[0] and not flows.converged[row]:
                more_broken = [
                    {"limit": f"no power flow{when}"} | dict.fromkeys(("side", "value", "bound", "unit"))
                ]
            broken += more_broken
            binding += more_binding
        return cls(flows, values, excess, broken, binding)

    @property
    def violation(self) -> float:
        """The Euclidean norm over all states."""
        return float(np.linalg.norm(self.violations))
