"""Points that need no model: the first ones, and untried ones when the models have none to offer."""

import numpy as np

from swarmkit.arrays import Bools, Floats
from swarmkit.core.steady import SteadySearch
from swarmkit.core.strategy import encoding_of

from . import settings


def initial_design(search: SteadySearch) -> Floats:
    """A point near the middle, which is the nearest to an unknown optimum, and then a Latin hypercube.

    The hypercube (McKay, Beckman and Conover 1979) leaves out the outer part of the box, where most of its
    volume lies; global steps soon go there. The middle itself is avoided: it is the optimum of many test
    functions, which would flatter the strategy.
    """
    count, rng, encoding = _design_size(search), search.rng, encoding_of(search)
    if encoding.listed is not None:  # its rows may lie anywhere but in the middle
        return search.uniform(count)
    strata = rng.permuted(np.tile(np.arange(count - 1), (search.dim, 1)), axis=1).T
    offsets = np.vstack((rng.random(search.dim), (strata + rng.random(strata.shape)) / (count - 1))) - 0.5
    ordered = ~search.categorical & (search.levels > settings.FEW_LEVELS)
    offsets[0, ordered] *= settings.FIRST_SPAN
    offsets[1:, ordered] *= settings.HYPERCUBE_SPAN
    points = search.low + search.width * (0.5 + offsets)
    moved = (np.abs(search.snap(points) - points) > 1e-9 * search.width) & np.isinf(search.levels)
    if len(search.linear_rules()[0]) or (moved & encoding.active(points) & ~encoding.fixed).any():
        return search.uniform(count)  # a hypercube would pile up on the edge of what the rules allow
    return points


def _design_size(search: SteadySearch) -> int:
    """Enough points to fit a slope and a few more, and to try each option if the budget allows."""
    options = search.levels[search.categorical].max(initial=0)
    affordable = min(settings.MAX_OPTIONS_SHARE * (search.max_evaluations or np.inf), settings.MAX_OPTIONS)
    size = int(np.count_nonzero(search.levels > 1)) + settings.EXTRA_POINTS
    if encoding_of(search).listed is not None:
        size = min(size, settings.MAX_LISTED_DESIGN)
    return int(max(size, min(options, affordable)))


def with_untried_options(points: Floats, chosen: Floats, tried: Floats, search: SteadySearch) -> Floats:
    """`chosen`, and then the untried ones of these designs, changed to options that were not tried yet.

    A variable with few values counts as a choice. If a rule forbids the change, a random design steps in.
    """
    wanted = (search.levels > 1) & (search.categorical | (search.levels <= settings.FEW_LEVELS))

    def is_new(designs: Floats) -> Bools:
        known = np.concatenate((tried, chosen))
        known = np.where(encoding_of(search).active(known), known, np.nan)
        old = [np.isin(own, used) for own, used in zip(designs.T[wanted], known.T[wanted], strict=True)]
        new = encoding_of(search).active(designs) & wanted
        new[:, wanted] &= ~np.transpose(old)
        return new

    seen = np.array([len(np.unique(column)) for column in tried.T[wanted]])
    draws, missing = points[:0], search.levels[wanted][seen < search.levels[wanted]]
    if len(missing):
        count = min(settings.DRAWS_PER_DESIGN * missing.max(), settings.MAX_OPTION_DRAWS)
        draws = search.snap(search.uniform(int(count)))
    while len(points) and len(draws) and (new := is_new(draws)).any():
        donated = draws[new.argmax(axis=0), np.arange(search.dim)]
        changed = np.where(new.any(axis=0) & ~is_new(points[:1]), donated, points[:1])
        pool = np.concatenate((points[:1], search.snap(changed), draws))
        pool = pool[np.argsort(-is_new(pool).sum(axis=1), kind="stable")]
        chosen, points = np.concatenate((chosen, first_untried(pool, 1, chosen, search))), points[1:]
    return np.concatenate((chosen, first_untried(points, len(points), chosen, search)))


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
