"""A solution as tables for the terminal."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from tabulate import tabulate

from swarmkit.arrays import Floats

from ..model.network import Network
from .quantities import generator_q_limits

_STATED_TO = 1e-3  # per unit; a solution that was rounded for print stays well within it
_FRONT_ROWS = 10
_CONVERTER_KEYS = {
    "rectifier": ("r", "v_dr", "alpha_deg", "t_r"),
    "inverter": ("i", "v_di", "gamma_deg", "t_i"),
}
# For each list of `details`: the keys that its table shows, and their headers.
_DC_HEADERS = {
    "dclines": {
        "pf_mw": "from MW",
        "pt_mw": "to MW",
        "qf_mvar": "from MVAr",
        "qt_mvar": "to MVAr",
        "loss_mw": "loss MW",
    },
    "converters": {
        "ac_bus": "AC bus",
        "dc_bus": "DC bus",
        "holds": "holds",
        "ps_mw": "AC MW",
        "qs_mvar": "AC MVAr",
        "pdc_mw": "DC MW",
        "vc": "vc pu",
        "i": "i pu",
    },
    "dc_branches": {"p_from_mw": "from MW", "p_to_mw": "to MW", "loading": "loading"},
}


def front_as_text(objectives: list[str], values: Floats, compromise: int) -> str:
    """Some points of a front, evenly picked: its ends and its compromise are among them."""
    even = np.linspace(0, len(values) - 1, _FRONT_ROWS).round().astype(int)
    shown = np.unique([*even, *values.argmin(axis=0), compromise])
    rows = ((k + 1, *values[k], "compromise, shown below" if k == compromise else "") for k in shown)
    title = f"Front: {len(shown)} of its {len(values)} points, each checked by PYPOWER"
    if len(values) == 1:
        title = "Front: a single point, checked by PYPOWER"
    return _table(title, ("point", *objectives, ""), rows, ".8g")


def solution_as_text(network: Network, values: Floats, details: dict[str, Any], run: dict[str, Any]) -> str:
    """The verdict, and then the operating point. `run` has what there is to say of the search."""
    verdict = "yes, checked by PYPOWER" if details["feasible"] else "NO"
    if details["feasible"] and details["outages"]:
        verdict += ", in each outage too"
    summary = {"case": network.case.name, "objective": details["objective"]}
    if not details["converged"]:
        return _summary(summary | {"feasible": "NO: the power flow does not converge"} | run)
    measures = {key: details[key] for key in ("cost", "loss_mw", "vd", "lindex", "emission")}
    if len(network.dclines) or len(network.stations):
        measures["dc_loss_mw"] = details["dc_loss_mw"]
    value = ", ".join(f"{one:.10g}" for one in values)
    parts = [
        _summary(summary | {"value": value, "feasible": verdict} | measures | run),
        _disagreement(details, network.base_mva),
        _limits("Broken limits", details["broken"]),
        *_topology(network, details),
        *_operating_point(network, details),
        *_dc_side(network, details),
        _limits("Limits that bind", details["binding"]),
    ]
    return "\n\n".join(part for part in parts if part)


def _summary(entries: dict[str, Any]) -> str:
    rows = [
        (key, f"{one:.10g}" if isinstance(one, float) else one)
        for key, one in entries.items()
        if one is not None
    ]
    return tabulate(rows, tablefmt="plain", disable_numparse=True)


def _disagreement(details: dict[str, Any], base: float) -> str:
    vm, pg = details.get("vm_difference", 0), details.get("pg_difference", 0)
    if max(vm, pg) < _STATED_TO:
        return ""
    return (
        f"The solution's own numbers are not a power flow: its voltages are off by up to {vm:.3g} pu and its "
        f"dispatch by {pg * base:.4g} MW.\nWhat follows is the flow under its controls."
    )


def _table(title: str, headers: Sequence[str], rows: Iterable[Sequence[Any]], formats: Any = "z.4f") -> str:
    """Empty if there are no rows. The `z` of a format prints what rounds to 0 without a minus sign."""
    body = list(rows)
    return f"{title}\n{tabulate(body, headers, floatfmt=formats, disable_numparse=[0])}" if body else ""


def _limits(title: str, limits: list[dict[str, Any]]) -> str:
    keys = ("limit", "value", "side", "bound", "unit")
    return _table(title, keys, ([limit[key] for key in keys] for limit in limits), ".8g")


def _topology(network: Network, details: dict[str, Any]) -> list[str]:
    sites = (
        (label, site["kind"], site["bus"], site["p_mw"], site["q_mvar"])
        for label, site in zip(network.sites.labels, details["sites"], strict=True)
    )
    switches = network.breakers.branches[: network.breakers.switch_count]
    rows = ((network.branch_labels[k], network.branch_rows[k] + 1) for k in switches)
    opened = _table(
        "Open switches", ("branch", "row"), (one for one in rows if one[1] in details["open_branches"])
    )
    keys = "loss_mw", "min_vm", "max_vm", "max_loading"
    outages = (
        (one["branch"], "yes" if one["feasible"] else "NO", *map(one.get, keys)) for one in details["outages"]
    )
    return [
        _table("Sites", ("unit", "kind", "bus", "P MW", "Q MVAr"), sites),
        opened or ("All switches are closed." if len(switches) else ""),
        _table("Outages", ("branch", "feasible", "loss MW", "least pu", "most pu", "most loading"), outages),
    ]


def _operating_point(network: Network, details: dict[str, Any]) -> list[str]:
    base = network.base_mva
    pg, qg = (np.array(details[key]) * base for key in ("pg", "qg"))
    q_limits = generator_q_limits(network, pg)
    generators = zip(network.gen_labels, network.gen_rows, network.p_mw_limits, strict=True)
    units = ((label, pg[row], *p_limits, qg[row], *q_limits[row]) for label, row, p_limits in generators)
    headers = "generator", "P MW", "min", "max", "Q MVAr", "min", "max"
    columns = {"buses": "bus", "vm": "pu", "va_deg": "angle deg"}
    if details["prices"]:
        columns["prices"] = "price per MWh"
    buses = ([details[key][row] for key in columns] for row in network.bus_rows)
    converters = (
        (f"{label} {end}", base * link[f"p_{e}"], base * link[f"q_{e}"], *map(link.get, ("i_d", *keys)))
        for label, link in zip(network.link_labels, details["links"], strict=True)
        for end, (e, *keys) in _CONVERTER_KEYS.items()
    )
    return [
        _table("Dispatch", headers, units, ("", *("z.3f", "g", "g") * 2)),
        _table("Voltages", list(columns.values()), buses),
        _table("Taps", ("branch", "ratio"), details["taps"].items(), ".5f"),
        _table("Phase shifters", ("branch", "deg"), details["shifts_deg"].items()),
        _table("Series capacitors", ("branch", "share of x"), details["compensations"].items()),
        _table("Shunts", ("bus", "MVAr"), details["shunts_mvar"].items(), "z.3f"),
        _table("Links", ("converter", "P MW", "Q MVAr", "i_d pu", "v_d pu", "angle deg", "tap"), converters),
    ]


def _dc_side(network: Network, details: dict[str, Any]) -> list[str]:
    def table(title: str, key: str, kind: str, labels: list[str]) -> str:
        entries, columns = (entry for entry in details[key] if entry["in_service"]), _DC_HEADERS[key]
        rows = ((label, *map(entry.get, columns)) for label, entry in zip(labels, entries, strict=True))
        return _table(title, (kind, *columns.values()), rows, "z.3f")

    grids = network.dc_grids
    voltages = ((details["dc_buses"][row], details["vdc"][row]) for row in grids.bus_rows)
    stations = "VSC stations (what each draws from its AC bus and from its DC bus)"
    return [
        table("DC lines", "dclines", "dcline", network.dclines.labels),
        table(stations, "converters", "converter", network.stations.labels),
        _table("DC voltages", ("DC bus", "pu"), voltages),
        table("DC branches (what enters each end)", "dc_branches", "branch", grids.branch_labels),
    ]
