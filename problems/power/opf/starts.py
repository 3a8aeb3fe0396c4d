"""Where a search starts. On a large case, hardly any random point has a power flow."""

# SciPy's stubs know neither sparse arrays in linprog nor dense blocks beside sparse ones.
# mypy: disable-error-code="arg-type, call-overload, list-item, operator"

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from swarmkit.arrays import Floats, Ints

from ..model import case as c
from ..model.controls import Controls, Setpoints, stated_setpoints
from ..model.links import operating_points
from ..model.network import Network
from ..model.topology import components

_LOSSES = 0.02  # a guess, as a share of the demand


def starting_points(network: Network, controls: Controls) -> Floats:
    """Two candidates: the case's own operating point, and a dispatch that is balanced in each island."""
    own, idle = _own_and_idle(network, controls)
    balanced = idle._replace(pg=_equal_shares(network, controls, idle))
    return np.vstack([controls.nearest(one) for one in (own, balanced)])


def _own_and_idle(network: Network, controls: Controls) -> tuple[Setpoints, Setpoints]:
    """The case's own set points; and those with middling voltages, and the least power on the DC side."""
    middle = controls.split((controls.low + controls.high)[None] / 2).row(0)
    unplaced = np.tile([c.UNPLACED, 0.0], (len(network.sites.shunts), 1))
    own = stated_setpoints(network, network.case, middle.links, unplaced)
    idle = own._replace(vg=middle.vg, pf=0 * own.pf, pc=0 * own.pc, qc=0 * own.qc, vdc=np.ones(len(own.vdc)))
    return own, controls.setpoints(controls.decode(controls.nearest(idle)[None])).row(0)


def _demand_and_ties(network: Network, setpoints: Setpoints) -> tuple[Floats, Ints]:
    """What the generators must supply at each node; and the pairs of buses that feed the formed islands."""
    stations, grids, dclines, slacks = network.stations, network.dc_grids, network.dclines, network.slacks
    feeding_bus = np.zeros(grids.grid.max(initial=0) + 1, dtype=np.int64)
    feeding_bus[grids.grid[slacks.dc_buses]] = stations.ac_bus[slacks.dc_converters]
    through_grids = np.column_stack([stations.ac_bus, feeding_bus[grids.grid[grids.converter_bus]]])
    links = operating_points(network.case.links, setpoints.links)
    demand = (
        (1 + _LOSSES) * network.demand.real
        + network.at_nodes(network.terminals, links.demand.real)
        + network.at_nodes(feeding_bus[grids.grid], grids.demand)
        - network.at_nodes(dclines.ends, dclines.injections(setpoints.pf))
    )
    return demand, np.vstack(
        [through_grids[slacks.forming_converters], dclines.ends[slacks.forming_ends // 2]]
    )


def _equal_shares(network: Network, controls: Controls, others: Setpoints) -> Floats:
    """The dispatch at which the generators of each area stand at the same share of their ranges.

    An area is an AC island with a generator to balance it, along with the islands and DC loads that it feeds.
    """
    demand, ties = _demand_and_ties(network, others)
    area = components(network.island.max() + 1, *network.island[ties].T)[network.island]
    low, high = np.clip(network.p_limits, -controls.reach, controls.reach).T
    unit_area, areas = area[network.generator_nodes(others.sites)], area.max() + 1
    lacking = np.bincount(area, demand[: len(area)]) - np.bincount(unit_area, low, areas)
    shares = lacking / np.maximum(np.bincount(unit_area, high - low, areas), 1e-9)
    return np.asarray(low + (high - low) * shares[unit_area])


def smallest_angles(network: Network, controls: Controls) -> Floats:
    """A candidate that may have a flow where the `starting_points` have none; no row if there is none.

    Its dispatch minimises the largest angle across a branch, by the linear ("DC") model of the power flow.
    """
    _, idle = _own_and_idle(network, controls)
    demand, ties = _demand_and_ties(network, idle)
    nodes, units = sparse.eye_array(network.node_count, format="csr"), len(network.gen)
    across, shifts = nodes[network.start] - nodes[network.end], np.radians(network.branch[:, c.SHIFT])
    outflow = across.T @ sparse.diags_array(network.series_admittance)
    # The unknowns are the dispatch, the ties' flows, the angles, and the largest angle across a branch.
    sources = sparse.vstack(
        [nodes[network.generator_nodes(idle.sites)], nodes[ties[:, 0]] - nodes[ties[:, 1]]]
    ).T
    nothing, ones = sparse.csr_array((len(shifts), sources.shape[1])), np.ones((len(shifts), 1))
    bounds = np.tile([-np.inf, np.inf], (sources.shape[1] + network.node_count + 1, 1))
    bounds[:units], bounds[-1, 0] = network.p_limits, 0
    found = linprog(
        np.eye(1, len(bounds), len(bounds) - 1)[0],
        sparse.block_array([[nothing, across, -ones], [nothing, -across, -ones]]),
        np.r_[shifts, -shifts],
        sparse.hstack([sources, -outflow @ across, np.zeros((network.node_count, 1))]),
        demand - outflow @ shifts,
        bounds,
    )
    if found.x is None:
        return np.zeros((0, len(controls.variables)))
    return controls.nearest(idle._replace(pg=found.x[:units]))[None]
