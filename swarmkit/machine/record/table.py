"""Trials as columns. Values are kept as they are minimised, and ranked by the keys of `Population`."""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from attrs import define

from swarmkit.arrays import Bools, Floats, Ints
from swarmkit.core.goal import Goal
from swarmkit.core.population import FAILED, Keys
from swarmkit.core.results import Correction

Ids: TypeAlias = range | list[int]

PENDING = complex(math.nan, math.nan)
"""The key of a trial that has no result yet."""

ASKED, ADDED, POLISH = range(3)
"""A trial's origin."""
OUTSIDE, CANCELLED = 4, 8
"""A trial's flags, either of which keeps it out of the ranking. `OUTSIDE`: its design is not in the space."""
TOLD_VIOLATION = ""
"""The key of the violation among a trial's stored outputs. No output can have this name."""


class Details(NamedTuple):
    """What only some trials have."""

    constraints: Floats | None = None
    pieces: Floats | None = None
    violation: float = 0.0
    """Of a failure only, whose key cannot hold it."""
    notes: dict[str, Any] | None = None
    corrections: tuple[Correction, ...] = ()
    params: dict[str, Any] | None = None
    """A design that a row of `x` cannot hold."""
    outputs: dict[str, Any] | None = None
    """A float or an array by name, objectives included. It is `None` if the trial's key holds them all."""

    @property
    def told_violation(self) -> float:
        """Of an expanded trial. It includes the constraints, but not the limits."""
        return self.outputs.get(TOLD_VIOLATION, 0.0) if self.outputs else 0.0


NO_DETAILS = Details()


@define(eq=False)
class Results:
    """The results of some trials."""

    keys: Keys
    objectives: Floats | None = None
    """A column for each objective, if there are several."""
    details: list[Details] | None = None

    def take(self, places: list[int]) -> "Results":
        objectives = None if self.objectives is None else self.objectives[places]
        return Results(self.keys[places], objectives, self.details and [self.details[one] for one in places])

    def values_at(self, place: int) -> list[float]:
        """One trial's values to minimise."""
        return [self.keys.item(place).imag] if self.objectives is None else self.objectives[place].tolist()

    def details_at(self, place: int) -> Details:
        return self.details[place] if self.details else NO_DETAILS


@define(eq=False)
class TrialTable:
    """Some trials of a record."""

    ids: Ints
    x: Floats
    origins: Ints
    flags: Ints
    numbers: Ints
    """The place of an asked trial among the run's candidates, which only a steady strategy needs; else -1."""
    iterations: Ints
    results: Results
    times: list[tuple[float, float | None]] | None = None
    """When each was asked and told."""

    @property
    def pending(self) -> Bools:
        return np.isnan(self.results.keys) & ~self.cancelled

    @property
    def spoilt(self) -> Bools:
        """Was its result cancelled? Its design is then worth another try, unlike a cancelled candidate's."""
        return self.cancelled & ~np.isnan(self.results.keys)

    @property
    def told(self) -> Bools:
        """Has each a result that counts, if only as a failure or from outside the space?"""
        return ~np.isnan(self.results.keys) & ~self.cancelled

    @property
    def outside(self) -> Bools:
        return (self.flags & OUTSIDE).astype(bool)

    @property
    def cancelled(self) -> Bools:
        return (self.flags & CANCELLED).astype(bool)

    @property
    def complete(self) -> Bools:
        return is_complete(self.results.keys, self.flags)

    def take(self, which: Bools | Ints) -> "TrialTable":
        places = np.arange(len(self.ids))[which]
        labels = self.origins[places], self.flags[places], self.numbers[places], self.iterations[places]
        return TrialTable(self.ids[places], self.x[places], *labels, self.results.take(places.tolist()))


def is_complete(keys: Keys, flags: Ints) -> Bools:
    """Has each trial a value, and a place in the ranking?"""
    complete: Bools = (keys.real < np.inf) & (flags == 0)
    return complete


def is_partial(goal: Goal, details: Details) -> bool:
    """Does a told trial lack an output that the goal needs?"""
    return details.outputs is not None and bool(goal.missing(details.outputs))


def state_name(key: complex, flags: int, partial: bool) -> str:
    if flags & CANCELLED:
        return "cancelled"
    if math.isnan(key.real):
        return "pending"
    if flags & OUTSIDE:
        return "outside"
    if partial:
        return "partial"
    return "failed" if key == FAILED else "complete"


def design_bytes(row: Floats) -> bytes:
    """Equal designs have equal bytes."""
    return (row + 0.0).astype("<f8", copy=False).tobytes()
