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


@pytest.mark.parametrize(("count", "spread"), [(25, 1), (100, 0.4)])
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
