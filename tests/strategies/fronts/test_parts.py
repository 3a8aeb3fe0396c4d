"""The archive, the credit and the scalarisations, on small tables."""

import numpy as np
import pytest

from swarmkit.core.observations import Observations
from swarmkit.strategies.fronts.archive import archived, margins
from swarmkit.strategies.fronts.credit import Credit, draw
from swarmkit.strategies.fronts.descents import Scalarisation


def results(values, violations=None):
    return Observations(np.arange(len(values))[:, None], values, violations)


def test_a_margin_is_the_most_by_which_a_point_is_ahead():
    assert margins(np.array([[1.0, 1], [4, 4]]), np.array([[0.0, 3], [2, 0]])).tolist() == [[2, 1], [-1, -2]]


def test_the_groups_of_an_archive():
    archive = archived(None, results([[0, 4], [2, 0], [3, 3], [-1, -1], [np.nan] * 2], [0, 0, 0, 1, 0]), 3)
    assert archive.front.tolist() == [0, 1]
    assert archive.population.tolist() == [0, 1, 2]
    assert archive.unconstrained.tolist() == [3]
    assert (archive.ideal.tolist(), archive.extent.tolist()) == ([0, 0], [2, 4])
    assert archive.gains(results([[1, 1], [1, 1], [5, 5]], [0, 1, 0])).tolist() == [0.5, 0, 0]


def test_a_point_that_is_barely_ahead_and_far_behind_does_not_stretch_the_scale():
    line = [[k, 10 - k] for k in range(11)]
    assert archived(None, results([*line, [-1e-9, 1e6]]), 5).extent == pytest.approx([10, 10])


def test_a_thinned_front_keeps_its_ends_and_leaves_no_gap():
    places = np.random.default_rng(0).permutation(np.linspace(0, 1, 3000))
    archive = archived(None, results(np.column_stack((places, 1 - places))), 40)
    kept = np.sort(archive.results.objectives[archive.front, 0])
    assert (len(kept), kept[0], kept[-1]) == (400, 0, 1)
    assert np.diff(kept).max() < 4 / 400


def test_chances_follow_the_rewards_above_the_floors():
    credit = Credit.fresh(3).after(np.repeat([0, 1, 2, -1], 500), np.repeat([0.0, 1, 9, 9], 500), 1e9)
    chances = credit.chances(np.array([0.1, 0.1, 0]))
    assert chances == pytest.approx([0.1, 0.9, 0], abs=1e-3)
    assert set(draw(chances, 200, np.random.default_rng(0))) == {0, 1}


def test_a_scalarisation_weighs_each_kink_as_its_objective():
    told = results([[1.0, 2]])
    told.pieces, told.groups = np.ones((1, 3)), np.array([0, 1, 3])
    summed = Scalarisation(np.zeros(2), np.array([10.0, 1]), True)(told)
    assert (summed.values.tolist(), summed.pieces.tolist()) == ([12], [[10, 1, 1]])
    largest = Scalarisation(np.zeros(2), np.array([10.0, 1]), False)(told)
    assert (largest.values.tolist(), largest.pieces.tolist()) == ([10.12], [[10, 2]])
