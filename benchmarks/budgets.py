"""`auto` beside its peers on test functions and a circuit, with 50 to 10,000 evaluations.

`auto` was tuned on other instances of the bbob functions. Each case is a comparison, so the folder of
`--keep` takes further solvers later, and `swarmkit report` writes a full report from it.
"""

import argparse
import re
import shutil
import subprocess
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import budget_figure
import numpy as np
import peers
from tabulate import tabulate

import swarmkit as sk
from swarmkit.comparisons.execution.runner import run_experiment
from swarmkit.comparisons.experiment.planning import plan
from swarmkit.comparisons.storage.folder import read_folder

MIN_ERROR = 1e-8
TARGETS = np.logspace(2, -8, 51) * (1 + 1e-9)
SOLVERS = {
    "auto": "auto",
    "auto-one-at-a-time": peers.one_at_a_time,
    "cobyqa": peers.cobyqa,
    "lq-pycma": peers.lq_pycma,
    "ngopt": peers.ngopt,
    "pycma": peers.pycma,
    "tpe": peers.tpe,
    "lshade": "lshade",
}


class LowPass(sk.Problem):
    """The filter of examples/ngspice."""

    name, best_known = "filter", 0.0
    space = sk.Space(
        {
            "r1": sk.Real(1e3, 1e5, log=True),
            "r2": sk.Real(1e3, 1e5, log=True),
            "c1": sk.Choice(["10n", "15n", "22n", "33n", "47n"]),
            "c2": sk.Choice(["2.2n", "3.3n", "4.7n", "6.8n", "10n"]),
        }
    )

    def evaluate(self, X):
        return sk.Evaluation([self.misfit(x) for x in X])

    def misfit(self, x):
        template = Path(__file__).resolve().parents[1] / "examples/ngspice/filter.cir"
        netlist = template.read_text().format(**self.space.params(x))
        done = subprocess.run(["ngspice", "-b"], input=netlist, capture_output=True, text=True, check=True)
        return float(re.search(r"misfit = (\S+)", done.stdout)[1])


class Case(NamedTuple):
    problems: list
    evaluations: int
    runs: int
    rivals: list[str]


def bbob(dim, instances):
    grid = {"instance": list(range(1, instances + 1))}
    return [{"name": f"bbob-f{number}", "options": {"dim": dim}, "grid": grid} for number in range(1, 25)]


def shifted(dim):
    """Without f7, which is noisy."""
    return [{"name": f"f{number}-shifted", "options": {"dim": dim}} for number in range(1, 14) if number != 7]


CASES = {
    "bbob-100": Case(bbob(5, 5), 100, 1, ["cobyqa", "lq-pycma", "ngopt", "pycma", "tpe"]),
    "bbob-10000": Case(bbob(10, 3), 10_000, 1, ["pycma", "lshade"]),
    "shifted-50": Case(shifted(2), 50, 3, ["cobyqa"]),
    "filter": Case([LowPass()], 100, 10, ["cobyqa"]),
}


class Results(NamedTuple):
    marks: tuple[int, ...]
    errors: dict[str, np.ndarray]
    """By solver, the least error so far. The axes are the function, the run or instance, and the mark."""
    seconds: dict[str, float]


def measure(case, solvers, folder, redo):
    chosen = {label: SOLVERS[label] for label in solvers}
    experiment = plan(
        "compare", chosen, case.problems, runs=case.runs, seed=None, evaluations=case.evaluations
    )
    run_experiment(experiment, folder, workers=1, scheduler=None, progress=None, redo=redo)
    setup, runs = read_folder(folder)
    places, errors, seconds = list(experiment.problems), {}, {}
    for label in solvers:
        own = sorted((run for run in runs if run.strategy == label), key=lambda r: places.index(r.problem))
        if crashed := [run for run in own if run.crashed]:
            raise SystemExit(f"{label} crashed on {crashed[0].problem}: {crashed[0].error}")
        curves = np.array([run.curve - setup.problems[run.problem].best_known for run in own])
        errors[label] = np.maximum(curves, MIN_ERROR).reshape(len(case.problems), -1, curves.shape[1])
        seconds[label] = sum(run.seconds for run in own) / sum(run.evaluations for run in own)
    return Results(setup.problems[places[0]].marks, errors, seconds)


def table(results):
    rows, first = [], np.median(next(iter(results.errors.values()))[..., -1], axis=1)
    for label, errors in results.errors.items():
        ends = errors[..., -1]
        medians = np.median(ends, axis=1)
        rows.append(
            {
                "solver": label,
                "runs": ends.size,
                "targets reached": f"{(ends[..., None] <= TARGETS).mean():.3f}",
                "mean error": f"{np.exp(np.log(ends).mean()):.2g}",
                "ahead of the first on": (medians < first).sum(),
                "behind on": (medians > first).sum(),
                "ms an evaluation": f"{1e3 * results.seconds[label]:.2g}",
            }
        )
    return tabulate(rows, "keys", "github", disable_numparse=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, help="the first is compared with the others")
    parser.add_argument("--keep", type=Path, help="a folder for the runs; those in it are not made again")
    parser.add_argument("--redo", nargs="+", default=[], choices=SOLVERS, help="discard their kept runs")
    parser.add_argument("--figure", type=Path, help="a file for the plot of the bbob cases")
    arguments, results = parser.parse_args(), {}
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"there is no case {min(unknown)}: choose from {', '.join(CASES)}")
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        for name in arguments.cases or CASES:
            if name == "filter" and not shutil.which("ngspice"):
                print("filter: skipped, since ngspice is not installed\n")
                continue
            solvers = arguments.solvers or ["auto", *CASES[name].rivals]
            redo = [label for label in arguments.redo if label in solvers]
            results[name] = measure(CASES[name], solvers, Path(arguments.keep or scratch, name), redo)
            print(f"{name}\n\n{table(results[name])}\n", flush=True)
    if arguments.figure:
        budget_figure.draw(results, arguments.figure)


if __name__ == "__main__":
    main()
