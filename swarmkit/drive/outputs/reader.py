"""Finding the result in what a program printed or wrote."""

import collections
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from swarmkit.core.evaluation import Evaluation
from swarmkit.drive.inputs.program import OUTPUT_FILE
from swarmkit.errors import InputError, short_repr
from swarmkit.io.json import json_documents
from swarmkit.study.formats.results_json import json_number, respelled

from .logs import tail
from .matches import check_is_last, read_number, whole_number

UNWRITTEN_TIME = 86400 * 3653
"""A result file that is there before the program runs gets this time, in 1980, until it is written."""

_CONSTRAINT_PREFIX = "constraint_"


class OutputReader:
    """Reads the last line, or a pattern's last match, from standard output or from a file.

    Args:
        pattern: A regular expression.
        file: The name of the file in a candidate's folder.
        objectives: The names of the study's objectives.
    """

    def __init__(
        self, pattern: str | None = None, file: str | None = None, objectives: Sequence[str] = ("value",)
    ) -> None:
        if file is not None and (Path(file).anchor or ".." in Path(file).parts):
            raise InputError(
                f"--result must name a file inside the candidate's own folder, not {short_repr(file)}"
            )
        self.pattern, self.file, self._objectives = pattern, file, list(objectives)
        try:
            self._pattern = None if pattern is None else re.compile(pattern, re.MULTILINE)
        except (re.error, RecursionError, OverflowError) as error:
            raise InputError(
                f"--pattern {short_repr(pattern)} is not a regular expression: {error}"
            ) from None
        self._groups = self._value_groups(self._pattern) if self._pattern else []

    def _value_groups(self, pattern: re.Pattern[str]) -> list[int]:
        named, count = pattern.groupindex, len(self._objectives)
        unnamed = [group for group in range(1, pattern.groups + 1) if group not in named.values()]
        if count == 1 and "value" in named:
            return [named["value"]]
        if all(name in named for name in self._objectives):
            return [named[name] for name in self._objectives]
        if count > 1 and len(unnamed) != count:
            raise InputError(
                f"--pattern needs a group for each of the objectives {', '.join(self._objectives)}: "
                f"in that order, or named, as in (?P<{self._objectives[0]}>\\S+)"
            )
        return unnamed[:count] or [0]

    def read(self, folder: Path) -> Evaluation:
        """One candidate's result. It is a failure only if the program gave constraints in place of a value.

        Raises:
            InputError: If there is no result. It says why.
            AmbiguousResult: If the pattern catches a part of a number.
        """
        what, path = self.file or "the output", folder / (self.file or OUTPUT_FILE)
        try:
            if path.stat().st_mtime == UNWRITTEN_TIME:
                raise InputError(f"the program did not write {what}")
            text = tail(path)
        except OSError as error:
            raise InputError(f"{what} could not be read: {error.strerror}") from None
        result = self._matched(text, self._pattern, what) if self._pattern else self._at_end(text, what)
        violation, has_failed = result.violations.item(), np.isnan(result.values).any()
        if math.isnan(violation) or (has_failed and not violation > 0):
            raise InputError(f"the program gave NaN as the {'value' if has_failed else 'violation'}")
        if violation < 0:
            raise InputError(f"a violation must be at least 0, not {violation:g}")
        return result

    def _matched(self, text: str, pattern: re.Pattern[str], what: str) -> Evaluation:
        matches = collections.deque(pattern.finditer(text), maxlen=1)
        if not matches:
            raise InputError(f"nothing in {what} matches the pattern {short_repr(pattern.pattern)}")
        match, violation, constraints, notes = matches[0], 0.0, {}, {}
        values = [whole_number(match, group, "the pattern's match") for group in self._groups]
        check_is_last(match, self._groups[0])
        for name, group in pattern.groupindex.items():
            if group in self._groups or match[group] is None:
                continue
            if name == "violation":
                violation = whole_number(match, group, "the pattern's violation")
            elif name.startswith(_CONSTRAINT_PREFIX):
                constraints[name.removeprefix(_CONSTRAINT_PREFIX)] = whole_number(match, group, name)
            else:
                notes[name] = match[group]
        return _evaluation(values, violation, constraints, notes)

    def _at_end(self, text: str, what: str) -> Evaluation:
        if not text:
            raise InputError(f"{what} is empty")
        line, count = text.rpartition("\n")[2].strip(), len(self._objectives)
        if line.endswith("}"):
            # An object that is printed over several lines starts at the last brace that is not indented.
            source = line if line.startswith("{") else text[text.rfind("\n{") + 1 :]
            documents = collections.deque(json_documents(source, f"the end of {what}"), maxlen=1)
            if not documents or not isinstance(documents[0][1], dict):
                raise InputError(f"{what} does not end with a JSON object: {short_repr(line[:200])}")
            return self._from_json(documents[0][1], what)
        if count == 1:
            return _evaluation([read_number(line, f"the last line of {what}")], 0.0, None, {})
        words = re.split(
            r"\s*+[,;]\s*+" if re.search("[,;]", line) else r"\s++", line.strip("[]() "), maxsplit=count
        )
        if len(words) != count:
            raise InputError(
                f"the last line of {what} must have {count} numbers, for {', '.join(self._objectives)}: "
                f"{short_repr(line[:200])}"
            )
        return _evaluation(
            [read_number(one, f"a part of the last line of {what}") for one in words], 0.0, None, {}
        )

    def _from_json(self, document: dict[str, Any], what: str) -> Evaluation:
        names = self._objectives
        joint_keys = ("value",) if len(names) == 1 else ("value", "values")  # which hold all the objectives
        notes = respelled(document, (*joint_keys, *names, "violation", "constraints"))
        if joint := [key for key in joint_keys if key in notes and key not in names]:
            given = notes.pop(joint[0])
        elif missing := [name for name in names if name not in notes]:
            raise InputError(f'the JSON in {what} has no "{missing[0]}"')
        else:
            given = {name: notes.pop(name) for name in names}
        if isinstance(given, dict) and set(given) == set(names):
            given = [given[name] for name in names]
        elif given is None or len(names) == 1:
            given = [given] * len(names)
        if not isinstance(given, list) or len(given) != len(names):
            raise InputError(f"the JSON in {what} must have a value for each of {', '.join(names)}")
        violation = notes.pop("violation", None)
        # The constraints stay a note too, which scripts read from an export.
        constraints = _json_constraints(notes.get("constraints"))
        broken = 0.0 if violation in (None, "") else json_number("violation", violation)
        return _evaluation([json_number("value", one) for one in given], broken, constraints, notes)


def _json_constraints(levels: Any) -> list[float] | dict[str, float]:
    if isinstance(levels, dict):
        return {name: json_number("a constraint", one) for name, one in levels.items()}
    listed = [] if levels is None else levels if isinstance(levels, list) else [levels]
    return [json_number("a constraint", one) for one in listed]


def _evaluation(
    values: list[float],
    violation: float,
    constraints: list[float] | dict[str, float] | None,
    notes: Mapping[str, Any],
) -> Evaluation:
    if constraints and violation >= 0:
        levels = constraints.values() if isinstance(constraints, dict) else constraints
        violation += sum(0.0 if level <= 0 else level for level in levels)
    if any(map(math.isnan, values)):
        notes = {"error": "the program gave no value", **notes}
    table = np.array([values] if len(values) > 1 else values)
    return Evaluation(table, [violation], constraints or None, notes=[notes])
