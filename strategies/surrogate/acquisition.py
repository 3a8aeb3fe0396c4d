"""The acquisition function: what the models make of a candidate."""

import numpy as np
from attrs import frozen

from swarmkit.arrays import Floats
from swarmkit.core.observations import Observations
from swarmkit.models.acquisition import log_expected_improvement
from swarmkit.models.gaussian_process import GaussianProcess
from swarmkit.models.posterior import Posterior


@frozen(eq=False)
class Acquisition:
    """Constrained expected improvement. All points are the inputs that `Features` gives."""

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

    def __call__(self, points: Floats) -> Floats:
        """The logarithm of the expected improvement times the chance of a feasible result."""
        scores = self.posterior.log_feasibility(points)
        if self.incumbent is not None:
            mean, deviation = (column[:, 0] for column in self.objective.predict(points))
            scores += log_expected_improvement(mean, deviation, self.incumbent)
        return scores

    def expecting(self, points: Floats) -> "Acquisition":
        """The acquisition if these points, which are being evaluated, turn out as predicted."""
        if not len(points):
            return self
        incumbent, feasible = self.incumbent, np.ones(len(points), dtype=bool)
        for model in self.posterior.limits:
            feasible &= (model.predict(points)[0] <= 0).all(axis=1)
        if incumbent is not None:
            incumbent = float(self.objective.predict(points)[0][feasible].min(initial=incumbent))
        return Acquisition(self.posterior.expecting(points), incumbent)
