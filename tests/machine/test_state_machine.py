"""Any splitting and ordering of asks and tells, with restores in between, gives the same run."""

import copy
import functools
import json
import pickle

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
from running import STRATEGIES, WITH_POPULATION, finish

import swarmkit as sk

SPACE = {"x": (-5, 5), "rate": sk.Real(0.01, 10, log=True), "count": sk.Integer(0, 4)}


def value(X):
    """With ties and failures, which are where orderings could leak into a run."""
    return np.where(X[:, 0] > 4, np.nan, np.round((X**2).sum(axis=1), 1))


def violation(X):
    return np.maximum(X[:, 2] - 3, 0)


class Run(RuleBasedStateMachine):
    """`head_start` evaluations of a larger budget are told first, which take `auto` past its opening."""

    def __init__(self, strategy, head_start=0):
        super().__init__()
        self.strategy, self.head_start = strategy, head_start

    @initialize(
        seed=st.integers(0, 2**40),
        budget=st.sampled_from([{"max_evaluations": 23}, {"max_evaluations": 70}, {"max_iterations": 5}]),
        x0=st.sampled_from([None, [1, 1, 1]]),
    )
    def start(self, seed, budget, x0):
        budget = {"max_evaluations": 450} if self.head_start else budget
        new = functools.partial(sk.Optimizer, SPACE, self.strategy, seed=seed, x0=x0, **budget)
        self.unbroken, self.optimizer = new(), new()
        self.expected = finish(self.unbroken, value, violation)
        self.out, self.told = [], []
        while len(self.told) < self.head_start:
            self.whole_round()

    def _tell(self, ids):
        self.optimizer.tell(ids, value(self.expected[ids]), violation(self.expected[ids]))

    @rule(n=st.none() | st.integers(1, 5))
    def ask(self, n):
        try:
            batch = self.optimizer.ask(n)
        except sk.Finished:
            assert len(self.told) == len(self.expected)
        except sk.ResultsPending as waiting:
            assert waiting.ids == self.out != []
        else:
            first = len(self.out) + len(self.told)
            assert 1 <= len(batch) <= (n or len(batch))
            assert batch.ids == list(range(first, first + len(batch)))
            assert np.array_equal(batch.x, self.expected[batch.ids])
            self.out += batch.ids

    @precondition(lambda self: self.out)
    @rule(data=st.data(), held_back=st.integers(0, 2))
    def tell(self, data, held_back):
        ids = data.draw(st.permutations(self.out))[held_back:]
        self._tell(ids)
        self.told += ids
        self.out = [id for id in self.out if id not in ids]

    @rule()
    def whole_round(self):
        self.ask(None)
        self._tell(self.out)
        self.told, self.out = self.told + self.out, []

    @precondition(lambda self: self.told)
    @rule(data=st.data())
    def tell_again_rightly_and_wrongly(self, data):
        id, before = data.draw(st.sampled_from(self.told)), self.optimizer.checkpoint()
        self._tell([id])
        with pytest.raises(sk.InputError, match="already told"):
            self.optimizer.tell([*self.out, id], [-1.0] * (len(self.out) + 1))
        assert self.optimizer.checkpoint() == before

    @rule(
        revive=st.sampled_from(
            [
                lambda one: sk.Optimizer.restore(json.loads(json.dumps(one.checkpoint(), allow_nan=False))),
                lambda one: pickle.loads(pickle.dumps(one)),
                copy.deepcopy,
            ]
        )
    )
    def restore(self, revive):
        self.optimizer = revive(self.optimizer)

    @invariant()
    def it_reports_what_was_told(self):
        optimizer, X = self.optimizer, self.expected[self.told]
        assert optimizer.evaluations == len(self.told)
        assert optimizer.pending.ids == self.out
        assert optimizer.done == (len(self.told) == len(self.expected))
        ranked = [one for one in zip(violation(X), value(X), self.told, strict=True) if not np.isnan(one[1])]
        best = optimizer.best
        assert (best and (best.violation, best.value, best.id)) == min(ranked, default=None)

    def teardown(self):
        if hasattr(self, "out"):
            rest = finish(self.optimizer, value, violation)
            assert np.array_equal(rest, self.expected[len(self.told) + len(self.out) :])
            assert self.optimizer.history == self.unbroken.history


WIDE = [sk.get_strategy(name, population=8, batches="wide") for name in ("msa", "msa-ac", "tlbo")]
SMALL = [sk.get_strategy(name, population=8) if name in WITH_POPULATION else name for name in STRATEGIES]


@pytest.mark.parametrize("examples", [2, pytest.param(15, marks=pytest.mark.slow)])
@pytest.mark.parametrize("strategy", SMALL + WIDE, ids=[*STRATEGIES, "msa-wide", "msa-ac-wide", "tlbo-wide"])
def test_any_order_of_asks_tells_and_restores_gives_the_same_run(strategy, examples):
    examples = examples if strategy in ("auto", "surrogate") else max(examples, 6)
    run_state_machine_as_test(
        lambda: Run(strategy), settings=settings(max_examples=examples, stateful_step_count=40)
    )


@pytest.mark.slow
@pytest.mark.parametrize("head_start", [55, 120, 250])
def test_so_it_does_past_the_opening_of_auto(head_start):
    run_state_machine_as_test(
        lambda: Run("auto", head_start), settings=settings(max_examples=4, stateful_step_count=40)
    )
