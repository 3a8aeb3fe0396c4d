"""MATPOWER's `dcline`, and the three DC tables of MatACDC, PowerModelsACDC and PGLib."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from swarmkit.arrays import Bools, Floats
from swarmkit.documents.cells import listed
from swarmkit.errors import InputError, short_repr

from ..model import case as c
from .fields import (
    COLUMN_NAMES,
    DC_SPELLINGS,
    LARGEST,
    MAX_VMIN,
    cost_fault,
    is_bus_number,
    is_filled,
    is_first_of_its_value,
    numeric_table,
    scalar,
)

# The columns that do not bind an OPF, and what stands in for each where a table lacks it.
_OPTIONAL: dict[str, float] = {
    **dict.fromkeys(("grid", "Vdc", "type_dc", "type_ac", "Vtar", "Vdcset"), 1.0),
    **dict.fromkeys(("basekVdc", "Cdc", "P_g", "Q_g", "droop", "Pdcset", "dVdcset"), 0.0),
    **dict.fromkeys(("l", "c", "rateB", "rateC"), 0.0),
}
_HARMLESS_COLUMNS = {"area", "zone"}
_MAY_BE_ENDLESS = {"Pmin", "Pmax", "QminF", "QmaxF", "QminT", "QmaxT", "Imax", "rateA", "Vdcmax", "Vmmax"}
_NEVER_READ = {"Pt", "Qf", "Qt", "grid", "basekVdc", "Cdc", "l", "c", "rateB", "rateC", "LossCrec"}
_PARTS = {"transformer": ("rtf", "xtf", "tm"), "filter": ("bf",), "reactor": ("rc", "xc")}
_MATACDC_BUS_COLUMNS = 9
MATACDC_ADVICE = (
    "MatACDC's own tables lack the converters' limits of P and Q. Put busdc, convdc and branchdc into the "
    "AC case's file, with the columns of PowerModelsACDC, as in examples/opf/mesh7.m"
)


def read_dc_tables(fields: Mapping[str, Any], ac_numbers: Floats, name: str) -> tuple[c.DcTables, list[str]]:
    """The checked tables, and warnings of the columns that we do not know."""
    line, line_cost = _dclines(fields, ac_numbers, name)
    bus, converter, branch = (_NamedTable(fields, table, name) for table in DC_SPELLINGS)
    numbers = bus["busdc_i"]
    bus.require(is_bus_number(numbers), "needs a whole number, 0 or more, as busdc_i")
    bus.require(is_first_of_its_value(numbers), "repeats an earlier row's number")
    bus.require_numbers()
    bus.require_voltage_limits("Vdcmin", "Vdcmax")
    _check_converters(converter, bus, ac_numbers)

    branch.require_numbers()
    for end in ("fbusdc", "tbusdc"):
        branch.require_bus(end, numbers, bus.table)
    branch.require(branch["fbusdc"] != branch["tbusdc"], "joins a bus to itself")
    branch.require(branch["r"] > 1e-12, "needs a resistance r above 0: merge its buses, or give it a small r")
    branch.require(branch["rateA"] >= 0, "has a negative rating: write 0 for none")

    poles = scalar(fields["dcpol"]) if len(numbers) and is_filled(fields.get("dcpol")) else 2
    if not isinstance(poles, int | float) or isinstance(poles, bool) or poles not in (1, 2):
        raise InputError(f"{name}: dcpol is the number of poles, 1 or 2, and not {short_repr(poles)}")
    tables = bus, converter, branch
    warnings = [
        f"these columns of {one.table} are unknown, and ignored: {listed(one.unknown)}"
        for one in tables
        if one.unknown
    ]
    spelling = tuple(one.table for one in tables)
    dc = c.DcTables(line, line_cost, bus.columns, converter.columns, branch.columns, int(poles), spelling)
    return dc, warnings


class _NamedTable:
    """One DC table by the names of its columns, with checks that pass over the rows out of service."""

    def __init__(self, fields: Mapping[str, Any], table: str, name: str) -> None:
        spellings = [one for one in (table, DC_SPELLINGS.get(table)) if one and is_filled(fields.get(one))]
        if len(spellings) > 1:
            raise InputError(f"{name} has both {' and '.join(spellings)}, which mean the same: remove one")
        self.table, self._name = spellings[0] if spellings else table, name
        self.columns = c.no_rows(table)
        self.unknown: list[str] = []
        if spellings:
            self._read(fields, list(self.columns))

    def _read(self, fields: Mapping[str, Any], usual: list[str]) -> None:
        rows = numeric_table(fields, self.table, 1, self._name)
        place = f"{self._name}: the {self.table} table"
        if self.table == "dcline":  # MATPOWER goes by position, and any further columns are results
            headings, rows = usual, rows[:, : len(usual)]
        else:
            headings = fields.get(COLUMN_NAMES, {}).get(self.table, usual)
        if rows.shape[1] != len(headings):
            expected = self._usual_columns(rows.shape[1]) if headings is usual else f"{len(headings)} names"
            raise InputError(f"{place} has {rows.shape[1]} columns, and {expected}")
        given = {heading.lower(): column for heading, column in zip(headings, rows.T, strict=True)}
        if len(given) < len(headings):
            raise InputError(f"{place} has two columns of the same name")
        if "losscinv" in given:
            given.setdefault("losscrec", given["losscinv"])
        if lacking := [one for one in usual if one.lower() not in given and one not in _OPTIONAL]:
            raise InputError(f"{place} has no column {listed(lacking)}")
        for one in usual:
            self.columns[one] = (
                given[one.lower()] if one.lower() in given else np.full(len(rows), _OPTIONAL[one])
            )
        known = {one.lower() for one in usual} | _HARMLESS_COLUMNS
        self.unknown = [one for one in headings if one.lower() not in known]

    def _usual_columns(self, count: int) -> str:
        """The end of a message about a table that has `count` columns, and no names for them."""
        usual = f"not the usual {len(self.columns)} ({' '.join(self.columns)})"
        if self.table == "dcline":
            return usual
        if self.table == "busdc" and count == _MATACDC_BUS_COLUMNS:
            return f"{usual}: name them in a comment {COLUMN_NAMES} above it. {MATACDC_ADVICE}"
        return f"{usual}: name them in a comment {COLUMN_NAMES} above it"

    def __getitem__(self, heading: str) -> Floats:
        return self.columns[heading]

    def require(self, holds: Bools, complaint: str, *headings: str) -> None:
        """The complaint may quote the given columns of the first row that fails."""
        for row in np.flatnonzero(~(holds | (self.columns.get("status", 1) <= 0))):
            said = complaint.format(*(f"{self[heading][row]:.15g}" for heading in headings))
            raise InputError(f"{self._name}: row {row + 1} of the {self.table} table {said}")

    def require_bus(self, heading: str, numbers: Floats, table: str) -> None:
        complaint = f"has {heading} = {{}}, and the {table} table has no such bus"
        self.require(np.isin(self[heading], numbers), complaint, heading)

    def require_voltage_limits(self, low: str, high: str) -> None:
        self.require_order(low, high)
        self.require(self[low] <= MAX_VMIN, f"has {low} = {{}}: give its limits in per unit", low)
        self.require(self[high] > 0, f"needs a {high} above 0")

    def require_numbers(self) -> None:
        flags = {heading: flag for flag, headings in _PARTS.items() for heading in headings}
        for heading, column in self.columns.items():
            usable = ~np.isnan(column) if heading in _MAY_BE_ENDLESS else abs(column) < LARGEST
            if heading in flags:  # the values of a part that is off mean nothing
                self.columns[heading] = np.where(usable, column, 0)
                usable |= self[flags[heading]] == 0
            if heading not in _NEVER_READ:
                self.require(usable, f"needs a finite number as {heading}")

    def require_order(self, low: str, high: str) -> None:
        ordered = (self[low] <= self[high]) & (self[low] < LARGEST) & (self[high] > -LARGEST)
        self.require(ordered, f"has reversed limits: {low} is above {high}")


def _dclines(fields: Mapping[str, Any], ac_numbers: Floats, name: str) -> tuple[c.Columns, Floats | None]:
    line = _NamedTable(fields, "dcline", name)
    line.require_numbers()
    for end in ("fbus", "tbus"):
        line.require_bus(end, ac_numbers, "bus")
    line.require(line["fbus"] != line["tbus"], "joins a bus to itself")
    for limits in (("Pmin", "Pmax"), ("QminF", "QmaxF"), ("QminT", "QmaxT")):
        line.require_order(*limits)
    line.require(line["loss1"] < 1, "loses all that it carries: loss1 is a share, such as 0.02")
    count = len(line["status"])
    if not count or not is_filled(fields.get("dclinecost")):
        return line.columns, None
    costs = numeric_table(fields, "dclinecost", c.COST, name)
    if len(costs) != count and (line["status"] > 0).any():
        raise InputError(f"{name}: dclinecost has {len(costs)} rows for {count} dclines, idle ones included")
    for row in np.flatnonzero(line["status"] > 0):
        if complaint := cost_fault(costs[row]):
            line.require(np.arange(count) != row, complaint)
    return line.columns, costs


def _check_converters(converter: _NamedTable, dc_bus: _NamedTable, ac_numbers: Floats) -> None:
    converter.require_numbers()
    converter.require_bus("busdc_i", dc_bus["busdc_i"], dc_bus.table)
    converter.require_bus("busac_i", ac_numbers, "bus")
    converter.require(
        converter["islcc"] == 0,
        "is a line-commutated converter (islcc = 1), which we do not model on a DC grid: "
        "describe a link of two as a [[link]] in a TOML file",
    )
    for part, r, x in (("transformer", "rtf", "xtf"), ("reactor", "rc", "xc")):
        usable = (converter[part] == 0) | (np.hypot(converter[r], converter[x]) > 1e-12)
        converter.require(usable, f"has a {part} without impedance: set its column {part} to 0")
    usable = (converter["transformer"] == 0) | (converter["tm"] == 0) | (converter["tm"] > 1e-6)
    converter.require(usable, "needs a ratio tm above 0")
    converter.require(converter["basekVac"] > 1e-6, "needs a basekVac above 0, since its losses depend on it")
    converter.require_voltage_limits("Vmmin", "Vmmax")
    for limits in (("Pacmin", "Pacmax"), ("Qacmin", "Qacmax")):
        converter.require_order(*limits)
