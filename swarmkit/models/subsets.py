"""Which of many results a model takes, since its cost grows with the cube of their number."""

import numpy as np

from swarmkit.arrays import Floats, Ints

MAX_COMPARED = 10_000
"""Of more points, only the earliest, which are the most widely spread, and a regular sample are searched."""


def nearest(points: Floats, centre: Floats, count: int, metric: Floats | None = None) -> Ints:
    """The indices of the `count` points nearest the centre, with the nearest first."""
    offsets = points - centre if metric is None else (points - centre) @ metric
    return np.argsort((offsets**2).sum(axis=1), kind="stable")[:count]


def farthest_first(points: Floats, count: int) -> Ints:
    """The sorted indices of up to `count` points: each in turn is the farthest from those already chosen."""
    if len(points) <= count:
        return np.arange(len(points))
    rows = np.union1d(np.arange(count), np.arange(0, len(points), len(points) // MAX_COMPARED + 1))
    points, chosen, gaps = points[rows], [0], np.full(len(rows), np.inf)
    norms = (points**2).sum(axis=1)
    while len(chosen) < count:
        latest = chosen[-1]
        gaps = np.minimum(gaps, norms + norms[latest] - 2 * (points @ points[latest]))
        gaps[latest] = -np.inf
        chosen.append(int(gaps.argmax()))
    return np.sort(rows[chosen])
