"""How a run's time and peak memory grow with ten times the dimension, the population or the iterations."""

import time
import tracemalloc

from tabulate import tabulate

import swarmkit as sk

USUAL = {"dim": 30, "population": 30, "iterations": 50}


def run(name, dim, population, iterations):
    strategy = sk.get_strategy(name, population=population)
    optimizer = sk.Optimizer([(-5, 5)] * dim, strategy, max_iterations=iterations, seed=0, history=False)
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, ((batch.x - 1) ** 2).sum(axis=1))
    assert optimizer.iteration == iterations


def seconds(name, size):
    started = time.perf_counter()
    run(name, **size)
    return time.perf_counter() - started


def peak(name, size):
    tracemalloc.start()
    run(name, **size)
    size = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return size


def growth(name, what):
    larger = USUAL | {what: 10 * USUAL[what]}
    ratios = sorted(seconds(name, larger) / seconds(name, USUAL) for _ in range(3))
    return f"{ratios[1]:.1f} / {peak(name, larger) / peak(name, USUAL):.1f}"


def main():
    rows = []
    for name in ("msa", "msa-ac", "tlbo", "fa", "ssa", "da", "mvo", "lshade", "cmaes"):
        run(name, **USUAL)  # so that imports are not measured
        rows.append([name, *(growth(name, what) for what in USUAL)])
    print(tabulate(rows, ["time / memory", *(f"10 × {what}" for what in USUAL)], "github"))


if __name__ == "__main__":
    main()
