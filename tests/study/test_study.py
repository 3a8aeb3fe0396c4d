import copy
import json
import math
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from attrs import frozen
from running import python

import swarmkit as sk
from swarmkit.plugins.registry import strategy_names
from swarmkit.study.resuming import resume_study

BOX = [(-5, 5)] * 3
MIXED = {
    "x": (-5, 5),
    "rate": sk.Real(1e-3, 10, log=True),
    "count": sk.Integer(1, 9),
    "metal": sk.Choice(["steel", "tin", None]),
}


def results(batch):
    """With failures, infinities, a signed zero and violations among them."""
    odd = {3: math.nan, 5: -math.inf, 7: -0.0}
    values = [odd.get(id % 23, float(row @ row)) for id, row in zip(batch.ids, batch.x, strict=True)]
    return values, np.maximum(batch.x[:, 0] - 2, 0)


def finish(run):
    asked = []
    while not run.done:
        batch = run.ask()
        asked += batch.params
        run.tell(batch, *results(batch))
    return asked


@pytest.mark.parametrize("strategy", strategy_names())
def test_a_study_that_is_reopened_and_told_in_pieces_is_the_run_in_memory(path, strategy):
    start = {"x": 1, "rate": 0.3, "count": 2, "metal": "tin"}
    options = {"max_evaluations": 131, "seed": 4, "maximize": True, "x0": start}
    memory = sk.Optimizer(MIXED, strategy, **options)
    expected = finish(memory)
    kept = sk.Study.create(path, MIXED, strategy, **options)
    while not kept.done:
        batch = sk.Study.open(path).ask(17)
        for study, part in ((kept, batch[1::2][::-1]), (sk.Study.open(path), batch[::2])):
            study.tell(part, *results(part))
    assert [trial.params for trial in kept.trials] == expected
    assert (kept.best, kept.history, kept.iteration) == (memory.best, memory.history, memory.iteration)
    assert kept.evaluations == 131
    with pytest.raises(sk.Finished):
        kept.ask()


def test_it_has_every_public_name_of_the_optimizer():
    assert {name for name in dir(sk.Optimizer) if name[0] != "_"} - set(dir(sk.Study)) == {"restore"}


def test_a_study_is_one_file(path):
    with sk.Study.create(path, BOX, max_evaluations=9) as study:
        study.tell(study.ask(2), [1, 2])
        assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("name", ["a b?mode=ro#c%41.db", "étude 研究", ":memory:"])
def test_any_file_name_is_taken_literally(tmp_path, monkeypatch, name):
    if sys.platform == "win32":  # which allows neither sign in a name
        name = name.replace("?", "&").replace(":", "")
    monkeypatch.chdir(tmp_path)
    study = sk.Study.create(name, BOX, max_evaluations=9)
    monkeypatch.chdir("/")
    study.ask(2)
    assert sk.Study.open(tmp_path / name).pending.ids == [0, 1]


def test_wrong_tells_have_their_own_messages_and_change_nothing(path):
    study = sk.Study.create(path, BOX, "ssa", max_evaluations=200, seed=1)
    with pytest.raises(ValueError, match="nothing was asked"):
        study.tell([0], [1.0])
    for _ in range(4):
        batch = study.ask()
        study.tell(batch, [math.nan, *range(1, 30)])
    study.ask(2)
    before = path.read_bytes()
    for ids, values, message in [
        ([120, 1], [1, 2], "id 1 was already told as 1.0"),
        ([120, 0], [1, 2], "already told as a failure"),
        ([120, 120], [1, 2], "already told"),
        ([120, 122], [1, 2], "no id 122"),
        ([120, 121], [1], "1 values for 2"),
    ]:
        with pytest.raises(ValueError, match=message):
            study.tell(ids, values)
    study.tell([0, 1], [None, 1])
    assert path.read_bytes() == before
    assert study.pending.ids == [120, 121]


def test_notes_are_kept_with_their_trials(path):
    study = sk.Study.create(path, BOX, max_evaluations=9)
    batch = study.ask(4)
    with pytest.raises(sk.InputError, match="each of the 4 ids"):
        study.tell(batch, [1, 2, 3, 4], notes=[{}])
    notes = [{"mesh": np.arange(2), "file": path, "drag": math.inf}, None, {"error": "'); DROP TABLE trials"}]
    study.tell(batch[:3], [1, 2, None], [0, 0.5, 0], notes=notes)
    assert [(one.state, one.value, one.violation, one.notes) for one in sk.Study.open(path).trials] == [
        ("complete", 1, 0, {"mesh": [0, 1], "file": str(path), "drag": "inf"}),
        ("complete", 2, 0.5, {}),
        ("failed", None, None, notes[2]),
        ("pending", None, None, {}),
    ]


def test_only_candidates_that_were_out_for_long_enough_are_reclaimed(path, monkeypatch):
    study = sk.Study.create(path, BOX, "ssa", max_evaluations=5, seed=1)
    monkeypatch.setattr("time.time", lambda: 1000.0)
    lost = study.ask(2)
    monkeypatch.setattr("time.time", lambda: 1050.0)
    study.ask(1)
    monkeypatch.setattr("time.time", lambda: 1070.0)
    again = study.ask(3, reclaim=60)
    assert again.ids == [0, 1, 3]
    assert np.array_equal(again.x[:2], lost.x)
    assert study.ask(reclaim=60).ids == [4]
    with pytest.raises(sk.ResultsPending):
        study.ask(reclaim=60)


@pytest.mark.parametrize("budget", ["max_evaluations", "max_iterations"])
def test_a_finished_study_goes_on_with_more_budget(path, budget):
    first, total = (47, 100) if budget == "max_evaluations" else (1, 3)
    runs = sk.Optimizer(BOX, "msa", seed=1, **{budget: first})
    study = sk.Study.create(path, BOX, "msa", seed=1, **{budget: first})
    assert finish(study) == finish(runs)
    runs.extend(**{budget: total})
    sk.Study.open(path).extend(**{budget: total})
    assert finish(study) == finish(runs) != []
    assert (getattr(study, budget), study.history) == (total, runs.history)


def test_its_checkpoint_goes_on_in_memory(path):
    study = sk.Study.create(path, BOX, "ssa", max_evaluations=200, seed=1, maximize=True)
    for _ in range(4):
        batch = study.ask()
        study.tell(batch, *results(batch))
    memory = sk.Optimizer.restore(json.dumps(study.checkpoint(), allow_nan=False))
    memory.tell([0], [study.trials[0].value], [study.trials[0].violation])
    assert finish(memory) == finish(study)
    assert memory.history == study.history


def test_copies_and_threads_share_the_file(path):
    study = sk.Study.create(path, BOX, "ssa", max_evaluations=30, seed=1)
    handles = [study, study, copy.deepcopy(study), pickle.loads(pickle.dumps(study))] * 6
    with ThreadPoolExecutor(6) as pool:
        assert sorted(pool.map(lambda one: one.ask(1).ids[0], handles)) == list(range(24))


@frozen
class Forgetful(sk.Strategy):
    fault: str = "raises"

    def step(self, state, search):
        if self.fault == "raises":
            raise ZeroDivisionError
        yield search.uniform(2)
        return object()


@pytest.mark.parametrize("fault", ["raises", "cannot be stored"])
def test_a_faulty_strategy_costs_no_result(path, fault):
    study = sk.Study.create(path, BOX, Forgetful(fault), max_evaluations=99)
    with pytest.raises(sk.StrategyError):
        finish(study)
    reopened = sk.Study.open(path)
    assert reopened.evaluations == len(reopened.trials) == (30 if fault == "raises" else 32)


class TestResume:
    OPTIONS = {"max_evaluations": 40, "seed": 3, "x0": [0, 0, 1]}  # noqa: RUF012

    def test_it_creates_then_opens_and_raises_the_budget(self, path):
        resume_study(path, BOX, "auto", **self.OPTIONS).ask(2)
        study = resume_study(path, BOX, "auto", **self.OPTIONS | {"seed": None, "max_evaluations": 50})
        assert (study.seed, study.max_evaluations, study.pending.ids) == (3, 50, [0, 1])

    @pytest.mark.parametrize(
        ("change", "named"),
        [
            ({"seed": 4}, "seed 3, not 4"),
            ({"maximize": True}, "maximize"),
            ({"penalty": 1}, "penalty"),
            ({"x0": [0, 0, 2]}, "x0"),
            ({"max_evaluations": 39}, "max_evaluations 40, not 39"),
            ({"max_iterations": 5}, "max_iterations"),
            ({"space": [(-5, 5), (-5, 6), (-5, 5)]}, "space whose x1"),
            ({"strategy": "fa"}, "strategy tlbo"),
            ({"strategy": sk.get_strategy("tlbo", population=9)}, "other parameters"),
        ],
    )
    def test_it_refuses_other_settings_by_name(self, path, change, named):
        arguments = {"space": BOX, "strategy": "tlbo", **self.OPTIONS}
        resume_study(path, **arguments)
        before = path.read_bytes()
        with pytest.raises(sk.InputError, match=named):
            resume_study(path, **arguments | change)
        assert path.read_bytes() == before


@pytest.mark.parametrize("rounds", [2, 3])
def test_a_round_that_was_told_without_the_strategy_counts_once_the_strategy_is_named(path, rounds):
    source = path.with_name("mine.py")
    source.write_text(
        "import swarmkit as sk\n"
        "class Mine(sk.Strategy):\n"
        "    def step(self, agents, search):\n"
        "        return (yield search.uniform(3))\n"
    )
    runs = [
        make(BOX, f"{source}:Mine", max_iterations=2, seed=1)
        for make in (sk.Optimizer, lambda *arguments, **options: sk.Study.create(path, *arguments, **options))
    ]
    for run in runs:
        for _ in range(rounds):
            run.tell(run.pending, *results(run.pending))
            last = run.ask()
        run.tell(last[1:], *results(last[1:]))
    memory, study = runs
    memory.tell(last[0], [7])
    told = python("-m", "swarmkit", "tell", path, "--id", last.ids[0], "--value", 7)
    assert told.returncode == 0, told.stderr
    before = path.read_bytes()
    assert (study.done, study.iteration, study.history) == (rounds == 3, rounds - 1, memory.history)
    assert path.read_bytes() == before
    for run in runs:
        run.extend(max_iterations=3)
    assert finish(memory) == finish(study)
