"""Which of some noisy results has the lowest expected value, with an honest estimate of that value.

The likeliest model alone is too sure of itself: with few results, it often takes noise for a feature of the
function. So models with more noise, roughness or trend are weighted by their posterior density (Hoeting et
al. 1999). The lowest of their predictions still owes something to luck, which a bootstrap measures (Efron
1986).
"""

import numpy as np
from attrs import evolve

from swarmkit.arrays import Bools, Floats

from .fitting import fit
from .gaussian_process import GaussianProcess, mean_distance
from .kernel import Kernel
from .priors import Prior

SHIFTS: tuple[dict[str, float], ...] = (
    *({"noise": shift} for shift in (1.0, 2.0, 4.0)),
    *({"rough": shift} for shift in (1.5, 3, 5)),
    {"linear": 2, "quadratic": 2, "bowl": 2},
)
"""What is added to the logarithms of the likeliest kernel, for the other models."""
RESAMPLES = 200


def select_lowest(points: Floats, values: Floats, eligible: Bools) -> tuple[int, float, float]:
    """The place of the best point, its expected value, and the standard error of that.

    Args:
        points: The inputs, one in each row. There are at least four, and the best is likely near the first.
        values: A finite, noisy value for each.
        eligible: Which of them may be selected.
    """
    models, weights = _weighted_models(points, values)
    means, deviations = np.array([model.predict(points) for model in models])[..., 0].transpose(1, 0, 2)
    mean = weights @ means
    # Each model's variance is itself estimated, which makes its predictions Student's t.
    widening = len(points) / (len(points) - 3)
    error = np.sqrt(weights @ (widening * deviations**2 + (means - mean) ** 2))
    # Of two points that look equal, the better known is the safer advice.
    handicap = np.where(eligible, error, np.inf)
    best = int((mean + handicap).argmin())

    # The generator is fixed, so that the same results always give the same estimate.
    noise = np.random.default_rng(0).standard_normal((RESAMPLES // 2, len(points)))
    effects = noise @ sum(
        weight * _noise_response(model) for weight, model in zip(weights, models, strict=True)
    )
    effects = np.concatenate((effects, -effects))
    luck = effects[np.arange(RESAMPLES), (mean + handicap + effects).argmin(axis=1)].mean()
    return best, float(mean[best] - luck), float(np.hypot(error[best], luck))


def _weighted_models(points: Floats, values: Floats) -> tuple[list[GaussianProcess], Floats]:
    # Scales that are fitted to few results make the model too sure.
    likeliest = fit(
        points,
        values,
        points[0],
        noisy=True,
        scaled=len(points) > 20 * points.shape[1],
        steps=5,
        reach=mean_distance(points, points[0]),
    )
    models, parameters = [likeliest], likeliest.hyperparameters
    for shift in SHIFTS:
        kernel = parameters.kernel + [shift.get(name, 0) for name in Kernel._fields]
        shifted = evolve(parameters, kernel=kernel)
        models.append(GaussianProcess(points, likeliest.values, points[0], shifted, reach=likeliest.reach))
    densities = np.array([-Prior(True, 0).cost(model) for model in models])
    weights = np.exp(densities - densities.max())
    return models, weights / weights.sum()


def _noise_response(model: GaussianProcess) -> Floats:
    """In row `i`, how the mean at each point changes if value `i` rises by one deviation of its noise."""
    variances = model.kernel.noise_variance(model.norms)
    smoother = np.eye(len(variances)) - model.whitener.T @ model.whitener * variances
    response: Floats = model.noise * np.sqrt(variances / model.kernel.noise)[:, None] * smoother
    return response
