"""Makes the runs that a folder lacks, and stores each as it ends."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

from swarmkit.errors import InputError
from swarmkit.runners.parallel.opening import open_pool, worker_count
from swarmkit.runners.parallel.pool import Pool, pickled
from swarmkit.validation import check_seconds

from ..experiment.planning import Experiment
from ..records import RunRecord
from ..storage.folder import (
    SETUP,
    append_runs,
    locked,
    read_folder,
    repair_journal,
    rewrite_runs,
    write_setup,
)
from ..storage.merging import check_redo, first_setup, merged, with_present_versions
from .progress import ComparisonProgress
from .scheduler import RunScheduler
from .worker import RunBundle, run_bundle

_SECONDS_BETWEEN_LOOKS = 2  # a cluster may gain workers, and a bar's clock should move

RunPool = Pool[RunBundle, list[RunRecord]]


def run_experiment(
    experiment: Experiment,
    folder: Path,
    workers: int | None,
    scheduler: str | None,
    progress: bool | None,
    redo: Sequence[str] = (),
    timeout: float | None = None,
) -> None:
    """Make the runs of an experiment that the folder lacks. The arguments are those of `compare`."""
    check_redo(redo, experiment.setup)
    if not (folder / SETUP).exists():
        first_setup(experiment.setup)  # so that a wrong reference leaves no empty folder behind
    timeout = check_seconds("timeout", timeout)
    with _open_pool(experiment, workers, scheduler, timeout) as pool, locked(folder):
        schedule = _prepare(experiment, folder, redo)
        with contextlib.closing(ComparisonProgress(schedule, progress)) as shown:
            _work_through(schedule, pool, folder, shown)


def _open_pool(
    experiment: Experiment, workers: int | None, scheduler: str | None, timeout: float | None
) -> RunPool:
    if scheduler is not None and workers is not None:
        raise InputError("give workers or a scheduler, not both: a scheduler brings its own workers")
    count = worker_count(-1 if workers is None else workers)
    if scheduler is not None or count > 1 or timeout:
        for label, thing in (*experiment.strategies.items(), *experiment.problems.items()):
            pickled(thing, label)  # refused now, and not at its first run
    # One thread even in this process, since sums round by the number of threads.
    what = "the strategy or the problem"
    return open_pool(run_bundle, count, scheduler=scheduler, what=what, timeout=timeout, one_thread=True)


def _prepare(experiment: Experiment, folder: Path, redo: Sequence[str]) -> RunScheduler:
    if (folder / SETUP).exists():
        old, stored = read_folder(folder)
        setup, kept = merged(folder, old, stored, experiment, redo)
        # The runs go first: a kill between the two writes must not leave old runs under new settings.
        if len(kept) < len(stored):
            rewrite_runs(folder, kept)
        else:
            repair_journal(folder, kept)
    else:
        setup, kept = first_setup(experiment.setup), []
    schedule = RunScheduler(experiment, setup, kept)
    if schedule.unfinished:
        setup = with_present_versions(setup, experiment.problems.values())
    write_setup(folder, setup)
    return schedule


def _work_through(schedule: RunScheduler, pool: RunPool, folder: Path, progress: ComparisonProgress) -> None:
    while schedule.unfinished:
        if not (width := pool.width):
            progress.say("The scheduler has no workers: waiting for one.")
        width = max(width, 1)
        for _ in range(pool.room):
            if (bundle := schedule.next_bundle(width)) is None:
                break
            pool.submit(bundle)
        ends, ended = pool.wait(_SECONDS_BETWEEN_LOOKS), []
        for end in ends:
            if end.crash is not None and len(end.job.numbers) > 1:
                schedule.split(end.job)
                continue
            runs = end.result if end.crash is None else end.job.crashed(end.crash)
            if runs:
                ended += runs
                schedule.finish(runs)
        if ended:
            append_runs(folder, ended)
        progress.advance(ended, width)
        if error := next((end.error for end in ends if end.error is not None), None):
            raise error
