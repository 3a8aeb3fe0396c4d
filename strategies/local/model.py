"""A linear model of the objective and the constraints around a point."""

import numpy as np
from attrs import frozen

from swarmkit.arrays import Floats, Ints
from swarmkit.core.observations import Observations
from swarmkit.core.population import LARGEST

from . import settings


def largest(pieces: Floats, groups: Ints) -> Floats:
    """The largest piece of each group, along the last axis."""
    if not len(groups):
        return pieces
    order = groups.argsort(kind="stable")
    return np.maximum.reduceat(
        pieces[..., order], np.flatnonzero(np.diff(groups[order], prepend=-1)), axis=-1
    )


def unit_of(numbers: Floats) -> Floats:
    """For each number, a power of two to divide by, so that squares stay finite. It is 1 for usual sizes."""
    exponents = np.frexp(numbers)[1]
    units: Floats = np.ldexp(1.0, np.clip(np.round(exponents / 256), -3, 3).astype(int) * 256)
    return units


@frozen(eq=False)
class Layout:
    """Which functions a descent follows. Their values at a point make one row.

    The row has the objective's smooth part, the pieces of its kinks, the separate constraints, and last the
    violation that those constraints do not explain.
    """

    has_value: bool
    """False where the simulator gives only a violation. The objective then counts as 0."""
    groups: Ints
    """The group of each piece, from 0."""
    constraints: Ints
    """The columns of `Observations.constraints` that are followed."""
    units: Floats
    """What each column is divided by."""

    @classmethod
    def at(cls, point: Observations, nearby: Observations) -> "Layout":
        """The functions that have a finite value at this point, in units that suit those `nearby`."""
        has_value = bool(np.isfinite(point.values[0]))
        groups = np.unique(point.groups, return_inverse=True)[1]
        is_usable = has_value and np.isfinite(point.pieces).all()
        if not is_usable or groups.max(initial=0) >= settings.MAX_GROUPS:
            groups = groups[:0]
        constraints = np.isfinite(point.constraints[0]).nonzero()[0]
        told = np.column_stack((nearby.values, nearby.constraints[:, constraints], nearby.violations))
        # `LARGEST` stands for what is not known, and says nothing of the size.
        units = unit_of(np.median(np.where(np.abs(told) < LARGEST, np.abs(told), 0), axis=0))
        return cls(has_value, groups, constraints, np.concatenate((units[:1].repeat(len(groups)), units)))

    @property
    def objective_weights(self) -> Floats:
        """The multipliers before any step: of the objective and its kinks, or else of the violation."""
        weights = np.zeros(self.columns)
        weights[: 1 + len(self.groups)], weights[-1] = 1, not self.has_value
        return weights

    @property
    def has_constraints_or_kinks(self) -> bool:
        """Are there separate constraints or kinks for a step to follow?"""
        return len(self.groups) + len(self.constraints) > 0

    @property
    def piece_columns(self) -> slice:
        return slice(1, 1 + len(self.groups))

    @property
    def constraint_columns(self) -> slice:
        return slice(1 + len(self.groups), -1)

    @property
    def columns(self) -> int:
        return 2 + len(self.groups) + len(self.constraints)

    def values(self, results: Observations) -> Floats:
        """A row for each result. It is all `NaN` if any value is missing."""
        values = np.zeros((len(results), self.columns))
        values[:, -1] = results.violations
        if self.has_value:
            values[:, 0] = results.values
        if len(self.groups):
            pieces = results.pieces if results.pieces.shape[1] == len(self.groups) else np.nan
            values[:, self.piece_columns] = pieces
            values[:, 0] -= largest(values[:, self.piece_columns], self.groups).sum(axis=1)
        if len(self.constraints):
            told = results.constraints.shape[1] > self.constraints[-1]
            values[:, self.constraint_columns] = results.constraints[:, self.constraints] if told else np.nan
            values[(values[:, self.constraint_columns] > 0).any(axis=1), -1] = 0
        values /= self.units
        values[~(np.abs(values) < 1e150).all(axis=1)] = np.nan
        return values


@frozen(eq=False)
class LinearModel:
    """Values and their slopes, by the variables that move. Each variable is scaled to a range of 1."""

    layout: Layout
    values: Floats
    slopes: Floats
    """A row for each value."""
    noise: Floats
    """The standard deviation of each value's error."""
    steepness: Floats
    """The length of each row of `slopes`."""
    penalty: float
    """The weight of the unexplained violation in the objective.

    That violation is 0 wherever a point is feasible, so it shows no boundary to model from inside.
    """
    lower: Floats
    """The longest step down that the bounds allow."""
    upper: Floats
    cuts: Floats
    """Planes that the run's rules keep a step behind. A row has one's unit normal and its distance."""

    @property
    def gradient(self) -> Floats:
        """The gradient of the objective's smooth part, with the penalty."""
        gradient: Floats = self.slopes[0] + self.penalty * self.slopes[-1]
        return gradient

    @property
    def objective_steepness(self) -> float:
        """The size of the objective's gradient, kinks included."""
        kinks = largest(self.steepness[self.layout.piece_columns], self.layout.groups)
        return float(np.linalg.norm(self.gradient) + np.linalg.norm(kinks))

    def objective(self, values: Floats) -> Floats:
        """The objective, with the penalty, for each row of values."""
        total: Floats = values[..., 0] + self.penalty * values[..., -1]
        if len(self.layout.groups):
            total = total + largest(values[..., self.layout.piece_columns], self.layout.groups).sum(axis=-1)
        return total

    def infeasibility(self, values: Floats) -> Floats:
        """For each row of values, roughly its distance from where the separate constraints hold."""
        columns = self.layout.constraint_columns
        steepness, excess = self.steepness[columns], np.maximum(values[..., columns], 0)
        # Without a slope, a constraint that was kept must stay so, and one that was broken cannot be mended.
        scales = np.where(steepness > 0, steepness, np.where(self.values[columns] > 0, np.inf, 1e-30))
        distances: Floats = np.sqrt(((excess / scales) ** 2).sum(axis=-1))
        return distances
