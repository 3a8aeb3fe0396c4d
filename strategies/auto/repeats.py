"""Untried designs in place of candidates that would repeat one."""

import numpy as np

from swarmkit.arrays import Floats, Ints
from swarmkit.core.steady import SteadySearch

from ..surrogate.design import random_untried
from . import settings


def without_repeats(points: Floats, search: SteadySearch) -> tuple[Floats, int, bool]:
    """The points, with each repeat moved to an untried design that is near it if possible.

    Returns:
        The points, how many were repeats, and whether some still are because no design seems to be left.
    """
    repeats = (~search.untried(points)).nonzero()[0]
    count, movable = len(repeats), (search.levels > 1).nonzero()[0]
    if not count or not len(movable):
        return points, count, count > 0
    original, points = points, points.copy()
    for attempt in range(settings.NEARBY_TRIES):
        points[repeats] = _nudged(points[repeats], search.rng.choice(movable, len(repeats)), attempt, search)
        # The moved points come last, so that one which meets another candidate is the one to move again.
        order = np.concatenate((np.delete(np.arange(len(points)), repeats), repeats))
        repeats = repeats[~search.untried(points[order])[-len(repeats) :]]
        if not len(repeats):
            return points, count, False
    found = random_untried(len(repeats), np.delete(points, repeats, axis=0), search)
    points[repeats] = np.concatenate((found, original[repeats[len(found) :]]))
    return points, count, len(found) < len(repeats)


def _nudged(points: Floats, variables: Ints, attempt: int, search: SteadySearch) -> Floats:
    """Move each point in one variable: by a step or two, by a tiny distance, or to a random option."""
    count, width = len(points), search.width[variables]
    step = np.maximum(1 / search.levels[variables], 1e-9 * 100**attempt) * width
    steps = search.rng.choice((-1, 1), count) * (1 + attempt // 2)
    anywhere = search.low[variables] + width * search.rng.random(count)
    moved, cells = points.copy(), (np.arange(count), variables)
    moved[cells] = np.where(search.categorical[variables], anywhere, points[cells] + step * steps)
    return search.snap(moved)
