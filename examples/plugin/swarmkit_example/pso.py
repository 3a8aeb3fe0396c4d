"""Particle swarm optimization with an inertia weight."""

import numpy as np
from attrs import field, frozen, validators

import swarmkit as sk


@frozen(eq=False)
class Swarm:
    """The state between iterations. swarmkit saves and restores it with no code of ours."""

    positions: np.ndarray
    velocities: np.ndarray
    memories: sk.Population  # the best point that each particle has seen


@frozen(kw_only=True)
class ParticleSwarm(sk.Strategy):
    title = "Particle Swarm Optimization"
    source = "Kennedy and Eberhart 1995"

    population: int = field(default=30, validator=[validators.instance_of(int), validators.ge(2)])
    inertia: float = 0.7298
    pull: float = 1.4962

    def start(self, search: sk.Search) -> sk.Rounds[Swarm]:
        particles = yield search.uniform(self.population)
        return Swarm(particles.x, np.zeros_like(particles.x), particles)

    def step(self, swarm: Swarm, search: sk.Search) -> sk.Rounds[Swarm]:
        own, social = self.pull * search.rng.random((2, *swarm.positions.shape))
        velocities = (
            self.inertia * swarm.velocities
            + own * (swarm.memories.x - swarm.positions)
            + social * (swarm.memories.best.x - swarm.positions)
        )
        moved = yield swarm.positions + velocities  # they come back clipped to the box, and evaluated
        return Swarm(moved.x, moved.x - swarm.positions, swarm.memories.keep_better(moved))
