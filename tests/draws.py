"""Scripted random draws, so that a step of a strategy can be compared with its equations."""

import numpy as np
import pytest

import swarmkit as sk


class Draws:
    """A generator whose uniform and normal draws each come from a list, in turn, the last one for ever."""

    def __init__(self, uniform=(0.5,), normal=(1.0,)):
        self._uniform, self._normal = list(uniform), list(normal)

    def random(self, size=()):
        return self._next(self._uniform, size)

    def standard_normal(self, size):
        return self._next(self._normal, size)

    @staticmethod
    def _next(queue, size):
        return np.broadcast_to(queue.pop(0) if len(queue) > 1 else queue[0], size).astype(float)


def search(rng=None, dim=2, low=-10, high=10, t=0):
    """In the iteration at which the share t/100 of the budget is spent."""
    low, high = np.full(dim, float(low)), np.full(dim, float(high))
    counts = {"iteration": t + 1, "evaluations": 0, "max_iterations": 100, "max_evaluations": None}
    return sk.Search(low=low, high=high, width=high - low, rng=rng or Draws(), **counts)


def rows(*points):
    return np.array(points, dtype=float)


def finished(step, values):
    """The candidates of a step with one round, and the state after they are told."""
    candidates = next(step)
    with pytest.raises(StopIteration) as end:
        step.send(sk.Population(candidates.clip(-10, 10), values))
    return candidates, end.value.value
