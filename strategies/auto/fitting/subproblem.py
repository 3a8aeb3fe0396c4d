"""The step that the model predicts to be best, inside the trust region, the limits and the rules."""

from typing import Any

import numpy as np
import scipy

from swarmkit.arrays import Bools, Floats, Ints
from swarmkit.core.strategy import encoding_of

from . import settings
from .neighbourhood import Neighbourhood

_SLACK_PRICE = 1e3  # of breaking a limit, in units of the decrease that the linear model promises


def best_steps(near: Neighbourhood, radius: float, failures: Floats) -> Floats:
    """Points to try, best first. There are several if some variables take only whole steps.

    Args:
        near: The model.
        radius: The longest offset.
        failures: Points that failed lately. A step stays nearer to the centre than to them.
    """
    (low, high), cuts = near.bounds(), near.offsets(failures)
    levels = near.search.levels[near.free]
    is_discrete, spacing = np.isfinite(levels), 1 / levels
    relaxed = _minimum(near, radius, low, high, cuts)
    if not is_discrete.any():
        return near.points(relaxed[None])
    moves = np.diag(spacing)[is_discrete]
    rounded = near.offsets(near.points(relaxed + np.concatenate(([near.zero], moves, -moves))))
    nearest, rounded = rounded[:1], np.unique(rounded, axis=0)
    if len(rounded) > settings.MAX_ROUNDINGS:
        rounded = np.concatenate((nearest, rounded[_order(near, rounded)[: settings.MAX_ROUNDINGS - 1]]))
    steps = [
        _minimum(near, radius, np.where(is_discrete, one, low), np.where(is_discrete, one, high), cuts)
        for one in rounded
    ]
    points = near.points(np.array(steps))
    return points[_order(near, near.offsets(points))]


def _order(near: Neighbourhood, offsets: Floats) -> Ints:
    """From best to worst, by the predicted violation and then the predicted value."""
    return np.lexsort((-near.decrease(offsets), np.maximum(near.excess(offsets), 0).sum(axis=1)))


def _minimum(near: Neighbourhood, radius: float, low: Floats, high: Floats, cuts: Floats) -> Floats:
    """SLSQP on the model, in variables that make its first step that of Gauss and Newton."""
    start, is_free = np.clip(near.zero, low, high), low < high
    if not is_free.any():
        return start
    if start.any():  # the others must be free to make up for a variable that was moved
        radius = max(radius, settings.GROWTH * float(np.linalg.norm(start)))
    basis, unit = _whitening(near, start, is_free, radius)
    rows, room = _linear_constraints(near, low, high, cuts)
    lengths = np.linalg.norm(rows @ basis, axis=1)
    rows, room = rows[lengths > 0] / lengths[lengths > 0, None], room[lengths > 0] / lengths[lengths > 0]
    steepness = np.linalg.norm(near.model.jacobian(start)[near.constraints] @ basis, axis=1)
    steepness[steepness == 0] = np.inf

    def offset(z: Floats) -> Floats:
        return start + basis @ z[:-1]  # the last variable is the slack of the limits

    def objective(z: Floats) -> tuple[float, Floats]:
        point = offset(z)
        gradient = near.model.mean(point)[near.residuals] @ near.model.jacobian(point)[near.residuals]
        value = _SLACK_PRICE * z[-1] - float(near.decrease(point)) / (2 * unit)
        return value, np.append(gradient @ basis / unit, _SLACK_PRICE)

    def margins(z: Floats) -> Floats:
        point = offset(z)
        limits = z[-1] - near.excess(point, settings.MARGIN) / steepness if len(steepness) else []
        return np.concatenate(([z[-1], 1 - point @ point / radius**2], room - rows @ point, limits))

    def margin_slopes(z: Floats) -> Floats:
        point = offset(z)
        limits = (
            near.model.jacobian(point)[near.constraints] / steepness[:, None] if len(steepness) else rows[:0]
        )
        slopes = -np.concatenate(([near.zero, 2 * point / radius**2], rows, limits)) @ basis
        return np.column_stack((slopes, np.repeat([1, 0, 1], [1, 1 + len(rows), len(limits)])))

    constraints: list[Any] = [{"type": "ineq", "fun": margins, "jac": margin_slopes}]
    if curved := encoding_of(near.search).rule_margins(near.origin):
        constraints.append({"type": "ineq", "fun": lambda z: curved(near.coordinates(offset(z)[None]))[0]})
    first = np.zeros(basis.shape[1] + 1)
    first[-1] = -margins(first)[2 + len(rows) :].min(initial=0)
    found = scipy.optimize.minimize(
        objective,
        first,
        jac=True,
        method="SLSQP",
        constraints=constraints,
        options={"maxiter": 30, "ftol": 1e-9},
    )
    step = np.nan_to_num(offset(found.x), posinf=0, neginf=0)
    return np.clip(step * radius / max(float(np.linalg.norm(step)), radius), low, high)


def _whitening(near: Neighbourhood, start: Floats, is_free: Bools, radius: float) -> tuple[Floats, float]:
    """Directions in which the damped Gauss-Newton matrix is `unit` times the identity, and that unit."""
    jacobian = near.model.jacobian(start)[near.residuals][:, is_free]
    curvatures, directions = np.linalg.eigh(jacobian.T @ jacobian)
    gradient = near.model.mean(start)[near.residuals] @ jacobian @ directions
    largest = float(curvatures[-1]) or 1.0
    curvatures = np.maximum(np.maximum(curvatures, np.abs(gradient) / radius), 1e-14 * largest)
    unit = float(gradient**2 @ (1 / curvatures))
    if not near.is_feasible or not unit:  # the step's length is then not the objective's to set
        unit = max(unit, 1e-2 * largest * radius**2)
        curvatures = np.maximum(curvatures, unit / radius**2)
    return np.eye(len(start))[:, is_free] @ directions * np.sqrt(unit / curvatures), unit


def _linear_constraints(
    near: Neighbourhood, low: Floats, high: Floats, cuts: Floats
) -> tuple[Floats, Floats]:
    """The bounds, the rules and the cuts as `rows @ offset <= room`."""
    matrix, least, most = near.search.linear_rules()
    rules, at_centre = (matrix * near.search.width)[:, near.free], matrix @ near.origin
    play = 1e-12 * np.abs(rules).sum(axis=1)  # so that rounding cannot make the sides of an equality conflict
    identity = np.eye(len(low))
    rows = np.concatenate((identity, -identity, rules, -rules, cuts))
    room = np.concatenate(
        (high, -low, most - at_centre + play, at_centre - least + play, (cuts**2).sum(axis=1) / 2)
    )
    return rows[np.isfinite(room)], room[np.isfinite(room)]
