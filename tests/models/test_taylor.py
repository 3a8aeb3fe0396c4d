import numpy as np
import pytest

from swarmkit.models.taylor import TaylorKernel, TaylorModel, _Data

TIMES = np.linspace(0, 2, 15)


def curve(X):
    X = np.atleast_2d(X)
    return (1 + X[:, :1]) * np.exp(-3 * X[:, 1:2] * TIMES) + X[:, 2:] * TIMES


def offsets_of(rng, spreads):
    return np.concatenate([np.zeros((1, 3)), *(spread * rng.normal(size=(8, 3)) for spread in spreads)])


def test_the_gradient_of_the_likelihood_is_that_of_its_value():
    rng = np.random.default_rng(0)
    X = offsets_of(rng, [0.4, 0.2])
    data, at = _Data(X[1:], curve(X[1:]) - curve(X[0]), rng.uniform(1, 2, 17)), 0.3 * rng.normal(size=11)
    at[-2:] = 1.3, 2
    differences = [(data.loss(at + step)[0] - data.loss(at - step)[0]) / 2e-5 for step in 1e-5 * np.eye(11)]
    assert data.loss(at)[1] == pytest.approx(differences, rel=1e-4, abs=1e-4)


def test_slopes_are_found_from_points_at_very_different_distances():
    X = offsets_of(np.random.default_rng(0), [1e-5, 1e-2, 0.3])
    model = TaylorModel(X, curve(X), TaylorKernel.prior(3), 40)
    assert model.jacobian(X[0]) == pytest.approx(np.column_stack((TIMES**0, -3 * TIMES, TIMES)), abs=1e-4)
    point = np.array([0.02, -0.03, 0.01])
    differences = [(model.mean(point + step) - model.mean(point - step)) / 2e-4 for step in 1e-4 * np.eye(3)]
    assert model.jacobian(point) == pytest.approx(np.transpose(differences), abs=1e-5)


def test_noise_is_told_from_curvature_and_the_slopes_error_is_stated():
    rng, ratios = np.random.default_rng(0), []
    for _ in range(10):
        X = offsets_of(rng, [1e-4, 1e-2, 0.1])
        model = TaylorModel(X, curve(X) + 1e-3 * rng.normal(size=(25, 15)), TaylorKernel.prior(3), 40)
        error = model.jacobian(X[0]) - np.column_stack((TIMES**0, -3 * TIMES, TIMES))
        noise = model.centre_noise * (model.output_factor**2).sum() / 15
        ratios.append([noise**0.5 / 1e-3, (np.trace(model.slope_error()) / (error**2).sum()) ** 0.5])
    assert np.median(ratios, axis=0) == pytest.approx(1, abs=0.5)
