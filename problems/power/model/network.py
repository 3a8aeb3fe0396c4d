"""The network whose flow is solved: its controlled voltages, its demands, its limits and its start."""

from functools import cached_property

import numpy as np

from swarmkit.arrays import Bools, Floats, Ints
from swarmkit.errors import InputError

from . import case as c
from .breakers import Breakers
from .costs import cost_curves, emission_curves
from .equipment import Equipment
from .sites import Sites
from .slacks import Slacks
from .topology import distinct_labels, spread_along_a_tree

MAX_ITERATIONS = 15  # of Newton's method
MAX_ROUNDS = 50  # in which the AC and DC flows adapt to each other
_ROUNDING = 2e-15  # of a mismatch, as a share of the admittances: about ten units in the last place
_LARGE_SHIFT = np.radians(15)
_LOOSE_FILTER_LIMITS = 1 / 1.2, 1.2  # PowerModelsACDC's, as shares of the converter's


class Network(Equipment):
    """The equipment, with what balances each island and what holds each voltage."""

    def __init__(self, case: c.Case) -> None:
        super().__init__(case)
        self.slacks = Slacks(self)
        self.sites = Sites(self, self.slacks.nodes)
        self.breakers = Breakers(self, self.slacks.nodes)
        self.state_count = 1 + len(self.breakers.outages)
        """The intact network, and each outage."""
        held = [bus for bus in self.source_bus.tolist() if self.has_q_range[bus] or bus in self.slacks.nodes]
        self.regulated = np.array(list(dict.fromkeys([*held, *self.slacks.nodes.tolist()])), dtype=np.int64)
        """The nodes whose voltage is a control, in the order of the generators."""
        self.unregulated = np.setdiff1d(np.arange(self.node_count), self.regulated)
        self.loads = self.unregulated[self.unregulated < len(self.bus)]
        """The case's buses among the unregulated nodes. `vd` and the L-index are measured on these."""
        self.costs = cost_curves(case, self.gen_rows, self.dclines.rows)
        self.emissions = emission_curves(case, self.gen_rows)

    def generator_nodes(self, sites: Floats) -> Ints:
        """Where each generator stands under `sites`, which may have a row for each candidate."""
        nodes = np.broadcast_to(self.gen_bus, (*sites.shape[:-1], len(self.gen))).copy()
        nodes[..., self.sites.generators] = sites[..., : len(self.sites.generators)]
        return np.asarray(nodes)

    def shunt_nodes(self, sites: Floats) -> Ints:
        """Where each controlled shunt stands, under one candidate's `sites`."""
        return np.concatenate([self.shunted, sites[len(self.sites.generators) :]]).astype(np.int64)

    def injected_q(self, pg: Floats, qg: Floats) -> Floats:
        """Each generator's Q that the set points give, and not the flow."""
        q = pg * self.q_ratios
        q[..., self.injectors] = qg * np.where(self.follows_p, pg[..., self.injectors], 1)
        return q

    @cached_property
    def priced_q(self) -> tuple[Floats, Floats]:
        """The rest of a generator's Q, where that has a cost: an offset, and a share of its node's Q.

        Such a generator is the only source at its node that has a range of Q, or has no range itself.
        """
        low, high = self.source_q_limits.T
        fixed = np.where(low < high, 0, low)
        offsets = np.where(low < high, -self.at_nodes(self.source_bus, fixed)[self.source_bus], fixed)
        return offsets[: len(self.gen)], (low < high)[: len(self.gen)].astype(float)

    @cached_property
    def warnings(self) -> list[str]:
        """What the model leaves out of the case, or changes in it."""
        parts = self.slacks, self.breakers, self.dclines, self.stations
        return [*self.case.warnings, *self._shortage(), *(one for part in parts for one in part.warnings())]

    def _shortage(self) -> list[str]:
        """MATPOWER's larger feeders have a substation of 10 MW, which only a power flow can overlook."""
        load = self.bus[:, c.PD].sum() + self.dc_grids.demand.sum() * self.base_mva
        if load <= (supply := self.p_mw_limits[:, 1].sum()) * (1 + 1e-6):
            return []
        advice = (
            "so no point is feasible. Check that the loads are in MW, or widen the generators' p_mw_limits "
            "and q_mvar_limits in a TOML file"
        )
        return [f"the load is {load:.6g} MW and the generators give at most {supply:.6g}, {advice}"]

    @cached_property
    def node_types(self) -> Floats:
        """MATPOWER's type of each node, for a power flow."""
        types = np.full(self.node_count, float(c.PQ))
        types[self.regulated] = c.PV
        types[self.slacks.nodes] = c.SLACK
        return types

    @cached_property
    def gives_q(self) -> Bools:
        """For each converter: does it form an island, at a node where nothing else can hold the voltage?"""
        forms = np.isin(np.arange(len(self.stations)), self.slacks.forming_converters)
        return forms & ~self.has_q_range[self.stations.node]

    @cached_property
    def q_checked(self) -> Ints:
        """The regulated nodes whose own sources give whatever Q the flow needs there."""
        return self.regulated[~np.isin(self.regulated, self.stations.node[self.gives_q])]

    @cached_property
    def demand(self) -> np.ndarray:
        """For each node: its load, less the Q of sources that cannot vary it."""
        fixed_q = self.q_limits[:, 0].copy()
        fixed_q[self.q_checked] = 0
        return np.asarray(self._of_buses(c.PD, c.QD) - 1j * fixed_q)

    @cached_property
    def shunt_admittance(self) -> np.ndarray:
        """For each node, with the stations' filters and without the controlled shunts."""
        filters = self.at_nodes(self.stations.filter_node, self.stations.susceptance)
        return np.asarray(self._of_buses(c.GS, c.BS) + 1j * filters)

    def _of_buses(self, real: int, imaginary: int) -> np.ndarray:
        powers = (self.bus[:, real] + 1j * self.bus[:, imaginary]) / self.base_mva
        return self.at_nodes(np.arange(len(self.bus)), powers)

    @cached_property
    def branch_g(self) -> Floats:
        """Each branch's shunt conductance."""
        conductance = np.zeros(len(self.branch))
        if self.case.branch_g is not None:
            conductance[: len(self.branch_rows)] = self.case.branch_g[self.branch_rows]
        return conductance

    @cached_property
    def v_limits(self) -> Floats:
        """For each node. Where a converter stands at a bus of the case, the limits of both hold."""
        stations = self.stations
        inner = stations.v_limits[stations.owners] * _LOOSE_FILTER_LIMITS
        limits = np.vstack([self.bus[:, [c.VMIN, c.VMAX]], inner])
        np.maximum.at(limits[:, 0], stations.node, stations.v_limits[:, 0])
        np.minimum.at(limits[:, 1], stations.node, stations.v_limits[:, 1])
        for node in np.flatnonzero(limits[:, 0] > limits[:, 1]):
            raise InputError(
                f"{self.case.name}: no voltage at {self.node_labels[node]} keeps both its own limits and "
                "its converter's Vmmin and Vmmax"
            )
        return limits

    @cached_property
    def ratings(self) -> Floats:
        return np.where(self.branch[:, c.RATE_A] > 0, self.branch[:, c.RATE_A] / self.base_mva, np.inf)

    @cached_property
    def angle_limits(self) -> Floats:
        """In radians. As in MATPOWER, ±360° means none, and so does 0 on both sides."""
        degrees = self.branch[:, [c.ANGMIN, c.ANGMAX]]
        binding = (abs(degrees) < 360) & degrees.any(axis=1, keepdims=True)
        return np.where(binding, np.radians(degrees), [-np.inf, np.inf])

    @cached_property
    def nearest_bus(self) -> Ints:
        """For each node: itself, or the AC bus of its station."""
        return np.concatenate([np.arange(len(self.bus)), self.stations.ac_bus[self.stations.owners]])

    @cached_property
    def _solved_nodes(self) -> Ints:
        """The nodes whose own voltage is a good start.

        In a solved case, a bus at exactly 1 pu (or 0) and 0° was added later, and is not among them.
        """
        is_solved = (self.bus[:, c.VA] != 0) | ~np.isin(self.bus[:, c.VM], (0, 1))
        if is_solved.mean() < 0.5:
            return np.arange(self.node_count)
        return np.union1d(np.flatnonzero(is_solved[self.nearest_bus]), self.slacks.nodes)

    @cached_property
    def starting_magnitudes(self) -> Floats:
        own = np.where(self.bus[:, c.VM] > 0, self.bus[:, c.VM], 1.0)[self.nearest_bus]
        return spread_along_a_tree(own, self._solved_nodes, self.start, self.end, np.zeros(len(self.start)))

    @cached_property
    def starting_angles(self) -> Floats:
        """The case's own, in radians, unless they take no account of a large phase shift."""
        stated, shifts = np.radians(self.bus[self.nearest_bus, c.VA]), np.radians(self.branch[:, c.SHIFT])
        own = spread_along_a_tree(stated, self._solved_nodes, self.start, self.end, shifts)

        def strain(angles: Floats) -> Floats:
            """For each branch: 0 if there is no angle across its impedance, rising to 2 at 180°."""
            return np.asarray(1 - np.cos(angles[self.start] - angles[self.end] - shifts))

        if not ((abs(shifts) > _LARGE_SHIFT) & (strain(own) > 1 - np.cos(_LARGE_SHIFT))).any():
            return own
        shifted = spread_along_a_tree(own, self.slacks.nodes, self.start, self.end, shifts)
        return np.asarray(shifted if (strain(shifted) - strain(own)) @ self.series_admittance < 0 else own)

    @cached_property
    def series_admittance(self) -> Floats:
        return np.asarray(1 / np.hypot(self.branch[:, c.BR_R], self.branch[:, c.BR_X]))

    @cached_property
    def stiffness(self) -> Floats:
        """For each node, then each DC bus, the sum of its series admittances: its scale in the Jacobian."""
        grids = self.dc_grids
        ac = self.at_nodes(np.r_[self.start, self.end], np.tile(self.series_admittance, 2))
        dc = np.bincount(np.r_[grids.start, grids.end], np.tile(grids.conductance, 2), len(grids))
        return np.concatenate([ac, dc])

    @cached_property
    def tolerance(self) -> float:
        """The mismatch at which Newton's method has converged: 1e-10, unless rounding comes near that."""
        return max(1e-10, self.round_tolerance)

    @cached_property
    def round_tolerance(self) -> float:
        """The change in the converters' powers at which the rounds of the AC and DC flows end.

        It is below `tolerance`, since the rounds converge only linearly.
        """
        return max(1e-12, _ROUNDING * float(np.linalg.norm(self.stiffness)))

    @cached_property
    def node_labels(self) -> list[str]:
        stations = self.stations
        inner = [
            f"{'' if node == stations.node[owner] else 'the filter of '}converter {stations.labels[owner]}"
            for node, owner in zip(stations.new_nodes, stations.owners, strict=True)
        ]
        return [*(f"bus {number}" for number in self.numbers), *inner]

    @cached_property
    def link_labels(self) -> list[str]:
        return distinct_labels(*self.numbers[self.terminals].T)
