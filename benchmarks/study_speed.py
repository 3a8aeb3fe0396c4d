"""Time and memory of `swarmkit reproduce`, with two workers and with one.

    python benchmarks/study_speed.py             the quick study, three times each
    python benchmarks/study_speed.py --full      the whole study, once each

Other flags, such as `--tables 5`, go to `swarmkit reproduce`. Every run must give the same results.
"""

import argparse
import contextlib
import csv
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil
from tabulate import tabulate

REPRODUCE = [sys.executable, "-m", "swarmkit", "reproduce"]


class Measure(NamedTuple):
    seconds: float
    peak_bytes: int
    results: tuple[tuple[str, ...], ...]


def resident_bytes(parent: psutil.Process) -> int:
    """Of the whole process tree. Shared libraries count once for each process, so this errs high."""
    with contextlib.suppress(psutil.NoSuchProcess):
        return sum(one.memory_info().rss for one in (parent, *parent.children(recursive=True)))
    return 0


def measure(flags: list[str], workers: int) -> Measure:
    with tempfile.TemporaryDirectory() as folder:
        started, peak = time.perf_counter(), 0
        command = [*REPRODUCE, *flags, "--workers", str(workers), "--out", folder]
        with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
            while process.poll() is None:
                peak = max(peak, resident_bytes(process))
                time.sleep(0.25)
        seconds = time.perf_counter() - started
        if process.returncode:
            sys.exit(f"reproduce ended with exit code {process.returncode}")
        with Path(folder, "runs.csv").open(newline="") as file:
            rows = list(csv.DictReader(file))
    if any(row["value"] == "nan" for row in rows):
        sys.exit("some runs crashed")
    results = tuple(tuple(cell for name, cell in row.items() if name != "seconds") for row in rows)
    return Measure(seconds, peak, results)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--full", action="store_true", help="the whole study rather than the quick one")
    parser.add_argument("--repeats", type=int, help="how often to time each number of workers")
    parser.add_argument("--workers", type=int, nargs="+", default=[2, 1], help="by default 2 and 1")
    options, flags = parser.parse_known_args()
    flags += [] if options.full else ["--quick"]

    measure([*flags, "--quick", "--runs", "1"], max(options.workers))  # fills Numba's cache
    measures: dict[int, list[Measure]] = {workers: [] for workers in options.workers}
    for _ in range(options.repeats or (1 if options.full else 3)):
        for workers, taken in measures.items():
            taken.append(measure(flags, workers))
    if len({one.results for taken in measures.values() for one in taken}) > 1:
        sys.exit("the results differ between repeats or numbers of workers")

    seconds = {
        workers: statistics.median(one.seconds for one in taken) for workers, taken in measures.items()
    }
    rows = [
        (
            workers,
            len(taken[0].results),
            f"{seconds[workers]:.1f}",
            f"{seconds[min(seconds)] / seconds[workers]:.2f}",
            f"{max(one.peak_bytes for one in taken) / 2**20:.0f}",
        )
        for workers, taken in sorted(measures.items())
    ]
    print(tabulate(rows, ["workers", "runs", "median seconds", "speed-up", "peak MB"], tablefmt="pipe"))


if __name__ == "__main__":
    main()
