"""Results in JSON: a list of objects, or one object on each line."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from swarmkit.errors import InputError, short_repr
from swarmkit.io.json import json_documents
from swarmkit.io.numbers import plain_number
from swarmkit.space.space import conditions_of
from swarmkit.space.variables import Choice, Variable
from swarmkit.validation import check_float, check_int

from .cells import options_shown
from .columns import Columns, constraint_column, constraint_in
from .entries import Purpose, ResultEntry
from .export import STATES
from .other_tools import aliases, apply_state

_KEYS = ("id", "params", "value", "values", "violation", "constraints", "residuals", "outputs")
_EXPORTED = {"state", "iteration", "notes", "asked_at", "told_at"}


def json_entries(
    text: str, name: object, columns: Columns, purpose: Purpose, headings: Mapping[str, str]
) -> Iterator[ResultEntry]:
    """An entry for each object."""
    names = {column: name for name, column in (columns.variables | columns.outputs).items()}
    others = aliases(columns)
    keys = {alias: name for column, name in names.items() for alias in others[column] if "_" in alias}
    keys |= {heading: names.get(column, column) for column, heading in headings.items()}
    for line, document in json_documents(text, name):
        is_list = isinstance(document, list)
        for position, given in enumerate(document if is_list else [document], 1):
            place = f"{name}, entry {position}" if is_list else f"{name}, line {line}"
            try:
                yield _entry(_renamed(given, keys), place, columns, purpose)
            except InputError as error:
                raise InputError(f"{place}: {error}") from None


def _renamed(given: Any, keys: Mapping[str, str]) -> Any:
    if not isinstance(given, dict):
        return given
    return {key if keys.get(key, key) in given else keys[key]: value for key, value in given.items()}


def _entry(given: Any, place: str, columns: Columns, purpose: Purpose) -> ResultEntry:
    space = columns.space
    fields = respelled(given, (*_KEYS, *columns.outputs)) if isinstance(given, dict) else {}
    if not fields or (purpose == "tell" and "id" not in fields):
        first = '"id": 3' if purpose == "tell" else f'"{next(iter(space))}": 2'
        raise InputError(f'expected an object such as {{{first}, "value": 1.5}}, not {short_repr(given)}')
    entry = ResultEntry(place, is_exported=fields.keys() >= _EXPORTED and fields["state"] in STATES)
    if purpose == "tell":
        number = fields.pop("id")
        entry.id = check_int("id", json_number("id", number) if isinstance(number, str) else number)
    elif type(fields.get("id")) is int and fields["id"] >= 0:
        entry.id = fields["id"]
    params = fields.pop("params", None) or {}
    if not isinstance(params, dict):
        raise InputError(f"params must be an object from name to value, not {short_repr(params)}")
    if entry.is_exported:
        fields, entry.notes = _from_export(fields, columns)
    if purpose != "designs":
        _take_result(entry, fields, columns, any_word=purpose == "add")
    params, loose = (respelled(one, tuple(space)) for one in (params, fields))
    # Unless a whole design is given, T beside a variable t is a note.
    if purpose != "tell" or (not params and loose.keys() >= space.keys()):
        fields = loose
    params |= {name: fields.pop(name) for name in list(fields) if name in space}
    entry.notes |= fields
    entry.cells = {name: str(value).strip() for name, value in params.items() if name in space}
    if purpose == "add":  # the file may come from a study with more variables
        entry.notes |= {name: one for name, one in params.items() if name not in space}
        apply_state(entry, columns.objectives)
    if purpose == "designs" or (purpose == "add" and entry.outputs):
        entry.params = _design(params, columns)
    return entry


def _from_export(trial: dict[str, Any], columns: Columns) -> tuple[dict[str, Any], dict[str, Any]]:
    """The result of a trial from `export --json` as a user would write it, and its notes."""
    notes, levels, names = trial["notes"], trial.get("constraints") or [], trial.get("constraint_names") or []
    outputs, named = trial.get("outputs") or {}, trial.get("objectives")
    if not all(map(isinstance, (notes, outputs, levels, names), (dict, dict, list, list))):
        raise InputError("in an export, notes and outputs must be objects, and constraints a list")
    if trial["state"] == "cancelled":
        return {}, notes
    labels = [*map(str, names), *map(str, range(len(names) + 1, len(levels) + 1))]
    constraints = {label: one for label, one in zip(labels, levels, strict=False) if one is not None}
    violation = outputs.get("violation") if "limits" in trial else trial.get("violation")
    objectives = named if isinstance(named, dict) else {"value": trial.get("value")}
    others = {
        name: one
        for name, one in outputs.items()
        if name not in objectives and name != "violation" and not constraint_in(name)
    }
    result = {"violation": violation, "constraints": constraints, "outputs": others}
    if trial["state"] != "failed":  # then a value that is null was not told
        is_derived = columns.goal.fit is not None or "residuals" in others
        objectives = {name: one for name, one in objectives.items() if one is not None and not is_derived}
    if objectives and len(named or [None]) == len(columns.objectives) == 1:  # whatever each study calls it
        objectives = dict(zip(columns.objectives, objectives.values(), strict=True))
    return result | ({"values": objectives} if objectives else {}), notes


def _take_result(entry: ResultEntry, fields: dict[str, Any], columns: Columns, any_word: bool) -> None:
    """Move the result out of `fields`, into the entry."""
    given = (
        respelled(nested, tuple(columns.outputs)) if isinstance(nested := fields.get("outputs"), dict) else {}
    )
    if entry.is_exported or given.keys() & columns.outputs.keys():
        fields.pop("outputs", None)
    else:  # it is a note
        given = {}
    # A key that is also a variable's name is the variable's, unless it is an objective's.
    names = [
        one
        for one in columns.outputs
        if one in columns.objectives or not (one in columns.space or one == "residuals")
    ]
    given |= {name: fields.pop(name) for name in names if name in fields}
    given |= {
        constraint_column(name): fields.pop(key) for key in list(fields) if (name := constraint_in(key))
    }
    if not given.keys() & columns.objectives.keys():
        given |= _values_by_name(fields, list(columns.objectives))
    if "residuals" in fields and "residuals" not in columns.space:
        residuals = fields["residuals"]
        if not given.keys() & columns.objectives.keys():
            given["residuals"] = fields.pop("residuals")
        elif (
            isinstance(residuals, list) and residuals and all(type(one) in (int, float) for one in residuals)
        ):
            given["residuals"] = residuals  # beside a value they stay a note too, as in earlier releases
    if (violation := fields.pop("violation", None)) is not None:
        given["violation"] = violation
    # They stay among the notes too, where programs for release 0.1 look for them.
    levels = fields.pop("constraints", None) if entry.is_exported else fields.get("constraints")
    if levels is not None:
        listed = levels if isinstance(levels, list) else [levels]
        pairs = levels.items() if isinstance(levels, dict) else enumerate(listed, 1)
        given |= {constraint_column(str(name)): level for name, level in pairs}
    for name, one in given.items():
        if isinstance(one, list) and name != "violation" and not constraint_in(name):
            entry.outputs[name] = [json_number(name, number) for number in one]
        elif one != "" and not (isinstance(one, str) and entry.take_word(name, one, any_word)):
            entry.outputs[name], entry.written[name] = json_number(name, one), str(one)
    entry.settle_violation(may_be_total=entry.is_exported)


def _values_by_name(fields: dict[str, Any], objectives: list[str]) -> dict[str, Any]:
    key = next((key for key in ("value", "values") if key in fields), None)
    if key is None or (key == "values" and objectives == ["value"] and not isinstance(fields[key], dict)):
        return {}
    given = fields.pop(key)
    if isinstance(given, dict) and (given := respelled(given, tuple(objectives))).keys() & set(objectives):
        return given
    if isinstance(given, list) and len(given) == len(objectives):
        return dict(zip(objectives, given, strict=True))
    # One failure, or one blank, stands for all the objectives.
    is_single = not isinstance(given, dict | list)
    if is_single and (len(objectives) == 1 or given == "" or math.isnan(json_number(key, given))):
        return dict.fromkeys(objectives, given)
    raise InputError(f"expected a number for each of {short_repr(objectives)}, not {short_repr(given)}")


def _design(params: dict[str, Any], columns: Columns) -> dict[str, Any]:
    conditional, design = conditions_of(columns.space), dict[str, Any]()
    for name, variable in columns.space.items():
        if name in conditional and params.get(name) in (None, ""):
            design[name] = None
        elif name in params:
            design[name] = _param(name, params[name], variable)
        else:
            raise InputError(f"there is no value for the variable {short_repr(name)}")
    return design


def _param(name: str, given: Any, variable: Variable) -> Any:
    if isinstance(variable, Choice):
        options = options_shown(str(given).strip(), variable.options)
        return options[0] if len(options) == 1 else Choice([given]).options[0]
    return check_float(name, json_number(name, given))


def respelled(given: Mapping[str, Any], keys: tuple[str, ...]) -> dict[str, Any]:
    """A copy in which these keys have their usual spelling, whatever their letter case was."""
    loose, exact, renamed = {key.strip().lower(): key for key in keys}, set(keys), dict[str, Any]()
    for key, value in given.items():
        usual = key if key in exact else loose.get(key.strip().lower(), key)
        renamed[key if usual in given or usual in renamed else usual] = value
    return renamed


def json_number(name: str, given: Any) -> float:
    """A number, or text that holds one. `null` is `NaN`."""
    if given is None:
        return math.nan
    if isinstance(given, float):
        return given
    number = plain_number(str(given)) if type(given) in (str, int) else None
    if number is None:
        raise InputError(f"{name} must be a number, not {short_repr(given)}")
    return number
