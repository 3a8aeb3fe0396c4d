"""What every pool does, and the pool that works in this process."""

import contextlib
import traceback
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from typing import Generic, Self, TypeVar

from attrs import evolve, frozen

from swarmkit.errors import InputError
from swarmkit.plugins.loading import format_exception

J = TypeVar("J")
R = TypeVar("R")

DIED = "the worker process died"
POLITE_SIGNALS = (1, 2, 15)
"""SIGHUP, SIGINT and SIGTERM come from people and batch systems, and hardly ever from a crash."""


@frozen(eq=False)
class JobEnd(Generic[J, R]):
    """How a job ended. One of `result`, `error` and `crash` is set."""

    job: J
    result: R | None = None
    error: BaseException | None = None
    """What the work raised."""
    crash: str | None = None
    """Why there is no result, if the job itself kills its worker or runs out of time."""

    def without_job(self) -> "JobEnd[None, R]":
        """The ending as a worker sends it back."""
        return JobEnd(None, self.result, self.error and portable(self.error), self.crash)

    def with_job(self, job: object) -> "JobEnd[J, R]":
        return evolve(self, job=job)  # type: ignore[arg-type]


class Pool(ABC, Generic[J, R]):
    """Calls one function, the work, on many jobs. The work goes to each worker once.

    A job whose worker is lost through no fault of its own is run again, and the caller never hears of it.
    """

    is_remote = False
    """Does somebody else schedule the jobs, who should see all of them as early as possible?"""

    @property
    @abstractmethod
    def width(self) -> int:
        """How many jobs can run at a time. A cluster's width changes, and may be 0."""

    @property
    def capacity(self) -> int:
        """How many jobs to keep submitted, so that no worker waits and an adaptive cluster grows."""
        return self.width

    @property
    def room(self) -> int:
        """How many more jobs are worth submitting now."""
        return max(self.capacity - len(self), 0)

    @abstractmethod
    def __len__(self) -> int:
        """The number of jobs that were submitted, and that `wait` has not yet returned."""

    @abstractmethod
    def submit(self, job: J) -> None:
        """Queue a job. Any number may wait."""

    @abstractmethod
    def wait(self, seconds: float) -> list[JobEnd[J, R]]:
        """The jobs that have ended, after waiting at most about so long for the first.

        Raises:
            InputError: If a worker cannot load the work.
            SwarmkitError: If the machinery has failed for good. That is no job's fault.
        """

    @abstractmethod
    def withdraw(self) -> list[J]:
        """Take back the jobs that have not started. Those under way still end through `wait`."""

    def adopt(self, job: J) -> bool:
        """Take over this very job, running or ended, if a process that was killed has left it behind."""
        return False

    def cancel(self, finished_too: bool = False) -> list[J]:
        """Take back the jobs, and end those under way if the pool can. Finished ones may yet be returned."""
        return self.withdraw()

    @abstractmethod
    def close(self) -> None:
        """End what the pool started, jobs under way included. A user's executor or client stays open."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class InlinePool(Pool[J, R]):
    """Runs a job in this process at each `wait`."""

    def __init__(self, work: Callable[[J], R], one_thread: bool = False) -> None:
        self._work = work
        self._waiting: deque[J] = deque()
        self._cleanup = contextlib.ExitStack()
        if one_thread:
            from threadpoolctl import threadpool_limits

            self._cleanup.enter_context(threadpool_limits(1))

    @property
    def width(self) -> int:
        return 1

    def __len__(self) -> int:
        return len(self._waiting)

    def submit(self, job: J) -> None:
        self._waiting.append(job)

    def wait(self, seconds: float) -> list[JobEnd[J, R]]:
        return [perform(self._work, self._waiting.popleft())] if self._waiting else []

    def withdraw(self) -> list[J]:
        jobs = list(self._waiting)
        self._waiting.clear()
        return jobs

    def close(self) -> None:
        self._cleanup.close()


def perform(work: Callable[[J], R], job: J) -> JobEnd[J, R]:
    """Do one job."""
    try:
        return JobEnd(job, work(job))
    except Exception as error:
        return JobEnd(job, error=error)


def pickled(thing: object, what: str) -> bytes:
    """Something to send to workers. Lambdas and a script's own classes travel by value."""
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(thing))
    except Exception as error:
        raise InputError(
            f"{what} cannot be sent to worker processes ({format_exception(error)}): open files and "
            "connections only when they are used, or take one worker. `minimize` without a timeout also "
            "takes a ThreadPoolExecutor"
        ) from error


def cannot_load(what: str, cause: str) -> InputError:
    """The error for a worker that cannot unpickle what it was sent."""
    return InputError(
        f"a worker cannot load {what} ({cause}): it needs the same packages and modules as this process"
    )


def portable(error: BaseException) -> BaseException:
    """The exception with its traceback as a note, or a stand-in if it would not survive being pickled."""
    import cloudpickle

    trace = "".join(traceback.format_tb(error.__traceback__)).rstrip()
    try:
        cloudpickle.loads(cloudpickle.dumps(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    if trace:
        error.add_note(f"In the worker:\n{trace}")
    return error.with_traceback(None)
