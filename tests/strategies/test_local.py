import itertools
import json
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import rosen

import swarmkit as sk
from swarmkit.strategies.local import line_search
from swarmkit.strategies.local.curvature import slope_ratio, updated_hessian

BOX = [(-2, 2)] * 4


def finished(function, budget, space=BOX, **options):
    optimizer = sk.Optimizer(space, "local", max_evaluations=budget, seed=1, **options)
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, function(batch.x))
    return optimizer


def valley(X):
    return rosen(X.T)


def in_a_ball(X):
    return sk.Evaluation(X.sum(axis=1), constraints=np.column_stack(((X**2).sum(axis=1) - 1, -0.2 - X[:, 0])))


LEAST_IN_THE_BALL = -0.2 - np.sqrt(3 * 0.96)


def test_it_follows_a_curved_valley_to_the_last_digits():
    assert finished(valley, 400, x0=[0, 0, 0, 0]).best.value < 1e-12


@pytest.mark.parametrize("function", [valley, in_a_ball])
def test_it_goes_on_when_a_quadratic_program_cannot_be_solved(function, monkeypatch):
    """As happens beside the endless slope of a square root, where the curvature spans 20 decades."""
    calls, solve = itertools.count(), line_search.best_step
    monkeypatch.setattr(line_search, "best_step", lambda *given: None if next(calls) == 0 else solve(*given))
    least = 0 if function is valley else LEAST_IN_THE_BALL
    assert finished(function, 800, x0=[0, 0, 0, 0]).best.value == pytest.approx(least, abs=1e-6)


def test_a_gradient_is_one_round():
    optimizer = sk.Optimizer([(-2, 2)] * 9, "local", max_evaluations=100, seed=1)
    sizes = []
    for _ in range(3):
        sizes.append(len(batch := optimizer.ask()))
        optimizer.tell(batch, valley(batch.x))
    assert sizes == [4, 7, 9]  # the first sample, the probe of the noise, the gradient


def test_it_ends_strictly_inside_the_constraints_that_bind():
    best = finished(in_a_ball, 120, x0=[2, 2, 2, 2]).best
    assert best.x @ best.x <= 1 and best.x[0] >= -0.2
    assert best.value == pytest.approx(LEAST_IN_THE_BALL, abs=1e-8)


def test_a_violation_alone_leads_it_along_the_constraints():
    best = finished(lambda X: sk.Evaluation(X.sum(axis=1), in_a_ball(X).violations), 400).best
    assert best.feasible and best.value == pytest.approx(LEAST_IN_THE_BALL, abs=1e-4)


def test_a_start_that_was_added_without_its_constraints_is_refined_with_them():
    optimizer = sk.Optimizer(BOX, "local", max_evaluations=100, seed=1)
    optimizer.add([[0.1] * 4], [0.4])
    while not optimizer.done:
        optimizer.tell(batch := optimizer.ask(), in_a_ball(batch.x))
    assert optimizer.best.value == pytest.approx(LEAST_IN_THE_BALL, abs=1e-8)


def test_the_violation_of_failures_leads_it_to_where_the_simulator_works():
    def works_near_one_corner(X):
        distances = np.linalg.norm(X - 1.5, axis=1)
        return sk.Evaluation(
            np.where(distances < 0.2, distances**2, np.nan), np.where(distances < 0.2, 0, distances)
        )

    assert finished(works_near_one_corner, 80).best.value < 1e-10


def test_kinks_are_passed_sooner_if_they_are_told():
    mix = np.random.default_rng(0).normal(size=(4, 4))

    def error(told, budget):
        def function(X):
            inner = np.sin(X - 0.3) @ mix
            kinks = np.hstack((inner, -inner)), np.tile(np.arange(4), 2)
            return sk.Evaluation(np.abs(inner).sum(axis=1), kinks=kinks if told else None)

        return finished(function, budget, x0=[0.9, 0, 1, -0.5]).best.value

    assert error(True, 70) < 1e-9 < 1e-4 < error(False, 70)
    assert error(False, 600) < 1e-6


def test_results_that_are_printed_with_five_digits_still_give_a_gradient():
    assert finished(lambda X: np.round(1 + ((X - 0.7) ** 2).sum(axis=1), 4), 100).best.value < 1.001


def test_it_slides_along_linear_rules():
    space, centre = dict.fromkeys("abc", (0, 1)), np.array([0.1, 0.9, 0.2])
    rules = ["a + b + c == 1", "b <= 2*a"]
    best = finished(lambda X: ((X - centre) ** 2 * [1, 1, 10]).sum(axis=1), 50, space, require=rules).best
    a = 25.9 / 95  # the least of the parabola along b = 2a, c = 1 - 3a
    assert best.x == pytest.approx([a, 2 * a, 1 - 3 * a], abs=1e-5)


def test_integers_and_steps_move_while_the_real_variable_follows():
    space = {"n": sk.Integer(0, 1000), "t": sk.Real(0, 5, step=0.25), "x": (0, 10)}

    def function(X):
        return (X[:, 0] - 700) ** 2 / 1e4 + (X[:, 1] - 3.3) ** 2 + 50 * (X[:, 2] - X[:, 1]) ** 2

    best = finished(function, 700, space, x0={"n": 10, "t": 1, "x": 0}).best
    assert best.params == {"n": 700, "t": 3.25, "x": pytest.approx(3.25, abs=1e-5)}


def test_results_that_never_come_do_not_stall_it():
    rng = np.random.default_rng(0)
    optimizer = sk.Optimizer([(-5, 5)] * 12, "local", max_evaluations=10**5, asynchronous=True, seed=1)
    for _ in range(150):
        batch = optimizer.ask(16)
        kept = rng.random(16) > 0.1
        optimizer.tell(np.array(batch.ids)[kept].tolist(), ((batch.x[kept] - 1.3) ** 2) @ np.arange(1, 13))
    assert optimizer.best.value < 1e-8


def test_a_run_restored_after_every_result_is_the_same():
    optimizer = sk.Optimizer(BOX, "local", max_evaluations=60, seed=1)
    while not optimizer.done:
        optimizer.tell(batch := optimizer.ask(1), in_a_ball(batch.x))
        optimizer = sk.Optimizer.restore(json.dumps(optimizer.checkpoint(), allow_nan=False))
    assert np.array_equal(optimizer.best.x, finished(in_a_ball, 60).best.x)


@pytest.mark.parametrize("bend", [3.0, 1e-9, 0.0, -2.0])
def test_the_curvature_stays_positive_definite_whatever_a_step_shows(bend):
    step = np.array([1.0, -2.0, 0.5])
    hessian = updated_hessian(np.diag([1.0, 2.0, 3.0]), step, bend * step, first=False)
    assert np.linalg.eigvalsh(hessian).min() > 0
    if bend > 1:
        assert hessian @ step == pytest.approx(bend * step)


@pytest.mark.parametrize("seed", range(3))
def test_rounding_in_a_linear_objective_is_not_taken_for_its_curvature(seed):
    optimizer = sk.Optimizer([(-2, 2)] * 9, "local", max_evaluations=90, seed=seed)
    optimizer.add([[0.1] * 9], [0.9])
    while not optimizer.done:
        optimizer.tell(batch := optimizer.ask(), in_a_ball(batch.x))
    assert optimizer.best.value == pytest.approx(-0.2 - np.sqrt(8 * 0.96), abs=1e-8)


def test_a_slope_that_only_rounding_tells_from_the_secant_divides_nothing_by_zero():
    before = SimpleNamespace(slopes=np.array([[-2.0]]), values=[1000.0])
    after = SimpleNamespace(slopes=np.array([[np.nextafter(-1, 0)]]), values=[999.0])
    assert slope_ratio(before, after, np.ones(1)) == 1
