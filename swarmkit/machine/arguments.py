"""The arguments of `tell`, `add` and `cancel`, checked and put in the record's form."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from swarmkit.arrays import Floats
from swarmkit.core.batch import Batch, ids_of
from swarmkit.core.coercion import as_numbers, listed
from swarmkit.core.evaluation import Evaluation, as_evaluation, has_violations
from swarmkit.core.notes import NotesLike, listed_notes
from swarmkit.core.padding import trimmed
from swarmkit.core.population import FAILED, make_keys
from swarmkit.core.readings import Reader, Reading
from swarmkit.errors import InputError, short_repr
from swarmkit.machine.record.store import Progress, Store
from swarmkit.machine.record.table import NO_DETAILS, Details, Ids, Results, TrialTable
from swarmkit.validation import check_int, is_labelled

from .scoring import ranked
from .settings import Settings


def checked_ids(batch_or_ids: Any, values: Any) -> Ids:
    """The ids of a tell. `values` is looked at only for slips that concern both."""
    if type(batch_or_ids) is Batch:
        if type(values) is not np.ndarray:
            _check_index(values, batch_or_ids)
        ids = ids_of(batch_or_ids)
        return ids if type(ids) is range else list(ids)
    if isinstance(values, Batch):
        raise InputError("tell takes the batch first and its values second: swap the two")
    if type(batch_or_ids) is range:
        return batch_or_ids
    found: list[int] = []
    for one in listed(batch_or_ids):
        if isinstance(one, Batch):
            found += ids_of(one)
        elif isinstance(one, Mapping) or (isinstance(one, np.ndarray) and one.ndim > 0):
            raise InputError(
                f"tell takes the batch or its ids, not the candidates' values: got {short_repr(one)}"
            )
        else:
            found.append(check_int("an id", one, -(2**63), 2**63))
    return found


def _check_index(values: Any, batch: Batch) -> None:
    """A series that is labelled by id, in another order, would give its values to the wrong candidates."""
    if is_labelled(values) and hasattr(values, "index"):
        labels = list(values.index)
        if labels not in (batch.ids, list(range(len(labels)))) and set(labels) == set(batch.ids):
            raise InputError(
                "the values' index has the batch's ids in another order: "
                "write tell(values.index, values), or pass a list in the order of the batch"
            )


@contextlib.contextmanager
def naming(places: Sequence[str], place: int) -> Iterator[None]:
    """Start the message of an `InputError` with where the result came from."""
    try:
        yield
    except InputError as error:
        if not places:
            raise
        raise InputError(f"{places[place]}: {error}") from None


def check_known(store: Store, ids: Ids, places: Sequence[str] = ()) -> None:
    """Raise `InputError` for an id that the run does not have."""
    count = store.progress.trials
    for place, id in enumerate(ids):
        if not 0 <= id < count:
            with naming(places, place):
                if not count:
                    raise InputError("nothing was asked yet: call ask() first, or add results of your own")
                raise InputError(f"there is no id {id}: the ids asked so far are 0 to {count - 1}")


def kept_trials(store: Store, ids: Ids, places: Sequence[str] = ()) -> TrialTable:
    """These trials, by id. It raises `InputError` for one that is unknown, or may have been forgotten."""
    check_known(store, ids, places)
    table = store.read(sorted(set(ids)))
    if not store.keeps_all:  # the answer must not depend on when old trials were last dropped
        kept = set(table.ids[table.pending | (table.iterations >= store.progress.iteration)].tolist())
        for place, id in enumerate(ids):
            if id not in kept:
                with naming(places, place):
                    raise InputError(f"id {id} was told in a past iteration, which {forgets(store.settings)}")
    return table


def forgets(settings: Settings) -> str:
    return "a run this long does not keep" if settings.history else "history=False does not keep"


def rereadable(*arguments: Any) -> list[Any]:
    """The arguments with each iterator as a list, since `plain_results` may give up after reading them."""
    return [list(one) if isinstance(one, Iterator) else one for one in arguments]


def plain_results(store: Store, count: int, values: Any, violations: Any, notes: NotesLike) -> Results | None:
    """The results of pending trials, if they need no more than array operations. Else it is `None`.

    That is the usual case: values, violations, and the constraints that the run has had before. It must
    give just what `checked_readings` and `scored` would.
    """
    settings, progress = store.settings, store.progress
    if not settings.goal.is_plain:
        return None
    if type(values) is list and not settings.several and set(map(type, values)) == {float}:
        values = np.array(values)
    if type(values) is np.ndarray and values.dtype == float and notes is None and not settings.several:
        if violations is None:
            if progress.constraint_count:
                return None
            values = as_numbers(values, count, "value")
            return Results(make_keys(-values if settings.maximize else values, None))
    elif _has_names(values):
        return None
    evaluation = as_evaluation(_wrapped(settings, values), count, len(settings.objectives))
    broken = evaluation.violations if violations is None else as_numbers(violations, count, "violation")
    if np.count_nonzero(broken < 0) or not _fits_layout(progress, evaluation, violations is not None):
        return None
    results = ranked(settings, evaluation.values, broken)
    failed = results.keys == FAILED
    if np.count_nonzero(failed) and not np.isnan(evaluation.values[failed]).all():  # a number to keep
        return None
    results.details = _details(evaluation, np.where(failed, broken, 0), listed_notes(notes, count))
    return results


def _has_names(values: Any) -> bool:
    if isinstance(values, list | tuple):
        kinds = set(map(type, values)) - {float}
        return any(issubclass(kind, Mapping) or hasattr(kind, "to_dict") for kind in kinds)
    return isinstance(values, Mapping) or is_labelled(values)


def _wrapped(settings: Settings, values: Any) -> Any:
    """A lone number or `None` is the result of one candidate."""
    return [values] if not settings.several and (values is None or np.isscalar(values)) else values


def _fits_layout(progress: Progress, evaluation: Evaluation, has_total: bool) -> bool:
    """Does it bring no new column, and leave out no constraint in silence?"""
    table, kinks = evaluation.constraints, evaluation.kinks
    if evaluation.residuals is not None or (kinks and tuple(kinks.groups.tolist()) != progress.groups):
        return False
    if table is None:
        return not progress.constraint_count or has_total or has_violations(evaluation)
    if table.shape[1] != progress.constraint_count:
        return False
    is_whole = not np.isnan(table).any() or not np.isnan(table[~np.isnan(evaluation.violations)]).any()
    return is_whole and evaluation.constraint_names in ((), progress.constraint_names)


def _details(evaluation: Evaluation, failure_violations: Floats, notes: Any) -> list[Details] | None:
    constraints, kinks, count = evaluation.constraints, evaluation.kinks, len(failure_violations)
    guides = np.where(np.isfinite(failure_violations), failure_violations, 0.0)
    if constraints is None and kinks is None and not (notes or evaluation.notes or np.count_nonzero(guides)):
        return None
    noted = [
        {**(own or {}), **(given or {})} or None
        for own, given in zip(evaluation.notes or [None] * count, notes or [None] * count, strict=True)
    ]
    tables = constraints, kinks and kinks.pieces
    rows = ([None] * count if table is None else map(trimmed, table) for table in tables)
    return [
        NO_DETAILS
        if levels is None and pieces is None and not guide and not note
        else Details(levels, pieces, guide, note)
        for levels, pieces, guide, note in zip(*rows, guides.tolist(), noted, strict=True)
    ]


def checked_readings(store: Store, ids: Ids, values: Any, violations: Any, notes: NotesLike) -> list[Reading]:
    """A reading for each id, with the violations and the notes that were given beside the values."""
    settings, count = store.settings, len(ids)
    readings = Reader(settings.goal, store.progress.output_names).read(_wrapped(settings, values), count)
    if violations is not None:
        pairs = zip(readings, as_numbers(violations, count, "violation").tolist(), strict=True)
        readings = [reading._replace(violation=violation) for reading, violation in pairs]
    for place, note in enumerate(listed_notes(notes, count) or ()):
        readings[place] = readings[place]._replace(notes={**(readings[place].notes or {}), **(note or {})})
    for id, reading in zip(ids, readings, strict=True):
        if (reading.violation or 0) < 0:
            raise InputError(
                f"a violation must be 0 or more, but id {id} has {reading.violation:g}: "
                "for a constraint g(x) <= 0, tell max(0, g(x))"
            )
    return readings
