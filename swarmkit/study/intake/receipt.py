"""What `tell` and `add` did, in words."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from attrs import Factory, define

from swarmkit.core.goal import Goal
from swarmkit.core.results import Trial
from swarmkit.errors import id_ranges, short_repr
from swarmkit.io.numbers import is_percentage
from swarmkit.study.formats.columns import constraint_in
from swarmkit.study.formats.entries import ResultEntry
from swarmkit.study.formats.export import broken_limits

MAX_LINES = 20
NO_VALUE = "with no value"

_MAX_LISTED = 8


class Change(NamedTuple):
    """An entry that changed the study, and its trial as that is now."""

    entry: ResultEntry
    trial: Trial
    remark: str = ""


@define
class Receipt:
    """What became of the entries of one file."""

    goal: Goal
    counts: dict[str, int]
    """How many entries met each fate, by the words for it."""
    changes: list[Change] = Factory(list)
    remarks: list[str] = Factory(list)
    warnings: list[str] = Factory(list)

    def count(self, fate: str, number: int = 1) -> None:
        self.counts[fate] = self.counts.get(fate, 0) + number

    def lines(self) -> Iterator[str]:
        """The results as they were read, and the remarks and warnings."""
        yield from _first_few(map(self._described, self.changes), len(self.changes))
        yield from _first_few(self.remarks, len(self.remarks))
        yield from self._missing_outputs()
        yield from _first_few(self.warnings, len(self.warnings))

    def totals(self) -> str:
        """Such as "Told 4, 2 with no value". The first fate is named even if no entry met it."""
        (verb, done), *others = self.counts.items()
        return ", ".join([f"{verb} {done}", *(f"{count} {fate}" for fate, count in others if count)])

    def _missing_outputs(self) -> Iterator[str]:
        trials = (change.trial for change in self.changes)
        partial = [trial for trial in trials if trial.outputs and trial.state in ("partial", "pending")]
        for name in self.goal.names:
            if ids := [trial.id for trial in partial if name not in trial.outputs]:
                yield f"No {name} yet for id {id_ranges(ids)}: give it later, in the same way."

    def _described(self, change: Change) -> str:
        entry, trial, remark = change
        outputs = {name: trial.outputs[name] for name in entry.outputs if name in trial.outputs}
        if trial.value is not None and not outputs.keys() & self.goal.objectives.keys():
            outputs = dict(zip(self.goal.objectives, trial.values, strict=True)) | outputs
        outputs.pop("violation", None)
        parts = ["failed"] if trial.state == "failed" else []
        for name, given in itertools.islice(outputs.items(), _MAX_LISTED):
            parts.append(_as_read(name, given, entry.written.get(name, "")))
        if broken := broken_limits(self.goal, trial.outputs):
            remark += f", breaks {' and '.join(broken)}"
        elif trial.violation and math.isfinite(trial.violation):
            is_given = "violation" in entry.outputs or any(map(constraint_in, entry.outputs))
            kept = "" if is_given else " (kept; tell a violation of 0 to clear it)"
            parts.append(f"violation {trial.violation:g}{kept}")
        parts += [f"{name} {short_repr(note, 30)}" for name, note in list(entry.notes.items())[:3]]
        design = f" at {short_listing(trial.params)}" if entry.params else ""
        return f"  id {trial.id}: {', '.join(parts)}{design}{remark}"


def _as_read(name: str, given: float | list[float], written: str) -> str:
    if isinstance(given, list):
        return f"{name} ({len(given):,} numbers)"
    source = f" (from {written})" if is_percentage(written) or "," in written else ""
    return f"{name} {repr(given).removesuffix('.0')}{source}"


def short_listing(values: Mapping[str, Any]) -> str:
    """The first few values with their names, to six digits. Inactive variables are left out."""
    given = ((name, value) for name, value in values.items() if value is not None)
    parts = [f"{name} {value:{'g' if isinstance(value, float) else ''}}" for name, value in given]
    return ", ".join(parts[:_MAX_LISTED]) + (", ..." if len(parts) > _MAX_LISTED else "")


def _first_few(lines: Iterable[str], count: int) -> Iterator[str]:
    yield from itertools.islice(lines, MAX_LINES)
    if count > MAX_LINES:
        yield f"  and {count - MAX_LINES:,} more"
