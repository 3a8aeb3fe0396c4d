"""The hyperparameters that make the data likeliest, under weak priors.

A step is Newton's, with the average information in place of the Hessian (Gilmour, Thompson and Cullis 1995).
It costs about as much as one gradient, and from the last fit's hyperparameters one or two are enough.
"""

import math
from typing import NamedTuple

import numpy as np

from swarmkit.arrays import Floats

from .gaussian_process import GaussianProcess, Hyperparameters
from .priors import EXACT, KERNEL, SCALES, WARP, WARP_HIGH, WARP_LOW, WARP_PRIOR, KernelPrior, Prior, moved

MIN_GAIN = 0.3
"""A fit ends once a step adds less to the logarithm of the posterior density."""
KERNEL_DAMPING, OTHER_DAMPING = 0.3, 3.0
"""What is added to the information of each parameter, as in the method of Levenberg and Marquardt."""
MAX_STEP, MAX_SCALE_STEP = 3, 0.7
"""The most that one step changes any parameter, and the logarithm of a scale."""
MAX_INFORMATIVE = 4
"""So many outputs at most are used to estimate the information."""


class Derivatives(NamedTuple):
    """What some of the parameters do to the likelihood."""

    gradient: Floats
    """Of minus its logarithm."""
    effects: Floats
    """The covariance's derivative times the weights: by output, point and parameter."""


def fit(
    points: Floats,
    values: Floats,
    centre: Floats,
    start: Hyperparameters | None = None,
    *,
    steps: int = 8,
    warped: bool = False,
    kernel: KernelPrior = EXACT,
    scaled: bool = True,
    reach: float | None = None,
) -> GaussianProcess:
    """Fit a Gaussian process.

    Args:
        points: The inputs, one in each row, as `Features` gives them. There is at least one.
        values: A finite value for each point, or a row of them.
        centre: The input near which the model should be most exact.
        start: The hyperparameters of an earlier fit to similar data.
        steps: The most Newton steps to take.
        warped: Learn a `Warp` of the one output too.
        kernel: What is believed of the function, and of its noise.
        scaled: Learn a scale for each input. If not, the metric of `start` stays.
        reach: As for `GaussianProcess`.

    Examples:
        >>> points = np.random.default_rng(0).random((20, 2))
        >>> model = fit(points, (points**2).sum(axis=1), centre=points[0])
        >>> mean, deviation = model.predict(np.array([[0.3, 0.4]]))
        >>> round(mean.item(), 3), deviation.item() < 1e-3
        (0.25, True)
    """
    values, size = values.reshape(len(points), -1), points.shape[1]
    prior = Prior(kernel, size if scaled else 0)
    start = start or Hyperparameters(prior.mean[KERNEL], WARP_PRIOR, np.eye(size))
    model = GaussianProcess(points, values, centre, start, warped=warped, reach=reach)
    for _ in range(steps if len(points) > 2 else 0):
        step, cost = _newton_step(model, prior), prior.cost(model)
        for share in (1, 0.3):  # the whole step, or else a short one
            trial = model.under(moved(model.hyperparameters, share * step))
            if (gain := cost - prior.cost(trial)) > 0:
                model = trial
                break
        if not gain > MIN_GAIN:
            break
    return model


def posterior_precision(model: GaussianProcess, prior: Prior) -> Floats:
    """The inverse covariance of the parameters in Laplace's approximation around this model's."""
    return _with_prior(_gradient_and_information(model, prior.scales > 0)[1], prior)


def _with_prior(information: Floats, prior: Prior) -> Floats:
    precision: Floats = information + prior.precision
    precision[SCALES, SCALES] += 1e6  # holds the sum of the scales, which keeps the metric's determinant
    return precision


def _newton_step(model: GaussianProcess, prior: Prior) -> Floats:
    """A damped step of the parameters towards the least cost."""
    gradient, information = _gradient_and_information(model, prior.scales > 0)
    gradient += prior.precision @ prior.offsets(model.hyperparameters)
    damping = np.full(len(gradient), OTHER_DAMPING)
    damping[KERNEL] = KERNEL_DAMPING
    power = WARP.start
    if model.hyperparameters.warp[0] == (WARP_LOW if gradient[power] > 0 else WARP_HIGH)[0]:
        damping[power] = 1e9  # it is held at its bound
    step = -np.linalg.lstsq(_with_prior(information, prior) + np.diag(damping), gradient)[0]
    sizes = np.abs(step)
    excess: float = max(1, sizes.max() / MAX_STEP, sizes[SCALES].max(initial=0) / MAX_SCALE_STEP)
    return np.asarray(step / excess, dtype=float)


def _gradient_and_information(model: GaussianProcess, scaled: bool) -> tuple[Floats, Floats]:
    """The gradient of minus the log-likelihood, and the average information that stands for its Hessian."""
    count, outputs = model.outputs.shape
    weights = model.weights / np.sqrt(model.variances)
    # The gradient by any parameter is half the sum of this times the covariance's derivative.
    sensitivity = outputs * (model.whitener.T @ model.whitener) - weights @ weights.T
    informative = slice(None, None, math.ceil(outputs / MAX_INFORMATIVE))
    weights = weights[:, informative]
    terms = [_kernel_terms(model, sensitivity, weights), _warp_terms(model, weights)]
    if scaled:
        terms.append(_scale_terms(model, sensitivity, weights))
    gradient = np.concatenate([one.gradient for one in terms])

    effects = model.whitener @ np.concatenate([one.effects for one in terms], axis=2)
    # Each output's variance is refitted anyway, so a change that only rescales it carries no information.
    along = (model.whitener @ (model.outputs / np.sqrt(model.variances))[:, informative]).T
    effects -= along[:, :, None] * (along[:, None, :] @ effects) / count
    effects = effects.reshape(-1, len(gradient))
    # The formula's factor is 1/2. A little more makes the steps a little shorter.
    return gradient, effects.T @ effects * (0.6 * outputs / weights.shape[1])


def _kernel_terms(model: GaussianProcess, sensitivity: Floats, weights: Floats) -> Derivatives:
    kernel, covariance, norms = model.kernel, model.covariance, model.norms
    derivatives = (  # in the order of the kernel's fields
        np.full_like(sensitivity, kernel.constant),
        kernel.linear * covariance.products,
        kernel.quadratic * covariance.products**2,
        kernel.bowl * norms[:, None] * norms,
        covariance.smooth,
        covariance.rough,
        np.diag(np.full(len(norms), kernel.noise)),
        np.diag(kernel.far_noise * norms**2),
        covariance.by_log_length(),
    )
    gradient = 0.5 * np.array([np.vdot(sensitivity, one) for one in derivatives])
    return Derivatives(gradient, np.stack([weights.T @ one for one in derivatives], axis=2))


def _warp_terms(model: GaussianProcess, weights: Floats) -> Derivatives:
    if not model.warp:
        return Derivatives(np.zeros(2), np.zeros((*weights.T.shape, 2)))
    changes, slopes = model.warp.derivatives(model.values[:, 0])
    changes = (changes - changes[model.norms.argmin()]) / (model.unit * np.sqrt(model.variances))
    return Derivatives(weights[:, 0] @ changes - slopes, -2 * changes[None])


def _scale_terms(model: GaussianProcess, sensitivity: Floats, weights: Floats) -> Derivatives:
    Z, squares = model.inputs, model.inputs**2
    by_product, by_norm = model.covariance.partials()
    by_norm += np.diag(model.kernel.far_noise * model.norms)
    gradient = (Z * (sensitivity * by_product @ Z)).sum(axis=0)
    gradient += 2 * (sensitivity * by_norm).sum(axis=1) @ squares
    effects = [
        Z * (by_product @ (weight * Z)) + by_norm @ weight * squares + by_norm.T @ (weight * squares)
        for weight in weights.T[:, :, None]
    ]
    return Derivatives(gradient, 2 * np.array(effects))
