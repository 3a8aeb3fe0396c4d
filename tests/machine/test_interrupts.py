"""Ctrl-C at any moment of a call leaves a run in memory whole, although it has no transaction to undo."""

import contextlib
import itertools
import sys

import numpy as np
import pytest
from running import finish, sphere

import swarmkit as sk


def interrupted(call, moment):
    """Python takes a signal where a function begins, or a built-in one returns. Was that moment reached?"""
    moments = itertools.count()

    def strike(frame, event, _):
        if event in ("call", "c_return") and frame.f_globals["__name__"].startswith("swarmkit.machine"):
            is_generator = frame.f_code.co_name == "<genexpr>"  # one that is being closed swallows it
            if not is_generator and next(moments) == moment:
                raise KeyboardInterrupt

    with np.errstate(), contextlib.suppress(KeyboardInterrupt):
        sys.setprofile(strike)
        try:
            call()
        finally:
            sys.setprofile(None)
        return False
    return True


CALLS = {
    "ask": lambda run, batch: run.ask(2),
    "tell": lambda run, batch: run.tell(batch, sphere(batch.x)),
    "add": lambda run, batch: run.add([1, 1], 0),
    "correct": lambda run, batch: run.tell([run.best.id], [None], correct=True),
    "tell outputs": lambda run, batch: run.tell(batch, {"value": sphere(batch.x), "haze": batch.x[:, 0]}),
    "cancel": lambda run, batch: run.cancel([run.best.id, batch.ids[0]]),
    "revise": lambda run, batch: run.revise({"x0": (-6, 6)}, strategy="random", asynchronous=True),
}
LONG = ("tell outputs", "revise")


@pytest.mark.parametrize(
    "call", [pytest.param(one, marks=[pytest.mark.slow] * (one in LONG)) for one in CALLS]
)
@pytest.mark.parametrize(("name", "asynchronous"), [("tlbo", False), ("random", True)])
def test_the_run_goes_on_to_its_end_with_every_result_in_its_place(name, asynchronous, call):
    def prepared():
        strategy = sk.get_strategy(name, population=4)
        run = sk.Optimizer([(-5, 5)] * 2, strategy, max_evaluations=14, seed=1, asynchronous=asynchronous)
        for _ in range(2):
            batch = run.ask(4)
            run.tell(batch, sphere(batch.x))
        return run, run.ask(4) if call in ("tell", "tell outputs", "cancel") else None

    undisturbed, _ = prepared()
    finish(undisturbed)
    for moment in itertools.count():
        run, batch = prepared()
        if not interrupted(lambda: CALLS[call](run, batch), moment):  # noqa: B023
            break
        run = sk.Optimizer.restore(run.checkpoint()) if moment % 2 else run
        finish(run)
        told = [one for one in run.trials if one.state == "complete"]
        assert (run.evaluations, len(run.pending)) == (14, 0)
        assert [one.value for one in told] == [sphere(list(one.params.values())) for one in told]
        assert run.best.value == min(one.value for one in told)
        assert [one.iteration for one in run.history] == list(range(1, len(run.history) + 1))
        if call in ("ask", "tell") and not asynchronous:
            assert (run.trials, run.history) == (undisturbed.trials, undisturbed.history)
    assert moment > 5
