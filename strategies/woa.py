"""The whale optimization algorithm, as the program of Mirjalili and Lewis (2016) has it."""

import numpy as np
from attrs import frozen

from swarmkit.arrays import Floats
from swarmkit.core.population import Population
from swarmkit.core.strategy import Rounds, Search, Strategy
from swarmkit.validation import int_field

from .operators import best_so_far, random_indices


@frozen(eq=False)
class Pod:
    """The state of `Woa`."""

    whales: Floats
    leader: Population
    """The best point ever seen."""


@frozen(kw_only=True)
class Woa(Strategy):
    """Each whale encircles the best point seen, spirals around it, or moves around other whales.

    Args:
        population: The number of whales; at least 2.

    Raises:
        InputError: The population is out of range.
    """

    title = "Whale Optimization Algorithm"
    source = "Mirjalili and Lewis 2016, as in their program"
    start_is_iteration = True

    population: int = int_field(30, least=2)

    def start(self, search: Search) -> Rounds[Pod]:
        """Uniform points, of which the best leads."""
        whales = yield search.uniform(self.population)
        return Pod(whales.x, whales.best)

    def step(self, pod: Pod, search: Search) -> Rounds[Pod]:
        """Move every whale. Its four draws are scalars, which all its coordinates share."""
        X, leader, (count, dim) = pod.whales, pod.leader.x, pod.whales.shape
        a = 2 * (1 - search.progress)
        r1, r2, r3, p = search.rng.random((4, count, 1))
        A, C = 2 * a * r1 - a, 2 * r2  # eqs. 2.3 and 2.4
        turns = 1 - (2 + search.progress) * r3  # the paper's l
        encircling = leader - A * np.abs(C * leader - X)  # eqs. 2.1 and 2.2
        spiral = np.abs(leader - X) * np.exp(turns) * np.cos(2 * np.pi * turns) + leader  # eq. 2.5
        moved = np.where(p < 0.5, encircling, spiral)
        for i in np.flatnonzero((p < 0.5) & (np.abs(A) >= 1)):
            # Each coordinate has its own partner, and the whales before this one have moved already.
            partners = random_indices(search.rng, count, dim)
            other = np.where(partners < i, moved[partners, np.arange(dim)], X[partners, np.arange(dim)])
            moved[i] = other - A[i] * np.abs(C[i] * other - X[i])  # eqs. 2.7 and 2.8
        whales = yield moved
        return Pod(whales.x, best_so_far(pod.leader, whales))
