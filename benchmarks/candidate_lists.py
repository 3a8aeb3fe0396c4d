"""`auto` on a list of candidates, beside a plain Gaussian process that scores the list.

A run has 30 evaluations, five at a time. A cell is the mean number of the table's best 5% of designs that
were tried, with its standard error. The real tables are those of Liang et al. (2021), in PV-Lab/Benchmarking,
with their repeats averaged; name their folder in SWARMKIT_LAB_TABLES_DIR.
"""

import argparse
import os
import time
from pathlib import Path

import numpy as np
from lab_problems import REPORTED, TUNING
from scipy.spatial.distance import cdist
from tabulate import tabulate

import swarmkit as sk

BUDGET, AT_ONCE = 30, 5
REAL = {"Crossed_barrel": 1, "P3HT": 1, "AgNP": -1}
"""The sign that makes each table's result one to maximise."""


def real_tables():
    if folder := os.environ.get("SWARMKIT_LAB_TABLES_DIR"):
        for name, sign in REAL.items():
            table = np.loadtxt(
                Path(folder, f"{name}_dataset.csv"), delimiter=",", skiprows=1, encoding="utf-8"
            )
            x, design = np.unique(table[:, :-1], axis=0, return_inverse=True)
            yield name, x, sign * np.bincount(design, table[:, -1]) / np.bincount(design)


def invented_tables():
    """Smooth ones with noise, and rugged ones. In half of them, most designs crowd near the good ones."""
    rng = np.random.default_rng(0)
    for number, (name, lab) in enumerate((TUNING | REPORTED).items()):
        x = np.unique(lab.designs(2000), axis=0)
        y = next(iter(lab.measure(x, rng).values()))
        y += 0.15 * y.std() * rng.normal(size=len(y))
        yield name, *_some(x, y, number % 2, rng)
    for number in 3, 7, 8, 14, 17, 21:
        x = rng.uniform(-5, 5, (2000, 4))
        y = -sk.get_problem(f"bbob-f{number}", dim=4, instance=11).evaluate(x).values
        yield f"bbob-f{number}", *_some(x, y, number % 2, rng)


def _some(x, y, crowded, rng):
    weights = np.exp(3 * crowded * y.argsort().argsort() / len(y))
    rows = rng.choice(len(x), 250, replace=False, p=weights / weights.sum())
    return x[rows], y[rows]


def ours(x, y, seed):
    space = list(zip(x.min(axis=0), x.max(axis=0), strict=True))
    options = {"max_evaluations": BUDGET, "maximize": True, "asynchronous": True, "seed": seed}
    optimizer, tried = sk.Optimizer(space, candidates=x, **options), []
    while not optimizer.done:
        rows = cdist((batch := optimizer.ask(AT_ONCE)).x, x).argmin(axis=1)
        optimizer.tell(batch, y[rows])
        tried += rows.tolist()
    return tried


def plain(x, y, seed):
    """Matérn 5/2 of length 0.5 on the unit box, a noise variance of 0.05, and the mean plus one deviation."""
    unit = (x - x.min(axis=0)) / np.ptp(x, axis=0)
    distances = cdist(unit, unit) * 5**0.5 / 0.5
    kernel = (1 + distances + distances**2 / 3) * np.exp(-distances)
    tried = random(x, y, seed)[:AT_ONCE]
    while len(tried) < BUDGET:
        weights = np.linalg.solve(kernel[np.ix_(tried, tried)] + 0.05 * np.eye(len(tried)), kernel[tried])
        mean = (y[tried] - y[tried].mean()) / y[tried].std() @ weights
        bound = mean + np.sqrt(1 - (weights * kernel[tried]).sum(axis=0))
        bound[tried] = -np.inf
        tried += np.argsort(-bound)[:AT_ONCE].tolist()
    return tried


def random(x, y, seed):
    return np.random.default_rng(seed).choice(len(x), BUDGET, replace=False).tolist()


def hits(solver, x, y, seeds):
    best = np.argsort(-y)[: -(-len(y) // 20)]
    return np.array([np.isin(solver(x, y, seed), best).sum() for seed in seeds])


def slowest_ask(rows, columns, results):
    """The processor's seconds for five candidates, at worst, in a run that begins with so many results."""
    x = np.random.default_rng(0).random((rows, columns))
    optimizer, seconds = (
        sk.Optimizer([(0, 1)] * columns, candidates=x, max_evaluations=30, asynchronous=True),
        [],
    )
    if results:
        optimizer.add(x[:results], np.sin(3 * x[:results]).sum(axis=1))
    while not optimizer.done:
        start = time.process_time()
        batch = optimizer.ask(AT_ONCE)
        seconds.append(time.process_time() - start)
        optimizer.tell(batch, np.sin(3 * batch.x).sum(axis=1))
    return max(seconds)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--invented", action="store_true", help="invented tables in place of the real ones")
    options, rows = parser.parse_args(), []
    for name, x, y in invented_tables() if options.invented else real_tables():
        counts = [hits(solver, x, y, range(options.runs)) for solver in (ours, plain, random)]
        cells = [f"{one.mean():.1f} ± {one.std() / len(one) ** 0.5:.1f}" for one in counts]
        rows.append([name, len(x), *cells, counts[0].mean() / counts[1].mean()])
    print(
        tabulate(
            rows, ["table", "designs", "auto", "plain process", "random", "ratio"], "github", floatfmt=".2f"
        )
    )
    for columns, results in (6, 0), (6, 1000), (50, 300):
        seconds = slowest_ask(100_000, columns, results)
        print(f"100,000 rows, {columns} columns, {results} results: {seconds:.2f} s")


if __name__ == "__main__":
    main()
