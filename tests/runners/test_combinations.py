"""Every pair of a loop, a study's past, a goal and the options. Each result must go with its own design."""

import inspect
import itertools
import os
import random
import shutil
import subprocess
import sys
from pathlib import Path

import cloudpickle
import pytest
from clusters import client_of_threads
from running import ROOT
from study.helpers import SWARMKIT, cli, wait_until

import swarmkit as sk

SPACE = {  # the stored studies have x and n too
    "x": sk.Real(-5, 5, step=0.25),
    "n": sk.Integer(1, 9),
    "dose": sk.Choice([1, 2, 5], ordered=True),
}
GOALS = {
    "value": {},
    "maximize": {"maximize": True},
    "residuals": {},
    "several": {"objectives": ["value", "size"]},
    "fit": {"fit": {"size": 2, "haze": 1}},
    "curve": {"fit": sk.Fit({"time": [1, 2], "level": [3, float("nan")]}, {"level": 0.5}, along="time")},
}
OPTIONS = {
    "asynchronous": True,
    "noisy": True,
    "limits": "haze <= 2",
    "require": "not (x > 3 and x * x < 17)",
    "when": {"n": "x > -2"},
    "patience": 4,
}
STEPS = ("candidates", "enqueue", "cancel", "revise", "fixed", "correct")
AXES = {
    "loop": ("minimize", "workers", "dask", "drive", "drive on dask"),
    "past": ("new", "extended", "killed", "study-v1.db", "study-v2.db"),
    "goal": tuple(GOALS),
    **dict.fromkeys([*OPTIONS, *STEPS], (False, True)),
}
NEW_RESULTS = 10


def simulate(design, goal):
    x, n = design["x"], design["n"] or 0
    outputs = {"size": x, "haze": x + n / 10, "time": [0, 2], "level": [x, x + 2 * n]}
    if goal == "residuals":
        return outputs | {"residuals": [x - 1, n]}
    return outputs if goal in ("fit", "curve") else outputs | {"value": (x - 1) ** 2 + n}


def true_values(design, goal):
    x, n = design["x"], design["n"] or 0
    return {
        "residuals": ((x - 1) ** 2 + n**2,),
        "several": ((x - 1) ** 2 + n, x),
        "fit": ((x - 2) ** 2 + (x + n / 10 - 1) ** 2,),
        "curve": (((x + n - 3) / 0.5) ** 2,),
    }.get(goal, ((x - 1) ** 2 + n,))


def is_possible(case):
    """The stored results lack a second objective, and `fixed` needs a run that never waits."""
    lacks_an_objective = case["goal"] == "several" and case["past"].endswith(".db")
    return not lacks_an_objective and (case["asynchronous"] or not case["fixed"])


def covering_cases(seed):
    """Few cases in which each possible pair of values occurs, picked greedily from random ones."""
    rng, cases = random.Random(seed), []
    drawn = ({axis: rng.choice(values) for axis, values in AXES.items()} for _ in range(1500))
    unseen = [(case, set(itertools.combinations(case.items(), 2))) for case in filter(is_possible, drawn)]
    while (best := max(unseen, key=lambda one: len(one[1])))[1]:
        cases.append(best[0])
        unseen = [(case, pairs - best[1]) for case, pairs in unseen]
    return cases


def name_of(case):
    return ", ".join(axis if value is True else value for axis, value in case.items() if value)


def prepared_study(case, path):
    """The study before a loop gets it, the ids of the results that it came with, and a design to enqueue."""
    options = GOALS[case["goal"]] | {name: one for name, one in OPTIONS.items() if case[name]}
    if is_stored := case["past"].endswith(".db"):
        shutil.copy(ROOT / "tests/fixtures" / case["past"], path)
    space = sk.Study.open(path).space if is_stored else SPACE
    plain = {name: one.options[0] if isinstance(one, sk.Choice) else one.low for name, one in space.items()}
    designs = [plain | {"x": x / 4} for x in range(-16, 12)]
    if case["candidates"]:
        options["candidates"] = designs
    if is_stored:
        study = sk.Study.open(path)
        budget = study.evaluations + len(study.pending) + NEW_RESULTS
        defaults = {"asynchronous": False, "maximize": False, "target": None}
        study.revise(strategy="auto", max_evaluations=budget, **defaults | options)
    else:
        budget = NEW_RESULTS // 2 if case["past"] == "extended" else NEW_RESULTS
        study = sk.Study.create(path, space, max_evaluations=budget, seed=1, **options)
    old = {one.id for one in study.trials if one.told_at}
    if case["correct"]:
        ids = study.add(designs[-1], [simulate({"x": 712, "n": 1}, case["goal"])])
        study.tell(ids, [simulate(designs[-1], case["goal"])], correct=True)
    if case["fixed"]:
        batch = study.ask(2, fixed={"x": 0.5}, same=["n"])
        study.tell(batch, [simulate(one, case["goal"]) for one in batch.params])
    return study, old, designs[-2]


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    pytest.importorskip("distributed")
    with client_of_threads(tmp_path_factory.mktemp("cluster")) as client:
        yield client


class Loop:
    """Runs a study in one of the ways, on a simulator that is slow in a process that is to be killed."""

    def __init__(self, case, client):
        source = (
            f"import json, os, time\n{inspect.getsource(simulate)}\n"
            "def objective(design):\n"
            "    time.sleep(float(os.environ.get('PAUSE', 0)))\n"
            f"    return simulate(design, {case['goal']!r})\n"
        )
        exec(source, module := {})  # so that it travels whole
        self.objective, self._kind, self._client = module["objective"], case["loop"], client
        Path("program.py").write_text(source + "print(json.dumps(objective(json.loads(input())['params'])))")
        where = ["--scheduler", client.scheduler.address] if client else ["--workers", "2"]
        if case["past"].endswith(".db"):  # its pending candidates may be a person's
            where += ["--reclaim", "0"]
        self._drive = ["drive", "study.db", *where, "--", sys.executable, "-I", "-S", "program.py"]

    def finish(self):
        if "drive" in self._kind:
            cli(*self._drive)
        else:
            workers = self._client or (2 if self._kind == "workers" else 1)
            sk.minimize(self.objective, study=sk.Study.open("study.db"), workers=workers)

    def start_and_kill(self, study):
        Path("objective").write_bytes(cloudpickle.dumps(self.objective))
        script = (
            "import pickle, swarmkit as sk\n"
            "sk.minimize(pickle.load(open('objective', 'rb')), study=sk.Study.open('study.db'))"
        )
        is_drive = "drive" in self._kind
        command = [*SWARMKIT, *self._drive] if is_drive else [sys.executable, "-c", script]
        before = study.evaluations
        with subprocess.Popen(command, env=os.environ | {"PAUSE": "0.2"}) as process:
            try:
                wait_until(lambda: (study.evaluations > before and len(study.pending)) or study.done)
            finally:
                process.kill()


@pytest.mark.filterwarnings("ignore:.*constraint")  # the results in study-v2.db have some
@pytest.mark.parametrize("case", covering_cases(seed=1), ids=name_of)
def test_every_result_is_stored_with_its_own_design(case, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    loop = Loop(case, request.getfixturevalue("client") if "dask" in case["loop"] else None)
    study, old, enqueued = prepared_study(case, tmp_path / "study.db")
    cancelled = []
    if case["cancel"]:
        study.cancel(cancelled := study.pending.ids[:1] or study.ask(1).ids)
    if case["past"] == "killed":
        loop.start_and_kill(study)
    elif case["past"] == "extended":
        loop.finish()
        study.extend(max_evaluations=NEW_RESULTS)
    if case["revise"]:
        study.revise({"x": (-3, 4)})
    if case["enqueue"]:
        study.enqueue(enqueued)
    twin, first_new = sk.Optimizer.restore(study.checkpoint()), len(study.trials)

    loop.finish()

    assert study.done
    assert case["patience"] or (study.evaluations == study.max_evaluations and not len(study.pending))
    assert all(study.trials[id].state == "cancelled" for id in cancelled)
    for one in study.trials:
        if one.id not in old and one.state not in ("cancelled", "pending"):
            assert one.values == pytest.approx(true_values(one.params, case["goal"]))
            assert one.outputs["haze"] == simulate(one.params, case["goal"])["haze"]
            assert (one.violation > 0) == (case["limits"] and one.outputs["haze"] > 2)
    designs = [one.params for one in study.trials[first_new:]]
    assert case["patience"] or (designs and (enqueued in designs or not case["enqueue"]))
    for design in designs:
        assert not (case["require"] and 3 < design["x"] < 17**0.5)
        assert (design["n"] is None) == (case["when"] and design["x"] <= -2)
        assert not case["revise"] or -3 <= design["x"] <= 4
        assert not case["candidates"] or design["n"] in (None, enqueued["n"])
    if not (case["asynchronous"] or case["patience"] or case["past"] == "killed"):
        sk.minimize(loop.objective, study=twin)
        assert designs == [one.params for one in twin.trials[first_new:]]
