import contextlib
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
from clusters import Cluster, skip_under_wine

import swarmkit as sk
from swarmkit.comparisons import report
from swarmkit.comparisons.storage.folder import read_folder
from swarmkit.runners.parallel import cluster

COMMAND = (
    "compare --strategies random --problems own.py:Slow --evaluations 60 --runs 10 --workers 2 --out out"
)


def wait_until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def waiting_workers():
    wait_until(lambda: len(list(Path().glob("*.waits"))) == 2)
    return [psutil.Process(int(path.stem)) for path in Path().glob("*.waits")]


def has_ended(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_workers_change_no_result_use_one_thread_and_may_die(stored, outcomes, own_file):
    runs = stored("msa,fa", "f7,own.py:Threads,own.py:Dies", runs=2, workers=2)
    alone = stored("msa,fa", "f7", runs=2, out="alone")
    assert outcomes(alone).items() < outcomes(runs).items()
    assert {run.value for run in runs if run.problem == "Threads"} == {1}
    deadly = [run for run in runs if run.problem == "Dies"]
    assert [run.crashed for run in deadly] == [run.seed % 2 == 1 for run in deadly]
    assert {run.crashed for run in deadly} == {True, False}


@pytest.mark.skipif(os.name == "nt", reason="it sends POSIX signals")
@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
def test_workers_end_with_their_parent_and_the_same_command_goes_on(stored, outcomes, own_file, ending):
    Path("hold").touch()
    command = [sys.executable, "-m", "swarmkit", *COMMAND.split()]
    options = {
        "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    }  # a background job ignores it
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True, **options
    ) as parent:
        try:
            workers = waiting_workers()
            if ending == "SIGINT":
                os.killpg(parent.pid, signal.SIGINT)  # as a terminal does
            else:
                parent.kill()
            wait_until(lambda: all(map(has_ended, workers)))
            message = parent.communicate(timeout=60)[1]
        finally:
            parent.kill()
            Path("hold").unlink()
    if ending == "SIGINT":
        assert (parent.returncode, message.count("\n")) == (1, 1) and "the same command" in message
    kept = read_folder(Path("out"))[1]
    assert 3 <= len(kept) < 10
    resumed = stored("random", "own.py:Slow", runs=10)
    assert {run.seconds for run in kept} <= {run.seconds for run in resumed}
    assert outcomes(resumed) == outcomes(stored("random", "own.py:Slow", runs=10, out="unbroken"))


def test_dask_gives_the_local_results_though_a_worker_is_killed(stored, outcomes, own_file):
    pytest.importorskip("distributed")
    Path("hold").touch()
    Path("dask").mkdir()
    settings = {"strategies": "random,msa", "problems": "own.py:Slow,f7", "runs": 6}
    with ThreadPoolExecutor(1) as thread, Cluster(Path("dask").resolve()) as dask:
        workers = [dask.add_worker(1) for _ in range(2)]
        running = thread.submit(stored, **settings, workers=None, scheduler=dask.address)
        assert {one.pid for one in waiting_workers()} == {worker.pid for worker in workers}
        workers[0].kill()
        workers[0].wait()
        Path("hold").unlink()
        runs = running.result(90)
    assert len(runs) == 24
    assert outcomes(runs) == outcomes(stored(**settings, out="local"))


def test_a_scheduler_that_does_not_answer_gets_a_message(cli, monkeypatch):
    pytest.importorskip("distributed")
    skip_under_wine()
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        result = cli(f"reproduce --tables 5 --scheduler 127.0.0.1:{deaf.getsockname()[1]}", code=2)
    assert "cannot reach a Dask scheduler" in result.stderr
    assert not list(Path().iterdir())


def test_what_cannot_be_sent_to_workers_is_refused_before_any_run(stored):
    problem = sk.get_problem("f1")
    problem.lock = threading.Lock()
    with pytest.raises(sk.InputError, match="cannot be sent to worker processes"):
        stored("msa", [problem], workers=2)
    assert not Path("out").exists()


@pytest.mark.slow
def test_a_run_that_hangs_is_ended_and_the_others_are_kept(cli, no_figures):
    Path("stuck.py").write_text(
        "import time\n"
        "def stuck(objective, bounds, max_evaluations, seed):\n"
        "    objective(bounds[:, 0])\n"
        "    time.sleep(1000)\n"
    )
    words = "--problems f16 --evaluations 50 --runs 1 --workers 1 --out out"
    cli(f"compare --strategies random {words}")
    cli(f"compare --strategies stuck.py:stuck,random {words} --timeout 0.5")
    assert {run.strategy: run.error for run in report("out").runs} == {
        "random": None,
        "stuck": "it timed out after 0.5 s",
    }
