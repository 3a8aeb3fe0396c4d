"""`surrogate` on what real problems bring. `swarmkit check` tries it on extreme values and on checkpoints."""

import json

import numpy as np
import pytest
from running import BOX, finish, sphere

import swarmkit as sk
from swarmkit.machine.interface import open_run
from swarmkit.strategies.surrogate.settings import MAX_FITTED

MIXED = {"kind": sk.Choice(list("abcde")), "count": sk.Integer(0, 20), "rate": sk.Real(1e-6, 1, log=True)}


def optimizer(space=BOX, budget=60, **options):
    return sk.Optimizer(space, "surrogate", max_evaluations=budget, **{"seed": 1} | options)


def state_of(opt):
    with open_run(opt) as run:
        return run.store.engine("search").to_data()["state"]


def distinct(X):
    return len(np.unique(X, axis=0))


@pytest.mark.parametrize("asynchronous", [False, True])
def test_it_solves_a_slanted_narrow_valley_to_eight_digits(asynchronous):
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0] * [1, 5, 25, 125]
    opt = optimizer(budget=80, asynchronous=asynchronous, target=1e-8)
    finish(opt, lambda X: (((X - 1) @ axes) ** 2).sum(axis=1))
    assert opt.best.value <= 1e-8


def test_it_reaches_a_corner_once_and_never_asks_the_centre():
    opt = optimizer(budget=40)
    asked = finish(opt, lambda X: X @ [1, -2, 3, -4])
    assert opt.best.value == pytest.approx(-50)
    assert distinct(asked) == 40
    assert np.abs(asked).max(axis=1).min() > 0.01


def test_it_leaves_a_basin_for_a_better_one():
    def two_basins(X):
        return np.minimum(((X - 0.5) ** 2).sum(axis=1), 2 * ((X + 3.5) ** 2).sum(axis=1) - 1)

    opt = optimizer([(-5, 5)] * 2, 150, target=-0.999)
    finish(opt, two_basins)
    assert opt.best.value <= -0.999


def test_options_integers_and_a_log_scale():
    def cost(X):
        return (
            np.array([3, 1, 4, 0, 2])[X[:, 0].astype(int)]
            + (X[:, 1] - 13) ** 2 / 20
            + (np.log10(X[:, 2]) + 4) ** 2
        )

    opt = optimizer(MIXED)
    assert distinct(finish(opt, cost)) == 60
    assert opt.best.params == {"kind": "d", "count": 13, "rate": pytest.approx(1e-4, rel=0.01)}


def test_it_repeats_a_design_only_when_none_is_left():
    space = {"t": sk.Real(20, 80, step=15), "n": sk.Integer(1, 4), "kind": sk.Choice(["a", "b", "c"])}
    asked = finish(optimizer(space, 70))
    assert (len(asked), distinct(asked[:60])) == (70, 60)


@pytest.mark.parametrize("idle", [0, 300])
def test_separate_constraints_lead_to_the_vertex(idle):
    opt = optimizer(budget=60, asynchronous=True)
    while not opt.done:
        X = (batch := opt.ask()).x
        binding = (X[:, :2] ** 2).sum(axis=1) - 1, X[:, 2] + X[:, 3]
        limits = np.column_stack((*binding, X[:, :1] - 1.5 - np.arange(idle) / 100))
        opt.tell(batch, sk.Evaluation(sphere(X), constraints=limits))
    assert opt.best.feasible
    assert opt.best.value == pytest.approx((2**0.5 - 1) ** 2 + 2, abs=1e-4)


def test_a_violation_alone_leads_into_a_small_region_and_to_its_edge():
    opt = optimizer([(-5, 5)] * 3, 80)
    finish(opt, violation=lambda X: np.maximum(((X + 3) ** 2).sum(axis=1) - 0.25, 0))
    assert opt.best.feasible
    assert opt.best.value == pytest.approx((48**0.5 - 0.5) ** 2, rel=1e-3)


def test_it_learns_to_avoid_failures_where_the_objective_lures_it():
    def fails(X):
        return X[:, 0] > 0

    opt = optimizer([(-5, 5)] * 3, 80)
    asked = finish(opt, lambda X: np.where(fails(X), np.nan, sphere(X)))
    assert fails(asked).mean() < 0.5
    assert opt.best.value < 1.2  # 1 at the edge


def test_a_constant_penalty_counts_as_a_failure():
    opt = optimizer([(-5, 5)] * 3, 48, target=1e-6)
    asked = finish(opt, lambda X: np.where(X[:, 0] < 0.5, 1e10, sphere(X)))
    assert (asked[:, 0] < 0.5).sum() > 1
    assert opt.best.value <= 1e-6


def test_random_failures_do_not_stop_it():
    rng, opt = np.random.default_rng(0), optimizer(target=1e-6)
    finish(opt, lambda X: np.where(rng.random(len(X)) < 0.25, np.nan, sphere(X)))
    assert opt.best.value <= 1e-6


def test_shares_that_sum_to_one():
    optimum = np.array([0.45, 0.3, 0.2, 0.05, 0])
    opt = optimizer(dict.fromkeys("abcde", (0, 1)), require=["a + b + c + d + e == 1", "a <= b + 0.1"])
    asked = finish(opt, lambda X: ((X - optimum) ** 2).sum(axis=1))
    assert asked.sum(axis=1) == pytest.approx(1)
    assert opt.best.x == pytest.approx([0.425, 0.325, 0.2, 0.05, 0], abs=1e-3)


def test_the_first_points_do_not_pile_up_on_a_rule_for_log_scaled_variables():
    space = dict.fromkeys("ab", sk.Real(1e-6, 1, log=True))
    first = optimizer(space, asynchronous=True, require=["a + b <= 0.0001"]).ask(5)
    assert (first.x.sum(axis=1) < 0.999e-4).all()


def test_candidates_that_are_out_are_not_asked_again_nor_their_near_twins():
    opt = optimizer(asynchronous=True)
    first = opt.ask(10)
    opt.tell(first, np.cos(first.x).sum(axis=1))
    out = np.concatenate([opt.ask().x for _ in range(8)])
    gaps = np.linalg.norm(out[:, None] - out, axis=2)[np.triu_indices(8, 1)]
    assert gaps.min() > 0.1


def test_hundreds_of_workers_get_distinct_candidates_and_make_progress():
    opt, asked = optimizer(budget=768, asynchronous=True), []
    while not opt.done:
        asked.append((batch := opt.ask(256)).x)
        opt.tell(batch, sphere(batch.x))
    assert distinct(np.concatenate(asked)) == 768
    assert opt.best.value < 1e-6


def test_added_results_replace_the_initial_design_and_a_correction_is_used():
    X = np.random.default_rng(0).uniform(-5, 5, (30, 4))
    opt = optimizer(asynchronous=True)
    ids = opt.add(X, np.append(-100, sphere(X[1:])))
    misled = opt.ask(2)
    opt.tell(misled, sphere(misled.x))
    opt.tell(ids[:1], sphere(X[:1]), correct=True)
    for _ in range(4):
        batch = opt.ask()
        opt.tell(batch, sphere(batch.x))
    assert sphere(misled.x).min() > 0.1
    assert opt.best.value < 1e-4


def test_the_state_stays_small_however_many_results_there_are():
    rng, opt, sizes = np.random.default_rng(0), optimizer(asynchronous=True, noisy=True), []
    for _ in range(3):
        X = rng.uniform(-5, 5, (3000, 4))
        opt.add(X, sphere(X))
        opt.ask()
        sizes.append(len(json.dumps(state_of(opt))))
    assert max(sizes) < 250 * MAX_FITTED


def test_a_checkpoint_at_every_step_gives_the_same_run():
    def run(restoring):
        rng, out, asked = np.random.default_rng(0), [], []
        opt = optimizer(MIXED, 30, asynchronous=True, noisy=True)
        while len(asked) < 30:
            out.append(batch := opt.ask())
            asked.append(batch.x)
            if len(out) == 3:
                X = (batch := out.pop(rng.integers(3))).x
                values = np.where(X[:, 0] == 2, np.nan, sphere(X) + rng.normal())
                opt.tell(batch, sk.Evaluation(values, constraints=X[:, 1:] - [8, 0.1]))
            if restoring:
                opt = sk.Optimizer.restore(json.dumps(opt.checkpoint(), allow_nan=False))
        return np.concatenate(asked)

    assert np.array_equal(run(True), run(False))


def test_with_noise_it_ends_far_nearer_than_the_noise_is_wide():
    rng, opt = np.random.default_rng(0), optimizer(budget=120, noisy=True)
    finish(opt, lambda X: sphere(X) + rng.normal(size=len(X)))
    assert sphere(opt.best.x) < 0.3
    assert abs(opt.best.estimate - sphere(opt.best.x)) < 3 * opt.best.error < 1.5


def test_the_units_of_the_values_do_not_matter():
    for unit in 1e-200, 1e100:
        opt = optimizer(budget=32)
        finish(opt, lambda X, unit=unit: unit * sphere(X))
        assert opt.best.value < 1e-4 * unit


@pytest.mark.parametrize(
    "space", [[(2, 2)], [sk.Choice(range(40))], [(-5, 5)] * 100], ids=["fixed", "options", "wide"]
)
def test_odd_spaces(space):
    opt = optimizer(space, 120 if len(space) > 1 else 40)
    asked = finish(opt)
    assert opt.best.value <= (0.8 * sphere(asked[:103]).min() if len(space) > 1 else 1)
