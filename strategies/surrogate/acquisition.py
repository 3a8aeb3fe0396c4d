"""Acquisition functions: how the models rank candidates. All points are the inputs that `Features` gives."""

import math

import numpy as np
import scipy
from attrs import evolve, field, frozen

from swarmkit.arrays import Floats, Ints
from swarmkit.core.observations import Observations
from swarmkit.models.acquisition import log_expected_improvement
from swarmkit.models.gaussian_process import GaussianProcess
from swarmkit.models.posterior import Posterior

from . import settings


@frozen(eq=False)
class Acquisition:
    """Expected improvement, times the chance of a feasible result."""

    posterior: Posterior
    incumbent: float | None
    """The value to beat, in the units of the objective's model; `None` while no result is feasible."""

    @classmethod
    def over(cls, best: Observations, posterior: Posterior) -> "Acquisition":
        """The improvement over the result at the models' centre."""
        if posterior.constraints and best.violations.item() > 0:
            return cls(posterior, None)
        model = posterior.objectives[0]
        return cls(posterior, model.predict(model.centre[None])[0].item())

    @property
    def objective(self) -> GaussianProcess:
        return self.posterior.objectives[0]

    @property
    def caution(self) -> float:
        """A local solver keeps so many standard deviations inside each constraint."""
        return settings.CAUTION

    def order(self, points: Floats) -> Ints:
        """The indices of the points, from the most promising to the least."""
        scores = self.posterior.log_feasibility(points)
        if self.incumbent is not None:
            scores += self._log_improvement(points, self.incumbent)
        return np.argsort(-scores, kind="stable")

    def _log_improvement(self, points: Floats, incumbent: float) -> Floats:
        mean, deviation = self.objective.predict(points)
        return log_expected_improvement(mean[:, 0], deviation[:, 0], incumbent)

    def expecting(self, points: Floats) -> "Acquisition":
        """The acquisition if these points, which are being evaluated, turn out as predicted."""
        if not len(points):
            return self
        incumbent, feasible = self.incumbent, np.ones(len(points), dtype=bool)
        for model in self.posterior.limits:
            feasible &= (model.predict(points)[0] <= 0).all(axis=1)
        if incumbent is not None:
            incumbent = float(self.objective.predict(points)[0][feasible].min(initial=incumbent))
        return evolve(self, posterior=self.posterior.expecting(points), incumbent=incumbent)


@frozen(eq=False)
class AugmentedImprovement(Acquisition):
    """For noise: it discounts a point by how little one more result would teach there (Huang et al. 2006)."""

    expected: Floats = field(factory=lambda: np.empty((0, 1)))
    """The points that are being evaluated."""

    def _log_improvement(self, points: Floats, incumbent: float) -> Floats:
        mean, deviation = (column[:, 0] for column in self.objective.predict(points))
        noise = self.objective.noise.item()
        total = np.hypot(deviation, noise)
        scores = log_expected_improvement(mean, settings.EXPLORATION * deviation, incumbent)
        scores += 2 * np.log(deviation) - np.log(total * (total + noise))  # 1 - noise / total, exactly
        if len(self.expected):
            copies = scipy.spatial.distance.cdist(points, self.expected) == 0
            scores += math.log(settings.COPY_DISCOUNT) * copies.sum(axis=1)
        return scores

    def expecting(self, points: Floats) -> "Acquisition":
        expected = np.concatenate((self.expected, points)) if len(self.expected) else points
        return Acquisition.expecting(evolve(self, expected=expected), points)


@frozen(eq=False)
class ConfidenceBound(Acquisition):
    """The lowest mean less `kappa` deviations, among the points that have `min_chance` of being feasible."""

    incumbent: float | None = 0
    min_chance: float = settings.INCUMBENT_CHANCE
    kappa: float = settings.SAFE_KAPPA

    @property
    def caution(self) -> float:
        return float(scipy.special.ndtri(self.min_chance)) + 0.01

    def order(self, points: Floats) -> Ints:
        mean, deviation = (column[:, 0] for column in self.objective.predict(points))
        shortfall = np.maximum(math.log(self.min_chance) - self.posterior.log_feasibility(points), 0)
        return np.lexsort((mean - self.kappa * deviation, shortfall))
