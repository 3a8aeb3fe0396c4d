"""Numbers in the forms that users give, as arrays."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from swarmkit.arrays import Floats
from swarmkit.errors import InputError, short_repr
from swarmkit.validation import as_number, is_labelled

_FLOAT = np.dtype(float)


def as_floats(given: Any, what: str) -> Floats:
    """A copy, since a simulator may write every result into the same array."""
    if isinstance(given, float) or (type(given) is np.ndarray and given.dtype == float):
        return np.array(given)
    try:
        array = np.asanyarray(given)
    except ValueError:  # rows of unequal lengths
        raise InputError(
            f"each {what} must be one number, in rows of one length, not {short_repr(given)}"
        ) from None
    except (RuntimeError, TypeError):  # such as PyTorch's tensors that need a gradient
        return np.array([as_number(one, f"a {what}") for one in listed(given)])
    if type(array) is np.ndarray and array.dtype.kind in "fiub":
        return array.astype(float)
    items = array.ravel().tolist()  # a masked one is None
    return np.array([as_number(one, f"a {what}") for one in items]).reshape(array.shape)


def as_constraints(given: Any, count: int) -> tuple[Floats, tuple[str, ...]]:
    """A row for each of `count` candidates; and the columns' names, if each was given one of its own."""
    if count == 1 and type(given) is list and all(isinstance(part, float) for part in given):
        return np.array([given]), ()  # the usual case, once for each evaluation
    by_name = isinstance(given, Mapping)
    names = tuple(map(str, given)) if by_name else ()
    if by_name:
        given = list(given.values())
    is_list = isinstance(given, list | tuple)
    for part in given if is_list else [given]:
        if isinstance(part, bool) or getattr(getattr(part, "dtype", None), "kind", "") == "b":
            raise InputError(
                f"a constraint must be a number, 0 or less where it is kept, not {short_repr(part)}: "
                "for a <= b, give a - b"
            )
    if count == 1 and is_list and any(isinstance(part, np.ndarray | list | tuple) for part in given):
        given = np.concatenate([as_floats(part, "constraint").ravel() for part in given])
    table = as_floats(given, "constraint")
    if table.ndim < 2:
        table = table.reshape((1, -1) if count == 1 else (-1, 1))
    elif by_name:
        table = table.T
    if len(table) != count or table.ndim > 2:
        raise InputError(
            f"constraints must have a row for each of the {count} values, not the shape {table.shape}: "
            "join several with numpy.column_stack([g1, g2])"
        )
    return table, names if len(names) == table.shape[1] else ()


def listed(given: Any) -> Iterable[Any]:
    """The items of a list, an array or a series. Anything else is one item."""
    if is_labelled(given):
        given = given.to_numpy()
    single = (
        isinstance(given, str | bytes) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0
    )
    return [given] if single else given


def as_numbers(results: Any, count: int, what: str) -> Floats:
    """One number for each of `count` candidates, as an array."""
    if type(results) is not np.ndarray or results.dtype is not _FLOAT or results.ndim != 1:
        if isinstance(results, Mapping | set | frozenset):
            raise InputError(f"the {what}s must be a list in the order of the ids, not {short_repr(results)}")
        results = np.array([as_number(one, f"a {what}") for one in listed(results)], dtype=float)
    if len(results) != count:
        raise InputError(f"got {len(results)} {what}s for {count} candidates: give one {what} for each")
    return results  # type: ignore[no-any-return]


def as_value_table(given: Any, count: int, objectives: int) -> Floats:
    """A row of values for each candidate. One `None` or `NaN` stands for a whole row."""
    rows = list(listed(given))
    is_arrays = type(given) is tuple and all(getattr(one, "shape", ()) == (count,) for one in rows)
    if is_arrays and len(rows) == objectives and count > 1:  # in a square table, they would pass for rows
        raise InputError(
            "give a row of values for each candidate, not an array for each objective: "
            "join them with numpy.column_stack([f1, f2])"
        )
    if count == 1 and len(rows) != 1:
        rows = [rows]
    if len(rows) != count:
        raise InputError(
            f"got {len(rows)} results for {count} candidates: give a row of {objectives} values for each"
        )
    table = np.empty((count, objectives))
    for position, row in enumerate(rows):
        if isinstance(row, Mapping):
            raise InputError(f"give the values in the order of the objectives, not {short_repr(row)}")
        numbers = [as_number(one) for one in listed(row)]
        if len(numbers) != objectives and not (len(numbers) == 1 and math.isnan(numbers[0])):
            raise InputError(
                f"the run has {objectives} objectives, so give a value for each, not {short_repr(row)}"
            )
        table[position] = numbers
    return table
