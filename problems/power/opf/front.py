"""From the many points that a search leaves on a front to a few that are checked, and a compromise."""

import numpy as np

from swarmkit.arrays import Floats, Ints


def _scaled(values: Floats) -> Floats:
    """From 0 at each objective's best to 1 at its worst."""
    spans = np.ptp(values, axis=0)
    return np.asarray((values - values.min(axis=0)) / np.where(spans > 0, spans, 1))


def compromise(values: Floats) -> int:
    """The point with the largest sum of fuzzy memberships, `(worst − value) / (worst − best)`."""
    return int(_scaled(values).sum(axis=1).argmin())


def spread_out(values: Floats, count: int) -> Ints:
    """About `count` points: each objective's best, the compromise, then each time the farthest from those."""
    points = _scaled(values)
    chosen = list(dict.fromkeys([*points.argmin(axis=0).tolist(), compromise(values)]))
    distances = np.linalg.norm(points[:, None] - points[chosen], axis=2).min(axis=1)
    while len(chosen) < count and distances.max() > 0:
        chosen.append(int(distances.argmax()))
        distances = np.minimum(distances, np.linalg.norm(points - points[chosen[-1]], axis=1))
    return np.array(chosen)
