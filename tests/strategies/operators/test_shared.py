"""The operators that several strategies share."""

from itertools import permutations

import numpy as np
from draws import Draws, rows, search
from numpy.testing import assert_allclose
from scipy import stats

from swarmkit.strategies import operators


def test_a_levy_step_has_mantegnas_scale():
    step = operators.levy_steps(Draws(normal=[[[2], [-8]]]), 1)
    assert_allclose(step, 0.01 * 0.6965745026 * 2 / 4)


def test_halves_round_up():
    assert [operators.round_half_up(x) for x in (0.5, 2.5, 2.49)] == [1, 3, 2]


def test_a_partner_is_any_other_agent_alike():
    rng = np.random.default_rng(0)
    picks = np.array([operators.random_partners(rng, 4) for _ in range(3000)])
    counts = np.array([np.bincount(column, minlength=4) for column in picks.T])
    assert_allclose(counts, 1000 * (1 - np.eye(4)), rtol=0.1)


def test_a_jump_around_the_best_includes_the_low_bound():
    jumped = operators.jumps_around(rows([1, 1]), 0.5, 1, search(Draws([0.25, [0.9, 0.1]]), low=4, high=12))
    assert_allclose(jumped, [[1 + 0.5 * 6, 1 - 0.5 * 6]])


def test_three_others_are_distinct_and_every_order_is_as_likely():
    rng = np.random.default_rng(0)
    picks = np.array([operators.distinct_others(rng, 5, 3) for _ in range(2400)])
    for agent in range(5):
        orders, counts = np.unique(picks[:, agent], axis=0, return_counts=True)
        assert orders.tolist() == [list(one) for one in permutations(sorted({*range(5)} - {agent}), 3)]
        assert stats.chisquare(counts).pvalue > 0.001
