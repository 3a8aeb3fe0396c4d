"""The models against formulas, finite differences and functions whose shape is known."""

from types import SimpleNamespace

import numpy as np
import pytest
from attrs import evolve
from scipy.integrate import quad
from scipy.optimize import approx_fprime
from scipy.stats import norm
from threadpoolctl import threadpool_info, threadpool_limits

from swarmkit.models.acquisition import log_expected_improvement, log_feasibility
from swarmkit.models.curvature import follow_curvature
from swarmkit.models.features import Features
from swarmkit.models.fitting import fit
from swarmkit.models.gaussian_process import GaussianProcess
from swarmkit.models.penalties import is_ordinary
from swarmkit.models.priors import EXACT, NOISY, Prior
from swarmkit.models.threads import one_thread
from swarmkit.models.warping import Warp

POINTS = np.random.default_rng(0).random((50, 3))
ELSEWHERE = np.random.default_rng(1).random((200, 3))
MIDDLE = np.full(3, 0.5)


def wavy(X):
    return np.sin(5 * X[:, 0]) + np.abs(X[:, 1] - 0.4) + X[:, 2] ** 3


def test_a_quadratic_is_predicted_to_six_digits():
    def quadratic(X):
        return (X @ [1, -2, 3]) ** 2 + X[:, 0]

    mean, _ = fit(POINTS, quadratic(POINTS), MIDDLE, steps=20).predict(ELSEWHERE)
    assert mean[:, 0] == pytest.approx(quadratic(ELSEWHERE), abs=1e-6)


def test_the_deviation_is_about_the_size_of_the_error_for_each_output():
    def both(X):
        return np.column_stack((wavy(X), 7 - 1e6 * wavy(X[:, ::-1])))

    mean, deviation = fit(POINTS, both(POINTS), MIDDLE).predict(ELSEWHERE)
    typical = np.median(np.abs(mean - both(ELSEWHERE)) / deviation, axis=0)
    assert ((typical > 0.2) & (typical < 1.5)).all()  # 0.67 if it were exact


def test_the_fit_ends_at_a_maximum_of_the_posterior():
    model = fit(POINTS, np.exp(wavy(POINTS)), MIDDLE, warped=True, scaled=False, steps=30)
    for _ in range(5):
        model = fit(POINTS, model.values, MIDDLE, model.hyperparameters, warped=True, scaled=False)
    parameters = model.hyperparameters
    for change in np.vstack((np.eye(11), -np.eye(11))) * 0.2:
        moved = evolve(parameters, kernel=parameters.kernel + change[:9], warp=parameters.warp + change[9:])
        other = GaussianProcess(POINTS, model.values, MIDDLE, moved, warped=True)
        assert Prior(EXACT, 0).cost(other) > Prior(EXACT, 0).cost(model) - 0.05


def test_the_fit_finds_the_input_that_matters_and_the_noise():
    noise = 0.05 * np.random.default_rng(2).normal(size=len(POINTS))
    model = fit(POINTS, np.sin(8 * POINTS[:, 1]) + noise, MIDDLE, kernel=NOISY, steps=20)
    scales = model.hyperparameters.metric.diagonal()
    assert scales[1] > 5 * max(scales[0], scales[2])
    assert model.noise.item() == pytest.approx(0.05, rel=0.4)


def test_the_warp_takes_the_square_root_of_a_squared_quadratic():
    values = ((POINTS - POINTS[0]) ** 2).sum(axis=1) ** 2
    warp = fit(POINTS, values, POINTS[0], warped=True, steps=30).warp
    assert warp.power == pytest.approx(0.5, abs=0.05)
    assert warp.inverse(warp(values)) == pytest.approx(values)


def test_the_warps_derivatives():
    def warped(parameters):
        warp = Warp(0.0, 1.0, 0.5, *parameters)
        return np.append(warp(POINTS[:, 0]), warp.log_slope(POINTS[:, 0]))

    expected = approx_fprime([0.4, -1], warped)
    assert np.vstack(Warp(0.0, 1.0, 0.5, 0.4, -1).derivatives(POINTS[:, 0])) == pytest.approx(
        expected, abs=1e-4
    )


def test_the_bound_and_its_gradient_agree_with_the_prediction():
    model = fit(POINTS, np.column_stack((wavy(POINTS), wavy(1 - POINTS))), MIDDLE)

    def predicted(point):
        mean, deviation = model.predict(point[None])
        return (mean - 2 * deviation)[0]

    value, gradient = model.bound(ELSEWHERE[0], -2)
    assert value == pytest.approx(predicted(ELSEWHERE[0]))
    assert gradient == pytest.approx(approx_fprime(ELSEWHERE[0], predicted, 1e-6), abs=1e-3)


def test_expected_results_keep_the_mean_and_remove_the_doubt():
    model = fit(POINTS, wavy(POINTS), MIDDLE)
    mean, deviation = model.predict(ELSEWHERE)
    later_mean, later_deviation = model.expecting(ELSEWHERE[[0, 1, 1]]).predict(ELSEWHERE)
    assert later_mean == pytest.approx(mean)
    assert (later_deviation[:2] < 0.5 * deviation[:2]).all()
    assert (later_deviation <= deviation * (1 + 1e-6)).all()


def test_the_metric_comes_to_make_a_slanted_valley_round():
    axes = np.linalg.qr(np.random.default_rng(3).normal(size=(3, 3)))[0] * [1, 5, 25]
    values, parameters = (((POINTS - MIDDLE) @ axes) ** 2).sum(axis=1), None
    for _ in range(12):
        parameters = follow_curvature(fit(POINTS, values, MIDDLE, parameters, scaled=False), 3, 0.5)
    assert np.linalg.cond(np.linalg.solve(parameters.metric, axes)) < 1.2
    assert np.linalg.det(parameters.metric) == pytest.approx(1)


@pytest.mark.parametrize("mean", [-3, 0, 2, 12])
def test_expected_improvement_is_the_integral(mean):
    expected = quad(lambda gain: gain * norm.pdf(1 - gain, mean, 2), 0, 40, epsabs=0)[0]
    assert np.exp(log_expected_improvement(np.array([mean]), np.array([2]), 1)) == pytest.approx(
        expected, abs=0, rel=1e-6
    )


def test_hopeless_candidates_stay_in_order():
    means, ones = np.array([50, 500, 5000.0]), np.ones(3)
    for worth in log_expected_improvement(means, ones, 0), log_feasibility(means[:, None], ones[:, None]):
        assert np.isfinite(worth).all()
        assert (np.diff(worth) < 0).all()


def test_options_are_equally_far_apart_and_fixed_variables_are_left_out():
    levels, categorical = np.array([4, 1, np.inf]), np.array([True, False, False])
    box = SimpleNamespace(
        low=np.array([-0.5, 7, 10]), width=np.array([4, 0, 10]), levels=levels, categorical=categorical
    )
    inputs = Features(box)(np.array([[option, 7, 15.0] for option in range(4)]))
    assert inputs.shape == (4, 5)
    assert (inputs[:, 0] == 0.5).all()
    assert len({np.linalg.norm(inputs[a] - inputs[b]) for a in range(4) for b in range(a)}) == 1


def test_many_choices_share_a_bounded_number_of_columns_and_their_options_stay_apart():
    levels = np.array([3.0] + [20] * 40)
    features = Features(SimpleNamespace(low=levels * 0, width=levels, levels=levels, categorical=levels > 0))
    X = np.zeros((20, 41))
    X[:, 1] = range(20)
    assert features.size <= 240
    assert len(np.unique(features(X), axis=0)) == 20


@pytest.mark.parametrize(
    ("values", "ordinary"),
    [
        ([1, 2, 1e10, 1e10, np.inf], 2),
        ([1, 2, 50, 50], 4),
        ([1, 2, 1e10], 3),
        ([0, 0, 1, 1], 4),
        ([np.inf], 0),
    ],
)
def test_a_penalty_is_the_highest_value_if_that_is_repeated_and_far_out(values, ordinary):
    assert is_ordinary(np.array(values, dtype=float)).tolist() == [k < ordinary for k in range(len(values))]


def test_blas_has_one_thread_inside_the_block_and_its_own_number_after_it():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        before = threads()
        with one_thread():
            assert threads() == {1}
        assert threads() == before
