"""Checkpoints and studies of version 1 open whole, go on, and take corrections."""

import contextlib
import json
import shutil
import sqlite3

import numpy as np
import pytest
from running import ROOT, finish, sphere
from study.helpers import cli

import swarmkit as sk
from swarmkit.machine.interface import open_run
from swarmkit.space.points import rows_inside

OLD = ROOT / "tests/fixtures/study-v1.db"
STORED = json.loads((ROOT / "tests/fixtures/checkpoints-v1.json").read_text())


@pytest.fixture
def old(path):
    return shutil.copy(OLD, path)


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
        monkeypatch.setattr(f"swarmkit.machine.{module}.MAX_NUMBERS", 10)
    monkeypatch.setattr("swarmkit.machine.snapshots.version1.RECENT_TRIALS", 5)
    run = sk.Optimizer.restore(STORED["ssa"]["checkpoint"])
    finish(sk.Optimizer.restore(run.checkpoint()))
    with open_run(run) as machine:
        assert len(machine.store.read(range(machine.progress.round_start)).ids) <= 6
