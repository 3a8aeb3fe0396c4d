"""The loop of `minimize` and `drive`: claim candidates, keep a pool busy with them, and tell the results."""

import math
import time
import warnings
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Sequence
from enum import Enum
from typing import Any, Generic

from swarmkit.core.batch import Batch
from swarmkit.errors import Finished, InputError, ResultsPending
from swarmkit.machine.interface import open_run, settings_of
from swarmkit.machine.queries import trials_of
from swarmkit.machine.recording import Told
from swarmkit.machine.run import Run
from swarmkit.optimizer import Optimizer
from swarmkit.runners.parallel.pool import JobEnd, Pool, R
from swarmkit.study.study import Study, file_of

from .budgets import TimePlan
from .claims import Claims
from .failures import Failure, FailurePolicy
from .jobs import SECONDS_TO_SETTLE, AnyJob, Outcome, part_of
from .progress import IdleWatch, ProgressBar

_SECONDS_BETWEEN_LOOKS, _SECONDS_BETWEEN_ASKS = 0.1, 0.5
_HOLD_FACTOR = 3  # the longer a failed run took, the likelier a signal ended it, and the longer it is held


class Ending(Enum):
    """Why the loop has stopped, if not because the run is done: a status, and a message."""

    NOT_YET = 1, "The budget is not yet spent"
    CALLBACK = 1, "Stopped by the callback"
    OTHERS = 1, "Stopped, since the run now waits for candidates that somebody else has asked for"
    TIME = 0, "The time is spent"
    OUTAGE = 4, "Stopped with the rest of the budget unspent, since a design that had worked now fails too"


class Dispatcher(ABC, Generic[AnyJob, R]):
    """A job passes from the backlog through the pool to the outbox, and a failure through the policy too.

    A subclass makes jobs of candidates, and reads what the pool returns.
    """

    def __init__(
        self,
        optimizer: Optimizer | Study,
        pool: Pool[AnyJob, R],
        claims: Claims,
        policy: FailurePolicy[AnyJob],
        idle: IdleWatch,
    ) -> None:
        self.optimizer, self._pool, self._claims = optimizer, pool, claims
        self._policy, self._idle = policy, idle
        self.ending = Ending.NOT_YET
        self._backlog: deque[AnyJob] = deque()
        self._running: set[AnyJob] = set()
        self._outbox: list[Outcome[AnyJob]] = []
        self._outstanding: set[int] = set()
        """The ids that this loop has claimed, and not told."""
        self._is_blocked = self._is_finished = self._is_stopping = self._runs_alone = False
        """Blocked: the last ask got all that there was. Finished: there will be no more."""
        self._deadline, self._next_ask, self._max_width = math.inf, 0.0, 0
        self._said: set[str] = set()
        self._warnings: list[str] = []
        self._error: BaseException | None = None
        """It stops the loop, and is raised once the results at hand are told."""

    @abstractmethod
    def _jobs(self, batch: Batch) -> Iterable[AnyJob]:
        """The jobs for new candidates."""

    @abstractmethod
    def _collect(self, ends: list[JobEnd[AnyJob, R]]) -> None:
        """Pass each ended job on to the outbox, the policy or the backlog."""

    @abstractmethod
    def _note(self, message: str) -> None:
        """Show the user a remark."""

    def dispatch(self, bar: ProgressBar, deadline: float, plan: TimePlan | None) -> None:
        """Go on until the run is done, or `ending` says why not."""
        pool, self._deadline, self._next_ask = self._pool, deadline, 0.0
        self._is_blocked = self._is_finished = self._is_stopping = False
        if not pool.width:
            self._note("the Dask scheduler has no workers: waiting for one")
        while True:
            if plan:
                plan.revise(pool.capacity)
            if not self._is_stopping and self._must_stop():
                self._is_stopping = True
                self._running.difference_update(pool.withdraw())
            if self._is_stopping:
                self._backlog.clear()
            else:
                self._fill()
            if not self._goes_on():
                break
            if self._running:
                left = math.inf if self._is_stopping else deadline - time.monotonic()
                self._wait(min(left, _SECONDS_BETWEEN_LOOKS))
            else:
                time.sleep(0.001 if self._policy.held else _SECONDS_BETWEEN_LOOKS / 2)
                self._tell_due()
            bar.refresh()
        if self._policy.is_down:
            self.ending = Ending.OUTAGE
        if self._error is not None:
            raise self._error

    def _must_stop(self) -> bool:
        if self._error is not None or self.ending is Ending.CALLBACK:
            return True
        if time.monotonic() >= self._deadline:
            self.ending = Ending.TIME
            return True
        if self._ends_early():
            self._is_finished = True
            return True
        return False

    def _ends_early(self) -> bool:
        """Is the run done before its budget is spent? A job under way may yet renew its patience."""
        settings = settings_of(self.optimizer)
        if settings.target is None and settings.patience is None:
            return False
        is_idle = not (self._running or self._outbox)
        with open_run(self.optimizer) as run:
            return run.has_reached_target() or (is_idle and run.is_out_of_patience())

    def _goes_on(self) -> bool:
        """Is there something to wait for?"""
        policy = self._policy
        if self._running or self._outbox:
            return True
        if self._is_stopping or policy.is_down or policy.has_never_worked:
            return False
        if policy.held:  # none of them calls for a check
            policy.release_all()
            return True
        return not self._is_finished and self._waits_for_others()

    def _waits_for_others(self) -> bool:
        if not self._claims.expects_results:
            self.ending = Ending.OTHERS
        return self._claims.expects_results

    def _fill(self) -> None:
        """Start what there is room for. A remote pool gets all that is claimed."""
        pool, policy = self._pool, self._policy
        if policy.held and not (self._running or self._backlog):
            with open_run(self.optimizer) as run:
                if run.has_handed_out_all():
                    policy.note_end_of_budget()
        while True:
            room = (1 if self._runs_alone else pool.capacity) - len(self._running)
            if room <= 0 and not (self._backlog and pool.is_remote and not self._runs_alone):
                return
            is_stalled = (self._is_blocked or self._is_finished) and not self._backlog
            if policy.held and (check := policy.next_check(is_stalled, self._running)):
                self._start(check)
            elif policy.pauses:
                return
            elif self._backlog:
                self._start(self._next_job())
            elif self._is_finished or time.monotonic() < self._next_ask:
                return
            else:
                self._ask(room)

    def _next_job(self) -> AnyJob:
        return self._backlog.popleft()

    def _start(self, job: AnyJob) -> None:
        job.began = time.monotonic()
        self._pool.submit(job)
        self._running.add(job)

    def _claim(self, room: int) -> tuple[Batch, bool]:
        """New candidates, and whether they are all that there are for now."""
        batch = self._claims.take(room, not self._outstanding)
        return batch, len(batch) < room

    def _ask(self, room: int) -> None:
        was_blocked = self._is_blocked
        try:
            batch, self._is_blocked = self._claim(room)
        except Finished:
            self._is_finished = True
            return
        except ResultsPending:
            self._is_blocked = True
        else:
            if not self._outstanding.isdisjoint(batch.ids):  # they have come back from another loop
                batch = batch[[id not in self._outstanding for id in batch.ids]]
            self._outstanding.update(batch.ids)
            for job in self._jobs(batch):
                if self._pool.adopt(job):
                    self._running.add(job)
                else:
                    self._backlog.append(job)
        if self._is_blocked:
            self._next_ask = time.monotonic() + _SECONDS_BETWEEN_ASKS
        self._note_workers(self._is_blocked and not was_blocked)

    def _note_workers(self, is_round_out: bool) -> None:
        width = self._pool.width
        if width > self._max_width:
            self._max_width = width
            if isinstance(self.optimizer, Study):
                file_of(self.optimizer).set_attribute("workers", width)
        if is_round_out and width > 1 and not self._runs_alone:
            with open_run(self.optimizer) as run:
                remark = self._idle.remark(run, width)
            if remark:
                self._note(remark)

    def _wait(self, seconds: float) -> None:
        ends = self._pool.wait(seconds)
        for end in ends:
            self._running.discard(end.job)
        try:
            self._collect(ends)
        finally:
            self._tell_due()

    def _post_failure(self, failure: Failure[AnyJob]) -> None:
        """Put a failure that is its candidate's own in the outbox."""
        exposure = failure.seconds if failure.is_suspicious and not failure.timed_out else 0
        due = failure.ended + min(_HOLD_FACTOR * exposure, SECONDS_TO_SETTLE)
        notes = [failure.notes] if failure.notes else None
        self._outbox.append(Outcome(failure.job, [failure.outputs], notes, due, is_failure=True))

    def _due(self) -> list[Outcome[AnyJob]]:
        """The outcomes to tell now."""
        now = time.monotonic()
        return [outcome for outcome in self._outbox if outcome.due <= now]

    def _tell_due(self) -> None:
        own, again = self._policy.verdicts()
        self._backlog += again
        for failure in own:
            self._post_failure(failure)
        if due := self._due():
            self._outbox = [outcome for outcome in self._outbox if outcome not in due]
            self._tell(due)
            self._next_ask, self._is_blocked = 0.0, False
            self._is_finished &= self._is_stopping  # a gain, or a cancelled candidate, may have made room

    def _tell(self, outcomes: list[Outcome[AnyJob]]) -> None:
        """Store them in one transaction."""
        with open_run(self.optimizer, write=True) as run:
            for outcome in outcomes:
                ids = outcome.job.ids
                # A retry replaces a failure, but not a result that somebody has put in its place meanwhile.
                correct = outcome.job.has_failed_before and _state(run, ids[0]) == "failed"
                self._store(run, ids, outcome.results, outcome.notes, correct)
                self._outstanding.difference_update(ids)
        while self._warnings:  # only now, since a warning may be turned into an error
            warnings.warn(self._warnings.pop(), stacklevel=2)

    def _store(self, run: Run, ids: Sequence[int], results: Any, notes: Any, correct: bool) -> None:
        """A result that is refused does not cost the others."""
        try:
            told = run.tell(ids, results, notes=notes, correct=correct)
        except InputError as error:
            if len(ids) > 1:
                for one in (slice(place, place + 1) for place in range(len(ids))):
                    self._store(run, ids[one], part_of(results, one), notes and notes[one], correct)
            elif correct or (state := _state(run, ids[0])) == "pending":
                self._error = self._error or error
            elif state == "cancelled":
                self._note(f"id {ids[0]} was cancelled meanwhile, so its result is not stored")
            else:
                self._note(f"id {ids[0]} was told by somebody else meanwhile, and that result stays")
        else:
            self._remark_on(run, told)

    def _remark_on(self, run: Run, told: Told) -> None:
        """Show the first warning of a tell, and the first result that lacks an output with a limit."""
        if told.warnings and self._is_first("warning"):
            self._warnings.append(told.warnings[0])
        limits = run.store.settings.goal.limits
        for trial in trials_of(run.store, told.new) if limits and "partial" not in self._said else ():
            lacking = [limit.name for limit in limits if limit.name not in trial.outputs]
            if trial.state == "partial" and lacking and self._is_first("partial"):
                self._note(f"id {trial.id} has no output {lacking[0]!r}, so it does not count as feasible")

    def _is_first(self, topic: str) -> bool:
        """Is this the first remark on the topic?"""
        is_new = topic not in self._said
        self._said.add(topic)
        return is_new


def _state(run: Run, id: int) -> str:
    return trials_of(run.store, [id])[0].state
