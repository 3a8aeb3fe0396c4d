"""The section on failures: where they gather, and their reasons."""

import re
from typing import NamedTuple

import numpy as np
import scipy  # its statistics take a second to load, and most pages need none

from swarmkit.arrays import Bools, Floats
from swarmkit.documents.cells import counted, listed, text
from swarmkit.documents.model import ReportTable, Section
from swarmkit.space.space import active
from swarmkit.space.variables import Choice

from .data import StudyData
from .trials import short_number

_MAX_REASONS = 12


def failure_sections(data: StudyData) -> list[Section]:
    """Where trials fail, and with which errors."""
    if not data.failed.any():
        return []
    words = f"{int(data.failed.sum()):,} of {counted(len(data.finished), 'trial')} failed."
    if data.complete.any():
        words += f" {failure_region(data) or 'No single variable sets them apart by more than chance would.'}"
    alike: dict[str, list[int]] = {}
    reasons = {id: _reason(data, id) for id in np.flatnonzero(data.failed).tolist()}
    for id, reason in reasons.items():
        alike.setdefault(re.sub(r"[-+]?\d[\d.e+-]*", "#", reason), []).append(id)
    groups = sorted(alike.values(), key=len, reverse=True)
    rows = [
        [text(reasons[ids[0]]), text(f"{len(ids):,}"), text(listed(list(map(str, ids)), 4))]
        for ids in groups[:_MAX_REASONS]
    ]
    note = "Errors that differ only in their numbers count as one."
    if len(groups) > _MAX_REASONS:
        note += f" These are the commonest {_MAX_REASONS} of {len(groups):,}."
    table = ReportTable("failures", "Why they failed", ["reason", "count", "trials"], rows, [note])
    return [Section("Failures", [words], [table])]


def _reason(data: StudyData, id: int) -> str:
    details = data.details[id]
    notes = {name.lower(): note for name, note in (details.notes or {}).items()}
    given = next(filter(None, map(notes.get, ("error", "note", "notes", "comment", "remark"))), None)
    if given is None:
        return "withdrawn by a correction" if details.corrections else "no reason was given"
    return " ".join(str(given).split())[:300]


def failure_region(data: StudyData) -> str | None:
    """The condition on one variable, or on the id, that best sets the failures apart, unless by chance."""
    ids, failed = data.finished, data.failed[data.finished]
    regions = [_region("the trial’s id", ids.astype(float), failed, [])]
    x = np.where(active(data.space, data.x[ids]), data.x[ids], np.nan)
    for column, (name, variable) in enumerate(data.space.items()):
        options = [str(one) for one in variable.options] if isinstance(variable, Choice) else []
        regions.append(_region(name, x[:, column], failed, options))
    best = max(regions)
    # Fisher's exact test.
    p = scipy.stats.hypergeom.sf(best.failures - 1, len(ids), int(failed.sum()), best.trials)
    if not best.trials or p * sum(region.tried for region in regions) >= 0.05:  # Bonferroni's correction
        return None
    return (
        f"Failures gather where {best.condition}: {best.failures:,} of those {best.trials:,} trials failed, "
        f"and {int(failed.sum()) - best.failures:,} of the other {len(ids) - best.trials:,}."
    )


class _FailureRegion(NamedTuple):
    score: float = 0.0
    condition: str = ""
    trials: int = 0
    failures: int = 0
    tried: int = 0
    """The number of conditions of which this is the best."""


def _region(name: str, numbers: Floats, failed: Bools, options: list[str]) -> _FailureRegion:
    """A trial whose number is `NaN`, as the variable is inactive, is in no region."""
    exists = ~np.isnan(numbers)
    levels, places = np.unique(numbers[exists], return_inverse=True)
    if len(levels) < 2:
        return _FailureRegion()
    trials, failures = np.bincount(places), np.bincount(places, failed[exists])
    if not options:  # at most each level, and then at least each level
        trials, failures = (
            np.append(one.cumsum()[:-1], one[::-1].cumsum()[::-1][1:]) for one in (trials, failures)
        )
    scores = (failures - trials * failed.mean()) / np.sqrt(trials * (len(numbers) - trials))
    best = int(scores.argmax())
    if options:
        condition = f"{name} is {options[int(levels[best])]}"
    elif best < len(levels) - 1:
        condition = f"{name} is {short_number(levels[best])} or less"
    else:
        condition = f"{name} is {short_number(levels[best - len(levels) + 2])} or more"
    return _FailureRegion(float(scores[best]), condition, int(trials[best]), int(failures[best]), len(scores))
