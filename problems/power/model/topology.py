"""Finding buses by number, naming parallel things, and walking a graph of branches."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from swarmkit.arrays import Floats, Ints


def positions(numbers: Floats | Ints, wanted: Floats) -> Ints:
    """Where each wanted bus stands among `numbers`. One that is not among them gets an arbitrary place."""
    order = np.argsort(numbers)
    return order[np.minimum(np.searchsorted(numbers, wanted, sorter=order), len(order) - 1)]


def components(count: int, start: Ints, end: Ints) -> Ints:
    """For each of `count` buses, the number of the island that the branches put it in."""
    if not count:
        return np.zeros(0, dtype=np.int64)
    graph = coo_array((np.ones(len(start)), (start, end)), shape=(count, count))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def distinct_labels(*columns: Floats) -> list[str]:
    """Each row's buses as `15-21`, and as `15-21#2` for the second row with those buses."""
    seen: Counter[str] = Counter()
    labels = []
    for buses in zip(*columns, strict=True):
        label = "-".join(f"{bus:.0f}" for bus in buses)
        seen[label] += 1
        labels.append(label if seen[label] == 1 else f"{label}#{seen[label]}")
    return labels


def breadth_first(roots: Iterable[int], ends: Iterable[Sequence[int]]) -> Iterator[tuple[int, int, int]]:
    """Each bus that the branches between these `ends` reach from a root, its parent, and the branch to it."""
    neighbours = defaultdict(list)
    for branch, (one, other) in enumerate(ends):
        neighbours[one].append((other, branch))
        neighbours[other].append((one, branch))
    queue = list(roots)
    seen = set(queue)
    for parent in queue:
        for bus, branch in neighbours[parent]:
            if bus not in seen:
                seen.add(bus)
                queue.append(bus)
                yield bus, parent, branch


def spread_along_a_tree(values: Floats, roots: Ints, start: Ints, end: Ints, shifts: Floats) -> Floats:
    """Give each bus the value of its nearest root, less the shifts of the branches on the way from there."""
    found = values.copy()
    for bus, parent, branch in breadth_first(roots.tolist(), np.column_stack([start, end]).tolist()):
        found[bus] = found[parent] + (shifts[branch] if bus == start[branch] else -shifts[branch])
    return found
