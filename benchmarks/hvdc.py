"""`auto` on the six HVDC cases by plain ask and tell, with separate constraints but no kinks and no start.

PYPOWER checks each answer. A run ends early once it is within `CLOSE_ENOUGH` of the best known value.
Local refinement was tuned on these cases, with the seeds 0 to 9.
"""

import argparse

import numpy as np
from tabulate import tabulate

import swarmkit as sk

CLOSE_ENOUGH = 1e-5
FIRST_SEED = 101
PAPERS_BEST = {
    "hvdc9-cost": 1132.8925,
    "hvdc9-vd": 0.13179,
    "hvdc9-lindex": 0.1910,
    "hvdc39-cost": 63466.3658,
    "hvdc39-vd": 0.13956,
    "hvdc39-lindex": 0.17696,
}


def checked_value(problem, strategy, evaluations, seed):
    target = problem.best_known * (1 + CLOSE_ENOUGH)
    optimizer = sk.Optimizer(problem.space, strategy, max_evaluations=evaluations, seed=seed, target=target)
    while not optimizer.done:
        batch = optimizer.ask()
        results = problem.evaluate_with_constraints(batch.x)
        optimizer.tell(batch, sk.Evaluation(results.values, constraints=results.constraints))
    if optimizer.best is None or not optimizer.best.feasible:
        return np.inf
    checked = problem.verify(optimizer.best.x)
    return np.inf if checked.violations[0] else checked.values[0]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evaluations", type=int, nargs="+", default=[1500, 15_000])
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--strategy", default="auto")
    arguments = parser.parse_args()
    seeds = range(FIRST_SEED, FIRST_SEED + arguments.runs)
    for evaluations in arguments.evaluations:
        rows = []
        for name, paper in PAPERS_BEST.items():
            problem = sk.get_problem(name)
            values = np.array([checked_value(problem, arguments.strategy, evaluations, one) for one in seeds])
            gaps = [f"{one / problem.best_known - 1:.4%}" for one in (paper, np.median(values), values.max())]
            rows.append([name, gaps[0], f"{(values < paper).sum()} of {len(values)}", *gaps[1:]])
        headers = [
            f"{evaluations} evaluations",
            "paper's gap",
            "runs that beat it",
            "median gap",
            "worst gap",
        ]
        print(tabulate(rows, headers, "github"), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
