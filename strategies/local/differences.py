"""Slopes by finite differences, with all the points of a gradient in one batch."""

from typing import NamedTuple

import numpy as np

from swarmkit.arrays import Floats, Ints
from swarmkit.core.strategy import Search

from .model import Layout, LinearModel


class Scheme(NamedTuple):
    """How a gradient is taken."""

    spacing: float
    """As a share of each variable's range."""
    central: bool


SCHEMES = (
    Scheme(1e-8, central=False),
    Scheme(1e-10, central=False),
    Scheme(1e-10, central=True),
    Scheme(1e-6, central=True),
    Scheme(1e-4, central=True),
    Scheme(1e-2, central=True),
)
"""A descent takes the next when it stalls. Fine ones help beside a kink, coarse ones with rounded results."""
FIRST_COARSE = 3
"""The place of the first scheme that is coarser than the usual one."""


def difference_points(x: Floats, moving: Ints, scheme: Scheme, search: Search) -> Floats:
    """A point beside `x` for each moving variable; for a central scheme, then the opposite points."""
    offsets = np.zeros((len(moving), len(x)))
    offsets[np.arange(len(moving)), moving] = _spacings(x, moving, scheme, search)
    ahead, behind = search.snap(x + offsets), search.snap(x - offsets)
    if scheme.central:
        return np.concatenate((ahead, behind))
    # A bound or a rule may be in the way of one side.
    room_ahead, room_behind = ((ahead - x) * offsets).sum(axis=1), ((x - behind) * offsets).sum(axis=1)
    return np.where((room_ahead >= 0.99 * room_behind)[:, None], ahead, behind)


def spare_difference_points(x: Floats, moving: Ints, scheme: Scheme, count: int, search: Search) -> Floats:
    """Points beside `x` in random directions. Each can stand in for any forward difference."""
    directions = search.rng.standard_normal((count, len(moving)))
    offsets = directions * _spacings(x, moving, scheme, search)
    points = np.tile(x, (count, 1))
    inside = (search.low[moving] <= x[moving] + offsets) & (x[moving] + offsets <= search.high[moving])
    points[:, moving] += np.where(inside, offsets, -offsets)
    return search.snap(points)


def _spacings(x: Floats, moving: Ints, scheme: Scheme, search: Search) -> Floats:
    """The scheme's spacings, or larger ones where rounding would swallow them."""
    spacings: Floats = np.maximum(scheme.spacing * search.width, 100 * np.spacing(np.abs(x)))
    return spacings[moving]


def linear_model(
    x: Floats,
    moving: Ints,
    scheme: Scheme,
    layout: Layout,
    values: Floats,
    points: Floats,
    values_at_points: Floats,
    previous: LinearModel | None,
    search: Search,
) -> LinearModel:
    """The model around `x`, from the values there and at `difference_points`, where `NaN` is a failure."""
    width = search.width[moving]
    known = ~np.isnan(values_at_points[:, :1])
    steps = np.where(known, (points - x)[:, moving] / width, 0)
    deltas = np.where(known, values_at_points - values, 0)
    if scheme.central:
        size = len(moving)
        steps, deltas = steps[:size] - steps[size:], deltas[:size] - deltas[size:]
    spacings = steps.diagonal()
    if len(steps) == len(moving) and np.count_nonzero(steps) == np.count_nonzero(spacings):
        fallback = 0 if previous is None else previous.slopes
        slopes = np.where(spacings != 0, deltas.T / spacings, fallback)
    else:  # with spare points; or rules have turned the steps, and may leave no room in some directions
        slopes = np.linalg.lstsq(steps, deltas, rcond=1e-4)[0].T
    slopes = np.ascontiguousarray(slopes)
    steepness = np.linalg.norm(slopes, axis=1)

    penalty = 0.0 if previous is None else previous.penalty
    if values[-1] > 0 and steepness[-1] > 0:  # so large that going downhill lessens the violation
        penalty = max(penalty, float(1.5 * steepness[0] / steepness[-1])) or 1.0
    lower, upper = (search.low - x)[moving] / width, (search.high - x)[moving] / width
    return LinearModel(
        layout, values, slopes, steepness, penalty, lower, upper, np.empty((0, len(moving) + 1))
    )
