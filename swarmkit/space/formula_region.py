"""The designs that keep rules of any arithmetic and logic. They are found by local search."""

import functools
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from swarmkit.arrays import Bools, Floats

from .clauses import TOLERANCE, Planner
from .designs import FALSE
from .formulas import names_in
from .polytope import NUMBERS_AT_A_TIME
from .projection import Projection
from .region import Region, near_anchors
from .space import Space, designs_of, subspace
from .steps import Steps
from .syntax import Node
from .variables import Choice

_EFFORTS = ((256, 0), (4096, 32), (200_000, 256))
"""Random draws, and starts of a local search, in the ever longer searches for a first design."""
_MAX_WORK = 3e7  # draws times the size of the rules
_MAX_ANCHORS, _MAX_REPAIRED_DRAWS = 256, 4096
_OVERSAMPLING, _MAX_SPARE_DRAWS = 30, 4000
_MAX_OPTIONS_TRIED = 64
_SPARE_MOVES = 4  # beyond one for each variable


class FormulaRegion:
    """The allowed designs, as rows with the values of those variables that matter to some rule.

    Args:
        space: All the variables.
        statements: The rules.
        fixed: The number in `x` of each variable that must not move.
        linear: The region of the linear ones among the rules, if there are any.
    """

    def __init__(
        self, space: Space, statements: Sequence[Node], fixed: Mapping[str, float], linear: Region | None
    ) -> None:
        self._statement, self._linear = Node("and", tuple(statements)), linear
        self._space = part = subspace(space, names_in(self._statement))
        self.columns = np.flatnonzero([name in part for name in space])
        """The places of its variables in a row of `x`."""
        self._low, self._high = part.bounds.T
        self._logs = np.array([not isinstance(one, Choice) and one.log for one in part.values()])
        self._choices = np.array([isinstance(one, Choice) for one in part.values()])
        ranges: dict[int, tuple[float, float, float]] = {}
        for column, (name, one) in enumerate(part.items()):
            if name in fixed:
                self._low[column] = self._high[column] = fixed[name]
            elif isinstance(one, Choice):
                ranges[column] = (0, len(one.options) - 1, 1)
            elif one.step:
                ranges[column] = (one.low, one.high, one.step)
        self._stepped = np.isin(np.arange(len(part)), list(ranges))
        self._steps = Steps(list(ranges.values()))
        self._high[self._stepped] = self._steps.top
        self._size = sum(1 for _ in self._statement.walk()) + len(part)

    def contains(self, rows: Floats, tolerance: float = TOLERANCE) -> Bools:
        """Does each design keep every rule? The bounds are not checked."""
        return designs_of(self._space, rows).truth(self._statement, tolerance) > FALSE

    def is_empty(self, is_thorough: bool = True) -> bool:
        """Can no design be found?"""
        return not any(len(self._search(*effort)) for effort in (_EFFORTS if is_thorough else _EFFORTS[:-1]))

    def margins(self, row: Floats) -> Callable[[Floats], Floats]:
        """The inequalities by which a design keeps the rules: a function with a column `g >= 0` for each."""
        designs, planner = designs_of(self._space, row[None]), self._planner
        literals = planner.plan(designs, self._statement).literals
        chosen = [one for one in literals if one.needed[0] and one.node.kind == "<="]

        @np.errstate(all="ignore")
        def margins(rows: Floats) -> Floats:
            moved = designs.moved(dict(zip(self._space, rows.T, strict=True)))
            found = np.empty((len(rows), len(chosen)))
            for column, (node, is_wanted, _) in enumerate(chosen):
                sign = -1 if is_wanted else 1
                found[:, column] = sign * moved.difference(node).value / planner.spread(node)
            return np.nan_to_num(found, nan=-1, posinf=-1, neginf=-1)

        return margins

    def nearest(self, points: Floats) -> Floats:
        """For each point, a design of the region that is close to it."""
        points = np.clip(points, self._low, self._high)
        width = self._high - self._low
        return near_anchors(points, self._attempt, self.contains, lambda: self._anchors, width)

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        """So many designs: evenly spread if enough random ones keep the rules, and else repaired ones."""
        draws = self._draw(rng, min(_OVERSAMPLING * count, count + _MAX_SPARE_DRAWS))
        kept = self.contains(draws)
        if (missing := count - int(kept.sum())) <= 0:
            return draws[kept][:count]
        # Repaired designs lie on the region's edge, and points between two of them often lie inside it.
        edge = self.nearest(draws[~kept][: min(missing + 1, _MAX_REPAIRED_DRAWS)])
        inner = self._rounded(edge + rng.random((len(edge), 1)) * (np.roll(edge, 1, axis=0) - edge))
        inner[:, self._choices] = edge[:, self._choices]
        designs = np.where(self.contains(inner)[:, None], inner, edge)
        return rng.permutation(np.concatenate((draws[kept], designs[np.arange(missing) % len(designs)])))

    def project(self, points: Floats, movable: Bools) -> Floats:
        """The points moved towards the rules, whatever the steps. They may still break one."""
        points = points.copy()
        low, high = np.where(movable, self._low, points), np.where(movable, self._high, points)
        plan = self._planner.plan(designs_of(self._space, points), self._statement)
        Projection(self._space, points, low, high).fulfil(plan.literals)
        return points

    def made_exact(self, rows: Floats) -> Floats:
        """Allowed designs. One that breaks an inequality by a rounding error moves inside, if reals can."""
        if len(places := np.flatnonzero(~self.contains(rows, 0))):
            rows, moved = rows.copy(), self.project(rows[places], ~self._stepped)
            is_exact = self.contains(moved, 0)
            rows[places[is_exact]] = moved[is_exact]
        return rows

    def _draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Random designs that keep the steps and the linear rules."""
        low, high, logs = self._low.copy(), self._high.copy(), self._logs
        low[self._stepped & ~logs] -= self._steps.size[~logs[self._stepped]] / 2
        high[self._stepped] += self._steps.size / 2
        shares = rng.random((count, len(low)))
        draws = low + shares * (high - low)
        draws[:, logs] = low[logs] * (high[logs] / low[logs]) ** shares[:, logs]
        if self._linear is not None:  # its designs cost more, and are used several times over
            designs = self._linear.sample(rng, min(count, _MAX_SPARE_DRAWS))
            draws[:, np.isin(self.columns, self._linear.columns)] = designs[np.arange(count) % len(designs)]
        return self._rounded(draws)

    def _rounded(self, points: Floats) -> Floats:
        designs = np.clip(points, self._low, self._high)
        designs[:, self._stepped] = self._steps.round(designs[:, self._stepped])
        return designs

    @functools.cached_property
    def _planner(self) -> Planner:
        box = np.random.default_rng(0).uniform(self._low, self._high, (64, len(self._low)))
        return Planner(designs_of(self._space, self._rounded(box)))

    def _search(self, draws: int, starts: int) -> Floats:
        """Some designs, or none. They are the same in every process."""
        points = self._draw(np.random.default_rng(0), min(draws, int(_MAX_WORK / self._size)))
        starts = min(starts, max(int(_MAX_WORK / 1000 / self._size), 4))
        found = points[self.contains(points)]
        if starts and len(found) < _MAX_ANCHORS:
            designs = self._attempt(points[:starts])
            found = np.concatenate((found, designs[self.contains(designs)]))
        return found[:_MAX_ANCHORS]

    @functools.cached_property
    def _anchors(self) -> Floats:
        anchors = np.concatenate([self._search(*effort) for effort in _EFFORTS[:-1]])
        are_few = len(anchors) < _MAX_ANCHORS // 8
        return np.vstack((anchors, self._search(*_EFFORTS[-1]))) if are_few else anchors

    def _attempt(self, points: Floats) -> Floats:
        """Project and round, and then move reals and steps in turn, for as long as a rule is broken."""
        every, reals = np.ones_like(self._stepped), ~self._stepped & (self._low < self._high)
        make_up = [lambda rows: self.project(rows, reals)] if reals.any() else []
        stages: list[Callable[[Floats], Floats]]
        stages = [lambda rows: self._rounded(self.project(rows, every)), *make_up, self._descend, *make_up]
        points = points.copy()
        points[:, self._choices] = points[:, self._choices].round()
        places, size = np.arange(len(points)), max(NUMBERS_AT_A_TIME // (self._size * len(self._low) * 4), 1)
        for stage in stages:
            for start in range(0, len(places), size):
                points[places[start : start + size]] = stage(points[places[start : start + size]])
            places = places[~self.contains(points[places])]
        return points

    @functools.cached_property
    def _moves(self) -> tuple[np.ndarray, Floats]:
        """The column and the size of each move: 1, 2, 4, ... steps, to another option, or to a bound."""
        moves = []
        units = np.zeros(len(self._low))
        units[self._stepped] = self._steps.size
        for column, (unit, width) in enumerate(zip(units, self._high - self._low, strict=True)):
            sizes = [width]
            if unit:
                steps = round(width / unit)
                near = range(1, min(steps, _MAX_OPTIONS_TRIED if self._choices[column] else 3) + 1)
                sizes = [
                    unit * count for count in sorted({*near, *(2**n for n in range(steps.bit_length()))})
                ]
            moves += [(column, sign * size) for size in sizes if size for sign in (-1, 1)]
        columns, sizes_ = np.array(moves).reshape(-1, 2).T
        return columns.astype(int), sizes_

    def _descend(self, rows: Floats) -> Floats:
        """Change one variable at a time, by the move that brings the design closest to keeping the rules."""
        (columns, sizes), places = self._moves, np.arange(len(rows))
        lengths = abs(sizes) / (self._high - self._low)[columns]
        costs = self._costs(rows)
        for _ in range(len(self._low) + _SPARE_MOVES if len(columns) else 0):
            trials = np.repeat(rows[places, None], len(columns), axis=1)
            trials[:, np.arange(len(columns)), columns] += sizes
            trials = self._rounded(trials.reshape(-1, len(self._low)))
            trial_costs = self._costs(trials).reshape(len(places), -1)
            best = (trial_costs + 1e-7 * lengths).argmin(axis=1) + len(columns) * np.arange(len(places))
            improves = trial_costs.flat[best] < costs[places] * (1 - 1e-9)
            places, best = places[improves], best[improves]
            rows[places], costs[places] = trials[best], trial_costs.flat[best]
            if not len(places := places[costs[places] > 0]):
                break
        return rows

    def _costs(self, rows: Floats) -> Floats:
        return self._planner.plan(designs_of(self._space, rows), self._statement).cost
