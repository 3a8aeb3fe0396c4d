"""The search of the models for the points with the highest acquisition."""

import numpy as np
from attrs import frozen

from swarmkit.arrays import Floats
from swarmkit.core.steady import SteadySearch
from swarmkit.core.strategy import encoding_of
from swarmkit.models.features import Features
from swarmkit.models.subsets import nearest

from . import settings
from .acquisition import Acquisition
from .design import first_untried
from .subproblem import Subproblem


@frozen(eq=False)
class ModelSearch:
    """Maximises an acquisition inside a trust region, or in the whole box if the radius is infinite."""

    acquisition: Acquisition
    centre: Floats
    """The point to search around, in coordinates, as a row."""
    radius: float
    features: Features
    search: SteadySearch
    kappa: float
    """The local solver minimises the mean less so many standard deviations."""

    def choose(self, count: int, chosen: Floats) -> Floats:
        """Up to `count` untried points. Each is chosen as though those before it had been evaluated."""
        features, model = self.features, self.acquisition.objective
        out = features(np.concatenate((self.search.pending, chosen)))
        expected = out[nearest(out, model.centre, settings.MAX_EXPECTED, model.transform)]
        acquisition, found = self.acquisition.expecting(expected), chosen
        for number in range(min(count, settings.MAX_SOLVED)):
            point = first_untried(self.ranked(acquisition), 1, found, self.search)
            found = np.concatenate((found, point))
            if number + 1 < count:
                acquisition = acquisition.expecting(features(point))
        if (missing := count - len(found) + len(chosen)) > 0:
            pool = self._sorted(acquisition, self._sample(4 * missing + settings.POOL))
            found = np.concatenate((found, first_untried(pool, missing, found, self.search)))
        return found[len(chosen) :]

    def ranked(self, acquisition: Acquisition) -> Floats:
        """Designs with the best first: random ones, and what the local solver makes of the best of those."""
        pool = self._sorted(acquisition, self._sample(settings.POOL))
        solutions, is_exact = self._solved(acquisition, pool[:1])
        pool = np.concatenate((solutions, pool))
        return pool if is_exact else self._sorted(acquisition, pool)

    def _solved(self, acquisition: Acquisition, start: Floats) -> tuple[Floats, bool]:
        """The local solver's designs, and whether no step or rule has moved them, which can spoil them."""
        search, numeric = self.search, self.features.numeric
        movable = (~encoding_of(search).fixed & encoding_of(search).active(start)[0])[numeric]
        real = movable & np.isinf(search.levels[numeric])
        is_exact, solutions = np.array_equal(real, movable), start[:0]
        # First as if there were no steps, and then with the rounded variables held.
        for free in [real] if is_exact else [movable, real]:
            if free.any():
                subproblem = Subproblem(acquisition, start, free, self.radius, self.features, search)
                solution = subproblem.solve(self.kappa)
                start = search.snap(solution)
                is_exact &= bool((np.abs(start - solution) <= 1e-5 * search.width).all())
                solutions = np.concatenate((start, solutions))
        return solutions, is_exact

    def _sorted(self, acquisition: Acquisition, pool: Floats) -> Floats:
        return pool[acquisition.order(self.features(pool))]

    def _sample(self, count: int) -> Floats:
        """Random designs around the centre at several distances; without a region, half are uniform."""
        pool = self._moved(self.centre, self._steps(count))
        if self.radius == np.inf:
            pool[::2] = self.search.uniform(len(pool[::2]))
        return self.search.snap(pool)

    def _moved(self, point: Floats, steps: Floats) -> Floats:
        """The point after each of these steps in the unit cube, and sometimes with other options."""
        search, features, rng = self.search, self.features, self.search.rng
        pool = np.repeat(point, len(steps), axis=0)
        pool[:, features.numeric] += steps * features.width
        if len(choices := features.choices):
            rate = min(2 * self.radius, settings.MAX_CHANGES) / len(choices)
            switched = rng.random((len(pool), len(choices))) < rate
            options = rng.integers(search.levels[choices].astype(int), size=switched.shape)
            pool[:, choices] = np.where(switched, options, pool[:, choices])
        return pool

    def _steps(self, count: int) -> Floats:
        """Random changes to the numeric variables, in the unit cube."""
        rng, levels = self.search.rng, self.search.levels[self.features.numeric]
        size = len(levels)
        steps = rng.standard_normal((count, size))
        if not size:
            return steps
        if self.radius == np.inf:  # in about two variables at a time
            return settings.GLOBAL_STEP * steps * (rng.random(steps.shape) < 2 / size)
        steps *= self.radius * rng.uniform(0.1, 1, (count, 1)) / np.linalg.norm(steps, axis=1, keepdims=True)
        steps = steps @ np.linalg.inv(self.acquisition.objective.hyperparameters.metric[:size, :size])
        if stepped := np.count_nonzero(levels < np.inf):  # a neighbouring step is in reach of any region
            moved = rng.random(steps.shape) < settings.MAX_CHANGES / stepped
            steps += moved * rng.choice((-1, 1), steps.shape) / levels
        return steps


@frozen(eq=False)
class WideSearch(ModelSearch):
    """Searches the whole box at all scales. The acquisition alone decides, and not the local solver."""

    def ranked(self, acquisition: Acquisition) -> Floats:
        pool = self._sorted(acquisition, np.concatenate((self.centre, self._sample(settings.WIDE_POOL))))
        nearby = self.search.snap(self._moved(pool[:1], self._steps(settings.POOL) / 3))
        solutions, _ = self._solved(acquisition, pool[:1])
        return self._sorted(acquisition, np.concatenate((solutions, nearby, pool[: settings.POOL])))

    def _sample(self, count: int) -> Floats:
        pool = self._moved(self.centre, self._steps(count))
        pool[::3] = self.search.uniform(len(pool[::3]))
        return np.unique(self.search.snap(pool), axis=0)

    def _steps(self, count: int) -> Floats:
        rng, size = self.search.rng, len(self.features.numeric)
        shortest, longest = settings.WIDE_STEPS
        scales: Floats = shortest * (longest / shortest) ** rng.random((count, 1))
        return scales * rng.standard_normal((count, size))


@frozen(eq=False)
class ListSearch(ModelSearch):
    """Scores the rows of a list of candidates."""

    rows: Floats
    """In coordinates, with the best first before any of this request's candidates was chosen."""

    def ranked(self, acquisition: Acquisition) -> Floats:
        return self._sorted(acquisition, self._sample(settings.SHORTLIST))

    def _sample(self, count: int) -> Floats:
        return self.rows[:count]


def search_everywhere(
    acquisition: Acquisition,
    best: Floats,
    rows: Floats | None,
    kappa: float,
    features: Features,
    search: SteadySearch,
) -> ModelSearch:
    """A search of all that can be asked: the whole box, or these rows of a list."""
    if rows is None:
        return WideSearch(acquisition, best, np.inf, features, search, kappa)
    points = features(rows)
    models = *acquisition.posterior.objectives, *acquisition.posterior.limits
    affordable = settings.MAX_SCORED // sum(len(model.inputs) for model in models)
    scored = np.arange(len(rows))
    if len(rows) > affordable:
        near = nearest(points, features(best)[0], affordable // 2, acquisition.objective.transform)
        scored = np.union1d(near, search.rng.choice(len(rows), affordable // 2, replace=False))
    rows = rows[scored[acquisition.order(points[scored])]]
    return ListSearch(acquisition, best, np.inf, features, search, kappa, rows)
