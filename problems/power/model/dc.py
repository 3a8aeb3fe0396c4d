"""The DC equipment that is in service, in per unit: MATPOWER's dclines, VSC stations, and DC grids."""

import math

import numpy as np

from swarmkit.arrays import Floats, Ints
from swarmkit.documents.cells import listed
from swarmkit.errors import InputError

from . import case as c
from .topology import components, distinct_labels, positions


def _pairs(table: c.Columns, low: str, high: str) -> Floats:
    return np.column_stack([table[low], table[high]])


class DcLines:
    """Each takes `PF` from its first bus and feeds `PF − loss0 − loss1 · PF` into its second.

    Both ends give reactive power like a generator. `ac_numbers` are the AC buses in service.
    """

    def __init__(self, case: c.Case, ac_numbers: Ints) -> None:
        ends, base = _pairs(case.dc.line, "fbus", "tbus"), case.base_mva
        self.rows = np.flatnonzero((case.dc.line["status"] > 0) & np.isin(ends, ac_numbers).all(axis=1))
        self.table = table = c.rows_of(case.dc.line, self.rows)
        labels = distinct_labels(*ends.T)
        self.labels = [labels[row] for row in self.rows]
        self.ends = positions(ac_numbers, ends[self.rows])
        self.loss0, self.loss1 = table["loss0"] / base, table["loss1"]
        given = _pairs(table, "Pmin", "Pmax") / base
        # As in MATPOWER, a limit holds at the sending end, which for a negative one is the second.
        self.p_limits = np.where(given < 0, (given + self.loss0[:, None]) / (1 - self.loss1[:, None]), given)
        self.q_limits = np.hstack([_pairs(table, "QminF", "QmaxF"), _pairs(table, "QminT", "QmaxT")])
        self.q_limits = self.q_limits.reshape(-1, 2) / base
        """A row for each end, in the order of `ends.ravel()`."""
        for line in np.flatnonzero(self.p_limits[:, 0] > self.p_limits[:, 1]):
            raise InputError(f"{case.name}: the losses of dcline {self.labels[line]} exceed its range of P")

    def __len__(self) -> int:
        return len(self.rows)

    def injections(self, pf: Floats) -> Floats:
        """The active power that each line feeds into its two buses, which make a new last axis."""
        return np.stack([-pf, pf - self.losses(pf)], axis=-1)

    def losses(self, pf: Floats) -> Floats:
        return self.loss0 + self.loss1 * pf

    def warnings(self) -> list[str]:
        with np.errstate(invalid="ignore"):
            gaining = np.flatnonzero((self.losses(self.p_limits.T) < 0).any(axis=0) | (self.loss0 < 0))
        names = listed(self.labels[line] for line in gaining)
        reason = "as in MATPOWER, the loss is loss0 + loss1 × PF, with the sign of PF"
        return [f"the loss of dcline {names} can be negative: {reason}"] if names else []


class Stations:
    """The VSC stations. Each is a chain: AC bus, transformer, filter, reactor, converter, DC bus.

    A transformer and a reactor each add a branch and a node to the AC network. The new nodes follow the
    `ac_numbers`, which are the AC buses in service. A converter draws `Pc + jQc` from its `node`.
    """

    def __init__(self, case: c.Case, ac_numbers: Ints) -> None:
        given, base = case.dc.converter, case.base_mva
        self.rows = np.flatnonzero((given["status"] > 0) & np.isin(given["busac_i"], ac_numbers))
        self.table = table = c.rows_of(given, self.rows)
        self.labels = [str(row + 1) for row in self.rows]
        self.ac_bus = positions(ac_numbers, table["busac_i"])

        transformers, reactors = np.flatnonzero(table["transformer"]), np.flatnonzero(table["reactor"])
        self.owners = np.r_[transformers, reactors]
        """The station of each new node, and of the new branch that leads to it."""
        self.new_nodes = len(ac_numbers) + np.arange(len(self.owners))
        self.filter_node = self.ac_bus.copy()
        self.filter_node[transformers] = self.new_nodes[: len(transformers)]
        self.node = self.filter_node.copy()
        self.node[reactors] = self.new_nodes[len(transformers) :]
        self.branch_starts = np.r_[self.ac_bus[transformers], self.filter_node[reactors]]

        self.ratio = np.where((table["transformer"] != 0) & (table["tm"] != 0), table["tm"], 1.0)
        self.transformer = np.where(table["transformer"], table["rtf"] + 1j * table["xtf"], 0)
        self.susceptance = np.where(table["filter"], table["bf"], 0.0)
        self.reactor = np.where(table["reactor"], table["rc"] + 1j * table["xc"], 0)
        impedances = np.r_[self.transformer[transformers], self.reactor[reactors]]
        self.branches = np.zeros((len(self.owners), c.COLUMNS["branch"]))
        """As rows of MATPOWER's branch table, without their buses."""
        self.branches[:, c.BR_R], self.branches[:, c.BR_X] = impedances.real, impedances.imag
        self.branches[: len(transformers), c.TAP] = self.ratio[transformers]

        kv = math.sqrt(3) * table["basekVac"]
        self.loss_terms = table["LossA"] / base, table["LossB"] / kv, table["LossCinv"] * base / kv**2
        self.p_limits = _pairs(table, "Pacmin", "Pacmax") / base
        self.q_limits = _pairs(table, "Qacmin", "Qacmax") / base
        self.v_limits = _pairs(table, "Vmmin", "Vmmax")
        self.sizes = abs(self.p_limits).max(axis=1)
        self.current_limits = np.maximum(table["Imax"], np.hypot(self.sizes, abs(self.q_limits).max(axis=1)))

    def __len__(self) -> int:
        return len(self.rows)

    def losses(self, current: Floats) -> Floats:
        """Of the converters themselves: `a + b·I + c·I²`."""
        a, b, c = self.loss_terms
        return a + current * (b + c * current)

    def at_converters(self, drawn: np.ndarray, vm: Floats) -> tuple[np.ndarray, Floats]:
        """Each converter's power and voltage, if its station draws `drawn` from an AC bus that is at `vm`."""
        voltage = vm / self.ratio
        current = np.conj(drawn / voltage)
        at_filter = voltage - self.transformer * current
        current -= 1j * self.susceptance * at_filter
        at_converter = at_filter - self.reactor * current
        return at_converter * current.conj(), abs(at_converter)

    def warnings(self) -> list[str]:
        table = self.table
        changes = {
            "Imax is raised to the current that the limits of P and Q need": (
                self.current_limits > table["Imax"] * (1 + 1e-9)
            ),
            "LossCinv holds in both directions, and LossCrec is ignored": (
                abs(table["LossCrec"] - table["LossCinv"]) > 0
            ),
        }
        return [
            f"at converter {listed(self.rows[where] + 1)}, {change}, as in PowerModelsACDC"
            for change, where in changes.items()
            if where.any()
        ]


class DcGrids:
    """The DC buses that a converter reaches, and the branches between them."""

    def __init__(self, case: c.Case, stations: Stations) -> None:
        bus, branch, base = case.dc.bus, case.dc.branch, case.base_mva
        ends, in_service = _pairs(branch, "fbusdc", "tbusdc"), branch["status"] > 0
        grid = components(len(bus["busdc_i"]), *positions(bus["busdc_i"], ends[in_service]).T)
        reached = np.isin(grid, grid[positions(bus["busdc_i"], stations.table["busdc_i"])])
        for number in bus["busdc_i"][~reached & (bus["Pdc"] != 0)]:
            raise InputError(f"{case.name}: DC bus {number:.0f} has a load, and no converter in service")

        self.bus_rows = np.flatnonzero(reached)
        self.numbers = bus["busdc_i"][reached].astype(np.int64)
        self.grid = grid[reached]
        """For each bus, the number of its grid."""
        self.demand = bus["Pdc"][reached] / base
        self.v_limits = _pairs(bus, "Vdcmin", "Vdcmax")[reached]
        self.converter_bus = positions(self.numbers, stations.table["busdc_i"])

        self.branch_rows = np.flatnonzero(in_service & np.isin(ends[:, 0], self.numbers))
        labels = distinct_labels(*ends.T)
        self.branch_labels = [labels[row] for row in self.branch_rows]
        self.start, self.end = positions(self.numbers, ends[self.branch_rows]).T
        self.conductance = case.dc.poles / branch["r"][self.branch_rows]
        ratings = branch["rateA"][self.branch_rows]
        self.ratings = np.where(ratings > 0, ratings / base, np.inf)

    def __len__(self) -> int:
        return len(self.bus_rows)

    def branch_flows(self, voltage: Floats) -> tuple[Floats, Floats]:
        """The power that enters each branch at its start, and at its end."""
        start, end = voltage[..., self.start], voltage[..., self.end]
        current = self.conductance * (start - end)
        return start * current, -end * current
