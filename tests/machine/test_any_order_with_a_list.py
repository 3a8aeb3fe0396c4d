"""A list of candidates and a patience, under any order of calls: no row twice, and a timely end."""

import itertools
import json
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

import swarmkit as sk

SPACE = {"x": (0, 5), "salt": sk.Choice(["NaCl", "KCl"])}
STOCK = [{"x": x, "salt": salt} for x, salt in itertools.product(range(6), ["NaCl", "KCl"])]
VALUES = st.sampled_from([None, 1.0, 2.0, 3.0, 4.0])
PATIENCE = 5


class Pair(RuleBasedStateMachine):
    def __init__(self, strategy, asynchronous):
        super().__init__()
        options = {"candidates": STOCK, "patience": PATIENCE, "max_evaluations": 99, "seed": 1}
        options |= {"strategy": strategy, "asynchronous": asynchronous}
        self.folder = tempfile.TemporaryDirectory()
        self.memory = sk.Optimizer(SPACE, **options)
        self.path = sk.Study.create(Path(self.folder.name) / "list.db", SPACE, **options).path
        self.max_x, self.enqueued, self.spoilt = 5, [], set()
        self.since_gain = []  # the asked trials that were told since the best last changed

    def both(self, call):
        before, outcomes = self.memory.best, []
        for run in (self.memory, sk.Study.open(self.path)):
            try:
                outcomes.append(call(run))
            except (sk.Finished, sk.ResultsPending) as error:
                outcomes.append(type(error))
        assert outcomes[0] == outcomes[1]
        if self.memory.best != before:
            self.since_gain = []
        return outcomes[0]

    def free(self):
        tried = [one.params for one in self.memory.trials if one.id not in self.spoilt] + self.enqueued
        return [row for row in STOCK if row["x"] <= self.max_x and row not in tried]

    @rule(n=st.integers(1, 5))
    def ask(self, n):
        free, was_done = self.free(), self.memory.done
        designs = self.both(lambda run: run.ask(n).params)
        assert (designs is sk.Finished) == was_done
        assert designs is not sk.ResultsPending or self.memory.pending
        for design in designs if isinstance(designs, list) else ():
            if self.enqueued:
                assert design == self.enqueued.pop(0)
            else:
                free.remove(design)

    @precondition(lambda self: self.memory.pending)
    @rule(values=st.lists(VALUES, min_size=1, max_size=5))
    def tell(self, values):
        for id, value in zip(self.memory.pending.ids, values, strict=False):
            self.since_gain.append(id)
            self.both(lambda run: run.tell([id], [value]))  # noqa: B023

    @precondition(lambda self: self.free())
    @rule(data=st.data(), value=VALUES)
    def add(self, data, value):
        design = data.draw(st.sampled_from(self.free()))
        self.both(lambda run: run.add(design, [value], notes={"id": len(run.trials)}))

    @precondition(lambda self: self.free())
    @rule(data=st.data())
    def enqueue(self, data):
        self.enqueued.append(data.draw(st.sampled_from(self.free())))
        self.both(lambda run: run.enqueue(self.enqueued[-1]))

    @precondition(lambda self: self.memory.trials)
    @rule(data=st.data())
    def cancel(self, data):
        trial = data.draw(st.sampled_from(self.memory.trials))
        if trial.state not in ("pending", "cancelled"):
            self.spoilt.add(trial.id)
            self.since_gain = []
        self.both(lambda run: run.cancel(trial.id))

    @rule(max_x=st.sampled_from([2, 5]))
    def revise(self, max_x):
        self.both(lambda run: run.revise({"x": (0, max_x)}))
        if max_x != self.max_x:
            self.max_x, self.since_gain = max_x, []
            self.enqueued = [row for row in self.enqueued if row["x"] <= max_x]

    @rule()
    def restore(self):
        self.memory = sk.Optimizer.restore(json.dumps(sk.Study.open(self.path).checkpoint()))

    @invariant()
    def it_ends_with_its_list_or_its_patience(self):
        is_used_up = not (self.free() or self.enqueued or self.memory.pending)
        assert self.both(lambda run: run.done) == (is_used_up or len(self.since_gain) >= PATIENCE)

    def teardown(self):
        self.folder.cleanup()


@pytest.mark.parametrize("examples", [3, pytest.param(15, marks=pytest.mark.slow)])
@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("strategy", ["auto", "random"])
def test_any_order_of_calls(strategy, asynchronous, examples):
    run_state_machine_as_test(
        lambda: Pair(strategy, asynchronous), settings=settings(max_examples=examples, stateful_step_count=30)
    )
