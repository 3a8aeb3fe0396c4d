"""The table of trials, with their notes and corrections, and the table of revisions."""

import datetime
import json
import math
from collections.abc import Sequence

import numpy as np

from swarmkit.arrays import Ints
from swarmkit.core.results import Correction
from swarmkit.documents.cells import text
from swarmkit.documents.model import ReportTable, Section
from swarmkit.machine.record.table import ADDED, POLISH

from .data import MAX_COLUMNS, StudyData

_MAX_NOTE = 300
_MAX_REVISIONS = 200


def short_number(number: float, digits: int = 6) -> str:
    """A number as people write it: 80 and 0.3, and no more than so many digits of any other."""
    return str(int(number)) if abs(number) < 1e15 and number == int(number) else f"{number:.{digits}g}"


def with_error(number: float, error: float) -> str:
    """An estimate to the second digit of its error, as in 74.21 ± 0.45. An exact one has six digits."""
    if not (0 < error < math.inf and math.isfinite(number)):
        return short_number(number)
    last = math.floor(math.log10(error)) - 1
    if -9 <= last <= 6:
        return " ± ".join(f"{round(one, -last):z.{max(-last, 0)}f}" for one in (number, error))
    digits = math.floor(math.log10(abs(number) or error)) - last + 1
    return f"{number:.{min(max(digits, 1), 15)}g} ± {error:.2g}"


def revision_sections(data: StudyData) -> list[Section]:
    """What was revised, and when."""
    rows = [
        [text(local_time(one.changed_at) if one.changed_at else ""), text(f"{one.trials:,}")]
        + [text(words[:_MAX_NOTE] or "none") for words in change]
        for one in data.settings.revisions
        for change in one.changes
    ]
    if not rows:
        return []
    words = "The page judges every result by today’s bounds, rules and limits."
    if outside := int((data.outside & ~data.cancelled & ~data.pending).sum()):
        words += f" Results outside them ({outside:,}) still teach the model, but cannot be the best."
    columns = ["when", "trials by then", "what", "was", "became"]
    notes = [f"These are the latest {_MAX_REVISIONS} of {len(rows):,}."] * (len(rows) > _MAX_REVISIONS)
    table = ReportTable("revisions", "Each change", columns, rows[-_MAX_REVISIONS:], notes, labels=5)
    return [Section("Revisions", [words], [table])]


def trial_sections(data: StudyData) -> list[Section]:
    """The sortable table, if there is any trial."""
    if not len(ids := data.shown):
        return []
    words = "The best come first. Click a heading to sort by it, or a row to mark that trial in the figures."
    if len(ids) < len(data):
        words += (
            f" These are {len(ids):,} of the {len(data):,} trials: the best, the latest, an even sample, and "
            "some of those that are failed, pending, partial, noted or corrected. "
            "swarmkit export writes them all."
        )
    return [Section("Trials", [words], [trial_table(data, ids, "trials", "The trials", ())])]


def trial_table(data: StudyData, ids: Ints, name: str, title: str, notes: Sequence[str]) -> ReportTable:
    """A sortable table. A column that is empty for all these trials is left out."""
    rows = ids.tolist()
    params = [data.details[id].params or _params(data, id) for id in rows]
    variables = data.names[:MAX_COLUMNS]
    columns: list[tuple[str, list[str]]] = [("trial", [str(id) for id in rows])]
    columns += [(one, [_number(data.outputs[one][id], 7) for id in rows]) for one in data.tabled_outputs]
    columns += [(one, [_setting(design.get(one, "")) for design in params]) for one in variables]
    violations = np.where(data.unmeasured | (data.violations == 0), np.nan, data.violations)
    optional = [
        ("violation", [_number(violations[id], 4) for id in rows]),
        ("state", [_state(data, id) for id in rows]),
        ("notes and corrections", [_remarks(data, id) for id in rows]),
    ]
    columns += [(heading, cells) for heading, cells in optional if any(cells)]
    table = [list(map(text, row)) for row in zip(*(cells for _, cells in columns), strict=True)]
    if len(variables) < len(data.space):
        notes = [*notes, f"Only the first {len(variables)} variables have a column."]
    return ReportTable(name, title, [heading for heading, _ in columns], table, notes, sortable=True)


def _params(data: StudyData, id: int) -> dict[str, object]:
    return {} if np.isnan(data.x[id]).any() else data.space.params(data.x[id])


def _number(number: float, digits: int) -> str:
    return "" if math.isnan(number) else short_number(number, digits)


def _setting(value: object) -> str:
    if value is None:  # an inactive variable
        return ""
    return short_number(value) if isinstance(value, float) else str(value)[:_MAX_NOTE]


def _state(data: StudyData, id: int) -> str:
    states = {
        "cancelled": data.cancelled[id],
        "pending": data.pending[id],
        "failed": data.failed[id],
        "partial": data.partial[id],
        "infeasible": data.violations[id] > 0 and not data.unmeasured[id] and not data.cancelled[id],
        "outside the space": data.outside[id],
        "added": data.origins[id] == ADDED,
        "polish": data.origins[id] == POLISH,
    }
    return ", ".join(state for state, holds in states.items() if holds)


def _remarks(data: StudyData, id: int) -> str:
    details = data.details[id]
    notes = "; ".join(f"{name}: {_note(note)}" for name, note in (details.notes or {}).items())
    notes = notes if len(notes) <= _MAX_NOTE else notes[:_MAX_NOTE] + "…"
    return "; ".join(filter(None, [notes, *map(_correction, details.corrections[-5:])]))


def _note(note: object) -> str:
    return json.dumps(note, ensure_ascii=False) if isinstance(note, list | dict) else _setting(note)


def _correction(old: Correction) -> str:
    was = ", ".join(short_number(value, 7) for value in old.values) or "failed"
    if old.violation:
        was += f" with a violation of {short_number(old.violation, 4)}"
    return f"corrected: was {was}" + (f" until {local_time(old.changed_at)}" if old.changed_at else "")


def local_time(seconds: float) -> str:
    """A time in seconds since 1970, to the minute, in this computer's zone."""
    return f"{datetime.datetime.fromtimestamp(seconds):%Y-%m-%d %H:%M}"
