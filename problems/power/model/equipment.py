"""The part of a case that is in service, with its buses counted from 0 and its powers in per unit."""

from functools import cached_property

import numpy as np

from swarmkit.arrays import Bools, Floats, Ints

from . import case as c
from .dc import DcGrids, DcLines, Stations
from .topology import components, distinct_labels, positions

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
        """For a generator that the search places, this is an arbitrary bus."""
        self.is_placed: Bools = self.gen[:, c.GEN_BUS] == c.UNPLACED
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
        self.shifted = np.searchsorted(self.branch_rows, [one.row for one in case.shifters])
        self.compensated = np.searchsorted(self.branch_rows, [one.row for one in case.compensators])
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
    def p_mw_limits(self) -> Floats:
        """Of each generator, within its ramp limits."""
        limits = self.case.gen[:, [c.PMIN, c.PMAX]]
        for ramp in self.case.ramps:
            limits[ramp.row] = np.clip(ramp.limits, *limits[ramp.row])
        return limits[self.gen_rows]

    @cached_property
    def p_limits(self) -> Floats:
        return self.p_mw_limits / self.base_mva

    @cached_property
    def zones(self) -> tuple[Ints, Floats]:
        """The generator and the edges of each prohibited zone."""
        zones = [zone for zone in self.case.zones if zone.row in self.gen_rows]
        edges = np.array([zone.limits for zone in zones]).reshape(-1, 2) / self.base_mva
        return np.searchsorted(self.gen_rows, [zone.row for zone in zones]), edges

    @cached_property
    def q_ratios(self) -> Floats:
        """Q for each unit of P, of MATPOWER's dispatchable loads: Pmin < Pmax = 0, and one Q limit is 0."""
        p_min, p_max, q_min, q_max = self.gen[:, [c.PMIN, c.PMAX, c.QMIN, c.QMAX]].T
        tied = (p_min < 0) & (p_max == 0) & ((q_min == 0) != (q_max == 0)) & np.isfinite(q_max - q_min)
        tied &= ~self.is_placed
        return np.where(tied, np.where(q_min == 0, q_max, q_min), 0) / np.where(tied, p_min, 1)

    @cached_property
    def _stated_q_limits(self) -> Floats:
        limits = np.where(self.q_ratios[:, None] == 0, self.gen[:, [c.QMIN, c.QMAX]] / self.base_mva, 0)
        limits = np.vstack([limits, self.dclines.q_limits])
        return np.where(limits * [-1, 1] > _ENDLESS_Q, [-np.inf, np.inf], limits)

    @cached_property
    def injectors(self) -> Ints:
        """The generators whose Q is a control, and which hold no voltage.

        Those are the placed ones, and those with a cost of Q where another source can hold the voltage.
        """
        widths = np.diff(self._stated_q_limits)[:, 0]
        widths[np.flatnonzero(self.is_placed)] = 0
        is_priced = np.r_[self.case.has_cost_of_q[self.gen_rows], np.zeros(2 * len(self.dclines), dtype=bool)]
        best_first = np.lexsort((-widths, is_priced, widths == 0))
        holders = best_first[np.unique(self.source_bus[best_first], return_index=True)[1]]
        spare = np.setdiff1d(np.flatnonzero(is_priced & (widths > 0)), holders)
        return np.union1d(np.flatnonzero(self.is_placed), spare)

    @cached_property
    def follows_p(self) -> Bools:
        """For each injector: is its control the ratio of Q to P, as for a range of the power factor?"""
        return np.isin(self.gen_rows[self.injectors], list(self._power_factors))

    @cached_property
    def injector_limits(self) -> Floats:
        """Of Q, or of the ratio of Q to P."""
        limits = self._stated_q_limits[self.injectors]
        factors = np.array(list(self._power_factors.values())).reshape(-1, 2)
        limits[self.follows_p] = np.tan(np.arccos(factors))[:, ::-1]
        return limits

    @cached_property
    def _power_factors(self) -> dict[int, tuple[float, float]]:
        return {
            group.first_row + k: group.power_factor
            for group in self.case.placed_generators
            for k in range(group.placement.count)
            if group.power_factor
        }

    @cached_property
    def source_q_limits(self) -> Floats:
        """For each source, of the Q that is neither tied to P nor a control."""
        limits = self._stated_q_limits.copy()
        limits[self.injectors] = 0
        return limits

    @cached_property
    def q_limits(self) -> Floats:
        """For each node, of all its sources together."""
        return np.column_stack([self.at_nodes(self.source_bus, side) for side in self.source_q_limits.T])

    @cached_property
    def has_q_range(self) -> Bools:
        """For each node: can its sources vary Q, and so hold its voltage?"""
        return self.q_limits[:, 0] < self.q_limits[:, 1]

    @cached_property
    def gen_labels(self) -> list[str]:
        """`30`, and `30#2` for the second row of the table at that bus; `new1` for the first placed one."""
        labels = distinct_labels(self.case.gen[:, c.GEN_BUS])
        for k, row in enumerate(self.gen_rows[self.is_placed]):
            labels[row] = f"new{k + 1}"
        return [labels[row] for row in self.gen_rows]

    @cached_property
    def branch_labels(self) -> list[str]:
        """Of the case's own branches."""
        labels = distinct_labels(*self.case.branch[:, :2].T)
        return [labels[row] for row in self.branch_rows]


def _generators_at(case: c.Case, numbers: Floats | Ints) -> Ints:
    is_connected = np.isin(case.gen[:, c.GEN_BUS], [c.UNPLACED, *numbers])
    return np.flatnonzero((case.gen[:, c.GEN_STATUS] > 0) & is_connected)


def _branches_between(case: c.Case, numbers: Floats | Ints) -> Ints:
    both_ends = np.isin(case.branch[:, :2], numbers).all(axis=1)
    return np.flatnonzero(case.can_be_closed & both_ends)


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
            [case.branch[tap.row, c.F_BUS] for tap in (*case.taps, *case.shifters, *case.compensators)],
            [case.bus[shunt.row, c.BUS_I] for shunt in case.shunts],
        ]
    )
    used = np.isin(numbers, equipped) | case.bus[rows][:, [c.PD, c.QD]].any(axis=1)
    return rows[np.isin(island, island[used])] if used.any() else rows
