"""The dispatch loop for a Python objective, which evaluates candidates in chunks."""

import logging
import math
import time
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from attrs import evolve

from swarmkit.core.batch import Batch, ids_of
from swarmkit.errors import Finished, ResultsPending, id_ranges
from swarmkit.machine.interface import open_run, settings_of
from swarmkit.machine.queries import batch_of
from swarmkit.optimizer import Optimizer
from swarmkit.runners.parallel.pool import JobEnd, Pool
from swarmkit.study.study import Study

from .budgets import Pilot, TimePlan
from .chunks import Chunk, ChunkResult
from .claims import Claims
from .dispatch import Dispatcher, Ending
from .failures import Failure, FailurePolicy
from .jobs import Outcome, part_of
from .objective import Results
from .progress import IdleWatch, ProgressBar
from .result import MinimizeResult, result_of

Result = MinimizeResult  # results that the first release pickled name it so

_CHUNK_SECONDS = 0.05  # quick evaluations are joined into chunks of about this time
_MAX_LOGGED_REASONS = 5
_PATIENCE = 10  # a user who passed on_error="fail" expects exceptions
_LOG = logging.getLogger("swarmkit")


class LoopOptions(NamedTuple):
    """What the loop needs of `minimize`'s arguments."""

    batched: bool
    has_timeout: bool
    callback: Callable[[MinimizeResult], object] | None


class Loop(Dispatcher[Chunk, ChunkResult]):
    """Runs the search, and then polish."""

    def __init__(
        self,
        optimizer: Optimizer | Study,
        pool: Pool[Chunk, ChunkResult],
        claims: Claims,
        options: LoopOptions,
    ) -> None:
        self.optimizer, self._pool, self._options = optimizer, pool, options
        self._in_study = isinstance(optimizer, Study)
        self._polish_budget: int | None = None
        policy = FailurePolicy(_PATIENCE, self._new_check)
        super().__init__(optimizer, pool, claims, policy, IdleWatch("asynchronous=True"))
        self._chunk_size, self._is_slow = 1, True
        self._reasons: list[str] = []
        self._reported = optimizer.iteration, optimizer.evaluations

    def result(self) -> MinimizeResult:
        """The result so far."""
        reasons = [failure.reason for failure in self._policy.held[-1:]] + self._reasons
        polish = self._polish_budget is not None
        return result_of(self.optimizer, self.ending, reasons[0] if reasons else None, polish)

    def take_over(self, pilot: Pilot) -> None:
        """Tell the results of the first candidates, which were evaluated before the run was made."""
        self._outstanding.update(self._claims.take(pilot.count, is_idle=True).ids)
        self._collect(pilot.ends)
        self._tell_due()

    def polish(self, bar: ProgressBar, deadline: float, budget: int) -> None:
        """Refine the best result, with at most so many evaluations in all of the run's polish."""
        self._polish_budget = budget
        self.dispatch(bar, deadline, None)

    def dispatch(self, bar: ProgressBar, deadline: float, plan: TimePlan | None) -> None:
        super().dispatch(bar, deadline, plan)
        if self.ending is Ending.OUTAGE:
            self._note(self.result().message)
        elif self.ending is Ending.OTHERS:
            self._note(
                f"the run waits for ids {id_ranges(self.optimizer.pending.ids)}, which somebody else has "
                "asked for. If nobody will tell them, call study.cancel(ids), and then minimize again"
            )

    def _note(self, message: str) -> None:
        _LOG.warning("%s", message)

    def _claim(self, room: int) -> tuple[Batch, bool]:
        if self._polish_budget is not None:
            return self._claim_polish(self._polish_budget), True
        # A study's times are true only if a candidate is asked when it starts.
        is_timed = self._in_study and self._is_slow and not (self._options.batched or self._pool.is_remote)
        if is_timed or settings_of(self.optimizer).asynchronous:
            return super()._claim(room)
        return self._claims.take(None, not self._outstanding), True

    def _claim_polish(self, budget: int) -> Batch:
        with open_run(self.optimizer, write=True) as run:
            try:
                batch = run.ask_polish(budget)
            except ResultsPending as pending:
                return batch_of(run.store, pending.ids)
        if not len(batch):
            raise Finished("polish has ended")
        return batch

    def _jobs(self, batch: Batch) -> Iterable[Chunk]:
        pool, (batched, has_timeout, _) = self._pool, self._options
        singly = has_timeout or (not batched and (self._in_study or pool.is_remote))
        width = max(pool.width, 1)
        size = 1 if singly else math.ceil(len(batch) / (width * math.ceil(pool.capacity / width)))
        settings = settings_of(self.optimizer)
        with_constraints = self._polish_budget is not None or settings.strategy.uses_constraints
        revision = (settings.goal, settings.space) if settings.revisions else None
        return [Chunk(batch.x, with_constraints, size, revision, ids=ids_of(batch))] if len(batch) else []

    def _next_job(self) -> Chunk:
        """Quick evaluations travel in growing chunks, and slow ones alone."""
        chunk = self._backlog.popleft()
        is_whole = self._options.batched and self._deadline == math.inf
        size = chunk.max_size if is_whole else min(chunk.max_size, self._chunk_size)
        if (patience := settings_of(self.optimizer).patience) and not is_whole:
            with open_run(self.optimizer) as run:
                size = min(size, max(run.progress.last_gain + patience - run.progress.evaluations, 1))
        if size < len(chunk.ids):
            self._backlog.appendleft(chunk.part(size, None))
            chunk = chunk.part(0, size)
        chunk.seconds_left = self._deadline - time.monotonic()
        return chunk

    def _new_check(self) -> Chunk | None:
        with open_run(self.optimizer) as run:
            best = batch_of(run.store, [run.progress.best_id] if run.progress.best_id >= 0 else [])
        return next((evolve(chunk, is_check=True) for chunk in self._jobs(best)), None)

    def _collect(self, ends: list[JobEnd[Chunk, ChunkResult]]) -> None:
        for end in ends:
            chunk, result = end.job, end.result or ChunkResult(error=end.error)
            self._error = self._error or result.error
            if end.crash and len(chunk.ids) == 1:
                self._policy.note_failure(Failure(chunk, end.crash))
            elif end.crash:  # find out which of its candidates is at fault
                chunk.max_size = 1
                self._backlog.appendleft(chunk)
            elif result.results is not None:
                self._take_results(chunk, result, result.results)

    def _take_results(self, chunk: Chunk, result: ChunkResult, results: Results) -> None:
        count, errors = result.count, result.errors
        self._idle.note(result.seconds, count)
        self._is_slow = result.seconds > _CHUNK_SECONDS * count
        fitting = int(_CHUNK_SECONDS * count / max(result.seconds, 1e-9))
        self._chunk_size = max(1, min(fitting, 2 * self._chunk_size))
        if count < len(chunk.ids):
            self._backlog.appendleft(chunk.part(count, None))
        while count - 1 in errors:  # only the errors after the chunk's last success may be an outage's
            count -= 1
        if count:
            self._policy.note_success(chunk)
        if count and not chunk.is_check:
            notes: list[dict[str, Any] | None] = [None] * count
            for place, error in errors.items():
                if place < count:
                    notes[place] = self._notes_on(chunk.ids[place], error.reason)
            told = part_of(_fastest_form(results), slice(count))
            self._outbox.append(Outcome(chunk.part(0, count), told, notes if errors else None))
        for place in range(count, result.count):
            (reason, is_suspicious), single = errors[place], chunk.part(place, place + 1)
            self._policy.note_failure(Failure(single, reason, result.seconds, is_suspicious))

    def _notes_on(self, id: int, reason: str) -> dict[str, Any] | None:
        """Log that a candidate counts as failed, and return the notes to tell."""
        if reason not in self._reasons and len(self._reasons) < _MAX_LOGGED_REASONS:
            self._reasons.append(reason)
            _LOG.warning("evaluation %d counts as failed: %s", id, reason)
        return {"error": reason} if self._in_study else None

    def _post_failure(self, failure: Failure[Chunk]) -> None:
        failure.notes = self._notes_on(failure.job.ids[0], failure.reason)
        super()._post_failure(failure)

    def _tell(self, outcomes: list[Outcome[Chunk]]) -> None:
        super()._tell(outcomes)
        if self._options.callback and self._error is None and self.ending is not Ending.CALLBACK:
            self._call_back(self._options.callback)

    def _call_back(self, callback: Callable[[MinimizeResult], object]) -> None:
        with open_run(self.optimizer) as run:
            now, done = (run.progress.iteration, run.progress.evaluations), run.is_done()
        if now[0] > self._reported[0] or done:
            is_news, self._reported = now[1] > self._reported[1], now
            try:
                stop = is_news and callback(self.result())
            except StopIteration:
                stop = True
            if stop and not done:
                self.ending = Ending.CALLBACK


def _fastest_form(results: Results) -> Any:
    """`tell` takes bare values much faster."""
    if isinstance(results, list) or results.notes or results.kinks or np.count_nonzero(results.violations):
        return results
    return results.values if results.constraints is None and results.residuals is None else results
