"""Which results are kept, and which of them a model is fitted to. Both are bounded, and so is the cost."""

import numpy as np
import scipy

from swarmkit.arrays import Floats, Ints
from swarmkit.core.observations import Observations
from swarmkit.models.features import Features
from swarmkit.models.subsets import nearest

from . import settings


def local_size(features: Features) -> int:
    """How many results the local model takes: over twice a quadratic's terms."""
    terms = (features.size + 1) * (features.size + 2) // 2
    return min(2 * terms + 3 * features.size + 4, settings.MAX_FITTED)


def gaps_to_better(points: Floats) -> Floats:
    """For points from best to worst, the distance from each to the nearest better one (Preuss 2010)."""
    distances = scipy.spatial.distance.cdist(points, points)
    distances[~np.tri(len(points), k=-1, dtype=bool)] = np.inf
    gaps: Floats = distances.min(axis=1)
    return gaps


def covering_subset(points: Floats) -> Ints:
    """The indices of points that cover the box. The points are given from best to worst.

    A third are the best points, and the others are those that lie furthest from any better one.
    """
    count, gaps = settings.MAX_GLOBAL, gaps_to_better(points)
    distinct = np.flatnonzero(gaps > settings.MIN_GAP)
    best, others = distinct[: count // 3], distinct[count // 3 :]
    return np.concatenate((best, others[np.argsort(-gaps[others], kind="stable")[: count - len(best)]]))


def trimmed(
    archive: Observations, centre: Floats, metric: Floats, features: Features, noisy: bool
) -> Observations:
    """A sorted archive without the results that neither model would use, if it has grown too large."""
    near = int((1 + settings.SPARE_SHARE) * (settings.MAX_FITTED if noisy else local_size(features)))
    if len(archive) <= near + settings.MAX_GLOBAL + settings.TRIM_SLACK:
        return archive
    points = features(archive.x)
    stride = len(points) // settings.MAX_COMPARED + 1
    kept = nearest(points, centre, near, metric), stride * covering_subset(points[::stride])
    return archive[np.union1d(*kept)]
