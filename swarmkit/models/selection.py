"""Which of some noisy results to advise, and which results to judge it by.

The lowest result is mostly the luckiest one, and so is a limit that is just kept. A model weighs each result
against its neighbours, so a design needs no repeats to get an estimate and a chance of being feasible.
"""

import numpy as np

from swarmkit.arrays import Bools, Floats, Ints

from .outputs import MIN_RESULTS
from .subsets import nearest

MIN_CHANCE = 0.9
"""An advised design has at least this chance of keeping its limits, if any design has."""
CHANCE_TOLERANCE = 0.9
"""Otherwise it has at least this share of the highest chance."""
NEIGHBOURHOOD = 150
"""Of more results, so many around the most promising place are modelled."""
CONTENDERS = 100
"""The surroundings of so many of the best results are compared, to find that place."""
OUTLIER = 1000
"""A value is left out if it lies above the median by so many times the median's gap to the lowest."""


def likely_feasible(chances: Floats, eligible: Bools) -> Bools:
    """Those of the eligible results whose chance of keeping the limits is high enough to advise them."""
    highest = chances[eligible].max(initial=0)
    return eligible & (chances >= (MIN_CHANCE if highest >= MIN_CHANCE else CHANCE_TOLERANCE * highest))


def neighbourhoods(points: Floats, values: Floats, eligible: Bools) -> list[Ints]:
    """The rows around the most promising place; and those around the lowest result, if it is elsewhere.

    They are chosen by place and not by value, so that their noise is a fair sample.

    Args:
        points: The inputs, one in each row.
        values: To minimise; `NaN` where there is none.
        eligible: Which results may be advised. There is at least one, and they have values.
    """
    contenders = np.flatnonzero(eligible)[np.argsort(values[eligible], kind="stable")[:CONTENDERS]]
    ranks, count = np.sort(values).searchsorted(values), min(max(len(values) // 10, 3), NEIGHBOURHOOD)
    centres = contenders[:1]
    if len(values) > NEIGHBOURHOOD:
        sums = [ranks[nearest(points, points[one], count)].sum() for one in contenders]
        centres = contenders[[int(np.argmin(sums)), 0]]
    found: list[Ints] = []
    for centre in centres:
        if not found or centre not in found[0]:
            rows = nearest(points, points[centre], NEIGHBOURHOOD)
            found.append(np.union1d(rows[~_is_outlier(values[rows])], [centre]))
    return found


def _is_outlier(values: Floats) -> Bools:
    """Far higher values are no noise, but penalties or far from the best, and would swamp the model."""
    ordered = np.sort(values[np.isfinite(values)]).tolist()
    if len(ordered) < MIN_RESULTS:
        return np.zeros(len(values), dtype=bool)
    lowest, middle = ordered[0], ordered[max(len(ordered) // 2, MIN_RESULTS - 1)]
    return np.asarray(values > middle + (OUTLIER * (middle - lowest) or 1e6 * (abs(lowest) or 1)))
