"""What `auto` rests on: how often CMA-ES ends ahead of L-SHADE, from the same seed."""

import itertools

import numpy as np
from runs import LEAST_ERROR, pool
from tabulate import tabulate

import swarmkit as sk

BUDGETS = (100, 300, 1000, 3000, 10_000)
RIVALS = (sk.get_strategy("cmaes", sigma=0.1), "lshade", "random")  # 0.1 suits such budgets better than 0.2
HVDC = [f"hvdc{buses}-{objective}" for buses in (9, 39) for objective in ("cost", "vd", "lindex")]
SUITES = {
    f"bbob, {dim} variables": [
        (f"bbob-f{number}", {"dim": dim, "instance": instance})
        for number, instance in itertools.product(range(1, 25), range(1, 4))
    ]
    for dim in (2, 5, 10, 20, 40)
} | {"the six HVDC cases": [(name, {}) for name in HVDC for _ in range(12)]}


def outcome(problem, strategy, budget, seed):
    result = sk.minimize(problem, strategy=strategy, max_evaluations=budget, seed=seed, progress=False)
    return result.violation, max(result.fun - problem.best_known, LEAST_ERROR)


def cell(suite, budget):
    problems = [sk.get_problem(name, **options) for name, options in SUITES[suite]]
    cmaes, lshade, random = (
        [outcome(problem, rival, budget, seed) for seed, problem in enumerate(problems)] for rival in RIVALS
    )
    return ahead(cmaes, lshade), ahead(lshade, random)


def ahead(ours, theirs):
    return np.mean([(one < other) + (one == other) / 2 for one, other in zip(ours, theirs, strict=True)])


def main(suites):
    with pool() as workers:
        cells = [[workers.submit(cell, suite, budget) for budget in BUDGETS] for suite in suites]
        shares = np.array([[one.result() for one in row] for row in cells])
    rows = [[suite, *row] for suite, row in zip(suites, shares[..., 0], strict=True)]
    print(tabulate(rows, ["evaluations", *(f"{budget:,}" for budget in BUDGETS)], "github", floatfmt=".0%"))
    print(f"\nL-SHADE is ahead of random search in at least {shares[..., 1].min():.0%} of each cell.")


if __name__ == "__main__":
    main(list(SUITES))
