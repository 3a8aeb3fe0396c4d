"""Telling a candidate's own failure from an outage of what every evaluation needs, such as a licence."""

import math
import re
import time
from collections.abc import Callable, Collection
from typing import Any, Generic

from attrs import define, field

from .jobs import AnyJob

_MAX_FAILED_CHECKS = 2
_MAX_PATIENCE_GROWTH = 8
_MAX_UNCHECKED = 2  # failures in a row that are not suspicious, where the run cannot go on without them
_PROBE_SECONDS = 15
_WORDS_OF_AN_OUTAGE = re.compile(
    r"licen[cs]e|flexlm|connect(?:ion\b| to)|network|server|temporar|try again|stale file|input/output error",
    re.IGNORECASE,
)


@define(eq=False)
class Failure(Generic[AnyJob]):
    """A run of one candidate that gave no result."""

    job: AnyJob
    reason: str
    seconds: float = 0.0
    is_suspicious: bool = True
    """Does it look like a fault of a program, a file or a connection, rather than of the design?"""
    timed_out: bool = False
    kind: str = ""
    """The same for failures that seem to have one cause."""
    notes: dict[str, Any] | None = None
    outputs: Any = math.nan
    """What to tell: the run may have given numbers, though no value."""
    ended: float = field(factory=lambda: time.monotonic(), init=False)
    is_cleared: bool = field(default=False, init=False)
    """Has a run that began after it succeeded?"""
    may_be_transient: bool = field(default=False, init=False)
    """Does its error name an outage, is it one of a series of like failures, or is it the budget's last?"""
    in_outage: bool = field(default=False, init=False)
    """Did a check fail while it was held?"""


class FailurePolicy(Generic[AnyJob]):
    """Holds a failure, with its budget unspent, until a run that began after it has succeeded.

    Where no such run is coming, it asks for a *check*, which repeats a design that has worked. If checks
    fail too, there is an outage. While nothing has worked, it asks for *probes*, which are random designs.

    Args:
        patience: So many failures in a row call for a check; 0 for no checks. It grows when a check succeeds.
        new_check: Makes a check, or returns `None` if no design has worked.
        new_probe: Makes a probe. Without it, failures are released as long as no design has worked.
        max_probes: The most probes.
        max_repeats: How often a candidate is run again if a passing outage may have failed it.
    """

    def __init__(
        self,
        patience: int,
        new_check: Callable[[], AnyJob | None],
        new_probe: Callable[[], AnyJob] | None = None,
        max_probes: int = 0,
        max_repeats: int = 0,
    ) -> None:
        self._patience, self._max_patience = patience, patience * _MAX_PATIENCE_GROWTH
        self._new_check, self._new_probe = new_check, new_probe if patience else None
        self._max_probes, self._max_repeats = max_probes, max_repeats if patience else 0
        self.held: list[Failure[AnyJob]] = []
        self.failed_check: Failure[AnyJob] | None = None
        self.probes, self._probes_end = 0, math.inf
        self._in_a_row = self._failed_checks = 0
        self._has_worked = new_check() is not None
        self._previous: Failure[AnyJob] | None = None
        self._is_transient: dict[str, bool] = {}
        """By kind of failure, whether it went away when a candidate was run again."""
        self._on_trial: dict[AnyJob, list[Failure[AnyJob]]] = {}
        """For a job that is run again to test its kind of failure: that failure, then others of its kind."""
        self._again: list[Failure[AnyJob]] = []

    @property
    def is_down(self) -> bool:
        """Have the checks shown an outage?"""
        return self._failed_checks >= _MAX_FAILED_CHECKS

    @property
    def has_never_worked(self) -> bool:
        """Has every run failed, where that casts doubt on the command itself?"""
        return not self._has_worked and self._new_probe is not None and bool(self.held)

    @property
    def pauses(self) -> bool:
        """Should no more candidates start?"""
        return bool(self.held) and (
            self.is_down or (self.has_never_worked and self._in_a_row >= self._patience)
        )

    def note_success(self, job: AnyJob) -> None:
        """Take a run that gave a result."""
        if job.is_check and self._in_a_row >= self._patience:  # much of the space fails: streaks are no news
            self._patience = min(2 * self._patience, self._max_patience)
        self._has_worked, self._previous = True, None
        if job.adopted_from is None:
            self._in_a_row = 0
            for failure in self.held:
                if failure.ended <= job.began:
                    failure.is_cleared, self._failed_checks = True, 0
        if failures := self._on_trial.pop(job, None):
            self._is_transient[failures[0].kind] = True
            self._again += failures[1:]

    def note_failure(self, failure: Failure[AnyJob]) -> None:
        """Take a run that gave none."""
        if failure.job.is_probe:
            return
        if failure.job.is_check:
            self._failed_checks, self.failed_check = self._failed_checks + 1, failure
            for one in self.held:
                one.in_outage = True
            return
        failure.may_be_transient = bool(_WORDS_OF_AN_OUTAGE.search(failure.reason))
        if self._previous and self._previous.kind == failure.kind and not failure.timed_out:
            self._previous.may_be_transient = failure.may_be_transient = True
        failure.is_cleared = not self._patience
        self._previous, self._in_a_row = failure, self._in_a_row + 1
        self.held.append(failure)

    def note_end_of_budget(self) -> None:
        """No later run will rule out an outage, so a last failure is checked and run again.

        That is not worth its cost for one that has timed out, or has had its retries.
        """
        is_alone = len(self.held) == self._in_a_row == 1
        if self._max_repeats and self._has_worked and is_alone and not self.failed_check:
            last = self.held[0]
            if not (last.timed_out or last.job.retries):
                last.may_be_transient = True
            elif not last.may_be_transient:
                last.is_cleared = True

    def next_check(self, is_blocked: bool, running: Collection[AnyJob]) -> AnyJob | None:
        """A check or a probe to start now. `is_blocked` says that no candidate can start."""
        uncleared = [one for one in self.held if not one.is_cleared]
        if not uncleared or self.is_down:
            return None
        if self.has_never_worked:
            return self._next_probe(running) if self.pauses or is_blocked else None
        if any(job.is_check for job in running):
            return None
        if not self._failed_checks and self._in_a_row < self._patience:
            matters = self._in_a_row > _MAX_UNCHECKED or any(one.is_suspicious for one in uncleared)
            if not (is_blocked and matters) or any(job.began >= uncleared[-1].ended for job in running):
                return None
        if (check := self._new_check()) is None:
            self.release_all()
        return check

    def _next_probe(self, running: Collection[AnyJob]) -> AnyJob | None:
        """Most of the space may fail. Where failures are quick, it is cheap to look further."""
        assert self._new_probe
        now, last = time.monotonic(), self.held[-1]
        self._probes_end = min(self._probes_end, now + _PROBE_SECONDS)
        tries = len(self.held) + self.probes + sum(not job.is_check for job in running)
        if tries >= self._patience + self._max_probes:
            return None
        if last.timed_out or now + last.seconds > self._probes_end:
            return None
        self.probes += 1
        return self._new_probe()

    def release_all(self) -> None:
        """Clear the failures without a success, since no check is possible or worth its cost."""
        for failure in self.held:
            failure.is_cleared = True

    def verdicts(self) -> tuple[list[Failure[AnyJob]], list[AnyJob]]:
        """The failures that are their candidates' own, and the jobs to run again.

        Of those that may be transient, one of each kind is run again first, and the others wait for it.
        """
        if not (self.held or self._again):
            return [], []
        cleared, own = [one for one in self.held if one.is_cleared], []
        self.held = [one for one in self.held if not one.is_cleared]
        for failure in cleared:
            if failures := self._on_trial.pop(failure.job, None):
                self._is_transient.setdefault(failures[0].kind, False)
                own += failures[1:]
            is_transient = self._is_transient.get(failure.kind)
            if failure.job.repeats >= self._max_repeats:
                own.append(failure)
            elif failure.in_outage or is_transient:
                self._again.append(failure)
            elif is_transient is False or not failure.may_be_transient:
                own.append(failure)
            elif waiting := [like for like in self._on_trial.values() if like[0].kind == failure.kind]:
                waiting[0].append(failure)
            else:
                self._on_trial[failure.job] = [failure]
                self._again.append(failure)
        again, self._again = [failure.job for failure in self._again], []
        for job in again:
            job.repeats += 1
        return own, again
