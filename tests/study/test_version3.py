"""Checkpoints and studies of version 3 open whole. `test_outdated_states.py` takes them to their ends."""

import json
import shutil

import pytest
from running import ROOT

import swarmkit as sk
from swarmkit.machine.interface import settings_of

FIXTURES = ROOT / "tests/fixtures"
STORED = json.loads((FIXTURES / "checkpoints-v3.json").read_text())


def contents(run):
    trials = [
        [one.params, one.state, one.values, one.violation, one.outputs, one.notes]
        + [old.outputs for old in one.corrections]
        for one in run.trials
    ]
    seen = {
        "evaluations": run.evaluations,
        "pending": run.pending.ids,
        "front": [one.id for one in run.front],
        "history": run.history,
        "revisions": [one.changes for one in settings_of(run).revisions],
        "trials": trials,
    }
    return json.loads(json.dumps(seen), parse_constant=str)


@pytest.mark.parametrize("name", STORED)
def test_a_checkpoint_opens_whole(name):
    assert contents(sk.Optimizer.restore(STORED[name]["checkpoint"])) == STORED[name]["contents"]


def test_a_study_opens_whole_with_its_goal_and_its_enqueued_design(path):
    study = sk.Study.open(shutil.copy(FIXTURES / "study-v3.db", path))
    assert contents(study) == STORED["lab"]["contents"]
    assert all(one.changed_at for one in settings_of(study).revisions)
    batch = study.ask()
    assert batch.params == [{"heat": 33, "additive": "none", "dose": None}]
    study.tell(batch, {"strength": 99, "haze": 2.75, "constraints.sag": 0})
    assert study.trials[-1].violation == 0.25
