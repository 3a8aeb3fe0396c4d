"""The constraints that `minimize` takes, all brought to the form `g(x) <= 0`."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from attrs import field, frozen

from swarmkit.arrays import Bools, Floats, Ints
from swarmkit.errors import InputError, short_repr

_Limits: TypeAlias = tuple[Ints, Floats, Floats, Bools]
"""For each finite limit: its column, a sign and an offset that give the excess, and its `keep_feasible`."""


@frozen(eq=False)
class Constraint:
    """`low <= function(x) <= high`, for a function of one or several numbers."""

    function: Callable[..., Any]
    low: Any = -np.inf
    high: Any = 0.0
    from_scipy: bool = False
    """SciPy's constraints take one point as an array. Plain functions take what the objective takes."""
    keep_feasible: Any = False
    """As in SciPy: the objective is not called where such an inequality is broken."""
    _limits: dict[tuple[int, float], _Limits] = field(factory=dict, init=False)

    def of_each(self, points: Iterable[Any]) -> Floats:
        """The function's numbers, in a row for each point."""
        return np.array([_numbers(self.function(point)).ravel() for point in points])

    def of_batch(self, X: Floats) -> Floats:
        """The same for a vectorized function."""
        levels = _numbers(self.function(X))
        if levels.shape[:1] != (len(X),):
            raise InputError(
                f"a vectorized constraint must return a row for each of its {len(X)} candidates, "
                f"not the shape {levels.shape}"
            )
        return levels.reshape(len(X), -1)

    def excesses(self, levels: Floats, equality_tolerance: float) -> tuple[Floats, Bools]:
        """How far such numbers pass each finite limit, and whether that limit has `keep_feasible`."""
        key = levels.shape[1], equality_tolerance
        if (limits := self._limits.get(key)) is None:
            limits = self._limits[key] = self._finite_limits(*key)
        columns, signs, offsets, keep_feasible = limits
        return levels[:, columns] * signs + offsets, keep_feasible

    def _finite_limits(self, count: int, equality_tolerance: float) -> _Limits:
        try:
            low, high = (np.broadcast_to(limit, count) for limit in (self.low, self.high))
        except ValueError:
            raise InputError(f"a constraint returned {count} numbers, unlike its limits") from None
        slack = np.where(low == high, equality_tolerance, 0.0)
        below, above = np.flatnonzero(np.isfinite(low)), np.flatnonzero(np.isfinite(high))
        columns = np.concatenate((below, above))
        return (
            columns,
            np.repeat([-1.0, 1.0], [len(below), len(above)]),
            np.concatenate(((low - slack)[below], -(high + slack)[above])),
            np.logical_and(self.keep_feasible, low != high)[columns],
        )


def _numbers(result: Any) -> Floats:
    """A copy, since the function may return the same array each time."""
    try:
        kind: str = np.asarray(result).dtype.kind
        if kind in "iufO":
            return np.array(result, dtype=float)
    except (TypeError, ValueError):
        kind = ""
    advice = ": for a <= b, return a - b" if kind == "b" else ""
    raise InputError(
        f"a constraint must return numbers, 0 or less where it is kept, not {short_repr(result)}{advice}"
    )


def checked_constraints(given: Any, dim: int) -> list[Constraint]:
    """One constraint or several: functions, SciPy's constraint objects, or its older dicts."""
    several = isinstance(given, Iterable) and not isinstance(given, Mapping | str)
    return [_constraint(one, dim) for one in (given if several else [] if given is None else [given])]


def _constraint(given: Any, dim: int) -> Constraint:
    from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

    if isinstance(given, NonlinearConstraint):
        return Constraint(given.fun, given.lb, given.ub, from_scipy=True, keep_feasible=given.keep_feasible)
    if isinstance(given, LinearConstraint):
        matrix: Any = given.A
        if matrix.shape[1] != dim:
            raise InputError(f"a linear constraint has {matrix.shape[1]} columns for {dim} variables")
        return Constraint(matrix.dot, given.lb, given.ub, from_scipy=True, keep_feasible=given.keep_feasible)
    if isinstance(given, Bounds):
        return Constraint(np.asarray, given.lb, given.ub, from_scipy=True, keep_feasible=given.keep_feasible)
    if isinstance(given, Mapping) and callable(given.get("fun")):
        if (kind := str(given.get("type")).lower()) not in ("eq", "ineq"):
            raise InputError(
                f"a constraint's type must be 'eq' or 'ineq', not {short_repr(given.get('type'))}"
            )
        function, args = given["fun"], given.get("args", ())
        return Constraint(lambda x: function(x, *args), 0.0, 0.0 if kind == "eq" else np.inf, from_scipy=True)
    if callable(given):
        return Constraint(given)
    raise InputError(
        f"a constraint must be a function with g(x) <= 0, or one of SciPy's, not {short_repr(given)}"
    )
