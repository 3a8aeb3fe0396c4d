"""Any order of all calls, with any options and with restores in between, against a plain model.

A study and an optimizer get the same calls, and must stay equal throughout.
"""

import itertools
import json
import math
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)
from plain_model import PlainRun, PlainTrial
from running import ROOT

import swarmkit as sk
from swarmkit.machine.interface import open_run

pytestmark = pytest.mark.filterwarnings("ignore:.*(has no constraint|stays so)")

SPACE = {"x": (-5, 5), "rate": sk.Real(0.01, 10, log=True), "count": sk.Integer(0, 4)}
STEPPED = SPACE | {"x": sk.Real(-5, 5, step=0.5), "count": sk.Integer(0, 4, step=2)}
VERSION_1 = ROOT / "tests/fixtures/study-v1.db"
OPTIONS = {
    "asynchronous": {"asynchronous": True},
    "several": {"objectives": 2},
    "require": {"require": ["x + count <= 4"]},
    "steps": {"space": STEPPED},
    "noisy": {"noisy": True},
    "target": {"target": 1.0},
    "limits": {"limits": ["haze <= 1"]},
}
VALUES = st.sampled_from([None, -math.inf, -3.0, 0.0, 1.0, 2.5, 7.0, 1e300])
LEVELS = st.sampled_from([-1.0, -1.0, 0.0, 0.5, 2.0])
HAZES = st.sampled_from([0.0, 0.5, 1.0, 1.5, 4.0])
XS = st.sampled_from([0, 0.5, 1.5, 3.5, 5])


def options_of(names):
    return {"space": SPACE} | {key: one for name in names for key, one in OPTIONS[name].items()}


class Pair(RuleBasedStateMachine):
    """Without a strategy, the two go on from a study of version 1 that has candidates out.

    With a `head_start`, so many evaluations of a smooth function come first, which take `auto` past its
    opening.
    """

    def __init__(self, strategy, names, head_start, folder):
        super().__init__()
        self.strategy, self.options, self.head_start = strategy, options_of(names), head_start
        self.folder = tempfile.TemporaryDirectory(dir=folder)
        self.path, self.asynchronous = Path(self.folder.name) / "study.db", "asynchronous" in names
        self.designs = itertools.count()
        self.objectives = ["f1", "f2"] if "several" in names else ["value"]

    @initialize(
        seed=st.integers(0, 99),
        budget=st.sampled_from([30, 9]),
        maximize=st.booleans(),
        x0=st.sampled_from([None, [1, 1, 2]]),
        constrained=st.sampled_from([True, True, False]),
    )
    def start(self, seed, budget, maximize, x0, constrained):
        self.constrained = constrained
        if self.strategy is None:
            self.start_from_version_1()
            return
        budget = 600 if self.head_start else budget
        options = self.options | {"seed": seed, "max_evaluations": budget, "maximize": maximize, "x0": x0}
        self.memory = sk.Optimizer(strategy=self.strategy, **options)
        self.study = sk.Study.create(self.path, strategy=self.strategy, **options)
        self.model = PlainRun(
            budget, -1 if maximize else 1, options.get("target"), has_rule="require" in options
        )
        self.model.most_haze = 1 if "limits" in options else None
        self.has_x0 = x0 is not None
        if self.head_start:
            self.advance(1)
            opening = self.activity()
            self.advance(self.head_start)
            assert self.activity() != opening

    def start_from_version_1(self):
        study = self.study = sk.Study.open(shutil.copy(VERSION_1, self.path))
        self.memory, self.constrained, self.has_x0 = sk.Optimizer.restore(study.checkpoint()), False, False
        self.model = PlainRun(
            study.max_evaluations, -1 if study.objectives["value"] == "max" else 1, most_x=99
        )
        for one in study.trials:
            told = {
                "is_told": one.state != "pending",
                "values": one.values or None,
                "level": one.violation or 0,
            }
            self.model.trials.append(PlainTrial(one.params, "asked", **told))

    def activity(self):
        with open_run(self.memory) as run:
            return run.progress.activity

    def is_steady(self):
        return isinstance(self.memory.strategy, sk.SteadyStrategy)

    def both(self, call):
        """The call's result, or its error's class, which must be the same for the two."""
        outcomes = []
        for run in (self.memory, self.study):
            try:
                outcomes.append(call(run))
            except sk.SwarmkitError as error:
                assert not isinstance(error, sk.StrategyError | sk.StorageError), error
                outcomes.append(type(error))
        assert outcomes[0] == outcomes[1]
        return outcomes[0]

    # Results

    def draw_result(self, data):
        values = [data.draw(VALUES) for _ in self.objectives]
        values, level = None if None in values else tuple(values), data.draw(LEVELS)
        return {"values": values, "level": level if self.constrained else max(level, 0) * bool(values)}

    def evaluation(self, values, level):
        row = values or [None] * len(self.objectives)
        return (
            sk.Evaluation([row], constraints=[[level]]) if self.constrained else sk.Evaluation([row], level)
        )

    def outputs(self, values, level, **others):
        named = dict(zip(self.objectives, values or [None] * len(self.objectives), strict=True))
        return named | ({"constraints": [level]} if self.constrained else {"violation": level}) | others

    def note(self, id, **fields):
        vars(self.model.trials[id]).update(fields, is_told=True)

    def advance(self, evaluations):
        """Tell what is out, and go on for a while, on a function that the strategy can make sense of."""
        model, end = self.model, self.model.spent + evaluations
        while model.spent < end and not model.is_done():
            if not model.out:
                self.ask(8)
            results = []
            for id in (ids := model.out):
                x = np.array([one for one in model.trials[id].design.values() if not isinstance(one, str)])
                values = tuple(model.sign * (2 + ((x - shift) ** 2).sum()) for shift in (1, 2))
                result = {
                    "values": values[: len(self.objectives)],
                    "level": -1.0 * self.constrained,
                    "haze": 0.5,
                }
                self.note(id, **result)
                results.append(self.outputs(**result))
            assert self.both(lambda run: run.tell(ids, results)) is None  # noqa: B023

    @rule()
    def go_on(self):
        self.advance(6)

    @precondition(lambda self: self.model.out)
    @rule(data=st.data(), held_back=st.integers(0, 2), by_name=st.booleans())
    def tell(self, data, held_back, by_name):
        ids, results = data.draw(st.permutations(self.model.out))[held_back:], []
        for id in ids:
            result = self.draw_result(data) | ({"haze": data.draw(HAZES)} if by_name else {})
            results.append(self.outputs(**result) if by_name else self.evaluation(**result))
            self.note(id, **result)
        assert self.both(lambda run: run.tell(ids, results)) is None

    @precondition(lambda self: self.model.out and self.model.most_haze is not None)
    @rule(data=st.data(), haze=HAZES)
    def tell_the_haze_first(self, data, haze):
        id = data.draw(st.sampled_from(self.model.out))
        assert self.both(lambda run: run.tell([id], {"Haze": haze})) is None
        self.note(id, haze=haze, awaits_values=True)

    def partial(self):
        return self.model.ids(lambda one: one.is_told and (one.awaits_values or one.haze is None))

    @precondition(lambda self: self.partial())
    @rule(data=st.data())
    def complete(self, data):
        id = data.draw(st.sampled_from(self.partial()))
        trial, corrections = self.model.trials[id], self.memory.trials[id].corrections
        if trial.awaits_values:
            result = self.draw_result(data)
            assert self.both(lambda run: run.tell([id], self.outputs(**result))) is None
            self.note(id, **result, awaits_values=False)
        else:
            self.note(id, haze=data.draw(HAZES))
            assert self.both(lambda run: run.tell([id], {"haze": trial.haze})) is None
        assert self.memory.trials[id].corrections == corrections

    def new_design(self, x):
        own = 1 + next(self.designs) / 1000 + 1e-7  # no other trial has it
        return {"x": x, "rate": own} | (
            {"count": np.int64(2)} if self.strategy else {"n": 2, "metal": "steel"}
        )

    @rule(data=st.data(), x=XS | st.sampled_from([0.3, 1000]))
    def add(self, data, x):
        design, result, id = self.new_design(x), self.draw_result(data), len(self.model.trials)
        for _ in range(2):
            assert self.both(lambda run: run.add(design, self.evaluation(**result))) == [id]
        self.model.trials.append(PlainTrial(design, "added", is_told=True, **result))

    def whole(self):
        return self.model.ids(lambda one: one.is_told and not one.awaits_values)

    @precondition(lambda self: self.whole())
    @rule(data=st.data())
    def correct(self, data):
        id, result = data.draw(st.sampled_from(self.whole())), self.draw_result(data)
        trial, evaluation = self.model.trials[id], self.evaluation(**result)
        if not self.constrained and not result["values"]:
            result["level"] = trial.level  # a withdrawal keeps the violation
        differs, before = (trial.values, trial.level) != tuple(result.values()), self.memory.trials[id]
        refusal = self.both(lambda run: run.tell([id], evaluation))
        may_complete = not trial.values and trial.haze is not None and not before.corrections
        assert refusal is (sk.InputError if differs else None) or may_complete
        assert self.both(lambda run: run.tell([id], evaluation, correct=True)) is None
        corrections = self.study.trials[id].corrections
        assert len(corrections) == len(before.corrections) + bool(refusal)
        assert not refusal or (corrections[-1].values, corrections[-1].outputs) == (
            before.values,
            before.outputs,
        )
        self.note(id, **result)

    # Candidates

    def ask_both(self, n, **pins):
        def asked(run):
            batch = run.ask(n, **pins)
            return batch.ids, batch.params

        outcome, model = self.both(asked), self.model
        assert (outcome is sk.Finished) == model.is_done()
        if outcome is sk.ResultsPending:
            assert model.out
            assert not model.left or not self.asynchronous
        elif outcome is not sk.Finished:
            ids, designs = outcome
            assert len(ids) == min(n or 1, model.left) or not self.asynchronous
            assert 1 <= len(ids) <= min(n or model.left, model.left)
            self.hand_out(ids, designs, "asked")
            return designs
        return []

    def hand_out(self, ids, designs, origin):
        assert ids == list(range(len(self.model.trials), len(self.model.trials) + len(ids)))
        for design in designs:
            assert self.model.allows(design)
            assert self.options["space"] is SPACE or design["x"] % 0.5 == design["count"] % 2 == 0
            self.model.trials.append(PlainTrial(design, origin))

    @rule(n=st.none() | st.integers(1, 7))
    def ask(self, n):
        designs, enqueued = self.ask_both(n), self.model.enqueued
        if self.has_x0:  # it is the first design, unless a revision has excluded it
            designs = [one for one in designs if one != {"x": 1, "rate": 1, "count": 2}]
        assert designs[: len(enqueued)] == enqueued[: len(designs)]
        del enqueued[: len(designs)]

    @precondition(lambda self: self.asynchronous)
    @rule(
        n=st.integers(1, 4), x=st.sampled_from([None, -2, 0.5]), same=st.sampled_from([(), ["count"], "rate"])
    )
    def ask_with_settings(self, n, x, same):
        if x is not None or same:
            designs = self.ask_both(n, fixed=None if x is None else {"x": x}, same=same)
            assert x is None or all(one["x"] == x for one in designs)
            for name in [same] if isinstance(same, str) else same:
                assert len({one[name] for one in designs}) <= 1

    @precondition(
        lambda self: self.model.ranked() and len(self.objectives) == 1 and "noisy" not in self.options
    )
    @rule()
    def polish(self):
        def asked(study):
            with open_run(study, write=True) as run:
                batch = run.ask_polish(12)
            return batch.ids, batch.params

        outcome, model = self.both(asked), self.model
        assert (outcome is sk.ResultsPending) == any(model.trials[id].origin == "polish" for id in model.out)
        if outcome is not sk.ResultsPending:
            self.hand_out(*outcome, "polish")
            assert len(model.ids(lambda one: one.origin == "polish")) <= 12

    # Steering

    @rule(x=XS)
    def enqueue(self, x):
        design = self.new_design(x)
        is_taken = self.is_steady() and self.model.allows(design)
        assert self.both(lambda run: run.enqueue(design)) is (None if is_taken else sk.InputError)
        self.model.enqueued += [design] if is_taken else []

    @precondition(lambda self: self.model.trials)
    @rule(data=st.data(), all_out=st.booleans())
    def cancel(self, data, all_out):
        ids = data.draw(st.lists(st.integers(0, len(self.model.trials) - 1), max_size=2))
        ids += self.model.out * all_out
        assert self.both(lambda run: run.cancel(ids)) is None
        for id in ids:
            self.model.trials[id].is_cancelled = True

    @precondition(lambda self: self.strategy)
    @rule(most_x=st.sampled_from([0.5, 3, 5]), most_haze=st.sampled_from([None, 0.5, 2]))
    def revise(self, most_x, most_haze):
        model = self.model
        most_haze = most_haze if "limits" in self.options else None
        is_refused = not self.is_steady() and (most_x, most_haze) != (model.most_x, model.most_haze)
        limits = [] if most_haze is None else [f"haze <= {most_haze:g}"]
        outcome = self.both(lambda run: run.revise({"x": (-5, most_x)}, limits=limits))
        assert outcome is (sk.InputError if is_refused else None)
        if not is_refused:
            model.most_x, model.most_haze = most_x, most_haze
            model.enqueued = list(filter(model.allows, model.enqueued))

    @rule()
    def restart_the_strategy(self):
        assert self.both(lambda run: run.revise(strategy=self.strategy or "tlbo")) is None

    @rule(more=st.integers(0, 9))
    def extend(self, more):
        self.model.budget += more
        self.both(lambda run: run.extend(max_evaluations=self.model.budget))

    @rule(from_the_study=st.booleans())
    def restore(self, from_the_study):
        source = self.study if from_the_study else self.memory
        self.memory = sk.Optimizer.restore(json.dumps(source.checkpoint(), allow_nan=False))
        self.study = sk.Study.open(self.path)

    @invariant()
    def both_report_what_was_told(self):
        def seen(run):
            trials = [
                (
                    one.params,
                    one.state,
                    one.values,
                    one.outputs.get("haze"),
                    one.violation,
                    one.outputs,
                    one.iteration,
                )
                for one in run.trials
            ]
            return run.evaluations, run.pending.ids, run.done, run.history, run.failed.ids, trials

        (evaluations, pending, done, history, failed, trials), model = self.both(seen), self.model
        assert (evaluations, pending, done) == (model.spent, model.out, model.is_done())
        assert failed == model.ids(lambda one: model.state(one) == "failed")
        assert [one[:5] for one in trials] == [
            (one.design, model.state(one), one.values or (), one.haze, one.values and model.violation(one))
            for one in model.trials
        ]
        if "noisy" not in self.options:
            self.check_the_answer(history)

    def check_the_answer(self, history):
        model, best = self.model, self.both(lambda run: run.best)
        assert {one.id for one in self.both(lambda run: run.front)} == model.front()
        if len(self.objectives) > 1:
            assert best is sk.InputError
            return
        assert (best and (best.violation, model.sign * best.value, best.id)) == min(
            model.ranked(), default=None
        )
        assert not model.is_done() or history[-1].value == (best and best.value)
        ranks = [(one.violation, model.sign * one.value) for one in history if one.value is not None]
        assert ranks == sorted(ranks, reverse=True)

    @precondition(lambda self: "noisy" in self.options)
    @rule()
    def estimate_the_answer(self):
        """It fits models, which is too slow to do after every call."""
        ranked = {id for _, _, id in self.model.ranked()}
        assert {one.id for one in self.both(lambda run: run.front)} <= ranked
        if len(self.objectives) == 1:
            best = self.both(lambda run: run.best)
            assert (best is None) == (not ranked)
            assert best is None or (best.id in ranked and best.error >= 0)
            assert best is None or best.values == self.model.trials[best.id].values

    def teardown(self):
        self.folder.cleanup()


SMALL = {name: sk.get_strategy(name, population=6) for name in ("lshade", "tlbo", "random", "nsga2")}
# Every case has constraints, adds, corrections, steering and restores.
CASES = [
    ("auto", "require steps noisy limits"),
    ("auto", "require steps target limits"),
    ("auto", "require steps several"),
    ("auto", "asynchronous noisy"),
    ("auto", "asynchronous require target"),
    ("auto", "asynchronous steps several limits"),
    ("auto", "asynchronous several noisy"),
    ("tlbo", "require steps noisy"),
    ("tlbo", "limits"),
    ("lshade", "target"),
    ("lshade", "asynchronous require steps limits"),
    ("random", "asynchronous several"),
    ("nsga2", "require steps several"),
    (None, ""),
]
REFUSED = [{"several", "target"}, {"noisy", "target"}]
EXAMPLES = [3, pytest.param(12, marks=pytest.mark.slow)]


def run_any_order(strategy, names, head_start, examples, folder):
    run_state_machine_as_test(
        lambda: Pair(SMALL.get(strategy, strategy), names.split(), head_start, folder),
        settings=settings(max_examples=examples, stateful_step_count=40),
    )


@pytest.mark.parametrize("examples", EXAMPLES)
@pytest.mark.parametrize(("strategy", "names"), CASES)
def test_any_order_of_calls_keeps_a_study_equal_to_an_optimizer(strategy, names, examples, tmp_path):
    run_any_order(strategy, names, 0, examples, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("names", "head_start"),
    [
        ("limits", 80),
        ("require", 260),
        ("asynchronous limits", 80),
        ("asynchronous steps", 260),
        ("several", 160),
    ],
)
def test_so_it_does_past_the_opening_of_auto(names, head_start, tmp_path):
    run_any_order("auto", names, head_start, 4, tmp_path)


@pytest.mark.parametrize("pair", list(itertools.combinations(OPTIONS, 2)), ids="-".join)
def test_each_pair_of_options_is_a_case_of_auto_or_is_refused_with_the_way_out(pair, tmp_path):
    if set(pair) not in REFUSED:
        assert any(strategy == "auto" and set(pair) <= set(names.split()) for strategy, names in CASES)
        return
    with pytest.raises(sk.InputError, match="leave it out, and"):
        sk.Study.create(tmp_path / "study.db", max_evaluations=9, **options_of(pair))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", OPTIONS)
def test_a_study_of_version_1_refuses_a_new_option_with_the_way_out(name, tmp_path):
    path = shutil.copy(VERSION_1, tmp_path / "study.db")
    old = sk.Study.open(path)
    options = {"space": old.space, "maximize": old.objectives["value"] == "max"} | OPTIONS[name]
    if name == "require":
        options["require"] = ["x + n <= 4"]
    with pytest.raises(sk.InputError, match=r"name another file|take one of"):
        sk.minimize(
            lambda design: pytest.fail("nothing may be evaluated"),
            strategy=old.strategy,
            study=path,
            **options,
        )
    assert path.read_bytes() == VERSION_1.read_bytes()
