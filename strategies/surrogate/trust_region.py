"""Where local steps are taken, when that ends, and where it begins again.

The region is an ellipsoid around the best result of one descent, in the metric that the local model has
learnt. It grows and shrinks as in derivative-free trust-region methods (Conn, Scheinberg and Vicente 2009),
and a new one begins when it has converged, as in TuRBO (Eriksson et al. 2019).
"""

import math

import numpy as np
from attrs import evolve, frozen

from swarmkit.arrays import Floats
from swarmkit.core.observations import Observations
from swarmkit.models.features import Features
from swarmkit.models.penalties import is_ordinary

from . import settings
from .archive import gaps_to_better


@frozen(eq=False)
class TrustRegion:
    """One descent."""

    centre: Observations
    """Its best result."""
    radius: float
    """In the unit cube, by the local model's metric."""
    idle: int = 0
    """The results since the last one that was progress."""


def first_radius(features: Features) -> float:
    """The radius of a new descent."""
    return settings.FIRST_RADIUS * math.sqrt(features.size)


def after_steps(
    region: TrustRegion, results: Observations, best: Observations, features: Features, metric: Floats
) -> TrustRegion:
    """The region after its own steps gave these results. `best` is the best of the whole run."""
    winner, count = results.sorted()[0], len(results)
    if not winner.beats(region.centre).item():
        # More variables need more steps at each scale, and steps that were out together tell less.
        shrink = math.exp(-settings.SHRINKING * count**settings.BATCH_EXPONENT / math.sqrt(features.size))
        return evolve(region, radius=region.radius * shrink, idle=region.idle + count)
    step = _distance(winner, region.centre, features, metric)
    idle = 0 if _is_progress(region.centre, winner, best) else region.idle + count
    return TrustRegion(winner, max(settings.GROWTH * step, region.radius), idle)


def moved_to(best: Observations, region: TrustRegion, features: Features, metric: Floats) -> TrustRegion:
    """The region around a new best result from elsewhere. The further away that is, the more it widens."""
    step = _distance(best, region.centre, features, metric)
    return TrustRegion(best, max(region.radius, min(step / 2, first_radius(features))))


def _distance(one: Observations, other: Observations, features: Features, metric: Floats) -> float:
    return float(np.linalg.norm((features(one.x) - features(other.x)) @ metric))


def _is_progress(before: Observations, after: Observations, best: Observations) -> bool:
    """Is the gain more than rounding, and enough to catch up with the run's best some day?"""
    if violation := before.violations.item():
        return violation - after.violations.item() > settings.MIN_SHARE_OF_VIOLATION * violation
    value = after.values.item()
    gain, gap = before.values.item() - value, value - best.values.item()
    return gain > max(1e-12 * abs(value), settings.MIN_SHARE_OF_GAP * gap)


def stop_reason(region: TrustRegion, best: Observations, features: Features, metric: Floats) -> str:
    """Why the descent should end, or nothing if it should go on."""
    behind = best.beats(region.centre).item()
    base, per_input = settings.PATIENCE_BEHIND if behind else settings.PATIENCE
    if region.radius < settings.MIN_RADIUS:
        return "it has converged"
    if region.idle > base + per_input * features.size:
        return f"{region.idle} steps brought no progress"
    if behind and _distance(best, region.centre, features, metric) < region.radius:
        return "it has run into the best result of an earlier one"
    return ""


def restarted(archive: Observations, visited: Floats, features: Features) -> TrustRegion:
    """A region around the best result that seems to lie in a basin of its own (Preuss 2010).

    Args:
        archive: The results, from best to worst.
        visited: Where earlier descents began and ended.
        features: Makes points of the unit cube.
    """
    if (valued := is_ordinary(archive.values)).any():
        archive = archive[valued]
    gaps = gaps_to_better(features(np.concatenate((visited, archive.x))))[len(visited) :]
    place = int(np.argmax(np.minimum(gaps, first_radius(features))))
    return TrustRegion(
        archive[place], min(first_radius(features), max(gaps[place] / 2, settings.MIN_RESTART_RADIUS))
    )
