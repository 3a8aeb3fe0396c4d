"""The problem contract: a space, and a way to evaluate a batch of its points."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from .arrays import Floats, Ints
from .errors import InputError, shown
from .space import Space, SpaceLike


def _floats(given: ArrayLike) -> Floats:
    return np.asarray(given, dtype=float)


@frozen(eq=False, init=False)
class Evaluation:
    """The results of a batch. `NaN` marks a failure, and a violation of 0 is feasible.

    `constraints`, where given, has one row for each candidate and one column for each `g(x) <= 0`.
    The violation is then by default the sum of their positive parts. For one candidate, write
    `Evaluation(value, constraints=[g1, g2])`.
    """

    values: Floats
    violations: Floats
    constraints: Floats | None

    def __init__(
        self, values: ArrayLike, violations: ArrayLike | None = None, constraints: ArrayLike | None = None
    ) -> None:
        values = _floats(values)
        if constraints is not None:
            constraints = _floats(constraints)
            if constraints.ndim < 2:
                constraints = constraints.reshape((1, -1) if values.size == 1 else (-1, 1))
            if violations is None:
                violations = np.maximum(constraints, 0).sum(axis=1)
        violations = np.zeros(values.shape) if violations is None else _floats(violations)
        if values.ndim == 0:
            values, violations = values.reshape(1), violations.reshape(-1)
        self.__attrs_init__(values, violations, constraints)


class Problem(ABC):
    """Something to minimise. A subclass sets `space` and writes `evaluate`; the rest is optional."""

    space: SpaceLike
    name: str = ""
    best_known: float | None = None

    @property
    def bounds(self) -> Floats:
        """The low and high bound of each variable, as a `d × 2` array."""
        return Space(self.space).bounds

    @abstractmethod
    def evaluate(self, X: ArrayLike) -> Evaluation:
        """Evaluate one candidate in each row. A row's result must not depend on the other rows."""

    def evaluate_in_run(self, X: Floats, seeds: Ints, ids: Ints) -> Evaluation:
        """As `evaluate`, with the run's seed and the candidate's id for each row.

        Our loops call this one. A noisy problem overrides it to draw its noise from those two numbers,
        so that a run repeats however it is split, resumed or spread over workers.
        """
        return self.evaluate(X)

    def evaluate_with_constraints(self, X: Floats) -> Evaluation:
        """As `evaluate`, with `constraints` filled in. Override it if they cost too much to give always."""
        return self.evaluate(X)

    def verify(self, x: ArrayLike) -> Evaluation | None:
        """The result of one point by an independent, more trusted method, if the problem has one."""
        return None

    def describe(self, x: ArrayLike) -> dict[str, Any]:
        """Details of one point, as data that JSON can hold."""
        return Space(self.space).params(_floats(x))


def as_rows(X: ArrayLike, dim: int) -> Floats:
    """The argument of `evaluate` as a contiguous `n × dim` array. One point counts as one row."""
    try:
        rows = np.ascontiguousarray(X, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"candidates must be rows of {dim} numbers, not {shown(X)}") from None
    if rows.ndim > 2 or rows.shape[-1] != dim:
        raise InputError(f"candidates must be rows of {dim} numbers, not an array of shape {rows.shape}")
    return rows.reshape(-1, dim)


@frozen
class Listing:
    """A problem in a catalogue: its full name, where it comes from, and what makes it from options."""

    title: str
    source: str
    make: Callable[..., Problem]


@frozen
class Catalogue:
    """Many problems behind one entry point, and named suites of them. It must be quick to import."""

    problems: Mapping[str, Listing]
    suites: Mapping[str, tuple[str, ...]] = field(factory=dict)
