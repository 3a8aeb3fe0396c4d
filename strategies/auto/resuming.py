"""What the record shows of earlier work, when the state is built anew from it."""

import numpy as np

from swarmkit.core.observations import Observations, trial_ids
from swarmkit.core.steady import SteadySearch

from . import settings


def was_refined(results: Observations, search: SteadySearch) -> bool:
    """Has a descent converged on the best of these results, within today's bounds?

    Such a descent ends with central differences. So for each variable, two results near the best differ in
    it alone, and lie on both sides of their centre unless a bound is in the way. Under constraints that
    proves nothing, since a limit may have been revised.
    """
    best, real = results.best, np.isinf(search.levels)
    count = int(real.sum())
    if not count or best.constraints.size or best.violations[0]:
        return False
    moves = (results.x[trial_ids(results).argsort()] - best.x)[:, real] / search.width[real]
    room = np.minimum(best.x - search.low, search.high - best.x)[:, real] / search.width[real]
    first, second = moves[:-count], moves[count:]
    centre = moves[count - 1 : -1]  # the point before the second has moved in another variable
    differs, is_near = first != second, np.maximum(abs(first), abs(second)).max(axis=1) <= settings.NEAR_BEST
    is_pair = is_near & (differs.sum(axis=1) == 1) & ((second != centre).sum(axis=1) == 2)
    surrounds = differs & (((first - centre) * (second - centre) < 0) | (room <= settings.NEAR_BEST))
    return bool(surrounds[is_pair].any(axis=0).all())
