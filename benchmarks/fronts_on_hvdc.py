"""How near the ends of hvdc39's front of cost and voltage deviation come to the best known values."""

import argparse

import numpy as np
from fronts import front_of
from inexact import six_digits
from tabulate import tabulate

import swarmkit as sk
from swarmkit.core.pareto import hypervolume


class Grid(sk.Problem):
    """It gives its separate constraints with every result, as it does in `minimize` for `auto`."""

    def __init__(self, case, rounds):
        self.rounds = rounds
        self.flow = sk.get_problem("opf", case=case, objective="cost,vd")
        self.name, self.space, self.objectives = case, self.flow.space, self.flow.objectives

    def evaluate(self, X):
        if self.rounds:
            X = np.clip(six_digits(X), *self.bounds.T)
        return self.flow.evaluate_with_constraints(X)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", default="hvdc39", choices=["hvdc9", "hvdc39"])
    parser.add_argument("--evaluations", type=int, default=20_000)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--solvers", nargs="+", default=["auto", "NSGA-II", "SMS-EMOA"])
    parser.add_argument(
        "--six-digits", action="store_true", help="The flow reads six digits of each setting."
    )
    options = parser.parse_args()
    best = np.array([sk.get_problem(f"{options.case}-{name}").best_known for name in ("cost", "vd")])
    problem, rows = Grid(options.case, options.six_digits), []
    for solver in options.solvers:
        runs = [front_of(solver, problem, options.evaluations, seed) for seed in range(options.seeds)]
        excess = [100 * (front / best - 1) for front, _ in runs]
        ends = np.array([front.min(axis=0, initial=np.inf) for front in excess])
        volume = np.median([hypervolume(front / (2, 300), 1) for front in excess])
        seconds = np.median([run[1] for run in runs])
        rows.append([solver, *np.median(ends, axis=0), *ends.max(axis=0), volume, seconds])
    headers = [
        "% above the best",
        "median cost",
        "median vd",
        "worst cost",
        "worst vd",
        "hypervolume",
        "seconds",
    ]
    print(tabulate(rows, headers, "github", floatfmt=".3g"))
    print("\nThe hypervolume reaches to 2% above the best cost and 300% above the best deviation.")


if __name__ == "__main__":
    main()
