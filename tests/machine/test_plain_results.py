"""The array path for plain results stores just what the general one does."""

import math
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import swarmkit as sk

NUMBERS = st.sampled_from([math.nan, math.inf, -math.inf, -1.5, -0.0, 0.1, 0.2, 1e300])
VIOLATIONS = st.sampled_from([0.0, 0.0, 0.3, math.inf, math.nan])


@st.composite
def tells(draw, objectives):
    def table(width, numbers=NUMBERS):
        return np.array([[draw(numbers) for _ in range(width)] for _ in range(2)])

    values, violations = table(objectives).squeeze(), draw(st.none() | st.just(table(1, VIOLATIONS).ravel()))
    form = draw(st.sampled_from(["array", "list", "evaluation", "constraints", "named"]))
    notes = draw(st.sampled_from([None, [{"by": "A"}, None]]))
    if form in ("array", "list"):
        return values if form == "array" else values.tolist(), violations, notes
    constraints = None if form == "evaluation" else table(2)
    constraints = dict(zip("ab", constraints.T, strict=True)) if form == "named" else constraints
    return sk.Evaluation(values, violations, constraints), None, notes


@pytest.mark.filterwarnings("ignore:.*has no constraint")
@pytest.mark.parametrize("objectives", [{"a": "max"}, {"a": "min", "b": "max"}], ids=["one", "two"])
@settings(max_examples=150)
@given(data=st.data())
def test_both_paths_give_the_same_run(objectives, data):
    results = data.draw(st.lists(tells(len(objectives)), min_size=2, max_size=3))

    def told():
        run = sk.Optimizer(
            [(0, 1)], "random", max_evaluations=9, seed=1, asynchronous=True, objectives=objectives
        )
        for values, violations, notes in results:
            run.tell(run.ask(2), values, violations, notes=notes)
        return run.trials, run.front, run.checkpoint()["progress"]

    quick = told()
    with mock.patch("swarmkit.machine.run.plain_results", return_value=None):
        assert repr(told()) == repr(quick)
