"""The sine cosine algorithm, as the program of Mirjalili (2016) has it."""

import numpy as np
from attrs import frozen

from swarmkit.arrays import Floats
from swarmkit.core.population import Population
from swarmkit.core.strategy import Rounds, Search, Strategy
from swarmkit.validation import int_field

from .operators import best_so_far


@frozen(eq=False)
class Agents:
    """The state of `Sca`."""

    positions: Floats
    destination: Population
    """The best point ever seen."""


@frozen(kw_only=True)
class Sca(Strategy):
    """Each coordinate takes a random step, which scales with its distance from the best point seen.

    Args:
        population: The number of agents; at least 2.

    Raises:
        InputError: The population is out of range.
    """

    title = "Sine Cosine Algorithm"
    source = "Mirjalili 2016, as in the author's program"
    start_is_iteration = True

    population: int = int_field(30, least=2)

    def start(self, search: Search) -> Rounds[Agents]:
        """Uniform points, of which the best is the destination."""
        agents = yield search.uniform(self.population)
        return Agents(agents.x, agents.best)

    def step(self, agents: Agents, search: Search) -> Rounds[Agents]:
        """Move every agent. Every move is kept."""
        X = agents.positions
        r1 = 2 * (1 - search.progress_after(self.population))  # eq. 3.4
        turn, weight, r4 = search.rng.random((3, *X.shape))
        r2, r3 = 2 * np.pi * turn, 2 * weight
        wave = np.where(r4 < 0.5, np.sin(r2), np.cos(r2))
        moved = yield X + r1 * wave * np.abs(r3 * agents.destination.x - X)  # eq. 3.3
        return Agents(moved.x, best_so_far(agents.destination, moved))
