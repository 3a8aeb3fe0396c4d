"""Somebody else's solution, as the set points that it chose and the state that it claims."""

import contextlib
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from swarmkit.arrays import Floats, Ints
from swarmkit.errors import InputError, short_repr
from swarmkit.io.json import json_documents
from swarmkit.io.text import read_text, unfenced

from ..model import case as c
from ..model.controls import Setpoints, injector_setpoints, stated_setpoints
from ..model.links import CONTROLS
from ..model.network import Network
from .fields import LARGEST
from .matpower import case_from
from .reading import MAX_FILE_SIZE, CaseLike, read_fields
from .saving import tables_under

_FAR_TOO_MUCH = 10  # times all limits of P together: such a dispatch is in MW
_CONTROL_KEYS = "pg vm vg taps shunts_mvar shifts_deg compensations sites open_branches"
# The columns of the DC tables that describe the equipment, and not its operation.
_DC_EQUIPMENT = {
    "line": "status loss0 loss1",
    "bus": "Pdc",
    "converter": "status transformer rtf xtf tm filter bf reactor rc xc basekVac LossA LossB LossCinv",
    "branch": "status r",
}


class StatedSolution(NamedTuple):
    """One candidate's set points, with the dispatch as stated, and each bus's stated voltage or NaN."""

    setpoints: Setpoints
    vm: Floats


def read_solution(source: CaseLike, network: Network) -> StatedSolution:
    """From a solved MATPOWER case, or from JSON with the keys of `describe`."""
    name = "the solution" if isinstance(source, Mapping) else str(source)
    if not isinstance(source, Mapping | str | os.PathLike):
        raise InputError(f"a solution is a file or a dict, not {short_repr(source)}")
    if isinstance(source, Mapping):
        fields = source
    else:
        fields = _json(Path(source)) if name.lower().endswith(".json") else read_fields(Path(source))
    details = fields.get("details", fields)
    if isinstance(details, Mapping) and not details.keys().isdisjoint(_CONTROL_KEYS.split()):
        return _from_details(details, network, name)
    return _from_case(fields, network, name)


def _json(path: Path) -> Mapping[str, Any]:
    match list(json_documents(unfenced(read_text(path, MAX_FILE_SIZE)), path)):
        case [(_, dict(solution))]:
            return solution
    raise InputError(f"{path} must hold one solution, as `swarmkit opf --json` prints it")


def _numbers(given: Any, shape: tuple[int, ...], what: str, rows: Any = slice(None)) -> Floats:
    """The chosen rows of an array of the given shape. Only they must be finite."""
    try:
        numbers = np.array(given, dtype=float)
        if numbers.shape == shape and (abs(numbers[rows]) < LARGEST).all():
            return np.asarray(numbers[rows])
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{what} must be {' × '.join(map(str, shape))} numbers, not {short_repr(given)}")


def _from_details(details: Mapping[str, Any], network: Network, name: str) -> StatedSolution:
    case, base, stations, grids = network.case, network.base_mva, network.stations, network.dc_grids

    def by_label(table: Any, labels: Any, what: str) -> Floats:
        if not isinstance(table, Mapping) or any(label not in table for label in labels):
            raise InputError(f"{name}: {what} must give a number for each of {short_repr(list(labels))}")
        return _numbers([table[label] for label in labels], (len(labels),), f"{name}: {what}")

    def controlled(key: str, labels: list[str]) -> Floats:
        values = by_label(table := details.get(key, {}), labels, key)
        for label in (label for label in table if label not in labels):
            raise InputError(f"{name}: {key} sets {short_repr(label)}, which is not a control of {case.name}")
        return values

    def listed(key: str, count: int, rows: Any, labels: Sequence[str], default: Any = ()) -> Floats:
        """The labelled numbers of the given rows, from a list with an entry for each of `count` rows."""
        points = details.get(key, default)
        if len(rows) and (not isinstance(points, list) or len(points) != count):
            raise InputError(f"{name}: {key} must list the {count} {key} of {case.name}")
        numbers = [by_label(points[row], labels, f"each of {key}") for row in rows]
        return np.array(numbers).reshape(-1, len(labels))

    sites = network.sites
    if isinstance(units := details.get("sites"), list):  # a paper leaves out a Q of 0
        units = [{"q_mvar": 0, **one} if isinstance(one, Mapping) else one for one in units]
        details = {**details, "sites": units}
    site_numbers, site_q = listed("sites", len(sites), range(len(sites)), ["bus", "q_mvar"]).T
    pg = np.zeros(len(network.gen))
    pg[sites.generators] = listed("sites", len(sites), range(len(sites.generators)), ["p_mw"])[:, 0] / base
    others = ~network.is_placed
    pg[others] = _dispatch(details.get("pg"), network, name)[others]
    vm = _voltages(details, network, name)
    qg = np.zeros(len(network.gen))
    if len(priced := np.setdiff1d(network.injectors, sites.generators)):
        qg[priced] = _numbers(details.get("qg"), (len(case.gen),), f"{name}: qg", network.gen_rows[priced])
    qg[sites.generators] = site_q[: len(sites.generators)] / base
    if details.get("links") and not case.links:
        raise InputError(f"{name} has links, and {case.name} has none")
    single_link = [details] if "i_d" in details else []  # its numbers may stand at the top level
    links = listed("links", len(case.links), range(len(case.links)), CONTROLS, single_link)
    (pf,) = listed("dclines", len(case.dc.line["status"]), network.dclines.rows, ["pf_mw"]).T
    converters = len(case.dc.converter["status"])
    pc, qc, vc = listed("converters", converters, stations.rows, ["pc_mw", "qc_mvar", "vc"]).T
    held = grids.bus_rows[network.slacks.dc_buses]
    vdc = np.zeros(0)
    if len(held):
        vdc = _numbers(details.get("vdc"), case.dc.bus["Vdc"].shape, f"{name}: vdc", held)
    fixed_shunts = controlled("shunts_mvar", [str(bus) for bus in network.numbers[network.shunted]])
    setpoints = Setpoints(
        pg=pg,
        vg=np.r_[vm, vc[stations.owners]][network.regulated],
        taps=controlled("taps", [network.branch_labels[k] for k in network.tapped]),
        shunts=np.r_[fixed_shunts, site_q[len(sites.generators) :]] / base,
        links=links,
        pf=pf / base,
        pc=pc / base,
        qc=qc / base,
        vdc=vdc,
        qg=injector_setpoints(network, pg, qg),
        shifts=controlled("shifts_deg", [network.branch_labels[k] for k in network.shifted]),
        compensations=controlled("compensations", [network.branch_labels[k] for k in network.compensated]),
        sites=_sites(site_numbers, network, name),
        closed=_closed(details, network, name),
    )
    return StatedSolution(setpoints, vm)


def _dispatch(given: Any, network: Network, name: str) -> Floats:
    """The P of each generator in service. It is NaN where it is no control and the solution leaves it out."""
    case, (low, high) = network.case, network.p_limits.T
    is_control = (low < high) & ~network.is_placed
    is_control[network.slacks.generators] = False
    own = np.flatnonzero(case.gen[:, c.GEN_BUS] != c.UNPLACED)
    forms = [np.arange(len(case.gen)), own, network.gen_rows[is_control]]
    pg = _partial([] if given is None else given, forms, forms[-1], f"{name}: pg")[network.gen_rows]
    if np.nansum(abs(pg)) > _FAR_TOO_MUCH * abs(case.gen[:, [c.PMIN, c.PMAX]]).sum() / network.base_mva:
        raise InputError(
            f"{name}: pg is far past all limits: give it in per unit of {network.base_mva:g} MVA"
        )
    is_constant = np.isnan(pg) & (low == high)
    is_constant[network.slacks.generators] = False
    return np.where(is_constant, low, pg)


def _voltages(details: Mapping[str, Any], network: Network, name: str) -> Floats:
    """Of each bus in service; NaN where it is no control and the solution leaves it out."""
    rows, (low, high) = network.bus_rows, network.v_limits[: len(network.bus)].T
    held = network.regulated[network.regulated < len(rows)]
    controls = held[low[held] < high[held]]
    forms = [rows[network.gen_bus[~network.is_placed]], rows[held], rows[controls]]
    if "vg" not in details:
        forms.insert(0, np.arange(len(network.case.bus)))
    key = "vg" if "vg" in details else "vm"
    vm = _partial(details.get(key, []), forms, rows[controls], f"{name}: {key}", len(network.case.bus))[rows]
    vm[held] = np.where(np.isnan(vm[held]), low[held], vm[held])
    return vm


def _partial(given: Any, forms: list[Ints], needed: Ints, what: str, count: int = 0) -> Floats:
    """A number or NaN for each row of a table. The list covers the rows of the first form that is as long."""
    numbers = np.full(count or len(forms[0]), np.nan)
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        stated = np.array(given, dtype=float)
        for rows in (rows for rows in forms if stated.shape == rows.shape):
            numbers[rows] = np.where(abs(stated) < LARGEST, stated, np.nan)
            if not np.isnan(numbers[needed]).any():
                return numbers
            break
    lengths = " or ".join(dict.fromkeys(str(len(rows)) for rows in forms if len(rows)))
    raise InputError(f"{what} must be {lengths} numbers, with one for each control, not {short_repr(given)}")


def _sites(numbers: Floats, network: Network, name: str) -> Floats:
    """The node of each placed unit."""
    for units, candidates in network.sites.groups:
        for bus in np.setdiff1d(numbers[units], network.numbers[candidates]):
            raise InputError(f"{name} places a unit at bus {bus:g}, which {network.case.name} does not allow")
        if len(set(numbers[units])) < len(numbers[units]):
            raise InputError(f"{name} places two units of one table at the same bus")
    return network.index(numbers).astype(float)


def _closed(details: Mapping[str, Any], network: Network, name: str) -> Floats:
    """The state of each breaker."""
    case, breakers, given = network.case, network.breakers, details.get("open_branches")
    if given is None and not breakers.switch_count:
        return np.ones(len(breakers))
    if not isinstance(given, list | tuple | np.ndarray):
        raise InputError(f"{name}: open_branches must list the rows of the open branches, counted from 1")
    rows = _numbers(given, (len(given),), f"{name}: open_branches") - 1
    fixed = np.setdiff1d(network.branch_rows, case.switches)
    for row in rows[np.isin(rows, fixed) | ~np.isin(rows, np.arange(len(case.branch)))]:
        raise InputError(f"{name} opens the branch in row {row + 1:g}, which is not a switch of {case.name}")
    return np.where(np.isin(network.branch_rows[breakers.branches], rows), 0.0, 1.0)


def _from_case(fields: Mapping[str, Any], network: Network, name: str) -> StatedSolution:
    case, solved = network.case, case_from(fields, name)
    placed, our_keys = network.gen_rows[network.is_placed], _row_keys(case)
    if len(solved.gen) == len(case.gen):
        our_keys["gen"] = np.where(our_keys["gen"] == c.UNPLACED, solved.gen[:, :1], our_keys["gen"])
    for (table, ours), theirs in zip(our_keys.items(), _row_keys(solved).values(), strict=True):
        idle = table == "dcline" and not len(network.dclines) and not (solved.dc.line["status"] > 0).any()
        if not idle and not np.array_equal(ours, theirs, equal_nan=True):
            raise InputError(
                f"{name}: the {table} table must have the rows of {case.name}, in the same order"
            )
    links = np.zeros((0, len(CONTROLS)))
    if case.links:
        what = f"{name}: {c.LINKS_FIELD} (rectifier bus, inverter bus, {', '.join(CONTROLS)} of each link)"
        links = _numbers(fields.get(c.LINKS_FIELD), (len(case.links), 2 + len(CONTROLS)), what)[:, 2:]
    shunts = np.zeros((0, 2))
    if count := len(network.sites.shunts):
        what = f"{name}: {c.SHUNTS_FIELD} (bus and MVAr of each placed shunt)"
        shunts = _numbers(np.atleast_2d(fields.get(c.SHUNTS_FIELD, ())), (count, 2), what)
    sites = _sites(np.r_[solved.gen[placed, c.GEN_BUS], shunts[:, 0]], network, name)
    setpoints = stated_setpoints(network, solved, links, shunts)._replace(sites=sites)
    setpoints.closed[network.breakers.switch_count :] = 1  # a branch that can only fail is no control
    for table, heading, theirs, ours in _equipment(network, solved, setpoints):
        # A solution that changed a load or a fixed tap would be checked on a network that it never meant.
        for row in np.flatnonzero(~np.isclose(theirs, ours, rtol=1e-4, atol=1e-6, equal_nan=True)):
            raise InputError(
                f"{name} solves another network: {heading} in row {row + 1} of the {table} table is "
                f"{theirs[row]:g}, and in {case.name} it is {ours[row]:g}"
            )
    return StatedSolution(setpoints, solved.bus[network.bus_rows, c.VM])


def _row_keys(case: c.Case) -> dict[str, Any]:
    """What tells the rows of each table apart: their buses."""
    dc = case.dc
    return {
        "bus": case.bus[:, :1],
        "gen": case.gen[:, :1],
        "branch": case.branch[:, :2],
        "dcline": [dc.line["fbus"], dc.line["tbus"]],
        "busdc": dc.bus["busdc_i"],
        "convdc": [dc.converter["busdc_i"], dc.converter["busac_i"]],
        "branchdc": [dc.branch["fbusdc"], dc.branch["tbusdc"]],
    }


def _equipment(
    network: Network, solved: c.Case, setpoints: Setpoints
) -> Iterator[tuple[str, str, Floats, Floats]]:
    """Each column that describes the network: table, heading, the solution's values and the case's."""
    case, (bus, branch) = network.case, tables_under(network, setpoints)
    for table, ours, columns in (
        ("bus", bus, {"Pd": c.PD, "Qd": c.QD, "Gs": c.GS, "Bs": c.BS}),
        ("gen", case.gen, {"status": c.GEN_STATUS}),
        ("branch", branch, {"r": c.BR_R, "x": c.BR_X, "b": c.BR_B, "angle": c.SHIFT, "status": c.BR_STATUS}),
    ):
        for heading, column in columns.items():
            yield table, heading, getattr(solved, table)[:, column], ours[:, column]
    theirs, ours = (np.where(one[:, c.TAP] == 0, 1, one[:, c.TAP]) for one in (solved.branch, branch))
    yield "branch", "ratio", theirs, ours
    for (part, headings), table in zip(_DC_EQUIPMENT.items(), c.DC_COLUMNS, strict=True):
        if len(network.dclines if part == "line" else network.stations):
            for heading in headings.split():
                yield table, heading, getattr(solved.dc, part)[heading], getattr(case.dc, part)[heading]
    if len(network.stations):
        yield "dcpol", "the number", np.array([solved.dc.poles], float), np.array([case.dc.poles], float)
