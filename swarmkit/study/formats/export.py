"""A study's trials as `swarmkit export` writes them."""

import dataclasses
import datetime
import itertools
import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

from swarmkit.core.goal import Goal
from swarmkit.core.results import Correction, Trial
from swarmkit.io.json import json_ready
from swarmkit.io.numbers import plain_number
from swarmkit.io.text import fold_case
from swarmkit.machine.interface import AskTell, open_run
from swarmkit.study.study import Study, file_of

from .columns import Columns, constraint_in

STATES = ("pending", "complete", "partial", "failed", "outside", "cancelled")
"""A file with other states is no export, even if it has the same columns."""
LIMITS_COLUMN = "limits.broken"
OWN_VIOLATION = "violation.told"
"""In a study with limits, the column for a violation that was told as such."""


def columns_of(study: AskTell) -> Columns:
    """The study's columns as they are now."""
    with open_run(study) as run:
        return Columns(run)


def trial_table(study: Study) -> tuple[list[str], Iterator[list[Any]]]:
    """The columns and the rows. Origins, constraints and corrections get columns only if there are some.

    A first pass finds the columns, and any damage, before a row is out.
    """
    own = columns_of(study)
    count, constraints, notes, extras = 0, dict[str, None](), dict[str, Any](), set[str]()
    for trial in file_of(study).each_trial():
        count += 1
        constraints |= dict.fromkeys(filter(constraint_in, trial.outputs))
        notes |= _own_notes(trial)
        if trial.origin != "asked":
            extras.add("origin")
        if trial.corrections:
            extras.add("corrections")
        if own.goal.limits and trial.outputs.get("violation"):
            extras.add(OWN_VIOLATION)
    columns = ["id", *own.variables.values(), *own.outputs.values(), "violation", "state", "iteration"]
    taken = {*map(fold_case, columns), LIMITS_COLUMN, OWN_VIOLATION}

    def append(column: str, prefix: str) -> None:
        while fold_case(column) in taken:
            column = f"{prefix}.{column}"
        taken.add(fold_case(column))
        columns.append(column)

    of_limits = [LIMITS_COLUMN, *extras & {OWN_VIOLATION}] if own.goal.limits else []
    bookkeeping = [column for column in ("origin", "corrections") if column in extras]
    columns += [*constraints, *of_limits]
    for column in bookkeeping:
        append(column, "trial")
    for name in notes:
        # A reader drops one prefix "notes.", and would take "constraints.x" for a constraint.
        append(f"notes.{name}" if name.startswith("notes.") or constraint_in(name) else name, "notes")

    def row(trial: Trial) -> list[Any]:
        outputs = trial.outputs | _objectives(trial, own.goal, math.nan)
        kept = {
            LIMITS_COLUMN: "; ".join(broken_limits(own.goal, trial.outputs)),
            OWN_VIOLATION: trial.outputs.get("violation"),
            "origin": trial.origin,
            "corrections": "; ".join(_described(old, own.goal) for old in trial.corrections),
        }
        return [
            *(trial.id, *trial.params.values(), *(as_cell(outputs.get(name)) for name in own.outputs)),
            *(trial.violation, trial.state, trial.iteration),
            *map(trial.outputs.get, constraints),
            *map(kept.get, [*of_limits, *bookkeeping]),
            *map(as_cell, map(_own_notes(trial).get, notes)),
        ]

    return columns, map(row, itertools.islice(file_of(study).each_trial(), count))


def trial_objects(study: Study) -> list[dict[str, Any]]:
    """Each trial's fields, the limits, and the names of its objectives and constraints if they have any."""
    with open_run(study) as run:
        goal, names, trials = run.store.settings.goal, run.progress.constraint_names, study.trials
    objects = [dataclasses.asdict(trial) for trial in trials]
    for trial, fields in zip(trials, objects, strict=True):
        if list(goal.objectives) != ["value"]:
            fields["objectives"] = _objectives(trial, goal, None)
        if names:
            fields["constraint_names"] = names[: len(trial.constraints)]
        if goal.limits:
            fields["limits"] = [limit.text for limit in goal.limits]
    return objects


def _own_notes(trial: Trial) -> dict[str, Any]:
    """Without those that only repeat an output, as `drive` keeps a program's further numbers."""

    def repeats(name: str, note: Any) -> bool:
        number = plain_number(note) if isinstance(note, str) else note
        return name in trial.outputs and number == trial.outputs[name]

    return {name: note for name, note in trial.notes.items() if not repeats(name, note)}


def _objectives(trial: Trial, goal: Goal, failure: float | None) -> dict[str, float | None]:
    if trial.values:
        return dict(zip(goal.objectives, trial.values, strict=True))
    has_failed = trial.state in ("failed", "outside") and not (trial.state == "outside" and trial.outputs)
    return {name: trial.outputs.get(name, failure if has_failed else None) for name in goal.objectives}


def broken_limits(goal: Goal, outputs: Mapping[str, Any]) -> list[str]:
    """The limits, as they were written, that these outputs are known to break."""
    measured = ((limit, outputs.get(limit.name)) for limit in goal.limits)
    return [
        limit.text
        for limit, given in measured
        if given is not None
        and any(
            one < limit.low or one > limit.high for one in (given if isinstance(given, list) else [given])
        )
    ]


def as_cell(given: Any) -> Any:
    """A note or an output as one cell can hold it."""
    return json.dumps(json_ready(given)) if isinstance(given, list | dict) else given


def is_bookkeeping(column: str, text: str) -> bool:
    """Is this cell of an export the study's own account of the trial, and not a note?"""
    column = column.removeprefix("trial.")
    if column == "origin":
        return text in ("asked", "added", "polish")
    if column == "corrections":
        return text.startswith("was ")
    return column in ("state", "iteration", LIMITS_COLUMN, OWN_VIOLATION)


def former_outputs(old: Correction, goal: Goal) -> dict[str, Any]:
    """A correction's outputs. One from an earlier release has only values and a violation."""
    violation = {"violation": old.violation} if old.violation else {}
    return old.outputs or dict(zip(goal.objectives, old.values, strict=False)) | violation


def describe_outputs(outputs: Mapping[str, Any], goal: Goal) -> str:
    """A result in a few words. A lone objective needs no name."""
    shown = {name: one for name, one in outputs.items() if name != "violation" or one}
    if len(goal.objectives) == 1 and shown.keys() == goal.objectives.keys():
        return repr(*shown.values())
    parts = [
        f"{name} ({len(one):,} numbers)" if isinstance(one, list) else f"{name} {one!r}"
        for name, one in shown.items()
    ]
    return ", ".join(parts) or "a failure"


def _described(old: Correction, goal: Goal) -> str:
    time = datetime.datetime.fromtimestamp(old.changed_at or 0, datetime.UTC)
    notes = f" with the notes {json.dumps(old.notes, ensure_ascii=False)}" if old.notes else ""
    return f"was {describe_outputs(former_outputs(old, goal), goal)}{notes} until {time:%Y-%m-%d %H:%M} UTC"
