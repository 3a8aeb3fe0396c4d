"""Worker processes of our own. Each has one job at a time, so a crash or a time-out touches no other."""

import contextlib
import math
import multiprocessing
import os
import pickle
import sys
import time
from collections import deque
from multiprocessing.connection import wait
from typing import Any, Generic

import loky.backend
import psutil
from attrs import define

from swarmkit.errors import InputError

from .pool import DIED, POLITE_SIGNALS, J, JobEnd, Pool, R, cannot_load, pickled
from .worker import descendants, kill_all, serve

ONE_THREAD = {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")
} | {"VECLIB_MAXIMUM_THREADS": "1"}

_MAX_FAILED_STARTS = 3
_MAX_CRASHES, _MAX_POLITE_ENDS = 2, 4  # of the workers under one job
_DESCRIPTORS_A_WORKER, _SPARE_DESCRIPTORS = 2, 32
_SECONDS_BETWEEN_LOOKS = 0.5  # a dead worker's pipe stays open while a program that it started has it
_SECONDS_TO_LEAVE = 5
_MAX_WAITED = 60 if sys.platform == "win32" else sys.maxsize  # Windows waits for at most 63 handles at once


@define(eq=False)
class _Ticket(Generic[J]):
    job: J
    blame: float = 0.0
    """It grows with each worker that dies under the job. At 1 the job is at fault."""


class _WorkerProcess(Generic[J]):
    def __init__(self, environment: dict[str, str], what: str) -> None:
        self.connection, theirs = multiprocessing.Pipe()
        # loky's processes need no `__main__` guard, and inherit no threads or locks.
        self.process = loky.backend.get_context("loky").Process(
            target=serve, args=(theirs, os.getpid(), what), env=environment, daemon=True
        )
        with theirs:
            self.process.start()
        self.has_work = self.is_ready = False
        self.ticket: _Ticket[J] | None = None
        self.deadline = math.inf

    def send(self, data: bytes) -> None:
        with contextlib.suppress(OSError):  # it has died, which the next look shows
            self.connection.send_bytes(data)

    def end(self, patience: float) -> None:
        self.connection.close()
        if patience:
            self.process.join(patience)
        if self.process.is_alive():
            with contextlib.suppress(psutil.Error):
                root = psutil.Process(self.process.pid)
                kill_all([root, *descendants(root)])
        self.process.join()


class ProcessPool(Pool[J, R]):
    """Starts workers as they are needed. A job is at fault if a second worker dies under it too.

    Args:
        work: The pickled function.
        count: The most workers.
        what: What the work is called in messages.
        timeout: The seconds after which a job is ended, with all that it started.
        one_thread: Give each worker's numerical libraries one thread.
    """

    def __init__(
        self, work: bytes, count: int, what: str, timeout: float | None = None, one_thread: bool = False
    ) -> None:
        self._work, self._count, self._what, self._timeout = work, count, what, timeout
        self._environment = ONE_THREAD if one_thread else {}
        self._workers: list[_WorkerProcess[J]] = []
        self._waiting: deque[_Ticket[J]] = deque()
        self._ended: list[JobEnd[J, R]] = []
        self._failed_starts = 0
        _allow_descriptors(count)

    @property
    def width(self) -> int:
        return self._count

    def __len__(self) -> int:
        return len(self._waiting) + len(self._ended) + sum(bool(one.ticket) for one in self._workers)

    def submit(self, job: J) -> None:
        self._waiting.append(_Ticket(job))

    def wait(self, seconds: float) -> list[JobEnd[J, R]]:
        until = time.monotonic() + seconds
        while not self._ended and len(self):
            self._assign()
            busy = [worker for worker in self._workers if worker.ticket]
            left = min(until, *(worker.deadline for worker in busy)) - time.monotonic()
            heard = _readable(
                [worker.connection for worker in busy], min(max(left, 0), _SECONDS_BETWEEN_LOOKS)
            )
            for worker in busy:
                self._attend(worker, worker.connection in heard)
            if time.monotonic() >= until:
                break
        ended, self._ended = self._ended, []
        return ended

    def _assign(self) -> None:
        for worker in list(self._workers):
            if self._waiting and not worker.ticket:
                if worker.process.is_alive():
                    worker.ticket = self._waiting.popleft()
                    self._begin(worker)
                else:
                    self._dismiss(worker)
        while self._waiting and len(self._workers) < self._count:
            self._workers.append(_WorkerProcess(self._environment, self._what))
            self._workers[-1].ticket = self._waiting.popleft()

    def _begin(self, worker: _WorkerProcess[J]) -> None:
        assert worker.ticket
        worker.send(pickled(worker.ticket.job, self._what))
        worker.deadline = time.monotonic() + (self._timeout or math.inf)

    def _attend(self, worker: _WorkerProcess[J], has_spoken: bool) -> None:
        assert worker.ticket
        if has_spoken:
            try:
                message = worker.connection.recv_bytes()
            except (EOFError, OSError):
                self._bury(worker)
            else:
                self._hear(worker, message)
        elif not worker.process.is_alive():
            if not worker.connection.poll():
                self._bury(worker)
        elif time.monotonic() >= worker.deadline and not worker.connection.poll():
            self._dismiss(worker)
            self._ended.append(JobEnd(worker.ticket.job, crash=f"it timed out after {self._timeout:g} s"))

    def _hear(self, worker: _WorkerProcess[J], message: bytes) -> None:
        assert worker.ticket
        if worker.is_ready:
            self._ended.append(pickle.loads(message).with_job(worker.ticket.job))
            worker.ticket, worker.deadline = None, math.inf
        elif not worker.has_work:
            worker.has_work = True
            worker.send(self._work)
        elif message:
            raise cannot_load(self._what, message.decode())
        else:
            worker.is_ready, self._failed_starts = True, 0
            self._begin(worker)

    def _bury(self, worker: _WorkerProcess[J]) -> None:
        ticket = worker.ticket
        assert ticket
        self._dismiss(worker, patience=1)
        if worker.is_ready:
            was_asked_to_end = -worker.process.exitcode in POLITE_SIGNALS
            ticket.blame += 1 / (_MAX_POLITE_ENDS if was_asked_to_end else _MAX_CRASHES)
        else:
            self._failed_starts += 1
            if self._failed_starts >= _MAX_FAILED_STARTS + self._count:
                raise cannot_load(self._what, f"its process ends with exit code {worker.process.exitcode}")
        if ticket.blame >= 1:
            self._ended.append(JobEnd(ticket.job, crash=DIED))
        else:
            self._waiting.appendleft(ticket)

    def _dismiss(self, worker: _WorkerProcess[J], patience: float = 0) -> None:
        self._workers.remove(worker)
        worker.end(patience)

    def withdraw(self) -> list[J]:
        jobs = [ticket.job for ticket in self._waiting]
        self._waiting.clear()
        return jobs

    def close(self) -> None:
        for worker in self._workers:
            if not worker.ticket:
                worker.connection.close()  # so that they all leave at once
        for worker in list(self._workers):
            self._dismiss(worker, 0 if worker.ticket else _SECONDS_TO_LEAVE)


def _readable(connections: list[Any], seconds: float) -> list[Any]:
    """Those that have something to read, after waiting at most so long for the first."""
    groups = [connections[start : start + _MAX_WAITED] for start in range(0, len(connections), _MAX_WAITED)]
    each = seconds if len(groups) == 1 else min(seconds, 0.002)
    return [one for group in groups for one in wait(group, each)]


def _allow_descriptors(workers: int) -> None:
    """Raise the soft limit on open files, which is as low as 256 on some systems."""
    if sys.platform == "win32":
        return
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    needed = psutil.Process().num_fds() + _DESCRIPTORS_A_WORKER * workers + _SPARE_DESCRIPTORS
    if soft != resource.RLIM_INFINITY and soft < needed:
        try:
            resource.setrlimit(resource.RLIMIT_NOFILE, (needed, hard))
        except (ValueError, OSError):
            raise InputError(
                f"{workers} workers need about {needed} open files, and the system allows {hard}: "
                "take fewer workers, or have the limit raised (ulimit -n)"
            ) from None
