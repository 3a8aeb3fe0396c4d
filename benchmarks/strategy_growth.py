"""How a run's time and peak memory grow with ten times the dimension, population, iterations or runs."""

import time
import tracemalloc
from functools import partial

from tabulate import tabulate

import swarmkit as sk
from swarmkit.comparisons import compare

USUAL = {"dim": 30, "population": 30, "iterations": 50}


def run(name, dim, population, iterations):
    strategy = sk.get_strategy(name, population=population)
    optimizer = sk.Optimizer([(-5, 5)] * dim, strategy, max_iterations=iterations, seed=0, history=False)
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, ((batch.x - 1) ** 2).sum(axis=1))
    assert optimizer.iteration == iterations


def sweep(runs):
    assert len(compare("msa,lshade", "f1", evaluations=1500, runs=runs, workers=1).runs) == 2 * runs


def seconds(work):
    started = time.process_time()
    work()
    return time.process_time() - started


def peak(work):
    tracemalloc.start()
    work()
    size = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return size


def growth(work, size, what):
    usual, larger = partial(work, **size), partial(work, **size | {what: 10 * size[what]})
    usual()  # so that imports are not measured
    ratios = sorted(seconds(larger) / seconds(usual) for _ in range(3))
    return f"{ratios[1]:.1f} / {peak(larger) / peak(usual):.1f}"


def main():
    rows = []
    for name in ("msa", "msa-ac", "tlbo", "fa", "ssa", "da", "mvo", "lshade", "cmaes"):
        rows.append([name, *(growth(partial(run, name), USUAL, what) for what in USUAL)])
    print(tabulate(rows, ["time / memory", *(f"10 × {what}" for what in USUAL)], "github"))
    print(f"\nA comparison with 10 × runs: {growth(sweep, {'runs': 30}, 'runs')}")


if __name__ == "__main__":
    main()
