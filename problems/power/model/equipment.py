"""The part of a case that is in service, with its buses counted from 0 and its powers in per unit."""

from functools import cached_property

import numpy as np

from swarmkit.arrays import Bools, Floats, Ints

from . import case as c
from .dc import DcGrids, DcLines, Stations
from .topology import components, positions

_ENDLESS_Q = 1e6  # in per unit: a limit beyond this stands for none


class Equipment:
    """The AC network and what is attached to it.

    Its *nodes* are the case's buses in service, followed by the nodes inside the VSC stations. Likewise,
    `branch` has the case's branches and then the stations' transformers and reactors.
    """

    def __init__(self, case: c.Case) -> None:
        self.case = case
        self.base_mva = case.base_mva
        self.bus_rows = _buses_in_service(case)
        self.bus = case.bus[self.bus_rows]
        self.numbers: Ints = self.bus[:, c.BUS_I].astype(np.int64)
        self.gen_rows = _generators_at(case, self.numbers)
        self.gen = case.gen[self.gen_rows]
        self.gen_bus = self.index(self.gen[:, c.GEN_BUS])
        self.dclines = DcLines(case, self.numbers)
        self.stations = stations = Stations(case, self.numbers)
        self.dc_grids = DcGrids(case, stations)
        self.node_count = len(self.bus) + len(stations.new_nodes)

        self.branch_rows = _branches_between(case, self.numbers)
        self.branch = np.vstack([case.branch[self.branch_rows], stations.branches])
        start, end = self.index(case.branch[self.branch_rows, :2]).T
        self.start, self.end = np.r_[start, stations.branch_starts], np.r_[end, stations.new_nodes]
        self.island = components(len(self.bus), start, end)
        """For each bus, the number of its AC island."""

        terminals = [(link.rectifier_bus, link.inverter_bus) for link in case.links]
        self.terminals = self.index(np.array(terminals, dtype=float).reshape(-1, 2))
        self.tapped = np.searchsorted(self.branch_rows, [tap.row for tap in case.taps])
        self.shunted = np.searchsorted(self.bus_rows, [shunt.row for shunt in case.shunts])
        self.source_bus = np.r_[self.gen_bus, self.dclines.ends.ravel()]
        """The bus of each source of reactive power: the generators, then the dclines' ends."""

    def index(self, numbers: Floats) -> Ints:
        """The buses with the given numbers."""
        return positions(self.numbers, numbers)

    def at_nodes(self, nodes: Ints, amounts: np.ndarray) -> np.ndarray:
        """The sum of the amounts at each node."""
        sums = np.zeros(self.node_count, dtype=np.result_type(amounts, float))
        np.add.at(sums, nodes, amounts)
        return sums

    @cached_property
    def p_limits(self) -> Floats:
        return self.gen[:, [c.PMIN, c.PMAX]] / self.base_mva

    @cached_property
    def q_ratios(self) -> Floats:
        """Q for each unit of P, of MATPOWER's dispatchable loads: Pmin < Pmax = 0, and one Q limit is 0."""
        p_min, p_max, q_min, q_max = self.gen[:, [c.PMIN, c.PMAX, c.QMIN, c.QMAX]].T
        tied = (p_min < 0) & (p_max == 0) & ((q_min == 0) != (q_max == 0)) & np.isfinite(q_max - q_min)
        return np.where(tied, np.where(q_min == 0, q_max, q_min), 0) / np.where(tied, p_min, 1)

    @cached_property
    def source_q_limits(self) -> Floats:
        """For each source, of the Q that is not tied to P."""
        limits = np.where(self.q_ratios[:, None] == 0, self.gen[:, [c.QMIN, c.QMAX]] / self.base_mva, 0)
        limits = np.vstack([limits, self.dclines.q_limits])
        return np.where(limits * [-1, 1] > _ENDLESS_Q, [-np.inf, np.inf], limits)

    @cached_property
    def q_limits(self) -> Floats:
        """For each node, of all its sources together."""
        return np.column_stack([self.at_nodes(self.source_bus, side) for side in self.source_q_limits.T])

    @cached_property
    def has_q_range(self) -> Bools:
        """For each node: can its sources vary Q, and so hold its voltage?"""
        return self.q_limits[:, 0] < self.q_limits[:, 1]


def _generators_at(case: c.Case, numbers: Floats | Ints) -> Ints:
    return np.flatnonzero((case.gen[:, c.GEN_STATUS] > 0) & np.isin(case.gen[:, c.GEN_BUS], numbers))


def _branches_between(case: c.Case, numbers: Floats | Ints) -> Ints:
    both_ends = np.isin(case.branch[:, :2], numbers).all(axis=1)
    return np.flatnonzero((case.branch[:, c.BR_STATUS] > 0) & both_ends)


def _buses_in_service(case: c.Case) -> Ints:
    """All but those of type 4, and spare ones: an island where nothing gives, takes or is controlled."""
    rows = np.flatnonzero(case.bus[:, c.BUS_TYPE] != c.ISOLATED)
    numbers, line, converter = case.bus[rows, c.BUS_I], case.dc.line, case.dc.converter
    ends = positions(numbers, case.branch[_branches_between(case, numbers), :2])
    island = components(len(rows), *ends.T)
    equipped = np.concatenate(
        [
            case.gen[_generators_at(case, numbers), c.GEN_BUS],
            *(line[end][line["status"] > 0] for end in ("fbus", "tbus")),
            converter["busac_i"][converter["status"] > 0],
            [bus for link in case.links for bus in (link.rectifier_bus, link.inverter_bus)],
            [case.branch[tap.row, c.F_BUS] for tap in case.taps],
            [case.bus[shunt.row, c.BUS_I] for shunt in case.shunts],
        ]
    )
    used = np.isin(numbers, equipped) | case.bus[rows][:, [c.PD, c.QD]].any(axis=1)
    return rows[np.isin(island, island[used])] if used.any() else rows
