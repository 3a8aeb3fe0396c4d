"""MSA and MSA-AC against numbers worked out from their equations."""

import math

import numpy as np
import pytest
from draws import Draws, rows, search
from numpy.testing import assert_allclose
from running import finish

import swarmkit as sk
from swarmkit.strategies import msa, msa_ac


@pytest.mark.parametrize(
    ("pathfinders", "expected"),
    [
        ([[9, 1, -9], [11, 3, -11]], [True, False, True]),  # dispersals 0.1, 0.5, 0.1
        ([[9, 0], [11, 0]], [False, False]),  # 0/0
        ([[9, -1], [11, 1]], [True, True]),  # 1/0
    ],
)
def test_msa_crosses_over_where_dispersal_is_low(pathfinders, expected):
    with np.errstate(all="ignore"):
        assert msa.crossover_points(rows(*pathfinders)).tolist() == expected


def test_a_levy_trial_starts_from_a_donor_and_keeps_the_other_coordinates():
    pathfinders = rows([100, 1], [101, 5], [103, 9], [107, 2], [115, 30], [131, 4])
    trials = msa.levy_trials(pathfinders, search(Draws([np.linspace(0, 0.5, 6)], [-1])))
    flight = 0.01 * 0.6965745026
    assert_allclose(trials[0], [101 + flight * (103 - 107) + flight * (115 - 131), 1])
    assert_allclose(trials[2], [100 + flight * (101 - 107) + flight * (115 - 131), 9])


def test_lights_are_drawn_by_brightness():
    pathfinders = sk.Population([[0], [1], [2]], [-1, 0, 1])  # weights 2, 1, 1/2
    draws = Draws([np.array([1.99, 2.01, 2.99, 3.01]) / 3.5])
    assert msa.choose_lights(pathfinders, 4, search(draws)).ravel().tolist() == [0, 1, 1, 2]


def test_a_prospector_spirals_around_its_light():
    moved = msa.transverse_orientation(
        rows([1, 5]), rows([3, 2]), search(Draws([0.6]), t=50)
    )  # θ = 1 - 2.5·0.6 = -0.5
    assert_allclose(moved, [[3 - 2 * math.exp(-0.5), 2 - 3 * math.exp(-0.5)]])


def test_a_gaussian_walk_is_redrawn_only_where_it_leaves_the_box():
    draws = Draws([[[[0.5]], [[0.25]]]], [1, [[[2]], [[0.5]]], -1])
    moved = msa.gaussian_walk(rows([2, 4]), rows([1, 6]), search(draws, t=10))
    assert_allclose(moved, [[1 + math.log(10) / 10 + 2 - 1, 4 - abs(0.5 * 4 - 0.25 * 6)]])


def test_associative_learning_follows_the_best_point_and_the_light():
    draws = Draws([0.75, 0.5, 0.2])
    moved = msa.associative_learning(rows([1]), rows([-3]), rows([9]), search(draws, dim=1, t=25))
    assert_allclose(moved, [[1 + 0.001 * (5 - 1) + 0.5 * 0.5 * 8 + 0.75 * 0.2 * -4]])


def test_survival_drops_equal_values_unless_they_are_needed():
    pool = sk.Population(np.arange(6)[:, None], [2, 1, 1, 3, 2, 1])
    assert msa.survivors(pool, 3).x.ravel().tolist() == [1, 0, 3]
    assert msa.survivors(pool, 4).x.ravel().tolist() == [1, 2, 0, 3]


def test_arithmetic_crossover_gives_two_mirrored_children():
    children = msa_ac.arithmetic_crossover(rows(0, 10), rows(4, 20), rows(0.25, 0.9))
    assert_allclose(children, [[3, 11], [1, 19]])


@pytest.mark.parametrize(("replacement", "kept"), [("conditional", [1, 2]), ("unconditional", [1, 5])])
def test_a_worse_child_replaces_its_host_only_if_told_to(replacement, kept):
    pathfinders, children = sk.Population([[0], [1]], [1, 2]), sk.Population([[2], [3]], [7, 5])
    assert msa_ac.install_child(pathfinders, 1, children, replacement).values.tolist() == kept


@pytest.mark.parametrize(
    ("name", "batches", "sizes"),
    [
        ("msa", "exact", [30, 6, 18, 6, 6, 12, 12, 6, 6, 18]),
        ("msa", "wide", [30, 6, 24, 6, 24, 6, 24]),
        ("msa-ac", "exact", [30, 2, 5, 18, 6, 2, 5, 12, 12, 2, 5, 6, 18]),
        ("msa-ac", "wide", [30, 7, 24, 7, 24, 7, 24]),
        ("tlbo", "wide", [30] * 9),
    ],
)
def test_the_rounds_of_four_iterations(name, batches, sizes):
    seen = []
    optimizer = sk.Optimizer([(-1, 1)] * 3, sk.get_strategy(name, batches=batches), max_iterations=4, seed=0)
    finish(optimizer, lambda X: seen.append(len(X)) or X.sum(axis=1))
    assert seen == sizes
