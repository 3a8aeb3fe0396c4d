"""The standard errors of a fit, from the slopes of a model of the residuals around the best result."""

from dataclasses import dataclass

import numpy as np
import scipy

from swarmkit.arrays import Bools, Floats
from swarmkit.core.fit import fitted_names
from swarmkit.errors import InputError
from swarmkit.machine.record.store import Store
from swarmkit.models.taylor import TaylorKernel, TaylorModel, nearest, scaled_residuals, signal_to_error
from swarmkit.models.threads import one_thread
from swarmkit.space.space import active
from swarmkit.space.variables import Choice

from .measurements import measurements
from .queries import best_of

MAX_SEARCHED = 2000
"""The best result's neighbours are sought among so many of the best results."""
MIN_SPARE_RESULTS = 3
"""So many results beyond n + 1 must show how good the slopes are."""
RESOLVED = 3.0
"""A slope counts as known if it is so many times its own error."""
NEGLIGIBLE = 1e-6
"""A slope that is known to be below this share of the variables' own slopes counts as none."""
LOWEST = 2
"""Besides the nearest results, the model takes so many times n + 1 of the best."""
_FIT_ITERATIONS = 40
_TOO_FEW = "The results near the best design are too few, or too inexact, to tell the errors of these"
_WITHOUT_EFFECT = "The data don't determine these variables, which have no measurable effect"
_CONFOUNDED = "The data don't determine these variables, which can make up for each other"


@dataclass(frozen=True, slots=True, eq=False)
class Uncertainty:
    """How well the data determine a fit's variables, by the linear approximation at the best design."""

    errors: dict[str, float]
    """Each variable's standard error. It is `inf` if the data don't determine the variable, and `NaN` if the
    results can't tell, as for a choice."""
    correlation: Floats
    """A row and a column for each variable; `NaN` where an error is not a positive number."""
    remarks: tuple[str, ...]
    """Sentences that explain each `inf` and `NaN`, and any reason to doubt the other errors."""


def uncertainty_of(store: Store) -> Uncertainty:
    settings, best = store.settings, best_of(store)
    if best is None:
        raise InputError("there is no result yet, so there are no standard errors")
    space, encoding, names = settings.space, settings.encoding, np.array(list(settings.space))
    is_number = np.array([not isinstance(variable, Choice) for variable in space.values()])
    free = is_number & (encoding.levels > 1) & active(space, best.x[None])[0]
    with one_thread(), np.errstate(all="ignore"):
        model, unit = _model_around(store, best.id, free)
        errors, correlation = np.where(encoding.levels > 1, np.nan, 0), np.full((len(free),) * 2, np.nan)
        remarks = _listing(names[~free & np.isnan(errors)], "A choice or an inactive variable has no error")
        if model is None:
            remarks += _listing(names[free], _TOO_FEW)
        else:
            position = ((encoding.encode(best.x[None])[0] - encoding.low) / encoding.width)[free]
            fit = _LinearFit(model, _along_equalities(store, free), 1 / unit if _has_sigma(store) else None)
            is_log = np.array([getattr(variable, "log", False) for variable in space.values()])
            errors[free] = fit.errors() * (encoding.width * np.where(is_log, best.x, 1))[free]
            correlation[np.ix_(free, free)] = fit.correlation()
            remarks += fit.remarks(names[free], position)
    return Uncertainty(dict(zip(space, errors.tolist(), strict=True)), correlation, tuple(remarks))


def _listing(names: np.ndarray, statement: str) -> list[str]:
    return [f"{statement}: {', '.join(names)}."] if len(names) else []


def _has_sigma(store: Store) -> bool:
    fit = store.settings.goal.fit
    return fit is not None and set(fitted_names(fit)) <= set(fit.sigma)


def _model_around(store: Store, best: int, free: Bools) -> tuple[TaylorModel | None, float]:
    """The model, if there are results enough, and the unit of its residuals."""
    centre = measurements(store, [best])
    if not centre.residuals.size:
        raise InputError("only a fit has standard errors: give fit=, or tell residuals")
    leading = measurements(store, [id for id in store.leading(MAX_SEARCHED) if id != best])
    moves = leading.coordinates - centre.coordinates
    is_alike = ~moves[:, ~free].any(axis=1) & np.isfinite(moves).all(axis=1)
    ids, offsets = leading.ids[is_alike], moves[is_alike][:, free] / store.settings.encoding.width[free]
    model, unit, kernel = None, 1.0, TaylorKernel.prior(int(free.sum()))
    # The best results spread along whatever has little effect, which the nearest may leave unmoved.
    rows = np.argsort(leading.values[is_alike, 0], kind="stable")[: LOWEST * (int(free.sum()) + 1)]
    for _ in range(2):  # the first kernel says which results are nearest
        rows = np.union1d(nearest(offsets, kernel), rows)
        if not free.any() or len(rows) < free.sum() + MIN_SPARE_RESULTS:
            return None, unit
        others = measurements(store, ids[rows].tolist())
        residuals, usable, unit = scaled_residuals(np.concatenate((centre.residuals, others.residuals)))
        points = np.concatenate((0 * offsets[:1], offsets[rows]))
        try:
            model = TaylorModel(points[usable], residuals[usable], kernel, _FIT_ITERATIONS)
        except np.linalg.LinAlgError:
            break
        kernel = model.kernel
    return model, unit


def _along_equalities(store: Store, free: Bools) -> Floats:
    """A column for each direction in which the rules let the variables move."""
    encoding = store.settings.encoding
    matrix, least, most = encoding.linear_rules()
    equalities = (matrix * encoding.width)[least == most][:, free]
    return scipy.linalg.null_space(equalities) if equalities.size else np.eye(int(free.sum()))


class _LinearFit:
    """The linear least-squares problem at the model's centre, in shares of the variables' ranges."""

    def __init__(self, model: TaylorModel, directions: Floats, sigma: float | None) -> None:
        zero = np.zeros(len(directions))
        self.residuals, self.jacobian = model.centre, model.jacobian(zero)
        ratios, axes = signal_to_error(
            self.jacobian @ directions, directions.T @ model.slope_error() @ directions
        )
        axes, is_resolved = directions @ axes, ratios > RESOLVED
        self.factor = axes[:, is_resolved] / ratios[is_resolved]
        """The covariance is `factor @ factor.T` times the squared scatter."""
        self.spreads = np.linalg.norm(self.factor, axis=1)
        self.freedom = len(self.residuals) - int(is_resolved.sum())
        self.scatter = (
            float(np.linalg.norm(self.residuals) / np.sqrt(self.freedom)) if self.freedom else np.nan
        )
        self.sigma = sigma or self.scatter
        # Along an unresolved axis the residuals change by about 1. Is that as good as nothing?
        slopes = np.linalg.norm(self.jacobian, axis=0)
        reach = np.linalg.norm(axes * np.maximum(slopes, slopes.mean())[:, None], axis=0)
        exceeds_range = self.sigma * np.abs(axes).max(axis=0) > RESOLVED
        is_flat = ~is_resolved & ((NEGLIGIBLE * reach >= 1) | exceeds_range)
        is_flat[: max(len(ratios) - len(self.residuals), 0)] = True  # there are more variables than data
        # That error also tilts such an axis towards other variables, by about their spreads.
        self.is_undetermined = np.linalg.norm(axes[:, is_flat], axis=1) > RESOLVED * self.spreads
        self.has_effect = slopes > RESOLVED * np.sqrt(np.abs(model.slope_error().diagonal()))
        unknown = np.linalg.norm(axes[:, ~is_resolved & ~is_flat], axis=1) > self.spreads
        self.is_unknown = unknown & ~self.is_undetermined

    def errors(self) -> Floats:
        return np.select([self.is_undetermined, self.is_unknown], [np.inf, np.nan], self.sigma * self.spreads)

    def correlation(self) -> Floats:
        rows = self.factor / self.spreads[:, None]
        is_told = ~self.is_undetermined & ~self.is_unknown & (self.spreads > 0)
        return np.where(np.outer(is_told, is_told), np.clip(rows @ rows.T, -1, 1), np.nan)

    def remarks(self, names: np.ndarray, position: Floats) -> list[str]:
        gradient = self.residuals @ self.jacobian
        at_bound = ((position < 1e-6) & (gradient > 0)) | ((position > 1 - 1e-6) & (gradient < 0))
        is_held = at_bound & ~self.is_undetermined
        remarks = _listing(names[self.is_undetermined & ~self.has_effect], _WITHOUT_EFFECT)
        remarks += _listing(names[self.is_undetermined & self.has_effect], _CONFOUNDED)
        remarks += _listing(names[self.is_unknown], _TOO_FEW)
        remarks += _listing(names[is_held], "A bound holds these variables, so their errors mean little")
        if np.isnan(self.sigma):
            return [*remarks, "There are no more measurements than variables, so errors need a sigma."]
        step = gradient @ self.factor
        is_far = np.abs(self.factor @ step).max(initial=0) > 1e-5
        excess = self.scatter / self.sigma if self.sigma else 1.0
        if is_far and np.linalg.norm(step) > self.sigma and not is_held.any():
            remarks.append(
                "The least squares lie more than a standard error from the best design: "
                "the search has not converged, or a limit or a rule holds it."
            )
        elif self.freedom and scipy.special.chdtrc(self.freedom, self.freedom * excess**2) < 1e-3:
            remarks.append(
                f"The residuals are {excess:.2g} times as large as sigma says, "
                "so the errors are too small, or the model does not fit."
            )
        return remarks
