"""The models that a search steers by: of each objective, of the constraints, and of the failures."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from attrs import evolve, frozen

from swarmkit.arrays import Bools, Floats

from .acquisition import log_feasibility
from .censoring import with_slack
from .constraints import MAX_SIZE, compress_outliers, constraint_tables, hardest
from .fitting import fit
from .gaussian_process import GaussianProcess, Hyperparameters, mean_distance
from .penalties import is_ordinary
from .priors import EXACT, NOISY, RUGGED, KernelPrior

FAILURE_BIAS = 0.3
"""Added to the labels of the failures' model, so that its edge lies nearer to results than to failures."""
RANDOM_FAILURES = 0.75
"""Failures count as random if their model leaves this share of the labels' variance unexplained."""
FIRST_STEPS = 8
"""The most steps of a fit that has no earlier one to start from."""


class Measured(Protocol):
    """What `Observations` says of each result. All is to be minimised, and a failure's values are `inf`."""

    @property
    def objectives(self) -> Floats: ...
    @property
    def constraints(self) -> Floats: ...
    @property
    def violations(self) -> Floats: ...


@frozen(eq=False)
class Fits:
    """The hyperparameters of each model's last fit, from which the next one starts."""

    objectives: tuple[Hyperparameters, ...] = ()
    constraints: tuple[Hyperparameters, ...] = ()
    failures: tuple[Hyperparameters, ...] = ()


@frozen(eq=False)
class Posterior:
    """What is expected of untried points. All points are the inputs that `Features` gives."""

    objectives: tuple[GaussianProcess, ...]
    """Each is warped. If no result has a value, they are flat."""
    constraints: tuple[GaussianProcess, ...]
    failures: GaussianProcess | None
    """A regression on +1 for a failure and -1 for a result (Rasmussen and Williams 2006, section 6.5)."""
    avoids_failures: bool
    """Do the failures depend on the place? If they come at random, no place is worth avoiding."""

    @property
    def limits(self) -> tuple[GaussianProcess, ...]:
        """The models whose outputs must be at most 0."""
        if self.failures and self.avoids_failures:
            return *self.constraints, self.failures
        return self.constraints

    def values(self, points: Floats, kappa: float = 0) -> Floats:
        """Each objective's mean less `kappa` standard deviations, in its own units, as a column."""
        columns = []
        for model in self.objectives:
            assert model.warp
            mean, deviation = model.predict(points)
            columns.append(model.warp.inverse(mean - kappa * deviation))
        return np.hstack(columns)

    def log_feasibility(self, points: Floats) -> Floats:
        """The logarithm of the chance that each point gives a feasible result."""
        return sum((log_feasibility(*model.predict(points)) for model in self.limits), np.zeros(len(points)))

    def expecting(self, points: Floats) -> "Posterior":
        """The posterior if these points, which are being evaluated, turn out as predicted."""
        return evolve(self, objectives=tuple(model.expecting(points) for model in self.objectives))

    def fits(self, earlier: Fits) -> Fits:
        """These models' hyperparameters, and the earlier ones where there is no model."""
        return Fits(
            tuple(model.hyperparameters for model in self.objectives),
            tuple(model.hyperparameters for model in self.constraints) or earlier.constraints,
            (self.failures.hyperparameters,) if self.failures else earlier.failures,
        )


def fit_posterior(
    points: Floats,
    results: Measured,
    centre: Floats,
    earlier: Fits,
    *,
    steps: int,
    noisy: bool = False,
    rugged: bool = False,
    keeps_metric: bool = False,
) -> Posterior:
    """Fit the models.

    Args:
        points: The inputs, one in each row. There is at least one.
        results: What each point gave.
        centre: The input near which the models should be most exact.
        earlier: Where the fits start.
        steps: The most Newton steps of a fit that has a start.
        noisy: Do the results scatter?
        rugged: Expect no trend, and allow for noise.
        keeps_metric: Leave the objectives' metric to the caller, who moves it by the curvature.
    """
    reach = mean_distance(points, centre) if noisy or rugged else None
    usual = NOISY if noisy else EXACT
    if rugged:
        usual = RUGGED

    def fitted(
        rows: Bools,
        values: Floats,
        starts: Sequence[Hyperparameters],
        steps: int = steps,
        kernel: KernelPrior = usual,
        **options: bool,
    ) -> GaussianProcess:
        start, most = None, FIRST_STEPS
        if starts and len(starts[0].metric) == len(centre):
            start, most = starts[0], steps
        return fit(points[rows], values, centre, start, steps=most, kernel=kernel, reach=reach, **options)

    valued = np.all([is_ordinary(column) for column in results.objectives.T], axis=0)
    rows = valued if valued.any() else ~valued
    table = np.clip(np.where(valued[:, None], results.objectives, 0)[rows], -MAX_SIZE, MAX_SIZE)
    objectives = []
    for place, column in enumerate(table.T):
        model = fitted(rows, column, earlier.objectives[place:], warped=True, scaled=not keeps_metric)
        objectives.append(model.expecting(points[~rows]))  # or the variance at failures would attract steps

    constraints = []
    distances = ((points - centre) ** 2).sum(axis=1)
    tables = constraint_tables(results.constraints, results.violations, distances, noisy)
    for place, (known, table) in enumerate(tables or ()):
        hard = fitted(known, table[:, hardest(points[known], table)], earlier.constraints[place:])
        model = GaussianProcess(points[known], table, centre, hard.hyperparameters, reach=hard.reach)
        constraints.append(model)
    unknown = (results.violations > MAX_SIZE) & np.isnan(results.constraints).any(axis=1)
    measured = (results.violations < np.inf) & ~unknown
    if tables is None and results.violations[measured].any():
        violations = compress_outliers(results.violations[measured, None])
        kinked = fitted(measured, violations, earlier.constraints, steps=0)
        constraints.append(fitted(measured, with_slack(kinked), [kinked.hyperparameters]))

    # A missing value is no failure if a broken constraint accounts for it.
    failed = ~valued & ~(measured & (results.violations > 0))
    labels, rows = np.where(failed, 1.0, -1.0) + FAILURE_BIAS, valued | failed
    failures = fitted(rows, labels[rows], earlier.failures, kernel=NOISY) if failed.any() else None
    is_systematic = failures is not None and failures.unexplained() < RANDOM_FAILURES
    return Posterior(tuple(objectives), tuple(constraints), failures, avoids_failures=is_systematic)
