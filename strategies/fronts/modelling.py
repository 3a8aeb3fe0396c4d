"""Children that are improved on the model of the outputs, so that only the most promising are evaluated."""

import math
from typing import NamedTuple

import numpy as np
from attrs import frozen

from swarmkit.arrays import Floats, Ints
from swarmkit.core.steady import SteadySearch, trial_index
from swarmkit.core.strategy import encoding_of
from swarmkit.models.features import Features
from swarmkit.models.posterior import Fits, Posterior, fit_posterior

from . import settings
from .archive import Archive, compact, compressed, has_values, margins
from .variation import OPERATORS, Families, children_of, families_of


class Predictions(NamedTuple):
    """What is expected of some points."""

    x: Floats
    values: Floats
    """Scaled to the front."""
    log_feasibility: Floats

    def gains(self, known: Floats) -> Floats:
        """How far each would advance the known front. Without one, low values count."""
        if not len(known):
            return np.asarray(2 - np.tanh(self.values.mean(axis=1)))
        return np.asarray(margins(self.values, known).min(axis=1))

    def acquisition(self, gains: Floats) -> Floats:
        """The logarithm of each gain times its chance. A softplus lets dominated points be ranked too."""
        scaled = np.clip(np.nan_to_num(gains, nan=-1) / settings.GAIN_SOFTNESS, -700, 1e6)
        return np.asarray(np.log(np.logaddexp(0, scaled)) + self.log_feasibility)

    def feasible_values(self) -> Floats:
        """The values of the points that have a fair chance of being feasible."""
        return self.values[self.log_feasibility > math.log(settings.FAIR_CHANCE)]


@frozen(eq=False)
class FrontModel:
    """The posterior over the search's coordinates, on the scale of the front."""

    archive: Archive
    features: Features
    posterior: Posterior

    def predict(self, X: Floats, kappa: float = settings.KAPPA) -> Predictions:
        """What is expected of these points, with values that are better by `kappa` standard deviations."""
        points = self.features(X)
        values = self.archive.scaled(self.posterior.values(points, kappa))
        return Predictions(X, values, self.posterior.log_feasibility(points))

    def repaired(self, children: Floats, parents: Floats, search: SteadySearch) -> Floats:
        """The children, moved by Newton steps onto the constraints that they are predicted to break.

        By chance alone, no child would keep an equality, and few would lie just inside an active limit
        (Chootinan and Chen 2006). A parent's children, its brood, all use the slopes at that parent.
        """
        models, numeric = self.posterior.constraints, self.features.numeric
        if not models or not len(numeric):
            return children
        slopes = [np.vstack([one.bound(at, 0)[1] for one in models]) for at in self.features(parents)]
        movable = (search.levels > settings.MIN_LEVELS) & ~encoding_of(search).fixed
        jacobians = np.array(slopes)[:, :, : len(numeric)] * movable[numeric]
        sizes = np.linalg.norm(jacobians, axis=2) + 1e-300
        normals, sizes = jacobians / sizes[:, :, None], sizes.repeat(settings.BROOD, axis=0)
        children = children.copy()
        for _ in range(settings.REPAIR_STEPS):
            mean, deviation = np.concatenate([one.predict(self.features(children)) for one in models], axis=2)
            excess = np.maximum(mean + settings.MARGIN * deviation, 0)
            rows = np.flatnonzero(excess.any(axis=1))
            if not len(rows):
                break
            held = excess > 0
            columns = held.any(axis=0)
            active = (normals[rows // settings.BROOD] * held[rows, :, None])[:, columns]
            distances = np.minimum(excess, sizes)[rows][:, columns] / sizes[rows][:, columns]
            gram = active @ active.mT + settings.REPAIR_DAMPING * np.eye(active.shape[1])
            steps = (active.mT @ np.linalg.solve(gram, distances[:, :, None]))[:, :, 0]
            children[np.ix_(rows, numeric)] -= steps * self.features.width
            children = np.clip(children, search.low, search.high)
        return search.snap(children)


def can_model(archive: Archive, search: SteadySearch) -> bool:
    """Are there enough results, and few enough variables, for a model?"""
    enough = np.count_nonzero(archive.results.violations < np.inf) >= settings.MIN_POINTS
    return bool(enough and 0 < np.count_nonzero(search.levels > 1) <= settings.MAX_VARIABLES)


def modelled_children(
    archive: Archive, parents: Ints, count: int, fits: Fits, steps: int, depth: int, search: SteadySearch
) -> tuple[Floats, Fits]:
    """Candidates in one region of the front, the most promising first; and the new fits.

    Args:
        archive: The results.
        parents: Rows of the archive. The region lies around the first, and those outside it are dropped.
        count: How many candidates are wanted. The others are spares.
        fits: Where the fits start.
        steps: The most Newton steps of a fit.
        depth: The generations that are bred on the models.
        search: The run.
    """
    results, outside = archive.results, trial_index(search).outside()
    if len(outside):
        results = results + compact(compressed(outside))
    features, centre = Features(search, results.x), parents[0]
    points = features(results.x)
    distances = ((points - points[centre]) ** 2).sum(axis=1)
    rows = distances.argsort(kind="stable")[: settings.MAX_POINTS]
    if len(points) > len(rows):  # near the edge of its data, a model is poor
        parents = parents[distances[parents] <= distances[rows[int(settings.INNER_SHARE * len(rows))]]]
    results, inside = results[rows], rows[rows < len(archive.results)]
    results.objectives[~has_values(results.objectives)] = np.inf
    # With noise, the parent's own result is no more exact than the others.
    anchor = points[rows].mean(axis=0) if search.noisy else points[centre]
    posterior = fit_posterior(points[rows], results, anchor, fits, steps=steps, noisy=search.noisy)
    model = FrontModel(archive, features, posterior)

    if search.noisy:  # the measured front is biased by luck, so the predicted one is the one to beat
        known = model.predict(archive.results.x[inside], kappa=0).feasible_values()
    else:
        known = archive.scaled_rows(archive.front[:0] if archive.least_violation else archive.front)
    if len(pending := search.pending[-settings.MAX_CHILDREN :]):
        known = np.concatenate((known, model.predict(pending).feasible_values()))
    if (listed := trial_index(search).listed()) is not None:
        tried = model.predict(search.rng.permutation(listed)[: settings.MAX_LISTED])
    else:
        parents = np.resize(parents, count + settings.SPARE_PARENTS).repeat(settings.BROOD)
        families = families_of(archive, parents, search.rng)
        tried = _evolved(families, model, known, depth, search)
    return tried.x[_best_first(tried, known, count)], posterior.fits(fits)


def _evolved(
    families: Families, model: FrontModel, known: Floats, generations: int, search: SteadySearch
) -> Predictions:
    """All the points that were tried on the models. The best of each brood is the parent of the next."""
    rng, count, free = search.rng, len(families.parent), np.flatnonzero(search.levels > 1)
    brood = settings.BROOD
    elites, records, tried = families.parent[::brood], np.full(count // brood, -np.inf), []
    for _ in range(generations):
        operators, variables = rng.integers(len(OPERATORS), size=count), rng.choice(free, count)
        families = families._replace(parent=elites.repeat(brood, axis=0))
        bred = children_of(families, operators, variables, search)
        children = model.predict(model.repaired(bred, elites, search))
        acquisition = children.acquisition(children.gains(known))
        best = acquisition.reshape(-1, brood).argmax(axis=1) + np.arange(0, count, brood)
        elites = np.where((acquisition[best] > records)[:, None], children.x[best], elites)
        records = np.maximum(records, acquisition[best])
        tried.append(children)
    return Predictions(*map(np.concatenate, zip(*tried, strict=True)))


def _best_first(tried: Predictions, known: Floats, count: int) -> Ints:
    """An order in which each of the first `count` gains most over the known points and those before it."""
    gains, places = tried.gains(known), np.full(len(tried.x), count)
    for place in range(min(count, len(tried.x))):
        best = np.where(places < count, -np.inf, tried.acquisition(gains)).argmax()
        places[best] = place
        gains = np.minimum(gains, margins(tried.values, tried.values[best, None])[:, 0])
    return np.lexsort((-tried.acquisition(gains), places))
