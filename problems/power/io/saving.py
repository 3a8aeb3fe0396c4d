"""A solved flow as a MATPOWER case."""

from typing import Any

import numpy as np

from swarmkit.arrays import Floats
from swarmkit.errors import SwarmkitError
from swarmkit.io.targets import checked_target
from swarmkit.io.text import PathLike

from ..model import case as c
from ..model.controls import Setpoints, branches_under
from ..model.flows import Flows
from ..model.links import operating_points
from ..model.network import Network
from ..model.objectives import each_flow
from . import mfile
from .fields import COLUMN_NAMES

CASE_SUFFIXES = (".m", ".mat")
FRONT_SUFFIXES = (".csv",)
_REMARKS = {
    c.LINKS_FIELD: f"Pd and Qd include the converters. {c.LINKS_FIELD} has, in per unit and degrees: "
    "rectifier bus, inverter bus, i_d, v_dr, alpha, gamma.",
    c.SHUNTS_FIELD: f"Bs includes the placed shunts. {c.SHUNTS_FIELD} has the bus and the MVAr of each.",
    "branch_g": "branch_g is each branch's shunt conductance, as in pandapower. MATPOWER ignores it.",
    "dcline": "MATPOWER ignores dcline unless toggle_dcline is on.",
}


def tables_under(network: Network, one: Setpoints) -> tuple[Floats, Floats]:
    """The case's bus and branch tables with one candidate's branches and shunts, and its links as loads."""
    bus, branch, base = network.case.bus.copy(), network.case.branch.copy(), network.base_mva
    demand = operating_points(network.case.links, one.links).demand * base
    np.add.at(bus[:, c.PD], network.bus_rows[network.terminals], demand.real)
    np.add.at(bus[:, c.QD], network.bus_rows[network.terminals], demand.imag)
    np.add.at(bus[:, c.BS], network.bus_rows[network.shunt_nodes(one.sites)], one.shunts * base)
    varied = np.r_[network.tapped, network.shifted, network.compensated, network.breakers.branches]
    branch[network.branch_rows[varied]] = branches_under(network, one)[varied]
    return bus, branch


def solved_fields(flows: Flows) -> dict[str, Any]:
    """The first flow as the fields of a case, with the input's rows."""
    network, flow, one = flows.network, each_flow(flows)[0], flows.setpoints.row(0)
    case, rows = network.case, network.bus_rows
    bus, branch = tables_under(network, one)
    bus[:, c.BUS_TYPE] = c.ISOLATED
    bus[rows, c.BUS_TYPE] = network.node_types[: len(rows)]
    bus[rows[network.nearest_bus[network.slacks.nodes]], c.BUS_TYPE] = c.SLACK
    bus[rows, c.VM], bus[rows, c.VA] = flow.vm[rows], flow.va_deg[rows]
    gen = case.gen.copy()
    gen[:, c.PG], gen[:, c.QG] = flow.pg_mw, flow.qg_mvar
    gen[network.gen_rows, c.VG] = flows.vm[0, network.generator_nodes(one.sites)]
    placed = network.gen_rows[network.is_placed]
    gen[placed, c.GEN_BUS] = flow.generator_buses[placed]
    gen[placed, c.QMIN] = gen[placed, c.QMAX] = flow.qg_mvar[placed]  # so that it holds no voltage
    ends = flow.s_from_mva, flow.s_to_mva
    branch = np.column_stack([branch, *(part for end in ends for part in (end.real, end.imag))])

    fields = {"version": "2", "baseMVA": case.base_mva, "bus": bus, "gen": gen, "branch": branch}
    if case.gencost is not None:
        fields["gencost"] = case.gencost
    if case.branch_g is not None:
        fields["branch_g"] = case.branch_g[:, None]
    if case.links:
        fields[c.LINKS_FIELD] = np.hstack([network.numbers[network.terminals], flows.setpoints.links[0]])
    if network.sites.shunts:
        shunts = np.column_stack([network.numbers[network.shunt_nodes(one.sites)], flow.shunts_mvar])
        fields[c.SHUNTS_FIELD] = shunts[len(network.shunted) :]
    return fields | _dcline_fields(flows) | _dc_grid_fields(flows) | case.extras


def _updated(table: c.Columns, rows: Any, **columns: Any) -> Floats:
    """A DC table as one array, with new values in the given rows."""
    whole = {heading: column.copy() for heading, column in table.items()}
    for heading, values in columns.items():
        whole[heading][rows] = values
    return np.column_stack(list(whole.values()))


def _dcline_fields(flows: Flows) -> dict[str, Any]:
    network, base = flows.network, flows.network.base_mva
    dc, dclines, pf = network.case.dc, network.dclines, flows.state.pf[0]
    if not len(dc.line["status"]):
        return {}
    (qf, qt), (vf, vt) = flows.dcline_q[0].T * base, flows.vm[0, dclines.ends].T
    pt = (pf - dclines.losses(pf)) * base
    table = _updated(dc.line, dclines.rows, Pf=pf * base, Pt=pt, Qf=qf, Qt=qt, Vf=vf, Vt=vt)
    return {"dcline": table} | ({} if dc.line_cost is None else {"dclinecost": dc.line_cost})


def _dc_grid_fields(flows: Flows) -> dict[str, Any]:
    """With the set points and kinds of control under which an AC/DC power flow finds the same state."""
    network, base = flows.network, flows.network.base_mva
    dc, stations, grids, slacks = network.case.dc, network.stations, network.dc_grids, network.slacks
    if not len(dc.bus["Vdc"]):
        return {}
    fed_in, voltage = -flows.station_powers[0] * base, flows.state.dc_voltage[0]
    each = np.arange(len(stations))
    converter = _updated(
        dc.converter,
        stations.rows,
        type_dc=np.where(np.isin(each, slacks.dc_converters), c.HOLDS_DC_VOLTAGE, c.HOLDS_POWER),
        type_ac=np.where(np.isin(each, slacks.forming_converters), c.HOLDS_AC_VOLTAGE, c.HOLDS_Q),
        P_g=fed_in.real,
        Q_g=fed_in.imag,
        Vtar=flows.vm[0, stations.ac_bus],
        Vdcset=voltage[grids.converter_bus],
    )
    tables = _updated(dc.bus, grids.bus_rows, Vdc=voltage), converter, _updated(dc.branch, [])
    headings = map(list, (dc.bus, dc.converter, dc.branch))
    return {
        "dcpol": float(dc.poles),
        **dict(zip(dc.field_names, tables, strict=True)),
        COLUMN_NAMES: dict(zip(dc.field_names, headings, strict=True)),
    }


def save_case(flows: Flows, target: PathLike, remark: str) -> None:
    """Write the first flow as a `.m` or `.mat` file."""
    path = checked_target(target, CASE_SUFFIXES)
    if not flows.converged[0]:
        raise SwarmkitError(f"the power flow does not converge, so there is no solution to write to {path}")
    fields = solved_fields(flows)
    if path.suffix.lower() == ".m":
        remarks = [remark, *(text for key, text in _REMARKS.items() if key in fields)]
        path.write_text(mfile.written(path.stem, remarks, fields), encoding="utf-8")
        return
    from scipy.io import savemat

    fields.pop(COLUMN_NAMES, None)  # the columns are in their usual order
    cells = {
        key: np.array(one, dtype=object)[:, None] for key, one in fields.items() if isinstance(one, list)
    }
    savemat(str(path), {"mpc": fields | cells}, appendmat=False)
