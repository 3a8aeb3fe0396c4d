"""Gaussian processes whose hyperparameters are a sample of their posterior, and their average prediction.

The sampler is the preconditioned Crank-Nicolson method (Cotter et al. 2013) around Laplace's approximation.
Its generator is fixed, so that the same results always give the same estimates.
"""

import math

import numpy as np
import scipy

from swarmkit.arrays import Floats, Ints

from .fitting import fit, posterior_precision
from .gaussian_process import GaussianProcess, mean_distance
from .priors import NOISY, PROBABLY_EXACT, Prior, moved

MEMBERS = 16
"""The size of the sample."""
MAX_THINNING, THINNING_WORK = 8, 40_000
"""The steps between two members: the second number over the squared count of results, up to the first.
With many results a step costs more, and the hyperparameters are less in doubt."""
STEP = 0.5
"""The share of the approximation's spread that one step draws anew."""
WARP_EVIDENCE = 4.0
"""A warp is used only if it adds so much to the logarithm of the posterior density."""
CROWDED = 0.03
"""Results are crowded if a quarter of them has a neighbour within this share of the reach."""
FIT_STEPS = 12

# A function that saturates or bends away from the data is not what the kernel assumes, so plain errors are
# too small there. Two terms of model discrepancy are added, each times the distance to the nearest result.
TREND_ERROR, MAX_TREND_ERROR = 0.2, 4
"""One is this share of the predicted change from that result, but at most so many times the noise."""
SHAPE_ERROR, CLEAR_SHAPE = 2, 3
"""The other is this multiple of the deviation, once the non-quadratic part is so many times the noise."""

_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(9)
_NODE_WEIGHTS /= _NODE_WEIGHTS.sum()


class Ensemble:
    """A model of outputs that share a kernel. A single output may be warped, for a long tail on either side.

    Args:
        points: The inputs, one in each row. There are more than three.
        values: A finite row for each point, of a size near 1.
        noisy: Were the results said to scatter?
    """

    def __init__(self, points: Floats, values: Floats, noisy: bool) -> None:
        kernel = NOISY if noisy else PROBABLY_EXACT
        prior, centre = Prior(kernel, points.shape[1]), points.mean(axis=0)
        reach = mean_distance(points, centre)

        def fitted(sign: int, warped: bool) -> tuple[float, int, GaussianProcess]:
            data = points, sign * values, centre
            model = fit(*data, steps=FIT_STEPS, warped=warped, kernel=kernel, reach=reach)
            return prior.cost(model) + warped * WARP_EVIDENCE, sign, model

        forms = [fitted(1, False)]
        if values.shape[1] == 1 and values.any() and (noisy or not _is_crowded(points, reach)):
            forms += [fitted(1, True), fitted(-1, True)]
        _, self._sign, likeliest = min(forms, key=lambda form: form[0])
        self._members = _sample(likeliest, prior)
        # Each member's variance is itself estimated, which makes its predictions Student's t.
        self._widening = math.sqrt(len(points) / (len(points) - 3))
        shape = np.mean([model.kernel.beyond_trend / model.kernel.noise for model in self._members])
        self._shape_error = SHAPE_ERROR * shape / (shape + CLEAR_SHAPE**2)

    @property
    def noise(self) -> Floats:
        """The standard deviation of a typical result, for each output."""
        variances = [
            _unwarped(model, model.offset + model.outputs * model.unit, model.noise)[1]
            for model in self._members
        ]
        return np.asarray(np.median(np.mean(variances, axis=0), axis=0) ** 0.5)

    def moments(self, points: Floats, with_noise: bool) -> Floats:
        """The means and the variances, each with a row for each point and a column for each output."""
        parts = {}
        for model in set(self._members):
            mean, deviation = self._predicted(model, points)
            parts[model] = _unwarped(model, mean, np.hypot(deviation, with_noise * model.noise))
        return self._mixed([parts[model] for model in self._members])

    def _predicted(self, model: GaussianProcess, points: Floats) -> tuple[Floats, Floats]:
        """One member's mean, and its deviation with the model discrepancy."""
        mean, deviation = model.predict(points)
        gaps = scipy.spatial.distance.cdist((points - model.centre) @ model.transform, model.inputs)
        change = mean - model.offset - model.outputs[gaps.argmin(axis=1)] * model.unit
        trend = np.minimum(TREND_ERROR * np.abs(change), MAX_TREND_ERROR * model.noise)
        discrepancy = gaps.min(axis=1, keepdims=True) * np.hypot(trend, self._shape_error * deviation)
        return mean, np.hypot(self._widening * deviation, discrepancy)

    def held_out(self, designs: Ints) -> Floats:
        """The mean and the variance of each result of the first output, given those of other designs."""
        parts = []
        for model in self._members:
            mean, deviation = model.held_out(designs)
            parts.append(_unwarped(model, mean, self._widening * deviation))
        return self._mixed(parts)[..., 0]

    def draws(self, points: Floats, count: int) -> Floats:
        """Joint draws of the first output at the points, one in each row."""
        rng, draws = np.random.default_rng(0), np.empty((count, len(points)))
        for first, model in enumerate(self._members[:count]):
            own = draws[first::MEMBERS]
            mean, deviation = self._predicted(model, points)
            standard = rng.standard_normal(own.shape) @ model.correlation_root(points).T
            own[:] = mean.T + deviation.T * standard
            if model.warp:
                own[:] = model.warp.inverse(own)
        return self._sign * draws

    def _mixed(self, parts: list[Floats]) -> Floats:
        means, variances = np.stack(parts, axis=1)
        return np.array([self._sign * means.mean(axis=0), variances.mean(axis=0) + means.var(axis=0)])


def _is_crowded(points: Floats, reach: float) -> bool:
    """A search that has converged leaves many values near the best, which a warp would take for skewness."""
    gaps = scipy.spatial.distance.cdist(points, points)
    return bool(np.quantile(gaps.min(axis=1, where=gaps > 0, initial=reach), 0.25) < CROWDED * reach)


def _unwarped(model: GaussianProcess, mean: Floats, deviation: Floats) -> Floats:
    """The mean and the variance of the values that a normal prediction stands for, by quadrature."""
    if not model.warp:
        return np.array(np.broadcast_arrays(mean, deviation**2))
    values = model.warp.inverse(mean[..., None] + deviation[..., None] * _NODES)
    mean = values @ _NODE_WEIGHTS
    return np.array([mean, (values - mean[..., None]) ** 2 @ _NODE_WEIGHTS])


def _sample(likeliest: GaussianProcess, prior: Prior) -> list[GaussianProcess]:
    """Models of the same data, with hyperparameters from a Markov chain that starts at the likeliest."""
    rng, model, members = np.random.default_rng(0), likeliest, []
    curvatures, axes = np.linalg.eigh(posterior_precision(likeliest, prior))
    spread = axes / np.sqrt(np.maximum(curvatures, 1e-3))
    del likeliest.covariance  # only a fit needs it, and it is most of a model's memory
    thinning = min(THINNING_WORK // len(model.inputs) ** 2 + 1, MAX_THINNING)
    # `place` is standard normal under the approximation, and `misfit` is how far the posterior differs.
    place, misfit = np.zeros(len(spread)), prior.cost(model)
    for _ in range(MEMBERS):
        for _ in range(thinning):
            new_place = math.sqrt(1 - STEP**2) * place + STEP * rng.standard_normal(len(place))
            trial = likeliest.under(moved(likeliest.hyperparameters, spread @ new_place))
            del trial.covariance
            new_misfit = prior.cost(trial) - 0.5 * float(new_place @ new_place)
            if new_misfit - misfit < rng.exponential():
                model, place, misfit = trial, new_place, new_misfit
        members.append(model)
    return members
