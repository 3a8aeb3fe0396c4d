"""The state machine. Each call of the user's is written here once, for any store."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from swarmkit.arrays import Floats
from swarmkit.core.batch import Batch
from swarmkit.core.notes import NotesLike
from swarmkit.core.readings import Reading
from swarmkit.errors import Finished, InputError, ResultsPending
from swarmkit.machine.record.store import Store
from swarmkit.machine.record.table import ASKED, NO_DETAILS, POLISH, Ids
from swarmkit.validation import check_bool, check_int

from . import steering
from .adding import Placed, forgive_rounding, match_added, placed
from .arguments import checked_ids, checked_readings, plain_results
from .layout import ResultLayout
from .listed import budget_of, without_repeats
from .merging import merge
from .polish import next_polish_round
from .proposals import next_candidates, next_round, pinned_candidates
from .recording import Recorder, end_round
from .retelling import Changes, Told, checked, naming, sort_out
from .revising import restart, revise
from .scoring import scored
from .settings import Revision


class Run:
    """`Optimizer` documents the rules. Call `begin` once on a new store."""

    def __init__(self, store: Store) -> None:
        self.store, self.progress, self._recorder = store, store.progress, Recorder(store)
        self._untold: Ids | None = None  # the last batch, until anything else happens

    def begin(self) -> None:
        """Make the first round now, so that a strategy which cannot start is refused at once.

        A steady strategy proposes at the last moment, with all that was added or corrected by then.
        """
        if not self.store.settings.steady:
            next_round(self.store)

    def end_round(self) -> None:
        """Let a strategy by rounds take the step that is overdue."""
        end_round(self.store)

    def is_done(self) -> bool:
        settings, progress = self.store.settings, self.progress
        if progress.iteration == settings.max_iterations or progress.evaluations == settings.max_evaluations:
            return True
        if settings.target is None and settings.patience is None and settings.candidates is None:
            return False
        return self.has_reached_target() or self.is_out_of_patience() or self.has_used_up_its_list()

    def has_handed_out_all(self) -> bool:
        """Is nothing left to ask, of the budget of evaluations or of the list of candidates?"""
        return self.progress.handed_out == budget_of(self.store)

    def must_wait(self) -> bool:
        """Can nothing more be asked until the candidates that are out are told?"""
        progress = self.progress
        is_round_out = not progress.waiting and progress.evaluations < progress.proposed
        return self.has_handed_out_all() or (is_round_out and not self.store.settings.asynchronous)

    def has_used_up_its_list(self) -> bool:
        return self.store.settings.max_evaluations != self.progress.evaluations == budget_of(self.store)

    def has_reached_target(self) -> bool:
        settings, (violation, value, _) = self.store.settings, self.progress.best
        return (
            settings.target is not None and not violation and value <= settings.target * settings.signs.item()
        )

    def is_out_of_patience(self) -> bool:
        patience, progress = self.store.settings.patience, self.progress
        return patience is not None and progress.evaluations - progress.last_gain >= patience

    def ask(
        self, n: int | None = None, fixed: Mapping[str, Any] | None = None, same: str | Sequence[str] = ()
    ) -> Batch:
        store, settings, progress = self.store, self.store.settings, self.progress
        if n is not None:
            n = check_int("n", n, 1)
        if fixed is not None or type(same) is not tuple or same:
            fixed, same = steering.checked_pins(settings, fixed, same)
            if fixed or same:
                return self._ask_pinned(n or 1, fixed, same)
        budget = settings.max_evaluations if settings.candidates is None else budget_of(store)
        if progress.handed_out != budget and not self.is_done():
            if settings.asynchronous:
                n = n or 1
                if progress.waiting < n:
                    next_candidates(store, n)
            elif settings.steady:
                if progress.evaluations == progress.proposed or progress.has_only_enqueued:
                    next_candidates(store, 0)
            elif progress.evaluations == progress.proposed or (progress.stale and not progress.handed_out):
                next_round(store)
        count = progress.waiting if budget is None else min(progress.waiting, budget - progress.handed_out)
        if not count or self.is_done():
            raise self._refusal()
        rows = store.queued(count if n is None else min(count, n))
        own = progress.enqueued and min(progress.enqueued, len(rows))
        if settings.candidates is not None:
            rows = np.concatenate((rows[:own], without_repeats(store, rows[own:], settings.encoding)))
        return self._hand_out(rows, progress.proposed, own)

    def _ask_pinned(self, n: int, fixed: Mapping[str, Any], same: Sequence[str]) -> Batch:
        """These candidates pass the queue by, since its designs need not have the settings."""
        settings, progress = self.store.settings, self.progress
        encoding = settings.encoding.with_fixed(fixed)
        count = min(n, (budget_of(self.store) or 0) - progress.handed_out)
        if not count or self.is_done():
            raise self._refusal()
        rows = pinned_candidates(self.store, count, encoding, same)
        return self._hand_out(rows, progress.proposed + len(rows), 0)

    def _refusal(self) -> Finished | ResultsPending:
        if not self.is_done():
            return ResultsPending(self.store.pending())
        reason = ""
        if self.has_reached_target():
            reason = ": it has reached its target"
        elif self.is_out_of_patience():
            reason = f": its patience of {self.store.settings.patience} results without a gain is spent"
        elif self.has_used_up_its_list():
            reason = ": its list of candidates is used up"
        return Finished(f"the run is finished after {self.progress.evaluations} evaluations{reason}")

    def _hand_out(self, rows: Floats, proposed: int, enqueued: int) -> Batch:
        """Make trials of the rows, of which the first `enqueued` are the user's own."""
        store, progress = self.store, self.progress
        ids, handed_out = range(progress.trials, progress.trials + len(rows)), progress.handed_out + len(rows)
        number = progress.handed_out - progress.overtaken if store.settings.steady else None
        store.append(ids, rows, ASKED, progress.round_iteration, number, enqueued)
        progress.trials, progress.handed_out, progress.proposed = ids.stop, handed_out, proposed
        progress.enqueued, self._untold = progress.enqueued - enqueued, ids
        return Batch(store.settings.space, ids, rows.copy())

    def tell(
        self,
        batch_or_ids: Any,
        values: Any,
        violations: Any = None,
        notes: NotesLike = None,
        correct: bool = False,
        places: Sequence[str] = (),
    ) -> Told:
        """`places` says where each result came from, such as a file's row, for the messages."""
        store, ids = self.store, checked_ids(batch_or_ids, values)
        if type(values) not in (np.ndarray, list) or violations is not None or notes is not None:
            values, violations, notes = _rereadable(values, violations, notes)
        is_last_batch = ids == self._untold  # the usual case needs no look into the record
        is_plain = is_last_batch or self._are_plain_candidates(ids)
        if is_plain and (results := plain_results(store, len(ids), values, violations, notes)) is not None:
            if not is_last_batch:
                order = sorted(range(len(ids)), key=ids.__getitem__)
                ids, results = [ids[place] for place in order], results.take(order)
            self._untold = None
            self._recorder.new(ids, results)
            return Told(ids)
        readings, layout = checked_readings(store, ids, values, violations, notes), ResultLayout(store)
        changes = sort_out(store, ids, readings, layout, check_bool("correct", correct), places)
        layout.save()
        self._store(changes)
        return changes.told

    def _are_plain_candidates(self, ids: Ids) -> bool:
        """Are they distinct candidates of the search that are pending, inside the space and without notes?"""
        if not len(ids) or len(set(ids)) < len(ids) or min(ids) < 0 or max(ids) >= self.progress.trials:
            return False
        table = self.store.read(ids)
        if len(table.ids) < len(ids) or any(one is not NO_DETAILS for one in table.results.details or ()):
            return False
        is_other = table.flags | (table.origins != ASKED) | ~np.isnan(table.results.keys)
        return not np.count_nonzero(is_other)

    def _store(self, changes: Changes) -> None:
        (told, table), recorder, self._untold = changes, self._recorder, None
        if told.noted:
            noted = table.take(np.isin(table.ids, told.noted))
            self.store.write(noted.ids.tolist(), noted.results)
        if edited := [*told.corrected, *told.completed]:
            recorder.edits(table.take(np.isin(table.ids, edited)), len(told.corrected))
        is_new = np.isin(table.ids, told.new)
        if len((polished := table.take(is_new & (table.origins == POLISH))).ids):
            recorder.polished(polished)
        if len((asked := table.take(is_new & (table.origins == ASKED))).ids):
            recorder.new(asked.ids.tolist(), asked.results, asked.outside)

    def add_results(
        self,
        points: Any,
        values: Any,
        violations: Any = None,
        notes: NotesLike = None,
        places: Sequence[str] = (),
    ) -> tuple[list[int], Told]:
        """The id of each point, and what has changed. A result that the run has already keeps its id."""
        store, designs = self.store, placed(self.store.settings, points, "add")
        values, violations, notes = _rereadable(values, violations, notes)
        count, first = len(designs.rows), self.progress.trials
        is_plain = count and designs.inside.all() and not (first and any(store.find(designs.rows)))
        if is_plain and (results := plain_results(store, count, values, violations, notes)) is not None:
            new = self._recorder.added(designs.rows, results, True)
            return list(new), Told(new)
        readings = checked_readings(store, range(first, first + count), values, violations, notes)
        return self._add_readings(designs, readings, places)

    def _add_readings(
        self, designs: Placed, readings: list[Reading], places: Sequence[str]
    ) -> tuple[list[int], Told]:
        store, settings, first = self.store, self.store.settings, self.progress.trials
        layout = ResultLayout(store)
        moved, trials, warnings = forgive_rounding(store, designs), [], dict[int, list[str]]()
        for place, reading in enumerate(readings):
            with naming(places, place):
                if place in moved:
                    reading = reading._replace(notes={**(reading.notes or {}), **moved[place]})
                if reading.is_empty:
                    raise InputError("a result to add needs at least one number, or None for a failure")
                readings[place] = reading = layout.aligned(reading)
                blank = NO_DETAILS._replace(params=designs.params.get(place))
                trials.append(merge(settings.goal, blank, reading, False).details)
                warnings[place] = checked(store, trials[-1], reading, layout)
        results = scored(settings, trials)
        ids = match_added(store, designs, readings, results)
        known = {id: readings[place] for place, id in enumerate(ids) if id is not None}
        changes = sort_out(
            store, list(known), list(known.values()), layout, False, (), store.read(sorted(known))
        )
        layout.save()
        self._store(changes)
        unknown = [place for place, id in enumerate(ids) if id is None]
        for is_inside, group in itertools.groupby(unknown, designs.inside.item):
            some = list(group)
            new = self._recorder.added(designs.rows[some], results.take(some), is_inside)
            for place, id in zip(some, new, strict=True):
                ids[place] = id
        texts = (*changes.told.warnings, *(text for place in unknown for text in warnings[place]))
        told = changes.told._replace(
            new=range(first, self.progress.trials), warnings=(*dict.fromkeys(texts),)
        )
        return [id for id in ids if id is not None], told

    def extend(self, max_iterations: int | None, max_evaluations: int | None) -> None:
        self.store.save_settings(self.store.settings.extended(max_iterations, max_evaluations))
        if self.is_out_of_patience():
            self.progress.last_gain = self.progress.evaluations

    def enqueue(self, points: Any) -> None:
        settings = steering.as_steady(self.store.settings, "enqueue")
        rows = settings.encoding.rows_to_ask(points, "enqueue")
        if len(rows) and settings is not self.store.settings:
            self._untold = None
            restart(self.store, settings)
        if len(rows):
            steering.enqueue(self.store, rows)

    def cancel(self, batch_or_ids: Any) -> list[int]:
        """The ids that were not cancelled before."""
        self._untold = None
        return steering.cancel(self.store, checked_ids(batch_or_ids, None))

    def revise(self, changes: Mapping[str, Any]) -> Revision | None:
        """What has changed, if anything has."""
        self._untold = None
        revision, store = revise(self.store, changes), self.store
        if revision and changes.keys() & {"objectives", "fit"} and (pending := store.pending()):
            self.tell(pending, [{}] * len(pending))  # some may have all that the new goal needs
        return revision

    def ask_polish(self, budget: int) -> Batch:
        """The next round of local refinement from the best result. It is empty once there is none.

        These trials are told as any others, but spend a budget of their own: `budget` is the most that all of
        the run's polish may take. Polish begins again if the search has gone on since.

        Raises:
            ResultsPending: If polish's last round is not all told.
        """
        return next_polish_round(self.store, 0 if self.has_reached_target() else budget)


def _rereadable(*arguments: Any) -> list[Any]:
    """The arguments with each iterator as a list, since the array path may give up after reading them."""
    return [list(one) if isinstance(one, Iterator) else one for one in arguments]
