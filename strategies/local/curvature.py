"""The estimate of the Lagrangian's curvature: BFGS, damped (Powell 1978) and self-scaling (Al-Baali 1998).

A line search mends a step that is too long for an evaluation or two, but a step that is too short wastes a
whole gradient. So the estimate errs on the low side.
"""

import numpy as np

from swarmkit.arrays import Floats

from . import settings
from .model import LinearModel


def first_hessian(model: LinearModel, shape: Floats | None) -> Floats:
    """A multiple of `shape`, or else of the identity, that makes the first step moderate."""
    if shape is not None and model.gradient.any():
        step = np.linalg.lstsq(shape, model.gradient, rcond=None)[0]
        return shape * float(np.linalg.norm(step)) / settings.FIRST_STEP
    return np.eye(len(model.lower)) * (model.objective_steepness or 1.0) / settings.FIRST_STEP


def slope_ratio(before: LinearModel, after: LinearModel, move: Floats) -> float:
    """The factor on the new gradient that makes the objective look quadratic along this step.

    A norm, such as an RMS error, is a cone: its slope does not fall as the value does. With this factor the
    update is that of the norm's square (after Spedicato 1976). It is 1 for a quadratic, and never less than
    for a norm, which is the ratio of the two values.
    """
    first, last = float(before.slopes[0] @ move), float(after.slopes[0] @ move)
    old, new = float(before.values[0]), float(after.values[0])
    if not (first < new - old < last and 0 < new < old):
        return 1.0
    return min(max((new - old - first) / (last - (new - old)), new / old), 1.0)


def updated_hessian(hessian: Floats, s: Floats, y: Floats, *, first: bool) -> Floats:
    """The curvature once the step `s` has changed the gradient by `y`.

    Args:
        hessian: The estimate that gave the step.
        s: The step.
        y: The change of the Lagrangian's gradient.
        first: Was the estimate only `first_hessian`?
    """
    sy = float(s @ y)
    if first and sy:
        has_shape = np.count_nonzero(hessian) > len(s)
        share = settings.SHAPED_CURVATURE if has_shape else settings.UNEXPLORED_CURVATURE
        hessian = hessian * share * abs(sy) / (s @ hessian @ s)
    elif sy > 0:
        hessian = hessian * min(max(sy / float(s @ hessian @ s or np.inf), settings.MIN_SCALING), 1)
    Bs = hessian @ s
    sBs = s @ Bs
    if sy < settings.DAMPING * sBs:  # keeps the estimate positive definite
        theta = (1 - settings.DAMPING) * sBs / (sBs - sy)
        y = theta * y + (1 - theta) * Bs
    updated: Floats = hessian + np.outer(y, y) / (s @ y) - np.outer(Bs, Bs) / sBs
    return updated if np.isfinite(updated).all() and (updated.diagonal() > 0).all() else hessian
