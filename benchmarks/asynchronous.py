"""The asynchronous mode beside rounds, on a simulated clock with log-normal evaluation times."""

import argparse
import heapq
from statistics import geometric_mean

import numpy as np
from tabulate import tabulate

import swarmkit as sk

DIM, EVALUATIONS, LEAST_ERROR = 10, 3000, 1e-8
MEAN_SECONDS = np.exp(0.5)  # of a log-normal time with σ = 1


def simulate(optimizer, objective, seconds, workers):
    """Run to the end. Returns the time that it took, and the share of it that the workers were busy."""
    running, now, busy = [], 0.0, 0.0
    while not optimizer.done:
        try:
            batch = optimizer.ask(workers - len(running))
        except sk.ResultsPending:
            pass
        else:
            for id, value, duration in zip(batch.ids, objective(batch.x), seconds(batch.x), strict=True):
                heapq.heappush(running, (now + duration, id, value))
                busy += duration
        now, id, value = heapq.heappop(running)
        optimizer.tell([id], [value])
    return now, busy / (workers * now)


def on_bbob(strategy, workers, asynchronous, number, instance):
    problem = sk.get_problem(f"bbob-f{number}", dim=DIM, instance=instance)
    rng = np.random.default_rng(instance)
    optimizer = sk.Optimizer(
        problem.space, strategy, max_evaluations=EVALUATIONS, seed=instance, asynchronous=asynchronous
    )
    time, busy = simulate(
        optimizer, lambda X: problem.evaluate(X).values, lambda X: rng.lognormal(0, 1, len(X)), workers
    )
    return time / MEAN_SECONDS, busy, max(optimizer.best.value - problem.best_known, LEAST_ERROR)


def finds_the_slow_basin(strategy, slowdown, seed):
    """Two bowls of one size. The deeper one lies where evaluations take `slowdown` times as long."""
    rng, centre = np.random.default_rng(seed), np.array([2.5, 1, -1, 1, -1])
    optimizer = sk.Optimizer(
        [(-5, 5)] * 5, strategy, max_evaluations=1500, seed=seed, asynchronous=True, target=1.999
    )
    simulate(
        optimizer,
        lambda X: np.minimum(((X - centre) ** 2).sum(axis=1), ((X + centre) ** 2).sum(axis=1) + 2),
        lambda X: rng.lognormal(0, 1, len(X)) * np.where(X[:, 0] > 0, slowdown, 1),
        workers=32,
    )
    return optimizer.best.value < 2


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--strategies", nargs="+", default=["auto", "lshade"])
    parser.add_argument("--workers", type=int, nargs="+", default=[32], help="rounds take the first")
    parser.add_argument("--instances", type=int, default=1)
    parser.add_argument("--seeds", type=int, default=0, help="runs on the two basins")
    options = parser.parse_args()

    rows, cases = [], [(number, one) for number in range(1, 25) for one in range(1, options.instances + 1)]
    modes = [(options.workers[0], False), *((workers, True) for workers in options.workers)]
    for strategy in options.strategies:
        for workers, asynchronous in modes:
            times, busy, errors = np.array(
                [on_bbob(strategy, workers, asynchronous, *one) for one in cases]
            ).T
            mode = "asynchronous" if asynchronous else "rounds"
            rows.append((strategy, mode, workers, busy.mean(), geometric_mean(times), geometric_mean(errors)))
    headers = ["strategy", "mode", "workers", "busy", "time, in mean evaluations", "mean error"]
    print(
        tabulate(rows, headers, "github", floatfmt=("", "", "", ".0%", ".0f", ".2g")), end="\n\n", flush=True
    )

    for strategy in options.strategies if options.seeds else ():
        for slowdown in (1, 10):
            found = sum(finds_the_slow_basin(strategy, slowdown, seed) for seed in range(options.seeds))
            print(
                f"{strategy} finds a basin that is {slowdown} times as slow in {found} of "
                f"{options.seeds} runs"
            )


if __name__ == "__main__":
    main()
