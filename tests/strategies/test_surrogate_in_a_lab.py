"""The model-based search under noise, limits, fixed settings, old results and lists of candidates."""

import logging

import numpy as np
import pytest

import swarmkit as sk

PAINT = {
    "heat": sk.Real(40, 120, step=5),
    "pigment": sk.Real(0, 60, step=1),
    "binder": sk.Real(40, 100, step=1),
    "drier": sk.Choice(["cobalt", "iron", "calcium"]),
}


def optimizer(space, budget, seed=0, **options):
    return sk.Optimizer(space, max_evaluations=budget, asynchronous=True, seed=seed, **options)


def spend(opt, measure, at_once, **steering):
    asked = []
    while not opt.done:
        asked.append((batch := opt.ask(at_once, **steering)).x)
        opt.tell(batch, measure(batch.x))
    return np.concatenate(asked)


@pytest.mark.slow
def test_a_noisy_run_ends_just_inside_its_limit_and_confirms_that(caplog):
    caplog.set_level(logging.INFO, "swarmkit")
    sums, repeats = [], []
    for seed in range(8):
        rng, opt = (
            np.random.default_rng(seed),
            optimizer([(0, 1)] * 2, 48, seed, noisy=True, limits="haze <= 1"),
        )

        def measure(X, rng=rng):
            noise = rng.normal(0, 0.05, (2, len(X)))
            return {"value": ((X - 0.9) ** 2).sum(axis=1) + noise[0], "haze": X.sum(axis=1) + noise[1]}

        asked = spend(opt, measure, 6)
        sums.append(opt.best.x.sum())
        repeats.append((asked[-6:] == opt.best.x).all(axis=1).sum())
    assert np.mean(np.array(sums) <= 1) >= 0.85
    assert np.mean(sums) > 0.95
    assert np.median(repeats) >= 2
    assert "6 candidates confirm" in caplog.text


@pytest.mark.parametrize("seed", range(3))
def test_a_noisy_plate_is_not_one_design_many_times(seed):
    rng, opt = np.random.default_rng(seed), optimizer([sk.Integer(0, 30)] * 2, 30, seed, noisy=True)
    old = rng.integers(0, 31, (120, 2))
    opt.add(old, ((old - 12) ** 2).sum(axis=1) + rng.normal(0, 25, 120))
    assert len(np.unique(opt.ask(8).x, axis=0)) >= 6


def test_with_noise_a_few_options_are_repeated_where_it_matters():
    rng, opt = np.random.default_rng(0), optimizer([sk.Choice(list("abcd"))], 60, noisy=True)
    asked = spend(opt, lambda X: np.array([9, 0, 1, 9])[X[:, 0].astype(int)] + rng.normal(size=len(X)), 12)
    assert opt.best.x[0] == 1
    assert np.isin(asked[12:], (1, 2)).mean() > 0.7


@pytest.mark.parametrize(
    "require", [[], ["pigment + binder == 100"], ["not (drier == 'iron' and heat > 55)"]]
)
def test_the_first_designs_try_every_option(require):
    for seed in range(15):
        assert len(set(optimizer(PAINT, 48, seed, require=require).ask(3).x[:, 3])) == 3


def test_the_first_designs_try_many_options_and_leave_out_those_of_old_results():
    opt = optimizer([sk.Choice(list("abcdefghijkl")), (0, 1)], 60)
    opt.add([{"x0": "a", "x1": 0.5}, {"x0": "b", "x1": 0.5}], [1, 2])
    asked = spend(opt, lambda X: X[:, 1], 1)
    assert sorted(asked[:10, 0]) == list(range(2, 12))


@pytest.mark.parametrize("heat", [(40, 80), (80, 80)], ids=["capped", "fixed"])
@pytest.mark.parametrize("noisy", [False, True])
def test_results_outside_the_space_teach_the_search(heat, noisy):
    old = np.random.default_rng(0).uniform((85, 0), (100, 1), (40, 2))
    opt = optimizer({"heat": heat, "x": (0, 1)}, 12, noisy=noisy)

    def cost(X):
        return (X[:, 1] - 0.9) ** 2 - X[:, 0] / 1000

    opt.add(old, cost(old))
    asked = spend(opt, cost, 1)
    assert asked[0, 1] == pytest.approx(0.9, abs=0.1)
    assert opt.best.x == pytest.approx([80, 0.9], abs=0.01)


@pytest.mark.parametrize("budget", [40, 4000])
def test_it_finds_the_best_design_for_each_day_of_a_fixed_setting(budget):
    rng, opt = np.random.default_rng(0), optimizer({"humidity": (0, 1), "a": (0, 1), "b": (0, 1)}, budget)
    for _ in range(40 if budget == 40 else 70):
        humidity = rng.random()
        X = (batch := opt.ask(1, fixed={"humidity": humidity})).x
        opt.tell(batch, (X[:, 1] - X[:, 0]) ** 2 + (X[:, 2] - 0.3) ** 2 + 5 * X[:, 0])
    assert X[0] == pytest.approx([humidity, humidity, 0.3], abs=0.01)


def test_a_batch_that_shares_a_setting_still_finds_the_optimum():
    opt = optimizer(dict.fromkeys(["heat", "a", "b"], (0, 1)), 40)
    asked = spend(opt, lambda X: ((X - [0.8, 0.2, 0.6]) ** 2).sum(axis=1), 4, same=["heat"])
    assert not np.ptp(asked[:, 0].reshape(-1, 4), axis=1).any()
    assert opt.best.value < 1e-4


@pytest.mark.parametrize("budget", [30, 1000])
def test_a_list_is_scored_by_its_columns(budget):
    rows = np.random.default_rng(0).random((2000, 4))
    opt = optimizer([(0, 1)] * 4, budget, candidates=rows, limits="size <= 1")

    def measure(X):
        return {"value": ((X[:, :3] - 0.7) ** 2).sum(axis=1), "size": X[:, 0] + X[:, 1]}

    for _ in range(6):
        batch = opt.ask(5)
        opt.tell(batch, measure(batch.x))
    truth = measure(rows)
    assert opt.best.value <= np.sort(truth["value"][truth["size"] <= 1])[2]


def test_constraints_without_a_value_lead_into_a_small_region():
    def measure(X):
        levels = ((X - 0.3) ** 2).sum(axis=1, keepdims=True) - 0.2**2
        return sk.Evaluation(np.where(levels[:, 0] > 0, np.nan, X.sum(axis=1)), constraints=levels)

    for seed in range(3):
        spend(opt := optimizer([(0, 1)] * 4, 40, seed), measure, 4)
        assert opt.best.value < 0.82  # 0.8 at the edge


def test_limits_that_are_measured_in_turn_are_both_learnt():
    old, opt = (
        np.random.default_rng(0).random((24, 2)),
        optimizer([(0, 1)] * 2, 6, limits=["p <= 0.4", "q <= 0.7"]),
    )
    opt.add(old, [{"value": -x.sum(), "pq"[k % 2]: x[k % 2]} for k, x in enumerate(old)])
    spend(opt, lambda X: {"value": -X.sum(axis=1), "p": X[:, 0], "q": X[:, 1]}, 1)
    assert opt.best.x == pytest.approx([0.4, 0.7], abs=0.01)


@pytest.mark.parametrize("unit", [1e-200, 1e160, 1e290])
@pytest.mark.parametrize("noisy", [False, True])
def test_values_and_constraints_of_any_scale(unit, noisy):
    opt = optimizer([(0, 1)] * 2, 32, noisy=noisy)
    spend(
        opt,
        lambda X: sk.Evaluation(
            unit * (1 + ((X - 0.8) ** 2).sum(axis=1)), constraints=unit * (X[:, :1] - 0.5)
        ),
        2,
    )
    assert opt.best.x == pytest.approx([0.5, 0.8], abs=0.01)


@pytest.mark.parametrize("heat", [1e5, 1e300])
def test_a_result_absurdly_far_outside_does_no_harm(heat):
    opt = optimizer({"heat": (0, 1), "x": (0, 1)}, 20)
    opt.add({"heat": heat, "x": 0.5}, [0.1])
    spend(opt, lambda X: ((X - 0.3) ** 2).sum(axis=1), 1)
    assert opt.best.value < 1e-6
    mean, error = opt.predict([[0.5, 0.3], [heat, 0.3]])
    assert mean["value"][0] == pytest.approx(0.04, abs=1e-3)
    assert error["value"][1] > 1


@pytest.mark.parametrize("strategy", ["surrogate", "auto"])
def test_using_up_the_designs_of_one_fixed_setting_does_not_end_the_models(strategy):
    opt = optimizer({"n": sk.Integer(0, 2), "x": (0, 1)}, 30, strategy=strategy)

    def cost(X):
        return (X[:, 0] - 1) ** 2 + (X[:, 1] - 0.3) ** 2

    batch = opt.ask(5, fixed={"x": 0.9})
    opt.tell(batch, cost(batch.x))
    spend(opt, cost, 1)
    assert opt.best.value < 1e-7
