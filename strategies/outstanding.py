"""A steady strategy's proposals whose results have not come back yet."""

from typing import Any, NamedTuple

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from swarmkit.arrays import Bools, Ints
from swarmkit.core.observations import Observations
from swarmkit.core.steady import SteadySearch

PATIENCE = 4
"""A proposal is given up once it has been out so many times as long as the slowest recent result was."""
MIN_LATENCY = 8
"""That slowest result counts as having been out for at least so many proposals."""
LATENCY_DECAY = 0.995
"""With each result, the latency of an earlier one counts by this factor less."""
MAX_TRACKED = 10_000
"""Of more proposals than this, the oldest are given up, so that a state's size is bounded."""

_NONE = np.empty(0, dtype=np.int64)


class Arrivals(NamedTuple):
    """What a batch of results means for the proposals that were outstanding."""

    own: Bools
    """For each result, does it answer one of them?"""
    notes: NDArray[Any]
    """The notes of those that were answered, in the order of `results[own]`."""
    outstanding: "Outstanding"
    """Those that are still awaited."""


@frozen(eq=False)
class Outstanding:
    """Proposals that are out, each with a note of the strategy's. `Outstanding()` has none.

    Time is counted in results. The latency is measured on those that do come back, because the number of
    candidates that are out grows for good with each one that is lost.
    """

    numbers: Ints = _NONE
    """Ascending, as `SteadySearch.proposed` counts."""
    notes: NDArray[Any] = _NONE
    sent: Ints = _NONE
    """The `clock` when each was proposed."""
    clock: int = 0
    latency: float = 0.0

    def __len__(self) -> int:
        return len(self.numbers)

    def with_proposals(self, first_number: int, notes: NDArray[Any]) -> "Outstanding":
        """With one more proposal for each entry or row of `notes`, numbered from `first_number` on."""
        numbers, sent = np.arange(first_number, first_number + len(notes)), np.full(len(notes), self.clock)
        if len(self):
            numbers, sent = np.concatenate((self.numbers, numbers)), np.concatenate((self.sent, sent))
            notes = np.concatenate((self.notes, notes))
        return Outstanding(numbers, notes, sent, self.clock, self.latency)

    def take_in(self, results: Observations, search: SteadySearch) -> Arrivals:
        """Pick out the results that answer these proposals, and give up the proposals that are overdue.

        Args:
            results: All that `update` was given, since other results show how much time has passed.
            search: The run.
        """
        if not len(self):
            return Arrivals(np.zeros(len(results), dtype=bool), self.notes, self)
        places = self.numbers.searchsorted(results.proposals)
        own = self.numbers.take(places, mode="clip") == results.proposals
        proposals = results.proposals[results.proposals >= 0]
        slowest = search.proposed - int(proposals.min(initial=search.proposed))
        clock = self.clock + len(proposals)
        latency = max(self.latency * LATENCY_DECAY ** len(proposals), slowest, MIN_LATENCY)
        awaited = self.sent >= clock - PATIENCE * latency
        awaited[places[own]] = awaited[:-MAX_TRACKED] = False
        left = Outstanding(self.numbers[awaited], self.notes[awaited], self.sent[awaited], clock, latency)
        return Arrivals(own, self.notes[places[own]], left)
