"""The model of one output, on functions whose truth is known."""

import tracemalloc

import numpy as np
import pytest

from swarmkit.models.ensemble import MEMBERS
from swarmkit.models.outputs import MAX_RESULTS, OutputModel

POINTS = np.random.default_rng(0).random((60, 3))
ELSEWHERE = np.random.default_rng(1).random((200, 3))
NOISE = np.random.default_rng(2).normal(size=60)


def hill(X):
    return np.sin(3 * X[:, 0]) + 2 * X[:, 1] ** 2


def coverage(model, truth):
    mean, error = model.predict(ELSEWHERE)
    return np.mean(np.abs(mean - truth) < 2 * error)


def test_it_finds_the_noise_and_its_errors_cover_the_truth():
    model = OutputModel(POINTS, hill(POINTS) + 0.1 * NOISE, noisy=True)
    assert model.noise == pytest.approx(0.1, rel=0.3)
    assert coverage(model, hill(ELSEWHERE)) > 0.85
    assert np.median(model.predict(ELSEWHERE)[1]) < 0.06


def test_exact_results_are_met():
    mean, error = OutputModel(POINTS, hill(POINTS), noisy=False).predict(POINTS)
    assert mean == pytest.approx(hill(POINTS), abs=1e-3)
    assert error.max() < 3e-3


@pytest.mark.parametrize(("offset", "unit"), [(0, 1e-300), (0, -1e300), (1e9, 1)])
def test_the_units_do_not_matter(offset, unit):
    values = hill(POINTS) + 0.1 * NOISE
    mean, error = OutputModel(POINTS, values, noisy=True).predict(ELSEWHERE)
    other_mean, other_error = OutputModel(POINTS, offset + unit * values, noisy=True).predict(ELSEWHERE)
    assert (other_mean - offset) / unit == pytest.approx(mean, abs=0.02)
    assert other_error / abs(unit) == pytest.approx(error, rel=0.3)


@pytest.mark.parametrize("sign", [1, -1])
def test_values_over_several_decades_keep_their_relative_accuracy(sign):
    model = OutputModel(POINTS, sign * np.exp(3 * hill(POINTS) + 0.1 * NOISE), noisy=True)
    truth = sign * np.exp(3 * hill(ELSEWHERE))
    assert np.median(np.abs(model.predict(ELSEWHERE)[0] / truth - 1)) < 0.1
    assert coverage(model, truth) > 0.8


def test_missing_values_and_penalties_are_left_out():
    values = hill(POINTS)
    values[:6] = np.nan, np.inf, -np.inf, 1e10, 1e10, 1e10
    model = OutputModel(POINTS, values, noisy=False)
    assert model.count == 54
    assert model.predict(POINTS[:6])[0] == pytest.approx(hill(POINTS[:6]), abs=0.02)


@pytest.mark.parametrize(("values", "mean"), [([], np.nan), ([np.nan], np.nan), ([1, 2, np.nan, 6], 3)])
def test_too_few_results_give_their_mean_and_no_error(values, mean):
    model = OutputModel(POINTS[: len(values)], np.array(values, dtype=float), noisy=True)
    assert np.ravel(model.predict(ELSEWHERE[:1])) == pytest.approx([mean, np.inf], nan_ok=True)
    assert (model.noise, model.held_out().explained) == (np.inf, 0)


def test_equal_values_and_a_single_design():
    mean, error = OutputModel(POINTS, np.full(60, 7.0), noisy=True).predict(ELSEWHERE)
    assert (mean.min(), mean.max(), error.max()) == (7, 7, 0)
    mean, error = OutputModel(POINTS[:1].repeat(60, axis=0), NOISE, noisy=True).predict(POINTS[:1])
    assert (mean, error) == (pytest.approx(NOISE.mean(), abs=0.05), pytest.approx(60**-0.5, rel=0.3))


def test_a_long_curve_with_gaps():
    def curves(X):
        return (1 + X[:, :1]) * np.exp(-(1 + X[:, 1:2]) * np.linspace(0, 2, 10_000))

    measured = curves(POINTS) + np.random.default_rng(3).normal(0, 0.01, (60, 10_000))
    measured[0], measured[1, 500:600], measured[:, 7] = np.nan, np.nan, np.nan
    mean, error = OutputModel(POINTS, measured, noisy=True).predict(ELSEWHERE)
    assert np.isnan(mean[:, 7]).all()
    misses, error = np.delete(np.abs(mean - curves(ELSEWHERE)), 7, axis=1), np.delete(error, 7, axis=1)
    assert misses.mean() < 0.005
    assert (misses < 2 * error).mean() > 0.85


def test_draws_agree_with_the_prediction_and_move_together():
    model, points = OutputModel(POINTS, hill(POINTS) + 0.1 * NOISE, noisy=True), ELSEWHERE[[0, 1, 2, 2]]
    draws, (mean, error) = model.draws(points, 4000), model.predict(points)
    assert draws.mean(axis=0) == pytest.approx(mean, abs=0.1 * error.max())
    assert draws.std(axis=0) == pytest.approx(error, rel=0.1)
    assert draws[:, 2] == pytest.approx(draws[:, 3], abs=1e-5)


def test_repeats_do_not_vouch_for_each_other():
    repeated = POINTS[:30].repeat(2, axis=0)
    assert OutputModel(repeated, NOISE[:30].repeat(2) + 0.01 * NOISE, noisy=True).held_out().explained < 0.2
    held = OutputModel(repeated, hill(repeated) + 0.1 * NOISE, noisy=True).held_out()
    assert held.explained > 0.9
    assert np.std((held.values - held.mean) / held.error) == pytest.approx(1, abs=0.25)


def test_of_very_many_results_the_lonely_ones_are_kept():
    points = np.vstack((0.01 * np.random.default_rng(3).random((5000, 3)), POINTS))
    model = OutputModel(points, hill(points), noisy=False)
    assert model.count == MAX_RESULTS
    assert model.predict(POINTS)[0] == pytest.approx(hill(POINTS), abs=0.01)


def test_a_model_keeps_about_one_matrix_for_each_member():
    points = np.random.default_rng(0).random((100, 2))
    OutputModel(points[:9], points[:9, 0], noisy=True)  # loads the libraries
    tracemalloc.start()
    model = OutputModel(points, hill(points), noisy=True)
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < 2 * MEMBERS * model.count**2 * 8
