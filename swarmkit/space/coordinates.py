"""The box of real coordinates that strategies move in, and the rows of `x` that its points stand for."""

import math

import numpy as np

from swarmkit.arrays import Bools, Floats

from .space import Space, active, conditions_of, reset_inactive
from .steps import Steps
from .variables import Choice, Integer, Real, positions_by_rank


class Coordinates:
    """Maps between coordinates and rows, whatever the rules say.

    A coordinate is the variable's value, or on a log scale its logarithm. That of a choice is its option's
    rank. That of an integer, a choice or a stepped real reaches half a step past each end, so that the ends
    get as much room as the middle.

    Args:
        space: The variables.
    """

    def __init__(self, space: Space) -> None:
        variables = list(space.values())
        self._space, self._bounds = space, space.bounds.T
        self._logs = np.array([not isinstance(one, Choice) and one.log for one in variables])
        self._choices = np.array([isinstance(one, Choice) for one in variables])
        self._whole = self._choices | [isinstance(one, Integer) and one.step == 1 for one in variables]
        ranges = {
            column: (one.low, one.high, one.step)
            for column, one in enumerate(variables)
            if isinstance(one, Real | Integer) and one.step and not self._whole[column]
        }
        self._stepped, self._steps = list(ranges), Steps(list(ranges.values()))
        self._positions = {
            column: np.array(positions)
            for column, one in enumerate(variables)
            if isinstance(one, Choice) and (positions := positions_by_rank(one)) != sorted(positions)
        }

        ends, step = self._bounds.copy(), self._whole.astype(float)
        ends[1, self._stepped], step[self._stepped] = self._steps.top, self._steps.size
        box = ends + np.outer((-0.5, 0.5), step)
        box[0, self._logs] = np.maximum(box[0], ends[0] / 2)[self._logs]  # half a step may reach below 0
        box[:, self._logs] = [list(map(math.log, side)) for side in box[:, self._logs]]
        self.low: Floats = box[0].copy()
        self.high: Floats = box[1].copy()
        self.width: Floats = box[1] - box[0]
        self.categorical: Bools = np.array([isinstance(one, Choice) and not one.ordered for one in variables])
        real_levels = np.where(self.width > 0, np.inf, 1)
        self.levels: Floats = np.where(self._whole, ends[1] - ends[0] + 1, real_levels)
        """How many values each variable can take, whatever the rules say."""
        self.levels[self._stepped] = self._steps.last + 1
        for array in (self.low, self.high, self.width, self.categorical, self.levels):
            array.setflags(write=False)
        self.is_conditional: bool = bool(conditions_of(space))
        """Does any variable exist only under a condition?"""
        self.is_identity: bool = not (self._logs.any() or step.any() or self.is_conditional)
        """Are rows the same as coordinates?"""

    def decode(self, coordinates: Floats) -> Floats:
        """Repaired coordinates as rows. It may return the array that it is given."""
        if self.is_identity:
            return coordinates
        return reset_inactive(self._space, self._rounded(self._values(coordinates)))

    def encode(self, rows: Floats, clip: bool = True) -> Floats:
        """Rows as a new array of coordinates. A value between two steps stays between them.

        An inactive variable gets the middle of its range, from where a strategy can turn either way.

        Args:
            rows: Rows of `x`.
            clip: If false, a value outside its bounds stays outside the box, or is `NaN` if it has no place.
        """
        coordinates = self._coordinates(rows)
        if self.is_conditional:
            middle = np.where(self.categorical, 0, self.low + self.width / 2)
            coordinates = np.where(active(self._space, rows), coordinates, middle)
        return np.clip(coordinates, self.low, self.high) if clip else coordinates

    def active(self, coordinates: Floats) -> Bools:
        """Does each variable exist at each point?"""
        if not self.is_conditional:
            return np.ones(coordinates.shape, dtype=bool)
        return active(self._space, self._rounded(self._values(coordinates)))

    def _values(self, coordinates: Floats) -> Floats:
        """As rows, but numbers are not put on their steps, and inactive variables keep their values."""
        values = coordinates.copy()
        values[..., self._logs] = np.exp(values[..., self._logs])
        for column, positions in self._positions.items():
            ranks = np.clip(np.floor(values[..., column] + 0.5), 0, len(positions) - 1)
            values[..., column] = positions[ranks.astype(int)]
        return values

    def _rounded(self, values: Floats) -> Floats:
        """Put the values on their steps, in place."""
        values[..., self._whole] = np.floor(values[..., self._whole] + 0.5)
        if self._stepped:
            values[..., self._stepped] = self._steps.round(values[..., self._stepped])
        return np.clip(values, *self._bounds)

    def _coordinates(self, values: Floats) -> Floats:
        coordinates = values.astype(float)
        if self._logs.any():
            scaled = values[..., self._logs]
            coordinates[..., self._logs] = np.log(np.where(scaled > 0, scaled, np.nan))
        for column, positions in self._positions.items():
            ranks = np.append(positions.argsort(), np.nan)
            coordinates[..., column] = ranks[np.nan_to_num(values[..., column], nan=-1).astype(int)]
        return coordinates
