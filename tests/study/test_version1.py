"""Checkpoints and studies of version 1 open whole, go on, and take corrections."""

import contextlib
import json
import shutil
import sqlite3
import subprocess
import sys

import numpy as np
import pytest
from running import ROOT, finish, sphere
from study.helpers import cli

import swarmkit as sk
from swarmkit.machine.interface import open_run
from swarmkit.space.points import rows_inside

OLD = ROOT / "tests/fixtures/study-v1.db"
STORED = json.loads((ROOT / "tests/fixtures/checkpoints-v1.json").read_text())


def version(path):
    with contextlib.closing(sqlite3.connect(path)) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]


def contents(path):
    study = sk.Study.open(path)
    return study.trials, study.history, study.best, study.pending.params


@pytest.fixture
def old(path):
    return shutil.copy(OLD, path)


def test_reading_leaves_it_as_it_is_and_so_does_a_refused_write(old):
    contents(old)
    sk.Study.open(old).checkpoint()
    for command in (["status"], ["export"], ["ask", "--pending"]):
        cli(command[0], old, *command[1:])
    with pytest.raises(sk.InputError):
        sk.Study.open(old).tell([11], [99])
    assert old.read_bytes() == OLD.read_bytes()


def test_the_first_write_migrates_it_whole_and_a_reader_follows(old):
    reader, before = sk.Study.open(old), contents(old)
    sk.Study.open(old).extend(max_evaluations=50)
    assert (version(old), contents(old), reader.max_evaluations) == (3, before, 50)


def test_it_takes_corrections_and_goes_on_as_its_checkpoint_does(old):
    study = sk.Study.open(old)
    runs = study, sk.Optimizer.restore(study.checkpoint())
    for run in runs:
        run.tell([11], [None], correct=True)
        assert (run.best.id, run.trials[11].corrections[0].value) == (10, 11)
    assert np.array_equal(*map(finish, runs))


@pytest.mark.parametrize(
    "script",
    [
        "DELETE FROM checkpoint",
        "DELETE FROM trials WHERE id = 3",
        "UPDATE trials SET value = -2 WHERE id = 3",
        """UPDATE checkpoint SET data = replace(data, '"seed": 7', '"seed": 2')""",
    ],
)
def test_a_damaged_one_is_refused_and_left_as_it_is(old, script):
    with contextlib.closing(sqlite3.connect(old)) as connection:
        connection.executescript(script)
    before = old.read_bytes()
    assert "damaged" in cli("ask", old, code=2).stderr
    assert old.read_bytes() == before


# It stops inside the migration, after its tables were dropped and some of the new ones reached the file.
MIGRATOR = """
import resource, sys, time
import swarmkit as sk
from swarmkit.study.storage.store import SqliteStore

study = sk.Study.open(sys.argv[1])
if sys.argv[2] == "kill":
    def hang(store, rows):
        store.connection.execute("PRAGMA cache_size = 1")
        store.connection.execute("INSERT INTO queue VALUES (0, zeroblob(500000), 0)")
        print("inside", flush=True)
        time.sleep(60)
    SqliteStore.set_queue = hang
else:
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[2]),) * 2)
try:
    study.tell([12], [1.0])
except sk.StorageError:
    print("full", flush=True)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs resource limits")
@pytest.mark.parametrize("end", ["kill", "full"])
def test_a_migration_that_is_cut_short_leaves_version_1(old, end):
    before = contents(old)
    command = [sys.executable, "-c", MIGRATOR, old, end if end == "kill" else str(old.stat().st_size + 4096)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        assert child.stdout.readline() == {"kill": "inside\n", "full": "full\n"}[end]
        assert end == "full" or old.stat().st_size > 400_000
        child.kill()
    assert (contents(old), version(old)) == (before, 1)


@pytest.mark.parametrize("name", STORED)
def test_a_checkpoint_gives_the_design_of_the_next_best_after_a_correction(name):
    run = sk.Optimizer.restore(STORED[name]["checkpoint"])
    for _ in range(3):
        run.tell([run.best.id], [None], correct=True)
        run = sk.Optimizer.restore(json.dumps(run.checkpoint()))
        assert run.best.value == min(one.value for one in run.trials if one.violation == 0)
        assert run.best.value == pytest.approx(((run.best.x - 1) ** 2).sum())
    finish(run)
    assert run.evaluations == 400


@pytest.mark.parametrize("name", STORED)
def test_a_checkpoint_gives_the_designs_of_its_past_trials(name):
    run = sk.Optimizer.restore(STORED[name]["checkpoint"])
    assert all(one.params for one in run.trials)
    check_known_designs(run)


def check_known_designs(run):
    known = [one for one in run.trials if one.params and one.value is not None]
    rows = rows_inside(run.space, [one.params for one in known])
    assert known and [one.value for one in known] == pytest.approx(sphere(rows))


def test_a_design_that_cannot_be_found_again_is_left_out_and_never_guessed():
    run = sk.Optimizer.restore(STORED["ssa"]["checkpoint"])
    run.extend(max_evaluations=4000)  # the schedule is now another, so that a replay goes astray
    check_known_designs(run)
    lost = next(one.id for one in run.trials if not one.params)
    run.tell([lost], [None], correct=True)
    with pytest.warns(UserWarning, match="did not keep their designs"):
        assert lost not in run.failed.ids


def test_a_long_checkpoint_takes_no_more_memory_than_a_long_run(monkeypatch):
    for module in ("snapshots.version1", "record.memory"):
        monkeypatch.setattr(f"swarmkit.machine.{module}.MOST_NUMBERS", 10)
    monkeypatch.setattr("swarmkit.machine.snapshots.version1.RECENT_TRIALS", 5)
    run = sk.Optimizer.restore(STORED["ssa"]["checkpoint"])
    finish(sk.Optimizer.restore(run.checkpoint()))
    with open_run(run) as machine:
        assert len(machine.store.read(range(machine.progress.round_start)).ids) <= 6
