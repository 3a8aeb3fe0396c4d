"""How time and peak memory grow with ten times the rules, steps, outputs, trials, or rows of a file.

    python benchmarks/input_growth.py [WORD ...]     only the cases whose names have one of these words

Times are the processor's, and memory is what `tracemalloc` sees, which leaves out SQLite's and HiGHS's own.
"""

import contextlib
import io
import itertools
import sys
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from tabulate import tabulate

import swarmkit as sk
from swarmkit.cli import root
from swarmkit.io.delimited import sheet_text
from swarmkit.io.workbooks import workbook_bytes
from swarmkit.study.formats.export import columns_of
from swarmkit.study.formats.results_file import read_results

EVALUATIONS = 300
LEAST_SECONDS = 0.3  # shorter work is repeated
SPACE = {f"x{column}": sk.Real(0, 100, step=0.5 if column % 2 else None) for column in range(10)}
COLUMNS = ["id", *SPACE, "value"]
FILE_NUMBERS = itertools.count()


def search(space, rules=(), when=None):
    """A short run of L-SHADE, which draws points from the region and then repairs its proposals."""

    def work():
        strategy = sk.get_strategy("lshade", population=30)
        optimizer = sk.Optimizer(
            space, strategy, max_evaluations=EVALUATIONS, require=rules, when=when, seed=1
        )
        while not optimizer.done:
            batch = optimizer.ask()
            optimizer.tell(batch, (batch.x**2) @ np.arange(len(space)))

    return work


def shares(count, step=None):
    names = [f"x{column}" for column in range(count)]
    return dict.fromkeys(names, sk.Real(0, 100, step=step)), [" + ".join(names) + " == 100"]


def mixture(count, folder, step=None):
    return search(*shares(count, step))


def many_rules(count):
    """Beside the sum, each rule weighs three random shares against their even part."""
    rng, rules = np.random.default_rng(0), []
    for _ in range(count - 1):
        a, b, c = rng.choice(count, 3, replace=False)
        rules.append(f"x{a} + 2*x{b} - x{c} <= {300 / count}")
    return rules


def ruled_mixture(count, folder, step=None):
    space, rules = shares(count, step)
    return search(space, rules + many_rules(count))


def conflict(count, folder):
    space, rules = shares(count)
    rules += [*many_rules(count)[2:], "x0 >= 60", "x1 >= 60"]

    def work():
        with contextlib.suppress(sk.InputError):
            sk.Optimizer(space, "random", max_evaluations=1, require=rules)
            raise AssertionError("the rules were accepted")

    return work


def stepped_variables(count, folder):
    return search([sk.Real(0, 100 + column, step=0.5) for column in range(count)])


def fine_steps(count, folder):
    return search([sk.Real(0, 100, step=100 / count)] * 10)


def table(count):
    numbers = np.random.default_rng(0).uniform(0, 100, (count, len(SPACE) + 1))
    numbers[:, 1:-1:2] = (2 * numbers[:, 1:-1:2]).round() / 2
    return [[id, *row] for id, row in enumerate(numbers.tolist())]


def as_csv(rows):
    return sheet_text(COLUMNS, rows).encode()


def as_workbook(rows):
    return workbook_bytes("results", COLUMNS, rows, ["value"])


def writing(encode, count, folder):
    return partial(encode, table(count))


def reading(encode, count, folder):
    file = folder / f"results-{count}"
    file.write_bytes(encode(table(count)))
    columns = columns_of(sk.Optimizer(SPACE, "random", max_evaluations=1))

    def work():
        assert len(read_results(file, columns)[0]) == count

    return work


def command(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.redirect_stderr(io.StringIO()):
        root.main(list(map(str, arguments)), standalone_mode=False)
    return output.getvalue()


def adding_an_export(count, folder):
    strategy = sk.get_strategy("random", population=count)
    old = sk.Study.create(folder / f"old-{count}.db", SPACE, strategy, max_evaluations=count, seed=1)
    batch = old.ask()
    old.tell(batch, sk.Evaluation(batch.x.sum(axis=1), constraints={"sag": batch.x[:, 0] - 90}))
    file = folder / f"export-{count}.csv"
    file.write_text(command("export", old.path), encoding="utf-8")

    def work():
        new = sk.Study.create(folder / f"new-{next(FILE_NUMBERS)}.db", SPACE, "lshade", max_evaluations=9)
        command("add", new.path, file)
        assert new.best.value == old.best.value

    return work


def formulas(count, folder):
    rng = np.random.default_rng(0)
    triples = (rng.choice(20, 3, replace=False) for _ in range(count))
    return search([(0, 10)] * 20, [f"x{a} * x{b} <= 40 or x{c} >= 8" for a, b, c in triples])


def conditions(count, folder):
    space = {f"x{column}": (0, 10) for column in range(2 * count)}
    return search(space, when={f"x{2 * pair}": f"x{2 * pair + 1} > 5" for pair in range(count)})


def new_study(folder, space=SPACE, strategy="random", **options):
    options = {"max_evaluations": 10**6, "asynchronous": True, "seed": 1} | options
    return sk.Study.create(folder / f"{next(FILE_NUMBERS)}.db", space, strategy, **options)


def ask_and_tell(study, evaluations, outputs):
    """It opens the study for each evaluation, as the commands do."""
    for _ in range(evaluations):
        study = sk.Study.open(study.path)
        batch = study.ask()
        study.tell(batch, [outputs(batch.x[0])])


def limited_outputs(count, folder):
    limits = [f"y{number} <= 80" for number in range(count)]

    def outputs(x):
        return {"value": x.sum()} | {f"y{number}": x[number % 10] for number in range(count)}

    return lambda: ask_and_tell(new_study(folder, limits=limits), 30, outputs)


def fitted_curve(count, folder):
    times = np.linspace(0, 4, count)

    def outputs(x):
        return {"time": times, "level": x[0] * np.exp(-x[1] * times) + x[2]}

    fit = sk.Fit(outputs([2, 0.7, 1]), along="time")
    return lambda: ask_and_tell(new_study(folder, [(0, 5)] * 3, "auto", fit=fit), 30, outputs)


def listed(count, folder):
    rows = np.array(table(count))[:, 1:-1]
    return lambda: ask_and_tell(new_study(folder, SPACE, "auto", candidates=rows), 20, np.linalg.norm)


def lab_results(count):
    rows = np.array(table(count))[:, 1:-1]
    return rows, [{"value": x.sum(), "haze": x[0], "spectrum": np.repeat(x, 10)} for x in rows]


def adding_outputs(count, folder):
    """The second time, the study has them all."""
    rows, results = lab_results(count)

    def work():
        study = new_study(folder, limits="haze <= 50")
        assert study.add(rows, results) == study.add(rows, results)

    return work


def in_a_lab_study(call, count, folder):
    study, numbers = new_study(folder, strategy="lshade", limits="haze <= 50"), itertools.count()
    study.add(*lab_results(count))
    study.ask()
    return lambda: call(study, next(numbers))


def revise(study, number):
    study.revise({"x0": (0, 90 - number % 2)})


def cancel_and_ask(study, number):
    study.cancel(number)
    study.ask()


def restore(study, number):
    assert sk.Optimizer.restore(study.checkpoint()).best == study.best


def patience_of_a_front(count, folder):
    study, rows = new_study(folder, objectives=2, patience=10**6), np.array(table(count))[:, 1:-1]
    study.add(rows, rows[:, :2])
    study.ask()
    return lambda: ask_and_tell(study, 1, lambda x: x[:2])


def enqueued(count, folder):
    study = new_study(folder)
    study.enqueue(np.array(table(count))[:, 1:-1])
    return lambda: ask_and_tell(study, 1, np.sum)


CASES = {
    "variables in one rule": (10, mixture),
    "variables in one rule, with steps": (10, partial(mixture, step=0.5)),
    "variables, and as many rules": (10, ruled_mixture),
    "variables, and as many rules, with steps": (10, partial(ruled_mixture, step=0.5)),
    "rules, of which three conflict": (10, conflict),
    "variables with steps": (10, stepped_variables),
    "steps in each variable": (1000, fine_steps),
    "rows written to a workbook": (1000, partial(writing, as_workbook)),
    "rows read from a workbook": (1000, partial(reading, as_workbook)),
    "rows written as CSV": (1000, partial(writing, as_csv)),
    "rows read from CSV": (1000, partial(reading, as_csv)),
    "rows written as large CSV": (10_000, partial(writing, as_csv)),
    "rows read from large CSV": (10_000, partial(reading, as_csv)),
    "rows of an export, added": (1000, adding_an_export),
    "rules that are not linear": (10, formulas),
    "conditional variables": (10, conditions),
    "outputs with limits": (20, limited_outputs),
    "points in a fitted curve": (1000, fitted_curve),
    "rows in a list of candidates": (10_000, listed),
    "results with curves, added twice": (1000, adding_outputs),
    "trials, revised": (1000, partial(in_a_lab_study, revise)),
    "trials, of which one is cancelled before an ask": (1000, partial(in_a_lab_study, cancel_and_ask)),
    "trials with curves, in a checkpoint and back": (1000, partial(in_a_lab_study, restore)),
    "trials under patience, with two objectives": (1000, patience_of_a_front),
    "enqueued designs, of which one is asked": (1000, enqueued),
}


def seconds(work):
    started, repeats = time.process_time(), 0
    while (spent := time.process_time() - started) < LEAST_SECONDS:
        work()
        repeats += 1
    return spent / repeats


def megabytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def growth(size, prepare):
    with tempfile.TemporaryDirectory() as folder:
        usual, larger = prepare(size, Path(folder)), prepare(10 * size, Path(folder))
        usual()  # so that imports are not measured
        times, peaks = (seconds(usual), seconds(larger)), (megabytes(usual), megabytes(larger))
    return times[1] / times[0], peaks[1] / peaks[0], times[1], peaks[1]


def main(words):
    rows = [
        [f"{10 * size:,} against {size:,} {name}", *growth(size, prepare)]
        for name, (size, prepare) in CASES.items()
        if not words or any(word in name for word in words)
    ]
    headers = ["case", "time ratio", "memory ratio", "the larger: seconds", "MB"]
    print(tabulate(rows, headers, "github", floatfmt=("", ".1f", ".1f", ".2f", ".1f")))


if __name__ == "__main__":
    main(sys.argv[1:])
