"""How the cost of `minimize` and `drive` grows with ten times the evaluations, on two workers and a study.

The evaluations are trivial. Each run has a process of its own, and only that process is measured: its CPU
time after a short first run that pays for the imports, and its peak memory. It needs a POSIX system.
"""

import argparse
import contextlib
import io
import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tabulate import tabulate

import swarmkit as sk
from swarmkit.cli import root

SPACE = dict.fromkeys("abcd", (-5, 5))


def with_minimize(study):
    sk.minimize(lambda design: design["a"], study=study, workers=2, progress=False)


def with_drive(study):
    with contextlib.redirect_stdout(io.StringIO()):
        arguments = [
            "drive",
            str(study.path),
            "--workers",
            "2",
            "--",
            "echo",
            '{"value": {a}, "x": [{b}, {c}, {d}]}',
        ]
        root.main(arguments, standalone_mode=False)


def cost(loop, asynchronous, evaluations):
    for budget in (20, evaluations):
        with tempfile.TemporaryDirectory() as folder:
            options = {"max_evaluations": budget, "asynchronous": asynchronous, "seed": 1}
            study = sk.Study.create(Path(folder, "s.db"), SPACE, "lshade", **options)
            began = time.process_time()
            loop(study)
            seconds = time.process_time() - began
            assert study.evaluations == budget
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def cost_in_new_process(*arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(cost, *arguments).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--minimize", type=int, default=1000, help="evaluations of the smaller run")
    parser.add_argument("--drive", type=int, default=200, help="programs of the smaller run")
    options, rows = parser.parse_args(), []
    for name, loop in (("minimize", with_minimize), ("drive", with_drive)):
        size = getattr(options, name)
        for mode, asynchronous in (("rounds", False), ("asynchronous", True)):
            usual, larger = (cost_in_new_process(loop, asynchronous, count) for count in (size, 10 * size))
            growth = larger[0] / usual[0], larger[1] / usual[1]
            rows.append([name, mode, f"{size:,} to {10 * size:,}", *growth, 100 * larger[0] / size])
    headers = ["loop", "mode", "evaluations", "× CPU time", "× memory", "ms for each"]
    print(tabulate(rows, headers, "github", floatfmt=".2f"))


if __name__ == "__main__":
    main()
