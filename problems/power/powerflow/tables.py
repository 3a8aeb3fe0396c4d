"""A network as the records that the compiled kernel walks through.

The kernel's buses are the AC nodes and then the DC buses, and its branches likewise: see `coupling.py`.
"""

from typing import Any

import numpy as np

from swarmkit.arrays import Floats, Ints

from ..model import case as c
from ..model.controls import Controls, Setpoints
from ..model.costs import Curves
from ..model.limits import searched
from ..model.links import converter_limits
from ..model.network import Network
from .coupling import DcDevices
from .kernel import EXPONENTIAL, HINGE, RIPPLE, Devices
from .newton import Equations
from .pattern import minimum_degree

_SMALL_PIVOT = 1e-12  # a block's determinant, against the size of its rows
# Many radial settings collapse, and would hold up their block for all iterations. Where a radial network has
# a flow, even at the point of collapse, each iteration leaves only about 1/16 of the squared mismatch.
_RADIAL_CONTRACTION = 0.25
_NO_LIMITS = -np.inf, np.inf


def _records(**columns: Any) -> Any:
    arrays = {name: np.asarray(column) for name, column in columns.items()}
    kinds = {"c": np.complex128, "f": np.float64}
    layout = [(name, kinds.get(array.dtype.kind, np.int64)) for name, array in arrays.items()]
    records = np.zeros(len(next(iter(arrays.values()))), dtype=np.dtype(layout, align=True))
    for name, array in arrays.items():
        records[name] = array
    return records


def _marked(count: int, chosen: Ints, values: Any = 1, others: Any = 0) -> np.ndarray:
    """`count` numbers, which are `values` at the chosen places and `others` elsewhere."""
    numbers = np.full(count, others)
    numbers[chosen] = values
    return numbers


def _checked(limits: Floats, chosen: Any, prefix: str = "") -> dict[str, Floats]:
    """The columns `low` and `high`, with the search's limits at the chosen rows and none elsewhere."""
    table = np.tile(_NO_LIMITS, (len(limits), 1))
    table[chosen] = searched(limits[chosen])
    return {f"{prefix}low": table[:, 0], f"{prefix}high": table[:, 1]}


def kernel_tables(network: Network, controls: Controls) -> tuple[Equations, Devices]:
    """All that the kernel needs to know of a case."""
    grids, nodes, places = network.dc_grids, network.node_count, controls.places
    count = nodes + len(grids)
    start, end = np.r_[network.start, nodes + grids.start], np.r_[network.end, nodes + grids.end]
    pairs = list(zip(start.tolist(), end.tolist(), strict=True))
    pattern, slots = minimum_degree(count, pairs)
    branch_slots = np.array([(slots[a, b], slots[b, a]) for a, b in pairs], dtype=int).reshape(-1, 2)
    branches = _branches(network, places, start, end, branch_slots)

    admittance = np.zeros(len(slots), dtype=complex)  # without what the set points change
    admittance[:nodes] = network.shunt_admittance
    np.add.at(admittance, branches["end"], branches["y_tt"] * (1 - branches["varies_at_end"]))
    fixed = branches[branches["varies"] == 0]
    for slot, part in (("start", "y_ff"), ("slot_ft", "y_ft"), ("slot_tf", "y_tf")):
        np.add.at(admittance, fixed[slot], fixed[part])

    # Off the diagonal, row by row: first the entries that branches make, then the fill.
    rows, columns = np.array(list(slots)).T
    keys = 2 * rows + ~np.isin(np.arange(len(slots)), branch_slots)
    order = count + np.argsort(keys[count:], kind="stable")
    entries = _records(slot=order, column=columns[order], admittance=admittance[order])
    marks = np.searchsorted(keys[order], np.arange(2 * count + 1))
    buses = _buses(network, places, admittance[:count], marks)
    min_pivots = _SMALL_PIVOT * network.stiffness ** (buses["free_angle"] + buses["free_magnitude"])

    max_contraction = _RADIAL_CONTRACTION if network.breakers.radial else np.inf
    zoned, edges = network.zones
    shunt_sites = places.sites[len(network.sites.generators) :]
    return Equations(buses, entries, min_pivots, pattern, max_contraction), Devices(
        _records(column=controls.columns, offset=controls.offsets, scale=controls.scales),
        _generators(network, places),
        _records(unit=zoned, low=edges[:, 0], high=edges[:, 1]),
        branches,
        _records(
            bus=np.r_[network.shunted, 0 * shunt_sites],
            site=np.r_[np.full(len(network.shunted), -1), shunt_sites],
            setpoint=places.shunts,
        ),
        _link_converters(network, places.links),
        DcDevices(
            _dclines(network, places), _vsc_converters(network, places), _formed_buses(network, places)
        ),
        *_curves(network.costs),
        *_curves(network.emissions),
    )


def _generators(network: Network, places: Setpoints) -> Any:
    count, balancing, placed = len(network.gen), network.slacks.generators, network.sites.generators
    return _records(
        bus=network.gen_bus,
        site=_marked(count, placed, places.sites[: len(placed)], -1),
        q_ratio=network.q_ratios,
        qg=_marked(count, network.injectors, places.qg, -1),
        follows_p=_marked(count, network.injectors, network.follows_p),
        q_unit=count + len(network.dclines) + np.arange(count),  # its Q's place in the dispatch
        **dict(zip(("q_offset", "q_share"), network.priced_q, strict=True)),
        balances=_marked(count, balancing),
        **_checked(network.p_limits, balancing),
    )


def _buses(network: Network, places: Setpoints, admittance: np.ndarray, marks: Ints) -> Any:
    grids, nodes, count = network.dc_grids, network.node_count, len(admittance)
    held = np.r_[network.regulated, nodes + network.slacks.dc_buses]
    setpoint = _marked(count, held, np.r_[places.vg, places.vdc], -1)
    is_free = setpoint < 0
    limits = np.vstack([network.v_limits, grids.v_limits])
    limits[network.q_checked] = network.q_limits[network.q_checked]
    magnitudes = np.where(is_free, np.r_[network.starting_magnitudes, np.ones(len(grids))], 1)
    return _records(
        admittance=admittance,
        demand=np.r_[network.demand, 1j * grids.demand],
        start=magnitudes * np.exp(1j * np.r_[network.starting_angles, np.zeros(len(grids))]),
        setpoint=setpoint,
        free_angle=_marked(count, np.r_[network.slacks.nodes, nodes:count], 0, 1.0),
        free_magnitude=is_free.astype(float),
        is_load=_marked(count, network.loads, 1, 0.0),
        # Of the voltage, or of Q where the voltage is held.
        **_checked(limits, np.r_[np.flatnonzero(is_free), network.q_checked]),
        first_entry=marks[:-1:2],
        last_entry=marks[1::2],
        last_fill=marks[2::2],
    )


def _branches(network: Network, places: Setpoints, start: Ints, end: Ints, slots: Ints) -> Any:
    grids, ac = network.dc_grids, np.arange(len(network.branch))
    branch = np.pad(network.branch, [(0, len(grids.start)), (0, 0)])
    branch[len(ac) :, c.BR_X] = 1 / grids.conductance
    tap = _marked(len(branch), network.tapped, places.taps, -1)
    shift = _marked(len(branch), network.shifted, places.shifts, -1)
    compensation = _marked(len(branch), network.compensated, places.compensations, -1)
    breaker = _marked(len(branch), network.breakers.branches, places.closed, -1)
    varies_at_end = (compensation >= 0) | (breaker >= 0)
    ratio = np.where((tap >= 0) | (branch[:, c.TAP] == 0), 1, branch[:, c.TAP])
    turns = ratio * np.exp(1j * np.radians(np.where(shift >= 0, 0, branch[:, c.SHIFT])))
    impedance = branch[:, c.BR_R] + 1j * branch[:, c.BR_X]
    series = 1 / impedance
    y_tt = series + 0.5 * (_marked(len(branch), ac, network.branch_g, 0.0) + 1j * branch[:, c.BR_B])
    return _records(
        start=start,
        end=end,
        is_dc=_marked(len(branch), ac, 0, 1),
        tap=tap,
        shift=shift,
        compensation=compensation,
        breaker=breaker,
        varies=varies_at_end | (tap >= 0) | (shift >= 0),
        varies_at_end=varies_at_end,
        impedance=impedance,
        ratio=ratio,
        slot_ft=slots[:, 0],
        slot_tf=slots[:, 1],
        y_ff=y_tt / ratio**2,
        y_ft=-series / turns.conj(),
        y_tf=-series / turns,
        y_tt=y_tt,
        rating=np.r_[network.ratings, grids.ratings],
        **_checked(np.pad(network.angle_limits, [(0, len(grids.start)), (0, 0)]), ac),
    )


def _link_converters(network: Network, places: Any) -> Any:
    """Each link's rectifier, then its inverter."""
    links = network.case.links
    limits: dict[str, Floats] = {}
    for name in ("p_d_limits", "q_d_limits", "t_limits", "v_d_limits"):
        limits |= _checked(converter_limits(links, name), slice(None), f"{name[0]}_")
    return _records(
        bus=network.terminals.ravel(),
        current=places[:, 0].repeat(2),
        voltage=places[:, 1].repeat(2),
        angle=places[:, 2:].ravel(),
        direction=np.tile([1.0, -1.0], len(links)),
        resistance=np.ravel([(0.0, link.r_dc) for link in links]).astype(float),
        reactance=np.ravel([(link.x_cr, link.x_ci) for link in links]).astype(float),
        **limits,
    )


def _dclines(network: Network, places: Setpoints) -> Any:
    dclines, forming = network.dclines, network.slacks.forming_ends
    return _records(
        start=dclines.ends[:, 0],
        end=dclines.ends[:, 1],
        formed=_marked(len(dclines), forming // 2, dclines.ends.ravel()[forming], -1),
        pf=places.pf,
        unit=len(network.gen) + np.arange(len(dclines)),
        loss0=dclines.loss0,
        loss1=dclines.loss1,
        **_checked(dclines.p_limits, forming // 2),
    )


def _vsc_converters(network: Network, places: Setpoints) -> Any:
    stations, grids, slacks = network.stations, network.dc_grids, network.slacks
    grid = grids.grid[grids.converter_bus]
    demands = np.bincount(grids.grid, grids.demand).astype(float)
    holders = _marked(len(demands), grid[slacks.dc_converters], slacks.dc_converters)
    return _records(
        node=stations.node,
        dc_bus=network.node_count + grids.converter_bus,
        holder=holders[grid],  # the converter that holds the voltage of this one's DC grid
        grid_demand=demands[grid],
        forms=_marked(len(stations), slacks.forming_converters),
        gives_q=network.gives_q.astype(float),
        pc=places.pc,
        qc=places.qc,
        **dict(zip(("loss_a", "loss_b", "loss_c"), stations.loss_terms, strict=True)),
        **_checked(stations.p_limits, np.r_[slacks.forming_converters, slacks.dc_converters], "p_"),
        **_checked(stations.q_limits, network.gives_q, "q_"),
        current_limit=stations.current_limits,
    )


def _formed_buses(network: Network, places: Setpoints) -> Any:
    """The buses of the islands that converters form, each with the set point of its converter's P."""
    forming = network.slacks.forming_converters
    islands = network.island[network.stations.ac_bus[forming]]
    pc = _marked(network.island.max() + 1, islands, places.pc[forming], -1)[network.island]
    return _records(bus=np.flatnonzero(pc >= 0), pc=pc[pc >= 0])


def _curves(curves: Curves) -> tuple[Floats, Any]:
    kinds = {HINGE: curves.hinges, RIPPLE: curves.ripples, EXPONENTIAL: curves.exponentials}
    terms = [_records(kind=np.full(len(one.unit), kind), **one._asdict()) for kind, one in kinds.items()]
    return np.ascontiguousarray(curves.polynomials), np.concatenate(terms)
