"""`auto` beside its peers on two HVDC cases, behind simulators that are not exact.

Every solver gets the separate constraints, and no start. A run's answer is the feasible design that looked
best, and its gap is that of the exact value there. Refinement was tuned with the seeds 0 to 9.
`SLSQP` has differences of 1e-3 of each range.
"""

import argparse
import functools
import zlib

import numpy as np
import peers
from scipy.optimize import minimize
from tabulate import tabulate

import swarmkit as sk

CASES = ["hvdc39-cost", "hvdc39-lindex"]
FIRST_SEED = 101
PEERS_MARGIN = 1e-4  # SLSQP nears a constraint from outside, so it is told of a tighter one
six_digits = np.vectorize(lambda number: float(f"{number:.6g}"))


def exact(problem, X):
    results = problem.evaluate_with_constraints(X)
    return results.values, results.constraints


def prints_six_digits(problem, X):
    values, constraints = exact(problem, X)
    return six_digits(values), np.round(constraints, 6)


def reads_six_digits(problem, X):
    return exact(problem, np.clip(six_digits(X), *problem.space.bounds.T))


def repeatable_error(problem, X):
    """An error of 1e-6, as from a solver's tolerance: relative in the value, absolute in the constraints."""
    values, constraints = exact(problem, X)
    size = 1 + constraints.shape[1]
    errors = 1e-6 * np.array([np.random.default_rng(zlib.crc32(x.tobytes())).normal(size=size) for x in X])
    return values * (1 + errors[:, 0]), constraints + errors[:, 1:]


SIMULATORS = {one.__name__: one for one in (exact, prints_six_digits, reads_six_digits, repeatable_error)}


def auto(objective, bounds, max_evaluations, seed, problem):
    optimizer = sk.Optimizer(problem.space, max_evaluations=max_evaluations, seed=objective.seed)
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, objective.evaluate(batch.x))


def slsqp(objective, bounds, max_evaluations, seed, problem, **options):
    """In the unit cube, from random points where the flow converges. The objective is scaled to about 1."""
    rng, (low, high) = np.random.default_rng(objective.seed), bounds.T

    @functools.cache
    def at(*shares):
        results = objective.evaluate(low + np.array(shares) * (high - low))
        values, constraints = results.values, results.constraints
        return np.fmin(values[0] / problem.best_known, 10), np.fmin(constraints[0] + PEERS_MARGIN, 10)

    limits = {"constraints": {"type": "ineq", "fun": lambda u: -at(*u)[1]}, "bounds": [(0, 1)] * len(low)}
    while True:
        if at(*(start := rng.random(len(low))))[0] < 10:
            minimize(lambda u: at(*u)[0], start, (), "SLSQP", options=options, **limits)


SOLVERS = {
    "auto": auto,
    "SLSQP": functools.partial(slsqp, eps=1e-3, ftol=1e-9),
    "SLSQP-defaults": slsqp,
}


class Simulated(sk.Problem):
    def __init__(self, problem, simulator):
        self.space, self.simulate = problem.space, functools.partial(SIMULATORS[simulator], problem)

    def evaluate(self, X):
        values, constraints = self.simulate(X)
        return sk.Evaluation(values, constraints=constraints)


def gap(solver, case, simulator, budget, seed):
    """In percent of the best known value; infinite if no design looked feasible."""
    problem = sk.get_problem(case)
    objective = peers.run(SOLVERS[solver], Simulated(problem, simulator), budget, seed, problem=problem)
    if objective.violation:
        return np.inf
    return 100 * (exact(problem, objective.x[None])[0][0] / problem.best_known - 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solvers", nargs="+", default=["auto", "SLSQP"], choices=list(SOLVERS))
    parser.add_argument("--evaluations", type=int, default=1500)
    parser.add_argument("--runs", type=int, default=5)
    arguments = parser.parse_args()
    seeds, rows = range(FIRST_SEED, FIRST_SEED + arguments.runs), []
    for case in CASES:
        for simulator in SIMULATORS:
            rows.append([case, simulator.replace("_", " ")])
            for solver in arguments.solvers:
                gaps = [gap(solver, case, simulator, arguments.evaluations, seed) for seed in seeds]
                rows[-1].append(f"{np.median(gaps):.4f}% ({np.isfinite(gaps).sum()})")
    print("The median gap, and in brackets the runs that found a feasible design\n")
    print(tabulate(rows, ["case", "simulator", *arguments.solvers], "github"))


if __name__ == "__main__":
    main()
