"""TLBO, FA, SSA, DA and MVO against numbers worked out from their equations."""

import math

import numpy as np
import pytest
from draws import Draws, rows, search
from numpy.testing import assert_allclose

import swarmkit as sk
from swarmkit.strategies import da, fa, mvo, operators, ssa, tlbo


def test_the_teacher_pulls_by_its_gap_to_the_mean():
    learners = sk.Population([[1], [5]], [0, 1])
    moved = tlbo.teacher_moves(learners, search(Draws([[[0.1], [0.9]], 0.5]), dim=1))
    assert_allclose(moved, [[1 + 0.5 * (1 - 3)], [5 + 0.5 * (1 - 2 * 3)]])


def test_learner_waves_equal_the_loop_that_takes_one_learner_at_a_time():
    def value(x):
        return (x**2).sum(axis=-1)

    x = np.random.default_rng(1).uniform(-5, 5, (30, 3))
    step = tlbo.Tlbo().step(sk.Population(x, value(x)), search(np.random.default_rng(2), dim=3))
    candidates = step.send(sk.Population(next(step), np.full(30, np.inf)))  # no teacher move succeeds
    with pytest.raises(StopIteration) as end:
        while True:
            candidates = step.send(sk.Population(candidates, value(candidates)))

    rng = np.random.default_rng(2)
    rng.random(30 + 30 * 3)
    for i, (k, stride) in enumerate(
        zip(operators.random_partners(rng, 30), rng.random((30, 3)), strict=True)
    ):
        moved = x[i] + stride * (x[k] - x[i] if value(x[k]) < value(x[i]) else x[i] - x[k])
        x[i] = moved if value(moved) < value(x[i]) else x[i]
    assert_allclose(end.value.value.x, x)


def test_each_firefly_tries_every_strictly_brighter_one():
    fireflies = sk.Population([[0], [10], [-10]], [1, 2, 2])
    tries = next(fa.Fa().step(fireflies, search(Draws([0.5, 0.75]), dim=1, t=1)))
    pull, noise = 2 * math.exp(-0.25) * 0.5 * 10, 0.2 * 0.98 * 0.05 * 20 * 0.5
    assert_allclose(tries, [[10 - pull + noise], [-10 + pull + noise]])


def test_a_fireflys_offspring_is_its_best_try_and_the_last_on_a_tie():
    tries = sk.Population(np.arange(5)[:, None], [3, 1, 1, -9, 4], [0, 0, 0, 1, 0])
    assert fa.best_tries(tries, np.array([1, 1, 1, 2, 2])).x.ravel().tolist() == [2, 4]


def test_each_salp_goes_halfway_to_the_new_place_of_the_one_ahead():
    followers, ahead, expected = np.random.default_rng(0).normal(size=(70, 2)), rows(3, 4), []
    for salp in followers:
        expected.append(ahead := (salp + ahead) / 2)
    assert np.array_equal(ssa.follow(followers, rows(3, 4)), expected)


def test_half_the_salps_lead_with_a_reach_that_fades():
    chain = ssa.Chain(rows([0], [0], [2], [4]), sk.Population([[1]], [0]))
    moved = next(ssa.Ssa(population=4).step(chain, search(Draws([0.75]), dim=1, t=24)))
    leader = 1 + 2 * math.exp(-1) * 5
    assert_allclose(moved.ravel(), [leader, leader, (2 + leader) / 2, (4 + (2 + leader) / 2) / 2])


def test_dragonflies_that_share_a_coordinate_are_no_neighbours():
    near = da.neighbours(rows([0, 0], [1, 1], [0, 2], [1, 9]), rows(3, 3), rows(20, 20))
    assert [row.nonzero()[0].tolist() for row in near] == [[1], [0, 2], [1], []]


def test_flocking_needs_two_neighbours():
    near = np.array([[0, 1, 1], [1, 0, 0], [1, 0, 0]], dtype=bool)
    forces = da.flocking(rows([1], [2], [6]), rows([10], [20], [40]), near)
    assert_allclose(np.hstack(forces), [[-6, 30, 3], [0, 20, 0], [0, 40, 0]])


def test_a_dragonfly_makes_for_food_in_range_and_else_flies_at_random():
    food, enemy = sk.Population([[1]], [0]), sk.Population([[3]], [9])
    swarm = da.Swarm(rows([0.5], [-9]), rows([1], [1]), food, enemy)
    moved, velocities = da.fly(swarm, search(dim=1, t=0))
    speed = 0.9 * 1 + 0.1 * 1 + 1 * 0.5 + 0.1 * (3 + 0.5)  # inertia, alignment, food, enemy
    assert_allclose(velocities, [[speed], [0]])
    assert_allclose(moved, [[0.5 + speed], [-9 * (1 + 0.01 * 0.6965745026)]])


def test_the_enemy_is_the_worst_strictly_inside_the_box():
    flies = sk.Population([[10, 0], [1, 2], [3, 4]], [99, 5, 4])
    assert da.worst_inside(flies[:0], flies, search()).x.tolist() == [[1, 2]]


def test_a_white_hole_goes_by_the_rank_of_the_slot():
    universes = sk.Population([[10, 11], [20, 21], [30, 31]], [6, 2, 3])  # 2/7, 3/7, 6/7 by rank
    moved = mvo.white_hole_exchange(universes, search(Draws([[0.4, 0.5]])))
    assert moved.tolist() == [[20, 21], [20, 21], [20, 21]]
    moved = mvo.white_hole_exchange(universes, search(Draws([[0.8, 0.9]])))
    assert moved.tolist() == [[20, 21], [20, 21], [20, 31]]


@pytest.mark.parametrize("scores", [[-5, -1, 2, 3], [-1, -1, 2, 9], [-3, -2, -1, -1]])
def test_the_roulette_takes_the_first_running_total_below_the_draw(scores):
    totals, draws = np.cumsum(scores), np.linspace(0.01, 0.99, 50)
    expected = [next((k for k in range(4) if totals[k] < draw * totals[-1]), 0) for draw in draws]
    assert mvo.roulette(rows(*scores), draws).tolist() == expected
