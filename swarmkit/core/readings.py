"""One candidate's result in any form that users give, as named outputs."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from swarmkit.arrays import Floats
from swarmkit.errors import InputError, short_repr
from swarmkit.io.text import fold_case
from swarmkit.validation import as_number, is_labelled

from .coercion import as_constraints, as_floats
from .evaluation import Evaluation, Kinks, as_evaluation, as_kinks, has_violations
from .fit import MAX_CURVE_LENGTH
from .goal import FIXED_NAMES, RESIDUALS, Goal, Score, is_nan, sum_of_squares
from .notes import listed_notes

MAX_OUTPUTS = 20_000


class Reading(NamedTuple):
    """All that was told of one candidate in one call."""

    outputs: dict[str, Any]
    """A float or a curve by name, objectives included. `NaN` was told as failed."""
    violation: float | None = None
    """`None` if it was not given."""
    constraints: Floats | None = None
    constraint_names: tuple[str, ...] = ()
    kinks: Kinks | None = None
    notes: Mapping[str, Any] | None = None
    is_dict: bool = False
    """If so, the violation comes on top of the constraints, as in a sheet. Else it includes them."""

    @property
    def is_empty(self) -> bool:
        """Has it nothing but notes?"""
        return not self.outputs and self.violation is None and self.constraints is None

    @property
    def has_numbers(self) -> bool:
        """Has it an output that is not told as failed?"""
        return not all(map(is_nan, self.outputs.values()))


class Reader:
    """Reads results for a goal. Names take the spelling of the goal's, or of the `earlier` ones."""

    def __init__(self, goal: Goal, earlier: Iterable[str] = ()) -> None:
        self._goal = goal
        self._declared = {*goal.objectives, *goal.names, RESIDUALS}
        self._known = dict.fromkeys([*goal.objectives, *goal.names, *earlier, *FIXED_NAMES])

    def read(self, results: Any, count: int) -> list[Reading]:
        """The results of `count` candidates: a list with one for each, or one thing for all."""
        if isinstance(results, Iterator):
            results = list(results)
        elif self._is_by_name(results):
            results = split(results, count)
        if not isinstance(results, list | tuple) or not any(map(self._stands_alone, results)):
            return self._rows(results, count)
        if len(results) != count:
            raise InputError(f"got {len(results)} results for {count} candidates: give one result for each")
        return list(map(self.read_one, results))

    def read_one(self, result: Any) -> Reading:
        """The result of one candidate."""
        return self._from_dict(result) if self._is_by_name(result) else self._rows(result, 1)[0]

    def _stands_alone(self, result: Any) -> bool:
        return isinstance(result, Evaluation) or self._is_by_name(result)

    def _is_by_name(self, given: Any) -> bool:
        if is_labelled(given):  # a series may just as well be labelled by id
            labels: Iterable[Any] = getattr(given, "keys", tuple)()
            return any(
                isinstance(one, str) and spelt(one, self._declared) in self._declared for one in labels
            )
        return isinstance(given, Mapping)

    def _rows(self, given: Any, count: int) -> list[Reading]:
        names = list(self._goal.objectives)
        evaluation = as_evaluation(given, count, len(names))
        constraints, kinks, readings = evaluation.constraints, evaluation.kinks, []
        for place, values in enumerate(evaluation.values.reshape(count, len(names)).tolist()):
            outputs, violation = dict(zip(names, values, strict=True)), evaluation.violations.item(place)
            if evaluation.residuals is not None and not np.isnan(row := evaluation.residuals[place]).all():
                is_derived = len(names) == 1 and math.isclose(values[0], sum_of_squares(row), rel_tol=1e-12)
                outputs = ({} if is_derived else outputs) | {RESIDUALS: row.copy()}
            reading = Reading(
                self._checked(outputs),
                violation if has_violations(evaluation) or math.isnan(violation) else None,
                None if constraints is None else constraints[place],
                evaluation.constraint_names,
                kinks and Kinks(kinks.pieces[place], kinks.groups),
                evaluation.notes[place] if evaluation.notes else None,
            )
            readings.append(reading)
        return readings

    def _from_dict(self, given: Any) -> Reading:
        outputs, notes, levels, fixed = dict[str, Any](), dict[str, Any](), dict[str, Any](), dict[str, Any]()
        for key, told in given.items():
            name = self._spelling(key, given)
            prefix, _, constraint = name.partition(".")
            if name in self._declared:
                outputs[name] = self._declared_output(name, told)
            elif name in FIXED_NAMES:
                fixed[name] = told
            elif constraint and prefix.casefold() == "constraints":
                levels[constraint] = told
            elif (output := _as_output(told)) is None:
                notes[name] = told
            elif name in self._known or not is_nan(output):  # an empty cell may belong to a column of notes
                outputs[name] = output
        self._known.update(dict.fromkeys(outputs))
        if len(self._known) > MAX_OUTPUTS:
            raise InputError(f"a run takes up to {MAX_OUTPUTS:,} named outputs: join them in curves")
        if (own_notes := fixed.get("notes")) is not None and not is_nan(own_notes):
            notes |= own_notes if isinstance(own_notes, Mapping) else {"notes": own_notes}
        constraints = fixed.get("constraints")
        if levels:
            if not isinstance(constraints, Mapping | None):
                raise InputError("give all constraints by name, or all as one list")
            constraints = {**(constraints or {}), **levels}
        (kept_notes,) = listed_notes([notes or None], 1) or [None]
        outputs, violation = self._checked(outputs), fixed.get("violation")
        violation = None if violation is None else as_number(violation, "a violation")
        row, names = None, tuple[str, ...]()
        if constraints is not None:
            table, names = as_constraints(constraints, 1)
            row = table[0] if table.size else None
            if violation is None and np.isnan(table).any():
                violation = math.nan
        return Reading(
            outputs, violation, row, names, self._kinks(fixed.get("kinks")), kept_notes, is_dict=True
        )

    def _kinks(self, given: Any) -> Kinks | None:
        if given is None:
            return None
        if not (isinstance(given, list | tuple) and len(given) == 2):
            raise InputError(f"kinks must be a pair (pieces, groups), not {short_repr(given)}")
        pieces, groups = as_kinks(given[0], given[1], 1, len(self._goal.objectives))
        return Kinks(pieces[0], groups)

    def _spelling(self, key: object, given: Any) -> str:
        if not isinstance(key, str) or not key.strip():
            raise InputError(
                f"an output's name must be text that is not blank, not {short_repr(key)}: "
                "give the results as a list in the order of the ids, with a dict by name for each"
            )
        name = spelt(key, self._known)
        return key if name != key and name in given else name  # two spellings side by side are two outputs

    def _declared_output(self, name: str, told: Any) -> Any:
        fit = self._goal.fit
        if name in self._goal.objectives and (fit is None or name not in fit.measured):
            return as_number(told, f"the output {short_repr(name)}")
        numbers = as_floats(told, f"number of the output {short_repr(name)}").squeeze()
        if numbers.ndim > 1 or not 0 < numbers.size <= MAX_CURVE_LENGTH:
            raise InputError(
                f"the output {short_repr(name)} must be a number or a flat list of up to "
                f"{MAX_CURVE_LENGTH:,}, not of the shape {numbers.shape}"
            )
        if np.isnan(numbers).all():
            return math.nan
        return np.atleast_1d(numbers) if numbers.ndim or name == RESIDUALS else numbers.item()

    def _checked(self, outputs: dict[str, Any]) -> dict[str, Any]:
        goal, first = self._goal, next(iter(self._goal.objectives))
        if RESIDUALS in outputs and RESIDUALS not in goal.objectives:
            if is_nan(outputs[RESIDUALS]):
                del outputs[RESIDUALS]
                outputs.setdefault(first, math.nan)
            elif goal.fit is None and first not in outputs and goal.residuals(outputs) is None:
                raise InputError(
                    "residuals make one sum of squares to minimise, which is not this run's goal"
                )
        has_value = RESIDUALS in outputs or not is_nan(outputs.get(first, math.nan))
        if has_value and goal.fit is not None and outputs.keys().isdisjoint(goal.fit.measured):
            raise InputError(
                f"this run fits the outputs {short_repr(list(goal.fit.measured))}, and works out the value "
                "from them: give a dict with those outputs by name"
            )
        return outputs


def spelt(name: str, known: Mapping[str, Any] | set[str]) -> str:
    """The known name that differs from this one in letter case at most, or else this one."""
    if name in known:
        return name
    folded = fold_case(name)
    return next((one for one in known if fold_case(one) == folded), name)


def _as_output(told: Any) -> Any:
    """A number or a curve. Anything else gives `None`, and is kept as a note."""
    if isinstance(told, bool | np.bool_ | str | Mapping):
        return None
    try:
        numbers = as_floats(told, "number").squeeze()
    except InputError:
        return None
    if numbers.ndim > 1 or not numbers.size:
        return None
    if numbers.size > MAX_CURVE_LENGTH:
        raise InputError(f"a curve may have up to {MAX_CURVE_LENGTH:,} numbers, not {numbers.size:,}")
    return numbers if numbers.ndim else numbers.item()


def split(columns: Any, count: int) -> list[Any]:
    """A dict of columns, or a data frame, as a dict of outputs for each of `count` candidates."""
    if count == 1:
        return [dict(columns.items())]
    rows: list[dict[Any, Any]] = [{} for _ in range(count)]
    for name, column in columns.items():
        if not isinstance(name, str):
            raise InputError(f"the results must be a list in the order of the ids, not {short_repr(columns)}")
        if isinstance(column, Mapping):
            column = {str(key): entries for key, entries in column.items()}
            column = split(column, count)
        elif name == "kinks" and isinstance(column, tuple) and np.ndim(column[0]) == 2:
            column = [(pieces, column[1]) for pieces in column[0]]
        is_column = isinstance(column, list | tuple) or getattr(column, "ndim", 0) > 0
        if not is_column or len(column) != count:
            raise InputError(
                f"{short_repr(name)} must have an entry for each of the {count} candidates, "
                f"not {short_repr(column)}: or give a list in the order of the ids, with a dict for each"
            )
        for row, entry in zip(rows, column, strict=True):
            row[name] = entry
    return rows


def excess(constraints: Floats | None) -> float:
    """The sum of the positive levels of those constraints that were measured."""
    return 0.0 if constraints is None else float(np.fmax(constraints, 0).sum())


def assess(goal: Goal, result: Any) -> Score:
    """The score of one candidate's result, whose violation includes any that was told.

    Raises:
        InputError: If `tell` would refuse the result.
    """
    reading = Reader(goal).read_one(result)
    score, told = goal.score(reading.outputs), reading.violation
    if told is None or reading.is_dict:
        told = (told or 0.0) + excess(reading.constraints)
    return score._replace(violation=score.violation + told)
