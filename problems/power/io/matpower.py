"""From MATPOWER's fields to a `Case`, with the checks of its AC tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from swarmkit.arrays import Bools, Floats
from swarmkit.errors import InputError
from swarmkit.validation import check_float

from ..model import case as c
from .dc_tables import MATACDC_ADVICE, read_dc_tables
from .fields import (
    LARGEST,
    MAX_VMIN,
    cost_fault,
    is_bus_number,
    is_filled,
    is_first_of_its_value,
    kept_fields,
    numeric_table,
    scalar,
    unused_fields,
)

_HEADINGS = {
    "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
    "gen": "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin",
    "branch": "fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax",
}
_MIN_COLUMNS = {"bus": 13, "gen": 10, "branch": 11}
_UNUSED = {"area", "baseKV", "zone", "mBase", "rateB", "rateC", "Qg"}
_MAY_BE_ENDLESS = {"Qmax", "Qmin", "Pmax", "Pmin", "Vmax", "rateA", "angmin", "angmax"}
_PANDAPOWER_COLUMNS = ("branch_r_asym", "branch_x_asym", "branch_g", "branch_g_asym", "branch_b_asym")
_PANDAPOWER_FIRST_COLUMN = 21  # of those, in the branch table of a net's `_ppc`
_RATIO_ADVICE = (
    "columns 12 and 13 of the branch table seem to hold limits of the ratio, where MATPOWER has those of the "
    "angle. In a TOML file, give [[branch]] angle_deg_limits = [-360, 360], and a [[tap]] for each ratio"
)


def case_from(fields: Mapping[str, Any], name: str) -> c.Case:
    """The tables and their references are checked here, and their limits by `check_limits`."""
    if "bus" not in fields and "convdc" in fields:
        raise InputError(f"{name} holds a DC grid without its AC network: {MATACDC_ADVICE}")
    for required in ("baseMVA", "bus", "gen", "branch"):
        if required not in fields:
            raise InputError(f"{name} is not a MATPOWER case: it has no {required}")
    given = {table: numeric_table(fields, table, width, name) for table, width in _MIN_COLUMNS.items()}
    fields = {**fields, **_pandapowers_columns(fields, given["branch"])}
    warnings = unused_fields(fields, name)
    for table in ("bus", "gen"):
        if not len(given[table]):
            raise InputError(f"{name}: the {table} table is empty")
    if str(scalar(fields.get("version"))) not in ("2", "2.0") and given["gen"].shape[1] < c.COLUMNS["gen"]:
        # In version 1, the results of a solution stand where version 2 has further limits.
        for table, solved_widths in (("gen", (14,)), ("branch", (15, 17))):
            if given[table].shape[1] in solved_widths:
                given[table] = given[table][:, : _MIN_COLUMNS[table]]

    base = check_float(f"{name}: baseMVA", scalar(fields["baseMVA"]), 1e-6, 1e9)
    bus, gen, branch = (_padded(rows, table, name) for table, rows in given.items())
    dc, dc_warnings = read_dc_tables(fields, bus[:, c.BUS_I], name)
    case = c.Case(
        name,
        base,
        bus,
        gen,
        branch,
        _gencost(fields, gen, name),
        dc,
        _branch_g(fields, len(branch), name),
        extras=kept_fields(fields),
        warnings=(*warnings, *dc_warnings),
    )
    _check_bus_numbers(case)
    return case


def _pandapowers_columns(fields: Mapping[str, Any], branch: Floats) -> dict[str, Floats]:
    """What a net's `_ppc` has in further columns of its branch table, under the names of `to_mpc`."""
    further = branch.T[_PANDAPOWER_FIRST_COLUMN:]
    if "internal" not in fields or len(further) != len(_PANDAPOWER_COLUMNS):
        return {}
    return {key: column for key, column in zip(_PANDAPOWER_COLUMNS, further, strict=True) if column.any()}


def _check_bus_numbers(case: c.Case) -> None:
    bus, gen, branch, numbers = case.bus, case.gen, case.branch, case.bus[:, c.BUS_I]
    _require(case, "bus", is_bus_number(numbers), "needs a whole number, 0 or more, as its number")
    _require(case, "bus", is_first_of_its_value(numbers), "repeats an earlier row's number")
    _require(case, "bus", np.isin(bus[:, c.BUS_TYPE], (1, 2, 3, 4)), "needs a type from 1 to 4")
    _require(case, "gen", np.isin(gen[:, c.GEN_BUS], numbers), "is at a bus that the bus table lacks")
    known = np.isin(branch[:, c.F_BUS], numbers) & np.isin(branch[:, c.T_BUS], numbers)
    _require(case, "branch", known, "ends at a bus that the bus table lacks")


def _gencost(fields: Mapping[str, Any], gen: Floats, name: str) -> Floats | None:
    if not is_filled(fields.get("gencost")):
        return None
    gencost = numeric_table(fields, "gencost", c.COST, name)
    if len(gencost) not in (len(gen), 2 * len(gen)):
        raise InputError(f"{name}: gencost has {len(gencost)} rows for {len(gen)} generators")
    return gencost


def _branch_g(fields: Mapping[str, Any], branches: int, name: str) -> Floats | None:
    if not is_filled(fields.get("branch_g")):
        return None
    conductance = numeric_table(fields, "branch_g", 1, name).ravel()
    if len(conductance) != branches or not (abs(conductance) < LARGEST).all():
        raise InputError(f"{name}: branch_g must have a finite number for each of the {branches} branches")
    return conductance if conductance.any() else None


def _padded(rows: Floats, table: str, name: str) -> Floats:
    """With MATPOWER's input columns exactly. Those after them hold the results of an earlier solution."""
    padded = np.zeros((len(rows), c.COLUMNS[table]))
    padded[:, : rows.shape[1]] = rows[:, : padded.shape[1]]
    if table == "branch" and rows.shape[1] <= c.ANGMAX:
        padded[:, [c.ANGMIN, c.ANGMAX]] = -360, 360
    for heading, column in zip(_HEADINGS[table].split(), padded.T, strict=False):
        usable = ~np.isnan(column) if heading in _MAY_BE_ENDLESS else abs(column) < LARGEST
        if heading not in _UNUSED and not usable.all():
            row = int(usable.argmin())
            raise InputError(
                f"{name}: {heading} in row {row + 1} of the {table} table cannot be {column[row]:g}"
            )
    return padded


def _require(case: c.Case, table: str, holds: Bools, complaint: str, *columns: int) -> None:
    """The complaint may quote the given columns of the first row that fails."""
    if not holds.all():
        index = int(holds.argmin())
        row = getattr(case, table)[index]
        what = {
            "bus": "bus {:.15g}",
            "gen": "the generator at bus {:.15g}",
            "branch": "branch {:.15g}-{:.15g}",
        }
        if table == "gen" and row[c.GEN_BUS] == c.UNPLACED and case.placed_generators:
            what[table] = "a placed generator"
        said = complaint.format(*(f"{row[column]:g}" for column in columns))
        raise InputError(
            f"{case.name}: {what[table].format(*row)} (row {index + 1} of the {table} table) {said}"
        )


def check_limits(case: c.Case) -> list[str]:
    """Check what is in service, after a TOML file has had its say. Returns warnings."""
    bus, gen, branch = case.bus, case.gen, case.branch
    isolated = bus[:, c.BUS_TYPE] == c.ISOLATED
    off = {
        "bus": isolated,
        "gen": (gen[:, c.GEN_STATUS] <= 0) | np.isin(gen[:, c.GEN_BUS], bus[isolated, c.BUS_I]),
        "branch": ~(case.can_be_closed & case.joins_live_buses),
    }

    def require(table: str, holds: Bools, complaint: str, *columns: int) -> None:
        _require(case, table, holds | off[table], complaint, *columns)

    if isolated.all():
        raise InputError(f"{case.name}: every bus has type 4, which leaves it out")
    angles = branch[:, [c.ANGMIN, c.ANGMAX]]
    like_ratios = ((angles >= 0.5) & (angles <= 1.5)).all(axis=1) & ~off["branch"]
    complaint = f"has the angle limits {{}} and {{}}: {_RATIO_ADVICE}"
    require("branch", ~like_ratios | (angles[:, 0] <= angles[:, 1]), complaint, c.ANGMIN, c.ANGMAX)
    for table, quantity, low, high in (
        ("bus", "V", c.VMIN, c.VMAX),
        ("gen", "P", c.PMIN, c.PMAX),
        ("gen", "Q", c.QMIN, c.QMAX),
        ("branch", "ang", c.ANGMIN, c.ANGMAX),
    ):
        lows, highs = getattr(case, table)[:, [low, high]].T
        ordered = (lows <= highs) & (lows < LARGEST) & (highs > -LARGEST)
        require(
            table, ordered, f"has reversed limits: {quantity}min is {{}} and {quantity}max is {{}}", low, high
        )
    require("bus", bus[:, c.VMIN] <= MAX_VMIN, "has Vmin = {}: give its limits in per unit", c.VMIN)
    require("bus", bus[:, c.VMAX] > 0, "needs a Vmax above 0, not {}", c.VMAX)
    require("branch", branch[:, c.F_BUS] != branch[:, c.T_BUS], "joins a bus to itself")
    impedance = np.hypot(branch[:, c.BR_R], branch[:, c.BR_X])
    require("branch", impedance > 1e-12, "has no impedance: merge its buses, or give it a small x")
    require("branch", branch[:, c.RATE_A] >= 0, "has the rating {}: write 0 for none", c.RATE_A)
    require("branch", (branch[:, c.TAP] == 0) | (branch[:, c.TAP] > 1e-6), "cannot have the ratio {}", c.TAP)
    curve = "has a capability curve inside its limits of Q, which we do not model: set Pc1 and Pc2 to 0"
    require("gen", ~_curve_cuts_the_box(gen), curve)
    if case.gencost is not None:
        rows = np.r_[np.flatnonzero(~off["gen"]), len(gen) + np.flatnonzero(~off["gen"] & case.has_cost_of_q)]
        for row in rows:
            if fault := cost_fault(case.gencost[row]):
                require("gen", np.arange(len(gen)) != row % len(gen), fault)
    return [_RATIO_ADVICE] if like_ratios.any() else []


def _curve_cuts_the_box(gen: Floats) -> Bools:
    """For each generator: does its capability curve forbid anything that its limits of P and Q allow?"""
    column = gen.T[:, :, None]
    with np.errstate(all="ignore"):
        share = (gen[:, [c.PMIN, c.PMAX]] - column[c.PC1]) / (column[c.PC2] - column[c.PC1])
        lowest, highest = (
            column[first]
            + np.where(column[first] == column[second], 0, share * (column[second] - column[first]))
            for first, second in ((c.QC1MIN, c.QC2MIN), (c.QC1MAX, c.QC2MAX))
        )
        inside = (lowest <= column[c.QMIN] + 1e-9) & (highest >= column[c.QMAX] - 1e-9)
    return np.asarray((gen[:, c.PC1] != gen[:, c.PC2]) & ~inside.all(axis=1))
