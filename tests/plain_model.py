"""A run's record and ranking in the plainest code, for property tests to compare the real ones with."""

import math
from dataclasses import dataclass, field

import numpy as np


@dataclass
class PlainTrial:
    design: dict
    origin: str
    is_told: bool = False
    is_cancelled: bool = False
    values: tuple | None = None
    """`None` for a failure, and while `awaits_values`."""
    awaits_values: bool = False
    level: float = 0.0
    """Its one constraint, or its violation."""
    haze: float | None = None


@dataclass
class PlainRun:
    budget: int
    sign: int
    target: float | None = None
    most_x: float = 5
    has_rule: bool = False
    most_haze: float | None = None
    trials: list = field(default_factory=list)
    enqueued: list = field(default_factory=list)

    def ids(self, test):
        """The trials that are not cancelled, and pass the test."""
        return [id for id, one in enumerate(self.trials) if not one.is_cancelled and test(one)]

    @property
    def out(self):
        return self.ids(lambda one: not one.is_told)

    @property
    def told(self):
        return self.ids(lambda one: one.is_told)

    @property
    def spent(self):
        return len(self.ids(lambda one: one.is_told and one.origin == "asked"))

    @property
    def left(self):
        return self.budget - len(self.ids(lambda one: one.origin == "asked"))

    def allows(self, design):
        return design["x"] <= self.most_x and (not self.has_rule or design["x"] + design["count"] <= 4 + 1e-9)

    def violation(self, trial):
        if self.most_haze is None:
            return max(trial.level, 0)
        return math.inf if trial.haze is None else max(trial.haze - self.most_haze, 0) + max(trial.level, 0)

    def state(self, trial):
        if trial.is_cancelled or not trial.is_told:
            return "cancelled" if trial.is_cancelled else "pending"
        if not self.allows(trial.design):
            return "outside"
        if trial.awaits_values or (trial.values and self.violation(trial) == math.inf):
            return "partial"
        return "complete" if trial.values else "failed"

    def ranked(self):
        inside = {id: self.trials[id] for id in self.ids(lambda one: one.values and self.allows(one.design))}
        return sorted((self.violation(one), self.sign * one.values[0], id) for id, one in inside.items())

    def front(self):
        ids = [id for broken, _, id in self.ranked() if not broken]
        table = self.sign * np.array([self.trials[id].values for id in ids])
        return {
            id
            for id, own in zip(ids, table, strict=True)
            if not ((table <= own).all(axis=1) & (table < own).any(axis=1)).any()
        }

    def is_done(self):
        ranked = self.ranked()
        reached = self.target is not None and bool(ranked) and ranked[0][:2] <= (0, self.sign * self.target)
        return reached or self.spent == self.budget
