"""A violation as a censored constraint (Tobin 1958): where it is 0, the constraint is only known to hold.

Without the kink at 0, a model can find where the feasible region ends.
"""

import numpy as np
import scipy

from swarmkit.arrays import Bools, Floats

from .fitting import fit
from .gaussian_process import GaussianProcess, mean_distance
from .priors import NOISY

ROUNDS, BURN_IN = 20, 8
"""Of the stochastic EM algorithm; and how many of them are discarded."""
SWEEPS = 4
"""Of the Gibbs sampler, in each round."""


def with_slack(model: GaussianProcess) -> Floats:
    """The violations that a model was given, with the likeliest value of at most 0 in place of each 0."""
    violations = model.values[:, 0].copy()
    feasible = violations == 0
    if feasible.any() and not feasible.all():
        unit = violations.max()
        try:
            slack = scipy.optimize.nnls(model.whitener[:, feasible], model.whitener @ (violations / unit))[0]
        except RuntimeError:  # it did not converge, and the kink stays
            return violations
        violations[feasible] = -unit * slack
    return violations


def chance_of_holding(points: Floats, violations: Floats, targets: Floats) -> Floats:
    """The chance that the constraint truly holds at each target, given its noisy violations at the points."""
    rng, centre, chances = np.random.default_rng(0), points.mean(axis=0), []
    reach = mean_distance(points, centre)
    model = fit(points, violations / violations.max(), centre, kernel=NOISY, reach=reach)
    values = with_slack(model)
    for _ in range(ROUNDS):
        model = fit(points, values, centre, model.hyperparameters, steps=1, kernel=NOISY, reach=reach)
        mean, deviation = model.predict(targets)
        chances.append(scipy.special.ndtr(-mean / deviation)[:, 0])
        values = _redrawn(model, violations == 0, rng)
    return np.asarray(np.mean(chances[BURN_IN:], axis=0))


def _redrawn(model: GaussianProcess, censored: Bools, rng: np.random.Generator) -> Floats:
    """The model's values, with each censored one drawn from below 0 given all the others."""
    precision = model.whitener.T @ model.whitener / (model.variances * model.unit**2)
    values = model.values[:, 0].copy()
    for row in np.tile(np.flatnonzero(censored), SWEEPS):
        deviation = precision[row, row] ** -0.5
        mean = values[row] - precision[row] @ (values - model.offset) * deviation**2
        log_share = scipy.special.log_ndtr(-mean / deviation) - rng.exponential()
        values[row] = mean + deviation * scipy.special.ndtri_exp(log_share)
    return values
