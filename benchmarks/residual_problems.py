"""Moré and Wild's least-squares problems, as `optimagic` ships them, behind simulators that are not exact."""

import zlib
from dataclasses import dataclass

import numpy as np

import swarmkit as sk

TOLERANCES = 10.0 ** -np.arange(1, 8)
"""A run reaches a tolerance when no more than this share of the start's error is left."""


@dataclass
class Function:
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
        Function(name, one["fun"], np.array(one["start_x"], float), np.array(one["solution_x"], float))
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


class Simulated(sk.Problem):
    """A function in a box with uneven margins around its start and its solution.

    With `only_sum`, the simulator prints only the sum of squares.
    """

    def __init__(self, function, simulator, seed, only_sum=False):
        self.function, self.simulator, self.only_sum = function, SIMULATORS[simulator], only_sum
        self.rng = np.random.default_rng([seed, zlib.crc32(function.name.encode())])
        ends = np.sort([function.start, function.solution], axis=0)
        reach = np.maximum(ends[1] - ends[0], 0.5 * np.abs(ends).max(axis=0))
        margins = np.where(reach > 0, reach, 1) * self.rng.uniform(0.3, 1.5, (2, len(function.start)))
        self.space = np.column_stack((ends[0] - margins[0], ends[1] + margins[1]))

    @np.errstate(all="ignore")
    def evaluate(self, X):
        if self.only_sum:
            return sk.Evaluation([self.simulator([self.function.value(x)], x, self.rng)[0] for x in X])
        return sk.Evaluation(residuals=[self.simulator(self.function.residuals(x), x, self.rng) for x in X])

    def error(self, x):
        """The share of the start's error that is truly left at a design."""
        value, least = self.function.value, self.function.value(self.function.solution)
        return (value(x) - least) / (value(self.function.start) - least)


def share(errors):
    """The share of runs and tolerances that was reached."""
    return np.mean(np.array(errors)[:, None] <= TOLERANCES)
