"""`auto` on least squares. Each budget is too small for a search that sees only the sum."""

import json

import numpy as np
import pytest

import swarmkit as sk

TIMES = np.linspace(0, 5, 30)
SPACE = {"height": (0.1, 10), "rate": sk.Real(0.01, 10, log=True), "ground": (-2, 2)}
TRUTH = {"height": 3.0, "rate": 0.8, "ground": 0.5}


def decay(params):
    return {"y": params["height"] * np.exp(-params["rate"] * TIMES) + params["ground"]}


def fitted(simulator=decay, space=SPACE, evaluations=30, at_once=None, **options):
    options = {"fit": decay(TRUTH), "seed": 1, "asynchronous": at_once is not None} | options
    optimizer = sk.Optimizer(space, max_evaluations=evaluations, **options)
    while not optimizer.done:
        batch = optimizer.ask(at_once)
        optimizer.tell(batch, [simulator(params) for params in batch.params])
    return optimizer


@pytest.mark.parametrize(("at_once", "evaluations"), [(None, 30), (1, 30), (4, 60), (32, 320)])
def test_a_curve_is_fitted_in_few_evaluations(at_once, evaluations):
    assert fitted(at_once=at_once, evaluations=evaluations).best.params == pytest.approx(TRUTH, rel=1e-4)


@pytest.mark.parametrize("at_once", [None, 1])
def test_residuals_need_no_declaration(at_once):
    def residuals(params):
        return sk.Evaluation(residuals=decay(params)["y"] - decay(TRUTH)["y"])

    assert fitted(residuals, at_once=at_once, fit=None).best.params == pytest.approx(TRUTH, rel=1e-4)


@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_the_size_of_the_outputs_does_not_matter(scale):
    optimizer = fitted(lambda params: {"y": scale * decay(params)["y"]}, fit={"y": scale * decay(TRUTH)["y"]})
    assert optimizer.best.params == pytest.approx(TRUTH, rel=1e-4)


def test_noise_in_the_simulator_is_not_taken_for_a_slope():
    rng = np.random.default_rng(0)
    optimizer = fitted(lambda params: {"y": decay(params)["y"] + 0.003 * rng.normal(size=30)}, evaluations=40)
    assert optimizer.best.params == pytest.approx(TRUTH, rel=0.02)


def constrained_optimum(**constraint):
    from scipy.optimize import minimize

    def squares(x):
        return ((decay(dict(zip(SPACE, x, strict=True)))["y"] - decay(TRUTH)["y"]) ** 2).sum()

    return minimize(
        squares, [2, 1, 0], bounds=[(0.1, 10), (0.01, 10), (-2, 2)], constraints=constraint, tol=1e-12
    ).fun


def test_a_limit_is_kept_and_met():
    def simulator(params):
        return decay(params) | {"area": params["height"] / params["rate"]}

    best = fitted(simulator, evaluations=45, limits=["area <= 2.5"]).best
    assert best.feasible
    assert best.value == pytest.approx(
        constrained_optimum(type="ineq", fun=lambda x: 2.5 - x[0] / x[1]), rel=1e-3
    )


@pytest.mark.parametrize(
    ("rule", "kind", "margin"),
    [
        ("height + ground == 3", "eq", lambda x: x[0] + x[2] - 3),
        ("height + 2*ground <= 3", "ineq", lambda x: 3 - x[0] - 2 * x[2]),
        ("height * rate <= 1.5", "ineq", lambda x: 1.5 - x[0] * x[1]),
    ],
)
def test_a_rule_is_kept_and_met(rule, kind, margin):
    best = fitted(evaluations=40, require=[rule]).best
    assert best.value == pytest.approx(constrained_optimum(type=kind, fun=margin), rel=1e-3)


def test_failures_in_a_region_and_at_random_are_survived():
    rng = np.random.default_rng(0)

    def simulator(params):
        return None if params["height"] > 4 or rng.random() < 0.2 else decay(params)

    assert fitted(simulator, evaluations=60).best.params == pytest.approx(TRUTH, rel=1e-3)


def test_integers_and_choices_are_fitted_too():
    def simulator(params):
        shape = {"line": 1 - params["rate"] * TIMES / 5, "hyperbola": 1 / (1 + params["rate"] * TIMES)}
        other = params["height"] * shape.get(params["law"], 0) + params["ground"]
        return decay(params) if params["law"] == "exponential" else {"y": other}

    space = SPACE | {"height": sk.Integer(1, 10), "law": sk.Choice(["line", "hyperbola", "exponential"])}
    best = fitted(simulator, space, evaluations=120).best
    assert best.params.pop("law") == "exponential"
    assert best.params == pytest.approx(TRUTH, rel=1e-4)


def test_other_basins_are_tried():
    def wave(params):
        return {"y": params["height"] * np.sin(params["frequency"] * TIMES)}

    space, truth = {"height": (0.5, 3), "frequency": (0.5, 12)}, {"height": 2, "frequency": 9}
    optimizer = fitted(wave, space, 150, fit=wave(truth), x0=[{"height": 1, "frequency": 2}])
    assert optimizer.best.params == pytest.approx(truth, rel=1e-4)


def test_a_study_and_a_restored_run_go_on_like_the_original(tmp_path):
    options = {"fit": decay(TRUTH), "seed": 1, "max_evaluations": 25, "asynchronous": True}
    plain, restored = sk.Optimizer(SPACE, **options), sk.Optimizer(SPACE, **options)
    study = sk.Study.create(tmp_path / "fit.db", SPACE, **options)
    while not plain.done:
        restored = sk.Optimizer.restore(json.dumps(restored.checkpoint()))
        batches = [run.ask(2) for run in (plain, restored, study)]
        assert batches[0].params == batches[1].params == batches[2].params
        for run, batch in zip((plain, restored, study), batches, strict=True):
            run.tell(batch, [decay(params) for params in batch.params])


def test_results_that_never_come_do_not_stall_it():
    optimizer = sk.Optimizer(SPACE, fit=decay(TRUTH), max_evaluations=1000, seed=1, asynchronous=True)
    for number in range(150):
        batch = optimizer.ask(1)
        if number % 6 != 5:
            optimizer.tell(batch, [decay(batch.params[0])])
    assert optimizer.best.params == pytest.approx(TRUTH, rel=1e-4)


def test_added_results_spare_the_opening():
    earlier = fitted(evaluations=14).trials
    optimizer = sk.Optimizer(SPACE, fit=decay(TRUTH), max_evaluations=10, seed=2)
    optimizer.add([trial.params for trial in earlier], [decay(trial.params) for trial in earlier])
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, [decay(params) for params in batch.params])
    assert optimizer.best.params == pytest.approx(TRUTH, rel=1e-4)


def test_results_without_residuals_neither_crash_nor_stall_it():
    calls = iter(range(1000))

    def simulator(params):
        residuals = decay(params)["y"] - decay(TRUTH)["y"]
        return sk.Evaluation(residuals=residuals) if next(calls) < 6 else residuals @ residuals

    assert fitted(simulator, evaluations=300, fit=None).best.params == pytest.approx(TRUTH, rel=1e-3)


def test_a_setting_that_an_ask_fixes_is_made_up_for():
    optimizer = fitted(at_once=1, evaluations=20)
    optimizer.extend(max_evaluations=40)
    while not optimizer.done:
        batch = optimizer.ask(1, fixed={"ground": 0.2})
        optimizer.tell(batch, [decay(batch.params[0])])
    least = min(trial.value for trial in optimizer.trials[20:])
    assert least == pytest.approx(constrained_optimum(type="eq", fun=lambda x: x[2] - 0.2), rel=0.01)


def test_results_outside_narrower_bounds_go_on_teaching():
    optimizer = fitted(evaluations=20)
    optimizer.revise({"height": (0.1, 2.5)}, max_evaluations=35)
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, [decay(params) for params in batch.params])
    assert optimizer.best.value == pytest.approx(
        constrained_optimum(type="eq", fun=lambda x: x[0] - 2.5), rel=1e-3
    )


@pytest.mark.parametrize("gain", [0.6, 1.9])
def test_after_a_redundant_variable_is_fixed_it_goes_on_from_the_old_best(gain):
    def simulator(params):
        return decay(params | {"height": params["height"] * params["gain"]})

    optimizer = fitted(simulator, SPACE | {"gain": (0.5, 2)}, evaluations=60)
    old = optimizer.best.params
    optimizer.revise({"gain": (gain, gain)}, max_evaluations=80)
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, [simulator(params) for params in batch.params])
    assert optimizer.trials[60].params == pytest.approx(old | {"gain": gain})
    assert optimizer.best.params == pytest.approx(TRUTH | {"height": 3 / gain, "gain": gain}, rel=1e-4)
