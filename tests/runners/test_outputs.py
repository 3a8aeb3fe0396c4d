"""Objectives that return named outputs, and runs that are steered while `minimize` works on them."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from clusters import client_of_threads
from scipy.optimize import NonlinearConstraint

import swarmkit as sk

SPACE = {"a": (0, 4), "b": (0, 4)}
RUN = {"strategy": "random", "max_evaluations": 30, "seed": 1}
TIMES = np.linspace(0, 1, 5)


def lab():
    return lambda p: {"value": -p["a"], "haze": p["a"] + p["b"], "curve": [p["a"], p["b"]], "mesh": "fine"}


@pytest.mark.parametrize("where", ["here", "study", "processes", "dask"])
def test_the_result_is_that_of_telling_the_dicts(tmp_path, where):
    by_hand = sk.Optimizer(SPACE, limits=["haze <= 3"], **RUN)
    while not by_hand.done:
        batch = by_hand.ask()
        by_hand.tell(batch, list(map(lab(), batch.params)))
    options = {"study": {"study": tmp_path / "s.db"}, "processes": {"workers": 2}}.get(where, {})
    with client_of_threads(tmp_path) if where == "dask" else ThreadPoolExecutor() as client:
        options = {"workers": client} if where == "dask" else options
        result = sk.minimize(lab(), SPACE, limits=["haze <= 3"], **options, **RUN)
    assert result.outputs == by_hand.best.outputs and result.outputs["haze"] <= 3 and result.feasible
    assert [one.outputs for one in result.optimizer.trials] == [one.outputs for one in by_hand.trials]


@pytest.mark.parametrize("vectorized", [False, True])
def test_outputs_combine_with_constraint_functions_and_may_reuse_their_arrays(vectorized):
    outputs, curve = {}, np.zeros(2)

    def simulate(x):
        if not vectorized:
            curve[:] = x
        outputs.update(value=-x[..., 0], haze=x[..., 1], curve=x if vectorized else curve)
        return outputs

    options = {"limits": "haze >= 1", "constraints": lambda x: x[..., 0] - 3, "vectorized": vectorized}
    for one in sk.minimize(simulate, [(0, 4)] * 2, **options, **RUN).optimizer.trials:
        a, b = one.params.values()
        assert one.outputs["curve"] == [a, b]
        assert one.violation == pytest.approx(max(a - 3, 0) + max(1 - b, 0))


@pytest.mark.parametrize("form", ["dict", "frame", "residuals", "key"])
def test_a_fit_sums_the_squared_differences(form):
    import pandas

    measured = 1 + 2 * TIMES

    def simulate(p):
        line = {"time": [0, 1], "level": [p["a"], p["a"] + p["b"]]}
        differences = p["a"] + p["b"] * TIMES - measured
        forms = {"dict": line, "frame": pandas.DataFrame(line), "key": {"residuals": differences}}
        return forms.get(form, sk.Evaluation(residuals=differences))

    fit = sk.Fit({"time": TIMES, "level": measured}, along="time") if form in ("dict", "frame") else None
    result = sk.minimize(simulate, SPACE, fit=fit, constraints=lambda p: p["a"] - 9, **RUN)
    a, b = result.x
    assert result.fun == pytest.approx(((a + b * TIMES - measured) ** 2).sum())
    assert ("level" if fit else "residuals") in result.outputs
    with pytest.raises(AttributeError, match=r"use result\.optimizer\.uncertainty"):
        result.uncertainty()


@pytest.mark.parametrize(
    ("returned", "options", "words"),
    [
        ({"cost": 1}, {}, r"outputs \['value'\], not with \['cost'\]"),
        ({"y": [1, 2, 3]}, {"fit": {"y": [1, 2]}}, "length of 3"),
        (np.ones(2), {"fit": {"y": [1, 2]}}, r"dict with the outputs \['y'\], not array"),
        (np.ones(3), {}, r"Evaluation\(residuals="),
        (1.5, {"fit": {"y": [1, 2]}}, "dict with"),
    ],
)
def test_outputs_that_do_not_suit_the_goal_stop_the_run_at_once(returned, options, words):
    calls = []
    with pytest.raises(sk.InputError, match=words):
        sk.minimize(lambda p: calls.append(p) or returned, SPACE, **options, **RUN)
    assert len(calls) == 1


def test_a_limit_that_is_never_returned_is_named(caplog):
    result = sk.minimize(lambda p: p["a"], SPACE, limits=["haze <= 3"], **RUN)
    assert (result.status, result.feasible, caplog.text.count("no output 'haze'")) == (2, False, 1)


def test_only_a_result_that_keeps_the_limits_reaches_the_target():
    seen = []
    options = {"limits": ["haze <= 3"], "target": -2, **RUN, "max_evaluations": 300}
    result = sk.minimize(lambda p: seen.append(lab()(p)) or seen[-1], SPACE, **options)
    assert [one["value"] <= -2 and one["haze"] <= 3 for one in seen] == [False] * (result.nfev - 1) + [True]


@pytest.mark.parametrize("options", [{}, {"asynchronous": True}, {"study": "s.db"}])
def test_patience_ends_the_run_at_that_very_result(tmp_path, monkeypatch, options):
    monkeypatch.chdir(tmp_path)
    values = iter([5, 4, 3, *[9] * 100])
    result = sk.minimize(lambda p: next(values), SPACE, patience=7, **options, **RUN)
    assert (result.nfev, result.status) == (10, 0) and "no gain" in result.message


@pytest.mark.parametrize("stored", [False, True])
def test_an_inactive_variable_is_none(tmp_path, stored):
    seen, space = [], {"additive": sk.Choice(["none", "salt"]), "dose": (1, 2)}
    options = {"when": {"dose": "additive != 'none'"}, "study": tmp_path / "s.db" if stored else None}
    for _ in range(1 + stored):
        sk.minimize(lambda p: seen.append(p) or p["dose"] or 3, space, **options, **RUN)
    assert {(p["additive"], p["dose"] is None) for p in seen} == {("none", True), ("salt", False)}


@pytest.mark.parametrize("options", [{"max_evaluations": 50, "polish": True}, {"max_seconds": 60}])
def test_a_list_of_candidates_is_evaluated_once(tmp_path, options):
    seen, call = [], {"candidates": {"a": [1, 2, 3], "b": [0, 4, 1]}, "study": tmp_path / "s.db", **options}
    with ThreadPoolExecutor(4) as threads:
        for _ in range(2):
            result = sk.minimize(lambda p: seen.append(p["a"]) or p["b"], SPACE, workers=threads, **call)
    assert (sorted(seen), result.params, result.status) == ([1, 2, 3], {"a": 1, "b": 0}, 0)
    with pytest.raises(sk.InputError, match="was made with candidates"):
        sk.minimize(lambda p: 0, SPACE, **call | {"candidates": {"a": [1], "b": [1]}})


def test_a_cancelled_candidate_does_not_cost_the_rest_of_its_batch(tmp_path):
    study, sizes = sk.Study.create(tmp_path / "s.db", SPACE, **RUN, asynchronous=False), []

    def simulate(X):
        if not sizes:
            study.cancel([2])
        sizes.append(len(X))
        return sk.Evaluation(X[:, 0], constraints=X[:, 1:])

    assert sk.minimize(simulate, study=study, vectorized=True).nfev == 30 and sum(sizes) == 31
    assert all(one.value == one.params["a"] for one in study.trials if one.id != 2)


def test_a_result_that_leaves_out_its_constraints_gets_a_warning():
    with pytest.warns(UserWarning, match="constraint"):
        sk.minimize(lambda p: sk.Evaluation(1, constraints=[p["a"]]) if p["a"] > 2 else 0.0, SPACE, **RUN)


def test_a_study_may_be_steered_meanwhile_and_the_same_call_goes_on(tmp_path, caplog):
    space, path, seen = {"metal": sk.Choice(["tin", "zinc", "lead"]), "a": (0, 4)}, tmp_path / "s.db", []
    call = {"study": path, "asynchronous": True, **RUN, "max_evaluations": 12}

    def simulate(p):
        seen.append(p)
        study = sk.Study.open(path)
        if len(seen) == 2:
            study.cancel([1])
            study.enqueue([{"metal": "tin", "a": 3.5}])
        if len(seen) == 3:
            study.revise(space={"metal": sk.Choice(["gold", "lead"]), "a": (0, 1)}, limits=["haze <= 1"])
            raise KeyboardInterrupt
        return {"value": p["a"], "haze": len(p["metal"]) / 4}

    with pytest.raises(KeyboardInterrupt):
        sk.minimize(simulate, space, **call)
    result = sk.minimize(simulate, space, **call)
    assert result.nfev == 12 and "id 1 was cancelled" in caplog.text and "has been revised" in caplog.text
    assert seen[2] == {"metal": "tin", "a": 3.5}  # the revision excludes it, so it is not run again
    assert [one.params for one in result.optimizer.trials] == seen
    assert result.optimizer.trials[2].state == "cancelled"
    assert {p["metal"] for p in seen[3:]} == {"gold", "lead"}


@pytest.mark.parametrize("taker", ["vectorized", "scipy"])
def test_an_options_position_keeps_its_meaning_after_a_revision(tmp_path, taker):
    space, density = {"metal": sk.Choice(["tin", "lead", "gold"])}, {"tin": 7, "lead": 11, "gold": 19}
    by_position = np.array([*density.values()])
    call = {"strategy": "random", "asynchronous": True, "study": tmp_path / "s.db", "space": space}
    if taker == "vectorized":
        call |= {"objective": lambda X: by_position[X[:, 0].astype(int)], "vectorized": True}
    else:
        limit = NonlinearConstraint(lambda x: by_position[int(x[0])], -np.inf, 0)
        call |= {"objective": lambda p: 0, "constraints": limit}
    study = sk.minimize(max_evaluations=2, **call).optimizer
    study.revise({"metal": sk.Choice(["gold", "lead"])})
    trials = sk.minimize(max_evaluations=8, **call).optimizer.trials[2:]
    assert [one.value + one.violation for one in trials] == [density[one.params["metal"]] for one in trials]
    study.revise({"metal": sk.Choice(["gold", "iron"])})
    with pytest.raises(sk.InputError, match=r"'iron'.*a space that has it"):
        sk.minimize(max_evaluations=9, **call)
    assert study.evaluations == 8
