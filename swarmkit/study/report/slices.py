"""Designs that differ from a given one in a single variable, as far as the rules allow."""

from typing import NamedTuple

import numpy as np

from swarmkit.arrays import Bools, Floats
from swarmkit.machine.settings import Settings
from swarmkit.space.coordinates import Coordinates
from swarmkit.space.rules import parse_rule
from swarmkit.space.space import active

from .data import spread_out

MAX_OPTIONS = 60
"""Of a choice with more options, a slice takes a sample."""


class Slice(NamedTuple):
    """Rows of `x` in the order of one variable."""

    rows: Floats
    allowed: Bools
    """Does each keep the rules? A curve has gaps at the others."""


class Slicer:
    """Makes the slices of one study."""

    def __init__(self, settings: Settings) -> None:
        self._space, self._encoding = settings.space, settings.encoding
        self._box = Coordinates(self._space)  # unlike the encoding, it never snaps to a list of candidates
        rules = [rule for text in settings.require for rule in parse_rule(text, self._space)]
        equalities = [
            [rule.coefficients.get(name, 0.0) for name in self._space] for rule in rules if rule.is_equality
        ]
        self._equalities = np.reshape(equalities, (-1, len(self._space)))
        self.tied: Bools = np.asarray(self._equalities.any(axis=0))
        """Is each variable part of an equality, such as a mixture's, so that it cannot change alone?"""

    def through(self, base: Floats, column: int, count: int) -> Slice:
        """About `count` designs over the variable's range. There is only `base` if it is inactive there."""
        if not active(self._space, base[None])[0, column]:
            return Slice(base[None], np.ones(1, dtype=bool))
        rows = self._tied(base, column, count) if self.tied[column] else self._alone(base, column, count)
        rows = np.vstack((base, rows))
        rows = rows[np.unique(self._box.encode(rows)[:, column], return_index=True)[1]]
        return Slice(rows, self._encoding.keeps_rules(rows))

    def _alone(self, base: Floats, column: int, count: int) -> Floats:
        box = self._box
        places = box.low[column] + box.width[column] * np.linspace(0, 1, count)
        if box.categorical[column]:
            places = spread_out(np.arange(int(box.levels[column])), MAX_OPTIONS).astype(float)
        points = box.encode(base[None]).repeat(len(places), axis=0)
        points[:, column] = places
        rows = box.decode(points)
        # The others keep their exact values, unless the change makes them active or inactive.
        kept = active(self._space, rows) & active(self._space, base[None]) & (np.arange(len(base)) != column)
        return np.where(kept, base, rows)

    def _tied(self, base: Floats, column: int, count: int) -> Floats:
        """Each way, the others make up for the change in proportion to their room (Piepel 1982)."""
        (low, high), rows = self._space.bounds.T, [base[None]]
        for sign in (-1, 1):
            direction = self._direction(column, sign, high - low)
            direction = self._direction(column, sign, np.where(direction > 0, high - base, base - low))
            moving = np.abs(direction) > 1e-12
            reach = (np.where(direction > 0, high - base, low - base)[moving] / direction[moving]).min()
            rows.append(base + np.linspace(0, reach, count // 2 + 1)[1:, None] * direction)
        return np.clip(np.vstack(rows), low, high)

    def _direction(self, column: int, sign: int, weights: Floats) -> Floats:
        """The move of least weighted size that changes the variable by `sign` and keeps the equalities."""
        matrix, weights = self._equalities, np.where(np.arange(len(weights)) == column, 0, weights)
        multipliers = np.linalg.lstsq(matrix * weights @ matrix.T, -sign * matrix[:, column])[0]
        direction: Floats = weights * (multipliers @ matrix)
        direction[column] = sign
        return direction
