"""The results of a batch of candidates, as arrays."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from attrs import asdict, field, frozen
from numpy.typing import ArrayLike

from swarmkit.arrays import Floats, Ints
from swarmkit.errors import InputError, short_repr

from .coercion import as_constraints, as_floats, as_numbers, as_value_table
from .notes import NotesLike, listed_notes
from .padding import stack_padded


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
        names: tuple[str, ...] = ()
        if constraints is not None:
            constraints, names = as_constraints(constraints, count)
            if violations is None:
                violations = np.maximum(constraints, 0).sum(axis=1)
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
        kinks = kinks and as_kinks(*kinks, count, math.prod(values.shape[1:]))
        self.__attrs_init__(values, violations, constraints, notes, kinks, residuals)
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


def as_kinks(pieces: ArrayLike, groups: ArrayLike, count: int, objectives: int) -> Kinks:
    """The checked kinks of `count` candidates."""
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


def as_evaluation(result: Any, count: int, objectives: int = 1) -> Evaluation:
    """The results of `count` candidates in any of the forms that users give, checked.

    The values of what it returns have the shape `(count,)`, or `(count, objectives)` if there are several.
    """
    shape = (count,) if objectives == 1 else (count, objectives)
    if isinstance(result, Evaluation):
        return result if result.values.shape == shape else _reshaped(result, count, objectives)
    if type(result) is np.ndarray and result.shape == shape and result.dtype == float:
        return Evaluation(result)
    if isinstance(result, Iterator):
        result = list(result)
    if isinstance(result, list | tuple) and Evaluation in map(type, result):
        if len(result) != count:
            raise InputError(f"got {len(result)} values for {count} candidates: give one value for each")
        return stack([as_evaluation(one, 1, objectives) for one in result])
    if objectives > 1:
        return Evaluation(as_value_table(result, count, objectives))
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
        values = as_value_table(values, count, objectives)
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
