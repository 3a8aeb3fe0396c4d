"""Children of the archive's results, by several operators. The run learns which of them suit its problem."""

from typing import NamedTuple

import numpy as np
import scipy

from swarmkit.arrays import Floats, Ints
from swarmkit.core.strategy import Search

from ..nsga2 import simulated_binary_crossover
from ..operators import random_indices
from . import settings
from .archive import Archive
from .credit import draw

GROUPS = FRONT, POPULATION, NICHES, UNCONSTRAINED = range(4)


class Families(NamedTuple):
    """A parent in each row, with the points that it may be combined with."""

    parent: Floats
    near: Floats
    """A neighbour in the space of the objectives."""
    other_near: Floats
    far: Floats
    """Any member of the population."""
    other_far: Floats
    recent: Floats
    """One of the latest results, which is most often worse than the parent."""
    centroid: Floats
    """The mean of the parent and its neighbours."""


def choose_parents(archive: Archive, groups: Ints, rng: np.random.Generator) -> Ints:
    """A row of the archive from each of these groups. On the front, those that add more are likelier."""
    parents = archive.front[draw(archive.contributions, len(groups), rng)]
    others = {POPULATION: archive.population, NICHES: archive.niches, UNCONSTRAINED: archive.unconstrained}
    for group, rows in others.items():
        if count := int(np.count_nonzero(groups == group)):
            parents[groups == group] = rows[random_indices(rng, len(rows), count)]
    return parents


def families_of(archive: Archive, parents: Ints, rng: np.random.Generator) -> Families:
    """The parents with their mates."""
    x, count = archive.results.x, len(parents)
    mates = np.union1d(archive.population, archive.unconstrained)
    far, other_far = mates[random_indices(rng, len(mates), 2 * count)].reshape(2, count)
    niches = archive.niches[random_indices(rng, len(archive.niches), count)]
    far = np.where(rng.random(count) < settings.NICHE_MATES, niches, far)

    mates = np.union1d(mates, archive.front)
    distinct, copies = np.unique(parents, return_inverse=True)
    distances = scipy.spatial.distance.cdist(
        archive.scaled_rows(distinct), archive.scaled_rows(mates), "sqeuclidean"
    )
    neighbours = mates[distances.argsort(axis=1, kind="stable")]
    # The number of neighbours to choose from is log-uniform, so that moves of all lengths are tried.
    reach = 3 * max(len(mates) / 8, 3) ** rng.random(count)
    first, second = (rng.random((2, count)) * (reach - 1)).astype(int)
    # The nearest, at 0, is most often the parent itself. It may be the second neighbour, but not the first.
    near, other_near = neighbours[copies, np.array((first + 1, second + (second > first))) % len(mates)]
    sizes = np.minimum(reach.astype(int) + 1, min(len(mates), settings.MAX_AVERAGED))
    centroids = x[neighbours[:, : settings.MAX_AVERAGED]].cumsum(axis=1)[copies, sizes - 1] / sizes[:, None]
    recent = len(x) - 1 - random_indices(rng, min(len(x), settings.RECENT_MATES), count)
    return Families(x[parents], x[near], x[other_near], x[far], x[other_far], x[recent], centroids)


def _factors(family: Families, search: Search, low: float, high: float) -> Floats:
    """A uniform number for each row, as a column."""
    return search.rng.uniform(low, high, (len(family.parent), 1))


def uniform_mutation(family: Families, search: Search) -> Floats:
    """Any value, with some extra chance of a bound."""
    return search.low + search.width * search.rng.uniform(-0.05, 1.05, family.parent.shape)


def gaussian_mutation(family: Families, search: Search) -> Floats:
    """A normal step whose size is log-uniform."""
    sizes = 10 ** _factors(family, search, -3, -0.5)
    return family.parent + sizes * search.width * search.rng.standard_normal(family.parent.shape)


def difference_mutation(family: Families, search: Search) -> Floats:
    """A mate's value, or a step by the difference of two mates, which fits the spacing of local optima."""
    origin = np.where(_factors(family, search, 0, 1) < 0.5, family.parent, family.other_far)
    return family.parent + (family.far - origin)


def sbx(family: Families, search: Search) -> Floats:
    """Simulated binary crossover in half of the variables, as in NSGA-II."""
    crossed = simulated_binary_crossover(family.parent, family.far, 15, search)[0]
    return np.where(search.rng.random(crossed.shape) < 0.5, crossed, family.parent)


def line_recombination(family: Families, search: Search) -> Floats:
    """A point on the line through a neighbour, which fills a gap or extends an end."""
    return family.parent + _factors(family, search, -1, 0.8) * (family.near - family.parent)


def neighbour_de(family: Families, search: Search) -> Floats:
    """Differential evolution among neighbours."""
    pulled = family.parent + _factors(family, search, 0, 0.5) * (family.other_near - family.parent)
    return pulled + _factors(family, search, 0.2, 0.9) * (family.near - family.other_near)


def population_de(family: Families, search: Search) -> Floats:
    """Differential evolution in the whole population, with a random rate of crossover."""
    moved = family.parent + _factors(family, search, 0.3, 1) * (family.far - family.other_far)
    return np.where(search.rng.random(moved.shape) < _factors(family, search, 0.1, 1), moved, family.parent)


def heuristic_crossover(family: Families, search: Search) -> Floats:
    """A step in the direction from a worse result to a better one."""
    return family.parent + _factors(family, search, 0.1, 1) * (family.near - family.recent)


def local_gaussian(family: Families, search: Search) -> Floats:
    """A normal step, up to about as long as the way to a neighbour."""
    offsets = (family.near - family.parent) / np.where(search.width > 0, search.width, 1)
    spacing = np.sqrt((offsets**2).mean(axis=1, keepdims=True)) + 1e-9
    sizes: Floats = spacing * 10 ** _factors(family, search, -1.3, 0.2)
    return family.parent + sizes * search.width * search.rng.standard_normal(offsets.shape)


def centroid_crossover(family: Families, search: Search) -> Floats:
    """A point around the neighbours' mean, which averages out a rugged surface."""
    one, other = search.rng.standard_normal((2, len(family.parent), 1))
    across, outwards = family.near - family.other_near, family.parent - family.centroid
    moves: Floats = 0.5 * one * across + 0.3 * other * outwards
    return family.centroid + moves


MUTATIONS = uniform_mutation, gaussian_mutation, difference_mutation
"""Each is applied to a single variable. The other operators are applied to all."""
OPERATORS = (
    *MUTATIONS,
    *(sbx, line_recombination, neighbour_de, population_de),
    *(heuristic_crossover, local_gaussian, centroid_crossover),
)
_OWN_FLOORS = {uniform_mutation: settings.MIN_UNIFORM_SHARE, sbx: settings.MIN_SBX_SHARE}
OPERATOR_FLOORS = np.array([_OWN_FLOORS.get(one, settings.MIN_OPERATOR_SHARE) for one in OPERATORS])


def children_of(families: Families, operators: Ints, variables: Ints, search: Search) -> Floats:
    """A child of each family, by its operator. A mutation changes the variable that `variables` names."""
    rng, parents, children = search.rng, families.parent, np.empty_like(families.parent)
    for number in np.unique(operators).tolist():
        rows = np.flatnonzero(operators == number)
        children[rows] = OPERATORS[number](Families(*(member[rows] for member in families)), search)

    single = (operators < len(MUTATIONS))[:, None]
    if np.isfinite(search.levels).any():  # a change to one variable must be at least a whole step
        steps = children - parents
        whole_steps = np.copysign(np.maximum(np.abs(steps), search.width / search.levels), steps)
        children = np.where(single, parents + whole_steps, children)
    inside = np.clip(children, search.low, search.high)
    clipped = (rng.random((len(children), 1)) < settings.CLIPPED_SHARE) | np.isfinite(search.levels)
    children = np.where(clipped | (inside == children), inside, (inside + parents) / 2)
    if search.categorical.any():  # options have no order, so they are drawn anew or inherited whole
        inherited = np.where(rng.random(parents.shape) < settings.INHERITED_OPTIONS, families.far, parents)
        drawn = search.low + search.width * rng.random(parents.shape)
        children = np.where(search.categorical, np.where(single, drawn, inherited), children)
    return search.snap(np.where(single & (np.arange(search.dim) != variables[:, None]), parents, children))
