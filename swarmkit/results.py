"""Results: the checks of what is told, and the forms in which the best is reported."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from attrs import cmp_using, field, frozen

from .arrays import Floats
from .batch import Batch
from .errors import InputError, shown
from .problem import Evaluation
from .validation import whole_number

_FLOAT = np.dtype(float)


@frozen
class Best:
    """The best candidate told so far."""

    id: int
    x: Floats = field(eq=cmp_using(eq=np.array_equal))
    params: dict[str, Any]
    value: float
    violation: float

    @property
    def feasible(self) -> bool:
        return self.violation == 0


class Record(NamedTuple):
    """The best result at the end of an iteration; `None` while every evaluation has failed."""

    iteration: int
    evaluations: int
    value: float | None
    violation: float | None


def as_number(result: Any, what: str = "a value") -> float:
    """One result as a float. `None` is `NaN`, and an array of one element is that element."""
    if type(result) is float:
        return result
    if result is None or result is np.ma.masked:
        return math.nan
    if isinstance(result, np.ndarray) and result.size == 1:
        return as_number(result.item(), what)
    if isinstance(result, list | tuple) and len(result) == 1:
        return as_number(result[0], what)
    if not isinstance(result, str | bytes | complex | np.complexfloating | np.ndarray):
        try:
            return float(result)
        except OverflowError:
            return math.inf if result > 0 else -math.inf
        except (TypeError, ValueError, RuntimeError):
            pass
    raise InputError(f"{what} must be one real number, or None or NaN for a failure, not {shown(result)}")


def as_numbers(results: Any, count: int, what: str) -> Floats:
    """One result for each of `count` candidates, as an array."""
    if type(results) is not np.ndarray or results.dtype is not _FLOAT or results.ndim != 1:
        if isinstance(results, Mapping | set | frozenset):
            raise InputError(f"the {what}s must be a list in the order of the ids, not {shown(results)}")
        results = np.array([as_number(one, f"a {what}") for one in _listed(results)], dtype=float)
    if len(results) != count:
        raise InputError(f"got {len(results)} {what}s for {count} candidates: give one {what} for each")
    return results  # type: ignore[no-any-return]


def _listed(given: Any) -> Iterable[Any]:
    single = (
        isinstance(given, str | bytes) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0
    )
    return [given] if single else given


def checked_results(
    batch_or_ids: Any, values: Any, violations: Any
) -> tuple[Sequence[int], Floats, Floats | None]:
    """The arguments of `tell` as ids, values and violations of one length. No violations stay `None`."""
    if type(batch_or_ids) is Batch:
        ids = batch_or_ids._ids
    elif type(batch_or_ids) is range:
        ids = batch_or_ids
    else:
        ids = [whole_number("an id", one, -(2**63), 2**63) for one in _listed(batch_or_ids)]
    if type(values) is Evaluation and violations is None:
        values, violations = values.values, values.violations
    values = as_numbers(values, len(ids), "value")
    if violations is None:
        return ids, values, None
    violations = as_numbers(violations, len(ids), "violation")
    if not np.count_nonzero(violations):
        return ids, values, None
    if np.count_nonzero(violations < 0):
        place = int(np.argmax(violations < 0))
        raise InputError(
            f"a violation must be 0 or more, but id {ids[place]} has {violations[place]:g}: "
            "for a constraint g(x) <= 0, tell max(0, g(x))"
        )
    return ids, values, violations


def describe_result(value: float, violation: float) -> str:
    if math.isnan(value) or math.isnan(violation):
        return "a failure"
    return repr(value) + (f" with the violation {violation!r}" if violation else "")


def conflict(id: int, earlier: str, later: str) -> InputError:
    """The error for a second, different result. Both are worded by `describe_result`."""
    return InputError(f"id {id} was already told as {earlier}, and cannot be changed to {later}")
