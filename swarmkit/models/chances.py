"""The chance that a tried design truly keeps its limits, when what was measured scatters."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from swarmkit.arrays import Bools, Floats

from .censoring import chance_of_holding
from .outputs import MAX_RESULTS, MIN_RESULTS, OutputModel, quietly
from .subsets import farthest_first

MAX_MODELLED = 12
"""Of more limits, those that were broken most often are modelled, and the others are taken as told."""
EXACT = 0.01
"""An output is taken as told, even right at a limit, if its noise is under this share of the lower quartile
of its distances from the limit."""
UNKNOWN_CHANCE = 0.5
"""No higher chance is stated while an output has too few results for a model."""


class Limited(NamedTuple):
    """An output that has limits."""

    values: Floats
    """`NaN` where it was not measured."""
    low: float
    high: float
    model: Callable[[], OutputModel]
    """Gives the model of the values, which may take a fit."""

    @property
    def kept(self) -> Bools:
        return (self.low <= self.values) & (self.values <= self.high)


def chances_feasible(points: Floats, outputs: Sequence[Limited]) -> Floats:
    """For each result, the chance that its design keeps all limits. The outputs count as independent."""
    designs = np.unique(points, axis=0, return_inverse=True)[1].ravel()
    chances, ceiling = np.ones(len(points)), 1.0
    for place, output in enumerate(sorted(outputs, key=lambda one: np.count_nonzero(one.kept))):
        measured, chance = ~np.isnan(output.values), None
        if np.count_nonzero(measured) < MIN_RESULTS:
            ceiling = UNKNOWN_CHANCE
        elif place < MAX_MODELLED:
            with quietly():
                is_censored = output.values[measured].min() == output.high
                chance = _censored(points, output) if is_censored else _normal(points, output)
        if chance is None:  # the share of the design's results that keep it
            chance = (np.bincount(designs, output.kept) / np.bincount(designs, measured).clip(1))[designs]
        chances *= chance
    return np.minimum(chances, ceiling)


def _normal(points: Floats, output: Limited) -> Floats | None:
    model = output.model()
    if model.count < MIN_RESULTS or _is_exact(output, model):
        return None
    mean, error = model.predict(points)
    below_low, below_high = (scipy.special.ndtr((end - mean) / error) for end in (output.low, output.high))
    return np.asarray(below_high - below_low)


def _censored(points: Floats, output: Limited) -> Floats | None:
    """For a violation, which shows nothing of how far inside the limit a result lies."""
    excess = output.values - output.high
    known = np.flatnonzero(np.isfinite(excess))
    known = known[farthest_first(points[known], MAX_RESULTS)]
    if len(known) < MIN_RESULTS or not excess[known].any():
        return None
    if _is_exact(output, OutputModel(points, np.where(excess > 0, excess, np.nan), noisy=True)):
        return None
    return chance_of_holding(points[known], excess[known], points)


def _is_exact(output: Limited, model: OutputModel) -> bool:
    distances = np.minimum(np.abs(output.values - output.low), np.abs(output.values - output.high))
    distances = distances[(distances > 0) & (distances < np.inf)]
    return not len(distances) or bool(model.noise <= EXACT * np.quantile(distances, 0.25))
