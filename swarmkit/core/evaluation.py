"""The results of a batch of candidates, and the forms in which users give them."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from attrs import asdict, field, frozen
from numpy.typing import ArrayLike

from swarmkit.arrays import Floats, Ints
from swarmkit.errors import InputError, short_repr
from swarmkit.validation import as_number, is_labelled

from .notes import NotesLike, listed_notes
from .padding import stack_padded

_FLOAT = np.dtype(float)


class Kinks(NamedTuple):
    """The objective is a smooth function plus the largest piece of each group."""

    pieces: Floats
    """A row for each candidate, and a column for each smooth piece."""
    groups: Ints
    """The group of each piece, from 0. With `m` objectives, group `k` is part of objective `k % m`."""


@frozen(eq=False, init=False)
class Evaluation:
    """The results of one candidate, or of a batch. It keeps copies of what it is given.

    Args:
        values: A value for each candidate; `None` or `NaN` for a failure. With several objectives, a row of
            values for each candidate.
        violations: How far each candidate breaks the constraints; 0 is feasible. By default it is the sum
            of the constraints' positive parts.
        constraints: The levels of `g(x) <= 0`, as a row for each candidate or as a dict by name. For one
            candidate, a flat list. They guide the search even where the value is `None`.
        notes: Side results to keep with the trial: a dict for one candidate, or a list with one for each.
        kinks: `(pieces, groups)`, if the objective is a smooth function plus maxima or absolute values.
            `pieces` has a row for each candidate, and `groups` numbers its columns from 0; the objective
            contains the largest piece of each group. Local refinement then converges as on a smooth problem.
            With `m` objectives, group `k` belongs to the objective in column `k % m`.
        residuals: Differences between a model and its data: a flat list for one candidate, or a row for each.
            The value is then by default their sum of squares, and the search models each of them.

    Raises:
        InputError: If something is not a number, or the lengths do not fit.

    Examples:
        >>> import swarmkit as sk
        >>> result = sk.Evaluation(3.5, constraints={"stress": -2.0, "sag": 0.25}, notes={"mesh": "fine"})
        >>> result.violations
        array([0.25])
    """

    values: Floats
    violations: Floats
    constraints: Floats | None
    constraint_names: tuple[str, ...] = field(init=False)  # so that attrs.evolve does not pass them
    """The names of the constraints' columns, if they were given by name."""
    notes: list[Mapping[str, Any] | None] | None
    kinks: Kinks | None
    residuals: Floats | None
    _has_violations: bool = field(init=False, repr=False)

    def __init__(
        self,
        values: ArrayLike | Sequence[float | None] | None = None,
        violations: ArrayLike | None = None,
        constraints: ArrayLike | Sequence[Any] | Mapping[str, Any] | None = None,
        *,
        notes: NotesLike = None,
        kinks: tuple[ArrayLike, ArrayLike] | None = None,
        residuals: ArrayLike | None = None,
    ) -> None:
        has_violations = violations is not None
        if residuals is not None:
            residuals = np.atleast_2d(as_floats(residuals, "residual"))
            with np.errstate(all="ignore"):
                values = np.square(residuals).sum(axis=-1) if values is None else values
        values = as_floats(values, "value")
        if values.ndim == 0:
            values = values.reshape(1)
        elif values.ndim == 1 < len(values) and _for_one(len(values), violations, constraints, notes, kinks):
            values = values[None]  # the objectives of one candidate
        count = len(values)
        names = tuple(map(str, constraints)) if isinstance(constraints, Mapping) else ()
        if constraints is not None:
            constraints = _constraint_table(constraints, count)
            if violations is None:
                violations = np.maximum(constraints, 0).sum(axis=1)
            if len(names) != constraints.shape[1]:  # some name stands for several
                names = ()
        violations = np.zeros(count) if violations is None else as_floats(violations, "violation").reshape(-1)
        if len(violations) != count:
            raise InputError(
                f"got {len(violations)} violations for {count} values: "
                "give one for each, or name your g(x) <= 0 as constraints=[...]"
            )
        notes = listed_notes(notes, count)
        if residuals is not None and (residuals.ndim > 2 or len(residuals) != count or not residuals.size):
            raise InputError(
                "residuals must be a flat list for one candidate, or a row for each value, "
                f"not of the shape {residuals.shape}"
            )
        self.__attrs_init__(
            values, violations, constraints, notes, kinks and _kinks(values, *kinks), residuals
        )
        _label(self, names, has_violations)

    def __setstate__(self, fields: dict[str, Any]) -> None:
        for name, value in ({"residuals": None, "_has_violations": True} | fields).items():  # 0.2 lacks them
            object.__setattr__(self, name, value)

    def __getstate__(self) -> dict[str, Any]:
        return asdict(self, recurse=False)


def _label(evaluation: Evaluation, names: tuple[str, ...], has_violations: bool) -> None:
    object.__setattr__(evaluation, "constraint_names", names)
    object.__setattr__(evaluation, "_has_violations", has_violations)


def has_violations(evaluation: Evaluation) -> bool:
    """Were the violations given, and not filled in by default?"""
    return evaluation._has_violations


def _for_one(count: int, violations: Any, constraints: Any, notes: Any, kinks: Any) -> bool:
    """Do the other arguments show that a flat list of values belongs to one candidate?"""
    if isinstance(notes, Mapping) or np.isscalar(violations) or (kinks and np.ndim(kinks[0]) == 1):
        return True
    if constraints is None:
        return False
    if isinstance(constraints, Mapping):
        return any(np.ndim(level) == 0 for level in constraints.values())
    if isinstance(constraints, list | tuple):
        numbers = sum(np.ndim(one) == 0 for one in constraints)
        return 0 < numbers < len(constraints) or (numbers == len(constraints) != count)
    return getattr(constraints, "ndim", 0) < 2 and np.size(constraints) != count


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


def _constraint_table(given: Any, count: int) -> Floats:
    """A row for each of `count` candidates, and a column for each constraint."""
    if count == 1 and type(given) is list and all(isinstance(part, float) for part in given):
        return np.array([given])  # the usual case, once for each evaluation
    by_name = isinstance(given, Mapping)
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
    return table


def _kinks(values: Floats, pieces: ArrayLike, groups: ArrayLike) -> Kinks:
    count, objectives = len(values), math.prod(values.shape[1:])
    table, numbers = np.atleast_2d(as_floats(pieces, "piece")), np.asarray(groups)
    whole = not numbers.size or (
        numbers.dtype.kind in "iu" and 0 <= numbers.min() <= numbers.max() < numbers.size * objectives
    )
    if not whole or table.shape != (count, *numbers.shape) or numbers.ndim != 1:
        raise InputError(
            f"kinks must be (pieces, groups): a row of pieces for each of the {count} values, "
            "and a group's number, from 0, for each column"
        )
    return Kinks(table, numbers.astype(np.int64))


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


def _value_table(given: Any, count: int, objectives: int) -> Floats:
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


def as_evaluation(result: Any, count: int, objectives: int = 1) -> Evaluation:
    """The results of `count` candidates in any of the forms that users give, checked.

    The values of what it returns have the shape `(count,)`, or `(count, objectives)` if there are several.
    """
    shape = (count,) if objectives == 1 else (count, objectives)
    if isinstance(result, Evaluation):
        return result if result.values.shape == shape else _reshaped(result, count, objectives)
    if type(result) is np.ndarray and result.shape == shape and result.dtype is _FLOAT:
        return Evaluation(result)
    if isinstance(result, Iterator):
        result = list(result)
    if isinstance(result, list | tuple) and Evaluation in map(type, result):
        if len(result) != count:
            raise InputError(f"got {len(result)} values for {count} candidates: give one value for each")
        return stack([as_evaluation(one, 1, objectives) for one in result])
    if objectives > 1:
        return Evaluation(_value_table(result, count, objectives))
    is_pair = isinstance(result, tuple) and len(result) == 2 and np.ndim(result[0]) > 0 and count != 2
    if is_pair or (count > 1 and not isinstance(result, Iterable)):
        raise InputError(
            f"the objective must return a value for each of its {count} rows, not {short_repr(result)}: "
            "return an array, or swarmkit.Evaluation(values, constraints=...)"
        )
    return Evaluation(as_numbers(result, count, "value"))


def _reshaped(result: Evaluation, count: int, objectives: int) -> Evaluation:
    values, violations, constraints = result.values, result.violations, result.constraints
    names = result.constraint_names
    if objectives > 1:
        if count == 1 and values.shape == (objectives,):  # it was taken for so many candidates
            violations = violations.sum(keepdims=True)
            constraints, names = None if constraints is None else constraints.T.reshape(1, -1), ()
        values = _value_table(values, count, objectives)
    elif values.shape == (1, count) and count > 1:
        raise InputError(
            f"got {count} values, with the constraints, violation or notes of one candidate: give a row of "
            "constraints for each, as from numpy.column_stack([g1, g2]), and a list of violations or notes"
        )
    else:
        values = as_numbers(values, count, "value")
    fields = values, violations, constraints, result.notes, result.kinks, result.residuals
    return _assemble(fields, names, has_violations(result))


def _assemble(fields: tuple[Any, ...], names: tuple[str, ...], has_violations: bool) -> Evaluation:
    evaluation = object.__new__(Evaluation)
    evaluation.__attrs_init__(*fields)
    _label(evaluation, names, has_violations)
    return evaluation


def take(evaluation: Evaluation, which: slice) -> Evaluation:
    """The results of some of the candidates."""
    parts = evaluation.values, evaluation.violations, evaluation.constraints, evaluation.notes
    kinks, residuals = evaluation.kinks, evaluation.residuals
    fields = (
        *(None if part is None else part[which] for part in parts),
        kinks and Kinks(kinks.pieces[which], kinks.groups),
        None if residuals is None else residuals[which],
    )
    return _assemble(fields, evaluation.constraint_names, has_violations(evaluation))


def stack(parts: Sequence[Evaluation]) -> Evaluation:
    """Checked evaluations as one. Named constraints line up by name, and what a part lacks is `NaN`."""
    if len(parts) == 1:
        return parts[0]
    counts = [len(part.values) for part in parts]
    names = tuple(dict.fromkeys(name for part in parts for name in part.constraint_names))
    notes = kinks = None
    if any(part.notes for part in parts):
        notes = [
            one for part, count in zip(parts, counts, strict=True) for one in part.notes or [None] * count
        ]
    if groups := [part.kinks.groups for part in parts if part.kinks]:
        pieces = stack_padded([part.kinks and part.kinks.pieces for part in parts], counts)
        kinks = Kinks(pieces, max(groups, key=len))
    constraints = stack_padded([_constraints_by_name(part, names) for part in parts], counts)
    values = np.concatenate([part.values for part in parts])
    violations = np.concatenate([part.violations for part in parts])
    residuals = None
    if lengths := {part.residuals.shape[1] for part in parts if part.residuals is not None}:
        if len(lengths) > 1:
            raise InputError(f"each result must have as many residuals as the others, not {sorted(lengths)}")
        residuals = stack_padded([part.residuals for part in parts], counts)
    fields = values, violations, constraints if constraints.size else None, notes, kinks, residuals
    return _assemble(fields, names, any(map(has_violations, parts)))


def _constraints_by_name(evaluation: Evaluation, names: Sequence[str]) -> Floats | None:
    """The constraints with a column for each of `names`, if they have names at all."""
    table, own = evaluation.constraints, evaluation.constraint_names
    if table is None or not own or own == tuple(names):
        return table
    aligned = np.full((len(table), len(names)), np.nan)
    aligned[:, [names.index(name) for name in own]] = table
    return aligned
