"""A run's record and ranking in the plainest code, for property tests to compare the real ones with."""

import contextlib
import math
from dataclasses import dataclass, field

import numpy as np
from machine.any_order.cases import OPTIONS, STOCK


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
    names: set
    """The options, as `cases.py` names them."""
    budget: int
    sign: int
    most_x: float = 5
    most_haze: float | None = None
    trials: list = field(default_factory=list)
    enqueued: list = field(default_factory=list)
    idle: int = 0
    """The results that count against the patience."""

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
        left = self.budget - len(self.ids(lambda one: one.origin == "asked"))
        return min(left, len(self.enqueued) + len(self.free())) if self.asks_rows_once else left

    @property
    def asks_rows_once(self):
        return "candidates" in self.names and "noisy" not in self.names

    def shown(self, design):
        """The design with `None` for an inactive variable."""
        return design | {"dose": None} if "when" in self.names and design["x"] <= 0 else design

    def allows(self, design):
        x, rate, count, dose = self.shown(design).values()
        keeps_formulas = (x * rate <= 4.2 + 1e-9 or count == 0) and not (x > 3 and dose > 4)
        return (
            x <= self.most_x
            and ("require" not in self.names or x + count <= 4 + 1e-9)
            and ("formulas" not in self.names or keeps_formulas)
        )

    def listed(self):
        return [self.shown(row) for row in STOCK if self.allows(row)]

    def free(self):
        """The listed rows that may be asked. A spoilt result frees its row."""
        taken = [one.design for one in self.trials if not (one.is_told and one.is_cancelled)] + self.enqueued
        return [row for row in self.listed() if row not in taken or not self.asks_rows_once]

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

    def leaders(self):
        return {one[:2] for one in self.ranked()[:1] or [()]}, {self.trials[id].values for id in self.front()}

    @contextlib.contextmanager
    def changing(self):
        """Each evaluation that is spent counts against the patience, unless it brings a gain."""
        spent, before = self.spent, self.leaders()
        yield
        has_gained = any(new - old for new, old in zip(self.leaders(), before, strict=True))
        self.idle = 0 if has_gained else max(self.idle + self.spent - spent, 0)

    @property
    def is_out_of_patience(self):
        return "patience" in self.names and self.idle >= OPTIONS["patience"]["patience"]

    def is_done(self):
        ranked, target = self.ranked(), self.sign * OPTIONS["target"]["target"]
        reached = "target" in self.names and bool(ranked) and ranked[0][:2] <= (0, target)
        has_spent_all = not self.left and not any(self.trials[id].origin == "asked" for id in self.out)
        return reached or has_spent_all or self.is_out_of_patience
