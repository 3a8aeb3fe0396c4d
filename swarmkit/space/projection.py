"""Moves designs to nearby ones that fulfil given comparisons, by the Gauss-Newton method."""

from collections.abc import Sequence

import numpy as np

from swarmkit.arrays import Bools, Floats

from .clauses import TOLERANCE, Literal
from .formulas import names_in
from .linear import linear_difference
from .polytope import TINY
from .space import Space, designs_of
from .syntax import Node
from .variables import Choice

_MAX_ITERATIONS = 30
_SPACING = 1e-7  # of the finite differences, as a share of a variable's range
_MARGIN, _STRICT_MARGIN = 1e-11, 1e-9
"""How far inside `<=` and `<` a design is put, as a share of the size of their terms."""


class Projection:
    """The projection of some designs, which it changes in place. It may end where a comparison fails.

    Args:
        space: The variables.
        rows: The designs. Steps are ignored.
        low: The least value of each variable, in each design.
        high: The greatest value. A variable does not move where the two are equal.
    """

    def __init__(self, space: Space, rows: Floats, low: Floats, high: Floats) -> None:
        self._space, self._rows = space, rows
        self._low, self._high = (np.broadcast_to(side, rows.shape).copy() for side in (low, high))
        self._columns = {name: column for column, name in enumerate(space)}
        self._logs = np.array([not isinstance(one, Choice) and one.log for one in space.values()])
        self._choices = np.array([isinstance(one, Choice) for one in space.values()])
        least, most = space.bounds.T
        self._widths = most - least
        self._widths[self._logs] = np.log(most[self._logs] / least[self._logs])

    def fulfil(self, literals: Sequence[Literal]) -> None:
        """Fulfil options and bounds at once, so that a share is exactly 0, and then the other comparisons."""
        smooth = []
        for literal in literals:
            kinds = sorted(part.kind for part in literal.node.parts)
            if not literal.needed.any():
                continue
            if literal.node.kind == "member":
                self._choose(literal)
            elif kinds == ["name", "number"] and (literal.node.kind == "<=" or literal.is_wanted):
                self._narrow(literal)
            else:
                smooth.append(literal)
        places = np.arange(len(self._rows) if smooth else 0)
        with np.errstate(all="ignore"):
            for _ in range(_MAX_ITERATIONS):
                if not len(places):
                    break
                places = self._step(places, smooth)

    def _choose(self, literal: Literal) -> None:
        """Take the nearest option that will do, and keep it from then on."""
        name, matches = literal.node.value
        column, options = self._columns[name], np.flatnonzero(np.array(matches) == literal.is_wanted)
        if len(options):
            values = self._rows[:, column]
            nearest = options[abs(values[:, None] - options).argmin(axis=1)]
            can_move = literal.needed & (self._low[:, column] < self._high[:, column])
            values[can_move] = nearest[can_move]

    def _narrow(self, literal: Literal) -> None:
        """A comparison of a variable with a number is a further bound."""
        left, right = literal.node.parts
        name, number = (left.value, right.value) if left.kind == "name" else (right.value, left.value)
        column, places = self._columns[name], literal.needed
        low, high = self._low[:, column], self._high[:, column]
        is_upper = (left.kind == "name") == literal.is_wanted
        margin = _MARGIN * abs(number) * (self._logs[column] and literal.node.kind == "<=")
        if not literal.is_wanted:
            step = getattr(self._space[name], "step", None)
            margin = 0.51 * step if step else _STRICT_MARGIN * (abs(number) or self._widths[column])
        if is_upper or literal.node.kind == "==":
            high[places] = np.clip(number - margin, low, high)[places]
        if not is_upper or literal.node.kind == "==":
            low[places] = np.clip(number + margin, low, high)[places]
        np.clip(self._rows[:, column], low, high, out=self._rows[:, column])

    def _step(self, places: np.ndarray, literals: Sequence[Literal]) -> np.ndarray:
        """Take one step. Returns those of the places that are neither finished nor stuck."""
        rows, low, high = self._rows[places], self._low[places], self._high[places]
        scales = np.where(self._logs, rows, 1) * self._widths * (low < high) * ~self._choices
        residuals, jacobian, is_broken = self._linearised(rows, scales, places, literals)
        move = _least_norm(jacobian, residuals)
        blocked = ((rows <= low) & (move < 0)) | ((rows >= high) & (move > 0))
        if blocked.any():
            move = _least_norm(jacobian * ~blocked[:, None], residuals)
        moved = np.clip(rows + np.nan_to_num(move * scales), low, high)
        going = is_broken & (moved != rows).any(axis=1)
        self._rows[places[going]] = moved[going]
        return places[going]  # type: ignore[no-any-return]

    def _least_step(self, comparison: Node) -> float:
        """The least change of a linear comparison by one step; 0 unless all its variables have steps."""
        terms = (linear_difference(comparison) or {}).items()
        steps = (abs(one) * (getattr(self._space[name], "step", None) or 0) for name, one in terms if name)
        return min(steps, default=0.0)

    def _linearised(
        self, rows: Floats, scales: Floats, places: np.ndarray, literals: Sequence[Literal]
    ) -> tuple[Floats, Floats, Bools]:
        """The residuals and slopes of the comparisons that are broken or bind, and whether any is broken."""
        designs, is_broken = designs_of(self._space, rows), np.zeros(len(rows), dtype=bool)
        residuals = np.zeros((len(rows), len(literals)))
        jacobian = np.zeros((len(rows), len(literals), len(self._columns)))
        for place, (node, is_wanted, needed) in enumerate(literals):
            gap, size, _ = designs.difference(node)
            if node.kind == "==" and is_wanted:
                residual, broken, binds = gap, abs(gap) > TOLERANCE / 2 * size, np.True_
            else:
                sign = 1 if is_wanted else (np.where(gap < 0, 1, -1) if node.kind == "==" else -1)
                margin = (_MARGIN if is_wanted else _STRICT_MARGIN) * (size + (size == 0) * (not is_wanted))
                if not is_wanted:
                    margin = np.maximum(margin, self._least_step(node))
                residual, broken = gap + sign * margin, sign * gap > -margin / 2
                binds = sign * gap > -1.001 * margin - _STRICT_MARGIN * size
            held = needed[places] & binds & np.isfinite(gap)
            if held.any() and (
                names := [name for name in names_in(node) if not self._choices[self._columns[name]]]
            ):
                columns = [self._columns[name] for name in names]
                shifts = _SPACING * np.eye(len(names))[:, :, None] * scales[:, columns].T[:, None]
                probes = dict(zip(names, rows[:, columns].T[:, None] + shifts, strict=True))
                slopes = (designs.moved(probes).difference(node).value - gap).T / _SPACING
                jacobian[:, place, columns] = np.where(held[:, None] & np.isfinite(slopes), slopes, 0)
                residuals[:, place] = np.where(held, residual, 0)
                is_broken |= held & broken
        return residuals, jacobian, is_broken


def _least_norm(jacobian: Floats, residuals: Floats) -> Floats:
    """For each design, the shortest move that cancels the residuals, or comes closest to that."""
    norms = abs(jacobian).max(axis=2) + TINY
    jacobian, residuals = jacobian / norms[:, :, None], np.where(norms > TINY, residuals / norms, 0)
    system = np.einsum("nmd,nkd->nmk", jacobian, jacobian) + 1e-10 * np.eye(residuals.shape[1])
    multipliers = np.linalg.solve(system, np.clip(residuals, -1e6, 1e6)[:, :, None])[:, :, 0]
    return -np.einsum("nm,nmd->nd", multipliers, jacobian)  # type: ignore[no-any-return]
