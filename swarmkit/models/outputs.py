"""The model of one measured output, behind every estimate that is stated to a user.

The likeliest hyperparameters alone are too sure of themselves: with few results, they often take noise for a
feature, or a real effect for noise. So predictions are averaged over a sample of their posterior.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from swarmkit.arrays import Floats

from .ensemble import Ensemble
from .penalties import is_ordinary
from .subsets import farthest_first
from .threads import one_thread

MIN_RESULTS = 6
"""Fewer results cannot tell noise from a trend."""
MAX_RESULTS = 400
"""Of more results, those that lie farthest apart are used. It bounds the cost."""
PREDICTED_AT_ONCE = 1000
"""More points are predicted in parts, which bounds the memory."""


class HeldOut(NamedTuple):
    """Each result beside its prediction from the results of all other designs."""

    values: Floats
    mean: Floats
    error: Floats
    """The standard deviation of the difference between value and mean, which includes the noise."""

    @property
    def coverage(self) -> float:
        """The share of the values that lie within two errors of their prediction."""
        return float(np.mean(np.abs(self.values - self.mean) <= 2 * self.error))

    @property
    def explained(self) -> float:
        """The share of the values' variance that is predicted. It is 0 if they have none."""
        if not len(self.values) or not (spread := np.ptp(self.values)):
            return 0.0
        misses, values = (self.values - self.mean) / spread, (self.values - self.values[0]) / spread
        return float(1 - (misses**2).mean() / values.var())


class OutputModel:
    """Predicts a number or a curve, with standard errors, in the units in which it was measured.

    Args:
        points: The inputs, one in each row, as `Features` gives them.
        values: A number or a curve for each point. Whatever is not finite counts as missing.
        noisy: Do the results scatter? If not, what a smooth function cannot fit counts towards the error.

    Examples:
        >>> rng = np.random.default_rng(0)
        >>> points = rng.random((40, 2))
        >>> model = OutputModel(points, 10 * points[:, 0] + rng.normal(0, 0.5, 40), noisy=True)
        >>> mean, error = model.predict(np.array([[0.5, 0.5]]))
        >>> abs(mean.item() - 5) < 2 * error.item() < 0.5
        True
    """

    def __init__(self, points: Floats, values: Floats, *, noisy: bool) -> None:
        self._shape, self._noisy = values.shape[1:], noisy
        table = values.reshape(len(values), math.prod(self._shape))
        rows = np.flatnonzero(np.isfinite(table).any(axis=1))
        if not self._shape:
            rows = rows[is_ordinary(values[rows]) & is_ordinary(-values[rows])]
        rows = rows[farthest_first(points[rows], MAX_RESULTS)]
        self.count: int = len(rows)
        """How many results it has learnt from."""
        self._points, self._table = points[rows], table[rows]
        self._ensembles: list[Ensemble] = []
        with quietly():
            self._offset, self._unit, standard = _standardised(self._table)
            scores, self._loadings = _principal_components(standard)
            self._sums_of_squares = (scores**2).sum(axis=0) + 1e-300
            if self.count >= MIN_RESULTS:
                self._ensembles = [Ensemble(self._points, part, noisy) for part in _similar_sized(scores)]

    @property
    def noise(self) -> float:
        """The standard deviation of one result of a number. It is infinite if there are too few to tell."""
        if not self._ensembles:
            return math.inf
        return float(self._ensembles[0].noise[0] * self._unit[0])

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The mean and its standard error at each point. With too few results, the error is infinite."""
        if len(points) > PREDICTED_AT_ONCE:
            parts = map(self.predict, np.array_split(points, len(points) // PREDICTED_AT_ONCE + 1))
            means, errors = zip(*parts, strict=True)
            return np.concatenate(means), np.concatenate(errors)
        mean = np.tile(self._offset, (len(points), 1))
        error = np.full_like(mean, np.inf)
        if self._ensembles:
            with quietly():
                moments = [one.moments(points, with_noise=not self._noisy) for one in self._ensembles]
                means, variances = np.concatenate(moments, axis=2)
                mean += means @ self._loadings * self._unit
                error = np.sqrt(variances @ self._loadings**2 + self._loading_variance(means)) * self._unit
                is_scarce = np.isfinite(self._table).sum(axis=0) < MIN_RESULTS  # where most curves have a gap
                error[np.isnan(mean + error) | is_scarce] = np.inf
        return mean.reshape(len(points), *self._shape), error.reshape(len(points), *self._shape)

    def _loading_variance(self, scores: Floats) -> Floats | float:
        """What the noise in a curve's loadings adds, which are a regression on the known scores."""
        if self._loadings.size == 1:
            return 0
        noise = np.concatenate([one.noise for one in self._ensembles]) ** 2 @ self._loadings**2
        return np.outer((scores**2 / self._sums_of_squares).sum(axis=1), noise)

    def draws(self, points: Floats, count: int) -> Floats:
        """So many joint draws of a number's true values at the points, one in each row; always the same.

        They are `NaN` if there are too few results.
        """
        if not self._ensembles:
            return np.full((count, len(points)), np.nan)
        with quietly():
            return self._offset + self._ensembles[0].draws(points, count) * self._unit

    def held_out(self) -> HeldOut:
        """Cross-validation of a number. The repeats of a design are held out together."""
        if not self._ensembles:
            return HeldOut(*np.empty((3, 0)))
        designs = np.unique(self._points, axis=0, return_inverse=True)[1].ravel()
        with quietly():
            mean, variance = self._ensembles[0].held_out(designs)
        error = np.sqrt(variance) * self._unit
        return HeldOut(self._table[:, 0], self._offset + mean * self._unit, error)


@contextmanager
def quietly() -> Iterator[None]:
    """Compute on one thread, and with no warnings about extreme values."""
    with one_thread(), np.errstate(all="ignore"):
        yield


def _standardised(table: Floats) -> tuple[Floats, Floats, Floats]:
    """Each column's mean and spread, and the table in those units with the gaps in its rows interpolated."""
    known = np.isfinite(table)
    size = np.abs(table).max(axis=0, where=known, initial=1e-300)
    scaled = np.where(known, table / size, 0)  # so that nothing overflows
    mean = scaled.sum(axis=0) / known.sum(axis=0)
    spread = np.abs(scaled - mean).max(axis=0, where=known, initial=0)
    standard, places = np.where(spread > 1e-15, (scaled - mean) / spread, 0), np.arange(table.shape[1])
    for row in np.flatnonzero(~known.all(axis=1)):
        standard[row] = np.interp(places, places[known[row]], standard[row, known[row]])
    return mean * size, spread * size, standard


def _principal_components(table: Floats) -> tuple[Floats, Floats]:
    """The table as `scores @ loadings`. However long a curve is, there are no more components than rows."""
    if min(table.shape) <= 1:
        return table[:, :1], np.ones((1, table.shape[1]))
    left, sizes, loadings = np.linalg.svd(table, full_matrices=False)
    rank = max(np.count_nonzero(sizes > 1e-9 * sizes[0]), 1)
    return left[:, :rank] * sizes[:rank], loadings[:rank]


def _similar_sized(scores: Floats) -> list[Floats]:
    """The columns in groups that share a kernel. Later components hold a larger share of noise."""
    return [part for part in np.split(scores, [1, 2, 4, 8], axis=1) if part.size]
