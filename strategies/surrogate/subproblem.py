"""A local solver on the models: SLSQP (Kraft 1988) minimises a lower confidence bound of the objective."""

from typing import Any

import numpy as np
import scipy

from swarmkit.arrays import Bools, Floats
from swarmkit.core.steady import SteadySearch
from swarmkit.core.strategy import encoding_of
from swarmkit.models.features import Features

from . import settings
from .acquisition import Acquisition


class Subproblem:
    """The best point near `start` that the models expect to be feasible, inside the region and the rules.

    Its variables are steps from `start` in the objective's metric, in which the objective is about round.

    Args:
        acquisition: The models.
        start: An allowed point in coordinates, as a row.
        free: Which of the numeric variables may move.
        radius: Of the trust region around the models' centre. It may be infinite.
        features: Makes the models' inputs.
        search: The box and its rules.
    """

    def __init__(
        self,
        acquisition: Acquisition,
        start: Floats,
        free: Bools,
        radius: float,
        features: Features,
        search: SteadySearch,
    ) -> None:
        self.acquisition, self.start, self.origin = acquisition, start, features(start)[0]
        model, columns = acquisition.objective, np.flatnonzero(free)
        metric, scale = model.hyperparameters.metric, min(radius, 2 * model.reach)
        # What a unit of each variable adds to the models' inputs, and to the coordinates.
        basis = np.zeros((len(columns), features.size))
        basis[:, columns] = scale * np.linalg.inv(np.linalg.qr(metric[columns].T).R.T)
        shifts = np.zeros((len(columns), search.dim))
        shifts[:, features.numeric] = basis[:, : len(free)] * features.width
        rules, least, most = search.linear_rules()
        if (equalities := least == most).any():
            allowed = scipy.linalg.null_space(_unit_rows(rules[equalities] @ shifts.T)[0], rcond=1e-9).T
            basis, shifts = allowed @ basis, allowed @ shifts
        self.basis, self.shifts = basis, shifts

        # The box and the inequalities, as `sides @ step <= slack`, less those that are out of reach.
        sides, lengths = _unit_rows(np.vstack((shifts.T, -shifts.T, rules[~equalities] @ shifts.T)))
        slack = np.concatenate(
            (search.high - start[0], start[0] - search.low, (most - rules @ start[0])[~equalities])
        )
        near = slack < 3 * radius / scale * lengths  # within three radii
        self.sides, self.slack = sides[near], np.maximum(slack[near], 0) / lengths[near]

        self._is_constrained = bool(acquisition.posterior.limits) and acquisition.incumbent is not None
        self._rule_margins = encoding_of(search).rule_margins(start[0])

        # The region, as `|offset + step @ moves|² <= room`. A start outside it may still move a little.
        self.moves, self.offset = basis @ metric / radius, (self.origin - model.centre) @ metric / radius
        outside = float(self.offset @ self.offset)
        self.room = 1 + outside if outside > 1.01 else max(1, outside)
        self._limits: dict[bytes, tuple[Floats, Floats]] = {}  # the latest; SLSQP asks for its parts in turn

    def solve(self, kappa: float) -> Floats:
        """The solution in coordinates, as a row. `kappa` is in standard deviations of the objective."""

        def goal(step: Floats) -> tuple[float, Floats]:
            if self.acquisition.incumbent is None:
                return self._violation(step)
            value, gradient = self.acquisition.objective.bound(self.origin + step @ self.basis, -kappa)
            return value.item(), self.basis @ gradient[0]

        def scaled_goal(step: Floats) -> tuple[float, Floats]:
            value, gradient = goal(step)
            return (value - first) / unit, gradient / unit

        zero = np.zeros(len(self.basis))
        first, slope = goal(zero)
        if not 0 < (unit := float(np.linalg.norm(slope))) < np.inf:
            return self.start
        constraints: Any = [{"type": "ineq", "fun": self._margins, "jac": self._margin_slopes}]
        if self._rule_margins:
            constraints.append({"type": "ineq", "fun": self._curved_margins, "jac": self._curved_slopes})
        options: Any = {"maxiter": settings.SOLVER_ITERATIONS, "ftol": 1e-6}
        step = scipy.optimize.minimize(
            scaled_goal, zero, jac=True, method="SLSQP", constraints=constraints, options=options
        ).x
        return self.start + self._inside(step) @ self.shifts if np.isfinite(step).all() else self.start

    def _inside(self, step: Floats) -> Floats:
        """The step, shortened to the region: a solver that stops early may be far outside."""
        move = step @ self.moves
        if (self.offset + move) @ (self.offset + move) <= 1.01 * self.room:
            return step
        along, square = self.offset @ move, move @ move
        share: float = (np.sqrt(along**2 + square * (self.room - self.offset @ self.offset)) - along) / square
        return share * step

    def _predicted_limits(self, step: Floats) -> tuple[Floats, Floats]:
        """The cautious prediction of all that must be at most 0, and its gradients as rows."""
        if (key := step.tobytes()) not in self._limits:
            posterior, point = self.acquisition.posterior, self.origin + step @ self.basis
            models = posterior.limits
            cautions = [self.acquisition.caution] * len(posterior.constraints) + [settings.FAILURE_CAUTION]
            bounds = [model.bound(point, caution) for model, caution in zip(models, cautions, strict=False)]
            values, gradients = zip(*bounds, strict=True)
            slopes = np.concatenate(gradients) @ self.basis.T
            units = np.concatenate([model.unit for model in models])
            self._limits = {key: (np.concatenate(values) / units, slopes / units[:, None])}
        return self._limits[key]

    def _violation(self, step: Floats) -> tuple[float, Floats]:
        """The goal while no result is feasible, and its gradient. It aims a little inside the limits."""
        values, gradients = self._predicted_limits(step)
        excess = np.maximum(values + 1e-3, 0)
        return float(excess @ excess), 2 * excess @ gradients

    def _margins(self, step: Floats) -> Floats:
        """All that SLSQP must keep at 0 or above."""
        offset = self.offset + step @ self.moves
        parts = self.slack - self.sides @ step, [self.room - offset @ offset]
        return np.concatenate((*parts, -self._predicted_limits(step)[0]) if self._is_constrained else parts)

    def _curved_margins(self, steps: Floats) -> Floats:
        """Those of the rules that are not linear, for one step or a row for each."""
        assert self._rule_margins
        return self._rule_margins(self.start + steps @ self.shifts).reshape(*steps.shape[:-1], -1)

    def _curved_slopes(self, step: Floats) -> Floats:
        margins = self._curved_margins(step + settings.RULE_SPACING * np.eye(len(step) + 1, len(step), -1))
        return np.asarray((margins[1:] - margins[0]).T / settings.RULE_SPACING)

    def _margin_slopes(self, step: Floats) -> Floats:
        parts = self.sides, 2 * (self.moves @ (self.offset + step @ self.moves))[None]
        return -np.concatenate((*parts, self._predicted_limits(step)[1]) if self._is_constrained else parts)


def _unit_rows(matrix: Floats) -> tuple[Floats, Floats]:
    """The rows scaled to length 1, and their lengths. A row of zeros stays."""
    lengths = np.linalg.norm(matrix, axis=1)
    return matrix / np.where(lengths > 0, lengths, 1)[:, None], lengths
