"""Checkpoints and studies of version 3 open whole. `test_outdated_states.py` takes them to their ends."""

import json
import shutil

import attrs
import pytest
from running import ROOT

import swarmkit as sk
from swarmkit.machine.interface import open_run, settings_of
from swarmkit.space.space import conditions_of, scope_of

FIXTURES = ROOT / "tests/fixtures"
STORED = json.loads((FIXTURES / "checkpoints-v3.json").read_text())


def contents(run):
    settings, fit = settings_of(run), settings_of(run).fit
    with open_run(run) as machine:
        progress, queue = attrs.asdict(machine.progress), machine.store.queued().tolist()
    trials = [
        [one.params, one.state, one.origin, one.values, one.violation, one.outputs, one.notes]
        + [[old.values, old.outputs, old.notes] for old in one.corrections]
        for one in run.trials
    ]
    seen = {
        "space": [repr(run.space), conditions_of(run.space), repr(dict(scope_of(run.space).former))],
        "options": [settings.require, settings.limits, settings.patience, run.objectives],
        "fit": fit
        and [{name: one.tolist() for name, one in part.items()} for part in (fit.measured, fit.sigma)],
        "candidates": settings.candidates and settings.candidates.rows.tolist(),
        "revisions": [[one.trials, one.changes] for one in settings.revisions],
        "progress": progress,
        "queue": queue,
        "pending": run.pending.ids,
        "front": [one.id for one in run.front],
        "history": run.history,
        "trials": trials,
    }
    return json.loads(json.dumps(seen), parse_constant=str)


def test_between_them_they_hold_all_that_is_new_in_version_3():
    stored = [one["checkpoint"] for one in STORED.values()]
    counters = {name for one in stored for name in one["progress"]}
    assert counters >= {"added", "cancelled", "enqueued", "overtaken", "numbered_from", "round_cancelled"}
    assert counters >= {
        "last_gain",
        "edits",
        "constraint_count",
        "output_names",
        "residual_count",
        "curve_length",
    }
    options = {name for one in stored for name, value in one["settings"].items() if value}
    assert options >= {"limits", "fit", "patience", "candidates", "revisions"}
    assert STORED["lab"]["checkpoint"]["settings"]["space"].keys() >= {"when", "former"}
    states = {trial[1] for trial in STORED["lab"]["contents"]["trials"]}
    assert states == {"pending", "complete", "failed", "partial", "outside", "cancelled"}


@pytest.mark.parametrize("name", STORED)
def test_a_checkpoint_opens_whole(name):
    assert contents(sk.Optimizer.restore(STORED[name]["checkpoint"])) == STORED[name]["contents"]


@pytest.mark.parametrize("name", ["lab", "fit"])
def test_a_study_opens_whole(name, path):
    study = sk.Study.open(shutil.copy(FIXTURES / f"study-v3-{name}.db", path))
    assert contents(study) == STORED[name]["contents"]
    assert all(one.changed_at for one in settings_of(study).revisions)


def test_a_study_goes_on_with_its_goal_and_its_enqueued_design(path):
    study = sk.Study.open(shutil.copy(FIXTURES / "study-v3-lab.db", path))
    batch = study.ask(1)
    assert batch.params == [{"heat": 33, "additive": "none", "dose": None}]
    study.tell(batch, {"strength": 99, "haze": 2.75, "constraints.sag": 0})
    assert study.trials[-1].violation == 0.25
