"""Slips that a result cannot show by itself: it is compared with what the study holds."""

import math
import statistics
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from swarmkit.machine.measurements import measurements
from swarmkit.machine.run import Run
from swarmkit.study.formats.entries import ResultEntry
from swarmkit.study.formats.percentages import check_percent_goal, check_percent_results
from swarmkit.study.study import Study, file_of

_FIRST_TRIALS, _LATEST_TRIALS = 100, 400
_LARGEST_NUMBERS = "largest_numbers"  # an attribute of the study file


def check_numbers(study: Study, run: Run, stored: Mapping[int, ResultEntry]) -> list[str]:
    """Call it in the transaction that has just stored these results, by id.

    Returns:
        Warnings, such as of a value that lies far outside all the others.

    Raises:
        InputError: If percentages stand beside plain numbers that may mean percent too.
    """
    if not stored:
        return []
    others, file = _other_values(run, stored), file_of(study)
    earlier = file.attribute(_LARGEST_NUMBERS) or {}
    largest, warnings = check_percent_results(stored.values(), earlier, others)
    warnings += check_percent_goal(list(stored.values()), run.store.settings.goal)
    if largest != earlier:
        file.set_attribute(_LARGEST_NUMBERS, largest)
    for name, told in others.items():
        given = ((id, entry.outputs.get(name)) for id, entry in stored.items())
        fresh = {id: one for id, one in given if isinstance(one, float) and math.isfinite(one)}
        for id, low, high in _outliers(fresh, told):
            warnings.append(
                f"Warning: the {name} {fresh[id]!r} of id {id} is far outside the others, which run from "
                f"{low:g} to {high:g}. If it is a slip, tell the right one with --correct."
            )
    return warnings


def _other_values(run: Run, stored: Mapping[int, ResultEntry]) -> dict[str, list[float]]:
    """The goal's outputs in the first and the latest trials, so that the cost stays the same."""
    count, goal = run.progress.trials, run.store.settings.goal
    ids = {*range(min(_FIRST_TRIALS, count)), *range(max(count - _LATEST_TRIALS, 0), count)} - stored.keys()
    names = [name for name in goal.names if any(name in entry.written for entry in stored.values())]
    outputs = measurements(run.store, sorted(ids)).outputs if names and ids else {}
    columns = {name: outputs.get(name, np.empty(0)) for name in names}
    return {name: one[np.isfinite(one)].tolist() for name, one in columns.items() if one.ndim == 1}


def _outliers(fresh: dict[int, float], told: Sequence[float]) -> Iterator[tuple[int, float, float]]:
    """The id of a fresh value that is further from the rest than they are wide, with their range."""
    values = sorted([*fresh.values(), *told])
    if len(values) < 4:
        return
    for extreme, rest in ((values[0], values[1:]), (values[-1], values[:-1])):
        spread = max(rest[-1] - rest[0], 0.05 * abs(statistics.median(rest)))
        gap = max(rest[0] - extreme, extreme - rest[-1])
        if 0 < max(1.5, 15 / len(rest)) * spread < gap:  # a few values tell little about their range
            yield from ((id, rest[0], rest[-1]) for id, value in fresh.items() if value == extreme)
