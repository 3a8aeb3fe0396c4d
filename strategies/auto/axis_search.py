"""A global search along each variable through the best point.

Where the variables act nearly independently, it finds the best of very many local optima for some dozens of
evaluations a variable. Where they do not, it soon sees so and ends.
"""

import numpy as np
from attrs import evolve, field, frozen

from swarmkit.arrays import Floats, Ints
from swarmkit.core.observations import Observations
from swarmkit.core.steady import SteadySearch

from ..local.model import unit_of
from ..outstanding import Outstanding
from . import settings
from .stage import Stage
from .step import next_positions

JOINT = -1
"""In place of a variable's number, it marks a point where all variables have moved."""


@frozen(eq=False)
class AxisSearch(Stage):
    """Its tables have a row for each variable, and a column for the base and for each pass."""

    name = "search along each variable"

    base: Observations
    """The result that all the lines go through."""
    positions: Floats
    """In coordinates. It is `NaN` where a pass left the variable out."""
    deltas: Floats
    """The value there, less the base's. It is `NaN` until it is known, and for an infeasible point."""
    queue: Floats
    """The points that are still to be handed out."""
    cells: Ints
    """For each point of `queue`, its row and column in the tables."""
    joint_deltas: Floats
    """For each random pass, the delta when all variables take that pass's position at once."""
    outstanding: Outstanding = field(factory=Outstanding)
    """Its notes are cells."""
    last_gain: int = settings.RANDOM_PASSES
    """The latest pass that improved on the best of its row."""
    joined: int = settings.RANDOM_PASSES
    """The latest gain for which the best positions of all variables were tried together."""
    spent: bool = False
    """Is the last pass queued?"""

    @classmethod
    def through(cls, base: Observations, search: SteadySearch) -> "AxisSearch":
        """A search whose lines all go through this feasible result."""
        return cls(
            base=base,
            positions=base.x.T.copy(),
            deltas=np.zeros((search.dim, 1)),
            queue=base.x[:0],
            cells=np.empty((0, 2), dtype=np.int64),
            joint_deltas=np.full(settings.RANDOM_PASSES, np.nan),
        )._with_next_pass(search)

    def round_size(self, search: SteadySearch) -> int:
        return max(len(self.queue), 1)

    def propose(self, count: int, search: SteadySearch) -> tuple[Floats, Stage]:
        stage = self
        while len(stage.queue) < count and not stage.spent:
            stage = stage._with_next_pass(search)
        outstanding = stage.outstanding.with_proposals(search.proposed, stage.cells[:count])
        rest = evolve(stage, queue=stage.queue[count:], cells=stage.cells[count:], outstanding=outstanding)
        return stage.queue[:count], rest

    def update(self, results: Observations, best: Observations, search: SteadySearch) -> Stage:
        own, cells, outstanding = self.outstanding.take_in(results, search)
        if not own.any():
            return evolve(self, outstanding=outstanding)
        new = (results.values[own] - self.base.values) / unit_of(self.base.values)
        new[(results.violations[own] > 0) | ~(np.abs(new) < 1e150)] = np.nan
        rows, columns = cells.T
        deltas, joint_deltas, single = self.deltas.copy(), self.joint_deltas.copy(), rows != JOINT
        deltas[rows[single], columns[single]] = new[single]
        random_joints = ~single & (columns <= settings.RANDOM_PASSES)
        joint_deltas[columns[random_joints] - 1] = new[random_joints]
        gains = single & (new < np.nanmin(self.deltas, axis=1)[rows] - self._resolution()[rows])
        stage = evolve(
            self,
            deltas=deltas,
            joint_deltas=joint_deltas,
            outstanding=outstanding,
            last_gain=int(columns[gains].max(initial=self.last_gain)),
        )
        return stage if len(stage.queue) or len(outstanding) else stage._with_next_pass(search)

    def is_over(self, search: SteadySearch) -> bool:
        return self.spent and not len(self.queue)

    def _resolution(self) -> Floats:
        """For each variable, the least gain that counts. Smaller ones are left to local refinement."""
        sizes = np.sort(np.abs(self.deltas), axis=1)  # NaN comes last
        quartile = np.isfinite(sizes).sum(axis=1) // 4
        rounding = 1e-12 * abs(self.base.values / unit_of(self.base.values))
        resolution: Floats = settings.AXIS_RESOLUTION * sizes[np.arange(len(sizes)), quartile] + rounding
        return resolution

    def _is_separable(self) -> bool:
        """Did moving all variables at once change the value by the sum of their single changes?"""
        singles = self.deltas[:, 1 : 1 + settings.RANDOM_PASSES]
        errors = np.abs(self.joint_deltas - np.nansum(singles, axis=0))
        return bool((errors < settings.SEPARABLE_TOLERANCE * np.nansum(np.abs(singles), axis=0)).all())

    def _with_next_pass(self, search: SteadySearch) -> "AxisSearch":
        """The search with a further pass queued. A pass whose points were all tried is skipped."""
        number, joint, joined = self.positions.shape[1], self.base.x[:0], self.joined
        if number <= settings.RANDOM_PASSES:
            joint = search.uniform(1)
            chosen = joint[0]
        elif number <= settings.RANDOM_PASSES + 2:
            chosen = search.low if number % 2 else search.high
        elif self._is_out_of_patience():
            chosen = np.full(search.dim, np.nan)
        else:
            chosen = next_positions(self.positions, self.deltas, self._resolution(), search)
        last = bool(np.isnan(chosen).all())
        if (
            number > settings.RANDOM_PASSES + 2
            and self.last_gain > joined
            and (last or number % settings.PASSES_TO_A_JOIN == 0)
        ):
            joint = self.positions[np.arange(search.dim), np.nanargmin(self.deltas, axis=1)][None]
            joined = self.last_gain
        stage = evolve(self._with_pass(chosen, joint, search), joined=joined, spent=last)
        return stage if last or len(stage.queue) > len(self.queue) else stage._with_next_pass(search)

    def _is_out_of_patience(self) -> bool:
        number: int = self.positions.shape[1]
        awaited = np.concatenate((self.cells, self.outstanding.notes.reshape(-1, 2)))
        known = int(awaited[:, 1].min(initial=number))  # the passes from this one on have results out
        patience, most = settings.PATIENCE, settings.MAX_PASSES
        if known > settings.RANDOM_PASSES and self._is_separable():
            patience, most = settings.SEPARABLE_PATIENCE, settings.SEPARABLE_MAX_PASSES
        return number > most or (known + number) // 2 > self.last_gain + patience

    def _with_pass(self, chosen: Floats, joint: Floats, search: SteadySearch) -> "AxisSearch":
        """Queue a point for each variable's chosen position, and the `joint` ones, but for any repeats."""
        rows = np.isfinite(chosen).nonzero()[0]
        places, points = np.arange(len(rows)), self.base.x.repeat(len(rows), axis=0)
        points[places, rows] = chosen[rows]
        points = search.snap(np.concatenate((points, joint)))
        column = np.full(search.dim, np.nan)
        column[rows] = points[places, rows]
        column[(column[:, None] == self.positions).any(axis=1)] = np.nan
        wanted = search.untried(points)
        wanted[places] &= np.isfinite(column[rows])
        cells = np.tile((JOINT, self.positions.shape[1]), (len(points), 1))
        cells[places, 0] = rows
        return evolve(
            self,
            positions=np.column_stack((self.positions, column)),
            deltas=np.column_stack((self.deltas, np.full(search.dim, np.nan))),
            queue=np.concatenate((self.queue, points[wanted])),
            cells=np.concatenate((self.cells, cells[wanted])),
        )
