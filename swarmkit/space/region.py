"""The designs that keep a run's linear rules and lie on their variables' steps."""

import functools
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from swarmkit.arrays import Bools, Floats, Ints
from swarmkit.errors import InputError

from .polytope import NUMBERS_AT_A_TIME, ROUNDING, TINY, Polytope
from .rounding import StepRounding
from .rules import LinearRule
from .space import Space
from .steps import Steps
from .variables import Choice, Real

MAX_RULED_VARIABLES = 1000

_LARGEST_BOUND = 1e100
_MAX_STARTS = 64  # of random walks: projecting one costs far more than its walk
_CHORDS = 3
_ANCHORS = 24
_MAX_COSTLY_DRAWS = 1024
_NODES_FOR_THE_FIRST, _NODES_FOR_AN_ANCHOR = 5000, 250  # limits of branch and bound


def near_anchors(
    points: Floats,
    attempt: Callable[[Floats], Floats],
    allows: Callable[[Floats], Bools],
    anchors: Callable[[], Floats],
    width: Floats,
) -> Floats:
    """Repair the points. Where an attempt fails, try again from ever closer to an allowed design."""
    designs = attempt(points)
    lost = np.flatnonzero(~allows(designs))
    if len(lost):
        starts, width = designs[lost], np.where(width > 0, width, 1)
        targets = anchors()[nearest_rows(starts / width, anchors() / width)]
        for pull in (0.1, 0.3, 0.6):
            if len(lost):
                designs[lost] = attempt(starts + pull * (targets - starts))
                still = ~allows(designs[lost])
                lost, starts, targets = lost[still], starts[still], targets[still]
        designs[lost] = targets
    return designs


def nearest_rows(points: Floats, rows: Floats) -> Ints:
    """The place of the row that is nearest to each point."""
    from scipy.spatial.distance import cdist

    size = max(NUMBERS_AT_A_TIME // len(rows), 1)
    parts = (points[start : start + size] for start in range(0, len(points), size))
    return np.concatenate([cdist(part, rows, "sqeuclidean").argmin(axis=1) for part in parts])


class Region:
    """The allowed designs, as rows with the values of those variables that some rule names.

    Args:
        space: All the variables.
        rules: One rule or more.
        fixed: The value of each variable that must not move.
    """

    def __init__(self, space: Space, rules: Sequence[LinearRule], fixed: Mapping[str, float]) -> None:
        named = {name for rule in rules for name in rule.coefficients}
        variables = {
            name: Real(fixed[name], fixed[name]) if name in fixed else one
            for name, one in space.items()
            if name in named and not isinstance(one, Choice)
        }
        self.columns = np.flatnonzero([name in named for name in space])
        """The places of its variables in a row of `x`."""
        self.stepped: Bools = np.array([one.step is not None for one in variables.values()])
        self._steps = Steps([(one.low, one.high, one.step) for one in variables.values() if one.step])
        low, high = Space(variables).bounds.T
        if max(abs(low).max(), abs(high).max()) > _LARGEST_BOUND:
            raise InputError("a variable in a rule must have bounds between -1e100 and 1e100")
        high[self.stepped] = self._steps.top
        matrix = np.array([[rule.coefficients.get(name, 0.0) for name in variables] for rule in rules])
        sizes = abs(matrix).max(axis=1)
        self.polytope = Polytope(
            matrix / sizes[:, None],
            np.array([rule.limit for rule in rules]) / sizes,
            np.array([rule.is_equality for rule in rules]),
            low,
            high,
            np.array([one.log for one in variables.values()]),
        )

    def contains(self, designs: Floats, tolerance: float) -> Bools:
        """Does each design keep every rule? The bounds are not checked."""
        return self.polytope.contains(designs, tolerance)

    def project(self, points: Floats, movable: Bools) -> Floats:
        """The points moved towards the rules, whatever the steps. They may still break one."""
        return self.polytope.project(points, movable)

    def is_empty(self) -> bool:
        """Can no design be found?"""
        return not len(self._first_design)

    def nearest(self, points: Floats) -> Floats:
        """For each point, a design of the region that is nearest to it or, with steps, close to that."""
        polytope = self.polytope
        size = max(NUMBERS_AT_A_TIME // (len(polytope.limits) * max(polytope.matrix.shape)), 1)
        points = np.clip(points, polytope.low, polytope.high)
        return np.concatenate([self._nearest(points[at : at + size]) for at in range(0, len(points), size)])

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        """So many designs, spread about evenly over the region by random walks."""
        if len(table := self._table[0]):
            points = self._in_box(rng, count)
            return self._completed(points, table[rng.integers(len(table), size=count)])
        if count > _MAX_COSTLY_DRAWS and self._is_sparse:
            return self.sample(rng, _MAX_COSTLY_DRAWS)[np.arange(count) % _MAX_COSTLY_DRAWS]
        polytope, known = self.polytope, self._known_points
        centre, starts = known.mean(axis=0), polytope.project(self._in_box(rng, min(count, _MAX_STARTS)))
        starts[~polytope.contains(starts)] = centre
        starts += (centre - starts) / 4  # projections lie in corners, which a walk is slow to leave
        chords = known[rng.integers(len(known), size=_CHORDS)] - centre
        long = (abs(chords) > 1e-3 * abs(known).max(axis=0)).any(axis=1)  # a short one may be rounding error
        return self.nearest(polytope.scatter(starts[np.arange(count) % len(starts)], rng, chords[long]))

    def _in_box(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.uniform(self.polytope.low, self.polytope.high, (count, len(self.columns)))

    @functools.cached_property
    def _known_points(self) -> Floats:
        """Points that keep the rules, though perhaps not the steps. Their mean lies well inside."""
        points = self.polytope.project(self._in_box(np.random.default_rng(0), _MAX_STARTS))
        return np.vstack((points[self.polytope.contains(points)], self._first_design))

    def _nearest(self, points: Floats) -> Floats:
        width, (table, is_complete) = self.polytope.high - self.polytope.low, self._table
        if not len(table):
            return near_anchors(points, self._attempt, self._allows, lambda: self._anchors, width)
        designs = self.polytope.project(points) if is_complete else self._attempt(points)
        lost = np.arange(len(points)) if is_complete else np.flatnonzero(~self._allows(designs))
        if len(lost):
            weights = self.stepped / np.where(width > 0, width, 1)
            designs[lost] = self._completed(
                points[lost], table[nearest_rows(designs[lost] * weights, table * weights)]
            )
        return designs

    def _completed(self, points: Floats, designs: Floats) -> Floats:
        """The designs, with real values as near to those of the points as the rules allow."""
        if self.stepped.all():
            return designs
        mixed = self.polytope.project(np.where(self.stepped, designs, points), ~self.stepped)
        return np.where(self._allows(mixed)[:, None], mixed, designs)

    def _attempt(self, points: Floats, may_jump: bool = True) -> Floats:
        """Project, put the stepped variables on their steps, and let the others make up for that."""
        points = self.polytope.project(points)
        if not self.stepped.any():
            return points
        points[:, self.stepped] = self._rounding.round(points[:, self.stepped], may_jump)
        return points if self.stepped.all() else self.polytope.project(points, ~self.stepped)

    @functools.cached_property
    def _is_sparse(self) -> bool:
        """Do single steps often fail to reach a design, as under an equality with large coefficients?"""
        if not self.stepped.any():
            return False
        targets = self._in_box(np.random.default_rng(0), _ANCHORS)
        return bool(self._allows(self._attempt(targets, may_jump=False)).mean() < 0.75)

    @functools.cached_property
    def _table(self) -> tuple[Floats, bool]:
        """The designs of a sparse region, which are costly to find one by one; and whether they are all."""
        if not self._is_sparse:
            return np.empty((0, len(self.columns))), False
        values, is_complete = self._rounding.solutions()
        if not self.stepped.all() and len(values) > _MAX_COSTLY_DRAWS:
            values, is_complete = values[:_MAX_COSTLY_DRAWS], False
        designs = np.tile((self.polytope.low + self.polytope.high) / 2, (len(values), 1))
        designs[:, self.stepped] = values
        if not self.stepped.all():
            designs = self.polytope.project(designs, ~self.stepped)
        return designs[self._allows(designs)], is_complete

    @functools.cached_property
    def _rounding(self) -> StepRounding:
        return StepRounding(self.polytope, self._steps, self.stepped)

    def _allows(self, designs: Floats) -> Bools:
        """Half of the tolerance is left for the way through the logarithm of a coordinate and back."""
        return self.polytope.contains(designs, ROUNDING / 2)

    @functools.cached_property
    def _first_design(self) -> Floats:
        """One design as a row, or no row."""
        middle = (self.polytope.low + self.polytope.high)[None] / 2
        design = self._attempt(middle)
        if self._allows(design).all():
            return design
        if not self.polytope.contains(self.polytope.project(middle)).all() or not len(self._table[0]):
            return self._solve(middle[0], _NODES_FOR_THE_FIRST)
        return self._table[0][:1]

    @functools.cached_property
    def _anchors(self) -> Floats:
        """Designs all over the region, which are the same in every process."""
        targets = self._in_box(np.random.default_rng(0), _ANCHORS)
        designs = self._attempt(targets)
        found = self._allows(designs)
        solved = [self._solve(target, _NODES_FOR_AN_ANCHOR) for target in targets[~found]]
        return np.vstack((self._first_design, designs[found], *solved))

    def _solve(self, target: Floats, max_nodes: int) -> Floats:
        """A design near the target as a row, or no row, by mixed-integer programming."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        polytope, count = self.polytope, len(target)
        # The unknowns count steps, or shares of a real variable's range, from the low bounds.
        varies = polytope.high > polytope.low
        unit, last = np.where(varies, polytope.high - polytope.low, 1), varies.astype(float)
        unit[self.stepped], last[self.stepped] = self._steps.size, self._steps.last
        sizes = abs(polytope.matrix * unit).max(axis=1) + TINY
        matrix = polytope.matrix * unit / sizes[:, None]
        limits = -polytope.residuals(polytope.low[None])[0] / sizes
        # The further unknowns are the distances from the target, above it and below it.
        wanted, identity = (target - polytope.low) / unit, np.eye(count)
        solution = milp(
            np.concatenate((np.zeros(count), *[1 / np.maximum(last, 1)] * 2)),
            integrality=np.pad(self.stepped.astype(int), (0, 2 * count)),
            bounds=Bounds(0, np.tile(last, 3)),
            constraints=[
                LinearConstraint(
                    np.pad(matrix, ((0, 0), (0, 2 * count))),
                    np.where(polytope.equalities, limits, -np.inf),
                    limits,
                ),
                LinearConstraint(np.hstack((identity, -identity, identity)), wanted, wanted),
            ],
            options={"node_limit": max_nodes, "mip_rel_gap": 0.9},  # it need not be the nearest
        )
        if solution.x is None:
            return np.empty((0, count))
        design = np.clip(polytope.low + unit * solution.x[None, :count], polytope.low, polytope.high)
        design[:, self.stepped] = self._steps.round(design[:, self.stepped])
        design = polytope.project(design, ~self.stepped)
        return design[self._allows(design)]
