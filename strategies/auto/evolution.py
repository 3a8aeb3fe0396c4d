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
        update = LibraryUpdate(new)
        converged = update.has_converged() or (not search.noisy and stagnant(new))
        return evolve(
            self, distribution=new, axes=update.principal_axes(), told=ranked[:0], converged=converged
        )

    def is_over(self, search: SteadySearch) -> bool:
        return self.converged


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
    def lasting(cls, length: int, search: SteadySearch) -> "LShadeRun":
        """A run of `length` evaluations."""
        population = first_population(search.dim, None, length)
        return cls(LShade(population=population).initial_state(search), population, search.proposed, length)

    def _as_whole_run(self, search: SteadySearch) -> tuple[LShade, SteadySearch]:
        """The strategy, and a search whose budget makes `progress` the share of this stage that is spent."""
        budget = round(search.evaluations * self.length / self.proposed) if self.proposed else None
        return LShade(population=self.population), evolve(search, max_evaluations=budget)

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
        if not own.any():
            return self
        strategy, search = self._as_whole_run(search)
        return evolve(self, state=strategy.update(self.state, results if own.all() else results[own], search))

    def is_over(self, search: SteadySearch) -> bool:
        return self.proposed >= self.length
