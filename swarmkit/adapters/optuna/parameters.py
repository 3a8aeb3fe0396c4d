"""Optuna's distributions as ranges to search, and numbers as the values of its parameters.

A parameter's *number* is its value or, for a category, the position of its choice. Its *coordinate* is that
number, or its logarithm if the parameter is log-scaled.
"""

import bisect
import math
from typing import Any

from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

from swarmkit.space.variables import Choice, Integer, Real, Variable, is_number

# A range narrows once so many trials in a row have had it. Each widening multiplies that by the growth.
_FIRST_PATIENCE, _PATIENCE_GROWTH, _MAX_PATIENCE = 1, 8, 2**20


def as_variable(distribution: Any) -> Variable:
    """Our variable for the distribution. Its entry in a row of `x` is the parameter's number."""
    if isinstance(distribution, CategoricalDistribution):
        choices = distribution.choices
        are_numbers = all(is_number(one) and abs(one) < math.inf for one in choices)
        if are_numbers and len(set(choices)) == len(choices):
            return Choice(choices)
        return Choice(range(len(choices)), ordered=False)
    kind = Integer if isinstance(distribution, IntDistribution) else Real
    return kind(distribution.low, distribution.high, log=distribution.log, step=distribution.step)


def interval(distribution: Any) -> tuple[float, float]:
    """The range of the coordinate. On a grid, the two ends get as much room as the middle."""
    if isinstance(distribution, CategoricalDistribution):
        return -0.5, len(distribution.choices) - 0.5
    margin = (distribution.step or 0) / 2
    low, high = distribution.low - margin, distribution.high + margin
    return (math.log(low), math.log(high)) if distribution.log else (low, high)


def to_coordinate(distribution: Any, number: float) -> float:
    """The coordinate of a number."""
    return math.log(number) if getattr(distribution, "log", False) else number


def from_coordinate(distribution: Any, coordinate: float) -> float:
    """The number at a coordinate."""
    return math.exp(coordinate) if getattr(distribution, "log", False) else coordinate


def nearest_value(distribution: Any, number: float) -> Any:
    """The distribution's value that is nearest to a number."""
    if isinstance(distribution, CategoricalDistribution):
        return distribution.choices[min(max(round(number), 0), len(distribution.choices) - 1)]
    low, high, step = distribution.low, distribution.high, distribution.step
    if step is not None:
        number = low + round((number - low) / step) * step
    number = min(max(number, low), high)
    return int(number) if isinstance(distribution, IntDistribution) else float(number)


def mirrored_value(distribution: Any, number: float) -> Any:
    """As `nearest_value`, but a number outside the range is mirrored into it, so none pile up on a bound."""
    low, high = interval(distribution)
    coordinate, width = to_coordinate(distribution, number), high - low
    rounding = 1e-12 * max(abs(low), abs(high))
    if width and not low - rounding <= coordinate <= high + rounding:
        number = from_coordinate(distribution, high - abs((coordinate - low) % (2 * width) - width))
    return nearest_value(distribution, number)


def covering(one: Any, other: Any) -> Any:
    """A distribution that has the values of both; or `other`, if the two are of different kinds."""
    if type(one) is not type(other) or isinstance(one, CategoricalDistribution) or one.log != other.log:
        return other
    low, high = min(one.low, other.low), max(one.high, other.high)
    same_grid = one.step == other.step and (not one.step or (one.low - other.low) % one.step == 0)
    if isinstance(one, IntDistribution):
        return IntDistribution(low, high, log=one.log, step=one.step if same_grid else 1)
    return FloatDistribution(low, high, log=one.log, step=one.step if same_grid else None)


class ParameterRange:
    """The distribution to search for one parameter, whose range may differ from trial to trial.

    It widens at once to cover a new range. It narrows to a range that has held for some trials in a row,
    and each widening makes it more patient. So a range that the user has narrowed is followed at once,
    and one that depends on other parameters settles on the cover of all its forms.
    """

    def __init__(self) -> None:
        self.distribution: Any = None
        self._numbers: list[int] = []
        self._seen: list[Any] = []
        self._patience, self._repeats = _FIRST_PATIENCE, 0

    def see(self, trial_number: int, distribution: Any) -> None:
        """Take a finished trial into account. The result does not depend on the order of the calls."""
        place = bisect.bisect(self._numbers, trial_number)
        always_the_same = self._repeats == len(self._seen) and distribution == self.distribution
        self._numbers.insert(place, trial_number)
        self._seen.insert(place, distribution)
        if always_the_same:
            self._repeats += 1
        elif place == len(self._seen) - 1:
            self._follow(place)
        else:
            self._patience = _FIRST_PATIENCE
            for each in range(len(self._seen)):
                self._follow(each)

    def _follow(self, place: int) -> None:
        present = self._seen[place]
        self._repeats = self._repeats + 1 if place and present == self._seen[place - 1] else 1
        if place and (cover := covering(self.distribution, present)) != self.distribution:
            self.distribution = cover
            self._patience = min(self._patience * _PATIENCE_GROWTH, _MAX_PATIENCE)
        if not place or self._repeats >= self._patience:
            self.distribution = present
