"""The branches that can be open, by switching or in an outage, and the loops that they lie in."""

from functools import cached_property

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.optimize import linear_sum_assignment

from swarmkit.arrays import Bools, Floats, Ints
from swarmkit.documents.cells import listed
from swarmkit.errors import InputError

from . import case as c
from .equipment import Equipment
from .topology import breadth_first

MAX_LOOPS = 2000
MAX_OUTAGES = 1000


class Breakers:
    """A breaker for each branch that can be open: first the switches, then those that only fail.

    All slacks count as one node. So *connected* means that each bus reaches a slack, and *radial* that it
    reaches just one, by just one path.

    In a radial search, each loop has a variable: the position along it of the switch that is open. Otherwise
    each switch has one, which is 1 for closed.
    """

    def __init__(self, equipment: Equipment, slack_nodes: Ints) -> None:
        case, rows = equipment.case, equipment.branch_rows
        self._name, self._labels = case.name, equipment.branch_labels
        self._node_count, self._root = equipment.node_count, int(slack_nodes[0])
        ends = np.column_stack([equipment.start, equipment.end])
        self._ends: list[list[int]] = np.where(np.isin(ends, slack_nodes), self._root, ends).tolist()
        self.radial = case.radial
        self.branches: Ints = np.flatnonzero(np.isin(rows, case.switches))
        self.switch_count = len(self.branches)
        self._is_meshed: Bools = np.zeros(len(ends), dtype=bool)
        self._own_loops: list[list[int]] = []
        if case.switches or case.outages or case.every_outage:
            self._own_loops = self._loops(equipment.branch[self.branches, c.BR_STATUS] > 0)
            self._is_meshed[[branch for loop in self._own_loops for branch in loop]] = True
        failing = self._failing(equipment)
        self.branches = np.r_[self.branches, np.setdiff1d(failing, self.branches)].astype(np.int64)
        self._breaker_of = {branch: breaker for breaker, branch in enumerate(self.branches.tolist())}
        self.outages = np.array([self._breaker_of[branch] for branch in failing], dtype=np.int64)
        """The breaker that opens in each outage."""
        self.loops = [self._switches_in(loop) for loop in self._own_loops] if self.radial else []
        """In a radial search, the switches along each loop that the case's own tree leaves open."""
        for loop, switches in zip(self._own_loops, self.loops, strict=False):
            if not switches:
                raise InputError(
                    f"{self._name} cannot be radial: branch {self._labels[max(loop)]} lies in a loop, or "
                    "on a path between two slacks, that has no switch. Add one, or set radial = false"
                )

    def __len__(self) -> int:
        return len(self.branches)

    def warnings(self) -> list[str]:
        """Listing only a feeder's ties is a natural mistake."""
        lone = listed(self._labels[self.branches[loop[0]]] for loop in self.loops if len(loop) == 1)
        advice = "a radial network must leave it open. To let it close, list other branches of that loop too"
        return [f"no other switch lies in the loop of {lone}, so {advice}"] if lone else []

    def _failing(self, equipment: Equipment) -> list[int]:
        """The branch of each outage."""
        case, rows = equipment.case, equipment.branch_rows
        failing = np.flatnonzero(self._is_meshed[: len(rows)]).tolist()
        if not case.every_outage:
            failing = [branch for row in case.outages for branch in np.flatnonzero(rows == row).tolist()]
        elif not failing:
            raise InputError(
                f"{self._name}: the loss of any branch leaves an island, so [security] has no outage"
            )
        for branch in failing:
            if not self._is_meshed[branch]:
                raise InputError(
                    f"{self._name}: the loss of branch {self._labels[branch]} leaves an island, which has no "
                    "power flow: take it out of the outages"
                )
        if len(failing) > MAX_OUTAGES:
            raise InputError(f"{self._name} has {len(failing)} outages, and the limit is {MAX_OUTAGES:,}")
        return failing

    def _switches_in(self, loop: list[int]) -> list[int]:
        breakers = (self._breaker_of.get(branch, len(self)) for branch in loop)
        return [breaker for breaker in breakers if breaker < self.switch_count]

    def _spanning_tree(self, closed: Bools) -> tuple[list[int], list[int]]:
        """The branches in a tree and the others. It prefers those without a switch, then the closed ones."""
        rank = np.zeros(len(self._ends))
        rank[self.branches[: self.switch_count]] = 2 - closed[: self.switch_count]
        joined = DisjointSet(range(self._node_count))
        tree: list[int] = []
        chords: list[int] = []
        for branch in np.argsort(rank, kind="stable").tolist():
            (tree if joined.merge(*self._ends[branch]) else chords).append(branch)
        return tree, sorted(chords)

    def _loops(self, closed: Bools) -> list[list[int]]:
        """The fundamental loops of that tree. Each lists its branches from its top down, and up again."""
        tree, chords = self._spanning_tree(closed)
        if len(chords) > MAX_LOOPS:
            raise InputError(
                f"{self._name} has {len(chords)} loops, and switches or outages allow {MAX_LOOPS:,}"
            )
        above = {self._root: (0, -1, -1)}  # each node's depth, its parent and the branch to that
        for node, parent, k in breadth_first([self._root], (self._ends[branch] for branch in tree)):
            above[node] = above[parent][0] + 1, parent, tree[k]
        loops = []
        for chord in chords:
            tips = list(self._ends[chord])
            sides: tuple[list[int], list[int]] = [], []
            while tips[0] != tips[1]:
                deeper = int(above[tips[1]][0] > above[tips[0]][0])
                _, tips[deeper], branch = above[tips[deeper]]
                sides[deeper].append(branch)
            loops.append([*reversed(sides[0]), chord, *sides[1]])
        return loops

    def exchanges(self, closed: Floats) -> Ints:
        """Rows of an open switch, one that can open once that is closed, and their distance in the loop."""
        rows = []
        for loop in map(self._switches_in, self._loops(closed > 0)):
            for place in (place for place, switch in enumerate(loop) if not closed[switch]):
                rows += [(loop[place], other, abs(k - place)) for k, other in enumerate(loop) if k != place]
        return np.array(rows, dtype=np.int64).reshape(-1, 3)

    @cached_property
    def _incidence(self) -> np.ndarray:
        """For each breaker, the bits of the loops that it lies in."""
        bits = np.zeros((len(self._ends), len(self._own_loops) // 64 + 1), dtype=np.uint64)
        for k, loop in enumerate(self._own_loops):
            bits[loop, k // 64] |= np.uint64(1 << k % 64)
        return np.ascontiguousarray(bits[self.branches])

    @cached_property
    def _flat_loops(self) -> tuple[Ints, Ints]:
        members = np.array([switch for loop in self.loops for switch in loop], dtype=np.int64)
        return members, np.cumsum([0, *map(len, self.loops)], dtype=np.int64)

    @property
    def choices(self) -> dict[str, int]:
        """Each variable's name and number of values."""
        if self.radial:
            return {f"loop_{k + 1}": len(loop) for k, loop in enumerate(self.loops)}
        switched = self.branches[: self.switch_count]
        return {f"closed_{self._labels[branch]}": 1 + int(self._is_meshed[branch]) for branch in switched}

    def decode(self, positions: Ints) -> Floats:
        """1 for each breaker that is closed, and 0 for each open one. No bus is ever cut off."""
        closed = np.ones((len(positions), len(self)))
        if self.radial:
            from .opening import open_one_in_each_loop  # loads Numba

            open_one_in_each_loop(self._incidence, *self._flat_loops, np.ascontiguousarray(positions), closed)
        elif self.switch_count:
            closed[:, : self.switch_count] = positions
            return self.reconnected(closed)
        return closed

    def reconnected(self, closed: Floats) -> Floats:
        """The settings, with each open breaker closed that would cut off a bus after those before it."""
        from .opening import close_what_cuts_off  # loads Numba

        closed = np.array(closed, order="C")
        close_what_cuts_off(self._incidence, closed)
        return closed

    def is_connected(self, closed: Floats) -> Bools:
        """For each setting: does every bus reach a slack?"""
        return np.asarray((self.reconnected(closed) == closed).all(axis=1))

    def encode(self, closed: Floats) -> Ints:
        """The variables for one setting. If it should be radial and is not, for a tree that is near it."""
        if not self.radial:
            return closed[: self.switch_count].astype(np.int64)
        opened = self._switches_in(self._spanning_tree(closed > 0)[1])
        # The open switches of any tree can be matched with the loops, one in each.
        is_apart = np.array([~np.isin(opened, loop) for loop in self.loops]).reshape(len(opened), len(opened))
        matched = linear_sum_assignment(is_apart)[1]
        return np.array(
            [loop.index(opened[k]) for loop, k in zip(self.loops, matched, strict=True)], dtype=np.int64
        )
