"""The lists of strategies and problems, in every form that users write them, as one entry for each.

An entry is a dict with the keys of an experiment file. Its `name` may also be an object.
"""

import inspect
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from swarmkit.core.problem import Problem
from swarmkit.core.strategy import Strategy
from swarmkit.errors import InputError, did_you_mean, short_repr
from swarmkit.plugins.loading import is_reference
from swarmkit.plugins.registry import problem_listings, problem_suites, strategy_class
from swarmkit.validation import check_int, check_keys

from ..records import MAX_RUNS, check_size
from ..rivals.rival import find_rival, library_of

Entries = str | Iterable[Any] | Mapping[str, Any]
"""Names, objects or dicts with a `name`: in a list, or by label."""
EntryTable = dict[str, Any]


def entries(given: Entries, what: str, unit: str = "evaluations") -> list[EntryTable]:
    """Checked entries, each with its table of `parameters` (for "strategies") or `options` ("problems")."""
    settings, more = ("parameters", "polish") if what == "strategies" else ("options", unit)
    if isinstance(given, str):
        given = [name for name in given.split(",") if name.strip()]
    elif isinstance(given, Strategy | Problem) or callable(given):
        given = [given]
    if not isinstance(given, Iterable):
        raise InputError(f"{what} must be a list of names, not {short_repr(given)}")
    if isinstance(given, Mapping):
        listed = [{"name": label, "label": label, **_entry(one)} for label, one in given.items()]
    else:
        listed = [_entry(one) for one in given]
    if not listed:
        raise InputError(f"there are no {what} to compare: name at least one")
    for entry in listed:
        check_keys(entry, ("name", "label", settings, "grid", more), f"an entry of {what}")
        if "name" not in entry:
            raise InputError(f"each entry of {what} needs a name, but one is {short_repr(entry)}")
        if isinstance(name := entry["name"], str):
            if what == "problems" and name.lower().endswith((".m", ".mat", ".toml")):
                form = f'problems = [{{ name = "opf", options = {{ case = {name!r} }} }}]'
                raise InputError(f"to compare on a grid's case, write an experiment file with {form}")
            entry["name"] = name.strip() if is_reference(name) else name.strip().lower()
        for key in (settings, "grid"):
            table = entry.setdefault(key, {})
            if not isinstance(table, Mapping) or not all(isinstance(one, str) for one in table):
                raise InputError(f"{key} must be a table of names and values, not {short_repr(table)}")
            if table and not isinstance(name, str):
                raise InputError(f"{key} can be given only with a name, not with {short_repr(name)}")
        entry["grid"] = {key: _grid_values(key, values) for key, values in entry["grid"].items()}
        if twice := entry["grid"].keys() & entry[settings].keys():
            raise InputError(
                f"{min(twice)} stands both in the grid and in the {settings} of {name}: remove one"
            )
    return listed


def strategy_entries(given: Entries) -> list[EntryTable]:
    """An entry for each strategy, and for each point of its grid."""
    listed = entries(given, "strategies")
    check_size(_count(listed), 0, 0)
    return [point for entry in listed for point in _grid_points(entry, "parameters")]


def problem_entries(given: Entries, unit: str, dim: int | Iterable[int] | None) -> list[EntryTable]:
    """An entry for each problem: each member of a suite, in each dimension, at each point of its grid."""
    listed = list(_expand_suites(entries(given, "problems", unit)))
    if dim is not None:
        _set_dim(listed, dim)
    check_size(0, _count(listed), 0)
    return [point for entry in listed for point in _grid_points(entry, "options")]


def with_composite_data(problems: Entries, folder: str, unit: str = "evaluations") -> list[EntryTable]:
    """The problems, with those of the composite suite set to read the official files."""
    listed = list(_expand_suites(entries(problems, "problems", unit)))
    for entry in listed:
        if entry["name"] in problem_suites()["composite"]:
            entry["options"] = {**entry["options"], "data": folder}
    return listed


def with_parameters(strategies: Entries, values: Mapping[str, Any]) -> list[EntryTable]:
    """The strategies with the parameters of `--set`.

    `LABEL.NAME` sets one strategy's parameter, and `NAME` that of every strategy that has it. A list of
    values is a grid.
    """
    listed = entries(strategies, "strategies")
    # Those for one strategy go last, and so have the last word.
    for key, value in sorted(values.items(), key=lambda item: "." in item[0]):
        owner, _, parameter = key.rpartition(".")
        for entry in _called(listed, owner) if owner else _having(listed, parameter):
            for table in ("parameters", "grid"):
                entry[table] = {name: one for name, one in entry[table].items() if name != parameter}
            entry["grid" if isinstance(value, list) else "parameters"][parameter] = value
    return listed


def _entry(given: Any) -> EntryTable:
    return dict(given) if isinstance(given, Mapping) else {"name": given}


def _label(entry: EntryTable) -> str:
    name = str(entry["name"])
    return str(entry.get("label", name if library_of(name) else name.rpartition(":")[2]))


def _parameter_names(name: str) -> Iterable[str]:
    if rival := find_rival(name, {}):
        return rival.parameter_names()
    return inspect.signature(strategy_class(name)).parameters


def _called(listed: list[EntryTable], owner: str) -> list[EntryTable]:
    labelled = [entry for entry in listed if _label(entry).lower() == owner.lower()]
    named = [entry for entry in listed if entry["name"].lower() == owner.lower()]
    prefixed = [entry for entry in listed if entry["name"].lower().endswith(f":{owner.lower()}")]
    if found := labelled or named or prefixed:
        return found
    labels = [_label(entry) for entry in listed]
    raise InputError(
        f"--set names the strategy {short_repr(owner)}{did_you_mean(owner, labels)}, "
        f"which is none of {', '.join(labels)}"
    )


def _having(listed: list[EntryTable], parameter: str) -> list[EntryTable]:
    known = [_parameter_names(entry["name"]) for entry in listed]
    if found := [entry for entry, names in zip(listed, known, strict=True) if parameter in names]:
        return found
    every = sorted({name for names in known for name in names})
    raise InputError(
        f"none of the strategies has a parameter {short_repr(parameter)}{did_you_mean(parameter, every)}: "
        f"they take {', '.join(every) or 'none'}"
    )


def _grid_values(name: str, values: Any) -> list[Any]:
    values = values.tolist() if isinstance(values, np.ndarray) else values
    if not isinstance(values, list | tuple | range) or not values:
        raise InputError(
            f"a grid needs a list of values for {name}, such as [10, 30], not {short_repr(values)}"
        )
    return list(values[:MAX_RUNS])  # a range may be vast, and so many are refused later anyway


def _count(listed: list[EntryTable]) -> int:
    return sum(math.prod(map(len, entry["grid"].values())) for entry in listed)


def _grid_points(entry: EntryTable, settings: str) -> Iterator[EntryTable]:
    """A point's label names its values, so that a grid can grow in a folder that has runs."""
    for values in itertools.product(*entry["grid"].values()):
        point = dict(zip(entry["grid"], values, strict=True))
        one = entry | {settings: {**entry[settings], **point}}
        if point:
            one["label"] = " ".join([_label(entry), *(f"{name}={value}" for name, value in point.items())])
        yield one


def _expand_suites(listed: list[EntryTable]) -> Iterator[EntryTable]:
    suites, seen = problem_suites(), set()
    for entry in listed:
        name = entry["name"]
        if not isinstance(name, str):
            yield entry
            continue
        for member in suites.get(name, (name,)):
            one = entry | {"name": member}
            if name in suites and "label" in entry:
                one["label"] = member if entry["label"] == name else f"{entry['label']}/{member}"
            if repr(one) not in seen:  # suites may overlap
                seen.add(repr(one))
                yield one


def _set_dim(listed: list[EntryTable], dim: Any) -> None:
    listings = problem_listings()
    scalable = [
        entry
        for entry in listed
        if isinstance(entry["name"], str)
        and entry["name"] in listings
        and "dim" in inspect.signature(listings[entry["name"]].make).parameters
    ]
    if not scalable:
        raise InputError("dim applies to none of these problems: leave it out, or set it among their options")
    several = isinstance(dim, Iterable) and not isinstance(dim, str)
    dims = [check_int("dim", one, 1) for one in _grid_values("dim", dim)] if several else []
    for entry in scalable:
        if "dim" not in entry["options"] and "dim" not in entry["grid"]:
            key, value = ("grid", dims) if several else ("options", dim)
            entry[key] = {"dim": value, **entry[key]}
