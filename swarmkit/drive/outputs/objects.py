"""Outputs in the JSON object that a program's output ends with."""

import collections
from typing import Any

from swarmkit.core.goal import RESIDUALS, Goal
from swarmkit.errors import InputError, short_repr
from swarmkit.io.json import json_documents
from swarmkit.study.formats.results_json import json_number, respelled

from .names import is_free, value_sources


def json_outputs(text: str, goal: Goal, what: str) -> dict[str, Any]:
    """The outputs as `tell` takes them. `what` is the text's name in messages."""
    keys = ("value", "values", *goal.names, RESIDUALS, "violation", "constraints")
    rest = respelled(_last_object(text, what), keys)
    outputs = _joint_values(rest, goal, what) if goal.fit is None else {}
    for name in goal.names:
        if name in rest and name not in outputs:
            outputs[name] = _numbers(name, rest.pop(name))
    if missing := [name for name in value_sources(goal) if name not in outputs]:
        if goal.fit is None and RESIDUALS in rest:
            outputs[RESIDUALS] = _numbers("a residual", rest.pop(RESIDUALS))
        elif goal.fit is not None and rest.get("value", 0) is None:
            outputs |= dict.fromkeys(missing)
        else:
            raise InputError(f'the JSON in {what} has no "{missing[0]}"')
    if (violation := rest.pop("violation", None)) not in (None, ""):
        outputs["violation"] = json_number("violation", violation)
    if isinstance(levels := rest.get("constraints"), dict):
        by_name = {name: json_number("a constraint", one) for name, one in levels.items()}
        outputs["constraints"] = by_name or None
    elif levels not in (None, []):
        outputs["constraints"] = _numbers("a constraint", levels if isinstance(levels, list) else [levels])
    for name, given in rest.items():
        numbers = given if isinstance(given, list) else [given]
        explains_the_value = name == RESIDUALS and isinstance(given, list) and goal.fit is None
        is_numeric = bool(numbers) and all(type(one) in (int, float) for one in numbers)
        if is_numeric and (is_free(name, goal) or explains_the_value):
            outputs[name] = given
    # The constraints and the undeclared outputs stay notes too, where scripts have always found them.
    return outputs | {"notes": rest}


def _last_object(text: str, what: str) -> dict[str, Any]:
    line = text.rpartition("\n")[2].strip()
    # An object that is printed over several lines starts at the last brace that is not indented.
    source = line if line.startswith("{") else text[text.rfind("\n{") + 1 :]
    documents = collections.deque(json_documents(source, f"the end of {what}"), maxlen=1)
    if not documents or not isinstance(document := documents[0][1], dict):
        raise InputError(f"{what} does not end with a JSON object: {short_repr(line[:200])}")
    return document


def _joint_values(document: dict[str, Any], goal: Goal, what: str) -> dict[str, Any]:
    """Take out the key `value` or `values`, if it holds all the objectives."""
    names = list(goal.objectives)
    keys = ("value",) if len(names) == 1 else ("value", "values")
    if not (joint := [key for key in keys if key in document and key not in goal.names]):
        return {}
    given = document.pop(joint[0])
    if isinstance(given, dict) and set(given) == set(names):
        given = [given[name] for name in names]
    elif given is None or len(names) == 1:
        given = [given] * len(names)
    if not isinstance(given, list) or len(given) != len(names):
        raise InputError(f"the JSON in {what} must have a value for each of {', '.join(names)}")
    return {name: json_number("value", one) for name, one in zip(names, given, strict=True)}


def _numbers(name: str, given: Any) -> float | list[float]:
    if isinstance(given, dict) and set(given) == {name}:
        given = given[name]
    return [json_number(name, one) for one in given] if isinstance(given, list) else json_number(name, given)
