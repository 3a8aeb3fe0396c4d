"""L-SHADE, CMA-ES and DE against numbers worked out from their equations."""

import math

import numpy as np
import pytest
from draws import Draws, finished, rows, search
from numpy.testing import assert_allclose
from running import finish
from scipy import stats

import swarmkit as sk
from swarmkit.strategies import LShade, cmaes, de
from swarmkit.strategies.lshade import operators as lshade


def generation(count=4, scale=0.5, rate=0.5):
    agents = sk.Population(np.zeros((count, 1)), np.zeros(count))
    return lshade.Generation(agents, agents.x[:0], np.full(2, scale), np.full(2, rate), 1)


def test_lshade_draws_f_from_a_cauchy_that_is_cut_at_zero():
    scales, rates = lshade.draw_parameters(
        generation(20_000, 0.2, math.nan), 20_000, np.random.default_rng(0)
    )
    cauchy = stats.cauchy(0.2, 0.1)
    for level in (0.1, 0.2, 0.5, 0.999):
        assert np.mean(scales > level) == pytest.approx(cauchy.sf(level) / cauchy.sf(0), abs=0.01)
    assert scales.min() > 0
    assert scales.max() == 1
    assert not rates.any()


@np.errstate(all="ignore")
def test_lshade_remembers_weighted_lehmer_means():
    after = lshade.update_memory(generation(), rows(0.2, 0.8), rows(0, 0), gains=rows(1, 3))
    assert_allclose(after.scales, [0.5, (0.04 + 3 * 0.64) / (0.2 + 3 * 0.8)])
    assert math.isnan(after.rates[1])
    assert after.slot == 0


def test_lshade_takes_differences_of_distinct_agents():
    points, rng = np.eye(7), np.random.default_rng(0)
    x, archive, seconds = points[:5], points[5:], set()
    for _ in range(200):
        mutants = lshade.current_to_pbest(
            x, np.arange(5), archive, np.ones(5), 0.1, rng
        )  # x_pbest + x_r1 - x_r2
        assert not mutants[2:, 2:].diagonal().any()
        assert (mutants[:, 5:] <= 0).all()
        seconds |= set(np.flatnonzero(mutants[4] < 0).tolist())
    assert seconds == {0, 1, 2, 3, 5, 6}


def test_lshade_goes_halfway_back_to_a_bound():
    assert lshade.midpoint_repair(rows([12, 3]), rows([4, 4]), search()).tolist() == [[7, 3]]


def test_lshade_shrinks_from_its_first_population_to_four():
    sizes = []
    optimizer = sk.Optimizer([(-1, 1)] * 3, LShade(population=40), max_evaluations=2000, seed=0)
    finish(optimizer, lambda X: sizes.append(len(X)) or X.sum(axis=1))
    expected = [40 - 36 * spent / 2000 for spent in np.cumsum(sizes)[1:-2]]
    assert_allclose(sizes[2:-1], expected, atol=0.5)


def test_cmaes_folds_all_of_space_onto_the_box():
    shares = np.linspace(0, 1, 101)
    assert_allclose(cmaes.fold(cmaes.unfold(shares)), shares, atol=1e-12)
    assert_allclose(
        cmaes.fold(rows(0.5, -0.05, 1.05, -0.6, 1.6, 2.7)), [0.5, 0, 1, 0.5, 0.5, 0.5], atol=1e-12
    )


def test_cmaes_restarts_with_twice_the_population():
    sizes = []
    optimizer = sk.Optimizer([(-1, 1)] * 2, "cmaes", max_evaluations=3000, seed=0)
    finish(optimizer, lambda X: sizes.append(len(X)) or 1 + (X**2).sum(axis=1))
    assert list(dict.fromkeys(sizes))[:3] == [6, 12, 24]


def test_de_crosses_with_a_mutant_in_at_least_one_coordinate_and_a_tie_goes_to_the_trial():
    agents = sk.Population([[1, 2, 3], [4, 6, 8], [0, 2, 9], [2, 8, 1]], [1, 1, 1, 1])
    draws = Draws([0, 0, 0, [0.1, 0.95, 0.95], 0.99])  # the first three others, and the last coordinate
    trials, after = finished(de.De().step(agents, search(draws, dim=3)), [0, 1, 2, 2])
    assert_allclose(trials[0], [4 + 0.5 * (0 - 2), 2, 8 + 0.5 * (9 - 1)])
    assert_allclose(trials[1], [1 + 0.5 * (0 - 2), 6, 3 + 0.5 * (9 - 1)])
    assert after.x.tolist() == [[3, 2, 10], [0, 6, 7], [0, 2, 9], [2, 8, 1]]
