from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from grids import EXAMPLES, assert_engines_agree, inside, middle, pypower_case, random_points

import swarmkit as sk
from swarmkit.problems.power import OptimalPowerFlow

EVERYTHING = "0.001*cost + vd + lindex + 0.1*loss"


def with_shifter_and_angle_limits():
    case = pypower_case("case14")
    case["branch"][3, 9] = 8
    case["branch"][:, 11:13] = -2, 3
    return case


@pytest.mark.parametrize(
    ("case", "reach"),
    [
        ("hvdc9", 1),
        ("hvdc39", 0.7),
        ("case24_ieee_rts", 1),
        ("case30pwl", 1),
        ("case300", 0.02),
        (EXAMPLES / "stepped.toml", 1),
        (EXAMPLES / "two_links.toml", 0.3),
        (EXAMPLES / "emissions.toml", 1),
        (with_shifter_and_angle_limits(), 1),
    ],
)
def test_the_engines_agree_on_random_controls(case, reach):
    assert_engines_agree(case, EVERYTHING, random_points(OptimalPowerFlow(case), 6, reach))


def test_the_violation_is_the_euclidean_norm_of_the_broken_limits():
    problem = sk.get_problem("hvdc39-cost")
    found = problem.evaluate_with_constraints(random_points(problem, 20, 0.4))
    assert ((found.constraints > 0).sum(axis=1) > 1).any()
    assert found.violations == pytest.approx(np.linalg.norm(np.maximum(found.constraints, 0), axis=1))


def test_a_result_does_not_depend_on_the_rest_of_its_batch():
    problem = sk.get_problem("hvdc39-lindex")
    X = random_points(problem, 61)
    X[5], X[20], X[21] = np.nan, 1e300, 0
    together, order = problem.evaluate(X), np.random.default_rng(1).permutation(len(X))
    assert 3 < np.isfinite(together.values).sum() < 55
    alone = [problem.evaluate(x) for x in X]
    for part in ("values", "violations"):
        assert np.array_equal([getattr(one, part)[0] for one in alone], getattr(together, part))
        assert np.array_equal(getattr(problem.evaluate(X[order]), part), getattr(together, part)[order])
    assert (
        problem.evaluate(X[:0]).values.shape == problem.evaluate_with_constraints(X[:0]).values.shape == (0,)
    )


def test_threads_may_share_a_problem():
    problem = sk.get_problem("hvdc39-cost")
    batches = np.split(random_points(problem, 8000, 0.3), 8)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(problem.evaluate, batches))
    assert all(
        np.array_equal(one.values, problem.evaluate(X).values) for one, X in zip(found, batches, strict=True)
    )


@pytest.mark.parametrize("engine", ["fast", "pypower"])
def test_a_flow_that_does_not_converge_is_infeasible(engine):
    case = pypower_case()
    case["bus"][:, 2] *= 30
    problem = OptimalPowerFlow(case, engine=engine)
    for found in (problem.evaluate(middle(problem)), problem.verify(middle(problem))):
        assert found.values[0] == np.inf
        assert found.violations[0] >= 1e9
    details = problem.describe(middle(problem))
    assert (details["converged"], details["feasible"], details["cost"]) == (False, False, None)


def test_a_search_finds_flows_where_random_points_have_none():
    problem = OptimalPowerFlow("case300")
    assert np.isinf(problem.evaluate(random_points(problem, 200)).values).all()
    assert np.isfinite(sk.minimize(problem, strategy="lshade", max_evaluations=6000, seed=0).fun)


def test_a_zero_pivot_falls_back_on_pivoting():
    """Bus 10 lies between a reactor and an equal capacitor, so its diagonal is 0, and it goes early."""
    case = pypower_case()
    case["bus"] = np.vstack([[10, 1, 0, 0, 0, 0, 1, 1, 0, 345, 1, 1.1, 0.9], case["bus"]])
    case["branch"] = case["branch"][[0, 1, 2, 3, 4, 5, 6, 7, 8, 1, 1]]
    case["branch"][9:, :5] = [[5, 10, 0, 0.1, 0], [10, 7, 0, -0.1, 0]]
    fast, reference = (OptimalPowerFlow(case, "lindex", engine) for engine in ("fast", "pypower"))
    X = random_points(fast, 3, 0.3)
    assert inside(fast).fast_engine.evaluate(X, True).small_pivots.all()
    assert np.isfinite(fast.evaluate(X).values).all()
    assert fast.evaluate(X).values == pytest.approx(reference.evaluate(X).values, abs=1e-10)
