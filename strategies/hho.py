"""Harris hawks optimization, after the program of Heidari et al. (2019)."""

import numpy as np
from attrs import frozen

from swarmkit.core.population import Population
from swarmkit.core.strategy import Rounds, Search, Strategy
from swarmkit.validation import int_field

from .operators import best_so_far, levy_steps, random_indices

_LEVY_FACTOR = 100  # the program leaves out the usual 0.01, which `levy_steps` has


@frozen(eq=False)
class Hunt:
    """The state of `Hho`."""

    hawks: Population
    rabbit: Population
    """The best point ever seen."""


@frozen(kw_only=True)
class Hho(Strategy):
    """Hawks perch at random or besiege the best point seen, by an escaping energy that fades over the run.

    The program moves the hawks one after another, and evaluates some points twice. Here all move from one
    snapshot, so that they can be evaluated together, and a known value is used again.

    Args:
        population: The number of hawks; at least 2.

    Raises:
        InputError: The population is out of range.
    """

    title = "Harris Hawks Optimization"
    source = "Heidari et al. 2019, after their program"
    start_is_iteration = True

    population: int = int_field(30, least=2)

    def start(self, search: Search) -> Rounds[Hunt]:
        """Uniform points, of which the best is the rabbit."""
        hawks = yield search.uniform(self.population)
        return Hunt(hawks, hawks.best)

    def step(self, hunt: Hunt, search: Search) -> Rounds[Hunt]:
        """A round of all the moves, and one of Lévy steps for the dives that gained nothing."""
        X, rabbit, count = hunt.hawks.x, hunt.rabbit.x, len(hunt.hawks)
        energy, choice, jump, r1, r2 = search.rng.random((5, count, 1))
        E, J = 2 * (1 - search.progress) * (2 * energy - 1), 2 * (1 - jump)
        explores, soft, heads = np.abs(E) >= 1, np.abs(E) >= 0.5, choice < 0.5
        other, mean = X[random_indices(search.rng, count, count)], X.mean(axis=0)
        by_family = other - r1 * np.abs(other - 2 * r2 * X)
        on_a_tree = rabbit - mean - r1 * (search.low + r2 * search.width)
        dive = rabbit - E * np.abs(J * rabbit - np.where(soft, X, mean))
        soft_besiege = rabbit - X - E * np.abs(J * rabbit - X)
        hard_besiege = rabbit - E * np.abs(rabbit - X)
        moved = yield np.select(
            [explores & heads, explores, heads, soft],
            [by_family, on_a_tree, dive, soft_besiege],
            hard_besiege,
        )
        missed = np.flatnonzero((heads & ~explores)[:, 0] & ~moved.beats(hunt.hawks))
        hawks = moved.replace(missed, hunt.hawks[missed])
        if len(missed):
            shape = len(missed), search.dim
            steps = search.rng.random(shape) * _LEVY_FACTOR * levy_steps(search.rng, *shape)
            hawks = hawks.keep_better((yield dive[missed] + steps), at=missed)
        return Hunt(hawks, best_so_far(hunt.rabbit, hawks))
