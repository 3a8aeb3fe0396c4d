"""An entry beside the trial that it is about. A spreadsheet may have rounded its numbers and its notes."""

import math
from collections.abc import Mapping
from typing import Any

from swarmkit.core.results import Trial
from swarmkit.errors import InputError, short_repr
from swarmkit.io.delimited import cell_text
from swarmkit.io.numbers import readings
from swarmkit.space.space import Space
from swarmkit.study.formats.cells import is_shortened, shows
from swarmkit.study.formats.entries import ResultEntry, is_failure
from swarmkit.study.formats.export import as_cell


def differing_variable(entry: ResultEntry, trial: Trial, space: Space) -> str | None:
    """The first variable for which the entry writes something else than the trial has."""
    for name, cell in entry.cells.items():
        # An added design may have been moved onto a bound, or have an option that the space lacks.
        value = trial.notes.get(f"given.{name}", trial.params[name])
        if value is None and None not in getattr(space[name], "options", ()):  # it is inactive
            continue
        decimals = entry.decimals.get(name, 0)
        if not any(
            cell == one or shows(cell, one, space[name], decimals) for one in {value, trial.params[name]}
        ):
            return name
    return None


def restored_outputs(entry: ResultEntry, trial: Trial) -> dict[str, Any]:
    """The entry's outputs, with all the digits of those that the trial has already."""
    outputs = dict(entry.outputs)
    for name, number in outputs.items():
        if isinstance(stored := trial.outputs.get(name), float) and isinstance(number, float):
            outputs[name] = stored if is_shortened(number, stored) else number
    total = entry.total_violation
    if total is not None and trial.violation is not None and is_shortened(total, trial.violation):
        del outputs["violation"]  # a constraint beside it may have been edited
    return outputs


def is_among(outputs: Mapping[str, Any], stored: Mapping[str, Any]) -> bool:
    """Do the stored outputs hold all these? They leave out what has failed, and a violation of 0."""

    def agrees(name: str, given: Any) -> bool:
        if isinstance(given, list):
            return repr(given) == repr(stored.get(name))
        if math.isnan(given) or name not in stored:
            return name not in stored and (math.isnan(given) or (name == "violation" and not given))
        return isinstance(stored[name], float) and is_shortened(given, stored[name])

    return all(agrees(name, given) for name, given in outputs.items())


def new_notes(entry: ResultEntry, trial: Trial) -> dict[str, Any]:
    """Without those that only show a stored note, as it comes back from an export."""
    return {name: note for name, note in entry.notes.items() if not _shows_note(note, trial.notes.get(name))}


def _shows_note(given: Any, stored: Any) -> bool:
    if not isinstance(given, str) or stored is None:
        return bool(given == stored)
    if isinstance(stored, float):
        return any(is_shortened(number, stored) for number in readings(given).values())
    return cell_text(given).strip() == cell_text(as_cell(stored)).strip()


def check_constraints(entry: ResultEntry, objectives: Mapping[str, str], stored: Mapping[str, Any]) -> None:
    """Refuse a negative violation, and a new value beside an empty constraint, which would count as kept."""
    if (violation := entry.outputs.get("violation", 0)) < 0:
        raise InputError(
            f"{entry.place}: a violation must be 0 or more, not {violation:g}: "
            "for a constraint g(x) <= 0, give max(0, g(x))"
        )
    empty = [name for name in entry.empty_constraints if name not in stored]
    lacking = objectives.keys() - stored.keys()
    is_new = bool(lacking) and lacking <= entry.outputs.keys()
    if empty and is_new and "violation" not in entry.outputs and not is_failure(entry.outputs, objectives):
        raise InputError(
            f"{entry.place}: {short_repr(empty[0])} is empty, so the result may not be feasible: "
            "fill it in, or give 0 in a column `violation` if it is"
        )
