"""A study and an optimizer that get the same calls, and must agree with each other and with a plain model."""

import itertools
import json
import math
import shutil
import tempfile
from pathlib import Path

import numpy as np
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from machine.any_order.cases import OLD_FILES, X0, Forms, options_of
from machine.any_order.plain_model import PlainRun, PlainTrial

import swarmkit as sk
from swarmkit.machine.interface import open_run, settings_of

VALUES = st.sampled_from([None, -math.inf, -3.0, 0.0, 1.0, 2.5, 7.0, 1e300])
SQUARES = st.sampled_from([None, 0.0, 1.0, 2.25, 4.0, 49.0, 2.0**1000])
LEVELS = st.sampled_from([-1.0, -1.0, 0.0, 0.5, 2.0])
HAZES = st.sampled_from([0.0, 0.5, 1.0, 1.5, 4.0])
XS = st.sampled_from([0, 0.5, 1.5, 3.5, 5])


class Pair(RuleBasedStateMachine):
    """With a version among the names, the two go on from old files, and get the options by `revise`.

    With a `head_start`, so many evaluations of a smooth function come first, which take `auto` past its
    opening.
    """

    def __init__(self, strategy, names, head_start, folder):
        super().__init__()
        self.strategy, self.names, self.head_start = strategy, set(names), head_start
        self.folder = tempfile.TemporaryDirectory(dir=folder)
        self.path, self.asynchronous = Path(self.folder.name) / "study.db", "asynchronous" in names
        self.options, self.designs, self.has_predicted = options_of(names), itertools.count(), False

    @initialize(
        seed=st.integers(0, 99),
        budget=st.sampled_from([30, 9]),
        maximize=st.booleans(),
        x0=st.sampled_from([None, X0]),
        constrained=st.sampled_from([True, True, False]),
    )
    def start(self, seed, budget, maximize, x0, constrained):
        version = next((name[-1] for name in self.names if name.startswith("version")), None)
        self.forms = Forms(self.names, constrained and not version)
        maximize = maximize and not self.forms.curve and not version
        budget = 600 if self.head_start else 30 if version else budget
        self.model = PlainRun(self.names, budget, -1 if maximize else 1)
        self.model.most_haze = 1 if "limits" in self.names else None
        if version:
            self.start_from(version)
            return
        options = self.options | {"seed": seed, "max_evaluations": budget, "maximize": maximize, "x0": x0}
        self.memory = sk.Optimizer(strategy=self.strategy, **options)
        self.study = sk.Study.create(self.path, strategy=self.strategy, **options)
        self.model.enqueued += [x0] if x0 else []
        if self.head_start:
            self.advance(1)
            opening = self.activity()
            self.advance(self.head_start)
            assert self.activity() != opening

    def start_from(self, version):
        self.study = sk.Study.open(shutil.copy(OLD_FILES / f"study-v{version}.db", self.path))
        self.memory = sk.Optimizer.restore((OLD_FILES / f"checkpoint-v{version}.json").read_text())
        for one in self.study.trials:
            trial = PlainTrial(one.params, "asked", is_told=one.state != "pending", values=one.values or None)
            if "fit" in self.names and trial.values:  # it has no curve
                trial.values, trial.awaits_values = None, True
            self.model.trials.append(trial)
        if self.names != {f"version{version}"}:
            assert self.both(lambda run: run.revise(strategy=self.strategy, **self.options)) is None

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
        values = [data.draw(SQUARES if self.forms.curve else VALUES) for _ in self.forms.objectives]
        values, level = None if None in values else tuple(values), data.draw(LEVELS)
        return {
            "values": values,
            "level": level if self.forms.is_constrained else max(level, 0) * bool(values),
        }

    def note(self, id, **fields):
        with self.model.changing():
            vars(self.model.trials[id]).update(fields, is_told=True)

    def in_order_of_effect(self, ids):
        return sorted(ids, key=lambda id: (self.model.trials[id].origin == "asked", id))

    def advance(self, evaluations):
        """Tell what is out, and go on for a while, on a function that the strategy can make sense of."""
        model, end = self.model, self.model.spent + evaluations
        while model.spent < end and not model.is_done():
            if not model.out:
                self.ask(8)
            results = {}
            for id in self.in_order_of_effect(ids := model.out):
                x = np.array([one or 0 for one in model.trials[id].design.values()])
                roots = (math.sqrt(2 + ((x - shift) ** 2).sum()) for shift in (1, 2))
                values = tuple(model.sign * root * root for root in roots)
                result = {
                    "values": values[: len(self.forms.objectives)],
                    "level": -1.0 * self.forms.is_constrained,
                    "haze": 0.5,
                }
                self.note(id, **result)
                results[id] = self.forms.outputs(**result)
            assert self.both(lambda run: run.tell(ids, [results[id] for id in ids])) is None  # noqa: B023

    @rule()
    def go_on(self):
        self.advance(6)

    @precondition(lambda self: self.model.out)
    @rule(data=st.data(), held_back=st.integers(0, 2), by_name=st.booleans())
    def tell(self, data, held_back, by_name):
        ids, results = data.draw(st.permutations(self.model.out))[held_back:], {}
        for id in self.in_order_of_effect(ids):
            result = self.draw_result(data) | ({"haze": data.draw(HAZES)} if by_name else {})
            results[id] = self.forms.outputs(**result) if by_name else self.forms.evaluation(**result)
            self.note(id, **result)
        assert self.both(lambda run: run.tell(ids, [results[id] for id in ids])) is None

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
            assert self.both(lambda run: run.tell([id], self.forms.outputs(**result))) is None
            self.note(id, **result, awaits_values=False)
        else:
            self.note(id, haze=data.draw(HAZES))
            assert self.both(lambda run: run.tell([id], {"haze": trial.haze})) is None
        assert self.memory.trials[id].corrections == corrections

    def new_design(self, x):
        """No other trial has it."""
        own = {"x": x, "rate": 1 + next(self.designs) / 1000 + 1e-7, "count": np.int64(2), "dose": 2}
        return self.model.shown(own)

    def draw_design(self, data, xs):
        taken = [one.design for one in self.model.trials] + self.model.enqueued
        rows = [row for row in self.model.listed() if row not in taken and "candidates" in self.names]
        return data.draw(st.sampled_from([*rows, self.new_design(data.draw(xs))]))

    @rule(data=st.data())
    def add(self, data):
        design = self.draw_design(data, XS | st.sampled_from([0.3, 1000]))
        result, id = self.draw_result(data), len(self.model.trials)
        for _ in range(2):
            assert self.both(lambda run: run.add(design, [self.forms.evaluation(**result)])) == [id]
        with self.model.changing():
            self.model.trials.append(PlainTrial(design, "added", is_told=True, **result))

    def whole(self):
        return self.model.ids(lambda one: one.is_told and not one.awaits_values)

    @precondition(lambda self: self.whole())
    @rule(data=st.data())
    def correct(self, data):
        id, result = data.draw(st.sampled_from(self.whole())), self.draw_result(data)
        trial, evaluation = self.model.trials[id], self.forms.evaluation(**result)
        if not self.forms.is_constrained and not result["values"]:
            result["level"] = trial.level  # a withdrawal keeps the violation
        differs, before = (trial.values, trial.level) != tuple(result.values()), self.memory.trials[id]
        refusal = self.both(lambda run: run.tell([id], evaluation))
        may_complete = not trial.values and trial.haze is not None and not before.corrections
        may_complete |= before.state in ("partial", "outside") and (trial.values, trial.level) == (
            result["values"],
            0,
        )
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
        """The designs that are handed out."""

        def asked(run):
            batch = run.ask(n, **pins)
            return batch.ids, batch.params

        outcome, model = self.both(asked), self.model
        rows = [row for row in model.free() if row | (pins.get("fixed") or {}) == row]
        may_lack_rows = bool(pins) and "candidates" in self.names
        if outcome is sk.InputError:
            assert may_lack_rows and not rows
            return []
        assert (outcome is sk.Finished) == model.is_done()
        if outcome is sk.ResultsPending:
            assert model.out
            assert not model.left or not self.asynchronous
        elif outcome is not sk.Finished:
            ids, designs = outcome
            assert len(ids) == min(n or 1, model.left) or not self.asynchronous or may_lack_rows
            assert 1 <= len(ids) <= min(n or model.left, model.left)
            self.hand_out(ids, designs, "asked", takes_enqueued=not pins)
            return designs
        return []

    def hand_out(self, ids, designs, origin, takes_enqueued=False):
        model = self.model
        assert ids == list(range(len(model.trials), len(model.trials) + len(ids)))
        for design in designs:
            if takes_enqueued and model.enqueued:
                assert design == model.enqueued.pop(0)
            elif "candidates" in self.names:
                assert design in model.free()
            assert model.allows(design)
            assert (design["dose"] is None) == ("when" in self.names and design["x"] <= 0)
            assert "steps" not in self.names or design["x"] % 0.5 == design["count"] % 2 == 0
            model.trials.append(PlainTrial(design, origin))

    @rule(n=st.none() | st.integers(1, 7))
    def ask(self, n):
        self.ask_both(n)

    @precondition(lambda self: self.asynchronous)
    @rule(
        n=st.integers(1, 4),
        x=st.sampled_from([None, -2, 0.5]),
        same=st.sampled_from([(), ["count", "dose"], "rate"]),
    )
    def ask_with_settings(self, n, x, same):
        if x is not None or same:
            designs = self.ask_both(n, fixed=None if x is None else {"x": x}, same=same)
            assert x is None or all(one["x"] == x for one in designs)
            for name in [same] if isinstance(same, str) else same:
                assert len({one[name] for one in designs}) <= 1

    @precondition(
        lambda self: self.model.ranked() and len(self.forms.objectives) == 1 and "noisy" not in self.names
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

    @rule(data=st.data())
    def enqueue(self, data):
        design, model, was_steady = self.draw_design(data, XS), self.model, settings_of(self.memory).steady
        is_allowed = design in model.listed() if "candidates" in self.names else model.allows(design)
        is_taken = self.is_steady() and is_allowed
        assert self.both(lambda run: run.enqueue(design)) is (None if is_taken else sk.InputError)
        if is_taken:
            model.enqueued.append(design)
            model.idle *= was_steady

    @precondition(lambda self: self.model.trials)
    @rule(data=st.data(), all_out=st.booleans())
    def cancel(self, data, all_out):
        ids = data.draw(st.lists(st.integers(0, len(self.model.trials) - 1), max_size=2))
        ids += self.model.out * all_out
        assert self.both(lambda run: run.cancel(ids)) is None
        with self.model.changing():
            for id in ids:
                self.model.trials[id].is_cancelled = True

    @rule(most_x=st.sampled_from([0.5, 3, 5]), most_haze=st.sampled_from([None, 0.5, 2]))
    def revise(self, most_x, most_haze):
        model = self.model
        most_haze = most_haze if "limits" in self.names else None
        differs = (most_x, most_haze) != (model.most_x, model.most_haze)
        is_refused, limits = differs and not self.is_steady(), [f"haze <= {most_haze}"] * bool(most_haze)
        outcome = self.both(lambda run: run.revise({"x": (-5, most_x)}, limits=limits))
        assert outcome is (sk.InputError if is_refused else None)
        if differs and not is_refused:
            model.most_x, model.most_haze, model.idle = most_x, most_haze, 0
            model.enqueued = list(filter(model.allows, model.enqueued))

    @rule()
    def restart_the_strategy(self):
        assert self.both(lambda run: run.revise(strategy=self.strategy)) is None
        self.model.idle = 0

    @rule(more=st.integers(0, 9))
    def extend(self, more):
        self.model.budget += more
        self.model.idle *= not self.model.is_out_of_patience
        self.both(lambda run: run.extend(max_evaluations=self.model.budget))

    @rule(from_the_study=st.booleans())
    def restore(self, from_the_study):
        source = self.study if from_the_study else self.memory
        self.memory = sk.Optimizer.restore(json.dumps(source.checkpoint(), allow_nan=False))
        self.study = sk.Study.open(self.path)

    @invariant()
    def both_report_what_was_told(self):
        def seen(run):
            first = int("version1" in self.names)  # its checkpoints count the first round for iteration 1
            trials = [
                (
                    t.params,
                    t.state,
                    t.values,
                    t.outputs.get("haze"),
                    t.violation,
                    t.outputs,
                    t.iteration or first,
                )
                for t in run.trials
            ]
            return run.evaluations, run.pending.ids, run.done, run.history, run.failed.ids, trials

        (evaluations, pending, done, history, failed, trials), model = self.both(seen), self.model
        assert (evaluations, pending, done) == (model.spent, model.out, model.is_done())
        assert failed == model.ids(lambda one: model.state(one) == "failed")
        assert [one[:5] for one in trials] == [
            (one.design, model.state(one), one.values or (), one.haze, one.values and model.violation(one))
            for one in model.trials
        ]
        if "noisy" not in self.names:
            self.check_the_answer(history)

    def check_the_answer(self, history):
        model, best = self.model, self.both(lambda run: run.best)
        assert {one.id for one in self.both(lambda run: run.front)} == model.front()
        if len(self.forms.objectives) > 1:
            assert best is sk.InputError
            return
        assert (best and (best.violation, model.sign * best.value, best.id)) == min(
            model.ranked(), default=None
        )
        assert not model.is_done() or history[-1].value == (best and best.value)
        ranks = [(one.violation, model.sign * one.value) for one in history if one.value is not None]
        assert ranks == sorted(ranks, reverse=True)

    @precondition(lambda self: "noisy" in self.names)
    @rule()
    def estimate_the_answer(self):
        """It fits models, which is too slow to do after every call."""
        ranked = {id for _, _, id in self.model.ranked()}
        assert {one.id for one in self.both(lambda run: run.front)} <= ranked
        if len(self.forms.objectives) == 1:
            best = self.both(lambda run: run.best)
            assert (best is None) == (not ranked)
            assert best is None or (best.id in ranked and best.error >= 0)
            assert best is None or best.values == self.model.trials[best.id].values

    @precondition(lambda self: self.model.ranked() and not self.has_predicted)
    @rule()
    def predict(self):
        values = np.array([self.model.trials[id].values for _, _, id in self.model.ranked()])
        measured = set(itertools.compress(self.forms.objectives, np.isfinite(values).any(axis=0)))

        def predicted(run):
            prediction = run.predict([X0, X0 | {"x": 0}])
            assert {*prediction.mean} == {*prediction.error} >= measured
            assert all((error >= 0).all() for error in prediction.error.values())
            is_fit = self.forms.curve and self.forms.curve in run.best.outputs
            return repr((prediction.mean, prediction.error, is_fit and run.uncertainty().errors))

        self.has_predicted = True  # it is slow too
        assert isinstance(self.both(predicted), str)

    def teardown(self):
        self.folder.cleanup()
