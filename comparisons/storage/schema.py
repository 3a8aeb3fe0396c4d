"""A result folder's JSON as records, with every field checked, since the files may have been edited.

Keys that are read with a default are missing from the folders of earlier releases.
"""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from swarmkit.arrays import Floats
from swarmkit.errors import InputError, short_repr
from swarmkit.validation import check_bool, check_float, check_int, check_option

from ..records import (
    ExperimentSetup,
    ProblemRecord,
    RunRecord,
    StrategyRecord,
    all_have_several_objectives,
    check_size,
    checked_corners,
    checked_label,
    checked_seconds,
)

FORMAT = "swarmkit-results"
VERSION = 2
"""Version 2 adds problems with several objectives. A folder that has none is still written as version 1."""
MAX_MARKS = 1_000


class _NewerResults(InputError):
    """Not damage, so the message has another remedy."""


@contextlib.contextmanager
def reraise_as_damaged(place: object, remedy: str) -> Iterator[None]:
    """Turn whatever goes wrong in reading a file into an `InputError` that names the place and the remedy."""
    try:
        yield
    except _NewerResults as error:
        raise InputError(f"{place} {error}") from None
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)[:200]
        raise InputError(f"{place} is damaged or not ours ({cause}): {remedy}") from None


def setup_from(data: Any) -> ExperimentSetup:
    """The setup that `experiment.json` holds."""
    check_option("its format", _table(data)["format"], [FORMAT])
    if (version := check_int("its version", data["version"], 1)) > VERSION:
        raise _NewerResults(
            f"has format version {version}, and this release reads up to {VERSION}: upgrade swarmkit"
        )
    strategies, problems = _table(data["strategies"]), _table(data["problems"])
    check_size(len(strategies), len(problems), 0)
    records = {checked_label(label): _problem(_table(one)) for label, one in problems.items()}
    return ExperimentSetup(
        kind=check_option("kind", data["kind"], ["compare", "reproduce", "quick"]),
        seed=check_int("seed", data["seed"]),
        strategies={checked_label(label): _strategy(_table(one)) for label, one in strategies.items()},
        problems=records,
        by_hypervolume=all_have_several_objectives(records),
        runs=check_int("runs", data["runs"], 1),
        versions=[_texts(one) for one in data["versions"]],
    ).with_reference(_text_or_none(data.get("reference")))


def _strategy(data: dict[str, Any]) -> StrategyRecord:
    stored = _table(data["stored"])
    return StrategyRecord(
        name=_text_or_none(data["name"]),
        title=_text(data["title"]),
        source=_text(data.get("source", "")),
        stored={
            "name": _text_or_none(stored["name"]),
            "module": _text_or_none(stored["module"]),
            "class": _text(stored["class"]),
            "parameters": None if stored["parameters"] is None else _table(stored["parameters"]),
        },
        code=_text_or_none(data["code"]),
        polish=check_bool("polish", data["polish"]),
        own_loop=check_bool("own_loop", data.get("own_loop", False)),
        resolved=_texts(data["resolved"]),
        resolved_parameters={
            problem: _table(one) for problem, one in _table(data.get("resolved_parameters", {})).items()
        },
    )


def _problem(data: dict[str, Any]) -> ProblemRecord:
    marks = tuple(check_int("a mark", mark, 1) for mark in data["marks"])
    budget = check_int("budget", data["budget"], 1)
    if not 0 < len(marks) <= MAX_MARKS or list(marks) != sorted(set(marks)) or marks[-1] != budget:
        raise InputError(f"the marks must rise to the budget in at most {MAX_MARKS} steps")
    objectives = tuple(map(_text, data.get("objectives", ())))
    return ProblemRecord(
        name=_text_or_none(data["name"]),
        title=_text(data["title"]),
        kind=_text(data["kind"]),
        options=_table(data["options"]),
        code=_text_or_none(data["code"]),
        dim=check_int("dim", data["dim"], 1),
        space=_text(data["space"]),
        data_source=_text(data["data_source"]),
        best_known=None if data["best_known"] is None else check_float("best_known", data["best_known"]),
        unit=check_option("unit", data["unit"], ["evaluations", "iterations"]),
        budget=budget,
        marks=marks,
        objectives=objectives,
        corners=checked_corners(data["corners"], len(objectives)) if data.get("corners") else (),
    )


def run_from(data: Any, setup: ExperimentSetup) -> RunRecord:
    """The run that a line of `runs.jsonl` holds."""
    problem, strategy = _text(_table(data)["problem"]), _text(data["strategy"])
    if problem not in setup.problems or strategy not in setup.strategies:
        raise InputError(f"the experiment has no {short_repr(strategy)} on {short_repr(problem)}")
    record = setup.problems[problem]
    run = RunRecord(
        problem,
        strategy,
        check_int("run", data["run"], 1),
        check_int("seed", data["seed"]),
        _number(data["value"]),
        _number(data["violation"]),
        None if data["evaluations"] is None else check_int("evaluations", data["evaluations"]),
        checked_seconds(data["seconds"]),
        _text_or_none(data["error"]),
        _numbers(data["x"]),
        _numbers(data["curve"]),
        None if data["details"] is None else _table(data["details"]),
        _rows(data.get("front", []), len(record.objectives), "point of the front"),
        _rows(data.get("designs", []), record.dim, "design"),
    )
    if len(run.designs) not in (0, len(run.front)):
        raise InputError("there is not one design for each point of the front")
    if run.violation < 0:
        raise InputError("the violation is negative")
    if not run.crashed and not record.objectives and len(run.curve) != len(record.marks):
        raise InputError("the curve does not have a value for each mark")
    return run


def _number(value: Any) -> float:
    if value is None:
        return math.nan
    return float(value) if value in ("inf", "-inf") else check_float("a result", value)


def _numbers(values: Any) -> Floats:
    numbers = np.array(values, dtype=float)
    if numbers.ndim != 1:
        raise InputError(f"expected a list of numbers, not {short_repr(values)}")
    return numbers


def _rows(given: Any, width: int | None, what: str) -> Floats:
    rows = np.array(given, dtype=float)
    if rows.size and (rows.shape[1:] != (width,) or np.isnan(rows).any()):
        raise InputError(f"each {what} must have {width} values")
    return rows if rows.size else np.empty((0, 0))


def _table(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"expected an object, not {short_repr(value)}")
    return value


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"expected text, not {short_repr(value)}")
    return value


def _text_or_none(value: Any) -> str | None:
    return None if value is None else _text(value)


def _texts(value: Any) -> dict[str, str]:
    return {name: _text(text) for name, text in _table(value).items()}
