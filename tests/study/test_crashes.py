"""Real processes that are killed, run out of disk, or work side by side."""

import inspect
import json
import random
import shutil
import subprocess
import sys
import time

import pytest

import swarmkit as sk

BOX = [(-5, 5)] * 3
WORKER = """
import sys, time
import swarmkit as sk

study, reclaim = sk.Study.open(sys.argv[1]), eval(sys.argv[2])
print("ready", flush=True)
sys.stdin.readline()
while True:
    try:
        batch = study.ask(2, reclaim=reclaim)
    except sk.ResultsPending:
        time.sleep(0.005)
        continue
    except sk.Finished:
        break
    study.tell(batch, abs(batch.x).max(axis=1))
    sys.stdout.write("".join(f"{id} " for id in batch.ids))
    sys.stdout.flush()
"""


def start_worker(path, argument=None, program=WORKER):
    command = [sys.executable, "-c", program, str(path), repr(argument)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def release(worker):
    assert worker.stdout.readline() == "ready\n"
    print(file=worker.stdin, flush=True)


def finish(run):
    trials = []
    while not run.done:
        batch = run.ask()
        values = abs(batch.x).max(axis=1)
        run.tell(batch, values)
        trials += zip(batch.params, values, strict=True)
    return trials


def assert_is_the_run_in_memory(study):
    memory = sk.Optimizer(BOX, study.strategy, max_evaluations=study.max_evaluations, seed=study.seed)
    assert [(trial.params, trial.value) for trial in study.trials] == finish(memory)
    assert (study.best, study.history) == (memory.best, memory.history)


def kill_workers_at_random_moments(path):
    moments, told, kills_in_a_write = random.Random(1), set(), 0
    for kill in range(60):
        with start_worker(path, 0) as worker:
            release(worker)
            time.sleep(moments.uniform(0, 0.06) * max(kill - 10, 1))  # longer on a slow machine
            worker.kill()
            told |= set(map(int, worker.stdout.read().split()))
        kills_in_a_write += path.with_name("study.db-journal").exists()
        assert told <= {trial.id for trial in sk.Study.open(path).trials if trial.state == "complete"}
        if kill >= 10 and kills_in_a_write >= 2 and told:
            break
    assert told
    assert kills_in_a_write


def test_kills_at_random_moments_lose_nothing_told_in_the_asynchronous_mode(path):
    options = {"max_evaluations": 10**6, "seed": 1, "asynchronous": True}
    study, memory = sk.Study.create(path, BOX, "lshade", **options), sk.Optimizer(BOX, "lshade", **options)
    kill_workers_at_random_moments(path)
    study.tell(study.pending, abs(study.pending.x).max(axis=1))
    while memory.evaluations < study.evaluations:
        batch = memory.ask(2)
        memory.tell(batch, abs(batch.x).max(axis=1))
    assert [(one.params, one.value) for one in study.trials] == [
        (one.params, one.value) for one in memory.trials
    ]
    assert (study.best, study.history, study.ask().params) == (
        memory.best,
        memory.history,
        memory.ask().params,
    )


def test_kills_at_random_moments_lose_nothing_told(path):
    sk.Study.create(path, BOX, sk.get_strategy("tlbo", population=5), max_evaluations=10**6, seed=1)
    kill_workers_at_random_moments(path)
    study = sk.Study.open(path)
    memory = sk.Optimizer(BOX, study.strategy, max_evaluations=10**6, seed=1)
    study.tell(study.pending, abs(study.pending.x).max(axis=1))
    for trial in study.trials:
        batch = memory.ask(1)
        assert (trial.params, trial.value) == (batch.params[0], abs(batch.x).max())
        memory.tell(batch, [trial.value])
    assert (study.best, study.history, study.ask().params) == (
        memory.best,
        memory.history,
        memory.ask().params,
    )


def lab_calls(run, step):
    """The calls of one step, which depend only on the step's number. Each is one transaction."""
    id, curve = 2 * step, [step / 7] * 3000  # it fills several pages
    return [
        lambda: run.ask(1),
        lambda: run.tell([id], {"level": curve}),
        lambda: run.tell([id], {"haze": step % 5}),
        lambda: run.add([step / 1e4, 0, 0], {"level": curve, "haze": 1}, notes={"step": step}),
        lambda: run.tell([id + 1], {"haze": 4}, correct=True),
        lambda: run.revise({"x0": (-5, 1 + step % 3)}, limits=f"haze <= {step % 4}"),
        lambda: run.enqueue([-1, step / 1e4, 0]),
        lambda: run.cancel(id + step % 2),
    ]


LAB_WORKER = f"""
import itertools, sys
import swarmkit as sk

{inspect.getsource(lab_calls)}
study = sk.Study.open(sys.argv[1])
print("ready", flush=True)
sys.stdin.readline()
for number in itertools.count(int(sys.argv[2])):
    lab_calls(study, number // 8)[number % 8]()
    print(number, flush=True)
"""


@pytest.mark.parametrize("kills", [4, pytest.param(25, marks=pytest.mark.slow)])
def test_a_kill_leaves_a_steered_study_of_curves_before_or_after_the_call(path, kills):
    options = {"max_evaluations": 10**6, "seed": 1, "asynchronous": True}
    options |= {"fit": {"level": [1] * 3000}, "limits": "haze <= 3"}
    sk.Study.create(path, BOX, "random", **options)
    memory, moments, made, kills_in_a_write = sk.Optimizer(BOX, "random", **options), random.Random(1), 0, 0
    for kill in range(10 * kills):
        with start_worker(path, made, LAB_WORKER) as worker:
            release(worker)
            returned = [worker.stdout.readline()]
            time.sleep(moments.uniform(0, 0.03))
            worker.kill()
            returned += worker.stdout.readlines()
        kills_in_a_write += path.with_name("study.db-journal").exists()
        for number in range(made, made := int(returned[-1]) + 1):
            lab_calls(memory, number // 8)[number % 8]()
        if (stored := sk.Study.open(path).checkpoint()) != memory.checkpoint():  # it died after a commit
            lab_calls(memory, made // 8)[made % 8]()
            made += 1
        assert stored == memory.checkpoint()
        if kill + 1 >= kills and kills_in_a_write >= kills / 4:
            break
    assert kills_in_a_write


def test_eight_workers_share_out_the_run_in_memory(path):
    study = sk.Study.create(path, BOX, "msa-ac", max_evaluations=301, seed=2)
    workers = [start_worker(path) for _ in range(8)]
    try:
        for worker in workers:
            assert worker.stdout.readline() == "ready\n"
        for worker in workers:
            print(file=worker.stdin, flush=True)
        shares = [worker.communicate(timeout=120)[0].split() for worker in workers]
    finally:
        for worker in workers:
            worker.kill()
    assert [worker.returncode for worker in workers] == [0] * 8
    assert sorted(int(id) for share in shares for id in share) == list(range(301))
    assert sum(map(bool, shares)) > 1
    assert_is_the_run_in_memory(study)


# It goes on with the very object that met the full disk, and leaves a copy of the study for the test.
FILLER = """
import json, pathlib, resource, shutil, sys
import swarmkit as sk

folder, copy = pathlib.Path(sys.argv[1]), sys.argv[2]
study = sk.Study.create(folder / "study.db", [(-5, 5)] * 3, "ssa", max_evaluations=900, seed=3)
ballast, limits = folder / "ballast", resource.getrlimit(resource.RLIMIT_FSIZE)
if sys.argv[3] == "disk":
    ballast.write_bytes(bytes(shutil.disk_usage(folder).free - 70_000))
else:
    resource.setrlimit(resource.RLIMIT_FSIZE, (70_000, limits[1]))
told, report = 0, None
while not study.done:
    try:
        batch = study.ask(7, reclaim=0)
        study.tell(batch, abs(batch.x).max(axis=1))
        told += len(batch)
    except sk.StorageError as error:
        assert report is None
        report = [str(error), told, sk.Study.open(study.path).evaluations]
        ballast.unlink(missing_ok=True)
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
shutil.copy(study.path, copy)
print(json.dumps(report))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs resource limits")
@pytest.mark.parametrize("full", ["disk", "quota"])
def test_a_full_disk_loses_nothing_and_the_run_goes_on_when_there_is_room(tmp_path, path, full):
    folder = tmp_path / "small"
    folder.mkdir()
    prefix = []
    if full == "disk":  # a small file system that only the child sees
        mount = 'mount -t tmpfs -o size=1m tmpfs "$0" && exec "$@"'
        prefix = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, folder]
        if not shutil.which("unshare") or subprocess.run([*prefix, "true"]).returncode:
            pytest.skip("cannot mount a small file system")
    command = [*prefix, sys.executable, "-c", FILLER, folder, path, full]
    message, told, kept = json.loads(subprocess.check_output(command, timeout=120))
    assert "study.db" in message
    assert "space" in message
    assert 0 < told == kept < 900
    assert_is_the_run_in_memory(sk.Study.open(path))
