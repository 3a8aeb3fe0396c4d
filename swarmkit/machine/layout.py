"""What the columns of a run's results stand for. It grows with what is told."""

import math
import re

import numpy as np

from swarmkit.core.goal import RESIDUALS
from swarmkit.core.padding import trimmed
from swarmkit.core.readings import Reading, spelt
from swarmkit.errors import InputError, short_repr
from swarmkit.machine.record.store import Store

from .scoring import constraint_name

_POSITION = re.compile(r"[1-9][0-9]{0,8}")
_MAX_SKIPPED_POSITIONS = 100
"""With wider gaps, numbers such as 450 and 550 are names, perhaps of wavelengths."""


class ResultLayout:
    """A working copy, so that a call which is refused changes nothing."""

    def __init__(self, store: Store) -> None:
        self._goal = store.settings.goal
        self._progress = progress = store.progress
        self._columns = {name: column for column, name in enumerate(progress.constraint_names)}
        self._outputs = dict.fromkeys(progress.output_names)
        self._constraint_count, self._residual_count = progress.constraint_count, progress.residual_count
        self._groups, self._curve_length = progress.groups, progress.curve_length

    @property
    def constraint_names(self) -> tuple[str, ...]:
        return tuple(self._columns)

    def aligned(self, reading: Reading) -> Reading:
        """Take note of a result's names, and return it with its constraints in the run's columns.

        Raises:
            InputError: If it has another number of residuals than earlier results.
        """
        self._outputs.update({name: None for name in reading.outputs if name not in self._goal.objectives})
        length = sum(len(one) for one in reading.outputs.values() if not isinstance(one, float))
        self._curve_length = max(self._curve_length, length)
        if reading.kinks:
            self._groups = tuple(reading.kinks.groups.tolist())
        if RESIDUALS in reading.outputs and not self._goal.fit:
            self._count_residuals(reading)
        if (levels := reading.constraints) is None:
            return reading
        if reading.constraint_names:
            columns = self._columns_of(reading)
            levels = np.full(max(columns) + 1, np.nan)
            levels[columns] = reading.constraints
        levels = trimmed(levels)
        self._constraint_count = max(self._constraint_count, 0 if levels is None else len(levels))
        return reading._replace(constraints=levels, constraint_names=())

    def _count_residuals(self, reading: Reading) -> None:
        if (residuals := self._goal.residuals(reading.outputs)) is None:
            return
        if self._residual_count not in (0, len(residuals)):
            raise InputError(
                f"got {len(residuals):,} residuals, and earlier results have {self._residual_count:,}: "
                "give the same differences, in the same order, for every design"
            )
        self._residual_count = len(residuals)

    def _columns_of(self, reading: Reading) -> list[int]:
        names = reading.constraint_names
        if reading.is_dict and all(_POSITION.fullmatch(name) and name not in self._columns for name in names):
            columns = [int(name) - 1 for name in names]
            if max(columns) < max(len(names), self._constraint_count) + _MAX_SKIPPED_POSITIONS:
                return columns
        known, given, columns = dict(self._columns), set(names), []
        for name in names:
            spelling = spelt(name, known)
            columns.append(
                self._columns.setdefault(name if spelling in given else spelling, len(self._columns))
            )
        return columns

    def left_out(self, levels: np.ndarray | None) -> str | None:
        """A warning, if a result with a value and these constraints lacks one that other results had."""
        told = [] if levels is None else levels.tolist()
        told += [math.nan] * (self._progress.constraint_count - len(told))
        lacking = next((column for column, level in enumerate(told) if math.isnan(level)), None)
        if lacking is None:
            return None
        name = short_repr(constraint_name(self.constraint_names, lacking))
        return (
            f"a result has no constraint {name}, which earlier results have, so it counts as kept: if it is "
            "not known yet, tell it later. An output that is named in limits (--limit) is never taken as kept"
        )

    def save(self) -> None:
        progress = self._progress
        progress.constraint_names, progress.output_names = self.constraint_names, tuple(self._outputs)
        progress.constraint_count, progress.residual_count = self._constraint_count, self._residual_count
        progress.groups, progress.curve_length = self._groups, self._curve_length
