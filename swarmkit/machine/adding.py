"""Results that the run did not ask for: where their designs lie, and which of them are new."""

import itertools
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from swarmkit.arrays import Bools, Floats
from swarmkit.core.notes import NotesLike
from swarmkit.core.readings import Reading
from swarmkit.errors import InputError
from swarmkit.machine.record.store import Store
from swarmkit.machine.record.table import Details, Results
from swarmkit.space.points import rows_anywhere
from swarmkit.space.variables import Integer

from .arguments import checked_readings, naming, plain_results
from .layout import ResultLayout
from .merging import merge
from .recording import Told, record_added
from .retelling import retell, warnings_about
from .scoring import as_told, expanded, scored
from .settings import Settings

_MAX_COMPARED = 50
"""A result is compared with so many trials of its design, so that a file of repeats stays quick."""


class Placed(NamedTuple):
    """Designs as the record holds them."""

    rows: Floats
    inside: Bools
    params: dict[int, dict[str, Any]]
    """By position, those with a value that their variable cannot take."""


def placed(settings: Settings, points: Any, what: str) -> Placed:
    """Points as rows, whether today's space has them or not."""
    rows, params = rows_anywhere(settings.space, points, what)
    inside = settings.encoding.contains(rows)
    inside[list(params)] = False
    return Placed(rows, inside, params)


def add_results(
    store: Store, points: Any, values: Any, violations: Any, notes: NotesLike, places: Sequence[str]
) -> tuple[list[int], Told]:
    """The id of each point, and what has changed. A result that the run has already keeps its id."""
    designs, first = placed(store.settings, points, "add"), store.progress.trials
    count = len(designs.rows)
    is_plain = count and designs.inside.all() and not (first and any(store.find(designs.rows)))
    if is_plain and (results := plain_results(store, count, values, violations, notes)) is not None:
        new = record_added(store, designs.rows, results, designs.inside)
        return list(new), Told(new)
    readings = checked_readings(store, range(first, first + count), values, violations, notes)
    return _add_readings(store, designs, readings, places)


def _add_readings(
    store: Store, designs: Placed, readings: list[Reading], places: Sequence[str]
) -> tuple[list[int], Told]:
    layout, moved, trials, warnings = ResultLayout(store), _forgive_rounding(store, designs), [], []
    for place, reading in enumerate(readings):
        with naming(places, place):
            if place in moved:
                reading = reading._replace(notes={**(reading.notes or {}), **moved[place]})
            if reading.is_empty:
                raise InputError("a result to add needs at least one number, or None for a failure")
            readings[place] = reading = layout.aligned(reading)
            blank = Details(params=designs.params.get(place))
            trials.append(merge(store.settings.goal, blank, reading, False).details)
            warnings.append(warnings_about(store, trials[-1], reading, layout))
    results = scored(store.settings, trials)
    matches = _match(store, designs, readings, results)
    known = {id: readings[place] for place, id in enumerate(matches) if id is not None}
    told = retell(store, store.read(sorted(known)), list(known), list(known.values()), layout)
    unknown, new = [place for place, id in enumerate(matches) if id is None], range(0)
    if unknown:
        new = record_added(store, designs.rows[unknown], results.take(unknown), designs.inside[unknown])
    texts = dict.fromkeys((*told.warnings, *(text for place in unknown for text in warnings[place])))
    new_ids = iter(new)
    return [next(new_ids) if id is None else id for id in matches], told._replace(new=new, warnings=(*texts,))


def _forgive_rounding(store: Store, designs: Placed) -> dict[int, dict[str, Any]]:
    """Move into the space, in place, the designs that miss it only as a measured setting does.

    Returns:
        For each of them, by position, notes with the settings as they were given.
    """
    space, (rows, inside, params), notes = store.settings.space, designs, {}
    if inside.all():
        return {}
    moved, near = store.settings.encoding.within_rounding(rows)
    integers = rows[:, [isinstance(variable, Integer) for variable in space.values()]]
    near &= (integers % 1 == 0).all(axis=1)
    for place, twins in zip(np.flatnonzero(near).tolist(), store.find(rows[near]), strict=True):
        if not twins:  # else it was added before, when the space was another
            settings = zip(space, rows[place].tolist(), moved[place].tolist(), strict=True)
            notes[place] = {f"given.{name}": given for name, given, used in settings if given != used}
            rows[place], inside[place] = moved[place], True
            params.pop(place, None)
    return notes


class _Holder(NamedTuple):
    id: int
    trial: Details
    is_cancelled: bool


class _Holders:
    """The told trials that have the designs to add. Each can be claimed once."""

    def __init__(self, store: Store, found: list[list[int]]) -> None:
        design_of = {id: first for first, ids in {ids[0]: ids for ids in found if ids}.items() for id in ids}
        settings, table, self._claimed = store.settings, store.read(sorted(design_of)), set[int]()
        self._queues: defaultdict[Any, deque[_Holder]] = defaultdict(deque)
        cancelled = table.cancelled
        for row in np.flatnonzero(~np.isnan(table.results.keys)).tolist():
            holder = _Holder(table.ids.item(row), expanded(settings, table.results, row), cancelled.item(row))
            design = design_of[holder.id], _foreign(table.x[row], holder.trial.params)
            self._queues[design, "any"].append(holder)
            self._queues[design, as_told(settings, table.results, row)[0]].append(holder)
            for result in {(one.values, one.violation) for one in holder.trial.corrections}:
                self._queues[design, ("former", result)].append(holder)

    def claim(self, design: Any, key: Any, fits: Callable[[_Holder], bool]) -> int | None:
        """The id of the first free trial that fits, among those that have this key."""
        queue = self._queues.get((design, key), deque())
        while queue and queue[0].id in self._claimed:
            queue.popleft()
        for holder in itertools.islice(queue, _MAX_COMPARED):
            if holder.id not in self._claimed and fits(holder):
                self._claimed.add(holder.id)
                return holder.id
        return None


def _match(store: Store, designs: Placed, readings: list[Reading], results: Results) -> list[int | None]:
    """For each result to add, the id of a trial with this design that has it, or has a part of it.

    A trial is matched once, so that a file may hold repeats of an experiment that came out alike. If the
    trial has since been corrected, the reading is emptied, so that it brings nothing back.
    """
    found = store.find(designs.rows)
    holders, matches = _Holders(store, found), list[int | None]([None] * len(found))
    wanted = {
        place: (
            (ids[0], _foreign(designs.rows[place], designs.params.get(place))),
            as_told(store.settings, results, place),
        )
        for place, ids in enumerate(found)
        if ids
    }
    for place, (design, (values, _)) in wanted.items():
        matches[place] = holders.claim(design, values, partial(_holds, store, readings[place]))
    for place, (design, result) in wanted.items():
        if matches[place] is not None:
            continue
        if (id := holders.claim(design, ("former", result), lambda _: True)) is not None:
            matches[place], readings[place] = id, Reading({})
        else:  # one of the two may still lack its value
            key = () if result[0] else "any"
            matches[place] = holders.claim(design, key, partial(_holds, store, readings[place]))
    return matches


def _foreign(row: Floats, params: dict[str, Any] | None) -> str:
    """What tells apart designs whose rows are equal, as those with unknown options are."""
    return repr(params) if params and np.isnan(row).any() else ""


def _holds(store: Store, reading: Reading, holder: _Holder) -> bool:
    """Are the two the same measurement?"""
    old = holder.trial
    merged = merge(store.settings.goal, old, reading, False)
    if merged.conflicts or not merged.agrees:
        return False
    if holder.is_cancelled:
        return not merged.fills and merged.details.notes == old.notes
    if not store.settings.noisy:
        return True
    # With noise, a repeat may give the same reading. Another day or operator shows that it is one.
    notes = reading.notes or {}
    return any(
        all(known.get(name, note) == note for name, note in notes.items())
        for known in (old.notes or {}, *(one.notes for one in old.corrections))
    )
