"""From what a user gives as `workers` or `scheduler` to a pool."""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Protocol, TypeAlias, cast

from swarmkit.errors import InputError, import_extra, short_repr
from swarmkit.validation import check_int

from .pool import InlinePool, J, Pool, R, pickled

if TYPE_CHECKING:
    from distributed import Client

MAX_WORKERS = 4096


class DaskClient(Protocol):
    """`distributed.Client`, which need not be installed."""

    def get_executor(self) -> Executor: ...


WorkersLike: TypeAlias = int | Executor | DaskClient


def count_cores() -> int:
    """The cores that this process may use, under its affinity and a container's or a batch job's quota."""
    from loky import cpu_count

    return int(cpu_count())


def worker_count(workers: object, name: str = "workers", otherwise: str = "") -> int:
    """A checked count of workers; -1 means one for each core. `otherwise` names what else would do."""
    try:
        return count_cores() if workers == -1 else check_int(name, workers, 1, MAX_WORKERS)
    except InputError:
        raise InputError(
            f"{name} must be a count from 1 to {MAX_WORKERS}, or -1 for all cores{otherwise}, "
            f"not {short_repr(workers)}"
        ) from None


def open_pool(
    work: Callable[[J], R],
    workers: WorkersLike = 1,
    *,
    scheduler: str | None = None,
    what: str = "the objective",
    timeout: float | None = None,
    one_thread: bool = False,
) -> Pool[J, R]:
    """A pool that calls `work` on each job. Close it, or use it in a `with` block.

    Args:
        work: A function of one job. It is sent to each worker once, so it may be large.
        workers: A count of processes, -1 for all cores, an executor or a Dask client. With 1 and no
            `timeout`, the work is done in this process.
        scheduler: The address of a Dask scheduler, to use in place of `workers`.
        what: What the work is called in messages.
        timeout: The seconds after which a job is ended, with the process that it runs in.
        one_thread: Give numerical libraries one thread, in this process or in our own workers.

    Raises:
        InputError: If `workers` is none of these, the work cannot be sent, or the scheduler does not answer.
    """
    if scheduler is not None or hasattr(workers, "get_executor"):
        import_extra("distributed", "dask")
        from .cluster import DaskPool

        return DaskPool(pickled(work, what), scheduler or cast("Client", workers), what, timeout)
    if hasattr(workers, "submit"):
        from .remote import ExecutorPool

        # The standard executors have no public name for their size. MPI's calls it `num_workers`.
        width = getattr(workers, "_max_workers", None) or getattr(workers, "num_workers", None)
        return ExecutorPool(work, cast(Executor, workers), width or count_cores(), what, timeout)
    count = worker_count(workers)
    if count == 1 and timeout is None:
        return InlinePool(work, one_thread)
    from .processes import ProcessPool

    return ProcessPool(pickled(work, what), count, what, timeout, one_thread)
