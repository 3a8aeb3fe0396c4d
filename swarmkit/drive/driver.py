"""The dispatch loop for an outside program."""

import re
import shutil
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from attrs import evolve

from swarmkit.core.batch import Batch
from swarmkit.drive.inputs.program import Launch
from swarmkit.drive.inputs.shared_files import SharedFiles, SharedWrite
from swarmkit.drive.launching.folders import ProgramEnd, disown
from swarmkit.drive.launching.signals import SignalWatch
from swarmkit.drive.outputs.effect import EffectWatch
from swarmkit.drive.outputs.logs import describe_folder
from swarmkit.drive.outputs.matches import AmbiguousResult
from swarmkit.drive.outputs.reader import ProgramResult
from swarmkit.errors import StorageError, SwarmkitError, id_ranges
from swarmkit.machine.interface import open_run, settings_of
from swarmkit.machine.queries import trials_of
from swarmkit.runners.budgets import TimePlan
from swarmkit.runners.claims import Claims
from swarmkit.runners.dispatch import Dispatcher, Ending
from swarmkit.runners.failures import Failure, FailurePolicy
from swarmkit.runners.jobs import SECONDS_TO_SETTLE, Outcome
from swarmkit.runners.parallel.pool import JobEnd
from swarmkit.runners.presence import others_share
from swarmkit.runners.progress import IdleWatch, ProgressBar
from swarmkit.study.study import Study, file_of

from .simulator import Simulator

CHECK_IDS = 1_000_000_000
"""A check runs under an id from here on, so that it neither finds nor spoils what a program keeps by id."""

_PATIENCE, _MAX_PROBES, _MAX_REPEATS = 5, 60, 2
_MAX_RESTARTS = 2  # after so many signals, the candidate itself is taken for the cause
_MAX_LEADERS = 50  # the best trials, among which to look for one that a program has evaluated

_Ends = list[JobEnd[Launch, ProgramEnd]]


class DriveOptions(NamedTuple):
    """The flags of `swarmkit drive` that steer the loop."""

    retries: int = 0
    retry_failed: bool = False
    give_up_after: int | None = None
    reclaim: float | None = None


class Driver(Dispatcher[Launch, ProgramEnd]):
    """Runs a program for each candidate of a study. `say` shows a message to the user."""

    def __init__(
        self, study: Study, simulator: Simulator, options: DriveOptions, say: Callable[[str], None]
    ) -> None:
        self._study, self._simulator, self._options, self._say = study, simulator, options, say
        self._program, self._rng = simulator.program, np.random.default_rng([study.seed, 1])
        self._quickest: tuple[float, Launch] | None = None
        patience, probes = _PATIENCE, _MAX_PROBES
        if options.give_up_after is not None:
            patience, probes = options.give_up_after, 0
        policy = FailurePolicy(patience, self._new_check, self._new_probe, probes, _MAX_REPEATS)
        claims = Claims(study, options.reclaim)
        super().__init__(study, simulator.pool, claims, policy, IdleWatch("a study made with --async"))
        self._shared = SharedFiles(self._program, study.path, simulator.folders.root)
        self._signals, self._effect = SignalWatch(), EffectWatch()
        self._is_described = file_of(study).attribute("program") is not None

    def run(self, bar: ProgressBar, deadline: float, plan: TimePlan | None) -> None:
        """Go on until the study is finished or the time is spent.

        Raises:
            SwarmkitError: If it was interrupted, the command is wrong, or there is an outage.
        """
        if self._options.retry_failed:
            self._backlog += [evolve(job, has_failed_before=True) for job in self._jobs(self._study.failed)]
        with self._claims.held(self._shared.named), self._signals.installed():
            try:
                self.dispatch(bar, deadline, plan)
            except (SwarmkitError, OSError):
                if ids := sorted(job.id for job in self._running if not job.is_check):
                    self._say(f"Ids {id_ranges(ids)} may run on. The same command collects them.")
                raise
            self._pool.cancel()
            if self._signals.is_interrupted:
                self._wait(0)
                self._disown(self._outbox)  # the signal may be why they ended
                raise SwarmkitError(
                    "interrupted: every finished result is kept, and the same command goes on"
                )
        if not self._is_finished and (self._policy.is_down or self._policy.has_never_worked):
            raise SwarmkitError(self._diagnosis())

    def _note(self, message: str) -> None:
        self._say(f"Note: {message}.")

    def _jobs(self, batch: Batch) -> Iterable[Launch]:
        return map(self._program.launch, batch.ids, batch.params)

    def _check(self, id: int, params: dict[str, Any], is_probe: bool = False) -> Launch:
        launch = self._program.launch(CHECK_IDS + max(id, 0), params)
        return evolve(launch, ids=[id], folder_name="check", is_check=True, is_probe=is_probe)

    def _new_check(self) -> Launch | None:
        """The quickest design that has worked in this drive, or else a good one of the study's."""
        if self._quickest:
            job = self._quickest[1]
            return self._check(job.ids[0], job.params)
        with open_run(self._study) as run:
            trials = trials_of(run.store, run.store.leading(_MAX_LEADERS))
        trial = min(trials, key=lambda one: "folder" not in one.notes, default=None)
        return None if trial is None else self._check(trial.id, trial.params)

    def _new_probe(self) -> Launch:
        encoding = settings_of(self._study).encoding
        row = encoding.decode(encoding.sample(self._rng, 1))[0]
        return self._check(-1, self._study.space.params(row), is_probe=True)

    def _is_retrying(self) -> bool:
        jobs = (*self._backlog, *self._running, *(outcome.job for outcome in self._outbox))
        return any(job.has_failed_before for job in jobs)

    def _ends_early(self) -> bool:
        return super()._ends_early() and not self._is_retrying()

    def _must_stop(self) -> bool:
        return self._signals.is_interrupted or super()._must_stop()

    def _goes_on(self) -> bool:
        if self._signals.is_interrupted or self._error is not None:
            return False
        if self.ending is Ending.TIME and self._is_first("time"):
            self._say("The time is spent, so no more programs start. The same command goes on.")
        if self._is_finished and (self._is_stopping or not settings_of(self._study).patience):
            return self._is_retrying()  # any others were told by somebody else, or are past the target
        return super()._goes_on()

    def _waits_for_others(self) -> bool:
        if self._is_first("others"):
            self._say(
                f"Waiting for ids {id_ranges(self._study.pending.ids)}, which others have asked for. "
                "If nobody will tell them, run this again with --reclaim 0."
            )
        return True

    def _collect(self, ends: _Ends) -> None:
        self._simulator.reader.goal = settings_of(self._study).goal  # it may have been revised
        for place, end in enumerate(ends):
            job, rest = end.job, ends[place:]
            if end.result is None:
                self._error = self._error or end.error
                continue
            try:
                result = self._simulator.result_of(end.result)
            except StorageError:
                self._discard(rest)
                raise
            values = list(result.values)
            if (write := self._shared.written(values, job.params)) and self._must_start_over(write, rest):
                return
            if job.adopted_from and (not values or self._shared.changed_since(job.adopted_from)):
                self._run_again(job)  # the user may have mended its cause since
            elif result.error is None:
                self._take_result(job, end.result, result)
            elif not self._signals.is_interrupted:
                self._take_failure(job, end.result, result.error, result.outputs)

    def _take_result(self, job: Launch, end: ProgramEnd, result: ProgramResult) -> None:
        self._idle.note(end.seconds)
        self._policy.note_success(job)
        if not self._quickest or end.seconds < self._quickest[0]:
            self._quickest = end.seconds, job
        if job.is_check:
            shutil.rmtree(end.folder, ignore_errors=True)
            return
        for line in self._effect.note(job.params, result, end.folder):
            self._say(line)
        due = time.monotonic() + SECONDS_TO_SETTLE if self._signals.may_be_cut_short(end) else 0.0
        self._outbox.append(Outcome(job, [result.outputs], [self._simulator.notes_on(end)], due))

    def _take_failure(self, job: Launch, end: ProgramEnd, reason: str, outputs: Any) -> None:
        kind = (end.trouble or "") + re.sub(r"[-+.\d]++", "", reason)  # numbers differ from run to run
        notes = self._simulator.notes_on(end) | {"error": reason}
        failure = Failure(
            job, reason, end.seconds, timed_out=end.timed_out, kind=kind, notes=notes, outputs=outputs
        )
        if job.is_check:
            if job.is_probe:
                shutil.rmtree(end.folder, ignore_errors=True)
            self._policy.note_failure(failure)
        elif end.was_signalled and job.restarts < _MAX_RESTARTS:
            job.restarts += 1
            self._run_again(job)
        elif job.retries < self._options.retries:
            job.retries += 1
            self._run_again(job)
        elif job.has_failed_before:
            self._say(f"id {job.id} failed again: {reason}")
            self._post_failure(failure)
        else:
            if not job.repeats:
                self._say(f"id {job.id} failed: {reason}")
            self._policy.note_failure(failure)

    def _run_again(self, job: Launch) -> None:
        if not job.is_check:
            job.adopted_from = None
            self._backlog.appendleft(job)

    def _due(self) -> list[Outcome[Launch]]:
        """A lenient reader takes `{0.5}` for 0, so results wait while a deck's `{{x}}` may have no effect."""
        due, effect = super()._due(), self._effect
        results = [outcome for outcome in due if not outcome.is_failure]
        if self._program.doubt and results and not effect.has_effect:
            is_stalled = (self._is_blocked or self._is_finished) and not (self._running or self._backlog)
            if not (effect.is_constant or is_stalled or self._is_stopping):
                return [outcome for outcome in due if outcome not in results]
            if len(effect.designs) > 1:
                self._disown(results)
                raise AmbiguousResult(
                    f"{len(effect.designs)} designs gave the same result, which was not stored: "
                    f"{self._program.doubt}"
                )
        return results if self._signals.is_interrupted else due

    def _tell(self, outcomes: list[Outcome[Launch]]) -> None:
        super()._tell(outcomes)
        if not self._is_described:
            self._is_described = True
            file_of(self._study).set_attribute("program", self._simulator.description())

    def _folder(self, notes: dict[str, Any] | None) -> Path:
        assert notes
        return self._simulator.folders.root / str(notes["folder"])

    def _disown(self, outcomes: list[Outcome[Launch]]) -> None:
        for outcome in outcomes:
            disown(self._folder(outcome.notes[0] if outcome.notes else None))

    def _discard(self, ends: _Ends) -> None:
        """End the programs, and see to it that neither their results nor these are ever collected."""
        self._running.difference_update(self._pool.cancel(finished_too=True))
        for end in filter(None, (one.result for one in ends)):
            disown(end.folder)

    def _must_start_over(self, write: SharedWrite, ends: _Ends) -> bool:
        """Deal with a file that every program writes. True if the results at hand are not to be trusted."""
        path = write.path
        if not write.has_only_grown and others_share(self._study.path, self._claims.holder, write.named_as):
            self._discard(ends)
            raise AmbiguousResult(
                f"{path} was overwritten, and another drive's programs use it too. {write.advice}"
            )
        if self._pool.capacity == 1 or self._runs_alone:
            is_news = write.is_bare and not (write.has_only_grown or self._runs_alone)
            if is_news and self._is_first("shared"):
                self._say(f"Warning: {path}, which all candidates share, was overwritten.")
            return False
        self._say(
            f"Warning: every candidate's program writes {path}, so they now run one at a time, and those "
            f"under way start over. {write.advice}."
        )
        self._runs_alone = True
        for job in [*self._running, *(end.job for end in ends)]:
            self._run_again(job)
        self._discard(ends)
        return True

    def _diagnosis(self) -> str:
        """Why the held failures cannot be told."""
        policy = self._policy
        held = sorted(policy.held, key=lambda failure: failure.job.id)
        unspent = f"No budget was spent on id {id_ranges([failure.job.id for failure in held])}."
        if policy.is_down and (shown := policy.failed_check):
            which = f"the design of id {shown.job.ids[0]}" if shown.job.ids[0] >= 0 else "a design"
            finding = (
                f"{which} had worked, and now it fails too, so the fault lies with "
                f"the program or with what it needs, such as a licence or a disk. {unspent}\n{shown.reason}"
            )
        else:
            shown = held[0]
            first = "the first candidate" if len(held) == 1 else f"the first {len(held)} candidates all"
            probes = f", as did {policy.probes} random designs" if policy.probes else ""
            finding = (
                f"{first} failed{probes}, so the command itself may be wrong. {unspent}\n"
                f"id {shown.job.id}: {shown.reason}"
            )
        folder = self._folder(shown.notes)
        where = [] if policy.is_down else self._simulator.advice_on_reading(folder)
        advice = "Mend it and run this again. If such failures are to be expected, add --give-up-after 0."
        return "\n".join([finding, *describe_folder(folder), *where, advice])
