"""Gaussian-process regression with given hyperparameters (Rasmussen and Williams 2006, algorithm 2.1)."""

import copy

import numpy as np
import scipy
from attrs import frozen

from swarmkit.arrays import Floats, Ints

from .kernel import Covariance, Kernel
from .warping import Warp

JITTER = 1e-13
"""The share of each variance that is added as noise, so that rounding cannot make the matrix indefinite."""


@frozen(eq=False)
class Hyperparameters:
    """What a fit learns. A strategy may keep it in its state, to start the next fit from."""

    kernel: Floats
    """The logarithms of the fields of `Kernel`."""
    warp: Floats
    """The `power` and `log_offset` of a `Warp`."""
    metric: Floats
    """A matrix with determinant 1. The distance between two points is the length of `(a - b) @ metric`."""


class GaussianProcess:
    """A model of one or more outputs, which share a kernel and each have a variance of their own.

    It is most exact near `centre`. `fitting.fit` makes one with likely hyperparameters.

    Args:
        points: The inputs, one in each row.
        values: A finite row of outputs for each point.
        centre: The input around which the trend is expanded.
        hyperparameters: The kernel, the warp and the metric.
        warped: Model the one output through a `Warp`. Predictions are then in its units.
        reach: The distance that counts as 1. By default it is the points' typical distance from the centre.
    """

    def __init__(
        self,
        points: Floats,
        values: Floats,
        centre: Floats,
        hyperparameters: Hyperparameters,
        *,
        warped: bool = False,
        reach: float | None = None,
    ) -> None:
        self.points, self.values, self.centre, self.hyperparameters = points, values, centre, hyperparameters
        self.kernel = Kernel(*np.exp(hyperparameters.kernel).tolist())
        offsets = (points - centre) @ hyperparameters.metric
        norms = (offsets * offsets).sum(axis=1)
        self.reach: float = reach or _typical_distance(norms)
        self.transform: Floats = hyperparameters.metric / self.reach
        self.inputs: Floats = offsets / self.reach
        """The points as the kernel takes them: `(points - centre) @ transform`."""
        self.norms: Floats = norms / self.reach**2
        """The squared length of each row of `inputs`."""

        self.warp: Warp | None = None
        if warped:
            self.warp = Warp.of(values, *hyperparameters.warp.tolist())
            values = self.warp(values)
        self.offset: Floats = values[norms.argmin()]
        spread = np.abs(values - self.offset).max(axis=0)
        self.unit: Floats = np.where(spread > 0, spread, np.maximum(np.abs(self.offset) * 1e-3, 1e-100))
        self.outputs: Floats = (values - self.offset) / self.unit
        """The values as the kernel takes them: 0 nearest to the centre, and at most 1 in size."""

        self.covariance = Covariance(self.kernel, self.inputs, self.inputs, self.norms)
        self.whitener = _inverse_cholesky(self.covariance.matrix, self.kernel.noise_variance(self.norms))
        """The inverse of the covariance's Cholesky factor."""
        whitened = self.whitener @ self.outputs
        self.weights: Floats = self.whitener.T @ whitened
        self.variances: Floats = np.maximum((whitened * whitened).sum(axis=0) / len(points), 1e-30)
        """The likeliest factor of the kernel, for each column of `outputs`."""
        self._amplitudes = np.sqrt(self.variances) * self.unit

    def under(self, hyperparameters: Hyperparameters) -> "GaussianProcess":
        """The model of the same data with other hyperparameters."""
        data = self.points, self.values, self.centre
        return GaussianProcess(*data, hyperparameters, warped=bool(self.warp), reach=self.reach)

    def log_likelihood(self) -> float:
        """The logarithm of the density of the values, up to a constant that depends on their number."""
        count, outputs = self.outputs.shape
        density = outputs * np.log(self.whitener.diagonal()).sum() - count * np.log(self._amplitudes).sum()
        if self.warp:
            density += self.warp.log_slope(self.values)
        return float(density)

    @property
    def noise(self) -> Floats:
        """The standard deviation of each output's noise at the centre."""
        deviations: Floats = self._amplitudes * np.sqrt(self.kernel.noise)
        return deviations

    def unexplained(self) -> float:
        """The share of the outputs' variance that leave-one-out predictions do not explain."""
        misses = self.weights / (self.whitener**2).sum(axis=0)[:, None]  # Rasmussen and Williams, 5.12
        return float((misses**2).mean() / self.outputs.var()) if self.outputs.any() else 1.0

    def held_out(self, groups: Ints) -> tuple[Floats, Floats]:
        """The mean and the deviation, with noise, of each value, given only those of the other groups."""
        precision = self.whitener.T @ self.whitener
        variances = 1 / precision.diagonal()
        misses = self.weights * variances[:, None]
        for group in np.flatnonzero(np.bincount(groups) > 1):
            rows = np.flatnonzero(groups == group)
            covariance = np.linalg.pinv(precision[np.ix_(rows, rows)], rcond=1e-15, hermitian=True)
            variances[rows], misses[rows] = np.abs(covariance.diagonal()), covariance @ self.weights[rows]
        deviations = np.sqrt(variances)[:, None] * self._amplitudes
        return self.offset + (self.outputs - misses) * self.unit, deviations

    def correlation_root(self, points: Floats) -> Floats:
        """A matrix whose product with its transpose is the correlation of the true values at the points."""
        _, _, between, own = self._covariances(points)
        shared = between @ self.whitener.T
        variances, axes = np.linalg.eigh(own - shared @ shared.T)
        root = axes * np.sqrt(np.maximum(variances, 1e-300))
        return np.asarray(root / np.linalg.norm(root, axis=1, keepdims=True))

    def _covariances(self, points: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """New points as inputs, their norms, and their covariance with the known inputs and each other."""
        new = (points - self.centre) @ self.transform
        norms = (new * new).sum(axis=1)
        between = Covariance(self.kernel, new, self.inputs, self.norms).matrix
        return new, norms, between, Covariance(self.kernel, new, new, norms).matrix

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The mean and the deviation without noise: a row for each point, and a column for each output."""
        between = Covariance(self.kernel, (points - self.centre) @ self.transform, self.inputs, self.norms)
        whitened = between.matrix @ self.whitener.T
        prior = self.kernel.prior_variance(between.left_norms)
        variance = np.maximum(prior - (whitened * whitened).sum(axis=1)[:, None], 1e-16 * prior)
        return self.offset + between.matrix @ self.weights * self.unit, np.sqrt(variance) * self._amplitudes

    def bound(self, point: Floats, deviations: float) -> tuple[Floats, Floats]:
        """Each output's mean plus so many standard deviations at one point, and its gradient as a row."""
        kernel, z = self.kernel, (point - self.centre) @ self.transform
        between = Covariance(kernel, z[None], self.inputs, self.norms)
        by_product, by_norm = between.partials()
        slopes = by_product.T * self.inputs + by_norm.T * (2 * z)
        row, norm = between.matrix[0], between.left_norms.item()
        whitened = self.whitener @ row
        prior = kernel.prior_variance(norm)
        deviation = max(prior - whitened @ whitened, 1e-16 * prior) ** 0.5
        prior_slope = (kernel.linear + 2 * (kernel.quadratic + kernel.bowl) * norm) * z
        deviation_slope = (prior_slope - whitened @ self.whitener @ slopes) / deviation
        margins = deviations * self._amplitudes
        gradients = (self.weights * self.unit).T @ slopes + margins[:, None] * deviation_slope
        mean = self.offset + row @ self.weights * self.unit
        return mean + margins * deviation, gradients @ self.transform.T

    def expecting(self, points: Floats) -> "GaussianProcess":
        """The model after results at these points that equal its mean (Ginsbourger et al. 2010)."""
        if not len(points):
            return self
        new, norms, between, own = self._covariances(points)
        shared = between @ self.whitener.T
        noise = self.kernel.noise_variance(norms) + JITTER * own.diagonal()
        corner = _inverse_cholesky(own - shared @ shared.T, noise)
        model, count = copy.copy(self), len(self.inputs)
        model.inputs, model.norms = np.concatenate((self.inputs, new)), np.concatenate((self.norms, norms))
        model.weights = np.concatenate((self.weights, np.zeros((len(new), self.weights.shape[1]))))
        model.whitener = np.zeros((count + len(new), count + len(new)))
        model.whitener[:count, :count], model.whitener[count:, count:] = self.whitener, corner
        model.whitener[count:, :count] = -corner @ shared @ self.whitener
        return model


def mean_distance(points: Floats, centre: Floats) -> float:
    """The reach for noisy results. They may crowd around one design, where their median is no scale."""
    return float(np.linalg.norm(points - centre) / len(points) ** 0.5)


def _typical_distance(squares: Floats) -> float:
    """A little less than the median distance, given the squared distances. It is never 0."""
    return float(float(np.sort(squares)[int(0.45 * len(squares))] or squares.max() or 1) ** 0.5)


def _inverse_cholesky(covariance: Floats, noise: Floats) -> Floats:
    """The inverse of the lower Cholesky factor of a covariance with noise, and enough jitter, added to it."""
    jitter = JITTER * np.abs(covariance.diagonal()) + 1e-300
    for _ in range(40):
        matrix = covariance + np.diag(noise + jitter)
        factor, failed = scipy.linalg.lapack.dpotrf(matrix, lower=True, overwrite_a=True)
        if not failed:
            return np.asarray(scipy.linalg.lapack.dtrtri(factor, lower=True, overwrite_c=True)[0])
        jitter = 30 * np.maximum(jitter, JITTER * noise)
    raise np.linalg.LinAlgError("a model's covariance is not finite")
