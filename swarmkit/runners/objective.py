"""What `minimize` was given, a function or a problem and its constraints, as one thing to evaluate."""

import copy
import functools
import inspect
from collections.abc import Callable, Mapping, Sequence, Sized
from typing import Any, Self, TypeAlias

import numpy as np

from swarmkit.arrays import Floats
from swarmkit.core.evaluation import Evaluation, as_evaluation, stack
from swarmkit.core.goal import Goal
from swarmkit.core.problem import Problem, evaluate_for_run
from swarmkit.core.readings import assess, spelt, split
from swarmkit.errors import InputError, short_repr
from swarmkit.space.space import Space, is_named, is_sequence, objective_argument
from swarmkit.space.variables import Choice, position_of
from swarmkit.validation import as_number, is_labelled

from .constraints import Constraint

Results: TypeAlias = Evaluation | list[Any]
"""Of a batch. A list has an entry for each candidate, in any form that `tell` takes."""


class UserObjective:
    """Calls the user's objective and constraints, and checks what they return.

    `space` is the one that they were written for. The columns of `constraints` come before those that the
    objective returns itself.
    """

    def __init__(
        self,
        source: Problem | Callable[..., object],
        space: Space,
        goal: Goal,
        vectorized: bool,
        constraints: list[Constraint],
        equality_tolerance: float,
    ) -> None:
        self._source, self._space, self._vectorized = source, space, vectorized
        self._constraints, self._equality_tolerance = constraints, equality_tolerance
        self._argument: Callable[[Floats], Any] = functools.partial(objective_argument, space)
        self._guarded = any(np.any(one.keep_feasible) for one in constraints)
        self.goal = goal
        self._is_plain = not constraints and len(goal.objectives) == 1 and goal.is_plain
        self.batched = vectorized or isinstance(source, Problem)
        """Is a batch evaluated in one call?"""
        self._takes_rows = self.batched or any(one.from_scipy for one in constraints)
        """Does some function get rows of `x`, in which a choice is its option's position?"""
        self._positions: dict[int, Floats] = {}

    def revised(self, goal: Goal, space: Space) -> Self:
        """For a run that has been revised, and has this goal and space now."""
        other = copy.copy(self)
        other.goal, other._is_plain = goal, False
        other._argument = functools.partial(objective_argument, space)
        if self._takes_rows:
            other._positions = _positions_in(self._space, space)
        return other

    def _own_rows(self, X: Floats) -> Floats:
        """A copy, in which each option has the position that the user's functions know it by."""
        X = X.copy()
        for column, positions in self._positions.items():
            X[:, column] = positions[X[:, column].astype(int)]
        return X

    def one(self, row: Floats, seed: int, id: int, with_constraints: bool) -> Any:
        """The result of one candidate. A bare number stays one, which is much quicker."""
        if self._is_plain and not self.batched:
            result = self._source(self._argument(row))  # type: ignore[operator]
            return result if isinstance(result, float) else _only(self._single(result))
        return _only(self.batch(row[None], seed, [id], with_constraints))

    def batch(self, X: Floats, seed: int, ids: Sequence[int], with_constraints: bool) -> Results:
        """The results of any number of candidates."""
        if not self._constraints:
            return self._evaluate(X, seed, ids, with_constraints)
        if not self._guarded:
            results = self._evaluate(X, seed, ids, with_constraints)
            return self._constrained(results, self._excesses(X)[0])
        excesses, must_hold = self._excesses(X)
        parts = []
        for row, id, excess in zip(X, ids, excesses, strict=True):
            results = as_evaluation([None], 1, len(self.goal.objectives))
            if not (excess[must_hold] > 0).any():
                results = self._evaluate(row[None], seed, [id], with_constraints)
            parts.append(_only(self._constrained(results, excess[None])))
        return joined(parts, len(self.goal.objectives))

    def _evaluate(self, X: Floats, seed: int, ids: Sequence[int], with_constraints: bool) -> Results:
        source, count = self._source, len(self.goal.objectives)
        if isinstance(source, Problem):
            seeds = np.full(len(ids), seed)
            return evaluate_for_run(source, self._own_rows(X), seeds, np.array(ids), with_constraints, count)
        if not self._vectorized:
            return self._single(source(self._argument(X[0])))
        result: Any = source(self._own_rows(X))
        if self._is_by_name(result):
            result = split(result, len(X))
        if isinstance(result, list) and len(result) == len(X) and any(map(self._is_by_name, result)):
            return [self._outputs(one) if self._is_by_name(one) else one for one in result]
        return as_evaluation(result, len(X), count)

    def _single(self, result: Any) -> Results:
        if self._is_by_name(result):
            return [self._outputs(result)]
        if (count := len(self.goal.objectives)) > 1:
            return as_evaluation(result if isinstance(result, Evaluation) else [result], 1, count)
        if isinstance(result, Evaluation):
            return as_evaluation(result, 1)
        if self.goal.fit is not None and result is not None and not isinstance(result, float):
            raise self._lacks_outputs(short_repr(result))
        if isinstance(result, Sized) and is_sequence(result) and len(result) > 1:
            raise InputError(
                f"the objective must return one real number, not {short_repr(result)}: with constraints, "
                "return swarmkit.Evaluation(value, constraints=[...]); for two objectives, pass "
                "objectives=2; for a sum of squares, return swarmkit.Evaluation(residuals=[...])"
            )
        return Evaluation(as_number(result, "the objective's result"))

    def _is_by_name(self, result: Any) -> bool:
        """Is it a dict, or a data frame or series with one of the goal's names?"""
        labels: Any = getattr(result, "keys", tuple)() if is_labelled(result) else ()
        names = set(self.goal.names)
        return isinstance(result, Mapping) or any(spelt(str(one), names) in names for one in labels)

    def _outputs(self, result: Any) -> dict[str, Any]:
        """A checked copy, since a simulator may write every result into the same dict and arrays."""
        outputs = {name: _copied(one) for name, one in result.items()}
        if not outputs or not set(assess(self.goal, outputs).missing).isdisjoint(self._needed):
            raise self._lacks_outputs(f"with {short_repr(list(outputs))}")
        return outputs

    @property
    def _needed(self) -> list[str]:
        return list(self.goal.objectives if self.goal.fit is None else self.goal.fit.measured)

    def _lacks_outputs(self, given: str) -> InputError:
        needed = short_repr(self._needed)
        return InputError(f"the objective must return a dict with the outputs {needed}, not {given}")

    def _excesses(self, X: Floats) -> tuple[Floats, np.ndarray]:
        parts = [one.excesses(self._levels(one, X), self._equality_tolerance) for one in self._constraints]
        return np.hstack([table for table, _ in parts]), np.concatenate([kept for _, kept in parts])

    def _levels(self, constraint: Constraint, X: Floats) -> Floats:
        if constraint.from_scipy:
            return constraint.of_each(self._own_rows(X))
        if self._vectorized:
            return constraint.of_batch(self._own_rows(X))
        return constraint.of_each(map(self._argument, X))

    def _constrained(self, evaluation: Results, excesses: Floats) -> Results:
        if isinstance(evaluation, list):
            return [self._with_excess(one, row) for one, row in zip(evaluation, excesses, strict=True)]
        own, violations = evaluation.constraints, evaluation.violations
        if own is None:
            own = violations[:, None] if isinstance(self._source, Problem) else excesses[:, :0]
        table: Any = np.hstack((excesses, own))
        if evaluation.constraint_names:
            names = [f"constraints[{column}]" for column in range(excesses.shape[1])]
            table = dict(zip([*names, *evaluation.constraint_names], table.T, strict=True))
        violations = violations + np.maximum(excesses, 0).sum(axis=1)
        return Evaluation(
            evaluation.values,
            violations,
            table,
            notes=evaluation.notes,
            kinks=evaluation.kinks,
            residuals=evaluation.residuals,
        )

    def _with_excess(self, result: Any, excess: Floats) -> Any:
        if not isinstance(result, dict):
            return self._constrained(as_evaluation([result], 1, len(self.goal.objectives)), excess[None])
        own = result.get("constraints")
        if isinstance(own, Mapping) or any(str(name).lower().startswith("constraints.") for name in result):
            ours = {f"constraints[{column}]": level for column, level in enumerate(excess)}
            return result | {"constraints": ours | dict(own or {})}
        return result | {"constraints": np.append(excess, [] if own is None else own)}


def _only(results: Results) -> Any:
    return results[0] if isinstance(results, list) else results


def _positions_in(own: Space, revised: Space) -> dict[int, Floats]:
    """For each column of a choice, the positions in our own space of the options that it has now."""
    positions = {}
    for column, ((name, now), before) in enumerate(zip(revised.items(), own.values(), strict=True)):
        if isinstance(now, Choice) and isinstance(before, Choice):
            known = [position_of(before, option) for option in now.options]
            if None in known:
                raise InputError(
                    f"a revision has given {name} the option {short_repr(now.options[known.index(None)])}, "
                    "but your functions get an option's position: call minimize with a space that has it"
                )
            positions[column] = np.array(known, dtype=float)
    return positions


def _copied(output: Any) -> Any:
    if isinstance(output, Mapping):
        return {name: _copied(one) for name, one in output.items()}
    return output.copy() if isinstance(output, list | np.ndarray) or is_labelled(output) else output


def joined(results: list[Any], objectives: int) -> Results:
    """The results of single candidates as those of a batch, in the form that `tell` takes fastest."""
    kinds = set(map(type, results))
    if objectives == 1 and kinds.isdisjoint((dict, Evaluation)):
        return Evaluation(np.array(results))
    if dict in kinds or any(getattr(one, "residuals", None) is not None for one in results):
        return results
    return stack([one if type(one) is Evaluation else as_evaluation([one], 1, objectives) for one in results])


def check_takes_one_argument(function: Callable[..., object], space: Space) -> None:
    """Refuse a function that wants an argument for each variable."""
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):  # compiled code may have none
        return
    try:
        signature.bind(None)
    except TypeError:
        example = "lambda p: f(**p)" if is_named(space) else "lambda x: f(*x)"
        raise InputError(
            f"the objective gets one argument with all the variables, but takes {signature}: "
            f"wrap it, as in {example}, or fix other arguments with functools.partial"
        ) from None
