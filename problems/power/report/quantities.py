"""The controls of a solved flow and its generators' outputs, each with its limits, as a paper lists them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from swarmkit.arrays import Floats

from ..model import case as c
from ..model.controls import Controls
from ..model.flows import Flows
from ..model.network import Network
from ..model.objectives import Flow

_Row = tuple[str, Any, Any, Any]


def generator_q_limits(network: Network, pg_mw: Floats) -> Floats:
    """In MVAr, for each row of the case. Those of a unit with a power factor follow from its P."""
    limits = network.case.gen[:, [c.QMIN, c.QMAX]]
    tied = network.gen_rows[network.injectors[network.follows_p]]
    limits[tied] = np.sort(network.injector_limits[network.follows_p] * pg_mw[tied, None])
    return limits


def quantities_of(flows: Flows, flow: Flow) -> list[dict[str, Any]]:
    """Of the first flow. Each has a `name` with its unit, a `value`, and the limits `low` and `high`."""
    network = flows.network
    is_dispatch = network.node_count == 1  # its units go by number, and it has nothing but their P
    labels = (network.gen_rows + 1).tolist() if is_dispatch else network.gen_labels
    units = list(zip(labels, network.gen_rows, strict=True))
    rows = [
        (f"PG {label}{', slack' * (k in network.slacks.generators)} (MW)", flow.pg_mw[row], *limits)
        for k, ((label, row), limits) in enumerate(zip(units, network.p_mw_limits, strict=True))
    ]
    if not is_dispatch:
        q_limits = generator_q_limits(network, flow.pg_mw)
        rows += [*_other_controls(flows), *_links(flows)]
        rows += [(f"QG {label} (MVAr)", flow.qg_mvar[row], *q_limits[row]) for label, row in units]
    return [dict(zip(("name", "value", "low", "high"), row, strict=True)) for row in rows]


def _other_controls(flows: Flows) -> list[_Row]:
    network, base = flows.network, flows.network.base_mva
    controls = Controls(network)
    places, values = controls.places, controls.joined(flows.setpoints)[0]
    groups = [
        ("VG {} (pu)", places.vg[network.regulated < len(network.bus)], 1),
        ("V of converter {} (pu)", places.vg[network.regulated >= len(network.bus)], 1),
        ("tap {}", places.taps, 1),
        ("QC {} (MVAr)", places.shunts, base),
        ("P of dcline {} (MW)", places.pf, base),
        ("P of converter {} (MW)", places.pc, base),
        ("Q of converter {} (MVAr)", places.qc, base),
        ("V of DC bus {} (pu)", places.vdc, 1),
        ("phase shift {} (degrees)", places.shifts, 1),
        ("compensation {}", places.compensations, 1),
    ]
    rows: list[_Row] = []
    for pattern, chosen, scale in groups:
        for k in np.setdiff1d(chosen, controls.decided):
            name = pattern.format(controls.names[k].partition("_")[2])
            low, high = controls.limits[k] * scale
            rows.append((name, values[k] * scale, low, high))
    buses = network.numbers[values[places.sites].astype(int)].tolist()
    rows += [
        (f"bus of {label}", bus, None, None) for label, bus in zip(network.sites.labels, buses, strict=True)
    ]
    switches = network.breakers.branches[: network.breakers.switch_count]
    opened = [network.branch_labels[k] for k in switches if not flows.is_closed[0, k]]
    if len(switches):
        rows += [(f"open switch {k}", label, None, None) for k, label in enumerate(opened or ["none"], 1)]
    return rows


def _links(flows: Flows) -> Iterator[_Row]:
    """Each link's controls, and what its converters then draw."""
    network, base, points = flows.network, flows.network.base_mva, flows.links
    for k, (label, link) in enumerate(zip(network.link_labels, network.case.links, strict=True)):
        i_d, _, alpha, gamma = flows.setpoints.links[0, k]
        yield f"Id {label} (pu)", i_d, *link.i_d_limits
        yield f"α {label} (degrees)", alpha, *link.alpha_deg_limits
        yield f"γ {label} (degrees)", gamma, *link.gamma_deg_limits
        for pattern, values, (low, high), scale in (
            ("Vd{} {} (pu)", points.v_d, link.v_d_limits, 1),
            ("P{} {} (MW)", points.p, link.p_d_limits, base),
            ("Q{} {} (MVAr)", points.q, link.q_d_limits, base),
            ("t{} {}", flows.link_taps, link.t_limits, 1),
        ):
            for end, value in zip("ri", values[0, k], strict=True):  # the rectifier, and the inverter
                yield pattern.format(end, label), value * scale, low * scale, high * scale
