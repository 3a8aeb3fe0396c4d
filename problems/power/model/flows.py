"""Solved flows, as either engine returns them, and what is measured on them."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from swarmkit.arrays import Bools, Floats

from .controls import Setpoints
from .links import operating_points
from .network import Network

MEASURES = ("cost", "vd", "lindex", "loss", "emission")


class FlowState(NamedTuple):
    """What an engine finds. In per unit, a row for each candidate; NaN where the flow did not converge."""

    voltage: np.ndarray
    balance: np.ndarray
    """For each node: what its sources give beyond their set points."""
    at_start: np.ndarray
    """The power that enters each branch at its start."""
    at_end: np.ndarray
    drawn: np.ndarray
    """The power that each converter draws from its AC node."""
    pf: Floats
    """What each dcline takes from its first bus."""
    dc_voltage: Floats
    l_indices: Floats
    """Of the load buses."""

    @classmethod
    def blank(cls, network: Network, count: int) -> "FlowState":
        """The state of `count` candidates, none of which has converged."""
        nodes, branches = network.node_count, len(network.branch)
        complex_sizes = nodes, nodes, branches, branches, len(network.stations)
        real_sizes = len(network.dclines), len(network.dc_grids), len(network.loads)
        return cls(
            *(np.full((count, size), complex(np.nan, np.nan)) for size in complex_sizes),
            *(np.full((count, size), np.nan) for size in real_sizes),
        )


class Flows:
    """A batch of flows. Each attribute is in per unit, with a row for each candidate."""

    def __init__(self, network: Network, setpoints: Setpoints, state: FlowState) -> None:
        self.network, self.setpoints, self.state = network, setpoints, state
        self.vm: Floats = abs(state.voltage)
        self.converged: Bools = np.isfinite(self.vm[:, 0])
        self.links = operating_points(network.case.links, setpoints.links)
        self.link_taps = self.links.taps(self.vm[:, network.terminals])
        balancing = network.slacks.generators
        self.pg = setpoints.pg.copy()
        self.pg[:, balancing] += state.balance[:, network.gen_bus[balancing]].real

    def only(self, rows: slice) -> "Flows":
        """Some of the flows."""
        setpoints, state = (part[rows] for part in self.setpoints), (part[rows] for part in self.state)
        return Flows(self.network, Setpoints(*setpoints), FlowState(*state))

    @property
    def is_closed(self) -> Bools:
        """For each branch of the network."""
        closed = np.ones(self.state.at_start.shape, dtype=bool)
        closed[:, self.network.breakers.branches] = self.setpoints.closed > 0
        return closed

    @cached_property
    def source_q(self) -> Floats:
        """The sources at a bus take the same share of their ranges, so all keep them if the sum can."""
        network, buses, limits = self.network, self.network.source_bus, self.network.source_q_limits

        def summed(by_source: Floats) -> Floats:
            return np.asarray(network.at_nodes(buses, by_source)[buses])

        finite = summed(np.where(np.isinf(limits), 0, abs(limits)).sum(axis=1))
        varies = np.isin(buses, network.q_checked)
        varies[network.injectors] = False
        shares = np.zeros((len(self.pg), len(buses)))
        shares[:, : len(network.gen)] = network.injected_q(self.pg, self.setpoints.qg)
        for row, total in enumerate(self.state.balance.imag[:, buses]):
            # An endless range is cut where it could give the bus's whole output and offset every other unit.
            low, high = np.clip(limits.T, -abs(total) - finite, abs(total) + finite)
            width = np.where(summed(high - low) == 0, 1.0, high - low) * varies
            shares[row] += low + (total - summed(low)) * width / np.where(varies, summed(width), 1)
        return shares

    @property
    def dcline_q(self) -> Floats:
        """The Q that each dcline feeds into its two buses, which make the last axis."""
        return self.source_q[:, len(self.network.gen) :].reshape(len(self.vm), len(self.network.dclines), 2)

    @property
    def dispatch(self) -> Floats:
        """What has a cost: the generators' outputs, the dclines' flows, and the generators' Q if need be."""
        network, parts = self.network, [self.pg, self.state.pf]
        if len(network.costs.polynomials) > len(network.gen) + len(network.dclines):
            offsets, shares = network.priced_q
            from_flow = offsets + shares * self.state.balance.imag[:, network.gen_bus]
            parts.append(network.injected_q(self.pg, self.setpoints.qg) + from_flow)
        return np.hstack(parts)

    @property
    def angle_differences(self) -> Floats:
        """An open branch has no limit of its angle, so it gets one that is well inside its limits."""
        voltage, network = self.state.voltage, self.network
        angles = np.angle(voltage[:, network.start] * voltage[:, network.end].conj())
        inside = np.clip(network.angle_limits, -2 * np.pi, 2 * np.pi).mean(axis=1)
        return np.asarray(np.where(self.is_closed, angles, inside))

    @property
    def deviations(self) -> Floats:
        return self.vm[:, self.network.loads] - 1

    @property
    def converter_currents(self) -> Floats:
        return np.asarray(abs(self.state.drawn) / self.vm[:, self.network.stations.node])

    @property
    def station_powers(self) -> np.ndarray:
        """What each station draws from its AC bus: its converter's power, and what is lost on the way."""
        stations, state = self.network.stations, self.state
        powers = state.drawn - 1j * stations.susceptance * self.vm[:, stations.filter_node] ** 2
        lost = (state.at_start + state.at_end)[:, len(self.network.branch_rows) :]
        np.add.at(powers.T, stations.owners, lost.T)
        return np.asarray(powers)

    @property
    def dc_losses(self) -> Floats:
        """In the dclines, the stations and the DC branches."""
        network, state = self.network, self.state
        parts = (
            network.dclines.losses(state.pf),
            (self.station_powers - state.drawn).real + network.stations.losses(self.converter_currents),
            *network.dc_grids.branch_flows(state.dc_voltage),
        )
        return np.asarray(np.hstack(parts).sum(axis=1))

    def measure(self, name: str) -> Floats:
        """One of `MEASURES`. The first three are the paper's eqs. 19, 20 and 23, and the loss is in MW."""
        network, state = self.network, self.state
        if name == "cost":
            values = network.costs.total(self.dispatch)
        elif name == "emission":
            values = network.emissions.total(self.dispatch)
        elif name == "vd":
            values = abs(self.deviations).sum(axis=1)
        elif name == "lindex":
            values = state.l_indices.max(axis=1, initial=0)
        else:
            in_branches = (state.at_start + state.at_end).real[:, : len(network.branch_rows)].sum(axis=1)
            values = (in_branches + self.dc_losses) * network.base_mva
        return np.where(self.converged, values, np.nan)
