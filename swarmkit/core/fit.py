"""Measurements that a simulator's outputs are to match."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from swarmkit.arrays import Floats
from swarmkit.errors import InputError, did_you_mean, short_repr
from swarmkit.io.text import fold_case
from swarmkit.validation import is_labelled

from .coercion import as_floats

Outputs: TypeAlias = Mapping[str, Any]
"""A float or a curve, which is a flat array, by name."""

MAX_CURVE_LENGTH = 1_000_000
_SPAN_TOLERANCE = 1e-5
"""A simulated axis may fall short by this share of its size, as when it is printed with six digits."""


class Fit:
    """Measurements to match. The value to minimise is the sum of `((simulated - measured) / sigma) ** 2`.

    Args:
        measured: A number or a curve for each output, as a dict or a data frame. A `NaN` is skipped.
        sigma: The standard deviation of the measurements, as a dict by output or as one number for all. For
            a curve it is a number, or a curve of the same length. It may also be the entry `sigma.NAME`
            of `measured`. An output without one has 1.
        along: The name of the measured curve that the others depend on, such as "time". The simulator then
            gives that output too, at any points that span the measured ones, and is interpolated linearly.

    Raises:
        InputError: If a measurement is not a finite number or `NaN`, a `sigma` is not above 0, or the
            lengths do not fit.

    Examples:
        >>> import swarmkit as sk
        >>> fit = sk.Fit({"time": [1, 2], "level": [2, 5]}, sigma={"level": 0.5}, along="time")
        >>> optimizer = sk.Optimizer({"rate": (0, 9)}, max_evaluations=20, fit=fit)
        >>> optimizer.tell(optimizer.ask(1), [{"time": [0, 4], "level": [0, 8]}])
        >>> optimizer.best.value
        4.0
    """

    measured: dict[str, Floats]
    """The measurements by name, `along` included. A single number is an array without dimensions."""
    sigma: dict[str, Floats]
    """The standard deviations that were given, by name."""
    along: str | None
    """The name of the axis, if curves are interpolated."""

    def __init__(
        self,
        measured: Mapping[str, ArrayLike] | Any,
        sigma: Mapping[str, ArrayLike] | float | None = None,
        along: str | None = None,
    ) -> None:
        self.measured = _by_name(measured, "measurement")
        columns = {
            name.removeprefix("sigma."): self.measured.pop(name)
            for name in list(self.measured)
            if name.startswith("sigma.") and name.removeprefix("sigma.") in self.measured
        }
        self.along = None if along is None else self._known(along, "along")
        if sigma is not None and not isinstance(sigma, Mapping) and not is_labelled(sigma):
            sigma = dict.fromkeys(fitted_names(self), sigma)
        given = {} if sigma is None else _by_name(sigma, "sigma")
        self.sigma = columns | {self._known(name, "sigma"): one for name, one in given.items()}
        for name in fitted_names(self):
            self._check(name)
        if self.along is not None and not (self.measured[self.along].ndim and self.along not in self.sigma):
            raise InputError(f"along must name a measured curve without a sigma, not {short_repr(along)}")
        if not residual_count(self):
            raise InputError('a fit needs at least one measured number, as in fit={"ph": 7}')

    def _known(self, name: str, argument: str) -> str:
        spellings = {fold_case(one): one for one in self.measured}
        if name in list(self.measured):
            return name
        if not isinstance(name, str) or fold_case(name) not in spellings:
            hint = did_you_mean(str(name), self.measured)
            raise InputError(f"{argument} names {short_repr(name)}, which is not measured{hint}")
        return spellings[fold_case(name)]

    def _check(self, name: str) -> None:
        measured, sigma, shown = self.measured[name], self.sigma.get(name, np.ones(())), short_repr(name)
        used = ~np.isnan(measured)
        if np.isinf(measured).any():
            raise InputError(f"the measurements of {shown} must be finite: give NaN for one to skip")
        if sigma.ndim and sigma.shape != measured.shape:
            raise InputError(f"{shown} has {measured.size} measurements, but {sigma.size} sigmas")
        if (used & ~((sigma > 0) & (sigma < np.inf))).any():
            raise InputError(f"each sigma of {shown} must be a finite number above 0")
        if self.along is not None and measured.ndim:
            axis = self.measured[self.along]
            if axis.shape != measured.shape or not np.isfinite(axis[used]).all():
                raise InputError(
                    f"each of the {measured.size} measurements of {shown} needs its "
                    f"{short_repr(self.along)}, of which there are {np.isfinite(axis).sum()}"
                )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Fit) and fit_to_data(self) == fit_to_data(other)

    def __hash__(self) -> int:
        return hash((*self.measured, self.along))

    def __repr__(self) -> str:
        along = "" if self.along is None else f" along {self.along}"
        return f"<Fit of {', '.join(fitted_names(self))}{along}: {residual_count(self):,} measurements>"


FitLike: TypeAlias = Fit | Mapping[str, ArrayLike] | None


def _by_name(given: Any, what: str) -> dict[str, Floats]:
    if not (isinstance(given, Mapping) or is_labelled(given)):
        raise InputError(
            f'a fit takes each {what} by the name of its output, as in {{"ph": 7}}, not {short_repr(given)}'
        )
    arrays = {}
    for name, numbers in given.items():
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"an output's name must be text that is not blank, not {short_repr(name)}")
        array = arrays[name] = as_floats(numbers, f"{what} of {short_repr(name)}")
        if array.ndim > 1 or array.size > MAX_CURVE_LENGTH:
            raise InputError(
                f"{short_repr(name)} must be a number or a flat list of up to {MAX_CURVE_LENGTH:,}, "
                f"not of the shape {array.shape}"
            )
        array.setflags(write=False)
    return arrays


def fitted_names(fit: Fit) -> list[str]:
    """The outputs that are compared with measurements."""
    return [name for name in fit.measured if name != fit.along]


def residual_count(fit: Fit) -> int:
    """How many measurements are not skipped."""
    return sum(int(np.count_nonzero(~np.isnan(fit.measured[name]))) for name in fitted_names(fit))


def simulated(fit: Fit, outputs: Outputs) -> dict[str, Floats]:
    """Each fitted output at the measured points, with `NaN` where it is missing.

    Raises:
        InputError: If a curve has the wrong length, or does not span the measurements.
    """
    return {name: _at_measurements(fit, name, outputs) for name in fitted_names(fit)}


@np.errstate(all="ignore")
def fit_residuals(fit: Fit, outputs: Outputs) -> Floats:
    """`(simulated - measured) / sigma` for each measurement that is not skipped."""
    return np.concatenate(
        [
            np.asarray((curve - fit.measured[name]) / fit.sigma.get(name, 1))[~np.isnan(fit.measured[name])]
            for name, curve in simulated(fit, outputs).items()
        ]
    )


def _at_measurements(fit: Fit, name: str, outputs: Outputs) -> Floats:
    measured, curve = fit.measured[name], np.asarray(outputs.get(name, np.nan))
    if curve.size and np.isnan(curve).all():
        return np.full(measured.shape, np.nan)
    if fit.along is not None and measured.ndim:
        return _interpolated(fit.along, name, fit.measured[fit.along], ~np.isnan(measured), outputs)
    if curve.size != measured.size:
        advice = ", or interpolate with Fit(along=...) (--along)" if measured.ndim else ""
        raise InputError(
            f"the output {short_repr(name)} has a length of {curve.size:,}, and its measurements have "
            f"{measured.size:,}: give one number for each{advice}"
        )
    return curve.reshape(measured.shape)


def _interpolated(along: str, name: str, wanted: Floats, used: Any, outputs: Outputs) -> Floats:
    curve, axis = np.atleast_1d(outputs[name]), np.atleast_1d(outputs.get(along, []))
    shown, shown_axis = short_repr(name), short_repr(along)
    if len(axis) != len(curve) or not len(curve):
        raise InputError(
            f"the output {shown} has a length of {len(curve):,}, and the output {shown_axis} has "
            f"{len(axis):,}: give the simulated {shown_axis} of each number"
        )
    if not np.isfinite(axis).all():
        return np.full(wanted.shape, np.nan)
    if axis[0] > axis[-1]:
        axis, curve = axis[::-1], curve[::-1]
    if (np.diff(axis) < 0).any():
        raise InputError(
            f"the output {shown_axis} must only rise or only fall, so that it can be interpolated"
        )
    first, last = wanted[used].min(initial=np.inf), wanted[used].max(initial=-np.inf)
    slack = _SPAN_TOLERANCE * np.minimum(np.abs(axis[[0, -1]]), 100 * (axis[-1] - axis[0]))
    if first < axis[0] - slack[0] or last > axis[-1] + slack[1]:
        raise InputError(
            f"the simulated {shown_axis} runs from {axis[0]:g} to {axis[-1]:g}, which does not span the "
            f"measurements of {shown}, from {first:g} to {last:g}: simulate the whole range, or fit fewer"
        )
    return np.asarray(np.interp(wanted, axis, curve))


def fit_to_data(fit: Fit) -> dict[str, Any]:
    """The fit as data that strict JSON can hold. Its pairs keep their order, which a dict may not."""

    def pairs(arrays: dict[str, Floats]) -> list[Any]:
        return [
            [name, np.where(np.isfinite(one), one, np.array(None)).tolist()] for name, one in arrays.items()
        ]

    return {"measured": pairs(fit.measured), "sigma": pairs(fit.sigma), "along": fit.along}


def fit_from_data(data: Mapping[str, Any]) -> Fit:
    """The fit that `fit_to_data` was given."""
    return Fit(dict(data["measured"]), dict(data["sigma"]), data["along"])
