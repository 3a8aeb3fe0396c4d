"""Rounding to the variables' steps in such a way that linear rules stay kept."""

import functools
import itertools
import math

import numpy as np

from swarmkit.arrays import Bools, Floats

from .polytope import NUMBERS_AT_A_TIME, Polytope
from .steps import STEP_TOLERANCE, Steps

_MAX_JUMPS = 2500
_MAX_HALVES, _MAX_MATCHES = 150_000, 20_000
_SPARE_MOVES = 8  # beyond one for each variable


class StepRounding:
    """A local search over the positions of the steps. It may end at one that still breaks a rule.

    Each rule becomes a window for `effects @ positions`, the stepped variables' part of its left side. The
    real variables widen that window by as much as they can make up for.

    Args:
        polytope: The rules.
        steps: Those of the stepped variables.
        stepped: Which of the polytope's variables have steps.
    """

    def __init__(self, polytope: Polytope, steps: Steps, stepped: Bools) -> None:
        matrix, self._steps = polytope.matrix, steps
        effects = matrix[:, stepped] * steps.size
        limits = polytope.limits - matrix[:, stepped] @ steps.low
        real_terms = matrix[:, ~stepped] * np.array([polytope.low, polytope.high])[:, None, ~stepped]
        units = abs(effects).max(axis=1)
        tolerance = STEP_TOLERANCE * units
        most = limits - real_terms.min(axis=0).sum(axis=1) + tolerance
        least = np.where(
            polytope.equalities, limits - real_terms.max(axis=0).sum(axis=1) - tolerance, -np.inf
        )
        concerned = tolerance > 0
        self._effects = effects[concerned] / units[concerned, None]
        self._least, self._most = least[concerned] / units[concerned], most[concerned] / units[concerned]

    def round(self, values: Floats, may_jump: bool = True) -> Floats:
        """Take the nearest steps. Where that breaks a rule, move by single steps, and then by jumps."""
        steps = self._steps
        wanted, positions = (values - steps.low) / steps.size, steps.positions(values)
        for jumps in self._jumps if may_jump else self._jumps[:1]:
            size = max(NUMBERS_AT_A_TIME // (len(jumps) * max(self._effects.shape)), 1)
            for start in range(0, len(values), size):
                self._descend(positions[start : start + size], wanted[start : start + size], jumps)
        return steps.values(positions)

    def solutions(self) -> tuple[Floats, bool]:
        """Values that lie within all windows, and whether these are all that there are.

        It meets in the middle (Horowitz and Sahni 1974): the sums of one half of the variables are sorted,
        and searched for those that complete each sum of the other half to the narrowest window.
        """
        counts, rng = self._steps.last.astype(np.int64) + 1, np.random.default_rng(0)
        order = counts.argsort(kind="stable")
        halves, is_complete = [], True
        for columns in (order[::2], order[1::2]):
            if (size := math.prod(counts[columns].tolist())) <= _MAX_HALVES:
                positions = np.indices(counts[columns]).reshape(len(columns), size).T
            else:
                size, is_complete = min(_MAX_HALVES, NUMBERS_AT_A_TIME // len(columns)), False
                positions = rng.integers(counts[columns], size=(size, len(columns)))
            halves.append((columns, positions))
        if not len(self._effects):
            return np.empty((0, len(counts))), False
        rule = (self._most - self._least).argmin()
        first, second = (positions @ self._effects[rule, columns] for columns, positions in halves)
        ranked = second.argsort(kind="stable")
        starts = np.searchsorted(second[ranked], self._least[rule] - first, "left")
        ends = np.cumsum(np.searchsorted(second[ranked], self._most[rule] - first, "right") - starts)
        size = min(int(ends[-1]), _MAX_MATCHES, NUMBERS_AT_A_TIME // max(self._effects.shape))
        matches = rng.choice(ends[-1], size, replace=False)
        firsts = np.searchsorted(ends, matches, "right")
        seconds = ranked[starts[firsts] + matches - np.append(0, ends)[firsts]]
        found = np.empty((size, len(counts)))
        for (columns, positions), places in zip(halves, (firsts, seconds), strict=True):
            found[:, columns] = positions[places]
        found = found[self._misses(found @ self._effects.T) == 0]
        return self._steps.values(found), is_complete and size == ends[-1]

    @functools.cached_property
    def _jumps(self) -> list[Floats]:
        """Ever larger sets of moves: a step of one variable, of two, and all short moves of a few."""
        count = len(self._steps.low)
        singles = np.vstack((np.eye(count), -np.eye(count)))
        sets = [singles]
        if count > 1 and 2 * count**2 <= _MAX_JUMPS:
            sets.append(np.array([a + b for a, b in itertools.combinations(singles, 2) if (a + b).any()]))
        if reach := int((_MAX_JUMPS ** (1 / count) - 1) / 2):
            lengths = range(-reach, reach + 1)
            sets.append(np.array(list(itertools.product(lengths, repeat=count)), dtype=float))
        return sets

    def _misses(self, sums: Floats) -> Floats:
        """How far the sums lie outside their windows, in total."""
        total: Floats = np.maximum(np.maximum(sums - self._most, self._least - sums), 0).sum(axis=-1)
        return total

    def _descend(self, positions: Floats, wanted: Floats, jumps: Floats) -> None:
        """Move `positions` in place, for as long as a jump brings them closer to the windows.

        Of the jumps that help most, it takes the one that ends nearest to `wanted`. For shares with a fixed
        sum, that is the method of the largest remainder.
        """
        last, places = self._steps.last, np.arange(len(positions))
        changes = jumps @ self._effects.T
        for _ in range(len(last) + _SPARE_MOVES):
            sums = np.einsum("nd,md->nm", positions[places], self._effects)
            missed = self._misses(sums)
            places, sums, missed = places[missed > 0], sums[missed > 0], missed[missed > 0]
            if not len(places):
                return
            misses = self._misses(sums[:, None] + changes)
            rows, helpful = np.nonzero(misses < missed[:, None] - 1e-10)
            ends = positions[places[rows]] + jumps[helpful]
            distances = ((ends - wanted[places[rows]]) ** 2).sum(axis=1)
            inside = ((ends >= 0) & (ends <= last)).all(axis=1)
            # The miss decides, to six decimals, and the distance breaks ties.
            costs = np.full(misses.shape, np.inf)
            costs[rows, helpful] = np.where(
                inside, 1e6 * misses[rows, helpful].round(6) + 1e-3 * distances, np.inf
            )
            can_move = np.isfinite(costs.min(axis=1))
            places = places[can_move]
            positions[places] += jumps[costs.argmin(axis=1)[can_move]]
