"""In a fit, a state refers to trials for their residuals. No order of calls may leave it without them."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import swarmkit as sk

TIMES = np.linspace(0, 4, 9)
SPACE = {"size": (0, 5), "rate": sk.Real(0.1, 3, log=True)}


def outputs(params):
    return {"level": params["size"] * np.exp(-params["rate"] * TIMES), "cost": params["size"]}


def tell(run, change=lambda result: result):
    run.tell(run.pending, [change(outputs(one)) for one in run.pending.params])


def go_on(run):
    for _ in range(3):
        tell(run)
        run.ask(2)


def complete(run):
    partial = [one for one in run.trials if one.state == "partial"]
    run.tell([one.id for one in partial], [outputs(one.params) for one in partial], correct=True)


CALLS = {
    "go on": go_on,
    "fail": lambda run: tell(run, lambda _: None),
    "no curve": lambda run: tell(run, lambda result: {"cost": result["cost"]}),
    "no cost": lambda run: tell(run, lambda result: {"level": result["level"]}),
    "complete": complete,
    "withdraw the best": lambda run: run.best and run.tell([run.best.id], None, correct=True),
    "cancel the best": lambda run: run.best and run.cancel(run.best.id),
    "cancel what is out": lambda run: run.cancel(run.pending),
    "enqueue": lambda run: run.enqueue({"size": 1, "rate": 1}),
    "narrow": lambda run: run.revise({"size": (0, 1.5)}),
    "fix": lambda run: run.revise({"rate": (1, 1)}),
    "widen": lambda run: run.revise(SPACE),
    "other data": lambda run: run.revise(fit={"level": np.where(TIMES < 3, 1 / (1 + TIMES), np.nan)}),
}


@pytest.mark.parametrize("examples", [3, pytest.param(12, marks=pytest.mark.slow)])
@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_study_that_is_reopened_for_each_call_stays_equal_to_an_optimizer(asynchronous, examples):
    @settings(max_examples=examples)
    @given(st.lists(st.sampled_from(list(CALLS)), min_size=6, max_size=6), st.integers(0, 99))
    def check(calls, seed):
        fit = {"level": outputs({"size": 2, "rate": 0.7})["level"]}
        options = {"fit": fit, "limits": ["cost <= 3"], "asynchronous": asynchronous, "seed": seed}
        with tempfile.TemporaryDirectory() as folder:
            memory = sk.Optimizer(SPACE, max_evaluations=80, **options)
            path = sk.Study.create(Path(folder) / "fit.db", SPACE, max_evaluations=80, **options).path
            for name in (step for call in calls for step in (call, "go on")):
                CALLS[name](memory)
                CALLS[name](study := sk.Study.open(path))
                assert (study.pending.params, study.best) == (memory.pending.params, memory.best)

    check()
