"""The reference engine: PYPOWER's `runpf` for the AC side and NumPy for the DC side, one candidate at a time.

It shares the model with the fast engine, and none of its arithmetic.
"""

import contextlib
import warnings
from typing import Any

import numpy as np
from pypower.makeYbus import makeYbus
from pypower.ppoption import ppoption
from pypower.runpf import runpf
from scipy.sparse.linalg import spsolve

from swarmkit.arrays import Floats

from ..model import case as c
from ..model.controls import Setpoints, branches_under
from ..model.flows import Flows, FlowState
from ..model.links import operating_points
from ..model.network import MAX_ITERATIONS, MAX_ROUNDS, Network
from ..model.topology import components


def solve(network: Network, setpoints: Setpoints, with_l_index: bool = True) -> Flows:
    """The flow of each candidate."""
    state = FlowState.blank(network, len(setpoints.pg))
    for row in range(len(setpoints.pg)):
        one = setpoints.row(row)
        if not all(np.isfinite(part).all() for part in one) or _is_split(network, one):
            continue
        # A flow that diverges overflows, or meets a matrix on which SuperLU warns or gives up.
        with warnings.catch_warnings(), np.errstate(all="ignore"), contextlib.suppress(RuntimeError):
            warnings.simplefilter("ignore")
            for part, numbers in zip(state, _flow(network, one, with_l_index) or (), strict=False):
                part[row] = numbers
    return Flows(network, setpoints, state)


def _is_split(network: Network, one: Setpoints) -> bool:
    """Do the open breakers leave a bus that reaches no slack?"""
    closed = np.setdiff1d(np.arange(len(network.branch)), network.breakers.branches[one.closed == 0])
    island = components(network.node_count, network.start[closed], network.end[closed])
    return not np.isin(island, island[network.slacks.nodes]).all()


def _flow(network: Network, one: Setpoints, with_l_index: bool) -> FlowState | None:
    """Solve the DC side and the AC side in turn, until the powers that pass between them have settled."""
    stations, dclines, slacks = network.stations, network.dclines, network.slacks
    ac = _AcSide(network, one)
    drawn, pf, vc = one.pc + 1j * one.qc, one.pf.copy(), np.ones(len(stations))
    lines, ends = np.divmod(slacks.forming_ends, 2)
    forming, passed = slacks.forming_converters, None
    # What forms an island starts by supplying its demand.
    surplus = -np.bincount(network.island, ac.demand.real[: len(network.bus)])
    drawn[forming] += surplus[network.island[stations.ac_bus[forming]]]
    for _ in range(MAX_ROUNDS):
        dc_voltage, drawn = _dc_side(network, one.vdc, drawn, vc)
        from_dclines = network.at_nodes(dclines.ends, dclines.injections(pf))
        fed_in = from_dclines - network.at_nodes(stations.node, drawn)
        if not np.isfinite(dc_voltage).all() or not ac.solve(fed_in):
            return None
        before, passed = passed, np.r_[drawn, pf]
        coupled = len(stations) or len(lines)
        if not coupled or (before is not None and np.linalg.norm(passed - before) < network.round_tolerance):
            l_indices = ac.l_indices() if with_l_index else np.zeros(len(network.loads))
            at_start, at_end = ac.branch_flows()
            return FlowState(ac.voltage, ac.balance, at_start, at_end, drawn, pf, dc_voltage, l_indices)
        # What forms an island takes over the power that the flow found missing there.
        vc, missing = abs(ac.voltage[stations.node]), ac.balance[stations.node[forming]]
        drawn[forming] -= missing.real + 1j * missing.imag * network.gives_q[forming]
        pf[lines] += ac.balance[dclines.ends[lines, ends]].real / np.where(ends, 1 - dclines.loss1[lines], -1)
    return None


def _dc_side(network: Network, vdc: Floats, drawn: np.ndarray, vc: Floats) -> tuple[Floats, np.ndarray]:
    """The DC voltages (NaN without a flow), and `drawn` with the P of the converters that hold them."""
    stations, grids, holding = network.stations, network.dc_grids, network.slacks.dc_converters
    from_dc = stations.losses(abs(drawn) / vc) - drawn.real
    from_dc[holding] = 0
    demand = grids.demand + np.bincount(grids.converter_bus, from_dc, len(grids))
    incidence = np.eye(len(grids))[grids.start] - np.eye(len(grids))[grids.end]
    conductance = incidence.T @ (grids.conductance[:, None] * incidence)
    held = network.slacks.dc_buses
    free, voltage = np.setdiff1d(np.arange(len(grids)), held), np.ones(len(grids))
    voltage[held] = vdc
    for _ in range(MAX_ITERATIONS):
        current = conductance @ voltage
        mismatch = (voltage * current + demand)[free]
        jacobian = (np.diag(current) + voltage[:, None] * conductance)[np.ix_(free, free)]
        try:
            voltage[free] -= np.linalg.solve(jacobian, mismatch)
        except np.linalg.LinAlgError:
            break
        if np.linalg.norm(mismatch) < network.tolerance:
            to_dc, drawn = (voltage * (conductance @ voltage) + demand)[held], drawn.copy()
            for _ in range(MAX_ITERATIONS):  # its loss depends on its own power
                drawn.real[holding] = to_dc + stations.losses(abs(drawn) / vc)[holding]
            return voltage, drawn
    return voltage * np.nan, drawn


def _with_an_idle_bus(bus: Floats, branch: Floats, first_voltage: float) -> tuple[Floats, Floats]:
    """PYPOWER needs a branch and a voltage to solve for. These hang on the first bus, and carry nothing."""
    idle_bus, idle_branch = np.zeros(c.COLUMNS["bus"]), np.zeros(c.COLUMNS["branch"])
    idle_bus[[c.BUS_I, c.BUS_TYPE, c.VM, c.VA]] = len(bus), c.PQ, first_voltage, bus[0, c.VA]
    idle_branch[[c.T_BUS, c.BR_X, c.BR_STATUS]] = len(bus), 1, 1
    return np.vstack([bus, idle_bus]), np.vstack([branch, idle_branch])


class _AcSide:
    """The AC network under one candidate's set points, as a PYPOWER case that starts from its last flow."""

    def __init__(self, network: Network, one: Setpoints) -> None:
        self._network, base = network, network.base_mva
        branch = branches_under(network, one)
        branch[:, c.F_BUS], branch[:, c.T_BUS] = network.start, network.end
        # PYPOWER's branches have no shunt conductance, so it goes to the buses at their ends.
        ratios = np.where(branch[:, c.TAP] == 0, 1, branch[:, c.TAP])
        half = branch[:, c.BR_STATUS] * network.branch_g / 2
        self._leaks = (network.start, half / ratios**2), (network.end, half)
        shunts = network.shunt_admittance + network.at_nodes(network.shunt_nodes(one.sites), 1j * one.shunts)
        shunts += sum(network.at_nodes(*leak) for leak in self._leaks)

        bus = np.zeros((network.node_count, c.COLUMNS["bus"]))
        bus[:, c.BUS_I], bus[:, c.BUS_TYPE] = np.arange(len(bus)), network.node_types
        bus[:, c.GS], bus[:, c.BS] = shunts.real * base, shunts.imag * base
        bus[:, c.VM], bus[:, c.VA] = network.starting_magnitudes, np.degrees(network.starting_angles)
        # All set powers count as loads, and one generator at each regulated node gives the rest.
        gen = np.zeros((len(network.regulated), c.COLUMNS["gen"]))
        gen[:, c.GEN_BUS], gen[:, c.VG], gen[:, c.GEN_STATUS] = network.regulated, one.vg, 1
        gen = gen[np.argsort(network.regulated)]
        self.demand = (
            network.demand
            + network.at_nodes(network.terminals, operating_points(network.case.links, one.links).demand)
            - network.at_nodes(
                network.generator_nodes(one.sites), one.pg + 1j * network.injected_q(one.pg, one.qg)
            )
        )
        if len(network.slacks.nodes) == network.node_count:
            bus, branch = _with_an_idle_bus(bus, branch, gen[0, c.VG])
        self._case: dict[str, Any] = {
            "version": "2",
            "baseMVA": base,
            "bus": bus,
            "gen": gen,
            "branch": branch,
        }
        self._options = ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=network.tolerance, PF_MAX_IT=MAX_ITERATIONS)

    def solve(self, fed_in: np.ndarray) -> bool:
        """Does the flow converge, with `fed_in` from the DC side at each node?"""
        network, base = self._network, self._network.base_mva
        demand = (self.demand - fed_in) * base
        own = self._case["bus"][: network.node_count]
        own[:, c.PD], own[:, c.QD] = demand.real, demand.imag
        self._result, converged = runpf(self._case, self._options)
        bus, gen = self._result["bus"][: network.node_count], self._result["gen"]
        own[:, [c.VM, c.VA]] = bus[:, [c.VM, c.VA]]
        self.voltage = bus[:, c.VM] * np.exp(1j * np.radians(bus[:, c.VA]))
        self.balance = network.at_nodes(
            gen[:, c.GEN_BUS].astype(int), (gen[:, c.PG] + 1j * gen[:, c.QG]) / base
        )
        return bool(converged)

    def branch_flows(self) -> list[np.ndarray]:
        """The power that enters each branch at its start, and at its end."""
        branch = self._result["branch"][: len(self._network.branch)] / self._network.base_mva
        return [
            branch[:, p] + 1j * branch[:, q] + conductance * abs(self.voltage[nodes]) ** 2
            for p, q, (nodes, conductance) in zip((c.PF, c.PT), (c.QF, c.QT), self._leaks, strict=True)
        ]

    def l_indices(self) -> Floats:
        """The paper's eq. 21, with `F V_G` as one sparse solve."""
        network, voltage = self._network, self.voltage
        free, held = network.unregulated, network.regulated
        if not len(network.loads):
            return np.zeros(0)
        rows = makeYbus(network.base_mva, self._result["bus"], self._result["branch"])[0].tocsr()[free]
        no_load = spsolve(rows[:, free].tocsc(), -(rows[:, held] @ voltage[held]))
        return np.asarray(abs(1 - no_load / voltage[free])[: len(network.loads)])
