"""`auto` beside SciPy's differential evolution and pycma: bbob, 10 variables, 10,000 evaluations."""

import cma
import numpy as np
from runs import LEAST_ERROR, error, pool
from scipy.optimize import differential_evolution
from scipy.stats import mannwhitneyu
from tabulate import tabulate

import swarmkit as sk

DIM, EVALUATIONS, RUNS = 10, 10_000, 30


def scipy_error(problem, seed):
    """With its defaults, but with no polish and no early stop."""
    return peer_error(
        problem,
        lambda objective: differential_evolution(
            lambda x: objective([x])[0], problem.space, maxiter=EVALUATIONS, tol=0, polish=False, seed=seed
        ),
    )


def pycma_error(problem, seed):
    """With IPOP restarts from uniform points."""
    rng = np.random.default_rng(seed)
    options = {"bounds": [-5, 5], "seed": seed + 1, "verbose": -9}
    return peer_error(
        problem,
        lambda objective: cma.fmin2(
            None, lambda: rng.uniform(-4, 4, DIM), 2, options, restarts=9, parallel_objective=objective
        ),
    )


class BudgetSpent(Exception):
    pass


def peer_error(problem, solve):
    values = []

    def objective(points):
        if len(values) >= EVALUATIONS:
            raise BudgetSpent
        values.extend(problem.evaluate(points).values.tolist())
        return values[-len(points) :]

    try:  # noqa: SIM105
        solve(objective)
    except BudgetSpent:
        pass
    return max(min(values[:EVALUATIONS]) - problem.best_known, LEAST_ERROR)


def errors(number):
    problems = [sk.get_problem(f"bbob-f{number}", dim=DIM, instance=run + 1) for run in range(RUNS)]
    solvers = (lambda problem, seed: error(problem, "auto", EVALUATIONS, seed), scipy_error, pycma_error)
    return [[solver(problem, seed) for seed, problem in enumerate(problems)] for solver in solvers]


def verdict(ours, theirs):
    test = mannwhitneyu(ours, theirs)
    if not test.pvalue < 0.05:
        return "level"
    return "ahead" if test.statistic < RUNS**2 / 2 else "behind"


def main():
    with pool() as workers:
        rows = [
            [f"f{number}", *np.median([ours, *peers], axis=1), *(verdict(ours, peer) for peer in peers)]
            for number, (ours, *peers) in enumerate(workers.map(errors, range(1, 25)), start=1)
        ]
    headers = ["median error", "auto", "SciPy DE", "pycma", "auto to SciPy", "auto to pycma"]
    print(tabulate(rows, headers, "github", floatfmt=".1e"), end="\n\n")
    for column, peer in ((-2, "SciPy"), (-1, "pycma")):
        verdicts = [row[column] for row in rows]
        print(f"Against {peer}:", ", ".join(f"{verdicts.count(v)} {v}" for v in ("ahead", "level", "behind")))


if __name__ == "__main__":
    main()
