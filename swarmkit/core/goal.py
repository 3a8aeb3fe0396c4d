"""The goal of a run: a pure function from a trial's outputs to its values and its violation."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from swarmkit.arrays import Floats
from swarmkit.errors import InputError, short_repr
from swarmkit.io.text import fold_case
from swarmkit.space.limits import parse_limit

from .fit import Fit, Outputs, fit_residuals

RESIDUALS = "residuals"
FIXED_NAMES = ("violation", "constraints", "kinks", "notes", RESIDUALS)
"""In a dict of outputs, these keys have a fixed meaning."""


class Score(NamedTuple):
    """What the goal makes of some outputs."""

    values: tuple[float, ...]
    """For each objective, with the user's sign; `NaN` if it has none."""
    violation: float
    """How far the limits are broken, in their outputs' units. It is infinite if one was not measured."""
    missing: tuple[str, ...]
    """The outputs that the goal still needs. A failure needs none."""


class Side(NamedTuple):
    """One side of a limit, as the constraint `sign * (output - bound) <= 0`."""

    name: str
    sign: float
    bound: float


class Goal:
    """The objectives, the limits on outputs, and any measurements to fit.

    Raises:
        InputError: If a limit cannot be read, or the parts contradict each other.
    """

    def __init__(
        self, objectives: Mapping[str, str], limits: Sequence[str] = (), fit: Fit | None = None
    ) -> None:
        self.objectives, self.fit = dict(objectives), fit
        self._first = next(iter(objectives))
        self._may_sum_squares = list(objectives.values()) == ["min"]
        if fit is not None and not self._may_sum_squares:
            raise InputError("a fit minimises one sum of squares: leave out maximize and further objectives")
        self._sources = tuple(objectives if fit is None else fit.measured)  # what the values come from
        spellings = {fold_case(name): name for name in (*objectives, *self._sources)}
        self.limits = tuple(
            limit._replace(name=spellings.setdefault(fold_case(limit.name), limit.name))
            for limit in map(parse_limit, limits)
        )
        self.sides = tuple(
            Side(limit.name, sign, bound)
            for limit in self.limits
            for sign, bound in ((-1.0, limit.low), (1.0, limit.high))
            if math.isfinite(bound)
        )
        limited = [limit.name for limit in self.limits if limit.name not in objectives]
        self.names = tuple(dict.fromkeys([*self._sources, *limited]))
        """The outputs that a whole result has."""
        self.is_plain = fit is None and not self.limits
        """Are the objectives' values all that it looks at?"""
        self._check()

    def _check(self) -> None:
        for name in self.names:
            if name not in self.objectives and fold_case(name).partition(".")[0] in FIXED_NAMES:
                raise InputError(f"the name {short_repr(name)} has a fixed meaning: give the output another")
        for name in {limit.name for limit in self.limits}:
            own = [limit for limit in self.limits if limit.name == name]
            if max(limit.low for limit in own) > min(limit.high for limit in own):
                raise InputError(f"no result can keep all of the limits {[limit.text for limit in own]}")

    def score(self, outputs: Outputs) -> Score:
        """The values, and the violation of the limits.

        Raises:
            InputError: If a fitted curve has the wrong length, or does not span the measurements.
        """
        values, violation = self._values(outputs), 0.0
        if self.sides:
            levels = self._levels(outputs, values)
            violation = math.inf if any(map(math.isnan, levels)) else sum(max(one, 0.0) for one in levels)
        return Score(values, violation, self.missing(outputs))

    def missing(self, outputs: Outputs) -> tuple[str, ...]:
        """The outputs that are yet to be told. There are none if an objective was told as failed."""
        lacking = [name for name in self.names if is_nan(outputs.get(name, math.nan))]
        if not lacking or any(is_nan(outputs.get(name)) for name in (*self.objectives, *self._sources)):
            return ()
        has_residuals = self._may_sum_squares and RESIDUALS in outputs
        return tuple(name for name in lacking if not (has_residuals and name == self._first))

    def constraints(self, outputs: Outputs) -> Floats:
        """The level of each of `sides`, which is `NaN` if not measured. A curve counts by its worst point."""
        limits_a_value = any(side.name in self.objectives for side in self.sides)
        return np.array(self._levels(outputs, self._values(outputs) if limits_a_value else ()))

    def residuals(self, outputs: Outputs) -> Floats | None:
        """The numbers whose squares sum to the value, if there are such."""
        if self.fit is not None:
            return fit_residuals(self.fit, outputs)
        residuals: Floats | None = outputs.get(RESIDUALS)
        if residuals is None or not self._may_sum_squares or self._first == RESIDUALS:
            return None
        if self._first in outputs:  # a value that is told as well decides
            explains = math.isclose(outputs[self._first], sum_of_squares(residuals), rel_tol=1e-4)
            return residuals if explains else None
        return residuals

    def _values(self, outputs: Outputs) -> tuple[float, ...]:
        is_told = self.fit is None and self._first in outputs
        if is_told or is_nan(outputs.get(self._first)) or (residuals := self.residuals(outputs)) is None:
            return tuple(outputs.get(name, math.nan) for name in self.objectives)
        return (sum_of_squares(residuals),)

    def _levels(self, outputs: Outputs, values: Sequence[float]) -> list[float]:
        known, levels = {**outputs, **dict(zip(self.objectives, values, strict=False))}, []
        for name, sign, bound in self.sides:
            level = sign * (known.get(name, math.nan) - bound)
            levels.append(level if isinstance(level, float) else float(level.max()))
        return levels


def is_nan(output: object) -> bool:
    """Was the output told as failed?"""
    return isinstance(output, float) and math.isnan(output)


@np.errstate(all="ignore")
def sum_of_squares(residuals: Floats) -> float:
    return float(np.square(residuals).sum())
