"""The points that teach the model most about where the minimum lies."""

import numpy as np

from swarmkit.arrays import Floats

from . import settings
from .neighbourhood import Neighbourhood


def informative_points(near: Neighbourhood, radius: float, count: int) -> tuple[Floats, float]:
    """Up to `count` untried points, each chosen as though those before it and those that are out were known.

    The criterion is the expected loss of value that the slopes' errors cause (an A-optimal design). So the
    spacing balances the noise against the nonlinearity, whatever the radius is.

    Returns:
        The points, and the decrease of the value that knowing the first is expected to bring.
    """
    model, search = near.model, near.search
    covariance = model.slope_covariance()
    weights = _weights(near, covariance, radius)
    least_known = np.linalg.eigh(weights.T @ covariance @ weights)[1][:, -count - 1 :].T @ weights.T
    random = search.rng.normal(size=(2, settings.RANDOM_DIRECTIONS + count, len(weights)))
    directions = np.concatenate((least_known, -least_known, random[0] @ weights.T, random[1]))
    directions /= np.linalg.norm(directions, axis=1)[:, None]
    shortest, longest = settings.SHORTEST_SPACING * radius, max(10 * radius, settings.LONGEST_SPACING)
    moves = np.concatenate(
        [length * directions for length in np.geomspace(shortest, longest, settings.SPACINGS)]
    )
    whole_steps = np.diag(1 / search.levels[near.free])[np.isfinite(search.levels[near.free])]
    pending = search.pending
    pending = pending[np.argsort(np.linalg.norm(near.offsets(pending), axis=1))[: 2 * len(weights)]]
    points = np.concatenate((pending, near.points(np.concatenate((moves, whole_steps, -whole_steps)))))

    offsets = near.offsets(points)
    variances, noise = model.variance(offsets), model.noise(offsets)
    with_slopes = model.covariance_with_slopes(offsets) @ weights
    explained, chosen, gains = np.empty((len(points), 0)), list[int](), list[float]()
    is_open = np.arange(len(points)) >= len(pending)
    while len(chosen) < count and is_open.any():
        gain = (with_slopes**2).sum(axis=1) / (variances + noise)
        row = explained.shape[1]
        if row >= len(pending):
            row = int(np.where(is_open, gain, -1).argmax())
            is_open &= (points != points[row]).any(axis=1)
            if not search.noisy and not search.untried(points[row])[0]:
                continue
            chosen.append(row)
            gains.append(gain[row])
        total = np.sqrt(variances[row] + noise[row])
        shared = (model.covariance(offsets, offsets[row]) - explained @ explained[row]) / total
        with_slopes = with_slopes - np.outer(shared, with_slopes[row] / total)
        variances = np.maximum(variances - shared**2, 1e-6 * variances)
        explained = np.column_stack((explained, shared))
    return points[chosen], float(gains[0]) * near.value_scale**2 / 4 if gains else 0.0


def _weights(near: Neighbourhood, covariance: Floats, radius: float) -> Floats:
    """A square root of the inverse of the Gauss-Newton matrix, damped to keep steps inside the region."""
    curvatures, directions = np.linalg.eigh(near.jacobian.T @ near.jacobian)
    errors = np.sqrt(np.maximum(((covariance @ directions) * directions).sum(axis=0), 0))
    damped = np.maximum(curvatures, 0) + near.value_scale / 2 * errors / radius
    return np.asarray(directions / np.sqrt(np.maximum(damped, 1e-16 * damped.max() or 1.0)))
