"""Where to sample a function of one variable next: STEP (Langerman, Seront and Bersini 1994)."""

import numpy as np

from swarmkit.arrays import Floats
from swarmkit.core.strategy import Search


def next_positions(positions: Floats, values: Floats, resolution: Floats, search: Search) -> Floats:
    """For each variable, the middle of the gap between its samples that most easily holds a new best.

    Args:
        positions: A row of coordinates for each variable, which may be padded with `NaN`.
        values: The function at those positions. `NaN` counts as the worst of its row.
        resolution: For each variable, the least gain that counts.
        search: The box and the random generator.

    Returns:
        A coordinate for each variable, or `NaN` for one that has no untried step left.
    """
    order, every = positions.argsort(axis=1), np.arange(search.dim)
    x, f = (np.take_along_axis(table, order, axis=1) for table in (positions, values))
    f -= np.nanmin(f, axis=1, keepdims=True)
    f = np.where(np.isnan(f), np.nanmax(f, axis=1, keepdims=True), f)
    gaps, step = np.diff(x, axis=1), (search.width / search.levels)[:, None]

    # How sharply must the function bend to reach a new best inside each gap?
    roots = np.sqrt(f + resolution[:, None] + 1e-300)
    difficulty = np.where(gaps > 1.5 * step, (roots[:, :-1] + roots[:, 1:]) / gaps, np.inf)
    easiest = difficulty.argmin(axis=1)
    middles: Floats = x[every, easiest] + gaps[every, easiest] * search.rng.uniform(0.45, 0.55, search.dim)
    middles[np.isinf(difficulty[every, easiest])] = np.nan
    return middles
