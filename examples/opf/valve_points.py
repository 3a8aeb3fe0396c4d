"""An objective of your own: fuel cost with the ripple that a turbine's steam valves add."""

import numpy as np

from swarmkit.problems.power import Flow, solve_opf

RIPPLE = np.array([18.0, 16.0, 0.0, 0.0, 0.0, 0.0])  # for each row of the gen table
RADIANS_A_MW = 0.15


def cost_with_valve_points(flow: Flow) -> float:
    return flow.cost + float(RIPPLE @ abs(np.sin(RADIANS_A_MW * flow.pg_mw)))


if __name__ == "__main__":
    print(solve_opf("case30", cost_with_valve_points, seed=1))
