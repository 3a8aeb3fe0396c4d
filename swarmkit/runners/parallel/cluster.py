"""A Dask cluster as a pool. Import it only once `distributed` is known to be installed."""

import contextlib
import os
import pickle
import queue
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import Any, Generic

import distributed
from attrs import define

from swarmkit.errors import InputError, SwarmkitError
from swarmkit.plugins.loading import format_exception

from .pool import J, JobEnd, Pool, R, cannot_load, pickled
from .remote import HostedWork, drain

CONNECT_SECONDS = 10.0
_SECONDS_BETWEEN_COUNTS = 0.5
_FETCHERS, _SECONDS_TO_FETCH = 4, 10
_MAX_LOSSES = 5


class _WorkPlugin(distributed.WorkerPlugin):
    """It takes the work to each worker once, also to those that join later."""

    def __init__(self, work: bytes, what: str, timeout: float | None) -> None:
        self.work, self.what, self.timeout = work, what, timeout

    def setup(self, worker: distributed.Worker) -> None:
        self.hosted: HostedWork[Any, Any] = HostedWork(self.work, self.what, self.timeout)

    def teardown(self, worker: distributed.Worker) -> None:
        self.hosted.close()


def _run_job(plugin_name: str, job: bytes, isolated: bool) -> bytes | None:
    """The pickled ending, or `None` if this worker is leaving and the job should go to another."""
    plugin = distributed.get_worker().plugins.get(plugin_name)
    if not isinstance(plugin, _WorkPlugin):
        return None
    try:
        loaded = pickle.loads(job)
    except Exception as error:
        return pickle.dumps(JobEnd(None, error=cannot_load(plugin.what, format_exception(error))))
    try:
        end = plugin.hosted.run(loaded, isolated, is_cancelled)
    except SwarmkitError as error:
        end = JobEnd(None, error=error)
    return None if is_cancelled() else pickled(end, "a result")


def is_cancelled() -> bool:
    """Inside a job: does nobody want its result any more? Dask cannot interrupt it, so it should look."""
    worker = distributed.get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    leaving = worker.status in (distributed.Status.closing, distributed.Status.closed)
    return leaving or task is None or task.state == "cancelled"


@define(eq=False)
class _Submission(Generic[J]):
    job: J
    name: str | None
    losses: int = 0


class DaskPool(Pool[J, R]):
    """Dask runs a lost worker's jobs again, and after a few deaths blames all that the worker held.

    From the first such blame on, every job runs in a child process of its worker. A crash then shows whose
    it is, and costs the cluster no more workers.

    Args:
        work: The pickled function.
        scheduler: A client, which stays open, or the address of a scheduler.
        what: What the work is called in messages.
        timeout: The seconds after which a job is ended.
        may_crash: False for work that cannot take its worker down, and so needs no child process.
    """

    is_remote = True

    def __init__(
        self,
        work: bytes,
        scheduler: distributed.Client | str,
        what: str,
        timeout: float | None = None,
        may_crash: bool = True,
    ) -> None:
        self._owns_client = isinstance(scheduler, str)
        self._client: Any = _connect(scheduler) if isinstance(scheduler, str) else scheduler
        self._address = getattr(self._client.scheduler, "address", "its address")
        self._what, self._may_crash, self._isolated = what, may_crash, False
        self._plugin_name = f"swarmkit-{os.urandom(8).hex()}"
        self._jobs: dict[Any, _Submission[J]] = {}
        self._done: queue.SimpleQueue[tuple[Any, Future[bytes | None]]] = queue.SimpleQueue()
        # Trips to the scheduler are made beside the caller's loop. Names must be given and taken in order.
        self._fetcher, self._publisher = ThreadPoolExecutor(_FETCHERS), ThreadPoolExecutor(1)
        self._published: set[str] = set()
        self._next_listing = 0.0
        self._width, self._next_count, self._is_lost = 0, 0.0, False
        try:
            self._client.register_plugin(_WorkPlugin(work, what, timeout), name=self._plugin_name)
        except Exception as error:
            self.close()
            raise cannot_load("swarmkit", format_exception(error)) from error

    @property
    def width(self) -> int:
        if time.monotonic() >= self._next_count:
            with self._reaching_scheduler():
                self._width = sum(self._client.nthreads().values())
            self._next_count = time.monotonic() + _SECONDS_BETWEEN_COUNTS
        return self._width

    @property
    def capacity(self) -> int:
        # An adaptive cluster grows only while the scheduler holds more jobs than there are threads.
        return self.width + max(2, self.width // 4)

    def __len__(self) -> int:
        return len(self._jobs)

    def name_of(self, job: J) -> str | None:
        """A job with a name goes on if this process is killed, for `adopt` to find."""
        return None

    def submit(self, job: J) -> None:
        self._send(_Submission(job, self.name_of(job)))

    def adopt(self, job: J) -> bool:
        if (name := self.name_of(job)) is None:
            return False
        with self._reaching_scheduler():
            if time.monotonic() >= self._next_listing:
                self._published, self._next_listing = set(self._client.list_datasets()), time.monotonic() + 1
            future = self._client.get_dataset(name, default=None) if name in self._published else None
        if future is not None:
            self._watch(future, _Submission(job, name))
        return future is not None

    def _send(self, submission: _Submission[J]) -> None:
        arguments = self._plugin_name, pickled(submission.job, self._what), self._isolated
        with self._reaching_scheduler():
            future = self._client.submit(_run_job, *arguments, key=f"swarmkit-{os.urandom(16).hex()}")
        if submission.name:
            self._publisher.submit(self._client.publish_dataset, future, name=submission.name, override=True)
        self._watch(future, submission)

    def _watch(self, future: Any, submission: _Submission[J]) -> None:
        self._jobs[future] = submission
        future.add_done_callback(self._fetch)

    def _fetch(self, future: Any) -> None:
        with contextlib.suppress(RuntimeError):  # the pool is closed
            fetched = self._fetcher.submit(future.result, _SECONDS_TO_FETCH)
            fetched.add_done_callback(lambda _: self._done.put((future, fetched)))

    def wait(self, seconds: float) -> list[JobEnd[J, R]]:
        ended = []
        for future, fetched in drain(self._done, seconds):
            try:
                if future in self._jobs and (end := self._collect(future, fetched)):
                    ended.append(end)
            except SwarmkitError as error:  # the results that are at hand must still arrive
                ended.append(JobEnd(self._jobs.pop(future).job, error=error))
        return ended

    def _collect(self, future: Any, fetched: Future[bytes | None]) -> JobEnd[J, R] | None:
        submission, answer = self._jobs[future], None
        if fetched.exception() is None:  # it counts even if the scheduler has gone since
            answer = fetched.result()
        else:
            with self._reaching_scheduler():
                try:
                    fetched.result()
                except distributed.KilledWorker:
                    self._isolated = self._may_crash
                except TimeoutError:  # its worker was lost with the result, and Dask is making it again
                    future.add_done_callback(self._fetch)
                    return None
        if answer is None:
            submission.losses += 1
            if submission.losses > _MAX_LOSSES:
                raise SwarmkitError(
                    f"the workers of the Dask scheduler at {self._address} keep being lost: see their logs. "
                    "What has finished is kept"
                )
            self._send(submission)
        elif submission.name:
            self._unpublish(submission.name)
        del self._jobs[future]
        return None if answer is None else pickle.loads(answer).with_job(submission.job)

    def _unpublish(self, name: str) -> None:
        if not self._is_lost:
            self._publisher.submit(self._client.unpublish_dataset, name)

    def withdraw(self) -> list[J]:
        unfinished, started = [future for future in self._jobs if not future.done()], set()
        if unfinished and not self._is_lost:
            with self._reaching_scheduler():
                started = set().union(*self._client.run(_started_keys, on_error="ignore").values())
        return self._cancel([one for one in unfinished if one.key not in started and not one.done()])

    def cancel(self, finished_too: bool = False) -> list[J]:
        """Jobs under way end when they next look at `is_cancelled`."""
        return self._cancel([future for future in self._jobs if finished_too or not future.done()])

    def _cancel(self, futures: list[Any]) -> list[J]:
        submissions = [self._jobs.pop(future) for future in futures]
        for name in filter(None, (one.name for one in submissions)):
            self._unpublish(name)
        if futures and not self._is_lost:
            self._publisher.submit(bool).result()  # all that was before it is done
            with contextlib.suppress(Exception):
                self._client.cancel(futures, force=True)
        return [one.job for one in submissions]

    def close(self) -> None:
        self.cancel(finished_too=True)
        self.detach()

    def detach(self) -> None:
        """Leave the cluster. Jobs that have a name and are under way go on, for `adopt` to find."""
        self._publisher.shutdown(wait=not self._is_lost, cancel_futures=self._is_lost)
        self._fetcher.shutdown(wait=False, cancel_futures=True)
        with contextlib.suppress(Exception):
            if not self._is_lost:
                self._client.unregister_worker_plugin(self._plugin_name)
        if self._owns_client:
            with contextlib.suppress(Exception):
                self._client.close()

    @contextlib.contextmanager
    def _reaching_scheduler(self) -> Iterator[None]:
        lost = SwarmkitError(
            f"the Dask scheduler at {self._address} has gone. What has finished is kept: "
            "start a scheduler again, and go on"
        )
        if self._is_lost or self._client.status != "running":
            self._is_lost = True
            raise lost
        try:
            yield
        except Exception as error:
            if not isinstance(error, CancelledError | OSError) and self._client.status == "running":
                raise
            self._is_lost = True
            raise lost from error


def _started_keys(dask_worker: distributed.Worker) -> list[Any]:
    started = ("executing", "long-running", "memory")
    return [key for key, task in dask_worker.state.tasks.items() if task.state in started]


def _connect(address: str) -> distributed.Client:
    try:
        return distributed.Client(  # type: ignore[no-untyped-call]
            address, timeout=CONNECT_SECONDS, set_as_default=False
        )
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address} ({error}): start one with `dask scheduler`, "
            "and give the address that it prints"
        ) from None
