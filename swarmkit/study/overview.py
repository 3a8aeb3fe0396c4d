"""A study at a glance, as `status` and `drive` show it."""

import dataclasses
from typing import Any

from swarmkit.core.goal import Goal
from swarmkit.core.results import Best
from swarmkit.errors import InputError
from swarmkit.machine.interface import open_run
from swarmkit.machine.queries import best_of, front_of
from swarmkit.machine.record.store import Store
from swarmkit.machine.record.table import is_partial

from .formats.export import broken_limits
from .study import Study, file_of


def summary(study: Study) -> dict[str, Any]:
    """The counters, the settings, and the best result or, with several objectives, the front."""
    with open_run(study) as run:  # one moment, whoever else is writing
        settings, progress, pending = run.store.settings, run.progress, len(run.store.pending())
        partial = _partial_ids(run.store)
        overview: dict[str, Any] = {
            "done": run.is_done(),
            "evaluations": progress.evaluations,
            "failed": len(run.store.failed()),
            "pending": pending,
            "partial": len(partial),
            "partial_ids": partial,
            "enqueued": progress.enqueued,
            "added": progress.added,
            "cancelled": progress.cancelled,
            "revised": len(settings.revisions),
            "corrected": progress.corrections,
            "iteration": progress.iteration,
            "max_evaluations": settings.max_evaluations,
            "max_iterations": settings.max_iterations,
            "strategy": file_of(study).strategy_name,
            "activity": progress.activity,
            "seed": settings.seed,
            "maximize": settings.maximize,
            "objectives": settings.objectives,
            "asynchronous": settings.asynchronous,
            "noisy": settings.noisy,
            "require": settings.require,
            "limits": settings.limits,
            "patience": settings.patience,
            "out_of_patience": run.is_out_of_patience(),
            "used_up_list": run.has_used_up_its_list(),
            "target": settings.target,
            "reached_target": run.has_reached_target(),
            "best": None,
        }
        estimates = ("estimate", "error", "chance_feasible") if settings.noisy else ()
        if settings.several:
            overview["front"] = [
                _fields(one, settings.goal, "values", *estimates) for one in front_of(run.store)
            ]
        elif (best := best_of(run.store)) is not None:
            overview["best"] = _fields(best, settings.goal, *estimates)
            if settings.goal.fit or progress.residual_count:
                overview["uncertainty"] = _uncertainty(run.store)
        return overview


def _uncertainty(store: Store) -> dict[str, Any] | None:
    from swarmkit.machine.uncertainty import uncertainty_of  # only a fit pays for loading SciPy

    try:
        return dataclasses.asdict(uncertainty_of(store))
    except InputError:  # the best result has no residuals
        return None


def _partial_ids(store: Store) -> list[int]:
    if len(store.settings.goal.names) == 1:  # so that a plain study is not read whole
        return []
    goal, table = store.settings.goal, store.read(range(store.progress.trials))
    table = table.take(table.told & ~table.cancelled & ~table.outside)
    pairs = zip(table.ids.tolist(), table.results.details or (), strict=False)
    return [id for id, details in pairs if is_partial(goal, details)]


def _fields(result: Best, goal: Goal, *more: str) -> dict[str, Any]:
    names = ("id", "x", "params", "value", "violation", "feasible", "outputs", *more)
    outputs = dict(zip(goal.objectives, result.values, strict=True)) | result.outputs
    return {name: getattr(result, name) for name in names} | {"broken_limits": broken_limits(goal, outputs)}
