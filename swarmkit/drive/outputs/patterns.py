"""Results that a regular expression finds in a program's output."""

import collections
import contextlib
import re
from typing import Any

from swarmkit.core.goal import RESIDUALS, Goal
from swarmkit.core.readings import spelt
from swarmkit.errors import InputError, short_repr

from .matches import AmbiguousResult, check_is_last, whole_number
from .names import curve_names, is_free, value_sources

_CONSTRAINT_PREFIX = "constraint_"


def compiled(pattern: str) -> re.Pattern[str]:
    """The pattern of `--pattern`, checked."""
    try:
        return re.compile(pattern, re.MULTILINE)
    except (re.error, RecursionError, OverflowError) as error:
        raise InputError(f"--pattern {short_repr(pattern)} is not a regular expression: {error}") from None


def groups_for(pattern: re.Pattern[str], goal: Goal) -> dict[str, int]:
    """The group of each output that the goal needs: the one of its name, or else the next without a name.

    Raises:
        InputError: If the goal's values cannot be had.
    """
    named = {spelt(name, {*goal.names, RESIDUALS}): group for name, group in pattern.groupindex.items()}
    unnamed = [group for group in range(1, pattern.groups + 1) if group not in named.values()]
    sources = value_sources(goal)
    if len(sources) == 1 and "value" in named:
        named[sources[0]] = named["value"]
    elif len(sources) == 1 and RESIDUALS in named and sources[0] not in named and not unnamed:
        sources = [RESIDUALS]
    if missing := [name for name in sources if name not in named]:
        if len(sources) > 1 and len(unnamed) == len(sources):
            missing = sources
        elif len(sources) > 1 and len(unnamed) < len(missing):
            raise InputError(
                f"--pattern needs a group for each of {', '.join(sources)}: "
                f"in that order, or named, as in (?P<{missing[0]}>\\S+)"
            )
    limited = [name for name in goal.names if name not in value_sources(goal)]
    in_order = missing + [name for name in limited if name not in named]
    groups = named | dict(zip(in_order, unnamed or [0] * len(missing), strict=False))
    return {name: groups[name] for name in sources + limited if name in groups}


def matched_outputs(text: str, pattern: re.Pattern[str], goal: Goal, what: str) -> dict[str, Any]:
    """The outputs in the last match. A curve has a number from each match."""
    groups, curves = groups_for(pattern, goal), curve_names(goal)
    matches = collections.deque(pattern.finditer(text), maxlen=None if curves & groups.keys() else 1)
    if not matches:
        raise InputError(f"nothing in {what} matches the pattern {short_repr(pattern.pattern)}")
    last, outputs, notes = matches[-1], dict[str, Any](), dict[str, str]()
    for name, group in groups.items():
        label = "the pattern's match" if name in goal.objectives else f"the pattern's {name}"
        if name in curves:
            outputs[name] = [whole_number(one, group, label) for one in matches if one[group] is not None]
        elif last[group] is not None or name in value_sources(goal):
            outputs[name] = whole_number(last, group, label)
    check_is_last(last, next(iter(groups.values())))
    for name, group in pattern.groupindex.items():
        if group in groups.values() or last[group] is None:
            continue
        if name == "violation":
            outputs[name] = whole_number(last, group, "the pattern's violation")
        elif name.startswith(_CONSTRAINT_PREFIX):
            outputs[f"constraints.{name.removeprefix(_CONSTRAINT_PREFIX)}"] = whole_number(last, group, name)
        else:
            notes[name] = last[group]
            with contextlib.suppress(InputError, AmbiguousResult):
                if is_free(name, goal):
                    outputs[name] = whole_number(last, group, name)
    return outputs | {"notes": notes}
