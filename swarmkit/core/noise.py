"""The design that is estimated best, when results scatter.

The lowest result is mostly the luckiest one. A Gaussian process weighs each result against its neighbours, so
its mean has far less of that winner's curse, and a design needs no repeats to get a standard error.
"""

import math
from typing import NamedTuple

import numpy as np

from swarmkit.arrays import Bools, Floats, Ints
from swarmkit.space.encoding import Encoding

from .population import Population

MOST_RESULTS = 2000
"""The estimate looks at so many of the latest trials, and at so many around the lowest result."""
MOST_FITTED = 150
"""A model takes so many results, which bounds its cost."""
LEAST_FITTED = 6
"""Fewer results cannot tell noise from a trend."""
CONTENDERS = 100
"""The neighbourhoods of so many of the best results are compared, to place the model."""
CLEAR_LEAD = 2
"""The lowest result's own neighbourhood wins if its estimate is ahead by so many standard errors."""
LARGEST = 1e150
"""Larger values cannot be squared, and stay out of the models."""


class Estimate(NamedTuple):
    """One result's design, with its expected value."""

    row: int
    value: float
    error: float
    """The standard error of `value`. It is infinite while there are too few results to tell."""


def considered_ids(trials: int, lowest: int) -> list[int]:
    """The trials to estimate from, of `trials` in all, given the id of the best result as it was told.

    The latest lie around the optimum, unless the strategy has moved on from a better place. They are chosen
    by their time and not by their value, so that their noise is a fair sample.
    """
    latest = max(trials - MOST_RESULTS, 0)
    first = max(lowest - MOST_RESULTS // 2, 0)
    return [*range(first, min(first + MOST_RESULTS, latest)), *range(latest, trials)]


def estimate_best(results: Population, encoding: Encoding) -> Estimate:
    """The design with the lowest expected value, among those with the least mean violation.

    Args:
        results: Results that did not fail, in coordinates. There is at least one.
        encoding: The space of those coordinates.

    Returns:
        The estimate, whose `row` is the design's first in `results`.
    """
    # Only noisy runs pay for importing the models.
    from swarmkit.models.features import Features
    from swarmkit.models.threads import one_thread

    _, firsts, design = np.unique(results.x, axis=0, return_index=True, return_inverse=True)
    violations = (np.bincount(design, results.violations) / np.bincount(design))[design]
    usable = np.flatnonzero(np.abs(results.values) < LARGEST)
    eligible = violations[usable] == violations.min()
    if len(usable) < LEAST_FITTED or not eligible.any() or results.best.values.item() <= -LARGEST:
        best = int(results.order()[0])
        return Estimate(best, float(results.values[best]), math.inf)

    points, values = Features(encoding)(results.x[usable]), results.values[usable]
    with one_thread(), np.errstate(all="ignore"):
        contenders = np.flatnonzero(eligible)[np.argsort(values[eligible], kind="stable")[:CONTENDERS]]
        distances = _distances(points, contenders)
        near = _nearest(distances[_best_surrounded(distances, values)])
        estimate = _estimate_among(near, points, values, eligible)
        if contenders[0] not in near:  # it may be far better than its neighbours, and not by luck
            rival = _estimate_among(_nearest(distances[0]), points, values, eligible)
            if rival.value + CLEAR_LEAD * rival.error < estimate.value:
                estimate = rival
    return estimate._replace(row=int(firsts[design[usable[estimate.row]]]))


def _estimate_among(rows: Ints, points: Floats, values: Floats, eligible: Bools) -> Estimate:
    """The best eligible one of these rows, by a model of them around the first."""
    from swarmkit.models.old_selection import select_lowest

    rows = rows[(values[rows] <= _outlier_limit(values[rows])) | (rows == rows[0])]
    best, value, error = select_lowest(points[rows], values[rows], eligible[rows])
    return Estimate(int(rows[best]), value, error)


def _outlier_limit(values: Floats) -> float:
    """Far higher values are no noise, but penalties or far from the best, and would swamp the model."""
    ordered = np.sort(values)
    lowest, middle = float(ordered[0]), float(ordered[max(len(values) // 2, LEAST_FITTED - 1)])
    return middle + (50 * (middle - lowest) or 1e6 * (abs(lowest) or 1))


def _distances(points: Floats, origins: Ints) -> Floats:
    """A row for each origin that orders all points by their distance from it. The origin itself is first."""
    distances: Floats = (points**2).sum(axis=1) - 2 * points[origins] @ points.T  # squares, less a constant
    distances[np.arange(len(origins)), origins] = -np.inf
    return distances


def _nearest(distances: Floats) -> Ints:
    """The results for a model. They are chosen by place and not by value, so that their noise is unbiased."""
    return np.argsort(distances, kind="stable")[:MOST_FITTED]


def _best_surrounded(distances: Floats, values: Floats) -> int:
    """The row of `distances` whose nearest tenth of the results has the lowest sum of ranks."""
    count = min(max(len(values) // 10, 3), MOST_FITTED)
    neighbours = np.argpartition(distances, count - 1, axis=1)[:, :count]
    ranks = np.sort(values).searchsorted(values)
    return int(ranks[neighbours].sum(axis=1).argmin())
