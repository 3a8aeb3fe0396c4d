"""Moré and Wild's least-squares problems, as `optimagic` ships them, behind simulators that are not exact."""

import zlib
from dataclasses import dataclass

import numpy as np

TOLERANCES = 10.0 ** -np.arange(1, 8)
"""A run reaches a tolerance when no more than this share of the start's error is left."""


class BudgetSpent(Exception):
    pass


@dataclass
class Problem:
    name: str
    residuals: object
    start: np.ndarray
    solution: np.ndarray

    def value(self, x):
        with np.errstate(all="ignore"):
            return np.sum(self.residuals(x) ** 2)


def more_wild():
    """The 35 problems with a good start, a known solution and at most 12 variables."""
    from optimagic.benchmarking.more_wild import MORE_WILD_PROBLEMS

    return [
        Problem(name, one["fun"], np.array(one["start_x"], float), np.array(one["solution_x"], float))
        for name, one in MORE_WILD_PROBLEMS.items()
        if "bad_start" not in name
        and one["solution_x"] is not None
        and np.isfinite(one["solution_x"]).all()
        and len(one["start_x"]) <= 12
    ]


def six_digits(numbers, x, rng):
    return np.array([float(f"{number:.6g}") for number in numbers])


def rough(numbers, x, rng):
    """A relative error of 1e-3 that is the same whenever the design is."""
    return numbers * (1 + 1e-3 * np.random.default_rng(zlib.crc32(x.tobytes())).normal(size=len(numbers)))


def noisy(numbers, x, rng):
    return numbers * (1 + 1e-2 * rng.normal(size=len(numbers)))


SIMULATORS = {
    "exact": lambda numbers, x, rng: numbers,
    "six-digits": six_digits,
    "rough": rough,
    "noisy": noisy,
}


class Task:
    """One run: a problem in a box with uneven margins around its start and its solution."""

    def __init__(self, problem, simulator, units, seed):
        self.problem, self.simulator, self.dim = problem, SIMULATORS[simulator], len(problem.start)
        self.budget = units * (self.dim + 1)
        self.rng = np.random.default_rng([seed, zlib.crc32(problem.name.encode())])
        ends = np.sort([problem.start, problem.solution], axis=0)
        reach = np.maximum(ends[1] - ends[0], 0.5 * np.abs(ends).max(axis=0))
        margins = np.where(reach > 0, reach, 1) * self.rng.uniform(0.3, 1.5, (2, self.dim))
        self.low, self.high = ends[0] - margins[0], ends[1] + margins[1]
        self.seen, self.true = [], []

    def residuals(self, x, of_sum=False):
        """What the simulator prints. With `of_sum`, that is only the sum of squares."""
        if len(self.seen) == self.budget:
            raise BudgetSpent
        x = np.array(x, dtype=float)
        with np.errstate(all="ignore"):
            exact = self.problem.residuals(x)
            self.true.append(np.sum(exact**2))
            printed = self.simulator(np.array(self.true[-1:]) if of_sum else exact, x, self.rng)
            self.seen.append(printed[0] if of_sum else np.sum(printed**2))
        return printed

    def value(self, x):
        return self.residuals(x, of_sum=True)[0]

    def error(self, units):
        """The share of the start's error that is truly left at the design which looked best by then."""
        chosen = np.nanargmin(self.seen[: units * (self.dim + 1)])
        least = self.problem.value(self.problem.solution)
        return (self.true[chosen] - least) / (self.problem.value(self.problem.start) - least)


def share(errors):
    """The share of runs and tolerances that was reached."""
    return np.mean(np.array(errors)[:, None] <= TOLERANCES)
