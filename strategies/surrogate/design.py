"""Points that need no model: the first ones, and untried ones when the models have none to offer."""

import numpy as np

from swarmkit.arrays import Floats
from swarmkit.core.steady import SteadySearch

from . import settings


def initial_design(search: SteadySearch) -> Floats:
    """A point near the middle, which is the nearest to an unknown optimum, and then a Latin hypercube.

    The hypercube (McKay, Beckman and Conover 1979) leaves out the box's rim, where most of its volume lies;
    global steps soon go there. The middle itself is avoided: it is the optimum of many test functions, which
    would flatter the strategy.
    """
    count, rng = design_size(search), search.rng
    if len(search.linear_rules()[0]):  # a hypercube would pile up on the edge of what the rules allow
        return search.snap(search.uniform(count))
    strata = rng.permuted(np.tile(np.arange(count - 1), (search.dim, 1)), axis=1).T
    offsets = np.vstack((rng.random(search.dim), (strata + rng.random(strata.shape)) / (count - 1))) - 0.5
    ordered = ~search.categorical & (search.levels > settings.FEW_LEVELS)
    offsets[0, ordered] *= settings.FIRST_SPAN
    offsets[1:, ordered] *= settings.HYPERCUBE_SPAN
    points = search.low + search.width * (0.5 + offsets)
    designs = search.snap(points)
    # A rule on a log-scaled variable is not among the linear ones, and shows only by moving points.
    moved = (np.abs(designs - points) > 1e-9 * search.width) & np.isinf(search.levels)
    return search.snap(search.uniform(count)) if moved.any() else designs


def design_size(search: SteadySearch) -> int:
    """Enough points to fit a slope, and a few more."""
    return int(np.count_nonzero(search.levels > 1)) + settings.EXTRA_POINTS


def first_untried(candidates: Floats, count: int, chosen: Floats, search: SteadySearch) -> Floats:
    """The first `count` candidates that are neither tried nor chosen; fewer if there are no more."""
    if search.noisy:
        return candidates[:count]
    # Each look-up costs a query, so the candidates are looked up in blocks that grow.
    found, start, size = candidates[:0], 0, count
    while len(found) < count and start < len(candidates):
        block = candidates[start : start + size]
        untried = search.untried(np.concatenate((chosen, found, block)))[len(chosen) + len(found) :]
        found, start, size = np.concatenate((found, block[untried])), start + size, 4 * size
    return found[:count]


def random_untried(count: int, chosen: Floats, search: SteadySearch) -> Floats:
    """Uniform points that are neither tried nor chosen; fewer than `count` if none seems to be left."""
    found = first_untried(search.snap(search.uniform(count)), count, chosen, search)
    if len(found) < count:
        draws = int(min(settings.DRAWS_PER_DESIGN * np.prod(search.levels), settings.MAX_DRAWS))
        designs = search.rng.permutation(np.unique(search.snap(search.uniform(draws)), axis=0))
        more = first_untried(designs, count - len(found), np.concatenate((chosen, found)), search)
        found = np.concatenate((found, more))
    return found
