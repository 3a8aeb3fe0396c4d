"""A steady strategy that shows a test what it is given."""

from attrs import frozen

import swarmkit as sk
from swarmkit.core.observations import residuals_of, trial_ids
from swarmkit.core.steady import trial_index


class Seen:
    """What `Spy` was given last."""

    told = pending = outside = recalled = residuals = search = None


@frozen
class Spy(sk.SteadyStrategy):
    """Its state is all that it was told. It proposes random points."""

    multi_objective = True

    def propose(self, told, count, search):
        Seen.told, Seen.pending, Seen.search, index = told, search.pending, search, trial_index(search)
        Seen.outside, Seen.recalled = index.outside(), index.recall([] if told is None else trial_ids(told))
        return search.uniform(count), told

    def update(self, told, results, search):
        Seen.residuals = residuals_of(results[:1] + results[1:])
        return results if told is None else told + results
