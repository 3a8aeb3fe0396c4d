"""What the search may set, and how a candidate becomes the set points of a flow."""

import math
from typing import Any, NamedTuple

import numpy as np

from swarmkit.arrays import Bools, Floats, Ints
from swarmkit.space.variables import Integer, Real

from . import case as c
from .links import CONTROLS
from .network import Network

_ENDLESS_MW = 1e8  # a limit from here on stands for none
_NO_POWER = 1e-9  # in per unit
_MAX_VOLTAGE_RANGE = 2.0  # for a bus without a Vmax


class Setpoints(NamedTuple):
    """In per unit, a row for each candidate. What the flow decides, such as the slack's P, is 0 here."""

    pg: Floats
    vg: Floats
    """Of the regulated nodes."""
    taps: Floats
    shunts: Floats
    links: Floats
    pf: Floats
    """What each dcline takes from its first bus."""
    pc: Floats
    """What each converter draws from its AC node; likewise `qc`."""
    qc: Floats
    vdc: Floats
    """Of the converter that holds each DC grid's voltage."""
    qg: Floats
    """Each injector's Q, or its ratio of Q to P."""
    shifts: Floats
    """In degrees."""
    compensations: Floats
    sites: Floats
    """The node of each placed unit."""
    closed: Floats
    """1 or 0 for each breaker."""

    def row(self, index: int) -> "Setpoints":
        """One candidate's set points, without the first axis."""
        return Setpoints(*(part[index] for part in self))


class _Range(NamedTuple):
    name: str
    low: float
    high: float
    step: float = 0.0


class Controls:
    """A candidate `x` decodes to a *design*, and each set point is `offset + scale * design[column]`.

    A design has the variables of the levels, such as powers and ratios, as `x` has them; a level whose limits
    coincide has no column. Then come each placed unit's node and each breaker's state, where `x` has the
    variables that encode those. Without sites and breakers, a design is its candidate.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        groups = _ranges(network)
        ends = np.cumsum([0, *map(len, groups)]).tolist()
        self._slices = list(map(slice, ends, ends[1:]))
        ranges = [one for group in groups for one in group]
        self.names = [one.name for one in ranges]
        self.limits = np.array([(one.low, one.high) for one in ranges], dtype=float)
        self.steps = np.array([one.step for one in ranges], dtype=float)
        self.places: Any = self.split(np.arange(len(ranges))[None]).row(0)
        """As `Setpoints`: the position of each in `names`."""
        places, slacks = self.places, network.slacks
        self.decided: Ints = np.r_[
            places.pg[slacks.generators],
            places.pf[slacks.forming_ends // 2],
            places.pc[slacks.forming_converters],
            places.pc[slacks.dc_converters],
            places.qc[network.gives_q],
        ]
        """The positions of the set points that the flow decides."""
        powers = self.limits[np.r_[places.pg, places.pf, places.pc]]
        loads = abs(np.r_[network.demand, network.shunt_admittance.real, network.dc_grids.demand])
        self.reach = 2 * float(abs(powers[~self._is_endless(powers)]).sum() + loads.sum()) or 1.0
        """A power beyond all that the case could use. It stands in for a limit that is missing."""
        self.low, self.high = self._box().T

        self.variables: dict[str, Real | Integer] = {}
        levels = len(ranges) - len(network.sites) - len(network.breakers)
        for name, low, high, step in zip(self.names[:levels], self.low, self.high, self.steps, strict=False):
            if not step and low < high:
                self.variables[name] = Real(low, high)
            elif step and (positions := math.floor((high - low) / step + 1e-6)):
                self.variables[name] = Integer(0, positions)
        self.level_count = len(self.variables)
        self._free = np.array([name in self.variables for name in self.names])
        self._free[levels:] = True
        self.columns = np.where(self._free, np.cumsum(self._free) - 1, -1)
        self.offsets = np.where(self._free & (self.steps == 0), 0.0, self.low)
        self.scales = np.where(self.steps > 0, self.steps, 1.0)
        self.stepped = self.columns[self._free & (self.steps > 0)]
        self.continuous = np.setdiff1d(np.arange(self.level_count), self.stepped)
        self.site_columns = slice(self.level_count, self.level_count + len(network.sites))
        self.breaker_columns = slice(self.site_columns.stop, None)
        bounds = [(one.low, one.high) for one in self.variables.values()]
        self.bounds = np.array([*bounds, *self.limits[levels:]], dtype=float).reshape(-1, 2)
        """Of each column of a design."""

        choices = network.sites.choices | network.breakers.choices
        self.variables |= {name: Integer(0, count - 1) for name, count in choices.items() if count > 1}
        self._last_positions = np.array(list(choices.values()), dtype=np.int64) - 1

    def _is_endless(self, limits: Floats) -> Bools:
        return np.asarray(limits * [-1, 1] >= _ENDLESS_MW / self._network.base_mva)

    def _box(self) -> Floats:
        """The limits as a search needs them, which is finite."""
        box = self.limits.copy()
        voltages = np.r_[self.places.vg, self.places.vdc]
        box[voltages, 1] = np.minimum(box[voltages, 1], box[voltages, 0] + _MAX_VOLTAGE_RANGE)
        box = np.where(self._is_endless(box), [-self.reach, self.reach], box)
        box[self.decided] = 0
        return box

    def _on_steps(self, X: Floats) -> Floats:
        if len(self.stepped):
            X = X.copy()
            X[:, self.stepped] = np.floor(X[:, self.stepped] + 0.5)
        return X

    def decode(self, X: Floats) -> Floats:
        """The candidates' designs. A stepped control goes to its nearest step."""
        X, sites, breakers = self._on_steps(X), self._network.sites, self._network.breakers
        if not len(sites) and not len(breakers):
            return X
        last = self._last_positions
        positions = np.zeros((len(X), len(last)), dtype=np.int64)
        positions[:, last > 0] = np.fmin(np.fmax(X[:, self.level_count :] + 0.5, 0), last[last > 0])
        nodes, closed = sites.decode(positions[:, : len(sites)]), breakers.decode(positions[:, len(sites) :])
        return np.concatenate([X[:, : self.level_count], nodes, closed], axis=1)

    def encode(self, design: Floats) -> Floats:
        """A candidate that has this design, or else a near one."""
        nodes = self._network.sites.encode(design[self.site_columns])
        positions = np.r_[nodes, self._network.breakers.encode(design[self.breaker_columns])]
        return np.asarray(np.r_[design[: self.level_count], positions[self._last_positions > 0]])

    def in_each_state(self, designs: Floats) -> Floats:
        """Each design in the intact network, followed by a row for each outage."""
        return _with_outages(designs, self.breaker_columns.start + self._network.breakers.outages)

    def setpoints(self, designs: Floats) -> Setpoints:
        table = np.zeros((len(designs), len(self.names)))
        table[:, self._free] = designs
        return self.split(self.offsets + self.scales * table)

    def split(self, table: np.ndarray) -> Setpoints:
        """From a table with a column for each of `names`."""
        parts = Setpoints(*(table[:, columns] for columns in self._slices))
        links = parts.links.reshape(len(table), len(self._network.case.links), len(CONTROLS))
        return parts._replace(links=links)

    def joined(self, setpoints: Setpoints) -> Floats:
        """The inverse of `split`."""
        return np.hstack([part.reshape(len(part), math.prod(part.shape[1:])) for part in setpoints])

    def nearest(self, setpoints: Setpoints) -> Floats:
        """The candidate inside the space that comes closest to one set of set points."""
        designs = ((self._as_table(setpoints) - self.offsets) / self.scales)[:, self._free]
        levels = slice(self.level_count)
        designs[:, levels] = np.clip(self._on_steps(designs)[:, levels], *self.bounds[levels].T)
        return self.encode(designs[0])

    def as_states(self, setpoints: Setpoints) -> Setpoints:
        """One set of set points as a batch, with a row for the intact network and one for each outage."""
        return self.split(
            _with_outages(self._as_table(setpoints), self.places.closed[self._network.breakers.outages])
        )

    def _as_table(self, setpoints: Setpoints) -> Floats:
        """A single row, with 0 for what the flow decides."""
        table = self.joined(Setpoints(*(part[None] for part in setpoints))).astype(float)
        table[:, self.decided] = 0
        return table


def _with_outages(rows: Floats, columns: Ints) -> Floats:
    if not len(columns):
        return rows
    states = np.repeat(rows[:, None], 1 + len(columns), axis=1)
    states[:, np.arange(len(columns)) + 1, columns] = 0
    return states.reshape(-1, rows.shape[1])


def branches_under(network: Network, one: Setpoints) -> Floats:
    """The network's branch table under one set of set points."""
    branch = network.branch.copy()
    branch[network.tapped, c.TAP], branch[network.shifted, c.SHIFT] = one.taps, one.shifts
    branch[network.compensated, c.BR_X] *= 1 - one.compensations
    branch[:, c.BR_STATUS] = 1
    branch[network.breakers.branches, c.BR_STATUS] = one.closed
    return branch


def injector_setpoints(network: Network, pg: Floats, qg: Floats) -> Floats:
    """`Setpoints.qg`, from each generator's P and Q. Without any P, a ratio of Q to P is at its least."""
    p, q = pg[network.injectors], qg[network.injectors]
    is_idle = (p == 0) & (q == 0)
    ratios = np.where(is_idle, network.injector_limits[:, 0], q / np.where(p == 0, _NO_POWER, p))
    return np.where(network.follows_p, ratios, q)


def stated_setpoints(network: Network, stated: c.Case, links: Floats, placed_shunts: Floats) -> Setpoints:
    """The set points in the tables of a case that has the network's rows.

    Given apart are the links' controls, and each placed shunt's bus and MVAr. A unit that is at no bus of
    the network has the site -1.
    """
    base, stations, grids = network.base_mva, network.stations, network.dc_grids
    bus, gen = stated.bus[network.bus_rows], stated.gen[network.gen_rows]
    lines, converters = c.rows_of(stated.dc.line, network.dclines.rows), stated.dc.converter
    vm = np.where(bus[:, c.VM] > 0, bus[:, c.VM], 1.0)[network.nearest_bus]
    fed_in = (converters["P_g"] + 1j * converters["Q_g"])[stations.rows] / base
    drawn, vm[stations.node] = stations.at_converters(-fed_in, vm[stations.ac_bus])
    vm[network.dclines.ends] = np.column_stack([lines["Vf"], lines["Vt"]])
    holding = np.isin(network.gen_bus, network.q_checked) & ~network.is_placed
    vm[network.gen_bus[holding]] = gen[holding, c.VG]  # as in MATPOWER, a bus's last generator decides
    branch = stated.branch[network.branch_rows]
    ratios = branch[network.tapped, c.TAP]
    site_numbers = np.r_[gen[network.is_placed, c.GEN_BUS], placed_shunts[:, 0]]
    placed = network.at_nodes(network.index(placed_shunts[:, 0]), placed_shunts[:, 1])[: len(bus)]
    return Setpoints(
        pg=gen[:, c.PG] / base,
        vg=vm[network.regulated],
        taps=np.where(ratios == 0, 1.0, ratios),
        shunts=np.r_[(bus[:, c.BS] - network.bus[:, c.BS] - placed)[network.shunted], placed_shunts[:, 1]]
        / base,
        links=links,
        pf=lines["Pf"] / base,
        pc=drawn.real,
        qc=drawn.imag,
        vdc=stated.dc.bus["Vdc"][grids.bus_rows[network.slacks.dc_buses]],
        qg=injector_setpoints(network, gen[:, c.PG] / base, np.nan_to_num(gen[:, c.QG]) / base),
        shifts=branch[network.shifted, c.SHIFT],
        compensations=1 - branch[network.compensated, c.BR_X] / network.branch[network.compensated, c.BR_X],
        sites=np.where(np.isin(site_numbers, network.numbers), network.index(site_numbers), -1.0),
        closed=(branch[network.breakers.branches, c.BR_STATUS] > 0).astype(float),
    )


def _ranges(network: Network) -> list[list[_Range]]:
    """The set points, in the groups of `Setpoints`."""
    case, numbers, base = network.case, network.numbers, network.base_mva
    stations, grids = network.stations, network.dc_grids

    def ranges(prefix: str, labels: list[str], limits: Floats) -> list[_Range]:
        return [_Range(f"{prefix}_{label}", *pair) for label, pair in zip(labels, limits, strict=True)]

    def of_branches(prefix: str, branches: Ints, controls: tuple[c.Adjustable, ...]) -> list[_Range]:
        pairs = zip(branches, controls, strict=True)
        return [_Range(f"{prefix}_{network.branch_labels[k]}", *one.limits, one.step) for k, one in pairs]

    sites = network.sites
    shunts: list[c.Adjustable | c.PlacedShunts] = [*case.shunts, *sites.shunts]
    shunt_names = [f"shunt_{numbers[bus]}" for bus in network.shunted] + sites.labels[len(sites.generators) :]
    injectors = zip(network.injectors, network.follows_p, network.injector_limits, strict=True)
    voltages = [f"vg_{number}" for number in numbers] + [f"vc_{stations.labels[k]}" for k in stations.owners]
    held = network.slacks.dc_buses
    return [
        ranges("pg", network.gen_labels, network.p_limits),
        [_Range(voltages[node], *network.v_limits[node]) for node in network.regulated],
        of_branches("tap", network.tapped, case.taps),
        [
            _Range(name, shunt.limits[0] / base, shunt.limits[1] / base, shunt.step / base)
            for name, shunt in zip(shunt_names, shunts, strict=True)
        ],
        [
            _Range(name if len(case.links) == 1 else f"{name}_{label}", *limits)
            for label, link in zip(network.link_labels, case.links, strict=True)
            for name, limits in zip(CONTROLS, link.control_limits, strict=True)
        ],
        ranges("pf", network.dclines.labels, network.dclines.p_limits),
        ranges("pc", stations.labels, stations.p_limits),
        ranges("qc", stations.labels, stations.q_limits),
        ranges("vdc", [str(number) for number in grids.numbers[held]], grids.v_limits[held]),
        [
            _Range(f"{'tanphi' if follows_p else 'qg'}_{network.gen_labels[unit]}", *limits)
            for unit, follows_p, limits in injectors
        ],
        of_branches("shift", network.shifted, case.shifters),
        of_branches("compensation", network.compensated, case.compensators),
        [_Range(f"node_{label}", 0, network.node_count) for label in sites.labels],
        [_Range(f"breaker_{network.branch_labels[k]}", 0, 1) for k in network.breakers.branches],
    ]
