"""Fits of simulators that print six digits, with no starting point: evaluations, and the standard errors.

A run is done when its sum of squares is within 1% of the least. The peers start at the middle of the box,
and restart from random points. The standard errors are compared with those from exact slopes.
"""

import argparse
import time

import numpy as np
import peers
from fitted_models import MODELS
from residual_problems import six_digits
from scipy.optimize import least_squares
from tabulate import tabulate

import swarmkit as sk
from swarmkit.comparisons.rivals.objective import BudgetSpent, CountedObjective

UNITS = 40
SOLVERS = {
    "least_squares": (peers.least_squares, {"spacing": 1e-3}),
    "DFO-LS": (peers.dfols, {}),
    "auto": (peers.one_at_a_time, {}),
}


class Fit(sk.Problem):
    """In the variables' own scales, so that the peers get the logarithms too."""

    def __init__(self, model, seed):
        error, bounds = MODELS[model]
        self.is_log = np.array([low > 0 and high >= 100 * low for low, high in bounds])
        self.model, self.space = model, np.array(bounds, dtype=float)
        self.space[self.is_log] = np.log(self.space[self.is_log])
        rng, (low, high) = np.random.default_rng(seed), self.space.T
        truth = low + (high - low) * rng.uniform(0.15, 0.85, len(low))
        self.measured = self.curve(truth) + error * rng.normal(size=len(self.curve(truth)))
        self.target = 1.01 * 2 * self.exact_fit(truth).cost

    def curve(self, x):
        return self.model(*np.where(self.is_log, np.exp(np.where(self.is_log, x, 0)), x))

    def exact_fit(self, start, **options):
        bounds = tuple(self.space.T)
        return least_squares(lambda x: self.curve(x) - self.measured, start, "3-point", bounds, **options)

    def evaluate(self, X):
        return sk.Evaluation(residuals=[six_digits(self.curve(x), x, None) - self.measured for x in X])


class FitUntilDone(Fit):
    is_done = False

    def evaluate(self, X):
        if self.is_done:
            raise BudgetSpent
        results = super().evaluate(X)
        self.is_done = results.values.item() <= self.target
        return results


def evaluations(solver, model, seeds):
    (solve, settings), needed = SOLVERS[solver], []
    for seed in seeds:
        fit = FitUntilDone(model, seed)
        spent = peers.run(solve, fit, UNITS * (len(fit.space) + 1), seed, **settings).spent
        needed.append(spent if fit.is_done else np.inf)
    return f"{np.median(needed):.0f} ({np.isfinite(needed).sum()}/{len(seeds)})"


def error_ratios(model, seed, units):
    """Each variable's stated standard error, as a multiple of that from exact slopes at the same design."""
    fit = Fit(model, seed)
    budget = units * (len(fit.space) + 1)
    optimizer = peers.one_at_a_time(CountedObjective(fit, [budget], seed), fit.space, budget, seed)
    exact = fit.exact_fit(optimizer.best.x, max_nfev=1)
    variance = 2 * exact.cost / (len(exact.fun) - len(fit.space))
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
    parser.add_argument("--solvers", nargs="*", default=list(SOLVERS), choices=SOLVERS)
    parser.add_argument("--seeds", nargs=2, type=int, default=[100, 110], metavar=("FIRST", "END"))
    parser.add_argument("--units", nargs="*", type=int, default=[4, 20], help="for the standard errors")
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
