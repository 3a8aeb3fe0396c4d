"""Version 2 of checkpoints and studies, which had no outputs, and in which only added trials lay outside."""

from typing import Any

import numpy as np

from swarmkit.machine.record.table import ADDED, OUTSIDE, TrialTable
from swarmkit.machine.settings import Settings
from swarmkit.space.points import rows_anywhere

OUTSIDE_ORIGIN = 3
"""The origin of an added result whose design was not in the space."""


def upgraded_progress(data: dict[str, Any], added: int, constraint_count: int) -> dict[str, Any]:
    """The stored counters, with those that version 2 left to be counted."""
    counters = dict(data)
    enqueued = max(counters.pop("starts") - counters["handed_out"], 0)
    return counters | {
        "added": added,
        "enqueued": min(enqueued, counters["proposed"] - counters["handed_out"]),
        "edits": counters["corrections"],
        "constraint_count": constraint_count,
    }


def upgrade_trials(settings: Settings, table: TrialTable) -> None:
    """Flag the trials outside the space, and give their rows the numbers that were `NaN`."""
    for row in np.flatnonzero(table.origins == OUTSIDE_ORIGIN).tolist():
        table.origins[row], table.flags[row] = ADDED, OUTSIDE
        if params := table.results.details_at(row).params:
            table.x[row] = rows_anywhere(settings.space, params, "a stored design")[0][0]
