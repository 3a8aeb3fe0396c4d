"""Between all that was told about a trial, and its results in the record, which the goal ranks."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from swarmkit.arrays import Bools
from swarmkit.core.goal import is_nan
from swarmkit.core.population import FAILED, make_keys, told_violation
from swarmkit.core.readings import excess
from swarmkit.machine.record.table import NO_DETAILS, PENDING, TOLD_VIOLATION, Details, Results

from .settings import Settings


def as_told(settings: Settings, results: Results, place: int) -> tuple[tuple[float, ...], float | None]:
    """The values with the user's signs, and the violation: `()` and `None` for a failure, or if pending."""
    violation = results.keys.item(place).real
    if not violation < math.inf:
        return (), None
    signed = zip(results.values_at(place), settings.signs.tolist(), strict=True)
    values = tuple(value * sign + 0.0 for value, sign in signed)  # adding 0 turns -0.0 into 0.0
    return values, told_violation(violation)


def expanded(settings: Settings, results: Results, place: int) -> Details:
    """A trial's details with all of its outputs, also those that its key holds."""
    details = results.details_at(place)
    if details.outputs is not None or math.isnan(results.keys.item(place).real):
        return details
    values, violation = as_told(settings, results, place)
    outputs = dict(zip(settings.objectives, values or [math.nan] * len(settings.signs), strict=True))
    if violation := violation or details.violation:
        outputs[TOLD_VIOLATION] = violation
    return details._replace(outputs=outputs)


def scored(settings: Settings, trials: Sequence[Details], untold: Bools | None = None) -> Results:
    """The results that the goal makes of expanded details. It is the reverse of `expanded`.

    The `untold` trials get the key of a pending one, whatever numbers they hold so far.

    Raises:
        InputError: If a fitted curve has the wrong length, or does not span the measurements.
    """
    goal, stored = settings.goal, list(trials)
    values, violations = np.full((len(trials), len(goal.objectives)), np.nan), np.zeros(len(trials))
    for place, details in enumerate(trials):
        if (outputs := details.outputs) is None:
            continue
        score, told = goal.score(outputs), details.told_violation
        values[place], violations[place] = score.values, score.violation + told
        guide, has_failed = 0.0, any(map(math.isnan, (*score.values, told)))
        if has_failed:
            guide = told + excess(goal.constraints(outputs))
        is_in_key = goal.is_plain and outputs.keys() - {TOLD_VIOLATION} == goal.objectives.keys()
        is_in_key &= untold is None or not untold[place]
        if is_in_key and (not has_failed or all(map(math.isnan, score.values))):
            outputs = None
        details = details._replace(violation=guide if math.isfinite(guide) else 0.0, outputs=outputs)
        stored[place] = NO_DETAILS if _is_blank(details) else details
    results = ranked(settings, values, violations)
    if untold is not None:
        results.keys[untold] = PENDING
    results.details = stored
    return results


def _is_blank(details: Details) -> bool:
    arrays = details.constraints, details.pieces, details.outputs
    texts = details.violation, details.notes, details.corrections, details.params
    return all(one is None for one in arrays) and not any(texts)


def ranked(settings: Settings, values: Any, violations: Any) -> Results:
    """Results without details, for a value or a row of values of each trial, with the user's signs."""
    minimised = values * settings.signs
    first = minimised
    if minimised.ndim == 2:
        first = np.where(np.isnan(minimised).any(axis=1), np.nan, minimised[:, 0])
    keys = make_keys(first, violations if np.count_nonzero(violations) else None)
    if not settings.several:
        return Results(keys)
    minimised[keys == FAILED] = np.inf
    return Results(keys, minimised)


def violation_apart(details: Details) -> float:
    """The part of an expanded trial's told violation that is not its constraints'."""
    total = details.told_violation
    apart = total - excess(details.constraints)
    return apart if apart > 1e-9 * total or apart == math.inf else 0.0


def constraint_name(names: Sequence[str], column: int) -> str:
    """A constraint without a name is numbered from 1."""
    return names[column] if column < len(names) else str(column + 1)


def named_outputs(details: Details, constraint_names: Sequence[str]) -> dict[str, Any]:
    """An expanded trial's outputs as `Trial.outputs` has them."""
    named = {
        name: output if isinstance(output, float) else _listed(output)
        for name, output in (details.outputs or {}).items()
        if name != TOLD_VIOLATION and not is_nan(output)
    }
    if apart := violation_apart(details):
        named.setdefault("violation", apart)
    for column, level in enumerate([] if details.constraints is None else details.constraints.tolist()):
        if not math.isnan(level):
            named[f"constraints.{constraint_name(constraint_names, column)}"] = level
    return named


def _listed(curve: Any) -> list[float]:
    """Lists that hold the one object `math.nan` compare equal, so equal trials do."""
    numbers: list[float] = curve.tolist()
    for place in np.flatnonzero(np.isnan(curve)).tolist():
        numbers[place] = math.nan
    return numbers
