"""The faults that users of similar libraries report, tried on every registered strategy."""

import copy
import functools
import json
import pickle
import random

import numpy as np
import pytest
from running import BOX, ROOT, STRATEGIES, WITH_POPULATION, finish, python, sphere

import swarmkit as sk

MODELLING = ["auto", "surrogate"]  # they take milliseconds for a candidate
every_strategy = pytest.mark.parametrize(
    "strategy",
    [pytest.param(name, marks=pytest.mark.slow) if name in MODELLING else name for name in STRATEGIES],
)


def budget_of(strategy):
    """Several iterations, even of FA, and enough for `auto` to go on from its models to its later stages."""
    return 150 if strategy == "surrogate" else 700


def optimizer(strategy, space=BOX, **options):
    return sk.Optimizer(space, strategy, **{"max_evaluations": budget_of(strategy), "seed": 3} | options)


@functools.cache
def plain_run(strategy):
    """A finished run on the sphere, and all that it asked."""
    opt = optimizer(strategy)
    return opt, finish(opt)


def inside(X, low=-5, high=5):
    return np.isfinite(X).all() and (low <= X).all() and (high >= X).all()


@every_strategy
def test_telling_backwards_one_at_a_time_gives_the_same_run(strategy):
    split, asked = optimizer(strategy), []
    while not split.done:
        batch = split.ask()
        asked.append(batch.x)
        for one in batch[::-1]:
            split.tell(one, sphere(one.x))
    assert np.array_equal(np.concatenate(asked), plain_run(strategy)[1])


@every_strategy
def test_three_wrong_tells_get_three_messages_and_change_nothing(strategy):
    opt = optimizer(strategy)

    def refused(ids, values, words):
        before = opt.checkpoint()
        with pytest.raises(ValueError, match=words) as caught:
            opt.tell(ids, values)
        assert isinstance(caught.value, sk.SwarmkitError)
        assert opt.checkpoint() == before

    refused([0], [1.0], "nothing was asked yet")
    batch = opt.ask()
    refused(batch, sphere(batch.x)[1:], f"{len(batch) - 1} values for {len(batch)} candidates")
    opt.tell([0], [1.0])
    refused([1, 0], [5.0, 2.0], "id 0 was already told as 1.0")


@every_strategy
def test_a_region_of_failures_leaves_a_finite_best(strategy):
    opt = optimizer(strategy)
    asked = finish(opt, lambda X: np.where(X[:, 0] > 2, np.nan, sphere(X)))
    assert inside(asked)
    assert opt.best.value == sphere(asked[asked[:, 0] <= 2]).min()


@every_strategy
def test_the_run_recovers_from_a_first_batch_that_fails_whole(strategy):
    opt = optimizer(strategy)
    batch = opt.ask()
    opt.tell(batch, [None] * len(batch))
    assert opt.best is None
    asked = finish(opt)
    assert inside(asked)
    assert opt.best.value == sphere(asked).min()


@every_strategy
def test_huge_and_infinite_values_are_ordinary(strategy):
    opt = optimizer(strategy)
    assert inside(finish(opt, lambda X: np.resize([1e308, -1e308, np.inf, 0], len(X))))
    assert opt.best.value == -1e308


@every_strategy
@pytest.mark.parametrize(
    "objective",
    [lambda X: 1e-18 * sphere(X), lambda X: sphere(X) - 100, lambda X: np.full(len(X), 7.0)],
    ids=["tiny", "negative", "constant"],
)
def test_the_best_is_the_least_told_and_the_budget_ends_the_run(strategy, objective):
    opt = optimizer(strategy)
    asked = finish(opt, objective)
    assert len(asked) == opt.evaluations == budget_of(strategy)
    assert opt.best.value == objective(asked).min()
    by_iterations = sk.Optimizer(BOX, strategy, max_iterations=6, seed=3)
    finish(by_iterations, objective)
    assert by_iterations.iteration == 6


@every_strategy
def test_a_variable_with_equal_bounds_stays_fixed(strategy):
    asked = finish(optimizer(strategy, [(1, 1), (-5, 5)]))
    assert (asked[:, 0] == 1).all()
    assert sphere(asked).min() < 1e-2


@every_strategy
def test_one_variable_in_a_narrow_box_far_from_the_origin(strategy):
    opt = optimizer(strategy, [(9.9, 10.1)])
    assert inside(finish(opt, lambda X: (X[:, 0] - 10.03) ** 2), 9.9, 10.1)
    assert opt.best.x[0] == pytest.approx(10.03, abs=0.02)


@pytest.mark.parametrize("strategy", WITH_POPULATION)
@pytest.mark.parametrize("population", range(1, 8))
def test_a_tiny_population_runs_or_is_refused_with_the_minimum(strategy, population):
    try:
        chosen = sk.get_strategy(strategy, population=population)
    except sk.InputError as error:
        assert population < 4
        assert "population must be at least" in str(error)
    else:
        assert len(finish(optimizer(chosen, max_evaluations=150))) == 150


@pytest.mark.parametrize("strategy", WITH_POPULATION)
@pytest.mark.parametrize(("budget", "population"), [(47, 10), (5, 30), (1, 30)])
def test_the_objective_is_called_exactly_as_often_as_the_budget_says(strategy, budget, population):
    calls = []
    chosen = sk.get_strategy(strategy, population=population)
    result = sk.minimize(lambda x: calls.append(x) or sphere(x), BOX, chosen, max_evaluations=budget)
    assert len(calls) == result.nfev == budget


@every_strategy
def test_maximising_the_negative_asks_the_same_candidates(strategy):
    (low, asked), high = plain_run(strategy), optimizer(strategy, maximize=True)
    assert np.array_equal(asked, finish(high, lambda X: -sphere(X)))
    assert high.best.value == -low.best.value
    assert [one.value for one in high.history] == [-one.value for one in low.history]


@every_strategy
def test_writing_into_a_candidate_has_no_effect(strategy):
    def vandal(X):
        values = sphere(X)
        X[...] = 99
        return values

    clean, spoilt = plain_run(strategy)[0], optimizer(strategy)
    finish(spoilt, vandal)
    assert spoilt.best == clean.best
    for vectorized in (False, True):
        result = sk.minimize(
            vandal, BOX, strategy, max_evaluations=budget_of(strategy), seed=3, vectorized=vectorized
        )
        assert np.array_equal(result.x, clean.best.x)


@every_strategy
def test_an_integer_variable_gives_ints_and_its_ends_their_share(strategy):
    seen = []
    for seed in range(150):
        seen += [one["n"] for one in optimizer(strategy, {"n": sk.Integer(1, 3)}, seed=seed).ask(4).params]
    assert {type(value) for value in seen} == {int}
    assert all(160 <= seen.count(value) <= 240 for value in (1, 2, 3))  # 200 ± 3.5 standard deviations


@every_strategy
def test_starting_points_are_asked_first_and_count(strategy):
    opt = optimizer(strategy, x0=[[1, 1, 1, 1], [0, 2, 0, 2]])
    asked = finish(opt)
    assert asked[:2].tolist() == [[1, 1, 1, 1], [0, 2, 0, 2]]
    assert (opt.best.id, opt.best.value) == (0, 0)


@every_strategy
def test_more_starting_points_than_agents_are_all_asked(strategy):
    starts = np.random.default_rng(0).uniform(-5, 5, (70, 4))
    asked = finish(optimizer(strategy, x0=starts))
    assert np.array_equal(asked[:70], starts)
    assert len(asked) == budget_of(strategy)


@every_strategy
def test_feasible_beats_infeasible(strategy):
    opt = optimizer(strategy)
    asked = finish(opt, violation=lambda X: np.maximum(X[:, 0], 0))
    assert opt.best.feasible
    assert opt.best.value == sphere(asked[asked[:, 0] <= 0]).min()


@every_strategy
def test_pickles_and_copies_go_on_like_the_original(strategy):
    opt = optimizer(strategy)
    for _ in range(2):
        batch = opt.ask()
        opt.tell(batch, sphere(batch.x))
    batch = opt.ask(3)
    opt.tell(batch[0], sphere(batch.x[:1]))
    twins = [pickle.loads(pickle.dumps(opt)), copy.deepcopy(opt)]
    expected = finish(opt)
    for twin in twins:
        assert np.array_equal(finish(twin), expected)
        assert twin.history == opt.history


@every_strategy
def test_a_finished_run_can_be_given_more_budget(strategy):
    opt = optimizer(strategy, max_evaluations=47)
    finish(opt)
    restored = sk.Optimizer.restore(opt.checkpoint())
    for one in (opt, restored):
        one.extend(max_evaluations=budget_of(strategy))
    assert np.array_equal(rest := finish(opt), finish(restored))
    assert len(rest) == budget_of(strategy) - 47


@every_strategy
def test_no_global_random_state_is_touched(strategy):
    def state():
        return random.getstate(), repr(np.random.get_state())  # noqa: NPY002

    before = state()
    finish(optimizer(strategy, seed=None))
    assert state() == before


def test_another_process_repeats_the_run_and_goes_on_from_a_checkpoint(tmp_path):
    def tied(X):
        return np.round(sphere(X) / 10)

    expected, checkpoints = {}, {}
    for strategy in STRATEGIES:
        opt = optimizer(strategy)
        first = opt.ask()
        opt.tell(first, tied(first.x))
        opt.ask()
        checkpoints[strategy] = budget_of(strategy), opt.checkpoint()
        expected[strategy] = [finish(optimizer(strategy), tied).tolist(), finish(opt, tied).tolist()]
    script = f"""
import json, sys
sys.path.insert(0, {str(ROOT / "tests")!r})
import numpy as np, swarmkit as sk
from running import BOX, finish, sphere
def rest(opt): return finish(opt, lambda X: np.round(sphere(X) / 10)).tolist()
print(json.dumps({{
    name: [rest(sk.Optimizer(BOX, name, max_evaluations=budget, seed=3)), rest(sk.Optimizer.restore(data))]
    for name, (budget, data) in json.load(sys.stdin).items()
}}))
"""
    done = python("-c", script, input=json.dumps(checkpoints, allow_nan=False), cwd=tmp_path)
    assert json.loads(done.stdout) == expected, done.stderr
