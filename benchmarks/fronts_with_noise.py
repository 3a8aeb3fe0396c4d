"""The true hypervolume of the front that is reported after noisy experiments, six at a time.

Each objective scatters by 5% of the true front's extent, and each constraint by 5% of its median size.
Only the designs that are truly feasible count. "As if exact" is `auto` without `noisy=True`.
"""

import argparse

import numpy as np
from tabulate import tabulate

import swarmkit as sk
from swarmkit.core.pareto import hypervolume

PROBLEMS = {"zdt1": {"dim": 4}, "zdt2": {"dim": 3}, "dtlz2": {"dim": 5}, "bnh": {}, "osy": {}}
SOLVERS = {"noisy=True": True, "as if exact": False}
SCATTER = 0.05


def reported_front(problem, noisy, budget, seed):
    """Its true hypervolume, and whether each of its designs is truly feasible."""
    rng, extent = np.random.default_rng(seed), problem.nadir - problem.ideal
    anywhere = problem.evaluate(rng.uniform(*problem.bounds.T, (500, len(problem.space)))).constraints
    options = {"objectives": len(extent), "max_evaluations": budget, "asynchronous": True, "seed": seed}
    optimizer = sk.Optimizer(problem.space, noisy=noisy, **options)
    while not optimizer.done:
        true = problem.evaluate((batch := optimizer.ask(6)).x)
        values, constraints = rng.normal(true.values, SCATTER * extent), None
        if anywhere is not None:
            constraints = rng.normal(true.constraints, SCATTER * np.median(np.abs(anywhere), axis=0))
        optimizer.tell(batch, sk.Evaluation(values, constraints=constraints))
    if not (front := optimizer.front):
        return 0.0, []
    true = problem.evaluate(np.array([one.x for one in front]))
    kept = true.violations == 0
    return hypervolume((true.values[kept] - problem.ideal) / extent, 1.1), kept.tolist()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evaluations", type=int, default=60)
    parser.add_argument("--seeds", type=int, default=5)
    options, rows = parser.parse_args(), []
    for name, sizes in PROBLEMS.items():
        problem, row = sk.get_problem(name, **sizes), [name]
        for noisy in SOLVERS.values():
            runs = [
                reported_front(problem, noisy, options.evaluations, seed) for seed in range(options.seeds)
            ]
            kept = [one for _, own in runs for one in own]
            row += [np.mean([volume for volume, _ in runs]), f"{sum(kept)} of {len(kept)}"]
        rows.append(row)
    headers = ["problem", *(heading for solver in SOLVERS for heading in (solver, "truly feasible"))]
    print(tabulate(rows, headers, "github", floatfmt=".3f"))


if __name__ == "__main__":
    main()
