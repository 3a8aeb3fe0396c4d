"""Real Dask clusters, on loopback only."""

import contextlib
import json
import os
import subprocess
import sys

import psutil
import pytest
from study.helpers import wait_until

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# Dask's profiler and monitors would take more of the processor than the tests do.
QUIET = {
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "500ms",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "1h",
    "DASK_DISTRIBUTED__SCHEDULER__HTTP__ROUTES": "[]",
    "DASK_DISTRIBUTED__WORKER__HTTP__ROUTES": "[]",
}


def skip_under_wine():
    if sys.platform == "win32" and "WINEPREFIX" in os.environ:
        pytest.skip("Dask's connections hang under Wine")


class Cluster:
    """Scheduler and worker processes.

    The workers run in a folder of their own, so that nothing reaches them through a relative path.
    """

    def __init__(self, folder):
        skip_under_wine()
        self.folder, self._processes = folder, []
        file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", file)
        with contextlib.ExitStack() as on_failure:
            on_failure.push(self)
            wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
            on_failure.pop_all()
        self.address = json.loads(file.read_text())["address"]

    def add_worker(self, threads, nanny=False):
        flags = "--nthreads", threads, "--nanny" if nanny else "--no-nanny", "--local-directory", self.folder
        return self._start("worker", self.address, *flags)

    def keep_a_worker(self):
        """Replace a dead worker. Dask's own nanny gives up on one that dies just as it starts."""
        if all(process.poll() is not None for process in self._processes[1:]):
            self.add_worker(threads=2)

    def _start(self, kind, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", *map(str, arguments), *LOOPBACK]
        environment = os.environ | QUIET
        self._processes.append(
            psutil.Popen(command, cwd=self.folder, env=environment, stderr=subprocess.DEVNULL)
        )
        return self._processes[-1]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in reversed(self._processes):
            with contextlib.suppress(psutil.Error):
                for one in [process, *process.children(recursive=True)]:
                    one.kill()
            process.wait()


@contextlib.contextmanager
def client_of_threads(folder):
    """A scheduler and a worker in this process, which start at once. They still talk over TCP."""
    from distributed import Client

    skip_under_wine()
    pages = dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
    with Client(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        host="127.0.0.1",
        protocol="tcp://",
        local_directory=folder,
        scheduler_kwargs={"dashboard": False},
        set_as_default=False,
        **pages,
    ) as client:
        yield client
