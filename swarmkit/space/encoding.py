"""Coordinates together with all that limits the designs: rules, fixed settings and a list of candidates."""

import copy
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from swarmkit.arrays import Bools, Floats, Ints
from swarmkit.errors import InputError, did_you_mean, short_repr

from .allowed import Allowed, all_rules
from .candidates import CandidateList, ListedDesigns
from .coordinates import Coordinates
from .formulas import bind
from .points import rows_inside
from .rules import Rule
from .space import Space, conditions_of, reset_inactive, scope_of
from .syntax import Node
from .variables import Real, to_number

_TYPED_ROUNDING = 1e-9
"""How far a design that a user gives may break a rule, as a share of the size of the rule's terms."""

_RESIDUE = 1e-13
"""What a projection may leave of a value that should be on its bound, as a share of the range."""

_MAX_MISS = 0.01
"""A measured setting that misses a bound or a rule by more than this share is a design of another space."""


class Encoding(Coordinates):
    """Maps between coordinates, which strategies move, and the allowed rows of `x`, which users evaluate.

    Args:
        space: The variables.
        rules: The texts of the rules that every candidate must keep.
        candidates: The only designs that may be asked. Those outside the bounds or the rules are left out.

    Raises:
        InputError: If a rule cannot be read, or no design is left.
    """

    def __init__(
        self, space: Space, rules: Sequence[str] = (), candidates: CandidateList | None = None
    ) -> None:
        super().__init__(space)
        self._rules = all_rules(space, rules)
        self._allowed = Allowed(space, self._rules, {}) if self._rules else None
        self.fixed: Bools = np.zeros(len(space), dtype=bool)
        """Which variables `with_fixed` holds."""
        self.has_fixed = False
        self.fixed_coordinates: Floats = np.full(len(space), np.nan)
        """Where it holds them; `NaN` for the others."""
        self._fixed_row = self.fixed_coordinates
        # Clipping to one number is quicker than to a row of equal ones.
        self._floor, self._ceiling = (
            side[0, ...] if (side == side[0]).all() else side for side in (self.low, self.high)
        )
        self.listed: ListedDesigns | None = None
        """The usable rows of the list of candidates, if there is one."""
        if candidates is not None:
            self._take_list(candidates.rows_in(space))
        elif self._allowed:
            self._allowed.check_not_empty()

    def _take_list(self, rows: Floats) -> None:
        rows = rows[self.contains(rows)]
        if not len(rows):
            raise InputError("no row of candidates is within the variables' bounds and keeps the rules")
        # A column that only names the rows tells a model nothing, so it counts as having one level.
        labels = np.zeros_like(self.categorical)
        for column in np.flatnonzero(self.categorical & (self.levels >= len(rows))):
            labels[column] = len(np.unique(rows[:, column])) == len(rows)
        if np.ptp(rows[:, ~labels], axis=0).any():
            self.levels = np.where(labels, 1.0, self.levels)
            self.levels.setflags(write=False)
        # With a copy there is no cycle of references, which would keep a long list in memory after its run.
        self.listed, self.is_identity = ListedDesigns(rows, copy.copy(self)), False

    def with_fixed(self, settings: Mapping[str, Any]) -> "Encoding":
        """The same box, in which `repair`, `sample` and `decode` hold some variables.

        Args:
            settings: Values by name, as in `params`. One may lie between two steps.

        Raises:
            InputError: If a name or a value is not of the space, or no design has these settings.
        """
        space, held = self._space, copy.copy(self)
        row, held._rules = self._fixed_row.copy(), list(self._rules)
        for name, value in settings.items():
            if name not in space:
                raise InputError(
                    f"fixed names {short_repr(name)}, not a variable{did_you_mean(str(name), space)}"
                )
            number, rules = _fixed_setting(space, name, value)
            row[list(space).index(name)] = number
            held._rules += rules
        held._fixed_row, held.fixed, held.has_fixed = row, ~np.isnan(row), not np.isnan(row).all()
        held.fixed_coordinates = np.clip(self._coordinates(row), self.low, self.high)
        held._floor = np.fmax(self.low, held.fixed_coordinates)
        held._ceiling = np.fmin(self.high, held.fixed_coordinates)
        numbers = {
            name: number for name, number in zip(space, row.tolist(), strict=True) if not np.isnan(number)
        }
        held._allowed = Allowed(space, held._rules, numbers) if held._rules else None
        try:
            if self.listed is not None:
                rows = self.listed.rows
                rows = rows[(rows == row)[:, held.fixed].all(axis=1) & held.keeps_rules(rows)]
                if not len(rows):
                    raise InputError("no row of candidates is left")
                held.listed = ListedDesigns(rows, self)
            elif held._allowed:
                held._allowed.check_not_empty()
        except InputError as error:
            raise InputError(f"with the fixed settings {short_repr(dict(settings), 200)}, {error}") from None
        return held

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        """So many points, spread uniformly over the allowed region."""
        if self.listed is not None:
            size = len(self.listed.rows)
            return self.listed.coordinates[rng.choice(size, count, replace=count > size)]
        points = self.low + self.width * rng.random((count, len(self.low)))
        if self.has_fixed:
            np.copyto(points, self.fixed_coordinates, where=self.fixed)
        if self._allowed is not None and len(broken := self._breaking(points)):
            self._replace(points, broken, self._allowed.resample(rng, self._values(points[broken])))
            self._clear_residue(points)
        return points

    def repair(self, coordinates: Floats) -> Floats:
        """A new array of the nearest allowed points. `NaN` goes to the low bound.

        A point stays where it is if the design that it stands for keeps the rules.
        """
        clipped: Floats = np.fmax(coordinates, self._floor, order="C")
        np.fmin(clipped, self._ceiling, out=clipped)
        if self.listed is not None:
            return self.listed.coordinates.take(self.listed.nearest(clipped), axis=0)
        if self._allowed is None:
            return clipped
        points = clipped.reshape(-1, len(self.low))  # a view, also of a single point
        if len(broken := self._breaking(points)):
            self._replace(points, broken, self._allowed.nearest(self._values(points[broken])))
        self._clear_residue(points)
        return clipped

    def _clear_residue(self, points: Floats) -> None:
        """Remove rounding errors that a user would see: a share of 3e-15, or a product over its limit."""
        assert self._allowed is not None
        residue = _RESIDUE * np.minimum(self.width, 100) * ~self.fixed
        cleared = np.where(points - self.low < residue, self.low, points)
        cleared = np.where(self.high - points < residue, self.high, cleared)
        if len(places := np.flatnonzero((cleared != points).any(axis=1))):
            places = np.delete(places, self._breaking(cleared[places]))
            points[places] = cleared[places]
        if (region := self._allowed.other) is not None:
            rows = self.decode(points).copy()
            designs = rows[:, region.columns]
            rows[:, region.columns] = region.made_exact(designs)
            if len(places := np.flatnonzero((rows[:, region.columns] != designs).any(axis=1))):
                self._replace(points, places, rows[places])

    def _breaking(self, points: Floats) -> Ints:
        """The places of the points whose designs break a rule."""
        assert self._allowed is not None
        return np.flatnonzero(~self._allowed.contains(self.decode(points)))

    def _replace(self, points: Floats, places: Ints, designs: Floats) -> None:
        """Give these points the allowed designs. The variables that matter to no rule stay as they are."""
        assert self._allowed is not None
        columns = self._allowed.columns
        coordinates = np.clip(self._coordinates(designs), self._floor, self._ceiling)
        points[np.ix_(places, columns)] = coordinates[:, columns]

    def decode(self, coordinates: Floats) -> Floats:
        """Repaired coordinates as rows. It may return the array that it is given."""
        if self.is_identity:
            return coordinates
        if self.listed is not None:
            return self.listed.rows.take(self.listed.nearest(coordinates), axis=0)
        rows = self._rounded(self._values(coordinates))
        np.copyto(rows, self._fixed_row, where=self.fixed)
        return reset_inactive(self._space, rows)

    def linear_rules(self) -> tuple[Floats, Floats, Floats]:
        """The rules as `least <= matrix @ coordinates <= most`, for local solvers.

        Returns:
            `matrix`, `least` and `most`. A rule that is not linear in the coordinates is left out, as is one
            on a log-scaled variable.
        """
        if self._allowed is None or (region := self._allowed.linear) is None:
            return np.empty((0, len(self.low))), np.empty(0), np.empty(0)
        polytope = region.polytope
        linear = ~polytope.matrix[:, self._logs[region.columns]].any(axis=1)
        matrix = np.zeros((len(polytope.limits), len(self.low)))
        matrix[:, region.columns] = polytope.matrix
        least = np.where(polytope.equalities, polytope.limits, -np.inf)
        return matrix[linear], least[linear], polytope.limits[linear]

    def rule_margins(self, point: Floats) -> Callable[[Floats], Floats] | None:
        """For a local solver, the rules that are not linear, as smooth inequalities near an allowed point.

        Returns:
            A function from points to a column for each inequality, which is 0 or more where it holds. Of the
            alternatives that a rule leaves, these are the ones that `point` takes. `None` if all are linear.
        """
        if self._allowed is None or (region := self._allowed.other) is None:
            return None
        margins = region.margins(self.decode(point)[region.columns])
        return lambda points: margins(self._values(points)[:, region.columns])

    def keeps_rules(self, rows: Floats) -> Bools:
        """Does each row keep the rules, to nine digits?"""
        if self._allowed is None:
            return np.ones(len(rows), dtype=bool)
        return self._allowed.contains(rows, _TYPED_ROUNDING)

    def can_ask(self, rows: Floats) -> Bools:
        """As `contains`, but with a list of candidates a row must be on it."""
        return self.contains(rows) if self.listed is None else self.listed.places(rows) >= 0

    def rows_to_ask(self, points: Any, what: str) -> Floats:
        """The user's own points as rows.

        Raises:
            InputError: If one is not a design that the run could ask. The message begins with `what`.
        """
        rows = rows_inside(self._space, points, what)
        for kept, demand in (
            (self.keeps_rules(rows), "keep the rules of require"),
            (self.can_ask(rows), "repeat a row of candidates"),
        ):
            if not kept.all():
                design = short_repr(self._space.params(rows[kept.argmin()]), 200)
                raise InputError(f"{what} must {demand}, but {design} does not")
        return rows

    def contains(self, rows: Floats) -> Bools:
        """Is each row within the bounds, and does it keep the rules? It may be off the steps and the list."""
        inside: Bools = ((rows >= self._bounds[0]) & (rows <= self._bounds[1])).all(axis=1)
        inside[inside] = self.keeps_rules(rows[inside])
        return inside

    def within_rounding(self, rows: Floats) -> tuple[Floats, Bools]:
        """Move onto the bounds and the rules those rows that miss them only as a measured setting does.

        Only real variables move. A bound may be missed by 1% of itself and of the range, or else by 0.1% of
        a linear range. To keep the rules, the variables that are not at a bound may move by 1% of their
        ranges in total.

        Returns:
            The rows, and which of them have moved. These keep the bounds and the rules.
        """
        (low, high), reals = self._bounds, np.array([isinstance(one, Real) for one in self._space.values()])
        moved, width = np.clip(rows, low, high), high - low
        slack = np.where(self._logs, abs(moved), np.maximum(abs(moved), width / 10))
        slack = np.minimum(slack, np.where(width > 0, width, np.inf))
        most = _MAX_MISS * (1 + _TYPED_ROUNDING)
        near = (abs(rows - moved) <= most * slack * reals).all(axis=1)
        near[near] = ~self.contains(rows[near])
        if self._allowed is not None and near.any():
            clipped = moved[near]
            moved[near] = self._allowed.project(clipped, reals & (clipped > low) & (clipped < high))
            scales = np.where(self._logs, np.minimum(clipped, width), width)
            shares = abs(moved[near] - clipped) / np.where(scales > 0, scales, 1)
            near[near] = (shares.sum(axis=1) <= most) & self.contains(moved[near])
        return np.where(near[:, None], reset_inactive(self._space, moved), rows), near


def _fixed_setting(space: Space, name: str, value: Any) -> tuple[float, list[Rule]]:
    """Its number in `x`, and the rule that it implies: a variable that is given a value must be active."""
    condition = conditions_of(space).get(name)
    if condition and value is None:
        is_none = Node("==", (Node("name", (), name), Node("option")))
        return np.nan, [Rule(f"{name} == None", bind(is_none, scope_of(space)))]
    try:
        return to_number(space[name], value), [Rule(condition, Node("active", (), name))] if condition else []
    except InputError as error:
        raise InputError(f"fixed, variable {short_repr(name)}: {error}") from None
