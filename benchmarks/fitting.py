"""Fits of simulators that print six digits, with no starting point: evaluations, and the standard errors.

A run is done when its sum of squares is within 1% of the least. The peers start at the middle of the box,
and restart from random points. The standard errors are compared with those from exact slopes.
"""

import argparse
import contextlib
import time
import warnings
from types import SimpleNamespace

import numpy as np
from fitted_models import MODELS
from least_squares import SOLVERS
from residual_problems import BudgetSpent, six_digits
from scipy.optimize import least_squares
from tabulate import tabulate

import swarmkit as sk

UNITS = 40


class Task:
    """In the variables' own scales, so that the peers get the logarithms too."""

    simulator = staticmethod(six_digits)

    def __init__(self, model, seed):
        error, bounds = MODELS[model]
        self.is_log = np.array([low > 0 and high >= 100 * low for low, high in bounds])
        self.low, self.high = np.array(bounds, dtype=float).T
        self.low[self.is_log], self.high[self.is_log] = np.log(
            [self.low[self.is_log], self.high[self.is_log]]
        )
        self.model, self.dim, self.seen, self.stops = model, len(bounds), [], True
        self.budget, self.problem = UNITS * (self.dim + 1), SimpleNamespace(start=(self.low + self.high) / 2)
        rng = np.random.default_rng(seed)
        truth = self.low + (self.high - self.low) * rng.uniform(0.15, 0.85, self.dim)
        self.measured = self.curve(truth) + error * rng.normal(size=len(self.curve(truth)))
        self.least = self.exact_fit(truth).cost * 2

    def curve(self, x):
        return self.model(*np.where(self.is_log, np.exp(np.where(self.is_log, x, 0)), x))

    def exact_fit(self, start, **options):
        bounds = self.low, self.high
        return least_squares(lambda x: self.curve(x) - self.measured, start, "3-point", bounds, **options)

    def residuals(self, x):
        if len(self.seen) == self.budget or (self.stops and self.needed <= len(self.seen)):
            raise BudgetSpent
        residuals = six_digits(self.curve(x), x, None) - self.measured
        self.seen.append(residuals @ residuals)
        return residuals

    @property
    def needed(self):
        done = np.flatnonzero(np.array(self.seen) <= 1.01 * self.least)
        return done[0] + 1 if len(done) else np.inf


def auto(task, seed, budget=None):
    space = np.column_stack((task.low, task.high))
    optimizer = sk.Optimizer(space, max_evaluations=budget or task.budget, seed=seed, asynchronous=True)
    while not optimizer.done:
        batch = optimizer.ask(1)
        optimizer.tell(batch, sk.Evaluation(residuals=task.residuals(batch.x[0])))
    return optimizer


def evaluations(solver, model, seeds):
    needed = []
    for seed in seeds:
        task = Task(model, seed)
        with contextlib.suppress(BudgetSpent), warnings.catch_warnings(action="ignore"):
            (auto if solver == "auto" else SOLVERS[solver])(task, seed)
        needed.append(task.needed)
    return f"{np.median(needed):.0f} ({np.isfinite(needed).sum()}/{len(seeds)})"


def error_ratios(model, seed, units):
    """Each variable's stated standard error, as a multiple of that from exact slopes at the same design."""
    task = Task(model, seed)
    task.stops = False
    optimizer = auto(task, seed, units * (task.dim + 1))
    exact = task.exact_fit(optimizer.best.x, max_nfev=1)
    variance = 2 * exact.cost / (len(exact.fun) - task.dim)
    errors = np.sqrt(variance) * np.linalg.norm(np.linalg.pinv(exact.jac, 0), axis=1)
    return np.array(list(optimizer.uncertainty().errors.values())) / errors


def proposal_time():
    """The ninth decile and the longest time of an ask, with 20 variables and 10,000 residuals."""
    times, waves = [], np.cos(np.outer(np.linspace(0, 3, 10_000), np.arange(20)))
    measured = np.exp(waves @ np.linspace(-0.3, 0.3, 20))
    optimizer = sk.Optimizer(
        [(-1, 1)] * 20, fit={"y": measured}, max_evaluations=250, seed=1, asynchronous=True
    )
    while not optimizer.done:
        start = time.process_time()
        batch = optimizer.ask(1)
        times.append(time.process_time() - start)
        optimizer.tell(batch, [{"y": np.exp(waves @ batch.x[0])}])
    return np.quantile(times, [0.9, 1])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solvers", nargs="*", default=["least_squares", "DFO-LS", "auto"])
    parser.add_argument("--seeds", nargs=2, type=int, default=[100, 110], metavar=("FIRST", "END"))
    parser.add_argument("--units", nargs="*", type=int, default=[2, 4, 20], help="for the standard errors")
    arguments = parser.parse_args()
    seeds = range(*arguments.seeds)
    rows = [
        [model.__name__, *(evaluations(one, model, seeds) for one in arguments.solvers)] for model in MODELS
    ]
    print(tabulate(rows, ["median evaluations (runs done)", *arguments.solvers], "github"))
    for units in arguments.units:
        ratios = np.concatenate([error_ratios(model, seed, units) for model in MODELS for seed in seeds])
        stated = ratios[np.isfinite(ratios)]
        print(
            f"After {units} (n + 1): {len(stated)} of {len(ratios)} errors stated,",
            f"{np.isinf(ratios).sum()} infinite;",
            f"{np.mean(np.abs(stated - 1) <= 0.15):.1%} of the stated within 15%,",
            f"{np.mean(np.abs(np.log(stated)) <= np.log(2)):.1%} within a factor of 2",
        )
    if arguments.units:
        print("Nine asks of ten take under {:.3f} s, and the longest {:.3f} s".format(*proposal_time()))


if __name__ == "__main__":
    main()
