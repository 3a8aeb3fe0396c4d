"""The model of the residuals and the constraints around a descent's centre."""

import numpy as np

from swarmkit.arrays import Bools, Floats, Ints
from swarmkit.core.observations import Observations, residuals_of, trial_ids
from swarmkit.core.steady import SteadySearch, trial_index
from swarmkit.core.strategy import encoding_of
from swarmkit.models.taylor import TaylorKernel, TaylorModel, nearest, scaled_residuals, signal_to_error

from . import settings


def movable(search: SteadySearch) -> Bools:
    """The variables that a descent moves. It leaves unordered choices as they were at its start."""
    return (search.levels > 1) & ~search.categorical


def is_reachable(x: Floats, point: Floats, search: SteadySearch) -> Bools:
    """Does each row equal the point in every variable that is not `movable`?"""
    return np.asarray((x == point)[:, ~movable(search)].all(axis=1))


class Neighbourhood:
    """Offsets are shares of the ranges of the movable variables. Values are in units of `unit` squared.

    Args:
        centre: One result with residuals.
        ids: The trials that the model may learn from.
        x: Their coordinates.
        kernel: That of the last model.
        search: The run.
    """

    def __init__(
        self, centre: Observations, ids: Ints, x: Floats, kernel: TaylorKernel, search: SteadySearch
    ) -> None:
        self.search, self.origin, self.free = search, centre.x[0], movable(search)
        is_alike = is_reachable(x, self.origin, search) & (ids != trial_ids(centre)[0])
        near = ids[is_alike][nearest(self.offsets(x[is_alike]), kernel)]
        results = trial_index(search).recall([*trial_ids(centre), *near])
        residuals, usable, self.unit = scaled_residuals(residuals_of(results))
        constraints = _constraints(results)
        usable &= np.isfinite(constraints).all(axis=1)
        residuals, constraints = residuals[usable], constraints[usable]
        # Constraints have units of their own: give each the size of a residual's changes.
        spreads = np.abs(constraints - constraints[0]).mean(axis=0)
        typical = np.abs(residuals - residuals[0]).mean() or 1.0
        constraints = constraints[:, spreads > 0] / spreads[spreads > 0] * typical
        offsets, rotated = self.offsets(results.x[usable]), _rotated(residuals)
        self.residuals, self.constraints = slice(rotated.shape[1]), slice(rotated.shape[1], None)
        outputs, predicted = np.hstack((residuals, constraints)), np.hstack((rotated, constraints))
        self.model = TaylorModel(offsets, outputs, kernel, settings.FIT_ITERATIONS, predicted)
        self.zero = np.zeros(offsets.shape[1])
        self.at_centre = self.model.mean(self.zero)[self.residuals]
        self.jacobian = self.model.jacobian(self.zero)[self.residuals]
        self.value = float(self.at_centre @ self.at_centre)
        self.is_feasible = not centre.violations[0]
        along = self.model.output_factor[:, self.residuals] @ self.at_centre
        self.value_scale = 2 * float(np.linalg.norm(along))
        """The standard deviation of the value, for each of the model's."""

    def offsets(self, x: Floats) -> Floats:
        return np.asarray((x - self.origin)[..., self.free] / self.search.width[self.free])

    def coordinates(self, offsets: Floats) -> Floats:
        points = np.tile(self.origin, (len(offsets), 1))
        points[:, self.free] += offsets * self.search.width[self.free]
        return points

    def points(self, offsets: Floats) -> Floats:
        """The designs that would be evaluated for these offsets."""
        return self.search.snap(self.coordinates(offsets))

    def bounds(self) -> tuple[Floats, Floats]:
        search, is_fixed = self.search, encoding_of(self.search).fixed
        low, high = (
            np.where(is_fixed, encoding_of(search).fixed_coordinates, search.low),
            np.where(is_fixed, encoding_of(search).fixed_coordinates, search.high),
        )
        return self.offsets(low), self.offsets(high)

    def decrease(self, offsets: Floats) -> Floats:
        """The predicted decrease of the value, without the cancellation of two sums."""
        change = self.model.mean(offsets)[..., self.residuals] - self.at_centre
        return np.asarray(-(change * (2 * self.at_centre + change)).sum(axis=-1))

    def excess(self, offsets: Floats, margin: float = 0.0) -> Floats:
        """The predicted constraints, plus so many standard errors."""
        scales = np.linalg.norm(self.model.output_factor[:, self.constraints], axis=0)
        errors = np.sqrt(self.model.variance(offsets))[..., None] * scales
        return np.asarray(self.model.mean(offsets)[..., self.constraints] + margin * errors)

    @property
    def value_noise(self) -> float:
        return self.value_scale * float(np.sqrt(self.model.centre_noise))

    @property
    def is_resolved(self) -> bool:
        """Are the slopes known well in every direction?"""
        return bool(
            signal_to_error(self.jacobian, self.model.slope_error(self.residuals))[0].min()
            > settings.RESOLVED
        )


def _rotated(residuals: Floats) -> Floats:
    """No more columns than rows. A prediction is a sum of the rows, so its squares stay the same."""
    if residuals.shape[1] <= len(residuals):
        return residuals
    # The Gram matrix is far quicker than QR. Taking it of the normalised changes keeps the digits that count.
    rows = np.concatenate((residuals[:1], residuals[1:] - residuals[0]))
    gram = rows @ rows.T
    norms = np.sqrt(gram.diagonal()) + np.finfo(float).tiny ** 0.5
    squares, axes = np.linalg.eigh(gram / np.outer(norms, norms))
    rotated: Floats = norms[:, None] * axes * np.sqrt(np.maximum(squares, 0))
    rotated[1:] += rotated[0]
    return rotated


def _constraints(results: Observations) -> Floats:
    """Those that the first result has. A bare violation stands in for them while it is positive."""
    constraints = results.constraints[:, np.isfinite(results.constraints[0])]
    if results.violations[0] and not (constraints[0] > 0).any():
        return np.column_stack((constraints, results.violations))
    return constraints
