"""The quadratic programs of SQP (Nocedal and Wright 2006, chapter 18), solved by the library DAQP."""

from typing import NamedTuple

import daqp
import numpy as np

from swarmkit.arrays import Floats

from . import settings
from .model import LinearModel, largest

_SOFT = 8  # DAQP's mark for a constraint that may be broken at a price
_UNLIMITED = 1e30


class Step(NamedTuple):
    move: Floats
    multipliers: Floats
    """One for each value: the Lagrangian is their product with the values."""


def best_step(model: LinearModel, values: Floats, hessian: Floats, radius: float) -> Step | None:
    """Minimise the quadratic model of the objective, subject to the linear model of the constraints.

    Args:
        model: It gives the slopes and the bounds.
        values: The model's values at a step of 0.
        hessian: The curvature of the Lagrangian, positive definite.
        radius: The longest move of any variable.

    Returns:
        The step, or `None` if none within the radius meets the constraints.
    """
    layout, size = model.layout, len(hessian)
    rows, normals, room = _constraints_in_reach(model, values, radius)
    lower, upper = np.maximum(model.lower, -radius), np.minimum(model.upper, radius)
    steepness = model.objective_steepness
    # The solver needs a matrix that is safely positive definite, and has entries near 1.
    ridge = 1e-13 * hessian.diagonal().max() + 1e-7 * steepness
    unit = hessian.trace() / size + ridge
    quadratic, linear = hessian / unit, model.gradient / unit
    quadratic[np.diag_indices(size)] += ridge / unit
    weights = unit / model.steepness[rows]
    first_row = size + len(model.cuts)  # of the constraints among the multipliers

    if len(layout.groups) and steepness:
        # Each group gets a variable that is a ceiling on its pieces, and stands for them in the objective.
        pieces, groups = values[layout.piece_columns], layout.groups
        ceilings = largest(pieces, groups)
        under = model.slopes[layout.piece_columns] / steepness, -np.eye(len(ceilings))[groups]
        normals = np.block([[normals, np.zeros((len(room), len(ceilings)))], list(under)])
        room = np.concatenate((room, (ceilings[groups] - pieces) / steepness))
        rows = np.concatenate((rows, 1 + np.arange(len(groups))))
        weights = np.concatenate((weights, np.full(len(groups), unit / steepness)))
        linear = np.concatenate((linear, np.full(len(ceilings), steepness / unit)))
        curvature, quadratic = quadratic, np.eye(len(linear)) * 0.01 * steepness / unit
        quadratic[:size, :size] = curvature

    solution, _, status, details = daqp.solve(
        quadratic, linear, normals, *_limits(lower, upper, room), primal_tol=1e-13, iter_limit=20_000
    )
    if status < 1 or not np.isfinite(solution).all():
        return None
    multipliers = np.zeros(len(values))
    multipliers[0], multipliers[-1] = 1, model.penalty
    multipliers[rows] = np.maximum(details["lam"][first_row:], 0) * weights
    return Step(np.minimum(np.maximum(solution[:size], lower), upper), multipliers)


def restoring_step(model: LinearModel, values: Floats, radius: float) -> Floats | None:
    """A short step that comes as near to meeting the constraints as it can, in the sense of least squares."""
    size = len(model.lower)
    rows, normals, room = _constraints_in_reach(model, values, radius)
    limits = _limits(np.maximum(model.lower, -radius), np.minimum(model.upper, radius), room)
    kinds = np.repeat(np.array([0, _SOFT], dtype=np.intc), (size + len(model.cuts), len(rows)))
    move, _, status, _ = daqp.solve(
        np.eye(size),
        np.zeros(size),
        normals,
        *limits,
        kinds,
        rho_soft=1e-4,
        primal_tol=1e-13,
        iter_limit=20_000,
    )
    return np.array(move) if status >= 1 and np.isfinite(move).all() else None


def _constraints_in_reach(
    model: LinearModel, values: Floats, radius: float
) -> tuple[np.ndarray, Floats, Floats]:
    """The constraints that a step could break, as `normals @ step <= room`.

    Returns:
        Their places among the values, `normals` and `room`. The last two begin with the model's cuts.
    """
    values = values + settings.NOISE_MARGIN * model.noise
    rows = np.arange(len(values))[model.layout.constraint_columns]
    if len(rows):
        slopes = model.slopes[model.layout.constraint_columns]
        rise = np.maximum(slopes * np.minimum(model.upper, radius), slopes * np.maximum(model.lower, -radius))
        steepness = model.steepness[rows]
        rows = rows[(values[rows] + rise.sum(axis=1) + settings.MARGIN * steepness > 0) & (steepness > 0)]
    steepness = model.steepness[rows]
    normals = np.concatenate((model.cuts[:, :-1], model.slopes[rows] / steepness[:, None]))
    return rows, normals, np.concatenate((model.cuts[:, -1], -values[rows] / steepness - settings.MARGIN))


def _limits(lower: Floats, upper: Floats, room: Floats) -> tuple[Floats, Floats]:
    """DAQP's upper and lower limits: those of the variables, and then those of the rows."""
    return np.concatenate((upper, room)), np.concatenate((lower, np.full(len(room), -_UNLIMITED)))
