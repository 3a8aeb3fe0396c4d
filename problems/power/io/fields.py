"""The fields of a MATPOWER case. Each is used, known to be harmless, or named in a refusal or a warning."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from swarmkit.arrays import Bools, Floats
from swarmkit.documents.cells import listed
from swarmkit.errors import InputError, short_repr
from swarmkit.validation import LARGEST_INTEGER

from ..model import case as c

MAX_ROWS, MAX_COLUMNS, MAX_COST_TERMS = 200_000, 1000, 20
LARGEST = 1e15  # a number from here on counts as infinite
MAX_VMIN = 2  # in per unit; a larger one was typed in kV or in per cent
COLUMN_NAMES = "%column_names%"
"""The key under which a parsed file has the column names of its tables. No real field can be called so."""
DC_SPELLINGS = {"busdc": "dcbus", "convdc": "dcconv", "branchdc": "dcbranch"}

_AC_FIELDS = ("version", "baseMVA", "bus", "gen", "branch", "gencost", "branch_g")
_DC_FIELDS = ("dcline", "dclinecost", "dcpol", *DC_SPELLINGS, *DC_SPELLINGS.values())
_USED = {*_AC_FIELDS, *_DC_FIELDS, COLUMN_NAMES, c.LINKS_FIELD, c.SHUNTS_FIELD}
# Hints for near misses, by their lower case. `pol` is MatACDC's name.
_MISNAMED = {
    miss: f" (did you mean {field!r}?)"
    for field in _DC_FIELDS
    for miss in (field, f"{field}s", field.replace("dc", "dc_"), field.replace("dcpol", "pol"))
}
_KEPT = ("bus_name", "gentype", "genfuel", "areas")
_HARMLESS = {
    *(*_KEPT, "gen_name", "branch_name", "name", "branch_currents"),
    # What MATPOWER, PYPOWER and pandapower leave in a case that they have solved.
    *("success", "et", "iterations", "f", "x", "order", "om", "mu", "var", "lin", "nle", "nli", "nln"),
    *("qdc", "nlc", "cost", "raw", "internal"),
}
_NOT_MODELLED = {
    "A": "linear constraints of the user's own",
    "N": "costs of the user's own",
    "user_constraints": "constraints of the user's own",
    "userfcn": "callbacks",
    "reserves": "reserve requirements",
    "if": "interface flow limits",
    "softlims": "soft limits",
    "storage": "storage",
    "switch": "switches",
    "gendc": "generators on the DC side",
    "pst": "phase shifters whose angle is a control",
    **dict.fromkeys(("sssc", "tcsc", "svc", "ssc"), "FACTS devices"),
    **dict.fromkeys(("bus_dc", "branch_dc", "source_dc", "vsc"), "a DC grid in pandapower's form"),
    **dict.fromkeys((f"branch_{part}_asym" for part in "rxgb"), "branches that differ by direction"),
    **dict.fromkeys(("bus3p", "line3p", "gen3p", "load3p", "xfmr3p", "buslink"), "three-phase elements"),
}


def is_filled(value: Any) -> bool:
    """Does a field hold anything?"""
    if isinstance(value, list | tuple | Mapping):
        return len(value) > 0
    return value is not None and 0 not in getattr(value, "shape", ())


def unused_fields(fields: Mapping[str, Any], name: str) -> list[str]:
    """Refuse the equipment that we do not model, and return a warning of the fields that we do not know."""
    unknown = []
    for key, value in fields.items():
        owner = str(key).partition(".")[0]
        if is_filled(value) and (what := _NOT_MODELLED.get(owner)):
            raise InputError(f"{name}: the field {key} holds {what}, which we do not model: remove it")
        if is_filled(value) and key not in _USED and owner not in _HARMLESS:
            unknown.append(short_repr(key, 40).strip("'") + _MISNAMED.get(str(key).lower(), ""))
    return [f"these fields are unknown, and ignored: {listed(unknown, 30)}"] if unknown else []


def kept_fields(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The harmless fields that a saved case repeats."""

    def can_be_written(value: Any) -> bool:
        if isinstance(value, np.ndarray):
            return value.ndim == 2 and value.dtype.kind in "iuf"
        return isinstance(value, list) and all(isinstance(one, str) for one in value)

    return {key: fields[key] for key in _KEPT if can_be_written(fields.get(key))}


def scalar(value: Any) -> Any:
    """A number, also if it comes as a table of one."""
    return value.item() if getattr(value, "size", 0) == 1 else value


def numeric_table(fields: Mapping[str, Any], table: str, min_columns: int, name: str) -> Floats:
    """A field as a table of numbers."""
    try:
        given = np.asarray(fields[table])
    except (ValueError, TypeError):
        given = np.array(None)
    if given.dtype.kind not in "iuf" or given.ndim not in (1, 2):
        raise InputError(f"{name}: {table} must be a table of numbers, not {short_repr(fields[table])}")
    rows = np.atleast_2d(given) if given.size else np.zeros((0, min_columns))
    if len(rows) > MAX_ROWS:
        raise InputError(f"{name}: the {table} table has {len(rows)} rows, and the limit is {MAX_ROWS:,}")
    if rows.shape[1] < min_columns:
        raise InputError(f"{name}: the {table} table has {rows.shape[1]} columns, and needs {min_columns}")
    return rows.astype(float, order="C")


def is_bus_number(numbers: Floats) -> Bools:
    """Which are whole, and 0 or more?"""
    return np.asarray((numbers == np.round(numbers)) & (numbers >= 0) & (numbers < LARGEST_INTEGER))


def is_first_of_its_value(numbers: Floats) -> Bools:
    """Which do not repeat an earlier one?"""
    return np.isin(np.arange(len(numbers)), np.unique(numbers, return_index=True)[1])


def cost_fault(row: Floats) -> str | None:
    """What is wrong with a row of `gencost` or `dclinecost`, as the end of a sentence."""
    if row[c.MODEL] not in (c.PIECEWISE, c.POLYNOMIAL):
        return f"has the cost model {row[c.MODEL]:g}: use 1 for piecewise linear or 2 for a polynomial"
    piecewise = row[c.MODEL] == c.PIECEWISE
    least, most = (2, (len(row) - c.COST) // 2) if piecewise else (0, min(len(row) - c.COST, MAX_COST_TERMS))
    if not (least <= row[c.NCOST] <= most and row[c.NCOST].is_integer()):
        return f"has n = {row[c.NCOST]:g} in its cost, where the row allows {least} to {most}"
    numbers = row[c.COST : c.COST + int(row[c.NCOST]) * (2 if piecewise else 1)]
    if not (abs(numbers) < LARGEST).all():
        return "has a cost that is not a finite number"
    if piecewise and not (np.diff(numbers[::2]) > 1e-12).all():
        return "has a piecewise-linear cost whose outputs do not rise from point to point"
    return None
