"""Real processes. The objectives are closures, which travel by value as a notebook's functions do."""

import itertools
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import psutil
import pytest
from clusters import client_of_threads
from running import BOX

import swarmkit as sk
from swarmkit.runners.parallel import processes

RUN = {"max_evaluations": 120, "seed": 4}


def bowl():
    return lambda x: ((x - 1) ** 2).sum(axis=-1)


def same_run(one, other):
    return one.optimizer.best == other.optimizer.best and one.optimizer.history == other.optimizer.history


def test_two_workers_both_work_and_give_the_serial_result(tmp_path):
    plain, x0 = bowl(), [0, 0, 0, 0]

    def objective(x):
        (tmp_path / str(os.getpid())).touch()
        return plain(x)

    parallel = sk.minimize(objective, BOX, "msa-ac", workers=2, x0=x0, **RUN)
    workers = {int(path.name) for path in tmp_path.iterdir()}
    assert len(workers - {os.getpid()}) == 2
    assert not any(map(psutil.pid_exists, workers))
    assert same_run(parallel, sk.minimize(plain, BOX, "msa-ac", x0=x0, **RUN))


@pytest.mark.parametrize(
    "executor",
    [
        lambda _: ThreadPoolExecutor(3),
        lambda _: ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")),
        client_of_threads,
    ],
    ids=["threads", "spawn", "dask"],
)
def test_any_executor_gives_the_serial_result_and_stays_open(executor, tmp_path):
    noisy, run = sk.get_problem("f7", dim=4), {"strategy": "lshade", "max_evaluations": 24, "seed": 4}
    with executor(tmp_path) as workers:
        for objective, vectorized in ((bowl(), False), (bowl(), True), (noisy, False)):
            result = sk.minimize(objective, BOX, workers=workers, vectorized=vectorized, **run)
            assert same_run(result, sk.minimize(objective, BOX, **run))


def test_a_worker_that_raises_returns_none_or_dies_fails_that_one_evaluation():
    plain = bowl()
    first = sk.Optimizer(BOX, "ssa", **RUN).ask().x[:, 0].tolist()
    fates = dict(zip(first[20:23], ["raises", "none", "dies"], strict=True))

    def objective(x):
        fate = fates.get(x[0])
        if fate == "raises":
            raise RuntimeError("licence server")
        if fate == "dies":
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return None if fate else plain(x)

    result = sk.minimize(objective, BOX, "ssa", workers=2, on_error="fail", **RUN)
    expected = sk.minimize(lambda x: None if x[0] in fates else plain(x), BOX, "ssa", **RUN)
    assert result.optimizer.checkpoint() == expected.optimizer.checkpoint()


def test_an_exception_in_a_worker_arrives_with_its_traceback_and_the_finished_work():
    plain = bowl()
    bad = sk.Optimizer(BOX, "ssa", **RUN).ask().x[20, 0]

    def objective(x):
        return {}["mesh"] if x[0] == bad else plain(x)

    with pytest.raises(KeyError, match="mesh") as caught:
        sk.minimize(objective, BOX, "ssa", workers=2, **RUN)
    assert "in objective" in caught.value.__notes__[0]
    assert 20 <= caught.value.partial_result.nfev < 30


def test_an_objective_that_cannot_travel_is_explained():
    lock = threading.Lock()
    with pytest.raises(sk.InputError, match="ThreadPoolExecutor"):
        sk.minimize(lambda x: lock.locked(), BOX, workers=2, **RUN)


def test_workers_end_when_their_parent_is_killed_and_the_study_keeps_their_results(tmp_path):
    (tmp_path / "script.py").write_text(
        "import os, pathlib, time, swarmkit as sk\n"
        "def slow(x):\n"
        "    with open(f'{os.getpid()}.log', 'a') as log: log.write('.')\n"
        "    time.sleep(0.02)\n"
        "    return x[0]\n"
        "sk.minimize(slow, [(0, 1)], 'random', workers=2, max_evaluations=9999, study='run.db')\n"
    )

    def started():
        return sum(path.stat().st_size for path in tmp_path.glob("*.log"))

    with subprocess.Popen([sys.executable, "script.py"], cwd=tmp_path, stderr=subprocess.DEVNULL) as parent:
        while started() < 12 and parent.poll() is None:
            time.sleep(0.05)
        workers = [psutil.Process(int(path.stem)) for path in tmp_path.glob("*.log")]
        parent.kill()
    alive = psutil.wait_procs(workers, timeout=2)[1]
    assert [worker for worker in alive if worker.status() != psutil.STATUS_ZOMBIE] == []
    assert sk.Study.open(tmp_path / "run.db").evaluations >= started() - 2 >= 10


def test_an_asynchronous_run_does_not_wait_for_a_slow_evaluation():
    calls, others_done = itertools.count(), threading.Event()

    def objective(x):
        if (call := next(calls)) == 0:
            assert others_done.wait(60)
        elif call == 59:
            others_done.set()
        return float(x @ x)

    with ThreadPoolExecutor(2) as pool:
        assert (
            sk.minimize(objective, BOX, "lshade", workers=pool, asynchronous=True, max_evaluations=60).nfev
            == 60
        )


@pytest.mark.parametrize(("options", "remarks"), [({}, 1), ({"asynchronous": True}, 0)])
def test_rounds_that_leave_workers_idle_are_pointed_out_once(caplog, options, remarks):
    with ThreadPoolExecutor(40) as pool:
        sk.minimize(bowl(), BOX, "random", workers=pool, **RUN, **options)
    assert caplog.text.count("a round of 30 leaves 10 of the 40 workers idle: asynchronous=True") == remarks


def test_more_workers_than_windows_can_wait_for_are_heard():
    pipes = [multiprocessing.Pipe() for _ in range(130)]
    for _, theirs in pipes[5::60]:
        theirs.send_bytes(b"")
    assert processes._readable([ours for ours, _ in pipes], 1) == [ours for ours, _ in pipes[5::60]]


def test_a_timeout_fails_the_evaluation_that_hangs(tmp_path):
    def objective(x):
        time.sleep(60 * (x[0] == 1))
        return x[0]

    options = {"x0": [[1], [0]], "max_evaluations": 3, "study": tmp_path / "run.db"}
    trials = sk.minimize(objective, [(0, 1)], "random", timeout=0.5, **options).optimizer.trials
    assert [trial.notes.get("error") for trial in trials] == ["it timed out after 0.5 s", None, None]
