"""Results compared with the record: which are new, which repeat, which complete and which replace."""

import difflib
import math
from collections.abc import Sequence

import numpy as np

from swarmkit.core.goal import Goal, is_nan
from swarmkit.core.readings import Reading
from swarmkit.core.results import Correction
from swarmkit.errors import InputError, id_ranges, short_repr
from swarmkit.machine.record.store import NO_BEST, Store
from swarmkit.machine.record.table import TOLD_VIOLATION, Details, Ids, Results, TrialTable

from .arguments import forgets, naming
from .layout import ResultLayout
from .merging import Merge, merge
from .recording import Told, record_told
from .scoring import as_told, constraint_name, expanded, named_outputs, scored
from .settings import Settings

_RUN_AGAIN = "id {} was pending with {}, which this result replaces: its corrections keep that"
_STAYS_INFEASIBLE = (
    "id {} was infeasible, and stays so, as a correction keeps what it leaves out: "
    "give its constraints, or a violation of 0, if it is feasible"
)


def retell(
    store: Store,
    table: TrialTable,
    ids: Ids,
    readings: list[Reading],
    layout: ResultLayout,
    correct: bool = False,
    places: Sequence[str] = (),
) -> Told:
    """Compare readings with their trials, which `table` has by id, and store what changes.

    Raises:
        InputError: If any result is not acceptable. Nothing is stored then.
    """
    settings, goal = store.settings, store.settings.goal
    rows = {id: row for row, id in enumerate(table.ids.tolist())}
    trials = [expanded(settings, table.results, row) for row in rows.values()]
    fates, warnings, cancelled, kept = dict[int, str](), dict[str, None](), table.cancelled, []
    untold = np.isnan(table.results.keys)
    for place, (id, reading) in enumerate(zip(ids, readings, strict=True)):
        row = rows[id]
        old, fate = trials[row], fates.get(id)
        with naming(places, place):
            reading = layout.aligned(reading)
            may_correct = correct and fate in (None, "noted")  # one call must not contradict itself
            merged = merge(goal, old, reading, may_correct)
            if cancelled[row]:
                merged = _only_notes(id, old, reading, merged)
            if merged.conflicts and untold[row] and not (fate or correct) and _is_whole(goal, reading):
                earlier = _describe(settings, old, merged.conflicts, layout.constraint_names)
                warnings[_RUN_AGAIN.format(id, earlier)] = None
            elif merged.conflicts:
                _check_correction(store, id, old, merged, layout, may_correct, len(places) > 1)
            trials[row] = _with_history(store, old, reading, merged, table.results, row)
            if merged.fills or merged.conflicts:
                warnings |= dict.fromkeys(
                    warnings_about(store, trials[row], reading, layout, not merged.conflicts)
                )
        if merged.conflicts and _keeps_violation(old, reading):
            kept.append(id)
        new_fate = _fate(goal, old, merged, bool(untold[row] and not cancelled[row]))
        untold[row] &= new_fate != "new"
        if fate in (None, "noted") and new_fate:
            fates[id] = new_fate
    if kept:
        warnings[_STAYS_INFEASIBLE.format(id_ranges(kept))] = None
    table.results = scored(settings, trials, untold)
    new, corrected, noted, completed = (
        [id for id, fate in fates.items() if fate == name] for name in Told._fields[:4]
    )
    told = Told(new, corrected, noted, completed, tuple(warnings))
    layout.save()
    record_told(store, told, table)
    return told


def _fate(goal: Goal, old: Details, merged: Merge, is_pending: bool) -> str | None:
    """The field of `Told` that the trial belongs in."""
    outputs, has_changed = merged.details.outputs, merged.fills or bool(merged.conflicts)
    if is_pending and outputs is not None:
        # A candidate waits for its values. Not so with limits: one that breaks them may never get any.
        if not goal.missing(outputs) or (has_changed and not goal.is_plain):
            return "new"
    elif has_changed:
        return "corrected" if merged.conflicts else "completed"
    return "noted" if has_changed or merged.details.notes != old.notes else None


def _is_whole(goal: Goal, reading: Reading) -> bool:
    return not any(map(math.isnan, goal.score(reading.outputs).values))


def _keeps_violation(old: Details, reading: Reading) -> bool:
    """Release 0.2 cleared the violation of a result that was corrected without one."""
    is_silent = reading.violation is None and reading.constraints is None and not reading.is_dict
    has_value = not any(map(is_nan, reading.outputs.values()))
    return is_silent and has_value and old.told_violation > 0


def warnings_about(
    store: Store, trial: Details, reading: Reading, layout: ResultLayout, may_warn: bool = True
) -> list[str]:
    """Warnings about an expanded trial that has taken in a reading.

    Raises:
        InputError: If a curve does not fit, or the run's objective seems to go by another name.
    """
    goal, outputs, warnings = store.settings.goal, trial.outputs or {}, []
    score = goal.score(outputs)
    unknown = [name for name, one in reading.outputs.items() if name not in goal.names and not is_nan(one)]
    if unknown and score.missing == ("value", *score.missing[1:]) and store.progress.best == NO_BEST:
        raise InputError(
            f'the result has the outputs {short_repr(list(reading.outputs))}, but no "value": give that too, '
            f'or name the objective, as in objectives={{"{unknown[0]}": "min"}} (--objective)'
        )
    for name in score.missing if unknown else ():
        if close := difflib.get_close_matches(name, unknown, n=1, cutoff=0.8):
            warnings.append(
                f"a result has the output {short_repr(close[0])} but not {short_repr(name)}, "
                "so it is partial: if that is a slip, tell it again under the right name"
            )
    states_total = reading.violation is not None and not reading.is_dict
    has_failed = any(map(math.isnan, (*score.values, trial.told_violation)))
    if may_warn and not states_total and not has_failed:
        warnings += filter(None, [layout.left_out(trial.constraints)])
    return warnings


def _only_notes(id: int, old: Details, reading: Reading, merged: Merge) -> Merge:
    """A cancelled trial may be told again as it was, or as failed."""
    says_nothing = reading.constraints is None and not reading.has_numbers
    if (merged.fills or merged.conflicts) and not says_nothing:
        raise InputError(f"id {id} is cancelled: to keep a result for its design, add it as a new trial")
    return Merge(old._replace(notes=merged.details.notes), False, [], merged.agrees)


def _check_correction(
    store: Store, id: int, old: Details, merged: Merge, layout: ResultLayout, correct: bool, has_others: bool
) -> None:
    if correct:
        if not store.keeps_all:
            raise InputError(f"id {id} cannot be corrected: {forgets(store.settings)} every result")
        return
    earlier, later = (
        _describe(store.settings, one, merged.conflicts, layout.constraint_names)
        for one in (old, merged.details)
    )
    others = ". Or leave it out to tell the others" if has_others else ""
    raise InputError(
        f"id {id} was already told as {earlier}, and cannot be changed to {later} "
        f"without correct=True (--correct){others}"
    )


def _describe(settings: Settings, trial: Details, conflicts: list[str | int], names: Sequence[str]) -> str:
    """The part of an expanded trial that conflicts, in the words of a message."""
    outputs, first = named_outputs(trial, names), conflicts[0]
    values, _ = as_told(settings, scored(settings, [trial]), 0)
    if first == TOLD_VIOLATION or (first in settings.objectives and (values or not settings.several)):
        shown = ", ".join(map(repr, values)) or "a failure"
        return f"{shown} with the violation {trial.told_violation!r}" if trial.told_violation else shown
    name = first if isinstance(first, str) else f"constraints.{constraint_name(names, first)}"
    return f"{name} = {short_repr(outputs[name], 40)}" if name in outputs else "a failure"


def _with_history(
    store: Store, old: Details, reading: Reading, merged: Merge, results: Results, row: int
) -> Details:
    """The merged trial, with all that it held among its corrections if a number or a note is replaced."""
    new, before = merged.details, old.notes or {}
    notes = dict(new.notes or {})
    overwrites_note = any(notes[name] != note for name, note in before.items())
    if not merged.conflicts and not overwrites_note:
        return new
    if merged.conflicts and "error" not in (reading.notes or {}):
        notes.pop("error", None)  # it said why the old result failed
    values, violation = as_told(store.settings, results, row)
    constraints = () if old.constraints is None else tuple(old.constraints.tolist())
    outputs = named_outputs(old, store.progress.constraint_names)
    value = values[0] if values else None
    archived = Correction(value, violation, values, constraints, before, store.now(), outputs)
    return new._replace(notes=notes or None, corrections=(*old.corrections, archived))
