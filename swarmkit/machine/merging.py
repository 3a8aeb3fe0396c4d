"""The one rule for telling again: what is left out is kept, a gap is filled, a change is a conflict."""

import math
from typing import Any, NamedTuple

import numpy as np

from swarmkit.core.goal import RESIDUALS, Goal, is_nan
from swarmkit.core.padding import stack_padded, trimmed
from swarmkit.core.readings import Reading, excess
from swarmkit.machine.record.table import TOLD_VIOLATION, Details

from .scoring import violation_apart


class Merge(NamedTuple):
    """What a reading does to a trial."""

    details: Details
    """The expanded trial, with the reading's numbers and notes in place."""
    fills: bool
    """Does it bring a number that the trial lacked?"""
    conflicts: list[str | int]
    """What it replaces: outputs by name, constraints by column, or `TOLD_VIOLATION`."""
    agrees: bool
    """Does it repeat an output that the trial has?"""


def merge(goal: Goal, old: Details, new: Reading, correct: bool) -> Merge:
    """Put an aligned reading into an expanded trial. With `correct`, a `NaN` withdraws the stored number."""
    notes = {**(old.notes or {}), **(new.notes or {})} or None
    if new.is_empty:
        return Merge(old._replace(notes=notes), False, [], False)
    new = _with_meant_violation(old, new, correct)
    outputs, conflicts, fills, agrees = _merged_outputs(goal, old, new, correct)
    constraints = old.constraints
    if constraints is None:
        constraints = new.constraints
        fills |= constraints is not None
    elif new.constraints is not None:
        before, after = stack_padded([old.constraints, new.constraints])
        conflicts += np.flatnonzero((before < after) | (before > after)).tolist()
        fills |= bool((np.isnan(before) & ~np.isnan(after)).any())
        constraints = np.where(np.isnan(after), before, after)

    if new.is_dict and (fills or new.constraints is not None) and _repeats_violation(old, new):
        new = new._replace(violation=None)
    before_total, total = outputs.pop(TOLD_VIOLATION, 0.0), _total(old, new, constraints)
    if not math.isfinite(total) and all(map(is_nan, outputs.values())):
        total = before_total  # it says no more than the failure does
    if new.violation is not None and not _same(total, before_total):
        is_unfinished = old.outputs is None or bool(goal.missing(old.outputs))
        if math.isnan(before_total) or (is_unfinished and not before_total):
            fills = True
        else:
            conflicts.append(TOLD_VIOLATION)
            constraints = None if new.constraints is None else constraints
    if total:
        outputs[TOLD_VIOLATION] = total
    pieces = trimmed(new.kinks.pieces) if new.kinks else None
    if pieces is None and not conflicts:
        pieces = old.pieces
    details = old._replace(outputs=outputs, constraints=constraints, pieces=pieces, notes=notes)
    return Merge(details, fills or old.outputs is None, conflicts, agrees)


def _merged_outputs(
    goal: Goal, old: Details, new: Reading, correct: bool
) -> tuple[dict[str, Any], list[str | int], bool, bool]:
    stored = old.outputs or {}
    outputs, conflicts, fills, agrees = dict(stored), list[str | int](), False, False
    is_failure = not new.has_numbers
    has_numbers = any(not is_nan(output) for name, output in stored.items() if name != TOLD_VIOLATION)
    # A failure as a whole, or a number that was withdrawn, must not come back unless that is meant.
    guards_failures = not has_numbers or bool(old.corrections)
    first = next(iter(goal.objectives))
    for name, output in new.outputs.items():
        if name in stored and _same(stored[name], output):
            agrees |= is_failure or not is_nan(output)
            continue
        if is_nan(output):
            has_value = name in stored or (name == first and not math.isnan(goal.score(stored).values[0]))
            if has_value and not correct and (not is_failure or _fails_a_gap(goal, stored, new)):
                continue  # a gap in a row that brings other numbers, or the failure of the rest
            conflicts += [name] * has_value
            fills |= not has_value and name in (*goal.objectives, *goal.names)
        elif name in stored and (guards_failures or not is_nan(stored[name])):
            conflicts.append(name)
        else:
            fills = True
        outputs[name] = output
    # A sum of squares that was told as failed, or told outright, gives way to what it derives from.
    sources = [name for name in (goal.fit.measured if goal.fit else [RESIDUALS]) if name != first]
    has_sources = not is_failure and first not in new.outputs and not new.outputs.keys().isdisjoint(sources)
    if has_sources and first in stored:
        has_failed = is_nan(stored[first])
        is_another_sum = not has_failed and RESIDUALS not in stored and goal.residuals(outputs) is None
        if has_failed or is_another_sum or RESIDUALS in conflicts:
            del outputs[first]
            conflicts += [first] * (guards_failures or is_another_sum)
            fills = True
    return outputs, conflicts, fills, agrees


def _fails_a_gap(goal: Goal, stored: dict[str, Any], failure: Reading) -> bool:
    """Does a failure name an objective, or a fitted output, that the trial has no number for?"""
    sources = goal.fit.measured if goal.fit else goal.objectives
    has_values = not any(map(math.isnan, goal.score(stored).values))
    return not has_values and any(
        is_nan(stored.get(name, math.nan)) for name in sources.keys() & failure.outputs
    )


def _with_meant_violation(old: Details, new: Reading, correct: bool) -> Reading:
    """The reading with a violation only if it means one."""
    if new.constraints is not None:
        if new.violation is None and not new.is_dict and violation_apart(old):
            return new._replace(violation=0.0, is_dict=True)  # an Evaluation's constraints are all of it
    elif new.outputs and not new.has_numbers:
        if new.violation == 0:  # it only fills a column
            return new._replace(violation=None)
    elif new.violation is None and correct and math.isnan(old.told_violation):
        return new._replace(violation=excess(old.constraints), is_dict=False)  # the failure is mended
    return new


def _repeats_violation(old: Details, new: Reading) -> bool:
    """Is the violation that a dict gives on top of the constraints the one that the trial has?"""
    if new.violation is None or math.isnan(old.told_violation):
        return False
    return math.isclose(new.violation, violation_apart(old), rel_tol=1e-9)


def _total(old: Details, new: Reading, constraints: Any) -> float:
    """The trial's told violation, constraints included."""
    before = old.told_violation
    if new.violation is None:
        if new.constraints is None or (old.constraints is not None and _same(old.constraints, constraints)):
            return before
        return violation_apart(old) + excess(constraints)
    if not new.is_dict:
        return new.violation
    if new.constraints is not None:
        return new.violation + excess(constraints)
    return before if new.violation and _repeats_violation(old, new) else new.violation


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        return one == other or (math.isnan(one) and math.isnan(other))
    return np.array_equal(one, other, equal_nan=True)
