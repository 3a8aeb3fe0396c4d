"""The estimate of the best design under noise: no winner's curse, and an error that covers the truth."""

import math

import numpy as np
import pytest
from running import sphere

import swarmkit as sk


def best_of(space, X, values, violations=None, **options):
    optimizer = sk.Optimizer(space, "random", max_evaluations=1, noisy=True, seed=0, **options)
    optimizer.add(X, values, violations)
    return optimizer.best


@pytest.mark.parametrize(("count", "spread"), [(25, 1), pytest.param(100, 0.4, marks=pytest.mark.slow)])
def test_the_error_covers_the_truth_and_luck_is_not_reported(count, spread):
    misses, errors, lucky = [], [], []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        X = np.clip(1 + spread * rng.normal(size=(count, 3)), -5, 5)
        values = sphere(X) + rng.normal(size=count)
        best = best_of([(-5, 5)] * 3, X, values)
        misses.append(best.estimate - sphere(best.x))
        errors.append(best.error)
        lucky.append(values.min() - sphere(X[values.argmin()]))
    assert np.mean(np.abs(misses) < 2 * np.array(errors)) >= 0.85
    assert abs(np.mean(misses)) < 0.25 < 1 < -np.mean(lucky)
    assert np.median(errors) < 0.6  # a single result's is 1


def test_repeats_of_a_few_options_give_their_mean():
    rng, X = np.random.default_rng(0), np.arange(900)[:, None] % 3
    best = best_of(
        [sk.Choice(range(3))], X, np.array([10, 11, 9])[X[:, 0]] + rng.normal(size=900), maximize=True
    )
    assert best.x[0] == 1
    assert best.error == pytest.approx(150**-0.5, rel=0.25)
    assert best.estimate == pytest.approx(11, abs=3 * best.error)


def test_only_a_feasible_design_is_advised():
    X = np.linspace(-5, 5, 41)[:, None]
    best = best_of(
        [(-5, 5)], X, sphere(X) + 0.01 * np.random.default_rng(0).normal(size=41), np.maximum(X[:, 0], 0)
    )
    assert (best.x[0], best.estimate) == (0, pytest.approx(1, abs=0.02))


def test_a_lone_design_that_is_far_better_than_the_noise_is_advised():
    rng = np.random.default_rng(0)
    X = np.vstack((rng.normal(-3, 0.3, (400, 2)), [3, 3]))
    best = best_of([(-5, 5)] * 2, X, np.where(X[:, 0] > 0, -50, 0) + rng.normal(size=401))
    assert best.id == 400
    assert best.estimate == pytest.approx(-50, abs=3 * best.error)


@pytest.mark.parametrize(("value", "violation"), [(50, 0), (-50, 1)], ids=["worse", "infeasible"])
def test_a_better_place_counts_however_long_ago_the_search_left_it(value, violation):
    rng, later = np.random.default_rng(0), np.arange(2600) >= 500
    X = rng.normal(3 - 6 * later[:, None], 0.3, (2600, 2))
    best = best_of([(-5, 5)] * 2, X, value * later + rng.normal(size=2600), violation * later)
    assert best.id < 500
    assert best.estimate == pytest.approx(0, abs=3 * best.error)


def test_a_lucky_result_where_the_noise_is_wide_is_not_advised():
    rng = np.random.default_rng(0)
    X = np.vstack((rng.normal(-3, 0.3, (200, 2)), rng.normal(3, 0.3, (200, 2))))
    values = np.append(rng.normal(0, 1, 200), rng.normal(10, 10, 200))
    assert values.argmin() >= 200
    assert best_of([(-5, 5)] * 2, X, values).id < 200


def test_few_results_have_no_error_to_speak_of():
    best = best_of([(0, 1)], [[0.1], [0.5], [0.9]], [3, 1, 2])
    assert (best.x[0], best.estimate, best.error) == (0.5, 1, math.inf)


@pytest.mark.parametrize("odd", [7, 1e100, 1e308, math.inf])
def test_constant_and_huge_values(odd):
    best = best_of([(0, 1), (3, 3)], [[k / 20, 3] for k in range(20)], [7] * 19 + [odd])
    assert best.value == 7
    assert best.estimate == pytest.approx(7, abs=1e-3)


LINE = np.linspace(0, 1, 40)[:, None]
FORMS = {
    "limit": (lambda x, haze: {"value": -x, "haze": haze}, ["haze <= 3"]),
    "lower limit": (lambda x, haze: {"value": -x, "clarity": -haze}, ["-9 <= clarity", "clarity >= -3"]),
    "curve": (lambda x, haze: {"value": -x, "haze": [1, haze, haze - 1]}, ["-5 <= haze <= 3"]),
    "constraint": (lambda x, haze: sk.Evaluation(-x, constraints=[haze - 3]), []),
    "violation": (lambda x, haze: sk.Evaluation(-x, max(haze - 3, 0)), []),
    "only when broken": (lambda x, haze: sk.Evaluation(-x, constraints=[haze - 3]) if haze > 3 else -x, []),
}


@pytest.mark.filterwarnings("ignore:.*constraints")
@pytest.mark.parametrize(("form", "limits"), FORMS.values(), ids=FORMS)
def test_a_limit_that_was_kept_by_luck_does_not_count_however_it_is_told(form, limits):
    advised, chances, lucky = [], [], []
    for seed in range(10):
        haze = 2 + 2 * LINE[:, 0] + np.random.default_rng(seed).normal(0, 0.25, 40)  # 3 in the middle
        best = best_of([(0, 1)], LINE, list(map(form, LINE[:, 0], haze)), limits=limits)
        advised.append(best.x[0])
        chances.append(best.chance_feasible)
        lucky.append(LINE[haze <= 3].max())
    assert np.mean(np.array(lucky) <= 0.5) <= 0.2 < 0.8 <= np.mean(np.array(advised) <= 0.5)
    assert np.mean(advised) > 0.4
    assert min(chances) >= 0.9


def test_a_limit_over_several_decades_is_not_mistaken_for_an_exact_one():
    viscosity = 10 ** (8 * LINE[:, 0] ** 4 + np.random.default_rng(0).normal(0, 0.1, 40))
    best = best_of([(0, 1)], LINE, {"value": -LINE[:, 0], "viscosity": viscosity}, limits="viscosity <= 1.5")
    assert 1.1 < 10 ** (8 * best.x[0] ** 4) < 1.5
    assert 0.9 < best.chance_feasible < 1


def test_an_exact_output_may_sit_right_at_its_limit():
    X, noise = np.arange(30)[:, None] % 15, np.random.default_rng(0).normal(0, 0.1, 30)
    best = best_of(
        [sk.Integer(0, 14)], X, {"value": noise - X[:, 0], "cost": 2 * X[:, 0]}, limits="cost <= 18"
    )
    assert (best.x[0], best.chance_feasible, best.feasible) == (9, 1, True)


def test_a_lucky_result_is_not_called_feasible_where_no_design_is():
    haze = np.append(3.5 + np.random.default_rng(0).normal(0, 0.2, 39), 2.95)[np.roll(np.arange(40), 20)]
    best = best_of([(0, 1)], LINE, {"value": LINE[:, 0], "haze": haze}, limits="haze <= 3")
    assert (best.violation, best.feasible) == (0, False)
    assert best.chance_feasible < 0.2


@pytest.mark.parametrize(("measured", "chance"), [(0, 0), (3, 0.5)])
def test_a_limit_that_was_seldom_measured_is_not_vouched_for(measured, chance):
    results = [{"value": -x} | ({"haze": 1} if k < measured else {}) for k, x in enumerate(LINE[:, 0])]
    best = best_of([(0, 1)], LINE, results, limits="haze <= 3")
    assert (best.chance_feasible, best.feasible) == (chance, bool(measured))
    assert best.id < 3 or not measured


def test_a_space_with_one_design():
    best = best_of([(2, 2)], [[2]] * 30, {"value": LINE[:30, 0], "haze": LINE[:30, 0]}, limits="haze <= 3")
    assert (best.estimate, best.chance_feasible) == pytest.approx((LINE[:30].mean(), 1), abs=0.02)


def test_a_noisy_front_goes_by_the_estimates():
    rng = np.random.default_rng(0)
    X = np.column_stack((rng.random(80), np.arange(80) % 2))  # the second variable only does harm
    truth = {"cost": X[:, 0] + 0.3 * X[:, 1], "gain": X[:, 0] - 0.3 * X[:, 1], "haze": 2 + 1.25 * X[:, 0]}
    goal = {"objectives": {"gain": "max", "cost": "min"}, "limits": "haze <= 3"}
    optimizer = sk.Optimizer([(0, 1)] * 2, max_evaluations=1, noisy=True, **goal)
    optimizer.add(X, {name: true + rng.normal(0, 0.2, 80) for name, true in truth.items()})
    front = optimizer.front
    assert len(front) > 15
    assert all(one.x[1] == 0 and one.x[0] < 0.8 and one.chance_feasible >= 0.9 for one in front)
    assert [one.estimate for one in front] == pytest.approx([one.x[0] for one in front], abs=0.12)
    assert front[0].estimate == max(one.estimate for one in front)


def test_predictions_are_by_output_and_agree_with_the_best(tmp_path):
    rng, options = np.random.default_rng(0), {"max_evaluations": 1, "noisy": True, "maximize": True}
    results = [{"value": 5 * x + rng.normal(0, 0.2), "curve": [x, 2 * x, 3]} for x in LINE[:, 0]]
    results[3] = {"value": None, "haze": 2}
    optimizer, study = (
        sk.Optimizer({"x": (0, 1)}, **options),
        sk.Study.create(tmp_path / "s.db", {"x": (0, 1)}, **options),
    )
    for run in optimizer, study:
        run.add(LINE, results)
    mean, error = optimizer.predict([{"x": 0.5}, {"x": 1.2}])
    assert (np.abs(mean["value"] - [2.5, 6]) < 2 * error["value"]).all()
    assert error["value"][0] < 0.06 < error["value"][1]
    assert mean["curve"] == pytest.approx(np.array([[0.5, 1, 3], [1.2, 2.4, 3]]), abs=1e-3)
    assert (mean["haze"].tolist(), error["haze"].tolist()) == ([2, 2], [math.inf] * 2)
    best, at_best = study.best, optimizer.predict(study.best.params)
    assert (best.estimate, best.error) == pytest.approx((at_best.mean["value"][0], at_best.error["value"][0]))


def test_results_at_other_values_of_a_variable_that_is_now_fixed_still_predict():
    X = np.random.default_rng(0).random((30, 2))
    optimizer = sk.Optimizer({"heat": (0, 1), "x": (0, 1)}, max_evaluations=1)
    optimizer.add(X, 10 * X[:, 0] + X[:, 1])
    optimizer.revise(space={"heat": (0.9, 0.9)})
    assert optimizer.predict([[0.9, 0.5]]).mean["value"] == pytest.approx(9.5, abs=1e-3)


def test_what_cannot_be_predicted_is_refused():
    optimizer = sk.Optimizer(
        {"kind": sk.Choice(["a", "b"]), "rate": sk.Real(1, 9, log=True)}, max_evaluations=1
    )
    with pytest.raises(sk.InputError, match="no result"):
        optimizer.predict({"kind": "a", "rate": 2})
    optimizer.add({"kind": "a", "rate": 2}, [1])
    with pytest.raises(sk.InputError, match=r"for kind = 'aa': it is not an option \(did you mean 'a'"):
        optimizer.predict([{"kind": "b", "rate": 20}, {"kind": "aa", "rate": 2}])
    with pytest.raises(sk.InputError, match=r"for rate = -2.*log scale"):
        optimizer.predict({"kind": "a", "rate": -2})


def test_results_that_crowd_around_one_design_give_an_estimate_among_them():
    rng = np.random.default_rng(0)
    X = np.append(0.14 + 1e-5 * rng.normal(size=30), [0.135, 0.21, 0.22, 0.23])[:, None]
    assert best_of([(0, 1)], X, 1 + rng.normal(0, 0.05, 34)).estimate == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("held", [sk.Real(40, 40), sk.Integer(40, 40), sk.Real(40, 40, log=True)])
def test_another_value_of_a_variable_that_was_always_fixed_has_an_infinite_error(held):
    optimizer = sk.Optimizer({"x": (0, 1), "humidity": held}, max_evaluations=1)
    optimizer.add(np.column_stack((LINE, [40] * 40)), LINE[:, 0])
    same, other = optimizer.predict([[0.5, 40], [0.5, 90]]).error["value"]
    assert same < 1e-3 and other == math.inf


def test_a_point_that_few_curves_reach_has_an_infinite_error():
    optimizer = sk.Optimizer([(0, 1)], max_evaluations=1)
    optimizer.add(LINE, [{"value": x, "curve": [x, 2 * x, 3 * x][: 2 + (x == 1)]} for x in LINE[:, 0]])
    assert np.isfinite(optimizer.predict([[0.5]]).error["curve"]).tolist() == [[True, True, False]]
