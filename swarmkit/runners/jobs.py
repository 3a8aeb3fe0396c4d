"""What the dispatch loop gives to a pool, and what it then tells the run."""

import errno
from collections.abc import Sequence
from typing import Any, Generic, TypeVar

from attrs import define

from swarmkit.core.evaluation import Evaluation, take

DISK_FULL = (errno.ENOSPC, errno.EDQUOT)
"""These errors are no candidate's failure."""
SECONDS_TO_SETTLE = 1.5
"""A batch system may signal the programs a second before it signals us."""


@define(eq=False, kw_only=True)
class Job:
    """Candidates to evaluate together, and what has happened to them so far."""

    ids: Sequence[int]
    is_check: bool = False
    """Is it run only to see whether the simulator works, and never told?"""
    is_probe: bool = False
    """Is it a check on a random design, whose failure proves nothing?"""
    has_failed_before: bool = False
    """Is it in the record as a failure, which its result corrects?"""
    began: float = 0.0
    """By the clock of `time.monotonic`."""
    adopted_from: float | None = None
    """If an earlier process started it: when, by the clock of `time.time`."""
    retries: int = 0
    """How often it was run again at the user's wish."""
    repeats: int = 0
    """How often it was run again because an outage may have caused its failure."""


AnyJob = TypeVar("AnyJob", bound=Job)


@define(eq=False)
class Outcome(Generic[AnyJob]):
    """What is to be told for a job's candidates."""

    job: AnyJob
    results: Any
    """In any form that `tell` takes."""
    notes: Sequence[dict[str, Any] | None] | None = None
    due: float = 0.0
    """It is not told before this time, in case the signal that may have ended it reaches us too."""
    is_failure: bool = False


def part_of(results: Any, which: slice) -> Any:
    """The results of some of a job's candidates."""
    return take(results, which) if isinstance(results, Evaluation) else results[which]
