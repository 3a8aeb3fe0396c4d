"""f1-f23 as problems: each formula with its box and its optimum, and the shifted versions of f1-f13."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from swarmkit.arrays import Floats, Ints
from swarmkit.core.evaluation import Evaluation
from swarmkit.core.problem import Problem, as_rows
from swarmkit.space.space import MAX_VARIABLES
from swarmkit.validation import check_int

from . import formulas
from .noise import uniform_noise

Formula = Callable[[Floats], Floats]

_BLOCK_NUMBERS = 12_000  # a formula's temporary arrays of this size stay in the processor's cache


class Benchmark(Problem):
    """A formula on a box, with its least value, `best_known`, at the point `optimum`.

    Args:
        name: The problem's name.
        formula: Takes one point in each row, and returns one value for each.
        space: The low and high bound of each variable.
        optimum: A point with the least value.
        least: The least value.
    """

    def __init__(
        self,
        name: str,
        formula: Formula,
        space: Sequence[tuple[float, float]],
        optimum: ArrayLike,
        least: float,
    ) -> None:
        self.name = name
        self.space: list[tuple[float, float]] = list(space)
        self.optimum: Floats = np.array(optimum, dtype=float)
        self.best_known: float = float(least)
        self._formula = formula

    def __repr__(self) -> str:
        return f"<problem {self.name} in {len(self.space)} dimensions>"

    def evaluate(self, X: ArrayLike) -> Evaluation:
        """The value of each row of `X`."""
        return Evaluation(self._values(X))

    def _values(self, X: ArrayLike) -> Floats:
        rows = as_rows(X, len(self.space))
        block = max(1, _BLOCK_NUMBERS // rows.shape[1])
        with np.errstate(all="ignore"):  # inf and NaN are results like any other
            if len(rows) <= block:
                return self._formula(rows)
            return np.concatenate([self._formula(rows[at : at + block]) for at in range(0, len(rows), block)])


class NoisyBenchmark(Benchmark):
    """A benchmark plus one uniform number from [0, 1) for each evaluation."""

    def __init__(self, exact: Benchmark, seed: int) -> None:
        super().__init__(exact.name, exact._formula, exact.space, exact.optimum, exact.best_known)
        self._seed = check_int("seed", seed)
        self._drawn = 0

    def evaluate(self, X: ArrayLike) -> Evaluation:
        """The value of each row of `X`, with the next numbers of the problem's own stream as noise."""
        values = self._values(X)
        first, self._drawn = self._drawn, self._drawn + len(values)
        return Evaluation(values + uniform_noise(self._seed, np.arange(first, first + len(values))))

    def evaluate_in_run(self, X: Floats, seeds: Ints, ids: Ints) -> Evaluation:
        """The value of each row of `X`, with noise that follows from its run's seed and its id."""
        return Evaluation(self._values(X) + uniform_noise(seeds, ids))


@frozen
class ScalableFunction:
    """A function of any dimension on [-reach, reach], least where every coordinate is `optimum`."""

    title: str
    formula: Formula
    reach: float
    optimum: float = 0.0
    least_per_variable: float = 0.0
    least_dim: int = 1
    noisy: bool = False
    lower_outside: bool = False
    """Does the formula have values below its least one outside the box?"""


@frozen
class FixedFunction:
    """A function that is defined for one number of variables."""

    title: str
    formula: Formula
    space: Sequence[tuple[float, float]]
    optimum: Sequence[float]
    least: float


SCALABLE = {
    "f1": ScalableFunction("Sphere", formulas.sphere, 100),
    "f2": ScalableFunction("Schwefel 2.22", formulas.schwefel_2_22, 10),
    "f3": ScalableFunction("Schwefel 1.2", formulas.schwefel_1_2, 100),
    "f4": ScalableFunction("Schwefel 2.21", formulas.schwefel_2_21, 100),
    "f5": ScalableFunction("Rosenbrock", formulas.rosenbrock, 30, optimum=1, least_dim=2),
    "f6": ScalableFunction("Step (without rounding)", formulas.step, 100, optimum=-0.5),
    "f7": ScalableFunction("Quartic with noise", formulas.quartic, 1.28, noisy=True),
    "f8": ScalableFunction(
        "Schwefel 2.26", formulas.schwefel_2_26, 500, 420.968746359982, -418.9828872724338, lower_outside=True
    ),
    "f9": ScalableFunction("Rastrigin", formulas.rastrigin, 5.12),
    "f10": ScalableFunction("Ackley", formulas.ackley, 32),
    "f11": ScalableFunction("Griewank", formulas.griewank, 600),
    "f12": ScalableFunction("Penalized 1", formulas.penalized_1, 50, optimum=-1),
    "f13": ScalableFunction("Penalized 2", formulas.penalized_2, 50, optimum=1),
}

FIXED = {
    "f14": FixedFunction(
        "Shekel's foxholes",
        formulas.foxholes,
        [(-65.536, 65.536)] * 2,
        (-31.97833, -31.97833),
        0.99800383779445,
    ),
    "f15": FixedFunction(
        "Kowalik",
        formulas.kowalik,
        [(-5, 5)] * 4,
        (0.192833, 0.190836, 0.123117, 0.135766),
        3.07485987805606e-4,
    ),
    "f16": FixedFunction(
        "Six-hump camel", formulas.six_hump_camel, [(-5, 5)] * 2, (0.089842, -0.712656), -1.031628453489877
    ),
    "f17": FixedFunction("Branin", formulas.branin, [(-5, 10), (0, 15)], (math.pi, 2.275), 5 / (4 * math.pi)),
    "f18": FixedFunction("Goldstein-Price", formulas.goldstein_price, [(-2, 2)] * 2, (0, -1), 3),
    "f19": FixedFunction(
        "Hartmann 3", formulas.hartmann_3, [(0, 1)] * 3, (0.114614, 0.555649, 0.852547), -3.862782147820755
    ),
    "f20": FixedFunction(
        "Hartmann 6",
        formulas.hartmann_6,
        [(0, 1)] * 6,
        (0.201708, 0.146781, 0.476745, 0.275342, 0.311652, 0.657275),
        -3.321995171584242,
    ),
    "f21": FixedFunction(
        "Shekel 5",
        partial(formulas.shekel, wells=5),
        [(0, 10)] * 4,
        (4.000037, 4.000133, 4.000037, 4.000133),
        -10.15319967905823,
    ),
    "f22": FixedFunction(
        "Shekel 7",
        partial(formulas.shekel, wells=7),
        [(0, 10)] * 4,
        (4.000573, 4.000689, 3.999490, 3.999606),
        -10.40294056681866,
    ),
    "f23": FixedFunction(
        "Shekel 10",
        partial(formulas.shekel, wells=10),
        [(0, 10)] * 4,
        (4.000747, 4.000593, 3.999663, 3.999510),
        -10.53640981669205,
    ),
}


def fixed(name: str) -> Benchmark:
    """One of f14-f23."""
    function = FIXED[name]
    return Benchmark(name, function.formula, function.space, function.optimum, function.least)


def scalable(name: str, shifted: bool, dim: int = 30) -> Benchmark:
    """One of f1-f13 with no noise. If `shifted`, coordinate j of its optimum is 0.6·high·sin j."""
    function = SCALABLE[name]
    dim = check_int("dim", dim, function.least_dim, MAX_VARIABLES)
    formula, optimum = function.formula, np.full(dim, function.optimum)
    if shifted:
        optimum = 0.6 * function.reach * np.array([math.sin(j) for j in range(1, dim + 1)])
        name, formula = f"{name}-shifted", partial(_shifted, function, optimum)
    space = [(-function.reach, function.reach)] * dim
    return Benchmark(name, formula, space, optimum, dim * function.least_per_variable)


def noisy(name: str, shifted: bool, dim: int = 30, seed: int = 0) -> Benchmark:
    """As `scalable`, plus noise. `seed` picks the noise of evaluations outside a run."""
    return NoisyBenchmark(scalable(name, shifted, dim), seed)


def _shifted(function: ScalableFunction, optimum: Floats, X: Floats) -> Floats:
    """The whole landscape, penalties included, moved so that its optimum lies at `optimum`."""
    moved = X - optimum
    if function.optimum:
        moved += function.optimum
    if function.lower_outside:  # what leaves the box on one side comes back on the other
        width = 2 * function.reach
        moved -= width * np.rint(moved / width)
    return function.formula(moved)
