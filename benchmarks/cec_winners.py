"""`auto` beside winners of CEC competitions, on CEC 2022 in 10 variables. It needs the `cec` extra.

The budgets are the competition's 200,000 evaluations, and a tenth of that. Runs that are in the folder of
`--keep` are not made again, and each budget's full report is written there.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from tabulate import tabulate

import swarmkit as sk
from swarmkit.comparisons import compare

WINNERS = ["minion:jSO", "minion:LSHADE_cnEpSin", "minion:NLSHADE_RSP", "minion:LSRTDE"]
MIN_ERROR = 1e-8


def show(result):
    errors = {}
    for row in result.summary:
        error = row.median - sk.get_problem(row.problem).best_known
        errors.setdefault(row.strategy, {})[row.problem] = max(error, MIN_ERROR)
    rows = []
    for label, rank in result.ranking.items():
        own = [row for row in result.summary if row.strategy == label]
        rows.append(
            {
                "solver": label,
                "mean rank": f"{rank:.2f}",
                "solved": f"{np.mean([row.success_rate for row in own]):.0%}",
                "seconds a run": f"{np.mean([row.seconds for row in own]):.2g}",
            }
        )
    print(tabulate(rows, "keys", "github", disable_numparse=True), end="\n\n")
    problems = list(next(iter(errors.values())))
    medians = {label: [errors[label].get(problem) for problem in problems] for label in result.ranking}
    print(tabulate({"median error": problems, **medians}, "keys", "github", floatfmt=".3g"), end="\n\n")
    print(result, end="\n\n", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solvers", nargs="+", default=["auto", *WINNERS])
    parser.add_argument("--budgets", nargs="+", type=int, default=[20_000, 200_000])
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--keep", type=Path, help="a folder for the runs and the reports")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for budget in arguments.budgets:
            print(f"{budget:,} evaluations\n")
            result = compare(
                arguments.solvers,
                "cec2022",
                dim=10,
                evaluations=budget,
                runs=arguments.runs,
                workers=arguments.workers,
                reference="auto" if "auto" in arguments.solvers else None,
                out=(arguments.keep or Path(scratch)) / str(budget),
            )
            show(result)


if __name__ == "__main__":
    main()
