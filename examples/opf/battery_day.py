"""A day of a feeder with a battery: 24 power flows, which its state of charge ties together.

The numbers are invented. The battery loses no energy, but wears with the square of its power.
"""

import numpy as np

import swarmkit as sk
from swarmkit.problems.power import OptimalPowerFlow

HOURS = np.arange(24)
LOAD_MW = 2.2 + 0.9 * np.sin((HOURS - 12) * np.pi / 12)
PRICE = 60 + 25 * np.sin((HOURS - 11) * np.pi / 12)
POWER_MW, CAPACITY_MWH = 1.0, 4.0


def feeder(load, price):
    """A substation, and a bus with the load and the battery. On a base of 1 MVA, per unit is MW."""
    return {
        "baseMVA": 1,
        "bus": [
            [1, 3, 0, 0, 0, 0, 1, 1, 0, 11, 1, 1, 1],
            [2, 1, load, load / 3, 0, 0, 1, 1, 0, 11, 1, 1.05, 0.95],
        ],
        "gen": [[1, 0, 0, 9, -9, 1, 1, 1, 9, 0], [2, 0, 0, 0, 0, 1, 1, 1, POWER_MW, -POWER_MW]],
        "branch": [[1, 2, 0.013, 0.012, 0, 0, 0, 0, 0, 0, 1]],
        "gencost": [[2, 0, 0, 3, 0, price, 0], [2, 0, 0, 3, 4, 0, 0]],
    }


class Day(sk.Problem):
    """A candidate is the battery's output in each hour. It starts half full, and must end so or fuller."""

    def __init__(self):
        self.space = [(-POWER_MW, POWER_MW)] * len(HOURS)
        self.hours = [OptimalPowerFlow(feeder(*hour)) for hour in zip(LOAD_MW, PRICE, strict=True)]

    def evaluate(self, X):
        flows = [hour.evaluate_with_constraints(X[:, [k]]) for k, hour in enumerate(self.hours)]
        charge = CAPACITY_MWH / 2 - X.cumsum(axis=1)
        limits = [-charge, charge - CAPACITY_MWH, CAPACITY_MWH / 2 - charge[:, -1:]]
        constraints = np.hstack([*limits, *(flow.constraints for flow in flows)])
        return sk.Evaluation(sum(flow.values for flow in flows), constraints=constraints)


if __name__ == "__main__":
    day = Day()
    idle = day.evaluate(np.zeros((1, len(HOURS))))
    best = sk.minimize(day, strategy="local", x0=np.zeros(len(HOURS)), max_evaluations=1000, seed=1)
    print(f"without the battery: cost {idle.values[0]:.2f}, feasible {idle.violations[0] == 0}")
    print(f"with the battery: cost {best.fun:.2f}, feasible {best.feasible}")
    print("its output in MW:", best.x.round(2))
