"""The pool of programs on this machine."""

import time
from concurrent.futures import ThreadPoolExecutor

from swarmkit.drive.inputs.program import Launch
from swarmkit.runners.parallel.pool import JobEnd, Pool

from .attempt import Attempt
from .folders import ProgramEnd, RunFolders, disown

_MIN_SLEEP, _MAX_SLEEP = 0.002, 0.05


class LocalPrograms(Pool[Launch, ProgramEnd]):
    """Starts each program at once, in a folder of its own. It outlives the pool, for `adopt` to find."""

    def __init__(self, folders: RunFolders, workers: int, timeout: float | None) -> None:
        self._folders, self._workers, self._timeout = folders, workers, timeout
        self._attempts: dict[Launch, Attempt] = {}

    @property
    def width(self) -> int:
        return self._workers

    def __len__(self) -> int:
        return len(self._attempts)

    def submit(self, job: Launch) -> None:
        self._attempts[job] = Attempt.start(self._folders.make(job), job, outlives_us=True)

    def adopt(self, job: Launch) -> bool:
        if found := self._folders.left_behind(job):
            folder, job.adopted_from = found
            self._attempts[job] = Attempt(folder, time.monotonic() - (time.time() - found[1]))
        return bool(found)

    def wait(self, seconds: float) -> list[JobEnd[Launch, ProgramEnd]]:
        until = time.monotonic() + seconds
        while True:
            polled = ((job, attempt.poll(self._timeout)) for job, attempt in self._attempts.items())
            ended = [JobEnd(job, end) for job, end in polled if end]
            if ended or time.monotonic() >= until:
                break
            # An end is noticed within a hundredth of the longest program's time.
            oldest = max((attempt.seconds for attempt in self._attempts.values()), default=seconds)
            time.sleep(min(max(oldest / 100, _MIN_SLEEP), _MAX_SLEEP))
        for end in ended:
            del self._attempts[end.job]
        return ended

    def withdraw(self) -> list[Launch]:
        return []

    def cancel(self, finished_too: bool = False) -> list[Launch]:
        with ThreadPoolExecutor(max(len(self), 1)) as threads:  # each may use up its time of grace
            list(threads.map(Attempt.stop, self._attempts.values()))
        jobs = list(self._attempts) if finished_too else []
        for job in jobs:
            disown(self._attempts.pop(job).folder)
        return jobs

    def close(self) -> None:
        """The supervisors need nothing from us."""
