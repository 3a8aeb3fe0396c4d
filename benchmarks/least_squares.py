"""Fitting on Moré and Wild's problems: the share of problems and tolerances reached, beside the peers.

Each solver gets the start and the box, and evaluates one design at a time. The peers restart from random
points. Budgets count in units of n + 1 evaluations. `auto` was tuned on the boxes of seeds 0 and 1.
"""

import argparse
import contextlib
import warnings

import numpy as np
from residual_problems import SIMULATORS, BudgetSpent, Task, more_wild, share
from tabulate import tabulate

import swarmkit as sk


def ours(task, seed, told):
    space = np.column_stack((task.low, task.high))
    optimizer = sk.Optimizer(
        space, max_evaluations=task.budget, x0=[task.problem.start], seed=seed, asynchronous=True
    )
    while not optimizer.done:
        batch = optimizer.ask(1)
        optimizer.tell(batch, told(batch.x[0]))


def auto(task, seed):
    ours(task, seed, lambda x: sk.Evaluation(residuals=task.residuals(x)))


def auto_told_the_sum(task, seed):
    ours(task, seed, lambda x: [task.value(x)])


def starts(task, seed):
    """In the unit cube."""
    rng = np.random.default_rng(seed)
    yield (task.problem.start - task.low) / (task.high - task.low)
    while True:
        yield rng.uniform(0.1, 0.9, task.dim)


def in_unit_cube(function, task):
    return lambda u: np.clip(np.nan_to_num(function(task.low + u * (task.high - task.low))), -1e50, 1e50)


def dfols(task, seed):
    import dfols

    bounds, is_inexact = (
        (np.zeros(task.dim), np.ones(task.dim)),
        task.simulator.__name__ in ("rough", "noisy"),
    )
    for start in starts(task, seed):
        np.random.seed(seed)  # noqa: NPY002
        residuals = in_unit_cube(task.residuals, task)
        options = {"rhobeg": 0.1, "maxfun": 10**6, "objfun_has_noise": is_inexact, "do_logging": False}
        dfols.solve(residuals, start, bounds=bounds, **options)


def least_squares(task, seed):
    from scipy.optimize import least_squares

    step = {"rough": 1e-2, "noisy": 3e-2, "six_digits": 1e-3}.get(task.simulator.__name__)
    for start in starts(task, seed):
        least_squares(in_unit_cube(task.residuals, task), start, bounds=(0, 1), diff_step=step)


def cobyqa(task, seed):
    from scipy.optimize import minimize

    options = {"initial_tr_radius": 0.1, "final_tr_radius": 1e-9}
    for start in starts(task, seed):
        value = in_unit_cube(task.value, task)
        minimize(value, start, method="COBYQA", bounds=[(0, 1)] * task.dim, options=options)


SOLVERS = {
    "COBYQA": cobyqa,
    "auto-sum": auto_told_the_sum,
    "least_squares": least_squares,
    "DFO-LS": dfols,
    "auto": auto,
}


def errors(solver, problems, simulator, units, seeds):
    for seed in seeds:
        for problem in problems:
            task = Task(problem, simulator, units, seed)
            with contextlib.suppress(BudgetSpent), warnings.catch_warnings(action="ignore"):
                SOLVERS[solver](task, seed)
            yield task.error(units)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solvers", nargs="+", default=list(SOLVERS), choices=list(SOLVERS))
    parser.add_argument("--simulator", choices=list(SIMULATORS), help="with --units, one row of your own")
    parser.add_argument("--units", nargs="+", type=int, default=[10])
    parser.add_argument("--seeds", nargs="+", type=int, default=[11, 12, 13])
    arguments = parser.parse_args()
    rows = [("six-digits", 3), ("six-digits", 5), ("six-digits", 10), ("rough", 10), ("noisy", 10)]
    if arguments.simulator:
        rows = [(arguments.simulator, units) for units in arguments.units]
    problems = more_wild()
    table = [
        [*row, *(share(list(errors(name, problems, *row, arguments.seeds))) for name in arguments.solvers)]
        for row in rows
    ]
    print(tabulate(table, ["residuals", "budget", *arguments.solvers], "github", floatfmt=".3f"))


if __name__ == "__main__":
    main()
