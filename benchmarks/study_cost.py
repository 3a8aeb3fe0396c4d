"""What an ask and a tell cost: in a small and a large study, with outputs, and as commands beside Optuna's.

    python benchmarks/study_cost.py [--trials 100000] [--repeats 15]

The two sides take turns, and each figure is a median. The files go into the temporary folder (TMPDIR),
whose disk decides much of the time. It needs the `optuna` extra.
"""

import argparse
import json
import subprocess
import sysconfig
import tempfile
import time
from collections import defaultdict
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import numpy as np
import optuna
from tabulate import tabulate

import swarmkit as sk

SPACE = {f"x{column}": (-5, 5) for column in range(10)}
SMALL = 100
CALLS = 150
SCRIPTS = Path(sysconfig.get_path("scripts"))
OPTUNA_SPACE = json.dumps(
    {
        name: json.loads(
            optuna.distributions.distribution_to_json(optuna.distributions.FloatDistribution(*bounds))
        )
        for name, bounds in SPACE.items()
    }
)


class Timings:
    def __init__(self):
        self._seconds = defaultdict(list)

    @contextmanager
    def of(self, what, side):
        start = time.perf_counter()
        yield
        self._seconds[what, side].append(time.perf_counter() - start)

    def table(self, base, other):
        rows = []
        for what in dict.fromkeys(what for what, _ in self._seconds):
            first, second = (1000 * median(self._seconds[what, side]) for side in (base, other))
            rows.append([what, first, second, second / first])
        headers = ["", f"{base}, ms", f"{other}, ms", "ratio"]
        return tabulate(rows, headers, tablefmt="github", floatfmt=".2f")


def sphere(params):
    return sum(value**2 for value in params.values())


def filled_study(path, trials):
    study = sk.Study.create(path, SPACE, "ssa", max_evaluations=10**7, seed=1)
    while left := trials - study.evaluations:
        batch = study.ask(left)
        study.tell(batch, [sphere(params) for params in batch.params])
    return study


def check_against_memory(study):
    memory = sk.Optimizer(SPACE, "ssa", max_evaluations=10**7, seed=1)
    total = study.evaluations
    while left := total - memory.evaluations:
        batch = memory.ask(left)
        memory.tell(batch, [sphere(params) for params in batch.params])
    assert study.best == memory.best
    assert np.array_equal(study.ask(1).x, memory.ask(1).x)


def run(program, *arguments):
    command = [SCRIPTS / program, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def step_in_python(study, timings, side):
    with timings.of("`Study.open`", side):
        sk.Study.open(study.path)
    with timings.of("`ask(1)`", side):
        batch = study.ask(1)
    value = sphere(batch.params[0])
    with timings.of("`tell`", side):
        study.tell(batch, [value])


def step_with_commands(study, timings, side):
    with timings.of("the `ask` command", side):
        (asked,) = json.loads(run("swarmkit", "ask", study.path, "-n", 1, "--json"))
    with timings.of("the `tell` command", side):
        run("swarmkit", "tell", study.path, "--id", asked["id"], "--value", sphere(asked["params"]))


def step_with_optuna(storage, timings):
    study = "--storage", storage, "--study-name", "sphere"
    sampler = "--sampler", "RandomSampler"  # its cheapest
    with timings.of("the `ask` command", "optuna"):
        asked = json.loads(run("optuna", "ask", *study, *sampler, "--search-space", OPTUNA_SPACE))
    with timings.of("the `tell` command", "optuna"):
        run("optuna", "tell", *study, "--trial-number", asked["number"], "--values", sphere(asked["params"]))


def small_against_large(folder, trials, repeats):
    studies = {f"{size:,} trials": filled_study(folder / f"{size}.db", size) for size in (SMALL, trials)}
    timings = Timings()
    for step, count in ((step_in_python, CALLS), (step_with_commands, repeats)):
        for _ in range(count):
            for side, study in studies.items():
                step(study, timings, side)
    for study in studies.values():
        check_against_memory(study)
    return timings.table(*studies)


def lab_result(x):
    return {"level": np.outer(x, np.arange(10)).ravel(), "haze": x[0]}


def with_outputs(folder, trials):
    """A fit of 100 points under a limit, whose results come in two parts."""
    goal, studies = {"fit": {"level": np.ones(100)}, "limits": "haze <= 3"}, {}
    for size in (SMALL, trials):
        path, rows = folder / f"lab-{size}.db", np.random.default_rng(0).uniform(-5, 5, (size, len(SPACE)))
        study = sk.Study.create(
            path, SPACE, "lshade", max_evaluations=10**4, asynchronous=True, seed=1, **goal
        )
        study.add(rows, list(map(lab_result, rows)))
        study.ask()  # the strategy takes in what was added
        studies[f"{size:,} trials"] = study
    timings = Timings()
    for _ in range(CALLS):
        for side, study in studies.items():
            with timings.of("`ask(1)`", side):
                batch = study.ask(1)
            result = lab_result(batch.x[0])
            with timings.of("`tell` of the curve", side):
                study.tell(batch, {"level": result["level"]})
            with timings.of("`tell` of the limited output", side):
                study.tell(batch, {"haze": result["haze"]})
    for study in studies.values():
        assert study.evaluations == CALLS and study.best.feasible
    return timings.table(*studies)


def ours_against_optuna(folder, repeats):
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    storage = f"sqlite:///{folder / 'optuna.db'}"
    theirs = optuna.create_study(
        storage=storage, study_name="sphere", sampler=optuna.samplers.RandomSampler(1)
    )
    theirs.optimize(lambda trial: sphere({n: trial.suggest_float(n, *SPACE[n]) for n in SPACE}), SMALL)
    ours, timings = filled_study(folder / "ours.db", SMALL), Timings()
    for _ in range(repeats):
        step_with_commands(ours, timings, "swarmkit")
        step_with_optuna(storage, timings)
    for trials in (ours.trials, theirs.trials):
        assert len(trials) == SMALL + repeats
        assert np.allclose([trial.value for trial in trials], [sphere(trial.params) for trial in trials])
    return timings.table("swarmkit", "optuna")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=100_000, help="the size of the large study")
    parser.add_argument("--repeats", type=int, default=15, help="how often each command is run")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        print(small_against_large(Path(folder), options.trials, options.repeats), end="\n\n", flush=True)
        print(with_outputs(Path(folder), options.trials // 10), end="\n\n", flush=True)
        print(ours_against_optuna(Path(folder), options.repeats))


if __name__ == "__main__":
    main()
