"""One solved flow as data that JSON can hold."""

from pathlib import PurePath
from typing import Any

import numpy as np

from swarmkit.arrays import Floats, Ints
from swarmkit.io.json import json_ready

from ..model.flows import Flows
from ..model.network import Network
from ..model.objectives import Flow, by_row, each_flow
from ..model.verdict import Verdict
from .quantities import quantities_of


def details_of(
    verdict: Verdict, objective: str, prices: Floats | None, warnings: list[str]
) -> dict[str, Any]:
    """Powers are in per unit unless the key says otherwise. Lists follow the rows of the case's tables."""
    flows = verdict.flows
    network, (flow, *after_outages) = flows.network, each_flow(flows)
    case, base = network.case, network.base_mva
    links = _links(flows)
    loading = _loading(flows.state.at_start, flows.state.at_end, network.ratings)
    labels, one = network.branch_labels, flows.setpoints.row(0)
    v_limits = network.v_limits[: len(network.bus_rows)]
    details = {
        "system": PurePath(case.name).stem,
        "objective": objective,
        "converged": bool(flows.converged[0]),
        "feasible": verdict.violation == 0,
        "cost": None if case.gencost is None else flow.cost,
        "vd": flow.vd,
        "lindex": flow.lindex,
        "loss_mw": flow.loss_mw,
        "emission": flow.emission if case.emissions else None,
        "base_mva": base,
        "generator_buses": flow.generator_buses,
        "pg": flow.pg_mw / base,
        "qg": flow.qg_mvar / base,
        "buses": flow.bus_numbers,
        "vm": flow.vm,
        "vm_low": by_row(v_limits[:, 0], network.bus_rows, len(case.bus), np.nan),
        "vm_high": by_row(v_limits[:, 1], network.bus_rows, len(case.bus), np.nan),
        "va_deg": flow.va_deg,
        "loading": by_row(loading[0], network.branch_rows, len(case.branch), np.nan),
        "taps": {labels[k]: tap for k, tap in zip(network.tapped, flow.taps, strict=True)},
        "shunts_mvar": dict(zip(map(str, network.numbers[network.shunted]), flow.shunts_mvar, strict=False)),
        "shifts_deg": {labels[k]: shift for k, shift in zip(network.shifted, one.shifts, strict=True)},
        "compensations": {
            labels[k]: share for k, share in zip(network.compensated, one.compensations, strict=True)
        },
        "sites": _sites(network, one.sites, flow),
        "open_branches": np.flatnonzero(~flow.is_closed) + 1,
        "prices": None if prices is None else by_row(prices, network.bus_rows, len(case.bus), np.nan),
        "outages": _outages(verdict, after_outages, loading[1:]),
        **({key: value for key, value in links[0].items() if "bus" not in key} if len(links) == 1 else {}),
        "links": links,
        "dc_loss_mw": flows.dc_losses[0] * base,
        "dclines": _dclines(flows),
        "converters": _converters(flows),
        "dc_buses": case.dc.bus["busdc_i"].astype(int),
        "vdc": flow.vdc,
        "dc_branches": _dc_branches(flows),
        "quantities": quantities_of(flows, flow),
        "broken": verdict.broken,
        "binding": verdict.binding,
        "warnings": warnings,
    }
    return {key: json_ready(value) for key, value in details.items()}


def _loading(at_start: np.ndarray, at_end: np.ndarray, ratings: Floats) -> Floats:
    return np.where(np.isfinite(ratings), np.maximum(abs(at_start), abs(at_end)) / ratings, np.nan)


def _sites(network: Network, nodes: Floats, flow: Flow) -> list[dict[str, Any]]:
    """A shunt's MVAr are those at 1 pu."""
    rows = network.gen_rows[network.sites.generators]
    units = [("generator", flow.pg_mw[row], flow.qg_mvar[row]) for row in rows]
    units += [("shunt", 0.0, mvar) for mvar in flow.shunts_mvar[len(network.shunted) :]]
    return [
        {"kind": kind, "bus": bus, "p_mw": p, "q_mvar": q}
        for bus, (kind, p, q) in zip(network.numbers[nodes.astype(int)], units, strict=True)
    ]


def _outages(verdict: Verdict, after_outages: list[Flow], loadings: Floats) -> list[dict[str, Any]]:
    network = verdict.flows.network
    branches = network.breakers.branches[network.breakers.outages]
    return [
        {
            "branch": network.branch_labels[branch],
            "row": network.branch_rows[branch] + 1,
            "converged": bool(np.isfinite(flow.loss_mw)),
            "feasible": bool(violation == 0),
            "loss_mw": flow.loss_mw,
            "min_vm": np.fmin.reduce(flow.vm),
            "max_vm": np.fmax.reduce(flow.vm),
            "max_loading": np.fmax.reduce(loading),
        }
        for branch, flow, loading, violation in zip(
            branches, after_outages, loadings, verdict.violations[1:], strict=True
        )
    ]


def _links(flows: Flows) -> list[dict[str, Any]]:
    points = []
    for k, link in enumerate(flows.network.case.links):
        i_d, _, alpha, gamma = flows.setpoints.links[0, k]
        p, q, v_d, _ = (part[0, k] for part in flows.links)
        t = flows.link_taps[0, k]
        points.append(
            {"rectifier_bus": link.rectifier_bus, "inverter_bus": link.inverter_bus}
            | {"i_d": i_d, "v_dr": v_d[0], "v_di": v_d[1], "alpha_deg": alpha, "gamma_deg": gamma}
            | {"p_r": p[0], "q_r": q[0], "t_r": t[0], "p_i": p[1], "q_i": q[1], "t_i": t[1]}
        )
    return points


def _entries(buses: dict[str, Floats], rows: Ints, columns: dict[str, Any]) -> list[dict[str, Any]]:
    """A dict for each row of a DC table. `columns` covers the rows in service; the others get `None`."""
    entries: list[dict[str, Any]] = [
        {key: int(bus) if np.isfinite(bus) else None for key, bus in zip(buses, ends, strict=True)}
        | {"in_service": False}
        | dict.fromkeys(columns)
        for ends in zip(*buses.values(), strict=True)
    ]
    for k, row in enumerate(rows):
        entries[row] |= {"in_service": True} | {key: column[k] for key, column in columns.items()}
    return entries


def _dclines(flows: Flows) -> list[dict[str, Any]]:
    network, base, pf = flows.network, flows.network.base_mva, flows.state.pf[0]
    table, losses, (qf, qt) = network.case.dc.line, network.dclines.losses(pf), flows.dcline_q[0].T
    powers = {"pf_mw": pf, "pt_mw": pf - losses, "qf_mvar": qf, "qt_mvar": qt, "loss_mw": losses}
    buses = {"from_bus": table["fbus"], "to_bus": table["tbus"]}
    return _entries(buses, network.dclines.rows, {key: power * base for key, power in powers.items()})


def _converters(flows: Flows) -> list[dict[str, Any]]:
    network, base = flows.network, flows.network.base_mva
    table, stations = network.case.dc.converter, network.stations
    drawn, at_bus, current = flows.state.drawn[0], flows.station_powers[0], flows.converter_currents[0]
    losses = stations.losses(current)
    holds = np.full(len(stations), "power", dtype=object)
    holds[network.slacks.dc_converters], holds[network.slacks.forming_converters] = "DC voltage", "AC island"
    columns = {
        "holds": holds,
        "ps_mw": at_bus.real * base,
        "qs_mvar": at_bus.imag * base,
        "pc_mw": drawn.real * base,
        "qc_mvar": drawn.imag * base,
        "pdc_mw": (losses - drawn.real) * base,
        "loss_mw": losses * base,
        "i": current,
        "vf": flows.vm[0, stations.filter_node],
        "vc": flows.vm[0, stations.node],
        "vc_deg": np.angle(flows.state.voltage[0, stations.node], deg=True),
    }
    return _entries({"ac_bus": table["busac_i"], "dc_bus": table["busdc_i"]}, stations.rows, columns)


def _dc_branches(flows: Flows) -> list[dict[str, Any]]:
    table, grids, base = flows.network.case.dc.branch, flows.network.dc_grids, flows.network.base_mva
    at_start, at_end = grids.branch_flows(flows.state.dc_voltage[0])
    loading = _loading(at_start, at_end, grids.ratings)
    columns = {"p_from_mw": at_start * base, "p_to_mw": at_end * base, "loading": loading}
    return _entries({"from_bus": table["fbusdc"], "to_bus": table["tbusdc"]}, grids.branch_rows, columns)
