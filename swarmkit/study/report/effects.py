"""How much each variable changes an output, with an interval from the model's posterior.

A variable's effect is the range of the output along its slice through the best design.
"""

from typing import NamedTuple

import numpy as np

from swarmkit.arrays import Floats
from swarmkit.models.subsets import farthest_first

from .data import StudyData, by_rank, spread_out
from .slices import Slice, Slicer

MIN_EXPLAINED, BY_CHANCE = 0.3, 8
"""A model must explain the share a of the variance of n held-out results, and b / n, as noise seldom does."""
SMALL, NEGLIGIBLE = 0.15, 0.01
"""An effect that may be 0 is small if it is surely below the first share of the largest sure effect, and of
the results' range. One that is surely there must be below the second share."""
DEVIATIONS = 2.5
"""The half-width of an interval. It is above 2 because the largest of many differences is chosen."""
MIN_TRIED = 0.5
"""An effect is called small only if the results span this share of the variable's range."""
OTHER_BASES = 4
"""It must also be small through so many other designs, since an interaction can hide it at one."""
POINTS, OTHER_POINTS = 25, 7
"""Of a slice through the best design, and through another."""
DRAWS = 320
_SLICES_AT_ONCE = 4


class ResponseTrace(NamedTuple):
    """An output's prediction along a slice. It is `NaN` where the rules are broken."""

    settings: Floats
    mean: Floats
    error: Floats


class Effect(NamedTuple):
    """What one variable does to one output, in the output's units."""

    column: int
    curve: ResponseTrace
    size: float
    low: float
    high: float
    """It is infinite if the variable cannot be varied at the best design."""
    is_small: bool = False


def results_needed(data: StudyData) -> int:
    """With fewer results than this, no effect is stated."""
    return max(12, 2 * len(data.free) + 2)


def is_predictive(name: str, data: StudyData) -> bool:
    """No effect is stated unless the output's model predicts results that it has not seen."""
    held = data.held_out[name]
    return held.explained >= max(MIN_EXPLAINED, BY_CHANCE / max(len(held.values), 1))


def effects_on(name: str, data: StudyData) -> list[Effect]:
    """The effect of each free variable, with the surest first."""
    slicer, model = Slicer(data.settings), data.models[name]
    slices = [slicer.through(data.x[data.centre], column, POINTS) for column in data.free]
    effects = []
    for column, (rows, allowed), draws in zip(data.free, slices, _draws(name, slices, data), strict=True):
        mean, error = np.where(allowed, model.predict(data.models.inputs(rows)), np.nan)
        low, high = _interval(draws) if allowed.sum() > 1 else (0.0, np.inf)
        size = float(np.clip(np.ptp(mean[allowed]) if allowed.any() else 0, low, high))
        curve = ResponseTrace(by_rank(data.space, rows)[:, column], mean, error)
        effects.append(Effect(column, curve, size, low, high))
    scale = min(max(effect.low for effect in effects), float(np.ptp(data.held_out[name].values)))
    for place, effect in enumerate(effects):
        threshold = scale * (NEGLIGIBLE if effect.low else SMALL)
        if effect.high < threshold and _is_small(name, effect.column, threshold, slicer, data):
            effects[place] = effect._replace(is_small=True)
    return sorted(effects, key=lambda effect: (effect.is_small, not effect.low, -effect.size))


def _draws(name: str, slices: list[Slice], data: StudyData) -> list[Floats]:
    """Joint draws of the output at the allowed points of each slice."""
    parts = []
    for start in range(0, len(slices), _SLICES_AT_ONCE):
        group = [rows[allowed] for rows, allowed in slices[start : start + _SLICES_AT_ONCE]]
        draws = data.models[name].draws(data.models.inputs(np.vstack(group)), DRAWS)
        parts += np.split(draws, np.cumsum([len(rows) for rows in group[:-1]], dtype=int), axis=1)
    return parts


def _interval(draws: Floats) -> tuple[float, float]:
    """Bounds on the range of a curve, from the differences between each two of its points.

    The range of a draw would not do: wherever the model is unsure, every draw has one.
    """
    unit = np.abs(draws).max() or 1.0  # so that no square overflows
    differences = (draws / unit)[:, :, None] - (draws / unit)[:, None, :]
    mean, margin = differences.mean(axis=0), DEVIATIONS * differences.std(axis=0)
    return float(unit * (mean - margin).max()), float(unit * (mean + margin).max())


def _is_small(name: str, column: int, threshold: float, slicer: Slicer, data: StudyData) -> bool:
    """Was the variable tried widely, and is its effect below the threshold at other designs too?"""
    encoding, measured = data.settings.encoding, data.complete & np.isfinite(data.outputs[name])
    if slicer.tied[column] or not measured.any():  # in a mixture, two effects can cancel
        return False
    x = spread_out(data.x[measured], 2000)
    tried = encoding.encode(x)[:, column]
    if encoding.categorical[column] and len(np.unique(tried)) < encoding.levels[column]:
        return False
    if np.ptp(tried) < MIN_TRIED * encoding.width[column]:
        return False
    bases = x[farthest_first(data.models.inputs(x), OTHER_BASES)]
    slices = [slicer.through(base, column, OTHER_POINTS) for base in bases]
    return all(_interval(draws)[1] < threshold for draws in _draws(name, slices, data))
