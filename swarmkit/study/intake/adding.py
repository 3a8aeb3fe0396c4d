"""Results that the study did not ask for."""

from collections.abc import Mapping, Sequence

import numpy as np

from swarmkit.core.results import Trial
from swarmkit.errors import InputError, did_you_mean, id_ranges, short_repr
from swarmkit.machine.interface import open_run
from swarmkit.machine.run import Run
from swarmkit.space.space import Space
from swarmkit.space.variables import Choice, to_number
from swarmkit.study.formats.entries import ResultEntry
from swarmkit.study.study import Study

from .checks import check_numbers
from .comparing import check_constraints, differing_variable, is_among
from .receipt import NO_VALUE, Change, Receipt
from .telling import trials_by_id

_KNOWN, _OUTSIDE = "there already", "of them outside the space"


def add_entries(study: Study, entries: Sequence[ResultEntry]) -> Receipt:
    """Add all the entries that have a result which the study does not hold yet.

    Raises:
        InputError: If one is not acceptable. Nothing is changed then.
    """
    filled = [entry for entry in entries if entry.outputs]
    with open_run(study, write=bool(filled)) as run:
        goal = run.store.settings.goal
        receipt = Receipt(goal, dict.fromkeys(("Added", _OUTSIDE, "completed", _KNOWN, NO_VALUE), 0))
        receipt.count(NO_VALUE, len(entries) - len(filled))
        if own := _not_asked(run, filled, receipt):
            for entry in own:
                check_constraints(entry, goal.objectives, {})
            _store(study, run, own, receipt)
    return receipt


def _not_asked(run: Run, entries: list[ResultEntry], receipt: Receipt) -> list[ResultEntry]:
    """Leave out the rows of a sheet from `ask` that were run as they were asked. They are for `tell`."""
    count, space = run.progress.trials, run.store.settings.space
    ids = (one.id for one in entries if one.id is not None and one.id < count and not one.is_exported)
    trials = {id: one for id, one in trials_by_id(run, ids).items() if one.origin == "asked"}
    others, to_tell = [], []
    for entry in entries:
        trial = None if entry.id is None or entry.is_exported else trials.get(entry.id)
        if trial is None or differing_variable(entry, trial, space) is not None:
            others.append(entry)
        elif trial.state != "pending" and is_among(entry.outputs, trial.outputs):
            receipt.count(_KNOWN)
        else:
            receipt.count("left for tell")
            to_tell.append(trial.id)
    if to_tell:
        receipt.remarks.append(
            f"These ids were run as they were asked, so give them to `swarmkit tell`: {id_ranges(to_tell)}."
        )
    return others


def _store(study: Study, run: Run, entries: list[ResultEntry], receipt: Receipt) -> None:
    first_new = run.progress.trials
    ids, told = run.add_results(
        [entry.params for entry in entries],
        [entry.outputs for entry in entries],
        notes=[entry.notes for entry in entries],
        places=[entry.place for entry in entries],
    )
    by_id = dict(zip(ids, entries, strict=True))
    added = {id: entry for id, entry in by_id.items() if id >= first_new}
    completed = {id: by_id[id] for id in told.completed}
    receipt.count("Added", len(added))
    receipt.count("completed", len(completed))
    receipt.count(_KNOWN, len(entries) - len(added) - len(completed))
    remarks = dict.fromkeys(told.noted, " (new notes)") | dict.fromkeys([*completed, *added], "")
    trials = trials_by_id(run, remarks)
    receipt.changes = [Change(by_id[id], trial, remarks[id]) for id, trial in trials.items()]
    new = [change for change in receipt.changes if change.trial.id in added]
    _report_moves(new, receipt)
    for entry, trial, _ in new:
        if trial.state == "outside":
            receipt.count(_OUTSIDE)
            receipt.remarks.append(
                f"{entry.place}: {_why_outside(trial, study.space)}, so id {trial.id} is kept, "
                "but cannot be the best. If that is a slip, `swarmkit cancel` withdraws it."
            )
    _report_repeats(run, added, first_new, receipt)
    receipt.warnings = [f"Warning: {one}" for one in told.warnings]
    receipt.warnings += check_numbers(study, run, added | completed)


def _report_moves(changes: list[Change], receipt: Receipt) -> None:
    """One remark for all the designs that missed a bound or a rule only by rounding."""
    moves = []
    for entry, trial, _ in changes:
        our_notes = trial.notes.keys() - entry.notes.keys()
        if names := [name for name in entry.params if f"given.{name}" in our_notes]:
            moves.append((entry, trial, names[0]))
    if moves:
        entry, trial, name = moves[0]
        likewise = f" Likewise {len(moves) - 1:,} more." if len(moves) > 1 else ""
        receipt.remarks.append(
            f"{entry.place}: the design misses a bound or a rule only by rounding, so it counts, with {name} "
            f"{trial.params[name]:.6g} for {entry.params[name]:.6g}. Its notes keep what was given.{likewise}"
        )


def _report_repeats(run: Run, added: Mapping[int, ResultEntry], first_new: int, receipt: Receipt) -> None:
    """A file that was mended and is added again leaves the wrong result in the study."""
    if run.store.settings.noisy or not first_new or not added:
        return
    table = run.store.read(range(first_new, run.progress.trials))
    known = ~np.isnan(table.x).any(axis=1)
    for id, twins in zip(table.ids[known].tolist(), run.store.find(table.x[known]), strict=True):
        if twins and twins[0] < first_new:
            receipt.remarks.append(
                f"{added[id].place}: id {twins[0]} has the same design, and both count. "
                "`swarmkit cancel` withdraws one."
            )


def _why_outside(trial: Trial, space: Space) -> str:
    for name, value in trial.params.items():
        try:
            if value is not None:
                to_number(space[name], value)
        except InputError:
            options = variable.options if isinstance(variable := space[name], Choice) else ()
            hint = did_you_mean(str(value), (one for one in options if isinstance(one, str)))
            return f"{name} = {short_repr(value)} is outside the space{hint}"
    return "it breaks a rule of --require"
