"""Fitting on Moré and Wild's problems: the share of problems and tolerances reached, beside the peers.

Each solver gets the start and the box, and evaluates one design at a time. Its answer is the design that
looked best. Budgets count in units of n + 1 evaluations. `auto` was tuned on the boxes of seeds 0 and 1.
"""

import argparse

import peers
from residual_problems import SIMULATORS, Simulated, more_wild, share
from tabulate import tabulate

SOLVERS = {
    "COBYQA": peers.cobyqa,
    "auto-sum": peers.one_at_a_time,
    "least_squares": peers.least_squares,
    "DFO-LS": peers.dfols,
    "auto": peers.one_at_a_time,
}
TOLD_THE_SUM = "COBYQA", "auto-sum"
SPACINGS = {"six-digits": 1e-3, "rough": 1e-2, "noisy": 3e-2}


def errors(solver, functions, simulator, units, seeds):
    settings = {  # what a user who knows the simulator would choose
        "COBYQA": {"radius": 0.1},
        "least_squares": {"spacing": SPACINGS.get(simulator)},
        "DFO-LS": {"has_noise": simulator in ("rough", "noisy")},
    }.get(solver, {})
    for seed in seeds:
        for function in functions:
            problem = Simulated(function, simulator, seed, only_sum=solver in TOLD_THE_SUM)
            budget = units * (len(function.start) + 1)
            yield problem.error(
                peers.run(SOLVERS[solver], problem, budget, seed, start=function.start, **settings).x
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solvers", nargs="+", default=["DFO-LS", "auto"], choices=list(SOLVERS))
    parser.add_argument("--simulator", choices=list(SIMULATORS), help="with --units, one row of your own")
    parser.add_argument("--units", nargs="+", type=int, default=[10])
    parser.add_argument("--seeds", nargs="+", type=int, default=[11, 12])
    arguments = parser.parse_args()
    rows = [("six-digits", 3), ("six-digits", 5), ("six-digits", 10), ("rough", 10), ("noisy", 10)]
    if arguments.simulator:
        rows = [(arguments.simulator, units) for units in arguments.units]
    functions = more_wild()
    table = [
        [*row, *(share(list(errors(name, functions, *row, arguments.seeds))) for name in arguments.solvers)]
        for row in rows
    ]
    print(tabulate(table, ["residuals", "budget", *arguments.solvers], "github", floatfmt=".3f"))


if __name__ == "__main__":
    main()
