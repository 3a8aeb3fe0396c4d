import itertools
import json

import numpy as np
import pytest

import swarmkit as sk
from swarmkit.core.steady import SteadySearch
from swarmkit.machine.interface import open_run
from swarmkit.strategies.auto.evolution import CmaRun

MANY = 21  # with so many variables a large budget opens without the models, which keeps these tests quick


def activity(optimizer):
    with open_run(optimizer) as run:
        return run.progress.activity


def spend(optimizer, function, most=np.inf):
    """The candidates, and the methods in the order in which they ran."""
    rounds, methods = [], []
    while not optimizer.done and optimizer.evaluations < most:
        batch = optimizer.ask()
        rounds.append(batch.x)
        methods.append(activity(optimizer))
        optimizer.tell(batch, function(batch.x))
    return np.concatenate(rounds), [name for name, _ in itertools.groupby(methods)]


def bowl(X):
    return ((X - 1.3) ** 2 * np.arange(1, X.shape[1] + 1)).sum(axis=1)


def test_a_small_budget_goes_to_the_models_and_an_extension_to_the_other_methods():
    optimizer = sk.Optimizer([(-5, 5)] * 2, max_evaluations=24, seed=1)
    assert spend(optimizer, bowl)[1] == ["model-based search"]
    optimizer.extend(max_evaluations=2500)
    assert set(spend(optimizer, bowl)[1]) >= {
        "local refinement",
        "search along each variable",
        "local refinement from other starts",
        "CMA-ES",
        "L-SHADE",
    }


def test_a_budget_that_is_far_too_large_does_not_change_the_first_evaluations():
    problem = sk.get_problem("f5-shifted", dim=MANY)
    modest, huge = (
        spend(sk.Optimizer(problem.space, max_evaluations=budget, seed=1), problem.evaluate, 800)[0][:800]
        for budget in (1000, 10**6)
    )
    assert np.array_equal(modest, huge)


def test_independent_variables_with_many_optima_are_solved():
    problem = sk.get_problem("f9-shifted", dim=MANY)
    assert sk.minimize(problem, max_evaluations=5000, target=1e-8, seed=1).fun <= 1e-8


@pytest.mark.parametrize("asynchronous", [False, True])
def test_no_design_is_repeated_until_none_is_left(asynchronous):
    space = {"a": sk.Integer(0, 9), "b": sk.Real(0, 1, step=0.2), "c": sk.Choice(list("vwxyz"))}
    optimizer, seen = sk.Optimizer(space, max_evaluations=330, seed=1, asynchronous=asynchronous), []
    while not optimizer.done:
        optimizer.tell(batch := optimizer.ask(7), bowl(batch.x))
        seen += map(tuple, batch.x)
        assert len(set(seen)) == min(len(seen), 300)
    assert "all were tried" in activity(optimizer)


def test_it_beats_the_paper_on_a_power_flow_by_plain_ask_and_tell():
    problem = sk.get_problem("hvdc39-cost")
    optimizer = sk.Optimizer(problem.space, max_evaluations=1500, seed=1)

    def without_kinks(X):
        results = problem.evaluate_with_constraints(X)
        return sk.Evaluation(results.values, constraints=results.constraints)

    spend(optimizer, without_kinks)
    assert optimizer.best.feasible and optimizer.best.value < 63466.3658


@pytest.mark.parametrize("given", ["x0", "added first", "added later"])
def test_a_good_point_in_a_narrow_basin_is_refined(given):
    def with_a_needle(X):
        return np.minimum(bowl(X), 50 * ((X + 4) ** 2).sum(axis=1) - 5)

    near = np.full((1, MANY), -3.97)
    optimizer = sk.Optimizer(
        [(-5, 5)] * MANY, max_evaluations=500, seed=1, x0=near if given == "x0" else None
    )
    if given == "added later":
        spend(optimizer, with_a_needle, 200)
    if given != "x0":
        optimizer.add(near, with_a_needle(near))
    spend(optimizer, with_a_needle)
    assert optimizer.best.value == pytest.approx(-5, abs=1e-8)


def test_a_budget_of_iterations_gives_rounds_of_one_size_and_a_good_search():
    problem = sk.get_problem("f3-shifted", dim=MANY)
    ours, lshade = (
        sk.minimize(problem, strategy=one, max_iterations=150, seed=1) for one in ("auto", "lshade")
    )
    assert ours.nfev == 150 * 21 and ours.fun < lshade.fun / 1000


def test_noise_is_averaged_out_by_a_growing_population():
    rng, optimizer = (
        np.random.default_rng(0),
        sk.Optimizer([(-5, 5)] * 2, max_evaluations=1500, noisy=True, seed=1),
    )
    X, methods = spend(optimizer, lambda X: bowl(X) + rng.normal(size=len(X)))
    assert methods == ["model-based search", "CMA-ES"]
    assert bowl(X[-50:].mean(axis=0, keepdims=True)) < 0.1  # a tenth of the noise


@pytest.mark.parametrize("lost", [0, 0.3], ids=["late", "lost"])
def test_late_and_lost_results_do_not_hold_up_the_refinement(lost):
    rng, out = np.random.default_rng(0), []
    optimizer = sk.Optimizer([(-5, 5)] * MANY, max_evaluations=10**5, asynchronous=True, seed=1)
    while optimizer.evaluations < 2500:
        batch = optimizer.ask(32)
        out += [pair for pair in zip(batch.ids, bowl(batch.x), strict=True) if rng.random() >= lost]
        rng.shuffle(out)
        told, out = out[20:], out[:20]
        if told:
            optimizer.tell(*map(list, zip(*told, strict=True)))
    assert optimizer.best.value < 1e-3


def test_a_refinement_whose_first_point_never_returns_is_begun_again():
    optimizer = sk.Optimizer([(-5, 5)] * MANY, max_evaluations=10**5, asynchronous=True, seed=1)
    optimizer.tell(batch := optimizer.ask(8), bowl(batch.x))
    optimizer.ask()
    assert activity(optimizer) == "local refinement"
    while optimizer.evaluations < 1500:
        optimizer.tell(batch := optimizer.ask(24), bowl(batch.x))
    assert optimizer.best.value < 1e-6


def test_a_run_that_is_restored_in_every_stage_is_the_same():
    space = {"n": sk.Integer(0, 9), "x": (-5, 5)}
    straight, restored = (sk.Optimizer(space, max_evaluations=3600, seed=1) for _ in range(2))
    expected, methods = spend(straight, bowl)
    assert len(set(methods)) >= 5
    parts = []
    while not restored.done:
        parts.append(spend(restored, bowl, restored.evaluations + 1 + restored.evaluations // 10)[0])
        restored = sk.Optimizer.restore(json.dumps(restored.checkpoint(), allow_nan=False))
    assert np.array_equal(np.concatenate(parts), expected)


def test_cma_es_learns_from_a_sample_however_many_later_ones_are_out():
    box = {"low": np.zeros(2), "high": np.ones(2), "width": np.ones(2)}
    counts = {"iteration": 1, "evaluations": 0, "max_iterations": None, "max_evaluations": 10**6}
    search = SteadySearch(**box, **counts, rng=np.random.default_rng(0), proposed=0, noisy=False, trials=None)
    points, run = CmaRun.around(np.full(2, 0.5), 0.2, 10, search).propose(10_000, search)
    results = sk.Observations(points[:3000], bowl(points[:3000]))
    results.proposals = np.arange(3000)
    distribution = run.update(results, results.best, search).distribution
    assert (distribution.generation, distribution.population) == (1, 2000)


def test_a_correction_repeats_neither_the_opening_nor_a_finished_refinement():
    optimizer = sk.Optimizer([(-5, 5)] * 4, max_evaluations=2000, seed=1)
    assert "local refinement" in spend(optimizer, bowl, 300)[1][:-1]
    optimizer.tell([0], [1000.0], correct=True)
    assert not {"model-based search", "local refinement"} & set(spend(optimizer, bowl, 500)[1])


def test_an_optimum_on_a_bound_is_refined_again_once_the_bound_is_widened():
    optimizer = sk.Optimizer({f"x{i}": (-5, 1) for i in range(MANY)}, max_evaluations=5000, seed=1)
    assert "local refinement" in spend(optimizer, bowl, 600)[1][:-1]
    optimizer.revise(space={"x3": (-5, 5)})
    assert spend(optimizer, bowl, 750)[1][0] == "local refinement"
    assert optimizer.best.params["x3"] == pytest.approx(1.3, abs=1e-4)


@pytest.mark.parametrize("strategy", ["auto", "local"])
@pytest.mark.parametrize("first_fixed", [0, 100])
def test_refinement_goes_on_in_the_other_variables_while_one_is_fixed(strategy, first_fixed):
    space = {f"x{i}": (-5, 5) for i in range(MANY)}
    optimizer, values = sk.Optimizer(space, strategy, max_evaluations=10**4, asynchronous=True, seed=1), []
    while optimizer.evaluations < 2000:
        is_fixed = optimizer.evaluations >= first_fixed
        batch = optimizer.ask(7, fixed={"x0": 0.3} if is_fixed else None)
        optimizer.tell(batch, bowl(batch.x))
        values += list(bowl(batch.x)) * is_fixed
    assert min(values) == pytest.approx(1, abs=1e-3)


def test_an_occasional_fixed_ask_does_not_spoil_the_refinement():
    space = {f"x{i}": (-5, 5) for i in range(MANY)}
    optimizer = sk.Optimizer(space, max_evaluations=10**4, asynchronous=True, seed=1)
    for turn in range(300):
        batch = optimizer.ask(7, fixed={"x0": -4} if turn % 5 == 4 else None)
        optimizer.tell(batch, bowl(batch.x))
    assert optimizer.best.value < 1e-6


def test_the_end_of_a_small_budget_refines_the_real_variables_of_a_mixed_space():
    space = {"x": (-5, 5), "y": (-5, 5), "a": sk.Choice(list("pqrst")), "b": sk.Choice(list("pqrst"))}
    optimizer = sk.Optimizer(space, max_evaluations=100, seed=1)
    methods = spend(optimizer, lambda X: np.hypot(X[:, 0] + X[:, 1] - X[:, 2], 0.1 * (X[:, 0] - X[:, 3])))[1]
    assert methods[:2] == ["model-based search", "local refinement"] and optimizer.best.value < 1e-3


def test_each_change_of_method_is_logged(caplog):
    with caplog.at_level("INFO", "swarmkit"):
        spend(sk.Optimizer([(-5, 5)] * MANY, max_evaluations=2000, seed=1), bowl)
    for words in "random sample ends", "refinement goes first", "it has converged", "is the next stage":
        assert words in caplog.text


@pytest.mark.parametrize("seed", [103, 105])
def test_a_start_where_the_simulator_fails_costs_one_evaluation(seed):
    """With these seeds the power flow diverges at all the first points, and every constraint is infinite."""
    problem = sk.get_problem("hvdc39-cost")
    optimizer = sk.Optimizer(problem.space, max_evaluations=1500, seed=seed)

    def without_violation(X):
        results = problem.evaluate_with_constraints(X)
        return sk.Evaluation(results.values, constraints=results.constraints)

    spend(optimizer, without_violation, 200)
    assert optimizer.best.feasible


@pytest.mark.slow
def test_with_many_workers_the_models_go_on_longer_and_hand_over_their_curvature():
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(8, 8)))[0]
    optimizer = sk.Optimizer([(-5, 5)] * 8, max_evaluations=1200, asynchronous=True, seed=1)
    earlier = optimizer.ask(20)
    while not activity(optimizer).startswith("local refinement"):
        batch, earlier = earlier, optimizer.ask(20)
        optimizer.tell(batch, np.sinh((batch.x - 1) @ turn / 3) ** 2 @ [1, 1, 1, 3, 3, 10, 30, 1000])
    with open_run(optimizer) as run:
        shape = run.store.engine("search")._state.refinement.descent.shape
    assert optimizer.evaluations > 240
    assert abs(np.linalg.eigh(shape)[1][:, -1] @ turn[:, -1]) > 0.99  # the steepest direction
