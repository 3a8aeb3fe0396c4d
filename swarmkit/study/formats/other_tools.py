"""What the exports of Optuna, Ax, Dakota and their kin call their columns and their trials' states."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from .columns import Columns
from .entries import ResultEntry

_CONSTRAINT = re.compile(r"system_attrs_constraints:(.+)|(nln_ineq_con_\d+)")
CONSTRAINT_LIST = "system_attrs_constraints"
"""Optuna's column for all the constraints of a trial, if they have no names."""

_STATE_COLUMNS = ("state", "trial_status")
_COMPLETE = {"COMPLETE", "COMPLETED"}
_FAILED = {"FAIL", "FAILED"}
_STOPPED = {"PRUNED", "EARLY_STOPPED"}
_UNFINISHED = {"RUNNING", "WAITING", "CANDIDATE", "STAGED", "DISPATCHED", "ABANDONED", "STALE"}


def aliases(columns: Columns) -> dict[str, list[str]]:
    """The other headings that each column may have."""
    found = {
        column: [f"{prefix}{name}" for prefix in ("params.", "params_", "param_", "config/")]
        for name, column in columns.variables.items()
    }
    for name, column in columns.outputs.items():
        found[column] = [f"{prefix}{name}" for prefix in ("outputs.", "value_", "values_", "user_attrs_")]
    if columns.goal.fit is None:
        for place, column in enumerate(columns.objectives.values()):
            if len(columns.objectives) == 1:
                found[column] += ["value", "obj_fn"]
            found[column] += [f"values_{place}", f"obj_fn_{place + 1}", f"response_fn_{place + 1}"]
    return found


def foreign_constraint_in(column: str) -> str | None:
    """The name of the constraint that another tool's column holds, if it holds one."""
    match = _CONSTRAINT.fullmatch(column)
    return match[1] or match[2] if match else None


def foreign_state(notes: Mapping[str, Any]) -> str | None:
    """The state that Optuna or Ax gave the trial, if its notes hold one."""
    states = (str(notes.get(column)).rpartition(".")[2] for column in _STATE_COLUMNS)
    return next((one for one in states if one in _COMPLETE | _FAILED | _STOPPED | _UNFINISHED), None)


def apply_state(entry: ResultEntry, objectives: Iterable[str]) -> None:
    """Only a complete trial's values are results. Those of any other become notes."""
    state = foreign_state(entry.notes)
    if state is None or state in _COMPLETE:
        return
    entry.notes |= {f"last {name}": text for name, text in entry.written.items()}
    entry.outputs, entry.written = {}, {}
    if state in _UNFINISHED:
        entry.remarks[state] = f"the trial is {state}, so it is left out."
        return
    entry.outputs = dict.fromkeys(objectives, math.nan)
    entry.notes.setdefault("error", state.lower())
    if state in _STOPPED:
        entry.remarks[state] = f"the trial was {state}, so it counts as failed. Its last value is a note."
