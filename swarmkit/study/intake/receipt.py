"""What `tell` and `add` did, in words."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from attrs import Factory, define

from swarmkit.errors import short_repr
from swarmkit.io.numbers import is_percentage

from .full_results import FullResult

MAX_LINES = 20


@define
class Receipt:
    """What became of the entries of one file."""

    objectives: list[str]
    results: list[tuple[int, FullResult, str]] = Factory(list)
    """Each result that changed the study, with its id and a remark."""
    counts: dict[str, int] = Factory(dict)
    """How many entries met each fate, by the words for it."""
    remarks: list[str] = Factory(list)
    warnings: list[str] = Factory(list)

    def count(self, fate: str, number: int = 1) -> None:
        self.counts[fate] = self.counts.get(fate, 0) + number

    def lines(self) -> Iterator[str]:
        """The results as they were read, and the remarks and warnings."""
        shown = (f"  id {id}: {self._described(result)}{remark}" for id, result, remark in self.results)
        yield from _first_few(shown, len(self.results))
        yield from _first_few(self.remarks, len(self.remarks))
        yield from self.warnings

    def totals(self) -> str:
        """Such as "Told 4, 2 with no value". The first fate is named even if no entry met it."""
        (verb, done), *others = self.counts.items()
        return ", ".join([f"{verb} {done}", *(f"{count} {fate}" for fate, count in others if count)])

    def _described(self, result: FullResult) -> str:
        parts = ["failed"]
        if not result.has_failed:
            pairs = zip(self.objectives, result.values, strict=True)
            parts = [_as_read(name, value, result.entry.written.get(name, "")) for name, value in pairs]
        if result.violation and not math.isnan(result.violation):
            kept = " (kept; tell a violation of 0 to clear it)" if result.keeps_violation else ""
            parts.append(f"violation {result.violation:g}{kept}")
        parts += [f"{name} {short_repr(note, 30)}" for name, note in list(result.notes.items())[:3]]
        return ", ".join(parts) + (f" at {short_listing(result.entry.params)}" if result.entry.params else "")


def _as_read(name: str, value: float, written: str) -> str:
    source = f" (from {written})" if is_percentage(written) or "," in written else ""
    return f"{name} {repr(value).removesuffix('.0')}{source}"


def short_listing(values: Mapping[str, Any]) -> str:
    """The first few values with their names, to six digits."""
    parts = [f"{name} {value:{'g' if isinstance(value, float) else ''}}" for name, value in values.items()]
    return ", ".join(parts[:8]) + (", ..." if len(parts) > 8 else "")


def _first_few(lines: Iterable[str], count: int) -> Iterator[str]:
    yield from itertools.islice(lines, MAX_LINES)
    if count > MAX_LINES:
        yield f"  and {count - MAX_LINES:,} more"
