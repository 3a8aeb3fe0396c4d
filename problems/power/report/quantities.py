"""The controls of a solved flow and its generators' outputs, each with its limits, as a paper lists them."""

from typing import Any

import numpy as np

from swarmkit.arrays import Floats

from ..model import case as c
from ..model.controls import Controls
from ..model.flows import Flows
from ..model.network import Network
from ..model.objectives import Flow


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
        rows += _other_controls(flows)
        rows += [(f"QG {label} (MVAr)", flow.qg_mvar[row], *q_limits[row]) for label, row in units]
    return [dict(zip(("name", "value", "low", "high"), row, strict=True)) for row in rows]


def _other_controls(flows: Flows) -> list[tuple[str, Any, Any, Any]]:
    network, base = flows.network, flows.network.base_mva
    controls = Controls(network)
    places, values = controls.places, controls.joined(flows.setpoints)[0]
    groups = [
        ("VG {place} (pu)", places.vg[network.regulated < len(network.bus)], 1),
        ("V of converter {place} (pu)", places.vg[network.regulated >= len(network.bus)], 1),
        ("tap {place}", places.taps, 1),
        ("QC {place} (MVAr)", places.shunts, base),
        ("{name} (pu)", places.links[:, :2].ravel(), 1),
        ("{name}", places.links[:, 2:].ravel(), 1),
        ("P of dcline {place} (MW)", places.pf, base),
        ("P of converter {place} (MW)", places.pc, base),
        ("Q of converter {place} (MVAr)", places.qc, base),
        ("V of DC bus {place} (pu)", places.vdc, 1),
        ("phase shift {place} (degrees)", places.shifts, 1),
        ("compensation {place}", places.compensations, 1),
    ]
    rows: list[tuple[str, Any, Any, Any]] = []
    for pattern, chosen, scale in groups:
        for k in np.setdiff1d(chosen, controls.decided):
            name, (low, high) = controls.names[k], controls.limits[k] * scale
            rows.append(
                (pattern.format(name=name, place=name.partition("_")[2]), values[k] * scale, low, high)
            )
    buses = network.numbers[values[places.sites].astype(int)].tolist()
    rows += [
        (f"bus of {label}", bus, None, None) for label, bus in zip(network.sites.labels, buses, strict=True)
    ]
    if switches := network.breakers.branches[: network.breakers.switch_count].tolist():
        opened = [network.branch_labels[k] for k in switches if not flows.is_closed[0, k]]
        rows.append(("open switches", ", ".join(opened) or "none", None, None))
    return rows
