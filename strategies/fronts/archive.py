"""The results that are worth keeping: the front, other groups of parents, and the latest results."""

import functools

import numpy as np
import scipy
from attrs import frozen

from swarmkit.arrays import Bools, Floats, Ints
from swarmkit.core.observations import Observations, replace_columns
from swarmkit.core.pareto import contributions, is_nondominated, pareto_ranks

from . import settings

MAX_VALUE = 1e100
"""Values are clipped to this, so that they can be subtracted and squared. A failure has it throughout."""
_MAX_LINEAR, _PENALTY = 1e90, 1e300


@frozen(eq=False)
class Archive:
    """A bounded table of results, from old to new. Each group of parents lists rows of it."""

    results: Observations
    front: Ints
    """The feasible results that none dominates; until there is one, those with the least violation."""
    population: Ints
    """The survivors by rank and then by hypervolume, as in SMS-EMOA (Beume, Naujoks and Emmerich 2007)."""
    niches: Ints
    """The best result in each direction from the ideal point, even if it is dominated or infeasible."""
    unconstrained: Ints
    """The front if the constraints are ignored, which leads across infeasible regions (Tian et al. 2021)."""
    contributions: Floats
    """What each row of `front` adds to the other rows, as `_contributions` measures it."""
    ideal: Floats
    extent: Floats
    """The range of each objective on the front."""
    first_extent: Floats
    """The range of each objective in the first results. It does not shrink if the front collapses."""

    @property
    def least_violation(self) -> float:
        """0 if a result is feasible, and `inf` if all have failed."""
        return float(self.results.violations[self.front[0]])

    def scaled(self, objectives: Floats) -> Floats:
        """Values on the scale on which the front reaches from 0 to 1."""
        return (objectives - self.ideal) / self.extent

    def scaled_rows(self, rows: Ints) -> Floats:
        """The scaled values of these rows."""
        return self.scaled(self.results.objectives[rows])

    def gains(self, results: Observations) -> Floats:
        """How far each new result advances the front.

        While none is feasible, it is the share by which it cuts the violation, or its advance of the
        unconstrained front.
        """
        values = self.scaled(np.clip(results.objectives, -MAX_VALUE, MAX_VALUE))
        rivals = self.unconstrained if self.least_violation and len(self.unconstrained) else self.front
        advance = np.clip(margins(values, self.scaled_rows(rivals)).min(axis=1), 0, 1)
        if self.least_violation:
            return np.asarray(np.fmax(1 - results.violations / self.least_violation, advance))
        return np.where(results.violations == 0, advance, 0)


def has_values(objectives: Floats) -> Bools:
    """Are all the values of each row finite?"""
    return np.asarray((np.abs(objectives) < MAX_VALUE).all(axis=1))


def margins(points: Floats, others: Floats) -> Floats:
    """For each point and each other, the most by which the point is ahead in any objective.

    A row's least is the additive ε-indicator (Zitzler et al. 2003). It is negative for a dominated point.
    """
    ahead: Floats = others[:, 0] - points[:, :1]
    for column in range(1, points.shape[1]):
        np.maximum(ahead, others[:, column] - points[:, column, None], out=ahead)
    return ahead


def archived(archive: Archive | None, new: Observations, population: int) -> Archive | None:
    """The archive with the new results in it, and without those that are no longer needed."""
    for start in range(0, len(new), settings.MAX_AT_ONCE):
        archive = _regrouped(archive, compact(new[start : start + settings.MAX_AT_ONCE]), population)
    return archive


def compressed(results: Observations) -> Observations:
    """Results whose huge values go on a logarithmic scale, which keeps their order below `MAX_VALUE`."""
    values, sizes = results.objectives, np.abs(results.objectives)
    if not (is_huge := (sizes > _MAX_LINEAR) & (sizes < _PENALTY)).any():
        return results
    logarithms = np.log(np.where(is_huge, sizes / _MAX_LINEAR, 1))
    values = np.where(is_huge, np.copysign(_MAX_LINEAR * (1 + logarithms), values), values)
    return replace_columns(results, objectives=values)


def compact(results: Observations) -> Observations:
    """Results with finite values, few constraints and no kinks."""
    constraints = np.clip(results.constraints, -MAX_VALUE, MAX_VALUE)
    if constraints.shape[1] > settings.MAX_CONSTRAINTS:
        constraints = constraints.max(axis=1, keepdims=True)
    objectives = np.where(results.violations[:, None] == np.inf, np.nan, results.objectives)
    small = Observations(results.x, objectives, results.violations, constraints)
    small.objectives = np.clip(small.objectives, -MAX_VALUE, MAX_VALUE)
    return small


def _regrouped(archive: Archive | None, new: Observations, population: int) -> Archive:
    """The archive with each group chosen anew from the old results and the new."""
    results = new if archive is None else archive.results + new
    values, violations = results.objectives, results.violations
    ranks, valued = pareto_ranks(values, violations), np.flatnonzero(has_values(values))
    last_rank = np.sort(ranks)[:population][-1]
    ideal, extent = _scale(values[ranks == 0], values[ranks <= last_rank])
    scaled = (values - ideal) / extent
    front, sizes = _thinned(np.flatnonzero(ranks == 0), scaled, settings.MAX_FRONT)

    ahead, contenders = np.flatnonzero(ranks < last_rank), np.flatnonzero(ranks == last_rank)
    if archive is not None and last_rank == 0:  # for speed, a result that was thinned out stays out
        unbeaten = np.isin(contenders, archive.population) | (contenders >= len(archive.results))
        contenders = contenders[unbeaten] if 2 * unbeaten.sum() >= population else contenders
    members = np.concatenate((ahead, _thinned(contenders, scaled, population - len(ahead))[0]))

    niches, unconstrained, first_extent = front, front[:0], extent
    if len(valued):
        if archive is not None and has_values(archive.results.objectives).sum() >= population:
            first_extent = archive.first_extent
        else:
            first_extent = _usable(np.ptp(values[valued], axis=0), ideal)
        both = [_niches(values[valued] / scale, violations[valued]) for scale in (extent, first_extent)]
        niches = valued[np.union1d(*both)]
    if violations[valued].any():
        nondominated = valued[is_nondominated(values[valued])]
        unconstrained, _ = _thinned(nondominated, scaled, settings.MAX_UNCONSTRAINED)

    kept = np.arange(len(results)) >= len(results) - settings.MAX_RECENT
    kept[np.concatenate((front, members, niches, unconstrained))] = True
    place = kept.cumsum() - 1
    groups = place[front], place[members], place[niches], place[unconstrained]
    return Archive(results[kept], *groups, sizes, ideal, extent, first_extent)


def _scale(front: Floats, population: Floats) -> tuple[Floats, Floats]:
    """The ideal point and the extent of a front. A collapsed front takes its extent from the population.

    Dominance-resistant points, barely ahead in one objective and far behind in another, do not count
    (Ikeda et al. 2001).
    """
    front = front[has_values(front)] if has_values(front).any() else front
    ideal = front.min(axis=0)
    middle = np.sort(population, axis=0)[len(population) // 2]
    min_extent = settings.MIN_EXTENT * np.where(middle < MAX_VALUE, middle - ideal, 0)
    upper_quartile = np.sort(front, axis=0)[3 * len(front) // 4]
    scaled = (front - ideal) / _usable(np.maximum(upper_quartile - ideal, min_extent), ideal)
    counted = is_nondominated(scaled + settings.MIN_TRADE_OFF * scaled.sum(axis=1, keepdims=True))
    return ideal, _usable(np.maximum(front[counted].max(axis=0) - ideal, min_extent), ideal)


def _usable(extent: Floats, ideal: Floats) -> Floats:
    """The extent, or the values' own size where it is lost in rounding."""
    return np.where(extent > 1e-13 * np.abs(ideal) + 1e-40, extent, np.abs(ideal) + 1e-40)


def _thinned(rows: Ints, scaled: Floats, most: int) -> tuple[Ints, Floats]:
    """At most so many rows of a front, without those that add least; and what each of them adds."""
    while True:
        sizes = _contributions(scaled[rows])
        if len(rows) <= most:
            return rows, sizes + 1e-12
        # Two close rows both contribute little, but one must stay. So every second of the least is dropped.
        least = sizes.argsort(kind="stable")[: 2 * (len(rows) - most)][: len(rows) // 2 + 1]
        rows = np.delete(rows, least[scaled[rows[least], 0].argsort(kind="stable")][::2])


def _contributions(front: Floats) -> Floats:
    """What each row adds to a scaled front, as a length: the root of its hypervolume, or else its margin.

    Past three objectives, hypervolumes would be too slow.
    """
    # Values beyond the front's extent are squeezed in below the reference point, in their order.
    front = np.where(front > 1, 1.1 - 0.1 / np.maximum(front, 1), np.maximum(front, -1e6))
    if front.shape[1] <= 3:
        return np.asarray(np.maximum(contributions(front, settings.REFERENCE), 0) ** (1 / front.shape[1]))
    ahead = margins(front, front)
    np.fill_diagonal(ahead, 1)
    return np.asarray(np.maximum(ahead.min(axis=1), 0))


def _niches(scaled: Floats, violations: Floats) -> Ints:
    """In the cone around each of `_directions`, the row with the least violation and then the least sum."""
    offsets = scaled - scaled.min(axis=0) + 1e-9
    cones = (offsets @ _directions(scaled.shape[1]).T).argmax(axis=1)
    order = np.lexsort((offsets.sum(axis=1), violations, cones))
    return np.asarray(order[np.diff(cones[order], prepend=-1) > 0])


@functools.cache
def _directions(objectives: int) -> Floats:
    """Unit vectors that are spread over the positive orthant, beginning with its axes."""
    points = np.abs(np.random.default_rng(0).standard_normal((2000, objectives)))  # constants: a fixed seed
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    chosen: Floats = np.eye(objectives)
    while len(chosen) < (settings.NICHES_IN_A_PLANE if objectives == 2 else settings.NICHES):
        gaps = scipy.spatial.distance.cdist(points, chosen).min(axis=1)
        chosen = np.vstack((chosen, points[gaps.argmax()]))
    return chosen
