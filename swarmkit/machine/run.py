"""The state machine. Each call of the user's is written here once, for any store."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from swarmkit.arrays import Floats
from swarmkit.core.batch import Batch
from swarmkit.core.evaluation import Evaluation
from swarmkit.core.notes import NotesLike
from swarmkit.errors import Finished, ResultsPending
from swarmkit.machine.record.store import Store
from swarmkit.machine.record.table import ASKED, NO_DETAILS, Ids
from swarmkit.validation import check_bool, check_int

from . import steering
from .adding import add_results
from .arguments import checked_ids, checked_readings, kept_trials, plain_results, rereadable
from .layout import ResultLayout
from .listed import budget_of, without_repeats
from .polish import next_polish_round
from .proposals import next_candidates, next_round, pinned_candidates
from .recording import Told, record_new
from .retelling import retell
from .revising import restart, revise
from .settings import Revision

_REREADABLE = frozenset({np.ndarray, list, Evaluation})


class Run:
    """`Optimizer` documents the rules. Call `begin` once on a new store."""

    def __init__(self, store: Store) -> None:
        self.store, self.progress = store, store.progress
        self._untold: Ids | None = None  # the last batch, until anything else happens

    def begin(self) -> None:
        """Make the first round now, so that a strategy which cannot start is refused at once.

        A steady strategy proposes at the last moment, with all that was added or corrected by then.
        """
        if not self.store.settings.steady:
            next_round(self.store)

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
        if progress.handed_out == budget or self.is_done():
            raise self._refusal()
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
        if not count or progress.iteration == settings.max_iterations:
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
        if type(values) not in _REREADABLE or violations is not None or notes is not None:
            values, violations, notes = rereadable(values, violations, notes)
        is_last_batch = ids == self._untold  # the usual case needs no look into the record
        is_plain = is_last_batch or self._are_plain_candidates(ids)
        if is_plain and (results := plain_results(store, len(ids), values, violations, notes)) is not None:
            if not is_last_batch:
                order = sorted(range(len(ids)), key=ids.__getitem__)
                ids, results = [ids[place] for place in order], results.take(order)
            self._untold = None
            record_new(store, ids, results)
            return Told(ids)
        readings, self._untold = checked_readings(store, ids, values, violations, notes), None
        table, correct = kept_trials(store, ids, places), check_bool("correct", correct)
        return retell(store, table, ids, readings, ResultLayout(store), correct, places)

    def _are_plain_candidates(self, ids: Ids) -> bool:
        """Are they distinct candidates of the search that are pending, inside the space and without notes?"""
        if not len(ids) or len(set(ids)) < len(ids) or min(ids) < 0 or max(ids) >= self.progress.trials:
            return False
        table = self.store.read(ids)
        if len(table.ids) < len(ids) or any(one is not NO_DETAILS for one in table.results.details or ()):
            return False
        is_other = table.flags | (table.origins != ASKED) | ~np.isnan(table.results.keys)
        return not np.count_nonzero(is_other)

    def add_results(
        self,
        points: Any,
        values: Any,
        violations: Any = None,
        notes: NotesLike = None,
        places: Sequence[str] = (),
    ) -> tuple[list[int], Told]:
        """The id of each point, and what has changed."""
        values, violations, notes = rereadable(values, violations, notes)
        self._untold = None
        return add_results(self.store, points, values, violations, notes, places)

    def extend(self, max_iterations: int | None, max_evaluations: int | None) -> None:
        self.store.save_settings(self.store.settings.extended(max_iterations, max_evaluations))
        if self.is_out_of_patience():
            self.progress.last_gain = self.progress.evaluations

    def enqueue(self, points: Any) -> None:
        settings = steering.as_steady(self.store.settings, "enqueue")
        rows = settings.encoding.rows_to_ask(points, "enqueue")
        if len(rows):
            if settings is not self.store.settings:
                self._untold = None
                restart(self.store, settings)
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
