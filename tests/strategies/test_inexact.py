"""Refinement on simulators that print few digits, read few digits, or have a repeatable error."""

import itertools
import json
import re
import zlib

import numpy as np
import pytest
from scipy.optimize import rosen

import swarmkit as sk
from swarmkit.machine.interface import open_run

MANY = 21  # with so many variables `auto` opens without the models


def digits(numbers, count=6):
    return np.vectorize(lambda number: float(f"{number:.{count}g}"))(numbers)


def errors(X, columns=1):
    return np.array([np.random.default_rng(zlib.crc32(x.tobytes())).normal(size=columns) for x in X])


def ripples(X, columns=1):
    return np.sin(1e5 * X @ np.random.default_rng(0).normal(size=(X.shape[1], columns)))


SIMULATORS = {
    "prints six digits": lambda model, X: digits(model(X)),
    "reads six digits": lambda model, X: model(digits(X)),
    "has a repeatable error": lambda model, X: model(X) + 1e-6 * errors(X, model(X).shape[1]),
    "has smooth ripples": lambda model, X: model(X) + 1e-6 * ripples(X, model(X).shape[1]),
}


def activity(optimizer):
    with open_run(optimizer) as run:
        return run.progress.activity


def spend(optimizer, outputs):
    """`outputs` has the value and then any constraints. Returns what the strategy said after each ask."""
    said = []
    while not optimizer.done:
        table = outputs((batch := optimizer.ask()).x)
        said.append(activity(optimizer))
        optimizer.tell(
            batch, sk.Evaluation(table[:, 0], constraints=table[:, 1:] if table.shape[1] > 1 else None)
        )
    return said


def bowl(X):
    return 1 + ((X - 1.3) ** 2 * np.arange(1, X.shape[1] + 1)).sum(axis=1, keepdims=True)


def in_a_ball(X):
    return np.column_stack((X.sum(axis=1), (X**2).sum(axis=1) - 1))


@pytest.mark.parametrize("simulator", SIMULATORS)
def test_a_curved_valley_is_followed_down_to_the_noise(simulator):
    gaps = []
    for seed in range(1, 8):
        optimizer = sk.Optimizer([(-2, 2)] * 3, "local", max_evaluations=400, x0=[0.1, 0.2, 0.1], seed=seed)
        spend(optimizer, lambda X: SIMULATORS[simulator](lambda X: 1 + rosen(X.T)[:, None], X))
        gaps.append(rosen(optimizer.best.x))
    assert np.median(gaps) < 1e-4  # about one run in twenty stops early, and rounding decides which


@pytest.mark.parametrize("simulator", SIMULATORS)
def test_a_constraint_is_followed_and_kept(simulator):
    optimizer = sk.Optimizer([(-2, 2)] * 9, "local", max_evaluations=300, seed=1)
    spend(optimizer, lambda X: SIMULATORS[simulator](in_a_ball, X))
    assert optimizer.best.feasible and optimizer.best.x.sum() == pytest.approx(-3, abs=1e-3)


def test_a_rounded_constraint_is_followed_beside_exact_functions():
    optimizer = sk.Optimizer([(-2, 2)] * 9, "local", max_evaluations=300, x0=[0.1] * 9, seed=1)
    said = spend(
        optimizer, lambda X: np.column_stack((X.sum(axis=1), in_a_ball(X)[:, 1].round(6), X[:, :3] - 1))
    )
    assert optimizer.best.value == pytest.approx(-3, abs=1e-3)
    assert "the constraints scatter" in said[5]


def test_one_setting_that_is_read_far_more_coarsely_than_the_others_still_moves():
    optimizer = sk.Optimizer([(-2, 2)] * 4, "local", max_evaluations=150, x0=[0.51] * 4, seed=1)
    spend(optimizer, lambda X: bowl(np.column_stack((X[:, 0].round(2), X[:, 1:]))))
    assert optimizer.best.value < 1.001


@pytest.mark.parametrize("simulator", ["prints six digits", "reads six digits"])
def test_a_power_flow_is_solved_almost_as_well_as_if_it_were_exact(simulator):
    problem = sk.get_problem("hvdc39-cost")

    def flow(X):
        results = problem.evaluate_with_constraints(np.clip(X, *problem.space.bounds.T))
        return np.column_stack((results.values, results.constraints))

    optimizer = sk.Optimizer(problem.space, max_evaluations=1500, seed=1)
    spend(optimizer, lambda X: SIMULATORS[simulator](flow, X))
    assert optimizer.best.feasible and optimizer.best.value < problem.best_known * 1.0002


@pytest.mark.parametrize("noise", [1e-7, 1e-3])
def test_auto_says_how_exact_the_results_are_and_leaves_the_noise_floor_for_other_methods(noise):
    optimizer = sk.Optimizer([(-5, 5)] * MANY, max_evaluations=2500, seed=1)
    said = spend(optimizer, lambda X: bowl(X) + noise * errors(X))
    # The last evaluations may go to refinement again, if another method has found a better point.
    stages = [name for name, _ in itertools.groupby(one.partition(" (")[0] for one in said)]
    assert stages[1:3] == ["local refinement", "search along each variable"]
    assert noise / 5 < float(re.search(r"values scatter by about (\S+)", said[-1])[1]) < 5 * noise
    assert bowl(optimizer.best.x[None]) - 1 < 30 * noise


def test_an_exact_simulator_is_not_called_inexact():
    said = spend(sk.Optimizer([(-5, 5)] * MANY, max_evaluations=2000, seed=1), bowl)
    assert len(set(said)) > 2 and not any("scatter" in one for one in said)


def test_polish_goes_on_where_the_digits_are_few():
    rounded = lambda x: float(digits(bowl(x[None]))[0, 0])  # noqa: E731
    assert (
        sk.minimize(rounded, [(-5, 5)] * 5, "random", polish=True, max_evaluations=250, seed=1).fun < 1.0001
    )


@pytest.mark.slow
def test_the_ends_of_a_front_are_refined_where_the_digits_are_few():
    def two(X):
        return digits(np.hstack((bowl(X), bowl(X + 2))))

    optimizer = sk.Optimizer([(-5, 5)] * 12, objectives=2, max_evaluations=2000, seed=1)
    while not optimizer.done:
        optimizer.tell(batch := optimizer.ask(), two(batch.x))
    assert np.min([point.values for point in optimizer.front], axis=0).max() < 1.05


def test_a_run_that_is_restored_after_every_round_is_the_same():
    def rounded(X):
        return digits(bowl(X), 4)

    straight, restored = (sk.Optimizer([(-5, 5)] * 2, "local", max_evaluations=90, seed=1) for _ in range(2))
    spend(straight, rounded)
    while not restored.done:
        restored.tell(batch := restored.ask(), rounded(batch.x)[:, 0])
        restored = sk.Optimizer.restore(json.dumps(restored.checkpoint(), allow_nan=False))
    assert [trial.params for trial in restored.trials] == [trial.params for trial in straight.trials]


@pytest.mark.parametrize(("centre", "scale"), [(0, 1), (1e7, 1), (0, 1e160), (0, 1e300), (0, 1e-200)])
def test_shifting_the_variables_or_scaling_the_values_changes_little(centre, scale):
    optimizer = sk.Optimizer([(centre - 5, centre + 5)] * MANY, max_evaluations=1200, seed=1)
    start = np.full((1, MANY), centre + 1.31)
    optimizer.add(start, scale * bowl(start - centre)[:, 0])
    spend(optimizer, lambda X: scale * bowl(X - centre))
    assert optimizer.best.value / scale - 1 < 1e-9


def test_a_norm_is_minimised_about_as_fast_as_its_square():
    mix = np.random.default_rng(0).normal(size=(8, 4)) * [1, 0.3, 0.1, 0.03]
    optimizer = sk.Optimizer([(-1, 1)] * 4, "local", max_evaluations=150, seed=1)
    spend(optimizer, lambda X: digits(np.linalg.norm((np.exp(X) - 1.2) @ mix.T, axis=1, keepdims=True)))
    assert optimizer.best.value < 1e-6
