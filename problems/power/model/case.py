"""A case as the user gave it: MATPOWER's tables, row for row, and the links and controls added to them."""

import hashlib
from typing import Any, TypeAlias

import numpy as np
from attrs import evolve, field, frozen

from swarmkit.arrays import Bools, Floats

from .links import Link, Range

# The columns of MATPOWER's tables, counted from 0.
BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, VA, BASE_KV, ZONE, VMAX, VMIN = range(13)
GEN_BUS, PG, QG, QMAX, QMIN, VG, MBASE, GEN_STATUS, PMAX, PMIN = range(10)
PC1, PC2, QC1MIN, QC1MAX, QC2MIN, QC2MAX = range(10, 16)
F_BUS, T_BUS, BR_R, BR_X, BR_B, RATE_A, RATE_B, RATE_C, TAP, SHIFT, BR_STATUS, ANGMIN, ANGMAX = range(13)
PF, QF, PT, QT = range(13, 17)
MODEL, STARTUP, SHUTDOWN, NCOST, COST = range(5)
COLUMNS = {"bus": 13, "gen": 21, "branch": 13}

PQ, PV, SLACK, ISOLATED = 1, 2, 3, 4
PIECEWISE, POLYNOMIAL = 1, 2
LINKS_FIELD, SHUNTS_FIELD = "hvdc_links", "placed_shunts"  # of a saved case
UNPLACED = -1  # in the gen table, the bus of a generator that the search places

Columns: TypeAlias = dict[str, Floats]
"""A table of DC equipment, by the names of its columns."""

# The DC tables' columns, in their usual order.
DC_COLUMNS = {
    "dcline": "fbus tbus status Pf Pt Qf Qt Vf Vt Pmin Pmax QminF QmaxF QminT QmaxT loss0 loss1",
    "busdc": "busdc_i grid Pdc Vdc basekVdc Vdcmax Vdcmin Cdc",
    "convdc": "busdc_i busac_i type_dc type_ac P_g Q_g islcc Vtar rtf xtf transformer tm bf filter rc xc "
    "reactor basekVac Vmmax Vmmin Imax status LossA LossB LossCrec LossCinv droop Pdcset Vdcset dVdcset "
    "Pacmax Pacmin Qacmax Qacmin",
    "branchdc": "fbusdc tbusdc r l c rateA rateB rateC status",
}
_OPTIONAL_PARTS = (
    *("ramps", "zones", "placed_generators", "placed_shunts", "shifters", "compensators"),
    *("switches", "radial", "outages", "every_outage"),
)
HOLDS_POWER, HOLDS_DC_VOLTAGE = 1, 2  # a converter's type_dc
HOLDS_Q, HOLDS_AC_VOLTAGE = 1, 2  # its type_ac


def no_rows(table: str) -> Columns:
    """One of the DC tables, empty."""
    return {name: np.zeros(0) for name in DC_COLUMNS[table].split()}


def rows_of(table: Columns, rows: Any) -> Columns:
    """The chosen rows of a DC table."""
    return {name: column[rows] for name, column in table.items()}


@frozen
class Adjustable:
    """A control in a row of the branch or bus table, such as a tap's ratio. A step of 0 means continuous."""

    row: int
    limits: Range
    step: float = 0.0


@frozen
class Placement:
    """`count` units, each at another of the buses with these numbers. If none is listed, any bus will do."""

    buses: tuple[int, ...]
    count: int
    allows_slacks: bool = False


@frozen
class PlacedGenerators:
    """Rows of the gen table, from `first_row` on. With a power factor, they inject Q in proportion to P."""

    placement: Placement
    first_row: int
    power_factor: Range | None


@frozen
class PlacedShunts:
    """Shunts with the same limits and step, in MVAr."""

    placement: Placement
    limits: Range
    step: float


@frozen
class OutputRange:
    """A ramp limit or a prohibited zone of a row of the gen table, in MW."""

    row: int
    limits: Range


@frozen
class ValvePoint:
    """A ripple `|amplitude · sin(frequency · (Pmin − P))|` on the cost of a row of the gen table; P in MW."""

    row: int
    amplitude: float
    frequency: float


@frozen
class Emission:
    """What a row of the gen table emits: a polynomial in P, plus `factor · exp(rate · P)`; P in MW."""

    row: int
    polynomial: tuple[float, ...]
    factor: float = 0.0
    rate: float = 0.0


@frozen(eq=False)
class DcTables:
    """MATPOWER's DC lines, and the DC buses, converters and DC branches of MatACDC."""

    line: Columns = field(factory=lambda: no_rows("dcline"))
    line_cost: Floats | None = None
    bus: Columns = field(factory=lambda: no_rows("busdc"))
    converter: Columns = field(factory=lambda: no_rows("convdc"))
    branch: Columns = field(factory=lambda: no_rows("branchdc"))
    poles: int = 2
    field_names: tuple[str, ...] = ("busdc", "convdc", "branchdc")
    """How the file spells the last three tables."""

    def numbers(self) -> list[Floats]:
        """All that can change a solution."""
        grid = [*self.bus.values(), *self.converter.values(), *self.branch.values()]
        costs = [] if self.line_cost is None else [self.line_cost]
        return [
            *([*self.line.values(), *costs] if (self.line["status"] > 0).any() else []),
            *([*grid, np.array(float(self.poles))] if len(self.bus["busdc_i"]) else []),
        ]


@frozen(eq=False)
class Case:
    """The tables of a case, in the units and rows of its file."""

    name: str
    base_mva: float
    bus: Floats
    gen: Floats
    branch: Floats
    gencost: Floats | None
    dc: DcTables = field(factory=DcTables)
    branch_g: Floats | None = None
    """Each branch's shunt conductance, half at each end: pandapower's iron losses."""
    links: tuple[Link, ...] = ()
    taps: tuple[Adjustable, ...] = ()
    shunts: tuple[Adjustable, ...] = ()
    valve_points: tuple[ValvePoint, ...] = ()
    emissions: tuple[Emission, ...] = ()
    ramps: tuple[OutputRange, ...] = ()
    zones: tuple[OutputRange, ...] = ()
    placed_generators: tuple[PlacedGenerators, ...] = ()
    placed_shunts: tuple[PlacedShunts, ...] = ()
    shifters: tuple[Adjustable, ...] = ()
    """In degrees."""
    compensators: tuple[Adjustable, ...] = ()
    """The share of the branch's reactance that a series capacitor cancels."""
    switches: tuple[int, ...] = ()
    """The rows of the branches that the search opens or closes."""
    radial: bool = False
    outages: tuple[int, ...] = ()
    """The rows of the branches whose loss, one at a time, must break no limit."""
    every_outage: bool = False
    """In place of `outages`, each branch whose loss leaves no island."""
    replaced: tuple[int, ...] = ()
    """The rows of the branches that links replace."""
    new_voltage_holders: tuple[int, ...] = ()
    """The numbers of the load buses that a TOML file gave a generator with a range of Q."""
    extras: dict[str, Any] = field(factory=dict)
    """Tables that change nothing in the flow, such as the buses' names. A saved case keeps them."""
    warnings: tuple[str, ...] = ()
    """What the file holds and the model leaves out."""

    @property
    def can_be_closed(self) -> Bools:
        """For each branch: is it in service, or a switch?"""
        return (self.branch[:, BR_STATUS] > 0) | np.isin(np.arange(len(self.branch)), self.switches)

    @property
    def joins_live_buses(self) -> Bools:
        """For each branch: is neither of its buses isolated?"""
        isolated = self.bus[self.bus[:, BUS_TYPE] == ISOLATED, BUS_I]
        return np.asarray(~np.isin(self.branch[:, :2], isolated).any(axis=1))

    @property
    def has_cost_of_q(self) -> Bools:
        """For each generator: does the second half of `gencost` put a price on its reactive power?"""
        priced = np.zeros(len(self.gen), dtype=bool)
        for unit, row in enumerate(() if self.gencost is None else self.gencost[len(self.gen) :]):
            amounts = row[COST + 1 :: 2] if row[MODEL] == PIECEWISE else row[COST:]
            priced[unit] = amounts[: int(row[NCOST]) if 0 <= row[NCOST] < len(row) else None].any()
        return priced

    def with_generators(self, rows: list[Floats]) -> "Case":
        """With further rows in the gen table, which cost nothing."""
        if not rows:
            return self
        extras, gencost = dict(self.extras), self.gencost
        for key, unknown in (("gentype", "UN"), ("genfuel", "unknown")):  # MATPOWER needs one for each row
            if isinstance(extras.get(key), list):
                extras[key] = extras[key] + [unknown] * len(rows)
        if gencost is not None:
            gencost = np.pad(gencost, [(0, 0), (0, max(COST + 1 - gencost.shape[1], 0))])
            free = np.zeros((len(rows), gencost.shape[1]))
            free[:, [MODEL, NCOST]] = POLYNOMIAL, 1
            of_q = [gencost[len(self.gen) :], free] if self.has_cost_of_q.any() else []
            gencost = np.vstack([gencost[: len(self.gen)], free, *of_q])
        return evolve(self, gen=np.vstack([self.gen, *rows]), gencost=gencost, extras=extras)

    def checksum(self) -> str:
        """Result folders store it, so a part that the case lacks must add nothing to it."""
        tables = (self.bus, self.gen, self.branch, self.gencost, self.branch_g, *self.dc.numbers())
        added = (self.base_mva, self.links, self.taps, self.shunts, *self.valve_points, *self.emissions)
        added += tuple((name, part) for name in _OPTIONAL_PARTS if (part := getattr(self, name)))
        content = b"".join(table.tobytes() for table in tables if table is not None)
        return hashlib.sha256(content + repr(added).encode()).hexdigest()[:8]
