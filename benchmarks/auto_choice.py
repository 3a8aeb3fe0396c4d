"""What `auto` rests on: how often CMA-ES ends ahead of L-SHADE on bbob, by dimension and budget."""

import itertools

import numpy as np
from runs import error, pool
from tabulate import tabulate

import swarmkit as sk

DIMENSIONS, BUDGETS = (2, 5, 10, 20, 40), (100, 300, 1000, 3000, 10_000)
CASES = list(itertools.product(range(1, 25), range(1, 4)))  # function and instance
RIVALS = (sk.get_strategy("cmaes", sigma=0.1), "lshade", "random")


def cell(dim, budget):
    problems = [sk.get_problem(f"bbob-f{number}", dim=dim, instance=one) for number, one in CASES]
    cmaes, lshade, random = (
        np.array([error(problem, rival, budget, seed) for seed, problem in enumerate(problems)])
        for rival in RIVALS
    )
    chosen = sk.Optimizer(problems[0].space, max_evaluations=budget).strategy
    picks_cmaes = type(chosen) is type(RIVALS[0])
    share = f"{ahead(cmaes, lshade):.0f}%"
    return f"**{share}**" if picks_cmaes else share, ahead(cmaes if picks_cmaes else lshade, random)


def ahead(ours, theirs):
    return 50 + 50 * np.sign(theirs - ours).mean()  # a tie counts half


def main():
    with pool() as workers:
        cells = [[workers.submit(cell, dim, budget) for budget in BUDGETS] for dim in DIMENSIONS]
        results = [[one.result() for one in row] for row in cells]
    rows = [[dim, *(share for share, _ in row)] for dim, row in zip(DIMENSIONS, results, strict=True)]
    print(tabulate(rows, ["variables", *(f"{budget:,} evaluations" for budget in BUDGETS)], "github"))
    least = min(over_random for row in results for _, over_random in row)
    print(
        f"\nBold: auto picks CMA-ES. Its pick is ahead of random search in at least {least:.0f}% of a cell."
    )


if __name__ == "__main__":
    main()
