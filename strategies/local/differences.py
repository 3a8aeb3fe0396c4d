"""Slopes by finite differences, at spacings that suit the noise (after Shi, Xie, Xuan and Nocedal 2022)."""

import numpy as np
from attrs import evolve, frozen

from swarmkit.arrays import Bools, Floats, Ints
from swarmkit.core.strategy import Search

from . import settings
from .frame import Frame
from .line_search import Direction
from .model import LinearModel
from .noise import Noise


@frozen(eq=False)
class Stencil:
    """How a gradient is taken. Lengths are shares of the moving variables' ranges."""

    spacings: Floats
    min_spacings: Floats
    """Below these, rounding or the simulator ignores a change."""
    central: bool = False

    @classmethod
    def first(cls, frame: Frame, search: Search) -> "Stencil":
        """One that knows only how fine a change floating point can hold."""
        rounding = 100 * np.spacing(np.abs(frame.x))[frame.moving] / search.width[frame.moving]
        return cls(rounding, np.maximum(rounding, settings.MIN_SPACING))

    def rescaled(self, best_spacings: Floats, central: bool) -> "Stencil":
        """The next stencil. Once it is central, it stays so."""
        central |= self.central
        spacings = best_spacings * (settings.CENTRAL_SPACING if central else settings.FORWARD_SPACING)
        spacings = np.minimum(np.maximum(spacings, self.min_spacings), settings.MAX_SPACING)
        return Stencil(spacings, self.min_spacings, central)

    def points(self, x: Floats, moving: Ints, search: Search) -> Floats:
        """A point beside `x` for each moving variable; if central, then a second for each."""
        offsets = np.zeros((len(moving), len(x)))
        offsets[np.arange(len(moving)), moving] = self.spacings * search.width[moving]
        ahead, behind = search.snap(x + offsets), search.snap(x - offsets)
        # A bound or a rule may be in the way of one side.
        room_ahead, room_behind = ((ahead - x) * offsets).sum(axis=1), ((x - behind) * offsets).sum(axis=1)
        first = np.where((room_ahead >= 0.99 * room_behind)[:, None], ahead, behind)
        if not self.central:
            return first
        has_room = np.minimum(room_ahead, room_behind) > 0.99 * np.maximum(room_ahead, room_behind)
        return np.concatenate((first, np.where(has_room[:, None], behind, search.snap(2 * first - x))))

    def spare_points(self, x: Floats, moving: Ints, count: int, search: Search) -> Floats:
        """Points beside `x` in random directions. By regression, each can stand in for any difference."""
        directions = search.rng.standard_normal((count, len(moving))) / np.sqrt(len(moving))
        offsets = settings.SPARE_SPACING * directions * self.spacings * search.width[moving]
        points = np.tile(x, (count, 1))
        inside = (search.low[moving] <= x[moving] + offsets) & (x[moving] + offsets <= search.high[moving])
        points[:, moving] += np.where(inside, offsets, -offsets)
        return search.snap(points)

    def widened(self, unchanged: Bools) -> "Stencil":
        """The stencil with wider least spacings, for the variables that left every result unchanged."""
        return evolve(
            self, min_spacings=np.where(unchanged, settings.WIDENING * self.spacings, self.min_spacings)
        )


def best_spacings(
    frame: Frame, noise: Noise, model: LinearModel | None, direction: Direction | None, hessian: Floats | None
) -> Floats:
    """The order of the spacings at which noise and curvature spoil the Lagrangian's slope equally.

    `model`, `direction` and `hessian` are the latest, if there are any yet. A function is taken to curve at
    least so much that its slope could vanish within the box.
    """
    deviations, weights, steepness = noise.at(frame.values), frame.layout.objective_weights, noise.slopes
    if direction is not None and direction.multipliers is not None:
        weights = direction.multipliers
    if model is not None:
        steepness = np.where(model.steepness > 0, model.steepness, steepness)
    curvatures = np.zeros(len(frame.moving)) if hessian is None else hessian.diagonal()
    squares = np.linalg.norm(weights * deviations) / (curvatures + weights @ steepness + 1e-300)
    columns = frame.layout.constraint_columns
    if (inexact := noise.inexact[columns]).any():  # a constraint that does not bind yet needs its slope too
        squares = np.maximum(squares, np.median((deviations / steepness)[columns][inexact]))
    spacings: Floats = np.sqrt(squares)
    return spacings


def fitted_slopes(steps: Floats, deltas: Floats, central: bool, previous: Floats | None) -> Floats:
    """A row of slopes for each function, from how it changed over these steps.

    What the steps leave open, as when one has failed, stays as in the `previous` slopes.
    """
    size = steps.shape[1]
    slopes = np.zeros((deltas.shape[1], size)) if previous is None else previous.copy()
    if not central and (np.count_nonzero(steps, axis=1) == 1).all():
        rows, axes = steps.nonzero()
        slopes[:, axes] = deltas[rows].T / steps[rows, axes]
        return slopes
    # There are spare points or second ones; or rules have turned the steps, and may block some directions.
    scales = np.abs(steps).max(axis=0, initial=0)
    scales[scales == 0] = 1
    terms = steps / scales
    if central:  # the small weight leaves to the slopes whatever either kind of term could explain
        terms = np.hstack((terms, 0.01 * terms**2))
    slopes += np.linalg.lstsq(terms, deltas - steps @ slopes.T, rcond=1e-4)[0][:size].T / scales
    return slopes
