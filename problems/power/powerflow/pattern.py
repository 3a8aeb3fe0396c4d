"""The order of elimination and the fill that it causes, worked out once for each network."""

import heapq
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from swarmkit.arrays import Ints
from swarmkit.errors import InputError

MAX_UPDATES = 20_000_000


class Pattern(NamedTuple):
    """A sparse matrix with a row and a column for each bus.

    Bus `i` has its diagonal in slot `i`. Edge `e` joins a bus to `later[e]`, which is eliminated after it;
    the entry in the bus's row is in slot `buses + 2e`, and the one in its column in the next.
    """

    order: Ints
    first_edge: Ints
    """The edges of `order[k]` are `first_edge[k]` up to `first_edge[k + 1]`."""
    later: Ints
    targets: Ints
    """For each bus in turn and each pair of its edges, the slot that their product updates."""


def minimum_degree(
    buses: int, pairs: Iterable[tuple[int, int]]
) -> tuple[Pattern, dict[tuple[int, int], int]]:
    """The pattern of a graph, and the slot of each (row, column)."""
    neighbours: list[set[int]] = [set() for _ in range(buses)]
    for one, other in pairs:
        neighbours[one].add(other)
        neighbours[other].add(one)
    queue = sorted((len(near), bus) for bus, near in enumerate(neighbours))
    cliques: dict[int, list[int]] = {}
    updates = 0
    while queue:
        degree, bus = heapq.heappop(queue)
        if bus in cliques or degree != len(neighbours[bus]):
            continue
        updates += degree**2
        if updates > MAX_UPDATES:
            raise InputError(f"the network is too densely meshed: its flow takes over {MAX_UPDATES:,} steps")
        cliques[bus] = sorted(neighbours[bus])
        for other in cliques[bus]:
            neighbours[other] |= neighbours[bus]
            neighbours[other] -= {bus, other}
            heapq.heappush(queue, (len(neighbours[other]), other))

    slots = {(bus, bus): bus for bus in range(buses)}
    for bus, clique in cliques.items():
        for other in clique:
            slots[bus, other] = len(slots)
            slots[other, bus] = len(slots)
    columns = (
        list(cliques),
        np.cumsum([0, *map(len, cliques.values())]),
        [other for clique in cliques.values() for other in clique],
        [slots[row, column] for clique in cliques.values() for row in clique for column in clique],
    )
    return Pattern(*(np.array(column, dtype=np.int64) for column in columns)), slots
