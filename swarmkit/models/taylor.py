"""A Gaussian process for very many outputs around one point, with a prior on their Taylor series.

The kernel is a power series in the inner product of two offsets, so a point counts the less the farther it
is, and no length scale has to follow a converging search.
All outputs share the kernel, so one factorisation serves any number of them. Each variable's slope and
nonlinearity, and the outputs' relative and absolute noise, are those that make the data likeliest.
"""

from typing import NamedTuple

import numpy as np
import scipy
from numpy.polynomial import Polynomial

from swarmkit.arrays import Bools, Floats, Ints

SERIES = Polynomial([0, 0, 0, 1 / 6, 1 / 24])
"""The kernel's terms of the third and the fourth order. The weights of lower orders are fitted."""
REMAINDER = 1 / 120
"""The weight of the fifth order, which is taken for noise."""
JITTER = 1e-13
"""Added to the kernel's diagonal, as a share of it."""
MAX_WEIGHED = 48
"""The likelihood looks at so many outputs, spread evenly."""
INDEPENDENT_OUTPUTS = 3
"""Outputs are mostly points of a few curves, so the likelihood counts them as at most so many."""
POOLING = 0.1
"""This share of an output's variance is the mean of all, so that a tiny output cannot decide the kernel."""
NEIGHBOURS = 4
"""A model takes so many points for each of n + 1 coefficients of a linear one."""
MIN_NEIGHBOURS, MAX_EXTRA_NEIGHBOURS = 20, 80
CLUSTER = 0.05
"""Of points that lie within this share of their distance from the centre, a model takes one. Their remainders
are alike, and not the independent noise that it assumes."""
JUMPS = np.array([[0, 0, 0, 0, 0], [0, 0, 0, 5, 0], [0, 0, 0, 0, 5], [0, 0, 0, -5, -5], [2, 0, 0, -5, -5]])
"""A fit starts from the likeliest of these changes to the common hyperparameters' logarithms. Noise and
nonlinearity can explain the same results, and no gradient leads from one explanation to the other."""

# The normal prior of each hyperparameter's logarithm: first for each variable, and then the common ones.
_PRIOR_BY_VARIABLE = {"nonlinearity": (0, 1.5), "slope": (0, 1)}
_PRIOR = {"nonlinearity": (0, 2), "quadratic": (0, 1.5), "separable": (-1, 2)}
_PRIOR |= {"relative noise": (-14, 6), "absolute noise": (-18, 6)}
_MAX_DEVIATIONS = 6
_SLOPE = SERIES.deriv()


def _horner(series: Polynomial, u: Floats) -> Floats:
    """Calling the polynomial itself takes several times as long."""
    total = series.coef[-1] * u
    for coefficient in series.coef[-2:0:-1]:
        total = (total + coefficient) * u
    return np.asarray(total + series.coef[0])


class TaylorKernel:
    """The prior covariance of the outputs' changes from the centre, in units of the outputs' variance.

    Args:
        hyperparameters: Their logarithms, in standard deviations from the prior's mean.
    """

    def __init__(self, hyperparameters: Floats) -> None:
        size = (len(hyperparameters) - len(_PRIOR)) // 2
        by_variable = np.repeat(list(_PRIOR_BY_VARIABLE.values()), size, axis=0)
        means, self.deviations = np.concatenate((by_variable, list(_PRIOR.values()))).T
        factors = np.exp(means + self.deviations * hyperparameters)
        common, quadratic, separable, self.relative_noise, self.absolute_noise = factors[2 * size :]
        self.hyperparameters = hyperparameters
        self.metric, self.linear = common * factors[:size], factors[:size] * factors[size : 2 * size]
        self.amplitude, self.quadratic, self.separable = 1 / common, quadratic / 2, separable / 2

    @classmethod
    def prior(cls, size: int) -> "TaylorKernel":
        return cls(np.zeros(2 * size + len(_PRIOR)))

    def __call__(self, A: Floats, B: Floats) -> Floats:
        inner, squares = (A * self.metric) @ B.T, (A * self.metric) ** 2 @ (B * B).T
        nonlinear = self.quadratic * inner**2 + _horner(SERIES, inner) + self.separable * squares
        return np.asarray((A * self.linear) @ B.T + self.amplitude * nonlinear)

    def remainder(self, A: Floats) -> Floats:
        return np.asarray(self.amplitude * REMAINDER * (A**2 @ self.metric) ** 5)

    def diagonal(self, A: Floats) -> Floats:
        """The variance at each point, with the series' remainder."""
        inner, squares = A**2 @ self.metric, A**4 @ self.metric**2
        nonlinear = self.quadratic * inner**2 + _horner(SERIES, inner) + self.separable * squares
        return np.asarray(A**2 @ self.linear + self.amplitude * nonlinear + self.remainder(A))

    def gradient(self, point: Floats, B: Floats) -> Floats:
        """The derivative of `self(point, B)` by the point, with a row for each of `B`."""
        scaled = B * self.metric
        inner = scaled @ point
        nonlinear = self.series_slope(inner)[:, None] * scaled + 2 * self.separable * scaled**2 * point
        return np.asarray(B * self.linear + self.amplitude * nonlinear)

    def series_slope(self, inner: Floats) -> Floats:
        return np.asarray(2 * self.quadratic * inner + _horner(_SLOPE, inner))

    def noise(self, magnitudes: Floats) -> Floats:
        return np.asarray(self.relative_noise * magnitudes + self.absolute_noise)


class _Data(NamedTuple):
    offsets: Floats
    changes: Floats
    """Of the outputs that the likelihood weighs."""
    magnitudes: Floats
    """The squared norm of the outputs at the centre, and then at each offset."""

    def whitener(self, kernel: TaylorKernel) -> Floats:
        """The inverse of the covariance's Cholesky factor. The centre's noise is in every change."""
        noise = kernel.noise(self.magnitudes)
        covariance = kernel(self.offsets, self.offsets) + noise[0]
        own = noise[1:] + kernel.remainder(self.offsets)
        covariance[np.diag_indices(len(own))] += own + JITTER * covariance.diagonal()
        factor = np.linalg.cholesky(covariance)
        return np.asarray(scipy.linalg.lapack.dtrtri(factor, lower=1)[0]) if len(own) else factor

    def loss(self, hyperparameters: Floats) -> tuple[float, Floats]:
        """The negative logarithm of the posterior density, with the outputs' variances profiled out."""
        kernel, (count, outputs) = TaylorKernel(hyperparameters), self.changes.shape
        whitener = self.whitener(kernel)
        white = whitener @ self.changes
        sums = (white**2).sum(axis=0)
        variances = (1 - POOLING) * sums + POOLING * sums.mean() + np.finfo(float).tiny ** 0.5
        weight = min(outputs, INDEPENDENT_OUTPUTS)
        loss = weight * (count * np.log(variances).mean() / 2 - np.log(whitener.diagonal()).sum())
        shares = ((1 - POOLING) / variances + POOLING * (1 / variances).mean()) / outputs
        solved = whitener.T @ white
        by_entry = weight / 2 * (whitener.T @ whitener - count * (solved * shares) @ solved.T)
        gradient = self._chain(kernel, by_entry) * kernel.deviations
        return float(loss + hyperparameters @ hyperparameters / 2), gradient + hyperparameters

    def _chain(self, kernel: TaylorKernel, by_entry: Floats) -> Floats:
        """From the gradient by the covariance's entries to that by the hyperparameters' logarithms."""
        offsets, by_diagonal, total = self.offsets, by_entry.diagonal(), by_entry.sum()
        inner, squares = (offsets * kernel.metric) @ offsets.T, offsets**2 * kernel.metric
        linear = ((by_entry @ offsets) * offsets).sum(axis=0) * kernel.linear
        separable = kernel.separable * ((by_entry @ squares) * squares).sum(axis=0)
        series = ((by_entry * kernel.series_slope(inner)) @ offsets * offsets).sum(axis=0) * kernel.metric
        remainder = REMAINDER * (by_diagonal * inner.diagonal() ** 4) @ squares
        metric = kernel.amplitude * (series + 2 * separable + 5 * remainder)
        quadratic = kernel.quadratic * (by_entry * inner**2).sum()
        amplitude = quadratic + (by_entry * _horner(SERIES, inner)).sum() + separable.sum() + remainder.sum()
        common = [
            metric.sum() - kernel.amplitude * amplitude,
            kernel.amplitude * quadratic,
            kernel.amplitude * separable.sum(),
            kernel.relative_noise * (by_diagonal @ self.magnitudes[1:] + total * self.magnitudes[0]),
            kernel.absolute_noise * (by_diagonal.sum() + total),
        ]
        return np.concatenate((metric + linear, linear, common))

    def likeliest(self, start: TaylorKernel, iterations: int) -> TaylorKernel:
        starts = (
            start.hyperparameters + np.pad(JUMPS, ((0, 0), (2 * len(start.metric), 0))) / start.deviations
        )
        found = scipy.optimize.minimize(
            self.loss,
            min(starts, key=lambda one: self.loss(one)[0]),
            jac=True,
            method="L-BFGS-B",
            bounds=scipy.optimize.Bounds(-_MAX_DEVIATIONS, _MAX_DEVIATIONS),
            options={"maxfun": iterations, "maxiter": iterations},
        )
        return TaylorKernel(found.x)


def nearest(offsets: Floats, kernel: TaylorKernel) -> Ints:
    """The rows that a model should take, nearest first."""
    linear = offsets.shape[1] + 1
    count = min(max(NEIGHBOURS * linear, MIN_NEIGHBOURS), linear + MAX_EXTRA_NEIGHBOURS)
    scaled = offsets * np.sqrt(kernel.metric)
    distances = np.linalg.norm(scaled, axis=1)
    left, chosen = np.argsort(distances, kind="stable"), list[int]()
    while len(left) and len(chosen) < count:
        row, left = left[0], left[1:]
        chosen.append(row)
        left = left[np.linalg.norm(scaled[left] - scaled[row], axis=1) >= CLUSTER * distances[row]]
    return np.array(chosen, dtype=np.int64)


def scaled_residuals(residuals: Floats) -> tuple[Floats, Bools, float]:
    """The rows in units of the first one's largest residual, a mask of the usable rows, and that unit."""
    unit = float(np.abs(residuals[0]).max()) or 1.0
    scaled = residuals / unit
    return scaled, np.abs(scaled).max(axis=1) < 1e50, unit  # a sum of such squares still fits a float


class TaylorModel:
    """The posterior of the outputs around a centre. It predicts true outputs, without their noise.

    The covariance of two predictions is that which `variance` gives, times a matrix among the outputs.

    Args:
        offsets: A row for each point, as shares of the variables' ranges. The first is the centre, all zeros.
        outputs: A row of finite numbers for each point, small enough to be squared.
        start: The kernel from which the fit starts.
        iterations: The most steps that the fit takes.
        predicted: What to predict in place of `outputs`: a rotation of them, with fewer columns.

    Raises:
        numpy.linalg.LinAlgError: If rounding makes the covariance indefinite, which is rare.
    """

    def __init__(
        self,
        offsets: Floats,
        outputs: Floats,
        start: TaylorKernel,
        iterations: int,
        predicted: Floats | None = None,
    ) -> None:
        self.offsets, changes = offsets[1:], outputs[1:] - outputs[0]
        lengths, sizes = (self.offsets**2).sum(axis=1), (changes**2).sum(axis=1)
        slopes = (sizes / np.where(lengths > 0, lengths, np.inf))[(lengths > 0) & (sizes > 0)]
        # Not the median, since most points may lie along a direction that has no effect.
        self._unit = float(np.quantile(slopes, 0.9)) if len(slopes) else 1.0
        moving = np.flatnonzero(changes.any(axis=0))
        weighed = moving[np.linspace(0, len(moving) - 1, min(len(moving), MAX_WEIGHED)).round().astype(int)]
        data = _Data(self.offsets, changes[:, weighed], (outputs**2).sum(axis=1) / self._unit)
        # A linear model passes through n + 1 points, whatever the kernel.
        is_informed = len(changes) > offsets.shape[1] and len(moving) and iterations
        self.kernel = data.likeliest(start, iterations) if is_informed else start
        self.centre_noise = float(self.kernel.noise(data.magnitudes[0]))
        self._whitener = data.whitener(self.kernel)
        predicted = outputs if predicted is None else predicted
        self.centre, white = predicted[0], self._whitener @ (predicted[1:] - predicted[0])
        self._weights = self._whitener.T @ white
        self.output_factor = white / np.sqrt(max(len(white), 1))
        """The covariance among the outputs is `output_factor.T @ output_factor`."""

    def mean(self, X: Floats) -> Floats:
        """The outputs at one offset, or at each row of several."""
        return np.asarray(self.centre + (self.kernel(X, self.offsets) + self.centre_noise) @ self._weights)

    def jacobian(self, point: Floats) -> Floats:
        """The slopes of the mean at one offset, with a row for each output."""
        return np.asarray(self._weights.T @ self.kernel.gradient(point, self.offsets))

    def noise(self, X: Floats) -> Floats:
        """The variance that an evaluation at each offset adds to `variance`."""
        return self.kernel.noise((self.mean(X) ** 2).sum(axis=-1) / self._unit)

    def variance(self, X: Floats) -> Floats:
        """Of the true outputs at each offset. The jitter is its floor, since it is a difference."""
        prior = self.kernel.diagonal(X) + self.centre_noise
        return np.asarray(np.maximum(prior - (self._explained(X) ** 2).sum(axis=-1), JITTER * prior))

    def covariance(self, X: Floats, point: Floats) -> Floats:
        """Between the true outputs at each offset of `X` and those at another."""
        prior = self.kernel(X, point[None])[:, 0] + self.centre_noise
        return np.asarray(prior - self._explained(X) @ self._explained(point))

    def slope_covariance(self) -> Floats:
        """Among the slopes at the centre."""
        explained = self._whitener @ (self.offsets * self.kernel.linear)
        return np.asarray(np.diag(self.kernel.linear * (1 + JITTER)) - explained.T @ explained)

    def covariance_with_slopes(self, X: Floats) -> Floats:
        """Between the outputs at each offset and the slopes at the centre."""
        return np.asarray((X - self._explained(X) @ self._whitener @ self.offsets) * self.kernel.linear)

    def slope_error(self, outputs: slice = slice(None)) -> Floats:
        """The expectation of `E.T @ E`, where `E` is the error of these outputs' Jacobian at the centre."""
        return np.asarray((self.output_factor[:, outputs] ** 2).sum() * self.slope_covariance())

    def _explained(self, X: Floats) -> Floats:
        return np.asarray((self.kernel(X, self.offsets) + self.centre_noise) @ self._whitener.T)


def signal_to_error(jacobian: Floats, slope_error: Floats) -> tuple[Floats, Floats]:
    """The Jacobian's generalised singular values against its own error, least first.

    Returns:
        The ratios, and a column for each: a direction along which the Jacobian's expected error is 1.
    """
    variances, axes = np.linalg.eigh(slope_error)
    whitening = axes / np.sqrt(np.maximum(variances, 1e-14 * variances[-1] or 1.0))
    square = np.zeros((len(axes), len(axes)))  # there may be fewer residuals than variables
    _, ratios, directions = np.linalg.svd(np.concatenate((jacobian @ whitening, square)), full_matrices=False)
    return ratios[::-1], whitening @ directions[::-1].T
