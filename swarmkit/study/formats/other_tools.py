"""What the exports of Optuna, Ax, Dakota and their kin call their columns and their trials' states."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from swarmkit.errors import InputError, short_repr
from swarmkit.io.numbers import plain_number
from swarmkit.io.text import fold_case

from .columns import Columns, constraint_column
from .curves import curve_in
from .entries import ResultEntry

_VARIABLE_PREFIXES = ("params.", "params_", "param_", "param ", "config/")
_OUTPUT_PREFIXES = ("outputs.", "value_", "values_", "user_attrs_", "userattribute ")
_CONSTRAINT = re.compile(r"system_attrs_constraints:(.+)|(nln_ineq_con_\d+)", re.IGNORECASE)
_CONSTRAINT_LIST = "system_attrs_constraints"  # Optuna's, if they have no names
_EQUALITY = re.compile(r"nln_eq_con_\d+")
FIRST_RESIDUAL = "least_sq_term_1"
"""A calibration by Dakota has a column for each residual, and none for the value."""

_STATE_COLUMNS = ("state", "trial_status")
_NUMBER_COLUMNS = {"number", "trial_index"}
_COMPLETE = {"COMPLETE", "COMPLETED"}
_FAILED = {"FAIL", "FAILED"}
_STOPPED = {"PRUNED", "EARLY_STOPPED"}
_UNFINISHED = {"RUNNING", "WAITING", "CANDIDATE", "STAGED", "DISPATCHED", "ABANDONED", "STALE"}


def aliases(columns: Columns) -> dict[str, list[str]]:
    """The other headings that each column may have."""
    found = {
        column: [f"{prefix}{name}" for prefix in _VARIABLE_PREFIXES]
        for name, column in columns.variables.items()
    }
    for name, column in columns.outputs.items():
        found[column] = [f"{prefix}{name}" for prefix in _OUTPUT_PREFIXES]
    if columns.goal.fit is None:
        for place, column in enumerate(columns.objectives.values()):
            if len(columns.objectives) == 1:
                found[column] += ["value", "obj_fn"]
            found[column] += [f"values_{place}", f"objective {place}"]
            found[column] += [f"obj_fn_{place + 1}", f"response_fn_{place + 1}"]
    return found


def foreign_constraint_in(column: str) -> str | None:
    """The name of the constraint that another tool's column holds, if it holds one."""
    match = _CONSTRAINT.fullmatch(column)
    return match[1] or match[2] if match else None


def foreign_state(notes: Mapping[str, Any]) -> str | None:
    """The state that Optuna or Ax gave the trial, if its notes hold one."""
    folded = {fold_case(name): str(note) for name, note in notes.items()}
    states = [folded.get(column, "").rpartition(".")[2] for column in _STATE_COLUMNS]
    if folded.keys() & _NUMBER_COLUMNS:  # in a lab's own table, "running" may be the state of a pump
        states = [state.upper() for state in states]
    return next((one for one in states if one in _COMPLETE | _FAILED | _STOPPED | _UNFINISHED), None)


def take_foreign_outputs(entry: ResultEntry) -> None:
    """Find the constraints and the residuals that stand among a row's notes."""
    notes = {fold_case(name): note for name, note in entry.notes.items()}
    for position, level in enumerate(curve_in(notes.get(_CONSTRAINT_LIST, "")) or (), 1):
        entry.outputs[constraint_column(str(position))] = level
    columns = (f"least_sq_term_{position}" for position in itertools.count(1))
    if terms := [notes[column] for column in itertools.takewhile(notes.__contains__, columns)]:
        entry.outputs.setdefault("residuals", [_residual(text, entry.place) for text in terms])
    for name in filter(_EQUALITY.fullmatch, notes):
        entry.remarks[name] = (
            f"the equality {name} is only a note, so it does not decide what is feasible. "
            f'It does in a study with a limit such as "-0.01 <= {name} <= 0.01".'
        )


def _residual(text: str, place: str) -> float:
    if (number := plain_number(text)) is None:
        raise InputError(f"{place}: a least_sq_term must be a number, not {short_repr(text)}")
    return number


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
