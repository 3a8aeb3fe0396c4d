"""A batch of points that is handed out in parts, and whose results come back in any order, or never."""

import numpy as np
from attrs import evolve, field, frozen

from swarmkit.arrays import Bools, Floats, Ints
from swarmkit.core.observations import Observations
from swarmkit.core.steady import SteadySearch

from ..outstanding import Outstanding


@frozen(eq=False)
class Request:
    """Points whose results are needed before the next can be chosen."""

    points: Floats
    queue: Ints
    """The rows of `points` that are still to be handed out."""
    enough: int
    """How many results complete the request. Spare points make this fewer than all."""
    answered: Ints
    """For each of `results`, its row in `points`."""
    results: Observations | None = None
    outstanding: Outstanding = field(factory=Outstanding)
    """Its notes are rows of `points`."""

    @classmethod
    def for_untried(cls, points: Floats, search: SteadySearch) -> "Request":
        """A request for those of the points that the run has not tried."""
        queue = search.untried(points).nonzero()[0]
        return cls(points, queue, len(queue), queue[:0])

    @property
    def complete(self) -> bool:
        """Have enough results come, or all that will?"""
        return len(self.answered) >= self.enough or not len(self.queue) + len(self.outstanding)

    def hand_out(self, most: int, first_number: int) -> tuple[Floats, "Request"]:
        """Up to `most` points, which will be the proposals from `first_number` on."""
        rows = self.queue[:most]
        outstanding = self.outstanding.with_proposals(first_number, rows)
        return self.points[rows], evolve(self, queue=self.queue[most:], outstanding=outstanding)

    def with_spares(self, points: Floats) -> "Request":
        """The request with more points, any of which may stand in for one whose result is late."""
        queue = np.concatenate((self.queue, len(self.points) + np.arange(len(points))))
        return evolve(self, points=np.concatenate((self.points, points)), queue=queue)

    def take_in(self, results: Observations, search: SteadySearch) -> tuple[Bools, "Request"]:
        """A mask of the results that answer the request, and the request with them."""
        own, rows, outstanding = self.outstanding.take_in(results, search)
        if not len(rows):
            return own, evolve(self, outstanding=outstanding)
        answers = results if own.all() else results[own]
        joined = answers if self.results is None else self.results + answers
        answered = np.concatenate((self.answered, rows))
        points = self.points.copy()
        points[rows] = answers.x  # an ask that fixes a variable changes the proposals
        return own, Request(points, self.queue, self.enough, answered, joined, outstanding)

    def settled_rows(self) -> Ints:
        """The rows of `points`, less those whose results may still come."""
        return np.delete(np.arange(len(self.points)), np.concatenate((self.queue, self.outstanding.notes)))
