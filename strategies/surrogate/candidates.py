"""The search of the models for the points with the highest acquisition."""

import numpy as np
from attrs import frozen

from swarmkit.arrays import Floats
from swarmkit.core.steady import SteadySearch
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
    kappas: tuple[float, ...]
    """The local solver minimises the mean less so many standard deviations. The numbers take turns."""
    idle: int = 0
    """How many steps have brought no progress. It sets the turn, if candidates are made one at a time."""

    def choose(self, count: int, chosen: Floats) -> Floats:
        """Up to `count` untried points. Each is chosen as though those before it had been evaluated."""
        features, model = self.features, self.acquisition.objective
        out = features(np.concatenate((self.search.pending, chosen)))
        acquisition = self.acquisition.expecting(
            out[nearest(out, model.centre, settings.MAX_EXPECTED, model.transform)]
        )
        found, alone = chosen, count == 1 and not len(out)
        for number in range(min(count, settings.MAX_SOLVED)):
            turn = self.idle if alone else self.search.proposed + len(found)
            point = first_untried(self._best(acquisition, turn), 1, found, self.search)
            found = np.concatenate((found, point))
            if number + 1 < count:
                acquisition = acquisition.expecting(features(point))
        if (missing := count - len(found) + len(chosen)) > 0:
            pool = self._ranked(acquisition, self._sample(4 * missing + settings.POOL))
            found = np.concatenate((found, first_untried(pool, missing, found, self.search)))
        return found[len(chosen) :]

    def _best(self, acquisition: Acquisition, turn: int) -> Floats:
        """Designs with the best first: random ones, and what the local solver makes of the best of those."""
        search, pool = self.search, self._ranked(acquisition, self._sample(settings.POOL))
        kappa = self.kappas[turn % len(self.kappas)]
        real = np.isinf(search.levels[self.features.numeric])
        point, solved = pool[:1], pool[:0]
        # First as if there were no steps, and then with the rounded variables held.
        for free in [real] if real.all() else [np.ones_like(real), real]:
            if free.any():
                subproblem = Subproblem(acquisition, point, free, self.radius, self.features, search)
                point = search.snap(subproblem.solve(kappa))
                solved = np.concatenate((point, solved))
        pool = np.concatenate((solved, pool))
        return pool if real.all() else self._ranked(acquisition, pool)  # rounding can spoil a solution

    def _ranked(self, acquisition: Acquisition, pool: Floats) -> Floats:
        return pool[np.argsort(-acquisition(self.features(pool)), kind="stable")]

    def _sample(self, count: int) -> Floats:
        """Random designs around the centre at several distances; without a region, half are uniform."""
        search, features, rng = self.search, self.features, self.search.rng
        pool = np.repeat(self.centre, count, axis=0)
        if len(features.numeric):
            pool[:, features.numeric] += self._steps(count) * features.width
        if len(choices := features.choices):
            switched = rng.random((count, len(choices))) < min(2 * self.radius, settings.MAX_CHANGES) / len(
                choices
            )
            options = rng.integers(search.levels[choices].astype(int), size=switched.shape)
            pool[:, choices] = np.where(switched, options, pool[:, choices])
        if self.radius == np.inf:
            pool[::2] = search.uniform(len(pool[::2]))
        return search.snap(pool)

    def _steps(self, count: int) -> Floats:
        """Random changes to the numeric variables, in the unit cube."""
        rng, levels = self.search.rng, self.search.levels[self.features.numeric]
        size = len(levels)
        steps = rng.standard_normal((count, size))
        if self.radius == np.inf:  # in about two variables at a time
            return settings.GLOBAL_STEP * steps * (rng.random(steps.shape) < 2 / size)
        steps *= self.radius * rng.uniform(0.1, 1, (count, 1)) / np.linalg.norm(steps, axis=1, keepdims=True)
        steps = steps @ np.linalg.inv(self.acquisition.objective.hyperparameters.metric[:size, :size])
        if stepped := np.count_nonzero(levels < np.inf):  # a neighbouring step is in reach of any region
            moved = rng.random(steps.shape) < settings.MAX_CHANGES / stepped
            steps += moved * rng.choice((-1, 1), steps.shape) / levels
        return steps
