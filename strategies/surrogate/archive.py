"""Which results are kept, and which of them a model is fitted to. Both are bounded, and so is the cost."""

import numpy as np
import scipy

from swarmkit.arrays import Floats, Ints
from swarmkit.core.observations import Observations
from swarmkit.models.features import Features
from swarmkit.models.subsets import nearest

MOST_FITTED = 260
"""The most results in one model. A quadratic in 20 variables has 231 terms."""
MOST_SPREAD = 120
"""The most results in the global model."""
LEAST_GAP = 0.02
"""Results nearer to a better one than this, in the unit cube, tell the global model nothing new."""
MOST_COMPARED = 1000
"""Of more results, only a regular sample is searched for those to keep, which bounds a table of distances."""


def local_size(features: Features, noisy: bool) -> int:
    """How many results the local model takes: over twice a quadratic's terms, or with noise the most."""
    terms = (features.size + 1) * (features.size + 2) // 2
    return MOST_FITTED if noisy else min(2 * terms + 3 * features.size + 4, MOST_FITTED)


def gaps_to_better(points: Floats) -> Floats:
    """For points from best to worst, the distance from each to the nearest better one (Preuss 2010)."""
    distances = scipy.spatial.distance.cdist(points, points)
    distances[~np.tri(len(points), k=-1, dtype=bool)] = np.inf
    gaps: Floats = distances.min(axis=1)
    return gaps


def spread(points: Floats, count: int = MOST_SPREAD) -> Ints:
    """The indices of up to `count` points that cover the box. The points are given from best to worst.

    A third are the best points, and the others are those that lie furthest from any better one.
    """
    gaps = gaps_to_better(points)
    distinct = np.flatnonzero(gaps > LEAST_GAP)
    best, others = distinct[: count // 3], distinct[count // 3 :]
    return np.concatenate((best, others[np.argsort(-gaps[others], kind="stable")[: count - len(best)]]))


def trimmed(
    archive: Observations, centre: Floats, metric: Floats, features: Features, noisy: bool
) -> Observations:
    """A sorted archive without the results that neither model would use, if it has grown too large."""
    near = int(1.2 * local_size(features, noisy))  # with spares, since the centre will move
    if len(archive) <= near + MOST_SPREAD + 30:  # with leeway, so that not every result causes a trim
        return archive
    points = features(archive.x)
    stride = len(points) // MOST_COMPARED + 1
    kept = nearest(points, centre, near, metric), stride * spread(points[::stride])
    return archive[np.union1d(np.concatenate(kept), [best_with_value(archive)])]


def best_with_value(archive: Observations) -> int:
    """The index of a sorted archive's best result that a model can be fitted to; 0 if there is none."""
    return int(np.argmax(archive.violations < np.inf))
