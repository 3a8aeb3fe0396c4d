"""The limits that are checked after a flow, each with a name that an engineer can look up."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from swarmkit.arrays import Floats, Ints

from .controls import Controls
from .flows import Flows
from .links import converter_limits
from .network import Network

TOLERANCE = 1e-6
"""How far a verified answer may pass a limit, in per unit or radians."""
SEARCH_TOLERANCE = 1e-10
"""The search is stricter, so that the two engines' rounding cannot undo a feasible answer."""
BINDING = 1e-5
"""A limit that is nearer than this is reported as binding."""


def searched(limits: Floats) -> Floats:
    """Limits as the search sees them. Where low and high coincide it gets a narrow band to hit."""
    return limits + np.where(limits[:, :1] == limits[:, 1:], [-TOLERANCE / 5, TOLERANCE / 5], 0)


class LimitGroup(NamedTuple):
    """One quantity at several places. `scale` turns per unit into `unit`."""

    what: str
    places: Sequence[Any]
    limits: Floats
    levels: Callable[[Flows], Floats]
    unit: str = "pu"
    scale: float = 1.0
    can_bind: bool = True

    def only(self, chosen: Ints) -> "LimitGroup":
        """The limits at some of the places."""
        return self._replace(
            places=[self.places[k] for k in chosen],
            limits=self.limits[chosen],
            levels=lambda flows: self.levels(flows)[:, chosen],
        )


def at_most(highest: Floats) -> Floats:
    """Limits with no low side."""
    return np.column_stack([np.full(len(highest), -np.inf), highest])


def _shared_groups(network: Network) -> dict[str, LimitGroup]:
    """The quantities that are controls in some places, and results of the flow in the others."""
    base, stations, dclines, grids = network.base_mva, network.stations, network.dclines, network.dc_grids
    converters, mw, mvar = stations.labels, ("MW", base), ("MVAr", base)
    return {
        "pg": LimitGroup("P of generator", network.gen_labels, network.p_limits, lambda f: f.pg, *mw),
        "vm": LimitGroup("voltage at", network.node_labels, network.v_limits, lambda f: f.vm),
        "pf": LimitGroup("P of dcline", dclines.labels, dclines.p_limits, lambda f: f.state.pf, *mw),
        "pc": LimitGroup("P of converter", converters, stations.p_limits, lambda f: f.state.drawn.real, *mw),
        "qc": LimitGroup(
            "Q of converter", converters, stations.q_limits, lambda f: f.state.drawn.imag, *mvar
        ),
        "vdc": LimitGroup(
            "voltage at DC bus", list(grids.numbers), grids.v_limits, lambda f: f.state.dc_voltage
        ),
    }


def _decided_places(network: Network) -> dict[str, Ints]:
    """For each of the shared groups, the places where the flow decides."""
    slacks, grids = network.slacks, network.dc_grids
    return {
        "pg": slacks.generators,
        "vm": network.unregulated,
        "pf": slacks.forming_ends // 2,
        "pc": np.union1d(slacks.forming_converters, slacks.dc_converters),
        "qc": np.flatnonzero(network.gives_q),
        "vdc": np.setdiff1d(np.arange(len(grids)), slacks.dc_buses),
    }


def flow_limits(network: Network) -> list[LimitGroup]:
    """The limits on what the flow decides."""
    base, stations, grids = network.base_mva, network.stations, network.dc_grids
    shared = _shared_groups(network)
    pg, vm, *dc_side = (shared[key].only(places) for key, places in _decided_places(network).items())
    branches, ratings = network.branch_labels, at_most(network.ratings)
    rated, mva = np.flatnonzero(np.isfinite(network.ratings)), ("MVA", base)
    angled = np.flatnonzero(np.isfinite(network.angle_limits).any(axis=1))
    dc_branches = grids.branch_labels, at_most(grids.ratings)
    ends = [f"{end} of link {label}" for label in network.link_labels for end in ("rectifier", "inverter")]

    def of_links(what: str, limits: str, levels: Callable[[Flows], Floats]) -> LimitGroup:
        pairs = converter_limits(network.case.links, limits)
        return LimitGroup(f"{what} at the", ends, pairs, lambda f: levels(f).reshape(len(f.vm), len(ends)))

    def dc_flows(end: int) -> Callable[[Flows], Floats]:
        return lambda f: grids.branch_flows(f.state.dc_voltage)[end]

    zoned, edges = network.zones
    zones = [
        f"{low:g} to {high:g} MW of generator {network.gen_labels[unit]}"
        for unit, (low, high) in zip(zoned, edges * base, strict=True)
    ]

    def depths(flows: Flows) -> Floats:
        return np.minimum(flows.pg[:, zoned] - edges[:, 0], edges[:, 1] - flows.pg[:, zoned])

    nodes, degrees = network.node_labels, ("deg", 180 / np.pi)
    groups = [
        pg,
        LimitGroup("Q at", nodes, network.q_limits, lambda f: f.state.balance.imag, "MVAr", base).only(
            network.q_checked
        ),
        vm,
        LimitGroup(
            "flow at the from end of branch", branches, ratings, lambda f: abs(f.state.at_start), *mva
        ).only(rated),
        LimitGroup(
            "flow at the to end of branch", branches, ratings, lambda f: abs(f.state.at_end), *mva
        ).only(rated),
        LimitGroup(
            "angle across branch", branches, network.angle_limits, lambda f: f.angle_differences, *degrees
        ).only(angled),
        of_links("p", "p_d_limits", lambda f: f.links.p),
        of_links("q", "q_d_limits", lambda f: f.links.q),
        of_links("t", "t_limits", lambda f: f.link_taps),
        of_links("v_d", "v_d_limits", lambda f: f.links.v_d),
        *dc_side,
        LimitGroup(
            "current of converter",
            stations.labels,
            at_most(stations.current_limits),
            lambda f: f.converter_currents,
        ),
        # Less leaves a DC branch than enters it, so only what enters needs a limit.
        LimitGroup("flow at the from end of DC branch", *dc_branches, dc_flows(0), "MW", base),
        LimitGroup("flow at the to end of DC branch", *dc_branches, dc_flows(1), "MW", base),
        LimitGroup("depth in the prohibited zone", zones, at_most(np.zeros(len(zones))), depths, "MW", base),
    ]
    return [group for group in groups if len(group.places)]


def search_limits(network: Network) -> list[LimitGroup]:
    """The `flow_limits` as the search sees them."""
    return [group._replace(limits=searched(group.limits)) for group in flow_limits(network)]


def control_limits(network: Network, controls: Controls) -> list[LimitGroup]:
    """The limits and steps of the controls, which somebody else's solution may well break."""
    places, decided = controls.places, _decided_places(network)
    shared = [
        group.only(np.setdiff1d(np.arange(len(group.places)), decided[key]))
        for key, group in _shared_groups(network).items()
    ]

    def setpoints(what: str, chosen: Any, unit: str = "pu", scale: float = 1.0) -> LimitGroup:
        names = [name.partition("_")[2] if what else name for name in controls.names]
        group = LimitGroup(what, names, controls.limits, lambda f: controls.joined(f.setpoints), unit, scale)
        return group.only(chosen)

    def off_step(flows: Flows) -> Floats:
        steps = controls.steps[stepped]
        positions = (controls.joined(flows.setpoints) - controls.low)[:, stepped] / steps
        return np.asarray(abs(positions - np.round(positions)) * steps)

    def closed_loops(flows: Flows) -> Floats:
        return np.asarray(
            len(network.breakers.loops) - (1 - flows.setpoints.closed).sum(axis=1, keepdims=True)
        )

    loops = LimitGroup("closed loops", [""], at_most(np.zeros(1)), closed_loops, "", can_bind=False)
    stepped = np.flatnonzero(controls.steps)
    names, on_step = [controls.names[k] for k in stepped], at_most(np.zeros(len(stepped)))
    return [
        *shared,
        setpoints("tap of branch", places.taps),
        setpoints("shunt at bus", places.shunts[: len(network.shunted)], "MVAr", network.base_mva),
        setpoints("shunt", places.shunts[len(network.shunted) :], "MVAr", network.base_mva),
        setpoints("", places.links[:, :2].ravel()),
        setpoints("", places.links[:, 2:].ravel(), "deg"),
        setpoints("Q of generator", places.qg[~network.follows_p], "MVAr", network.base_mva),
        setpoints("ratio of Q to P of generator", places.qg[network.follows_p], ""),
        setpoints("phase shift of branch", places.shifts, "deg"),
        setpoints("compensation of branch", places.compensations, ""),
        *([loops] if network.breakers.radial else []),
        LimitGroup("distance from a step of", names, on_step, off_step, can_bind=False),
    ]


def excesses(groups: list[LimitGroup], flows: Flows) -> Floats:
    """A column for each finite limit, 0 or less where it is kept; infinite where there is no flow."""
    columns = []
    for group in groups:
        levels, (low, high) = group.levels(flows), group.limits.T
        columns += [(low - levels)[:, np.isfinite(low)], (levels - high)[:, np.isfinite(high)]]
    return np.where(flows.converged[:, None], np.hstack(columns), np.inf)


def violations(groups: list[LimitGroup], flows: Flows, tolerance: float) -> Floats:
    """The Euclidean norm of how far the limits are broken, where that is `tolerance` or more."""
    return np.where(flows.converged, norms(excesses(groups, flows), tolerance), np.inf)


def norms(excess: Floats, tolerance: float) -> Floats:
    """Of each row's entries that are `tolerance` or more."""
    return np.asarray(np.linalg.norm(np.where(excess < tolerance, 0, excess), axis=1))


def reached(
    groups: list[LimitGroup], flows: Flows, when: str = ""
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """The limits that the first flow breaks, and those that bind. `when` ends their names."""
    broken: dict[str, dict[str, Any]] = {}
    binding: dict[str, dict[str, Any]] = {}
    for group in groups:
        for place, level, (low, high) in zip(group.places, group.levels(flows)[0], group.limits, strict=True):
            excess, side, bound = max((low - level, "min", low), (level - high, "max", high))
            name = f"{group.what} {place}".strip() + when
            if excess >= TOLERANCE or (excess > -BINDING and low < high and group.can_bind):
                (broken if excess >= TOLERANCE else binding)[name] = {
                    "limit": name,
                    "side": side,
                    "value": float(level * group.scale),
                    "bound": float(bound * group.scale),
                    "unit": group.unit,
                }
    return list(broken.values()), list(binding.values())
