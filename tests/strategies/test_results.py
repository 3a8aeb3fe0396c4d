"""Whole runs, each stopped once it is good enough."""

import functools
import statistics

import pytest
from running import STRATEGIES

import swarmkit as sk


@functools.cache
def median_of_random_search(dim, runs, budget):
    problem = sk.get_problem("f1-shifted", dim=dim)
    return statistics.median(
        sk.minimize(problem, strategy="random", max_evaluations=budget, seed=seed).fun for seed in range(runs)
    )


def median_is_below(limit, problem, strategy, runs, budget):
    """It makes no more of an odd number of runs than it takes to know."""
    successes = 0
    for seed in range(runs):
        result = sk.minimize(problem, strategy=strategy, max_evaluations=budget, target=limit, seed=seed)
        successes += result.fun < limit
        if 2 * successes > runs:
            return True
    return False


@pytest.mark.parametrize("strategy", [name for name in STRATEGIES if name not in ("random", "sca")])
def test_every_strategy_is_far_ahead_of_random_search(strategy):
    problem, budget = sk.get_problem("f1-shifted", dim=5), 60 if strategy == "surrogate" else 6000
    assert median_is_below(median_of_random_search(5, 3, budget) / 10, problem, strategy, 3, budget)


def test_sca_converges_only_at_the_origin_and_is_merely_ahead_of_random_search_elsewhere():
    """Its steps scale with the best point's distance from the origin, as published."""
    assert median_is_below(1e-6, sk.get_problem("f1", dim=5), "sca", 3, 6000)
    shifted = sk.get_problem("f1-shifted", dim=5)
    assert median_is_below(median_of_random_search(5, 3, 6000) / 2, shifted, "sca", 3, 6000)


@pytest.mark.parametrize("strategy", ["lshade", "cmaes", "auto"])
def test_the_baselines_solve_rosenbrock(strategy):
    assert median_is_below(1e-8, sk.get_problem("f5-shifted", dim=4), strategy, 3, 12_000)


@pytest.mark.parametrize("dim", [2, 10])
def test_auto_beats_random_search_with_100_evaluations(dim):
    problem = sk.get_problem("f1-shifted", dim=dim)
    assert median_is_below(median_of_random_search(dim, 15, 100) / 2, problem, "auto", 15, 100)


def test_a_run_stores_the_parameters_that_were_fitted_to_its_budget():
    optimizer = sk.Optimizer([(0, 1)] * 3, "lshade", max_evaluations=500)
    assert optimizer.strategy == sk.get_strategy("lshade", population=16)
    assert sk.Optimizer.restore(optimizer.checkpoint()).strategy == optimizer.strategy
