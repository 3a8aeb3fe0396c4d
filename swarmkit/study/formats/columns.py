"""How a study stands in a table: the headings of its columns."""

import re
from collections.abc import Iterable

from swarmkit.io.text import fold_case
from swarmkit.machine.run import Run

OWN_COLUMNS = ("id", "violation", "state", "iteration")

_CONSTRAINT = re.compile(r"constraints?\s*[.:]\s*(\S.*)", re.IGNORECASE | re.DOTALL)


class Columns:
    """The column of each variable and output of a run: its name, unless that is taken, as `id` is."""

    def __init__(self, run: Run) -> None:
        settings, progress = run.store.settings, run.progress
        self.space, self.goal = settings.space, settings.goal
        self.objectives = _columns(settings.objectives, "values", OWN_COLUMNS)
        taken = [*OWN_COLUMNS, "value", *self.objectives.values()]
        self.variables = _columns(settings.space, "params", taken)
        named = (one for one in (*self.goal.names, *progress.output_names) if one not in self.objectives)
        self.outputs = self.objectives | _columns(named, "outputs", [*taken, *self.variables.values()])
        """Of the objectives, and of each output that the goal needs or that was told."""
        self.constraints = list(map(constraint_column, progress.constraint_names))
        """Of the constraints that were told by name."""

    @property
    def to_fill(self) -> list[str]:
        """The columns that a sheet of candidates leaves empty."""
        return [*(self.outputs[name] for name in self.goal.names), *self.constraints]


def _columns(names: Iterable[str], prefix: str, taken: Iterable[str]) -> dict[str, str]:
    columns, reserved = dict.fromkeys(names, ""), set(map(fold_case, taken))
    for name in columns:
        column = name.strip()
        while fold_case(column) in reserved or (column != name and column in columns):
            column = f"{prefix}.{column}"
        columns[name] = column
    return columns


def constraint_column(name: str) -> str:
    """The column of a separate constraint, which is also its name as an output."""
    return f"constraints.{name}"


def constraint_in(column: str) -> str | None:
    """The name of the constraint that a column holds, if it holds one."""
    match = _CONSTRAINT.fullmatch(column)
    return match[1] if match else None
