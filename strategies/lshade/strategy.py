"""L-SHADE: differential evolution that adapts its parameters to its successes, and shrinks."""

import math

import numpy as np
from attrs import evolve, frozen

from swarmkit.arrays import Floats
from swarmkit.core.observations import Observations
from swarmkit.core.steady import SteadySearch, SteadyStrategy
from swarmkit.core.strategy import Rounds, Search
from swarmkit.validation import float_field, int_field

from ..operators import round_half_up
from . import steady
from .operators import (
    LAST_POPULATION,
    Generation,
    first_generation,
    gains,
    make_trials,
    trimmed_archive,
    update_memory,
)


@frozen(kw_only=True)
class LShade(SteadyStrategy):
    """current-to-pbest/1/bin with an archive. The defaults are the paper's, but for the first population.

    It is the paper's algorithm in rounds. With `asynchronous=True`, each result is selected as it comes.

    Args:
        population: The first population, which shrinks linearly to 4. The paper's is 18 times the dimension,
            for 10,000 evaluations a dimension. By default it is sized to the budget, up to that.
        memory: How many pairs of successful F and CR are kept.
        elite: The share of the best agents that mutation heads for.
        archive: The archive's size, in populations.

    Raises:
        InputError: A parameter is out of range.

    Examples:
        >>> import swarmkit as sk
        >>> problem = sk.get_problem("f1-shifted", dim=3)
        >>> sk.minimize(problem, strategy="lshade", max_evaluations=1500, seed=1).fun < 1e-6
        True
    """

    title = "Success-History Adaptive Differential Evolution with Linear Population Size Reduction"
    source = "Tanabe and Fukunaga 2014"
    start_is_iteration = True

    population: int | None = int_field(None, least=LAST_POPULATION)
    memory: int = int_field(6, least=1)
    elite: float = float_field(0.11, least=0, most=1)
    archive: float = float_field(2.6, least=0, most=100)

    def resolve(self, dim: int, max_iterations: int | None, max_evaluations: int | None) -> "LShade":
        return evolve(
            self, population=self.population or first_population(dim, max_iterations, max_evaluations)
        )

    def _size(self, progress: float) -> int:
        """The linear reduction of the population."""
        first = self.population or LAST_POPULATION
        return round_half_up(first + (LAST_POPULATION - first) * progress)

    def start(self, search: Search) -> Rounds[Generation]:
        agents = yield search.uniform(self._size(0))
        return first_generation(agents.sorted(), self.memory)

    def step(self, generation: Generation, search: Search) -> Rounds[Generation]:
        parents = generation.agents
        candidates, F, CR = make_trials(generation, np.arange(len(parents)), self.elite, search)
        trials = yield candidates

        won = trials.beats(parents).nonzero()[0]
        if len(won):
            generation = update_memory(generation, F[won], CR[won], gains(parents, trials)[won])

        agents = trials.keep_better(parents)  # a tie goes to the trial
        agents = agents[agents.order()[: self._size(search.progress_after(len(parents)))]]
        archive = np.concatenate((generation.archive, parents.x.take(won, axis=0)))
        archive = trimmed_archive(archive, round_half_up(self.archive * len(agents)), search.rng)
        return Generation(agents, archive, generation.scales, generation.rates, generation.slot)

    def initial_state(self, search: SteadySearch) -> steady.SteadyGeneration:
        return steady.initial_state(search.dim, self.memory)

    def round_size(self, state: steady.SteadyGeneration, search: SteadySearch) -> int:
        # A small population with many trials out would be searched around long after it has moved on.
        return max(self._size(search.progress), state.max_out // 3)

    def propose(
        self, state: steady.SteadyGeneration, count: int, search: SteadySearch
    ) -> tuple[Floats, steady.SteadyGeneration]:
        return steady.propose(state, count, self._size(search.progress), self.elite, search)

    def update(
        self, state: steady.SteadyGeneration, results: Observations, search: SteadySearch
    ) -> steady.SteadyGeneration:
        return steady.update(state, results, self.round_size(state, search), self.archive, search)


def first_population(dim: int, max_iterations: int | None, max_evaluations: int | None) -> int:
    """As many agents as leave the run enough generations to converge."""
    sizes = [18.0 * dim]
    if max_evaluations:
        sizes.append(0.7 * math.sqrt(max_evaluations))
    if max_iterations:
        sizes.append(max_iterations / 4)
    return max(round_half_up(min(sizes)), 6)
