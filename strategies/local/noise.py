"""How exact a simulator's results are, measured by a probe along a short line (after Moré and Wild 2011).

Printed digits, settings that are read with few digits and a solver's tolerance all show in the same way: as
what a cubic along the line leaves unexplained.
"""

import numpy as np
from attrs import frozen

from swarmkit.arrays import Bools, Floats, Ints
from swarmkit.core.strategy import Search

from . import settings
from .model import Layout

POSITIONS = np.array([0, 7, 18, 31, 41, 55, 64])
"""Along the line. They are uneven, since the rounding errors of even ones can follow a line themselves."""
SPARE_POSITIONS = np.setdiff1d(np.arange(POSITIONS[-1]), POSITIONS)
DEGREE = 3


@frozen(eq=False)
class Noise:
    """What a probe has found. Its arrays have an entry for each column of a `Layout`."""

    deviations: Floats
    """The standard deviation of the error. It is `NaN` where the probe saw too few different values."""
    slopes: Floats
    """The size of the slope along the line, by shares of the variables' ranges."""
    sizes: Floats
    """The size of the values there."""

    @property
    def inexact(self) -> Bools:
        """Has each column more error than floating point explains?"""
        return self.deviations > settings.EXACT * (self.slopes + self.sizes)

    @property
    def is_exact(self) -> bool:
        return not self.inexact.any()

    def at(self, values: Floats) -> Floats:
        """The deviations at a point with these values. The objective's error mostly falls as it does."""
        deviations, size = np.nan_to_num(self.deviations), abs(values[0])
        if size < self.sizes[0]:
            deviations[0] *= (size / self.sizes[0]) ** settings.NOISE_EXPONENT
        deviations[0] = max(deviations[0], np.spacing(size) / 2)
        return deviations

    def is_resolved(self, layout: Layout) -> bool:
        """Was the line long enough for the objective and most constraints to change along it?"""
        resolved = ~np.isnan(self.deviations)
        if layout.has_value and not (resolved[0] or resolved[layout.piece_columns].any()):
            return False
        return bool(
            resolved.any() and 2 * resolved[layout.constraint_columns].sum() >= len(layout.constraints)
        )


def probe_points(x: Floats, moving: Ints, span: float, search: Search) -> Floats:
    """Points on a random line from `x`, which is the first. Each variable moves by up to the share `span`."""
    offset = np.zeros(len(x))
    offset[moving] = search.rng.uniform(0.5, 1, len(moving)) * search.rng.choice((-1, 1), len(moving))
    offset *= np.maximum(span * search.width, 1000 * np.spacing(np.abs(x)))
    offset[(x + offset < search.low) | (x + offset > search.high)] *= -1
    return _on_line(x, search.snap((x + offset)[None])[0], POSITIONS, search)


def spare_probe_points(points: Floats, count: int, search: Search) -> Floats:
    """More points on the line of these `probe_points`."""
    taken = len(points) - len(POSITIONS)
    places = (23 * np.arange(taken, taken + count)) % len(SPARE_POSITIONS)  # scattered, and all different
    return _on_line(points[0], points[len(POSITIONS) - 1], SPARE_POSITIONS[places], search)


def _on_line(start: Floats, end: Floats, positions: Ints, search: Search) -> Floats:
    unit = (start + (end - start) / POSITIONS[-1]) - start  # floating point holds its multiples exactly
    return search.snap(start + positions[:, None] * unit)


def measured_noise(moves: Floats, values: Floats, sizes: Floats, finer: Noise | None) -> Noise:
    """The noise in the results of a probe.

    Args:
        moves: A row for each point that did not fail, in shares of the variables' ranges.
        values: A row for each of them.
        sizes: The size of each column's values.
        finer: What a shorter line from the same point has found. That stands, as curvature spoils it less.
    """
    count = len(moves)
    if count < 3 or not (span := np.ptp(moves, axis=0)).any():  # with nothing to tell by, it counts as exact
        return finer or Noise(np.zeros(len(sizes)), sizes, sizes)
    positions, deltas = (moves - moves[0])[:, span.argmax()] / span.max(), values - values[0]
    powers = np.vander(positions, min(DEGREE, count - 2) + 1)
    errors = deltas - powers @ np.linalg.lstsq(powers, deltas, rcond=None)[0]
    deviations = np.sqrt((errors**2).sum(axis=0) / (count - powers.shape[1]))
    changes = np.count_nonzero(np.diff(deltas[positions.argsort()], axis=0), axis=0)
    deviations[2 * changes < min(count, len(POSITIONS))] = np.nan
    if finer is not None:
        deviations = np.where(np.isnan(finer.deviations), deviations, finer.deviations)
    return Noise(deviations, np.ptp(deltas, axis=0) / span.max(), sizes)
