"""Points as users give them, to `x0` or to `add`, as rows of `x`."""

import functools
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from swarmkit.arrays import Floats
from swarmkit.errors import InputError, did_you_mean, short_repr
from swarmkit.validation import check_float, check_int, is_labelled

from .space import Space, active, conditions_of, is_sequence, reset_inactive
from .variables import Choice, Real, Variable, is_number, nearest_step, position_of, to_number, to_value

PointsLike: TypeAlias = Mapping[str, Any] | Iterable[Any] | ArrayLike


def rows_inside(space: Space, points: Any, what: str = "x0") -> Floats:
    """One point or several, each a dict or a row of `x`, as rows. All must be within bounds and on steps.

    The value of an inactive variable may be missing, and is ignored.
    """
    listed = _as_params(space, points, what)
    rows = _as_rows(space, listed, _number_on_step)
    for position, column in np.argwhere(np.isnan(rows))[:1].tolist():
        name, place = list(space)[column], f"{what}, row {position + 1}" if len(rows) > 1 else what
        value = _given(space, listed[position], name, place)
        try:
            _number_on_step(space[name], value)
        except InputError as error:
            raise InputError(f"{place}, variable {short_repr(name)}: {error}") from None
    return rows


def rows_anywhere(space: Space, points: Any, what: str) -> tuple[Floats, dict[int, dict[str, Any]]]:
    """As `rows_inside`, but a value may be between steps, out of range, or an unknown option.

    Returns:
        The rows, with `NaN` for an unknown option; and by position, the params of the points that have a
        value outside the space.
    """
    listed = _as_params(space, points, what)
    rows, outside = _as_rows(space, listed, to_number), {}
    for position in np.flatnonzero(np.isnan(rows).any(axis=1)).tolist():
        row, params = rows[position].copy(), {}
        for column, (name, variable) in enumerate(space.items()):
            if not np.isnan(row[column]):
                params[name] = to_value(variable, row[column].item())  # as JSON holds it, whatever its type
            elif _is_blank(listed[position][name]) and name in conditions_of(space):
                params[name] = None  # it may prove to be inactive, once the numbers out of range are in
            else:
                params[name] = _foreign_value(
                    variable, listed[position][name], f"{what}, variable {short_repr(name)}"
                )
                row[column] = math.nan if isinstance(variable, Choice) else params[name]
        for name, exists, number in zip(space, active(space, row), row, strict=True):
            if exists and math.isnan(number):
                _given(space, params, name, what)
            params[name] = params[name] if exists else None
        outside[position] = params
        rows[position] = reset_inactive(space, row)
    return rows, outside


def convert_rows(old: Space, new: Space, rows: Floats) -> Floats:
    """Rows of a space as its revised form has them. An option that has gone is `NaN`, and numbers stay."""
    converted = np.where(active(old, rows), rows, np.nan)
    for column, (before, after) in enumerate(zip(old.values(), new.values(), strict=True)):
        if isinstance(before, Choice) and isinstance(after, Choice) and before.options is not after.options:
            positions = np.array(
                [*(position_of(after, option) for option in before.options), None], dtype=float
            )
            converted[:, column] = positions[np.nan_to_num(converted[:, column], nan=-1).astype(int)]
    return reset_inactive(new, converted)


def _as_rows(space: Space, listed: list[dict[str, Any]], convert: Callable[[Variable, Any], float]) -> Floats:
    """With `NaN` where a variable is active and cannot take its value."""
    rows = np.empty((len(listed), len(space)))
    for column, (name, variable) in enumerate(space.items()):
        rows[:, column] = _as_column(variable, [params[name] for params in listed], convert)
    if not conditions_of(space):
        return rows
    # A condition on a number that is out of range still holds or fails.
    known = rows.copy()
    for position, column in np.argwhere(np.isnan(rows)).tolist():
        name = list(space)[column]
        if is_number(value := listed[position][name]) and not isinstance(space[name], Choice):
            known[position, column] = min(max(value, -1e308), 1e308)
    return np.where(active(space, known), rows, space.bounds[:, 0])


def _as_column(variable: Variable, values: list[Any], convert: Callable[[Variable, Any], float]) -> Any:
    def number(value: Any) -> float:
        try:
            return convert(variable, value)
        except InputError:
            return math.nan

    kinds = set(map(type, values))
    if len(values) < 2 or not kinds <= {float, int, str, bool, type(None)}:
        return list(map(number, values))
    if kinds == {float} and isinstance(variable, Real) and not variable.step:
        numbers = np.array(values)
        return np.where((numbers >= variable.low) & (numbers <= variable.high), numbers, np.nan)
    return list(map(functools.lru_cache(None, typed=True)(number), values))  # steps and options repeat


def _number_on_step(variable: Variable, value: Any) -> float:
    number = to_number(variable, value)
    if (nearest := nearest_step(variable, number)) != number:
        raise InputError(f"{number:.12g} lies between two steps, of which the nearest is {nearest:.12g}")
    return number


def _is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def _given(space: Space, params: Mapping[str, Any], name: str, what: str) -> Any:
    """The value of a variable that is active."""
    if _is_blank(params[name]) and (condition := conditions_of(space).get(name)):
        raise InputError(f"{what} has no value for {short_repr(name)}, though {condition}")
    return params[name]


def _foreign_value(variable: Variable, value: Any, place: str) -> Any:
    """A value that a wider variable of the same kind could take."""
    try:
        return Choice([value]).options[0] if isinstance(variable, Choice) else check_float("the value", value)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _as_params(space: Space, points: Any, what: str) -> list[dict[str, Any]]:
    if is_labelled(points):
        points = _by_label(space, points)
    if isinstance(points, np.ndarray):
        if points.shape[1:] == (len(space),) and not any(isinstance(one, Choice) for one in space.values()):
            return [dict(zip(space, row, strict=True)) for row in points.tolist()]
        points = points.tolist()
    listed = list(points) if is_sequence(points) else [points]
    if listed and not any(isinstance(point, Mapping) or is_sequence(point) for point in listed):
        listed = [listed]
    names = set(space)
    return [
        one if type(one) is dict and one.keys() == names else _point_params(space, one, what)
        for one in listed
    ]


def _by_label(space: Space, table: Any) -> Any:
    """A series or a data frame as dicts, if its labels are names of ours, and else as numbers."""
    if not any(label in space for label in getattr(table, "keys", tuple)()):
        return table.to_numpy()
    return table.to_dict("records") if table.ndim == 2 else table.to_dict()


def _point_params(space: Space, point: Any, what: str) -> dict[str, Any]:
    if is_labelled(point):
        point = _by_label(space, point)
    if isinstance(point, Mapping):
        for name in point:
            if name not in space:
                hint = did_you_mean(str(name), space)
                raise InputError(f"{what} names {short_repr(name)}, not a variable{hint}")
        if missing := [name for name in space if name not in point and name not in conditions_of(space)]:
            raise InputError(f"{what} has no value for {short_repr(missing[0])}")
        return {name: point.get(name) for name in space}
    values = list(point) if is_sequence(point) else [point]
    if len(values) != len(space):
        raise InputError(f"a point of {what} has {len(values)} values, but the space has {len(space)}")
    params = dict(zip(space, values, strict=True))
    for name, variable in space.items():
        if isinstance(variable, Choice) and not isinstance(params[name], str | None | bool):
            if _is_blank(params[name]) and name in conditions_of(space):
                continue
            label = f"{what}, variable {short_repr(name)}: the option's position"
            params[name] = variable.options[check_int(label, params[name], 0, len(variable.options) - 1)]
    return params
