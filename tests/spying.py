"""A steady strategy that shows a test what it is given."""

from attrs import frozen

import swarmkit as sk


class Seen:
    """What `Spy` was given last."""

    told = pending = outside = recalled = residuals = search = None


@frozen
class Spy(sk.SteadyStrategy):
    """Its state is all that it was told. It proposes random points."""

    multi_objective = True

    def propose(self, told, count, search):
        Seen.told, Seen.pending, Seen.outside, Seen.search = told, search.pending, search.outside(), search
        Seen.recalled = search.recall([] if told is None else told.ids)
        return search.uniform(count), told

    def update(self, told, results, search):
        Seen.residuals = (results[:1] + results[1:]).residuals
        return results if told is None else told + results
