"""How busy real workers are kept. The evaluations sleep for log-normal times, so they need no cores."""

import argparse
import contextlib
import logging
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from tabulate import tabulate

import swarmkit as sk

DASK_WORKERS = 2


def shares_busy(spans, workers):
    """The run's seconds, the share of busy workers in that time, and their share until the last start."""
    starts, ends = np.array(spans).T
    first, last_start = starts.min(), starts.max()
    whole = (ends - starts).sum() / (workers * (ends.max() - first))
    supplied = (np.minimum(ends, last_start) - starts).sum() / (workers * (last_start - first))
    return ends.max() - first, whole, supplied


def with_minimize(options, asynchronous):
    median = options.median

    def sleepy(x):
        began = time.time()
        time.sleep(median * np.random.default_rng(list(x.view(np.uint64))).lognormal(0, 1))
        value = float((10 ** np.linspace(0, 2, len(x)) * (x - 1) ** 2).sum())
        return sk.Evaluation(value, notes={"span": [began, time.time()]})

    result = sk.minimize(
        sleepy,
        [(-5, 5)] * 10,
        options.strategy,
        max_evaluations=options.evaluations,
        workers=options.workers,
        asynchronous=asynchronous,
        seed=1,
    )
    return *shares_busy([one.notes["span"] for one in result.optimizer.trials], options.workers), result.fun


@contextlib.contextmanager
def drive_flags(options):
    if not options.scheduler:
        yield ["--workers", str(options.workers)]
        return
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=DASK_WORKERS,
        threads_per_worker=options.workers // DASK_WORKERS,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.ERROR,
    ) as cluster:
        yield ["--scheduler", cluster.scheduler_address]


def with_drive(options):
    times = options.median * np.random.default_rng(1).lognormal(0, options.sigma, options.evaluations)
    with tempfile.TemporaryDirectory() as folder, drive_flags(options) as flags:
        Path(folder, "sleep.sh").write_text(
            f"times=({' '.join(f'{one:.3f}' for one in times)})\n"
            "began=$EPOCHREALTIME; sleep ${times[$1]}\n"
            'echo "{\\"value\\": $2, \\"span\\": [$began, $EPOCHREALTIME]}"\n'
        )
        study = sk.Study.create(
            Path(folder, "s.db"),
            {"x": (-5, 5)},
            options.strategy,
            max_evaluations=options.evaluations,
            asynchronous=True,
            seed=1,
        )
        command = [sys.executable, "-m", "swarmkit", "drive", "s.db", *flags, "--"]
        program = ["env", "LC_ALL=C", "bash", "sleep.sh", "{id}", "{x}"]
        subprocess.run([*command, *program], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        return shares_busy([one.notes["span"] for one in study.trials], options.workers)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    kinds = parser.add_subparsers(dest="kind", required=True)
    for kind, workers, evaluations, median in (("minimize", 32, 3000, 0.3), ("drive", 64, 1280, 8)):
        one = kinds.add_parser(kind)
        one.add_argument("--strategy", default="auto")
        one.add_argument("--workers", type=int, default=workers)
        one.add_argument("--evaluations", type=int, default=evaluations)
        one.add_argument("--median", type=float, default=median, help="seconds of an evaluation")
    one.add_argument("--sigma", type=float, default=0.25, help="of the times' logarithms")
    one.add_argument("--scheduler", action="store_true", help="on a Dask cluster on this machine")
    options = parser.parse_args()

    headers = ["", "seconds", "busy", "busy until the last start", "error"]
    if options.kind == "drive":
        rows = [("--scheduler" if options.scheduler else "--workers", *with_drive(options))]
    else:
        modes = {"asynchronous": True, "rounds": False}
        rows = [(name, *with_minimize(options, mode)) for name, mode in modes.items()]
    print(tabulate(rows, headers[: len(rows[0])], "github", floatfmt=("", ".1f", ".1%", ".1%", ".2g")))


if __name__ == "__main__":
    main()
