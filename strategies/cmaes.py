"""CMA-ES with restarts. The update is that of the `cmaes` library; the box and the restarts are ours."""

import functools
import math
from typing import Any

import numpy as np
from attrs import evolve, frozen

from swarmkit.arrays import Floats
from swarmkit.core.population import Population
from swarmkit.core.strategy import Rounds, Search, Strategy
from swarmkit.errors import InputError
from swarmkit.validation import float_field, int_field

MAX_DIMENSIONS = 1000  # an update holds population × dim² numbers
MAX_GROWTH = 512  # of the population, over all restarts
MARGIN = 0.05  # of the unit cube, in which `fold` bends


@frozen(eq=False)
class Distribution:
    """The state of `CmaEs`: the search distribution, in a unit cube that `fold` maps to the box.

    The symbols are those of Hansen's tutorial (2016).
    """

    mean: Floats
    """m."""
    sigma: float
    """The step size σ."""
    covariance: Floats
    """C."""
    path: Floats
    """The evolution path p_c, of the covariance."""
    sigma_path: Floats
    """The evolution path p_σ, of the step size."""
    generation: int
    """g, counted from the last restart."""
    population: int
    """λ."""
    medians: Floats
    """The violation and the value of each recent generation's median sample."""

    @classmethod
    def around(cls, x: Floats, sigma: float, population: int, search: Search) -> "Distribution":
        """A round distribution with its mean at the point `x` of the box."""
        mean = unfold((x - search.low) / np.where(search.width > 0, search.width, 1))
        zeros = np.zeros(search.dim)
        return cls(mean, sigma, np.eye(search.dim), zeros, zeros, 0, population, np.empty((0, 2)))

    def sample(self, axes: tuple[Floats, Floats], count: int, rng: np.random.Generator) -> Floats:
        """`m + σ·B·D·z` for `count` normal vectors z, where `axes` are B and D. They are not folded yet."""
        (B, D), z = axes, rng.standard_normal((count, len(self.mean)))
        return self.mean + self.sigma * (z * D) @ B.T

    def medians_after(self, ranked: Population) -> Floats:
        """`medians`, with that of one more generation, which is sorted from best to worst."""
        middle = len(ranked) // 2
        medians = np.vstack((self.medians, (ranked.violations[middle], ranked.values[middle])))
        return medians[-patience(self) :]


@frozen(kw_only=True)
class CmaEs(Strategy):
    """Adapts a normal distribution to the best of its samples, and restarts with twice as many when stuck.

    Args:
        population: The samples in a generation before the first restart; at least 4. By default it is
            4 + ⌊3 ln d⌋ for d variables.
        sigma: The first step size, as a share of each variable's range.

    Raises:
        InputError: A parameter is out of range, or a run has more than 1,000 variables.

    Examples:
        >>> import swarmkit as sk
        >>> problem = sk.get_problem("f1-shifted", dim=3)
        >>> sk.minimize(problem, strategy="cmaes", max_evaluations=1000, seed=1).fun < 1e-6
        True
    """

    title = "Covariance Matrix Adaptation Evolution Strategy, with IPOP restarts"
    source = "Hansen and Ostermeier 2001; Auger and Hansen 2005"
    start_is_iteration = True

    population: int | None = int_field(None, least=4, most=10_000)
    sigma: float = float_field(0.2, least=1e-9, most=1)

    def resolve(self, dim: int, max_iterations: int | None, max_evaluations: int | None) -> "CmaEs":
        """This strategy with its first population set for `dim` variables."""
        if dim > MAX_DIMENSIONS:
            raise InputError(f"cmaes takes up to {MAX_DIMENSIONS} variables, not {dim}: use lshade")
        return evolve(self, population=self._first_population(dim))

    def start(self, search: Search) -> Rounds[Distribution]:
        """Centre the first distribution on the best of a uniform sample, which holds any starting points."""
        return self._launch(self._first_population(search.dim), search)

    def step(self, state: Distribution, search: Search) -> Rounds[Distribution]:
        """Sample a generation and adapt the distribution to it, or restart if the search is stuck."""
        update = LibraryUpdate(state)
        if stagnant(state) or update.has_converged():
            grown = min(2 * state.population, MAX_GROWTH * self._first_population(search.dim))
            return (yield from self._launch(grown, search))

        points = state.sample(update.principal_axes(), state.population, search.rng)
        results = yield search.low + search.width * fold(points)
        order = results.order()
        return update.adapted(points[order], state.medians_after(results[order]))

    def _first_population(self, dim: int) -> int:
        return self.population or default_population(dim)

    def _launch(self, population: int, search: Search) -> Rounds[Distribution]:
        sample = yield search.uniform(population)
        return Distribution.around(sample.best.x[0], self.sigma, population, search)


class LibraryUpdate:
    """One generation of the `cmaes` library's optimizer, started from our state.

    The library has no public way to read or set its state, and a checkpoint needs both. So this class, and
    no other code, uses its private names, and our requirements cap its version.
    """

    def __init__(self, state: Distribution, axes: tuple[Floats, Floats] | None = None) -> None:
        """`axes` are the state's `principal_axes`, if they are known."""
        template = _library_template(len(state.mean), state.population)
        self._state = state
        self._cma = cma = object.__new__(type(template))
        vars(cma).update(vars(template))
        cma._mean, cma._sigma, cma._C = state.mean.copy(), state.sigma, state.covariance
        cma._pc, cma._p_sigma, cma._g = state.path, state.sigma_path, state.generation
        cma._B, cma._D = axes or (None, None)
        cma._tolx = 1e-14  # in the unit cube, where the library's would follow the present step size
        cma._funhist_values = np.arange(len(cma._funhist_values), dtype=float)  # `stagnant` watches values

    def has_converged(self) -> bool:
        """Has the distribution collapsed, diverged or become too ill-conditioned to go on?"""
        return bool(self._cma.should_stop())

    def principal_axes(self) -> tuple[Floats, Floats]:
        """B and D in `C = B·D²·Bᵀ`: the axes as columns, and their lengths."""
        cma = self._cma
        axes, lengths = cma._eigen_decomposition()
        return axes, lengths

    def adapted(self, ranked_points: Floats, medians: Floats) -> Distribution:
        """The next distribution, from a generation's points in order from best to worst."""
        cma, state = self._cma, self._state
        # Only the order counts, so places stand in for values, violations and failures alike.
        cma.tell([(point, place) for place, point in enumerate(ranked_points)])
        return Distribution(
            mean=cma.mean,
            sigma=float(cma._sigma),
            covariance=cma._C,
            path=cma._pc,
            sigma_path=cma._p_sigma,
            generation=state.generation + 1,
            population=state.population,
            medians=medians,
        )


@functools.lru_cache(maxsize=16)
def _library_template(dim: int, population: int) -> Any:
    """It holds the weights and learning rates, which cost more to work out than a generation does."""
    from cmaes import CMA

    return CMA(np.zeros(dim), 1.0, seed=0, population_size=population)


def default_population(dim: int) -> int:
    """Hansen's default λ."""
    return 4 + math.floor(3 * math.log(dim))


def patience(state: Distribution) -> int:
    """How many generations may pass without progress, as in Hansen's tutorial."""
    return 120 + math.ceil(30 * len(state.mean) / state.population)


def stagnant(state: Distribution) -> bool:
    """Have the medians been level to rounding for a while, or failed to improve for a long time?"""
    medians, long = state.medians, patience(state)
    short = long - 110  # the tutorial's 10 + ⌈30d/λ⌉
    if len(medians) >= short:
        lately, last = medians[-short:], medians[-1]
        if ((lately == last) | (np.abs(lately / last - 1) <= 1e-12)).all():
            return True
    if len(medians) < long:
        return False
    earlier, later = (sorted(part.tolist())[len(part) // 2] for part in (medians[:30], medians[-30:]))
    return bool(later >= earlier)


def fold(points: Floats) -> Floats:
    """All of space onto the unit cube: mirrored a margin beyond each face, and bent to touch the face there.

    An optimum on a bound thus becomes a smooth one, and no sample needs repair.
    """
    span = 1 + 2 * MARGIN
    mirrored = span - np.abs((points + MARGIN) % (2 * span) - span)
    near_low, near_high = mirrored**2 / (4 * MARGIN), 1 - (span - mirrored) ** 2 / (4 * MARGIN)
    inner = np.where(mirrored > 1, near_high, mirrored - MARGIN)
    return np.where(mirrored < 2 * MARGIN, near_low, inner)


def unfold(shares: Floats) -> Floats:
    """The nearest point that `fold` takes to each share of a range."""
    near_low = np.sqrt(4 * MARGIN * np.abs(shares)) - MARGIN
    near_high = 1 + MARGIN - np.sqrt(4 * MARGIN * np.abs(1 - shares))
    return np.where(shares < MARGIN, near_low, np.where(shares > 1 - MARGIN, near_high, shares))
