"""The forms in which a run reports what it knows."""

import dataclasses
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from attrs import asdict, cmp_using, field, frozen

from swarmkit.arrays import Floats, MaybeNone
from swarmkit.errors import short_repr


@frozen
class Best:
    """The best result so far, or one result of a front."""

    id: int
    """The trial's id."""
    x: Floats = field(eq=cmp_using(eq=np.array_equal))
    """The design as a row of numbers. A choice is its option's position."""
    params: dict[str, Any]
    """The design by name."""
    value: float
    """The value that was told; with several objectives, the first one's."""
    violation: float
    """How far it breaks the constraints; 0 is feasible."""
    values: tuple[float, ...] = ()
    """The value of each objective."""
    estimate: float | MaybeNone = None
    """With `noisy=True`, the design's true value as estimated from the results. Trust it over `value`."""
    error: float | MaybeNone = None
    """The standard error of `estimate`."""
    outputs: dict[str, Any] = field(factory=dict, eq=False, repr=short_repr)
    """All that was told, by name, as in `Trial.outputs`."""
    chance_feasible: float | MaybeNone = None
    """With `noisy=True`, the estimated chance that the design truly keeps all limits and constraints."""

    def __getstate__(self) -> dict[str, Any]:
        return asdict(self, recurse=False)

    def __setstate__(self, fields: dict[str, Any]) -> None:
        Best.__init__(self, **fields)  # an older release's pickle lacks the newer fields

    @property
    def feasible(self) -> bool:
        """Does it keep every constraint? With `noisy=True`, that must also be more likely than not."""
        return self.violation == 0 and (self.chance_feasible is None or self.chance_feasible >= 0.5)


class Record(NamedTuple):
    """The best result that had been told when an iteration ended."""

    iteration: int
    """The iteration's number, from 1."""
    evaluations: int
    """The evaluations spent by then."""
    value: float | None
    """`None` while every evaluation has failed, and in a run with several objectives."""
    violation: float | None
    """`None` while every evaluation has failed."""


def _load_with_defaults(self: Any, fields: list[Any]) -> None:
    """An older release's pickle lacks the newer fields."""
    type(self).__init__(self, *fields)


@dataclass(frozen=True, slots=True)
class Correction:
    """A result, or a note, as it was before it was replaced."""

    value: float | None
    """The old value; `None` for a failure."""
    violation: float | None
    """The old violation."""
    values: tuple[float, ...]
    """The old value of each objective."""
    constraints: tuple[float, ...]
    """The old separate constraints."""
    notes: dict[str, Any]
    """The old notes."""
    changed_at: float | None
    """When it was replaced, in seconds since 1970. Only a study keeps times."""
    outputs: dict[str, Any] = dataclasses.field(default_factory=dict)
    """The old outputs."""

    __setstate__ = _load_with_defaults


@dataclass(frozen=True, slots=True)  # not attrs: pandas makes a table of a list of dataclasses
class Trial:
    """A design that was asked or added, and what became of it."""

    id: int
    """Its number, from 0."""
    iteration: int
    """The iteration that it counts for."""
    params: dict[str, Any]
    """The design by name."""
    state: str
    """`pending`, `complete`, `failed` or `cancelled`; `partial` while it lacks an output that the goal needs;
    or `outside`, for a result whose design is not in today's space."""
    value: float | None
    """`None` while it is pending, or if it failed. With several objectives, the first one's."""
    violation: float | None
    """How far it breaks the constraints. It is `None` when the value is, and infinite while an output that
    has a limit is not measured."""
    notes: dict[str, Any]
    """Side results and remarks. "error" says why it failed."""
    asked_at: float | MaybeNone
    """When it was last handed out, in seconds since 1970. Only a study keeps times."""
    told_at: float | None
    """When its first result came."""
    origin: str = "asked"
    """`asked`, `added` or `polish`."""
    values: tuple[float, ...] = ()
    """The value of each objective."""
    constraints: tuple[float, ...] = ()
    """The separate constraints that were told."""
    corrections: tuple[Correction, ...] = ()
    """What it held before each correction, oldest first."""
    outputs: dict[str, Any] = dataclasses.field(default_factory=dict)
    """All that was told, by name: a number, or a list for a curve. It has the objectives, any `violation` on
    top of the constraints, and each constraint as `constraints.NAME`. What is missing is left out."""

    __setstate__ = _load_with_defaults
