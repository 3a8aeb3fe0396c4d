"""`auto` on the six HVDC cases, beside the paper's best and the best known. PYPOWER checks each answer."""

import numpy as np
from runs import pool
from tabulate import tabulate

import swarmkit as sk

SEEDS = range(30)
PAPERS_BEST = {
    "hvdc9-cost": 1132.8925,
    "hvdc9-vd": 0.13179,
    "hvdc9-lindex": 0.1910,
    "hvdc39-cost": 63466.3658,
    "hvdc39-vd": 0.13956,
    "hvdc39-lindex": 0.17696,
}


def checked_values(name, evaluations):
    problem, values = sk.get_problem(name), []
    for seed in SEEDS:
        checked = problem.verify(
            sk.minimize(problem, max_evaluations=evaluations, seed=seed, progress=False).x
        )
        values.append(np.inf if checked.violations[0] else checked.values[0])
    return np.array(values)


def main():
    rows = []
    with pool() as workers:
        runs = {
            name: [workers.submit(checked_values, name, n) for n in (15_000, 100_000)] for name in PAPERS_BEST
        }
        for name, paper in PAPERS_BEST.items():
            short, long = (one.result() for one in runs[name])
            best = sk.get_problem(name).best_known
            gaps = [f"{value / best - 1:.4%}" for value in (paper, np.median(short), np.median(long))]
            rows.append([name, gaps[0], f"{(short < paper).sum()} of {len(SEEDS)}", *gaps[1:]])
    headers = [
        "case",
        "paper's gap",
        "runs that beat it, 15,000",
        "median gap, 15,000",
        "median gap, 100,000",
    ]
    print(tabulate(rows, headers, "github"))


if __name__ == "__main__":
    main()
