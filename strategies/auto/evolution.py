"""The population methods as stages: one run of CMA-ES, or of L-SHADE, that takes results in any order."""

import math

import numpy as np
from attrs import evolve, field, frozen

from swarmkit.arrays import Floats
from swarmkit.core.observations import Observations
from swarmkit.core.population import Population
from swarmkit.core.steady import SteadySearch

from ..cmaes import Distribution, LibraryUpdate, fold, stagnant
from ..lshade import LShade, first_population
from ..lshade.steady import SteadyGeneration
from ..outstanding import Outstanding
from . import settings
from .stage import Stage, workers_seen


def has_settled(results: Population, best: Population) -> bool:
    """Is the better half of these sorted results equal to rounding, or far closer together than to `best`?"""
    first, middle = 0, len(results) // 2
    if results.violations[middle] != results.violations[first]:
        return False
    spread, gap = results.values[middle] - results.values[first], results.values[first] - best.values[0]
    return bool(spread <= max(1e-13 * abs(results.values[first]), gap / settings.MAX_GAP))


@frozen(eq=False)
class CmaRun(Stage):
    """CMA-ES from one start. A generation is the next `population` results that come in."""

    name = "CMA-ES"

    distribution: Distribution
    axes: tuple[Floats, Floats]
    """The distribution's principal axes B, and their lengths D."""
    told: Population
    """The samples of the present generation whose results are in."""
    outstanding: Outstanding = field(factory=Outstanding)
    """Its notes are the samples, before they were folded into the box."""
    last: Population | None = None
    """The last generation, from best to worst."""
    converged: bool = False

    @classmethod
    def around(cls, x: Floats, sigma: float, population: int, search: SteadySearch) -> "CmaRun":
        """A run whose first step size is the share `sigma` of each variable's range."""
        return cls(
            distribution=Distribution.around(x, sigma, min(population, settings.MAX_POPULATION), search),
            axes=(np.eye(search.dim), np.ones(search.dim)),
            told=Population(np.empty((0, search.dim)), []),
        )

    def round_size(self, search: SteadySearch) -> int:
        return self.distribution.population - len(self.told)

    def propose(self, count: int, search: SteadySearch) -> tuple[Floats, Stage]:
        samples = self.distribution.sample(self.axes, count, search.rng)
        stage = evolve(self, outstanding=self.outstanding.with_proposals(search.proposed, samples))
        return search.low + search.width * fold(samples), stage

    def update(self, results: Observations, best: Observations, search: SteadySearch) -> Stage:
        own, samples, outstanding = self.outstanding.take_in(results, search)
        told = self.told
        if own.any():
            told += Population(samples, results.values[own], results.violations[own])
        stage = evolve(self, outstanding=outstanding, told=told)
        if len(told) < self.distribution.population:
            return stage
        return stage._adapted(len(told) - len(self.told), search)

    def _adapted(self, batch: int, search: SteadySearch) -> "CmaRun":
        """The run after a generation, whose last `batch` results came in together."""
        old, (B, D), ranked = self.distribution, self.axes, self.told.sorted()
        # A late result is of a sample from an earlier distribution, and may lie far out in this one. So
        # each step is cut to a length that this one could have given (Hansen 2011, on injecting solutions).
        steps = ranked.x - old.mean
        lengths = np.linalg.norm(steps @ B / (old.sigma * D), axis=1, keepdims=True)
        points = old.mean + steps * np.minimum((np.sqrt(search.dim) + 2) / lengths, 1)
        new = LibraryUpdate(old, self.axes).adapted(points[: old.population], old.medians_after(ranked))
        # A larger population averages noise out, and keeps the samples that are out from growing stale.
        for_noise = round(settings.NOISY_GROWTH * math.sqrt(search.evaluations)) if search.noisy else 0
        population = max(old.population, batch, workers_seen(search), for_noise)
        new = evolve(new, population=min(population, settings.MAX_POPULATION))
        if np.isinf(ranked.values[len(ranked) // 4]) and new.sigma > 1e-3:  # most samples fail: draw in
            new = evolve(new, sigma=0.8 * new.sigma)
        update = LibraryUpdate(new)
        converged = update.has_converged() or (not search.noisy and stagnant(new))
        return evolve(
            self,
            distribution=new,
            axes=update.principal_axes(),
            told=ranked[:0],
            last=ranked,
            converged=converged,
        )

    def is_over(self, best: Observations, search: SteadySearch) -> bool:
        if self.converged or self.last is None or len(self.told) or search.noisy:
            return self.converged
        # On a plateau the samples are level too, but then the distribution is still wide.
        return has_settled(self.last, best) and self.distribution.sigma * self.axes[1].min() < settings.NARROW


@frozen(eq=False)
class LShadeRun(Stage):
    """L-SHADE, whose population shrinks over a number of evaluations that is fixed at its start."""

    name = "L-SHADE"

    state: SteadyGeneration
    population: int
    first_number: int
    """The number of its first proposal."""
    length: int
    proposed: int = 0

    @classmethod
    def lasting(cls, length: int, seeds: Observations | None, search: SteadySearch) -> "LShadeRun":
        """A run of `length` evaluations, whose first population includes the results `seeds`."""
        population = first_population(search.dim, None, length)
        run = cls(LShade(population=population).initial_state(search), population, search.proposed, length)
        return run if seeds is None else run._taking(seeds, search)

    def _as_whole_run(self, search: SteadySearch) -> tuple[LShade, SteadySearch]:
        """The strategy, and a search whose budget makes `progress` the share of this stage that is spent."""
        budget = round(search.evaluations * self.length / self.proposed) if self.proposed else None
        return LShade(population=self.population), evolve(search, max_evaluations=budget)

    def _taking(self, results: Observations, search: SteadySearch) -> "LShadeRun":
        strategy, search = self._as_whole_run(search)
        return evolve(self, state=strategy.update(self.state, results, search))

    def round_size(self, search: SteadySearch) -> int:
        strategy, search = self._as_whole_run(search)
        return strategy.round_size(self.state, search)

    def propose(self, count: int, search: SteadySearch) -> tuple[Floats, Stage]:
        strategy, search = self._as_whole_run(search)
        points, state = strategy.propose(self.state, count, search)
        first = self.first_number if self.proposed else search.proposed
        return points, evolve(self, state=state, first_number=first, proposed=self.proposed + count)

    def update(self, results: Observations, best: Observations, search: SteadySearch) -> Stage:
        own = (results.proposals < 0) | ((results.proposals >= self.first_number) & (self.proposed > 0))
        return self._taking(results if own.all() else results[own], search) if own.any() else self

    def is_over(self, best: Observations, search: SteadySearch) -> bool:
        agents = self.state.generation.agents
        is_under_way = self.proposed > 5 * self.population and len(agents) > 3
        return self.proposed >= self.length or (is_under_way and has_settled(agents, best))
