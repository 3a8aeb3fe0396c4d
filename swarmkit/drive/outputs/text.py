"""Outputs in a program's plain text: its last line, its tables, and lines such as `gain = 3.5`."""

import collections
import contextlib
import math
import re
from typing import Any

import numpy as np

from swarmkit.arrays import Floats
from swarmkit.core.goal import RESIDUALS, Goal
from swarmkit.errors import InputError, short_repr

from .matches import read_number
from .names import curve_names, is_free, value_sources
from .table import Table, bare_columns, last_table, tables_with


def text_outputs(text: str, goal: Goal, what: str, is_file: bool) -> dict[str, Any]:
    """The outputs as `tell` takes them. `what` is the text's name in messages."""
    if not goal.is_plain:
        return _by_name(text, goal, what) or _by_position(text, goal, what)
    try:
        outputs = _last_line(text, list(goal.objectives), what)
    except InputError:
        # In a log, only the last line is sure to be the final result.
        ends_by_name = any(_assigned(text.rpartition("\n")[2], name) for name in goal.objectives)
        if (is_file or ends_by_name) and (named := _by_name(text, goal, what)):
            return named
        raise
    with contextlib.suppress(InputError):  # the line may be a table's last row, whose header then decides
        if is_file and _is_last_row(outputs, named := _by_name(last_table(text), goal, what)):
            return named
    return outputs


def _last_line(text: str, names: list[str], what: str) -> dict[str, Any]:
    line, what = text.rpartition("\n")[2].strip(), f"the last line of {what}"
    if len(names) == 1:
        return {names[0]: read_number(line, what)}
    separator = r"\s*+[,;]\s*+" if re.search("[,;]", line) else r"\s++"
    words = re.split(separator, line.strip("[]() "), maxsplit=len(names))
    if len(words) != len(names):
        raise InputError(
            f"{what} must have {len(names)} numbers, for {', '.join(names)}: {short_repr(line[:200])}"
        )
    return {name: read_number(word, f"a part of {what}") for name, word in zip(names, words, strict=True)}


def _is_last_row(line: dict[str, float], named: dict[str, Any]) -> bool:
    if RESIDUALS in named:
        return named[RESIDUALS][-1] in line.values()
    return sorted(named.get(name, math.nan) for name in line) == sorted(line.values())


def _by_name(text: str, goal: Goal, what: str) -> dict[str, Any]:
    """The outputs that the text names. It is empty if none of those gives a value."""
    tables, sources = tables_with(text, [*goal.names, RESIDUALS], what), value_sources(goal)
    if goal.fit is None and RESIDUALS in tables and not (sources[0] in tables or _assigned(text, sources[0])):
        sources = [RESIDUALS]
    # Beside curves, a limit holds for a whole column. Otherwise the rows are iterations, and the last counts.
    curves, outputs = curve_names(goal).intersection(sources), dict[str, Any]()
    if not curves and sources[0] in tables:
        row = tables[sources[0]].last_row()
        outputs = {name.lower(): one for name, one in row.items() if name.lower() == "violation"}
        outputs |= {name: one for name, one in row.items() if is_free(name, goal)}
    for name in dict.fromkeys([*sources, *goal.names]):
        if name in tables:
            column = tables[name].column(name, what)
            is_curve = name in curves or (curves and name not in sources)
            outputs[name] = column if is_curve else column[-1].item()
        elif name not in curves and (number := _assigned(text, name)):
            outputs[name] = read_number(number, f"{short_repr(name)} in {what}")
    along = goal.fit.along if goal.fit else None
    beside = [tables[name] for name in curves if name in tables and name != along]
    if along and along in tables and beside:
        outputs[along] = _axis(along, beside, what)
    missing = [name for name in sources if name not in outputs]
    if 0 < len(missing) < len(sources):
        raise InputError(f"{what} has no column {short_repr(missing[0])}, which the study needs")
    if missing and outputs and len(sources) == 1 and not curves:  # as in "haze = 2.8", and then the value
        return outputs | _last_line(text, sources, what)
    return {} if missing else outputs


def _axis(along: str, tables: list[Table], what: str) -> Floats:
    """The axis beside the fitted curves. Other tables of the text may have one of that name too."""
    axes = [table.column(along, what) for table in dict.fromkeys(tables) if along in table.header]
    if not axes or any(not np.array_equal(axis, axes[0], equal_nan=True) for axis in axes):
        raise InputError(f"the fitted curves in {what} must all stand beside one column {short_repr(along)}")
    return axes[0]


def _assigned(text: str, name: str) -> str | None:
    """The word after the last `name =` or `name:` that begins a line."""
    pattern = rf"^[ \t]*+{re.escape(name)}[ \t]*+[=:][ \t]*+(\S++)"
    matches = collections.deque(re.finditer(pattern, text, re.IGNORECASE | re.MULTILINE), maxlen=1)
    return matches[0][1] if matches else None


def _by_position(text: str, goal: Goal, what: str) -> dict[str, Any]:
    """Numbers without a header are the goal's outputs, in its order, with any axis first."""
    sources, along = value_sources(goal), goal.fit.along if goal.fit else None
    names = sorted(goal.names, key=lambda name: name != along)
    if curve_names(goal).isdisjoint(names):
        for expected in (names, sources):
            with contextlib.suppress(InputError):
                return _last_line(text, expected, what)
    elif columns := bare_columns(text, what):
        if len(sources) == len(columns[0]) == 1:  # the curve is one line
            return {names[0]: [column.item() for column in columns]}
        if len(columns) in (len(sources), len(names)):
            return dict(zip(names, columns, strict=False))
        if along is None and len(columns) == len(sources) + 1:  # the first is an axis that the fit lacks
            return dict(zip(names, columns[1:], strict=False))
    raise InputError(
        f"{what} has no header with {', '.join(names[:10])}, and does not end with a number for each in that "
        "order: give the outputs these names, in a table or in JSON"
    )
