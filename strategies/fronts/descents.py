"""The local solver, aimed at an end of the front or at a point between the ends."""

import numpy as np
from attrs import evolve, frozen

from swarmkit.arrays import Bools, Floats
from swarmkit.core.observations import Observations
from swarmkit.core.steady import SteadySearch

from ..local.refinement import Refinement
from . import settings
from .archive import MAX_VALUE, Archive, has_values


@frozen(eq=False)
class Scalarisation:
    """One objective made of several: a weighted sum, or else an augmented Chebyshev distance."""

    origin: Floats
    weights: Floats
    summed: bool

    @classmethod
    def at_end(cls, objective: int, archive: Archive) -> "Scalarisation":
        """One objective by itself."""
        shares = np.eye(len(archive.ideal))[objective] + settings.SIDE_WEIGHT
        return cls(archive.ideal, shares / archive.extent, summed=True)

    @classmethod
    def between_ends(cls, archive: Archive, has_kinks: bool, rng: np.random.Generator) -> "Scalarisation":
        """A random trade-off. Only a sum can use the problem's kinks, but it misses concave parts."""
        shares = rng.dirichlet(np.full(len(archive.ideal), 2.0))
        if has_kinks:
            return cls(archive.ideal, shares / archive.extent, summed=True)
        return cls(archive.ideal + shares * archive.extent, 1 / archive.extent, summed=False)

    def __call__(self, results: Observations) -> Observations:
        """The results as the local solver is to see them, with the one objective and its kinks."""
        terms = (np.clip(results.objectives, -MAX_VALUE, MAX_VALUE) - self.origin) * self.weights
        if self.summed:
            values, groups = terms.sum(axis=1), results.groups
            pieces = results.pieces * self.weights[groups % len(self.weights)]
        else:
            values = terms.max(axis=1) + settings.SUM_WEIGHT * terms.sum(axis=1)
            pieces, groups = terms, np.zeros(len(self.weights), np.int64)
        values[~has_values(results.objectives)] = np.inf
        values[results.violations == np.inf] = np.nan
        scalar = Observations(results.x, values, results.violations, results.constraints)
        scalar.proposals, scalar.pieces, scalar.groups = results.proposals, pieces, groups
        return scalar

    def best_in(self, archive: Archive) -> Observations:
        """The best point of the front, with its one value."""
        return self(archive.results[archive.front]).best


@frozen(eq=False)
class FrontDescent:
    """A refinement of a scalarisation."""

    scalarisation: Scalarisation
    refinement: Refinement
    start: Observations

    @classmethod
    def of(cls, scalarisation: Scalarisation, archive: Archive, search: SteadySearch) -> "FrontDescent":
        """A descent from the best point of the front."""
        start = scalarisation.best_in(archive)
        return cls(scalarisation, Refinement.start(start.x[0], search), start)

    @property
    def rate(self) -> float:
        """What it has gained for each evaluation. Finding the first feasible point counts as 1."""
        best = self.refinement.best
        if best is None or best.violations[0] or not best.beats(self.start)[0]:
            return 0.0
        gain = 1.0 if self.start.violations[0] else min(float(self.start.values[0] - best.values[0]), 1)
        return gain / self.refinement.evaluations

    def update(self, results: Observations, search: SteadySearch) -> tuple[Bools, "FrontDescent"]:
        """A mask of the results that the archive does not need, and the descent once it has seen them.

        The points of a gradient are almost equal, and would crowd the archive. So of the descent's own
        results, the archive needs only a new best.
        """
        scalar, before = self.scalarisation(results), self.refinement.best
        needless, refinement = self.refinement.update(scalar, search)
        if needless.any():
            best = np.flatnonzero(needless)[scalar[needless].order()[0]]
            needless[best] = before is not None and not scalar[best].beats(before)[0]
        return needless, evolve(self, refinement=refinement)

    def is_over(self, archive: Archive, allowance: float, search: SteadySearch) -> bool:
        """Has it converged, spent its allowance, fallen far behind, or met other fixed settings?"""
        if not self.refinement.descent.suits(search):
            return True
        rival = self.scalarisation.best_in(archive)
        return bool(self.refinement.stop_reason(rival, max_evaluations=allowance, min_gain=settings.MIN_GAIN))


def step_cost(search: SteadySearch) -> int:
    """About how many evaluations a step of a descent takes."""
    return int(np.count_nonzero(np.isinf(search.levels))) + 3
