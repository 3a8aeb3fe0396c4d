"""What each call costs in a large run or round, as a multiple of its cost in a small one.

The two sizes take turns, and each figure is a median of CPU times. A study is opened anew for every call,
as a command does.
"""

import argparse
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from statistics import median

import numpy as np
from tabulate import tabulate

import swarmkit as sk

BOX, SMALL, CALLS = [(-5, 5)] * 10, 100, 60


def filled(path, trials, population, asynchronous):
    """A function that gives the run."""
    strategy = sk.get_strategy("lshade", population=population)
    options = {"max_evaluations": 10**7, "seed": 1, "asynchronous": asynchronous}
    run = sk.Study.create(path, BOX, strategy, **options) if path else sk.Optimizer(BOX, strategy, **options)
    while left := trials - run.evaluations:
        batch = run.ask(min(left, 1000))
        run.tell(batch, (batch.x**2).sum(axis=1))
    return (lambda: sk.Study.open(path)) if path else (lambda: run)


def ratios(runs):
    seconds, rng = defaultdict(list), np.random.default_rng(0)

    def timed(size, name, call, *arguments, **options):
        started = time.process_time()
        result = getattr(runs[size](), call)(*arguments, **options)
        seconds[name, size].append(time.process_time() - started)
        return result

    for _ in range(CALLS):
        for size in (0, 1):
            batch = timed(size, "ask", "ask", 1)
            timed(size, "tell", "tell", batch, [712.0])
            timed(size, "correct", "tell", batch, [(batch.x**2).sum()], correct=True)
            timed(size, "add", "add", rng.uniform(-5, 5, 10), [99.0])
    return [median(seconds[name, 1]) / median(seconds[name, 0]) for name in ("ask", "tell", "correct", "add")]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=100_000)
    parser.add_argument("--round", type=int, default=10_000)
    options = parser.parse_args()
    cases = {
        f"{options.trials:,} trials, in rounds": [(trials, 100, False) for trials in (SMALL, options.trials)],
        f"{options.trials:,} trials, asynchronous": [
            (trials, 100, True) for trials in (SMALL, options.trials)
        ],
        f"a round of {options.round:,}": [(size // 3, size, False) for size in (SMALL, options.round)],
    }
    rows = []
    for case, sizes in cases.items():
        for kind in ("Optimizer", "Study"):
            with tempfile.TemporaryDirectory() as folder:
                paths = [Path(folder, name) if kind == "Study" else None for name in ("small.db", "large.db")]
                rows.append(
                    [
                        f"{case}, `{kind}`",
                        *ratios([filled(path, *size) for path, size in zip(paths, sizes, strict=True)]),
                    ]
                )
    print(tabulate(rows, [f"beside {SMALL}", "ask", "tell", "correct", "add"], "github", floatfmt=".2f"))


if __name__ == "__main__":
    main()
