"""Results for candidates that the study asked for."""

from collections.abc import Iterable, Sequence
from functools import cached_property

from swarmkit.core.goal import Goal
from swarmkit.core.results import Trial
from swarmkit.errors import InputError, short_repr
from swarmkit.machine.arguments import check_known
from swarmkit.machine.interface import open_run
from swarmkit.machine.queries import trials_of
from swarmkit.machine.record.table import ADDED
from swarmkit.machine.run import Run
from swarmkit.study.formats.entries import ResultEntry
from swarmkit.study.formats.export import describe_outputs, former_outputs
from swarmkit.study.study import Study

from .checks import check_numbers
from .comparing import check_constraints, differing_variable, is_among, new_notes, restored_outputs
from .receipt import NO_VALUE, Change, Receipt

_TOLD, _COMPLETED, _CORRECTED, _IN_PART = "Told", "completed", "corrected", "in part"
_NOTED, _KNOWN = "with new notes", "told before"
_FATES = (_TOLD, _COMPLETED, _CORRECTED, _IN_PART, _NOTED, _KNOWN, NO_VALUE)
_ADD_FIRST = "take it in with `swarmkit add` on this file, and then tell the file again"


def tell_entries(study: Study, entries: Sequence[ResultEntry], correct: bool = False) -> Receipt:
    """Tell all the entries that have an output or a note.

    Raises:
        InputError: If one is not acceptable. Nothing is changed then.
    """
    with open_run(study, write=any(entry.outputs or entry.notes for entry in entries)) as run:
        goal, added, to_tell = run.store.settings.goal, _AddedTrials(run), []
        receipt = Receipt(goal, dict.fromkeys(_FATES, 0))
        known = range(run.progress.trials)
        trials = trials_by_id(run, (one.id for one in entries if one.id is not None and one.id in known))
        for entry in entries:
            trial = None if entry.id is None else trials.get(entry.id)
            if trial is None or differing_variable(entry, trial, study.space):
                _pass_over(run, entry, trial, added.twin_of(entry), receipt)
                continue
            check_constraints(entry, goal.objectives, trial.outputs)
            if not correct:
                _check_not_outdated(entry, trial, goal)
            if entry.outputs or entry.notes:
                entry.notes = new_notes(entry, trial)
                to_tell.append((trial, entry))
            else:
                receipt.count(NO_VALUE)
        if to_tell:
            _store(study, run, to_tell, correct, receipt)
    return receipt


def trials_by_id(run: Run, ids: Iterable[int]) -> dict[int, Trial]:
    """These trials, as they are now."""
    return {trial.id: trial for trial in trials_of(run.store, sorted(set(ids)))}


def _store(
    study: Study, run: Run, pairs: list[tuple[Trial, ResultEntry]], correct: bool, receipt: Receipt
) -> None:
    told = run.tell(
        [trial.id for trial, _ in pairs],
        [restored_outputs(entry, trial) for trial, entry in pairs],
        notes=[entry.notes for _, entry in pairs],
        correct=correct,
        places=[entry.place for _, entry in pairs],
    )
    groups = {_NOTED: told.noted, _CORRECTED: told.corrected, _COMPLETED: told.completed, _TOLD: told.new}
    fates = {id: fate for fate, ids in groups.items() for id in ids}
    trials, stored = trials_by_id(run, fates), {}
    for before, entry in pairs:
        if (fate := fates.pop(before.id, None)) is None:
            receipt.count(_KNOWN if before.state != "pending" or entry.outputs else NO_VALUE)
            continue
        after = trials[before.id]
        if fate == _NOTED and after.outputs != before.outputs:
            fate = _IN_PART
        receipt.count(fate)
        receipt.changes.append(Change(entry, after, _remark(fate, before, after, receipt.goal)))
        if fate != _NOTED:
            stored[before.id] = entry
    receipt.warnings = [*(f"Warning: {one}" for one in told.warnings), *check_numbers(study, run, stored)]


def _remark(fate: str, before: Trial, after: Trial, goal: Goal) -> str:
    if fate == _CORRECTED:
        replaced = {name: one for name, one in before.outputs.items() if one != after.outputs.get(name)}
        return f" (was {describe_outputs(replaced or before.outputs, goal)})"
    if after.state == "pending":
        return " (new notes; still pending)" if fate == _NOTED else " (still pending)"
    return " (new notes)" if fate == _NOTED else ""


def _check_not_outdated(entry: ResultEntry, trial: Trial, goal: Goal) -> None:
    """The usual advice for a different result, to give --correct, would bring the slip back."""
    if any(is_among(entry.outputs, former_outputs(old, goal)) for old in trial.corrections):
        changed = [name for name, one in entry.outputs.items() if not is_among({name: one}, trial.outputs)]
        if changed and entry.total_violation is None:
            now, then = (
                describe_outputs({name: one[name] for name in changed if name in one}, goal)
                for one in (trial.outputs, entry.outputs)
            )
            raise InputError(
                f"{entry.place}: id {trial.id} was corrected to {now}, but this still has {then}: "
                "mend or delete it here. --correct would undo the correction"
            )


def _pass_over(run: Run, entry: ResultEntry, trial: Trial | None, twin: int | None, receipt: Receipt) -> None:
    """A row that is no candidate's is refused, unless it has no result or was added as the id `twin`."""
    space, place = run.store.settings.space, entry.place
    if twin is not None:
        receipt.count("added before")
        if trial is not None and trial.state == "pending":
            receipt.remarks.append(
                f"{place}: its result was added as id {twin}, so id {trial.id} is still pending: "
                "run it, or drop it with `swarmkit cancel`."
            )
    elif entry.id is None and not entry.outputs:
        receipt.count(NO_VALUE)
    elif entry.id is None:
        raise InputError(
            f"{place}: id must be a whole number, not empty: give the id from `ask`. "
            f"If the row is an experiment of your own, {_ADD_FIRST}"
        )
    elif trial is None:
        check_known(run.store, [entry.id], [place])
    elif name := differing_variable(entry, trial, space):
        asked, written = short_repr(trial.params[name]), short_repr(entry.cells[name])
        difference = f"{place}: id {trial.id} has {name} = {asked}, not {written}"
        if entry.outputs:
            raise InputError(
                f"{difference}. If that is the setting you really used, {_ADD_FIRST}. "
                "If not, check that the row belongs to this study and this id"
            )
        receipt.count(NO_VALUE)
        receipt.remarks.append(f"{difference}, so the row was skipped.")


class _AddedTrials:
    """A run's added trials. Finding them reads the whole study, so that waits until one is looked for."""

    def __init__(self, run: Run) -> None:
        self._run, self._goal = run, run.store.settings.goal

    def twin_of(self, entry: ResultEntry) -> int | None:
        """The id of the latest added trial that has, or had, the entry's design and outputs."""
        space = self._run.store.settings.space
        numbers = (one for one in entry.outputs.values() if isinstance(one, float) and one in self._by_number)
        if not entry.outputs or not entry.cells:
            return None
        for trial in reversed(self._by_number.get(next(numbers, None), [])):
            versions = [trial.outputs, *(former_outputs(old, self._goal) for old in trial.corrections)]
            if any(is_among(entry.outputs, one) for one in versions) and not differing_variable(
                entry, trial, space
            ):
                return trial.id
        return None

    @cached_property
    def _by_number(self) -> dict[float | None, list[Trial]]:
        """By each number that they have or had. All of them are under `None`."""
        store, found = self._run.store, dict[float | None, list[Trial]]()
        table = store.read(range(self._run.progress.trials))
        for trial in trials_of(store, table.ids[table.origins == ADDED].tolist()):
            versions = [trial.outputs, *(former_outputs(old, self._goal) for old in trial.corrections)]
            numbers = {one for outputs in versions for one in outputs.values() if isinstance(one, float)}
            for key in (None, *numbers):
                found.setdefault(key, []).append(trial)
        return found
