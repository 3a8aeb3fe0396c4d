"""A `gest-api` problem description (VOCS) in our terms."""

import math
import numbers
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from gest_api import vocs as standard

from swarmkit.adapters.spares import HostResult
from swarmkit.arrays import Floats
from swarmkit.errors import InputError, short_repr
from swarmkit.space.space import Space
from swarmkit.space.variables import Choice, Integer, Real, Variable, to_number
from swarmkit.validation import as_number

_SINGLE_PRECISION = 1e-6  # a host that keeps 32-bit numbers may round a point past its bound


class Translation:
    """Turns a host's dicts into rows and results, and back.

    A discrete variable is the position in its sorted values, which can then be objects of any kind. Outputs
    get names of ours, since a host's may differ only in letter case, or mean something else to an optimizer.

    Args:
        vocs: The host's description.
        finer: Variables of ours, by name, to search in place of the VOCS's ranges.
    """

    limits: Sequence[str] = ()  # the pickles of older releases have none, and nor have their optimizers

    def __init__(self, vocs: Any, finer: Mapping[str, Any]) -> None:
        if not isinstance(vocs, standard.VOCS):
            raise InputError(f"vocs must be a gest_api.vocs.VOCS, not {short_repr(vocs)}")
        goals = dict(vocs.objectives)
        directed = standard.MinimizeObjective | standard.MaximizeObjective
        if not goals or not all(isinstance(goal, directed) for goal in goals.values()):
            raise InputError(
                f"there must be one objective or more, each to MINIMIZE or MAXIMIZE, not {short_repr(goals)}"
            )
        self.signs = {
            name: -1 if isinstance(goal, standard.MaximizeObjective) else 1 for name, goal in goals.items()
        }
        self._constraints = dict(vocs.constraints)
        self.limits = [_limit(alias, one) for alias, one in self._aliased()]
        self._constants = {name: constant.value for name, constant in vocs.constants.items()}
        self._options: dict[str, list[Any]] = {}
        variables = {name: self._variable(name, one) for name, one in vocs.variables.items()}
        for name, variable in finer.items():
            variables[name] = _refined(name, None if name in self._options else variables.get(name), variable)
        self.space = Space(variables)
        defaults = {name: one.default_value for name, one in vocs.variables.items()}
        self.default = None if None in defaults.values() else self.row(defaults)

    def _variable(self, name: str, variable: Any) -> Variable:
        if isinstance(variable, standard.DiscreteVariable):
            # A set's order differs between processes, and one seed must give one run.
            numeric = all(isinstance(one, numbers.Real) for one in variable.values)
            self._options[name] = sorted(variable.values, key=float if numeric else repr)
            count = len(variable.values)
            return Integer(0, count - 1) if numeric else Choice(range(count), ordered=False)
        try:
            kind = np.dtype(variable.dtype).kind
        except (TypeError, ValueError):
            kind = "?"
        contextual = isinstance(variable, getattr(standard, "ContextualVariable", ()))
        if contextual or not isinstance(variable, standard.ContinuousVariable) or kind not in "fiu":
            raise InputError(
                f"variable {short_repr(name)} must be a range of one number, or a set, "
                f"not {short_repr(variable)}"
            )
        try:
            real = Real(*variable.domain)
            return real if kind == "f" else Integer(math.ceil(real.low), math.floor(real.high))
        except InputError as error:
            raise InputError(f"variable {short_repr(name)}: {error}") from None

    def point(self, row: Floats) -> dict[str, Any]:
        """The variables and the constants by name."""
        params = self.space.params(row)
        chosen = {name: options[params[name]] for name, options in self._options.items()}
        return params | chosen | self._constants

    def row(self, point: Mapping[str, Any]) -> Floats | None:
        """A point as a row of `x`, or `None` if it lies outside the space."""
        values = {name: _field(point, name) for name in self.space}
        try:
            return np.array([self._number(name, value) for name, value in values.items()], dtype=float)
        except ValueError:
            return None

    def _number(self, name: str, value: Any) -> float:
        if name in self._options:
            return self._options[name].index(value)
        variable = self.space[name]
        if isinstance(variable, Real) and isinstance(value, numbers.Real):
            inside = min(max(float(value), variable.low), variable.high)
            value = inside if math.isclose(inside, value, rel_tol=_SINGLE_PRECISION) else value
        return to_number(variable, value)

    def outcome(self, point: Mapping[str, Any]) -> HostResult:
        """An evaluated point's values to minimise, and its violation."""
        failure = HostResult((math.nan,) * len(self.signs), 0.0)
        if point.get("xopt_error") == 1:  # true, and not an empty cell, which is NaN
            return failure  # Xopt gives no outputs for an evaluation that raised
        values = tuple(sign * _number_in(point, name) for name, sign in self.signs.items())
        if any(map(math.isnan, values)):
            return failure
        outcome = HostResult(values, float(np.maximum(self._levels(point), 0).sum()))
        return failure if outcome.failed else outcome

    def outputs(self, point: Mapping[str, Any]) -> dict[str, Any] | None:
        """An evaluated point as an optimizer with `limits` is told it. What was not measured is left out."""
        if point.get("xopt_error") == 1 or (not self.limits and self.outcome(point).failed):
            return None
        names = [f"f{number + 1}" for number in range(len(self.signs))] if len(self.signs) > 1 else ["value"]
        values = [sign * _number_in(point, name) for name, sign in self.signs.items()]
        outputs: dict[str, Any] = dict(zip(names, values, strict=True))
        if not self.limits:
            return outputs | ({"constraints": self._levels(point)} if self._constraints else {})
        for (alias, _), name in zip(self._aliased(), self._constraints, strict=True):
            if not math.isnan(number := _measured(point, name)):
                outputs[alias] = number
        return outputs

    def completed(self, earlier: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any] | None:
        """The earlier result with the constraints that only the later has; `None` if the two clash."""
        if not self.limits or earlier.get("xopt_error") == 1:
            return None
        filled = {}
        for name in later.keys() & {*self.signs, *self._constraints}:
            old, new = _measured(earlier, name), _measured(later, name)
            if math.isnan(old) and name not in self.signs and not math.isnan(new):
                filled[name] = later[name]
            elif old != new and not math.isnan(new):
                return None
        return {**later, **earlier, **filled}

    def _aliased(self) -> Iterator[tuple[str, Any]]:
        return ((f"g{number + 1}", one) for number, one in enumerate(self._constraints.values()))

    def _levels(self, point: Mapping[str, Any]) -> list[float]:
        """The constraints in the form `g <= 0`, with one for each limit."""
        levels = []
        for name, constraint in self._constraints.items():
            number = _number_in(point, name)
            if isinstance(constraint, standard.BoundsConstraint):
                levels += [constraint.range[0] - number, number - constraint.range[1]]
            else:
                level = number - constraint.value
                level = level if isinstance(constraint, standard.LessThanConstraint) else -level
                levels.append(level or math.ulp(0))  # these two are strict, so the limit itself breaks them
        return levels


def _limit(name: str, constraint: Any) -> str:
    """A range includes its ends. The other two kinds are strict, so the limit itself breaks them."""
    if isinstance(constraint, standard.BoundsConstraint):
        low, high = constraint.range
    elif isinstance(constraint, standard.LessThanConstraint):
        low, high = -math.inf, math.nextafter(constraint.value, -math.inf)
    else:
        low, high = math.nextafter(constraint.value, math.inf), math.inf
    low, high = (min(max(float(side), -sys.float_info.max), sys.float_info.max) for side in (low, high))
    if low == -sys.float_info.max:
        return f"{name} <= {high!r}"
    return f"{name} >= {low!r}" if high == sys.float_info.max else f"{low!r} <= {name} <= {high!r}"


def _refined(name: str, stated: Variable | None, finer: Any) -> Variable:
    if not isinstance(stated, Real | Integer):
        raise InputError(f"variables names {short_repr(name)}, which is not a range of the VOCS")
    fits = isinstance(finer, Integer) or (isinstance(finer, Real) and isinstance(stated, Real))
    if not fits or finer.low < stated.low or finer.high > stated.high:
        raise InputError(
            f"variable {short_repr(name)} must lie within the VOCS's {stated}, "
            f"and {short_repr(finer)} does not"
        )
    return finer  # type: ignore[no-any-return]


def _field(point: Mapping[str, Any], name: str) -> Any:
    if name not in point:
        raise InputError(
            f"the result {short_repr(point)} has no {short_repr(name)}: give None or NaN for a failure"
        )
    return point[name]


def _measured(point: Mapping[str, Any], name: str) -> float:
    """`NaN` unless the point has a number. Beside a failure, a host may put anything."""
    try:
        return _number_in(point, name)
    except InputError:
        return math.nan


def _number_in(point: Mapping[str, Any], name: str) -> float:
    return as_number(_field(point, name), short_repr(name))
